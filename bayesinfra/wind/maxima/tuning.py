"""Steps for the sampler, from rough estimates. They choose its coordinates, and cannot change the posterior.

Of 20 simulated records, the first run of the sampler fails its checks on:

    records                                without steps   with
    five years of a Gumbel                            16      6
    the calibration's `gev`                           20      0
    its `two-population`, with no causes              15      0
    its `partial-pooling`                             12      0
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Graph, Priors
from bayesinfra.engine.sampling.tuning import Effort, Step, Tuning, about, between, shrunk
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import say
from bayesinfra.wind import extremes
from bayesinfra.wind.maxima import change
from bayesinfra.wind.maxima.options import MaximaOptions
from bayesinfra.wind.maxima.sample import Sample
from bayesinfra.wind.readings import BETWEEN

OFF_GUMBEL = -0.7
"""Starts a shape near a Gumbel's, but never exactly on it, where the density reads 0/0."""


def guides(data: Data[Sample], priors: Priors) -> Data[Sample]:
    """With the arrays that the steps read, and where the chains begin."""
    sample = data.prepared
    options, pool, place, arrays = sample.options, sample.pool, sample.place, dict(data.arrays)
    values = sample.values.copy()
    if "missed" in arrays:
        arrays["usual_factor"] = priors[BETWEEN].quantile(0.5)
        arrays["usual_missed"] = np.bincount(pool, sample.rows["missed"]) / np.bincount(pool)
        values *= np.asarray(arrays["usual_factor"]) ** sample.rows["missed"].to_numpy()
    values = _steadied(sample, values, arrays)
    own = [values[place == index] for index in range(len(sample.places))]
    mode, scale = np.transpose([extremes.maximum_likelihood(values[pool == i]) for i in range(len(sample.pools))])
    residual, weight = values - mode[pool], np.asarray(arrays["weight"])
    if "basis" in arrays:
        usual = zip(own, scale[sample.pool_of], strict=True)
        modes, scales = np.transpose(
            [extremes.maximum_likelihood(x) if len(x) >= 5 and np.ptp(x) else (x.mean() - s / 2, s) for x, s in usual]
        )
        basis, variance = np.asarray(arrays["basis"]), 1 / np.bincount(place, weight + arrays["contrast_weight"])
        arrays |= {"location_guess": modes @ basis, "location_precision": 1 / (1.1 * (variance * scales**2) @ basis**2)}
        arrays |= {"scale_guess": np.log(scales) @ basis, "scale_precision": 1 / (0.6 * variance @ basis**2)}
        share = 1 / np.bincount(sample.pool_of)[sample.pool_of]
        mode, scale = (
            np.bincount(sample.pool_of, share * modes),
            np.exp(np.bincount(sample.pool_of, share * np.log(scales))),
        )
        residual = (values - modes[place]) / scales[place] * scale[pool]
    if "shape" in priors:
        arrays |= _edges(sample, options)
        arrays["shape_ends"] = np.array([priors["shape"].lower, priors["shape"].upper])
    error = np.bincount(pool, weight) ** -0.5
    arrays |= {"rough_mode": mode, "rough_scale": scale, "error": error}
    start: dict[str, Any] = dict.fromkeys(("common_shift", "common_stretch"), (0, 0.1))
    if "typhoon_rate" in priors:
        arrays |= {"pool": pool, "residual": residual, "count": 1.0 * np.bincount(pool)}
    elif _is_plain_gev(data.structure):
        start["shape"] = priors["shape"].quantile(0.5), 0.1
    else:
        start |= dict.fromkeys(("scale", "group_scale"), (scale, scale * np.minimum(error, 0.5)))
    return replace(data, arrays=arrays, start=start)


