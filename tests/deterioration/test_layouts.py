"""Inspections with a column a year, indices, registers, and failures found at inspections."""

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi
from tests.findings import refused, warned


@pytest.fixture
def read(tmp_path):
    def read(model, text, **keywords):
        (tmp_path / "a.csv").write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        return bi.read(model, tmp_path / "a.csv", **keywords)

    return read


def cells(rows, *names):
    return [tuple(row) for row in rows[list(names)].replace({np.nan: None}).itertuples(index=False)]


@pytest.mark.parametrize(
    "head",
    [
        "asset,2014,2019",
        ",2014,2019",
        "asset,2014/15,2019-2020",
        "施設名,H26,令和元年度",
        "施設名,平成26年度 判定区分,R1 判定区分",
        "bridge,grade (2014),grade (2019)",
        "bridge,rating_FY2014,rating_FY2019",
        "bridge,2014-01-01,2019-01-01",
        "施設名,判定区分,|,2014,2019",
    ],
)
def test_a_column_for_each_year(read, head):
    rows = read("markov", f"{head}|a,I,II|b,,III|c,-,")
    assert cells(rows, "asset", "time", "state") == [("a", 2014, "I"), ("a", 2019, "II"), ("b", 2019, "III")]


@pytest.mark.parametrize(
    "head",
    ["Previous rating,Current rating,Previous inspection,Current inspection", "grade_old,grade_new,year_old,year_new"],
)
def test_an_earlier_and_a_later_grade_side_by_side(read, head):
    rows = read("markov", f"{head}|8,7,2018,2021")
    assert cells(rows, "state_before", "state_after", "interval") == [("8", "7", 3)]


def test_a_column_for_each_round(read):
    dated = read("markov", "橋名,1巡目点検年度,1巡目判定区分,2巡目点検年度,2巡目判定区分|a,H27,Ⅰ,R2,Ⅱ")
    assert cells(dated, "time", "state") == [(2015, "I"), (2020, "II")]
    even = read("markov", "asset,round 1,round 2,round 3|a,1,1,2", fill={"interval": 5})
    assert cells(even, "time", "state") == [(0, "1"), (5, "1"), (10, "2")]


def test_two_ratings_side_by_side(read):
    nameless = read("markov", "Age,2010_DECK_COND,2008_DECK_COND,ADT 2008|3,8,9,500|7,7,7,900")
    assert cells(nameless, "time", "age", "state") == [(2008, 3, "9"), (2010, 5, "8"), (2008, 7, "7"), (2010, 9, "7")]
    assert nameless["asset"].nunique() == 2
    assert read("markov", "before,after|1,2", fill={"interval": "24 months"})["interval"].tolist() == [2]
    assert read("markov", "前回点検年度,前回判定区分,今回点検年度,今回判定区分|H28,Ⅰ,R3,Ⅱ")["interval"].tolist() == [5]


def test_a_record_with_two_years_is_not_taken_for_a_header(read):
    with refused("no_column", names=list("pqrs")):
        read("markov", "p,q,r,s|a,1990,2008,II|b,1991,2009,I")


def test_rows_of_one_name_that_disagree_are_two_assets(read):
    with warned("layout", row_numbers=[2, 3]):
        assert read("markov", "id,2014,2019|a,1,2|a,3,3")["asset"].tolist() == ["a", "a", "a (2)", "a (2)"]


def test_an_index_is_cut_at_its_bounds(read):
    text = "asset,year,rating|a,2001,70|a,2002,69.9|a,2003,60|a,2004,12.5"
    assert read("markov", text, bounds="70,60")["state"].tolist() == ["70+", "60 to 70", "60 to 70", "under 60"]
    assert read("markov", text, bounds=(60, 70), states="x,y,z")["state"].tolist() == ["z", "y", "y", "x"]
    for keywords, told in [({"bounds": "70,50,60"}, "one way"), ({"bounds": 70, "states": "x,y,z"}, "2 grades")]:
        with pytest.raises(bi.InputError, match=told):
            read("markov", text, **keywords)


def test_scores_of_zero_that_stand_apart_are_asked_about(read):
    text = "asset,year,rating|a,2001,90|a,2002,0|a,2003,75|b,2001,0|b,2002,0|b,2003,65"
    with refused("sentinel", row=3, role="state"):
        read("markov", text, bounds="70,60")
    assert len(read("markov", text, bounds="70,60", missing="state=0")) == 3
    assert read("markov", text, bounds="70,60", zero_is_score=True)["state"].tolist().count("under 60") == 3


