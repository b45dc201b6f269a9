"""Whether the chain fits a survey, and what the survey can say of the two extensions."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from bayesinfra.core import words
from bayesinfra.core.checks import Check, deviance, predictive_check, surprise_check
from bayesinfra.core.fit import Fit
from bayesinfra.core.results import Estimate, Pointwise, bounds
from bayesinfra.core.tails import simulated_tail
from bayesinfra.deterioration.corrosion.chain import class_weights, decay_of, year_weights
from bayesinfra.deterioration.corrosion.survey import AGES, RANGE, Panel, Survey, distinct
from bayesinfra.deterioration.populations import by_group, groups, named
from bayesinfra.records.errors import Note

DRAWS = 4000
LEVEL, LEAST_CHECKS = 0.03, 9
"""The level is shared among at least three groups' checks, so a group's verdict is the same alone or with two more."""
UNLEARNED = 0.5
"""A parameter is not identified while its interval is at least this share of its prior's."""
NEGLIGIBLE = 0.05
MOST_VALUES = 20_000_000
MIXED = "Poles of different years, places or makes may decay differently: fit them as groups."
REMOVED = (
    "The worst may have been taken out before the survey, and then the chain understates decay: try --set removal=true."
)


def replicate(
    fit: Fit, group: str, panels: list[Panel], rng: np.random.Generator, most: int = DRAWS
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """For each panel, draws by ranges: the expected counts, and counts simulated from them."""
    shares = decay_of(fit, group, most).surveyed(np.array([panel.years for panel in panels]))
    chances = [shares[:, index] @ panel.ranges.T for index, panel in enumerate(panels)]
    chances = [each / each.sum(axis=1, keepdims=True) for each in chances]
    pairs = list(zip(panels, chances, strict=True))
    return [panel.size * each for panel, each in pairs], [rng.multinomial(panel.size, each) for panel, each in pairs]


def _deviance(counts: list[np.ndarray], expected: list[np.ndarray]) -> np.ndarray:
    return np.sum([deviance(seen, mean) for seen, mean in zip(counts, expected, strict=True)], axis=0)


def _sound(counts: list[np.ndarray]) -> np.ndarray:
    return np.sum([each[..., 0] for each in counts], axis=0)


def _age_of_decayed(panels: list[Panel], counts: list[np.ndarray]) -> np.ndarray:
    """Their geometric mean age, which is what a chance of first decay that rises or falls with age would move."""
    decayed = np.stack([each[..., 1:].sum(axis=-1) for each in counts], axis=-1)
    log_ages = np.log([max(panel.mean_age, 1) for panel in panels])
    # A survey with no decay at all has no such age; that of all its poles stands in.
    weights = np.where(decayed.any(axis=-1, keepdims=True), decayed, [panel.size for panel in panels])
    return np.exp(weights @ log_ages / weights.sum(axis=-1))


def _depth(panels: list[Panel], counts: list[np.ndarray], width: float, skip: int = 0) -> np.ndarray:
    """The mean depth in mm, with each pole at the middle of its range; `skip=1` leaves out the shallowest range."""
    middles = [(panel.edges[:-1] + panel.edges[1:])[skip:] / 2 for panel in panels]
    total = np.sum([each[..., skip:] @ middle for each, middle in zip(counts, middles, strict=True)], axis=0)
    return width * total / np.maximum(np.sum([each[..., skip:].sum(axis=-1) for each in counts], axis=0), 1)


def check_fit(fit: Fit, rng: np.random.Generator) -> Iterator[Check]:
    """The whole table; then the age of decayed poles, where resistance shows, and their depth, where removal does."""
    survey: Survey = fit.data.detail
    options = fit.spec.options
    ask = partial(predictive_check, among=max(3 * len(survey.panels), LEAST_CHECKS), level=LEVEL)
    untried = " or ".join(f"--set {name}=true" for name in ("removal", "resistant") if not getattr(options, name))
    for group, panels in survey.panels.items():
        expected, simulated = replicate(fit, group, panels, rng)
        seen, which = [panel.counts for panel in panels], named(group)
        yield ask(
            f"The deviance{which} (how far the counts lie from the chain)",
            _deviance(seen, expected),
            _deviance(simulated, expected),
            meaning=f"One set of yearly increments does not explain every age{which}.",
            advice=f"Try {untried}." if untried else MIXED,
            side="high",
        )
        if len(panels) < 2:
            continue
        age, again = (_age_of_decayed(panels, counts) for counts in (seen, simulated))
        if age > np.median(again):
            meaning = (
                f"Decay{which} comes late and then faster than the chain allows, as when a preservative wears off."
            )
            advice = "The fit understates decay in old poles."
        else:
            meaning = f"Decay{which} spreads with age more slowly than the chain allows."
            advice = MIXED if options.resistant else "Some poles may never decay: try --set resistant=true."
        name = f"The typical age of the decayed poles{which}"
        yield ask(name, age, again, meaning=meaning, advice=advice, unit="years")

        old = slice(len(panels) // 2, None)
        depth, again = (_depth(panels[old], counts[old], survey.width, skip=1) for counts in (seen, simulated))
        shallow = depth < again.mean()
        yield ask(
            f"The mean depth in decayed poles of over {panels[old.start - 1].age_to:.3g} years{which}",
            depth,
            again,
            meaning=f"Decay in old poles{which} is {'shallower' if shallow else 'deeper'} than the chain expects.",
            advice=REMOVED if shallow and not options.removal else MIXED,
            unit="mm",
        )


def check_new(fit: Fit, survey: Survey, rng: np.random.Generator) -> Check | None:
    """Each group's number of sound poles and mean depth, beside what the old fit expected of poles of those ages."""
    descriptions, tails = [], []
    for group in (label for label in survey.groups if label in groups(fit)):
        panels = survey.panels[group]
        seen, (_, simulated) = [panel.counts for panel in panels], replicate(fit, group, panels, rng)
        poles = words.counted(sum(panel.size for panel in panels), "pole") + named(group)
        sound = _sound(seen), _sound(simulated)
        depth = _depth(panels, seen, survey.width), _depth(panels, simulated, survey.width)
        descriptions += [
            f"{sound[0]:,.0f} sound among {poles}, where {sound[1].mean():,.1f} were expected",
            f"a mean depth of {depth[0]:.3g} mm in {poles}, where {depth[1].mean():.3g} mm was expected",
        ]
        for value, again in (sound, depth):
            tails.append(simulated_tail(value, again, slack=1e-9))
    return surprise_check(descriptions, tails) if tails else None


def extension_notes(fit: Fit) -> Iterator[Note]:
    """For each extension and group: what the records say of it, or that they cannot say."""
    survey: Survey = fit.data.detail
    depth = f"{fit.spec.options.removal_depth:g} mm"
    extensions = {
        "resistant_share": (
            "the share of poles that resist decay",
            "poles that never decay look the same as poles that have not decayed yet. "
            "It takes old poles as well as young ones to tell them apart.",
        ),
        "removal_probability": (
            f"the yearly chance that a pole past {depth} is removed",
            f"too few poles reach {depth}, or the ages differ too little, to tell removal from slower decay. "
            "Set its prior from your replacement records.",
        ),
    }
    for name, (what, why) in extensions.items():
        if name not in fit.posterior:
            continue
        before = np.ptp(fit.priors[name].quantile([0.05, 0.95]))
        for group, draws in zip(groups(fit), by_group(fit, name).T, strict=True):
            lower, _, upper = bounds(draws, 0.9)
            value = Estimate(name, draws).phrase(fit.interval)
            if upper - lower > UNLEARNED * before or len(survey.panels[group]) < 2:
                message = f"The records{named(group)} cannot identify {what}, {value}: {why}"
                yield Note("not_identified", f"{message} Predictions lean on the prior '{name}'.")
            else:
                none = ", so they show little or no sign of it" if upper < NEGLIGIBLE else ""
                yield Note(name, f"The records{named(group)} put {what} at {value}{none}.", False)


def pole_by_pole(fit: Fit) -> Pointwise:
    """The log chance of each pole's record. An exact depth counts as the millimetre around it.

    Fits with different class widths then score the same event.
    """
    survey: Survey = fit.data.detail
    rows, last = survey.rows, survey.classes - 1
    extent = (rows["depth_to"] - rows["depth_from"]).where(lambda mm: mm > 0, min(1.0, survey.width))
    part = np.minimum(extent / survey.width / (rows["upper"] - rows["lower"]), 1).where(rows["upper"] <= last, 1.0)
    columns = rows[[*AGES, *RANGE]].assign(part=part, group=rows["group"].map(groups(fit).index))
    patterns, index = distinct(columns)
    most = min(max(MOST_VALUES // (len(patterns) * survey.classes), 400), 2000)
    values = np.empty((len(fit.draws("advance_probability", most)), len(patterns)))
    for number, group in enumerate(groups(fit)):
        own = np.flatnonzero(patterns[:, 5] == number)
        ages, band = np.unique(patterns[own, :2], axis=0, return_inverse=True)
        shares = decay_of(fit, group, most).surveyed(year_weights(*ages.T))
        ranges = class_weights(patterns[own, 2], patterns[own, 3], survey.classes) * patterns[own, 4:5]
        for each in range(len(ages)):
            inside = band.ravel() == each
            values[:, own[inside]] = np.log(shares[:, each] @ ranges[inside].T)
    return Pointwise("pole", values, np.repeat(index, rows["count"].to_numpy(dtype=int)))
