"""Agency formats, on small made-up files laid out as the agencies lay theirs out."""

import numpy as np
import pandas as pd
import pytest

JMA_HOURLY = """ダウンロードした時刻：2024/01/05 09:00:00

,,,,甲,甲,甲,甲,甲,乙,乙,乙,乙,乙
年,月,日,時,風速(m/s),風速(m/s),風速(m/s),風速(m/s),風速(m/s),風速(m/s),風速(m/s),風速(m/s),風速(m/s),風速(m/s)
,,,,,,風向,風向,,,,風向,風向,
,,,,,品質情報,,品質情報,均質番号,,品質情報,,品質情報,均質番号
2023,12,31,22,4.5,8,北東,8,1,0.2,8,静穏,8,1
2023,12,31,23,5.5,5,東),5,1,31.0,4,南,8,1
2023,12,31,24,6.5,8,西,2,2,,1,,1,1
"""
JMA_DAILY = """ダウンロードした時刻：2024/01/05 09:00:00

,甲,甲,甲,甲,甲,甲,甲
年月日,最大瞬間風速(m/s),最大瞬間風速(m/s),最大風速(m/s),最大風速(m/s),最大風速(m/s),平均風速(m/s),最高気温(℃)
,,風向,,時分,風向,,
2023/8/1,20.1,南,11.5 ),2023/8/2 0:00,西,4.0,30.5
2023/8/2,9.0,北,5.0 ],2023/8/2 13:00,北,2.0,31.5
"""
ISD = """STATION,DATE,REPORT_TYPE,WND,OC1
01234599999,2020-01-01T00:00:00,FM-12,"140,1,N,0300,3",
01234599999,2020-01-01T00:00:00,FM-15,"150,1,N,0052,1","0113,1"
01234599999,2020-01-01T01:00:00,FM-15,"999,9,C,0000,1",
01234599999,2020-01-01T02:00:00,FM-15,"999,9,V,0015,5",
01234599999,2020-01-01T03:00:00,FM-15,"200,1,N,0410,2",
01234599999,2020-01-01T04:00:00,FM-15,"210,7,N,0031,5",
01234599999,2020-01-01T05:00:00,FM-15,"999,9,9,9999,9",
01234599999,2020-01-01T05:59:00,SOD  ,"999,9,9,9999,9",
"""
ISD_LITE = """2020 01 01 00    50    10 10100   360    26     0 -9999 -9999
2020 01 01 01    50    10 10100     0     0     0 -9999 -9999
2020 01 01 02    50    10 10100 -9999 -9999     0 -9999 -9999
"""
TRACKS = """66666 5101  002      5101 0 6                                   19890601
51123118 002 2 100 1500 1004
52010100 002 9 105 1495  999
66666 2002  001 0003 2002 0 6            KONG-REY               20200901
20080112 002 5 255 1281  950     085     00000 0000 80210 0150         #
"""
NBI = """STATE_CODE_001,STRUCTURE_NUMBER_008,RECORD_TYPE_005A,LOCATION_009,YEAR_BUILT_027,DECK_COND_058,\
CULVERT_COND_062,DATE_OF_INSPECT_090,ADT_029
01,000042         ,1,'2 MI N O'HARA 12" PIPE',1960,7,N,110,300
01,000042         ,2,'UNDER',1960,,,110,50
13,000042         ,1,'MILL RD, EAST',1975,5,N,198,20
01,000043         ,1,'CREEK',1980,N,6,1209,10
"""


def test_jma_hourly(read, said):
    records = read(JMA_HOURLY.replace("\n", "\r\n").encode("cp932"), "winds")
    frame = records.frame
    assert frame["station"].tolist() == ["甲", "甲", "甲", "乙"]
    assert frame["speed"].tolist() == [4.5, 5.5, 6.5, 0.2]
    np.testing.assert_array_equal(frame["direction"], [45, 90, np.nan, np.nan])
    assert (frame["time"][2], records.utc_offset) == (pd.Timestamp("2024-01-01"), 9)
    assert "1 left out, no usable '風速', as 乙 has quality 4: too few data (row 8)" in said(records, "skipped")
    assert "1 left out, no value for '風速' (row 9)" in said(records, "skipped")
    assert "'風速:風向': 1 not used, as 甲 has quality 2: doubtful (row 9)" in said(records, "quality")
    assert any(note.is_warning and "31 at 乙 on 2023-12-31" in note.message for note in records.notes)
    assert "of 甲 changes on 2023-12-31 (row 9)" in said(records, "inhomogeneous")
    assert "乙" not in said(records, "inhomogeneous")


@pytest.mark.parametrize(
    ("field", "expected"),
    [("speed", [[11.5, 270], [5, 0]]), ("gust", [[20.1, 180], [9, 0]]), ("最大瞬間風速(m/s)", [[20.1, 180], [9, 0]])],
)
def test_jma_daily_speeds_come_with_their_own_directions(read, field, expected):
    frame = read(JMA_DAILY, "winds", columns={"speed": field}).frame
    assert frame[["speed", "direction"]].values.tolist() == expected
    assert frame["time"][0] == pd.Timestamp("2023-08-01")


