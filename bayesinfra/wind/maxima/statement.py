"""How annual maxima come about."""

from __future__ import annotations

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesinfra.engine.graph import Graph
from bayesinfra.wind import laws
from bayesinfra.wind.extremes import AnnualMaximum
from bayesinfra.wind.maxima import law
from bayesinfra.wind.maxima.options import TAILS, Form
from bayesinfra.wind.maxima.storms import VARIATE
from bayesinfra.wind.readings import BETWEEN


def build(graph: Graph) -> None:
    data, observed = graph.data, graph.observed
    _parameters(graph, graph.structure["form"])
    watched = _as_watched(graph)
    for name, each in watched.parameters.items():
        graph.named(f"watched_{name}", each)
    if "storm_year" in graph.sizes:  # years to be simulated, whose stations move together
        storm, alike = pm.Normal("storm", dims="storm_year")[data["storm_index"]], data["correlation"]
        mean, sd = pt.sqrt(alike) * storm, pt.sqrt(1 - alike)
        laws.maximum_in_storm("value", watched, mean, sd, observed=observed["value"], dims="maximum")
    else:
        laws.maximum("value", watched, observed=observed["value"], dims="maximum")
    if "typhoon" in observed:
        odds = watched.typhoon_odds(observed["value"])[data["labelled"]]
        pm.Bernoulli("typhoon", logit_p=odds, observed=observed["typhoon"], dims="known_cause")
    if "within" in observed:
        pm.Bernoulli("within", _between_bounds(graph), observed=observed["within"], dims="bounded")
    if graph.structure["shared"] and "weight" in data:
        pm.Potential("shared_storms", _weight_lost(graph))


def _weight_lost(graph: Graph) -> Any:
    """The records of stations that share storms count for less than independent ones."""
    data, observed = graph.data, graph.observed
    weights = {"value": data["weight"]}
    weights |= {"typhoon": data["weight"][data["labelled"]]} if "typhoon" in observed else {}
    weights |= {"within": data["bounded_weight"]} if "within" in observed else {}
    lost = sum(((each - 1) * pm.logp(graph.model[name], observed[name])).sum() for name, each in weights.items())
    return lost + _contrasts(graph) if "contrast_weight" in data else lost


def _parameters(graph: Graph, form: Form) -> None:
    """Under partial pooling the priors sit on the groups, and the plain names go to the stations."""
    unknown, partial = graph.model, form.pooling == "partial"
    allowance = (BETWEEN,) if graph.structure["missed"] else ()
    if partial:
        _stations(graph)
    for name in (*(() if partial else ("location", "scale")), *form.tail, *form.changes, *allowance):
        if partial:
            of_group = graph.prior(name, "group", called=f"group_{name}")
            pm.Deterministic(name, of_group[graph.data["pool_of"]], dims="station")
        else:
            graph.prior(name, form.place)
    if "typhoon_rate" in form.tail:
        for name, each in law.typhoon_gumbel(unknown, pt).items():
            pm.Deterministic(name, each, dims=form.place)
    if form.family == "average":
        pm.Categorical("family", np.full(len(TAILS), 1 / len(TAILS)), dims=form.place)
    if graph.structure["shared"]:
        pm.Normal("pivot", dims="group")


def _as_read(graph: Graph, rows: str = "") -> AnnualMaximum:
    """Of each row's highest reading, which falls short of a peak between two. `rows` starts their arrays' names."""
    data, model, place = graph.data, graph.model, graph.data[f"{rows}place"]
    unknown = {name: model[name][place] for name in law.PARAMETERS if name in model.named_vars}
    climate = law.climate(unknown, {name: data[f"{rows}at_{name}"] for name in graph.structure["form"].shifts}, pt)
    return climate.times(model[BETWEEN][place] ** -data[f"{rows}missed"]) if graph.structure["missed"] else climate


def line(graph: Graph, rows: str = "") -> AnnualMaximum:
    """Where storms are shared, the records' own line lies a pivot from the climate's, and meets it at 50 years."""
    read = _as_read(graph, rows)
    if not graph.structure["shared"]:
        return read
    data, pivot = graph.data, graph.model["pivot"] * graph.data["pivot_sd"]
    pivot = (pivot[data["pool_of"]] if "pool_of" in data else pivot)[data[f"{rows}place"]]
    return read.moved(-read.scale * pivot, pt.exp(pivot / VARIATE))


def _as_watched(graph: Graph, rows: str = "") -> AnnualMaximum:
    """Over the share of each row's year that was watched."""
    whole = line(graph, rows)
    return whole.over(graph.data[f"{rows}share_watched"]) if "share_watched" in graph.data else whole


def _between_bounds(graph: Graph) -> Any:
    """The chance that no storm passes the upper bound, and that one passes the lower."""
    data, watched = graph.data, _as_watched(graph, "bounded_")
    low_enough = data["has_upper"] * watched.log_cdf(data["upper"], finite=True)
    high_enough = -pt.expm1(watched.log_cdf(data["lower"], finite=True) - low_enough)
    return pt.exp(low_enough) * (1 - data["has_lower"] + data["has_lower"] * high_enough)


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


def _contrasts(graph: Graph) -> Any:
    """Shared storms blur a group's level, not the differences within it. So the weight that the records lost goes
    back to the differences alone, through a Gumbel whose level is all but free and is used nowhere else.
    """
    data, unknown, pool = graph.data, graph.model, graph.data["pool_of"][graph.data["place"]]
    shift = pm.Normal("common_shift", 0, 5, dims="group") * unknown["group_scale"] * data["blurred"]
    stretch = pm.Normal("common_stretch", 0, 2, dims="group") * data["blurred"]
    read = _as_read(graph)
    gumbel = AnnualMaximum(read.location, read.scale, xp=pt)
    gumbel = gumbel.over(data["share_watched"]) if "share_watched" in data else gumbel
    free = gumbel.moved(shift[pool], pt.exp(stretch)[pool])
    return (data["contrast_weight"] * free.log_pdf(graph.observed["value"])).sum()
