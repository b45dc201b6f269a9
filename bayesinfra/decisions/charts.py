"""Strokes that the studies' figures share. A decision rests on the posterior mean, so that is the line drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesinfra.engine import plots
from bayesinfra.engine.results import bounds

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def cost_curve(
    axes: Axes,
    x: np.ndarray,
    costs: np.ndarray,
    best: int | None,
    interval: float,
    label: str | None = None,
    colour: str = plots.FIT,
) -> None:
    """`costs` is draws by `x`, and then one column for running to failure."""
    plots.mean_band(axes, x, costs[:, :-1], interval, label, colour)
    axes.axhline(costs[:, -1].mean(), color=colour, linestyle="--", linewidth=0.9)
    if best is not None:
        axes.plot(x[best], costs[:, best].mean(), "o", color=colour, markersize=5)


def mean_whiskers(axes: Axes, x: np.ndarray, draws: np.ndarray, interval: float) -> None:
    lower, _, upper = bounds(draws, interval)
    axes.vlines(x, lower, upper, color=plots.FIT, linewidth=5, alpha=0.3)
    axes.plot(x, draws.mean(axis=0), "o", color=plots.FIT, markersize=4.5)
