"""The friction fit. Kuji is real; every other storm is made up or simulated."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesinfra as bi
from tests.findings import refused, warned

B = pd.DataFrame({"event": ["B"], "caissons": [40], "slid": [11], "limit_friction": [0.50]})
C = pd.DataFrame({"event": ["C"], "caissons": [60], "slid": [0], "limit_friction": [0.35]})
STORM = {"horizontal_force": 1500, "uplift": 770}


def codes(notes):
    return [note.code for note in notes]


def said(notes, code):
    return next(note.message for note in notes if note.code == code)


def agrees(fit, mean, sd):
    """Within four Monte Carlo standard errors."""
    draws, error = fit.draws("friction_mean"), 4 * sd / np.sqrt(fit.diagnostics.min_ess)
    assert fit.diagnostics.ok
    assert (draws.mean(), draws.std()) == pytest.approx((mean, sd), abs=error)


def scatter(limit):
    return np.hypot(0.17 / 0.91 * limit, 0.096)


@pytest.fixture(scope="module")
def kuji():
    return bi.fit("kuji")


@pytest.fixture(scope="module")
def shared_error():
    return bi.fit("kuji", shared_error=1)


@pytest.fixture(scope="module")
def ports():
    """Twelve breakwaters about a friction of 0.55, scattered by 0.05, that gain 0.02 in ten years."""
    rng = np.random.default_rng(1)
    site, age, limit = np.repeat(np.arange(12), 5), rng.uniform(0, 40, 60), rng.uniform(0.4, 0.7, 60)
    friction = 0.55 + 0.05 * stats.norm.ppf((np.arange(12) + 0.5) / 12)
    slid = rng.binomial(50, stats.norm.cdf(limit, friction[site] + 0.002 * age, scatter(limit)))
    names = [f"port {each:02}" for each in site]
    rows = pd.DataFrame({"site": names, "age": age, "caissons": 50, "slid": slid, "limit_friction": limit})
    return rows, friction


@pytest.fixture(scope="module")
def pooled(ports):
    return bi.fit("friction", ports[0], shared_error=0)


@pytest.fixture(scope="module")
def learnt():
    """Ten storms that share half of the force's error variance."""
    rng, limit = np.random.default_rng(2), np.linspace(0.4, 0.7, 10)
    force = 0.17 / 0.91 * limit / np.sqrt(2)
    slid = rng.binomial(60, stats.norm.cdf(rng.normal(limit, force), 0.56, np.hypot(force, 0.096)))
    rows = pd.DataFrame({"event": list("ABCDEFGHIJ"), "caissons": 60, "slid": slid, "limit_friction": limit})
    return bi.fit("friction", rows)


def test_kuji_is_within_monte_carlo_error_of_the_grid(kuji):
    agrees(kuji, 0.5559, 0.0232)
    assert codes(kuji.warnings) == ["selection"]


def test_kuji_with_shared_error_and_lognormal_scatter(shared_error):
    agrees(shared_error, 0.5335, 0.0758)
    agrees(bi.fit("kuji", shared_error=0.5), 0.5452, 0.0568)
    agrees(bi.fit("kuji", distribution="lognormal"), 0.5530, 0.0227)


@pytest.mark.parametrize(("slid", "mean"), [(1, 0.729), (3, 0.542)])
def test_the_papers_four_caissons(slid, mean):
    fit = bi.fit(
        "friction",
        pd.DataFrame({"caissons": [4], "slid": [slid], "limit_friction": [0.636]}),
        sigma_z=0.15,
        shared_error=0,
    )
    assert fit.draws("friction_mean").mean() == pytest.approx(mean, abs=0.009)


def test_three_storms_in_any_order(kuji):
    agrees(kuji.update(B), 0.5656, 0.0181)
    for first, second, third in itertools.permutations(["kuji", B, C]):
        fit = bi.fit("friction", first, shared_error=0).update(second).update(third)
        agrees(fit, 0.5764, 0.0170)
    assert "selection" not in codes(fit.warnings)
    assert "the same friction as Kuji" in " ".join(note.message for note in fit.notes)


