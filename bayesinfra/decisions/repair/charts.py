"""The figures of a repair-timing study."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bayesinfra.decisions.charts import cost_curve, mean_whiskers
from bayesinfra.decisions.money import Currency
from bayesinfra.decisions.repair.inputs import RepairInputs
from bayesinfra.decisions.repair.plan import Budget, Plan
from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, bounds
from bayesinfra.findings.text import Text, said, say, sentences

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


def charts(inputs: RepairInputs, found: Plan) -> Iterator[Chart]:
    doubt = say("Posterior means, with {interval:level} intervals.", interval=inputs.interval)

    def caption(first: Text) -> str:
        return str(sentences(first, doubt if found.uncertain else None))

    marks = say("The dashed line is the cost of running to failure, and the ring marks the least.")
    yield Chart(said("Cost of each policy"), caption(marks), partial(_costs, inputs, found))
    limit = say("The dashed line is the limit of {limit:level}.", limit=inputs.failure_limit)
    yield Chart(said("Chance of failure without repair"), caption(limit), partial(_failure, inputs, found))
    if budget := found.budget:
        outlay = say(
            "Expected outlay to {policy}, not discounted. Year 0 is what is due now.", policy=budget.policy.phrase
        )
        yield Chart(said("Yearly budget for the stock"), caption(outlay), partial(_budget, inputs, budget))


def _costs(inputs: RepairInputs, found: Plan, figure: FigureBase) -> None:
    costs, ages, grades = found.choice.costs, found.places("age"), found.places("grade")
    panels = figure.subplots(
        1, 2 if grades else 1, sharey=True, squeeze=False, width_ratios=[2, 1][: 1 + bool(grades)]
    )[0]
    years = np.array([found.policies[i].age for i in ages])
    cost_curve(panels[0], years, costs[:, [*ages, -1]], None, inputs.interval)
    # Past the age by which nearly all have failed, the curve only repeats the dashed line.
    reach = found.years[np.sum(found.failed["new"].mean(axis=0)[:-1] < 0.999)]
    panels[0].set_xlim(0, max(reach, 1.1 * found.policy.age if found.policy.rule == "age" else 0))
    top = 1.5 * max(bounds(costs[:, -1], inputs.interval)[2], *costs.mean(axis=0)[grades], 0)
    panels[0].set(xlabel=said("repair at age, years"), ylabel=Currency.of(inputs).yearly, ylim=(0, top))
    if grades:
        mean_whiskers(panels[1], np.arange(len(grades)), costs[:, grades], inputs.interval)
        panels[1].axhline(costs[:, -1].mean(), color=plots.FIT, linestyle="--", linewidth=0.9)
        panels[1].set_xticks(range(len(grades)), [found.policies[i].grade for i in grades])
        panels[1].set(xlabel=said("repair at grade"), xlim=(-0.6, len(grades) - 0.4))
    if not found.choice.never:
        axes, x = (panels[0], found.policy.age) if found.policy.rule == "age" else (panels[1], found.choice.best)
        axes.plot(x, found.choice.cost.mean(), "o", markersize=11, markerfacecolor="none", color=plots.colour(1))


def _failure(inputs: RepairInputs, found: Plan, figure: FigureBase) -> None:
    axes = figure.subplots()
    shown = slice(int(np.sum(found.failed["new"].mean(axis=0) < max(0.98, inputs.failure_limit))) + 2)
    for i, (start, draws) in enumerate(found.failed.items()):
        label = said("from new") if start == "new" else said("from grade {grade}", grade=start)
        plots.mean_band(axes, found.years[shown], draws[:, shown], inputs.interval, label, plots.colour(i))
    axes.axhline(inputs.failure_limit, color=plots.REFERENCE, linestyle="--")
    axes.set(xlabel=said("years"), ylabel=said("chance of failure by then"), ylim=(0, 1), xlim=(0, None))
    if len(found.failed) > 1:
        figure.legend(loc="outside lower center", ncols=min(len(found.failed), 5))


def _budget(inputs: RepairInputs, budget: Budget, figure: FigureBase) -> None:
    axes, years = figure.subplots(), np.arange(budget.outlay.shape[1])
    lower, _, upper = bounds(budget.outlay, inputs.interval)
    axes.bar(years, budget.outlay.mean(axis=0), color=plots.FIT, alpha=0.6)
    axes.vlines(years, lower, upper, color=plots.RECORDS, linewidth=0.8)
    axes.axhline(budget.mean.mean(), color=plots.colour(1), linestyle="--", label=said("mean after year 0"))
    axes.set(xlabel=said("years from now"), ylabel=Currency.of(inputs).heading(said("outlay")))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98))
