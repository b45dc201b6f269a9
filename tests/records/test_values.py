"""Numbers, dates, years, grades, flags and directions, cell by cell."""

import math

import numpy as np
import pandas as pd
import pytest

from bayesinfra.records.cells.meaning import to_number
from bayesinfra.records.files.writing import to_csv
from tests.findings import codes, found, refused


def values(read, *cells, **reading):
    return read("year\tvalue\n" + "".join(f"1950\t{cell}\n" for cell in cells), **reading).frame["value"].tolist()


def times(read, *cells, **reading):
    text = "time\tspeed\tdirection\n" + "".join(f"{cell}\t1\t0\n" for cell in cells)
    return [str(time) for time in read(text, "winds", **reading).frame["time"]]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["1 234,5", "1\u202f234"], [1234.5, 1234]),
        (["1,234,567", "12"], [1234567, 12]),
        (["1.234", "2.500"], [1.234, 2.5]),
        (["−3", "▲2", "+1", "1e2", ".5"], [-3, -2, 1, 100, 0.5]),
        (["7", "", "欠", "不明", "NA", "-", "///", "×", "X", "#DIV/0!", "nan"], [7]),
    ],
)
def test_numbers(read, cells, expected):
    assert values(read, *cells) == expected


def test_a_comma_that_could_be_either_needs_the_flag_or_a_witness(read):
    with refused("decimal_mark", row=2, by_point=1234, by_comma=1.234):
        read('value\n"1,234"\n987\n')
    with refused("decimal_mark"):
        read("year;value\n1950;1.234\n")
    assert values(read, "1,234", decimal="point") == [1234]
    assert values(read, "1,234", decimal="comma") == [1.234]
    assert values(read, "1.234", decimal="comma") == [1234]
    assert read("value;height\n1,234;2,5\n").frame["value"].tolist() == [1.234]
    assert read("value;height\n1.234;2,5\n").frame["value"].tolist() == [1234]
    assert read("value\n2,8\n3,25\n").frame["value"].tolist() == [2.8, 3.25]


@pytest.mark.parametrize(
    "cell", ["12,5", "inf", "1e999", "1_000", "0x1A", "<5", "(12)", "[12]", "20-25", "1.2.3", "5 kg"]
)
def test_what_is_not_plainly_a_number_is_refused(read, cell):
    code = {"12,5": "mixed_decimal_marks", "5 kg": "mixed_units"}.get(cell, "not_a_number")
    with refused(code, row=4, column="value", found=cell):
        read(f"year\tvalue\n1950\t1.5\n1951\t2.5\n1952\t{cell}\n")


@pytest.mark.parametrize("code", [-9999, -999, -999.9, -99.9, -99, -9997, 999, 999.9, 9999, 32767])
def test_a_sentinel_is_never_a_value(read, code):
    records = read(f"value\n20\n{code}\n25\n")
    assert records.frame["value"].tolist() == [20, 25]
    assert found(records.notes, "sentinel", marks=[code], row_numbers=[3])


def test_nines_among_their_like_are_values(read):
    assert values(read, 8200, 9999, 999, 12000) == [8200, 9999, 999, 12000]


def test_one_cell_as_a_number():
    assert [to_number(cell) for cell in ("１２．５", "12,5", "1,240.5")] == [12.5, 12.5, 1240.5]
    assert math.isnan(to_number("欠"))
    for cell, code in (("1,240", "decimal_mark"), ("abc", "not_a_number")):
        with refused(code, text=cell):
            to_number(cell)


@pytest.mark.parametrize(
    "cell",
    [
        "2019-10-13 21:00",
        "2019-10-13T21:00:00Z",
        "2019/10/13 21:00:00",
        "2019.10.13 21:00",
        "13/10/2019 21:00",
        "10/13/2019 9:00 PM",
        "13.10.2019 21:00",
        "13-Oct-19 21:00",
        "Sunday, October 13th, 2019, 9 pm",
        "2019年10月13日 21時",
        "2019年10月13日(日)午後9時00分",
        "令和元年10月13日 21:00",
        "R1.10.13 21:00",
        "２０１９／１０／１３　２１：００",
        "2019101321",
        "201910132100",
        "20191013T210000",
        "43751.875",
    ],
)
def test_spellings_of_one_time(read, cell):
    assert times(read, cell) == ["2019-10-13 21:00:00"]


def test_day_or_month_first(read):
    with refused("date_order", orders=["dmy", "mdy"]) as caught:
        read("time,speed,direction\n01/02/2019,1,0\n", "winds")
    assert str(caught.value) == (
        "a.csv, row 2, column 'time': could be 2019-02-01 (day first) or 2019-01-02 (month first) "
        '(found \'01/02/2019\'). Say which with date_order="dmy" or date_order="mdy".'
    )
    assert times(read, "01/02/2019", date_order="mdy") == ["2019-01-02 00:00:00"]
    assert times(read, "01/02/2019", "13/02/2019")[0] == "2019-02-01 00:00:00"
    with refused("mixed_date_orders", row=4, order="dmy"):
        read("time,speed,direction\n13/02/2019,1,0\n14/02/2019,1,0\n02/15/2019,1,0\n", "winds")
    with refused("date_order"):
        read("time,speed,direction\n19/10/13,1,0\n", "winds")


