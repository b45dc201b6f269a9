"""How annual maxima come about."""

from __future__ import annotations

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesinfra.engine.graph import Graph
from bayesinfra.wind import laws
from bayesinfra.wind.maxima.options import TAILS, MaximaOptions
from bayesinfra.wind.maxima.storms import VARIATE
from bayesinfra.wind.readings import BETWEEN

LAWS = {"gumbel": pm.Gumbel, "gev": laws.GEV, "two-population": laws.TwoGumbels, "average": laws.OneFamily}


def build(graph: Graph, options: MaximaOptions) -> None:
    data, unknown, values = graph.data, graph.model, graph.observed["value"]
    _parameters(graph, options)
    location, scale, tail = _as_watched(graph, options)
    parameters = [location, scale, *tail.values()]
    maxima = LAWS[options.family]("value", *parameters, observed=values, dims="maximum")
    if "typhoon" in graph.observed:
        odds = laws.typhoon_odds(values, *parameters)[data["labelled"]]
        pm.Bernoulli("typhoon", logit_p=odds, observed=graph.observed["typhoon"], dims="known_cause")
    if "within" in graph.observed:
        pm.Bernoulli("within", _between_bounds(graph, options), observed=graph.observed["within"], dims="bounded")
    if graph.structure["shared"]:
        weights = {maxima: data["weight"]}
        weights |= {unknown["typhoon"]: data["weight"][data["labelled"]]} if "typhoon" in graph.observed else {}
        weights |= {unknown["within"]: data["bounded_weight"]} if "within" in graph.observed else {}
        lost = sum(((weight - 1) * pm.logp(law, graph.observed[law.name])).sum() for law, weight in weights.items())
        pm.Potential("shared_storms", lost + (_contrasts(graph, options) if options.pooling == "partial" else 0))


def _parameters(graph: Graph, options: MaximaOptions) -> None:
    """Under partial pooling the priors sit on the groups, and the plain names go to the stations."""
    unknown, partial = graph.model, options.pooling == "partial"
    allowance = (BETWEEN,) if "missed" in graph.data else ()
    if partial:
        _stations(graph)
    for name in (*(() if partial else ("location", "scale")), *options.tail, *options.changes, *allowance):
        if partial:
            of_group = graph.prior(name, "group", called=f"group_{name}")
            pm.Deterministic(name, of_group[graph.data["pool_of"]], dims="station")
        else:
            graph.prior(name, options.place)
    if "typhoon_rate" in options.tail:
        width = pm.Deterministic("typhoon_scale", unknown["scale"] * unknown["typhoon_ratio"], dims=options.place)
        mode = unknown["location"] + width * pt.log(unknown["typhoon_rate"])
        pm.Deterministic("typhoon_location", mode, dims=options.place)
    if options.family == "average":
        pm.Categorical("family", np.full(len(TAILS), 1 / len(TAILS)), dims=options.place)
    if graph.structure["shared"]:
        pm.Normal("pivot", dims="group")


def _tail(graph: Graph, options: MaximaOptions, place: Any) -> dict[str, Any]:
    return {name: graph.model[name][place] for name in (*options.tail, *["family"] * (options.family == "average"))}


def _climate(graph: Graph, options: MaximaOptions, rows: str = "") -> tuple[Any, Any]:
    """The location and scale in the year of each row. `rows` starts the names of their arrays."""
    data, unknown, place = graph.data, graph.model, graph.data[f"{rows}place"]
    location, scale = unknown["location"][place], unknown["scale"][place]
    for name in options.shifts:
        location += unknown[name][place] * data[f"{rows}at_{name}"]
    if options.scale_trend:
        scale *= pt.exp(unknown["scale_trend"][place] * data[f"{rows}at_trend"])
    return location, scale


def _as_read(graph: Graph, options: MaximaOptions, rows: str = "") -> tuple[Any, Any]:
    """The same for the highest reading, which falls short of a peak that came between two."""
    location, scale = _climate(graph, options, rows)
    if "missed" not in graph.data:
        return location, scale
    factor = graph.model[BETWEEN][graph.data[f"{rows}place"]] ** -graph.data[f"{rows}missed"]
    return location * factor, scale * factor


def _as_watched(graph: Graph, options: MaximaOptions, rows: str = "") -> tuple[Any, Any, dict[str, Any]]:
    """The location, scale and tail of each row's maximum, over the share of its year that was watched."""
    law = *line(graph, options, rows), _tail(graph, options, graph.data[f"{rows}place"])
    return laws.over_part(graph.data[f"{rows}share_watched"], *law) if "share_watched" in graph.data else law


def line(graph: Graph, options: MaximaOptions, rows: str = "") -> tuple[Any, Any]:
    """Where storms are shared, the records' own line lies a pivot from the climate's, and meets it at 50 years."""
    location, scale = _as_read(graph, options, rows)
    if not graph.structure["shared"]:
        return location, scale
    data, pivot = graph.data, graph.model["pivot"] * graph.data["pivot_sd"]
    pivot = (pivot[data["pool_of"]] if options.pooling == "partial" else pivot)[data[f"{rows}place"]]
    return location - scale * pivot, scale * pt.exp(pivot / VARIATE)


def _between_bounds(graph: Graph, options: MaximaOptions) -> Any:
    """The chance that no storm passes the upper bound, and that one passes the lower."""
    data = graph.data
    law = _as_watched(graph, options, "bounded_")
    too_high = data["has_upper"] * laws.storms_above(data["upper"], *law)
    high_enough = -pt.expm1(too_high - laws.storms_above(data["lower"], *law))
    return pt.exp(-too_high) * (1 - data["has_lower"] + data["has_lower"] * high_enough)


def _stations(graph: Graph) -> None:
    """Each station's location and scale: its group's, and a normal departure that sums to zero in the group."""
    data = graph.data
    location, scale = (graph.prior(name, "group", called=f"group_{name}") for name in ("location", "scale"))
    shift, stretch = 0.0, 0.0
    if "contrast" in graph.sizes:
        spread = graph.prior("location_spread") * scale[data["owner"]]
        shift = (data["basis"] * pm.Normal("location_contrast", 0, spread, dims="contrast")).sum(axis=1)
        spread = graph.prior("scale_spread")
        stretch = (data["basis"] * pm.Normal("scale_contrast", 0, spread, dims="contrast")).sum(axis=1)
    pm.Deterministic("location", location[data["pool_of"]] + shift, dims="station")
    pm.Deterministic("scale", scale[data["pool_of"]] * pt.exp(stretch), dims="station")


def _contrasts(graph: Graph, options: MaximaOptions) -> Any:
    """Shared storms blur a group's level, not the differences within it. So the weight that the records lost goes
    back to the differences alone, through a Gumbel whose level is all but free and is used nowhere else.
    """
    data, unknown, pool = graph.data, graph.model, graph.data["pool_of"][graph.data["place"]]
    shift = pm.Normal("common_shift", 0, 5, dims="group") * unknown["group_scale"] * data["blurred"]
    stretch = pm.Normal("common_stretch", 0, 2, dims="group") * data["blurred"]
    location, scale = _as_read(graph, options)
    if "share_watched" in data:
        location, scale, _ = laws.over_part(data["share_watched"], location, scale, {})
    law = pm.Gumbel.dist(location + shift[pool], scale * pt.exp(stretch)[pool])
    return (data["contrast_weight"] * pm.logp(law, graph.observed["value"])).sum()
