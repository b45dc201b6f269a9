"""Each layout of a survey gives the number in exactly each state, as counted by hand."""

import warnings

import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.catalog import find_model
from bayesinfra.job import plan
from bayesinfra.records.schema import Reading
from bayesinfra.store.intake import read_files
from tests.findings import refused, warned

# At 0.2 g, 50 houses: 40 sound, 7 and 3 damaged. At 0.6 g, 30 houses: 2, 8 and 20.
EXACT = {(0.2, "0"): 40, (0.2, "1"): 7, (0.2, "2"): 3, (0.6, "0"): 2, (0.6, "1"): 8, (0.6, "2"): 20}


@pytest.fixture
def read(tmp_path):
    def read(text, **keywords):
        (tmp_path / "a.csv").write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        return bi.read("fragility", tmp_path / "a.csv", **keywords)

    return read


def tally(rows):
    return rows[rows["total"] > 0].groupby(["intensity", "damage_state"])["total"].sum().to_dict()


@pytest.mark.parametrize(
    "text",
    [
        "pga,DS0,DS1,DS2|0.2,40,7,3|0.6,2,8,20",
        "pga,n_ds2,n_ds1,total|0.2,3,7,50|0.6,20,8,30",
        "pga,Total structures,DS1+,DS2+|0.2,50,10,3|0.6,30,28,20",
        "地区,最大加速度,住家棟数,全壊(棟),半壊(棟)|甲,0.2,50,3,7|乙,0.6,30,20,8",
        "pga,0,1,2,total|0.2,40,7,3,50|0.6,2,8,20,30",
        "pga,no damage,Slight damage,collapsed|0.2,40,7,3|0.6,2,8,20",
        "地区,最大加速度,棟数,全壊棟数,半壊棟数|甲,0.2,50,3,7|乙,0.6,30,20,8",
        "地区,最大加速度,棟数,被害棟数,全壊,半壊|甲,0.2,50,10,3,7|乙,0.6,30,28,20,8",
        "地区,最大加速度,棟数,住家被害,|,,,全壊,半壊|甲,0.2,50,3,7|乙,0.6,30,20,8",
        "地区,最大加速度,棟数,半壊以上,全壊|甲,0.2,50,10,3|乙,0.6,30,28,20",
        "pga,buildings,damaged,collapsed|0.2,50,10,3|0.6,30,28,20",
        "pga,DS0,DS1,DS2,total|0.2,50,10,3,50|0.6,30,28,20,30",
        "pga,damage_state,total,failed|0.2,1,50,10|0.6,1,30,28|0.2,2,50,3|0.6,2,30,20",
        "pga,damage_state,total,failed|0.2,1,50,7|0.6,1,30,8|0.2,2,50,3|0.6,2,30,20",
        "district,pga,ds,total|a,0.2,0,40|a,0.2,1,7|a,0.2,2,3|b,0.6,0,2|b,0.6,1,8|b,0.6,2,20",
        "pga,total,DS1,DS2|0.2,49.6,7,3|0.6,30.25,8,20",
    ],
)
def test_every_layout_gives_the_same_counts(read, text):
    assert tally(read(text)) == EXACT


def test_counts_that_could_be_either_are_asked_about(read):
    text = "pga,total,damaged,collapsed|0.2,50,10,3"
    with refused("ambiguous_counts"):
        read(text)
    assert read(text, counts="exact")["total"].tolist() == [37, 10, 3]
    assert read(text, counts="cumulative")["total"].tolist() == [40, 7, 3]
    assert read("pga,total,>=DS1,>=DS2|0.2,50,10,3")["total"].tolist() == [40, 7, 3]


def test_stated_labels_head_the_columns_and_are_kept(read):
    rows = read("depth,C,B,A|1.5,4,5,6", states="A,B,C")
    assert dict(zip(rows["damage_state"], rows["total"], strict=True)) == {"A": 6, "B": 5, "C": 4}


def test_a_dash_is_none_but_an_unknown_count_costs_its_row(read):
    rows = read("最大浸水深,棟数,全壊,半壊|1,20,-,5|2,20,不明,5")
    assert tally(rows) == {(1, "0"): 15, (1, "1"): 5}
    assert "a count is missing (row 3)" in str(rows.attrs["notes"])


