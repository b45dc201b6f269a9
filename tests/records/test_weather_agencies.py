"""Weather and river files through the models that take them. The files are made up, in the agencies' layouts."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gumbel_r

import bayesinfra as bi
from bayesinfra.catalog import find_model
from bayesinfra.job import plan
from bayesinfra.records.agencies.base import SUMMARIES
from bayesinfra.records.schema import Reading
from bayesinfra.store.intake import gather
from tests.findings import codes, found, refused

GHCNH = """STATION|DATE|wind_direction|wind_direction_Measurement_Code|wind_direction_Quality_Code|wind_speed|\
wind_speed_Quality_Code|wind_speed_Report_Type|wind_speed_Source_Code|wind_gust|wind_gust_Quality_Code|\
precipitation|precipitation_Quality_Code
ZZW01|2021-03-01T00:00:00|120|N-Normal|1|4.1|1|FM15|343|9.3|5|0.5|1
ZZW01|2021-03-01T01:00:00|999|C-Calm|9-Missing|0.0|9-Missing|FM15|343|||80.0|7
ZZW01|2021-03-01T02:00:00|999|V-Variable||1.5|5|FM15|343||||
ZZW01|2021-03-01T03:00:00|200|N-Normal|6|6.2|A|FM15|343|30.0|2||
ZZW01|2021-03-01T04:00:00|210|N-Normal|1|48.0|K|FM15|343||||
ZZW01|2021-03-01T05:00:00|220|N-Normal|1|3.0|5|FM12|223||||
ZZW01|2021-03-01T06:00:00|230|N-Normal|1|3.5|1|CRN05|345||||
ZZW01|2021-03-01T23:59:00|240|N-Normal|1|12.0|1|SOD|343||||
"""
BUOY_LINES = (
    "{} 03 01 00{}  99  7.5  9.1  1.20  8.00  5.10 180  999.0",
    "{} 03 01 01{} 999 99.0 99.0  2.50 99.00 99.00 999 9999.0",
)
BUOY_HEADERS = {
    "YY MM DD hh WD   WSPD GST  WVHT  DPD   APD  MWD  BAR": ("87", "", "1987-03-01 00:00"),
    "YYYY MM DD hh WD   WSPD GST  WVHT  DPD   APD  MWD  BAR  TIDE": ("2000", "", "2000-03-01 00:00"),
    "YYYY MM DD hh mm  WD  WSPD GST  WVHT  DPD   APD  MWD  BAR": ("2005", " 50", "2005-03-01 00:50"),
    "#YY  MM DD hh mm WDIR WSPD GST  WVHT   DPD   APD MWD   PRES\n#yr  mo dy hr mn degT m/s  m/s m sec sec degT hPa": (
        "2019", " 40", "2019-03-01 00:40"
    ),
}  # fmt: skip
KNMI = (
    "# A legend, line by line\n" * 30
    + """# STN,YYYYMMDD,   HH,   DD,   FH,   FF,   FX,   DR,   RH
#
  999,20100131,   22,  240,   50,   60,  110,    3,   12
  999,20100131,   23,  990,   10,   10,   20,    0,   -1
  999,20100131,   24,    0,    0,    0,     ,    0,    0
"""
)
USGS = (
    "# A legend\n" * 70
    + """agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\tgage_ht\tgage_ht_cd\tyear_last_pk\t\
ag_gage_ht\tag_gage_ht_cd
5s\t15s\t10d\t8s\t33s\t8s\t27s\t4s\t8s\t27s
USGS\t01000001\t1889-00-00\t9100\t7,Bm\t21.0\t\t1850\t\t
USGS\t01000001\t1950-09-30\t2100\t\t9.5\t2\t\t11.5\t1
USGS\t01000001\t1950-10-01\t4400\t2,8\t14.0\t\t\t\t
USGS\t01000001\t1951-12-00\t1800\t6,Bd\t8.0\t\t\t\t
"""
)
JMA_MONTHLY = """ダウンロードした時刻：2024/01/05 09:00:00

