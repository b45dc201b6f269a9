"""The extreme-value distributions that PyMC lacks, made as its own are: `GEV("value", …, observed=…)`."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesinfra.wind import extremes


def _gev_logp(value: Any, location: Any, scale: Any, shape: Any) -> Any:
    stretched = shape * (value - location) / scale
    variate = pt.log1p(stretched) / shape
    return pt.switch(stretched > -1, -pt.log(scale) - (1 + shape) * variate - pt.exp(-variate), -np.inf)


def _gev_random(location: Any, scale: Any, shape: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
    return extremes.from_reduced(rng.gumbel(size=size), location, scale, shape)


def typhoon_odds(value: Any, location: Any, scale: Any, rate: Any, ratio: Any) -> Any:
    """The log odds that a maximum of this value was a typhoon's: the ratio of the two populations' hazards."""
    score = (value - location) / scale
    return pt.log(rate) - pt.log(ratio) + score - score / ratio


def _two_logp(value: Any, location: Any, scale: Any, rate: Any, ratio: Any) -> Any:
    score = (value - location) / scale
    log_cdf = -pt.exp(-score) - rate * pt.exp(-score / ratio)
    return log_cdf - score - pt.log(scale) + pt.softplus(typhoon_odds(value, location, scale, rate, ratio))


def _two_random(location: Any, scale: Any, rate: Any, ratio: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
    ordinary, typhoon = rng.gumbel(size=size), ratio * (np.log(rate) + rng.gumbel(size=size))
    return np.asarray(location + scale * np.maximum(ordinary, typhoon))


GEV = partial(pm.CustomDist, logp=_gev_logp, random=_gev_random, class_name="GEV")
"""(location, scale, shape); a positive shape is a heavy tail."""
TwoGumbels = partial(pm.CustomDist, logp=_two_logp, random=_two_random, class_name="TwoGumbels")
"""(location, scale, rate, ratio): the larger of an ordinary Gumbel and one `ratio` times as wide, for typhoons,
of which `rate` a year pass the ordinary mode."""
