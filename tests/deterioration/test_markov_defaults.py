"""Repairs, wear and single inspections, with no option set. All records are made up."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import bayesinfra as bi
from bayesinfra.deterioration.markov import Rates
from tests.findings import found, refused

pytestmark = pytest.mark.long
GRADES = np.array(list("dcba"))
RATES, LIFE = np.array([0.1, 0.125, 0.08]), 30.5


def generator(pace=1.0):
    """With repairs to new from c, b and a."""
    matrix = np.diag(pace * RATES, 1)
    matrix[1:, 0] = 0.03, 0.1, 0.2
    return matrix - np.diag(matrix.sum(axis=1))


def pairs(pace=1.0):
    """What 500 assets in each grade are found in five years later, on average."""
    counts = (500 * linalg.expm(5 * generator(pace))).round()
    rows = [(GRADES[start], GRADES[end], 5, count) for (start, end), count in np.ndenumerate(counts)]
    return pd.DataFrame(rows, columns=["before", "after", "interval", "count"])


@pytest.fixture(scope="module")
def coated():
    return bi.fit("markov", pd.concat([pairs().assign(bare=0), pairs(2).assign(bare=1)]), covariates="bare")


@pytest.fixture(scope="module")
def ageing():
    """Weibull stays of shape 2, whose hazard grows in proportion to the years in the grade; and the stock in 2020."""
    rng = np.random.default_rng(1)
    built = rng.integers(2000, 2011, 1200)
    moves = built[:, None] + 14 * rng.weibull(2, (len(built), 3)).cumsum(axis=1)
    asset, year = np.nonzero(built[:, None] <= np.arange(2000, 2013))
    state = GRADES[(moves[asset] <= 2000 + year[:, None]).sum(axis=1)]
    return bi.fit("markov", pd.DataFrame({"asset": asset, "time": 2000 + year, "state": state})), built, moves


def test_repairs_between_inspections_do_not_lengthen_the_life():
    usual, omitted = (bi.fit("markov", pairs(), **options) for options in ({}, {"repairs": "omit"}))
    life = usual.answer_rows()[0]
    assert life["lower"] < LIFE < life["upper"] and not usual.warnings
    # These repairs are steady, which intervals of one length can hardly show.
    steady = bi.fit("markov", pairs(), priors={"repair_ordered": "Beta(1, 200)"}).answer_rows()[0]
    assert steady["median"] == pytest.approx(LIFE, abs=steady["sd"] / 2)
    assert omitted.answer_rows()[0]["lower"] > max(steady["upper"], life["median"])
    repair = usual.summary().loc["repair_rate[b, d]"]
    assert repair["lower"] < 0.1 < repair["upper"]


def test_a_covariate_quickens_decay_and_not_the_repairs(coated, holds_to_its_statement):
    ratio = coated.draws("hazard_ratio")
    assert ratio.mean() == pytest.approx(2, abs=ratio.std() / 2)
    holds_to_its_statement(coated)


def test_where_they_cannot_be_parted_the_statement_still_holds(monkeypatch, holds_to_its_statement):
    monkeypatch.setattr("bayesinfra.deterioration.markov.history.MOST_PROFILES", 1)
    fit = bi.fit("markov", pd.concat([pairs().assign(bare=0), pairs(2).assign(bare=1)]), covariates="bare")
    assert found(fit.remarks, "approximation", tied=True)
    holds_to_its_statement(fit)


def test_single_inspections_give_no_life_unless_repairs_are_ruled_out():
    counts = [(age, (200 * linalg.expm(age * generator())[0]).round()) for age in (5, 10, 20, 40, 60)]
    rows = [(age, grade, count) for age, found in counts for grade, count in zip(GRADES, found, strict=True)]
    fit = bi.fit("markov", pd.DataFrame(rows, columns=["age", "state", "count"]))
    assert "no service life" in fit.answer.sentence and found(fit.warnings, "seen_once").in_headline
    assert {row["name"] for row in fit.answer_rows()} == {"state_probability"}
    assert "mean_years" not in fit.summary()["name"].tolist()
    assert not any("end of life" in table.title for table in fit.tables())
    for quantity, at in (("remaining_life", {}), ("mean_years", {}), ("end_probability", {"time": 5})):
        with refused("no_life"):
            fit.predict(quantity, **at)
    assert fit.refit(repairs="omit").answer_rows()[0]["name"] == "remaining_life"


def test_wear_is_learnt_and_holds_to_the_statement(ageing, holds_to_its_statement):
    fit = ageing[0]
    assert fit.diagnostics.ok
    # The hazard over the year after s years is in proportion to s + ½, which is a power of 1 + s a little above 1.
    assert 0.8 < fit.draws("wear_power")[:, 0].mean() < 1.4
    holds_to_its_statement(fit)


def test_an_asset_long_in_its_grade_is_forecast_to_leave_it_sooner(ageing):
    fit, built, moves = ageing
    young, old = (int(np.flatnonzero((built == year) & (moves[:, 0] > 2012))[0]) for year in (2010, 2000))
    found = fit.forecast(pd.DataFrame({"asset": [young, old]}), time=1, rating="fixed").query("state == 'd'")
    leaving = 1 - found["mean"].to_numpy()[:2]
    true = [1 - np.exp((age**2 - (age + 1) ** 2) / 14**2) for age in (2, 12)]
    assert leaving[1] / leaving[0] == pytest.approx(true[1] / true[0], rel=0.3)


def test_years_to_come_count_by_their_rates(ageing):
    pace = Rates.of(ageing[0]).pace
    years = np.arange(2012, 2020)
    one_by_one = pace.over(np.column_stack([years, years + 1])).mean(axis=1)
    assert pace.over(np.array([[2012, 2020]]))[:, 0] == pytest.approx(one_by_one)