@pytest.mark.parametrize(
    "cell", ["2019-02-30", "2019-10-13 25:00", "21:00", "2019", "34年9月26日", "昭和70年1月1日", "soon"]
)
def test_what_is_not_a_time_is_refused(read, cell):
    code = {"2019-10-13 25:00": "not_a_time", "21:00": "no_date"}.get(cell, "not_a_date")
    with refused(code, row=3, column="time"):
        read(f"time,speed,direction\n2019-01-01,1,0\n{cell},1,0\n", "winds")


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Date,ObsTime", "2020-12-31,24"),
        ("date,time", "2020/12/31,24:00"),
        ("date,time", "2020-12-31,2400"),
        ("date,time", "2020-12-31,2021-01-01 00:00"),
        ("年,月,日,時", "令和2年,12月,31,24"),
        ("year,month,day,hour,minute", "2020,Dec,31,24,0"),
        ("date,time,minute", "2020-12-31,24:00,0"),
        ("date,second_of_day", "2020-12-31,86400"),
    ],
)
def test_a_time_split_over_columns(read, headers, cells):
    assert read(f"{headers},ws,wd\n{cells},1,0\n", "winds").frame["time"].tolist() == [pd.Timestamp("2021-01-01")]


def test_a_day_that_its_month_lacks_is_refused(read):
    with refused("not_a_date", column="day"):
        read("year,month,day,ws,wd\n2021,2,29,1,0\n", "winds")


def test_times_keep_their_zone(read):
    text = "time,speed,direction\n2019-03-31T01:00+01:00,1,0\n2019-03-31T03:00+02:00,1,0\n"
    records = read(text, "winds")
    assert (records.utc_offset, records.frame["time"].dt.hour.tolist()) == (1, [1, 2])


def test_years(read):
    cells = [
        "1959.0",
        "昭和34年",
        "S34",
        "1959年度",
        "1959-09-26",
        "01/02/1959",
        "1959/60",
        "平成元年",
        "R2",
        "-1",
        "不明",
    ]
    years = read("year,value\n" + "".join(f"{cell},20\n" for cell in cells)).frame["year"]
    np.testing.assert_array_equal(years, [1959] * 7 + [1989, 2020, np.nan, np.nan])
    for cell in ("1959.5", "19590", "昭和99年"):
        with refused("not_a_year", found=cell):
            read(f"year,value\n{cell},20\n")


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("time", "2019.25", 2019.25),
        ("time", "2019-07-02 12:00", 2019.5),
        ("time", "平成20年", 2008),
        ("inspected", "202001", 2020),
        ("inspected", "20200702", 2020.5),
        ("time", "43831", 2020),
        ("time", "H30.1", 2018),
        ("time (days)", "36525", 100),
        ("months", "18", 1.5),
        ("time", "18ヶ月", 1.5),
    ],
)
def test_moments_in_years(read, header, cell, expected):
    assert read(f"asset,{header},state\nA,{cell},1\n", "bridges").frame["time"].tolist() == [pytest.approx(expected)]


def test_grades_and_names(read):
    rows = ["007,1,Ⅲ", "007,2,iii", "Ａ　１,3,3.0", "a 1,4,Ⅳ", "A 1,5,-9999", "X,6,N", "X,7,０"]
    frame = read("asset,time,state\n" + "\n".join(rows), "bridges").frame
    assert frame["state"].tolist() == ["III", "III", "3", "IV", "0"]
    assert frame["asset"].tolist() == ["007", "007", "A 1", "A 1", "X"]


def test_counts_flags_and_limits(read):
    frame = read("函数,水平波力,repaired\n3函,10,有\n4.0,10,No\n5,10,\n", "caissons").frame
    np.testing.assert_array_equal(frame[["caissons", "repaired"]], [[3, 1], [4, 0], [5, np.nan]])
    for row, code in (
        ("2.5,10,0", "not_a_count"),
        (",10,0", "no_value"),
        ("2,0,0", "too_low"),
        ("2,1,×", "not_a_flag"),
    ):
        with refused(code, row=2):
            read(f"caissons,force,repaired\n{row}\n", "caissons")


