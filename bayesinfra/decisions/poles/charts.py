"""The figures of a pole-replacement study: a panel a treatment, a colour a wind group."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bayesinfra.decisions.charts import cost_curve
from bayesinfra.decisions.poles.cases import Case
from bayesinfra.deterioration.populations import UNGROUPED
from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart
from bayesinfra.findings.text import said, say, sentences

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase


def charts(cases: Sequence[Case], interval: float, unit: str) -> Iterator[Chart]:
    height = plots.panel_height(len({case.treatment for case in cases}))
    bands = say("Lines are posterior means and bands {interval:level} intervals.", interval=interval)
    marks = say("A dot marks the least cost, and a dashed line the cost of running to failure.")
    caption = sentences(say("In each year, for a pole that has stood so far and is never inspected."), bands)
    yield Chart(said("Chance of breaking by age"), str(caption), partial(_hazard, cases, interval), height)
    costs = partial(_costs, cases, interval, unit)
    yield Chart(said("Cost by replacement age"), str(sentences(marks, bands)), partial(costs, False), height)
    if cases[0].depth:
        rule = say("A pole goes when an inspection finds decay deeper than this; inspections are in the cost.")
        yield Chart(
            said("Cost by depth of decay at replacement"), str(sentences(rule, marks)), partial(costs, True), height
        )


def _panels(figure: FigureBase, cases: Sequence[Case], x: str, y: str) -> Iterator[tuple[Axes, Case, str]]:
    treatments, groups = (
        list(dict.fromkeys(each)) for each in zip(*((c.treatment, c.group) for c in cases), strict=True)
    )
    panels = plots.panels(figure, len(treatments), sharey=True)
    for case in cases:
        axes = panels[treatments.index(case.treatment)]
        axes.set(title="" if treatments == [UNGROUPED] else case.treatment, xlabel=x)
        yield axes, case, plots.colour(groups.index(case.group))
    for axes in panels[::3]:
        axes.set_ylabel(y)
    if len(groups) > 1:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=min(len(groups), 5))


def _hazard(cases: Sequence[Case], interval: float, figure: FigureBase) -> None:
    top = max(case.hazard.mean(axis=0).max() for case in cases)
    floor = max(min(case.hazard.mean(axis=0).min() for case in cases), top * 1e-6, 1e-300)
    for axes, case, colour in _panels(figure, cases, said("age, years"), said("chance of breaking in the year")):
        plots.mean_band(axes, case.ages, case.hazard, interval, case.group, colour)
        axes.set(yscale="log", ylim=(floor / 2, min(3 * max(top, floor), 1)))


def _costs(cases: Sequence[Case], interval: float, unit: str, by_depth: bool, figure: FigureBase) -> None:
    choices = [case.depth if by_depth and case.depth else case.age for case in cases]
    top = max(max(1.3 * each.costs[:, -1].mean(), 2 * each.cost.mean()) for each in choices)
    x = said("depth at which to replace, mm") if by_depth else said("replacement age, years")
    for axes, case, colour in _panels(figure, cases, x, said("cost of one pole, {unit}", unit=unit)):
        choice, places = (case.depth, case.depths) if by_depth and case.depth else (case.age, case.ages)
        best = None if choice.never else choice.best
        cost_curve(axes, np.asarray(places), choice.costs, best, interval, case.group, colour)
        axes.set_ylim(0, top)
