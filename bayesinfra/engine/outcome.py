"""Simulate and score, and what is built on them alone: predictive checks, surprise and pointwise scores."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from bayesinfra.engine.checks import Check, Question, answered, surprise_verdict
from bayesinfra.engine.results import Pointwise
from bayesinfra.findings import words

if TYPE_CHECKING:
    from bayesinfra.store.fit import Fit

FEWEST_DRAWS, MOST_DRAWS = 250, 4000
MOST_VALUES = 4_000_000
"""Draws times outcomes. Larger records are set against fewer draws."""


@dataclass(frozen=True)
class Sighting:
    """Something that new records show, and the same of each set simulated from the old fit."""

    told: str
    """Such as '11 of 40 slid in storm B'."""
    seen: float
    simulated: np.ndarray
    unit: str = ""
    side: Literal["high", "low", "both"] = "both"


@dataclass(frozen=True, eq=False)
class Outcome(ABC):
    """One observed variable of the statement at some rows, under every draw of `fit`.

    For the fit's own records `observed` is the statement's, element for element; its first axis is the cases.
    Whatever the fit has not seen, such as a new event's departure, comes from `fit.rng` under its own label, so
    that rows which share it agree even when they are simulated apart.
    """

    fit: Fit
    name: str
    observed: np.ndarray
    _: KW_ONLY
    left_out: str = ""
    """What `compare` leaves out, such as 'year'; empty if this outcome takes no part."""
    blocks: np.ndarray | None = None
    """Which of those each case belongs to, from 0. By default each is one."""

    @abstractmethod
    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        """For each draw, an array like `observed`."""

    @abstractmethod
    def score(self) -> np.ndarray:
        """Draws by cases: the log density of `observed`."""

    def expected(self) -> np.ndarray | None:
        """The mean of `simulate` for each draw, where it is known: a forecast then need not count rare outcomes."""
        return None

    def questions(self, simulated: np.ndarray, rng: np.random.Generator) -> Iterable[Question | Check]:
        """Which statistics of the fit's own records matter, and what to advise."""
        return ()

    def sightings(self, simulated: np.ndarray) -> Iterable[Sighting]:
        """Which statistics of new records matter."""
        return ()

    def pointwise(self) -> Pointwise:
        """The scores of each block. Override where a block's own departure must be integrated out."""
        return Pointwise(self.left_out, self.score() if self.blocks is None else summed(self.score(), self.blocks))

    def place(self, case: int) -> dict[str, Any]:
        """What names a case, in a back-test of outcomes that do not add up."""
        return {"row": case + 1}

    @property
    def cost(self) -> int:
        """About how many numbers one draw takes."""
        return max(self.observed.size, 1)

    def under(self, fit: Fit) -> Self:
        return replace(self, fit=fit)


def summed(values: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """Draws by cases, added up to draws by blocks."""
    from scipy.sparse import csr_array

    return np.asarray((csr_array((np.ones(len(blocks)), (blocks, np.arange(len(blocks))))) @ values.T).T)


def affordable(outcomes: Sequence[Outcome], most: int = MOST_DRAWS, values: int = MOST_VALUES) -> list[Outcome]:
    """The same outcomes under as many of the draws as their size allows."""
    if not outcomes:
        return []
    draws = int(np.clip(values // sum(each.cost for each in outcomes), FEWEST_DRAWS, most))
    thinned = outcomes[0].fit.thinned(draws)
    return [each.under(thinned) for each in outcomes]


def check(outcomes: Sequence[Outcome], rng: np.random.Generator) -> Iterator[Check]:
    return answered(asked for each in affordable(outcomes) for asked in each.questions(each.simulate(rng), rng))


def pointwise(outcomes: Sequence[Outcome]) -> Pointwise:
    """Several outcomes must have the same blocks, and are left out together."""
    first, *others = (each.pointwise() for each in affordable(outcomes, values=5 * MOST_VALUES))
    return replace(first, values=sum((each.values for each in others), first.values))


def surprise(outcomes: Sequence[Outcome], rng: np.random.Generator) -> Check | None:
    """The least expected thing seen, set against the least expected thing in each simulated set.

    So the chance allows for how many things were looked at, and for their moving together.
    """
    seen = [sighting for each in affordable(outcomes) for sighting in each.sightings(each.simulate(rng))]
    if not seen:
        return None
    oddness = np.array([_oddness(each) for each in seen])
    worst, oddest = seen[int(oddness[:, 0].argmax())], oddness.max(axis=0)
    p = float(np.mean(oddest >= oddest[0]))
    return surprise_verdict(f"{worst.told}, where {_expectation(worst)}", len(seen), p, 1 / len(oddest))


def _oddness(sighting: Sighting) -> np.ndarray:
    """For what was seen, then each simulated value: −ln of its tail among them all. Distance settles ties."""
    pool = np.append(sighting.seen, sighting.simulated).astype(np.float32)  # so that rounding errors are ties
    ordered = np.sort(pool)
    low, high = np.searchsorted(ordered, pool, "right"), len(pool) - np.searchsorted(ordered, pool)
    tail = {"low": low, "high": high, "both": 2 * np.minimum(low, high)}[sighting.side] / len(pool)
    start, middle, end = np.quantile(ordered, [0.01, 0.5, 0.99], method="nearest")
    distance = np.abs(pool - middle) / ((end - start) or 1)
    return np.asarray(-np.log(np.minimum(tail, 1)) + 1e-3 * np.tanh(distance / 10))


def _expectation(sighting: Sighting) -> str:
    values = sighting.simulated
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95], method="nearest").tolist()
    if not sighting.unit and np.all(values == np.round(values)):
        return f"{values.mean():,.1f} were expected (90% range {words.span(f'{low:,.0f}', f'{high:,.0f}')})"
    usual = words.with_unit(words.number(middle), sighting.unit)
    return f"{usual} was expected (90% range {words.span(words.number(low), words.number(high))})"