def test_directions(read):
    cells = ["360", "NNE", "南南西", "north-west", "静穏", "VRB", "999", "90°"]
    frame = read("time,speed,direction\n" + "".join(f"2020-01-01,1,{cell}\n" for cell in cells), "winds").frame
    np.testing.assert_array_equal(frame["direction"], [360, 22.5, 202.5, 315, np.nan, np.nan, np.nan, 90])
    counted = read("time,speed,風向(16方位)\n2020-01-01,1,4\n2020-01-02,0,0\n", "winds").frame
    np.testing.assert_array_equal(counted["direction"], [90, np.nan])
    for cell in ("400", "onshore"):
        with refused("not_a_direction", found=cell):
            read(f"time,speed,direction\n2020-01-01,1,{cell}\n", "winds")


def test_what_is_written_is_safe_in_a_spreadsheet_and_reads_back(read):
    names = ["=1+1", "+x", "@x", "-x", "'=y", "a,b"]
    text = to_csv(pd.DataFrame({"year": 1950.0, "station": names, "value": -1.5, "_row": 1}))
    assert text.splitlines()[:2] == ["year,station,value", "1950,'=1+1,-1.5"]
    assert read(text).frame["station"].tolist() == names


def test_minutes_are_not_counted_twice(read):
    frame = read("date,time,minute,ws,wd\n2020-01-01,01:30,30,1,0\n", "winds").frame
    assert frame["time"].tolist() == [pd.Timestamp("2020-01-01 01:30")]


def test_a_ditto_mark_repeats_the_name_above(read):
    assert read("station,value\n津,20\n〃,21\n同上,22\n岐阜,23\n").frame["station"].tolist() == [
        "津",
        "津",
        "津",
        "岐阜",
    ]


@pytest.mark.parametrize(
    ("text", "schema", "rows"),
    [
        ("station,value\nTsu,20\n,21\nGifu,22\n,23\n", "maxima", [3, 5]),
        ("station,value\n津,20\n三重県計,20\n岐阜,22\n", "maxima", [3]),
        ("asset,time,state\n1.23457E+14,2019,1\n1.23457E+14,2021,2\n", "bridges", [2, 3]),
    ],
)
def test_what_may_mean_something_else_is_warned_of(read, text, schema, rows):
    assert found(read(text, schema).notes, "layout", row_numbers=rows).is_warning


@pytest.mark.parametrize(
    ("text", "schema", "code"),
    [
        ("value\n1950,28\n1951,30\n", "maxima", "year_and_value"),
        ("year,value\n1950,28\n51,30\n", "maxima", "short_year"),
        ("date,time,ws,wd\n2020-01-01,13.30,1,0\n", "winds", "not_a_time"),
    ],
)
def test_what_probably_means_something_else_is_refused(read, text, schema, code):
    with refused(code):
        read(text, schema)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["45821.3336921296", "45821.3337962963"], [1749801631, 1749801640]),  # 2025-06-13 08:00:31 and :40
        (["0.3336921296", "0.3337962963"], [28831, 28840]),
        (["45821.3", "45821.7"], [45821.3, 45821.7]),
        (["0", "0.8"], [0, 0.8]),
    ],
)
def test_a_spreadsheets_times_are_not_taken_as_seconds(read, cells, expected):
    records = read("time\n" + "\n".join(cells) + "\n", "passages")
    assert records.frame["time"].tolist() == expected
    assert ("unit" in codes(records.notes)) == (expected[0] != float(cells[0]))


def test_the_first_records_unit_outranks_a_guess_at_spreadsheet_dates(read):
    assert read("time\n0.5\n0.505\n", "passages", usual_units={"time": "hours"}).frame["time"].tolist() == [1800, 1818]
    records = read("asset,time,state\nA,36525,1\n", "bridges", usual_units={"time": "days"})
    assert records.frame["time"].tolist() == [100]


def test_a_count_settles_its_own_thousands_mark(read):
    assert read('caissons,force\n"1,240",10\n', "caissons").frame["caissons"].tolist() == [1240]
    assert read("caissons;force\n1.240;10\n", "caissons").frame["caissons"].tolist() == [1240]
    with refused("decimal_mark"):
        read('caissons,force\n"2,000",10\n', "caissons")
    with refused("not_a_count"):
        read("caissons,force\n1.240,10\n", "caissons")


@pytest.mark.parametrize(
    ("text", "schema", "role", "unit"),
    [
        ("asset,time,state\nA,2019.10,1\nA,2021.3,2\n", "bridges", "time", "years"),
        (
            "time,ws,wd\n" + "".join(f"{1950 + k}-01-01,3,{k % 36}\n" for k in range(60)),
            "winds",
            "direction",
            "degrees",
        ),
    ],
    ids=["months or decimals", "degrees or tens"],
)
def test_numbers_that_may_be_of_two_kinds_are_refused_until_told(read, text, schema, role, unit):
    with refused({"time": "year_and_month", "direction": "direction_unit"}[role]):
        read(text, schema)
    assert not [note for note in read(text, schema, units={role: unit}).notes if note.is_warning]
