"""From tables of inspections to intervals, without sampling."""

import io

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.deterioration.markov.history import when
from bayesinfra.deterioration.markov.prepare import history_of
from bayesinfra.deterioration.markov.table import EXAMPLE
from bayesinfra.findings.errors import InputError
from bayesinfra.job import plan
from tests.findings import facts, refused

PANEL = "asset,time,state\n"
PAIRS = "state_before,state_after,interval"


@pytest.fixture
def history(tmp_path):
    def trace(*texts, **keys):
        paths = [tmp_path / f"file{number}.csv" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding="utf-8")
        job = plan("markov", paths, **keys)
        records = job.records()
        return history_of(job.spec.frozen_on(records), records.frame)

    return trace


def intervals(history):
    cases, states = history.distinct, history.chain.states
    rows = zip(cases.start, cases.end, cases.years, cases.count, strict=True)
    return sorted((states[start], states[end], round(years, 2), count) for start, end, years, count in rows)


def told(history):
    return {note.code: facts(note) for note in history.notes}


def test_unsorted_repeated_single_and_repaired(history):
    found = history(PANEL + "A,2010,b\nB,2001,c\nA,2000,d\nA,2004,c\nA,2004,c\nA,2015,d\nA,2020,d\n", repairs="omit")
    assert intervals(found) == [("c", "b", 6, 1), ("d", "c", 4, 1), ("d", "d", 5, 1)]
    assert told(found)["repairs"]["row_numbers"] == [7] and any(note.is_warning for note in found.notes)
    assert told(found)["seen_once"]["count"] == 1
    assert (found.stock.start.tolist(), found.stock.years.tolist()) == ([0, 1], [0, 19])


def test_a_grade_that_improves_is_a_move_of_its_own(history):
    found = history(PANEL + "A,2000,c\nA,2004,b\nA,2010,d\nB,2000,c\nB,2003,d\n")
    assert intervals(found) == [("b", "d", 6, 1), ("c", "b", 4, 1), ("c", "d", 3, 1)]
    assert found.repairs == ((1, 0), (2, 0)) and not any(note.is_warning for note in found.notes)


def test_the_years_in_a_grade_start_again_with_each_change(history):
    grades = dict(zip(range(2000, 2012), "ddddddddccdd", strict=True))
    found = history(
        PANEL + "".join(f"A,{year},{grade}\n" for year, grade in grades.items()) + "B,2011,d\n", states="d,c"
    )
    assert found.cases.stayed.tolist() == [0, 1, 3, 3, 3, 7, 7, 7, 0, 1, 0]
    assert found.stock.stayed.tolist() == [1, 0]


def test_the_forms_meet_in_one_fit(history):
    found = history(
        "施設名,点検日,劣化度\n護岸1,2010-04-01,d\n護岸1,2015-04-01,c\n",
        "before,after,interval (days),n\nd,c,1826.25,4\nc,c,730.5,0\nb,b,0,2\n",
        "経過年数,劣化度\n5,c\n",
        "year_built,year,grade\n1990,2020,a\n2021,2020,d\n不明,2020,d\n",
    )
    assert [each for each in intervals(found) if each[0] == "d" and each[1] == "a"] == [("d", "a", 30, 1)]
    assert sum(count for *move, count in intervals(found) if move == ["d", "c", 5]) == 6
    assert found.cases.count.sum() == 7
    assert told(found)["skipped"]["intervals"].values["count"] == 2


def test_an_inspection_follows_on_from_a_dated_pair(history):
    pairs = f"asset,time,{PAIRS}\nA,2010,1,2,4\nB,,1,1,3\nC,2010,1,2,2\n"
    found = history(pairs, PANEL + "A,2015,3\nB,2015,2\nC,2001,1\nC,2017,2\n", states="1,2,3")
    assert intervals(found) == [
        ("1", "1", 3, 1),
        ("1", "2", 2, 1),
        ("1", "2", 4, 1),
        ("2", "2", 7, 1),
        ("2", "3", 5, 1),
    ]
    assert told(found)["seen_once"]["count"] == 1


