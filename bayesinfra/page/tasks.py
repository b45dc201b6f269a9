"""What the worker does. Each task is one call of the Python interface, and saves what it makes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayesinfra import api
from bayesinfra.engine.results import Row
from bayesinfra.page import folder
from bayesinfra.store import storage
from bayesinfra.store.prediction import note_rows


@dataclass(frozen=True)
class Done:
    fit: Path
    said: Sequence[str] = ()
    before: Sequence[Row] = ()
    """The answer that a change took the place of."""
    forecast: Path | None = None
    """Its report; the workbook has the same stem."""


def fit(model: str, records: Path | None, name: str, keys: Mapping[str, Any]) -> Done:
    made = api.fit(model, records, **keys)
    made.save(path := folder.unused(Path(), name, ".nc"))
    return Done(path, [f"Saved as {path}."])


def change(path: Path, verb: str, *arguments: Any, **keys: Any) -> Done:
    """`update`, `refit` or `retract`, under the lock that the command line takes too."""
    with storage.locked(path):
        old = api.load(path)
        new = getattr(old, verb)(*arguments, **keys)
        news = [note["message"] for note in note_rows(new.news) if note not in note_rows(new.warnings)]
        if new.ledger is old.ledger:
            return Done(path, ["Nothing new: the fit is unchanged.", *news])
        new.save(path)
    last = new.ledger.steps[-1].surprise if verb == "update" else None
    return Done(path, [*([last.message] if last and last.passed else []), *news], old.answer_rows())


def backtest(path: Path, by: str | None, at: Mapping[str, Any]) -> Done:
    with storage.locked(path):
        return Done(path, [api.load(path).backtest(by, save=path, **at).attrs["sentence"]])


def forecast(path: Path, rows: Path, keys: Mapping[str, Any]) -> Done:
    report = folder.unused(folder.RESULTS, folder.forecast_stem(path), ".html", ".xlsx")
    api.load(path).forecast(rows, report=report, xlsx=folder.inside(report.with_suffix(".xlsx")), **keys)
    return Done(path, forecast=report)
