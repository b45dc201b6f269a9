"""The report's assumptions, figures and tables."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, Table, bounds
from bayesinfra.findings import words
from bayesinfra.findings.text import heading, said
from bayesinfra.wind import extremes, readings
from bayesinfra.wind.annual import CALENDAR_YEAR, Season
from bayesinfra.wind.extremes import AnnualMaximum
from bayesinfra.wind.levels import levels_table
from bayesinfra.wind.peaks.prepare import PeaksFit, Storms
from bayesinfra.wind.places import annual_maximum, unit_of

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

FEWEST_DRAWN, LISTED = 10, 20


def assumptions(fit: PeaksFit) -> Iterator[str]:
    yield said(
        "Storms over {threshold} come independently, at a steady rate; the climate does not change.",
        threshold=fit.prepared.threshold_in(fit),
    )
    yield said("Their excess follows a generalised Pareto distribution, also beyond the largest storm seen.")
    yield said(
        "Values over the threshold are one storm unless more than {separation:g} hours apart.",
        separation=fit.options.separation,
    )
    if fit.options.years:
        yield said("The list holds every storm over the threshold in its years ({years}).", years=fit.options.years)
    else:
        yield said("A gap in the record counts as time not watched, and is no likelier in a storm than in a calm.")
    if readings.BETWEEN in fit.posterior:
        yield str(readings.ASSUMED)
    if (season := Season.parse(fit.options.season)) != CALENDAR_YEAR:
        yield said("A year is {season}; the return levels say nothing of any other month.", season=season)
    yield said("Results hold for the records' own height, exposure and averaging time; none is converted.")


def charts(fit: PeaksFit) -> Iterator[Chart]:
    yield Chart(
        said("Return levels"),
        said(
            "The line is the median and the band its {interval:level} interval. The points are the storms, each "
            "at the time that usually passes between storms so large. The highest few scatter widely even when the "
            "fit is right.",
            interval=fit.interval,
        ),
        partial(_levels, fit),
    )
    yield Chart(
        said("How the answer moves with the threshold"),
        said(
            "The {period}-year level with its {interval:level} interval, and above each the number of storms. "
            "Only the shape's prior is used. The dashed line is this fit's threshold: it is high enough if "
            "the level has settled there.",
            period=fit.options.period,
            interval=fit.interval,
        ),
        partial(_by_threshold, fit),
    )


def _levels(fit: PeaksFit, figure: FigureBase) -> None:
    storms = fit.prepared
    axes, values = figure.subplots(), np.sort(storms.rows["value"])[::-1] * np.median(fit.prepared.allowance(fit))
    waits = storms.series.years * (len(values) + 0.12) / len(values) / (np.arange(len(values)) + 0.56)
    periods = np.geomspace(waits[-1], 1.3 * max(waits[0], 200, fit.options.period), 60)
    plots.band(axes, periods, annual_maximum(fit, most=1000).from_reduced(np.log(periods)), fit.interval, said("fit"))
    plots.points(axes, waits, values, said("storms"), markersize=2.5)
    axes.set(xscale="log", xlabel=said("mean time between storms (years)"), ylabel=heading(said("peak"), unit_of(fit)))
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.legend(loc="upper left")


def level_on_a_grid(fit: PeaksFit, storms: Storms, count: int = 4000) -> np.ndarray:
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
    law = AnnualMaximum.of_storms(storms.threshold, rate, scales[scale], shapes[shape])
    return np.asarray(law.return_level(fit.options.period) * np.resize(fit.prepared.allowance(fit), count))


def _by_threshold(fit: PeaksFit, figure: FigureBase) -> None:
    own = fit.prepared
    highest = max(np.sort(own.rows["value"])[: max(len(own.rows) - FEWEST_DRAWN, 1)][-1], own.threshold)
    lowest = own.threshold - (0 if fit.options.years else own.excess.mean())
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
    level = said("{period}-year level", period=fit.options.period)
    axes.set(xlabel=heading(said("threshold"), unit_of(fit)), ylabel=heading(level, unit_of(fit)))


def tables(fit: PeaksFit) -> Iterator[Table]:
    storms = fit.prepared
    yield levels_table(fit, fit.options.period)
    largest = pd.DataFrame({"when": storms.dates(), "peak": storms.rows["value"]}).nlargest(LISTED, "peak")
    rates = -storms.as_read(fit, 1000).log_cdf(largest["peak"].to_numpy()).mean(axis=0)
    largest["comes once in (years)"] = [float(f"{1 / rate:.2g}") for rate in rates]
    largest[heading(said("peak"), unit_of(fit))] = largest.pop("peak").map(words.number)
    yield Table(
        said("The largest {count} of {other_count:,} storms", count=len(largest), other_count=len(storms.rows)),
        largest.loc[:, (largest != "").any()],
    )
