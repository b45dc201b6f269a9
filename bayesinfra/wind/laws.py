"""The extreme-value distributions that PyMC lacks, made as its own are."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesinfra.wind import extremes
from bayesinfra.wind.extremes import AnnualMaximum

NAMES = {1: "GEV", 2: "TwoGumbels", 3: "OneFamily"}
"""By the number of parameters beyond location and scale."""


@cache
def _family(names: tuple[str, ...]) -> dict[str, Any]:
    """What makes a `pm.CustomDist` of an AnnualMaximum with these parameters."""

    def law(parameters: Sequence[Any], xp: Any) -> AnnualMaximum:
        return AnnualMaximum(**dict(zip(names, parameters, strict=True)), xp=xp)

    return {
        "logp": lambda value, *parameters: law(parameters, pt).log_pdf(value),
        "logcdf": lambda value, *parameters: law(parameters, pt).log_cdf(value),
        "random": lambda *parameters, rng, size: law(parameters, np).random(rng, size),
        "class_name": NAMES[len(names) - 2],
    }


def maximum(name: str, law: AnnualMaximum, **keys: Any) -> Any:
    """A variable of the statement with that distribution."""
    if law.shape is None and law.typhoon_rate is None:
        return pm.Gumbel(name, law.location, law.scale, **keys)
    return pm.CustomDist(name, *law.parameters.values(), **_family(tuple(law.parameters)), **keys)


def maximum_above(name: str, law: AnnualMaximum, floor: Any, **keys: Any) -> Any:
    """The same, or the `floor` where that is higher."""
    whole = pm.CustomDist.dist(*law.parameters.values(), **_family(tuple(law.parameters)))
    return pm.Censored(name, whole, lower=floor, upper=None, **keys)


def maximum_in_storm(name: str, law: AnnualMaximum, mean: Any, sd: Any, **keys: Any) -> Any:
    """The same, given the year's storms: its normal score is Normal(mean, sd), where it would be a standard one."""
    names = tuple(law.parameters)

    def random(mean: Any, sd: Any, *parameters: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
        from scipy.special import log_ndtr

        variate = -np.log(-log_ndtr(rng.normal(mean, sd, size)))
        return AnnualMaximum(**dict(zip(names, parameters, strict=True))).from_reduced(variate)

    return pm.CustomDist(name, mean, sd, *law.parameters.values(), random=random, class_name="InStorm", **keys)


def _pareto_logp(excess: Any, scale: Any, shape: Any) -> Any:
    return extremes.log_pareto(excess, scale, shape, pt)


def _pareto_random(scale: Any, shape: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
    return np.asarray(extremes.from_reduced(rng.exponential(size=size), 0, scale, shape))


def _cut_pareto_logp(excess: Any, scale: Any, shape: Any, ceiling: Any) -> Any:
    """The chance of passing a value is its density times the scale there."""
    return _pareto_logp(excess, scale, shape) + (excess >= ceiling) * pt.log(pt.abs(scale + shape * excess))


def _cut_pareto_random(scale: Any, shape: Any, ceiling: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
    return np.asarray(np.minimum(_pareto_random(scale, shape, rng, size), ceiling))


GeneralisedPareto = partial(pm.CustomDist, logp=_pareto_logp, random=_pareto_random, class_name="GeneralisedPareto")
"""(scale, shape), of the excess over a threshold."""
CensoredPareto = partial(pm.CustomDist, logp=_cut_pareto_logp, random=_cut_pareto_random, class_name="CensoredPareto")
"""(scale, shape, ceiling): the same, as read by a gauge that stops at the ceiling."""


def strongest(name: str, mode: Any, scale: Any, member: Any, *, independent: bool, **keys: Any) -> Any:
    """The largest of the Gumbels, along the last axis, that each case is a `member` of: independent, or in step."""

    def random(mode: Any, scale: Any, member: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
        variates = rng.gumbel(size=(*size, member.shape[-1] if independent else 1))
        return np.asarray(np.where(member, mode + scale * variates, 0).max(axis=-1))

    return pm.CustomDist(
        name, mode, scale, member, random=random, signature="(s),(s),(s)->()", class_name="Strongest", **keys
    )
