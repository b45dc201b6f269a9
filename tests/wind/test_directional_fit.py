"""The directional posterior: against SciPy, on Tarumi and London, and through updates and files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesinfra as bi
from bayesinfra.engine.outcome import Outcome
from bayesinfra.store.migrate import cautions
from bayesinfra.wind import gomes_vickery
from bayesinfra.wind.directional.levels import sector_gumbels
from tests.findings import found, refused
from tests.wind.test_typhoon_factor import stations

pytestmark = pytest.mark.long


def codes(notes):
    return {note.code for note in notes}


def medians(fit, period=100):
    return fit.predict("return_level", period=period).set_index("sector")["median"]


@pytest.fixture(scope="module")
def readings():
    """Two years of independent 3-hourly winds in whole m/s, a tenth of them calm; the west is the windier."""
    rng, count = np.random.default_rng(5), 5840
    direction = rng.choice([0, 90, 180, 270], count, p=[0.1, 0.2, 0.3, 0.4])
    speed = np.maximum(np.round(np.where(direction == 270, 8, 5) * rng.weibull(2.2, count)), 1)
    calm = rng.uniform(size=count) < 0.1
    time = pd.date_range("2001-01-01", periods=count, freq="3h")
    return pd.DataFrame({"time": time, "speed": speed * ~calm, "direction": direction * ~calm})


@pytest.fixture(scope="module")
def simulated(readings):
    return bi.fit("directional", readings, sectors=4)


@pytest.fixture(scope="module")
def plain(simulated):
    return simulated.refit(method_error=False)


@pytest.fixture(scope="module")
def tarumi():
    return bi.fit("tarumi-wind")


@pytest.mark.parametrize("name", ["simulated", "plain", "tarumi"])
def test_the_statement_holds(name, request, holds_to_its_statement):
    holds_to_its_statement(request.getfixturevalue(name))


def test_the_methods_error_has_the_posterior_that_the_annual_maxima_give_it(simulated, readings):
    """By weighting draws from the priors. A reading every third hour sees a third of the hours."""
    rng, years = np.random.default_rng(1), simulated.prepared.years
    winds = readings[readings["speed"] > 0].assign(year=readings["time"].dt.year)
    maxima = [*winds.groupby(["direction", "year"])["speed"].max(), *winds.groupby("year")["speed"].max()]
    assert years["value"].tolist() == maxima
    shape, _, scale = stats.weibull_min.fit(winds["speed"][winds["direction"] == 270], floc=0)
    west = gomes_vickery.annual_gumbel(scale, shape, frequency=0.36)
    assert years["mode"].iloc[6] == pytest.approx(west.mode - west.scale * np.log(3), rel=0.01)

    site = rng.lognormal([[[0.1]], [[0.22]]], [[[0.12]], [[0.21]]], (2, 400_000, 1))
    level, spread = (site * rng.lognormal(0, [[[0.08]], [[0.3]]], (2, 400_000, 5))).repeat(2, axis=2)
    law = stats.gumbel_r(years["mode"].to_numpy() * level, years["scale"].to_numpy() * level * spread)
    weights = special.softmax(law.logpdf(maxima).sum(axis=1))
    for name, drawn in zip(("method_level", "method_spread"), site[..., 0], strict=True):
        ours = simulated.draws(name)
        assert ours.mean() == pytest.approx(weights @ drawn, abs=0.12 * ours.std())


def test_the_methods_error_widens_every_level_and_a_table_takes_it_from_the_prior(simulated, plain):
    widths = [fit.predict("return_level", period=50).eval("upper / lower") for fit in (simulated, plain)]
    assert (widths[0] > widths[1]).all()
    priors = {"method_level": "LogNormal(0.4, 0.001)", "method_spread": "LogNormal(0, 0.001)"}
    raised = bi.fit("tarumi-wind", typhoon_factor="none", priors=priors, between_readings=False)
    assert medians(raised)["SE"] == pytest.approx(20.8 * np.exp(0.4), rel=0.03)
    assert raised.caution == "With no typhoon factor, this is not for a typhoon coast."
    assert raised.answer.sentence.endswith(raised.caution)


def test_many_annual_maxima_take_over_from_the_method():
    """Thirty years in which each has one westerly storm, far beyond everyday winds."""
    rng, time = np.random.default_rng(2), pd.date_range("1981", "2010-12-31 23:00", freq="h")
    speed, direction = (4 * rng.weibull(2, len(time))).round(1), rng.choice([90, 180, 270, 360], len(time))
    storms, stormy = rng.gumbel(17, 2, 30).round(1), (time.day_of_year == 250) & (time.hour == 0)
    speed[stormy], direction[stormy] = storms, 270
    fit = bi.fit("directional", pd.DataFrame({"time": time, "speed": speed, "direction": direction}), sectors=4)
    # The storms are hourly readings, which the true peaks pass by the prior's median.
    expected = np.exp(0.15) * stats.gumbel_r.ppf(0.98, *stats.gumbel_r.fit(storms))
    assert medians(fit, 50)[["W", "all"]].tolist() == pytest.approx([expected] * 2, rel=0.06)
    assert medians(fit, 50)["E"] < 0.7 * expected


def test_next_years_strongest_wind_is_forecast_by_sector(tarumi, simulated):
    for fit, cell, index, combine in ((tarumi, "南南東", 1, np.prod), (simulated, "270", 3, np.min)):
        found = fit.forecast(pd.DataFrame({"sector": [cell, "all"]}))
        laws = stats.gumbel_r(fit.draws("annual_mode"), fit.draws("annual_scale"))
        assert found["sector"].tolist() == [cell, "all"]
        assert laws.cdf(found["upper"].iloc[0])[:, index].mean() == pytest.approx(0.95, abs=0.012)
        assert combine(laws.cdf(found["upper"].iloc[1]), axis=1).mean() == pytest.approx(0.95, abs=0.012)
    with refused("unknown_place"):
        tarumi.forecast(pd.DataFrame({"sector": ["N"]}))


def test_a_back_test_forecasts_each_later_year(simulated, readings):
    tested = simulated.backtest()
    later = readings[(readings["time"].dt.year == 2002) & (readings["speed"] > 0)]
    assert tested["sector"].tolist() == ["N", "E", "S", "W", "all"]
    assert tested["observed"].tolist() == [*later.groupby("direction")["speed"].max(), later["speed"].max()]


def test_a_refit_is_a_fresh_fit_or_is_refused(simulated, readings, tarumi):
    later = bi.fit("directional", readings, sectors=4, since="2002")
    pd.testing.assert_frame_equal(simulated.refit(since="2002").summary(), later.summary())
    bare = tarumi.refit(typhoon_factor="none")
    assert "method_level" in bare.posterior and "typhoon_factor" not in bare.posterior
    pd.testing.assert_series_equal(medians(bare.refit(typhoon_factor="published")), medians(tarumi))
    for fit, change in ((later, {"since": "2001"}), (tarumi, {"station": "Kobe"}), (bare, {"sectors": 8})):
        with pytest.raises(bi.InputError, match=r"it the files again"):
            fit.refit(**change)


def test_an_old_fit_has_no_method_error_until_it_is_refitted():
    old = bi.load(Path(__file__).parents[1] / "fixtures" / "tarumi-wind-format1.nc")
    assert not old.spec.options.method_error
    assert {"log_odds", "source_error"} <= set(old.trace["posterior"].data_vars)
    assert "method_level" in old.refit(typhoon_factor="none", draws=None, tune=None).posterior


def test_a_fitted_station_has_its_own_effect_and_independent_scatter_is_said(tarumi):
    factor = bi.fit("typhoon-factor", stations(station_sd=2.5), coefficients="weak", station_effect=True)
    station, effect = max(
        zip(factor.labels("station"), np.median(factor.draws("station_effect"), axis=0), strict=True),
        key=lambda pair: pair[1],
    )
    known, new = (bi.fit("tarumi-wind", typhoon_factor=factor, station=name) for name in (station, "elsewhere"))
    assert abs(effect) > 1
    assert medians(known)["SSE"] - medians(new)["SSE"] == pytest.approx(effect, abs=0.3)
    assert found(tarumi.remarks, "independent_scatter", period=100).values["ours"] == pytest.approx(
        medians(tarumi)["all"]
    )


def test_the_truth_is_found_and_calms_are_not_north(simulated, readings):
    summary = bi.fit("directional", readings, sectors=4, draws=6000).summary()  # an sd to within 0.5%
    assert simulated.diagnostics.ok
    assert codes(simulated.warnings) == {"short_record"}
    truths = {"weibull_scale[W]": 8, "weibull_scale[N]": 5, "weibull_shape[S]": 2.2, "frequency[N]": 0.09}
    for name, truth in (truths | {"frequency[all]": 0.9}).items():
        assert abs(summary["mean"][name] - truth) < 3 * summary["sd"][name]
    # Two years of a wind that varies by 6% a year, and a little more for the readings themselves.
    assert 0.06 / 2**0.5 < summary["sd"]["weibull_scale[W]"] / summary["mean"]["weibull_scale[W]"] < 0.05
    levels = medians(simulated)
    assert levels["all"] >= levels["W"] > levels["S"] > levels["N"]


def test_an_update_in_other_units_is_the_fit_of_everything(simulated, readings):
    first = bi.fit("directional", readings[3000:], sectors=4)
    updated = first.update(readings[:3100].assign(speed=readings["speed"] * 3.6), units={"speed": "km/h"})
    assert updated.count == len(readings)
    assert updated.history()["surprise"].iloc[-1]["passed"]
    pd.testing.assert_frame_equal(updated.summary(), simulated.summary())


def test_an_empty_sector_does_not_raise_all_unless_sectors_are_added(readings):
    rows = readings[readings["direction"] != 90]
    options = {"sectors": 4, "method_error": False}
    parent, added = (bi.fit("directional", rows, **options, together=how) for how in ("parent", "sectors"))
    assert parent.diagnostics.ok
    assert medians(parent)["all"] == pytest.approx(medians(parent)["W"], rel=0.05)
    assert [sum(note.code == "sparse_sector" for note in fit.warnings) for fit in (parent, added)] == [1, 2]


def test_a_storm_is_a_surprise_and_a_misfit(simulated):
    storm = pd.DataFrame({"time": ["2003-01-05 00:00"], "speed (m/s)": [48], "direction": ["S"]})
    assert {"surprise", "misfit", "already_exceeded"} <= codes(simulated.update(storm).warnings)


def test_a_storm_in_a_quiet_sector_cannot_hide_behind_a_rough_one(simulated):
    """The true Weibulls give a westerly of 20 m/s about once in two years, and a northerly never."""
    storm = simulated.update(pd.DataFrame({"time": ["2003-01-05 00:00"], "speed (m/s)": [20], "direction": ["N"]}))
    assert found(storm.warnings, "misfit", speed=20, sector="N", time="2003-01-05 00:00")
    assert len(found(storm.warnings, "already_exceeded", speed=20, sector="N").values["winds"]) == 1
    assert "Do not design" in storm.answer.sentence and "Do not design" not in simulated.answer.sentence


def test_a_reading_far_above_the_design_level_is_said_however_long_the_record():
    """Twelve sound years, then a northerly a quarter above the design level, yet no rarer than they allow."""
    rng, time = np.random.default_rng(4), pd.date_range("2001", "2012-12-31", freq="6h")
    direction = rng.choice([90, 180, 270, 360], len(time))
    speed = np.where(direction == 360, 1.5 * rng.weibull(1, len(time)), 14 * rng.weibull(2.5, len(time))).round(1)
    rows = pd.DataFrame({"time": time, "speed": speed.clip(0.1), "direction": direction})
    sound = bi.fit("directional", rows, sectors=4, method_error=False)
    storm = 1.25 * sound.predict("design_level", period=50, sector="N")["mean"].iloc[0]
    stormy = sound.update(pd.DataFrame({"time": ["2013-01-05"], "speed (m/s)": [storm], "direction": ["N"]}))
    assert "already_exceeded" not in codes(sound.warnings)
    assert storm < medians(stormy, 4 * 240)["N"] and "stronger winds already" in stormy.caution


def test_a_breeze_between_the_hours_in_an_empty_sector_is_no_storm(readings):
    rows = readings[readings["direction"] != 90]
    breeze = pd.DataFrame({"time": [rows["time"].iloc[10] + pd.Timedelta("10min")], "speed": 1.0, "direction": 90})
    assert "misfit" not in codes(bi.fit("directional", pd.concat([rows, breeze]), sectors=4).warnings)


def test_design_levels_have_the_stated_chance_over_all_draws(tarumi, simulated):
    def west_or_all(chances, axis):
        return chances[:, -2:].min(axis)

    for fit, combine in ((tarumi, np.prod), (simulated, west_or_all)):
        design = fit.predict("design_level", period=100).set_index("sector")["mean"]
        laws = stats.gumbel_r(fit.draws("annual_mode"), fit.draws("annual_scale"))
        assert laws.sf(design.iloc[1])[:, 1].mean() == pytest.approx(0.01)
        assert 1 - combine(laws.cdf(design["all"]), axis=1).mean() == pytest.approx(0.01, rel=1e-3)
        assert design["all"] > medians(fit)["all"]


def test_a_published_table_joins_a_record_and_a_wrong_one_is_caught(simulated):
    table = pd.DataFrame({"sector": ["W"], "frequency": [36], "c": [8], "k": [2.2], "years": [30]})
    joined = simulated.update(table)
    assert joined.diagnostics.ok
    assert "misfit" not in codes(joined.warnings)
    assert joined.summary()["sd"]["weibull_scale[W]"] < simulated.summary()["sd"]["weibull_scale[W]"] / 2
    assert {"surprise", "misfit"} <= codes(simulated.update(table.assign(c=12, k=1.4)).warnings)


def test_a_prior_that_fights_the_record_is_told_and_predicts_worse(simulated, readings):
    other = bi.fit("directional", readings, sectors=4, priors={"weibull_shape": "LogNormal(1.2, 0.005)"})
    assert "prior_dominates" in codes(other.warnings)
    assert bi.compare({"default": simulated, "other": other})["fit"][0] == "default"


def test_tarumi_applies_each_frequency_once(tarumi):
    assert tarumi.diagnostics.ok
    assert {"assumed_uncertainty", "some_sectors", "unproven"} == codes(tarumi.warnings)
    assert medians(tarumi)[:4].tolist() == pytest.approx([31.44, 43.55, 23.15, 21.99], rel=0.02)
    assert medians(bi.fit("tarumi-wind", typhoon_factor="none", method_error=False))["SE"] == pytest.approx(
        20.8, rel=0.02
    )
    as_paper = medians(bi.fit("tarumi-wind", correction="paper"))
    assert as_paper[:4].tolist() == pytest.approx([30.37, 42.06, 21.22, 20.55], rel=0.02)


def test_draws_with_a_negative_scale_are_cut_and_counted(tarumi):
    names, bearings, _, scale = sector_gumbels(tarumi)
    assert (names, bearings.tolist()) == (["SE", "SSE", "NW", "NNW"], [135, 157.5, 315, 337.5])
    assert (scale > 0).all()
    # NW: V is 23.0 with a scatter near 5, and eq. 15 fails below 0.65 × 19.8.
    assert special.ndtr(-10.1 / 4.5) < found(tarumi.remarks, "cut").values["shares"]["NW"] < 0.05


def test_the_two_speeds_come_from_one_draw(tarumi):
    scale, shape = (tarumi.draws(name)[:, 1] for name in ("weibull_scale", "weibull_shape"))
    everyday = scale * 12 ** (1 / shape)
    level = next(each.draws for each in tarumi.evaluate("return_level", {"period": 100, "sector": "SSE"}))
    assert np.corrcoef(everyday, level)[0, 1] > 0.3


def test_a_saved_fit_needs_no_other_file(tmp_path, tarumi):
    factor = bi.fit("typhoon-published")
    factor.save(tmp_path / "factor.nc")
    fit = bi.fit("tarumi-wind", typhoon_factor=tmp_path / "factor.nc", typhoons=40)
    fit.save(tmp_path / "wind.nc")
    (tmp_path / "factor.nc").unlink()
    loaded = bi.load(tmp_path / "wind.nc")
    pd.testing.assert_series_equal(medians(loaded), medians(fit))
    assert medians(loaded)["SSE"] - medians(tarumi)["SSE"] == pytest.approx(0.374 * 34, abs=1)
    assert "extrapolation" in codes(loaded.warnings)
    assert any(note.message.startswith("Typhoon factor: This is the published") for note in loaded.warnings)
    for source in (factor, "typhoon-published"):
        pd.testing.assert_series_equal(medians(bi.fit("tarumi-wind", typhoon_factor=source, typhoons=40)), medians(fit))
    loaded.report(tmp_path / "wind.html")
    assert "Wind rose" in (tmp_path / "wind.html").read_text(encoding="utf-8")


def test_a_long_period_is_an_extrapolation(tarumi):
    warned = [{w["code"] for w in tarumi.predict("return_level", period=t).attrs["warnings"]} for t in (100, 1000)]
    assert warned[1] - warned[0] == {"extrapolation"}


def test_london(shared, tmp_path):
    fit = bi.fit("directional", shared / "wind" / "london_hourly_1998_2016.csv", method_error=False)
    summary = fit.summary()
    assert fit.diagnostics.ok
    assert 0.074 / 2 < summary["sd"]["weibull_scale[all]"] < 0.074 * 2
    names = [f"weibull_{part}[{place}]" for place in ("all", "SW") for part in ("scale", "shape")]
    assert summary["mean"][names].tolist() == pytest.approx([4.550, 1.987, 5.824, 2.322], rel=0.015)
    said = " ".join(note.message for note in [*fit.warnings, *fit.remarks])
    assert all(text in said for text in ("annual maxima disagree", "around 2002", "gives 16.5 m/s"))
    assert "own annual maxima give 20.7 to 23.5 m/s" in fit.answer.sentence
    assert "stuck_vane" not in codes(fit.warnings)
    fit = fit.refit(method_error=True, between_readings=False)
    assert medians(fit, 50)["all"] == pytest.approx(20.4, rel=0.05)
    assert "Do not design" not in fit.answer.sentence
    fit.report(tmp_path / "london.html")
    assert "beside the annual maxima" in (tmp_path / "london.html").read_text(encoding="utf-8")


def test_one_month_says_what_it_cannot_know(shared):
    fit = bi.fit("directional", shared / "wind" / "jma_hourly_naha.csv")
    assert fit.diagnostics.ok
    assert {"short_record", "sparse_sector"} <= codes(fit.warnings)
    assert "miss whole seasons" in fit.answer.sentence
    assert fit.summary()["sd"]["weibull_scale[all]"] > 0.15 * 4


def test_a_reading_off_the_anemometers_scale_is_a_bound(readings, holds_to_its_statement):
    """Taken as written, the stopped readings would narrow the west's Weibull and pull its annual maxima down."""
    stopped = readings.assign(speed=np.where(readings["speed"] > 10, ">11", readings["speed"].astype(str)))
    fit = bi.fit("directional", stopped, sectors=4)
    west = readings["speed"][readings["direction"] == 270].to_numpy()
    classes = np.where(west == 1, 0, np.minimum(west, 11) - 0.5), np.where(west > 10, np.inf, west + 0.5)
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.interval_censored(*classes), 2, floc=0, scale=8)
    assert np.exp(fit.prepared.parents.estimate[3, :2]) == pytest.approx([scale, shape], rel=2e-3)
    assert (west > 10).mean() > 0.1 and "lower_bound" not in codes(fit.warnings) and fit.diagnostics.ok
    years, law = fit.prepared.years, own_maxima(fit)
    assert years["is_bound"][years["place"] >= 3].all()
    expected = np.where(years["is_bound"], law.logsf(years["value"]), law.logpdf(years["value"]))
    assert Outcome.own(fit, "annual_maximum").score() == pytest.approx(expected, abs=1e-6)
    holds_to_its_statement(fit)


