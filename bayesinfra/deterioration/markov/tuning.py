"""The statement's likelihood by the hand-differentiated kernel, on compressed intervals; and steps for the effects.

The statement needs a matrix exponential for each distinct interval, which is 100,000 of them for each gradient in
benchmarks/markov.py, where the whole fit may take no longer than msm's point estimate. The kernel shares one series
between all intervals with the same generator, and what multiplies all moves alike only stretches time.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from bayesinfra.deterioration.markov import wear
from bayesinfra.deterioration.markov.cases import Cases, kinds
from bayesinfra.deterioration.markov.chain import Chain
from bayesinfra.deterioration.markov.history import History
from bayesinfra.deterioration.markov.options import MarkovOptions
from bayesinfra.engine.graph import Graph
from bayesinfra.engine.sampling.tuning import Step, Tuning, about, in_logs, shrunk

USUAL_REPAIR = 0.02
RATE_STEP = 0.3
NEWTON_STEPS = 8
USUAL_NOISE, USUAL_DRIFT = 0.4, 0.4
"""The spreads at which the steps for the waves are best. Others cost speed, and never accuracy."""


def tune(graph: Graph, options: MarkovOptions) -> Tuning:
    import pytensor.tensor as pt

    from bayesinfra.deterioration.kernel import log_likelihood
    from bayesinfra.deterioration.markov.kernel import interval_likelihood
    from bayesinfra.deterioration.markov.statement import log_pace, repair_rates

    data, unknown = graph.data, graph.model
    log_rate, log_ratio = pt.log(unknown["rate"]), pt.as_tensor(0.0)
    log_rates, steps = log_rate[None, :], dict[Any, Step]()
    if "term" in graph.sizes and options.effects == "each":
        log_rates += (data["decay_terms"][:, :, None] * pt.log(unknown["scaled_hazard_ratio"])).sum(axis=1)
    elif "term" in graph.sizes:
        log_ratio += (data["case_terms"] * pt.log(unknown["scaled_hazard_ratio"])).sum(axis=1)
    if "group" in graph.sizes:
        log_ratio += pt.log(unknown["group_ratio"])[data["case_group"]]
        level = log_rate[0] if options.common_rate else (data["move_share"] * log_rate).sum()
        changes, rough = data["group_changes"], data["group_level"] - level
        steps["group_ratio"] = in_logs(shrunk(0, unknown["group_sd"], changes * rough, changes))
    if "wave" in graph.sizes:
        pace = log_pace(graph)
        log_rates += pace[data["decay_window"]]
        # The records fix each rate in the years when its assets were at risk, which need not be the mean year.
        felt = (data["window_exposure"] * pace).sum(axis=0)
        first: dict[Any, Step] = {("common_wave", "move_wave"): _waves_step(graph)}
        if graph.structure["rate_unbounded"]:
            first["rate"] = in_logs(about(data["rough_log_rate"] - felt, RATE_STEP))
        steps = first | steps
    if options.common_rate:
        log_rates = log_rates.sum(axis=1, keepdims=True) * data["ones"]  # `pt.ones_like` takes seconds to compile
    log_years = data["case_log_years"] + log_ratio
    rates = pt.exp(log_rates)[data["profile_decay"]]
    if "repair" in graph.sizes:
        repairs = repair_rates(graph, data["opening_start"], data["opening_inspected"])
        repairs = repairs[:, data["repair_places"]][data["profile_opening"]]
        if log_ratio.ndim and not graph.structure["repairs_tied"]:
            repairs *= pt.exp(-log_ratio[data["profile_edges"][:-1], None])  # undoes the stretch of time
        rates = pt.concatenate([rates, repairs], axis=1)
    if "wear" in data:
        log_years += wear.log_factor(data["case_wear"], unknown["wear_power"][data["case_ends"][:, 0]])
    intervals = [data[name] for name in ("case_weight", "case_ends", "profile_edges", "moves")]
    return Tuning(steps, log_likelihood(interval_likelihood, [rates, log_years], intervals))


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


def tallied(cases: Cases, chain: Chain, by: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Values of `by` by moves: the moves made and the years at risk, each interval split evenly over its grades."""
    made, spent = np.zeros((2, size, len(chain.moves)))
    kind, first = kinds([cases.start, cases.end])
    for number, (start, end) in enumerate(zip(cases.start[first], cases.end[first], strict=True)):
        step, alike = 1 if end >= start else -1, cases.count * (kind == number)
        path = [start, end] if (start, end) in chain.moves else list(range(start, end + step, step))
        made += np.outer(np.bincount(by, alike, size), [move in pairwise(path) for move in chain.moves])
        shares = [(source in path) / len(path) for source, _ in chain.moves]
        spent += np.outer(np.bincount(by, alike * cases.years, size), shares)
    return made, spent


def rough_rates(cases: Cases, chain: Chain) -> tuple[np.ndarray, np.ndarray]:
    """Moves per year, and each move's share of all that were made."""
    (made,), (spent,) = tallied(cases, chain, np.zeros(len(cases), int), 1)
    return (made + 0.5) / (spent + np.average(cases.years, weights=cases.count)), (made + 0.5) / (made + 0.5).sum()


