"""The repair-timing study: its numbers, warnings and assumptions."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np

from bayesinfra.decisions.costs import NEGLIGIBLE
from bayesinfra.decisions.repair import presentation
from bayesinfra.decisions.repair.assets import asset_of
from bayesinfra.decisions.repair.charts import charts
from bayesinfra.decisions.repair.inputs import RepairInputs
from bayesinfra.decisions.repair.plan import Plan, plan
from bayesinfra.decisions.study import Findings, Study
from bayesinfra.engine.results import Estimate
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.store.fit import Fit


class RepairTiming(Study):
    name = "repair-timing"
    title = "When to repair"
    source = "Renewal theory on the deterioration model; the aim that Tsujioka, Yokota, Sekine and Inada state"
    Inputs = RepairInputs
    takes: ClassVar = {"deterioration": ("markov", "lifetime")}

    def run(self, inputs: RepairInputs, fits: Mapping[str, Fit], rng: np.random.Generator) -> Findings:
        fit = fits.get("deterioration")
        asset = asset_of(inputs, fit)
        unlimited = asset_of(inputs.model_copy(update={"max_age": None}), fit) if inputs.max_age else asset
        found = plan(inputs, asset, unlimited)
        return Findings(
            sentence=presentation.sentence(inputs, found),
            estimates=list(_estimates(inputs, found)),
            tables=list(presentation.tables(inputs, found)),
            charts=list(charts(inputs, found)),
            assumptions=[*asset.assumptions, *_assumptions(inputs)],
            notes=[*asset.notes, *_notes(inputs, found, asset.followed)],
        )


def _estimates(inputs: RepairInputs, found: Plan) -> Iterator[Estimate]:
    """An age of null means never to repair early, or never to pass the limit within `max_age`."""
    choice, costs = found.choice, inputs.costs
    best = {"policy": found.policy.name}
    yield Estimate("least_yearly_cost", choice.cost, best, costs.yearly_unit)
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


def _notes(inputs: RepairInputs, found: Plan, followed: float) -> Iterator[Finding]:
    policy, ages = found.policy, found.places("age")
    if found.later:
        message = f"The best age, about {found.later:.3g}, lies beyond the {found.max_age} years tried."
        yield Note("search_limit", f"{message} Raise 'max_age'.", caution=message)
    elif policy.rule == "age" and found.choice.best == ages[-1]:
        message = f"The cost still falls at age {policy.age:g}, the oldest tried."
        yield Note("search_limit", f"{message} Raise 'max_age'.", caution=message)
    if found.is_hedge:
        yield Note(
            "hedge",
            "This policy is a hedge, and so has a low probability of being the very best. Each rival wins if the "
            "pace of deterioration is just what suits it, and loses more if it is not. Further records are worth "
            f"at most {words.percent(found.choice.regret)} of the cost.",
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
    if policy.rule == "grade" and found.failing_first.mean() > inputs.failure_limit:
        yield Note(
            "limit_passed",
            f"The cheapest policy lets over {words.level(inputs.failure_limit)} of assets fail before they are "
            "repaired. If that limit binds, inspect more often or repair at a better grade.",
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
