"""The commands that read a saved fit: `summary`, `predict`, `history`, `report` and `compare`."""

from __future__ import annotations

from itertools import cycle
from pathlib import Path
from typing import Annotated

import typer

from bayesinfra.cli import flags, terminal
from bayesinfra.cli.terminal import show
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.language import translated
from bayesinfra.findings.text import said, say


def summary(fit_file: flags.FitFile, interval: flags.Interval = None, json: flags.Json = False) -> None:
    """Show a fit's answer, parameters, checks and warnings."""
    from bayesinfra.cli import views
    from bayesinfra.store import prediction

    fit = views.opened(fit_file, interval)
    result = prediction.summary(fit)
    if json:
        terminal.emit(result)
    else:
        views.summary(fit, result)


def predict(
    fit_file: flags.FitFile,
    quantity: Annotated[str, typer.Argument(metavar="QUANTITY", help="`models MODEL` lists them.")],
    at: Annotated[list[str] | None, typer.Option(metavar="NAME=V1,V2", help="Where to predict.")] = None,
    unit: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=UNIT", help="The unit of the result, or of an --at value."),
    ] = None,
    csv: flags.Csv = False,
    model: flags.OwnModel = None,
    interval: flags.Interval = None,
    json: flags.Json = False,
) -> None:
    """Predict an engineering quantity, with the uncertainty of the fit."""
    from bayesinfra.cli import views
    from bayesinfra.engine.results import to_frame
    from bayesinfra.records.files.writing import to_csv
    from bayesinfra.report.tables import estimate_cells
    from bayesinfra.store import prediction

    fit, places, units = views.opened(fit_file, interval, model), flags.pairs("--at", at), flags.pairs("--unit", unit)
    for name in units.keys() - {quantity}:
        if name not in places:
            raise unknown(say("name for --unit"), name, [quantity, *places])
        places[name] = ",".join(f"{value} {units[name]}" for value in places[name].split(","))
    result = prediction.predict(fit, quantity, places, units.get(quantity))
    if json:
        terminal.emit(result)
        return
    if csv:
        terminal.csv(to_csv(to_frame(result["rows"])))
    else:
        views.heading(fit)
        show(f"{quantity}: {translated(fit.quantities[quantity].description)}")
        terminal.table(estimate_cells(result["rows"], fit.interval, 4 * views.SHOWN, fit.input_units))
    terminal.notes(result["remarks"], stderr=csv)
    terminal.warnings(result["warnings"], stderr=csv)


def history(fit_file: flags.FitFile, json: flags.Json = False) -> None:
    """List a fit's steps: 0 is the first fit, and each update or refit is the next."""
    from bayesinfra.cli import views
    from bayesinfra.report.history import step_told
    from bayesinfra.store import prediction

    fit = views.opened(fit_file)
    result = prediction.envelope(fit, prediction.history(fit))
    if json:
        terminal.emit(result)
        return
    views.heading(fit)
    for step in fit.ledger.steps:
        when = step.time[:16].replace("T", " ")
        show(said("Step {step}  {time} UTC  {done}", step=step.number, time=when, done=step_told(fit, step)), "bold")
        for sentence in (str(step.answer), *([step.surprise.message] if step.surprise else [])):
            show(f"  {sentence}", "" if fit.ledger.stands(step) else "dim")
    terminal.warnings(result["warnings"])


def report(
    fit_file: flags.FitFile,
    out: Annotated[Path | None, typer.Option("--out", "-o", metavar="FILE.html", help="FIT.html by default.")] = None,
    appendix: Annotated[bool, typer.Option(help="With ArviZ's plots for a reviewer; quicker without.")] = True,
    force: flags.Force = False,
    interval: flags.Interval = None,
    json: flags.Json = False,
) -> None:
    """Write a fit's report: one HTML file to attach to a design note."""
    from bayesinfra.cli import views
    from bayesinfra.report.pages import write_report
    from bayesinfra.store import prediction

    fit, out = views.opened(fit_file, interval), out or fit_file.with_suffix(".html")
    write_report(out, fit, appendix=appendix, overwrite=force)
    if json:
        terminal.emit(prediction.envelope(fit, fit.answer_rows()) | {"file": str(out)})
    else:
        terminal.wrote(out)


def compare(
    fit_files: Annotated[list[Path], typer.Argument(metavar="FIT.nc", help="Fits of the same records.")],
    model: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE.py", help="Your own model: one for all the fits, or one for each."),
    ] = None,
    json: flags.Json = False,
) -> None:
    """Rank fits of the same records by how well each predicts a record left out."""
    import pandas as pd

    from bayesinfra.cli import views
    from bayesinfra.report.tables import frame_cells
    from bayesinfra.store import comparison, prediction

    if model and len(model) not in (1, len(fit_files)):
        told = say(
            "--model takes one file for all the fits, or one for each in order (given {given}).", given=len(model)
        )
        raise InputError("flags", told)
    pairs = zip(fit_files, cycle(model or [None]), strict=False)
    found = comparison.compare({str(path): views.opened(path, None, file) for path, file in pairs})
    warnings = prediction.note_rows(found.warnings)
    if json:
        result = {"model": found.model, "left_out": found.unit, "count": found.count, "rows": found.rows}
        terminal.emit(result | {"sentence": found.sentence, "warnings": warnings})
        return
    show(
        said(
            "Each {unit} of {count:,} is left out in turn; a higher elpd is better.", unit=found.unit, count=found.count
        )
    )
    terminal.table(frame_cells(pd.DataFrame(found.rows).round(1), exact=True))
    show(found.sentence, "bold")
    terminal.warnings(warnings)
