"""A step for the stations' effects.

Without it, one in four simulated tables of 12 stations that hardly differ failed both runs of the sampler.
"""

from __future__ import annotations

from typing import Any

from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Graph
from bayesinfra.engine.sampling.tuning import Effort, Tuning, shrunk


def effort(data: Data[Any]) -> Effort:
    if data.structure["options"].prior == "shrinkage":
        return Effort(tune=800, draws=1500, target_accept=0.97, low_rank=True)
    return Effort(target_accept=0.9, low_rank=True)


def steps(graph: Graph) -> Tuning:
    import pytensor.tensor as pt

    if "station" not in graph.sizes:
        return Tuning()
    error = graph.observed["v100"] / graph.data["multiplier"] - graph.steps["line"]
    by_station = pt.zeros(graph.sizes["station"])[graph.data["station_index"]]
    weight = 1 / (graph.model["residual_sd"] ** 2 + (graph.data["error"] / graph.data["multiplier"]) ** 2)
    step = shrunk(0, graph.model["station_sd"], by_station.inc(weight * error), by_station.inc(weight))
    return Tuning({"station_effect": step})