@pytest.mark.parametrize("slid", [0, 30])
def test_none_slid_and_all_slid_fit_and_lean_on_the_prior(slid):
    fit = bi.fit("friction", pd.DataFrame({"caissons": [30], "slid": [slid], "limit_friction": [0.5]}), shared_error=0)
    grid = np.linspace(0, 1, 2001)
    mass = stats.beta.pdf(grid, 3, 2) * stats.binom.pmf(slid, 30, stats.norm.cdf(0.5, grid, scatter(0.5)))
    mean = np.average(grid, weights=mass)
    agrees(fit, mean, np.sqrt(np.average((grid - mean) ** 2, weights=mass)))
    assert "prior_dominates" in codes(fit.warnings)


def test_by_default_one_storm_is_one_storm():
    """The grid's posterior for Kuji, averaged over a shared error that may be anything."""
    fit, limit, error = bi.fit("friction", "kuji"), 0.40955, np.linspace(-6, 6, 241)
    friction, share = (each[..., None] for each in np.meshgrid(np.linspace(0.2, 0.9, 141), np.linspace(0.01, 0.99, 50)))
    force = 0.17 / 0.91 * limit
    chance = stats.norm.cdf(
        limit + np.sqrt(share) * force * error, friction, np.sqrt((1 - share) * force**2 + 0.096**2)
    )
    mass = (stats.beta.pdf(friction, 3, 2) * stats.binom.pmf(9, 75, chance)) @ stats.norm.pdf(error)
    mean = np.average(friction[..., 0], weights=mass)
    agrees(fit, mean, np.sqrt(np.average((friction[..., 0] - mean) ** 2, weights=mass)))
    tonnes = {"horizontal_force": "152.3 tf/m", "uplift": "78.9 tf/m"}
    weight = fit.predict("required_weight", probability=0.01, unit="tf/m", **tonnes)["mean"].iloc[0]
    assert weight == pytest.approx(609, rel=0.02)


def test_several_storms_with_sections_match_the_grid_under_shared_error():
    rows = pd.concat([B.assign(section="a"), B.assign(section="b", slid=25, limit_friction=0.6), C.assign(event="")])
    exact = bi.reference("friction", rows, shared_error=1)[0].frame.iloc[0]
    agrees(bi.fit("friction", rows, shared_error=1), exact["mean"], exact["sd"])


def test_a_second_site_is_pooled_and_the_user_is_told(kuji):
    other = B.assign(site="Other", slid=2)
    fit = kuji.update(other)
    exact = bi.reference("friction", ["kuji", other])[0].frame.iloc[1]
    agrees(fit, exact["mean"], exact["sd"])
    assert "2 breakwaters (Kuji and Other)" in said(fit.remarks, "sites")
    # Two in forty would be a surprise at Kuji itself, but not at a breakwater that may differ.
    assert "surprise" not in codes(fit.warnings)
    assert "surprise" in codes(kuji.update(other.assign(site="Kuji")).warnings)


def test_sites_and_ageing_are_recovered(pooled, ports):
    rows = pooled.summary(0.99)
    for name, truth in {"friction_mean": 0.55, "site_sd": 0.05, "age_effect": 0.02}.items():
        assert rows.loc[name, "lower"] < truth < rows.loc[name, "upper"]
    assert rows.loc["age_effect", "sd"] < 0.005
    assert pooled.draws("site_friction").mean(axis=0) == pytest.approx(ports[1], abs=0.04)
    assert pooled.diagnostics.ok
    assert "misfit" not in codes(pooled.warnings)
    assert "separate for each caisson" in said(pooled.remarks, "shared_error")


