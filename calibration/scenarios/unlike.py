"""Truths that no default model describes, fitted with no option set. Their intervals must still hold.

Those of `corrosion`, `lifetime` and `markov` stand with their models' other scenarios.
"""

from __future__ import annotations

from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from calibration.scenario import Scenario, Truth

Simulated = tuple[pd.DataFrame, list[Truth]]
WIND = "wind speed (m/s)"
GUMBEL = stats.gumbel_r(25, 3)


def _level(value: float, period: int = 50, **at: str) -> list[Truth]:
    return [Truth("return_level", value, at, {"period": period})]


def annual(law: Any, years: int, header: str, period: int, rng: np.random.Generator) -> Simulated:
    records = pd.DataFrame({"year": 1970 + np.arange(years), header: law.rvs(years, random_state=rng)})
    return records, _level(law.isf(1 / period), period)


def exposed_cape(rng: np.random.Generator) -> Simulated:
    """Three like stations and a cape that has a quarter more wind, in one region, with the same storms."""
    scores = np.sqrt(0.5) * (rng.normal(size=(30, 1)) + rng.normal(size=(30, 4)))
    values = GUMBEL.ppf(stats.norm.cdf(scores)) * [1, 1, 1, 1.25]
    wide = pd.DataFrame(values, 1990 + np.arange(30), ["A", "B", "C", "Cape"]).reset_index(names="year")
    records = wide.melt("year", var_name="station", value_name=WIND).assign(region="coast")
    return records, _level(1.25 * GUMBEL.isf(0.02), station="Cape")


def outages(rng: np.random.Generator) -> Simulated:
    """Weibull days, stormier in winter. Half of the years lose a stretch, and the gauge stops at 24 m/s."""
    days = pd.date_range("1996", "2020-12-31")
    scale = 8 * (1 + 0.15 * np.cos(2 * np.pi * days.day_of_year.to_numpy() / 365.25))
    values, year = scale * rng.weibull(2, len(days)), days.year - 1996
    lost = rng.uniform(30, 330, 25) * (rng.uniform(size=25) < 0.5)
    watched = (days.day_of_year - rng.uniform(0, 365, 25)[year]) % 365 >= lost[year]
    levels = np.linspace(15, 40, 2501)
    log_cdf = np.log1p(-np.exp(-((levels[:, None] / scale[:365]) ** 2))).sum(axis=1)
    cells = np.where(values > 24, ">24", values.round(1).astype(str))
    return pd.DataFrame({"date": days, WIND: cells})[watched], _level(float(np.interp(np.log(0.98), log_cdf, levels)))


def spot_readings(rng: np.random.Generator) -> Simulated:
    """Fifteen years of hourly readings. Each year's storm peaks at any minute, and falls off over some hours."""
    hours = pd.date_range("2001", "2015-12-31 23:00", freq="h")
    values, near = 4 * rng.weibull(2, len(hours)), np.arange(-24, 25)
    for year in range(15):
        gap = np.abs(near - rng.uniform()) / rng.lognormal(np.log(12), 0.7)
        values[8766 * year + 4000 + near] = GUMBEL.rvs(random_state=rng) * np.exp(-np.sqrt(gap))
    return pd.DataFrame({"time": hours, WIND: values.round(1)}), _level(GUMBEL.isf(0.02))


def lognormal_storms(rng: np.random.Generator) -> Simulated:
    """Twenty storms a year for thirty years, from which the fit chooses its own threshold."""
    law, count = stats.lognorm(0.7, scale=25), rng.poisson(20 * 30)
    records = pd.DataFrame({"year": rng.integers(1991, 2021, count), "rainfall (mm)": law.rvs(count, random_state=rng)})
    return records, _level(law.isf(-np.log(0.98) / 20))


def one_storm(rng: np.random.Generator) -> Simulated:
    """75 caissons under one lognormal force, of whose error four fifths are common to all."""
    friction, limit, sd = rng.uniform(0.5, 0.7), 0.5, np.sqrt(np.log1p((0.17 / 0.91) ** 2))
    force = limit * np.exp(sd * (np.sqrt(0.8) * rng.normal() + np.sqrt(0.2) * rng.normal(size=75)) - sd**2 / 2)
    slid = np.sum(force > rng.normal(friction, 0.096, 75))
    return pd.DataFrame({"caissons": [75], "slid": slid, "limit_friction": limit}), [Truth("friction_mean", friction)]


