"""A step that moves the scales along with the error that they share.

Without it, two years at Tokyo fail the first run of the sampler and take 3.9 s; with it they pass in 0.9 s.
"""

from __future__ import annotations

from typing import Any

from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Graph
from bayesinfra.engine.sampling.tuning import Effort, Tuning, in_logs, shrunk

ROUGH_PRIOR = 1.4, 0.7


def effort(data: Data[Any]) -> Effort:
    return Effort(tune=400)


def steps(graph: Graph) -> Tuning:
    import pytensor.tensor as pt

    from bayesinfra.wind.directional.statement import windiness

    precision, by_place = graph.data["error_root"][:, 0, 0] ** -2, pt.zeros(graph.sizes["sector"])[graph.data["place"]]
    pull = by_place.inc(precision * (graph.observed["estimate"][:, 0] - windiness(graph)))
    return Tuning({"weibull_scale": in_logs(shrunk(*ROUGH_PRIOR, pull, by_place.inc(precision)))})
