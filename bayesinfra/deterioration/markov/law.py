"""The rates of an interval, for the statement's tensors and for a fit's draws alike.

The rate of a move = its base rate × hazard ratio ^ covariate × its group's ratio × the pace of those years. Repairs
are further moves, at rates of their own. The years already spent in the grade act on them all.

A steady repair follows the grade that an asset is in, seen or not. An ordered one follows the grade that the last
inspection found: it is made even if the asset has since grown worse, and a fall that nobody has seen prompts none.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesinfra.deterioration.markov import wear
from bayesinfra.deterioration.markov.cases import Cases
from bayesinfra.deterioration.markov.history import History

Rows = Mapping[str, Any]
"""What `arrays` gives, or its tensors."""
Moves = tuple[tuple[int, int], ...]
TINY = 1e-12


@dataclass(frozen=True)
class Unknowns:
    """Tensors, or arrays with a first axis of draws; None for a term that is left out."""

    rate: Any
    """By transition: one for each move, or one for all."""
    log_hazard_ratio: Any = None
    """Terms by transitions, or by 1."""
    log_group_ratio: Any = None
    pace: Any = None
    """Intervals by transitions."""
    repair_rate: Any = None
    """Of the repairs that the rows have."""
    repair_ordered: Any = None
    repairs_tied: bool = False
    wear_power: Any = None


def arrays(history: History, cases: Cases, repairs: Moves = (), *, coming: bool = False) -> dict[str, np.ndarray]:
    """Intervals of the records; or, if `coming`, stretches of years with inspections at the usual gaps in them."""
    chain = history.chain
    whole = chain.with_moves(repairs)
    found = {
        "start": cases.start,
        "years": cases.years,
        "move_transition": np.arange(len(chain.moves)) * (not history.options.common_rate),
        "unit_generator": whole.generator(np.eye(len(whole.moves))),
    }
    if history.design.terms:
        found["terms"] = cases.terms
    if history.groups:
        found["group_index"] = cases.group
    if repairs:
        found["repair_source"] = whole.sources[len(chain.moves) :]
        found["inspected"] = history.gap / np.maximum(cases.years, history.gap) if coming else cases.inspected
    if history.wears and coming:
        found["coming_wear"], found["wear_reach"] = wear.coming(cases, history.stock, chain.size, history.gap)
        found["move_source"] = whole.sources.argmax(axis=1)
    elif history.wears:
        found["wear"] = cases.wear
    return found


def ratios(unknown: Unknowns, rows: Rows, xp: Any = np) -> Any:
    """Intervals by transitions, or by 1: what covariates and group multiply the rates by. Group −1 is a typical one."""
    logs = 0 * rows["years"][:, None]
    if unknown.log_hazard_ratio is not None:
        logs = logs + rows["terms"] @ unknown.log_hazard_ratio
    if unknown.log_group_ratio is not None:
        group = rows["group_index"]
        logs = logs + xp.where(group >= 0, unknown.log_group_ratio[..., group], 0.0)[..., None]
    return xp.exp(logs)


def decay_rates(unknown: Unknowns, rows: Rows, xp: Any = np) -> Any:
    """Intervals by the chain's moves, per year."""
    rates = unknown.rate[..., None, :] * ratios(unknown, rows, xp)
    return (rates if unknown.pace is None else rates * unknown.pace)[..., rows["move_transition"]]


def repair_rates(unknown: Unknowns, rows: Rows, grades: int) -> Any:
    """Intervals by repairs, per year. Those ordered from a worse grade than was found keep their own targets."""
    steady, sources = unknown.repair_rate, rows["repair_source"]
    total = (steady[..., None] * sources).sum(axis=-2)
    share = steady / ((total[..., None, :] * sources).sum(axis=-1) + TINY)
    no_better = (sources * np.triu(np.ones((grades, grades)))[:, None, :]).sum(axis=-1)
    by_grade_found = no_better * total[..., None] * share[..., None, :]
    ordered = unknown.repair_ordered[..., None, None] * rows["inspected"][:, None]
    return (1 - ordered) * steady[..., None, :] + ordered * by_grade_found[..., rows["start"], :]


def exposures(unknown: Unknowns, rows: Rows, grades: int, xp: Any = np) -> Any:
    """Intervals by moves, and then repairs: each rate times the years."""
    rates = decay_rates(unknown, rows, xp)
    if unknown.repair_rate is not None:
        repairs = repair_rates(unknown, rows, grades)
        repairs = repairs * ratios(unknown, rows, xp) if unknown.repairs_tied else repairs
        rates = xp.concatenate([rates, repairs], axis=-1)
    if "wear" in rows:
        rates = rates * xp.exp(wear.log_factor(rows["wear"], unknown.wear_power[..., rows["start"]]))[..., None]
    if "coming_wear" in rows:
        factor = xp.exp(wear.log_factor(rows["coming_wear"], unknown.wear_power[..., None, :]))
        rates = rates * (1 + (factor - 1) * rows["wear_reach"][:, None])[..., rows["move_source"]]
    return rates * rows["years"][:, None]