def guides(
    history: History, options: MarkovOptions, *, rate_unbounded: bool
) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """The arrays that `tune` reads, and where the chains begin. A profile is the intervals of one generator."""
    chain, cases, each = history.chain, history.fitted, options.effects == "each"
    whole, apart = chain.with_moves(history.repairs), bool(history.repairs) and not history.repairs_tied
    decay, decays = kinds([*cases.window.T, *(cases.terms.T if each else ())])
    opening, openings = kinds([cases.start, cases.inspected] if history.repairs else [0 * cases.start])
    profile, firsts = kinds([decay, opening, *([cases.group, *cases.terms.T] if apart else ())])
    by_decay, by_opening = cases.take(decays), cases.take(openings)
    cases = cases.take(np.argsort(profile, kind="stable"))
    rates, share = rough_rates(cases, chain)
    arrays = {
        "moves": np.array(whole.moves),
        "move_share": share,
        "ones": np.ones(len(chain.moves)),
        "profile_edges": np.append(0, np.bincount(profile).cumsum()),
        "profile_decay": decay[firsts],
        "profile_opening": opening[firsts],
        "decay_terms": by_decay.terms,
        "opening_start": by_opening.start,
        "opening_inspected": by_opening.inspected,
        "case_terms": cases.terms,
        "repair_places": history.repair_places,
        "case_wear": cases.wear,
        "case_group": cases.group,
        "case_log_years": np.log(cases.years),
        "case_weight": cases.count,
        "case_ends": np.column_stack([cases.start, cases.end]),
    }
    level = float(share @ np.log(rates))
    if history.groups:
        made, spent = tallied(cases, chain, cases.group, len(history.groups))
        arrays["group_level"] = level + np.log((made.sum(axis=1) + 0.5) / (spent @ rates + 0.5))
        arrays["group_changes"] = np.bincount(cases.group, cases.count * (cases.end != cases.start), len(made))
    if calendar := history.calendar:
        made, spent = tallied(cases, chain, calendar.index(cases.window), len(calendar.share))
        counts = np.array([made, spent * rates])
        counts = counts.sum(axis=2, keepdims=True) if options.common_rate else counts
        arrays |= {"decay_window": calendar.index(by_decay.window), **_wave_guides(calendar.arrays(), *counts)}
    first = np.exp([level]) if options.common_rate else rates
    reach = min(0.2, 0.5 / np.abs(cases.terms).max(initial=1))
    repairs = np.full(len(chain.rises.moves), USUAL_REPAIR)
    repairs[history.repair_places] = rough_rates(cases, whole)[0][len(chain.moves) :]
    start = {"rate": (first, 0.3 * first), "repair_rate": (repairs, 0.3 * repairs)}
    if calendar:
        arrays["rough_log_rate"] = np.log(first)
    if calendar and rate_unbounded:
        del start["rate"]
    return arrays, start | {"scaled_hazard_ratio": (1.0, reach)}


def _poisson_fit(waves: np.ndarray, made: np.ndarray, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Windows by moves: each count's weight and log pace, at the most likely heights of standard normal waves."""
    design = np.column_stack([np.full(len(waves), 2.0), waves])
    logs = np.zeros(made.shape)
    for _ in range(NEWTON_STEPS):
        weight = expected * np.exp(logs) + 1e-9
        working = logs + np.minimum(made / weight - 1, 1e6)
        precision = np.einsum("wi,wm,wj->mij", design, weight, design, optimize=True) + np.eye(design.shape[1])
        heights = np.linalg.solve(precision, ((weight * working).T @ design)[..., None])[..., 0]
        logs += np.clip(design @ heights.T - logs, -1, 1)
    return weight, working


def _wave_guides(stated: dict[str, np.ndarray], made: np.ndarray, expected: np.ndarray) -> dict[str, np.ndarray]:
    """From the moves made and expected in each window, as if they were Poisson counts.

    Along the axes, the records and the usual prior are both independent. They are not at right angles.
    """
    usual = np.sqrt(USUAL_NOISE**2 + USUAL_DRIFT**2 * stated["wave_drift"])
    weight, log_ratio = _poisson_fit(stated["window_waves"] * usual, made, expected)
    exposure = weight / weight.sum(axis=0)
    waves = stated["window_waves"] - (exposure.T @ stated["window_waves"])[:, None]  # moves by windows by waves
    information = np.einsum("mwi,wm,mwj->ij", waves, weight, waves) / len(waves)
    # The identity parts the waves that the records cannot see, by how much of them is drift.
    turn = np.linalg.eigh(usual[:, None] * (information + np.eye(len(usual))) * usual)[1]
    axes = usual[:, None] * turn
    along = waves @ axes
    return {
        "axes": axes,
        "axis_noise": usual**-2 @ turn**2,
        "axis_drift": (stated["wave_drift"] / usual**2) @ turn**2,
        "axis_precision": np.einsum("mwi,wm->im", along**2, weight),
        "axis_pull": np.einsum("mwi,wm->im", along, weight * log_ratio),
        "window_exposure": exposure,
    }
