"""A pace that differs by year, and forecasts of grades. Records are simulated year by year."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import bayesinfra as bi
from bayesinfra.deterioration.markov import generators
from bayesinfra.deterioration.markov.pace import Calendar, Pace, windows
from bayesinfra.records.table import Records
from tests.findings import found, refused

pytestmark = pytest.mark.long
GRADES = np.array(list("dcba"))
FIXTURE = Path(__file__).parents[1] / "fixtures/seawall-grades-simulated-format1.nc"


def panel(paces, assets=300, repair=0.0):
    """Yearly inspections from 2000. Moves come at 0.06 times each year's pace; `repair` is the chance of b to d."""
    rng, later = np.random.default_rng(1), np.random.default_rng(2)
    states = [rng.integers(0, 3, assets)]
    for pace in paces:
        mended = (states[-1] == 2) & (rng.random(assets) < repair)
        since_repair = later.poisson(0.06 * pace * later.random(assets))
        states.append(np.where(mended, since_repair, np.minimum(states[-1] + rng.poisson(0.06 * pace, assets), 3)))
    names, years = np.meshgrid([f"W{each:03}" for each in range(assets)], 2000 + np.arange(len(states)))
    return pd.DataFrame({"asset": names.ravel(), "time": years.ravel(), "state": GRADES[np.ravel(states)]})


def cautioned(fit, repairs="recorded", rating="open"):
    return {each.code for each in fit.outlook().cautions(fit.records, {"repairs": [repairs], "rating": [rating]})}


def totals(frame):
    return frame.query("name == 'total'").set_index("state")


@pytest.fixture(scope="module")
def steady():
    return bi.fit("markov", panel([0.4] * 6 + [2.0] * 6), pace="steady")


@pytest.fixture(scope="module")
def yearly(steady):
    return steady.refit(pace="yearly")


@pytest.fixture(scope="module")
def mended():
    return bi.fit("markov", panel([1.0] * 12, repair=0.1), pace="steady")


def test_a_check_sees_the_years_differ_only_where_they_do(steady, yearly, mended):
    assert {"pace": "yearly"} in [note.remedy for note in steady.warnings if note.code == "misfit"]
    assert [note.remedy for note in steady.warnings if note.in_headline] == [{"pace": "yearly"}]
    assert "misfit" not in {note.code for fit in (yearly, mended) for note in fit.warnings}


def test_the_statement_holds(yearly, holds_to_its_statement):
    assert yearly.diagnostics.ok
    holds_to_its_statement(yearly)


def test_predictions_carry_the_pace_that_has_come_to_stay(steady, yearly):
    def leaving(fit):
        row = fit.predict("state_probability", time=5).iloc[0]
        return -np.log(row[["upper", "median", "lower"]].to_numpy(float)) / 5

    (_, _, old_high), (low, middle, high) = leaving(steady), leaving(yearly)
    assert old_high < 0.09 < middle and low < 0.12 < high
    assert yearly.draws("rate").mean() == pytest.approx(0.06 * 1.2, rel=0.15)
    coming = generators(yearly)[1][:, [0, 1, 2], [1, 2, 3]]
    assert np.log(coming).std(axis=0).min() > 3 * np.log(yearly.draws("rate")).std(axis=0).max()
    assert yearly.predict("remaining_life", start="d")["mean"].item() == pytest.approx((1 / coming).sum(axis=1).mean())


def test_the_waves_and_the_years_to_come_are_noise_plus_a_walk():
    """Against the covariance of differences between years, written out directly."""
    calendar, rng, noise, drift = (
        Calendar(2000, 2006, np.array([[2000, 2006]]), np.ones(1)),
        np.random.default_rng(2),
        0.4,
        0.3,
    )
    heights = rng.normal(size=(40_000, 16)) * np.sqrt(noise**2 + drift**2 * calendar.waves()[1])
    drawn = {"move_wave": heights[..., None], "year_sd": noise, "drift_sd": drift, "pace_shared": 0.5}

    class Prior:
        def draws(self, name, most):
            return drawn[name] * np.ones(1 if name == "move_wave" else len(heights))

        def rng(self, purpose):
            return rng

    logs, years = Pace.of(Prior(), calendar, None).logs[:, :10, 0], np.arange(1, 10)
    expected = noise**2 * (1 + np.eye(9)) + drift**2 * np.minimum.outer(years, years)
    np.testing.assert_allclose(np.cov((logs[:, 1:] - logs[:, :1]).T), expected, rtol=0.05)


