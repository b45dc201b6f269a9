"""The share of poles past a depth, and the depth that a share of poles stays within."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from bayesinfra.deterioration.corrosion.chain import decay_of, removes
from bayesinfra.deterioration.corrosion.table import OLDEST
from bayesinfra.deterioration.populations import groups, in_percent, named, place
from bayesinfra.engine.interim import Answer
from bayesinfra.engine.quantity import Input, Quantity
from bayesinfra.engine.results import Estimate
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.store.fit import Fit

QUOTED_AGE, QUOTED_CLASSES = 20.0, 5
"""The answer quotes the same place before and after an update: with the paper's classes, 50 mm at 20 years."""


def usual_depths(fit: Fit) -> list[float]:
    return [fit.spec.frozen["class_width"] * step for step in (1, 2, 5, 10) if step < fit.spec.frozen["classes"]]


def beyond_records(fit: Fit, ages: Mapping[str, float]) -> Iterator[Finding]:
    """`ages` is the oldest in question in each group."""
    oldest = fit.data.detail.rows.groupby("group")["age_to"].max()
    if passed := [group for group, age in ages.items() if age > oldest[group]]:
        yield Note(
            "extrapolation",
            f"Age {max(ages[group] for group in passed):.4g} is beyond the oldest poles surveyed "
            f"({words.listing(f'{oldest[group]:.3g} years{named(group)}' for group in passed)}). "
            "It assumes that decay goes on at the same pace, though a preservative wears off.",
        )


def beyond_classes(fit: Fit, depth: list[float]) -> Iterator[Finding]:
    width, classes = fit.spec.frozen["class_width"], fit.spec.frozen["classes"]
    if min(depth) < width:
        yield Note(
            "extrapolation",
            f"The first class does not tell a sound pole from one with up to {width:g} mm of decay. For {min(depth):g} "
            f"mm the share past {width:g} mm is given, and the true share is larger.",
        )
    if max(depth) > (last := (classes - 1) * width):
        yield Note(
            "extrapolation",
            f"The last class holds every depth past {last:g} mm. For {max(depth):g} mm the share past {last:g} mm is "
            "given, and the true share is smaller. To go deeper, raise `classes`.",
        )


def _age_notes(fit: Fit, age: list[float]) -> Iterator[Finding]:
    yield from beyond_records(fit, dict.fromkeys(groups(fit), max(age)))
    if removes(fit):
        yield Note("removal", "These figures are for poles that are left standing however deep their decay.", False)


def depth_exceedance(fit: Fit, age: list[float], depth: list[float] | None) -> Iterator[Estimate | Finding]:
    depth = depth or usual_depths(fit)
    for group in groups(fit):
        shares = decay_of(fit, group).exceedance(age, depth)
        for row, column in np.ndindex(shares.shape[1:]):
            at = {**place(fit, group), "age": age[row], "depth": depth[column]}
            yield Estimate("depth_exceedance", shares[:, row, column], at)
    yield from _age_notes(fit, age)
    yield from beyond_classes(fit, depth)


def depth_quantile(fit: Fit, age: list[float], probability: list[float]) -> Iterator[Estimate | Finding]:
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
        yield Note("extrapolation", f"A depth of {last:g} mm here means that or more. To go deeper, raise `classes`.")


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


def answer(fit: Fit) -> Answer:
    width, classes = fit.spec.frozen["class_width"], fit.spec.frozen["classes"]
    depth = width * min(QUOTED_CLASSES, classes - 1)
    results = list(depth_exceedance(fit, [QUOTED_AGE], [depth]))
    shares = [each for each in results if isinstance(each, Estimate)]
    parts = [in_percent(each, fit.interval) + named(group) for each, group in zip(shares, groups(fit), strict=True)]
    least, most = (pick([np.mean(np.asarray(each.draws)) for each in shares]) for pick in (np.argmin, np.argmax))
    told = f"runs from {parts[least]} to {parts[most]}" if len(parts) > 2 else f"is {words.listing(parts)}"
    sentence = (
        f"The share of poles decayed past {depth:g} mm at {QUOTED_AGE:g} years"
        f"{', if none is removed,' if removes(fit) else ''} "
        f"{told}."
    )
    if any(isinstance(each, Finding) and each.code == "extrapolation" for each in results):
        sentence += " That age is beyond the oldest poles surveyed" + (" in some groups." if len(parts) > 1 else ".")
    return Answer(sentence, shares)
