"""The repair-timing study: its numbers, its sentence and its warnings."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from bayesinfra.core import words
from bayesinfra.core.fit import Fit
from bayesinfra.core.results import Estimate, Table, ranged
from bayesinfra.decisions.costs import NEAR, NEGLIGIBLE, or_never, span
from bayesinfra.decisions.repair.assets import asset_of
from bayesinfra.decisions.repair.charts import charts
from bayesinfra.decisions.repair.inputs import RepairInputs
from bayesinfra.decisions.repair.plan import Plan, plan
from bayesinfra.decisions.study import Findings, Study
from bayesinfra.records.errors import Note

MOST_AGES = 8
"""Repair ages that the table shows, beside the best."""
HEDGE = 0.5
"""A policy less likely than this to be near the best is called a hedge."""


class RepairTiming(Study):
    name = "repair-timing"
    title = "When to repair"
    source = "Renewal theory on the deterioration model; the aim that Tsujioka, Yokota, Sekine and Inada state"
    Inputs = RepairInputs
    takes: ClassVar = {"deterioration": ("markov", "lifetime")}

    def run(self, inputs: RepairInputs, fits: Mapping[str, Fit], rng: np.random.Generator) -> Findings:
        asset = asset_of(inputs, fits.get("deterioration"))
        found = plan(inputs, asset)
        return Findings(
            sentence=_sentence(inputs, found),
            estimates=list(_estimates(inputs, found)),
            tables=list(_tables(inputs, found)),
            charts=list(charts(inputs, found)),
            assumptions=[*asset.assumptions, *_assumptions(inputs)],
            notes=[*asset.notes, *_notes(inputs, found, asset.followed)],
        )


def _shown(found: Plan) -> list[int]:
    """Every grade, the best age among a few round ones, and running to failure."""
    ages = found.places("age")
    best = found.policies[ages[int(found.choice.costs[:, ages].mean(axis=0).argmin())]].age if ages else 0
    reach = max((found.policies[i].age for i in ages if found.policies[i].age <= 2 * best), default=0)
    for step in (0.5, 1, 2, 5, 10, 20, 25, 50, 100, 200):
        round_ages = [i for i in ages if found.policies[i].age % step == 0 and found.policies[i].age <= reach]
        if len(round_ages) <= MOST_AGES:
            break
    near = [i for i in ages if found.policies[i].age == best]
    return sorted({*found.places("grade"), *round_ages, *near, found.choice.best, len(found.policies) - 1})


def _estimates(inputs: RepairInputs, found: Plan) -> Iterator[Estimate]:
    """An age of null means never to repair early, or never to pass the limit within `max_age`."""
    choice, costs = found.choice, inputs.costs
    best = {"policy": found.policy.name}
    yield Estimate("least_yearly_cost", choice.cost, best, costs.yearly_unit)
    yield Estimate("saving", choice.saving, best, "%")
    yield Estimate("probability_near_best", choice.probability_near, best)
    yield Estimate("value_of_knowing", 100 * choice.regret, best, "%")
    yield Estimate("replacement_age", found.best_age[0], unit="years")
    yield Estimate("replacement_age_by_draw", found.best_age[1], unit="years")
    for start, (year, by_draw) in found.limit_years.items():
        origin = {"start": start, "limit": inputs.failure_limit}
        yield Estimate("limit_year", year, origin, "years")
        yield Estimate("limit_year_by_draw", by_draw, origin, "years")
    shown = {i: {"policy": found.policies[i].name} for i in _shown(found)}
    yield from (Estimate("probability_best", found.probability_best(i), at) for i, at in shown.items())
    yield from (Estimate("yearly_cost", choice.costs[:, i], at, costs.yearly_unit) for i, at in shown.items())
    if costs.discount_rate:
        for i, at in shown.items():
            yield Estimate("life_cycle_cost", choice.costs[:, i] * found.perpetuity, at, costs.currency)
    if found.budget:
        at, outlay = {"policy": found.budget.policy.name}, found.budget.outlay
        yield Estimate("mean_budget", found.budget.mean, at, costs.yearly_unit)
        yield from (
            Estimate("budget", draws, {**at, "year": year}, costs.currency) for year, draws in enumerate(outlay.T)
        )


def _sentence(inputs: RepairInputs, found: Plan) -> str:
    choice, policy, level = found.choice, found.policy, inputs.interval
    uncertain = len(choice.cost) > 1
    cost = Estimate("", choice.cost, unit=inputs.costs.yearly_unit).phrase(level, "mean")
    if choice.never:
        text = f"Never repair early: no {'grade, and no ' if found.places('grade') else ''}age up to {found.max_age}"
        text += f" beats running to failure, at {cost} for each asset."
    else:
        last = policy.rule == "grade" and choice.best == found.places("grade")[-1]
        reach = ", the last before failure" if last else " or worse"
        action = f"Repair when an inspection finds grade {policy.grade}{reach}"
        if policy.rule == "age":
            own = f" ({words.level(level)} interval {span(found.best_age[1], level)})" if uncertain else ""
            action = f"Repair at age {policy.age:g}{own}"
        saving = words.percent(choice.saving.mean() / 100)
        text = f"{action}. That costs {cost} for each asset, {saving} less than running to failure."
    if uncertain and choice.probability_near < HEDGE:
        text += (
            " It is the cheapest on average while the pace of deterioration is in doubt; knowing the pace would save "
            f"a further {words.percent(choice.regret)}."
        )
    elif uncertain:
        text += (
            f" The probability that this is the best policy is {words.percent(found.probability_best(choice.best))}, "
            f"and that it is within {words.percent(NEAR)} of the best, {words.percent(choice.probability_near)}."
        )
    year, by_draw = found.limit_years["new"]
    text += f" Unrepaired, a new asset's chance of failure passes {words.level(inputs.failure_limit)} "
    if math.isinf(year):
        text += f"only after more than {found.max_age} years."
    else:
        text += f"after {or_never(year)} years" + (
            f" ({words.level(level)} interval {span(by_draw, level)})." if uncertain else "."
        )
    if found.budget:
        mean = Estimate("", found.budget.mean, unit=inputs.costs.yearly_unit).phrase(level, "mean")
        due = found.budget.outlay[:, 0].mean()
        now = f"{words.with_unit(words.number(due), inputs.costs.currency)} now, then " if due else ""
        years = words.counted(inputs.budget_years, "year")
        text += f" The stock of {found.budget.assets:,.10g} needs {now}{mean} over {years}."
    return text


def _tables(inputs: RepairInputs, found: Plan) -> Iterator[Table]:
    level, costs = inputs.interval, inputs.costs
    uncertain = len(found.choice.cost) > 1
    ranges = f" Ranges are {words.level(level)} intervals." if uncertain else ""
    rows = []
    for i in _shown(found):
        draws = found.choice.costs[:, i]
        row = {"policy": found.policies[i].name, f"cost, {costs.yearly_unit}": ranged(draws, level, "mean")}
        if costs.discount_rate:
            row["life-cycle cost"] = ranged(draws * found.perpetuity, level, "mean")
        if uncertain:
            row["probability best"] = words.percent(found.probability_best(i))
        rows.append(row | {"": "← least" if i == found.choice.best else ""})
    if uncertain and (others := found.probability_elsewhere(_shown(found))):
        rest = dict.fromkeys(rows[0], "") | {"policy": "other ages", "probability best": words.percent(others)}
        rows.insert(-1, rest)
    note = (
        f"The life-cycle cost is the present value of all that follows a new asset, its own building left out.{ranges}"
    )
    yield Table("Cost of each policy, for one asset", pd.DataFrame(rows), note)

    rows = [
        {"from": start if start == "new" else f"grade {start}", "years": or_never(year)}
        | ({"could be": span(by_draw, level)} if uncertain else {})
        for start, (year, by_draw) in found.limit_years.items()
    ]
    title = f"Years until the chance of failure passes {words.level(inputs.failure_limit)}"
    yield Table(title, pd.DataFrame(rows), f"With no repair; 'never' is not within {found.max_age} years.{ranges}")

    if found.budget:
        outlay, width = found.budget.outlay, 5 * math.ceil(inputs.budget_years / 50)
        spans = {"due now": outlay[:, 0]}
        for first in range(1, inputs.budget_years + 1, width):
            last = min(first + width - 1, inputs.budget_years)
            spans[f"years {first} to {last}, each"] = outlay[:, first : last + 1].mean(axis=1)
        rows = [
            {"when": name, costs.currency or "outlay": ranged(draws, level, "mean")} for name, draws in spans.items()
        ]
        note = f"Expected outlay, not discounted; what is spent in any one year will scatter about it.{ranges}"
        yield Table(f"Budget for the stock: {found.budget.policy.name}", pd.DataFrame(rows), note)


def _notes(inputs: RepairInputs, found: Plan, followed: float) -> Iterator[Note]:
    policy, ages = found.policy, found.places("age")
    if policy.rule == "age" and found.choice.best == ages[-1]:
        yield Note("search_limit", f"The cost still falls at age {policy.age:g}, the oldest tried. Raise 'max_age'.")
    if found.choice.probability_near < HEDGE:
        yield Note(
            "hedge",
            "This policy is a hedge: it is the cheapest on average over what the fit leaves open. Were the pace of "
            f"deterioration known, another would probably be better, and would save "
            f"{words.percent(found.choice.regret)} on average. That is the most that further records are worth.",
            warning=False,
        )
    quoted = [age for age in (policy.age, found.limit_years["new"][0]) if math.isfinite(age)]
    if max(quoted, default=0) > followed:
        yield Note(
            "extrapolation",
            f"No asset in the records was followed for more than {followed:.3g} years, and the answer reaches "
            f"{max(quoted):.3g}. Beyond the records it rests on the form of the model.",
        )
    if policy.age > found.limit_years["new"][0] and policy.rule != "grade":
        yield Note(
            "limit_passed",
            f"The cheapest policy lets the chance of failure pass {words.level(inputs.failure_limit)}. If that limit "
            f"binds, repair by age {found.limit_years['new'][0]:.3g} instead.",
            warning=False,
        )
    if found.budget and found.budget.policy != policy:
        message = f"The stock's ages are not given, so its budget is to {found.budget.policy.name}, the next best."
        yield Note("budget_policy", message, warning=False)
    if not found.budget:
        yield Note(
            "no_stock", "For a yearly budget, give the assets in a [stock] table, by grades or by ages.", warning=False
        )


def _assumptions(inputs: RepairInputs) -> Iterator[str]:
    yield "Repair, or rebuilding after a failure, makes the asset as good as new. A failure is seen without inspection."
    if inputs.inspection:
        who = "Every policy pays" if inputs.inspection.routine else "Only the policies by grade pay"
        yield f"Repairs are ordered at inspections, which make no errors and restart with each renewal. {who} for them."
    yield "Costs are real and do not change. The same policy holds for ever."
    yield f"A saving below {words.percent(NEGLIGIBLE)} of the cost of running to failure counts as none."
