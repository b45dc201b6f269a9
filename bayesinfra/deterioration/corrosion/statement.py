"""How a survey of poles comes about (Motoori and Enomoto, section 3)."""

from __future__ import annotations

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesinfra.deterioration.corrosion.chain import setting_in, transition_matrix
from bayesinfra.deterioration.corrosion.options import CorrosionOptions
from bayesinfra.deterioration.corrosion.table import OLDEST
from bayesinfra.engine.graph import Graph


def build(graph: Graph, options: CorrosionOptions) -> None:
    data, classes = graph.data, np.arange(graph.sizes["step"])
    dims: Any = graph.structure["dims"]

    # Longer advances are rarer by a common ratio, down to a floor, and each departs from that by its own weight. A
    # Dirichlet would give steps that no pole has made far too much weight, or a boundary where the sampler diverges.
    advance, ratio, floor = (
        graph.prior(n, dims)[..., None] for n in ("advance_probability", "step_ratio", "step_floor")
    )
    sizes = graph.prior("step_weight", (*dims, "advance")) * (pt.exp(1.0 * classes[:-1] * pt.log(ratio)) + floor)
    steps = pt.concatenate([1 - advance, advance * sizes / sizes.sum(axis=-1, keepdims=True)], axis=-1)
    steps = pm.Deterministic("increment_probability", steps, dims=(*dims, "step"))
    resistant = graph.prior("resistant_share", dims)[..., None, None] if options.resistant else 0

    matrix = pt.tensordot(pt.atleast_2d(steps), transition_matrix(np.eye(len(classes))), 1)
    if options.removal:
        graph.prior("removal_probability", dims)
        if options.removal_depth is None:
            graph.prior("removal_onset", dims)
        matrix *= 1 - removal(graph)[:, :, None]
    new = 1.0 * (classes == 0)
    by_age = pt.as_tensor(np.tile(new, (graph.sizes["group"], 1, 1)))
    for _ in range(OLDEST.bit_length()):  # each pass doubles the ages
        by_age, matrix = pt.concatenate([by_age, by_age @ matrix], axis=1), matrix @ matrix
    by_age = (resistant * new + (1 - resistant) * by_age)[:, : data["years"].shape[1]]

    # A tally is of one group and band of ages. It finds only the poles that still stand, in its own ranges of depth.
    shares = (data["years"][:, :, None] * by_age[data["group_index"]]).sum(axis=1)
    inside = pt.minimum(data["upper"][:, :, None], classes + 1) - pt.maximum(data["lower"][:, :, None], classes)
    chance = (pt.maximum(inside, 0) * shares[:, None]).sum(axis=2) / shares.sum(axis=1, keepdims=True)
    pm.Multinomial("count", data["poles"], chance, observed=graph.observed["count"], dims=("tally", "range"))


def removal(graph: Graph) -> Any:
    """Groups by classes: the yearly chance that a pole is taken out."""
    unknown = graph.model.named_vars
    chance = pt.atleast_1d(unknown["removal_probability"])[:, None] * graph.data["removable"]
    if "removal_onset" in unknown:
        chance *= setting_in(pt.atleast_1d(unknown["removal_onset"]), graph.data["class_middle"])
    return chance
