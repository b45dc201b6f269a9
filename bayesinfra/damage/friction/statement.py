"""How sliding records come about (Nakamura and Mizutani, eqs. 9, 10 and 14)."""

from __future__ import annotations

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesinfra.damage.friction.options import LEARN, FrictionOptions
from bayesinfra.damage.friction.sliding import LEAST_FRICTION
from bayesinfra.damage.tensors import probit_odds
from bayesinfra.engine.graph import Graph


def build(graph: Graph, options: FrictionOptions) -> None:
    data = graph.data
    mean = graph.prior("friction_mean")
    if "site" in graph.sizes:
        pm.Normal("site_friction", mean, graph.prior("site_sd"), dims="site")
    if graph.structure["aged"]:
        graph.prior("age_effect")
    if options.shared_error == LEARN:
        graph.prior("shared_error")

    score, slope = storm_score(graph, options)
    if options.shared_error:
        score += slope * pm.Normal("storm_error", dims="event")[data["event_index"]]
    pm.Binomial("slid", data["caissons"], logit_p=probit_odds(score), observed=graph.observed["slid"], dims="record")


def storm_score(graph: Graph, options: FrictionOptions) -> tuple[Any, Any]:
    """(score, slope): in a storm whose shared error is u standard deviations, Φ(score + slope·u) of caissons slide."""
    data, unknown = graph.data, graph.model
    friction = unknown["site_friction"][data["site_index"]] if "site" in graph.sizes else unknown["friction_mean"]
    if graph.structure["aged"]:
        friction += unknown["age_effect"] * data["decades"]

    limit = data["limit_friction"]
    if options.distribution == "normal":
        force, base = (options.limit_cov * limit) ** 2, options.friction_sd**2
        score = (limit - friction) / (options.sigma_z or pt.sqrt(force + base))
    else:
        friction = pt.maximum(friction, LEAST_FRICTION)
        force, base = np.log1p(options.limit_cov**2), pt.log1p((options.friction_sd / friction) ** 2)
        score = (pt.log(limit) - force / 2 - pt.log(friction) + base / 2) / pt.sqrt(force + base)
    if not options.shared_error:
        return score, 0.0
    share = unknown["shared_error"] if options.shared_error == LEARN else options.shared_error
    shared = share * force / (force + base)
    return score / pt.sqrt(1 - shared), pt.sqrt(shared / (1 - shared))
