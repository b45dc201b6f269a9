"""How sliding records come about (Nakamura and Mizutani, eqs. 9, 10 and 14)."""

from __future__ import annotations

from typing import Any

import pymc as pm
import pytensor.tensor as pt

from bayesinfra.damage.friction import sliding
from bayesinfra.damage.friction.options import LEARN
from bayesinfra.engine import maths
from bayesinfra.engine.graph import Graph


def build(graph: Graph) -> None:
    data, options, m = graph.data, graph.structure["options"], maths.tensors()
    friction = _at_sites(graph, graph.prior("friction_mean"))
    if graph.structure["aged"]:
        friction += graph.prior("age_effect") * data["decades"]
    share = graph.prior("shared_error") if options.shared_error == LEARN else options.shared_error

    score, slope = sliding.storm_score(friction, data["limit_friction"], options, share, pt)
    probit = graph.named("usual_probit", score)
    if options.shared_error:
        probit += graph.named("slope", slope) * pm.Normal("storm_error", dims="event")[data["event_index"]]
    graph.named("slid_mean", data["caissons"] * m.ndtr(graph.named("probit", probit)))
    odds = m.log_ndtr(probit) - m.log_ndtr(-probit)  # Φ itself rounds to 0 or 1 far out in its tails
    pm.Binomial("slid", data["caissons"], logit_p=odds, observed=graph.observed["slid"], dims="record")


def _at_sites(graph: Graph, mean: Any) -> Any:
    if "site" not in graph.sizes:
        return mean
    data, spread = graph.data, graph.prior("site_sd")
    if "is_recorded" not in data:
        return pm.Normal("site_friction", mean, spread, dims="site")[data["site_index"]]
    # The records are of one breakwater. The mean is its own, and stands apart from that of all as any other's does.
    of_all = mean + spread * pm.Normal("recorded_site")
    others = pm.Normal("site_friction", of_all, spread, dims="site")[data["site_index"]]
    return pt.where(data["is_recorded"], mean, others)
