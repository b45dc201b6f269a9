"""A prior as a small picture."""

from __future__ import annotations

from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from bayesinfra.engine import plots
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.results import Chart
from bayesinfra.report.figures import svg

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

WIDE = 100
"""Positive values that span more than this ratio get a logarithmic axis."""


@lru_cache(maxsize=200)
def prior_picture(name: str, prior: Prior) -> str:
    return svg(Chart(name, "", partial(_density, prior), 1.1))


def _density(prior: Prior, figure: FigureBase) -> None:
    start, low, middle, high, end = prior.quantile([0.003, 0.05, 0.5, 0.95, 0.997])
    wide, axes = low > 0 and high > WIDE * low, figure.subplots()
    x = (np.geomspace if wide else np.linspace)(start, end, 200)
    density, within = np.exp(prior.logpdf(x)) * (x if wide else 1), (low <= x) & (x <= high)
    axes.plot(x, density, color=plots.FIT)
    plots.shade(axes, x[within], 0, density[within])
    axes.axvline(middle, color=plots.RECORDS, linewidth=1)
    axes.set(xscale="log" if wide else "linear", yticks=[], ylim=(0, None))
    axes.spines["left"].set_visible(False)
