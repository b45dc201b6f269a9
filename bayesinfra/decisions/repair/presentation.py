"""A repair-timing study in words and tables."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesinfra.decisions.costs import NEAR, or_never, span
from bayesinfra.decisions.money import Currency
from bayesinfra.decisions.repair.inputs import RepairInputs
from bayesinfra.decisions.repair.plan import Budget, Plan
from bayesinfra.engine.results import Share, Table, ranged
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import Text, said, say, say_n, sentences


def sentence(inputs: RepairInputs, found: Plan) -> Text:
    choice = found.choice
    cost = _yearly(inputs, choice.cost)
    if not choice.never:
        return say(
            "{action}: that costs {cost} for a new asset, {saving:percent} less than running to failure.",
            action=_action(inputs, found),
            cost=cost,
            saving=choice.saving.mean() / 100,
        )
    tried = say("no age up to {max_age}", max_age=found.max_age)
    if found.places("grade"):
        tried = say("no grade, and no age up to {max_age}", max_age=found.max_age)
    if found.later:
        return say("{tried:opening} beats running to failure, at {cost} for a new asset.", tried=tried, cost=cost)
    return say(
        "Never repair early: {tried} beats running to failure, at {cost} for a new asset.",
        tried=tried,
        cost=cost,
        never=True,
    )


def detail(found: Plan) -> Text | None:
    if found.choice.never:
        return None
    return say("Then {failing:percent} of assets fail before their repair.", failing=found.failing_first.mean())


def remarks(inputs: RepairInputs, found: Plan) -> Iterator[Finding]:
    """The answers that the headline has no room for."""
    if found.budget:
        yield note("budget", _needs(inputs, found.budget))
    if found.uncertain and not found.later and not found.is_hedge:
        yield note("probability_best", _doubt(found))
    yield note("limit_year", _limit(inputs, found))


def _yearly(inputs: RepairInputs, draws: np.ndarray) -> Text:
    return Currency.of(inputs).a_year(draws, inputs.interval)


def _with_interval(inputs: RepairInputs, found: Plan, value: Text, by_draw: np.ndarray) -> Text:
    if not found.uncertain:
        return value
    possible = span(by_draw, inputs.interval)
    return say("{value} ({interval:level} interval {span})", value=value, interval=inputs.interval, span=possible)


def _action(inputs: RepairInputs, found: Plan) -> Text:
    policy = found.policy
    if policy.rule == "age":
        return _with_interval(inputs, found, say("Repair at age {age:g}", age=policy.age), found.best_age[1])
    if found.choice.best == found.places("grade")[-1]:
        return say("Repair when an inspection finds grade {grade}, the last before failure", grade=policy.grade)
    return say("Repair when an inspection finds grade {grade} or worse", grade=policy.grade)


def _needs(inputs: RepairInputs, budget: Budget) -> Text:
    due = budget.outlay[:, 0].mean()
    years = say_n("{count} year", "{count} years", inputs.budget_years)
    values = {"assets": budget.assets, "mean": _yearly(inputs, budget.mean), "years": years}
    if not due:
        return say("The stock of {assets:,.10g} needs on average {mean} over {years}.", **values)
    now = Currency.of(inputs).show(due)
    return say("The stock of {assets:,.10g} needs {now} now, then on average {mean} over {years}.", now=now, **values)


def _doubt(found: Plan) -> Text:
    choice = found.choice
    values = {"near": NEAR, "chance": choice.probability_near}
    if found.any_age and not choice.never:
        return say("The probability that it costs within {near:percent} of the best is {chance:percent}.", **values)
    return say(
        "The probability that this is the best policy is {best:percent}, and that it is within {near:percent} of "
        "the best, {chance:percent}.",
        best=found.probability_best(choice.best),
        **values,
    )


def _limit(inputs: RepairInputs, found: Plan) -> Text:
    year, by_draw = found.limit_years["new"]
    when = say("only after more than {max_age} years", max_age=found.max_age)
    if math.isfinite(year):
        when = _with_interval(inputs, found, say("after {year} years", year=or_never(year)), by_draw)
    return say(
        "Unrepaired, a new asset's chance of failure passes {limit:level} {when}.",
        limit=inputs.failure_limit,
        when=when,
    )


def tables(inputs: RepairInputs, found: Plan) -> Iterator[Table]:
    ranges = say("Ranges are {interval:level} intervals.", interval=inputs.interval) if found.uncertain else None
    yield _policies(inputs, found, ranges)
    yield _limits(inputs, found, ranges)
    if found.budget:
        yield _budget(inputs, found.budget, ranges)


def _policies(inputs: RepairInputs, found: Plan, ranges: Text | None) -> Table:
    level, discounted, rows = inputs.interval, bool(inputs.costs.discount_rate), []
    policy, best = said("policy"), said("probability best")
    cost = said("cost, {unit}", unit=Currency.of(inputs).yearly)
    for i in found.shown:
        draws = found.choice.costs[:, i]
        row = {policy: str(found.policies[i].phrase), cost: ranged(draws, level, "mean")}
        if discounted:
            row[said("life-cycle cost")] = ranged(draws * found.perpetuity, level, "mean")
        if found.uncertain and found.any_age:
            row[said("probability within {near:percent} of the best", near=NEAR)] = Share(found.choice.near(i))
        elif found.uncertain:
            row[best] = Share(found.probability_best(i))
        rows.append(row | {"": said("← least") if i == found.choice.best else ""})
    if best in rows[0] and (others := found.probability_elsewhere(found.shown)):
        rows.insert(-1, dict.fromkeys(rows[0], "") | {policy: said("other ages"), best: Share(others)})
    present = say("The life-cycle cost is the present value, and the yearly cost the level sum that is worth the same.")
    beneath = sentences(
        say("Each policy is followed for ever, from a new asset whose own building is left out."),
        present if discounted else None,
        ranges,
    )
    return Table(said("Cost of each policy, for one asset"), pd.DataFrame(rows), str(beneath))


def _limits(inputs: RepairInputs, found: Plan, ranges: Text | None) -> Table:
    rows = []
    for start, (year, by_draw) in found.limit_years.items():
        origin = said("new") if start == "new" else said("grade {grade}", grade=start)
        row = {said("from"): origin, said("years"): str(or_never(year))}
        rows.append(row | ({said("could be"): str(span(by_draw, inputs.interval))} if found.uncertain else {}))
    never = any(np.isinf([year, *by_draw]).any() for year, by_draw in found.limit_years.values())
    beneath = sentences(
        say("With no repair."),
        say("'Never' is not within {max_age} years.", max_age=found.max_age) if never else None,
        say("A grade's row is for an asset that may have been in it for any time already.") if len(rows) > 1 else None,
        ranges,
    )
    title = said("Years until the chance of failure passes {limit:level}", limit=inputs.failure_limit)
    return Table(title, pd.DataFrame(rows), str(beneath))


def _budget(inputs: RepairInputs, budget: Budget, ranges: Text | None) -> Table:
    width = 5 * math.ceil(inputs.budget_years / 50)
    sums = {said("due now"): budget.outlay[:, 0]}
    for first in range(1, inputs.budget_years + 1, width):
        last = min(first + width - 1, inputs.budget_years)
        name = say_n("year {first}", "years {first} to {last}", last - first + 1, first=first, last=last)
        sums[str(name)] = budget.outlay[:, first : last + 1].sum(axis=1)
    total = Currency.of(inputs).heading(said("total"))
    rows = [{said("when"): name, total: ranged(draws, inputs.interval, "mean")} for name, draws in sums.items()]
    beneath = say(
        "Expected outlay; what is spent will scatter about it. It is not discounted and starts from the stock as it "
        "stands, so it is not the number of assets times the cost of a new one."
    )
    title = said("Budget for the stock: {policy}", policy=budget.policy.phrase)
    return Table(title, pd.DataFrame(rows), str(sentences(beneath, ranges)))
