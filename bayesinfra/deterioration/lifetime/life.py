"""A fit's draws as the life of one group's assets."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.deterioration.lifetime import law
from bayesinfra.deterioration.lifetime.options import LifetimeOptions
from bayesinfra.deterioration.populations import by_group, group_index
from bayesinfra.engine import maths
from bayesinfra.findings.text import say
from bayesinfra.store.fit import Fit

FAMILIES = {"gamma": say("gamma"), "weibull": say("Weibull"), "average": say("gamma or Weibull")}
"""Each option, as a sentence spells it."""


@dataclass(frozen=True)
class Life:
    """The life of one group's assets, by draw. Results are draws by ages (in years)."""

    family: str
    mean: np.ndarray
    variance: np.ndarray
    weibull: np.ndarray | None = None
    """For the family `average`: which draws are Weibull. The rest are gamma."""

    @property
    def is_weibull(self) -> np.ndarray:
        return np.full(len(self.mean), self.family == "weibull") if self.weibull is None else self.weibull

    @cached_property
    def _shape_and_log_scale(self) -> tuple[np.ndarray, np.ndarray]:
        return law.shape_and_log_scale(self.is_weibull, self.mean, self.variance, maths.arrays())

    @property
    def shape(self) -> np.ndarray:
        return self._shape_and_log_scale[0]

    @property
    def log_scale(self) -> np.ndarray:
        return self._shape_and_log_scale[1]

    def log_survival(self, ages: ArrayLike) -> np.ndarray:
        """The log chance that a new asset outlives each age."""
        return law.log_survival(
            self.shape[:, None], self.log_scale[:, None], self.is_weibull[:, None], np.asarray(ages, dtype=float)
        )

    def log_density(self, ages: ArrayLike) -> np.ndarray:
        by_draw = self.is_weibull[:, None], self.shape[:, None], self.log_scale[:, None]
        return np.asarray(law.log_density(*by_draw, np.log(ages), maths.arrays()))

    def failure_probability(self, ages: ArrayLike, survived: float = 0.0) -> np.ndarray:
        """The chance of failing by each age, for an asset that is standing at the age `survived`."""
        return -np.expm1(self.log_survival(np.maximum(ages, survived)) - self.log_survival(survived)) + 0.0

    def quantile(self, probabilities: ArrayLike, survived: float = 0.0) -> np.ndarray:
        """The age by which each share has failed, of the assets that are standing at the age `survived`."""
        from scipy import special

        shape, gamma = self.shape[:, None], ~self.is_weibull
        target = np.log1p(-np.atleast_1d(np.asarray(probabilities, dtype=float))) + self.log_survival(survived)
        with np.errstate(over="ignore"):
            ages = np.maximum(np.exp(self.log_scale[:, None] + np.log(-target) / shape), survived)
        early = special.gammaincinv(shape[gamma], -np.expm1(target[gamma]))
        late = special.gammainccinv(shape[gamma], np.exp(target[gamma]))
        ages[gamma] = np.exp(self.log_scale[gamma, None]) * np.where(target[gamma] > -0.5, early, late)
        if (far := gamma[:, None] & (target < np.log(law.UNDERFLOW))).any():
            # So far out that survival underflows, the hazard is all but constant over what life is left.
            hazard = np.exp(self.log_density(survived) - self.log_survival(survived))
            ages = np.where(far, survived + (self.log_survival(survived) - target) / hazard, ages)
        return np.asarray(ages)


def damage_shares(life: Life, years: float, bands: int, damage: float = 0.0) -> np.ndarray:
    """Draws by `bands` + 1: the chance of each equal band of damage, and last of failure, `years` after `damage`.

    As in Bogdanoff's chain, a share of the damage takes that share of the life's mean and of its variance.
    """
    reached = np.ones((len(life.mean), bands + 1))
    for edge, share in enumerate(np.round(np.linspace(0, 1, bands + 1) - damage, 9)):
        if share > 0:
            part = replace(life, mean=share * life.mean, variance=share * life.variance)
            reached[:, edge] = part.failure_probability([years])[:, 0]
    # Far in a Weibull's tail a smaller share can come out slower; no asset skips a band.
    reached = np.maximum.accumulate(reached[:, ::-1], axis=1)[:, ::-1]
    return -np.diff(reached, axis=1, append=0) + 0.0


def life_of(fit: Fit[LifetimeOptions, Any], group: str | None = None, most: int | None = None) -> Life:
    """One group of a `lifetime` fit, thinned to `most` draws. A fit of one group needs no name."""
    index, family = group_index(fit, group), fit.options.family
    mean, variance = (by_group(fit, name, most)[:, index] for name in ("mean_life", "life_variance"))
    weibull = by_group(fit, "weibull", most)[:, index] == 1 if family == "average" else None
    return Life(family, mean, variance, weibull)
