"""`export`: a result as a file for another program."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bayesinfra.cli import flags, terminal
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say


def export(
    source: Annotated[Path, typer.Argument(metavar="FIT.nc", help="A saved fit; for xlsx, also a study.")],
    to: Annotated[str, typer.Option(metavar="FORMAT", help="xlsx; for fragility, also pelicun or openquake.")] = "xlsx",
    out: Annotated[Path | None, typer.Option("--out", "-o", metavar="FILE", help="Beside the fit by default.")] = None,
    demand: Annotated[str | None, typer.Option(metavar="NAME", help="That program's name of the hazard.")] = None,
    unit: Annotated[str | None, typer.Option("--unit", metavar="UNIT", help="Of the exported curves.")] = None,
    force: Annotated[bool, typer.Option("--force", "--overwrite", help="Replace a file that is no export.")] = False,
    interval: flags.Interval = None,
    json: flags.Json = False,
) -> None:
    """Write a fit or a study as a workbook, or fragility curves for pelicun or OpenQuake."""
    from bayesinfra import modelfile
    from bayesinfra.assessing import Assessment
    from bayesinfra.cli import views
    from bayesinfra.export import files
    from bayesinfra.report.tables import estimate_cells
    from bayesinfra.store import prediction

    suffix = files.suffix(to)
    out = out or source.with_suffix(suffix)
    files.check_target(out, to, overwrite=force)
    if modelfile.locate(source):
        if to != "xlsx" or demand or unit:
            told = say("a study goes to xlsx alone, with no --demand or --unit.")
            raise InputError("flags", told, place=Place(str(source)))
        study = Assessment.run(source, {"interval": interval} if interval else {})
        study.export(out, overwrite=force)
        result = study.to_json()
    else:
        fit = views.opened(source, interval)
        made = files.of_fit(fit, to, demand, unit)
        files.write(out, made.content, to, overwrite=force)
        result = prediction.envelope(fit, made.rows, made.notes)
        if to != "xlsx" and not json:
            terminal.table(estimate_cells(made.rows, fit.interval, 4 * views.SHOWN))
            terminal.notes(result["remarks"])
    if json:
        terminal.emit(result | {"file": str(out)})
    else:
        terminal.warnings(result["warnings"])
        terminal.wrote(out)
