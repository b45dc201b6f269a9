"""The directional posterior: against SciPy, on Tarumi and London, and through updates and files."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesinfra as bi
from bayesinfra.wind.directional import sector_gumbels

pytestmark = pytest.mark.filterwarnings("ignore::bayesinfra.records.errors.FitWarning")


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
def tarumi():
    return bi.fit("tarumi-wind")


def test_the_log_density_is_that_of_rounded_weibulls(simulated, readings):
    departure, winds = simulated.data.arrays["departure"], readings[readings["speed"] > 0]
    groups = [*(group["speed"].to_numpy() for _, group in winds.groupby("direction")), winds["speed"].to_numpy()]
    counts = np.array([*map(len, groups[:4]), len(readings) - len(winds)])

    def independent(own, weather):
        total = stats.norm.logpdf(weather).sum() + np.sum(stats.poisson.logpmf(counts, np.exp(own[:, 2])) + own[:, 2])
        for speeds, (scale, shape, _) in zip(groups, np.exp(own), strict=True):
            above = stats.weibull_min(shape, scale=scale).sf
            total += np.log(above(np.where(speeds == 1, 0, speeds - 0.5)) - above(speeds + 0.5)).sum()
        climate = own - simulated.data.arrays["bias"] + (departure @ weather).reshape(5, 3)
        return total + stats.norm.logpdf(climate[:, :2], [1.4, 0.7], [0.7, 0.45]).sum()

    density = simulated.model.compile_logp(mode="FAST_COMPILE")
    pairs = zip(simulated.draws("own", 4), simulated.draws("weather", 4), strict=True)
    gaps = [density({"own": own, "weather": weather}) - independent(own, weather) for own, weather in pairs]
    assert np.ptp(gaps) < 1e-6


def test_the_truth_is_found_and_calms_are_not_north(simulated):
    summary = simulated.summary()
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
    parent, added = (bi.fit("directional", rows, sectors=4, together=how) for how in ("parent", "sectors"))
    assert parent.diagnostics.ok
    assert medians(parent)["all"] == pytest.approx(medians(parent)["W"], rel=0.05)
    assert [sum(note.code == "sparse_sector" for note in fit.warnings) for fit in (parent, added)] == [1, 2]


def test_a_storm_is_a_surprise_and_a_misfit(simulated):
    storm = pd.DataFrame({"time": ["2003-01-05 00:00"], "speed": [48], "direction": ["S"]})
    assert {"surprise", "misfit", "already_exceeded"} <= codes(simulated.update(storm).warnings)


def test_a_storm_in_a_quiet_sector_cannot_hide_behind_a_rough_one(simulated):
    """The true Weibulls give a westerly of 20 m/s about once in two years, and a northerly never."""
    storm = simulated.update(pd.DataFrame({"time": ["2003-01-05 00:00"], "speed": [20], "direction": ["N"]}))
    told = {note.code: note.message for note in storm.warnings}
    assert "20.0 m/s from N (2003-01-05 00:00)" in told["misfit"]
    assert "20.0 m/s from N (against" in told["already_exceeded"] and "any direction" not in told["already_exceeded"]
    assert "Do not design" in storm.answer.sentence and "Do not design" not in simulated.answer.sentence


def test_a_breeze_between_the_hours_in_an_empty_sector_is_no_storm(readings):
    rows = readings[readings["direction"] != 90]
    breeze = pd.DataFrame({"time": [rows["time"].iloc[10] + pd.Timedelta("10min")], "speed": 1.0, "direction": 90})
    assert "misfit" not in codes(bi.fit("directional", pd.concat([rows, breeze]), sectors=4).warnings)


def test_design_levels_have_the_stated_chance_over_all_draws(tarumi, simulated):
    for fit, combine in ((tarumi, np.prod), (simulated, np.min)):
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
    assert {"assumed_uncertainty", "some_sectors"} == codes(tarumi.warnings)
    assert medians(tarumi)[:4].tolist() == pytest.approx([31.44, 43.55, 23.15, 21.99], rel=0.02)
    assert medians(bi.fit("tarumi-wind", typhoon_factor="none"))["SE"] == pytest.approx(20.8, rel=0.02)
    as_paper = medians(bi.fit("tarumi-wind", correction="paper"))
    assert as_paper[:4].tolist() == pytest.approx([30.37, 42.06, 21.22, 20.55], rel=0.02)


def test_draws_with_a_negative_scale_are_cut_and_counted(tarumi):
    names, bearings, _, scale = sector_gumbels(tarumi)
    assert (names, bearings.tolist()) == (["SE", "SSE", "NW", "NNW"], [135, 157.5, 315, 337.5])
    assert (scale > 0).all()
    # NW: V is 23.0 with a scatter near 5, and eq. 15 fails below 0.65 × 19.8.
    message = next(note.message for note in tarumi.remarks if note.code == "cut")
    assert 100 * special.ndtr(-10.1 / 4.5) < float(message.split(" NW (")[1].split("%")[0]) < 5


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
    fit = bi.fit("directional", shared / "wind" / "london_hourly_1998_2016.csv")
    summary = fit.summary()
    assert fit.diagnostics.ok
    assert 0.074 / 2 < summary["sd"]["weibull_scale[all]"] < 0.074 * 2
    names = [f"weibull_{part}[{place}]" for place in ("all", "SW") for part in ("scale", "shape")]
    assert summary["mean"][names].tolist() == pytest.approx([4.550, 1.987, 5.824, 2.322], rel=0.015)
    said = " ".join(note.message for note in [*fit.warnings, *fit.remarks])
    assert all(text in said for text in ("annual maxima disagree", "around 2002", "gives 16.5 m/s"))
    assert "own annual maxima give 20.7 to 23.5 m/s" in fit.answer.sentence
    assert "stuck_vane" not in codes(fit.warnings)
    fit.report(tmp_path / "london.html")
    assert "beside the annual maxima" in (tmp_path / "london.html").read_text(encoding="utf-8")


def test_one_month_says_what_it_cannot_know(shared):
    fit = bi.fit("directional", shared / "wind" / "jma_hourly_naha.csv")
    assert fit.diagnostics.ok
    assert {"short_record", "sparse_sector"} <= codes(fit.warnings)
    assert "miss whole seasons" in fit.answer.sentence
    assert fit.summary()["sd"]["weibull_scale[all]"] > 0.15 * 4
