"""Curves between the lognormal and the normal. All the storms here are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesinfra as bi
from bayesinfra.damage.fragility.bend import Bend
from benchmarks.places import KM, field

WINDS = [15, 35, 70]


def normal(wind, roof=0.0):
    return (wind - 90 - 3 * roof) / 25


def lognormal(wind, roof=0.0):
    return (np.log(wind / 90) - 0.05 * roof) / 0.6


def storms(probit, count=8, towns=120):
    """The chance in an unknown town is Φ(probit). Towns depart from it together over 30 km, and each by itself."""
    rng, found = np.random.default_rng(0), []
    for number in range(count):
        position, roof = rng.uniform(0, 400, (towns, 2)), rng.normal(size=towns)
        wind = rng.uniform(60, 90) / (1 + np.abs(position[:, 0] - 200) / 40)
        departure = 0.4 * field(rng, position, 30) + rng.normal(0, 0.3, towns)
        failed = rng.binomial(5000, stats.norm.cdf(probit(wind, roof) * np.sqrt(1.25) + departure))
        columns = {"event": f"T{number}", "lon": position[:, 0] / KM, "lat": 1 + position[:, 1] / KM, "roof": roof}
        found.append(pd.DataFrame(columns | {"intensity (m/s)": wind, "total": 5000, "failed": failed}))
    return pd.concat(found)


@pytest.fixture(scope="module")
def fit():
    return bi.fit("fragility", storms(normal), covariates=["roof"])


def holds(fit, probit):
    found = fit.predict("exceedance", intensity=WINDS, roof=0)
    off = (found["mean"] - stats.norm.cdf(probit(np.array(WINDS)))) / found["sd"]
    return (off.abs() < 2.5).tolist()


@pytest.mark.parametrize("share", [1e-9, 0.3, 0.9999])
def test_a_load_gives_back_its_intensity(share):
    bend, logs = Bend(share, 4.0), np.linspace(1, 7, 13)
    np.testing.assert_allclose(bend.log_intensity(bend.load(np, logs)), logs, atol=1e-8)


@pytest.mark.long
def test_damage_that_is_not_lognormal_is_followed_from_foot_to_top(fit):
    assert all(holds(fit, normal)) and not all(holds(fit.refit(bend=False), normal))


@pytest.mark.long
def test_lognormal_damage_keeps_its_median_and_dispersion():
    fit = bi.fit("fragility", storms(lognormal), covariates=["roof"])
    assert all(holds(fit, lognormal)) and np.median(fit.draws("bend")) < 0.2
    for name, truth in {"median": 90, "dispersion": 0.6}.items():
        lower, upper = np.quantile(fit.draws(name), [0.01, 0.99])
        assert lower < truth < upper, name


@pytest.mark.long
def test_the_median_and_the_capacity_keep_their_meaning(fit):
    def middle(quantity, **at):
        return fit.predict(quantity, **at)["median"].item()

    assert middle("exceedance", intensity=np.median(fit.draws("median"))) == pytest.approx(0.5, abs=1e-4)
    wind = middle("capacity", probability=0.05, roof=2)
    assert middle("exceedance", intensity=wind, roof=2) == pytest.approx(0.05, abs=1e-4)
    assert middle("exceedance", intensity=0) == 0


@pytest.mark.long
def test_a_forecast_of_a_new_storm_follows_the_bent_curve(fit):
    rows = pd.DataFrame({"lon": np.arange(1, 161), "lat": 5, "intensity": [0, *WINDS] * 40, "roof": 3, "total": 10**6})
    shares = fit.forecast(rows, event="new")["mean"][:160].to_numpy().reshape(40, 4).mean(axis=0) / 10**6
    assert shares == pytest.approx(fit.predict("exceedance", intensity=[0, *WINDS], roof=3)["mean"], rel=0.04)


@pytest.mark.long
def test_the_yearly_risk_follows_the_bent_curve(fit):
    winds = np.geomspace(2, 400, 300)
    rates = 3 * np.exp(-winds / 9)
    hazard = {"curve": pd.DataFrame({"intensity (m/s)": winds, "annual_rate": rates})}
    result = bi.assess({"study": "annual-risk", "hazard": hazard, "fragility": {"fit": fit}})
    (found,) = (each["mean"] for each in result.rows if each["name"] == "failure_rate")
    chances = fit.predict("exceedance", intensity=winds.tolist())["mean"]
    assert found == pytest.approx(integrate.trapezoid(chances * rates / 9, winds), rel=0.02)
