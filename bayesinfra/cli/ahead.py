"""The commands that look at what has not been seen: `forecast` and `backtest`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from bayesinfra.cli import flags, terminal
from bayesinfra.cli.terminal import show
from bayesinfra.findings.text import said


@flags.taking(flags.READING)
def forecast(
    fit_file: flags.FitFile,
    rows: Annotated[str, typer.Argument(metavar="ROWS.csv", help="The model's columns less the outcome.")],
    event: Annotated[
        str | None, typer.Option(metavar="NAME", help="The rows' event: one of the fit's, or `new` for another.")
    ] = None,
    by: Annotated[str | None, typer.Option(metavar="COLUMN", help="Give subtotals at this column's labels.")] = None,
    survey: Annotated[int, typer.Option(metavar="N", help="Propose so many rows to look at next.")] = 0,
    geojson: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a feature for each row, for a GIS.")
    ] = None,
    at: flags.At = None,
    csv: flags.Csv = False,
    report: flags.Report = None,
    xlsx: flags.Xlsx = None,
    force: flags.Force = False,
    model: flags.OwnModel = None,
    interval: flags.Interval = None,
    json: flags.Json = False,
    *,
    keys: dict[str, Any],
) -> None:
    """Forecast what will be seen at each row, and in total. With a cost column, also the loss."""
    from itertools import chain

    from bayesinfra import api
    from bayesinfra.cli import views
    from bayesinfra.engine.options import FLAG, validate
    from bayesinfra.engine.results import to_frame
    from bayesinfra.modelfile import ReadingKeys
    from bayesinfra.records.files.writing import to_csv
    from bayesinfra.report import predictive, tables
    from bayesinfra.store import forecasts, prediction

    fit = views.opened(fit_file, interval, model)
    found = api.forecast(
        fit, rows, validate(ReadingKeys, keys, what=FLAG), flags.pairs("--at", at),
        event=event, by=by, survey=survey, report=report, xlsx=xlsx, geojson=geojson, overwrite=force,
    )  # fmt: skip
    result = prediction.envelope(fit, [], found.notes) | {"likeliest": found.likeliest()}
    result |= {"sentence": found.sentence, "detail": str(found.headline.detail)}
    if json:
        outcomes = chain.from_iterable(map(forecasts.as_rows, found.frames()))
        terminal.emit_long(result, chain(outcomes, found.overall()))
        return
    if csv:
        overall = to_frame(found.overall())
        columns = list(dict.fromkeys([*found.frame(slice(1)), *overall]))
        pieces = (to_csv(each.reindex(columns=columns)) for each in chain(found.frames(), [overall]))
        terminal.csv(next(pieces), marked=not found.is_ascii)
        for piece in pieces:
            print(piece.partition("\n")[2], end="")
    else:
        views.heading(fit)
        views.headline(result)
        show()
        for lead, table in predictive.forecast_tables(found):
            if lead:
                show(lead)
            terminal.table(table)
        if len(found.records) > 1 or not found.totals:
            show(said("The rows with the highest expected share; --csv gives every row:"))
            terminal.table(tables.estimate_cells(found.likeliest(), fit.interval))
    told = [*fit.warnings, *found.notes]
    terminal.asides(prediction.parted_notes(told), stderr=csv)
    if not csv:
        terminal.wrote(report, xlsx, geojson)


def backtest(
    fit_file: flags.FitFile,
    by: Annotated[str | None, typer.Option(metavar="COLUMN", help="Of events to leave out, or of times.")] = None,
    start: Annotated[float | None, typer.Option(help="The first time to forecast; half way by default.")] = None,
    surveyed: Annotated[int, typer.Option(help="Know this many rows of each event beforehand.")] = 0,
    at: flags.At = None,
    save: Annotated[bool, typer.Option(help="Keep the result in the fit, for its report.")] = True,
    report: flags.Report = None,
    force: flags.Force = False,
    model: flags.OwnModel = None,
    interval: flags.Interval = None,
    json: flags.Json = False,
) -> None:
    """Leave out each event, or go forward through time, and see how often the forecasts held."""
    from bayesinfra import api
    from bayesinfra.cli import views
    from bayesinfra.report import pages, predictive
    from bayesinfra.store import backtesting

    if report:
        pages.check_page_target(report, overwrite=force)
    given = flags.pairs("--at", at)
    tested, save = api.backtested(
        fit_file, model, save=save, by=by, start=start, surveyed=surveyed, interval=interval, at=given
    )
    result = backtesting.result(tested)
    if report:
        pages.write_report(report, tested, overwrite=force)
    if json:
        terminal.emit(result | {"file": str(fit_file) if save else None})
        return
    views.heading(tested)
    terminal.table(predictive.backtest_cells(result, 4 * views.SHOWN))
    views.headline(result)
    terminal.warnings(note for note in result["warnings"] if note["code"] != "few_events")
    if save:
        show(said("Saved in {file}; its report shows the figure.", file=fit_file))
    terminal.wrote(report)
