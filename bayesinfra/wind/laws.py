"""The extreme-value distributions that PyMC lacks, made as its own are: `GEV("value", …, observed=…)`."""

from __future__ import annotations

from collections.abc import Mapping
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


def _chosen_logp(value: Any, location: Any, scale: Any, shape: Any, rate: Any, ratio: Any, family: Any) -> Any:
    gumbel = pm.logp(pm.Gumbel.dist(location, scale), value)
    others = _gev_logp(value, location, scale, shape), _two_logp(value, location, scale, rate, ratio)
    return pt.switch(pt.eq(family, 0), gumbel, pt.switch(pt.eq(family, 1), *others))


def _chosen_random(*parameters: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
    location, scale, shape, rate, ratio, family = parameters
    one = _gev_random(location, scale, shape * (family == 1), rng, size)
    return np.where(family == 2, _two_random(location, scale, rate, ratio, rng, size), one)


def over_part(share: Any, location: Any, scale: Any, tail: Mapping[str, Any]) -> tuple[Any, Any, dict[str, Any]]:
    """The parameters of F to the power `share`: the maximum over that share of a year is of the same family."""
    moved, variate, stretch = dict(tail), pt.log(share), 1.0
    if "shape" in tail:
        is_gev = pt.eq(tail["family"], 1) if "family" in tail else np.array(True)
        stretch = pt.switch(is_gev, pt.exp(tail["shape"] * variate), 1.0)
        variate = pt.switch(is_gev, pt.expm1(tail["shape"] * variate) / tail["shape"], variate)
    if "typhoon_rate" in tail:
        moved["typhoon_rate"] = tail["typhoon_rate"] * share ** (1 - 1 / tail["typhoon_ratio"])
    return location + scale * variate, scale * stretch, moved


def storms_above(level: Any, location: Any, scale: Any, tail: Mapping[str, Any]) -> Any:
    """−ln F of the family whose further parameters are `tail`, held finite beyond the distribution's ends."""
    variate = score = (level - location) / scale
    if "shape" in tail:
        variate = pt.log1p(pt.maximum(tail["shape"] * score, 1e-12 - 1)) / tail["shape"]
    typhoons = 0.0
    if "typhoon_rate" in tail:
        typhoons = pt.exp(pt.minimum(pt.log(tail["typhoon_rate"]) - score / tail["typhoon_ratio"], 30))
    if "family" in tail:
        variate, typhoons = pt.switch(pt.eq(tail["family"], 1), variate, score), pt.eq(tail["family"], 2) * typhoons
    return pt.exp(-pt.maximum(variate, -30)) + typhoons


def _pareto_logp(excess: Any, scale: Any, shape: Any) -> Any:
    stretched = shape * excess / scale
    return pt.switch(stretched > -1, -pt.log(scale) - (1 + 1 / shape) * pt.log1p(stretched), -np.inf)


def _pareto_random(scale: Any, shape: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
    return extremes.from_reduced(rng.exponential(size=size), 0, scale, shape)


def _cut_pareto_logp(excess: Any, scale: Any, shape: Any, ceiling: Any) -> Any:
    """The chance of passing a value is its density times the scale there."""
    return _pareto_logp(excess, scale, shape) + (excess >= ceiling) * pt.log(pt.abs(scale + shape * excess))


def _cut_pareto_random(scale: Any, shape: Any, ceiling: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
    return np.asarray(np.minimum(_pareto_random(scale, shape, rng, size), ceiling))


GeneralisedPareto = partial(pm.CustomDist, logp=_pareto_logp, random=_pareto_random, class_name="GeneralisedPareto")
"""(scale, shape), of the excess over a threshold."""
CensoredPareto = partial(pm.CustomDist, logp=_cut_pareto_logp, random=_cut_pareto_random, class_name="CensoredPareto")
"""(scale, shape, ceiling): the same, as read by a gauge that stops at the ceiling."""
GEV = partial(pm.CustomDist, logp=_gev_logp, random=_gev_random, class_name="GEV")
"""(location, scale, shape); a positive shape is a heavy tail."""
TwoGumbels = partial(pm.CustomDist, logp=_two_logp, random=_two_random, class_name="TwoGumbels")
"""(location, scale, rate, ratio): the larger of an ordinary Gumbel and one `ratio` times as wide, for typhoons,
of which `rate` a year pass the ordinary mode."""
OneFamily = partial(pm.CustomDist, logp=_chosen_logp, random=_chosen_random, class_name="OneFamily")
"""(location, scale, shape, rate, ratio, family): a Gumbel, a GEV or two Gumbels, as `family` is 0, 1 or 2."""
