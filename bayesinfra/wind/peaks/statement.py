"""How storms come about: a Poisson number a year, each with a generalised Pareto excess over the threshold."""

from __future__ import annotations

import pymc as pm

from bayesinfra.engine.graph import Graph
from bayesinfra.wind.laws import CensoredPareto, GeneralisedPareto
from bayesinfra.wind.readings import BETWEEN


def build(graph: Graph) -> None:
    rate, scale, shape = map(graph.prior, ("rate", "scale", "shape"))
    pm.Poisson("storms", rate * graph.data["exposure"], observed=graph.observed["storms"], dims="year")
    if "ceiling" in graph.data:
        CensoredPareto("excess", scale, shape, graph.data["ceiling"], observed=graph.observed["excess"], dims="storm")
    else:
        GeneralisedPareto("excess", scale, shape, observed=graph.observed["excess"], dims="storm")
    if graph.structure["spot"]:
        # The storms are as they were read. Their true peaks are higher by a factor of which the readings say nothing.
        graph.prior(BETWEEN)
