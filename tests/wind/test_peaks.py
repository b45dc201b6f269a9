import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesinfra as bi
from bayesinfra import InputError
from bayesinfra.export import recipe
from bayesinfra.records.table import Records
from bayesinfra.wind.peaks.report import level_on_a_grid
from tests.findings import found, refused, warned

pytestmark = pytest.mark.filterwarnings("ignore::bayesinfra.FitWarning")
WIND = "wind speed (m/s)"


@pytest.fixture(scope="module")
def simulated():
    """Twelve years of calm days with 60 three-day storms over 15, and their peaks."""
    rng = np.random.default_rng(3)
    days = pd.date_range("2001", "2012-12-31")
    values, peaks = rng.uniform(0, 14, len(days)), stats.genpareto(0.1, 15, 2).rvs(60, rng)
    when = 10 * rng.choice(len(days) // 10, 60, replace=False)
    for day, share in enumerate((0.6, 1, 0.3)):
        values[when + day] = 15 + share * (peaks - 15)
    return pd.DataFrame({"time": days, WIND: values}), pd.Series(peaks, days[when + 1])


@pytest.fixture(scope="module")
def fit(simulated):
    return bi.fit("peaks", simulated[0], threshold=15)


def storm(time, speed):
    return pd.DataFrame({"time": [time], WIND: [speed]})


def test_the_posterior_matches_a_grid(fit, simulated):
    excess = simulated[1].to_numpy() - 15
    scale, shape = np.meshgrid(np.geomspace(0.7, 6, 200), np.linspace(-0.6, 1, 200))
    log_density = stats.genpareto.logpdf(excess[:, None, None], shape, 0, scale).sum(axis=0)
    weights = np.exp(log_density + stats.norm.logpdf(shape, 0, 0.5) + stats.norm.logpdf(np.log(scale), 0, 10))
    for name, values in {"scale": scale, "shape": shape}.items():
        mean = np.average(values, weights=weights)
        sd = np.sqrt(np.average((values - mean) ** 2, weights=weights))
        assert fit.draws(name).mean() == pytest.approx(mean, abs=0.1 * sd)
        assert fit.draws(name).std() == pytest.approx(sd, rel=0.08)
    assert (fit.draws("rate").mean(), fit.draws("rate").std()) == pytest.approx((5, np.sqrt(60) / 12), abs=0.06)
    assert next(each.values["share"] for each in fit.sensitivity if each.values["prior"] == "shape") == pytest.approx(
        (sd / 0.5) ** 2, rel=0.15
    )
    assert fit.diagnostics.ok and fit.count == 60 and all(check.passed for check in fit.checks)


def test_the_prior_leaves_a_heavy_tail_to_the_storms():
    """Thirty storms at the quantiles of a very heavy tail. Their own 50-year level is well inside the interval."""
    peaks = stats.genpareto(0.7, 15, 1).ppf((np.arange(30) + 0.5) / 30)
    shape, _, scale = stats.genpareto.fit(peaks - 15, floc=0)
    heavy = bi.fit("peaks", pd.DataFrame({WIND: peaks}), threshold=15, years="10")
    found = heavy.predict("return_level", interval=0.6).iloc[0]
    assert found["lower"] < stats.genpareto(shape, 15, scale).isf(-np.log(0.98) / 3) < found["upper"]


def test_it_holds_to_its_statement(fit, holds_to_its_statement):
    holds_to_its_statement(fit)


def test_predictions_follow_from_the_rate_and_the_sizes(fit):
    law, rate = stats.genpareto(fit.draws("shape"), 15, fit.draws("scale")), fit.draws("rate")
    level = law.isf(-np.log(0.98) / rate)
    assert fit.predict("return_level")["median"].item() == pytest.approx(np.median(level))
    chance = fit.predict("exceedance", speed=28, life=30)["mean"].item()
    assert chance == pytest.approx(np.mean(1 - np.exp(-30 * rate * law.sf(28))))
    design = fit.predict("design_level")["mean"].item()
    assert np.mean(1 - np.exp(-rate * law.sf(design))) == pytest.approx(0.02)
    ends = [0.05, 0.5, 0.95]
    assert np.quantile(level_on_a_grid(fit, fit.prepared), ends) == pytest.approx(np.quantile(level, ends), rel=0.04)
    with warned("below_threshold", level=10):
        fit.predict("exceedance", speed=10)
    assert found(fit.warnings, "extrapolation", option="threshold")


def test_a_gap_is_not_calm_time(simulated):
    rows, peaks = simulated
    lost = bi.fit("peaks", rows[~rows["time"].between("2003-07-01", "2007-06-30")], threshold=15)
    assert lost.prepared.series.years == pytest.approx(8, abs=0.01)
    assert lost.count == len(peaks) - peaks.index.to_series().between("2003-07-01", "2007-06-30").sum()


def test_separation_zero_takes_every_value_and_a_threshold_may_have_a_unit(fit):
    every = fit.refit(separation=0, threshold="54 km/h")
    assert every.count == 180 and every.prepared.threshold == pytest.approx(15)


@pytest.mark.parametrize(("years", "fault"), [([2006], "bunching"), (range(2008, 2013), "drift")])
def test_storms_that_do_not_come_steadily_are_warned_of(simulated, years, fault):
    rows = simulated[0].copy()
    more = rows["time"].dt.year.isin(years) & (rows.index % 10 == 6)
    rows.loc[more, WIND] = 15 + np.random.default_rng(0).exponential(2, more.sum())
    assert found(bi.fit("peaks", rows, threshold=15).warnings, "misfit", fault=fault)


def test_an_update_in_the_middle_of_a_storm_is_exact(simulated):
    rows, peaks = simulated
    cut = rows["time"] < peaks.index.sort_values()[40]
    first = bi.fit("peaks", rows[cut])
    assert first.count >= 4 * first.prepared.series.years > first.count - 2
    updated, whole = first.update(rows[~cut]), bi.fit("peaks", rows)
    threshold = updated.prepared.threshold
    assert threshold != first.prepared.threshold
    assert updated.count == (peaks > threshold).sum()
    np.testing.assert_array_equal(updated.draws("scale"), whole.draws("scale"))
    assert tomllib.loads(recipe.model_file(updated))["options"] == {}
    assert updated.retract(1).prepared.threshold == first.prepared.threshold


def test_one_storm_is_added_on_the_day_and_its_rarity_told(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    updated = bi.load(tmp_path / "fit.nc").update(storm("2013-01-05", 45.0))
    rate = np.mean(fit.draws("rate") * stats.genpareto(fit.draws("shape"), 15, fit.draws("scale")).sf(45))
    surprise = updated.ledger.steps[-1].surprise
    told = surprise.values["wait"]
    assert updated.count == 61 and not surprise.passed and told == pytest.approx(1 / rate, rel=1e-6)
    assert fit.update(storm("2013-01-05", 16.0)).ledger.steps[-1].surprise.passed
    assert fit.update(storm("2013-01-05", 3.0)).ledger.steps[-1].surprise.values["storms"] == 0


def test_a_list_with_its_years_is_the_series(fit, simulated):
    rows = simulated[1].rename(WIND).rename_axis("time").reset_index()
    for listed, years in [(rows, "2001-2012"), (rows, 12), (rows[[WIND]], 12)]:
        found = bi.fit("peaks", listed, years=years, threshold=15)
        assert found.prepared.series.years == 12
        assert sorted(found.data.observed["excess"]) == pytest.approx(sorted(fit.data.observed["excess"]))
    later = bi.fit("peaks", rows, years=12, threshold=15).update(storm("2014-07-02", 20.0))
    assert (later.count, later.prepared.series.years) == (61, pytest.approx(13.5, abs=0.01))
    assert "seems to lack storms" in later.answer.sentence
    between = pd.DataFrame({"time": pd.date_range("2013-02", periods=6, freq="2MS"), WIND: np.arange(16.0, 22)})
    assert "incomplete_years" not in [note.code for note in later.update(between).warnings]
    with refused("not_a_series"):
        bi.fit("peaks", rows)
    with refused("before_years", column="time", years="2005-2012"):
        bi.fit("peaks", rows, years="2005-2012")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": 40}, "at least 5 storms.*0 pass 40 m/s"),
        ({"threshold": "3 mm"}, "option 'threshold'"),
        ({"years": "many"}, "option 'years'"),
        ({"years": 12, "since": 2005}, "cut a series"),
    ],
)
def test_what_cannot_be_fitted_is_refused(simulated, options, message):
    with pytest.raises(InputError, match=message):
        bi.fit("peaks", simulated[0], **options)


