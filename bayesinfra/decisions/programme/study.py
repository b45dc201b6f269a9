"""The repair-programme study, and the rows of its results."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np

from bayesinfra.decisions.money import Currency
from bayesinfra.decisions.programme import presentation, remarks
from bayesinfra.decisions.programme.budgets import CONFIDENCE
from bayesinfra.decisions.programme.charts import charts
from bayesinfra.decisions.programme.inputs import ProgrammeInputs
from bayesinfra.decisions.programme.linear import BEYOND
from bayesinfra.decisions.programme.plan import Plan, plan
from bayesinfra.decisions.programme.schedule import Schedule, left_waiting, to_repair
from bayesinfra.decisions.study import Findings, Study
from bayesinfra.engine.results import Estimate
from bayesinfra.findings.text import say
from bayesinfra.store.fit import Fit


class RepairProgramme(Study):
    name = "repair-programme"
    title = say("A repair programme within a budget")
    source = say("A linear programme over grades and years, solved by HiGHS and simulated asset by asset")
    Inputs = ProgrammeInputs
    takes: ClassVar = {"deterioration": ("markov",)}
    files = ("assets.file",)

    def run(self, inputs: ProgrammeInputs, fits: Mapping[str, Fit], rng: np.random.Generator) -> Findings:
        fit = fits["deterioration"]
        found = plan(inputs, fit, rng)
        schedule = Schedule.of(inputs, found)
        repairs = to_repair(inputs, found, schedule)
        return Findings(
            sentence=presentation.sentence(inputs, found),
            detail=presentation.detail(inputs, found),
            estimates=[*_of_budgets(inputs, found), *_of_policies(inputs, found), *_of_jobs(inputs, found, schedule)],
            tables=[
                presentation.side_by_side(inputs, found),
                presentation.by_year(inputs, found),
                *presentation.first_repairs(repairs),
            ],
            lists=[repairs, left_waiting(inputs, found, schedule)],
            charts=list(charts(inputs, found)),
            assumptions=list(map(str, remarks.assumptions(inputs, found))),
            notes=[*remarks.warnings(inputs, fit, found), *remarks.notes(inputs, found, schedule), *found.assets.notes],
        )


def _of_budgets(inputs: ProgrammeInputs, found: Plan) -> Iterator[Estimate]:
    """A least budget of null means that none is enough."""
    currency, least, limit = Currency.of(inputs), found.least, found.limit
    at = {"policy": least.policy, "limit": limit.share, "from_year": limit.from_year, "confidence": CONFIDENCE}
    yield Estimate("least_budget", least.budget, at, currency.yearly)
    for budget, worst in least.curve.items():
        yield Estimate("worst_poor_share", worst, {"policy": least.policy, "budget": budget})
    planned = {"years": inputs.horizon + BEYOND}
    yield Estimate("bound", found.bound, planned, currency.label)
    yield Estimate("cost_at_mean_pace", found.reached, {"policy": "best"} | planned, currency.label)
    yield Estimate("gap_to_bound", 100 * found.gap, {"policy": "best"}, "%")


def _of_policies(inputs: ProgrammeInputs, found: Plan) -> Iterator[Estimate]:
    money = Currency.of(inputs).label
    for policy, each in found.futures.items():
        yield Estimate("present_cost", each.present_cost, {"policy": policy}, money)
        yield Estimate("whole_cost", each.whole_cost, {"policy": policy}, money)
        yield Estimate("probability_within_limit", found.limit.chance(each), {"policy": policy})
        for year in range(inputs.horizon + 1):
            at = {"policy": policy, "year": year}
            if year:
                yield Estimate("spending", each.spending[:, year - 1], at, money)
            yield Estimate("backlog", each.backlog[:, year], at, money)
            yield Estimate("poor_share", each.poor_share[:, year], at)
            for grade, counts in zip(found.problem.repairs.grades, each.stock[:, year].T, strict=True):
                yield Estimate("stock", counts, at | {"state": grade}, "assets", counted=True)


def _of_jobs(inputs: ProgrammeInputs, found: Plan, schedule: Schedule) -> Iterator[Estimate]:
    money = Currency.of(inputs).label
    for job in schedule.jobs:
        at = {
            "year": job.year,
            "asset": found.assets.names[job.asset],
            "state": found.problem.repairs.grades[job.grade],
        }
        yield Estimate("repair", job.paid, at, money)
