"""The share of poles past a depth, and the depth that a share of poles stays within."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from bayesinfra.deterioration.corrosion.decay import decay_of, removes
from bayesinfra.deterioration.corrosion.options import ONSET, REMOVAL, RESISTANT, CorrosionOptions
from bayesinfra.deterioration.corrosion.prepare import CorrosionFit
from bayesinfra.deterioration.corrosion.table import OLDEST
from bayesinfra.deterioration.populations import groups, in_percent, of_group, place, years_of
from bayesinfra.engine.options import Setup
from bayesinfra.engine.quantity import Input, Quantity
from bayesinfra.engine.results import Answer, Estimate, Parameter
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import said, say, sentences

QUOTED_AGE, QUOTED_CLASSES = 20.0, 5
"""The answer quotes the same place before and after an update: with the paper's classes, 50 mm at 20 years."""
GO_DEEPER = say("To go deeper, raise `classes`.")


def parameters(setup: Setup[CorrosionOptions], units: Mapping[str, str]) -> dict[str, Parameter]:
    step = said("chance of advancing `step` classes in a year; the last is that or more")
    if setup.frozen:
        step = said(
            "chance of advancing `step` classes of {width:g} mm in a year; the last is that or more",
            width=setup.frozen["class_width"],
        )
    return {
        "resistant_share": Parameter(RESISTANT),
        "removal_probability": Parameter(REMOVAL),
        "removal_onset": Parameter(ONSET, "mm"),
        "increment_probability": Parameter(step),
    }


def usual_depths(fit: CorrosionFit) -> list[float]:
    return [fit.spec.frozen["class_width"] * step for step in (1, 2, 5, 10) if step < fit.spec.frozen["classes"]]


def beyond_records(fit: CorrosionFit, ages: Mapping[str, float]) -> Iterator[Finding]:
    """`ages` is the oldest in question in each group."""
    oldest = fit.prepared.rows.groupby("group")["age_to"].max()
    if passed := [group for group, age in ages.items() if age > oldest[group]]:
        meaning = say(
            "Age {age:.4g} is beyond the oldest poles surveyed ({oldest}). It assumes that decay goes on at the same "
            "pace, though a preservative wears off.",
            age=max(ages[group] for group in passed),
            oldest=[years_of(oldest[group], group) for group in passed],
        )
        yield Finding("extrapolation", meaning)


def beyond_classes(fit: CorrosionFit, depth: list[float]) -> Iterator[Finding]:
    width, classes = fit.spec.frozen["class_width"], fit.spec.frozen["classes"]
    if min(depth) < width:
        meaning = say(
            "The first class does not tell a sound pole from one with up to {width:g} mm of decay. For {depth:g} mm "
            "the share past {width:g} mm is given, and the true share is larger.",
            width=width,
            depth=min(depth),
        )
        yield Finding("extrapolation", meaning)
    if max(depth) > (last := (classes - 1) * width):
        meaning = say(
            "The last class holds every depth past {last:g} mm. For {depth:g} mm the share past {last:g} mm is given, "
            "and the true share is smaller.",
            last=last,
            depth=max(depth),
        )
        yield Finding("extrapolation", meaning, advice=GO_DEEPER)


def _age_notes(fit: CorrosionFit, age: list[float]) -> Iterator[Finding]:
    yield from beyond_records(fit, dict.fromkeys(groups(fit), max(age)))
    if removes(fit):
        yield note("removal", say("These figures are for poles that are left standing however deep their decay."))


def depth_exceedance(fit: CorrosionFit, age: list[float], depth: list[float] | None) -> Iterator[Estimate | Finding]:
    depth = depth or usual_depths(fit)
    for group in groups(fit):
        shares = decay_of(fit, group).exceedance(age, depth)
        for row, column in np.ndindex(shares.shape[1:]):
            at = {**place(fit, group), "age": age[row], "depth": depth[column]}
            yield Estimate("depth_exceedance", shares[:, row, column], at)
    yield from _age_notes(fit, age)
    yield from beyond_classes(fit, depth)


def depth_quantile(fit: CorrosionFit, age: list[float], probability: list[float]) -> Iterator[Estimate | Finding]:
    capped = False
    for group in groups(fit):
        decay = decay_of(fit, group)
        shares = decay.distribution(age)[:, :, :-1]
        before = np.cumsum(shares, axis=2) - shares
        for row, column in np.ndindex(len(age), len(probability)):
            filled = np.clip((probability[column] - before[:, row]) / np.maximum(shares[:, row], 1e-300), 0, 1)
            capped |= bool(np.mean(filled[:, -1] == 1) > (1 - fit.interval) / 2)
            at = {**place(fit, group), "age": age[row], "probability": probability[column]}
            yield Estimate("depth_quantile", decay.class_width * np.maximum(filled.sum(axis=1), 1), at, "mm")
    yield from _age_notes(fit, age)
    if capped:
        last = (decay.classes - 1) * decay.class_width
        yield Finding(
            "extrapolation", say("A depth of {last:g} mm here means that or more.", last=last), advice=GO_DEEPER
        )


AGE = Input("age", "age of the poles", "years", (5.0, 10.0, 20.0), minimum=0, maximum=OLDEST)
DEPTH = Input("depth", "depth of decay; by default 1, 2, 5 and 10 classes", "mm", optional=True, minimum=0)
QUANTITIES = {
    "depth_exceedance": Quantity("the share of poles decayed past a depth", depth_exceedance, (AGE, DEPTH)),
    "depth_quantile": Quantity(
        "the depth that a share of poles stays within; never less than the first class",
        depth_quantile,
        (AGE, Input("probability", "the share of poles", default=(0.5, 0.9), above=0, below=1)),
    ),
}


def predicted(setup: Setup[CorrosionOptions]) -> dict[str, Quantity]:
    return QUANTITIES


def answer(fit: CorrosionFit) -> Answer:
    width, classes = fit.spec.frozen["class_width"], fit.spec.frozen["classes"]
    depth = width * min(QUOTED_CLASSES, classes - 1)
    results = list(depth_exceedance(fit, [QUOTED_AGE], [depth]))
    shares = [each for each in results if isinstance(each, Estimate)]
    parts = [of_group(in_percent(each, fit.interval), group) for each, group in zip(shares, groups(fit), strict=True)]
    subject = say("The share of poles decayed past {depth:g} mm at {age:g} years", depth=depth, age=QUOTED_AGE)
    if removes(fit):
        subject = say("{share}, if none is removed,", share=subject)
    told = say("{subject} is {parts}.", subject=subject, parts=parts)
    if len(parts) > 2:
        order = np.argsort([np.mean(np.asarray(each.draws)) for each in shares])
        told = say(
            "{subject} runs from {least} to {most}.", subject=subject, least=parts[order[0]], most=parts[order[-1]]
        )
    if not any(isinstance(each, Finding) and each.code == "extrapolation" for each in results):
        return Answer(told, shares)
    if len(parts) > 1:
        return Answer(sentences(told, say("That age is beyond the oldest poles surveyed in some groups.")), shares)
    return Answer(sentences(told, say("That age is beyond the oldest poles surveyed.")), shares)
