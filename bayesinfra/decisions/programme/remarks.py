"""What a reader of a programme must know beside its numbers: warnings, notes and assumptions."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayesinfra.decisions.costs import NEGLIGIBLE
from bayesinfra.decisions.money import Currency
from bayesinfra.decisions.programme.budgets import CONFIDENCE
from bayesinfra.decisions.programme.inputs import ProgrammeInputs
from bayesinfra.decisions.programme.linear import BEYOND
from bayesinfra.decisions.programme.moves import MOST_KINDS
from bayesinfra.decisions.programme.plan import Plan
from bayesinfra.decisions.programme.policies import NAMES
from bayesinfra.decisions.programme.schedule import Schedule
from bayesinfra.deterioration.markov.pace import AHEAD
from bayesinfra.deterioration.markov.prepare import MarkovFit
from bayesinfra.deterioration.markov.quantities import beyond
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import Text, say, say_n, sentences

USUAL_YEARS = (0.5, 2000)
"""The years of budget that the dearest repair of every asset would take, outside which a unit has likely slipped."""


def warnings(inputs: ProgrammeInputs, fit: MarkovFit, found: Plan) -> Iterator[Finding]:
    repairs, currency = found.problem.repairs, Currency.of(inputs)
    renewal = found.assets.size.sum() * repairs.price.max()
    if not USUAL_YEARS[0] <= renewal / inputs.budget <= USUAL_YEARS[1]:
        yield Finding(
            "implausible",
            say("Check 'budget' and 'costs' first: they are far apart."),
            evidence=say("The dearest repair of every asset would cost {total} in all.", total=currency.show(renewal)),
            advice=say("Give both in one unit of money, and the costs for the unit in 'costs.per'."),
            severity="grave",
        )
    yield from beyond(fit, inputs.horizon)


def notes(inputs: ProgrammeInputs, found: Plan, schedule: Schedule) -> Iterator[Finding]:
    repairs, least = found.problem.repairs, found.least
    if np.isinf(least.budget):
        meaning = say(
            "Assets turn poor between one year's repairs and the next, so the lowest limit that a budget can keep "
            "with {confidence:level} confidence is {floor:percent}.",
            confidence=CONFIDENCE,
            floor=least.floor,
        )
        yield note("limit_out_of_reach", meaning)
    elif least.policy != "best":
        meaning = say(
            "The least budget is that of the {policy} policy. The best programme also weighs cost and importance, and "
            "needs more to keep this limit.",
            policy=NAMES[least.policy],
        )
        yield note("least_by_rule", meaning)
    if 0 < least.budget < np.inf:
        yield note("least_budget_range", _sampling_range(inputs, found))
    if inputs.target.poor_share is None:
        yield note("limit_is_today", say("The limit is today's share. Set your own in 'target.poor_share'."))
    yield from _left_waiting(found, schedule)
    if count := int(np.sum(found.assets.size * repairs.price[found.assets.cases.start] > inputs.budget)):
        meaning = say_n(
            "{count:,} repair costs more than a year's budget, and would be paid for over several years.",
            "{count:,} repairs cost more than a year's budget, and would be paid for over several years.",
            count,
        )
        yield note("several_years", meaning)
    meaning = say(
        "At the mean pace of deterioration, the best programme costs {gap:percent} more than the linear programme's "
        "bound, which no policy can beat.",
        gap=found.gap,
    )
    if found.gap < NEGLIGIBLE:
        meaning = say("At the mean pace of deterioration, the best programme reaches the linear programme's bound.")
    rule = say("It repairs grade {grade} first, which the bound need not do.", grade=repairs.grades[-1])
    yield note("bound", sentences(meaning, rule if repairs.worst_first else None))


def _sampling_range(inputs: ProgrammeInputs, found: Plan) -> Text:
    (low, high), show = found.least.sampling_range(found.limit), Currency.of(inputs).show
    if np.isinf(high):
        return say(
            "The least budget is rough: more simulated futures might put it at {low}, or far higher.", low=show(low)
        )
    return say(
        "More simulated futures might put the least budget anywhere from {low} to {high}.",
        low=show(low),
        high=show(high),
    )


def _left_waiting(found: Plan, schedule: Schedule) -> Iterator[Finding]:
    repairs, grades = found.problem.repairs, found.assets.cases.start[schedule.waiting]
    if len(grades):
        meaning = say_n(
            "{count:,} poor asset still waits after year {years}.",
            "{count:,} poor assets still wait after year {years}.",
            len(grades),
            years=schedule.years,
        )
        yield note("left_waiting", meaning, advice=say("The workbook lists the assets that wait."))
    if count := int(np.sum(grades == len(repairs.grades) - 1)):
        meaning = say_n(
            "{count:,} asset in the worst grade, {grade}, is not repaired by year {years}.",
            "{count:,} assets in the worst grade, {grade}, are not repaired by year {years}.",
            count,
            grade=repairs.grades[-1],
            years=schedule.years,
        )
        advice = say("Close or restrict them, or set 'worst_first' to true to repair them before all others.")
        yield Finding(
            "worst_waits",
            meaning,
            evidence=say("The programme weighs costs, and does not judge whether an asset is safe to use."),
            advice=say("Close or restrict them, or raise the budget.") if repairs.worst_first else advice,
        )


def assumptions(inputs: ProgrammeInputs, found: Plan) -> Iterator[Text]:
    yield say("Year 1 starts at the newest inspection. Repairs come at the start of a year, and results at its end.")
    yield say(
        "Each asset's grade is known every year. With rarer inspections, some chances of a cheap repair are missed."
    )
    yield say("The programme's repairs take the place of those in the records. A repaired asset ages like any other.")
    yield say(
        "Money that is not spent in its year is lost. A repair that the year's money does not cover is begun, comes "
        "first in the next year, and takes effect when it is paid in full."
    )
    yield say(
        "The best programme has the least present value of repairs and waiting. A year in a poor grade is assumed to "
        "lose {waiting:level} of the cost of its repair, times the asset's importance over the mean importance.",
        waiting=inputs.costs.waiting,
    )
    yield say(
        "It is planned {years} years past the horizon on the same budget, so the stock is not run down at the end.",
        years=BEYOND,
    )
    yield say(
        "The pace drifts and wear acts for {years} years. After that the pace is those years' mean. The way of "
        "rating does not change.",
        years=AHEAD,
    )
    yield say(
        "There are {draws:,} simulated futures, each with its own posterior draw. Assets are put in at most "
        "{kinds} bands of pace.",
        draws=len(found.problem.moves.today),
        kinds=MOST_KINDS,
    )
    yield say("Costs are real and do not change. Inspections, routine upkeep and disasters are outside the budget.")
