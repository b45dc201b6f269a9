"""Events that differ, sites that scatter, and forecasts. All records are simulated or made up."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesinfra as bi
from bayesinfra.damage.fragility import law
from bayesinfra.damage.fragility.tilts import Tilts
from bayesinfra.engine import maths
from bayesinfra.records.files import bundled
from tests.damage.test_fragility import CAPACITY, STRIPES, agrees
from tests.findings import refused

pytestmark = pytest.mark.long
AHEAD = "simulated-storm-unsurveyed"
BENT = 0.01
"""How far the sampler's log-gamma function may bend the log likelihood."""


def total(forecast, name="total"):
    return forecast[forecast["name"] == name].iloc[0]


@pytest.fixture(scope="module")
def storms():
    return bi.fit("simulated-storms")


@pytest.fixture(scope="module")
def stripes():
    return bi.fit("fragility", STRIPES.assign(event="A"))


@pytest.mark.parametrize("link", CAPACITY)
def test_over_all_events_the_chance_is_the_curves(link):
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    x = np.array([0.2, 1.0, 2.0, 5.0])
    probit = law.as_probit(maths.arrays(), np.log(x / 2) / 0.6, link)
    within = stats.norm.cdf(law.departed(np, probit, 0.7**2, 0.7 * nodes[:, None]))
    assert weights @ within / weights.sum() == pytest.approx(CAPACITY[link](2.0, 0.6).cdf(x), rel=1e-6)


@pytest.mark.parametrize(("chance", "size"), [([0.6, 0.3, 0.1], 4.0), ([1 - 3e-5, 2e-5, 1e-5], 300.0)])
@pytest.mark.parametrize("false_ones", [0.0, 0.002, 0.3])
def test_a_listed_site_is_a_dirichlet_multinomial_without_its_zero(chance, size, false_ones):
    chance, m = np.array(chance), maths.arrays()
    counts = np.array([(12 - a - b, a, b) for a in range(13) for b in range(13 - a)])
    mass = stats.dirichlet_multinomial.pmf(counts, size * chance, 12)
    mass[counts[:, 0] == 11] *= 1 + false_ones * mass[0] / mass[counts[:, 0] == 11].sum()
    counts, mass = counts[1:], mass[1:] / mass[1:].sum()
    found = law.log_counts(m, counts.T, np.log(chance)[:, None], size, True, false_ones)
    assert np.exp(found + law.log_ways(m, counts.T)) == pytest.approx(mass, rel=1e-4)
    reach, many = np.array([[chance[1:].sum()], [chance[2]]]), np.ones(40000)
    drawn = law.exactly(12, law.draw_reached(np.random.default_rng(0), reach * many, 12, size * many, True, false_ones))
    shares = (drawn[:, None] == counts).all(axis=2).mean(axis=0)
    assert (np.abs(shares - mass) < 4.5 * np.sqrt(mass / 40000) + 1 / 40000).all()


def test_scattered_counts_match_a_grid(stripes, holds_to_its_statement):
    axes = np.linspace(-1.6, 1.6, 90), np.linspace(-2, 1.2, 50), np.linspace(0.02, 1.98, 50)
    log_median, log_sd, site_sd = np.meshgrid(*axes)
    log_mass = stats.norm.logpdf(log_median, 0, 4) + stats.norm.logpdf(log_sd, -0.9, 0.7) - 2 * site_sd**2
    for x, count, failed in STRIPES.to_numpy():
        chance = np.clip(stats.norm.cdf(np.log(x), log_median, np.exp(log_sd)), 1e-12, 1 - 1e-12)
        size = np.pi / (4 * site_sd**2 * np.sqrt(chance * (1 - chance)))
        log_mass += stats.betabinom.logpmf(failed, count, size * chance, size * (1 - chance))
    agrees(stripes, stripes.draws("site_sd"), site_sd, log_mass)
    agrees(stripes, np.log(stripes.draws("dispersion")), log_sd, log_mass)
    assert all(check.passed for check in stripes.checks)
    holds_to_its_statement(stripes, tuning_error=BENT)


def test_after_one_event_another_is_as_likely_to_fail_but_less_sure(stripes):
    rows = pd.DataFrame({"intensity": np.full(400, 0.5), "total": 1})
    seen, new = stripes.forecast(rows.assign(event="A")), stripes.forecast(rows)
    chance = stats.lognorm.cdf(0.5, stripes.draws("dispersion"), scale=stripes.draws("median")[:, 0]).mean()
    assert [total(seen)["mean"], total(new)["mean"]] == pytest.approx([400 * chance] * 2, rel=0.03)
    assert total(new)["sd"] > 1.5 * total(seen)["sd"]
    assert "one event" in new.attrs["sentence"] and "one event" not in seen.attrs["sentence"]


def test_counts_under_an_unknown_header_do_not_shrink_the_total_without_a_word(stripes):
    rows = pd.DataFrame({"intensity": [0.5], "stock": [2100]})
    assert "Each row is taken as one asset" in stripes.forecast(rows).attrs["sentence"]
    assert "one asset" not in stripes.forecast(rows, columns={"total": "stock"}).attrs["sentence"]


def test_a_forecast_may_know_that_each_site_has_some_damage(stripes):
    rows = pd.DataFrame({"intensity": [0.05, 0.05, 0], "total": [30, 1, 30]})
    assert stripes.forecast(rows)["lower"][:3].tolist() == [0, 0, 0]
    assert stripes.forecast(rows, listed="damaged")["lower"][:3].tolist() == [1, 0, 0]