def own_maxima(fit):
    years = fit.prepared.years
    level, spread = (
        fit.draws(f"method_{k}")[:, None] * fit.draws(f"sector_{k}")[:, years["place"]] for k in ("level", "spread")
    )
    return stats.gumbel_r(years["mode"].to_numpy() * level, years["scale"].to_numpy() * level * spread)


def test_a_part_year_counts_by_its_coverage(readings):
    """The second year stops after 146 days. Its storm counts; its calm sectors say only that they stayed under."""
    rows = readings[: 8 * (365 + 146)].copy()
    rows.loc[rows.index[-1], ["speed", "direction"]] = 24, 270
    fit = bi.fit("directional", rows, sectors=4)
    years, law = fit.prepared.years, own_maxima(fit)
    assert years["coverage"].tolist() == pytest.approx([1, 0.4] * 5) and years["value"].iloc[[7, 9]].tolist() == [
        24,
        24,
    ]
    values, share = years["value"].to_numpy(), years["coverage"].to_numpy()
    first = values[::2].repeat(2)
    calm = (share < 1) & (values <= first)
    measured = np.log(share) + law.logpdf(values) + (share - 1) * law.logcdf(values)
    assert calm.any() and fit.diagnostics.ok
    assert Outcome.own(fit, "annual_maximum").score() == pytest.approx(
        np.where(calm, share * law.logcdf(first), measured)
    )
    assert "annual_maximum" not in bi.fit("directional", readings[:800], sectors=4).data.observed


def test_an_old_fit_opens_with_its_cautions():
    old = {"code": "short_record", "message": "The record's 31 days do not cover the seasons evenly.", "warning": True}
    told = [each.get("caution") for each in cautions.of_directional({"findings": [old], "frozen": {}})]
    assert told == ["Do not design on these: the record's 31 days miss whole seasons.", cautions.COAST]
