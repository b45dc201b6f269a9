"""What a fit of grades says first: how long a life is, or as much as the records can bear."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayesinfra.deterioration.markov.history import History
from bayesinfra.deterioration.markov.posterior import Rates, history_of
from bayesinfra.deterioration.markov.reach import NO_LIFE, last_told, why_untold
from bayesinfra.engine.interim import Answer
from bayesinfra.engine.results import Estimate
from bayesinfra.findings import words
from bayesinfra.store.fit import Fit

COMMON = 0.1
"""The answer starts from the best grade that holds this share of the assets whose life has not ended."""
YEARS_AHEAD = 10.0
"""Where life may never end, the answer is the chance that it ends within this time."""
FEWEST_INTERVALS = 10
"""A category with fewer is not quoted in the answer."""


def leading_grade(history: History, end: int) -> int:
    """The best grade that is common in the stock. Hardly any bridge, for one, is rated 9."""
    alive = history.held[:end]
    return int((alive >= min(COMMON * alive.sum(), alive.max())).argmax())


def _lives(rates: Rates, end: int, **levels: str) -> list[Estimate]:
    """The mean years from each better grade to `end`, for the usual asset but for these categories."""
    states, design = rates.chain.states, rates.design
    place = {each.name: each.reference for each in design.covariates if each.reference is not None} | levels
    place |= {"end": states[end]} if end != rates.end else {}
    years = rates.chain.mean_life(rates.one(design.at(levels)), end)
    return [Estimate("remaining_life", years[:, at], {**place, "start": states[at]}, "years") for at in range(end)]


def _quickest_category(history: History, rates: Rates, start: int, end: int) -> dict[str, str]:
    """The one category with the shortest life; none if that is the usual asset's own."""
    known = zip(rates.design.terms, history.distinct.count @ history.distinct.terms >= FEWEST_INTERVALS, strict=True)
    choices = [{}, *({each.name: level} for (each, level), enough in known if enough and each.reference is not None)]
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


def _by_age(fit: Fit, rates: Rates, history: History) -> Answer:
    """What single inspections do show: the grades of the stock at its middle age."""
    aged, states = history.cases.take(history.from_new), rates.chain.states
    age = float(f"{np.quantile(aged.years, 0.5, weights=aged.count, method='inverted_cdf'):.2g}")
    at = {"start": states[0], "time": round(age / history.clock.years, 6)}
    shares = [
        Estimate("state_probability", draws, at | {"state": state})
        for state, draws in zip(states, rates.after(0, age).T, strict=True)
    ]
    sentence = (
        f"With upkeep as it has been, an asset{rates.whose} that is {age:g} years old has a chance of "
        f"{shares[0].phrase(fit.interval, 'mean')} of being in grade {states[0]}."
    )
    return Answer(f"{sentence} {NO_LIFE}", shares)


def answer(fit: Fit) -> Answer:
    rates, history = Rates.of(fit), history_of(fit)
    if history.repairs_unseen:
        return _by_age(fit, rates, history)
    chain, states, end = rates.chain, rates.chain.states, rates.end
    start = leading_grade(history, end)
    subject, why = f"Without repairs, an asset in grade {states[start]}{rates.whose}", _why_from(history, start)

    def chance_of(grade: int, years: float) -> tuple[str, Estimate]:
        ended = replace(rates, end=grade).after(start, years, stopping=True)[:, grade:].sum(axis=1)
        at = {"start": states[start], "time": round(years / history.clock.years, 6)}
        chance = Estimate("end_probability", ended, at | ({"end": states[grade]} if grade != end else {}))
        reaching = f"of reaching grade {states[grade]} in {years:g} year{'s' * (years != 1)}"
        return f"{subject} has a chance of {chance.phrase(fit.interval, 'mean')} {reaching}.", chance

    if np.isinf(chain.mean_life(rates.base, end)[:, start]).any():
        sentence, chance = chance_of(end, YEARS_AHEAD)
        return Answer(sentence + why, [chance])

    told, sentences = last_told(history, rates, start), []
    found = _lives(rates, told or end)
    if told:
        years = str(found[start].phrase(fit.interval))
        sentences.append(f"{subject} takes on average {years} to reach grade {states[told]}.")
        if quickest := _quickest_category(history, rates, start, told):
            others = _lives(rates, told, **quickest)
            sentences.append(f"With {words.where(quickest)} it takes {others[start].phrase(fit.interval)}.")
            found += others
        if history.by_age:
            sentences.append("That rests on single inspections, so past repairs make it too long, and too sure.")
    else:
        sentence, chance = chance_of(start + 1, min(YEARS_AHEAD, float(f"{history.span:.2g}")))
        sentences, found = [sentence], [*found, chance]
    if told != end:
        cause = "The usual cause is that assets are repaired or removed before an inspection finds them that bad."
        sentences += [why_untold(history, start, end), cause]
    return Answer(" ".join(sentences) + why, found, start if told else len(found) - 1)
