"""How damage records come about: P(state ≥ k) = F(ln(intensity / median_k) / dispersion), in an unknown event."""

from __future__ import annotations

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesinfra.damage.fragility import law
from bayesinfra.damage.fragility.sites import reaching
from bayesinfra.damage.tensors import log_normal_cdf
from bayesinfra.engine.graph import Graph

TENSORS = law.Maths(pt, pt.gammaln, log_normal_cdf, pt.log1mexp, pt.erfcinv)


def build(graph: Graph, link: law.Link) -> None:
    data, by = graph.data, ("group",) * ("group" in graph.sizes)

    def of_groups(name: str, prior: str, typical: str, spread: str, *dims: str) -> Any:
        if not graph.structure["pooled"]:
            return graph.prior(prior, (*by, *dims) or None, called=name)
        centre = graph.prior(prior, dims or None, called=typical)
        sd = graph.model[spread] if spread in graph.model.named_vars else graph.prior(spread)
        return pm.LogNormal(name, pt.log(centre), sd, dims=(*by, *dims))

    median = of_groups("first_median", "median", "typical_median", "group_sd")[..., None]
    dispersion = of_groups("dispersion", "dispersion", "typical_dispersion", "shape_sd")
    if "upper_state" in graph.sizes:  # the medians rise, so that the curves never cross
        gaps = of_groups("state_gap", "state_gap", "typical_gap", "shape_sd", "upper_state")
        median = pt.concatenate([median, median * pt.exp(dispersion[..., None] * gaps.cumsum(axis=-1))], axis=-1)
    pm.Deterministic("median", median, dims=(*by, "state"))
    if "covariate" in graph.sizes:
        graph.prior("covariate_effect", "covariate")
    if "event" in graph.sizes:
        graph.prior("event_sd")
        pm.Normal("event_departure", dims="event")
    if graph.structure["scattered"]:
        graph.prior("site_sd")
    if "truncated" in data:
        graph.prior("false_ones")

    log_chance, size, *listing = at_sites(graph, link)
    seen = {"observed": graph.observed["damage"], "dims": ("site", "damage_state")}
    if size is None:
        pm.Multinomial("damage", data["total"], pt.exp(log_chance.T), **seen)
    else:
        pm.CustomDist(
            "damage", data["total"], log_chance.T, size, *(listing or (0.0, 0.0)), **seen,
            logp=_logp, random=_random, signature="(),(k),(),(),()->(k)", dtype="int64", class_name="DamageCounts",
        )  # fmt: skip


def at_sites(graph: Graph, link: law.Link) -> tuple[Any, ...]:
    """What `law.log_counts` takes after the counts."""
    data, unknown = graph.data, graph.model
    load, log_median, dispersion = data["log_intensity"], pt.log(unknown["median"]), unknown["dispersion"]
    if "group" in graph.sizes:
        log_median, dispersion = log_median[data["group_index"]], dispersion[data["group_index"]]
    if "covariate" in graph.sizes:
        load -= (data["covariates"] * unknown["covariate_effect"]).sum(axis=1)
    score = (load - pt.atleast_2d(log_median).T) / dispersion
    if "event" in graph.sizes:
        departure = unknown["event_departure"][data["event_index"]]
        score, link = law.in_event(TENSORS, score, link, unknown["event_sd"], departure), "probit"
    counted = data["counted"].T if "counted" in data else None
    log_chance = law.log_chances(TENSORS, score, link, graph.sizes["state"], counted)
    if not graph.structure["scattered"] and "truncated" not in data:
        return log_chance, None
    site_sd = unknown["site_sd"] * data["shared"] if graph.structure["scattered"] else 0.0
    listing = (data["truncated"], unknown["false_ones"]) if "truncated" in data else ()
    return log_chance, law.concentration(TENSORS, log_chance, site_sd), *listing


def _logp(value: Any, total: Any, log_chance: Any, size: Any, *listing: Any) -> Any:
    """A Dirichlet-multinomial, less its chance of no damage where it is truncated."""
    counts, log_chance = (pt.moveaxis(each, -1, 0) for each in pt.broadcast_arrays(value, log_chance))
    return law.log_ways(TENSORS, counts) + law.log_counts(TENSORS, counts, log_chance, size, *listing)


def _random(total: Any, log_chance: Any, scale: Any, *listing: Any, rng: Any, size: Any) -> np.ndarray:
    shape = np.shape(scale) if size is None else tuple(size)
    chance = np.broadcast_to(np.exp(log_chance), (*shape, log_chance.shape[-1]))
    reach = np.moveaxis(reaching(chance), -1, 0)
    return law.exactly(total, law.draw_reached(rng, reach, total, np.broadcast_to(scale, shape), *listing))
