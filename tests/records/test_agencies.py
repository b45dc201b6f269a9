"""Agency formats, on small made-up files laid out as the agencies lay theirs out."""

import numpy as np
import pandas as pd
import pytest

from bayesinfra.findings.errors import InputError
from tests.findings import codes, found, refused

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


def test_jma_hourly(read):
    records = read(JMA_HOURLY.replace("\n", "\r\n").encode("cp932"), "winds")
    frame = records.frame
    assert frame["station"].tolist() == ["甲", "甲", "甲", "乙"]
    assert frame["speed"].tolist() == [4.5, 5.5, 6.5, 0.2]
    np.testing.assert_array_equal(frame["direction"], [45, 90, np.nan, np.nan])
    assert (frame["time"][2], records.utc_offset) == (pd.Timestamp("2024-01-01"), 9)
    assert found(records.notes, "skipped", header="風速", station="乙", quality="4", row_numbers=[8])
    assert found(records.notes, "skipped", header="風速", why=None, row_numbers=[9])
    assert found(records.notes, "quality", column="風速:風向", station="甲", quality="2", row_numbers=[9])
    assert found(records.notes, "quality", peak=31, station="乙", line=8).is_warning
    change = found(records.notes, "inhomogeneous", station="甲", line=9)
    assert change.values["date"].startswith("2023-12-31") and codes(records.notes).count("inhomogeneous") == 1


@pytest.mark.parametrize(
    ("field", "expected"),
    [("speed", [[11.5, 270], [5, 0]]), ("gust", [[20.1, 180], [9, 0]]), ("最大瞬間風速(m/s)", [[20.1, 180], [9, 0]])],
)
def test_jma_daily_speeds_come_with_their_own_directions(read, field, expected):
    frame = read(JMA_DAILY, "winds", columns={"speed": field}).frame
    assert frame[["speed", "direction"]].values.tolist() == expected
    assert frame["time"][0] == pd.Timestamp("2023-08-01")


def about(records, row):
    """The codes of the notes that name a row."""
    return [
        note.code for note in records.notes if row in [*note.values.get("row_numbers", ()), note.values.get("line")]
    ]


def test_a_row_that_the_agency_flags_is_counted_once(read):
    records = read(JMA_HOURLY.replace("31.0,4,南,8", "0.1,4,南,4"), "winds")
    assert about(records, 8) == ["skipped"]
    assert about(read(ISD.replace("0410", "0010"), "winds"), 6) == ["skipped"]


def test_isd(read):
    records = read(ISD, "winds")
    assert records.frame["speed"].tolist() == [5.2, 0, 1.5, 3.1]
    np.testing.assert_array_equal(records.frame["direction"], [150, np.nan, np.nan, np.nan])
    assert (records.frame["station"][0], records.utc_offset) == ("01234599999", 0)
    for row, word in {2: "same time", 6: "suspect", 8: "without wind", 9: "day or month"}.items():
        assert word in str(found(records.notes, "skipped", row_numbers=[row]).values["reason"])
    assert found(records.notes, "quality", peak=41, date="2020-01-01T03:00:00", line=6)


def test_the_mean_wind_stands_for_a_gust_only_while_gusts_are_being_reported(read):
    later = '01234599999,2020-06-01T00:00:00,FM-15,"150,1,N,0052,1",\n'
    records = read(ISD + later, "winds", columns={"speed": "gust"})
    assert records.frame["speed"].tolist() == [11.3, 0, 1.5, 3.1]
    assert found(records.notes, "assumed", column="OC1 gust", count=3)
    assert found(records.notes, "skipped", header="OC1 gust", row_numbers=[6, 10])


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


def test_bridge_inventory(read):
    records = read(NBI, "bridges", columns={"age": "age"})
    assert records.frame.iloc[:, :5].values.tolist() == [
        ["01-000042", 2010, "7", 1960, 50],
        ["13-000042", 1998, "5", 1975, 23],
    ]
    assert not found(records.notes, "skipped", row_numbers=[3]).is_warning
    assert found(records.notes, "skipped", header="DECK_COND_058", count=1)
    assert not [note for note in records.notes if note.code == "quality"]
    assert read(NBI, "bridges", columns={"state": "culvert"}).frame["asset"].tolist() == ["01-000043"]
    assert read(NBI, "bridges", columns={"state": "adt_029"}).frame["state"].tolist() == ["300", "20", "10"]
    assert read(NBI, "bridges", columns={"year_built": "edition"}).frame["year_built"].tolist() == [2010, 2010]


def test_an_inventorys_codes_are_read_however_a_spreadsheet_saved_them(read):
    saved = NBI.replace("01,000042         ,1,", "1.0,000042,１,").replace("1960,7,N,110", "1960.0,7,N,1.1E+02")
    assert read(saved, "bridges").frame.iloc[0, :4].tolist() == ["01-000042", 2010, "7", 1960]
    records = read(NBI.replace(",2,'UNDER'", ",,'UNDER'"), "bridges")
    assert found(records.notes, "skipped", row_numbers=[3]).is_warning


@pytest.mark.parametrize(
    ("text", "schema", "cut"),
    [(JMA_HOURLY, "winds", 6), (ISD, "winds", 8), (ISD_LITE, "winds", 20), (TRACKS, "tracks", 73), (NBI, "bridges", 6)],
    ids=["jma", "isd", "isd-lite", "best-track", "nbi"],
)
def test_a_download_cut_short_is_refused(read, text, schema, cut):
    with pytest.raises(InputError) as caught:
        read(text[:-cut], schema)
    assert caught.value.finding.code in ("cut_short", "open_quote", "damaged")


def test_the_wrong_model_or_field_is_told_what_the_file_is(read):
    with refused("agency_not_taken", agency="nbi"):
        read(NBI, "winds")
    with refused("agency_not_taken", agency="best-track"):
        read(TRACKS)
    with refused("unknown", name="rain") as caught:
        read(JMA_DAILY, "winds", columns={"speed": "rain"})
    assert "最高気温" in caught.value.finding.values["valid"]
    with refused("not_convertible", to_unit="m/s"):
        read(JMA_DAILY, "winds", columns={"speed": "最高気温"})