def test_the_simulated_storms_are_recovered(storms, holds_to_its_statement):
    """Their sites scatter normally, which the model's `site_sd` matches only at even chances."""
    assert storms.diagnostics.ok and not storms.warnings
    for name, truth in {"median": 62, "dispersion": 0.3, "event_sd": 0.4}.items():
        lower, upper = np.quantile(storms.draws(name), [0.005, 0.995])
        assert lower < truth < upper, name
    holds_to_its_statement(storms, tuning_error=BENT)


def test_the_first_sites_surveyed_sharpen_the_forecast_for_the_rest(storms):
    before, after = storms.forecast(AHEAD), storms.update("simulated-storm-surveyed").forecast(AHEAD)
    wide, narrow = total(before), total(after)
    assert narrow["upper"] - narrow["lower"] < 0.6 * (wide["upper"] - wide["lower"])
    costs = pd.read_csv(bundled.find("datasets", AHEAD))["cost"]
    assert total(after, "loss")["mean"] == pytest.approx(after["mean"][: len(costs)] @ costs, rel=0.01)


def test_events_of_unlike_slopes_are_seen_and_the_rest_of_one_follows_its_own():
    """Each event's probits are stretched about −1.3. Only the milder sites of the last two are surveyed."""
    rng, tilts = np.random.default_rng(7), np.array([-0.3, 0.3, -0.2, 0.2, 0.0, -0.1, -0.4, 0.4])
    score, event = np.tile(np.linspace(-1.5, 1.5, 40), 8), np.repeat(np.arange(8), 40)
    chance = stats.norm.cdf(-1.3 + (1 + tilts[event]) * score + rng.normal(0, 0.3, 8)[event] + rng.normal(0, 0.1, 320))
    rows = pd.DataFrame({"event": np.array(list("ABCDEFGH"))[event], "intensity": np.exp(0.3 * score), "total": 4000})
    rows["failed"], later = rng.binomial(4000, chance), (event > 5) & (score > 0.5)
    fit = bi.fit("fragility", rows[~later])
    assert "more steeply in some events" in fit.answer.sentence
    assert Tilts.of(fit).draws(fit).mean(axis=0)[:, 0] == pytest.approx(tilts, abs=0.15)
    level = fit.refit(priors={"slope_sd": "HalfNormal(0.0001)"})
    for _, rest in rows[later].groupby("event"):
        tilted, flat = (total(each.forecast(rest.drop(columns="failed"))) for each in (fit, level))
        assert not flat["lower"] < rest["failed"].sum() < flat["upper"]
        assert abs(tilted["mean"] - rest["failed"].sum()) < 0.5 * abs(flat["mean"] - rest["failed"].sum())


def test_tilts_of_several_terms_have_the_normal_posterior(storms):
    """Under a `slope_sd` that is all but known."""
    precision, pull = np.array([[30.0, 12, -5], [12, 20, 4], [-5, 4, 9]]), np.array([3.0, -4, 2])
    fit = storms.refit(priors={"slope_sd": "LogNormal(-1.5, 0.001)"})
    drawn = Tilts(np.zeros((1, 3)), pull[None], precision[None]).draws(fit)[:, 0]
    covariance = np.linalg.inv(precision + np.eye(3) * np.exp(3))
    assert drawn.mean(axis=0) == pytest.approx(covariance @ pull, abs=0.015)
    assert np.cov(drawn.T) == pytest.approx(covariance, abs=0.004)


def test_every_term_at_once_holds_to_its_statement(holds_to_its_statement):
    rng = np.random.default_rng(5)
    rows = pd.DataFrame({"event": np.repeat(list("ABC"), 12), "group": ["p", "q"] * 18, "age": rng.uniform(0, 60, 36)})
    rows["intensity"] = rng.lognormal(-0.7, 0.4, 36)
    load = rows["intensity"] * np.exp(rows["age"] / 100 + np.repeat([0.1, 0, -0.1], 12))
    states = (load.to_numpy()[:, None, None] > rng.lognormal(0, 0.5, (36, 40, 1)) * [0.6, 1.0]).sum(axis=2)
    graded = rows.assign(**{f"DS{k}": (states == k).sum(axis=1) for k in range(3)})[:24]
    counted = rows.assign(total=40, failed=(states > 0).sum(axis=1), failure_state=1)[24:]
    fit = bi.fit("fragility", [graded, counted], link="logit", pooling="partial", covariates="age", listed="damaged")
    assert fit.diagnostics.ok
    holds_to_its_statement(fit, tuning_error=BENT)
    young, old = fit.predict("capacity", probability=0.5, group="p", state=1, age=[0, 60])["median"]
    assert young / old == pytest.approx(np.exp(0.6), rel=0.25)
    ahead = fit.forecast(rows.assign(total=40, cost=2.0), loss_ratio=[0.1, 1])
    first, second = ahead.query("name == 'total'")["mean"]
    assert total(ahead, "loss")["mean"] == pytest.approx(2 * (0.1 * (first - second) + second))
    with refused("acts_at_reading", option="covariates"):
        fit.refit(covariates=())


@pytest.mark.parametrize("size", [0.05, 0.3, 2, 50, 1e6])
@pytest.mark.parametrize("chance", [0.99e-4, 1.01e-4])
def test_a_listed_site_has_no_jump_in_its_chance_where_damage_becomes_rare(size, chance):
    """A jump traps a chain that strays to it. Below 1e-4 a series stands for the chance of some damage."""
    counts, logs, m = np.array([[2997.0], [3.0]]), np.log([[1 - chance], [chance]]), maths.arrays()
    exact = stats.betabinom(3000, size * chance, size * (1 - chance))
    ours = law.log_ways(m, counts) + law.log_counts(m, counts, logs, np.array([size]), 1.0)
    assert ours == pytest.approx(exact.logpmf(3) - np.log1p(-exact.pmf(0)), abs=0.005)
