"""The numbers behind a figure, read back from what was drawn, so that a model need not give them twice."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_hex, to_rgba_array
from matplotlib.ticker import FixedLocator

from bayesinfra.engine.results import Chart, Table
from bayesinfra.findings.language import translated
from bayesinfra.findings.text import said
from bayesinfra.report.figures import drawing

COLUMNS = ("x", "y", "x to", "y to")


def tables(chart: Chart) -> Iterator[Table]:
    """One for each panel. A band, a range or a bar runs from its x and y to the columns that end in 'to'."""
    panels = drawing(chart).axes
    for axes in panels:
        named = _names(axes)
        parts = [
            pd.DataFrame({"series": _label(artist) or named.get(colour, ""), "drawn as": kind, **values})
            for artist, colour, kind, values in _marks(axes)
        ]
        if parts:
            marks = pd.concat(parts, ignore_index=True)
            columns = {_heading(axes, name): _as_read(axes, name, marks[name]) for name in COLUMNS if name in marks}
            kinds = {said("series"): marks["series"], said("drawn as"): marks["drawn as"].map(translated)}
            title = ": ".join(filter(None, [chart.title, axes.get_title() or axes.get_title("left")]))
            title = title.replace("\n", " ")
            yield Table(title, pd.DataFrame(kinds | columns), chart.caption if axes is panels[0] else "")


def _heading(axes: Any, column: str) -> str:
    """A panel with no label of its own shares the figure's, or that of the panels in line with it."""
    if column not in ("x", "y"):
        return translated(column)
    figure, side, place = axes.figure, {"x": "colspan", "y": "rowspan"}[column], axes.get_subplotspec()
    in_line = [each for each in figure.axes if getattr(each.get_subplotspec(), side) == getattr(place, side)]
    labels = [getattr(each, f"get_{column}label")() for each in (axes, *in_line, *figure.axes)]
    label = next(filter(None, [labels[0], getattr(figure, f"get_sup{column}label")(), *labels]), "")
    return f"{column}: {label}" if label else column


def _label(artist: Any) -> str:
    label = str(artist.get_label() or "")
    return "" if label.startswith("_") else label


def _colour(given: Any) -> str:
    return "".join(map(to_hex, to_rgba_array(given)[:1]))


def _names(axes: Any) -> dict[str, str]:
    """A band has no label, but the colour of the line that it belongs to."""
    return {_colour(line.get_color()): _label(line) for line in reversed(axes.lines) if _label(line)}


def _marks(axes: Any) -> Iterator[tuple[Any, str, str, dict[str, Any]]]:
    """Each artist with its colour, its kind and its numbers. Rules that span the panel are left out."""
    for line in axes.lines:
        if line.get_transform() == axes.transData:
            x, y = line.get_xydata().T
            kind = "points" if line.get_linestyle() == "None" else "line"
            yield line, _colour(line.get_color()), kind, {"x": x, "y": y}
    for each in axes.collections:
        if each.get_transform() != axes.transData or not each.get_paths():
            continue
        corners = np.concatenate([path.vertices for path in each.get_paths()])
        if isinstance(each, PolyCollection):
            ends = pd.Series(corners[:, 1]).groupby(corners[:, 0]).agg(["min", "max"])
            values = {"x": ends.index.to_numpy(), "y": ends["min"].to_numpy(), "y to": ends["max"].to_numpy()}
            yield each, _colour(each.get_facecolor()), "band", values
        elif isinstance(each, LineCollection):
            x, y, x_to, y_to = corners.reshape(-1, 4).T
            end = {"y to": y_to} if np.array_equal(x, x_to, equal_nan=True) else {"x to": x_to}
            yield each, _colour(each.get_edgecolor()), "range", {"x": x, "y": y, **end}
    for bars in axes.containers:
        if boxes := [bar.get_bbox().extents for bar in getattr(bars, "patches", ())]:
            yield bars, "", "bar", dict(zip(COLUMNS, np.transpose(boxes), strict=True))


def _as_read(axes: Any, column: str, places: pd.Series) -> pd.Series:
    """What the axis says of each place: by its own `fmt_xdata`, or by its ticks if those are a list of names."""
    axis, read = getattr(axes, f"{column[0]}axis"), getattr(axes, f"fmt_{column[0]}data")
    if read:
        texts = places.map(read, na_action="ignore")
        return pd.to_numeric(texts, errors="coerce").astype(object).where(lambda found: found.notna(), texts)
    ticks = axis.get_majorticklocs()
    if not isinstance(axis.get_major_locator(), FixedLocator) or not np.array_equal(ticks, np.arange(len(ticks))):
        return places
    names = dict(enumerate(axis.get_major_formatter().format_ticks(ticks)))
    return places.clip(0, len(ticks) - 1).round().map(names) if names else places