def test_stations_are_not_mixed_and_thin_records_are_told(simulated):
    rows = simulated[0]
    with refused("several_stations", count=2):
        bi.fit("peaks", pd.concat([rows.assign(station="A"), rows.assign(station="B")]))
    assert "Do not design on this" in bi.fit("peaks", rows[:1000], threshold=15).answer.sentence
    summers = rows[rows["time"].dt.month.between(4, 9)]
    assert "seasons" in [note.code for note in bi.fit("peaks", summers, threshold=15).warnings]
    season = bi.fit("peaks", rows, threshold=15, season="4-9")
    assert season.prepared.series.years == pytest.approx(12) and "seasons" not in [n.code for n in season.warnings]


def test_forecast_backtest_and_report(fit, simulated, tmp_path):
    law, rate = stats.genpareto(fit.draws("shape"), 15, fit.draws("scale")), fit.draws("rate")
    row = fit.forecast(pd.DataFrame({"year": [2013]})).iloc[0]
    assert [np.exp(-rate * law.sf(row[end])).mean() for end in ("lower", "upper")] == pytest.approx(
        [0.05, 0.95], abs=0.015
    )
    peaks = simulated[1]
    assert fit.backtest()["observed"].tolist() == pytest.approx(peaks.groupby(peaks.index.year).max()[-6:].tolist())
    fit.report(tmp_path / "peaks.html")
    assert "How the answer moves with the threshold" in (tmp_path / "peaks.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("file", "given", "count", "scale", "shape"),
    [
        ("coles_rain.csv", {"threshold": 30, "separation": 0, "columns": {"value": "rain_mm"}}, 152, 7.44, 0.184),
        ("jma_rain_sakata", {"threshold": 50, "separation": 0}, 255, 19.09, 0.163),
        ("waves_41009.txt.gz", {"threshold": 4}, 33, 0.452, 0.592),
    ],
)
def test_public_records_give_their_listed_values(shared, file, given, count, scale, shape):
    found = bi.fit("peaks", shared / "extremes" / file, **given)
    best = found.spec.reference(Records(found.records, dict(found.units)), {})[0].frame.iloc[0]
    assert (found.count, best["scale"], best["shape"]) == pytest.approx((count, scale, shape), rel=0.01)
    # The shape's standard error is (1 + shape)/√n; a normal prior about zero shrinks it by the ratio of precisions.
    shrunk = shape / (1 + (1 + shape) ** 2 / count / 0.5**2)
    assert shrunk - 0.03 < np.median(found.draws("shape")) < shape + 0.03