def test_an_interval_of_centuries_needs_its_unit(read):
    text = "before,after,interval|1,2,730.5"
    with refused("unit", row=2, column="interval"):
        read("markov", text)
    found = [read("markov", text, units={"interval": unit})["interval"].item() for unit in ("days", "years")]
    assert found == pytest.approx([2, 730.5])


def test_an_age_and_a_date_on_one_asset_are_refused():
    with refused("unit", column="time", most=1000):
        bi.fit("markov", pd.DataFrame({"asset": "a", "time": [5, 2010], "state": ["d", "c"]}))


def test_a_few_scores_of_an_index_are_offered_bounds_and_no_order_of_grades(tmp_path):
    (tmp_path / "a.csv").write_text("asset,2015,2019\na,95,88\nb,80,72\nc,66,41\n")
    with refused("order", bounds="86,68", states=None):  # the quartiles of the six scores
        bi.fit("markov", tmp_path / "a.csv")


def test_ontario_has_the_scores_that_its_source_counts(shared):
    with pytest.warns(bi.FitWarning):
        rows = bi.read("markov", shared / "deterioration/ontario_bridge_data.csv", bounds="70,60", zero_is_score=True)
    assert len(rows) == 17_467 - 6  # one bridge's row is there twice


@pytest.mark.parametrize(
    "text",
    [
        "asset,installed,year_failed|a,1980,2010|b,1990,|c,2015,2015",
        "asset,installed,year_failed,age|a,1980,2010,30|b,1990,,|c,2015,2015,0",
        "asset,installed,failed|a,1980,2010|b,1990,in service|c,2015,2015",
        "管理番号,設置年度,故障年度|a,S55,平成22年度|b,H2,-|c,H27,H27",
    ],
)
def test_a_register_gives_ages(read, text):
    rows = read("lifetime", text, as_of="令和2年", recorded_from=2000)
    expected = [(30, 1, 20, None), (30, 0, 10, None), (1, 1, 0, 0)]
    assert cells(rows, "time", "failed", "entry", "last_seen_sound") == expected
    assert read("lifetime", text, as_of=2020, fill={"as_of": 2024})["time"].tolist() == [30, 34, 1]


def test_a_register_of_dates_and_one_with_removals(read):
    dated = read("lifetime", "date_installed,date_failed|2001-01-01,2011-07-02 12:00|2001-01-01,", as_of="2021-01-01")
    assert dated["time"].tolist() == pytest.approx([10.5, 20])
    removed = read("lifetime", "installed,gone,failed|1980,2000,no|1980,2005,yes", columns={"ended": "gone"})
    assert cells(removed, "time", "failed") == [(20, 0), (25, 1)]


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ("1990,1985", "backwards"),
        ("1990,2022", "after_as_of"),
        ("1990,不明", "lost_year"),
        ("90,95", "not_a_year"),
    ],
)
def test_impossible_lives_are_refused(read, rows, code):
    with refused(code, row=2):
        read("lifetime", f"installed,year_failed|{rows}", as_of=2020)


def test_a_table_of_ages_does_not_read_its_dates(read):
    assert list(read("lifetime", "installed,age,failed|about 1950,40,1")) == ["time", "failed"]


@pytest.mark.parametrize(
    "text",
    [
        "last_seen_sound,age,failed|0,4,1|4,8,1|,6,1|9,9,0",
        "lower,upper,event|4,4,Left|4,8,Interval|6,6,Failed|9,9,Right",
        "lower,upper,event|4,4,Ｌｅｆｔ|4,8,ＩＮＴＥＲＶＡＬ|6,6,Failed|9,9,Right",
        "lower,upper|,4|4,8|6,6|9,",
        "left,right|0,4|4,8|6,6|9,Inf",
        "last_seen_sound (months),age (months),censored|0,48,0|48,96,0|72,72,0|,108,1",
    ],
)
def test_failures_between_two_ages(read, text):
    rows = cells(read("lifetime", text).round(9), "last_seen_sound", "time", "failed")
    assert rows == [(0, 4, 1), (4, 8, 1), (None, 6, 1), (None, 9, 0)]


def test_a_failure_at_age_zero_is_within_the_first_year(read):
    rows = read("lifetime", "age,failed|0,1|0,0|12,1")
    assert cells(rows, "last_seen_sound", "time") == [(0, 1), (None, 0), (None, 12)]
    with refused("backwards", row=2, column="last_seen_sound"):
        read("lifetime", "last_seen_sound,age,failed|9,8,1")