def _steadied(sample: Sample, values: np.ndarray, arrays: dict[str, Any]) -> np.ndarray:
    """The values moved to their pool's mean year by least squares. That fit's figures go into `arrays`."""
    terms = change.of_rows(sample.options, sample.rows)
    if not terms:
        return values
    found = []
    for index in range(len(sample.pools)):
        own = sample.pool == index
        design = np.column_stack([each[own] for each in terms.values()])
        centred = design - design.mean(axis=0)
        slopes = np.linalg.lstsq(centred, values[own] - values[own].mean(), rcond=None)[0]
        steady = values[own] - centred @ slopes
        if np.ptp(steady) < 1e-9 * np.ptp(values[own]):
            raise InputError(
                "no_scatter",
                say("The maxima follow the trend or step exactly, so they give no scale."),
                advice=say("Check the values."),
            )
        values[own] = steady
        found.append([design.mean(axis=0), slopes, 1 / design.std(axis=0)])
    for name, figures in zip(terms, np.transpose(found), strict=True):
        arrays |= {f"{name}_{what}": each for what, each in zip(("centre", "guess", "per"), figures, strict=True)}
    return values


def _edges(sample: Sample, options: MaximaOptions) -> dict[str, np.ndarray]:
    """The values that may lie at an end of their distribution; and for each pool, which are its own."""
    rows, bounded = sample.rows.assign(place=sample.place), sample.bounded
    sides = {1: (rows, bounded.assign(value=bounded["lower"])), -1: (rows, bounded.assign(value=bounded["upper"]))}
    edges = pd.concat([each.assign(side=side) for side, both in sides.items() for each in both if len(each)])
    edges = edges[np.isfinite(edges["value"])].reset_index(drop=True)
    if not options.form.shifts:
        alike = [edges[name] for name in ("place", "side", "missed")]
        edges = edges.loc[(edges["side"] * edges["value"]).groupby(alike).idxmax()]
    place, side = edges["place"].to_numpy(), edges["side"].to_numpy(dtype=float)
    member = np.arange(len(sample.pools))[:, None] == sample.pool_of[place]
    return {
        "edge": edges["value"].to_numpy(),
        "edge_place": place,
        "edge_missed": edges["missed"].to_numpy(),
        "above": member * np.maximum(side, 0),
        "below": member * np.minimum(side, 0),
        **{f"edge_at_{name}": values for name, values in change.of_rows(options, edges).items()},
    }


def effort(data: Data[Sample]) -> Effort:
    form = data.structure["form"]
    if form.changes:
        return Effort(target_accept=0.9, low_rank=len(form.changes) > 1)
    if form.family == "gumbel" and form.pooling != "partial":
        return Effort(tune=300, target_accept=0.85)
    return Effort(target_accept=0.9)


def steps(graph: Graph) -> Tuning:
    form = graph.structure["form"]
    if form.family == "average":
        return Tuning()
    if _is_plain_gev(graph.structure):
        return Tuning({("location", "scale"): _through_the_extremes(graph)})
    data, unknown = graph.data, graph.model
    pooled = "group_" if form.pooling == "partial" else ""
    scale = unknown[f"{pooled}scale"]
    found: dict[Any, Step] = {}
    mode = data["rough_mode"]
    if "missed" in data:
        mode *= (unknown[pooled + BETWEEN] / data["usual_factor"]) ** data["usual_missed"]
    for name in form.shifts:
        found[pooled + name] = about(data[f"{name}_guess"], data["rough_scale"] * data["error"] * data[f"{name}_per"])
        mode -= unknown[pooled + name] * data[f"{name}_centre"]
    if "scale_trend" in form.changes:
        found[f"{pooled}scale_trend"] = about(0, data["error"] * data["trend_per"] / 2)
    if form.family == "two-population":
        names = tuple(pooled + name for name in ("location", "scale", "typhoon_rate"))
        found[names] = _two_populations(graph, mode, unknown[f"{pooled}typhoon_ratio"])
    else:
        found[f"{pooled}location"] = about(
            mode, (data["rough_scale"] if "scale_trend" in form.changes else scale) * data["error"]
        )
    if "contrast" in graph.sizes:
        spreads = {"location": unknown["location_spread"] * scale[data["owner"]], "scale": unknown["scale_spread"]}
        for name, spread in spreads.items():
            precision = data[f"{name}_precision"]
            found[f"{name}_contrast"] = shrunk(0, spread, precision * data[f"{name}_guess"], precision)
    if form.family == "gev":
        found[f"{pooled}shape"] = _within_reach(graph)
    return Tuning(found)


