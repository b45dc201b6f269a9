"""The numbers behind a figure, read back from what was drawn, so that a model need not give them twice."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_hex, to_rgba_array
from matplotlib.ticker import FixedLocator

from bayesinfra.core.results import Chart, Table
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
        if not parts:
            continue
        frame = pd.concat(parts, ignore_index=True)
        frame = frame[["series", "drawn as", *(name for name in COLUMNS if name in frame)]]
        headings: dict[str, str] = {}
        for side in "xy":
            axis = getattr(axes, f"{side}axis")
            frame = frame.assign(**{side: _ticked(axis, frame[side])})
            alike = (getattr(each, f"get_{side}label")() for each in (axes, *panels))
            title = next(filter(None, alike), "") if frame[side].dtype.kind == "f" else axis.get_label_text()
            headings |= {side: f"{side}: {title}" if title else side}
        title = ": ".join(filter(None, [chart.title, axes.get_title() or axes.get_title("left")]))
        yield Table(title, frame.rename(columns=headings), chart.caption if axes is panels[0] else "")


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


def _ticked(axis: Any, values: pd.Series) -> pd.Series:
    """On an axis of names, each value's nearest name."""
    names = [each.get_text() for each in axis.get_ticklabels()]
    places = np.asarray(axis.get_majorticklocs())
    counted = np.array_equal(places, np.arange(len(names))) and names != list(map(str, range(len(names))))
    if not isinstance(axis.get_major_locator(), FixedLocator) or not counted:
        return values
    return values.round().map(dict(enumerate(names)))