def test_percentages_are_doubted(read):
    with pytest.warns(bi.FitWarning, match="percentages"):
        read("pga,none,slight,collapsed|0.2,80,15,5|0.6,10,30,60")


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("浸水深,棟数,全壊,半壊|1,20,3,5|2,20,12,15", {"code": "bad_counts", "row": 3, "column": "棟数"}),
        ("pga,total,DS0,DS1|0.2,50,40,7", {"code": "bad_counts", "row": 2, "column": "total"}),
        ("pga,total,DS1,DS3|0.2,50,4,7", {"code": "missing_state"}),
        ("pga,DS1,DS2|0.2,4,7", {"code": "no_total"}),
        ("pga,ds,total,failed|0.2,1,50,9|0.2,2,40,3", {"code": "missing_state", "row": 2, "column": "ds"}),
        ("pga,total,failed|0.2,0.4,0|0.3,0.6,0", {"code": "not_a_count", "row": 2, "column": "total"}),
        ("pga,total,failed|0.2,1.240,0|0.3,600,0", {"code": "decimal_mark", "row": 2, "column": "total"}),
        ("震度,failed|5強,0|5,1", {"code": "bad_class", "row": 3, "column": "震度"}),
    ],
)
def test_impossible_counts_are_refused(read, text, told):
    with refused(**told):
        read(text)


def test_later_files_are_read_as_the_first_was(tmp_path):
    spec = find_model("fragility").configure({})
    two = pd.DataFrame({"浸水深": [1.0], "棟数": [20], "全壊棟数": [2], "半壊棟数": [5]})
    with refused("other_states", held="1 半壊, 2 全壊"):
        read_files(spec, [two, two.assign(一部損壊=3)], Reading())
    collapses_only = {"intensity": "", "total": "", "failed": ""}
    assert read_files(spec, two, Reading(), collapses_only)[0].frame["failed"].tolist() == [2]


@pytest.mark.parametrize("words", [("No", "Yes"), ("FALSE", "TRUE"), ("無", "有")])
def test_yes_and_no(read, words):
    rows = "|0.1,{}|0.5,{}".format(*words)
    assert read(f"pga,failed{rows}")["failed"].tolist() == [0, 1]
    assert read(f"pga,damage{rows}")["damage_state"].tolist() == ["0", "1"]


def test_booleans_and_a_yes_for_several_assets(read):
    assert bi.read("fragility", pd.DataFrame({"pga": [1, 2], "failed": [False, True]}))["failed"].tolist() == [0, 1]
    with warned("assumed", failed="failed", total="count"):
        assert read("pga,failed,count|0.2,no,9|0.2,yes,4")["failed"].tolist() == [0, 4]


def test_intensity_scales(read):
    assert read("震度,failed|4,0|5弱,0|５強,0|6-,1|震度6強,1|7,1")["intensity"].tolist() == [
        4,
        4.75,
        5.25,
        5.75,
        6.25,
        6.75,
    ]
    assert read("MMI,failed|VI,0|Ⅶ,0|VII-VIII,1|X,1")["intensity"].tolist() == [6, 7, 7.5, 10]
    assert read("震度,failed|7,1")["intensity"].tolist() == [6.75]
    assert read("mmi,pga,failed|VI,0.1,0")["intensity"].tolist() == [0.1]


def sites(*frames, **options):
    job = plan("fragility", list(frames), **options)
    data = job.spec.prepare(job.records(), job.priors)
    return data.prepared.sites, [note.values for note in data.notes if note.is_warning]


GRADED = pd.DataFrame({"pga": 0.5, "damage_state": [0, 1, 2, 3], "total": [4, 3, 2, 1]})
COLLAPSES = pd.DataFrame({"pga": [0.3], "total": [50], "collapsed": [6]})


