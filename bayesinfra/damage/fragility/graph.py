"""The PyMC graph of the fragility model, and the arrays that it reads."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from bayesinfra.core.graph import Graph
from bayesinfra.damage.fragility.condense import Rough
from bayesinfra.damage.fragility.curves import STANDARD, Link, Outcomes
from bayesinfra.damage.tensors import log_normal_cdf, standard_effects

RULED_OUT = 6.0
"""A fall in log likelihood past which a curve has next to no part in the posterior."""


def outcome_arrays(seen: Outcomes, top: int) -> dict[str, np.ndarray]:
    """Each outcome lies `below` one curve, beyond it, or `between` it and the next.

    Outcomes by gaps, `passed` marks those from the first curve to that one, and `spanned` the one to the next.
    """
    below, between = seen.low == 0, (seen.low > 0) & (seen.high < top)
    curve, gaps = np.where(below, seen.high, seen.low - 1)[:, None], np.arange(top - 1)
    return {
        "group_index": seen.group,
        "log_intensity": seen.log_intensity,
        "count": seen.count.astype(float),
        "below": 1.0 * below,
        "between": 1.0 * between,
        # An outcome that spans no gap still names one, which keeps its unused term finite.
        "spanned": 1.0 * (gaps == np.minimum(curve, top - 2)),
        "passed": 1.0 * (gaps < curve),
    }


def guide_arrays(seen: Outcomes, rough: Rough) -> dict[str, np.ndarray]:
    """What the rough fit tells the sampler. `open_side` is 1 where no asset reached the pivot, and -1 where all did."""
    pivot = 1 + rough.below_pivot.sum(axis=1)[seen.group]
    stayed, reached = (
        np.isin(np.arange(len(rough.centre)), seen.group[own]) for own in (seen.high < pivot, seen.low >= pivot)
    )
    side, empty = 1.0 * stayed - reached, 1.0 * ~(stayed | reached)
    (pull, precision), (centre, offset) = rough.evidence(), _origins(seen, rough, side)
    return {
        "rough_centre": rough.centre,
        "origin_centre": centre,
        "origin_offset": offset,
        "rough_pull": pull,
        "rough_precision": precision,
        "below_pivot": rough.below_pivot,
        "open_side": side,
        "tied_stride": 1 - 0.85 * side**2 - empty,
        "free_stride": empty,
    }


def _origins(seen: Outcomes, rough: Rough, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre and offset that the sampler steps from: the rough fit's, or just inside a one-sided bound.

    Such a bound is set by the group's most extreme intensity, and is the sharper the more assets there are.
    Measured from any other intensity it moves with the dispersion, and the sampler diverges against it.
    """
    bounded = seen.take(side[seen.group] != 0)
    extreme = np.full(len(side), -np.inf)
    np.maximum.at(extreme, bounded.group, side[bounded.group] * bounded.log_intensity)
    centre = np.where(side != 0, side * np.nan_to_num(extreme), rough.centre)
    offsets = np.linspace(-1, 12, 66)
    points = np.tile(rough.point, (len(offsets), 1, 1))
    points[..., 0] = offsets[:, None] * side
    falls = -replace(rough, centre=centre).curves(points).log_likelihood(bounded) * bounded.count
    by_group = np.array([np.bincount(bounded.group, fall, len(side)) for fall in falls])
    bound = offsets[(by_group[1:] > RULED_OUT).sum(axis=0)]
    return centre, np.where(side != 0, side * bound, rough.point[:, 0])


def build_curves(graph: Graph, link: Link) -> None:
    """P(state ≥ k) = F(ln(intensity / median_k) / dispersion), with medians that rise, so curves never cross."""
    import pymc as pm
    import pytensor.tensor as pt

    data, by = graph.data, _by(graph)
    log_first, dispersion, gaps = _pooled(graph) if graph.structure["pooled"] else _separate(graph)
    log_median = log_first[:, None]
    if gaps is not None:
        log_median = pt.concatenate([log_median, log_median + dispersion[:, None] * gaps.cumsum(axis=1)], axis=1)
    pm.Deterministic("median", pt.exp(log_median if by else log_median[0]), dims=(*by, "state"))

    group, (stretch, shift) = data["group_index"], STANDARD[link]
    score, width = stretch * (data["log_intensity"] - log_first[group]) / dispersion[group] + shift, None
    if gaps is not None:
        steps = stretch * gaps[group]
        score, width = score - (data["passed"] * steps).sum(axis=1), (data["spanned"] * steps).sum(axis=1)
    if link == "cloglog":
        log_chance = _log_weibull(score, width, data["below"], data["between"])
    else:
        log_chance = _log_symmetric(score, width, data["below"], data["between"], link)
    pm.Potential("outcomes", (data["count"] * log_chance).sum())


def _by(graph: Graph) -> tuple[str, ...]:
    return ("group",) if "group" in graph.sizes else ()


