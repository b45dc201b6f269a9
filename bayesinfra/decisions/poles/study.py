"""The pole-replacement study: its numbers, warnings and assumptions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

import numpy as np

from bayesinfra.decisions import winds
from bayesinfra.decisions.costs import NO_SAVING
from bayesinfra.decisions.money import Currency
from bayesinfra.decisions.poles import breaking, presentation
from bayesinfra.decisions.poles.cases import MOST_CLASSES, Case, cases
from bayesinfra.decisions.poles.charts import charts
from bayesinfra.decisions.poles.inputs import PoleInputs
from bayesinfra.decisions.poles.presentation import UNITS, quoted_ages
from bayesinfra.decisions.study import Findings, Study
from bayesinfra.deterioration.populations import years_of
from bayesinfra.engine.results import Estimate
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import said, say, say_n, sentences
from bayesinfra.store.fit import Fit

DRAWS = 4000
"""Of each fit. One that needed longer chains to pass its checks says no more for having them."""
FURTHER = 1.5
"""Unless the user limits the ages, the search goes to this many times a best age that lies beyond the usual ones."""
STILL_STANDING = 0.01
"""Where fewer poles than this stand a year at a depth, deeper decay does not matter."""


class PoleReplacement(Study):
    name = "pole-replacement"
    title = say("When to replace a wooden pole")
    source = say("Renewal theory on the wind and decay models of Motoori and Enomoto, who announce such a study")
    Inputs = PoleInputs
    takes: ClassVar = {"wind": ("maxima", "peaks"), "decay": ("corrosion",)}

    def run(self, inputs: PoleInputs, fits: Mapping[str, Fit], rng: np.random.Generator) -> Findings:
        assumed = list(winds.measure_notes(fits["wind"], inputs.wind.measure))
        fits = {table: fit.thinned(DRAWS) for table, fit in fits.items()}
        found = list(cases(inputs, fits, rng))
        if "max_age" not in inputs.model_fields_set and (later := max(case.later or 0 for case in found)):
            inputs = inputs.model_copy(update={"max_age": round(FURTHER * later)})
            found = list(cases(inputs, fits, rng))
        estimates = [each for case in found for each in _estimates(inputs, case)]
        names = list(dict.fromkeys(each.name for each in estimates))
        sound = breaking.breaking_speed(inputs.pole, inputs.wires, inputs.pressure, np.zeros(1), "radius")[0]
        return Findings(
            sentence=presentation.sentence(inputs, found),
            detail=presentation.detail(found),
            estimates=sorted(estimates, key=lambda each: names.index(each.name)),
            tables=list(presentation.tables(inputs, found)),
            charts=list(charts(found, inputs.interval, Currency.of(inputs).yearly)),
            assumptions=list(_assumptions(inputs)),
            notes=[
                *presentation.remarks(inputs, found),
                note("breaking_speed", say("A sound pole of mean strength breaks at {speed:number} m/s.", speed=sound)),
                *assumed,
                *_warnings(inputs, found, fits["decay"]),
            ],
        )


def _estimates(inputs: PoleInputs, case: Case) -> Iterator[Estimate]:
    """An age or depth of null means never to replace early."""
    unit = Currency.of(inputs).yearly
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
    for age in quoted_ages(inputs):
        yield Estimate("breaking_probability", case.hazard[:, age - 1], case.at | {"age": age})


def _warnings(inputs: PoleInputs, found: Sequence[Case], decay: Fit) -> Iterator[Finding]:
    survey, width = decay.prepared.rows, decay.prepared.width
    oldest = survey.groupby("group")["age_to"].max()
    kept = [case for case in found if case.age.never or case.ages[case.age.best] > oldest[case.treatment]]
    if beyond := dict.fromkeys(years_of(oldest[case.treatment], case.treatment) for case in kept):
        yield Finding(
            "extrapolation",
            say("The advice keeps some poles beyond the oldest age surveyed: {oldest}.", oldest=list(beyond)),
            evidence=say("It assumes that decay goes on at the same pace, though a preservative wears off."),
        )
    if edge := [say("about {age} years for {poles}", age=case.later, poles=case.name) for case in found if case.later]:
        yield Finding(
            "search_limit",
            say("A later age than those tried is cheaper: raise 'max_age'."),
            evidence=say(
                "The best age lies beyond the {max_age} years tried: {best}.", max_age=inputs.max_age, best=edge
            ),
            severity="grave",
        )
    assessed = survey[survey["group"].isin([case.treatment for case in found])]
    if hollow := int(assessed["count"][assessed["lower"] * width >= inputs.through].sum()):
        yield Finding(
            "section_gone",
            say_n(
                "{count:,} surveyed pole stood with {depth:g} mm of decay or more, which leaves this pole no section.",
                "{count:,} surveyed poles stood with {depth:g} mm of decay or more, which leaves this pole no section.",
                hollow,
                depth=inputs.through,
            ),
            evidence=say("Either they were thicker, or their decay was on one side and the study overstates the risk."),
            advice=say("Check 'decay.depth_from' and 'pole.diameter'."),
        )
    if any(case.stands_beyond > STILL_STANDING for case in found):
        yield _past_the_last_class(inputs, width, decay.prepared.classes)
    if weak := [case.name for case in found if case.hazard[:, 0].mean() > 0.2]:
        yield Finding(
            "implausible",
            say("Over a fifth of new poles break in their first year: check the inputs."),
            evidence=say("That is so for {poles}.", poles=weak),
            advice=say("A wrong unit is the likely cause."),
            severity="grave",
        )


def _past_the_last_class(inputs: PoleInputs, width: float, classes: int) -> Finding:
    deepest, limit = width * (classes - 1), width * (max(classes, MOST_CLASSES) - 1)
    pace = say("The study assumes that decay keeps its pace until no section is left.")
    if limit < inputs.through:
        pace = say("The study assumes that decay keeps its pace to {limit:g} mm, where the pole is lost.", limit=limit)
    leap = say("Decay of {deepest:g} mm or more in one year counts as the loss of the pole.", deepest=deepest)
    return Finding(
        "extrapolation",
        say(
            "This pole can stand with decay beyond {deepest:g} mm, the deepest class of the decay fit.", deepest=deepest
        ),
        evidence=sentences(pace, leap),
    )


def _assumptions(inputs: PoleInputs) -> Iterator[str]:
    loss = say("twice its depth") if inputs.decay.depth_from == "radius" else say("its depth")
    yield said(
        "Decay takes {loss} off the ground-line diameter and leaves a sound core. A class counts at its middle.",
        loss=loss,
    )
    yield said(
        "Past the fit's last class, decay keeps its pace. The longest yearly advance, open-ended, takes the pole."
    )
    yield said(
        "Each year decay advances, and then the year's strongest wind blows square to the line and bends the pole."
    )
    yield said(
        "The pressure grows with the square of the speed. Gusts, stays, ice and neighbouring poles are left out."
    )
    yield said("Strength is lognormal between poles and fixed for life. Decay, strength and wind are independent.")
    yield said("Decay is as fitted from the survey. Poles lost before the survey make it look slower than it is.")
    yield said(
        "A pole is replaced by a new one of its kind, for ever. Costs are real, and fall at the end of their year."
    )
    yield said(
        "No pole is kept past {age} years, which matters only where costs are hardly discounted.", age=breaking.LAST_AGE
    )
    if inputs.inspection:
        yield said("An inspection finds the depth class without error. Only the policy by depth pays for inspections.")
    yield str(NO_SAVING)