@pytest.mark.parametrize(
    ("rows", "options", "state", "told"),
    [
        (COLLAPSES, {}, 3, "collapsed"),
        (COLLAPSES.assign(failure_state=2), {}, 2, ""),
        (COLLAPSES, {"failure_state": 2}, 2, ""),
        (COLLAPSES, {"failure_state": 1}, 1, "collapsed"),
        (COLLAPSES.rename(columns={"collapsed": "failed"}), {}, 1, "failed"),
    ],
)
def test_the_state_that_failures_count_is_stated_or_told(rows, options, state, told):
    for files in ((GRADED, rows), (rows, GRADED)):
        found, said = sites(*files, **options)
        assert found.counts.tolist() == [[44, *(6 * (k == state) for k in (1, 2, 3))], [4, 3, 2, 1]]
        assert said == ([{"header": told, "state": state}] if told else [])


def test_one_numbered_column_alone_is_a_single_curve():
    found, said = sites(COLLAPSES.rename(columns={"collapsed": "DS2"}), columns={"failed": "DS2"})
    assert (found.counts.tolist(), said) == ([[44, 6]], [])


@pytest.mark.parametrize("more", [{}, {"event": "A"}, {"event": "A", "district": ["p", "q"]}])
def test_two_sites_at_one_intensity_stay_two(more):
    rows = pd.DataFrame({"pga": 0.4, "DS0": [40, 5], "DS1": [7, 9], "DS2": [3, 20], **more})
    assert sites(rows)[0].counts.tolist() == [[40, 7, 3], [5, 9, 20]]


def test_a_repeated_place_is_counted_once_or_told(read):
    rows = "|A,p,0.2,900,4|A,q,0.3,700,9|A,q,0.3,700,9|B,q,0.1,800,1"
    with warned("duplicate", row_numbers=[4]):
        assert len(read(f"disaster_name,pcode,pga,total,failed{rows}")) == 3
    with warned("possible_duplicate", row_numbers=[4]):
        assert len(read(f"event,barangay,pga,total,failed{rows}")) == 4
    assert len(read("event,site,pga,failed|A,p,0.2,0|A,p,0.2,0|A,p,0.2,1")) == 3


def test_a_list_of_damaged_places_is_known_by_its_many_ones():
    failed = [1] * 20 + [2] * 5 + [30] * 5
    listed = pd.DataFrame({"event": "A", "pga": [0.1 + k / 100 for k in range(30)], "total": 500, "failed": failed})
    few, whole = listed[-3:].assign(event="B"), listed.assign(event="C", failed=[0, *failed[1:]])
    assert sites(listed, few, again=True)[0].truncated.all()
    # Beside a list of all sites, a short one may as well be a first survey of the hardest hit.
    assert sites(listed, few, whole, again=True)[0].truncated.tolist() == [True] * 30 + [False] * 33
    assert not sites(few, whole, again=True)[0].truncated.any() and not sites(listed, listed="all")[0].truncated.any()
    assert sites(few, listed="damaged")[0].truncated.all()


def test_harvey_counts_of_a_state_or_worse_are_the_published_exact_ones(shared):
    exact = pd.read_csv(shared / "damage/hurricane_roofs.csv", dtype={"damage_state": str}).query("event == 'Harvey'")
    with warnings.catch_warnings(action="ignore"):
        rows = bi.read("fragility", shared / "damage/harvey_roofs.csv")
    assert tally(rows) == tally(exact.rename(columns={"gust (mph)": "intensity"}))


def test_a_column_of_counts_is_not_taken_for_states(read):
    with refused("counts_as_states"):
        read("pga,DS0,DS1|0.2,18,2|0.6,4,16", columns={"damage_state": "DS0"})
    shocks = read("pga,DS1,DS2|0.2,0,1|0.6,3,4", columns={"damage_state": "DS2"})
    assert shocks["damage_state"].tolist() == ["1", "4"]


def test_the_survivors_and_the_failed_make_the_total(read):
    assert read("pga,survived,failed|0.2,18,2|0.6,4,9")["total"].tolist() == [20, 13]


@pytest.mark.parametrize(
    "classes", [("0.5m未満", "0.5m～1.0m", "1.0〜2.0m", "2.0m以上"), ("<0.5", "0.5-1", "1 to 2", ">2")]
)
def test_intensities_in_classes_are_taken_at_their_middles(read, classes):
    with pytest.warns(bi.FitWarning, match="middle"):
        rows = read("depth (m),total,failed|" + "|".join(f"{each},9,1" for each in classes))
    assert rows["intensity"].tolist() == [0.25, 0.75, 1.5, 2]
