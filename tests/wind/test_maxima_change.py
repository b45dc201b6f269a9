"""Trends, steps, bounds and the average of families, against likelihoods written out with SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

import bayesinfra as bi
from tests.findings import refused, warned

pytestmark = pytest.mark.long
YEARS = np.arange(1961, 2021)


def table(values, years=YEARS, **columns):
    return pd.DataFrame({"year": years[: len(values)], "value (m/s)": values, **columns})


def agrees(fit, log_density, **grids):
    weights = np.exp(log_density - log_density.max())
    assert fit.diagnostics.ok
    for name, values in grids.items():
        mean = np.average(values, weights=weights)
        sd = np.sqrt(np.average((values - mean) ** 2, weights=weights))
        assert fit.draws(name).mean() == pytest.approx(mean, abs=0.1 * sd), name
        assert fit.draws(name).std() == pytest.approx(sd, rel=0.08), name


@pytest.fixture(scope="module")
def rising():
    return table(np.random.default_rng(1).gumbel(20 + 0.15 * (YEARS - 2000), 2))


@pytest.fixture(scope="module")
def trend(rising):
    return bi.fit("maxima", rising, trend="year", family="gumbel")


def test_a_trend_matches_a_grid(trend, rising):
    location, slope, scale = np.meshgrid(
        np.linspace(18, 22, 40), np.linspace(0.07, 0.23, 40), np.geomspace(1.1, 3.5, 40)
    )
    rows = rising.to_numpy()
    log_density = sum(stats.gumbel_r.logpdf(value, location + slope * (year - 2000), scale) for year, value in rows)
    agrees(trend, log_density, location=location, trend=slope, scale=scale)


def test_a_service_life_takes_each_of_its_years(trend):
    location, slope, scale = (trend.draws(name) for name in ("location", "trend", "scale"))
    each_year = stats.gumbel_r.cdf(33, location + slope * (np.arange(2030, 2080) - 2000), scale)
    with warned("trend_carried", furthest=2079):
        found = trend.predict("exceedance", speed=33, life=50, year=2030)
    assert found["mean"].item() == pytest.approx(np.mean(1 - each_year.prod(axis=1)))
    levels = stats.gumbel_r.isf(0.02, location + slope * np.array([-20, 20]), scale)
    assert trend.predict("return_level", year=[1980, 2020])["median"].tolist() == pytest.approx(np.median(levels, 0))
    assert "in 2020 is" in trend.answer.sentence and trend.predict("return_level")["year"].item() == 2020


def test_a_drift_has_the_trend_as_its_remedy_and_the_fit_goes_on(rising, tmp_path):
    steady = bi.fit("maxima", rising[:-1], family="gumbel")
    moving = steady.refit(**next(note.remedy for note in steady.warnings if note.values.get("fault") == "drift"))
    assert moving.spec.options.trend == "year" and all(check.passed for check in moving.checks)
    moving.save(tmp_path / "trend.nc")
    updated = bi.load(tmp_path / "trend.nc").update(rising[-1:])
    assert updated.ledger.steps[-1].surprise.passed
    ahead = updated.forecast(pd.DataFrame({"year": [2020, 2060]}))
    assert np.diff(ahead["median"]).item() == pytest.approx(40 * updated.draws("trend").mean(), abs=0.3)
    assert "is an assumption" in ahead.attrs["sentence"]
    updated.report(tmp_path / "trend.html")
    assert "follows a straight line in year" in (tmp_path / "trend.html").read_text(encoding="utf-8")


def test_a_covariate_that_is_the_year_gives_the_same_trend(trend, rising):
    fit = bi.fit("maxima", rising.assign(SOI=(YEARS - 2000) / 10), trend="SOI", family="gumbel")
    assert fit.draws("trend").mean() / 10 == pytest.approx(trend.draws("trend").mean(), abs=0.002)
    same = trend.predict("return_level", year=2010)["median"].item()
    assert fit.predict("return_level", SOI=1)["median"].item() == pytest.approx(same, abs=0.1)
    assert len(fit.forecast(pd.DataFrame({"SOI": [0, 1]}))) == 2


def test_a_step_matches_a_grid():
    rows = table(np.random.default_rng(2).gumbel(20 + 4 * (YEARS < 1980), 2))
    location, step, scale = np.meshgrid(np.linspace(18, 22, 40), np.linspace(-8, 0, 40), np.geomspace(1.1, 3.5, 40))
    log_density = sum(stats.gumbel_r.logpdf(x, location - step * (year < 1980), scale) for year, x in rows.to_numpy())
    agrees(bi.fit("maxima", rows, step=1980, family="gumbel"), log_density, location=location, step=step, scale=scale)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"step": 1950}, "no_change"),
        ({"trend": "SOI"}, "no_column"),
        ({"trend": "value"}, "bad_value"),
        ({"scale_trend": True}, "bad_value"),
        ({"family": "average", "pooling": "partial"}, "bad_value"),
    ],
)
def test_what_cannot_be_fitted_is_refused(rising, options, code):
    with refused(code):
        bi.fit("maxima", rising, **options)


def test_a_trend_needs_years_and_a_refit_the_column(trend, rising):
    with refused("no_date", column="year"):
        bi.fit("maxima", rising[["value (m/s)"]], trend="year")
    with refused("not_held", column="SOI"):
        trend.refit(trend="SOI")


@pytest.fixture(scope="module")
def history():
    """Twenty measured years; one over 31; one between 24 and 27; and 30 in 1950, the highest since 1900."""
    measured = table(np.random.default_rng(3).gumbel(20, 2.5, 20))
    bounds = table([31, 24, 27], [1981, 1982, 1982], bound=["at least", "以上", "<"])
    return pd.concat([table([30], [1950], highest_since=1900), measured, bounds], ignore_index=True)


def test_bounds_and_history_match_a_grid(history, tmp_path):
    grids = np.meshgrid(np.linspace(17, 23, 40), np.geomspace(1, 5, 40), np.linspace(-0.5, 0.6, 60))
    law = stats.genextreme(-grids[2], *grids[:2])
    with np.errstate(divide="ignore"):
        log_density = sum(law.logpdf(value) for value in history["value (m/s)"][:21]) + 49 * law.logcdf(30)
        log_density += law.logsf(31) + np.log(law.cdf(27) - law.cdf(24)) + stats.norm.logpdf(grids[2], 0.05, 0.2)
    fit = bi.fit("maxima", history, family="gev")
    agrees(fit, log_density, location=grids[0], scale=grids[1], shape=grids[2])
    assert fit.prepared.record_years(0) == 72
    fit.report(tmp_path / "history.html")


def test_a_measured_value_takes_the_place_of_its_bounds(history):
    fit = bi.fit("maxima", history)
    assert len(fit.update(table([33], [1981])).prepared.bounded) == len(fit.prepared.bounded) - 1
    assert len(fit.update(table([35], [1990], bound="at least")).prepared.bounded) == 52
    with refused("contradiction", row=1, column="value", years=[1920]):
        fit.update(table([32], [1920]))


@pytest.mark.parametrize(
    ("row", "code"),
    [
        (table([20], [1990], bound="roughly"), "bad_bound"),
        (table([20], [1990], highest_since=1995), "bad_history"),
        (table([20], [1981], bound="at most"), "contradiction"),
    ],
)
def test_bounds_that_cannot_be_are_refused(history, row, code):
    with refused(code):
        bi.fit("maxima", pd.concat([history, row]))


@pytest.fixture(scope="module")
def doubtful():
    return table(np.append(np.random.default_rng(4).gumbel(20, 2, 28), [33, 36]))


@pytest.fixture(scope="module")
def average(doubtful):
    priors = {"location": "Normal(20, 2)", "scale": "LogNormal(0.7, 0.4)", "typhoon_ratio": "Uniform(1.5, 4)"}
    priors["shape"] = "Normal(0, 0.15)"
    return bi.fit("maxima", doubtful, family="average", priors=priors)


def test_the_weights_and_the_answer_match_integration_over_the_priors(average, doubtful):
    rng, size, values = np.random.default_rng(0), 300_000, doubtful["value (m/s)"].to_numpy()[:, None]
    location, scale, shape = rng.normal(20, 2, size), rng.lognormal(0.7, 0.4, size), rng.normal(0, 0.15, size)
    width = scale * rng.uniform(1.5, 4, size)
    one, gev = stats.gumbel_r(location, scale), stats.genextreme(-shape, location, scale)
    typhoon = stats.gumbel_r(location + width * rng.normal(-1.2, 1, size), width)
    two = np.logaddexp(one.logpdf(values) + typhoon.logcdf(values), one.logcdf(values) + typhoon.logpdf(values))
    scores = np.array([each.sum(axis=0) for each in (one.logpdf(values), gev.logpdf(values), two)])
    weights = np.exp(scores - logsumexp(scores))
    summary = average.summary()
    assert summary["mean"][summary["name"] == "weight"].tolist() == pytest.approx(weights.sum(axis=1), abs=0.025)
    chance = np.sum(weights * [one.sf(38), gev.sf(38), 1 - one.cdf(38) * typhoon.cdf(38)])
    assert average.predict("exceedance", speed=38)["mean"].item() == pytest.approx(chance, rel=0.06)
    design = average.predict("design_level")["mean"].item()
    assert average.predict("exceedance", speed=design)["mean"].item() == pytest.approx(0.02)


def test_the_average_is_saved_updated_forecast_and_reported(average, tmp_path):
    average.save(tmp_path / "average.nc")
    fit = bi.load(tmp_path / "average.nc")
    pd.testing.assert_frame_equal(fit.summary(), average.summary())
    assert fit.update(table([45], [2000])).snapshot["weights"][0] < fit.snapshot["weights"][0]
    upper = fit.forecast(pd.DataFrame({"year": [2000]}))["upper"].item()
    assert fit.predict("exceedance", speed=upper)["mean"].item() == pytest.approx(0.05, abs=0.015)
    fit.report(tmp_path / "average.html")
    assert "Each family alone" in (tmp_path / "average.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "options", [{"family": "average", "pooling": "group"}, {"family": "gev", "pooling": "partial", "scale_trend": True}]
)
def test_every_term_at_once_holds_to_its_statement(options, holds_to_its_statement):
    rng = np.random.default_rng(5)
    storms = rng.gumbel(20 + 0.05 * (YEARS - 2000), 2)
    rows = pd.concat([table(storms + rng.normal(0, 1.5, 60), station=name, group="coast") for name in "AB"])
    bounds = table([30, 22, 28], [1960, 1959, 1958], station="A", bound=["at least", "at least", "at most"])
    fit = bi.fit("maxima", pd.concat([rows, bounds]), trend="year", step=1990, **options)
    assert fit.diagnostics.ok and fit.data.structure["shared"]
    holds_to_its_statement(fit)


def test_fremantle_rises_as_listed(shared):
    fit = bi.fit("maxima", shared / "extremes" / "fremantle.csv", family="gev", trend="year")
    assert np.median(fit.draws("trend")) == pytest.approx(0.00203, abs=0.0001)
    assert np.median(fit.draws("scale")) == pytest.approx(0.1243, abs=0.004)


def test_the_flood_of_1913_speaks_for_the_years_since_1828(shared):
    file = shared / "extremes" / "usgs_peaks_03335500.txt"
    bounded = bi.fit("maxima", file, columns={"highest_since": "year_last_pk"}).prepared.bounded
    assert bounded["year"].tolist() == [*range(1829, 1901), 1903, 1905, 1906] and set(bounded["upper"]) == {190_000}
