"""Statistics of the records beside those of simulated ones, and the findings that they become."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from decimal import ROUND_UP, Context
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.findings.finding import Finding, Severity
from bayesinfra.findings.text import Text, amount, say, sentences, span

MISFIT, SURPRISE = "misfit", "surprise"
ALARM = 0.02
"""The chance of a false alarm that all of a fit's checks share between them, unless the model sets its own."""
SURPRISING = 0.05
UNREMARKABLE = 0.2
LISTED = 5
"""Where one statistic is taken at more places than this, only the least typical of those that pass is listed."""
UNEXPLAINED = say("The model misses something in these records.")


@dataclass(frozen=True)
class Statistic:
    """A number from the records, the same from each simulated set, and what it means if the two disagree."""

    name: Text
    """'The largest value at Gifu'. Of new records it says what was seen: '11 of 40 slid in storm B'."""
    seen: ArrayLike
    """One number, or one for each draw if it depends on the unknowns."""
    simulated: ArrayLike
    meaning: Text = UNEXPLAINED
    """Failures that share its template are told as one, with their values `places` joined."""
    advice: Text | None = None
    _: KW_ONLY
    remedy: Mapping[str, Any] = field(default_factory=dict)
    """The options that `advice` names first."""
    side: Literal["high", "low", "both"] = "both"
    """Which side is bad."""
    unit: str = ""
    level: float | None = None
    """Its own chance of a false alarm. Statistics that give none share ALARM."""
    grave: bool = False
    """Whether a failure makes the answer unsafe, so that `meaning` goes into the headline."""

    @property
    def p(self) -> float:
        """The chance, were the model right, of records at least this unusual."""
        seen, simulated = np.asarray(self.seen, dtype=float), np.asarray(self.simulated, dtype=float)
        ties = np.isclose(simulated, seen, rtol=1e-9, atol=0)
        high, low = np.mean((simulated > seen) | ties), np.mean((simulated < seen) | ties)
        return float({"high": high, "low": low, "both": min(1.0, 2 * min(high, low))}[self.side])

    def judged(self, level: float = ALARM) -> Finding:
        """`level` is the chance of a false alarm, unless it has its own."""
        p, level, compared = self.p, self.level or level, self._compared()
        chance = _chance(p, 1 / np.size(self.simulated))
        if p < level:
            odds = say("If the model were right, {chance} of such records would differ this much.", chance=chance)
            evidence = sentences(say("{compared}.", compared=compared), odds)
            return verdict(
                self.name, p, "grave" if self.grave else "warning", self.meaning,
                evidence=evidence, advice=self.advice, remedy=self.remedy,
            )  # fmt: skip
        if p > UNREMARKABLE:
            return verdict(self.name, p, "passed", say("{compared}, so that is nothing unusual.", compared=compared))
        told = say("{compared}, and the chance of so large a miss is {chance}.", compared=compared, chance=chance)
        is_close = p < (0.1 if self.side == "both" else 0.05)
        limit = say("That can still be chance: this check fails below {level:percent}.", level=level)
        return verdict(self.name, p, "passed", told, evidence=limit if is_close else None)

    def _compared(self) -> Text:
        seen, simulated = np.asarray(self.seen, dtype=float), np.asarray(self.simulated, dtype=float)
        lower, upper = np.quantile(simulated, [0.05, 0.95], method="nearest")
        style = "count" if seen.ndim == 0 and _is_whole(simulated) else "number"
        expected = {
            "high": say("at most {upper}", upper=amount(upper, style=style)),
            "low": say("at least {lower}", lower=amount(lower, style=style)),
            "both": span(lower, upper, style=style),
        }
        found = amount(seen.mean(), self.unit, style)
        return say("{name} is {seen}; the model expects {due}", name=self.name, seen=found, due=expected[self.side])


def meaning_at(meanings: Mapping[str, tuple[Text, Text]], fault: str, where: Text | None) -> Text:
    """What a `fault` means. Each has two templates: for records that name no place, and one with `places`."""
    nameless, named = meanings[fault]
    return (
        replace(named, values={"fault": fault, "places": [where]})
        if where
        else replace(nameless, values={"fault": fault})
    )


def verdict(name: Text, p: float, severity: Severity, meaning: Text, code: str = MISFIT, **parts: Any) -> Finding:
    """The finding of a check, which has its `name` and `p` among its values. `parts` are a Finding's others."""
    named = replace(meaning, values={**meaning.values, "name": name, "p": float(p)})
    return Finding(code, named, severity=severity, **parts)


def as_row(check: Finding) -> dict[str, Any]:
    """A check, or an update's surprise, as `--json` gives it."""
    return {
        "name": str(check.values["name"]),
        "p": check.values["p"],
        "passed": check.passed,
        "sentence": check.message,
        "remedy": dict(check.remedy),
        "caution": str(check.meaning) if check.in_headline else "",
    }


