"""What `maxima`, `peaks` and `directional` answer with no option set. All records are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesinfra as bi
from bayesinfra.wind.annual import Season
from bayesinfra.wind.maxima import annual_maximum

pytestmark = pytest.mark.long
WIND = "wind speed (m/s)"


def quantiles(law, count):
    return law.ppf(np.random.default_rng(0).permutation(np.arange(count) + 0.5) / count)


def level(fit, period=50):
    return fit.predict("return_level", period=period)


def agrees(draws, nodes, log_density):
    weights = np.exp(log_density - log_density.max())
    mean = np.average(nodes, weights=weights)
    sd = np.sqrt(np.average((nodes - mean) ** 2, weights=weights))
    assert (draws.mean(), draws.std()) == pytest.approx((mean, sd), abs=0.12 * sd)


def test_the_shape_is_free_and_its_prior_follows_what_is_measured():
    law = stats.lognorm(1, scale=1000)
    floods = pd.DataFrame({"year": 1980 + np.arange(35), "flow (m3/s)": quantiles(law, 35)})
    fit = bi.fit("maxima", floods)
    assert level(fit, 100)["lower"].item() < law.isf(0.01) < level(fit, 100)["upper"].item()
    winds = bi.fit("maxima", pd.DataFrame({WIND: quantiles(stats.gumbel_r(25, 3), 35)}))
    assert (fit.priors["shape"].text, winds.priors["shape"].text) == ("Normal(0.1, 0.3)", "Normal(0.05, 0.2)")
    assert not fit.warnings and not winds.warnings
    chosen = bi.fit("maxima", floods[:30], priors={"shape": "Normal(0.05, 0.2)"}).update(floods[30:])
    assert chosen.priors["shape"].text == "Normal(0.05, 0.2)"


def test_stations_of_one_region_keep_their_own_levels():
    rng, exposure = np.random.default_rng(1), {"A": 1, "B": 1, "Cape": 1.3}
    rows = pd.concat(
        pd.DataFrame({"year": 1980 + np.arange(40), "station": name, WIND: factor * rng.gumbel(22, 2.5, 40)})
        for name, factor in exposure.items()
    )
    fit = bi.fit("maxima", rows.assign(region="coast"))
    found, truth = fit.predict("return_level", group="coast").set_index("station"), stats.gumbel_r(22, 2.5).isf(0.02)
    assert all(found["lower"][name] < truth * factor < found["upper"][name] for name, factor in exposure.items())
    assert found["median"]["Cape"] > 1.15 * found["median"]["A"]
    assert np.median(annual_maximum(fit, "coast").return_level(50)) == pytest.approx(found["median"]["Cape"])


@pytest.fixture(scope="module")
def broken():
    """Twenty years of days. Three keep only their first months, and the worst storm of all ends the last of those."""
    days = pd.DataFrame({"date": pd.date_range("2001", "2020-12-31")})
    days[WIND] = np.random.default_rng(2).gumbel(8, 2, len(days))
    last = days["date"].dt.year.map({2005: 219, 2010: 5, 2015: 73}).fillna(366)
    days.loc[days["date"] == "2015-03-14", WIND] = 31
    return days[days["date"].dt.day_of_year <= last]


def test_a_part_year_counts_by_its_share(broken, holds_to_its_statement):
    fit = bi.fit("maxima", broken)
    maxima = broken.groupby(broken["date"].dt.year)[WIND].max()
    share = pd.Series({2005: 0.6, 2015: 0.2}).reindex(maxima.index, fill_value=1).drop(2010)
    grid = np.meshgrid(np.linspace(17.5, 22.5, 50), np.geomspace(0.8, 5, 50), np.linspace(-0.5, 0.8, 60))
    law = stats.genextreme(-grid[2], *grid[:2])
    with np.errstate(invalid="ignore"):
        terms = [law.logpdf(maxima[year]) + (part - 1) * law.logcdf(maxima[year]) for year, part in share.items()]
    # Five calm days say only that they stayed under every other year's maximum.
    calm = 5 / 365 * law.logcdf(maxima.drop(2010).min())
    log_density = np.nan_to_num(sum(terms) + calm, nan=-np.inf) + stats.norm.logpdf(grid[2], 0.05, 0.2)
    for name, nodes in zip(("location", "scale", "shape"), grid, strict=True):
        agrees(fit.draws(name), nodes, log_density)
    assert fit.prepared.values.max() == 31 and "incomplete_years" not in [note.code for note in fit.warnings]
    holds_to_its_statement(fit)


def test_a_part_year_is_of_the_same_family_under_every_family(broken, holds_to_its_statement):
    fit = bi.fit("maxima", broken, family="average")
    holds_to_its_statement(fit)
    whole, part = annual_maximum(fit), np.array([0.3])
    assert whole.over(part).log_cdf([22, 28]) == pytest.approx(0.3 * whole.log_cdf([22, 28]))


@pytest.fixture(scope="module")
def hourly():
    rng, time = np.random.default_rng(3), pd.date_range("2001", "2010-12-31 23:00", freq="h")
    return pd.DataFrame({"time": time, WIND: (5 * rng.weibull(2, len(time))).round(1)})


@pytest.mark.parametrize("model", ["maxima", "peaks"])
def test_spot_readings_are_raised_with_the_allowances_own_doubt(hourly, model, holds_to_its_statement):
    def log_level(rows, **keys):
        fit = bi.fit(model, rows, **keys)
        return np.log(next(fit.evaluate("return_level", {"period": 2})).draws), fit

    (raised, fit), (as_read, _) = log_level(hourly), log_level(hourly, between_readings=False)
    assert raised.mean() - as_read.mean() == pytest.approx(0.15, abs=0.006)
    assert raised.var() - as_read.var() == pytest.approx(0.04**2, rel=0.15)
    holds_to_its_statement(fit)
    # Three hours are 18 stretches of ten minutes, and one hour is 6.
    sparse = log_level(hourly[::3])[0].mean() - log_level(hourly[::3], between_readings=False)[0].mean()
    assert sparse == pytest.approx(0.15 * np.log(18) / np.log(6), abs=0.008)
    for header in ("max wind (m/s)", "gust (m/s)", "rainfall (mm)"):
        assert "between_readings" not in bi.fit(model, hourly.rename(columns={WIND: header})).posterior


def test_stated_maxima_beside_readings_are_not_raised(hourly):
    """Thirty stated years that stand 30% above the readings' pull the allowance up from its prior's 16%."""
    read = hourly.groupby(hourly["time"].dt.year)[WIND].max()
    stated = pd.DataFrame({"year": 1971 + np.arange(30), WIND: 1.3 * np.tile(read, 3)})
    assert 1.24 < np.median(bi.fit("maxima", [hourly, stated]).draws("between_readings")) < 1.3


def test_a_season_has_the_number_of_the_year_in_which_it_ends():
    """A stated peak of water year 2019, and the days of water year 2020, are two years."""
    days = pd.DataFrame({"date": pd.date_range("2019-10-01", "2020-09-30"), "flow (cfs)": 100.0})
    days.loc[days["date"] == "2020-03-15", "flow (cfs)"] = 900
    peaks = pd.DataFrame({"water year": [2016, 2017, 2018, 2019], "flow (cfs)": [400, 650, 380, 500]})
    fit = bi.fit("maxima", peaks, season="10-9").update(days)
    assert dict(fit.prepared.rows[["year", "value"]].to_numpy()[-2:]) == {2019: 500, 2020: 900}
    fiscal = Season(4, 3, "start").place(np.array(["2020-03-31", "2020-04-01"], "datetime64[D]"))[0]
    assert fiscal.tolist() == [2019, 2020]


def test_an_old_flood_that_is_remembered_for_its_size_is_no_misfit():
    """A steady Gumbel, of which only the floods over 26 are known for the first 150 years."""
    years, values = np.arange(1831, 2021), quantiles(stats.gumbel_r(20, 2), 190)
    quiet = (years < 1981) & (values < 26)
    rows = {"year": years, "level (m)": np.where(quiet, 26, values), "bound": np.where(quiet, "at most", "")}
    assert not bi.fit("maxima", pd.DataFrame(rows)).warnings


def test_tokyos_hourly_readings_reach_its_daily_maxima(shared):
    years = {"where": ["time>=2016-01-02", "time<2023-01-01"], "family": "gumbel"}
    hourly, daily = (
        level(bi.fit("maxima", shared / "wind" / name, **years))
        for name in ("jma_hourly/tokyo.csv.gz", "jma_daily_tokyo")
    )
    assert hourly["median"].item() == pytest.approx(daily["median"].item(), rel=0.07)


def test_a_value_off_the_gauges_scale_is_a_bound_in_every_form(tmp_path):
    values = quantiles(stats.gumbel_r(24, 3), 24).round(1)
    cells = np.where(values > 28, ">28", values.astype(str))
    long = pd.DataFrame({"year": 2000 + np.arange(24), WIND: cells})
    fit = bi.fit("maxima", long, family="gumbel")
    grid = np.meshgrid(np.linspace(21, 27, 80), np.geomspace(1.5, 7, 80))
    law = stats.gumbel_r(*grid)
    log_density = sum(map(law.logpdf, values[values <= 28])) + (values > 28).sum() * law.logsf(28)
    agrees(fit.draws("scale"), grid[1], log_density)
    assert not fit.warnings

    wide = bi.read("maxima", pd.DataFrame({"year": long["year"], "A (m/s)": 20, "B (m/s)": cells}))
    assert wide.groupby("station")["bound"].agg(list).to_dict() == {
        "A": [""] * 24,
        "B": np.where(values > 28, "at least", "").tolist(),
    }
    months = pd.DataFrame({"date": pd.date_range("2000", periods=24 * 12, freq="MS"), WIND: "15"})
    months.loc[::12, WIND] = cells
    assert bi.fit("maxima", months, family="gumbel").posterior.identical(fit.posterior)


def test_a_storm_off_the_gauges_scale_passed_it(holds_to_its_statement):
    peaks = quantiles(stats.genpareto(0.1, 15, 4), 60).round(2)
    rows = pd.DataFrame({WIND: np.where(peaks > 23, "23以上", peaks.astype(str))})
    fit = bi.fit("peaks", rows, years=12, threshold=15)
    scale, shape = np.meshgrid(np.geomspace(1.5, 10, 100), np.linspace(-0.99, 0.99, 100))
    law = stats.genpareto(shape, 15, scale)
    log_density = sum(map(law.logpdf, peaks[peaks <= 23])) + (peaks > 23).sum() * law.logsf(23)
    agrees(fit.draws("shape"), shape, log_density + stats.norm.logpdf(shape, 0, 0.5))
    assert all(check.passed for check in fit.checks)
    holds_to_its_statement(fit)


@pytest.mark.parametrize("years", [3, 4, 6])
def test_a_few_years_are_sampled_soundly(years):
    for seed in range(5):
        fit = bi.fit("maxima", pd.DataFrame({"level (m)": np.random.default_rng(seed).gumbel(20, 3, years)}))
        assert fit.effort.draws == 1000
