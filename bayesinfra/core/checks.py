"""Posterior predictive checks, each turned into a sentence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_UP, Context
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.core import words

ALARM = 0.02
"""The chance of a false alarm that all of a fit's checks share between them, unless the model sets its own."""
UNEXPLAINED = "The model misses something in these records."


@dataclass(frozen=True)
class Check:
    """One question put to a fit. `p` is the chance, were the model right, of records at least this unusual."""

    name: str
    p: float
    passed: bool
    sentence: str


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
    evidence = (
        f"{name} is {words.with_unit(value, unit)}; the model expects {expects}, "
        f"and gives a chance of {chance} to a result this far out."
    )
    if not passed:
        return Check(name, p, passed, " ".join(filter(None, (meaning, evidence, advice))))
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


def surprise_check(descriptions: Sequence[str], tails: ArrayLike) -> Check:
    """How unexpected new records were, judged by the most unexpected of them.

    `tails` holds each one's two-sided chance under the old fit's predictive distribution, and each
    description says what was seen and what was expected ('11 of 40 slid in storm B, where 9.8 were expected').
    """
    chances = np.clip(np.asarray(tails, dtype=float), 0, 1)
    worst = int(np.argmin(chances))
    with np.errstate(divide="ignore"):
        p = float(-np.expm1(len(chances) * np.log1p(-chances[worst])))
    passed = p >= 0.05
    verdict = "were no surprise to the old fit" if passed else "surprised the old fit"
    lead = f"The least expected of {len(chances):,}: " if len(chances) > 1 else "Seen: "
    chance = words.percent(p) if p >= 1e-4 else "under 0.01%"
    advice = "" if passed else " Check their values and units; if they are right, keep them."
    sentence = (
        f"The new records {verdict}. {lead}{descriptions[worst]}. "
        f"The chance of a result this far out was {chance}.{advice}"
    )
    return Check("Surprise", p, passed, sentence)
