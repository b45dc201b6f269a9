"""How records of lives come about.

An asset is watched from `entry`, so its life is truncated there. Its recorded `time` is `end` if it outlives the
watch, `found` if it fails unseen between the inspections at `sound` and `found`, and otherwise its life.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesinfra.deterioration.lifetime.life import recorded_ages
from bayesinfra.engine.graph import Graph

NEWTON_STEPS = 5


def build(graph: Graph, family: str) -> None:
    dims: Any = graph.structure["dims"]
    variance, mean = graph.prior("life_variance", dims), graph.prior("mean_life", dims)
    relative = (pm.Deterministic("life_sd", pt.sqrt(variance), dims=dims) / mean) ** 2
    weibull: Any = pt.as_tensor(np.full(variance.ndim * [graph.sizes["group"]], int(family == "weibull")))
    if family == "average":
        weibull = pm.Bernoulli("weibull", 0.5, dims=dims)
    shape, scale = _shape_and_scale(family, weibull, mean, relative)
    if family != "average":
        pm.Deterministic(f"{family}_shape", shape, dims=dims)
        pm.Deterministic(f"{family}_scale", scale, dims=dims)
    if "time" not in graph.observed:
        return

    data, seen = graph.data, graph.observed["time"]
    time = pm.CustomDist(
        "time", *(each[data["group_index"]] if dims else each for each in (weibull, shape, scale)),
        data["entry"], data["sound"], data["found"], data["end"],
        logp=_logp, random=recorded_ages, class_name=f"{family.title()}Life", observed=seen, dims="asset",
    )  # fmt: skip
    if graph.structure["thinned"]:
        pm.Potential("alike_assets", ((data["weight"] - 1) * pm.logp(time, seen)).sum())


def _shape_and_scale(family: str, weibull: Any, mean: Any, relative_variance: Any) -> tuple[Any, Any]:
    as_gamma = 1 / relative_variance, mean * relative_variance
    if family == "gamma":
        return as_gamma
    shape = _weibull_shape(relative_variance)
    scale = mean * pt.exp(-pt.gammaln(1 + 1 / shape))
    return pt.where(weibull, shape, as_gamma[0]), pt.where(weibull, scale, as_gamma[1])


def _weibull_shape(relative_variance: Any) -> Any:
    """The k at which Γ(1 + 2/k) / Γ(1 + 1/k)² − 1 is that, by Newton's method in 1/k."""
    target = pt.log1p(relative_variance)
    spread = pt.maximum(pt.sqrt(6 * target) / np.pi, target / np.log(4))
    for _ in range(NEWTON_STEPS):
        error = pt.gammaln(1 + 2 * spread) - 2 * pt.gammaln(1 + spread) - target
        spread -= error / (2 * (pt.psi(1 + 2 * spread) - pt.psi(1 + spread)))
    return 1 / spread


def _logp(time: Any, weibull: Any, shape: Any, scale: Any, entry: Any, sound: Any, found: Any, end: Any) -> Any:
    def log_survival(age: Any) -> Any:
        x = pt.where(age > 0, age, scale) / scale
        early, late = pt.gammainc(shape, pt.minimum(x, shape)), pt.gammaincc(shape, pt.maximum(x, shape))
        gamma = pt.where(x < shape, pt.log1p(-early), pt.log(late))
        return pt.where(age > 0, pt.where(weibull, -(x**shape), gamma), 0)

    x = pt.where(time > 0, time, scale) / scale
    exact = (shape - 1) * pt.log(x) - pt.log(scale)
    exact += pt.where(weibull, pt.log(shape) - x**shape, -x - pt.gammaln(shape))
    after, before = log_survival(time), log_survival(sound)
    unseen = before + pt.log1mexp(pt.minimum(after - before, -1e-300))
    return pt.where(time >= end, after, pt.where(pt.eq(time, found), unseen, exact)) - log_survival(entry)
