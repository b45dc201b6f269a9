"""The report's figures and tables."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, Table, bounds
from bayesinfra.findings import words
from bayesinfra.store.fit import Fit
from bayesinfra.wind import extremes
from bayesinfra.wind.maxima.distribution import annual_maximum
from bayesinfra.wind.maxima.figures import levels_table
from bayesinfra.wind.maxima.predictions import unit_of
from bayesinfra.wind.peaks.outcomes import allowance, as_read
from bayesinfra.wind.peaks.storms import Storms, annual_parameters

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

FEWEST_DRAWN, LISTED = 10, 20


def charts(fit: Fit) -> Iterator[Chart]:
    interval, period = words.level(fit.interval), words.plain(fit.spec.options.period)
    yield Chart(
        "Return levels",
        f"The line is the median and the band its {interval} interval. The points are the storms, each at the time "
        "that usually passes between storms so large. The highest few scatter widely even when the fit is right.",
        partial(_levels, fit),
    )
    yield Chart(
        "How the answer moves with the threshold",
        f"The {period}-year level with its {interval} interval, and above each the number of storms. Only the shape's "
        "prior is used. The dashed line is this fit's threshold: it is high enough if the level has settled there.",
        partial(_by_threshold, fit),
    )


def _levels(fit: Fit, figure: FigureBase) -> None:
    storms: Storms = fit.data.detail
    axes, values = figure.subplots(), np.sort(storms.rows["value"])[::-1] * np.median(allowance(fit))
    waits = storms.series.years * (len(values) + 0.12) / len(values) / (np.arange(len(values)) + 0.56)
    periods = np.geomspace(waits[-1], 1.3 * max(waits[0], 200, fit.spec.options.period), 60)
    plots.band(axes, periods, annual_maximum(fit, most=1000).from_reduced(np.log(periods)), fit.interval, "fit")
    plots.points(axes, waits, values, "storms", markersize=2.5)
    axes.set(xscale="log", xlabel="mean time between storms (years)", ylabel=words.heading("peak", unit_of(fit)))
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.legend(loc="upper left")


def level_on_a_grid(fit: Fit, storms: Storms, count: int = 4000) -> np.ndarray:
    """Draws of the answer at any threshold. Two unknowns need no sampler, and the rate's posterior is a gamma."""
    rng, excess, prior = fit.rng("grid"), storms.excess, fit.priors["shape"]
    ends = prior.quantile([1e-4, 1 - 1e-4])
    shapes = np.linspace(ends[0], ends[1], 121)
    reach = min(14 / np.sqrt(len(excess)) + 0.5, 2.5)
    scales = excess.mean() * np.exp(np.linspace(-reach, min(reach, 1.2), 141))
    log_density = np.array([extremes.log_pareto(excess, scales[:, None], shape).sum(axis=1) for shape in shapes])
    log_density += prior.logpdf(shapes)[:, None]
    weights = np.exp(log_density - log_density.max()).ravel()
    shape, scale = np.divmod(rng.choice(weights.size, count, p=weights / weights.sum()), len(scales))
    rate = rng.gamma(len(excess), 1 / storms.series.years, count)
    law = annual_parameters(storms.threshold, rate, scales[scale], shapes[shape])
    return np.asarray(extremes.return_level(fit.spec.options.period, *law) * np.resize(allowance(fit), count))


def _by_threshold(fit: Fit, figure: FigureBase) -> None:
    own: Storms = fit.data.detail
    highest = max(np.sort(own.rows["value"])[: max(len(own.rows) - FEWEST_DRAWN, 1)][-1], own.threshold)
    lowest = own.threshold - (0 if fit.spec.options.years else own.excess.mean())
    tried = [Storms.over(own.series, each) for each in np.unique(np.linspace(lowest, highest, 12))]
    tried = [each for each in tried if 3 <= len(each.rows) <= max(2000, len(own.rows))] or [own]
    axes, thresholds = figure.subplots(), [each.threshold for each in tried]
    lower, median, upper = bounds(np.column_stack([level_on_a_grid(fit, each) for each in tried]), fit.interval)
    axes.vlines(thresholds, lower, upper, color=plots.FIT)
    plots.points(axes, thresholds, median, None, color=plots.FIT)
    for each, top in zip(tried, upper, strict=True):
        axes.annotate(f"{len(each.rows):,}", (each.threshold, top), (0, 3), textcoords="offset points", ha="center")
    axes.axvline(own.threshold, color=plots.REFERENCE, linestyle="--", linewidth=1)
    axes.margins(y=0.12)
    level = f"{words.plain(fit.spec.options.period)}-year level"
    axes.set(xlabel=words.heading("threshold", unit_of(fit)), ylabel=words.heading(level, unit_of(fit)))


def tables(fit: Fit) -> Iterator[Table]:
    storms: Storms = fit.data.detail
    yield levels_table(fit)
    largest = pd.DataFrame({"when": storms.dates(), "peak": storms.rows["value"]}).nlargest(LISTED, "peak")
    rates = -as_read(fit, 1000).log_cdf(largest["peak"].to_numpy()).mean(axis=0)
    largest["comes once in (years)"] = [words.number(1 / rate, digits=2) for rate in rates]
    largest[words.heading("peak", unit_of(fit))] = largest.pop("peak").map(words.number)
    yield Table(f"The largest {len(largest)} of {len(storms.rows):,} storms", largest.loc[:, (largest != "").any()])
