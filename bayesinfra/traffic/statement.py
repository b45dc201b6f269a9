"""How headways, and the weights of the heaviest vehicles, come about."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesinfra.engine.graph import Graph
from bayesinfra.traffic import laws, rounding


def build(graph: Graph) -> None:
    """`cell` is the Poisson law's Δa. A headway is `paired` if it is the difference of two times of passage."""
    law, cell = graph.structure["law"], graph.structure["cell"]
    data, dims = graph.data, "lane" if "lane" in graph.sizes else None

    def logp(value: Any, step: Any, paired: Any, *unknowns: Any) -> Any:
        nodes, log_weights = rounding.spread(value, step, paired, cell, pt)
        rounded = rounding.coarseness(value, step, pt)[:, None]
        return pt.logsumexp(log_density(nodes, unknowns, cell, pt.shape_padright, rounded) + log_weights, axis=-1)

    def random(step: np.ndarray, paired: np.ndarray, *unknowns: np.ndarray, rng: Any, size: Any) -> np.ndarray:
        true = laws.of(cell, *(np.broadcast_to(each, size).ravel() for each in unknowns)).sample(1, rng)
        return rounding.recorded(true.reshape(size), step, paired, rng)

    unknowns = [graph.prior(name, dims) for name in laws.UNKNOWNS[law]]
    own = [each[data["lane_index"]] for each in unknowns] if dims else unknowns
    seen = graph.observed["headway"]
    headway = pm.CustomDist(
        "headway", data["rounding"], data["paired"], *own, logp=logp, random=random, observed=seen, dims="gap",
        class_name=f"Rounded{law.title()}",
    )  # fmt: skip
    if graph.structure["ticks"]:
        # Neighbouring gaps share a rounded time. Random arrivals give Poisson counts in each tick of the clock,
        # so their exact joint likelihood is known: it is that of the gaps as they read.
        as_read = log_density(seen, own, cell, lambda each: each)
        pm.Potential("shared_times", pt.sum(data["paired"] * (as_read - pm.logp(headway, seen))))
    if graph.structure["unweighed"]:
        graph.prior("weight_cov")  # no record bears on it, but the loads do
    if "heavy_excess" in graph.observed:
        tail = graph.prior("weight_tail", dims)
        scale = tail[data["heavy_lane"]] if dims else tail
        pm.Exponential("heavy_excess", scale=scale, observed=graph.observed["heavy_excess"], dims="heavy_vehicle")


def log_density(
    x: Any, unknowns: Sequence[Any], cell: float | None, own: Callable[[Any], Any], rounded: Any = None
) -> Any:
    """Of true headways. `own` lines a function of the unknowns up with `x`; `rounded` is the records' step."""
    mean, *platoon = unknowns
    if cell:  # eq. 2.1, with x in steps
        return x * own(pt.log(mean / cell)) - own(mean / cell) - pt.gammaln(x + 1)
    if not platoon:
        return -own(pt.log(mean)) - x / own(mean)
    share, ratio, cv = platoon
    free = laws.free_headway(mean, share, ratio)
    following = own(ratio * free)
    shape = (own(cv) if rounded is None else rounding.resolved(own(cv), following, rounded)) ** -2
    follows = own(pt.log(share)) + shape * pt.log(shape / following) - pt.gammaln(shape)
    follows += (shape - 1) * pt.log(x) - x * (shape / following)
    alone = own(pt.log1p(-share) - pt.log(free)) - x / own(free)
    return alone + pt.softplus(follows - alone)
