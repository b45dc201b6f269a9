"""What the workbook of a fit, a forecast or a study holds."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING

import pandas as pd

from bayesinfra.engine.results import Chart, Ranged, Row, Share, Table, to_frame
from bayesinfra.export.workbook import Sheets
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.language import translated
from bayesinfra.findings.text import Text, heading, said, sentences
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
    names = {name: heading(translated(name), fit.units.get(name, "")) for name in rows if not name.startswith("_")}
    names |= {STEP: said("from step"), FILE: said("from file"), ROW: said("from row")}
    meanings = {name: translated(each.description) for name, each in fit.parameters.items()}
    parameters = _estimates(fit.parameter_rows(), fit.interval)
    parameters[said("meaning")] = parameters[said("name")].map(meanings)
    tested = [predictive.backtest_chart(fit.tested)] if fit.tested and fit.tested["rows"] else []
    return {
        said("Answer"): _front(
            fit.title, sentences(fit.answer.text, fit.answer.detail), fit.warnings, fit.remarks, _origin(fit)
        ),
        said("Results"): [Table("", _estimates(fit.answer_rows(), fit.interval, fit.input_units))],
        said("Warnings"): _notes([*fit.warnings, *fit.notes]),
        said("Parameters"): [Table("", parameters)],
        said("Tables"): list(map(in_numbers, fit.tables())),
        **_figures([*fit.charts(), *history_charts(fit), *tested]),
        said("Records"): [Table("", rows[list(names)].rename(columns=names))],
        said("History"): _history(fit),
        said("Basis"): _basis(fit),
    }


def of_forecast(forecast: Forecast) -> Sheets:
    fit, notes = forecast.fit, [*forecast.notes, *forecast.fit.warnings]
    warnings = [note for note in notes if note.is_warning]
    origin = said("For {file}. {origin}", file=tables.base_name(forecast.records.name), origin=_origin(fit))
    answer = sentences(forecast.headline.text, forecast.headline.detail)
    return {
        said("Answer"): _front(said("Forecast: {title}", title=fit.title), answer, warnings, (), origin),
        said("Results"): [Table("", _estimates(forecast.overall(), fit.interval))],
        said("Each row"): [Table("", _headed(forecast.frame(), fit.interval))],
        said("Warnings"): _notes(notes),
        **_figures([predictive.forecast_chart(forecast)]),
        said("History"): _history(fit),
        said("Basis"): _basis(fit),
    }


def of_study(result: Assessment) -> Sheets:
    origin = " ".join(map(provenance, result.used)) or said("It uses no fit: every input is stated.")
    assumed = [*result.findings.assumptions, *(a for each in result.used for a in each.fit.assumptions())]
    return {
        said("Answer"): _front(result.title, result.sentence, result.warnings, result.remarks, origin),
        said("Results"): [Table("", _estimates(result.rows, result.interval))],
        said("Warnings"): _notes(result.warnings),
        said("Tables"): list(map(in_numbers, result.findings.tables)),
        **{each.title: [each] for each in result.findings.lists},
        **_figures(result.findings.charts),
        said("Inputs"): [Table("", input_frame(result))],
        said("Basis"): [Table("", pd.DataFrame({said("assumption"): assumed}))],
    }


def in_numbers(table: Table) -> Table:
    """An interval's ends get columns of their own, and shares are in per cent."""
    columns = []
    for name, cells in table.frame.items():
        title, kinds = tables.worded(name), set(map(type, cells))
        title = heading(title, "%") if Share in kinds else title
        columns.append(cells.map(_number).rename(title))
        for end in ("lower", "upper") if Ranged in kinds else ():
            ends = [getattr(cell, end) if isinstance(cell, Ranged) else None for cell in cells]
            columns.append(pd.Series(ends, index=cells.index, name=f"{title}, {translated(end)}"))
    return replace(table, frame=pd.concat(columns, axis=1)) if columns else table


def _number(cell: object) -> object:
    return 100 * cell.value if isinstance(cell, Share) else cell.value if isinstance(cell, Ranged) else cell


def _origin(fit: Fit) -> str:
    return said("The model {model}, fitted to {records}.", model=fit.spec.name, records=tables.records_from(fit))


def _front(
    title: str, sentence: Text | str, warnings: Sequence[Finding], remarks: Iterable[Finding], origin: str
) -> list[Table]:
    lines = [(said("answer"), str(sentence)), *((said("warning"), note.message) for note in warnings)]
    lines += [(said("remark"), note.message) for note in remarks]
    lines += [
        (said("from"), origin),
        (said("made"), said("{day}, by bayesinfra {version}", day=date.today().isoformat(), version=VERSION)),
    ]
    return [Table(title, pd.DataFrame(lines, columns=["", ""]))]


def _headed(frame: pd.DataFrame, interval: float, units: Mapping[str, str] | None = None) -> pd.DataFrame:
    names = {name: heading(translated(name), (units or {}).get(name, "")) for name in frame}
    names["lower"] = said("lower ({interval:level} interval)", interval=interval)
    names["upper"] = said("upper ({interval:level} interval)", interval=interval)
    return frame.rename(columns=names)


def _estimates(rows: Sequence[Row], interval: float, units: Mapping[str, str] | None = None) -> pd.DataFrame:
    return _headed(to_frame(rows), interval, units)


def _notes(notes: Iterable[Finding]) -> list[Table]:
    lines = [
        (said("warning") if note.is_warning else said("note"), note.code, note.message) for note in dict.fromkeys(notes)
    ]
    return [
        Table(
            "", pd.DataFrame(lines or [(said("none"), "", "")], columns=[said("kind"), said("code"), said("message")])
        )
    ]


def _figures(charts: Iterable[Chart]) -> Sheets:
    from bayesinfra.export import drawn  # matplotlib is slow to import

    return {said("Figure {number}", number=number): list(drawn.tables(chart)) for number, chart in enumerate(charts, 1)}


def _history(fit: Fit) -> list[Table]:
    steps = [
        {
            said("step"): step.number,
            said("time (UTC)"): step.time[:16].replace("T", " "),
            said("files"): ", ".join(tables.file_names(step)),
            said("rows added"): step.added,
            said("rows replaced"): step.replaced,
            said("refit"): str(changes.told(step.all_changes) or ""),
            said("retracted"): (step.retracted or "")[:10],
            said("replaced by step"): fit.ledger.successors.get(step.number),
            # These sentences may quote rows that no longer count.
            said("the answer then"): str(step.answer) if fit.ledger.stands(step) else "",
            said("surprise"): step.surprise.message if step.surprise and fit.has_all_of(step) else "",
        }
        for step in fit.ledger.steps
    ]
    return [Table("", pd.DataFrame(steps))]


def _basis(fit: Fit) -> list[Table]:
    cells = {said("Priors"): basis.prior_cells(fit), said("Options"): basis.option_cells(fit)}
    stated = [Table(name, pd.DataFrame(each.rows, columns=each.header), each.note) for name, each in cells.items()]
    lines = [(said("sampler"), fit.diagnostics.sentence), *((said("check"), each.message) for each in fit.checks)]
    lines += [(said("prior"), each.message) for each in fit.sensitivity]
    lines += [(said("assumption"), each) for each in fit.assumptions()] + [
        (said("method"), translated(fit.spec.model.source))
    ]
    return [*stated, Table(said("Checks and assumptions"), pd.DataFrame(lines, columns=["", ""]))]
