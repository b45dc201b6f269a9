"""A fit's numbers as the JSON object that `fit`, `update`, `summary` and `predict` share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from bayesinfra.engine import checks
from bayesinfra.engine.fitted import amended
from bayesinfra.engine.priors import sensitivity
from bayesinfra.engine.results import Row
from bayesinfra.findings import finding
from bayesinfra.findings.finding import Finding
from bayesinfra.store.fit import AnyFit, Fit, Settings
from bayesinfra.store.fitting import adjusted


def note_rows(notes: Iterable[Finding]) -> list[dict[str, Any]]:
    return finding.rows(notes)


def parted_notes(notes: Sequence[Finding]) -> dict[str, list[dict[str, str]]]:
    """The `warnings` and the `notes` of a JSON object."""
    return {
        "warnings": note_rows(note for note in notes if note.is_warning),
        "notes": note_rows(note for note in notes if not note.is_warning),
    }


def check_interval(interval: float | None) -> None:
    if interval is not None:
        adjusted(Settings(), interval=interval)


def at_interval(fit: AnyFit, interval: float | None) -> AnyFit:
    """The same fit, quoting another interval."""
    return fit if interval is None else amended(fit, settings=adjusted(fit.settings, interval=interval))


def envelope(fit: Fit, rows: list[Row], extra: Iterable[Finding] = ()) -> dict[str, Any]:
    extra = list(extra)
    return {
        "model": fit.spec.name,
        "records": fit.count,
        "interval": fit.interval,
        "rows": rows,
        "diagnostics": asdict(fit.diagnostics),
        "warnings": note_rows([*fit.warnings, *(note for note in extra if note.is_warning)]),
        "remarks": note_rows([*fit.remarks, *(note for note in extra if not note.is_warning)]),
    }


def summary(fit: Fit) -> dict[str, Any]:
    news = [note for note in fit.news if note.is_warning]
    told = {note.message for note in news}
    return envelope(fit, fit.parameter_rows(), news) | {
        "measure": fit.measure or None,
        "answer": {"sentence": fit.answer.sentence, "detail": str(fit.answer.detail), "rows": fit.answer_rows()},
        "checks": list(map(checks.as_row, fit.checks)),
        "sensitivity": list(map(sensitivity.as_row, fit.sensitivity)),
        "notes": note_rows(note for note in fit.notes if note.message not in told),
    }


def predict(fit: Fit, quantity: str, at: Mapping[str, Any], unit: str | None = None) -> dict[str, Any]:
    """`unit` converts the quantity and the rows after it of the same unit; the inputs may carry units of their own."""
    from bayesinfra.records.cells.units import convert, normalise

    rows, notes, own_unit = [], [], None
    for result in fit.evaluate(quantity, at):
        if isinstance(result, Finding):
            notes.append(result)
            continue
        if result.name == quantity:
            own_unit = result.unit
        if unit and result.unit == own_unit:
            draws = convert(np.asarray(result.draws, dtype=float), result.unit, unit)
            result = replace(result, draws=draws, unit=normalise(unit))
        rows.append(result.row(fit.interval))
    return envelope(fit, rows, notes)


def history(fit: Fit) -> list[Row]:
    return [
        {
            "step": step.number,
            "time": step.time,
            "files": [source.name for source in step.sources],
            "added": step.added,
            "replaced": step.replaced,
            "retracted": step.retracted,
            "instead_of": list(step.instead_of),
            "replaced_by": fit.ledger.successors.get(step.number),
            "changes": [asdict(change) for change in step.all_changes],
            "surprise": checks.as_row(step.surprise) if step.surprise else None,
            "answer": str(step.answer),
            "rows": step.rows,
        }
        for step in fit.ledger.steps
    ]
