"""Maps of a forecast whose rows have places. They need no tiles, and so no network."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesinfra.engine import plots
from bayesinfra.engine.results import STATISTICS, Chart
from bayesinfra.findings.text import said
from bayesinfra.records.columns import numbers, text
from bayesinfra.store.forecasts import Forecast

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

HEIGHT, ACROSS, MOST_MARKS, NUMBERED = 4.6, 60, 3000, 30
"""Rows are gathered in squares, so many across the map."""


def charts(forecast: Forecast) -> Iterator[Chart]:
    rows, outlook = forecast.records.frame, forecast.outlook
    if "lon" not in rows or "lat" not in rows or rows["lon"].isna().all():
        return
    what = outlook.what(outlook.states[0] if outlook.states else None)
    assets = np.maximum(numbers(rows, outlook.assets, 1), 1)
    caption = said("Of the assets in each square, the share expected in {what}.", what=what)
    expected = forecast.statistics[:, 0, STATISTICS.index("mean")]
    draw = partial(_shares, rows, expected, assets, said("expected (%)"), "YlOrRd")
    yield Chart(said("Where the damage is expected"), caption, draw, HEIGHT)
    caption = said(
        "The standard deviation of a row's expected share, as a mean over each square. It leaves out the "
        "chance variation of single assets, so it shows what a survey could tell."
    )
    draw = partial(_shares, rows, forecast.doubts, assets, said("standard deviation (points)"), "Purples")
    yield Chart(said("Where the forecast is uncertain"), caption, draw, HEIGHT)
    if len(_surveyed(forecast)) or forecast.visits:
        caption = said("The records of the rows' event, and the visits proposed, numbered in their order.")
        yield Chart(said("Sites surveyed and proposed"), caption, partial(_sites, forecast), HEIGHT)


def _surveyed(forecast: Forecast) -> pd.DataFrame:
    records = forecast.fit.records
    own = records[np.isin(forecast.outlook.events(records), np.unique(text(forecast.records.frame, "event")))]
    return own.reindex(columns=["lon", "lat"]).dropna().drop_duplicates()


def _axes(rows: pd.DataFrame, figure: FigureBase) -> tuple[Axes, float]:
    """With kilometres alike both ways; and the side of a square, in degrees of latitude."""
    axes, narrowing = figure.subplots(), float(np.cos(np.radians(rows["lat"].mean())))
    axes.set(xlabel=said("longitude"), ylabel=said("latitude"), aspect=1 / narrowing)
    axes.ticklabel_format(useOffset=False)
    extent = max((rows["lon"].max() - rows["lon"].min()) * narrowing, rows["lat"].max() - rows["lat"].min(), 0.005)
    return axes, extent / ACROSS


def _shares(
    rows: pd.DataFrame, counts: np.ndarray, assets: np.ndarray, label: str, colours: str, figure: FigureBase
) -> None:
    axes, side = _axes(rows, figure)
    width = side * float(axes.get_aspect())
    table = pd.DataFrame({"x": rows["lon"] // width, "y": rows["lat"] // side, "counts": counts, "assets": assets})
    squares = table.groupby(["x", "y"]).sum()
    shares = (100 * squares["counts"] / squares["assets"]).unstack("x")
    x, y = (np.arange(each.min() - 1, each.max() + 3) for each in (shares.columns, shares.index))
    mesh = axes.pcolormesh(x * width, y * side, shares.reindex(index=y[:-1], columns=x[:-1]), cmap=colours, vmin=0)
    mesh.set_rasterized(True)
    axes.set_facecolor("#e4e7ea")
    figure.colorbar(mesh, ax=axes, label=label, shrink=0.8)


def _sites(forecast: Forecast, figure: FigureBase) -> None:
    rows, surveyed = forecast.records.frame, _surveyed(forecast)
    axes = _axes(rows, figure)[0]
    for places, label, colour, size in (
        (rows, said("to be forecast"), "#c9ced3", 2),
        (surveyed, said("surveyed"), plots.FIT, 3),
    ):
        if len(shown := places.iloc[:: max(len(places) // MOST_MARKS, 1)]):
            plots.points(axes, shown["lon"], shown["lat"], label, color=colour, markersize=size, rasterized=True)
    proposed = rows.iloc[[each.row for each in forecast.visits]]
    if len(proposed):
        plots.points(
            axes, proposed["lon"], proposed["lat"], said("proposed"), color=plots.colour(1), marker="D", markersize=5
        )
    for rank, place in enumerate(proposed[["lon", "lat"]].to_numpy()[:NUMBERED], start=1):
        axes.annotate(str(rank), tuple(place), (4, 4), textcoords="offset points", fontweight="bold")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