def test_ages_count_until_most_assets_have_a_second_inspection(history):
    once = "asset,year,built,state\nA,2020,2000,II\nB,2020,2010,I\nC,2020,1990,III\n"
    again = once + "A,2025,2000,II\n"
    assert [len(history(text).cases) for text in (once, again, again + "B,2025,2010,II\n")] == [3, 4, 2]
    assert len(history(again + "B,2025,2010,II\n", from_new="always").cases) == 5
    assert len(history(again, from_new="never").cases) == 1


def test_a_table_of_counts_by_age_outweighs_a_few_pairs(history):
    assert history("age,state,count\n10,d,300\n20,c,200\n", PAIRS + "\nd,c,5\nc,c,4\nc,b,6\n").by_age


def test_age_is_the_clock_of_an_asset_without_dates(history):
    found = history("asset,age,state\nA,3,d\nA,10,c\n", from_new="always")
    assert intervals(found) == [("d", "c", 7, 1), ("d", "d", 3, 1)]


@pytest.mark.parametrize(
    ("moves", "states"),
    [
        ("Ⅰ,Ⅱ Ⅱ,Ⅲ", "I II III IV"),
        ("d,c c,c", "d c b a"),
        ("1,2 2,4 1,1", "1 2 3 4"),
        ("5,4 4,3 5,5", "5 4 3"),
        ("A,B B,C", "A B C"),
        ("D,C C,B", "D C B"),
        ("Good,Poor Fair,Fair", "Good Fair Poor"),
    ],
)
def test_an_evident_order_is_inferred(history, moves, states):
    text = "\n".join([PAIRS, *(f"{move},5" for move in moves.split())])
    assert history(text).chain.states == tuple(states.split())


@pytest.mark.parametrize(
    "moves", ["1,2 2,1 2,2", "1,1 2,2", "red,amber red,green", "a,b b,c a,c", "1,2 2,3 3,77", "1,1"]
)
def test_an_order_that_is_not_evident_is_never_guessed(history, moves):
    with refused("order"):
        history("\n".join([PAIRS, *(f"{move},5" for move in moves.split())]))


def test_bridge_ratings_run_down_to_the_worst_seen(history):
    found = history("structure_number,year,deck\n1,2000,8\n1,2002,8\n2,2000,6\n2,2002,N\n")
    assert found.chain.states == ("9", "8", "7", "6")


def test_a_time_is_shown_as_it_was_written():
    dates = ["2009-06-01", "2024-12-31", "2024-02-29", "2025-01-02"]
    times = bi.read("markov", pd.DataFrame({"asset": list("ABCD"), "date": dates, "state": "d"}))["time"]
    assert [*map(when, times), when(2016.0), when(6.4567)] == [*dates, "2016", "6.46"]


def test_a_backwards_order_is_noticed(history):
    found = history(PAIRS + "\n3,2,5\n2,1,5\n3,1,5\n2,2,5\n", states="1,2,3")
    assert told(found)["order"]["remedy"] == {"states": ["3", "2", "1"]}
    ages = "age,state,count\n5,3,20\n20,2,20\n40,1,20\n"
    assert "order" in told(history(ages, states="1,2,3"))
    assert "order" not in told(history(ages, states="3,2,1"))


def test_transitions_go_by_label_or_by_place(history):
    text = PAIRS + "\nd,c,5\nc,d,5\n"
    by_label, by_place = (history(text, transitions=moves) for moves in ("d-c,c-d,c-b,b-a", "1-2,2-1,2-3,3-4"))
    assert by_label.chain.moves == by_place.chain.moves == ((0, 1), (1, 0), (1, 2), (2, 3))
    assert len(by_label.cases) == 2
    assert history(PAIRS + "\n1,2,5\n2,1,5\n", transitions="1-2,2-1,2-3").chain.states == ("1", "2", "3")