def test_a_breakwater_with_no_records_has_the_scatter_between_sites(pooled, kuji):
    rows = pooled.predict("sliding_probability", limit_friction=0.5, age=20).set_index("site")
    friction = pooled.draws("friction_mean") + 2 * pooled.draws("age_effect")
    chance = stats.norm.cdf(0.5, friction, np.hypot(scatter(0.5), pooled.draws("site_sd"))).mean()
    assert rows.loc["new", "mean"] == pytest.approx(chance, rel=0.01)
    assert rows.loc["new", "sd"] > 3 * rows.loc["port 06", "sd"]
    with warned("prior_dominates", prior="HalfNormal(0.08)"):
        alone = kuji.predict("sliding_probability", limit_friction=0.4, site=["Kuji", "new"])
    assert alone["sd"].iloc[1] > 3 * alone["sd"].iloc[0]
    with refused("unknown", new="new", nearest="Kuji"):
        kuji.predict("sliding_probability", limit_friction=0.4, site="Kuj")
    with warned("extrapolation", ages=[80]):
        pooled.predict("sliding_probability", limit_friction=0.5, age=80)


def test_storms_that_disagree_are_a_misfit_and_the_surprise_names_the_storm(kuji):
    fit = kuji.update(C.assign(event="Gale 7", slid=35))
    assert "35 of 60 slid in storm Gale 7" in said(fit.warnings, "surprise")
    assert "shared_error" in said(fit.warnings, "misfit")


def test_number_that_slide_includes_the_shared_error(shared_error):
    row = shared_error.predict("caissons_sliding", caissons=100, limit_friction=0.45).iloc[0]
    rng = np.random.default_rng(0)
    friction = np.tile(shared_error.draws("friction_mean"), 5)[:, None]
    load = rng.normal(0.45, 0.45 * 0.17 / 0.91, friction.shape)
    slid = (rng.normal(friction, 0.096, (len(friction), 100)) < load).sum(axis=1)
    assert (row["mean"], row["sd"]) == pytest.approx((slid.mean(), slid.std()), rel=0.03)
    assert row["upper"] == pytest.approx(np.quantile(slid, 0.95), abs=2)


def test_required_weight_meets_its_target_with_the_uncertainty_inside(shared_error):
    weight, known = shared_error.predict("required_weight", probability=0.01, **STORM)["median"]
    limit = 0.91 * 1500 / (weight - 770)
    assert stats.norm.cdf(limit, shared_error.draws("friction_mean"), scatter(limit)).mean() == pytest.approx(0.01)
    assert shared_error.predict("sliding_probability", weight=weight, **STORM)["mean"].item() == pytest.approx(0.01)
    assert weight > known
    with refused("out_of_reach"):
        shared_error.predict("required_weight", probability=1e-12, **STORM)


def test_predictions_take_tonnes_and_waves(kuji):
    tonnes = {"horizontal_force": "152.3 tf/m", "uplift": "78.9 tf/m", "weight": "417.3 tf/m"}
    chance = kuji.predict("sliding_probability", limit_friction=0.40955)["mean"].item()
    assert kuji.predict("sliding_probability", **tonnes)["mean"].item() == pytest.approx(chance, rel=1e-3)
    waves = {"wave_height": 8.05, "significant_height": 5.796, "wave_period": 11.4, "wave_angle": 15, "slope": 0.01}
    section = {"depth": 10.1, "mound_depth": 5.6, "base_depth": 7.1, "crest_height": 3.4, "width": 15}
    by_waves = kuji.predict("required_weight", probability=0.02, **waves, **section)
    by_forces = kuji.predict("required_weight", probability=0.02, horizontal_force=937.3, uplift=493.0)
    assert by_waves["mean"].to_numpy() == pytest.approx(by_forces["mean"].to_numpy(), rel=1e-3)


