"""What the worker does. Each task is one call of the Python interface, and saves what it makes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import methodcaller
from pathlib import Path
from typing import Any

from bayesinfra import api
from bayesinfra.engine.results import Row
from bayesinfra.findings.text import said
from bayesinfra.page import folder
from bayesinfra.store import backtesting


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
    """`update`, `refit` or `retract`."""
    done = api.changed(path, methodcaller(verb, *arguments, **keys))
    news = [note.message for note in dict.fromkeys(done.new.news) if note not in done.new.warnings]
    if not done.is_news:
        return Done(path, [said("Nothing new: the fit is unchanged."), *news])
    surprise = done.step and done.step.surprise
    return Done(path, [surprise.message, *news] if surprise and surprise.passed else news, done.old.answer_rows())


def backtest(path: Path, by: str | None, at: Mapping[str, Any]) -> Done:
    return Done(path, [backtesting.result(api.backtested(path, by=by, at=at)[0])["sentence"]])


def forecast(path: Path, rows: Path, keys: Mapping[str, Any]) -> Done:
    report = folder.unused(folder.RESULTS, folder.forecast_stem(path), ".html", ".xlsx")
    api.load(path).forecast(rows, report=report, xlsx=folder.inside(report.with_suffix(".xlsx")), **keys)
    return Done(path, forecast=report)
