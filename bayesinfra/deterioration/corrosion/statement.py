"""How a survey of poles comes about (Motoori and Enomoto, section 3)."""

from __future__ import annotations

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesinfra.deterioration.corrosion import chain
from bayesinfra.engine.graph import Graph


def build(graph: Graph) -> None:
    data, shape, classes = graph.data, graph.structure, graph.sizes["step"]
    matrix = chain.transition_matrix(graph.named("increments", _increments(graph)), classes, pt)
    resistant = graph.named("resistant", _by_group(graph, "resistant_share", fitted=shape["resistant"]))
    removal = graph.named("removal", _removal(graph))
    shares = chain.standing(
        matrix, resistant, removal, data["band_years"], ages=shape["ages"], classes=classes, later=shape["later"], xp=pt
    )

    # A tally is of one group and band of ages. It finds only the poles that still stand, in its own ranges of depth.
    by_span = shares @ data["span_classes"].T
    chance = by_span[data["group_index"][:, None], data["band_index"][:, None], data["span_index"]]
    chance = graph.named("chance", chance / chance.sum(axis=1, keepdims=True))
    graph.named("count_mean", data["poles"][:, None] * chance)
    pm.Multinomial("count", data["poles"], chance, observed=graph.observed["count"], dims=("tally", "range"))


def _increments(graph: Graph) -> Any:
    """Groups by steps. Longer advances are rarer by a common ratio, down to a floor, and each has its own weight.

    A Dirichlet would give steps that no pole has made far too much weight, or a boundary where the sampler diverges.
    """
    dims, further = graph.structure["dims"], np.arange(graph.sizes["advance"], dtype=float)
    advance, ratio, floor = (
        graph.prior(name, dims)[..., None] for name in ("advance_probability", "step_ratio", "step_floor")
    )
    sizes = graph.prior("step_weight", (*dims, "advance")) * (pt.exp(further * pt.log(ratio)) + floor)
    steps = pt.concatenate([1 - advance, advance * sizes / sizes.sum(axis=-1, keepdims=True)], axis=-1)
    return pt.atleast_2d(pm.Deterministic("increment_probability", steps, dims=(*dims, "step")))


def _removal(graph: Graph) -> Any:
    """Groups by classes: the yearly chance that a pole is taken out."""
    fitted = graph.structure["removal"]
    chance = _by_group(graph, "removal_probability", fitted=fitted)[:, None] * graph.data["removable"]
    if fitted and graph.structure["learns_onset"]:
        chance *= chain.setting_in(_by_group(graph, "removal_onset"), graph.data["class_middle"])
    return chance


def _by_group(graph: Graph, name: str, *, fitted: bool = True) -> Any:
    if not fitted:
        return pt.as_tensor(np.zeros(graph.sizes["group"]))
    return pt.atleast_1d(graph.prior(name, graph.structure["dims"]))
