"""The forms that annual maxima come in, and what is refused. All numbers are made up."""

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi
from tests.findings import found, refused

pytestmark = pytest.mark.filterwarnings("ignore::bayesinfra.FitWarning")
LONE = "year,value\n2001,21\n2002,25\n2003,19\n2004,30\n"


@pytest.fixture
def file(tmp_path):
    def write(text):
        path = tmp_path / f"records{len(list(tmp_path.iterdir()))}.csv"
        path.write_text(text, encoding="utf-8")
        return path

    return write


def codes(fit):
    return {note.code: note.message for note in fit.warnings}


@pytest.mark.parametrize(
    ("text", "options", "code", "facts"),
    [
        ("year,value\n2001,21\n2002,25\n", {}, "few_years", {"least": 3}),
        ("year,A,B,C\n2001,21,22,25\n", {"groups": "x: A, B, C"}, "few_years", {"pool": "x", "count": 1}),
        ("value\n20\n20\n20\n20\n", {}, "few_years", {"count": 4}),
        ("year,value (m/s)\n2001,21\n2002,-4\n2003,19\n", {}, "negative_speed", {"row": 3}),
        ("year,station,value\n2001,A,21\n2002,,25\n2003,A,19\n", {}, "no_station", {"row": 3}),
        ("year,station,group,value\n2001,A,x,21\n2002,A,y,25\n2003,A,x,19\n", {}, "two_groups", {"row": 3}),
        ("year,value,cause\n2001,21,typhoon\n2002,25,maybe\n", {}, "bad_cause", {"row": 3}),
        ("date,value\n2001-01-01,21\n2001-01-02,25\n2001-01-03,19\n", {}, "few_years", {"years": [2001]}),
        ("date,value\n2001-01-09,21\n2001-12-02,25\n2003-01-03,19\n", {}, "year_twice", {"row": 3}),
        (LONE, {"season": "13-2"}, "bad_value", {"key": "season"}),
        (LONE, {"groups": "x: A; y: A"}, "bad_value", {"key": "groups"}),
        (LONE, {"groups": "A, B"}, "bad_value", {"key": "groups"}),
        (LONE, {"family": "gumbel", "priors": {"shape": "Normal(0, 0.1)"}}, "unknown", {"name": "shape"}),
    ],
)
def test_bad_input_is_refused(file, text, options, code, facts):
    with refused(code, **facts):
        bi.fit("maxima", file(text), **options)


def test_a_year_cannot_have_two_values(file):
    with refused("clash", old=30, new=31):
        bi.fit("maxima", file(LONE + "2004,31\n"))


def test_groups_assign_a_wide_table_and_japanese_names_reach_the_report(file, tmp_path):
    wide = file("単位m/sec\n西暦,岐阜,名古屋,津\n1951,21,22,\n1952,18,欠,\n1953,25,27,30\n1954,17,19,22\n")
    fit = bi.fit("maxima", wide, groups="平野: 岐阜, 名古屋, 浜松", pooling="group", family="gumbel")
    assert fit.labels("group") == ["平野"] and fit.count == 7 and fit.units["value"] == "m/s"
    assert found(fit.warnings, "unused", absent=["浜松"]) and found(fit.warnings, "too_few", pool="津", count=2)
    fit.report(tmp_path / "report.html")
    assert "名古屋" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert fit.update(file("year,station,value (km/h)\n1955,津,90\n")).labels("group") == ["平野", "津"]


def test_a_station_is_not_taken_into_a_group_of_its_own_name(file):
    wide = file("year,A,B\n2001,21,31\n2002,25,32\n2003,19,38\n")
    assert list(bi.reference("maxima", wide, groups="A: B")[0].frame["group"]) == ["A", "A (station)"]


def test_a_lone_series_counts_each_year_once(file):
    fit = bi.fit("maxima", file(LONE))
    assert fit.update(file("year,value\n2004,30\n2005,22\n")).count == 5
    replaced = fit.update(file("year,value\n2004,90\n"), replace=True)
    assert replaced.count == 4 and "90.0 in 2004" in codes(replaced)["surprise"]
    named = fit.update(file("year,station,value\n2004,Tsu,30\n2005,Tsu,22\n"))
    assert named.count == 5 and named.labels("group") == ["Tsu"]
    with refused("conflict", value=31, other_value=30):
        fit.update(file("year,station,value\n2004,Tsu,31\n"))


@pytest.mark.parametrize("header", ["date,value", "year,date,value"])
def test_maxima_may_carry_their_dates(file, header):
    rows = [(2001, "2001-09-11", 21), (2002, "2002-10-01", 25), (2003, "2003-08-09", 19)]
    lines = [",".join(map(str, row[-len(header.split(",")) :])) for row in rows]
    assert list(bi.fit("maxima", file("\n".join([header, *lines, ""]))).prepared.years) == [2001, 2002, 2003]


