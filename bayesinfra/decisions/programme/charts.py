"""The figures of a repair-programme study."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bayesinfra.decisions.money import Currency
from bayesinfra.decisions.programme.budgets import CONFIDENCE, assured
from bayesinfra.decisions.programme.inputs import ProgrammeInputs
from bayesinfra.decisions.programme.plan import Plan
from bayesinfra.decisions.programme.policies import NAMES
from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart
from bayesinfra.findings.text import heading, said

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

COLOURS = {"none": plots.REFERENCE, "corrective": plots.colour(1), "preventive": plots.colour(2), "best": plots.FIT}


def charts(inputs: ProgrammeInputs, found: Plan) -> Iterator[Chart]:
    interval = inputs.interval
    caption = said("Means, with the {interval:level} interval of the best programme.", interval=interval)
    yield Chart(said("Share in poor grades"), caption, partial(_poor, inputs, found), height=2.6)
    caption = said(
        "The highest share in poor grades from year {year} on, under the {policy} policy with each level budget.",
        year=found.limit.from_year,
        policy=NAMES[found.least.policy],
    )
    yield Chart(said("Condition against budget"), caption, partial(_against_budget, inputs, found))
    caption = said("Means with {interval:level} intervals, not discounted.", interval=interval)
    yield Chart(said("Spending and backlog"), caption, partial(_money, inputs, found))
    caption = said("Numbers of assets: means with {interval:level} intervals.", interval=interval)
    yield Chart(said("The stock by grade"), caption, partial(_stock, inputs, found), plots.panel_height(4, 2, 2.0))


def _poor(inputs: ProgrammeInputs, found: Plan, figure: FigureBase) -> None:
    axes, years, limit = figure.subplots(), np.arange(inputs.horizon + 1), found.limit
    for name, each in found.futures.items():
        if name == "best":
            plots.mean_band(axes, years, 100 * each.poor_share, inputs.interval, str(NAMES[name]), COLOURS[name])
        else:
            style = ":" if name == "preventive" else "-"  # on a tight budget it lies on the corrective line
            axes.plot(years, 100 * each.poor_share.mean(axis=0), style, color=COLOURS[name], label=str(NAMES[name]))
    axes.hlines(
        100 * limit.share, limit.from_year, inputs.horizon, plots.RECORDS, "dashed", label=said("limit"), linewidth=0.9
    )
    axes.set(xlabel=said("years from now"), ylabel=said("in poor grades (%)"), xlim=(0, inputs.horizon), ylim=(0, None))
    figure.legend(loc="outside right center")


def _against_budget(inputs: ProgrammeInputs, found: Plan, figure: FigureBase) -> None:
    axes, curve, (scale, unit) = figure.subplots(), found.least.curve, Currency.of(inputs).for_table(inputs.budget)
    budgets = np.array(list(curve)) / scale
    label = said("not passed, with {confidence:level} confidence", confidence=CONFIDENCE)
    axes.plot(budgets, [100 * assured(each) for each in curve.values()], ".-", color=plots.FIT, label=label)
    axes.plot(budgets, [100 * each.mean() for each in curve.values()], color=plots.colour(5), label=said("mean"))
    axes.axhline(100 * found.limit.share, color=plots.RECORDS, linestyle="--", linewidth=0.9, label=said("limit"))
    axes.axvline(inputs.budget / scale, color=plots.REFERENCE, linestyle=":", label=said("your budget"))
    if np.isfinite(least := found.least.budget):
        plots.points(
            axes, least / scale, 100 * found.limit.share, said("least budget"), color=plots.colour(1), markersize=7
        )
    axes.set(xlabel=heading(said("yearly budget"), unit), ylabel=said("in poor grades (%)"))
    axes.set(xlim=(0, None), ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=3)


def _money(inputs: ProgrammeInputs, found: Plan, figure: FigureBase) -> None:
    (spending, backlog), (scale, unit) = figure.subplots(1, 2), Currency.of(inputs).for_table(inputs.budget)
    years = np.arange(inputs.horizon + 1)
    for name, each in found.futures.items():
        plots.mean_band(spending, years[1:], each.spending / scale, inputs.interval, str(NAMES[name]), COLOURS[name])
        plots.mean_band(backlog, years, each.backlog / scale, inputs.interval, None, COLOURS[name])
    for axes, name in ((spending, said("spending")), (backlog, said("backlog"))):
        axes.set(xlabel=said("years from now"), ylabel=heading(name, unit), ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=len(found.futures))


def _stock(inputs: ProgrammeInputs, found: Plan, figure: FigureBase) -> None:
    panels, years = plots.panels(figure, len(found.futures), 2, sharex=True, sharey=True), np.arange(inputs.horizon + 1)
    for axes, (name, each) in zip(panels, found.futures.items(), strict=True):
        for place, grade in enumerate(found.problem.repairs.grades):
            label = said("grade {grade}", grade=grade) if axes is panels[0] else None
            plots.mean_band(axes, years, each.stock[:, :, place], inputs.interval, label, plots.colour(place))
        axes.set(title=str(NAMES[name]), xlabel=said("years from now"), ylabel=said("assets"))
        axes.label_outer()
    figure.legend(loc="outside right center")
