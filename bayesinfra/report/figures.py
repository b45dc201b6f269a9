"""Charts as matplotlib figures, and as SVG whose text the browser sets."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager, ticker
from matplotlib.figure import Figure, SubFigure

from bayesinfra.engine.compat import quiet
from bayesinfra.engine.plots import COLOURS
from bayesinfra.engine.results import Chart
from bayesinfra.report import font

WIDTH = 7.0
STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": mpl.rcsetup.cycler(color=COLOURS),
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.5,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "text.parse_math": False,  # a station may have a $ in its name
    "svg.fonttype": "none",
}


@cache
def _fonts() -> list[str]:
    font_manager.fontManager.addfont(font.FILE)
    return ["DejaVu Sans", font.FAMILY]


@contextmanager
def styled(salt: str = "") -> Iterator[None]:
    with quiet(), mpl.rc_context(STYLE | {"font.family": _fonts(), "svg.hashsalt": salt}):
        yield


def _draw(chart: Chart, figure: Figure | SubFigure) -> None:
    chart.draw(figure)
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(axis.get_major_formatter(), ticker.LogFormatter):
                _plain_log_labels(axis)
            elif isinstance(axis.get_major_formatter(), ticker.ScalarFormatter) and axis.get_view_interval()[1] >= 1e6:
                axis.set_major_formatter(_tick)


def _tick(value: float, _: object) -> str:
    """Millions as 2.5M: a 1e6 in the axis's corner is easily missed."""
    return f"{value / 1e6:,g}M" if 1e6 <= abs(value) < 1e12 else f"{value:,g}".replace("e-0", "e-")


def _plain_log_labels(axis: Any) -> None:
    """0.1, 1, 10 in place of powers of ten, which would need mathtext."""
    low, high = sorted(axis.get_view_interval())
    if isinstance(axis.get_major_locator(), ticker.LogLocator):
        if high < 3 * low:
            axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
        elif high < 1000 * low:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 1.5, 2, 3, 5, 7) if high < 15 * low else (1, 2, 5)))
    axis.set_major_formatter(_tick)
    axis.set_minor_formatter(ticker.NullFormatter())


def stacked(charts: Sequence[Chart]) -> Figure:
    """All the charts, one above another. It is made through pyplot, so that `plt.show()` and Jupyter show it."""
    from matplotlib import pyplot

    heights = [chart.height + 0.3 for chart in charts]
    with styled():
        figure = pyplot.figure(figsize=(WIDTH, sum(heights)), layout="constrained")
        parts = figure.subfigures(len(charts), 1, height_ratios=heights, squeeze=False)
        for chart, part in zip(charts, parts[:, 0], strict=True):
            _draw(chart, part)
            # Not bold: the Japanese font has one weight, and matplotlib would complain at every drawing.
            part.suptitle(chart.title, fontsize=11)
    return figure


def drawing(chart: Chart) -> Figure:
    with styled():
        figure = Figure(figsize=(WIDTH, chart.height), layout="constrained")
        _draw(chart, figure)
    return figure


def svg(chart: Chart) -> str:
    return as_svg(drawing(chart), chart.title)


def as_svg(figure: Figure, name: str) -> str:
    """`name` keeps its ids apart from those of the page's other figures."""
    text = io.StringIO()
    with styled(salt=name):
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    whole = text.getvalue()
    # Inside HTML the namespaces are implied, the style sheet would leak, and group ids would repeat.
    head, rest = whole[whole.index("<svg") :].split(">", 1)
    head = re.sub(r' xmlns(:xlink)?="[^"]*"', "", head)
    rest = re.sub(r'<style type="text/css">.*?</style>|(?<=<g) id="[^"]*"', "", rest, flags=re.DOTALL)
    return f"{head}>{rest}"
