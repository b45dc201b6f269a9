"""Steps about a rough fit, and a quicker likelihood.

Stepping in a median's own logarithm, the sampler diverges against the bound that 4,000 sound assets set. With these
steps, twelve typhoons in 1,589 towns take 7 gradients a draw. The likelihood stays in logs, which `pm.Multinomial`
does not, so that a record 40 dispersions out still counts; and it spares seven log-gamma functions a site.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayesinfra.damage.fragility.bend import Bend
from bayesinfra.damage.fragility.field import tuning as field_tuning
from bayesinfra.damage.fragility.rough import ANCHORS, Rough, rough_fit
from bayesinfra.damage.fragility.sites import Sites, reaching
from bayesinfra.damage.fragility.survey import Survey
from bayesinfra.engine import maths
from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Graph, Priors
from bayesinfra.engine.sampling.tuning import Effort, Step, Tuning, about, in_logs, shrunk

RULED_OUT = 6.0
"""A fall in log likelihood past which a curve has next to no part in the posterior."""
ALIKE = 0.02
"""The correlation between assets of one site under which the rough fit is made."""
ALIKE_BY_PLACE = 0.3


def effort(data: Data[Survey]) -> Effort:
    survey, form = data.prepared, data.structure["form"]
    if "rough_precision" not in data.arrays:
        return Effort()
    is_scant = np.asarray(data.arrays["rough_precision"]).min() < 10 or (survey.has_events and len(survey.events) < 6)
    is_scant |= survey.is_pooled or (form.is_scattered and len(survey.sites) < 50)
    # A wide field can stand in for the curves of a few events: at 0.8, five of eight such surveys diverged.
    is_scant |= survey.has_trend and len(survey.events) < 6
    accept = 0.99 if survey.thin_groups and not survey.is_pooled else 0.95 if is_scant else 0.8
    return Effort(
        target_accept=accept,
        low_rank=bool({"event", "covariate"} & set(data.coords) or survey.places or survey.published),
    )


def guided(data: Data[Survey], priors: Priors) -> Data[Survey]:
    survey = data.prepared
    if survey.published and not len(survey.sites):
        return data
    walled = tuple(name for name, prior in priors.items() if prior.lower > 0 or prior.upper < np.inf)
    sites = survey.lots[0].at_worth(_worth(survey, data))
    rough = rough_fit(sites, survey.group_count, survey.options.link)
    data = replace(data, arrays={**data.arrays, **_guides(survey, sites, rough)})
    data = replace(data, structure={**data.structure, "walled": walled})  # a step would run into their ends
    return field_tuning.guided(data, priors, rough) if survey.places else data


def _worth(survey: Survey, data: Data[Survey]) -> np.ndarray:
    """Of one asset of each lot, beside an independent one."""
    lots = survey.lots[0]
    worth = 1 / (1 + data.structure["form"].is_scattered * lots.shared * (lots.total - 1) * ALIKE)
    if not survey.places:
        return np.asarray(worth)
    knot = survey.places.knots[0][lots.spot]
    crowd = np.bincount(knot, lots.total * (lots.spot >= 0))[knot]
    return np.where(lots.spot >= 0, 1 / (1 + np.maximum(crowd - 1, 0) * ALIKE_BY_PLACE), worth)


def _guides(survey: Survey, sites: Sites, rough: Rough) -> dict[str, np.ndarray]:
    """What the rough fit, of the `sites` at their worth, tells the sampler of each group and of the events."""
    every, groups = survey.lots[0], survey.group_count

    def by_group(values: np.ndarray) -> np.ndarray:
        return np.bincount(sites.group, values, groups)

    side = 1.0 * (by_group(sites.stayed[:, -1]) > 0) - (by_group(reaching(sites.counts)[:, 0]) > 0)
    pull, precision = rough.evidence()
    centre, offset = _origins(every, rough, side)
    found = {
        "rough_pull": pull,
        "rough_precision": precision,
        "rough_centre": rough.centre,
        "below_pivot": rough.below_pivot,
        "origin_centre": centre,
        "origin_offset": offset,
        "open_side": side,
        "no_assets": 1.0 * (by_group(sites.total) == 0),
        "crowding": np.maximum(by_group(every.total) / np.maximum(by_group(sites.total), 1e-9), 1),
    }
    # A shift common to all events is one of the medians, so the records pin only the differences between events.
    gradient, information = rough.slopes(sites)
    told, events = np.zeros((groups, len(survey.events))), len(survey.events)
    np.add.at(told, (sites.group, sites.event), information[:, 0, 0])
    found["event_weight"] = weight = told / np.maximum(told.sum(axis=1, keepdims=True), 1e-9)
    sharpness, axes = np.linalg.eigh(np.diag(told.sum(axis=0)) - weight.T @ told)
    push = weight.T @ by_group(gradient[:, 0]) - np.bincount(sites.event, gradient[:, 0], events)
    found = found if survey.groups else {name: values[0] for name, values in found.items()}
    typical = np.median(rough.curves(rough.point).log_median[:, 0])
    of_events = {"event_axes": axes, "event_pull": push @ axes, "event_precision": np.maximum(sharpness, 0)}
    return found | of_events | {"rough_typical": np.asarray(typical)}


def _origins(sites: Sites, rough: Rough, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre and offset that the sampler steps from: the rough fit's, or just inside a one-sided bound.

    Such a bound is set by the group's most extreme intensity, and is the sharper the more assets there are.
    Measured from any other intensity it moves with the dispersion, and the sampler diverges against it.
    """
    bounded = sites.take(side[sites.group] != 0)
    extreme = np.full(len(side), -np.inf)
    np.maximum.at(extreme, bounded.group, side[bounded.group] * bounded.log_intensity)
    centre = np.where(side != 0, side * np.nan_to_num(extreme), rough.centre)
    offsets = np.linspace(-1, 12, 66)
    points = np.tile(rough.point, (len(offsets), 1, 1))
    points[..., 0] = offsets[:, None] * side
    falls = -replace(rough, centre=centre).log_likelihood(points, bounded)
    by_group = np.array([np.bincount(bounded.group, fall, len(side)) for fall in falls])
    bound = offsets[(by_group[1:] > RULED_OUT).sum(axis=0)]
    return centre, np.where(side != 0, side * bound, rough.point[:, 0])


