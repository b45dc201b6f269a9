"""A pole-replacement study in words and tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.decisions.costs import NEAR, Choice, between, or_never, span
from bayesinfra.decisions.money import Currency
from bayesinfra.decisions.poles.cases import Case
from bayesinfra.decisions.poles.inputs import PoleInputs
from bayesinfra.decisions.winds import ALL
from bayesinfra.deterioration.populations import UNGROUPED
from bayesinfra.engine.results import Share, Table, ranged
from bayesinfra.findings import text
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import Text, heading, said, say, say_n

UNITS = {"age": "years", "depth": "mm"}
RULES = {"age": say("age"), "depth": say("depth")}
QUOTED_AGES = (1, 5, 10, 15, 20, 30, 40, 60)


def quoted_ages(inputs: PoleInputs) -> list[int]:
    return [age for age in QUOTED_AGES if age <= inputs.max_age]


def sentence(inputs: PoleInputs, found: Sequence[Case]) -> Text:
    if all(case.overall.never for case in found):
        return _never(inputs, found)
    if len(found) == 1:
        return _advice(inputs, found[0], _cheaper_rule(found))
    treatments = _by_treatment(found)
    if len(treatments) == 1:
        return _over_winds(found)
    early = [each for each in treatments if _replaced_early(each)]
    if len(early) == 1:
        return _over_winds(early[0])
    savings = [choice.saving.mean() / 100 for each in early for choice, _ in _replaced_early(each)] or [0]
    return say(
        "Early replacement pays for {treatments:few}, and saves up to {most:percent} against running to failure.",
        treatments=[each[0].poles for each in early],
        most=max(savings),
    )


def detail(found: Sequence[Case]) -> Text | None:
    """How sure the choice is."""
    if all(case.overall.never for case in found):
        if any(case.later for case in found):
            return None
        least = min(case.overall.probability_best for case in found)
        return say("The probability that this is best is at least {least:percent}.", least=least)
    case = found[0]
    if len(found) == 1 and case.depth:
        rule, by_depth = _cheaper_rule(found), float(np.mean(case.depth.cost < case.age.cost))
        chance = by_depth if rule == "depth" else 1 - by_depth
        return say(
            "Going by {rule} is the cheaper, with probability {chance:percent}.", rule=RULES[rule], chance=chance
        )
    least = min(case.probability_near(_cheaper_rule(each)) for each in _by_treatment(found) for case in each)
    return say(
        "Each choice costs within {near:percent} of the best with probability {least:percent} or more.",
        near=NEAR,
        least=least,
    )


def remarks(inputs: PoleInputs, found: Sequence[Case]) -> Iterator[Finding]:
    """The advice that the headline has no room for."""
    if all(case.overall.never for case in found):
        return
    if len(found) == 1:
        others = (rule for rule in found[0].rules if rule != _cheaper_rule(found))
        for rule in others:
            yield note(
                "other_rule",
                say("By {rule} instead: {advice}", rule=RULES[rule], advice=_advice(inputs, found[0], rule)),
            )
    elif len(treatments := _by_treatment(found)) > 1:
        yield from (note("treatment", _over_winds(each)) for each in treatments)


def _by_treatment(found: Sequence[Case]) -> list[list[Case]]:
    names = dict.fromkeys(case.treatment for case in found)
    return [[case for case in found if case.treatment == name] for name in names]


def _cheaper_rule(cases: Sequence[Case]) -> str:
    return min(cases[0].rules, key=lambda rule: sum(case.rules[rule][0].cost.mean() for case in cases))


def _replaced_early(cases: Sequence[Case]) -> list[tuple[Choice, np.ndarray]]:
    rule = _cheaper_rule(cases)
    return [case.rules[rule] for case in cases if not case.rules[rule][0].never]


def _when(rule: str, value: Text) -> Text:
    if rule == "age":
        return say("at age {age}", age=value)
    return say("when an inspection finds over {depth} mm of decay", depth=value)


def _never(inputs: PoleInputs, found: Sequence[Case]) -> Text:
    tried = say("no age up to {max_age}", max_age=inputs.max_age)
    if inputs.inspection:
        tried = say("no depth, and no age up to {max_age}", max_age=inputs.max_age)
    if any(case.later for case in found):
        return say("{tried:opening} beats running to failure.", tried=tried)
    return say("Never replace early: {tried} beats running to failure.", tried=tried, never=True)


def _advice(inputs: PoleInputs, case: Case, rule: str) -> Text:
    choice, values = case.rules[rule]
    if choice.never and case.later and rule == "age":
        return say("No age up to {max_age} beats running to failure.", max_age=inputs.max_age)
    if choice.never:
        return say(
            "Never replace early (probability {chance:percent} that this is best).", chance=choice.probability_best
        )
    return say(
        "Replace {when} ({interval:level} interval {span}), which costs {saving:percent} less than running to failure.",
        when=_when(rule, or_never(values[choice.best])),
        interval=inputs.interval,
        span=span(values[choice.by_draw], inputs.interval),
        saving=choice.saving.mean() / 100,
        by=rule,
    )


def _over_winds(cases: Sequence[Case]) -> Text:
    """One treatment's advice by its cheaper rule, over all wind groups."""
    early, poles = _replaced_early(cases), cases[0].poles
    if not early and any(case.later for case in cases):
        return say("For {poles}, nothing that was tried beats running to failure.", poles=poles)
    if not early:
        return say("Never replace {poles} early.", poles=poles, never=True)
    chosen = [values[choice.best] for choice, values in early]
    saved = [choice.saving.mean() / 100 for choice, _ in early]
    values = {
        "poles": poles,
        "when": _when(_cheaper_rule(cases), between(min(chosen), max(chosen))),
        "saving": text.span(min(saved), max(saved), style="percent"),
    }
    if len(early) == len(cases):
        return say("Replace {poles} {when}, which costs {saving} less than running to failure.", **values)
    return say(
        "In {some} of the {count} wind groups, replace {poles} {when}, "
        "which costs {saving} less than running to failure.",
        some=len(early),
        count=len(cases),
        **values,
    )