def _guide(graph: Graph, name: str) -> Any:
    """An array of `guide_arrays`. With its length stated, a fit of one group has half as many operations to compile."""
    import pytensor.tensor as pt

    return pt.specify_shape(graph.data[name], (graph.sizes.get("group", 1), *[None] * (graph.data[name].ndim - 1)))


def _centre(graph: Graph, name: str, dispersion: Any, gaps: Any) -> Any:
    """The first state's log median when the pivot's offset from the centre `name` is zero."""
    centre = _guide(graph, name)
    return centre if gaps is None else centre - dispersion * (_guide(graph, "below_pivot") * gaps).sum(axis=1)


def _separate(graph: Graph) -> tuple[Any, Any, Any]:
    """Log first median, dispersion and gaps of each group, each under the priors themselves."""
    import pymc as pm
    import pytensor.tensor as pt

    by = _by(graph)
    dispersion = pt.atleast_1d(graph.prior("dispersion", by or None))
    gaps = pt.atleast_2d(graph.prior("state_gap", (*by, "upper_state"))) if "upper_state" in graph.sizes else None
    # The sampler steps along the pivot's offset. Where the records bound that on one side only, its strides
    # shorten towards the bound and come free of the dispersion away from it. Any such map is exact.
    step, side = pt.atleast_1d(pm.Flat("median_step", dims=by or None)), _guide(graph, "open_side")
    stride = dispersion * _guide(graph, "tied_stride") + _guide(graph, "free_stride")
    origin = _centre(graph, "origin_centre", dispersion, gaps) + dispersion * _guide(graph, "origin_offset")
    log_first = origin + stride * step + 2 * side * pt.softplus(side * step)
    graph.prior_on("median", pt.exp(log_first if by else log_first[0]), by or None, called="first_median")
    pm.Potential("median_jacobian", (log_first + pt.log(stride + 2 * side**2 * pt.sigmoid(side * step))).sum())
    return log_first, dispersion, gaps


def _pooled(graph: Graph) -> tuple[Any, Any, Any]:
    """The same, each scattered lognormally about a typical group's, which takes the priors."""
    import pymc as pm
    import pytensor.tensor as pt

    pull, precision = _guide(graph, "rough_pull"), _guide(graph, "rough_precision")

    def scattered(name: str, dims: Any, typical: Any, spread: Any, pull: Any, precision: Any) -> Any:
        centre = pt.log(typical)
        return centre + spread * standard_effects(
            name, dims, spread * (pull - precision * centre), spread**2 * precision
        )

    shape_sd, typical = graph.prior("shape_sd"), graph.prior("dispersion", called="typical_dispersion")
    dispersion = pt.exp(scattered("dispersion", "group", typical, shape_sd, pull[:, 1], precision[:, 1]))
    pm.Deterministic("dispersion", dispersion, dims="group")
    gaps = None
    if "upper_state" in graph.sizes:
        typical = graph.prior("state_gap", "upper_state", called="typical_gap")
        gaps = pt.exp(scattered("gap", ("group", "upper_state"), typical, shape_sd, pull[:, 2:], precision[:, 2:]))
    # The rough fit speaks of the offset, which is the log median less the centre, in dispersions.
    sharpness = precision[:, 0] / dispersion**2
    towards = pull[:, 0] / dispersion + sharpness * _centre(graph, "rough_centre", dispersion, gaps)
    typical, group_sd = graph.prior("median", called="typical_median"), graph.prior("group_sd")
    return scattered("median", "group", typical, group_sd, towards, sharpness), dispersion, gaps


def _log_symmetric(score: Any, width: Any, below: Any, between: Any, link: Link) -> Any:
    """log F(−score) below the curve, log F(score) beyond it, and log(F(score) − F(score − width)) between two."""
    import pytensor.tensor as pt

    def log_cdf(value: Any) -> Any:
        return log_normal_cdf(value) if link == "probit" else -pt.softplus(-value)

    near = pt.switch(below, -score, score)
    if width is None:
        return log_cdf(near)
    # By symmetry the difference can be taken in the lower tail, which keeps its digits.
    lower_tail = pt.switch(2 * near < width, near, width - near)
    larger = log_cdf(pt.switch(between, lower_tail, near))
    return larger + between * pt.log1mexp(log_cdf(lower_tail - width) - larger)


def _log_weibull(score: Any, width: Any, below: Any, between: Any) -> Any:
    """The same for F = 1 − exp(−exp(score)): the chance to stay below the one curve, times that to reach the other."""
    import pytensor.tensor as pt

    # exp(−40) stands in for nothing and 5 for certainty, where a term has no part or would overflow.
    stay, reach = pt.switch(below, score, -40), score
    if width is not None:
        stay, reach = pt.switch(between, score - width, stay), score + pt.log1p(-between * pt.exp(-width))
    return pt.log1mexp(-pt.exp(pt.switch(below, 5, pt.minimum(reach, 5)))) - pt.exp(stay)
