"""A step for the stations' effects.

Without it, one in four simulated tables of 12 stations that hardly differ failed both runs of the sampler.
"""

from __future__ import annotations

from bayesinfra.engine.graph import Graph
from bayesinfra.engine.sampling.tuning import Tuning, shrunk
from bayesinfra.wind.typhoon_factor.options import TyphoonOptions


def tune(graph: Graph, options: TyphoonOptions) -> Tuning:
    import pytensor.tensor as pt

    from bayesinfra.wind.typhoon_factor.statement import equation

    if "station" not in graph.sizes:
        return Tuning()
    error = graph.observed["v100"] / graph.data["multiplier"] - equation(graph, options)
    by_station = pt.zeros(graph.sizes["station"])[graph.data["station_index"]]
    weight = 1 / (graph.model["residual_sd"] ** 2 + (graph.data["error"] / graph.data["multiplier"]) ** 2)
    step = shrunk(0, graph.model["station_sd"], by_station.inc(weight * error), by_station.inc(weight))
    return Tuning({"station_effect": step})