def test_a_window_is_the_nearest_whole_years():
    found = windows(np.array([2000, 2000.7, 2000.6, np.nan]), np.array([1, 2, 0.2, 5]))
    assert found.tolist() == [[2000, 2001], [2001, 2003], [2000, 2001], [0, 0]]


def test_an_old_fit_stays_steady_until_it_is_refitted():
    old = bi.load(FIXTURE)
    assert (old.spec.options.pace, old.spec.reconfigured(old, {}).options.pace) == ("steady", "yearly")
    assert old.forecast(pd.DataFrame({"asset": ["W001"]}), time=5)["mean"][:4].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("rows", "at", "start", "years"),
    [
        ({"state": ["c"]}, {"time": 7}, 1, 7),
        ({"asset": ["new"], "time": [2010], "state": ["c"]}, {"time": 7}, 1, 9),
        ({"asset": ["new"], "time": [2015], "state": ["c"]}, {"time": 2020}, 1, 5),
        ({"before": ["b"], "interval": [3]}, {}, 2, 3),
        ({"age": [20]}, {}, 0, 20),
        ({"age": [20]}, {"time": 5}, 0, 25),
        ({"built": [2005], "time": [2030]}, {}, 0, 25),
        ({"asset": ["W007"], "time": [2016]}, {}, None, 4),
        ({"asset": ["W007"]}, {"time": 6}, None, 6),
    ],
)
def test_each_form_of_row_is_forecast_from_its_own_start(steady, rows, at, start, years):
    if start is None:
        start = list(GRADES).index(steady.records.query("asset == 'W007' and time == 2012")["state"].item())
    expected = linalg.expm(years * generators(steady)[1])[:, start].mean(axis=0)
    assert steady.forecast(pd.DataFrame(rows), **at)["mean"][:4].tolist() == pytest.approx(expected, abs=1e-9)


def test_with_the_same_luck_in_the_years_to_come_a_forecast_is_the_prediction(yearly):
    outlook, at = yearly.outlook(), {"time": [5], "repairs": ["none"], "rating": ["fixed"]}
    outcome = outlook.outcome(yearly, outlook.clean(Records(pd.DataFrame({"state": ["c"]})), at).frame, at)
    rng, luck = yearly.rng("pace"), {}
    for name, years in (("level", ()), ("drift", (10,)), ("noise", (10,))):
        luck[f"coming_{name}_common"] = rng.normal(size=(yearly.size, *years))
        luck[f"coming_{name}"] = rng.normal(size=(yearly.size, *years, 3))
    predicted = yearly.predict("state_probability", time=5, start="c")["mean"].tolist()
    assert replace(outcome, given=luck).expected()[:, 0].mean(axis=0) == pytest.approx(predicted, abs=1e-9)


def test_the_total_carries_the_pace_that_all_assets_share(yearly):
    stock = yearly.predict("stock", time=5)
    found = totals(yearly.forecast(yearly.records.query("time == 2012")[["asset"]], time=5, rating="fixed"))
    assert found["sd"].tolist() == pytest.approx(stock["sd"].tolist(), rel=0.15)
    many = totals(yearly.forecast(pd.DataFrame({"state": ["d"], "count": [10_000]}), time=5))
    assert many.loc["d", "sd"] > 10 * np.sqrt(10_000 / 4)


def test_quiet_years_do_not_rule_out_a_change_in_the_way_of_rating(yearly):
    """With a fitted drift of 0.1 and a fresh one of 0.5, the walk to come has the variance 0.25 a year."""
    outlook, at = yearly.outlook(), {"time": [10], "repairs": ["recorded"], "rating": ["open"]}
    outcome = outlook.outcome(yearly, outlook.clean(Records(pd.DataFrame({"state": ["d"]})), at).frame, at)
    drawn = {"drift_sd": 0.1, "rating_drift_sd": 0.5, "pace_shared": 0.3}
    added = replace(outcome, given={name: np.full(yearly.size, each) for name, each in drawn.items()}).value(
        "rating_change"
    )
    # A variance of 4,000 draws has a standard error of 2.2%, and a correlation one of 0.015.
    assert added.var(axis=0)[:, 0] == pytest.approx(
        [0.24 * year + (0.1 * year) ** 2 for year in range(1, 11)], rel=0.07
    )
    assert np.corrcoef(added[:, -1].T)[0, 1] == pytest.approx(0.3, abs=0.045)


