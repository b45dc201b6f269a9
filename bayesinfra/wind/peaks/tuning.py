"""The sampler's step for the shape."""

from __future__ import annotations

from typing import Any

from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Graph
from bayesinfra.engine.sampling.tuning import Effort, Tuning, between
from bayesinfra.wind.maxima.tuning import OFF_GUMBEL


def steps(graph: Graph) -> Tuning:
    """A shape so low that the largest storm could not happen is a wall, at which the sampler would diverge."""
    import pytensor.tensor as pt

    ends, wall = graph.data["shape_ends"], -graph.model["scale"] / graph.observed["excess"].max()
    return Tuning({"shape": between(pt.maximum(wall, ends[0]), ends[1], OFF_GUMBEL)})


def effort(data: Data[Any]) -> Effort:
    return Effort(target_accept=0.9)
