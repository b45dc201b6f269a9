"""annual-risk on real fits: each draw against its own integral, and a list against a simulation of storms."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesinfra as bi
from tests.decisions.test_annual_risk import assess, closed_form, power_law, value
from tests.findings import codes, found, refused

pytestmark = pytest.mark.long
SPEEDS = np.linspace(1, 400, 8000)


@pytest.fixture(scope="module")
def peaks():
    return bi.fit("simulated-peaks")


@pytest.fixture(scope="module")
def storms():
    return bi.fit("simulated-storms")


@pytest.fixture(scope="module")
def houses():
    """Simulated: one earthquake, two groups, two states, and capacity that grows with a covariate."""
    rng, count = np.random.default_rng(0), 600
    rows = pd.DataFrame({"PGA (gal)": rng.lognormal(6, 0.7, count), "group": rng.choice(["old", "new"], count)})
    rows["width"] = rng.uniform(4, 8, count)
    capacity = np.where(rows["group"] == "old", 300, 500) * rng.lognormal(0.1 * (rows["width"] - 6), 0.4)
    rows["damage_state"] = (rows["PGA (gal)"] > capacity) * 1 + (rows["PGA (gal)"] > 2 * capacity)
    return bi.fit("fragility", rows.replace({"new": "recent"}), covariates="width")


def draws(result, name, **at):
    (one,) = (each for each in result.findings.estimates if each.name == name and at.items() <= each.at.items())
    return one.draws


def on_wind(fit, median, **hazard):
    fragility = {"median": median, "dispersion": 0.15}
    return bi.assess({"study": "annual-risk", "hazard": {"fit": fit, **hazard}, "fragility": fragility})


def with_capacity(rates, median):
    return integrate.simpson(rates * stats.lognorm.pdf(SPEEDS, 0.15, scale=median), x=SPEEDS)


def test_each_draw_of_storms_has_its_own_integral(peaks):
    result = on_wind(peaks, "180 km/h")
    for i in (0, 1234):
        rate, scale, shape = (peaks.draws(name).ravel()[i] for name in ("rate", "scale", "shape"))
        expected = with_capacity(rate * stats.genpareto.sf(SPEEDS, shape, 18, scale), 50)
        assert draws(result, "failure_rate")[i] == pytest.approx(expected, rel=0.01)
    assert value(result, "uncertainty_share", source="hazard") == 1
    found(on_wind(peaks, 20).warnings, "frequent_events")


def test_a_station_of_annual_maxima_brings_its_fits_caution():
    chubu = bi.fit("chubu-wind")
    result = on_wind(chubu, 40, site="Gifu")
    mode, scale = (chubu.draws(name)[7, chubu.labels("group").index("Gifu")] for name in ("location", "scale"))
    expected = with_capacity(-stats.gumbel_r.logcdf(SPEEDS, mode, scale), 40)
    assert draws(result, "failure_rate")[7] == pytest.approx(expected, rel=0.01)
    assert result.sentence.endswith(chubu.caution)
    assert set(codes(chubu.warnings)) <= set(codes(result.warnings))
    with refused("missing_key", key="hazard.site"):
        on_wind(chubu, 40)


def test_a_directional_fit_gives_the_wind_from_any_direction():
    tarumi = bi.fit("tarumi-wind")
    level = tarumi.predict("return_level", period=200).query("sector == 'all'")["median"].item()
    result = bi.assess(
        {"study": "annual-risk", "hazard": {"fit": tarumi}, "fragility": {"median": level, "dispersion": 0.02}}
    )
    # A capacity this sharp fails as often as its median is passed; its 2% scatter adds a few per cent.
    assert np.median(draws(result, "failure_rate")) == pytest.approx(1 / 200, rel=0.06)


def test_groups_states_covariates_and_units_of_a_fragility_fit(houses):
    fragility = {"fit": houses, "median": None, "dispersion": None}
    gain = houses.draws("covariate_effect")[:, 0] / houses.records["width"].std(ddof=0)

    def expected(group, state, width):
        index = houses.labels("group").index(group)
        median = houses.draws("median")[:, index, state - 1] * np.exp(gain * (width - houses.records["width"].mean()))
        return closed_form(median / 980.665, houses.draws("dispersion")[:, index])

    alone = assess(fragility=fragility | {"covariates": {"width": 7}})
    for group, state in (("old", 1), ("recent", 2)):
        rates = np.sort(draws(alone, "failure_rate", group=group, state=state))
        assert rates == pytest.approx(np.sort(expected(group, state, 7)), rel=0.01)

    listed = pd.DataFrame({"type": ["old", "old", "recent"], "width": [4.5, 7, 6], "value": [1, 3, 2]})
    keys = {"discount_rate": 0, "alternatives.rebuild": {"cost": 0.3, "group": "recent"}}
    result = assess(fragility=fragility, assets={"file": listed, "loss_ratios": [0.3, 1]}, **keys)

    def loss(rows):
        return sum(v * (0.3 * expected(g, 1, w) + 0.7 * expected(g, 2, w)) for g, w, v in rows.itertuples(index=False))

    ratio = 50 * (loss(listed) - loss(listed.assign(type="recent"))) / 0.3
    assert value(result, "annual_loss", group="all") == pytest.approx(loss(listed).mean(), rel=0.01)
    assert value(result, "benefit_cost") == pytest.approx(ratio.mean(), rel=0.01)
    assert value(result, "probability_best", alternative="rebuild") == pytest.approx(np.mean(ratio > 1), abs=0.02)
    found(result.warnings, "one_event")
    with refused("unknown_group", key="assets.file", column="type"):
        assess(fragility=fragility, assets={"file": listed.assign(type="stone")})
    with refused("missing_key", key="hazard.unit"):
        assess(power_law().set_axis(["PGA", "rate"], axis=1), fragility=fragility)
    with refused("measures_differ", hazard="Sa(1 s)", fragility="PGA"):
        assess(power_law().set_axis(["SA(1.0) (g)", "rate"], axis=1), fragility=fragility)


def test_the_example_matches_a_simulation_of_storms_districts_and_poles(peaks, storms):
    result = bi.assess("pole-storm-risk", hazard={"fit": peaks}, fragility={"fit": storms})
    lines = pd.read_csv(result.file.inputs.assets.file)
    rng, events = np.random.default_rng(0), 400_000
    wind, damage = rng.integers(4000, size=(2, events))
    rate, scale, shape = (peaks.draws(name).ravel()[wind] for name in ("rate", "scale", "shape"))
    names = ("median", "dispersion", "event_sd", "site_sd")
    median, dispersion, event_sd, district_sd = (storms.draws(name).ravel()[damage] for name in names)
    gust = 1.5 * stats.genpareto.rvs(shape, 18, scale, random_state=rng)
    departure, losses = event_sd * rng.normal(size=events), np.zeros(events)
    for _, district in lines.groupby("district"):
        own = district_sd * rng.normal(size=events)
        for *_, count, worth, factor in district.itertuples(index=False):
            in_event = np.log(gust * factor / median) / dispersion * np.hypot(1, event_sd) + departure
            losses += 1000 * worth * rng.binomial(count, stats.norm.cdf(in_event * np.hypot(1, district_sd) + own))
    for period in (10, 100, 500):
        passed = np.mean(rate * (losses > value(result, "design_loss", period=period)))
        assert passed == pytest.approx(1 / period, rel=0.15)
    assert value(result, "annual_loss") == pytest.approx(np.mean(rate * losses), rel=0.1)
    assert len(result.sentence.split()) <= 50
    assert "assumed" in codes(result.remarks)


def test_the_uncertainty_is_shared_as_each_fit_alone_gives_it(peaks, storms):
    def spread(hazard, fragility):
        study = {"study": "annual-risk", "hazard": hazard | {"measure": "gust"}, "fragility": fragility}
        result = bi.assess(study)
        return result, np.log(draws(result, "failure_rate")).var()

    rate, scale, shape = (peaks.draws(name).reshape(-1, 1) for name in ("rate", "scale", "shape"))
    speeds = np.geomspace(15, 200, 60)
    rates = np.minimum(rate * np.maximum(1 + shape * (speeds - 18) / scale, 1e-9) ** (-1 / shape), 5)
    curve = pd.DataFrame({"gust (m/s)": speeds, "annual_rate": rates.mean(axis=0)})
    curve.loc[len(curve)] = [201, 0]
    median, dispersion = storms.draws("median"), storms.draws("dispersion")
    usual = {"median": np.median(median), "dispersion": np.sqrt(np.mean(dispersion**2) + np.log(median).var())}
    _, of_hazard = spread({"fit": peaks}, usual)
    _, of_fragility = spread(
        {"curve": pd.concat([pd.DataFrame([[1, 5]], columns=curve.columns), curve])}, {"fit": storms}
    )
    both, _ = spread({"fit": peaks}, {"fit": storms})
    share = of_hazard / (of_hazard + of_fragility)
    assert value(both, "uncertainty_share", source="hazard") == pytest.approx(share, abs=0.05)


def test_a_gust_is_not_a_mean_wind(storms):
    curve = pd.DataFrame({"mean wind (m/s)": [10, 20, 100], "annual_rate": [1, 0.1, 1e-5]})
    keys = {"fragility": {"fit": storms, "median": None, "dispersion": None}}
    with refused("measures_differ", hazard="mean wind", fragility="gust"):
        assess(curve, **keys)
    unsaid = assess(curve.rename(columns={"mean wind (m/s)": "wind (m/s)"}), **keys, hazard={"factor": 0.8})
    assert "measure_assumed" in codes(unsaid.warnings)
