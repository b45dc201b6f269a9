"""The assets to repair in the next years, each with its reason; and the poor ones that must wait."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesinfra.decisions.money import Currency
from bayesinfra.decisions.programme.futures import SOON
from bayesinfra.decisions.programme.inputs import ProgrammeInputs
from bayesinfra.decisions.programme.plan import Plan
from bayesinfra.decisions.programme.works import Works
from bayesinfra.engine.results import Table
from bayesinfra.findings.text import Text, heading, said, say, sentences


@dataclass(frozen=True)
class Job:
    """One year's payment for one asset. `asset` and `grade` are positions."""

    year: int
    asset: int
    grade: int
    paid: float
    complete: bool
    continued: bool


@dataclass(frozen=True)
class Schedule:
    """What `best` does on the grades as last inspected."""

    years: int
    jobs: list[Job]
    waiting: np.ndarray
    """The poor assets that it does not reach."""

    @classmethod
    def of(cls, inputs: ProgrammeInputs, found: Plan) -> Schedule:
        years, inspected = min(SOON, inputs.horizon), found.assets.cases.start
        works, jobs = Works(found.problem, inspected[None]), []
        for year, budget in enumerate(inputs.budgets(years)):
            grade, begun = works.grade.copy(), works.begun.tolist()
            made = works.repair(found.priorities[year], budget)
            for asset, paid, complete in zip(made.place.tolist(), made.paid, made.complete, strict=True):
                jobs.append(Job(year + 1, asset, int(grade[asset]), float(paid), bool(complete), asset in begun))
        poor = np.flatnonzero(found.problem.repairs.poor[inspected])
        waiting = np.setdiff1d(poor, [job.asset for job in jobs])
        return cls(years, jobs, waiting[np.argsort(-inspected[waiting], kind="stable")])


def to_repair(inputs: ProgrammeInputs, found: Plan, schedule: Schedule) -> Table:
    jobs, repairs, currency = schedule.jobs, found.problem.repairs, Currency.of(inputs)
    assets, grades = (np.array([getattr(job, name) for job in jobs], dtype=int) for name in ("asset", "grade"))
    columns = {
        said("year"): [job.year for job in jobs],
        **_described(inputs, found, assets, grades),
        said("restored to"): [repairs.grades[grade] for grade in repairs.restores[grades]],
        currency.heading(said("spending")): _rounded([job.paid for job in jobs], inputs.budget),
        said("chance (%)"): np.round(100 * found.futures["best"].soon.mean(axis=0)[assets]),
        said("reason"): [str(_reason(found, job)) for job in jobs],
    }
    meaning = said(
        "In order of priority, on the grades as last inspected. Assets that get worse will change the order: the "
        "chance is how often the repair still begins by year {years}. Run the study again after each inspection.",
        years=schedule.years,
    )
    return Table(said("Repairs"), pd.DataFrame(columns), meaning)


def left_waiting(inputs: ProgrammeInputs, found: Plan, schedule: Schedule) -> Table:
    assets = schedule.waiting
    grades = found.assets.cases.start[assets]
    cost = found.assets.size[assets] * found.problem.repairs.price[grades]
    columns = _described(inputs, found, assets, grades) | {Currency.of(inputs).heading(said("cost of repair")): cost}
    meaning = said("Poor assets whose repair does not begin by year {years}, the worst first.", years=schedule.years)
    return Table(said("Left waiting"), pd.DataFrame(columns), meaning)


def _rounded(payments: list[float], budget: float) -> np.ndarray:
    """By their running total, so that a year's payments still add up to its budget."""
    decimals = 0 if budget >= 1e5 else 6
    return np.round(np.diff(np.round(np.cumsum(payments), decimals), prepend=0), decimals)


def _described(inputs: ProgrammeInputs, found: Plan, assets: np.ndarray, grades: np.ndarray) -> dict[str, np.ndarray]:
    stock = found.assets
    columns = {said("asset"): stock.names[assets], said("grade"): np.array(found.problem.repairs.grades)[grades]}
    if inputs.costs.per != "asset":
        columns[heading(said("size"), inputs.costs.per)] = stock.size[assets]
    if np.ptp(stock.importance):
        columns[said("importance")] = stock.importance[assets]
    return columns


def _reason(found: Plan, job: Job) -> Text:
    repairs, problem = found.problem.repairs, found.problem
    unfinished = None if job.complete else say("The year's budget pays for only part of it.")
    if job.continued:
        return sentences(say("The repair was begun in an earlier year."), unfinished)
    if repairs.worst_first and job.grade == len(repairs.grades) - 1:
        why = say("Grade {grade} is the worst, and comes first.", grade=repairs.grades[job.grade])
    elif repairs.poor[job.grade]:
        why = say("Grade {grade} is poor.", grade=repairs.grades[job.grade])
    elif repairs.price[job.grade] >= repairs.price[repairs.first_poor]:
        why = say("Preventive: it keeps the asset from reaching grade {poor}.", poor=repairs.poor_grade)
    else:
        why = say(
            "Preventive: at grade {poor} the repair would cost {times:rough} times as much.",
            poor=repairs.poor_grade,
            times=repairs.price[repairs.first_poor] / repairs.price[job.grade],
        )
    important = say("Its importance is above average.") if problem.weight[job.asset] > 1.001 else None
    return sentences(why, important, unfinished)