def test_october_files_join_into_calendar_years_across_updates():
    days = pd.DataFrame({"date": pd.date_range("2000-10-01", "2005-09-30")})
    days["wind speed (m/s)"] = np.random.default_rng(1).weibull(2, len(days)) * 6
    early = days["date"] < "2004-10-01"
    fit = bi.fit("maxima", days[early], completeness=0.9)
    assert fit.count == 3 and "2004 (74% covered)" in codes(fit)["incomplete_years"]
    updated = fit.update(days[~early])
    expected = days.groupby(days["date"].dt.year)["wind speed (m/s)"].max()[1:-1]
    assert list(updated.prepared.values) == list(expected)
    assert np.array_equal(updated.draws("scale"), bi.fit("maxima", days, completeness=0.9).draws("scale"))
    assert "in 2004" in updated.ledger.steps[-1].surprise.message
    mixed = updated.update(pd.DataFrame({"year": [1999, 2001], "value (m/s)": [18.0, 19.0]}))
    assert list(mixed.prepared.values[:2]) == [18, 19] and mixed.count == 5 and "2001" in codes(mixed)["duplicate"]
    assert bi.fit("maxima", days, season="10-9").count == 5
    with refused("other_outcomes"):
        bi.compare(*(bi.fit("maxima", days, season=season) for season in ("10-9", "1-6")))


@pytest.mark.parametrize("text", [LONE, "year,A,B\n2001,21,22\n2002,25,20\n2003,19,28\n"])
def test_a_missing_unit_is_noted_in_either_form(file, cli, text):
    assert "no unit is stated" in cli("read", "maxima", file(text)).err


@pytest.mark.parametrize(("since", "kept"), [(2003, [19, 30]), ("2002-01", [25, 19, 30]), ("2002-06", [19, 30])])
def test_since_keeps_only_whole_later_years(file, since, kept):
    assert bi.read("maxima", file(LONE), since=since)["value"].tolist() == kept


@pytest.mark.parametrize(
    ("text", "since", "message"),
    [
        (LONE, "June", "a year, a month or a day"),
        (LONE, "2010", "no row can be used.*from before 2010"),
        ("value\n20\n21\n25\n", "2002", "row 2.*needs a date"),
    ],
)
def test_since_refuses_what_it_cannot_do(file, text, since, message):
    with pytest.raises(bi.InputError, match=message):
        bi.read("maxima", file(text), since=since)


def test_since_leaves_out_a_dated_maximum_of_the_year_that_it_cuts(file):
    dated = file("date,value\n2001-09-01,21\n2002-09-20,25\n2003-08-03,19\n2004-10-11,30\n2005-09-09,22\n")
    assert bi.fit("maxima", dated, since="2002-06").prepared.values.tolist() == [19, 30, 22]


def test_a_column_for_each_station_needs_no_years(file, cli):
    path = file("(1) Aport,(2) Bport\n41,52\n47,38\n39,60\n55,\n")
    frame = bi.read("maxima", path)
    assert frame.groupby("station")["value"].sum().to_dict() == {"(1) Aport": 182, "(2) Bport": 150}
    with refused("not_a_number", row=3, column="B"):
        bi.read("maxima", file("A,B,Remarks\n41,52,\n47,4O,storm\n39,60,\n"))
    assert "no column of years" in cli("read", "maxima", path).err


@pytest.mark.parametrize(
    "text",
    ["press,temp\n1010,21\n1003,25\n998,19\n", "Jan,Feb\n20,21\n22,25\n18,19\n", "a,b\n11,21\n12,25\n13,19\n14,22\n"],
)
def test_columns_that_are_not_stations_are_not_taken_for_them(file, text):
    with refused("no_column", role="value"):
        bi.read("maxima", file(text))


@pytest.mark.parametrize("header", [",gust", ",Aport"])
def test_years_may_have_no_header(file, header):
    assert bi.read("maxima", file(f"{header}\n2001,21\n2002,25\n2004,19\n"))["year"].tolist() == [2001, 2002, 2004]


def test_numbered_days_give_one_maximum_a_year():
    rain = np.zeros(1200)
    rain[[364, 365, 700, 1095, 1199]] = 30, 41, 12, 25, 97
    days = pd.DataFrame({"day": np.arange(1, 1201), "rainfall (mm)": rain})
    assert bi.read("maxima", days, completeness=0.9)["value"].tolist() == [30, 41, 25]
    found = bi.read("maxima", days)
    assert found["value"].tolist() == [30, 41, 25, 97]
    assert found["share_watched"].tolist() == pytest.approx([1, 1, 1, 104 / 365])
    assert bi.read("maxima", days[:3].assign(year=[2001, 2002, 2003]))["year"].tolist() == [2001, 2002, 2003]


def test_an_hour_may_follow_its_date_after_a_dash(file):
    frame = bi.read("maxima", file("time;hs\n1996-01-01-23;1.5\n1996-01-02-00;1.7\n"))
    assert frame["time"].tolist() == [pd.Timestamp("1996-01-01 23:00"), pd.Timestamp("1996-01-02")]
