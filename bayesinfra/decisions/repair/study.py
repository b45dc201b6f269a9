"""The repair-timing study: its numbers, warnings and assumptions."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np

from bayesinfra.decisions.costs import NO_SAVING
from bayesinfra.decisions.money import Currency
from bayesinfra.decisions.repair import presentation
from bayesinfra.decisions.repair.assets import asset_of
from bayesinfra.decisions.repair.charts import charts
from bayesinfra.decisions.repair.inputs import RepairInputs
from bayesinfra.decisions.repair.plan import Plan, plan
from bayesinfra.decisions.study import Findings, Study
from bayesinfra.engine.results import Estimate
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import Text, say, sentences
from bayesinfra.store.fit import Fit


class RepairTiming(Study):
    name = "repair-timing"
    title = say("When to repair")
    source = say("Renewal theory on the deterioration model; the aim that Tsujioka, Yokota, Sekine and Inada state")
    Inputs = RepairInputs
    takes: ClassVar = {"deterioration": ("markov", "lifetime")}

    def run(self, inputs: RepairInputs, fits: Mapping[str, Fit], rng: np.random.Generator) -> Findings:
        fit = fits.get("deterioration")
        asset = asset_of(inputs, fit)
        unlimited = asset_of(inputs.model_copy(update={"max_age": None}), fit) if inputs.max_age else asset
        found = plan(inputs, asset, unlimited)
        return Findings(
            sentence=presentation.sentence(inputs, found),
            detail=presentation.detail(found),
            estimates=list(_estimates(inputs, found)),
            tables=list(presentation.tables(inputs, found)),
            charts=list(charts(inputs, found)),
            assumptions=list(map(str, [*asset.assumptions, *_assumptions(inputs)])),
            notes=[
                *presentation.remarks(inputs, found),
                *asset.notes,
                *_warnings(found, asset.followed),
                *_notes(inputs, found),
            ],
        )


def _estimates(inputs: RepairInputs, found: Plan) -> Iterator[Estimate]:
    """An age of null means never to repair early, or never to pass the limit within `max_age`."""
    choice, currency = found.choice, Currency.of(inputs)
    best = {"policy": found.policy.name}
    yield Estimate("least_yearly_cost", choice.cost, best, currency.yearly)
    yield Estimate("saving", choice.saving, best, "%")
    yield Estimate("probability_near_best", choice.probability_near, best)
    yield Estimate("value_of_knowing", 100 * choice.regret, best, "%")
    yield Estimate("failure_before_repair", found.failing_first, best)
    yield Estimate("replacement_age", found.best_age[0], unit="years")
    yield Estimate("replacement_age_by_draw", found.best_age[1], unit="years")
    for start, (year, by_draw) in found.limit_years.items():
        origin = {"start": start, "limit": inputs.failure_limit}
        yield Estimate("limit_year", year, origin, "years")
        yield Estimate("limit_year_by_draw", by_draw, origin, "years")
    shown = {i: {"policy": found.policies[i].name} for i in found.shown}
    yield from (Estimate("probability_best", found.probability_best(i), at) for i, at in shown.items())
    yield from (Estimate("yearly_cost", choice.costs[:, i], at, currency.yearly) for i, at in shown.items())
    if inputs.costs.discount_rate:
        for i, at in shown.items():
            yield Estimate("life_cycle_cost", choice.costs[:, i] * found.perpetuity, at, currency.label)
    if found.budget:
        at, outlay = {"policy": found.budget.policy.name}, found.budget.outlay
        yield Estimate("mean_budget", found.budget.mean, at, currency.yearly)
        yield from (
            Estimate("budget", draws, {**at, "year": year}, currency.label) for year, draws in enumerate(outlay.T)
        )


def _warnings(found: Plan, followed: float) -> Iterator[Finding]:
    policy, further = found.policy, say("Raise 'max_age'.")
    if found.later:
        meaning = say(
            "The best age, about {age:.3g}, lies beyond the {max_age} years tried.",
            age=found.later,
            max_age=found.max_age,
        )
        yield Finding("search_limit", meaning, advice=further, severity="grave")
    elif policy.rule == "age" and found.choice.best == found.places("age")[-1]:
        meaning = say("The cost still falls at age {age:g}, the oldest tried.", age=policy.age)
        yield Finding("search_limit", meaning, advice=further, severity="grave")
    reached = max((age for age in (policy.age, found.limit_years["new"][0]) if math.isfinite(age)), default=0)
    if reached > followed:
        yield Finding(
            "extrapolation",
            say(
                "The answer reaches {reached:.3g} years, but no asset was followed for more than {followed:.3g}.",
                reached=reached,
                followed=followed,
            ),
            evidence=say("Beyond the records, it depends on the form of the model."),
        )


def _notes(inputs: RepairInputs, found: Plan) -> Iterator[Finding]:
    policy, limit, limit_year = found.policy, inputs.failure_limit, found.limit_years["new"][0]
    if found.is_hedge:
        meaning = say(
            "This policy is the cheapest on average, but probably not the very best, because the pace of "
            "deterioration is uncertain. More records could save at most {regret:percent} of the cost.",
            regret=found.choice.regret,
        )
        yield note("hedge", meaning)
    if policy.age > limit_year and policy.rule != "grade":
        meaning = say("The cheapest policy lets the chance of failure pass {limit:level}.", limit=limit)
        yield note(
            "limit_passed", meaning, advice=say("To keep to that limit, repair by age {age:.3g}.", age=limit_year)
        )
    if policy.rule == "grade" and found.failing_first.mean() > limit:
        meaning = say("The cheapest policy lets over {limit:level} of assets fail before their repair.", limit=limit)
        advice = say("To keep to that limit, inspect more often or repair at a better grade.")
        yield note("limit_passed", meaning, advice=advice)
    if not found.budget:
        yield note("no_stock", say("For a yearly budget, give the assets in a [stock] table, by grades or by ages."))
    elif found.budget.policy != policy:
        meaning = say(
            "The stock's ages are not given, so its budget is to {policy}, the next best.",
            policy=found.budget.policy.phrase,
        )
        yield note("budget_policy", meaning)


def _assumptions(inputs: RepairInputs) -> Iterator[Text]:
    yield say(
        "Repair, or rebuilding after a failure, makes the asset as good as new. A failure is seen without inspection."
    )
    if inputs.inspection:
        yield sentences(
            say("Repairs are ordered at inspections, which make no errors and restart with each renewal."),
            say("Every policy pays for them.")
            if inputs.inspection.routine
            else say("Only the policies by grade pay for them."),
        )
    yield say("Costs are real and do not change. The same policy holds for ever.")
    yield NO_SAVING
