"""A pole-replacement study in words and tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from bayesinfra.decisions.costs import NEAR, or_never, span
from bayesinfra.decisions.poles.cases import Case
from bayesinfra.decisions.poles.inputs import PoleInputs
from bayesinfra.decisions.winds import ALL
from bayesinfra.deterioration.populations import UNGROUPED
from bayesinfra.engine.results import Estimate, Table, ranged
from bayesinfra.findings import words

UNITS = {"age": "years", "depth": "mm"}
WHEN = {"age": "at age {}", "depth": "when an inspection finds over {} mm of decay"}
QUOTED_AGES = (1, 5, 10, 15, 20, 30, 40, 60)


def quoted_ages(inputs: PoleInputs) -> list[int]:
    return [age for age in QUOTED_AGES if age <= inputs.max_age]


def sentence(inputs: PoleInputs, found: Sequence[Case]) -> str:
    if all(case.overall.never for case in found):
        least = words.percent(min(case.overall.probability_best for case in found))
        tried = "depth, and no " if inputs.inspection else ""
        if any(case.later for case in found):
            return f"No {tried}age up to {inputs.max_age} beats running to failure."
        return (
            f"Never replace early: no {tried}age up to {inputs.max_age} beats running to failure. "
            f"The probability that this is best is {least}{' or more' if len(found) > 1 else ''}."
        )
    if len(found) > 1:
        treatments = [[case for case in found if case.poles == poles] for poles in {case.poles: 0 for case in found}]
        rules = list(map(_cheaper_rule, treatments))
        pairs = list(zip(treatments, rules, strict=True))
        near = words.percent(min(case.probability_near(rule) for own, rule in pairs for case in own))
        ranges = ", and ranges are over the wind groups" if len(treatments[0]) > 1 else ""
        return (
            f"{' '.join(_over_winds(*pair) for pair in pairs)} Savings are against running to failure{ranges}. "
            f"Each choice costs within {words.percent(NEAR)} of the best with probability {near} or more."
        )
    (case,) = found
    cheaper = _cheaper_rule(found)
    parts = [f"By {rule}: {_advice(inputs, case, rule)}." for rule in sorted(case.rules, key=cheaper.__ne__)]
    if case.depth:
        by_depth = float(np.mean(case.depth.cost < case.age.cost))
        chance = words.percent(by_depth if cheaper == "depth" else 1 - by_depth)
        parts.append(f"Going by {cheaper} is the cheaper, with probability {chance}.")
    return " ".join(parts)


def _cheaper_rule(cases: Sequence[Case]) -> str:
    return min(cases[0].rules, key=lambda rule: sum(case.rules[rule][0].cost.mean() for case in cases))


def _advice(inputs: PoleInputs, case: Case, rule: str) -> str:
    choice, values = case.rules[rule]
    if choice.never and case.later and rule == "age":
        return f"none up to {inputs.max_age} beats running to failure"
    if choice.never:
        return f"never replace early (probability {words.percent(choice.probability_best)} that this is best)"
    own = f"{words.level(inputs.interval)} interval {span(values[choice.by_draw], inputs.interval)}"
    saving = str(Estimate("", choice.saving, unit="%").phrase(inputs.interval, "mean")).replace(" %", "%")
    when = WHEN[rule].format(f"{values[choice.best]:g}")
    return f"replace {when} ({own}), which saves {saving} against running to failure"


def _over_winds(cases: Sequence[Case], rule: str) -> str:
    """One treatment's advice by one rule, over all wind groups."""
    early = [(choice, values) for choice, values in (case.rules[rule] for case in cases) if not choice.never]
    if not early and any(case.later for case in cases):
        return f"For {cases[0].poles}, nothing that was tried beats running to failure."
    if not early:
        return f"Never replace {cases[0].poles} early."
    chosen = sorted(values[choice.best] for choice, values in early)
    saved = sorted(choice.saving.mean() / 100 for choice, _ in early)
    when = WHEN[rule].format(words.span(or_never(chosen[0]), or_never(chosen[-1])))
    saving = words.span(words.percent(saved[0]), words.percent(saved[-1]))
    some = f" in {len(early)} of the {len(cases)} wind groups" if len(early) < len(cases) else ""
    return f"Replace {cases[0].poles} {when}{some}, which saves {saving}."


def tables(inputs: PoleInputs, found: Sequence[Case]) -> Iterator[Table]:
    yield from (_policies(inputs, found, rule) for rule in sorted(found[0].rules, key=_cheaper_rule(found).__ne__))
    rows = [
        {f"age {age}": words.number(case.hazard[:, age - 1].mean(), digits=2) for age in quoted_ages(inputs)}
        for case in found
    ]
    note = "Posterior means, for a pole that has stood so far and is never inspected."
    yield Table("Chance of breaking in the year", _by_case(found, rows), note)


def _by_case(found: Sequence[Case], rows: list[dict[str, str]]) -> pd.DataFrame:
    """The rows, led by each label that the fits have."""
    labels = pd.DataFrame({"treatment": case.treatment, "wind": case.group} for case in found)
    return labels.loc[:, (labels != [UNGROUPED, ALL]).any()].join(pd.DataFrame(rows))


def _policies(inputs: PoleInputs, found: Sequence[Case], rule: str) -> Table:
    rows = []
    for case in found:
        choice, values = case.rules[rule]
        chosen, possible = or_never(values[choice.best]), span(values[choice.by_draw], inputs.interval)
        rows.append(
            {
                words.heading(rule, UNITS[rule]): chosen if possible == chosen else f"{chosen} ({possible})",
                "yearly cost": ranged(choice.cost, inputs.interval, "mean"),
                "saving (%)": ranged(choice.saving, inputs.interval, "mean", 2),
                "best": words.percent(choice.probability_best),
                "near best": words.percent(choice.probability_near),
            }
        )
    currency = f", in {inputs.costs.currency}" if inputs.costs.currency else ""
    note = (
        f"The {rule} has the least expected cost; 'never' means never replace early. Costs are for one pole{currency}, "
        f"savings are against running to failure, and ranges are {words.level(inputs.interval)} intervals. The last "
        f"two columns are the probabilities that this {rule} is the very best, and that it costs within "
        f"{words.percent(NEAR)} of the best."
    )
    title = "Replacing at an age, with no inspections"
    if inputs.inspection and rule == "depth":
        years = inputs.inspection.interval
        title = f"Replacing at a depth of decay, inspecting every {'year' if years == 1 else f'{years} years'}"
    return Table(title, _by_case(found, rows), note)
