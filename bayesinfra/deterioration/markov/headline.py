"""What a fit of grades says first: how long a life is, or as much as the records can bear."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayesinfra.deterioration.markov.history import History
from bayesinfra.deterioration.markov.posterior import Rates
from bayesinfra.deterioration.markov.prepare import MarkovFit
from bayesinfra.deterioration.markov.reach import FOR_A_LIFE, last_told, why_untold
from bayesinfra.engine.results import Answer, Estimate
from bayesinfra.findings.text import Text, say, say_n, sentences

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


def _why_from(history: History, start: int) -> Text | None:
    if start == 0:
        return None
    better = int(history.held[:start].sum())
    values = {"leading": history.chain.states[start], "total": int(history.held.sum()), "better": better}
    if not better:
        return say(
            "The answer starts from grade {leading} because none of the {total:,} assets were last seen in a better "
            "one.",
            **values,
        )
    return say_n(
        "The answer starts from grade {leading} because only {count:,} of the {total:,} assets was last seen in a "
        "better one.",
        "The answer starts from grade {leading} because only {count:,} of the {total:,} assets were last seen in a "
        "better one.",
        better,
        **values,
    )


def _by_age(fit: MarkovFit, rates: Rates, history: History) -> Answer:
    """What single inspections do show: the grades of the stock at its middle age."""
    aged, states = history.cases.take(history.from_new), rates.chain.states
    age = float(f"{np.quantile(aged.years, 0.5, weights=aged.count, method='inverted_cdf'):.2g}")
    at = {"start": states[0], "time": round(age / history.clock.years, 6)}
    shares = [
        Estimate("state_probability", draws, at | {"state": state})
        for state, draws in zip(states, rates.after(0, age).T, strict=True)
    ]
    told = say(
        "With upkeep as it has been, {asset} that is {age:g} years old has a chance of {chance} of being in grade "
        "{best}.",
        asset=rates.described(),
        age=age,
        chance=shares[0].phrase(fit.interval, "mean"),
        best=states[0],
    )
    return Answer(sentences(told, FOR_A_LIFE), shares)


def _subject(rates: Rates, start: int) -> Text:
    return rates.described(say("an asset in grade {start}", start=rates.chain.states[start]))


def _chance_of(fit: MarkovFit, rates: Rates, start: int, grade: int, years: float) -> tuple[Text, Estimate]:
    """Of reaching `grade` within so many years."""
    states = rates.chain.states
    ended = replace(rates, end=grade).after(start, years, stopping=True)[:, grade:].sum(axis=1)
    at = {"start": states[start], "time": round(years / fit.prepared.clock.years, 6)}
    chance = Estimate("end_probability", ended, at | ({"end": states[grade]} if grade != rates.end else {}))
    told = say_n(
        "Without repairs, {asset} has a chance of {chance} of reaching grade {end} in {count:g} year.",
        "Without repairs, {asset} has a chance of {chance} of reaching grade {end} in {count:g} years.",
        years,
        asset=_subject(rates, start),
        chance=chance.phrase(fit.interval, "mean"),
        end=states[grade],
    )
    return told, chance


def _life_to(fit: MarkovFit, rates: Rates, start: int, end: int) -> tuple[Text, list[Estimate]]:
    found = _lives(rates, end)
    told = [
        say(
            "Without repairs, {asset} takes on average {life} to reach grade {end}.",
            asset=_subject(rates, start),
            life=found[start].phrase(fit.interval),
            end=rates.chain.states[end],
        )
    ]
    if fit.prepared.by_age:
        told.append(say("That rests on single inspections, so past repairs make it too long and overconfident."))
    if quickest := _quickest_category(fit.prepared, rates, start, end):
        others = _lives(rates, end, **quickest)
        told.append(
            say("With {quickest} it takes {shortest}.", quickest=quickest, shortest=others[start].phrase(fit.interval))
        )
        found += others
    return sentences(*told), found


def answer(fit: MarkovFit) -> Answer:
    rates, history = Rates.of(fit), fit.prepared
    if history.repairs_unseen:
        return _by_age(fit, rates, history)
    end, start = rates.end, leading_grade(history, rates.end)
    why = _why_from(history, start)
    if np.isinf(rates.chain.mean_life(rates.base, end)[:, start]).any():
        text, chance = _chance_of(fit, rates, start, end, YEARS_AHEAD)
        return Answer(sentences(text, why), [chance])

    if told := last_told(history, rates, start):
        text, found = _life_to(fit, rates, start, told)
    else:
        text, chance = _chance_of(fit, rates, start, start + 1, min(YEARS_AHEAD, float(f"{history.span:.2g}")))
        found = [*_lives(rates, end), chance]
    if told != end:
        lead, *rest = text.in_sentences()
        short = say("The records are too few to give the time to grade {untold}.", untold=rates.chain.states[end])
        cause = say("The usual cause is that assets are repaired or removed before an inspection finds them that bad.")
        text = sentences(lead, short, why_untold(history, start, end), cause, *rest)
    return Answer(sentences(text, why), found, start if told else len(found) - 1)
