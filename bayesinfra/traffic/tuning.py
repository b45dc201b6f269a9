"""The likelihood over the distinct headways, each with its count.

The statement as it stands takes 16 s to sample the 600 passages of `simulated-traffic`, and grows with their number.
This takes 0.9 s, and hardly grows.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Graph, Priors
from bayesinfra.engine.sampling.tuning import Effort, Step, Tuning, about, in_logs
from bayesinfra.traffic import laws, rounding
from bayesinfra.traffic.options import VAGUE
from bayesinfra.traffic.streams import Stream


def effort(data: Data[list[Stream]]) -> Effort:
    return Effort(target_accept=0.9) if data.structure["law"] == "platoon" else Effort()


def guides(data: Data[list[Stream]], priors: Priors) -> Data[list[Stream]]:
    """With the arrays that the likelihood and the step read, and where the chains begin."""
    rows = rounding.stacked([lane.headways for lane in data.prepared])
    as_read = rows.assign(rounding=rows["rounding"] * (1 - data.structure["ticks"] * rows["paired"]))
    arrays = {**data.arrays, **_collapsed(as_read, data.structure["cell"])}
    if rows.empty:
        return replace(data, arrays=arrays)
    means = rows.groupby("lane")["value"].mean().to_numpy().reshape(-1 if data.coords else ())
    # A prior of the user's may fix the mean more closely than the records fix anything else.
    if data.structure["law"] == "platoon" and priors["mean_headway"].text == VAGUE:
        return replace(data, arrays=arrays | {"rough_mean": means})
    return replace(data, arrays=arrays, start={"mean_headway": (means, 0.2 * means)})


def _collapsed(headways: pd.DataFrame, cell: float | None) -> dict[str, np.ndarray]:
    """An exact headway needs one node, where a rounded one needs a row of them."""
    found, _ = rounding.patterns(headways, pool=True)
    single = (found["rounding"] == 0) & (cell is None)
    exact, rest = found[single], found[~single]
    nodes, log_weights = rounding.spread(*rounding.columns(rest), cell)
    arrays = {"exact_nodes": np.maximum(exact[["value"]].to_numpy(dtype=float), rounding.SHARP), "rounded_nodes": nodes}
    for kind, rows in (("exact", exact), ("rounded", rest)):
        arrays |= {f"{kind}_lane": rows["lane"].to_numpy(int), f"{kind}_count": rows["count"].to_numpy(float)}
    return arrays | {"log_weights": log_weights, "rounded_to": rest["rounding"].to_numpy(float)}


def steps(graph: Graph) -> Tuning:
    import pymc as pm
    import pytensor.tensor as pt

    from bayesinfra.traffic.statement import log_density

    law, cell = graph.structure["law"], graph.structure["cell"]
    data, unknowns = graph.data, [graph.model[name] for name in laws.UNKNOWNS[law]]

    def terms(kind: str, rounded: Any = None) -> Any:
        lane = data[f"{kind}_lane"]
        return log_density(
            data[f"{kind}_nodes"], unknowns, cell, lambda each: each[lane][:, None] if each.ndim else each, rounded
        )

    total = pt.sum(data["exact_count"] * terms("exact")[:, 0])
    total += pt.sum(
        data["rounded_count"]
        * pt.logsumexp(terms("rounded", data["rounded_to"][:, None]) + data["log_weights"], axis=1)
    )
    if "heavy_excess" in graph.observed:
        total += pm.logp(graph.model["heavy_excess"], graph.observed["heavy_excess"], warn_rvs=False).sum()
    return Tuning({"mean_headway": _beside_the_followers(graph)} if "rough_mean" in data else {}, total)


def _beside_the_followers(graph: Graph) -> Step:
    """The mean headway, from a blend of the followers' and the others' that the records fix whatever their shares.

    Where nearly all follow, the records fix the followers' headway closely, and the mean only along a bent ridge.
    """
    import pytensor.tensor as pt

    data, share, ratio = graph.data, graph.model["platoon_share"], graph.model["follower_ratio"]
    telling = 4 * share / (4 * share + 1 - share)  # a follower's headway scatters half as much, or less
    over_blend = pt.log(1 - share + share * ratio) - telling * pt.log(ratio)
    return in_logs(about(pt.log(data["rough_mean"]) + over_blend, 0.2))
