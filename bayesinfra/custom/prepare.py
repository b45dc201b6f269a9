"""Rows as the arguments of a user's function."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.custom.table import LABEL, RECORD
from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Priors
from bayesinfra.engine.options import Options, Setup
from bayesinfra.engine.outcome import Outcome
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import say
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit

OwnFit = Fit[Options, pd.DataFrame]


def array_name(column: str, kind: str) -> str:
    """A label's own name goes to its dimension."""
    return f"{column}_index" if kind == LABEL else column


def as_data(
    rows: pd.DataFrame, columns: Mapping[str, str], observed: Sequence[str], known: Mapping[str, list[Any]]
) -> Data[pd.DataFrame]:
    """Each dimension has the `known` labels first. An outcome that the rows lack is zero."""
    coords, arrays = {}, {}
    for name, kind in columns.items():
        if kind == LABEL:
            coords[name] = list(dict.fromkeys([*known.get(name, ()), *sorted(rows[name].unique())]))
            arrays[array_name(name, kind)] = pd.Index(coords[name]).get_indexer(rows[name])
        else:
            values = rows[name].to_numpy() if name in rows else np.zeros(len(rows))
            arrays[name] = values.astype(np.int64 if kind == "count" else float)
    dims = dict.fromkeys(arrays, (RECORD,))
    outcomes = {name: arrays.pop(name) for name in observed}
    return Data(prepared=rows, arrays=arrays, coords=coords, observed=outcomes, dims=dims)


def prepare(setup: Setup[Options], records: Records, priors: Priors) -> Data[pd.DataFrame]:
    facts = setup.frozen
    data = as_data(records.frame, facts["columns"], facts["observed"], {})
    by_record = {RECORD: range(len(records))} if facts["by_record"] else {}
    start = {name: (value, 1.0) for name, value in facts["start"].items() if name not in facts["priors"]}
    return replace(data, coords={**data.coords, **by_record}, start=start)


def outcome(fit: OwnFit, name: str, rows: pd.DataFrame | None = None) -> Outcome[OwnFit]:
    """At the fit's own records, or at other `rows`."""
    facts = fit.spec.frozen
    if lacking := [each for each in facts["free"] if each not in fit.posterior]:
        told = say("{file} now has {lacking}, which the fit lacks.", file=facts["file"], lacking=lacking)
        raise InputError("model_changed", told, advice=say("`refit` it first."))
    if rows is None:
        return Outcome.own(fit, name)
    # The fit's labels stay, in case the function takes a mean over the fitted rows, or over the labels.
    known = {column: fit.labels(column) for column in facts["columns"] if column in fit.posterior.coords}
    data = as_data(rows, facts["columns"], facts["observed"], known)
    by_record = {RECORD: [f"new {index}" for index in rows.index]} if facts["by_record"] else {}
    data = replace(data, coords={**data.coords, **by_record}, reduced_over=fit.data)
    # Rows that lack an outcome which is its own bound, as a survivor's age is, have no bound on it either.
    return Outcome(fit, name, data, censored=name in rows or name not in facts.get("censored", ()))
