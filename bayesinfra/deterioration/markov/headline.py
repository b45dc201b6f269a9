"""What a fit of grades says first: how long a life is, and what to bear in mind beside that."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayesinfra.core import words
from bayesinfra.core.fit import Fit
from bayesinfra.core.results import Answer, Estimate
from bayesinfra.deterioration.markov.clock import Clock
from bayesinfra.deterioration.markov.history import History
from bayesinfra.deterioration.markov.posterior import Rates, history_of
from bayesinfra.records.errors import Note

COMMON = 0.1
"""The answer starts from the best grade that holds this share of the assets whose life has not ended."""
LONGEST_LIFE = 150
"""Years. Most lives outlast their records, but one longer than this is worth a warning."""
FAR_BEYOND = 2
"""Such a life does not lead the answer if it is also this many times the longest that an asset was followed."""
YEARS_AHEAD = 10.0
"""Where life may never end, the answer is the chance that it ends within this time."""


def leading_grade(history: History, end: int) -> int:
    """The best grade that is common in the stock. Hardly any bridge, for one, is rated 9."""
    alive = history.held[:end]
    return int((alive >= min(COMMON * alive.sum(), alive.max())).argmax())


def believable(history: History) -> float:
    """The longest life, in years, that these records can speak of."""
    return max(LONGEST_LIFE, FAR_BEYOND * history.span)


def _last_told(history: History, rates: Rates, start: int) -> int | None:
    """The worst grade, up to the end of life, that is not reached far beyond the records."""
    for grade in range(rates.end, start, -1):
        if np.median(rates.chain.mean_life(rates.base, grade)[:, start]) <= believable(history):
            return grade
    return None


def _lives(rates: Rates, end: int, **levels: str) -> list[Estimate]:
    """The mean years from each better grade to `end`, for the usual asset but for these categories."""
    states, design = rates.chain.states, rates.design
    place = {each.name: each.reference for each in design.covariates if each.reference is not None} | levels
    place |= {"end": states[end]} if end != rates.end else {}
    years = rates.chain.mean_life(rates.one(design.at(levels)), end)
    return [Estimate("remaining_life", years[:, at], {**place, "start": states[at]}, "years") for at in range(end)]


def _quickest_category(rates: Rates, start: int, end: int) -> dict[str, str]:
    """The one category with the shortest life; none if that is the usual asset's own."""
    choices = [{}, *({each.name: level} for each, level in rates.design.terms if each.reference is not None)]
    return min(choices, key=lambda levels: np.median(np.asarray(_lives(rates, end, **levels)[start].draws)))


def _why_from(history: History, start: int) -> str:
    if start == 0:
        return ""
    better, total = int(history.held[:start].sum()), int(history.held.sum())
    few = f"only {better:,}" if better else "none"
    return (
        f" The answer starts from grade {history.chain.states[start]} because {few} of the {total:,} assets "
        f"{'was' if better == 1 else 'were'} last seen in a better one."
    )


def answer(fit: Fit, clock: Clock) -> Answer:
    rates, history = Rates.of(fit), history_of(fit)
    chain, states, end = rates.chain, rates.chain.states, rates.end
    start = leading_grade(history, end)
    subject, why = f"Without repairs, an asset in grade {states[start]}{rates.whose}", _why_from(history, start)
    lives = chain.mean_life(rates.base, end)
    if np.isinf(lives[:, start]).any():
        ended = chain.chances(chain.stopped(rates.base, end), start, YEARS_AHEAD)[:, end:].sum(axis=1)
        at = {"start": states[start], "time": round(YEARS_AHEAD / clock.years, 6)}
        chance = Estimate("end_probability", ended, at)
        reaching = f"of reaching grade {states[end]} in {YEARS_AHEAD:g} years"
        return Answer(f"{subject} has a chance of {chance.phrase(fit.interval, 'mean')} {reaching}.{why}", [chance])

    told, sentences = _last_told(history, rates, start), []
    found = _lives(rates, told or end)
    if told:
        years = found[start].phrase(fit.interval)
        sentences.append(f"{subject} takes on average {years} to reach grade {states[told]}.")
        if quickest := _quickest_category(rates, start, told):
            others = _lives(rates, told, **quickest)
            sentences.append(f"With {words.where(quickest)} it takes {others[start].phrase(fit.interval)}.")
            found += others
        if history.by_age:
            sentences.append("That rests on single inspections, so past repairs make it too long, and too sure.")
    if told != end:
        sentences.append(
            f"The records cannot tell how long an asset takes from grade {states[start]} to grade {states[end]}: the "
            f"fit gives {_lives(rates, end)[start].phrase(fit.interval)}, but {history.reach}. The usual cause is "
            "that assets are repaired or removed before an inspection finds them that bad."
        )
    return Answer(" ".join(sentences) + why, found, start if told else None)