def test_covariates_are_those_at_the_start_and_blanks_are_counted(history):
    found = history(
        "asset,time,state,length (m),kind\nA,0,d,10,steel\nA,5,c,99,steel\nB,0,d,,wood\nB,5,d,30,wood\n",
        "asset,time,state,length (cm),kind\nC,0,d,2000,steel\nC,5,b,不明,steel\n",
        covariates="length,kind",
    )
    length = found.design.covariates[0]
    assert found.design.names == ["length +100 m", "kind wood against steel"]
    assert found.cases.terms[:, 0] * length.scale + length.centre == pytest.approx([10, 20])
    assert [told(found)["blank_covariate"][name] for name in ("names", "row_numbers")] == [["length"], [4]]


def test_only_a_covariate_with_blanks_is_blamed_for_them(history):
    text = "asset,time,state,year_built,x\nA,2000,d,1990,1\nA,2005,c,1990,1\nB,2000,d,1980,\nB,2005,d,1980,2\n"
    assert told(history(text, covariates="year_built,x"))["blank_covariate"]["names"] == ["x"]


def test_an_inspection_in_several_annual_files_counts_once_and_the_latest_is_believed(history):
    header = "STRUCTURE_NUMBER_008,DATE_OF_INSPECT_090,DECK_COND_058,YEAR_BUILT_027,ADT_029\n"
    old = header + "1,410,8,1990,100\n2,510,7,1980,900\n"
    new = header + "1,410,7,1990,150\n2,512,6,1980,950\n"
    newest = header + "1,414,7,1990,200\n2,512,6,1980,990\n"
    for files in ((old, new, newest), (newest, new, old)):
        found = history(*files, covariates="age,ADT_029")
        assert intervals(found) == [("7", "6", 2, 1), ("7", "7", 4, 1)]


def test_a_covariate_may_have_decimal_commas(history):
    found = history("before;after;interval;x\nd;c;5;1,5\nd;d;5;1,250\n", covariates="x")
    assert (found.design.covariates[0].centre, found.design.covariates[0].scale) == (1.25, 0.25)


NUMBERED = "".join(f"d,c,5,{number}\n" for number in range(6))


@pytest.mark.parametrize(
    ("text", "options", "code", "values"),
    [
        (PANEL + "A,0,d\nA,5,e\n", {"states": "d,c"}, "unknown_grade", {"row": 3, "column": "state"}),
        (PANEL + "A,0,c\nA,5,d\n", {"repairs": "refuse"}, "no_move", {"row": 3, "column": "state"}),
        (PAIRS + "\nc,b,5\n", {"transitions": "d-c,d-b,b-a"}, "no_move", {"row": 2, "column": "state_after"}),
        (PANEL + "A,0,d\nB,5,c\n", {}, "no_interval", {"count": 2}),
        ("asset,time,state,count\nA,0,d,3\n", {}, "named_count", {"row": 2, "column": "count"}),
        (PAIRS + "\nd,c,5\n", {"covariates": "age"}, "no_covariate", {"name": "age"}),
        (PAIRS + ",x\nd,c,5,1\nd,d,5,1\n", {"covariates": "x"}, "constant", {"name": "x"}),
        (f"{PAIRS},x\n{NUMBERED}d,c,5,1O\n", {"covariates": "x"}, "not_a_number", {"row": 8, "column": "x"}),
        (PAIRS + ',x\nd,c,5,"1,250"\nd,d,5,3\n', {"covariates": "x"}, "comma", {"row": 2, "column": "x"}),
        ("age,state\n5,d\n9,c\n", {"covariates": "age"}, "age_twice", {}),
        ("", {"states": "d,c", "transitions": "d-x"}, "unknown", {"name": "x"}),
        ("", {"states": "d,c,b", "transitions": "d-c"}, "no_move", {"grades": ["b"]}),
        ("", {"states": "d,c", "end_of_life": "d"}, "ends_when_new", {}),
    ],
)
def test_bad_input_is_refused_with_its_place(history, text, options, code, values):
    with refused(code, **values):
        history(text, **options)


