"""The figures and pages of a forecast and of a back-test."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, Estimate, Row, bounds
from bayesinfra.findings import words
from bayesinfra.findings.text import heading, said, say, sentences
from bayesinfra.report import tables
from bayesinfra.store.forecasts import Forecast

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

SHOWN_ROWS, SHOWN_PARTS = 60, 200
WIDE, FEW = 30, 10
"""Positive values that span more than this ratio get a logarithmic axis, unless they are counts of so few."""


def forecast_tables(forecast: Forecast) -> Iterator[tuple[str, tables.Cells]]:
    """The totals, the subtotals and the visits, each with what leads in to it."""
    interval, rows = forecast.fit.interval, forecast.overall()
    whole = len(forecast.totals) + (forecast.loss is not None)
    if whole:
        yield "", tables.estimate_cells(rows[:whole], interval)
    if forecast.subtotals:
        lead = said("By part, the worst first:") if forecast.outlook.additive else said("The highest of each part:")
        yield lead, tables.estimate_cells(forecast.worst_parts(), interval, SHOWN_PARTS)
    if forecast.visits:
        lines = [row["at"] | {said("narrowing (%)"): round(row["mean"], 1)} for row in forecast.proposed()]
        lead = said("Where to look next, and by how much each visit would narrow what those above it leave:")
        yield lead, tables.frame_cells(pd.DataFrame(lines), SHOWN_PARTS)


def forecast_chart(forecast: Forecast) -> Chart:
    level = words.level(forecast.fit.interval)
    if not forecast.totals:
        rows = forecast.likeliest()
        caption = said("The median and {level} prediction interval of the highest rows.", level=level)
        return Chart(said("The forecast"), caption, partial(_intervals, rows), 1.2 + 0.22 * len(rows))
    shown = [*forecast.totals, *filter(None, [forecast.loss])]
    caption = said(
        "How often each total came up in the simulated events. The shaded part is the {level} prediction interval, and "
        "the line is the median. The rows of one event share the parameter uncertainty and that event's own departure.",
        level=level,
    )
    height = plots.panel_height(len(shown), 2, 2.5)
    return Chart(said("The total"), caption, partial(_distributions, forecast, shown), height)


def _distributions(forecast: Forecast, shown: list[Estimate], figure: FigureBase) -> None:
    for axes, estimate in zip(plots.panels(figure, len(shown), 2), shown, strict=True):
        draws = np.asarray(estimate.draws, dtype=float)
        low, high = np.quantile(draws, [0.002, 0.998])
        is_count = np.all(draws == draws.round())
        if low > FEW * is_count and high > WIDE * low:
            edges = np.geomspace(low, high, 41)
            axes.set_xscale("log")
        elif is_count:
            step = max(np.ceil((high - low) / 40), 1)
            edges = np.arange(np.floor(low) - 0.5, high + step + 0.5, step)
        else:
            edges = np.linspace(low, high + (low == high), 41)
        lower, median, upper = bounds(draws, forecast.fit.interval)
        axes.axvspan(lower, upper, color=plots.FIT, alpha=0.12, linewidth=0)
        axes.hist(draws, edges.tolist(), weights=np.full(len(draws), 100 / len(draws)), color=plots.FIT, alpha=0.7)
        axes.axvline(median, color=plots.RECORDS)
        name = said("the loss") if estimate.name == "loss" else str(forecast.outlook.what(estimate.at.get("state")))
        axes.set(xlabel=heading(name.removeprefix("the "), estimate.unit), ylabel=said("chance (%)"))


def backtest_chart(tested: Mapping[str, Any]) -> Chart:
    rows = tested["rows"][:: -(-len(tested["rows"]) // SHOWN_ROWS)]
    caption = say(
        "Each line is a forecast's {interval:level} interval, with a dot at its median. A diamond is what was then "
        "seen, and a cross is what the interval missed.",
        interval=tested["interval"],
    )
    if len(rows) < len(tested["rows"]):
        caption = sentences(
            caption, say("It shows {shown} of the {count:,}.", shown=len(rows), count=len(tested["rows"]))
        )
    return Chart(
        said("Forecasts beside what was seen"), str(caption), partial(_intervals, rows), 1.2 + 0.17 * len(rows)
    )


def _intervals(rows: list[Row], figure: FigureBase) -> None:
    axes, lines = figure.subplots(), np.arange(len(rows))
    lower, median, upper = (np.array([row[key] for row in rows]) for key in ("lower", "median", "upper"))
    axes.hlines(lines, lower, upper, color=plots.FIT)
    plots.points(axes, median, lines, said("forecast"), color=plots.FIT)
    if "observed" in rows[0]:
        _observations(axes, rows)
    if lower.min() >= 0 and upper.max() > WIDE * max(lower.min(), 1):
        axes.set_xscale("log" if min(row.get("observed", 1) * row["lower"] for row in rows) > 0 else "symlog")
        axes.xaxis.set_major_formatter("{x:,.0f}" if upper.min() >= 1 else "{x:g}")
    axes.set_yticks(lines, [", ".join(map(words.plain, row["at"].values())) for row in rows])
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel=heading(tables.worded(rows[0]["name"]), rows[0]["unit"]))


def _observations(axes: Axes, rows: list[Row]) -> None:
    seen, held = (np.array([row[key] for row in rows]) for key in ("observed", "held"))
    plots.points(axes, seen[held], np.flatnonzero(held), said("seen"), marker="D")
    missed = {"marker": "X", "markersize": 6, "color": plots.colour(1)}
    plots.points(axes, seen[~held], np.flatnonzero(~held), said("seen, outside"), **missed)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)


def backtest_cells(tested: Mapping[str, Any], most: int) -> tables.Cells:
    rows = tested["rows"]
    cells = tables.estimate_cells(rows, tested["interval"], most)
    seen = tables.column_text([row["observed"] for row in rows], exact=False)
    body = [[*line, value, tables.cell(row["held"])] for line, value, row in zip(cells.rows, seen, rows, strict=False)]
    return replace(
        cells, header=[*cells.header, said("seen"), said("held")], rows=body, numeric=[*cells.numeric, True, False]
    )