def _is_plain_gev(structure: Mapping[str, Any]) -> bool:
    form = structure["form"]
    return form.family == "gev" and form.pooling != "partial" and not form.changes and not structure["shared"]


def _through_the_extremes(graph: Graph) -> Step:
    """A GEV's location and scale, from the reduced variates of the lowest and the highest value.

    Whatever the shape, every record then lies inside the distribution, so that a short record has no wall to run into.
    """
    import pytensor.tensor as pt

    data, shape = graph.data, graph.model["shape"]
    edge = data["edge"]
    if "missed" in data:
        edge *= graph.model[BETWEEN][data["edge_place"]] ** data["edge_missed"]
    high = pt.where(data["above"] > 0, edge, -np.inf).max(axis=1)
    low = pt.where(data["below"] < 0, edge, np.inf).min(axis=1)
    log_count = -2 * pt.log(data["error"])

    def step(coordinates: Any) -> tuple[Any, Any]:
        first = coordinates[0] / 2 - pt.log(log_count + 0.5)
        log_gap = coordinates[1] / 4 + pt.log(log_count + pt.log(log_count + 0.5))
        last = first + pt.exp(log_gap)
        scale = (high - low) * shape / (pt.exp(shape * first) * pt.expm1(shape * pt.exp(log_gap)))
        location = low - scale * pt.expm1(shape * first) / shape
        return [location, scale], 3 * pt.log(scale) - pt.log(high - low) + shape * (first + last) + log_gap

    return step


def _two_populations(graph: Graph, mode: Any, ratio: Any) -> Step:
    """The ordinary location and scale and the typhoon rate, from three things that the records fix separately.

    Those are the sum of −ln F over the records, the two populations' joint scale, and the typhoons' share of that
    sum. The sum's posterior hardly depends on the rest, so no record can become a wall.
    """
    import pytensor.tensor as pt

    data, log_ratio = graph.data, pt.log(ratio)

    def log_total(log_width: Any) -> Any:
        terms = pt.exp(-data["residual"] * pt.exp(-log_width)[data["pool"]])
        return pt.log(pt.zeros_like(data["count"])[data["pool"]].inc(terms))

    def step(coordinates: Any) -> tuple[Any, Any]:
        # In logs throughout: PyTensor 2 takes minutes to rearrange the same expressions as nested quotients.
        total, joint, odds = data["error"] * coordinates[0], data["error"] * coordinates[1], coordinates[2] - 1
        log_scale = pt.log(data["rough_scale"]) + joint + pt.softplus(odds - log_ratio) - pt.softplus(odds)
        level = total + pt.log(data["count"]) - pt.softplus(odds)
        # The log rates of ordinary storms above the rough mode, and of typhoons above the ordinary mode.
        ordinary = level - log_total(log_scale)
        typhoon = level + odds - log_total(log_scale + log_ratio) - ordinary * pt.exp(-log_ratio)
        scale = pt.exp(log_scale)
        return [mode + scale * ordinary, scale, pt.exp(typhoon)], 2 * log_scale + typhoon

    return step


def _within_reach(graph: Graph) -> Step:
    """The shape, between the two values at which a record would fall off an end of the distribution."""
    import pytensor.tensor as pt

    from bayesinfra.wind.maxima.statement import line

    data, edges = graph.data, line(graph, "edge_")
    score = (data["edge"] - edges.location) / edges.scale
    above, below = (pt.maximum((data[side] * score).max(axis=1), 1) for side in ("above", "below"))
    lower, upper = pt.maximum(-1 / above, data["shape_ends"][0]), pt.minimum(1 / below, data["shape_ends"][1])
    return between(lower, upper, OFF_GUMBEL)
