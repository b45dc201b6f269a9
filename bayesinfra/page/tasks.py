"""What the worker does. Each task is one call of the Python interface, and saves what it makes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from operator import methodcaller
from pathlib import Path
from typing import Any

from bayesinfra import api
from bayesinfra.assessing import assess
from bayesinfra.engine.results import Row
from bayesinfra.findings.text import Text, say
from bayesinfra.page import folder
from bayesinfra.page.labels import Labels
from bayesinfra.store import comparison


@dataclass(frozen=True)
class Done:
    fit: Path | None = None
    news: Sequence[Text] = ()
    before: Sequence[Row] = ()
    """The answer that a change took the place of."""
    steps: tuple[bool, ...] = ()
    """Which steps then stood. What is said here holds for that state of the fit alone."""
    report: Path | None = None
    """Of a forecast or a study; its other files have the same stem."""
    compared: comparison.Comparison | None = None


def standing(fit: api.Fit) -> tuple[bool, ...]:
    return tuple(map(fit.ledger.stands, fit.ledger.steps))


def fit(model: str, records: list[Path] | None, name: str, keys: Mapping[str, Any]) -> Done:
    made = api.fit(model, records, **keys)
    made.save(path := folder.unused(Path(), name, ".nc"))
    return Done(path, [say("Saved as {file}.", file=path)], steps=standing(made))


def change(path: Path, verb: str, *arguments: Any, **keys: Any) -> Done:
    """`update`, `refit` or `retract`."""
    done = api.changed(path, methodcaller(verb, *arguments, **keys))
    news = [note.text for note in dict.fromkeys(done.new.news) if note not in done.new.warnings]
    if not done.is_news:
        return Done(path, [say("Nothing new: the fit is unchanged."), *news], steps=standing(done.new))
    if done.step and done.step.surprise and done.step.surprise.passed:
        news.insert(0, done.step.surprise.text)
    return Done(path, news, done.old.answer_rows(), standing(done.new))


def backtest(path: Path, by: str | None, at: Mapping[str, Any]) -> Done:
    api.backtested(path, by=by, at=at)
    return Done(path)


def _unused_report(stem: str) -> Path:
    return folder.unused(folder.RESULTS, stem, *(f".{kind}" for kind in folder.RESULT_KINDS))


def forecast(path: Path, rows: Path, keys: Mapping[str, Any]) -> Done:
    report = _unused_report(folder.forecast_stem(path))
    files = {"report": report, "xlsx": folder.inside(report.with_suffix(".xlsx"))}
    if keys.get("geojson"):
        files["geojson"] = folder.inside(report.with_suffix(".geojson"))
    api.load(path).forecast(rows, **{**keys, **files})
    return Done(path, report=report)


def study(named: str | Mapping[str, Any], stem: str, labels: Labels | None = None) -> Done:
    result, report = assess(named), _unused_report(stem)
    if labels:
        notes = list(map(labels.in_finding, result.findings.notes))
        result = replace(result, findings=replace(result.findings, notes=notes))
    result.export(folder.inside(report.with_suffix(".xlsx")))
    result.report(report)
    return Done(report=report)


def compare(paths: Sequence[Path]) -> Done:
    return Done(compared=comparison.compare({path.name: api.opened(path) for path in paths}))
