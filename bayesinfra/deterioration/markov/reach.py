"""Which lives a fit's records can bear."""

from __future__ import annotations

import numpy as np

from bayesinfra.deterioration.markov.history import History
from bayesinfra.deterioration.markov.posterior import Rates
from bayesinfra.deterioration.markov.prepare import MarkovFit
from bayesinfra.engine.priors.sensitivity import MAX_SHARE, influence
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import Text, say, sentences

LONGEST_LIFE = 150
"""Years. Most lives outlast their records, but one longer than this is worth a warning."""
FAR_BEYOND = 2
"""Such a life does not lead the answer if it is also this many times the longest that an asset was followed."""
WHY_NO_LIFE = say("Single inspections give no service life, because they cannot tell slow decay from past repairs.")
FOR_A_LIFE = sentences(
    say("On real bridges such lives come out up to four times too long."),
    say("A second inspection of the same assets would give one."),
    say("If no asset was ever repaired or removed, say so with --set repairs=omit."),
)
NO_LIFE = sentences(WHY_NO_LIFE, FOR_A_LIFE)


def require_lives(history: History) -> None:
    if history.repairs_unseen:
        raise InputError("no_life", NO_LIFE)


def believable(history: History) -> float:
    """The longest life, in years, that these records can speak of."""
    return max(LONGEST_LIFE, FAR_BEYOND * history.span)


def last_told(history: History, rates: Rates, start: int) -> int | None:
    """The worst grade, up to the end of life, that is reached neither far beyond the records nor by the prior alone."""
    idle = [grade for grade in never_left(history, rates.end) if grade >= start]
    for grade in range(min(idle, default=rates.end), start, -1):
        if np.median(rates.chain.mean_life(rates.base, grade)[:, start]) <= believable(history):
            return grade
    return None


def why_untold(history: History, start: int, end: int) -> Text:
    """For a life that `last_told` stops short of."""
    states = history.chain.states
    idle = [states[grade] for grade in never_left(history, end) if grade >= start]
    lack = say("no asset was seen to leave grade {grades}", grades=idle) if idle else history.reach
    return say(
        "The records cannot tell how long an asset takes from grade {start} to grade {untold}: {lack}.",
        start=states[start],
        untold=states[end],
        lack=lack,
    )


def never_left(history: History, end: int) -> list[int]:
    """The grades before `end` whose rates rest on the prior, because no asset was seen to leave them."""
    cases = history.distinct

    def was_left(grade: int) -> bool:
        passed = (cases.start < grade) & (cases.end > grade)
        return bool(
            (passed | ((cases.start == grade) & (cases.end != grade) & history.chain.reachable[grade, cases.end])).any()
        )

    grades = [] if history.options.common_rate else history.chain.transient
    return [grade for grade in grades if grade < end and not was_left(grade)]


def from_prior(fit: MarkovFit) -> np.ndarray:
    """Whether each element of `rate` rests mostly on its prior."""
    history = fit.prepared
    idle = np.isin([source for source, _ in history.chain.moves], never_left(history, history.chain.size))
    share = influence(fit.priors["rate"], fit.draws("rate"))[0]
    return np.asarray((share > MAX_SHARE) | idle[: len(share)])
