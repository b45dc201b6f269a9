"""The pole-replacement study: its numbers, its sentence and its warnings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

import numpy as np
import pandas as pd

from bayesinfra.core import words
from bayesinfra.core.fit import Fit
from bayesinfra.core.results import Estimate, Table, ranged
from bayesinfra.decisions import winds
from bayesinfra.decisions.costs import NEAR, NEGLIGIBLE, or_never, span
from bayesinfra.decisions.poles import breaking
from bayesinfra.decisions.poles.cases import MOST_CLASSES, Case, cases
from bayesinfra.decisions.poles.charts import charts
from bayesinfra.decisions.poles.inputs import PoleInputs
from bayesinfra.decisions.study import Findings, Study
from bayesinfra.records.errors import Note

UNITS = {"age": "years", "depth": "mm"}
QUOTED_AGES = (1, 5, 10, 15, 20, 30, 40, 60)
STILL_STANDING = 0.01
"""Where fewer poles than this stand a year at a depth, deeper decay does not matter."""


class PoleReplacement(Study):
    name = "pole-replacement"
    title = "When to replace a wooden pole"
    source = "Renewal theory on the wind and decay models of Motoori and Enomoto, who announce such a study"
    Inputs = PoleInputs
    takes: ClassVar = {"wind": ("maxima",), "decay": ("corrosion",)}

    def run(self, inputs: PoleInputs, fits: Mapping[str, Fit], rng: np.random.Generator) -> Findings:
        found = list(cases(inputs, fits, rng))
        estimates = [each for case in found for each in _estimates(inputs, case)]
        names = list(dict.fromkeys(each.name for each in estimates))
        sound = breaking.breaking_speed(inputs.pole, inputs.wires, inputs.pressure, np.zeros(1), "radius")[0]
        message = f"A sound pole of mean strength breaks at {words.number(sound)} m/s."
        return Findings(
            sentence=_sentence(inputs, found),
            estimates=sorted(estimates, key=lambda each: names.index(each.name)),
            tables=[*(_policies(inputs, found, rule) for rule in found[0].rules), _hazards(inputs, found)],
            charts=list(charts(found, inputs.interval, inputs.costs.yearly_unit)),
            assumptions=list(_assumptions(inputs)),
            notes=[
                Note("breaking_speed", message, warning=False),
                *winds.unit_notes(fits["wind"]),
                *_warnings(inputs, found, fits["decay"]),
            ],
        )


def _estimates(inputs: PoleInputs, case: Case) -> Iterator[Estimate]:
    """An age or depth of null means never to replace early."""
    unit = inputs.costs.yearly_unit
    for rule, (choice, values) in case.rules.items():
        at = case.at | {"policy": rule}
        yield Estimate(f"replacement_{rule}", values[choice.best], case.at, UNITS[rule])
        yield Estimate(f"replacement_{rule}_by_draw", values[choice.by_draw], case.at, UNITS[rule])
        yield Estimate("yearly_cost", choice.cost, at, unit)
        yield Estimate("saving", choice.saving, at, "%")
        yield Estimate("probability_best", choice.probability_best, at)
        yield Estimate("probability_near_best", choice.probability_near, at)
        yield Estimate("value_of_knowing", 100 * choice.regret, at, "%")
    yield Estimate("yearly_cost", case.age.costs[:, -1], case.at | {"policy": "run to failure"}, unit)
    for age in _quoted(inputs):
        yield Estimate("breaking_probability", case.hazard[:, age - 1], case.at | {"age": age})


def _quoted(inputs: PoleInputs) -> list[int]:
    return [age for age in QUOTED_AGES if age <= inputs.max_age]


def _name(case: Case) -> str:
    return f"{case.poles} in {case.group}"


def _advice(inputs: PoleInputs, case: Case, rule: str) -> str:
    choice, values = case.rules[rule]
    own = f"{words.level(inputs.interval)} interval {span(values[choice.by_draw], inputs.interval)}"
    if choice.never:
        return f"never replace early (probability {words.percent(choice.probability_best)} that this is best)"
    action = "at age {:g}" if rule == "age" else "when an inspection finds {:g} mm of decay"
    saving = Estimate("", choice.saving, unit="%").phrase(inputs.interval, "mean").replace(" %", "%")
    return f"replace {action.format(values[choice.best])} ({own}), which saves {saving} against running to failure"


def _sentence(inputs: PoleInputs, found: Sequence[Case]) -> str:
    if all(case.overall.never for case in found):
        least = words.percent(min(case.overall.probability_best for case in found))
        tried = "depth, and no " if inputs.inspection else ""
        return (
            f"Never replace early: no {tried}age up to {inputs.max_age} beats running to failure. "
            f"The probability that this is best is {least}{' or more' if len(found) > 1 else ''}."
        )
    if len(found) == 1:
        parts = [f"By {rule}: {_advice(inputs, found[0], rule)}." for rule in found[0].rules]
    else:
        parts = [_range(found, rule) for rule in found[0].rules]
        near = min(choice.probability_near for case in found for choice, _ in case.rules.values())
        parts.append(
            f"Each costs within {words.percent(NEAR)} of the best with probability {words.percent(near)} or more."
        )
    inspected = [case for case in found if case.depth and case.depth.cost.mean() < case.age.cost.mean()]
    if inputs.inspection and len(found) == 1 and (depth := found[0].depth):
        chance = np.mean(depth.cost < found[0].age.cost) if inspected else np.mean(depth.cost >= found[0].age.cost)
        parts.append(
            f"Going by {'depth' if inspected else 'age'} is the cheaper, with probability {words.percent(chance)}."
        )
    elif inputs.inspection:
        count = f"all {len(found)}" if len(inspected) == len(found) else f"{len(inspected)} of the {len(found)}"
        parts.insert(0, f"Replacing by inspected depth is cheaper than by age in {count} cases.")
    return " ".join(parts)


def _range(found: Sequence[Case], rule: str) -> str:
    """One rule over all cases, a treatment at a time."""
    parts = []
    for treatment in dict.fromkeys(case.poles for case in found):
        rules = [case.rules[rule] for case in found if case.poles == treatment]
        chosen = np.array([values[choice.best] for choice, values in rules])
        early = chosen[np.isfinite(chosen)]
        if not early.size:
            parts.append(f"never replace {treatment} early")
            continue
        amounts = words.span(or_never(early.min()), or_never(early.max()))
        savings = sorted(choice.saving.mean() for choice, _ in rules if not choice.never)
        saved = words.span(words.percent(savings[0] / 100), words.percent(savings[-1] / 100))
        some = f" in {len(early)} of {len(chosen)} wind groups" if len(early) < len(chosen) else ""
        parts.append(f"replace {treatment} at {amounts} {UNITS[rule]}{some}, saving {saved}")
    return f"By {'age' if rule == 'age' else 'depth of decay at inspection'}: {'; '.join(parts)}."


def _policies(inputs: PoleInputs, found: Sequence[Case], rule: str) -> Table:
    rows = []
    for case in found:
        choice, values = case.rules[rule]
        rows.append(
            {
                "treatment": case.treatment,
                "wind": case.group,
                f"{rule}, {UNITS[rule]}": or_never(values[choice.best]),
                "best could be": span(values[choice.by_draw], inputs.interval),
                f"cost, {inputs.costs.yearly_unit}": ranged(choice.cost, inputs.interval, "mean"),
                "saving, %": ranged(choice.saving, inputs.interval, "mean", 2),
                "best": words.percent(choice.probability_best),
                "near best": words.percent(choice.probability_near),
            }
        )
    note = (
        f"The {rule} has the least expected cost; 'never' means never replace early. Savings are against running to "
        f"failure, and ranges are {words.level(inputs.interval)} intervals. The last two columns are the "
        f"probabilities that this {rule} is the very best, and that it costs within {words.percent(NEAR)} of the best."
    )
    title = "Replacing at an age"
    if inputs.inspection and rule == "depth":
        title = f"Replacing at a depth of decay, inspecting every {words.counted(inputs.inspection.interval, 'year')}"
    return Table(title, pd.DataFrame(rows), note)


def _hazards(inputs: PoleInputs, found: Sequence[Case]) -> Table:
    rows = [
        {"treatment": case.treatment, "wind": case.group}
        | {f"age {age}": words.number(case.hazard[:, age - 1].mean(), digits=2) for age in _quoted(inputs)}
        for case in found
    ]
    note = "Posterior means, for a pole that has stood so far and is never inspected."
    return Table("Chance of breaking in the year", pd.DataFrame(rows), note)


def _warnings(inputs: PoleInputs, found: Sequence[Case], decay: Fit) -> Iterator[Note]:
    survey, width = decay.data.detail.rows, decay.data.detail.width
    oldest = survey.groupby("group")["age_to"].max()
    kept = [case for case in found if case.age.never or case.ages[case.age.best] > oldest[case.treatment]]
    if beyond := {f"{case.poles} ({oldest[case.treatment]:.3g} years)": None for case in kept}:
        yield Note(
            "extrapolation",
            f"The advice keeps some poles beyond the oldest age surveyed: {words.listing(beyond)}. It assumes that "
            "decay goes on at the same pace, though a preservative wears off.",
        )
    if edge := [f"about {case.later} years for {_name(case)}" for case in found if case.later]:
        message = f"The best age lies beyond the {inputs.max_age} years tried: {words.listing(edge)}. Raise 'max_age'."
        yield Note("search_limit", message)
    through = inputs.through
    assessed = survey[survey["group"].isin([case.treatment for case in found])]
    if hollow := int(assessed["count"][assessed["lower"] * width >= through].sum()):
        yield Note(
            "section_gone",
            f"The survey found {words.counted(hollow, 'pole')} standing with decay of {through:g} mm or more, which "
            f"off the {inputs.decay.depth_from} leaves this pole no section. Either those were thicker, or their "
            "decay was one-sided and the study overstates the risk: see 'decay.depth_from' and 'pole.diameter'.",
        )
    if any(case.stands_beyond > STILL_STANDING for case in found):
        classes = decay.data.detail.classes
        limit = width * (max(classes, MOST_CLASSES) - 1)
        end = f"to {limit:g} mm, where the pole counts as lost" if limit < through else "until no section is left"
        yield Note(
            "extrapolation",
            f"The decay fit cannot tell depths beyond {width * (classes - 1):g} mm apart, and this pole can still "
            f"stand with that much. The answer rests on decay going on at the fitted pace {end}. A year's advance "
            f"of {width * (classes - 1):g} mm or more counts as the loss of the pole.",
        )
    if weak := [_name(case) for case in found if case.hazard[:, 0].mean() > 0.2]:
        yield Note(
            "implausible",
            f"Over a fifth of new poles break in their first year ({words.listing(weak)}). Check the units.",
        )


def _assumptions(inputs: PoleInputs) -> Iterator[str]:
    loss = "twice its depth" if inputs.decay.depth_from == "radius" else "its depth"
    yield f"Decay takes {loss} off the ground-line diameter and leaves a sound core. A class counts at its middle."
    yield "Past the fit's last class, decay keeps its pace. The longest yearly advance, open-ended, takes the pole."
    yield "Each year decay advances, and then the year's strongest wind blows square to the line and bends the pole."
    yield "The pressure grows with the square of the speed. Gusts, stays, ice and neighbouring poles are left out."
    yield "Strength is lognormal between poles and fixed for life. Decay, strength and wind are independent."
    yield "Decay is as fitted from the survey. Poles lost before the survey make it look slower than it is."
    yield "A pole is replaced by a new one of its kind, for ever. Costs are real, and fall at the end of their year."
    if inputs.inspection:
        yield "An inspection finds the depth class without error. Only the policy by depth pays for inspections."
    yield f"A saving below {words.percent(NEGLIGIBLE)} of the cost of running to failure counts as none."