def judged(asked: Iterable[Statistic | Finding]) -> Iterator[Finding]:
    """Each statistic as a finding; a verdict that the model has reached itself passes through."""
    every = list(asked)
    sharing = sum(isinstance(each, Finding) or each.level is None for each in every)
    alike: dict[object, list[Finding]] = {}
    for each in every:
        if isinstance(each, Statistic):
            kind = each.meaning.template if "places" in each.meaning.values else each.meaning
            alike.setdefault(kind, []).append(each.judged(ALARM / max(sharing, 1)))
    for checks in alike.values():
        passed = [check for check in checks if check.passed]
        yield from passed if len(passed) <= LISTED else [min(passed, key=_p)]
        if failed := [check for check in checks if not check.passed]:
            yield _as_one(failed)
    yield from (each for each in every if isinstance(each, Finding))


def _p(check: Finding) -> float:
    return float(check.meaning.values["p"])


def _as_one(failed: list[Finding]) -> Finding:
    """By the clearest of them."""
    clearest = min(failed, key=_p)
    if len(failed) == 1:
        return clearest
    places = list(dict.fromkeys(place for check in failed for place in check.meaning.values.get("places", ())))
    meaning = replace(clearest.meaning, values={**clearest.meaning.values, "places": places})
    others = say("This is one of {failed} checks that show it.", failed=len(failed))
    return replace(clearest, meaning=meaning, evidence=sentences(clearest.evidence, others))


def surprise(seen: Sequence[Statistic]) -> Finding | None:
    """The least expected thing that new records show, set against the least expected in each simulated set.

    So the chance allows for how many things were looked at, and for their moving together.
    """
    if not seen:
        return None
    oddness = np.array([_oddness(each) for each in seen])
    worst, oddest = seen[int(oddness[:, 0].argmax())], oddness.max(axis=0)
    p = float(np.mean(oddest >= oddest[0]))
    found = say("{seen}, where {expected}", seen=worst.name, expected=_expected(worst))
    if len(seen) > 1:
        least = say("The least expected of {among:,}: {found}.", among=len(seen), found=found)
    else:
        least = say("Seen: {found}.", found=found)
    odds = say("The chance of so large a miss was {chance}.", chance=_chance(p, 1 / len(oddest)))
    evidence = sentences(least, say("That is nothing unusual.") if p > UNREMARKABLE else odds)
    name = say("Surprise")
    if p >= SURPRISING:
        meaning = say("The new records were no surprise to the old fit.")
        return verdict(name, p, "passed", meaning, SURPRISE, evidence=evidence)
    meaning = say("The new records surprised the old fit.")
    advice = say("Check their values and units; if they are right, keep them.")
    return verdict(name, p, "warning", meaning, SURPRISE, evidence=evidence, advice=advice)


def _oddness(statistic: Statistic) -> np.ndarray:
    """For what was seen, then each simulated value: −ln of its tail among them all. Distance settles ties."""
    pool = np.append(statistic.seen, statistic.simulated).astype(np.float32)  # so that rounding errors are ties
    ordered = np.sort(pool)
    low, high = np.searchsorted(ordered, pool, "right"), len(pool) - np.searchsorted(ordered, pool)
    tail = {"low": low, "high": high, "both": 2 * np.minimum(low, high)}[statistic.side] / len(pool)
    start, middle, end = np.quantile(ordered, [0.01, 0.5, 0.99], method="nearest")
    distance = np.abs(pool - middle) / ((end - start) or 1)
    return np.asarray(-np.log(np.minimum(tail, 1)) + 1e-3 * np.tanh(distance / 10))


def _expected(statistic: Statistic) -> Text:
    values = np.asarray(statistic.simulated)
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95], method="nearest").tolist()
    if not statistic.unit and _is_whole(values):
        return say(
            "{mean:,.1f} were expected (90% range {range})", mean=values.mean(), range=span(low, high, "", "count")
        )
    return say("{usual} was expected (90% range {range})", usual=amount(middle, statistic.unit), range=span(low, high))


def _is_whole(values: np.ndarray) -> bool:
    return bool(np.all(values == np.round(values)))


def _chance(p: float, resolution: float) -> Text:
    """One that the simulations cannot resolve is given as a bound, rounded up to one figure."""
    if p > resolution:
        return amount(p, style="percent")
    bound = Context(prec=1, rounding=ROUND_UP).create_decimal(repr(resolution))
    return say("under {bound:percent}", bound=float(bound))


def freeman_tukey(counts: ArrayLike, expected: ArrayLike, axis: int | tuple[int, ...] = -1) -> np.ndarray:
    """Freeman and Tukey's distance of counts from those expected, which rare cells cannot dominate."""
    return np.asarray(4 * ((np.sqrt(counts) - np.sqrt(expected)) ** 2).sum(axis=axis))


def deviance(counts: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Of Poisson counts along the last axis; it is also the multinomial's, where the two totals are equal."""
    from scipy.special import xlogy

    return np.asarray(2 * (xlogy(counts, counts / np.maximum(expected, 1e-300)) - counts + expected).sum(axis=-1))
