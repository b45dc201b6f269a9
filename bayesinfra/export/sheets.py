"""What the workbook of a fit, a forecast or a study holds."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING

import pandas as pd

from bayesinfra.engine.results import Chart, Row, Table, to_frame
from bayesinfra.export.spelt import in_numbers
from bayesinfra.export.workbook import Sheets
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.records.table import FILE, ROW
from bayesinfra.report import basis, predictive, tables
from bayesinfra.report.assessment import input_frame, provenance
from bayesinfra.report.history import history_charts
from bayesinfra.store import changes
from bayesinfra.store.fit import Fit
from bayesinfra.store.ledger import SOURCE, STEP
from bayesinfra.version import VERSION

if TYPE_CHECKING:
    from bayesinfra.decisions.assessment import Assessment
    from bayesinfra.store.forecasts import Forecast


def of_fit(fit: Fit) -> Sheets:
    rows = fit.records.sort_values([STEP, SOURCE, ROW], kind="stable")
    names = {name: words.heading(name, fit.units.get(name, "")) for name in rows if not name.startswith("_")}
    names |= {STEP: "from step", FILE: "from file", ROW: "from row"}
    meanings = {name: each.description for name, each in fit.parameters.items()}
    parameters = _estimates(fit.parameter_rows(), fit.interval)
    tested = [predictive.backtest_chart(fit.tested)] if fit.tested and fit.tested["rows"] else []
    return {
        "Answer": _front(fit.title, fit.answer.sentence, fit.warnings, fit.remarks, _origin(fit)),
        "Results": [Table("", _estimates(fit.answer_rows(), fit.interval, fit.input_units))],
        "Warnings": _notes([*fit.warnings, *fit.notes]),
        "Parameters": [Table("", parameters.assign(meaning=parameters["name"].map(meanings)))],
        "Tables": list(map(in_numbers, fit.tables())),
        **_figures([*fit.charts(), *history_charts(fit), *tested]),
        "Records": [Table("", rows[list(names)].rename(columns=names))],
        "History": _history(fit),
        "Basis": _basis(fit),
    }


def of_forecast(forecast: Forecast) -> Sheets:
    fit, notes = forecast.fit, [*forecast.notes, *forecast.fit.warnings]
    warnings = [note for note in notes if note.is_warning]
    origin = f"For {tables.base_name(forecast.records.name)}. {_origin(fit)}"
    return {
        "Answer": _front(f"Forecast: {fit.title}", forecast.sentence, warnings, (), origin),
        "Results": [Table("", _estimates(forecast.overall(), fit.interval))],
        "Each row": [Table("", _headed(forecast.frame(), fit.interval))],
        "Warnings": _notes(notes),
        **_figures([predictive.forecast_chart(forecast)]),
        "History": _history(fit),
        "Basis": _basis(fit),
    }


def of_study(result: Assessment) -> Sheets:
    origin = " ".join(map(provenance, result.used)) or "It uses no fit: every input is stated."
    assumed = [*result.findings.assumptions, *(a for each in result.used for a in each.fit.assumptions())]
    return {
        "Answer": _front(result.title, result.sentence, result.warnings, result.remarks, origin),
        "Results": [Table("", _estimates(result.rows, result.interval))],
        "Warnings": _notes(result.warnings),
        "Tables": list(map(in_numbers, result.findings.tables)),
        **{each.title: [each] for each in result.findings.lists},
        **_figures(result.findings.charts),
        "Inputs": [Table("", input_frame(result))],
        "Basis": [Table("", pd.DataFrame({"assumption": assumed}))],
    }


def _origin(fit: Fit) -> str:
    return f"The model {fit.spec.name}, fitted to {tables.records_from(fit)}."


def _front(
    title: str, sentence: str, warnings: Sequence[Finding], remarks: Iterable[Finding], origin: str
) -> list[Table]:
    lines = [("answer", sentence), *(("warning", note.message) for note in warnings)]
    lines += [("remark", note.message) for note in remarks]
    lines += [("from", origin), ("made", f"{date.today().isoformat()}, by bayesinfra {VERSION}")]
    return [Table(title, pd.DataFrame(lines, columns=["", ""]))]


def _headed(frame: pd.DataFrame, interval: float, units: Mapping[str, str] | None = None) -> pd.DataFrame:
    names = {name: words.heading(name, unit) for name, unit in (units or {}).items()}
    return frame.rename(
        columns=names | {end: f"{end} ({words.level(interval)} interval)" for end in ("lower", "upper")}
    )


def _estimates(rows: Sequence[Row], interval: float, units: Mapping[str, str] | None = None) -> pd.DataFrame:
    return _headed(to_frame(rows), interval, units)


def _notes(notes: Iterable[Finding]) -> list[Table]:
    lines = [("warning" if note.is_warning else "note", note.code, note.message) for note in dict.fromkeys(notes)]
    return [Table("", pd.DataFrame(lines or [("none", "", "")], columns=["kind", "code", "message"]))]


def _figures(charts: Iterable[Chart]) -> Sheets:
    from bayesinfra.export import drawn  # matplotlib is slow to import

    return {f"Figure {number}": list(drawn.tables(chart)) for number, chart in enumerate(charts, 1)}


def _history(fit: Fit) -> list[Table]:
    steps = [
        {
            "step": step.number,
            "time (UTC)": step.time[:16].replace("T", " "),
            "files": ", ".join(tables.file_names(step)),
            "rows added": step.added,
            "rows replaced": step.replaced,
            "refit": changes.told(step.all_changes),
            "retracted": (step.retracted or "")[:10],
            "replaced by step": fit.ledger.successors.get(step.number),
            # These sentences may quote rows that no longer count.
            "the answer then": str(step.answer) if fit.ledger.stands(step) else "",
            "surprise": step.surprise.message if step.surprise and fit.has_all_of(step) else "",
        }
        for step in fit.ledger.steps
    ]
    return [Table("", pd.DataFrame(steps))]


def _basis(fit: Fit) -> list[Table]:
    cells = {"Priors": basis.prior_cells(fit), "Options": basis.option_cells(fit)}
    stated = [Table(name, pd.DataFrame(each.rows, columns=each.header), each.note) for name, each in cells.items()]
    lines = [("sampler", fit.diagnostics.sentence), *(("check", each.message) for each in fit.checks)]
    lines += [("prior", each.message) for each in fit.sensitivity]
    lines += [("assumption", each) for each in fit.assumptions()] + [("method", fit.spec.model.source)]
    return [*stated, Table("Checks and assumptions", pd.DataFrame(lines, columns=["", ""]))]
