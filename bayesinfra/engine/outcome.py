"""An observed variable of a statement at some rows: what the checks, surprise, `compare` and forecasts are made of."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Self

import numpy as np

from bayesinfra.engine.data import Data
from bayesinfra.engine.fitted import AnyFitted

if TYPE_CHECKING:
    from bayesinfra.engine.derivation import Derivation

FEWEST_DRAWS, MOST_DRAWS = 250, 4000
MOST_VALUES = 4_000_000
"""Draws times outcomes. Larger records are set against fewer draws."""
MOST_SCORES = 5 * MOST_VALUES
NEWTON_STEPS, NODES = 6, 24


@dataclass(frozen=True, eq=False)
class Outcome(Generic[AnyFitted]):
    """The variable `name` at the rows of `data`, under every draw of `fit`. The first axis of each result is draws."""

    fit: AnyFitted
    name: str
    data: Data[Any]
    _: KW_ONLY
    places: Sequence[Mapping[str, Any]] = ()
    """What names each case, in a back-test of outcomes that do not add up. By default, its row."""
    given: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Draws to stand for those of some unknowns."""
    censored: bool = True
    """False to simulate what a `pm.Censored` cuts off."""

    @classmethod
    def own(cls, fit: AnyFitted, name: str) -> Self:
        """At the fit's own records."""
        return cls(fit, name, fit.data)

    @property
    def observed(self) -> np.ndarray:
        """Its first axis is the cases."""
        return self.data.observed[self.name]

    @cached_property
    def derivation(self) -> Derivation:
        from bayesinfra.engine.compat import quiet

        with quiet():
            from bayesinfra.engine.derivation import Derivation

            return Derivation(self.fit, self.data, self.given)

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        """For each draw, an array like `observed`."""
        return self.derivation.simulate(self.name, rng, censored=self.censored)

    def score(self) -> np.ndarray:
        """Draws by cases: the log density of `observed`."""
        return self.derivation.score(self.name)

    def value(self, name: str, most: int | None = None) -> np.ndarray:
        """Of a step that the statement has `named`, or of one of its unknowns or Deterministics, at these rows.

        With `most`, the first so many draws are enough.
        """
        return self.derivation.value(name, most)

    def expected(self) -> np.ndarray | None:
        """The mean of `simulate` for each draw, if the statement names it."""
        mean = f"{self.name}_mean"
        return self.value(mean) if mean in self.derivation.graph.steps else None

    def affordable(self, values: int = MOST_VALUES, most: int = MOST_DRAWS) -> Self:
        """Under as many of the draws as give so many `values`."""
        draws = int(np.clip(values // max(self.observed.size, 1), FEWEST_DRAWS, most))
        return replace(self, fit=self.fit.thinned(draws))

    def place(self, case: int) -> dict[str, Any]:
        return dict(self.places[case]) if self.places else {"row": case + 1}

    def score_by_block(self, effect: str, blocks: np.ndarray) -> np.ndarray:
        """Draws by blocks, with each block's own standard normal `effect` integrated out.

        Nothing but a block tells of its effect, so to leave the block out is to lose the effect too. The nodes of
        Gauss and Hermite are put where the integrand is, which Newton's method finds from the fitted draw.
        """
        from scipy.special import logsumexp

        def log_integrand(values: np.ndarray) -> np.ndarray:
            scores = replace(self, given={effect: values}).score()
            return np.asarray(summed(scores, blocks) - (values**2 + np.log(2 * np.pi)) / 2)

        mode, width = self.value(effect), np.asarray(0.01)
        for _ in range(NEWTON_STEPS):
            below, at, above = (log_integrand(mode + side * width) for side in (-1, 0, 1))
            curvature = np.maximum((2 * at - below - above) / width**2, 1)
            mode, width = mode + (above - below) / (2 * width * curvature), curvature**-0.5
        nodes, weights = np.polynomial.hermite_e.hermegauss(NODES)
        terms = [log_integrand(mode + width * node) + node**2 / 2 for node in nodes]
        return np.asarray(logsumexp(terms, axis=0, b=weights[:, None, None]) + np.log(width))


def summed(values: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """Draws by cases, added up to draws by blocks."""
    from scipy.sparse import csr_array

    return np.asarray((csr_array((np.ones(len(blocks)), (blocks, np.arange(len(blocks))))) @ values.T).T)
