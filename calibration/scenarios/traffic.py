"""Traffic: each law, on listed headways and on rounded passage times, and the compound load."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import signal, stats

from calibration.scenario import Scenario, Truth

LENGTH, PROBABILITY, FULL_LOAD_RATIO = 400.0, 0.001, 4.0
AT = {"length": LENGTH, "probability": PROBABILITY, "side": "upper"}
METRES = {"mean_headway": "LogNormal(4.3, 0.3)"}
SPEED = 20.0
"""m/s."""
Simulated = tuple[pd.DataFrame, list[Truth]]


def _truths(mean: float, count: float, metres: float) -> list[Truth]:
    factor = count / (LENGTH / metres) / FULL_LOAD_RATIO
    return [Truth("mean_headway", mean), Truth("uncapped_factor", factor, inputs=AT)]


def exponential(rng: np.random.Generator) -> Simulated:
    """Times in whole seconds, with many ties, in two spells a day apart."""
    mean = rng.lognormal(1.0, 0.3)
    times = np.floor(np.concatenate([start + np.cumsum(rng.exponential(mean, 40)) for start in (0, 86400)]))
    count = stats.poisson.isf(PROBABILITY, LENGTH / (mean * SPEED))
    return pd.DataFrame({"time (s)": times}), _truths(mean, count, mean * SPEED)


def poisson(rng: np.random.Generator) -> Simulated:
    mean, step = rng.lognormal(4.3, 0.3), 14.0
    headways = step * np.abs(rng.poisson(mean / step, 50) + rng.uniform(-0.5, 0.5, 50))

    # The distance to each vehicle in turn from a point chosen at random; the last step is partly on the length.
    steps = np.arange(LENGTH // step + 1)
    inside, gap = np.minimum(LENGTH / step - steps, 1), stats.poisson(mean / step)
    reached, count = gap.sf(steps) / gap.mean(), 0
    while reached @ inside > PROBABILITY:
        reached, count = np.convolve(reached, gap.pmf(steps))[: len(steps)], count + 1
    return pd.DataFrame({"headway (m)": headways}), _truths(mean, count, mean)


def platoon(rng: np.random.Generator) -> Simulated:
    mean, share, ratio, cv = rng.lognormal(4.3, 0.3), rng.beta(8, 8), rng.beta(4, 20), rng.beta(12, 18)
    free = stats.expon(scale=mean / (1 - share + share * ratio))
    following = stats.gamma(cv**-2, scale=ratio * free.mean() * cv**2)
    headways = np.where(rng.random(80) < share, following.rvs(80, rng), free.rvs(80, rng))

    # The distance to each vehicle in turn from a point chosen at random, by convolution on a fine grid.
    step = 0.1
    edges = np.maximum(np.arange(LENGTH / step + 2) - 0.5, 0) * step
    longer = share * following.sf(edges) + (1 - share) * free.sf(edges)
    gap, reached = -np.diff(longer), (longer[1:] + longer[:-1]) / 2 * np.diff(edges) / mean
    count = 0
    while reached.sum() - reached[-1] / 2 > PROBABILITY:
        reached, count = signal.fftconvolve(reached, gap)[: len(gap)], count + 1
    own = [Truth("platoon_share", share), Truth("follower_ratio", ratio), Truth("follower_cv", cv)]
    return pd.DataFrame({"headway (m)": headways}), [*_truths(mean, count, mean), *own]


def weights(rng: np.random.Generator) -> Simulated:
    """Lognormal cars, and lorries of 80 kN plus an exponential excess."""
    mean, tail, lorries, size = rng.lognormal(4.3, 0.3), rng.lognormal(4.2, 0.3), rng.uniform(0.2, 0.4), 300
    car, lorry = stats.lognorm(0.3, scale=15), stats.expon(80, tail)
    weight = np.where(rng.random(size) < lorries, lorry.rvs(size, rng), car.rvs(size, rng))
    edges = np.arange(2**14 + 1) - 0.5
    chances = np.diff(lorries * lorry.cdf(edges) + (1 - lorries) * car.cdf(edges))
    total = np.fft.irfft(np.exp(LENGTH / mean * (np.fft.rfft(chances) - 1)))
    load = np.searchsorted(np.cumsum(total), 1 - PROBABILITY) / LENGTH
    records = pd.DataFrame({"headway (m)": rng.exponential(mean, size), "weight (kN)": weight})
    return records, [Truth("mean_headway", mean), Truth("weight_tail", tail), Truth("uniform_load", load, inputs=AT)]


PLATOON = {"platoon_share": "Beta(8, 8)", "follower_ratio": "Beta(4, 20)", "follower_cv": "Beta(12, 18)"}
FULL = {"full_load_ratio": FULL_LOAD_RATIO, "weight_cov": 0, "law": "exponential"}
SCENARIOS = (
    Scenario(
        "traffic", "rounded-times", exponential, {"mean_headway": "LogNormal(1, 0.3)"}, FULL | {"speed": 3.6 * SPEED}
    ),
    Scenario("traffic", "poisson", poisson, METRES, FULL | {"law": "poisson"}),
    Scenario("traffic", "platoon", platoon, METRES | PLATOON, FULL | {"law": "platoon"}),
    Scenario("traffic", "weights", weights, METRES | {"weight_tail": "LogNormal(4.2, 0.3)"}, {"law": "exponential"}),
)
