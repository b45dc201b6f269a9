"""How storms come about: a Poisson number a year, each with a generalised Pareto excess over the threshold."""

from __future__ import annotations

import pymc as pm
import pytensor.tensor as pt

from bayesinfra.engine.graph import Graph
from bayesinfra.wind import laws
from bayesinfra.wind.extremes import AnnualMaximum
from bayesinfra.wind.readings import BETWEEN


def build(graph: Graph) -> None:
    data, observed = graph.data, graph.observed
    rate, scale, shape = map(graph.prior, ("rate", "scale", "shape"))
    # The storms are as they were read. Their true peaks are higher by a factor of which the readings say nothing.
    allowance = graph.prior(BETWEEN) if graph.structure["spot"] else 1.0
    if "largest" in observed:  # storm of a stretch of years, or the threshold if none comes
        factor = allowance ** data["missed"]
        law = AnnualMaximum.of_storms(data["threshold"], rate * data["years"], scale, shape, pt).times(factor)
        laws.maximum_above("largest", law, data["threshold"] * factor, observed=observed["largest"], dims="stretch")
        return
    count = graph.named("storms_mean", rate * data["exposure"])
    pm.Poisson("storms", count, observed=observed["storms"], dims="year")
    if "ceiling" in data:
        laws.CensoredPareto("excess", scale, shape, data["ceiling"], observed=observed["excess"], dims="storm")
    else:
        laws.GeneralisedPareto("excess", scale, shape, observed=observed["excess"], dims="storm")
