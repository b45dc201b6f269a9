"""The PyMC model. The sampler moves on `*_free` variables of about unit size, whatever the records' unit."""

from __future__ import annotations

from typing import Any

import pymc as pm
import pytensor.tensor as pt

from bayesinfra.core.graph import Graph
from bayesinfra.wind.maxima.options import MaximaOptions
from bayesinfra.wind.maxima.storms import VARIATE


def build(graph: Graph, options: MaximaOptions) -> None:
    data, partial = graph.data, options.pooling == "partial"
    pools = _Pools(graph, "group" if partial else options.place, partial)
    location, scale = _location_and_scale(graph, pools.dim, "", data["error"])
    if options.family == "two-population":
        location, scale, rate, ratio = _two_populations(graph, pools, location, scale)
        rate, ratio = pools.by_place("typhoon_rate", rate), pools.by_place("typhoon_ratio", ratio)
    pm.Potential("jacobian", pt.log(scale).sum())
    location, scale = pools.prior_on("location", location), pools.prior_on("scale", scale)
    if partial:
        location, scale = _stations(graph, location, scale)
    if options.family == "two-population":
        pm.Deterministic("typhoon_location", location + scale * ratio * pt.log(rate), dims=options.place)
        pm.Deterministic("typhoon_scale", scale * ratio, dims=options.place)
    if graph.structure["pooled"]:
        # The records' own line lies a pivot away from the climate's, and meets it at the 50-year level.
        pivot = data["pivot"] * pm.Normal("pivot_free", dims=pools.dim)
        pivot = pivot[data["pool_of"]] if partial else pivot
        location, scale = location - scale * pivot, scale * pt.exp(pivot / VARIATE)

    place = data["place"]
    score = (data["value"] - location[place]) / scale[place]
    if options.family == "gumbel":
        density = -score - pt.exp(-score)
    elif options.family == "gev":
        shape = pools.by_place("shape", _shape(graph, pools, location, scale))[place]
        variate = pt.log1p(shape * score) / shape
        density = -(1 + shape) * variate - pt.exp(-variate)
    else:
        # F = exp(−ordinary − typhoon), and a year of known cause has only that cause's share of the density.
        ordinary, typhoon = pt.exp(-score), rate[place] * pt.exp(-score / ratio[place])
        hazard = data["maybe_ordinary"] * ordinary + data["maybe_typhoon"] * typhoon / ratio[place]
        density = pt.log(hazard) - ordinary - typhoon
    pm.Potential("maxima", (data["weight"] * (density - pt.log(scale)[place])).sum())


class _Pools:
    """Priors sit on pools. Under partial pooling those are groups, and the plain names go to the stations."""

    def __init__(self, graph: Graph, dim: str, partial: bool) -> None:
        self.graph, self.dim, self.partial = graph, dim, partial
        self.prefix = "group_" if partial else ""

    def prior(self, name: str) -> Any:
        return self.graph.prior(name, self.dim, called=self.prefix + name)

    def prior_on(self, name: str, value: Any) -> Any:
        return self.graph.prior_on(name, value, self.dim, called=self.prefix + name)

    def by_place(self, name: str, value: Any) -> Any:
        return pm.Deterministic(name, value[self.graph.data["pool_of"]], dims="station") if self.partial else value

    def largest(self, by_place: Any) -> Any:
        return (self.graph.data["member"] * by_place).max(axis=1) if self.partial else by_place


def _location_and_scale(graph: Graph, dim: str, prefix: str, error: Any) -> tuple[Any, Any]:
    """Flat in location and ln scale. Location steps in scales, which keeps a short record from being a funnel."""
    log_scale = pt.log(graph.data["rough_scale"]) + error * pm.Flat(f"{prefix}scale_free", dims=dim)
    pm.Potential(f"{prefix}location_jacobian", log_scale.sum())
    scale = pt.exp(log_scale)
    return graph.data["rough_mode"] + scale * error * pm.Flat(f"{prefix}location_free", dims=dim), scale