def damaged_sites(rng: np.random.Generator) -> Simulated:
    """Log-logistic capacities, ten to a site. Only the sites with damage are listed."""
    capacity, intensity = stats.fisk(np.pi / np.sqrt(3) / 0.4, scale=0.6), rng.uniform(0.1, 0.7, 100)
    failed = rng.binomial(10, capacity.cdf(intensity))
    records = pd.DataFrame({"pga (g)": intensity, "total": 10, "failed": failed})[failed > 0]
    return records, [Truth("exceedance", capacity.cdf(0.4), inputs={"intensity": 0.4})]


def _convoy_gaps(rng: np.random.Generator, count: int) -> np.ndarray:
    return np.where(rng.random(count) < 0.5, rng.lognormal(np.log(30), 0.4, count), rng.gamma(1.3, 300, count))


@cache
def _convoy_factor() -> float:
    """Of 400 m, from a road of two million vehicles of which one in five is a lorry."""
    rng, count = np.random.default_rng(0), 2_000_000
    weight = np.where(rng.random(count) < 0.2, rng.lognormal(np.log(160), 0.45, count), rng.gamma(9, 1.7, count))
    place, before = _convoy_gaps(rng, count).cumsum(), np.append(0, weight.cumsum())
    start = rng.uniform(0, place[-1] - 400, count)
    load = before[np.searchsorted(place, start + 400)] - before[np.searchsorted(place, start)]
    return float(np.quantile(load, 0.999) / (400 * weight.mean() / 14))


def convoys(rng: np.random.Generator) -> Simulated:
    """Half of the vehicles follow closely. None is weighed."""
    at = {"length": 400, "probability": 0.001, "side": "upper"}
    return pd.DataFrame({"headway (m)": _convoy_gaps(rng, 100)}), [
        Truth("uncapped_factor", _convoy_factor(), inputs=at)
    ]


def surviving_poles(rng: np.random.Generator) -> Simulated:
    """Gamma lives that shorten with the damp, seen at any age. The truth is one more pole's, at a damp site."""
    damp, seen = np.append(rng.uniform(0, 1, 120), 0.9), rng.uniform(10, 70, 120)
    *lives, asked = rng.gamma(8, 7 * np.exp(-damp))
    records = pd.DataFrame({"damp": damp[:-1], "age": np.minimum(lives, seen), "standing": 1 * (lives > seen)})
    return records, [Truth("age", asked, inputs={"damp": 0.9})]


SCENARIOS = (
    Scenario("maxima", "unlike-heavy-wind", partial(annual, stats.genextreme(-0.15, 25, 3), 50, WIND, 50), {}),
    Scenario("maxima", "unlike-floods", partial(annual, stats.lognorm(1, scale=1000), 35, "flow (m3/s)", 100), {}),
    Scenario("maxima", "unlike-gumbel", partial(annual, GUMBEL, 50, WIND, 50), {}),
    Scenario("maxima", "unlike-gumbel-known", partial(annual, GUMBEL, 50, WIND, 50), {}, {"family": "gumbel"}),
    Scenario("maxima", "unlike-cape", exposed_cape, {}),
    Scenario("maxima", "unlike-outages", outages, {}),
    Scenario("maxima", "unlike-spot-readings", spot_readings, {}),
    Scenario("peaks", "unlike-lognormal", lognormal_storms, {}, {"years": "1991-2020"}),
    Scenario("friction", "unlike-one-storm", one_storm, {}),
    # The fit asks whether undamaged sites were left out, and this is the answer.
    Scenario("fragility", "unlike-damaged-sites", damaged_sites, {}, {"listed": "damaged"}),
    Scenario("traffic", "unlike-convoys", convoys, {}),
    Scenario("own", "unlike-survivors", surviving_poles, {}, file=Path(__file__).parents[1] / "pole_lives.py"),
)
