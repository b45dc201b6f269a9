"""How inspections come about: of assets in one grade, exp(generator × years) says how many are later found in each."""

from __future__ import annotations

from typing import Any

import pymc as pm
import pytensor.tensor as pt

from bayesinfra.deterioration.markov import wear
from bayesinfra.deterioration.markov.options import MarkovOptions
from bayesinfra.deterioration.markov.repairs import departure
from bayesinfra.engine.graph import Graph


def build(graph: Graph, options: MarkovOptions) -> None:
    """The rate of a move = its base rate × hazard ratio ^ covariate × its group's ratio × the pace of those years.

    Repairs are further moves, at rates of their own. The years already spent in the grade act on them all.
    """
    data = graph.data
    moves, ratios = data["years"][:, None] * graph.prior("rate", "transition"), pt.ones((1, 1))
    if "term" in graph.sizes:
        each = options.effects == "each"
        ratio = graph.prior("hazard_ratio", ("term", "transition") if each else "term", called="scaled_hazard_ratio")
        ratios *= pt.exp(data["terms"] @ pt.log(ratio if each else ratio[:, None]))
    if "group" in graph.sizes:
        ratios *= pm.LogNormal("group_ratio", 0, graph.prior("group_sd"), dims="group")[data["group_index"], None]
    moves *= ratios
    if "wave" in graph.sizes:
        # Yearly noise plus a random walk, as the cosine waves in which both are independent. See pace.py.
        size = pt.sqrt(graph.prior("year_sd") ** 2 + graph.prior("drift_sd") ** 2 * data["wave_drift"])
        shared = graph.prior("pace_shared")
        common = pm.Normal("common_wave", 0, size * pt.sqrt(shared), dims="wave")
        pm.Normal("move_wave", common[:, None], size[:, None] * pt.sqrt(1 - shared), dims=("wave", "transition"))
        moves *= pt.exp(log_pace(graph))[data["window_index"]]

    generators = pt.tensordot(moves, data["unit_generator"], 1)
    if "repair" in graph.sizes:
        graph.prior("repair_rate", "repair")
        graph.prior("repair_ordered")
        repairs = data["years"][:, None] * repair_rates(graph, data["start"], data["inspected"])
        if graph.structure["repairs_tied"]:
            repairs *= ratios
        generators += pt.tensordot(repairs, data["repair_generator"], 1)
    if "wear" in data:
        power = graph.prior("wear_power", "state")[data["start"]]
        generators *= pt.exp(wear.log_factor(data["wear"], power))[:, None, None]

    matrices = pt.linalg.expm(generators)
    chances = pt.maximum(matrices[pt.arange(moves.shape[0]), data["start"]], 0)
    chances /= chances.sum(axis=1, keepdims=True)  # against rounding errors
    pm.Multinomial("found", data["assets"], chances, observed=graph.observed["found"], dims=("interval", "state"))


def repair_rates(graph: Graph, start: Any, inspected: Any) -> Any:
    """Intervals by repairs, per year."""
    rates, ordered = graph.model["repair_rate"], graph.model["repair_ordered"]
    change = departure(rates, graph.data["repair_source"], graph.sizes["state"])
    return rates + ordered * inspected[:, None] * change[start]


def log_pace(graph: Graph) -> Any:
    """Windows of years by moves. A window of any length has the same mean pace, and that of all the records is 1."""
    data, unknown = graph.data, graph.model
    logs = data["window_waves"] @ unknown["move_wave"] - unknown["year_sd"] ** 2 / 2 * data["window_noise"][:, None]
    return logs - pt.log((data["window_share"][:, None] * pt.exp(logs)).sum(axis=0))
