"""What the sampler reads beside the statement's arrays: compressed intervals, and rough estimates for its steps."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from bayesinfra.deterioration.markov.cases import Cases, kinds
from bayesinfra.deterioration.markov.chain import Chain
from bayesinfra.deterioration.markov.history import History

USUAL_REPAIR = 0.02
NEWTON_STEPS = 8
USUAL_NOISE, USUAL_DRIFT = 0.4, 0.4
"""The spreads at which the steps for the waves are best. Others cost speed, and never accuracy."""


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


def guides(history: History, *, steps_rate: bool) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """The arrays that `tuning.steps` reads, and where the chains begin."""
    chain, cases, is_common = history.chain, history.fitted, history.options.common_rate
    rates, share = rough_rates(cases, chain)
    level = float(share @ np.log(rates))
    first = np.exp([level]) if is_common else rates
    arrays = _profiles(history) | {"move_share": share, "rough_log_rate": np.log(first)}
    if history.groups:
        made, spent = tallied(cases, chain, cases.group, len(history.groups))
        arrays["group_level"] = level + np.log((made.sum(axis=1) + 0.5) / (spent @ rates + 0.5))
        arrays["group_changes"] = np.bincount(cases.group, cases.count * (cases.end != cases.start), len(made))
    if calendar := history.calendar:
        made, spent = tallied(cases, chain, calendar.index(cases.window), len(calendar.share))
        counts = np.array([made, spent * rates])
        arrays |= _wave_guides(calendar.arrays(), *(counts.sum(axis=2, keepdims=True) if is_common else counts))
    repairs = np.full(len(chain.rises.moves), USUAL_REPAIR)
    repairs[history.repair_places] = rough_rates(cases, chain.with_moves(history.repairs))[0][len(chain.moves) :]
    reach = min(0.2, 0.5 / np.abs(cases.terms).max(initial=1))
    start = {"repair_rate": (repairs, 0.3 * repairs), "scaled_hazard_ratio": (1.0, reach)}
    return arrays, start if steps_rate else start | {"rate": (first, 0.3 * first)}


def _profiles(history: History) -> dict[str, np.ndarray]:
    """The kernel's cases, by profile: the intervals of one generator.

    That is one `decay`, which sets the rates of the chain's moves, with one `opening`, which sets the repairs'.
    """
    cases, apart = history.fitted, bool(history.repairs) and not history.repairs_tied
    decay, decays = kinds([*cases.window.T, *(cases.terms.T if history.options.effects == "each" else ())])
    opening, openings = kinds([cases.start, cases.inspected] if history.repairs else [0 * cases.start])
    profile, firsts = kinds([decay, opening, *([cases.group, *cases.terms.T] if apart else ())])
    by_decay, by_opening = cases.take(decays), cases.take(openings)
    cases = cases.take(np.argsort(profile, kind="stable"))
    windows = {"decay_window": history.calendar.index(by_decay.window)} if history.calendar else {}
    return windows | {
        "moves": np.array(history.chain.with_moves(history.repairs).moves),
        "profile_edges": np.append(0, np.bincount(profile).cumsum()),
        "profile_decay": decay[firsts],
        "profile_opening": opening[firsts],
        "decay_terms": by_decay.terms,
        "opening_start": by_opening.start,
        "opening_inspected": by_opening.inspected,
        "case_terms": cases.terms,
        "case_wear": cases.wear,
        "case_group": cases.group,
        "case_log_years": np.log(cases.years),
        "case_weight": cases.count,
        "case_ends": np.column_stack([cases.start, cases.end]),
    }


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
    by_window = stated["window_years"] @ stated["year_waves"]
    weight, log_ratio = _poisson_fit(by_window * usual, made, expected)
    exposure = weight / weight.sum(axis=0)
    waves = by_window - (exposure.T @ by_window)[:, None]  # moves by windows by waves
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