def steps(graph: Graph) -> Tuning:
    import pytensor.tensor as pt

    from bayesinfra.damage.fragility.statement import about_sites, in_event

    if "rough_precision" not in graph.data:
        return Tuning(likelihood=pt.zeros(()))
    data, unknown, pooled = graph.data, graph.model, graph.structure["pooled"]
    found: dict[str, Step] = {}
    # The more that sites differ, the less their many assets say.
    kept = pt.ones_like(data["crowding"])
    if graph.structure["form"].is_scattered and "spot_index" not in data:
        kept = data["crowding"] / (1 + (data["crowding"] - 1) * unknown["site_sd"] ** 2 * (2 / np.pi / ALIKE))
    pull, precision = (kept[..., None] * data[name] for name in ("rough_pull", "rough_precision"))

    # The records pin the curves within their events, which are steeper than those for an unknown one.
    widening, shift = pt.zeros(()), pt.zeros(())
    if "event" in graph.sizes:
        sd = unknown["event_sd"]
        along = shrunk(0, 1, kept.mean() * sd * data["event_pull"], kept.mean() * sd**2 * data["event_precision"])

        def departures(coordinate: Any) -> tuple[Any, Any]:
            values, stretch = along(coordinate)
            return (data["event_axes"] * values).sum(axis=1), stretch

        found["event_departure"] = departures
        widening, shift = pt.log1p(sd**2) / 2, sd * (data["event_weight"] * unknown["event_departure"]).sum(axis=-1)

    # Under a bend they pin the slope where the damage was, and the dispersion is that at the median.
    steeper, is_bent = pt.ones(()), "bend" in unknown.named_vars and not pooled
    if is_bent:
        found["first_median"] = in_logs(about(data["rough_typical"], 0.2))
        steeper = Bend(unknown["bend"], data["bend_reference"]).slope(pt, pt.log(unknown["first_median"]))

    shapes = {
        "dispersion": (1, widening - pt.log(steeper), "typical_dispersion", 1),
        "state_gap": (slice(2, None), -widening, "typical_gap", 2),
    }
    for name, (columns, moved, typical, anchor) in shapes.items():
        if name in unknown.named_vars:
            mean, spread = (pt.log(unknown[typical]), unknown["shape_sd"]) if pooled else ANCHORS[anchor]
            sharp = precision[..., columns]
            found[name] = in_logs(shrunk(mean, spread, pull[..., columns] + sharp * moved, sharp))

    within, start = unknown["dispersion"] * pt.exp(-widening), 0.0
    if "upper_state" in graph.sizes:
        start = -unknown["dispersion"] * (data["below_pivot"] * unknown["state_gap"]).sum(axis=-1)
    start += within * shift
    if pooled:
        moved = unknown["typical_dispersion"] * pt.exp(-widening) * shift.mean()
        found["typical_median"] = in_logs(about(data["rough_typical"] + moved, 0.3))
        sharp = precision[..., 0] / within**2
        towards = pull[..., 0] / within + sharp * (data["rough_centre"] + start)
        found["first_median"] = in_logs(shrunk(pt.log(unknown["typical_median"]), unknown["group_sd"], towards, sharp))
    elif not is_bent:
        side, empty = data["open_side"], data["no_assets"]
        stride = empty + (1 - empty) * within * pt.where(side, 0.15, (1 + precision[..., 0]) ** -0.5)
        origin = data["origin_centre"] + start + within * data["origin_offset"]
        found["first_median"] = in_logs(_opening(origin, stride, side))
    found = {name: step for name, step in found.items() if graph.placed.get(name) not in graph.structure["walled"]}
    if "curves_sd" in graph.structure:  # the prior holds them, and not the records, from which the steps are taken
        found = {name: step for name, step in found.items() if name == "event_departure"}

    def log_likelihood(sites: Mapping[str, Any], counts: Any) -> Any:
        quick = replace(maths.tensors(), gammaln=_stirling)
        return graph.structure["form"].log_counts(quick, counts, in_event(graph, sites).T, *about_sites(graph, sites))

    if "spot_index" in data:
        return field_tuning.tuned(graph, found, log_likelihood)
    return Tuning(found, log_likelihood(data, graph.observed["damage"]))


def _opening(origin: Any, stride: Any, side: Any) -> Step:
    """Where the records bound a median on one side only, strides shorten towards the bound and lengthen away."""
    import pytensor.tensor as pt

    return lambda step: (
        origin + stride * step + 2 * side * pt.softplus(side * step),
        pt.log(stride + 2 * side**2 * pt.sigmoid(side * step)),
    )


def _stirling(x: Any) -> Any:
    """ln Γ(x) but for a constant, to 2e-5 from x = 1 up: Stirling's formula with a rational remainder."""
    import pytensor.tensor as pt

    return (x - 0.5) * pt.log(x) - x + (x * x + 0.19) / (x * (12 * x * x + 2.68))
