"""How records of lives come about.

An asset is watched from `entry`, so its life is truncated there. Its recorded `time` is `end` if it outlives the
watch, `found` if it fails unseen between the inspections at `sound` and `found`, and otherwise its life. Of a stock
that stands now, so many are `failures` within the years ahead.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesinfra.deterioration.lifetime import law
from bayesinfra.deterioration.numpy_op import InNumpy
from bayesinfra.engine import maths
from bayesinfra.engine.graph import Graph


def build(graph: Graph) -> None:
    dims, family = graph.structure["dims"], graph.structure["family"]
    variance, mean = graph.prior("life_variance", dims), graph.prior("mean_life", dims)
    pm.Deterministic("life_sd", pt.sqrt(variance), dims=dims)
    weibull: Any = pm.Bernoulli("weibull", 0.5, dims=dims) if family == "average" else family == "weibull"
    shape, log_scale = law.shape_and_log_scale(weibull, mean, variance, maths.tensors())
    if family != "average":
        pm.Deterministic(f"{family}_shape", shape, dims=dims)
        pm.Deterministic(f"{family}_scale", pt.exp(log_scale), dims=dims)
        weibull = pt.as_tensor(np.full(graph.sizes["group"], int(weibull)))
    by_group = [pt.atleast_1d(each) for each in (shape, log_scale, weibull)]
    if "time" in graph.observed:
        _records(graph, by_group)
    if "failures" in graph.observed:
        _stock(graph, by_group)


def _records(graph: Graph, by_group: list[Any]) -> None:
    data, seen = graph.data, graph.observed["time"]
    life = [each[data["group_index"]] for each in by_group] if graph.structure["dims"] else by_group
    watch = data["entry"], data["sound"], data["found"], data["end"]
    name = f"{graph.structure['family'].title()}Life"
    time = pm.CustomDist(
        "time", *life, *watch, logp=_logp, random=_random, class_name=name, observed=seen, dims="asset"
    )
    if graph.structure["thinned"]:
        pm.Potential("alike_assets", ((data["weight"] - 1) * pm.logp(time, seen)).sum())


def _stock(graph: Graph, by_group: list[Any]) -> None:
    """The hazard is worked out at a few knots of age, and each kind of asset takes it from those around its own."""
    data = graph.data
    life = [each[data["knot_group"]] for each in by_group]
    hazard = log_survival(*life, data["knot_age"]) - log_survival(*life, data["knot_age"] + data["years"])
    log_hazard = (pt.log(pt.maximum(hazard, 1e-300))[data["kind_knots"]] * data["kind_weights"]).sum(axis=1)
    chance = (-pt.expm1(-pt.exp(log_hazard)))[data["kind_index"]]
    graph.named("failures_mean", data["standing"] * chance)
    pm.Binomial("failures", data["standing"], chance, observed=graph.observed["failures"], dims="row")


def _log_survival(shape: Any, log_scale: Any, weibull: Any, age: Any) -> Any:
    x = pt.where(age > 0, age * pt.exp(-log_scale), 1.0)
    early, late = pt.gammainc(shape, pt.minimum(x, shape)), pt.gammaincc(shape, pt.maximum(x, shape))
    gamma = pt.where(x < shape, pt.log1p(-early), pt.log(late))
    return pt.where(age > 0, pt.where(weibull, -(x**shape), gamma), 0)


log_survival = InNumpy(law.log_survival, _log_survival, ranks=(1, 1, 1, 1), rank=1, parameters=2)


def _logp(time: Any, shape: Any, log_scale: Any, weibull: Any, entry: Any, sound: Any, found: Any, end: Any) -> Any:
    stands, is_unseen = time >= end, pt.eq(time, found)
    exact = law.log_density(weibull, shape, log_scale, pt.log(pt.where(time > 0, time, 1.0)), maths.tensors())
    # At age 0 survival costs nothing to work out, so that stands in where it is not needed.
    after, before, entered = (
        log_survival(shape, log_scale, weibull, age) for age in (pt.where(stands | is_unseen, time, 0.0), sound, entry)
    )
    unseen = before + pt.log1mexp(pt.minimum(after - before, -1e-300))
    return pt.where(stands, after, pt.where(is_unseen, unseen, exact)) - entered


def _random(*parameters: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
    shape, log_scale, weibull, entry, sound, found, end = (np.broadcast_to(each, size) for each in parameters)
    scale = np.exp(log_scale)
    life = scale * law.lives_past(weibull, shape, entry / scale, rng)
    return np.where((sound < life) & (life <= found), found, np.minimum(life, end))
