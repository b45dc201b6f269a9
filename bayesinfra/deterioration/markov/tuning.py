"""The statement's likelihood by the hand-differentiated kernel, on compressed intervals; and steps for the effects.

The statement needs a matrix exponential for each distinct interval, which is 100,000 of them for each gradient in
benchmarks/markov.py, where the whole fit may take no longer than msm's point estimate. The kernel shares one series
between all intervals with the same generator, and what multiplies all moves alike only stretches time.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from bayesinfra.deterioration.markov import law, wear
from bayesinfra.deterioration.markov.guides import guides
from bayesinfra.deterioration.markov.history import History
from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Graph, Priors
from bayesinfra.engine.priors.slots import POSITIVE
from bayesinfra.engine.sampling.tuning import Effort, Step, Tuning, about, in_logs, shrunk

RATE_STEP = 0.3


def guided(data: Data[History], priors: Priors) -> Data[History]:
    history = data.prepared
    steps_rate = bool(history.calendar) and (priors["rate"].lower, priors["rate"].upper) == POSITIVE
    arrays, start = guides(history, steps_rate=steps_rate)
    structure = {**data.structure, "common_rate": history.options.common_rate, "steps_rate": steps_rate}
    return replace(data, arrays={**data.arrays, **arrays}, structure=structure, start=start)


def effort(data: Data[History]) -> Effort:
    if "group" in data.coords:  # the rates then rise and fall together, against the groups' mean
        return Effort(target_accept=0.9, low_rank=True)
    return Effort(tune=400, target_accept=0.85)


def steps(graph: Graph) -> Tuning:
    import pytensor.tensor as pt

    data, unknown, found = graph.data, graph.model, dict[Any, Step]()
    if "wave" in graph.sizes:
        found["common_wave", "move_wave"] = _waves_step(graph)
    if graph.structure["steps_rate"]:
        # The records fix each rate in the years when its assets were at risk, which need not be the mean year.
        felt = (data["window_exposure"] * pt.log(graph.steps["pace"])).sum(axis=0)
        found["rate"] = in_logs(about(data["rough_log_rate"] - felt, RATE_STEP))
    if "group" in graph.sizes:
        level = (data["move_share"] * pt.log(unknown["rate"])[data["move_transition"]]).sum()
        changes, rough = data["group_changes"], data["group_level"] - level
        found["group_ratio"] = in_logs(shrunk(0, unknown["group_sd"], changes * rough, changes))
    return Tuning(found, _likelihood(graph))


def _likelihood(graph: Graph) -> Any:
    import pytensor.tensor as pt

    from bayesinfra.deterioration.kernel import log_likelihood
    from bayesinfra.deterioration.markov.kernel import interval_likelihood

    data = graph.data
    unknown: law.Unknowns = graph.steps["unknowns"]
    rates, log_stretch = unknown.rate[None, :], pt.as_tensor(0.0)
    if "term" in graph.sizes and graph.structure["effects"] == "each":
        rates *= pt.exp((data["decay_terms"][:, :, None] * unknown.log_hazard_ratio).sum(axis=1))
    elif "term" in graph.sizes:
        log_stretch += (data["case_terms"] * unknown.log_hazard_ratio[:, 0]).sum(axis=1)
    if "group" in graph.sizes:
        log_stretch += unknown.log_group_ratio[data["case_group"]]
    if "wave" in graph.sizes:
        rates *= graph.steps["pace"][data["decay_window"]]
    if graph.structure["common_rate"]:
        rates = rates[:, data["move_transition"]]
    rates = rates[data["profile_decay"]]
    if "repair" in graph.sizes:
        openings = {name: data[f"opening_{name}"] for name in ("start", "inspected")}
        repairs = law.repair_rates(unknown, openings | {"repair_source": data["repair_source"]}, graph.sizes["state"])
        repairs = repairs[data["profile_opening"]]
        if log_stretch.ndim and not unknown.repairs_tied:
            repairs *= pt.exp(-log_stretch[data["profile_edges"][:-1], None])  # undoes the stretch of time
        rates = pt.concatenate([rates, repairs], axis=1)
    log_years = data["case_log_years"] + log_stretch
    if "wear" in data:
        log_years += wear.log_factor(data["case_wear"], unknown.wear_power[data["case_ends"][:, 0]])
    intervals = [data[name] for name in ("case_weight", "case_ends", "profile_edges", "moves")]
    return log_likelihood(interval_likelihood, [rates, log_years], intervals)


def _waves_step(graph: Graph) -> Step:
    """`shrunk`, along axes that the records tell apart: a few rounds of inspection fix only a few sums of waves."""
    import pytensor.tensor as pt

    data, unknown = graph.data, graph.model
    axes, pull, precision = data["axes"], data["axis_pull"], data["axis_precision"]

    def step(coordinates: Any) -> tuple[Any, Any]:
        variance = unknown["year_sd"] ** 2 * data["axis_noise"] + unknown["drift_sd"] ** 2 * data["axis_drift"]
        shared, apart = variance * unknown["pace_shared"], variance[:, None] * (1 - unknown["pace_shared"])
        told = pt.exp(-pt.log1p(precision * apart))
        together = shrunk(0, pt.sqrt(shared), (told * pull).sum(axis=1), (told * precision).sum(axis=1))
        common, first = together(coordinates[0])
        own, second = shrunk(common[:, None], pt.sqrt(apart), pull, precision)(coordinates[1])
        return [(axes * common).sum(axis=1), axes @ own], first + second.sum(axis=1)

    return step
