"""How annual maxima come about."""

from __future__ import annotations

from typing import Any

import pymc as pm
import pytensor.tensor as pt

from bayesinfra.core.graph import Graph
from bayesinfra.wind import laws
from bayesinfra.wind.maxima.options import MaximaOptions
from bayesinfra.wind.maxima.storms import VARIATE


def build(graph: Graph, options: MaximaOptions) -> None:
    data, values, partial = graph.data, graph.observed["value"], options.pooling == "partial"

    def by_place(name: str) -> Any:
        """Under partial pooling the priors sit on the groups, and the plain names go to the stations."""
        if not partial:
            return graph.prior(name, options.place)
        return pm.Deterministic(
            name, graph.prior(name, "group", called=f"group_{name}")[data["pool_of"]], dims="station"
        )

    location, scale = _stations(graph) if partial else (by_place("location"), by_place("scale"))
    others = {name: by_place(name) for name in options.tail}
    if options.family == "two-population":
        width = pm.Deterministic("typhoon_scale", scale * others["typhoon_ratio"], dims=options.place)
        pm.Deterministic("typhoon_location", location + width * pt.log(others["typhoon_rate"]), dims=options.place)
    if graph.structure["shared"]:
        # The records' own line lies a pivot away from the climate's, and meets it at the 50-year level.
        pivot = pm.Normal("pivot", dims="group") * data["pivot_sd"]
        pivot = pivot[data["pool_of"]] if partial else pivot
        location, scale = location - scale * pivot, scale * pt.exp(pivot / VARIATE)

    law = {"gumbel": pm.Gumbel, "gev": laws.GEV, "two-population": laws.TwoGumbels}[options.family]
    parameters = [each[data["place"]] for each in (location, scale, *others.values())]
    seen = [(law("value", *parameters, observed=values, dims="maximum"), values, slice(None))]
    if "typhoon" in graph.observed:
        odds = laws.typhoon_odds(values, *parameters)[data["labelled"]]
        cause = pm.Bernoulli("typhoon", logit_p=odds, observed=graph.observed["typhoon"], dims="known_cause")
        seen.append((cause, graph.observed["typhoon"], data["labelled"]))
    if graph.structure["shared"]:
        lost = sum(((data["weight"][which] - 1) * pm.logp(law, observed)).sum() for law, observed, which in seen)
        pm.Potential("shared_storms", lost + (_contrasts(graph) if partial else 0))


def _stations(graph: Graph) -> tuple[Any, Any]:
    """Each station's location and scale: its group's, and a normal departure that sums to zero in the group."""
    data = graph.data
    location, scale = (graph.prior(name, "group", called=f"group_{name}") for name in ("location", "scale"))
    shift, stretch = 0.0, 0.0
    if "contrast" in graph.sizes:
        spread = graph.prior("location_spread") * scale[data["owner"]]
        shift = (data["basis"] * pm.Normal("location_contrast", 0, spread, dims="contrast")).sum(axis=1)
        spread = graph.prior("scale_spread")
        stretch = (data["basis"] * pm.Normal("scale_contrast", 0, spread, dims="contrast")).sum(axis=1)
    return (
        pm.Deterministic("location", location[data["pool_of"]] + shift, dims="station"),
        pm.Deterministic("scale", scale[data["pool_of"]] * pt.exp(stretch), dims="station"),
    )


def _contrasts(graph: Graph) -> Any:
    """Shared storms blur a group's level, not the differences within it. So the weight that the records lost goes
    back to the differences alone, through a Gumbel whose level is all but free and is used nowhere else.
    """
    data, unknown, pool = graph.data, graph.model, graph.data["pool_of"]
    shift = pm.Normal("common_shift", 0, 5, dims="group") * unknown["group_scale"] * data["blurred"]
    stretch = pm.Normal("common_stretch", 0, 2, dims="group") * data["blurred"]
    line = (unknown["location"] + shift[pool])[data["place"]], (unknown["scale"] * pt.exp(stretch)[pool])[data["place"]]
    return (data["contrast_weight"] * pm.logp(pm.Gumbel.dist(*line), graph.observed["value"])).sum()