,甲,甲,甲,甲
年月,最大風速(m/s),最大風速(m/s),平均風速(m/s),平均風速(m/s)
,,品質情報,,品質情報
2020/8,11.0,8,3.1,8
2020/9,26.5,4,4.0,4
2020/10,12.0,2,3.3,8
"""
JMA_RAIN = "ダウンロードした時刻：2024/01/05 09:00:00\n\n,甲\n年月日,降水量の合計(mm)\n" + "".join(
    f"2020/6/{day},{cell}\n" for day, cell in enumerate(["--", "12.5", "-- )", "///", "3.0 ]"], 1)
)


@pytest.fixture
def taken(tmp_path):
    """A file's records as a model takes them."""

    def taken(text, model="maxima", name="a.txt", **columns):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return gather(find_model(model).configure({}), tmp_path / name, Reading(columns))

    return taken


def buoy(header):
    year, minute, _ = BUOY_HEADERS[header]
    return "\n".join([header, *(line.format(year, minute) for line in BUOY_LINES), ""])


def test_ghcnh_codes_mean_what_their_source_means_by_them(taken):
    records = taken(GHCNH, "directional")
    np.testing.assert_array_equal(
        records.frame[["speed", "direction"]], [[4.1, 120], [0, np.nan], [1.5, np.nan], [6.2, np.nan]]
    )
    assert found(records.notes, "skipped", header="wind_speed", count=3).values["qualities"]
    assert found(records.notes, "quality", peak=48, date="2021-03-01T04:00:00")
    assert found(records.notes, "skipped", reason=SUMMARIES, row_numbers=[9])


@pytest.mark.parametrize(
    ("field", "values", "unit"),
    [("gust", [9.3, 0, 1.5], "m/s"), ("wind_speed", [4.1, 0, 1.5, 6.2], "m/s"), ("precipitation", [0.5], "mm")],
)
def test_ghcnh_checks_whichever_element_is_chosen(taken, field, values, unit):
    records = taken(GHCNH, value=field)
    assert (records.frame["value"].tolist(), records.units["value"]) == (values, unit)


def test_ghcnh_with_the_time_in_five_columns(taken):
    text = "Station_ID|Year|Month|Day|Hour|Minute|wind_speed|wind_speed_Quality_Code\nZZW01|1999|12|31|23|55|5.1|\n"
    row = taken(text).frame.iloc[0]
    assert (row["station"], row["time"], row["value"]) == ("ZZW01", pd.Timestamp("1999-12-31 23:55"), 5.1)


@pytest.mark.parametrize("header", BUOY_HEADERS)
def test_buoys_under_every_header(taken, header):
    wind = taken(buoy(header), "directional", "41999h2000.txt").frame
    assert wind[["station", "time", "speed", "direction"]].values.tolist() == [
        ["41999", pd.Timestamp(BUOY_HEADERS[header][2]), 7.5, 99]
    ]
    waves = taken(buoy(header), value="wave_height")
    assert (waves.frame["value"].tolist(), waves.units["value"]) == ([1.2, 2.5], "m")
    assert taken(buoy(header).replace("2.50", "MM"), value="WVHT").frame["value"].tolist() == [1.2]


def test_a_year_without_wind_does_not_stop_a_folder(tmp_path):
    first, second = map(buoy, list(BUOY_HEADERS)[:2])
    (tmp_path / "41999h1987.txt").write_text(first)
    (tmp_path / "41999h2000.txt").write_text(second.replace(" 7.5", "99.0"))
    records = gather(find_model("maxima").configure({}), tmp_path, Reading())
    assert len(records) == 1 and found(records.notes, "excluded", file="41999h2000.txt", header="WSPD")
    with refused("no_records", header="WSPD"):
        bi.read("maxima", tmp_path / "41999h2000.txt")


def test_buoy_years_joined_across_a_change_of_header_are_refused(taken):
    with refused("header_changes", row=4):
        taken("".join(map(buoy, list(BUOY_HEADERS)[1:3])))


def test_knmi(taken):
    frame = taken(KNMI, "directional").frame
    np.testing.assert_array_equal(frame[["speed", "direction"]], [[6, 240], [1, np.nan], [0, np.nan]])
    assert frame["time"].iloc[-1] == pd.Timestamp("2010-02-01")
    assert taken(KNMI, value="gust").frame["value"].tolist() == [11, 2]
    assert taken(KNMI, value="rain").frame["value"].tolist() == [1.2, 0, 0]
    assert taken("# STN,YYYYMMDD,FG,FHX,FXX\n999,20100131,40,90,170\n").frame["value"].tolist() == [9]


