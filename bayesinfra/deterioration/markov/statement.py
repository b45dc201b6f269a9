"""How inspections come about: of assets in one grade, exp(generator × years) says how many are later found in each.

The rates are those of `law.py`. Other rows than the fit's own may lie in years to come, whose pace is unknown too.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesinfra.deterioration.markov import law, pace
from bayesinfra.deterioration.markov.chain import Chain
from bayesinfra.deterioration.numpy_op import InNumpy
from bayesinfra.engine.graph import Graph

PHASED_IN = 0.1
"""Assumed: the spread of the yearly change in a log rate while a new way of rating comes in."""


def build(graph: Graph) -> None:
    data = graph.data
    exposure = law.exposures(graph.named("unknowns", _unknowns(graph)), data, graph.sizes["state"], pt)
    chance, dims = chances(exposure, data["start"], data["unit_generator"]), ("interval", "state")
    if "row_interval" in data:
        chance, dims = chance[data["row_interval"]], ("row", "state")
    graph.named("found_mean", data["assets"][:, None] * chance)
    pm.Multinomial("found", data["assets"], chance, observed=graph.observed["found"], dims=dims)


def _unknowns(graph: Graph) -> law.Unknowns:
    data, unknown = graph.data, law.Unknowns(graph.prior("rate", "transition"))
    if "terms" in data:
        each = graph.structure["effects"] == "each"
        ratio = graph.prior("hazard_ratio", ("term", "transition") if each else "term", called="scaled_hazard_ratio")
        unknown = replace(unknown, log_hazard_ratio=pt.log(ratio if each else ratio[:, None]))
    if "group_index" in data:
        ratio = pm.LogNormal("group_ratio", 0, graph.prior("group_sd"), dims="group")
        unknown = replace(unknown, log_group_ratio=pt.log(ratio))
    if "wave" in graph.sizes:
        unknown = replace(unknown, pace=_pace(graph))
    if "repair_places" in data:
        # Every rise has its place, and one that was never seen is idle, so that a new kind needs no compile.
        rates, ordered = graph.prior("repair_rate", "repair")[data["repair_places"]], graph.prior("repair_ordered")
        unknown = replace(
            unknown, repair_rate=rates, repair_ordered=ordered, repairs_tied=graph.structure["repairs_tied"]
        )
    if "rises" in data:
        # The fit left the repairs out, so each kind comes at the steady rate that its count and years at risk give.
        rates = pm.Gamma("counted_repair_rate", data["rises"], data["years_at_risk"], dims="counted_repair")
        unknown = replace(unknown, repair_rate=rates, repair_ordered=pt.as_tensor(0.0))
    if "wear" in data or "coming_wear" in data:
        unknown = replace(unknown, wear_power=graph.prior("wear_power", "state"))
    return unknown


def _pace(graph: Graph) -> Any:
    """Intervals by transitions. Yearly noise plus a random walk, as the cosine waves in which both are independent."""
    data = graph.data
    noise, drift, shared = (graph.prior(name) for name in ("year_sd", "drift_sd", "pace_shared"))
    size = pt.sqrt(noise**2 + drift**2 * data["wave_drift"])
    common = pm.Normal("common_wave", 0, size * pt.sqrt(shared), dims="wave")
    heights = pm.Normal("move_wave", common[:, None], size[:, None] * pt.sqrt(1 - shared), dims=("wave", "transition"))
    logs = data["year_waves"] @ heights
    recorded = pace.of_windows(logs, noise, data["window_years"], pt)
    mean = pace.mean_of_records(recorded, data["window_share"])
    if "other_years" not in data:
        return graph.named("pace", recorded / mean)[data["window_index"]]

    def luck(name: str, years: int) -> Any:
        by_year = ("coming_year",) if years > 1 else ()
        common = pm.Normal(f"coming_{name}_common", dims=by_year)[..., None]
        return pace.partly_shared(shared, common, pm.Normal(f"coming_{name}", dims=(*by_year, "transition")))

    coming = pace.to_come(heights, noise, drift, data, luck, pt)
    if graph.structure["rating_open"]:
        # Quiet years do not show that the rules of rating will stay, so the walk to come is never calmer than a fresh
        # draw from the prior of its drift. A new rule comes in over years, so it may also push one way throughout.
        lacking = pt.maximum(graph.prior("drift_sd", called="rating_drift_sd") ** 2 - drift**2, 0)
        change = pt.sqrt(lacking) * pt.cumsum(luck("rating", pace.AHEAD), axis=0)
        if graph.structure["rating_phased_in"]:
            change += PHASED_IN * luck("rating_trend", 1) * np.arange(1.0, pace.AHEAD + 1)[:, None]
        coming += graph.named("rating_change", change)
    return pace.of_others(pt.concatenate([logs, coming]), noise, data, pt) / mean


def chance_of_each_grade(exposure: np.ndarray, start: np.ndarray, unit_generator: np.ndarray) -> np.ndarray:
    return Chain.of(unit_generator).chances(exposure, start, 1.0)


def _by_matrix_exponential(exposure: Any, start: Any, unit_generator: Any) -> Any:
    return pt.linalg.expm(pt.tensordot(exposure, unit_generator, 1))[pt.arange(start.shape[0]), start]


chances = InNumpy(chance_of_each_grade, _by_matrix_exponential, ranks=(2, 1, 3), rank=2, parameters=1)