def remarks(fit: Fit, clock: Clock) -> Iterator[Note]:
    rates, history = Rates.of(fit), history_of(fit)
    start = leading_grade(history, rates.end)
    yield _rate_as_chance(rates, start, clock)
    if clock.unit != "years":
        yield Note("time_unit", f"Rates and --at time are in {clock.unit}. Lives and figures are in years.", False)
    if why := fit.spec.frozen["inferred"]:
        message = f"Grades were taken to run {', '.join(rates.chain.states)} from best to worst, {why}"
        yield Note("states", f"{message} (--set states changes it).", False)
    if idle := [rates.chain.states[grade] for grade in never_left(fit, rates.end)]:
        earlier = "" if rates.chain.states[0] in idle else ", or an earlier end_of_life"
        yield Note(
            "unobserved",
            f"No asset was seen to leave grade {words.listing(idle)}, so the years spent there, and every life "
            f"that passes through, rest on the prior. Set a prior for the rate, or --set common_rate=true{earlier}.",
        )
    yield from _beyond_records(history, rates, start)


def _beyond_records(history: History, rates: Rates, start: int) -> Iterator[Note]:
    """Most lives outlast their records. That is a warning if the life is very long, or repairs are known to be made."""
    life = float(np.median(rates.chain.mean_life(rates.base, rates.end)[:, start]))
    if not history.span < life < np.inf:
        return
    message = (
        f"The mean life from grade {rates.chain.states[start]} has a median estimate of {words.number(life)} years, "
        f"but {history.reach}. The rates are assumed to hold that long, and the interval does not cover that. A life "
        "also comes out too long if assets are repaired or removed before an inspection finds them worse."
    )
    if (told := _last_told(history, rates, start)) and told < rates.end:
        message += f" For a life nearer the records, try --set end_of_life={rates.chain.states[told]}."
    repaired = any(note.code == "repairs" for note in history.notes)
    yield Note("extrapolation", message, life > LONGEST_LIFE or repaired)


def _rate_as_chance(rates: Rates, start: int, clock: Clock) -> Note:
    chain = rates.chain
    grade = start if start in chain.transient else chain.transient[0]
    leaving = float(np.median(chain.leaving(rates.base)[:, grade])) * clock.years
    message = (
        f"A rate is not a probability: grade {chain.states[grade]} is left at {words.number(leaving)} {clock.per}, "
        f"which is a chance of {words.number(-100 * np.expm1(-leaving))}% of leaving it within one {clock.one}."
    )
    return Note("rates", message, False)


def never_left(fit: Fit, end: int) -> list[int]:
    """The grades before `end` whose rates rest on the prior, because no asset was seen to leave them."""
    history = history_of(fit)
    cases = history.distinct

    def was_left(grade: int) -> bool:
        passed = (cases.start < grade) & (cases.end > grade)
        return bool((passed | ((cases.start == grade) & (cases.end != grade))).any())

    grades = [] if fit.spec.options.common_rate else history.chain.transient
    return [grade for grade in grades if grade < end and not was_left(grade)]
