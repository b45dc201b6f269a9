"""A repair-timing study in words and tables."""

from __future__ import annotations

import math
from collections.abc import Iterator

import pandas as pd

from bayesinfra.decisions.costs import NEAR, or_never, span
from bayesinfra.decisions.repair.inputs import RepairInputs
from bayesinfra.decisions.repair.plan import Budget, Plan
from bayesinfra.engine.results import Estimate, Table, ranged
from bayesinfra.findings import words


def sentence(inputs: RepairInputs, found: Plan) -> str:
    parts = [
        _advice(inputs, found),
        _doubt(found) if found.uncertain and not found.later else "",
        _limit(inputs, found),
    ]
    if found.budget:
        mean = Estimate("", found.budget.mean, unit=inputs.costs.yearly_unit).phrase(inputs.interval, "mean")
        due = found.budget.outlay[:, 0].mean()
        now = f"{words.with_unit(words.number(due), inputs.costs.currency)} now, then " if due else ""
        years = words.counted(inputs.budget_years, "year")
        parts.append(f"The stock of {found.budget.assets:,.10g} needs {now}on average {mean} over {years}.")
    return " ".join(filter(None, parts))


def _advice(inputs: RepairInputs, found: Plan) -> str:
    choice, policy, level = found.choice, found.policy, inputs.interval
    cost = Estimate("", choice.cost, unit=inputs.costs.yearly_unit).phrase(level, "mean")
    if choice.never:
        tried = f"{'grade, and no ' if found.places('grade') else ''}age up to {found.max_age}"
        lead = "No" if found.later else "Never repair early: no"
        return f"{lead} {tried} beats running to failure, at {cost} for a new asset."
    if policy.rule == "age":
        own = f" ({words.level(level)} interval {span(found.best_age[1], level)})" if found.uncertain else ""
        action = f"Repair at age {policy.age:g}{own}"
    else:
        reach = ", the last before failure" if choice.best == found.places("grade")[-1] else " or worse"
        action = f"Repair when an inspection finds grade {policy.grade}{reach}"
    return (
        f"{action}; {words.percent(found.failing_first.mean())} of assets then fail before their repair. "
        f"For a new asset that costs {cost}, {words.percent(choice.saving.mean() / 100)} less than running to failure."
    )


def _doubt(found: Plan) -> str:
    choice = found.choice
    if found.is_hedge:
        return (
            "It is the cheapest on average while the pace of deterioration is in doubt; knowing the pace would save "
            f"a further {words.percent(choice.regret)}."
        )
    near, chance = f"within {words.percent(NEAR)} of the best", words.percent(choice.probability_near)
    if found.any_age and not choice.never:
        return f"The probability that it costs {near} is {chance}."
    best = words.percent(found.probability_best(choice.best))
    return f"The probability that this is the best policy is {best}, and that it is {near}, {chance}."


def _limit(inputs: RepairInputs, found: Plan) -> str:
    (year, by_draw), level = found.limit_years["new"], inputs.interval
    lead = f"Unrepaired, a new asset's chance of failure passes {words.level(inputs.failure_limit)}"
    if math.isinf(year):
        return f"{lead} only after more than {found.max_age} years."
    own = f" ({words.level(level)} interval {span(by_draw, level)})" if found.uncertain else ""
    return f"{lead} after {or_never(year)} years{own}."


def tables(inputs: RepairInputs, found: Plan) -> Iterator[Table]:
    ranges = f" Ranges are {words.level(inputs.interval)} intervals." if found.uncertain else ""
    yield _policies(inputs, found, ranges)
    yield _limits(inputs, found, ranges)
    if found.budget:
        yield _budget(inputs, found.budget, ranges)


def _policies(inputs: RepairInputs, found: Plan, ranges: str) -> Table:
    level, costs, rows = inputs.interval, inputs.costs, []
    for i in found.shown:
        draws = found.choice.costs[:, i]
        row = {"policy": found.policies[i].name, f"cost, {costs.yearly_unit}": ranged(draws, level, "mean")}
        if costs.discount_rate:
            row["life-cycle cost"] = ranged(draws * found.perpetuity, level, "mean")
        if found.uncertain and found.any_age:
            row[f"probability within {words.percent(NEAR)} of the best"] = words.percent(found.choice.near(i))
        elif found.uncertain:
            row["probability best"] = words.percent(found.probability_best(i))
        rows.append(row | {"": "← least" if i == found.choice.best else ""})
    if "probability best" in rows[0] and (others := found.probability_elsewhere(found.shown)):
        rest = dict.fromkeys(rows[0], "") | {"policy": "other ages", "probability best": words.percent(others)}
        rows.insert(-1, rest)
    note = "Each policy is followed for ever, from a new asset whose own building is left out."
    if costs.discount_rate:
        note += " The life-cycle cost is the present value, and the yearly cost the level sum that is worth the same."
    return Table("Cost of each policy, for one asset", pd.DataFrame(rows), note + ranges)


def _limits(inputs: RepairInputs, found: Plan, ranges: str) -> Table:
    rows = [
        {"from": start if start == "new" else f"grade {start}", "years": or_never(year)}
        | ({"could be": span(by_draw, inputs.interval)} if found.uncertain else {})
        for start, (year, by_draw) in found.limit_years.items()
    ]
    note = "With no repair."
    if any("never" in text for row in rows for text in row.values()):
        note += f" 'Never' is not within {found.max_age} years."
    if len(rows) > 1:
        note += " A grade's row is for an asset that may have been in it for any time already."
    title = f"Years until the chance of failure passes {words.level(inputs.failure_limit)}"
    return Table(title, pd.DataFrame(rows), note + ranges)


def _budget(inputs: RepairInputs, budget: Budget, ranges: str) -> Table:
    width = 5 * math.ceil(inputs.budget_years / 50)
    sums = {"due now": budget.outlay[:, 0]}
    for first in range(1, inputs.budget_years + 1, width):
        last = min(first + width - 1, inputs.budget_years)
        name = f"years {first} to {last}" if last > first else f"year {first}"
        sums[name] = budget.outlay[:, first : last + 1].sum(axis=1)
    total = words.heading("total", inputs.costs.currency)
    rows = [{"when": name, total: ranged(draws, inputs.interval, "mean")} for name, draws in sums.items()]
    note = (
        "Expected outlay; what is spent will scatter about it. It is not discounted and starts from the stock as it "
        f"stands, so it is not the number of assets times the cost of a new one.{ranges}"
    )
    return Table(f"Budget for the stock: {budget.policy.name}", pd.DataFrame(rows), note)