@pytest.mark.parametrize(
    ("at", "told"),
    [
        ({}, {"code": "no_load"}),
        ({"horizontal_force": 1500, "weight": 4000}, {"code": "no_load"}),
        (STORM, {"code": "no_load"}),
        ({**STORM, "weight": 700}, {"code": "impossible_load"}),
        ({**STORM, "limit_friction": 0.4}, {"code": "mixed_loads"}),
        ({"wave_height": 8, "weight": 4000}, {"code": "no_load"}),
    ],
)
def test_an_incomplete_storm_says_what_is_missing(kuji, at, told):
    with refused(**told):
        kuji.predict("sliding_probability", **at)


def test_pointwise_is_the_binomial_chance_of_each_storm(kuji):
    limit = 0.91 * 152.3 / (417.3 - 78.9)
    chance = stats.norm.cdf(limit, kuji.draws("friction_mean"), scatter(limit))
    assert kuji.spec.model.statistics.left_out(kuji).values[:, 0] == pytest.approx(stats.binom.logpmf(9, 75, chance))


@pytest.mark.long
def test_every_option_holds_to_its_statement(kuji, shared_error, pooled, learnt, holds_to_its_statement):
    for fit in (kuji, shared_error, pooled, learnt, bi.fit("kuji", distribution="lognormal")):
        holds_to_its_statement(fit)


def test_a_learnt_shared_error_is_the_grid_posterior(learnt):
    rows, error = learnt.records, np.linspace(-6, 6, 241)
    friction, share = np.meshgrid(np.linspace(0.4, 0.75, 71), (np.arange(100) + 0.5) / 100)
    mass = stats.beta.pdf(friction, 3, 2)
    for limit, slid in zip(rows["limit_friction"], rows["slid"], strict=True):
        force = 0.17 / 0.91 * limit
        load = limit + np.sqrt(share[..., None]) * force * error
        chance = stats.norm.cdf(load, friction[..., None], np.sqrt((1 - share[..., None]) * force**2 + 0.096**2))
        mass = mass * (stats.binom.pmf(slid, 60, chance) @ stats.norm.pdf(error))
    for name, nodes in (("friction_mean", friction), ("shared_error", share)):
        mean = np.average(nodes, weights=mass)
        sd = np.sqrt(np.average((nodes - mean) ** 2, weights=mass))
        assert (learnt.draws(name).mean(), learnt.draws(name).std()) == pytest.approx((mean, sd), abs=0.12 * sd)


def test_a_forecasts_total_carries_the_error_that_its_rows_share(shared_error):
    rows = pd.DataFrame({"section": list("ZYXW"), "caissons": 25, "limit_friction": 0.45, "cost": 2})
    found = shared_error.forecast(rows).set_index("name")
    whole = shared_error.predict("caissons_sliding", caissons=100, limit_friction=0.45).iloc[0]
    assert list(found.loc["outcome", "section"]) == list("ZYXW") and list(found.loc["outcome", "row"]) == [1, 2, 3, 4]
    assert list(found.loc["total", ["mean", "sd"]]) == pytest.approx(list(whole[["mean", "sd"]]), rel=0.05)
    assert found.loc["loss", "upper"] == 2 * found.loc["total", "upper"]
    # In the storm that the fit has seen, 9 of 75 are known to slide at this load.
    seen = shared_error.forecast(pd.DataFrame({"event": ["1991-02"], "caissons": 7500, "limit_friction": 0.40955}))
    assert 450 < seen["lower"].iloc[-1] < 900 < seen["upper"].iloc[-1] < 1500


def test_report_of_a_saved_fit_has_every_figure(pooled, tmp_path):
    pooled.save(tmp_path / "fit.nc")
    bi.load(tmp_path / "fit.nc").report(tmp_path / "fit.html")
    page = (tmp_path / "fit.html").read_text(encoding="utf-8")
    for part in (
        "before and after",
        "Chance of sliding",
        "at each breakwater",
        "against age",
        "separate for each caisson",
    ):
        assert part in page
