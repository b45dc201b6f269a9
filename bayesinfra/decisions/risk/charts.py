"""The figures of an annual-risk study."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bayesinfra.decisions.risk.answer import BULK, Answer
from bayesinfra.decisions.risk.events import Levels
from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, bounds
from bayesinfra.findings.text import heading, said, say, sentences

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

MOST_LINES = 8


def charts(found: Answer) -> Iterator[Chart]:
    case = found.case
    bands = say("Bands are {interval:level} intervals.", interval=case.inputs.interval) if case.size > 1 else None
    if found.levels and case.assets.is_many:
        caption = sentences(say("The loss that one event passes once in so many years, on average."), bands)
        yield Chart(said("How large a loss to plan for"), str(caption), partial(_levels, found, found.levels), 2.6)
    if found.is_at_risk:
        caption = say(
            "Weaker events do little damage, and stronger ones are too rare. The dark part holds 80% of the risk."
        )
        yield Chart(said("Which intensities bring the risk"), str(caption), partial(_intensities, found), 2.6)
    caption = sentences(
        say("Left, how often each intensity is passed. Right, a typical asset's chance of the worst state."), bands
    )
    yield Chart(said("The hazard and the fragility"), str(caption), partial(_ingredients, found))


def _intensity_label(found: Answer) -> str:
    return heading(found.case.hazard.measure or said("intensity"), found.case.unit)


def _levels(found: Answer, levels: Levels, figure: FigureBase) -> None:
    axes = figure.subplots()
    size, unit = found.case.assets.currency.for_table(levels.design.max() / 10)
    lower, _, upper = bounds(levels.by_draw / size, found.case.inputs.interval)
    plots.shade(axes, levels.periods, lower, upper)
    axes.plot(levels.periods, levels.design / size, color=plots.FIT)
    plots.points(axes, found.periods, [found.level(each)[0] / size for each in found.periods], None, color=plots.FIT)
    axes.set(xscale="log", xlabel=said("return period, years"), ylabel=heading(said("loss"), unit), ylim=(0, None))
    axes.xaxis.set_major_formatter("{x:,g}")


def _intensities(found: Answer, figure: FigureBase) -> None:
    axes, grid = figure.subplots(), found.case.exposure.grid
    levels, (low, _, high) = np.exp(grid.centres), found.risk.intensities(BULK)
    density = 100 * found.risk.by_intensity / found.risk.by_intensity.sum() / np.diff(np.exp(grid.edges))
    start, end = found.risk.intensities([0.001, 0.98])
    axes.plot(levels, density, color=plots.FIT)
    plots.shade(axes, levels, 0, density)
    axes.fill_between(
        levels, density, where=(low <= levels) & (levels <= high), color=plots.FIT, alpha=0.4, linewidth=0
    )
    label = said("% of the risk per {unit}", unit=found.case.unit or say("unit"))
    axes.set(xlabel=_intensity_label(found), ylabel=label, xlim=(0.8 * start, 1.1 * end), ylim=(0, None))


def _ingredients(found: Answer, figure: FigureBase) -> None:
    case, (left, right) = found.case, figure.subplots(1, 2)
    grid, interval = case.exposure.grid, case.inputs.interval
    start, end = np.log(found.risk.intensities([0.001, 0.99])) if found.is_at_risk else grid.edges[[0, -1]]
    shown = np.flatnonzero((start - 0.2 <= grid.edges) & (grid.edges <= end + 0.2))[::2]
    rates = case.exposure.rates[:MOST_LINES][..., shown]
    for i, (site, draws) in enumerate(zip(case.sites, rates, strict=False)):
        plots.mean_band(left, np.exp(grid.edges[shown]), draws, interval, case.hazard.sites[site], plots.colour(i))
    means = rates.mean(axis=1)
    top = means.max() or 1.0
    left.set(yscale="log", ylim=(max(means.min(), top * 1e-7) / 2, 2 * top))
    left.set(xlabel=_intensity_label(found), ylabel=said("times a year"))
    for i, name in enumerate(case.group_names[:MOST_LINES]):
        felt = grid.edges[shown] + np.median(case.exposure.shift[case.members[i]])
        plots.mean_band(
            right, np.exp(grid.edges[shown]), case.curves.exceedance(i, felt)[-1], interval, name, plots.colour(i)
        )
    right.set(xlabel=_intensity_label(found), ylabel=said("chance"), ylim=(0, 1))
    for axes, count in ((left, len(case.sites)), (right, len(case.groups))):
        if count > 1:
            axes.legend()
