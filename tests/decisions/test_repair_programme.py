"""The repair-programme study as users run it."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.decisions import studyfile
from bayesinfra.decisions.programme import assets
from bayesinfra.decisions.programme.moves import moves_of
from tests.findings import found, refused

pytestmark = pytest.mark.filterwarnings("ignore::bayesinfra.FitWarning")
GRADES = ["I", "II", "III", "IV"]
COSTS = {"per": "asset", "by_grade": {"II": 3, "III": 12, "IV": 40}, "discount_rate": 0.04}


def fit_of(counts):
    rows = [(before, after, 5, count) for (before, after), count in counts.items()]
    return bi.fit("markov", pd.DataFrame(rows, columns=["before", "after", "interval", "count"]), states=GRADES, seed=1)


SEEN = {("I", "I"): 60, ("I", "II"): 40, ("II", "II"): 70, ("II", "III"): 30, ("III", "III"): 30, ("III", "IV"): 10}


@pytest.fixture(scope="module")
def steady():
    return fit_of(SEEN)


@pytest.fixture(scope="module")
def bridges():
    """With a covariate, wear and a yearly pace."""
    return bi.fit("simulated-bridges")


@pytest.fixture(scope="module")
def example(bridges):
    return bi.assess("bridge-programme", deterioration={"fit": bridges}, horizon=12)


def assess(fit, **keys):
    study = {"study": "repair-programme", "deterioration": {"fit": fit}, "costs": COSTS, "budget": 100, "horizon": 2}
    return bi.assess(study, **keys)


def rows(result, name, **at):
    return [row for row in result.rows if row["name"] == name and at.items() <= row["at"].items()]


def mean(result, name, **at):
    (row,) = rows(result, name, **at)
    return row["mean"]


def test_the_example_keeps_its_cap_in_every_draw_and_best_costs_least(example):
    spending = [each for each in example.findings.estimates if each.name == "spending"]
    assert len(spending) == 4 * 12
    assert max(np.max(each.draws) for each in spending) == 150e6
    costs = {row["at"]["policy"]: row["mean"] for row in rows(example, "whole_cost")}
    assert min(costs, key=costs.get) == "best"
    assert mean(example, "bound") < mean(example, "cost_at_mean_pace")
    assert "simulated" in example.title
    assert len(example.sentence.split()) <= 50


def test_without_repairs_the_stock_is_the_fits_own_prediction(example, bridges):
    """`predict` takes the ten years in one step with the mean wear, so the two agree to 2% of the stock."""
    predicted = bridges.predict("stock", time=10).set_index("state")
    for grade in GRADES:
        (row,) = rows(example, "stock", policy="none", year=10, state=grade)
        assert row["mean"] == pytest.approx(predicted.loc[grade, "mean"], abs=0.02 * 240)
        assert row["sd"] == pytest.approx(predicted.loc[grade, "sd"], rel=0.2)


def test_wear_multiplies_the_yearly_rate_by_its_power_of_the_years_in_the_grade_for_ten_years(bridges):
    worn = bridges.with_draws({"wear_power": (("state",), np.full((bridges.size, 4), 0.5))})
    inputs = studyfile.read("bridge-programme", {}).inputs
    moves = moves_of(worn, assets.assets_of(inputs, worn), np.random.default_rng(1))
    rates = -np.log(moves.of_year(9)[:, :, 1:, 0, 0])
    assert np.median(rates / rates[..., :1], axis=(0, 1)) == pytest.approx(np.sqrt([1, 2, 4, 8, 16, 32]), rel=1e-4)
    assert moves.of_year(10).shape[2] == 1


def test_bands_of_pace_stand_for_many_groups_and_lengths():
    rng = np.random.default_rng(1)
    port, length, before = rng.integers(12, size=900), rng.lognormal(3, 0.6, 900).round(), rng.integers(3, size=900)
    rate = 0.08 * np.exp(rng.normal(0, 0.5, 12)[port] + 0.02 * (length - 20))
    after, grades = np.minimum(before + rng.poisson(5 * rate), 3), np.array(GRADES)
    pairs = {"before": grades[before], "after": grades[after], "interval": 5, "group": port, "length": length}
    fit = bi.fit("markov", pd.DataFrame(pairs), covariates="length", seed=1)
    ours = [row["mean"] for row in rows(assess(fit, horizon=10), "stock", policy="none", year=10)]
    assert ours == pytest.approx(fit.predict("stock", time=10)["mean"].tolist(), abs=0.01 * 900)


def test_the_least_budget_keeps_the_limit_and_a_tenth_less_does_not(steady):
    keys = {"horizon": 12, "target": {"poor_share": "15%"}}
    (least,) = rows(assess(steady, **keys), "least_budget")
    assert least["at"]["from_year"] == 10
    enough, short = (assess(steady, budget=share * least["mean"], **keys) for share in (1, 0.9))
    assert mean(enough, "probability_within_limit", policy=least["at"]["policy"]) >= 0.9
    assert max(row["mean"] for row in rows(short, "probability_within_limit")) < 0.9


def test_a_limit_that_no_budget_keeps_has_no_least_budget(steady):
    result = assess(steady, target={"poor_share": "0.1%", "from_year": 1}, costs={"by_grade": {"II": None}})
    assert mean(result, "least_budget") is None
    assert found(result.remarks, "limit_out_of_reach").values["floor"] > 0.001


@pytest.mark.parametrize(("early", "grade"), [(2, "II"), (11, "III")])
def test_with_ample_money_best_spends_what_repair_timing_does(steady, early, grade):
    by_grade, stock = {"II": early, "III": 12}, {"I": 100, "II": 60, "III": 30, "IV": 10}
    costs = {"planned": 12, "by_grade": by_grade, "failure": 200, "discount_rate": 0.04}
    timing = {"study": "repair-timing", "deterioration": {"fit": steady}, "costs": costs, "stock": {"grades": stock}}
    peer = bi.assess(timing, inspection={"interval": 1})
    assert grade in rows(peer, "least_yearly_cost")[0]["at"]["policy"].split()
    listed = pd.DataFrame({"grade": stock.keys(), "count": stock.values()})
    ours = assess(steady, assets={"file": listed}, costs={"by_grade": by_grade | {"IV": 200}}, budget=1e4, horizon=12)
    assert mean(ours, "spending", policy="best", year=1) == pytest.approx(mean(peer, "budget", year=0))
    later = [row for row in rows(ours, "spending", policy="best") if row["at"]["year"] > 1]
    error = sum(row["sd"] for row in later) / 1000**0.5
    expected = sum(mean(peer, "budget", year=year) for year in range(1, 12))
    assert sum(row["mean"] for row in later) == pytest.approx(expected, abs=3 * error)


def test_the_repairs_that_the_fit_learnt_are_switched_off():
    result = assess(fit_of(SEEN | {("III", "I"): 60}), horizon=5)
    poor = [
        each.draws for each in result.findings.estimates if each.name == "poor_share" and each.at["policy"] == "none"
    ]
    assert (np.diff(poor, axis=0) >= 0).all()


def test_a_japanese_list_gives_a_workbook_of_repairs_in_order_and_text_stays_text(steady, tmp_path):
    listed = "橋梁名,判定区分,橋長(m),幅員(m),重要度\n小橋,Ⅲ,5,2,1\n=1+1,Ⅲ,10,5,9\n新橋,Ⅰ,10,4,1\n古橋,Ⅳ,100,10,1\n"
    (tmp_path / "list.csv").write_bytes(listed.encode("cp932"))
    costs = {"per": "㎡", "by_grade": {"II": "3万円", "III": "12万円", "IV": "400万円"}}
    result = assess(steady, assets={"file": tmp_path / "list.csv"}, costs=costs, budget="400万円")
    result.export(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    jobs = [row for row in book["Repairs"].iter_rows() if isinstance(row[0].value, int)]
    expected = [(1, "=1+1", 4e6), (2, "=1+1", 2e6), (2, "小橋", 1.2e6)]
    assert [(row[0].value, row[1].value, row[6].value) for row in jobs][:3] == expected
    assert jobs[0][1].data_type == "s"
    assert len({row[-1].value for row in jobs[:3]}) == 3
    assert found(result.remarks, "several_years").values["count"] == 2


def test_a_worst_asset_that_waits_is_a_warning(steady):
    result = assess(steady, budget=40, worst_first=True)
    assert found(result.warnings, "worst_waits").values["count"] == 8
    assert len(result.findings.lists[1].frame) == 68


def test_the_command_writes_the_report_and_json(cli, steady, tmp_path):
    steady.save(tmp_path / "fit.nc")
    (tmp_path / "list.csv").write_text("asset,grade,area\n<b>A</b>,III,100\nB,II,50\n")
    keys = ["deterioration.fit=fit.nc", "assets.file=list.csv", "horizon=1", "budget=¥20,000,000"]
    found = cli("assess", "bridge-programme", *(f"--set={key}" for key in keys), "-o", "plan.html", "--json").json
    assert {"spending", "stock", "backlog", "present_cost", "least_budget"} <= {row["name"] for row in found["rows"]}
    assert "&lt;b&gt;A" in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_a_budget_in_another_unit_than_the_costs_is_in_the_headline(steady):
    assert found(assess(steady, budget=1e8).warnings, "implausible").in_headline


@pytest.mark.parametrize(
    ("keys", "code", "key"),
    [
        ({"costs": {"by_grade": {"I": 1}}}, "repair_when_new", "costs.by_grade"),
        ({"costs": {"by_grade": {"IV": None}}}, "no_cost", "costs.by_grade"),
        ({"costs": {"by_grade": {"V": 1}}}, "unknown", "costs.by_grade"),
        ({"costs": {"restores": {"III": "III"}}}, "restores_nothing", "costs.restores.III"),
        ({"costs": {"restores": {"III": "new"}}}, "unknown", "costs.restores.III"),
        ({"costs": {"per": "m2"}}, "missing_key", "assets.file"),
        ({"costs": {"per": None}}, "missing_key", "costs.per"),
        ({"deterioration": {"poor_grade": "Ⅰ"}}, "poor_when_new", "deterioration.poor_grade"),
        ({"budget": 0}, "bad_value", "budget"),
        ({"budget": "$1M"}, "amount_in_doubt", "costs.by_grade.II"),
        ({"horizon": 101}, "bad_value", "horizon"),
        ({"assets": {"sheet": "list"}}, "bad_value", "assets"),
    ],
)
def test_a_bad_key_is_named(steady, keys, code, key):
    with refused(code, key=key):
        assess(steady, **keys)


@pytest.mark.parametrize("keys", [{"target": {"from_year": 3}}, {"first_budgets": [1, 2, 3]}])
def test_years_beyond_the_horizon_are_refused(steady, keys):
    with refused("bad_value"):
        assess(steady, **keys)


@pytest.mark.parametrize(
    ("lines", "code", "place"),
    [
        ("asset,grade,area\nA,I,5\nA,II,5", "duplicate", {"row": 3, "column": "asset"}),
        ("asset,grade,area\nA,I,5\nB,V,5", "unknown_grade", {"row": 3, "column": "grade"}),
        ("asset,grade,area,age\nA,I,5,3\nB,,5,3", "no_start", {"row": 3, "column": "grade"}),
        ("asset,grade,area\nA,I,5\nB,I,", "not_positive", {"row": 3, "column": "area"}),
        ("asset,grade,area,importance\nA,I,5,1\nB,I,5,", "not_positive", {"row": 3, "column": "importance"}),
        ("asset,grade,area (sq ft)\nA,I,5", "size_unit", {"column": "area (sq ft)"}),
        ("asset,grade,length\nA,I,5", "no_size", {}),
        (f"grade,count,area\nI,{assets.MOST_ASSETS + 1},5", "stock_size", {}),
    ],
)
def test_a_bad_list_is_refused_at_its_cell(steady, tmp_path, lines, code, place):
    (tmp_path / "list.csv").write_text(lines + "\n")
    with refused(code, **place):
        assess(steady, assets={"file": tmp_path / "list.csv"}, costs={"per": "m2"})


def test_the_fit_must_bear_a_life_to_the_poor_grade():
    never_worst = fit_of({pair: count for pair, count in SEEN.items() if pair[1] != "IV"})
    with refused("no_life", grade="III", end_key="poor_grade"):
        assess(never_worst, deterioration={"poor_grade": "IV"})
    assert found(assess(never_worst).warnings, "unobserved")
    once = pd.DataFrame({"age": [5, 20, 40, 60] * 9, "state": GRADES * 9})
    with refused("no_life"):
        assess(bi.fit("markov", once, states=GRADES, seed=1))


@pytest.mark.parametrize("budget", ["1万円/年", "年間1万円", "¥10k per year"])
def test_a_budget_may_say_that_it_is_yearly(steady, budget):
    stock = pd.DataFrame({"grade": ["IV"] * 300})
    result = assess(steady, budget=budget, assets={"file": stock}, costs={"currency": "JPY"})
    assert rows(result, "spending", policy="corrective", year=1)[0]["mean"] == pytest.approx(10_000)