def test_a_table_that_only_shares_knmis_first_headers_is_any_table(taken):
    assert taken("STN,YYYYMMDD,ws\n1,20100131,4.5\n").frame["value"].tolist() == [4.5]


def test_the_flags_that_knmi_files_once_needed_still_give_the_same(tmp_path):
    (tmp_path / "a.txt").write_text(KNMI)
    reading = Reading({"time": "YYYYMMDD+HH", "speed": "FF", "direction": "DD"}, {"speed": "0.1 m/s"})
    assert gather(find_model("directional").configure({}), tmp_path / "a.txt", reading).frame["speed"].tolist() == [
        6,
        1,
        0,
    ]


def test_usgs_peaks_keep_their_water_years_and_their_codes(taken):
    records = taken(USGS)
    assert records.frame[["year", "value"]].values.tolist() == [[1889, 9100], [1950, 2100], [1951, 4400], [1952, 1800]]
    assert (records.frame["station"][0], records.units["value"]) == ("01000001", "cfs")
    assert records.frame["bound"].tolist() == ["", "", "at least", ""]
    assert found(records.notes, "quality", qualifier="7")
    assert found(records.notes, "inhomogeneous", row_numbers=[76])
    assert found(records.notes, "assumed", since="1850")
    stages = taken(USGS, value="gage_height")
    assert stages.frame["value"].tolist() == [21, 11.5, 14, 8] and "lower_bound" not in codes(stages.notes)


@pytest.mark.parametrize(("text", "cut"), [(GHCNH, 9), (KNMI, 9), (USGS, 14), (buoy(next(iter(BUOY_HEADERS))), 20)])
def test_a_download_cut_short_is_refused(taken, text, cut):
    with refused("cut_short"):
        taken(text[:-cut])


def test_a_jma_maximum_from_too_few_data_is_a_lower_bound_and_a_mean_is_not(taken):
    records = taken(JMA_MONTHLY)
    assert records.frame["value"].tolist() == [11, 26.5]
    assert not found(records.notes, "lower_bound", row_numbers=[7], count=1).is_warning
    assert records.frame["bound"].tolist() == ["", "at least"]
    assert taken(JMA_MONTHLY, value="mean_speed").frame["value"].tolist() == [3.1, 3.3]


def test_a_jma_download_of_rain_needs_no_flag_and_its_dry_days_count(taken):
    records = taken(JMA_RAIN)
    assert (records.frame["value"].tolist(), records.units["value"]) == ([0, 12.5, 0, 3], "mm")
    with refused("no_field", role="value"):
        taken(JMA_MONTHLY.replace("最大風速(m/s)", "最高気温(℃)"))


def test_jma_marks_in_any_table(taken):
    text = "年,最大風速(m/s),平均風速(m/s)\n1991,20.5 ),3.0 ]\n1992,27.1 ],3.1\n1993,40.0 #,3.2 )\n1994,--,3.3\n"
    records = taken(text, value="最大風速")
    assert records.frame["value"].tolist() == [20.5, 27.1] and records.frame["bound"].tolist() == ["", "at least"]
    assert taken(text, value="平均風速").frame["value"].tolist() == [3.1, 3.2, 3.3]
    winds = taken("日時,風速,風向\n2020-01-01 01:00,3.0 ),南東 )\n2020-01-01 02:00,0.1,静穏 )\n", "directional")
    np.testing.assert_array_equal(winds.frame["direction"], [135, np.nan])


@pytest.mark.parametrize(
    ("path", "options", "expected"),
    [
        ("wind/ndbc_44014", {"completeness": 0.8}, (19.673, 2.167)),
        ("extremes/jma_rain_sakata", {}, (74.85, 23.87)),
        ("wind/jma_daily_sakata", {"completeness": 0.9}, (17.927, 2.737)),
    ],
)
def test_public_series_give_the_maxima_of_an_independent_refit(shared, path, options, expected):
    job = plan("maxima", shared / path, **options)
    assert gumbel_r.fit(job.spec.prepare(job.records(), job.priors).observed["value"]) == pytest.approx(
        expected, rel=5e-4
    )


def test_public_peak_flows(shared):
    flows = bi.read("maxima", shared / "extremes/usgs_peaks_03335500.txt")["value"]
    assert gumbel_r.ppf(0.98, *gumbel_r.fit(flows)) == pytest.approx(110_732, abs=1)