def test_a_row_that_the_agency_flags_is_counted_once(read):
    records = read(JMA_HOURLY.replace("31.0,4,南,8", "0.1,4,南,4"), "winds")
    assert [note.code for note in records.notes if "row 8" in note.message] == ["skipped"]
    assert [note.code for note in read(ISD.replace("0410", "0010"), "winds").notes if "row 6" in note.message] == [
        "skipped"
    ]


def test_isd(read, said):
    records = read(ISD, "winds")
    assert records.frame["speed"].tolist() == [5.2, 0, 1.5, 3.1]
    np.testing.assert_array_equal(records.frame["direction"], [150, np.nan, np.nan, np.nan])
    assert (records.frame["station"][0], records.utc_offset) == ("01234599999", 0)
    for words in ("same time (row 2)", "suspect (row 6)", "without wind (row 8)", "day or month (row 9)"):
        assert words in said(records, "skipped")
    assert "41 on 2020-01-01T03:00:00 (row 6) is among the highest" in said(records, "quality")


def test_the_mean_wind_stands_for_a_gust_only_while_gusts_are_being_reported(read, said):
    later = '01234599999,2020-06-01T00:00:00,FM-15,"150,1,N,0052,1",\n'
    records = read(ISD + later, "winds", columns={"speed": "gust"})
    assert records.frame["speed"].tolist() == [11.3, 0, 1.5, 3.1]
    assert "3 reports have a wind but no gust" in said(records, "assumed")
    assert "no value for 'OC1 gust' (rows 6, 10)" in said(records, "skipped")


def test_a_table_that_only_shares_a_header_with_isd_is_not_isd(read):
    assert read("date,wnd,wd\n2020-01-01,5,10\n", "winds", columns={"speed": "wnd"}).frame["speed"].tolist() == [5]


def test_isd_lite(read):
    frame = read(ISD_LITE, "winds", name="012345-99999-2020").frame
    np.testing.assert_array_equal(frame[["speed", "direction"]], [[2.6, 360], [0, np.nan]])
    assert (frame["station"][1], frame["time"][1]) == ("01234599999", pd.Timestamp("2020-01-01 01:00"))


def test_best_tracks(read):
    assert read(TRACKS, "tracks").frame.iloc[:, :7].values.tolist() == [
        ["5101", "", pd.Timestamp("1951-12-31 18:00"), "2", 10, 150, 1004],
        ["5101", "", pd.Timestamp("1952-01-01"), "9", 10.5, 149.5, 999],
        ["2002", "KONG-REY", pd.Timestamp("2020-08-01 12:00"), "5", 25.5, 128.1, 950],
    ]


def test_bridge_inventory(read, said):
    records = read(NBI, "bridges", columns={"age": "age"})
    assert records.frame.iloc[:, :5].values.tolist() == [
        ["01-000042", 2010, "7", 1960, 50],
        ["13-000042", 1998, "5", 1975, 23],
    ]
    assert "record type not 1) (row 3)" in said(records, "skipped")
    assert "1 left out, no value for 'DECK_COND_058'" in said(records, "skipped")
    assert not [note for note in records.notes if note.code == "quality"]
    assert read(NBI, "bridges", columns={"state": "culvert"}).frame["asset"].tolist() == ["01-000043"]
    assert read(NBI, "bridges", columns={"state": "adt_029"}).frame["state"].tolist() == ["300", "20", "10"]
    assert read(NBI, "bridges", columns={"year_built": "edition"}).frame["year_built"].tolist() == [2010, 2010]


def test_an_inventorys_codes_are_read_however_a_spreadsheet_saved_them(read, said):
    saved = NBI.replace("01,000042         ,1,", "1.0,000042,１,").replace("1960,7,N,110", "1960.0,7,N,1.1E+02")
    assert read(saved, "bridges").frame.iloc[0, :4].tolist() == ["01-000042", 2010, "7", 1960]
    records = read(NBI.replace(",2,'UNDER'", ",,'UNDER'"), "bridges")
    assert "not 1, 2 or a letter (row 3)" in said(records, "skipped") and "under" not in said(records, "skipped")


@pytest.mark.parametrize(
    ("text", "schema", "cut"),
    [(JMA_HOURLY, "winds", 6), (ISD, "winds", 8), (ISD_LITE, "winds", 20), (TRACKS, "tracks", 73), (NBI, "bridges", 6)],
    ids=["jma", "isd", "isd-lite", "best-track", "nbi"],
)
def test_a_download_cut_short_is_refused(refusal, text, schema, cut):
    assert "cut short" in refusal(text[:-cut], schema)


def test_the_wrong_model_or_field_is_told_what_the_file_is(refusal):
    assert "this is an FHWA National Bridge Inventory file" in refusal(NBI, "winds")
    assert "this is a JMA best-track file" in refusal(TRACKS)
    assert "最高気温" in refusal(JMA_DAILY, "winds", columns={"speed": "rain"})
    assert "cannot convert" in refusal(JMA_DAILY, "winds", columns={"speed": "最高気温"})