@pytest.mark.parametrize(
    ("text", "row", "column"), [(PANEL + "A,0,d\nA,0,c\n", 3, "state"), (PAIRS + "\nd,c,-5\n", 2, "interval")]
)
def test_two_grades_at_once_and_time_that_runs_back_are_refused(history, text, row, column):
    with pytest.raises(InputError, match=f"row {row}, column '{column}'"):
        history(text)


@pytest.mark.parametrize(
    ("options", "named"),
    [({"covariates": "depth"}, "depth"), ({"covariates": "time"}, "covariates"), ({"states": "d,d"}, "states")],
)
def test_a_bad_option_is_named(history, options, named):
    with pytest.raises(InputError, match=named):
        history(PAIRS + "\nd,c,5\n", **options)


def test_a_covariate_of_numbers_in_one_file_and_words_in_another_is_asked_about(history):
    files = f"{PAIRS},x\nd,c,5,1\nd,d,5,2\n", f"{PAIRS},x\nd,c,4,steel\n"
    with refused("mixed_column", column="x"):
        history(*files, covariates="x")
    assert len(history(*files, covariates="x", categorical="x").design.terms) == 2


def test_what_read_prints_reads_back_the_same(cli, tmp_path):
    (tmp_path / "a.csv").write_text(EXAMPLE)
    (tmp_path / "b.csv").write_text(PAIRS + "\nd,c,5\n")
    (tmp_path / "c.csv").write_text("built,year,state\n2000,2020,b\n2000,2020,c\n")
    first = cli("read", "markov", "a.csv", "b.csv", "c.csv").out
    (tmp_path / "all.csv").write_text(first)
    first, second = (pd.read_csv(io.StringIO(text)) for text in (first, cli("read", "markov", "all.csv").out))
    assert len(first) == 9
    pd.testing.assert_frame_equal(first, second, check_like=True)


def test_the_reference_of_two_grades_is_the_closed_form():
    records = pd.DataFrame({"before": 1, "after": [1, 2], "interval": 4, "count": [70, 30]})
    estimates, likelihood = bi.reference("markov", records, states="1,2")
    rate, error = -np.log(0.7) / 4, np.sqrt(0.3 / 70) / -np.log(0.7)
    assert estimates.frame.iloc[0, 1:].tolist() == pytest.approx(rate * np.exp([0, -1.96 * error, 1.96 * error]), 1e-4)
    assert float(likelihood.frame.iloc[0, 0]) == pytest.approx(-2 * (70 * np.log(0.7) + 30 * np.log(0.3)), abs=1e-3)


def test_the_reference_gives_msm_s_fit_of_psor(shared):
    estimates, likelihood = bi.reference("markov", shared / "deterioration/msm_psor.csv")
    assert estimates.frame["estimate"].tolist() == pytest.approx([0.09125, 0.15716, 0.25982], abs=2e-5)
    assert likelihood.frame.iloc[0, 0] == "1246.015"


def test_the_reference_gives_msm_s_hazard_ratios(shared):
    options = {"covariates": "hieffusn,ollwsdrt", "effects": "each", "units": {"time": "years"}}
    estimates, likelihood = bi.reference("markov", shared / "deterioration/msm_psor.csv", **options)
    ratios = [2.3377, 1.6812, 1.3940, 0.7320, 0.4579, 1.5757]
    assert estimates.frame["estimate"][3:].tolist() == pytest.approx(ratios, rel=2e-3)
    assert likelihood.frame.iloc[0, 0] == "1112.613"


def test_none_is_a_grade_among_words_and_a_gap_among_numbers(tmp_path):
    for grades, expected in (("none slight severe", ["none", "slight", "severe"]), ("none 1 2", ["1", "2"])):
        rows = [f"a,{2000 + year},{grade}" for year, grade in enumerate(grades.split())]
        (tmp_path / "grades.csv").write_text("\n".join(["asset,time,state", *rows, ""]))
        assert bi.read("markov", tmp_path / "grades.csv")["state"].tolist() == expected
