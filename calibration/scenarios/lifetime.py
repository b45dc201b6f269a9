"""Fleets with survivors and late entry: an asset that failed before its entry is never heard of."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize, stats

from calibration.scenario import Scenario, Truth

PRIORS = {"mean_life": "LogNormal(3.7, 0.25)", "life_variance": "LogNormal(5, 0.7)"}
AGE, SHARE = 30, 0.1


def fleet(
    rng: np.random.Generator, *, family: str, size: int, watched: float, every: float = 0
) -> tuple[pd.DataFrame, list[Truth]]:
    mean, variance = rng.lognormal(3.7, 0.25), rng.lognormal(5, 0.7)
    if family == "gamma":
        life = stats.gamma(mean**2 / variance, scale=variance / mean)
    else:
        unit = stats.weibull_min
        shape = optimize.brentq(lambda k: unit.var(k) / unit.mean(k) ** 2 - variance / mean**2, 0.2, 200)
        life = unit(shape, scale=mean / unit.mean(shape))
    entry = rng.choice([0.0, 10.0, 20.0], size)
    lives = life.isf(life.sf(entry) * rng.uniform(size=size))
    end = entry + watched * rng.choice([0.6, 0.8, 1.0], size)
    records = pd.DataFrame({"time": np.minimum(lives, end), "failed": (lives <= end).astype(int), "entry": entry})
    if every:  # only inspections find failures, and the last is at the end of the watch
        sound = entry + every * np.floor((lives - entry) / every)
        records = records.assign(time=np.minimum(sound + every, end), last_seen_sound=np.minimum(sound, end))
    return records, [
        Truth("mean_life", mean),
        Truth("life_variance", variance),
        Truth("failure_probability", life.cdf(AGE), inputs={"age": AGE}),
        Truth("life_quantile", life.ppf(SHARE), inputs={"probability": SHARE}),
    ]


def either_family(rng: np.random.Generator) -> tuple[pd.DataFrame, list[Truth]]:
    return fleet(rng, family=str(rng.choice(["gamma", "weibull"])), size=50, watched=45)


def lognormal_register(rng: np.random.Generator) -> tuple[pd.DataFrame, list[Truth]]:
    """Neither of the model's families; and the register lost every asset that failed before some year."""
    life, began = stats.lognorm(rng.uniform(0.2, 0.45), scale=rng.uniform(35, 60)), rng.integers(1995, 2012)
    installed = rng.uniform(1950, 2015, 250)
    ended = installed + life.rvs(len(installed), rng)
    register = pd.DataFrame({"installed": installed, "ended": np.where(ended < 2024, ended, np.nan)})
    return register[ended >= began], [
        Truth("mean_life", life.mean()),
        Truth("life_quantile", life.ppf(SHARE), inputs={"probability": SHARE}),
    ]


GAMMA = {"family": "gamma"}
SCENARIOS = [
    Scenario("lifetime", "gamma", partial(fleet, family="gamma", size=50, watched=45), PRIORS, GAMMA),
    Scenario(
        "lifetime", "weibull", partial(fleet, family="weibull", size=50, watched=45), PRIORS, {"family": "weibull"}
    ),
    Scenario("lifetime", "few-failures", partial(fleet, family="gamma", size=20, watched=12), PRIORS, GAMMA),
    Scenario("lifetime", "inspected", partial(fleet, family="gamma", size=50, watched=45, every=12), PRIORS, GAMMA),
    Scenario("lifetime", "either-family", either_family, PRIORS),
    Scenario("lifetime", "unlike-lognormal-register", lognormal_register, {}, {"as_of": 2024}),
]
