"""A programme in words and tables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesinfra.decisions.money import Currency
from bayesinfra.decisions.programme.budgets import CONFIDENCE
from bayesinfra.decisions.programme.inputs import ProgrammeInputs
from bayesinfra.decisions.programme.plan import Plan
from bayesinfra.decisions.programme.policies import NAMES
from bayesinfra.engine.results import Share, Table, bounds, ranged
from bayesinfra.findings.text import Text, heading, said, say

FIRST_ROWS = 10


def sentence(inputs: ProgrammeInputs, found: Plan) -> Text:
    share, budget = found.futures["best"].poor_share, Currency.of(inputs).show(inputs.budget)
    low, _, high = bounds(share[:, -1], inputs.interval)
    return say(
        "On {budgets}, the best programme takes the share in poor grades from {today:percent} to {last:percent} by "
        "year {horizon} ({interval:level} prediction interval {low:percent} to {high:percent}).",
        budgets=say("the stated budgets") if inputs.first_budgets else say("{budget} a year", budget=budget),
        today=share[:, 0].mean(),
        last=share[:, -1].mean(),
        horizon=inputs.horizon,
        interval=inputs.interval,
        low=low,
        high=high,
    )


def detail(inputs: ProgrammeInputs, found: Plan) -> Text:
    least = found.least.budget
    values = {"limit": found.limit.share, "year": found.limit.from_year, "confidence": CONFIDENCE}
    if np.isinf(least):
        return say(
            "No budget keeps the share under {limit:percent} from year {year} with {confidence:level} confidence.",
            **values,
        )
    if not least:
        return say(
            "The share stays under {limit:percent} without repairs, with {confidence:level} confidence.", **values
        )
    return say(
        "Staying under {limit:percent} from year {year}, with {confidence:level} confidence, takes {least} a year.",
        least=Currency.of(inputs).show(least),
        **values,
    )


def poor_means(inputs: ProgrammeInputs, found: Plan) -> Text:
    values = {"grade": found.problem.repairs.poor_grade, "count": len(found.assets)}
    if inputs.costs.per == "asset":
        return say("Poor means grade {grade} or worse. Shares are of the {count:,} assets by number.", **values)
    return say("Poor means grade {grade} or worse. Shares are of the {count:,} assets by size.", **values)


def side_by_side(inputs: ProgrammeInputs, found: Plan) -> Table:
    year, interval = inputs.horizon, inputs.interval
    scale, unit = Currency.of(inputs).for_table(inputs.budget)
    rows = [
        {
            said("policy"): str(NAMES[name]),
            said("poor in year {year} (%)", year=year): ranged(100 * each.poor_share[:, -1], interval, "mean"),
            heading(said("backlog then"), unit): ranged(each.backlog[:, -1] / scale, interval, "mean"),
            heading(said("present cost"), unit): ranged(each.present_cost / scale, interval, "mean"),
            said("chance of keeping the limit"): Share(found.limit.chance(each)),
        }
        for name, each in found.futures.items()
    ]
    meaning = said(
        "Corrective repairs only poor assets, the worst first. Preventive spends what is left on better grades. Best "
        "takes first what saves most for its cost. The backlog is the cost of repairing every poor asset. {poor}",
        poor=poor_means(inputs, found),
    )
    return Table(said("The policies on the same budget"), pd.DataFrame(rows), meaning)


def by_year(inputs: ProgrammeInputs, found: Plan) -> Table:
    best, interval = found.futures["best"], inputs.interval
    scale, unit = Currency.of(inputs).for_table(inputs.budget)
    years = sorted({*range(1, min(inputs.horizon, 5) + 1), *range(10, inputs.horizon, 10), inputs.horizon})
    rows = [
        {
            said("year"): year,
            heading(said("spending"), unit): ranged(best.spending[:, year - 1] / scale, interval, "mean"),
            said("poor (%)"): ranged(100 * best.poor_share[:, year], interval, "mean"),
            heading(said("backlog"), unit): ranged(best.backlog[:, year] / scale, interval, "mean"),
        }
        for year in years
    ]
    meaning = said("Means at the end of each year, with {interval:level} intervals.", interval=interval)
    return Table(said("The best programme, year by year"), pd.DataFrame(rows), meaning)


def first_repairs(repairs: Table) -> Iterator[Table]:
    if len(repairs.frame):
        meaning = said("{note} `bayesinfra export` writes the whole list as a workbook.", note=repairs.note)
        yield replace(repairs, title=said("The first repairs"), frame=repairs.frame.head(FIRST_ROWS), note=meaning)
