"""The colours and strokes that every field's figures share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.results import bounds
from bayesinfra.findings.text import Text, said, say

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

COLOURS = ("#0b6aa8", "#d55e00", "#00875f", "#b5539c", "#c98a00", "#56b4e9", "#555555", "#7a4fd0")
"""Told apart with any colour vision. The first is the fit's."""
FIT, RECORDS, REFERENCE = COLOURS[0], "#1b1b1b", "#777777"
OF_RECORDS = say("records")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def shade(axes: Axes, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, color: str = FIT) -> None:
    axes.fill_between(np.asarray(x), lower, upper, color=color, alpha=0.18, linewidth=0)


def band(
    axes: Axes, x: ArrayLike, draws: ArrayLike, interval: float, label: str | None = None, color: str = FIT
) -> None:
    """The median of a draws by x array as a line, inside its interval."""
    lower, median, upper = bounds(draws, interval)
    shade(axes, x, lower, upper, color)
    axes.plot(x, median, color=color, label=label)


def mean_band(
    axes: Axes, x: ArrayLike, draws: np.ndarray, interval: float, label: str | None = None, color: str = FIT
) -> None:
    """As `band`, with the mean as the line: for a chance or a cost, that includes parameter uncertainty."""
    lower, _, upper = bounds(draws, interval)
    shade(axes, x, lower, upper, color)
    axes.plot(x, draws.mean(axis=0), color=color, label=label)


def interval_rows(
    axes: Axes,
    names: Sequence[str],
    draws: ArrayLike,
    interval: float,
    label: str | None = None,
    color: str = FIT,
    shift: float = 0.0,
) -> None:
    """A row for each name, top down: its column of `draws` as a dot at the median, on its interval.

    `shift`, in rows, sets several series apart on the same axes.
    """
    lower, median, upper = bounds(draws, interval)
    rows = np.arange(len(names))
    axes.hlines(rows + shift, lower, upper, color=color)
    points(axes, median, rows + shift, label, color=color, markersize=4.5)
    axes.set_yticks(rows, names)
    axes.set_ylim(len(names) - 0.5, -0.5)


def points(axes: Axes, x: ArrayLike, y: ArrayLike, label: Text | str | None = OF_RECORDS, **style: Any) -> None:
    dots: dict[str, Any] = {"linestyle": "none", "marker": "o", "markersize": 3.5, "color": RECORDS} | style
    axes.plot(x, y, label=label and str(label), **dots)


def panels(figure: FigureBase, count: int, columns: int = 3, **shared: Any) -> Sequence[Axes]:
    """`count` axes in rows of `columns`."""
    columns = min(columns, count)
    grid = figure.subplots(-(-count // columns), columns, squeeze=False, **shared).ravel()
    for spare in grid[count:]:
        spare.remove()
    return list(grid[:count])


def panel_height(count: int, columns: int = 3, each: float = 2.4) -> float:
    """The chart height that `panels` needs."""
    return 0.5 + each * -(-count // columns)


def prior_and_posterior(axes: Axes, prior: Prior, draws: np.ndarray, label: str) -> None:
    """Both densities, over the posterior and as much of the prior as leaves the posterior visible."""
    from scipy.stats import gaussian_kde

    low, high = np.quantile(draws, [0.001, 0.999])
    reach = 4 * (high - low)
    start, end = prior.quantile([0.002, 0.998])
    x = np.linspace(max(min(start, low), low - reach), min(max(end, high), high + reach), 400)
    axes.plot(x, np.exp(prior.logpdf(x)), color=REFERENCE, linestyle="--", label=said("prior"))
    density = gaussian_kde(draws)(x)
    shade(axes, x, 0, density)
    axes.plot(x, density, color=FIT, label=said("posterior"))
    axes.set(xlabel=label, ylabel=said("probability density"), ylim=(0, None))
    axes.legend()