def _two_populations(graph: Graph, pools: _Pools, mode: Any, slope: Any) -> tuple[Any, Any, Any, Any]:
    """The ordinary location and scale, and the typhoon rate and ratio, from what the records fix separately.

    Those are the sum of −ln F over the records, which stands in for `mode`; their joint scale, `slope`; and the
    typhoons' share of that sum. The sum's posterior hardly depends on the rest, so no record can become a wall.
    """
    data, ratio = graph.data, pools.prior("typhoon_ratio")
    odds = pm.Flat("typhoon_share_free", dims=pools.dim) - 1
    # In logs throughout: PyTensor 2 takes minutes to rearrange the same expressions as nested quotients.
    log_ratio, log_slope = pt.log(ratio), pt.log(slope)
    log_scale = log_slope + pt.softplus(odds - log_ratio) - pt.softplus(odds)
    level = (mode - data["rough_mode"]) * pt.exp(-log_slope) + pt.log(data["count"]) - pt.softplus(odds)

    def log_total(log_width: Any) -> Any:
        return pt.log((data["present"] * pt.exp(-data["residual"] * pt.exp(-log_width)[:, None])).sum(axis=1))

    # The log rates of ordinary storms above the rough mode, and of typhoons above the ordinary mode.
    ordinary = level - log_total(log_scale)
    typhoon = level + odds - log_total(log_scale + log_ratio) - ordinary * pt.exp(-log_ratio)
    pm.Potential("typhoon_jacobian", (log_scale - log_slope + typhoon).sum())
    scale = pt.exp(log_scale)
    return data["rough_mode"] + scale * ordinary, scale, pools.prior_on("typhoon_rate", pt.exp(typhoon)), ratio


def _shape(graph: Graph, pools: _Pools, location: Any, scale: Any) -> Any:
    """The shape, between the two values at which a record would fall off an end of the distribution."""
    data, prior = graph.data, graph.priors["shape"]
    above = pt.maximum(pools.largest((data["highest"] - location) / scale), 1)
    below = pt.maximum(pools.largest((location - data["lowest"]) / scale), 1)
    lower, upper = pt.maximum(-1 / above, prior.lower), pt.minimum(1 / below, prior.upper)
    # The offset starts the chains near a Gumbel, but never exactly on it, where the density reads 0/0.
    free = pm.Flat("shape_free", dims=pools.dim) / 2 - 0.7
    pm.Potential("shape_jacobian", (pt.log(upper - lower) - pt.softplus(free) - pt.softplus(-free)).sum())
    return pools.prior_on("shape", lower + (upper - lower) * pt.sigmoid(free))


def _stations(graph: Graph, location: Any, scale: Any) -> tuple[Any, Any]:
    """Each station's location and scale: its group's, and a normal departure that sums to zero in the group."""
    data, pool_of = graph.data, graph.data["pool_of"]
    shift, stretch = 0.0, 1.0
    if graph.sizes["station"] > graph.sizes["group"]:
        shift = _departures(graph, "location", graph.prior("location_spread") * scale[data["owner"]])
        stretch = pt.exp(_departures(graph, "scale", graph.prior("scale_spread")))
    if graph.structure["shared"]:
        # Shared storms blur the group's level, not the differences within it. So the weight that the likelihood
        # lost goes back to the differences alone, through a Gumbel whose level is free and is used nowhere else.
        level, width = _location_and_scale(graph, "group", "contrast_", data["contrast_error"])
        level, width = (level[pool_of] + shift)[data["place"]], (width[pool_of] * stretch)[data["place"]]
        score = (data["value"] - level) / width
        pm.Potential("contrasts", (data["contrast_weight"] * (-score - pt.exp(-score) - pt.log(width))).sum())
        # A group that lost no weight has nothing else to hold its free level.
        for name in ("location", "scale"):
            pm.Potential(f"contrast_{name}_tether", -(graph.model[f"contrast_{name}_free"] ** 2).sum() / 50)
    return (
        pm.Deterministic("location", location[pool_of] + shift, dims="station"),
        pm.Deterministic("scale", scale[pool_of] * stretch, dims="station"),
    )


def _departures(graph: Graph, name: str, spread: Any) -> Any:
    """Normal(0, spread) contrasts, sampled about where the records and `spread` put them, so there is no funnel."""
    guess, variance = graph.data[f"{name}_guess"], graph.data[f"{name}_variance"]
    free = pm.Flat(f"{name}_contrast_free", shape=graph.sizes["station"] - graph.sizes["group"])
    total = spread**2 + variance
    standard = spread * guess / total + pt.sqrt(variance / total) * free
    pm.Potential(f"{name}_contrast_prior", -(standard**2 + pt.log(total)).sum() / 2)
    return (graph.data["basis"] * (spread * standard)).sum(axis=1)
