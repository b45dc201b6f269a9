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
from bayesinfra.findings import words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase


def charts(cases: Sequence[Case], interval: float, unit: str) -> Iterator[Chart]:
    height = plots.panel_height(len({case.treatment for case in cases}))
    bands = f"Lines are posterior means and bands {words.level(interval)} intervals."
    marks = "A dot marks the least cost, and a dashed line the cost of running to failure."
    yield Chart(
        "Chance of breaking by age",
        f"In each year, for a pole that has stood so far and is never inspected. {bands}",
        partial(_hazard, cases, interval),
        height,
    )
    yield Chart("Cost by replacement age", f"{marks} {bands}", partial(_costs, cases, interval, unit, False), height)
    if cases[0].depth:
        caption = f"A pole goes when an inspection finds decay deeper than this; inspections are in the cost. {marks}"
        yield Chart(
            "Cost by depth of decay at replacement", caption, partial(_costs, cases, interval, unit, True), height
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
    for axes, case, colour in _panels(figure, cases, "age, years", "chance of breaking in the year"):
        plots.mean_band(axes, case.ages, case.hazard, interval, case.group, colour)
        axes.set(yscale="log", ylim=(floor / 2, min(3 * max(top, floor), 1)))


def _costs(cases: Sequence[Case], interval: float, unit: str, by_depth: bool, figure: FigureBase) -> None:
    choices = [case.depth if by_depth and case.depth else case.age for case in cases]
    top = max(max(1.3 * each.costs[:, -1].mean(), 2 * each.cost.mean()) for each in choices)
    x = "depth at which to replace, mm" if by_depth else "replacement age, years"
    for axes, case, colour in _panels(figure, cases, x, f"cost of one pole, {unit}"):
        choice, places = (case.depth, case.depths) if by_depth and case.depth else (case.age, case.ages)
        best = None if choice.never else choice.best
        cost_curve(axes, np.asarray(places), choice.costs, best, interval, case.group, colour)
        axes.set_ylim(0, top)