def test_a_forecast_allows_for_that_change_unless_told_not_to(yearly, steady):
    rows = pd.DataFrame({"state": ["d"], "count": [10_000]})
    usual, fixed = (yearly.forecast(rows, time=5, **at) for at in ({}, {"rating": "fixed"}))
    assert totals(usual).loc["d", "sd"] > totals(fixed).loc["d", "sd"]
    assert ["rating" in each for each in (cautioned(yearly), cautioned(yearly, rating="fixed"), cautioned(steady))] == [
        True,
        False,
        False,
    ]


def test_the_life_at_the_recorded_pace_is_the_sum_of_the_mean_stays(yearly):
    start, end, life = map(found(yearly.remarks, "pace").values.get, ("start", "end", "median"))
    stays = 1 / yearly.draws("rate")[:, "dcba".index(start) : "dcba".index(end)]
    assert float(life) == pytest.approx(np.median(stays.sum(axis=1)), rel=0.01)


def test_a_forecast_holds_repairs_as_recorded_unless_told_not_to(mended):
    rows = pd.DataFrame({"state": ["b"], "count": [1000]})
    usual, without = (mended.forecast(rows, time=1, **at) for at in ({}, {"repairs": "none"}))
    assert totals(usual).loc["d", "lower"] < 100 < totals(usual).loc["d", "upper"] < 150
    assert totals(without).loc["d", "upper"] == 0
    assert ["repairs" in cautioned(mended, each) for each in ("recorded", "none")] == [True, False]


@pytest.mark.parametrize(
    ("rows", "at", "code"),
    [
        ({"state": ["e"]}, {"time": 5}, "unknown_grade"),
        ({"asset": ["nowhere"]}, {"time": 5}, "no_start"),
        ({"state": ["d"]}, {}, "no_time"),
        ({"asset": ["W001"], "time": [2005]}, {}, "backwards"),
        ({"state": ["d"]}, {"time": 5000}, "too_far"),
        ({"state": ["d"]}, {"time": [5, 10]}, "one_time"),
        ({"state": ["d"]}, {"time": 5, "repairs": "all"}, "unknown"),
    ],
)
def test_a_row_that_cannot_be_forecast_is_refused(steady, rows, at, code):
    with refused(code):
        steady.forecast(pd.DataFrame(rows), **at)


def test_repairs_that_the_fit_left_out_are_forecast_at_their_counted_rate(mended):
    omitted = mended.refit(repairs="omit")
    repaired = totals(omitted.forecast(pd.DataFrame({"state": ["b"], "count": [1000]}), time=1)).loc["d"]
    assert repaired["lower"] < 100 < repaired["upper"] < 150


def test_a_backtest_judges_the_later_stock_by_the_earlier_records(steady):
    found = steady.backtest(start=2006, time=[3, 6])
    for ahead, rows in found.groupby("ahead"):
        counts = steady.records[steady.records["time"] == 2006 + ahead]["state"].value_counts()
        assert rows["observed"].tolist() == counts[GRADES].tolist()
    # Six slow years know nothing of the quick ones.
    assert (found["time"].tolist(), found.query("state == 'a'")["held"].tolist()) == ([2006] * 8, [False, False])


def test_the_statement_holds_with_a_common_rate_groups_and_a_few_rounds(holds_to_its_statement):
    records = panel([1.0] * 10, 120).query("time % 5 == 0").assign(group=lambda rows: rows["asset"].str[-1] < "5")
    aged = pd.DataFrame({"age": [5, 20], "state": ["d", "b"], "group": True})
    fit = bi.fit("markov", [records, aged], common_rate=True)
    assert fit.diagnostics.ok
    holds_to_its_statement(fit)
