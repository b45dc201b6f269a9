"""The statement as the sampler takes it where sites have places: with their departures integrated out."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bayesinfra.damage.fragility.field import integrated
from bayesinfra.damage.fragility.field.cases import Cases
from bayesinfra.damage.fragility.field.gaussian import Knots, Spread
from bayesinfra.damage.fragility.field.matching import Matching
from bayesinfra.damage.fragility.field.peak import Peak
from bayesinfra.damage.fragility.prepare import site_arrays
from bayesinfra.damage.fragility.rough import Rough
from bayesinfra.damage.fragility.survey import Survey
from bayesinfra.engine import maths
from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Graph, Priors
from bayesinfra.engine.sampling.tuning import Step, Tuning, about, between, in_logs
from bayesinfra.findings.text import said
from bayesinfra.progress import stage

TABLE, UNPLACED = "field_", "unplaced_"
"""What the names of the arrays start with."""
USUAL_VARIANCE = 0.5


def guided(data: Data[Survey], priors: Priors, rough: Rough) -> Data[Survey]:
    survey, places, lots = data.prepared, data.prepared.places, data.prepared.lots[0]
    assert places
    cases = Cases.of(lots.take(lots.spot >= 0), survey.layout, survey.usual_log_intensity)
    # Its matrices are too small to share out, and threads that wait for a busy core make it several times slower.
    with stage(said("Finding how places differ")), threadpool_limits(1):
        peak = Peak(Matching(cases, Knots(places)), _anchors(survey, rough), survey, priors)
        table = integrated.tabulated(peak) | {"centre": np.asarray(survey.usual_log_intensity)}
    arrays = {TABLE + name: values for name, values in table.items()}
    if len(unplaced := lots.take(lots.spot < 0)):
        arrays |= {
            UNPLACED + name: each for name, each in (site_arrays(unplaced) | {"damage": unplaced.counts}).items()
        }
    else:
        arrays |= _event_guides(table, survey.layout.events, peak.spread(peak.logs).variance)
    return replace(data, arrays={**data.arrays, **arrays}, structure={**data.structure, "layout": survey.layout})


def _event_guides(table: Mapping[str, np.ndarray], events: int, variance: float) -> dict[str, np.ndarray]:
    """What the placed sites say of the events' departures. It is little where a wide field can stand in for them."""
    if not events:
        return {}
    form, size = table["form"], len(table["peak"])
    own, others = slice(size - events, size), slice(size - events)
    through = np.linalg.solve(table["precision"][others, others], form[others, own]).T
    precision, pull = form[own, own] - through @ form[others, own], through @ form[others, -1] - form[own, -1]
    sharpness, axes = np.linalg.eigh((1 + variance) * precision)
    pull = np.sqrt(1 + variance) * (pull + precision @ table["peak"][own])
    return {"event_axes": axes, "event_pull": pull @ axes, "event_precision": np.maximum(sharpness, 0)}


def _anchors(survey: Survey, rough: Rough) -> np.ndarray:
    """The coefficients of the rough curves, and a wide spread about each."""
    curves, layout = rough.curves(rough.point), survey.layout
    unknown = {"median": np.exp(curves.log_median), "dispersion": curves.dispersion, "event_sd": 0.0}
    unknown |= {"covariate_effect": np.zeros(layout.covariates), "event_departure": np.zeros(layout.events)}
    unknown |= {"survey_trend": np.zeros(len(layout.trend)), "bend": 0.0}
    centre = layout.coefficients(np, unknown, survey.usual_log_intensity, USUAL_VARIANCE)
    return np.array([centre, 1 + 0.3 * np.abs(centre)])


def tuned(graph: Graph, steps: Mapping[str, Step], of_unplaced: Callable[[Mapping[str, Any], Any], Any]) -> Tuning:
    """`of_unplaced` is the log likelihood of other sites, given their arrays and their counts."""
    import pytensor.tensor as pt

    def arrays(start: str) -> dict[str, Any]:
        return {name.removeprefix(start): graph.data[name] for name in graph.data if name.startswith(start)}

    unknown, names, table = graph.model.named_vars, graph.structure["place_unknowns"], arrays(TABLE)
    variance = Spread.of({name: unknown[name] for name in names}).variance
    layout, logs = graph.structure["layout"], [pt.log(unknown[name]) for name in names]

    def coefficients(**given: Any) -> Any:
        return layout.coefficients(pt, unknown | given, table["centre"], variance)

    if layout.has_trend:  # the records pin its sum with the curves, and the more loosely the wider the field is
        given = integrated.trend_given(pt, table, coefficients(survey_trend=np.zeros(2)), logs)
        steps = {**steps, "survey_trend": about(*given)}
    likelihood = integrated.log_likelihood(maths.tensors(), table, coefficients(), logs)
    if unplaced := arrays(UNPLACED):
        likelihood += of_unplaced(unplaced, unplaced["damage"]).sum()
    in_box = {name: in_logs(between(table["box"][0, axis], table["box"][1, axis])) for axis, name in enumerate(names)}
    return Tuning({**in_box, **steps}, likelihood, integrated=("place_departure",))
