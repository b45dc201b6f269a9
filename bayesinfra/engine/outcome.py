"""Simulate and score, and what is built on them alone: predictive checks, surprise and pointwise scores."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bayesinfra.engine import checks
from bayesinfra.engine.checks import Statistic, judged
from bayesinfra.engine.results import Pointwise
from bayesinfra.findings.finding import Finding

if TYPE_CHECKING:
    from bayesinfra.store.fit import Fit

FEWEST_DRAWS, MOST_DRAWS = 250, 4000
MOST_VALUES = 4_000_000
"""Draws times outcomes. Larger records are set against fewer draws."""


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

    def questions(self, simulated: np.ndarray, rng: np.random.Generator) -> Iterable[Statistic | Finding]:
        """Which statistics of the fit's own records matter, and what to advise."""
        return ()

    def sightings(self, simulated: np.ndarray) -> Iterable[Statistic]:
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


def check(outcomes: Sequence[Outcome], rng: np.random.Generator) -> Iterator[Finding]:
    return judged(asked for each in affordable(outcomes) for asked in each.questions(each.simulate(rng), rng))


def pointwise(outcomes: Sequence[Outcome]) -> Pointwise:
    """Several outcomes must have the same blocks, and are left out together."""
    first, *others = (each.pointwise() for each in affordable(outcomes, values=5 * MOST_VALUES))
    return replace(first, values=sum((each.values for each in others), first.values))


def surprise(outcomes: Sequence[Outcome], rng: np.random.Generator) -> Finding | None:
    return checks.surprise([seen for each in affordable(outcomes) for seen in each.sightings(each.simulate(rng))])
