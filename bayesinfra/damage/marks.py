"""Strokes that the figures of both damage models use."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesinfra.engine import plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def shares(
    axes: Axes,
    x: np.ndarray,
    count: np.ndarray,
    total: np.ndarray,
    interval: float,
    label: str | None = "records",
    color: str = plots.RECORDS,
) -> None:
    """Observed shares as dots, each with the interval that its count alone would give (Jeffreys)."""
    from scipy.special import betaincinv

    share = count / total
    low, high = (betaincinv(count + 0.5, total - count + 0.5, (1 + side * interval) / 2) for side in (-1, 1))
    axes.vlines(x, np.minimum(low, share), np.maximum(high, share), color=color, linewidth=0.8, alpha=0.6)
    plots.points(axes, x, share, label, color=color, clip_on=False)
