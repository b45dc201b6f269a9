"""Intervals between inspections, past or to come, as the arrays that the statement reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from bayesinfra.deterioration.markov import grades, law
from bayesinfra.deterioration.markov.cases import Cases, Tally
from bayesinfra.deterioration.markov.clock import Clock
from bayesinfra.deterioration.markov.covariates import Design, frozen_in
from bayesinfra.deterioration.markov.history import History, groups_in, trace
from bayesinfra.deterioration.markov.links import labels_in
from bayesinfra.deterioration.markov.options import MarkovOptions
from bayesinfra.deterioration.markov.pace import AHEAD
from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Priors
from bayesinfra.engine.options import Setup
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import say, sentences
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit

MarkovFit = Fit[MarkovOptions, History]
Account = TypeVar("Account")
DIMS = {
    **dict.fromkeys(
        ("start", "years", "assets", "inspected", "group_index", "window_index", "wear_reach"), ("interval",)
    ),
    **dict.fromkeys(("rises", "years_at_risk"), ("counted_repair",)),
    "found": ("interval", "state"),
    "terms": ("interval", "term"),
    "move_transition": ("decay",),
    "move_source": ("move",),
    "unit_generator": ("move", "state", "next_state"),
    "repair_places": ("seen_repair",),
    "repair_source": ("seen_repair", "state"),
    "wear": ("interval", "wear_term"),
    "coming_wear": ("interval", "state", "wear_term"),
    "year_waves": ("year", "wave"),
    "wave_drift": ("wave",),
    "window_years": ("window", "year"),
    "window_share": ("window",),
    "other_years": ("other_window", "any_year"),
    "other_by_year": ("other_window",),
}
BY_ROW = {"row_interval": ("row",), "assets": ("row",), "found": ("row", "state")}


def history_of(setup: Setup[MarkovOptions], rows: pd.DataFrame) -> History:
    options, frozen, states = setup.options, setup.frozen, setup.frozen["states"]
    if frozen["ends_at_worst_seen"]:
        needed = [*labels_in(rows), states[1]]
        if options.end_of_life:
            needed.append(frozen["end_of_life"])
        states = states[: max(map(states.index, needed)) + 1]
    chain = grades.chain_of(states, options.transitions)
    history = trace(rows, chain, Design.of(frozen_in(frozen), rows), groups_in(rows), options)
    if not len(history.cases):
        meaning = say("No interval can be fitted: an asset needs two inspections, or one and its age.")
        evidence = sentences(*(each.text for each in history.notes if each.code != "intervals"))
        raise InputError("no_interval", meaning, evidence=evidence)
    return replace(history, clock=Clock(frozen["time_unit"]))


def prepare(setup: Setup[MarkovOptions], records: Records, priors: Priors) -> Data[History]:
    history = history_of(setup, records.frame)
    arrays = _recorded(history, history.tally)
    if history.calendar:
        arrays["window_index"] = history.calendar.index(history.tally.cases.window)
    return replace(_as_data(history, history, arrays, history.tally.found, history.groups), notes=history.notes)


def at_rows(fit: MarkovFit, tally: Tally, groups: Sequence[str]) -> Data[Tally]:
    """Other intervals between two inspections. Their groups are positions in `groups`."""
    history = fit.prepared
    arrays = _recorded(history, tally) | _other_windows(history, tally.cases)
    return _as_data(tally, history, arrays, tally.found, groups)


def at_stock(
    fit: MarkovFit, cases: Cases, found: np.ndarray, groups: Sequence[str], *, repaired: bool, rating_open: bool
) -> Data[None]:
    """Each case's assets at the end of its years, with any inspections between at the usual gaps."""
    history = fit.prepared
    distinct, kind = cases.counted()
    repairs, arrays = _repairs_to_come(history) if repaired else ((), {})
    arrays |= law.arrays(history, distinct, repairs, coming=True) | _other_windows(history, distinct)
    arrays |= {"row_interval": kind, "assets": cases.count.astype(int)}
    data = _as_data(None, history, arrays, found, groups, rating_open=rating_open)
    counted = {"counted_repair": replace(history.chain, moves=repairs).names} if "rises" in arrays else {}
    return replace(data, dims={**data.dims, **BY_ROW}, coords={**data.coords, **counted})


def _recorded(history: History, tally: Tally) -> dict[str, np.ndarray]:
    arrays = law.arrays(history, tally.cases, history.repairs) | {"assets": tally.cases.count.astype(int)}
    return arrays | ({"repair_places": history.repair_places} if history.repairs else {})


def _other_windows(history: History, cases: Cases) -> dict[str, np.ndarray]:
    return history.calendar.others(cases.window, by_year=history.options.wear) if history.calendar else {}


def _repairs_to_come(history: History) -> tuple[law.Moves, dict[str, np.ndarray]]:
    """Those that are fitted; or, with `repairs=omit`, each kind of rise with its count and its years at risk."""
    rises, size = history.rises, history.chain.size
    if history.repairs:
        return history.repairs, {"repair_places": history.repair_places}
    if not len(rises):
        return (), {}
    pairs, pair = np.unique(np.column_stack([rises.start, rises.end]), axis=0, return_inverse=True)
    at_risk = np.add(*(np.bincount(each.start, each.count * each.years, size) for each in (history.distinct, rises)))
    moves = tuple((start, end) for start, end in pairs.tolist())
    return moves, {"rises": np.bincount(pair, rises.count), "years_at_risk": at_risk[pairs[:, 0]]}


def _as_data(
    account: Account,
    history: History,
    arrays: dict[str, np.ndarray],
    found: np.ndarray,
    groups: Sequence[str],
    *,
    rating_open: bool = False,
) -> Data[Account]:
    chain, options = history.chain, history.options
    coords: dict[str, Any] = {
        "state": chain.states,
        "transition": ["every move"] if options.common_rate else chain.names,
    }
    if history.design.terms:
        coords["term"] = history.design.names
    if history.groups:
        coords["group"] = groups
    if history.calendar:
        arrays = arrays | history.calendar.arrays()
        coords["wave"] = range(1, len(arrays["wave_drift"]) + 1)
    if "other_years" in arrays:
        coords["coming_year"] = range(1, AHEAD + 1)
    if "repair_places" in arrays:
        coords["repair"] = chain.rises.names
    structure = {
        "effects": options.effects,
        "repairs_tied": history.repairs_tied,
        "rating_open": rating_open,
        "rating_phased_in": rating_open and options.wear,
    }
    dims = {name: each for name, each in DIMS.items() if name in arrays or name == "found"}
    return Data(
        prepared=account, arrays=arrays, observed={"found": found}, dims=dims, coords=coords, structure=structure
    )
