"""A fragility fit set against its records, and against new ones."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesinfra.core import words
from bayesinfra.core.checks import Check, freeman_tukey, predictive_check, surprise_check
from bayesinfra.core.columns import text
from bayesinfra.core.fit import Fit
from bayesinfra.core.results import Pointwise
from bayesinfra.core.tails import binomial_tail
from bayesinfra.damage.fragility.condense import cells, merged, two_points
from bayesinfra.damage.fragility.curves import Curves, Outcomes
from bayesinfra.damage.fragility.predictions import fitted_curves, groups, unit
from bayesinfra.damage.fragility.survey import Survey
from bayesinfra.damage.labels import NEW, UNNAMED
from bayesinfra.records.errors import Note

DRAWS = 1000
BANDS = 8
FEW_ASSETS = 5


def bands(seen: Outcomes, most: int = BANDS) -> np.ndarray:
    """Each outcome's band of intensity in its group: one for each if they are few, else of equal numbers."""
    found = np.zeros(len(seen), dtype=int)
    for group in np.unique(seen.group):
        own = seen.group == group
        levels, level = np.unique(seen.log_intensity[own], return_inverse=True)
        assets = np.bincount(level, seen.count[own])
        number = int(np.clip(assets.sum() // 15, 2, most))
        band = (number * (assets.cumsum() - assets / 2) / assets.sum()).astype(int)
        found[own] = level if len(levels) <= 2 * number else band[level]
    return found


@dataclass(frozen=True)
class Tally:
    """Outcomes gathered into lots, each of one group and one form of record."""

    first: np.ndarray
    """One outcome of each lot."""
    lot: np.ndarray
    counts: np.ndarray
    """Lots by states. Assets known only to have failed stand at the failure state, and the rest at 0."""
    chances: np.ndarray
    """Draws by lots by states."""
    known: np.ndarray
    """Lots by damaged states: whether the records say how many reached it."""

    @classmethod
    def of(cls, curves: Curves, seen: Outcomes, counted: np.ndarray, failure: int, key: np.ndarray) -> Tally:
        top = curves.log_median.shape[-1]
        lot, first = cells(seen.group, counted, key)
        counts = np.zeros((len(first), top + 1))
        np.add.at(counts, (lot, seen.low), seen.count)
        known = ~counted[first, None] | (np.arange(1, top + 1) == failure)

        width = min(0.5, float(np.median(curves.dispersion, axis=0).min()))
        cell, sample = cells(lot, np.floor(seen.log_intensity / width))
        cell, points, weights = two_points(cell, seen.log_intensity, seen.count)
        owner = lot[sample[cell]]
        chances = np.zeros((len(curves.dispersion), *counts.shape))
        for index, group in enumerate(seen.group[first]):
            own = owner == index
            reach = np.einsum("dpk,p->dk", curves.exceedance(group, points[own]), weights[own] / weights[own].sum())
            edges = np.pad(reach[:, known[index]], [(0, 0), (1, 1)], constant_values=[(0, 0), (1, 0)])
            chances[:, index, np.append(True, known[index])] = np.maximum(-np.diff(edges), 0)
        return cls(first, lot, counts, chances / chances.sum(axis=-1, keepdims=True), known)

    @property
    def totals(self) -> np.ndarray:
        return np.asarray(self.counts.sum(axis=1).round().astype(int))


def reaching(by_state: np.ndarray) -> np.ndarray:
    """From exactly each state, to each damaged state or worse."""
    return np.asarray(by_state[..., :0:-1].cumsum(axis=-1)[..., ::-1])


def checks(fit: Fit, rng: np.random.Generator) -> Iterator[Check]:
    survey: Survey = fit.data.detail
    seen, curves = survey.outcomes, fitted_curves(fit, DRAWS if survey.group_count < 20 else DRAWS // 4)
    if not len(seen):
        return
    event, events = pd.factorize(text(fit.records, "event")[survey.row])
    questions = {"bands of intensity": bands(seen)} | ({"events": event} if len(events) > 1 else {})
    for question, key in questions.items():
        tally = Tally.of(curves, seen, survey.counted, fit.spec.options.failure, key)
        expected = tally.totals[:, None] * tally.chances
        simulated = rng.multinomial(tally.totals, tally.chances)
        ours, theirs = (freeman_tukey(counts, expected) for counts in (tally.counts, simulated))
        worst = int(np.argmax((ours - theirs).mean(axis=0)))
        if question == "events":
            place = f"in event {events[event[tally.first[worst]]] or UNNAMED}"
            meaning = "Events differ in ways that intensity does not capture, so the intervals are too narrow."
            advice = "The next event may differ as much."
        else:
            levels = np.exp(seen.log_intensity[tally.lot == worst])
            span = words.span(words.number(levels.min()), words.number(levels.max()))
            place = f"at intensity {words.with_unit(span, unit(fit))}"
            meaning = "The curves miss the damage counts, so the intervals are too narrow."
            advice = "Try another link, or groups for unlike structures; errors in intensity do this too."
        advice = f"{_miss(survey, tally, worst, place)} {advice}"
        name = f"The distance of the damage counts from the curves, over {question},"
        yield predictive_check(
            name, ours.sum(1), theirs.sum(1), meaning=meaning, advice=advice, side="high", among=len(questions)
        )


def _miss(survey: Survey, tally: Tally, lot: int, place: str) -> str:
    seen, fitted = reaching(tally.counts[lot]) / tally.totals[lot], reaching(tally.chances[:, lot].mean(axis=0))
    state = int(np.argmax(np.abs(seen - fitted) * tally.known[lot]))
    whose = f" of group {survey.groups[survey.outcomes.group[tally.first[lot]]]}" if survey.groups else ""
    assets = words.counted(tally.totals[lot], "asset")
    return (
        f"The worst miss is {place}: {words.percent(seen[state])} of {assets}{whose} "
        f"reached state {survey.states[state + 1]}, against {words.percent(fitted[state])} on the curve."
    )


def surprise(fit: Fit, rows: pd.DataFrame) -> Check | None:
    """By event, group and state. A group that the old fit cannot predict is passed over."""
    old, new = fit.data.detail, Survey.of(rows, fit.spec.options)
    known = groups(fit) or [UNNAMED]
    fallback = known.index(NEW) if NEW in known else -1 if old.groups else 0
    place = np.array([known.index(name) if name in known else fallback for name in new.groups or [UNNAMED]])
    usable = np.flatnonzero(place[new.outcomes.group] >= 0)
    if not len(usable):
        return None
    seen = new.outcomes.take(usable)
    events = text(rows, "event")[new.row[usable]]
    key, _ = cells(seen.group, events)
    as_old = replace(seen, group=place[seen.group], low=np.minimum(seen.low, old.top))
    tally = Tally.of(fitted_curves(fit, DRAWS), as_old, new.counted[usable], fit.spec.options.failure, key)
    counts, chances = reaching(tally.counts), np.minimum(reaching(tally.chances), 1)
    told, tails = [], []
    for lot, state in zip(*np.nonzero(tally.known), strict=True):
        count, total, chance, first = counts[lot, state], tally.totals[lot], chances[:, lot, state], tally.first[lot]
        tails.append(binomial_tail(count, total, chance))
        whose = f" of group {new.groups[seen.group[first]]}" if new.groups else ""
        when = f" in event {events[first]}" if events[first] else ""
        told.append(
            f"{count:,.0f} of {words.counted(total, 'asset')}{whose} reached state {old.states[state + 1]}{when}, "
            f"where {total * chance.mean():,.1f} were expected"
        )
    return surprise_check(told, tails)


def pointwise(fit: Fit) -> Pointwise:
    seen = fit.data.detail.outcomes
    patterns, index = merged(seen)
    curves = fitted_curves(fit, int(np.clip(8e6 // max(len(patterns), 1), 200, 2 * DRAWS)))
    pieces = np.array_split(np.arange(len(patterns)), len(patterns) // 1000 + 1)
    values = np.hstack([curves.log_likelihood(patterns.take(piece)) for piece in pieces])
    return Pointwise("asset", values, np.repeat(index, seen.count.astype(int)))


def remarks(fit: Fit) -> Iterator[Note]:
    """Where the records cannot settle a curve, whatever the prior."""
    survey: Survey = fit.data.detail
    found: dict[str, list[str]] = {}
    for name, seen in survey.members():
        for gap in _gaps(seen, survey, stated=fit.spec.options.states is not None):
            found.setdefault(gap, []).append(name)
    source = "the other groups and the priors" if "group_sd" in fit.posterior else "the priors"
    for gap, names in found.items():
        whose = f"In group{'s' * (len(names) > 1)} {words.listing(names)}" if survey.groups else "In these records"
        yield Note("prior_dominates", f"{whose} {gap.replace('SOURCE', source)}")


def _gaps(seen: Outcomes, survey: Survey, *, stated: bool) -> Iterator[str]:
    if seen.count.sum() < FEW_ASSETS:
        yield f"there are fewer than {FEW_ASSETS} assets at an intensity above zero, so the curves come from SOURCE."
        return
    ranks, x = range(1, survey.top + 1), seen.log_intensity

    def named(chosen: list[int]) -> str:
        return f"state{'s' * (len(chosen) > 1)} {words.listing(survey.states[k] for k in chosen)}"

    if unreached := [k for k in ranks if not (seen.low >= k).any()]:
        yield (
            f"no asset is known to have reached {named(unreached)}. That bounds the median from below only; its "
            "value comes from SOURCE, so do not use the curve above the intensities seen."
        )
    if passed := [k for k in ranks if not (seen.high < k).any()]:
        coding = "" if stated or survey.top == 1 else " If 0 is not the undamaged state, list the states with `states`."
        yield (
            f"no asset is known to have stayed below {named(passed)}. That bounds the median from above only; its "
            f"value comes from SOURCE. Were undamaged assets left out?{coding}"
        )
    if empty := [k for k in ranks if (seen.low > k).any() and k + 1 not in passed and not (seen.low == k).any()]:
        yield f"no asset is in {named(empty)} itself, so the gap from that curve to the next comes from SOURCE."
    split = [k for k in ranks if k not in (*unreached, *passed)]
    if split and np.ptp(x) == 0:
        yield "every asset met the same intensity, so the dispersion, and with it the median, comes from SOURCE."
    elif split and all(x[seen.high < k].max() <= x[seen.low >= k].min() for k in split):
        yield (
            "intensity separates the damaged from the undamaged completely. Any steep enough curve fits, so the "
            "dispersion comes from SOURCE."
        )
