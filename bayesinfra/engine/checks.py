"""Posterior predictive checks, each turned into a sentence."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import ROUND_UP, Context
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.findings import words

ALARM = 0.02
"""The chance of a false alarm that all of a fit's checks share between them, unless the model sets its own."""
LISTED = 5
"""Where one question is put to more places than this, only the least typical of those that pass is listed."""
UNEXPLAINED = "The model misses something in these records."


@dataclass(frozen=True)
class Check:
    """One question put to a fit. `p` is the chance, were the model right, of records at least this unusual."""

    name: str
    p: float
    passed: bool
    sentence: str
    remedy: Mapping[str, Any] = field(default_factory=dict, hash=False)
    caution: str = ""


@dataclass(frozen=True)
class Question:
    """A statistic of the records, the same of each simulated set, and what it means if the two disagree.

    The fields are those of `predictive_check`, but `name` and `meaning` have {} where they name the `place`.
    """

    name: str
    seen: ArrayLike
    simulated: ArrayLike
    meaning: str = UNEXPLAINED
    advice: str = ""
    remedy: Mapping[str, Any] = field(default_factory=dict)
    """The options that `advice` names first."""
    side: Literal["high", "low", "both"] = "both"
    unit: str = ""
    place: str = ""
    """Such as ' at Gifu'."""
    level: float | None = None
    """Its own chance of a false alarm. Questions that give none share ALARM."""
    grave: bool = False
    """Whether a failure makes the answer unsafe, so that `meaning` goes into the headline."""


def answered(asked: Iterable[Question | Check]) -> Iterator[Check]:
    """Each question as a check; a Check passes through. Failures of one meaning are told as one, by the clearest."""
    every = list(asked)
    sharing = sum(isinstance(each, Check) or each.level is None for each in every)
    alike: dict[str, list[tuple[Check, Question]]] = {}
    for each in every:
        if isinstance(each, Question):
            check = predictive_check(
                each.name.replace("{}", each.place), each.seen, each.simulated, meaning="", side=each.side,
                unit=each.unit, level=each.level or ALARM / sharing,
            )  # fmt: skip
            alike.setdefault(each.meaning, []).append((check, each))
    for pairs in alike.values():
        passed = [check for check, _ in pairs if check.passed]
        yield from passed if len(passed) <= LISTED else [min(passed, key=lambda check: check.p)]
        if failed := [pair for pair in pairs if not pair[0].passed]:
            clearest, question = min(failed, key=lambda pair: pair[0].p)
            places = words.listing(dict.fromkeys(each.place.strip() for _, each in failed))
            others = f"This is one of {len(failed)} checks that show it." if len(failed) > 1 else ""
            meaning = question.meaning.replace("{}", f" {places}".rstrip())
            sentence = " ".join(filter(None, (meaning, clearest.sentence, others, question.advice)))
            yield replace(clearest, sentence=sentence, remedy=question.remedy, caution=meaning * question.grave)
    yield from (each for each in every if isinstance(each, Check))


def predictive_check(
    name: str,
    observed: ArrayLike,
    replicated: ArrayLike,
    *,
    meaning: str = UNEXPLAINED,
    advice: str = "",
    side: Literal["high", "low", "both"] = "both",
    among: int = 1,
    unit: str = "",
    level: float = ALARM,
) -> Check:
    """Set a statistic of the records beside the same statistic of records simulated from each draw.

    A failure reads `meaning` (what is wrong, in the engineer's words), then the evidence, then `advice` (what to
    try); a pass gives the evidence alone. `name` starts the evidence ('The largest value at Gifu'). `observed` is
    one number, or one for each draw if it depends on the parameters. `among` is how many such checks the fit
    makes, so that more groups do not mean more false alarms.
    """
    seen, simulated = np.asarray(observed, dtype=float), np.asarray(replicated, dtype=float)
    ties = np.isclose(simulated, seen, rtol=1e-9, atol=0)
    high, low = np.mean((simulated > seen) | ties), np.mean((simulated < seen) | ties)
    p = float({"high": high, "low": low, "both": min(1.0, 2 * min(high, low))}[side])
    passed = p >= level / among
    lower, upper = np.quantile(simulated, [0.05, 0.95], method="nearest")
    whole = seen.ndim == 0 and bool(np.all(simulated == np.round(simulated)))
    value, start, end = (f"{v:,.0f}" if whole else words.number(float(v)) for v in (seen.mean(), lower, upper))
    chance = words.percent(p) if p > 0 else f"under {words.percent(_rounded_up(1 / simulated.size))}"
    expects = {"high": f"at most {end}", "low": f"at least {start}", "both": words.span(start, end)}[side]
    evidence = f"{name} is {words.with_unit(value, unit)}; the model expects {expects}"
    if not passed:
        evidence += f". If the model were right, {chance} of such records would be this far out."
        return Check(name, p, passed, " ".join(filter(None, (meaning, evidence, advice))))
    evidence += ", so that is nothing unusual." if p > 0.2 else f", and the chance of so large a miss is {chance}."
    if p < (0.1 if side == "both" else 0.05):
        evidence += f" That can still be chance: this check fails below {words.percent(level / among)}."
    return Check(name, p, passed, evidence)


def _rounded_up(value: float) -> float:
    """To one significant figure."""
    return float(Context(prec=1, rounding=ROUND_UP).create_decimal(repr(value)))


def freeman_tukey(counts: ArrayLike, expected: ArrayLike, axis: int | tuple[int, ...] = -1) -> np.ndarray:
    """Freeman and Tukey's distance of counts from those expected, which rare cells cannot dominate."""
    return np.asarray(4 * ((np.sqrt(counts) - np.sqrt(expected)) ** 2).sum(axis=axis))


def deviance(counts: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Of Poisson counts along the last axis; it is also the multinomial's, where the two totals are equal."""
    from scipy.special import xlogy

    return np.asarray(2 * (xlogy(counts, counts / np.maximum(expected, 1e-300)) - counts + expected).sum(axis=-1))


def surprise_verdict(description: str, among: int, p: float, resolution: float = 1e-4) -> Check:
    """Of the least expected of `among` things seen. A chance below `resolution` is given only as that bound."""
    passed = p >= 0.05
    verdict = "were no surprise to the old fit" if passed else "surprised the old fit"
    lead = f"The least expected of {among:,}: " if among > 1 else "Seen: "
    chance = words.percent(p) if p > resolution else f"under {words.percent(_rounded_up(resolution))}"
    advice = "" if passed else " Check their values and units; if they are right, keep them."
    odd = "That is nothing unusual" if p > 0.2 else f"The chance of so large a miss was {chance}"
    sentence = f"The new records {verdict}. {lead}{description}. {odd}."
    return Check("Surprise", p, passed, sentence + advice)