def tables(inputs: PoleInputs, found: Sequence[Case]) -> Iterator[Table]:
    yield from (_policies(inputs, found, rule) for rule in sorted(found[0].rules, key=_cheaper_rule(found).__ne__))
    ages = {said("age {age}", age=age): age for age in quoted_ages(inputs)}
    rows = [{name: float(f"{case.hazard[:, age - 1].mean():.2g}") for name, age in ages.items()} for case in found]
    beneath = said("Posterior means, for a pole that has stood so far and is never inspected.")
    yield Table(said("Chance of breaking in the year"), _by_case(found, rows), beneath)


def _by_case(found: Sequence[Case], rows: list[dict[str, Any]]) -> pd.DataFrame:
    """The rows, led by each label that the fits have."""
    labels = pd.DataFrame({said("treatment"): case.treatment, said("wind"): case.group} for case in found)
    return labels.loc[:, (labels != [UNGROUPED, ALL]).any()].join(pd.DataFrame(rows))


def _policies(inputs: PoleInputs, found: Sequence[Case], rule: str) -> Table:
    rows = []
    for case in found:
        choice, values = case.rules[rule]
        chosen, possible = str(or_never(values[choice.best])), str(span(values[choice.by_draw], inputs.interval))
        rows.append(
            {
                heading(str(RULES[rule]), UNITS[rule]): chosen if possible == chosen else f"{chosen} ({possible})",
                Currency.of(inputs).heading(said("yearly cost")): ranged(choice.cost, inputs.interval, "mean"),
                said("saving (%)"): ranged(choice.saving, inputs.interval, "mean"),
                said("best"): Share(choice.probability_best),
                said("near best"): Share(choice.probability_near),
            }
        )
    beneath = said(
        "The {rule} has the least expected cost; 'never' means never replace early. Costs are for one pole, "
        "savings are against running to failure, and ranges are {interval:level} intervals. The last two columns "
        "are the probabilities that this {rule} is the very best, and that it costs within {near:percent} of the best.",
        rule=RULES[rule],
        interval=inputs.interval,
        near=NEAR,
    )
    title = say("Replacing at an age, with no inspections")
    if inputs.inspection and rule == "depth":
        title = say_n(
            "Replacing at a depth of decay, inspecting every year",
            "Replacing at a depth of decay, inspecting every {count} years",
            inputs.inspection.interval,
        )
    return Table(str(title), _by_case(found, rows), beneath)
