"""Gamma and Weibull lives in NumPy and SciPy, for many posterior draws at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesinfra.deterioration.populations import by_group, group_index
from bayesinfra.store.fit import Fit

FAMILIES = {"gamma": "gamma", "weibull": "Weibull", "average": "gamma or Weibull"}
"""Each option, as a sentence spells it."""
AVERAGED = ("gamma", "weibull")
UNDERFLOW = 1e-280
FRACTION_TERMS = 30
HALVINGS = 60


def weibull_shape(relative_variance: ArrayLike) -> np.ndarray:
    """The shape k at which Γ(1 + 2/k) / Γ(1 + 1/k)² − 1 is the variance over the squared mean."""
    target = np.log1p(np.asarray(relative_variance, dtype=float))
    low, high = np.full(target.shape, -8.0), np.full(target.shape, 16.0)
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        too_wide = special.gammaln(1 + 2 * np.exp(-middle)) - 2 * special.gammaln(1 + np.exp(-middle)) > target
        low, high = np.where(too_wide, middle, low), np.where(too_wide, high, middle)
    return np.exp((low + high) / 2)


def _gamma_log_survival(shape: np.ndarray, x: np.ndarray) -> np.ndarray:
    shape, x = np.broadcast_arrays(shape, x)
    result, early = np.empty(x.shape), (x < shape) & (shape > 0.5)
    result[early] = np.log1p(-special.gammainc(shape[early], x[early]))
    with np.errstate(divide="ignore"):
        result[~early] = np.log(special.gammaincc(shape[~early], x[~early]))
    if (far := result < np.log(UNDERFLOW)).any():
        a, z = shape[far], x[far]
        fraction = z
        for term in range(FRACTION_TERMS, 0, -1):
            fraction = z + (term - a) / (1 + term / fraction)
        result[far] = a * np.log(z) - z - special.gammaln(a) - np.log(fraction)
    return result


@dataclass(frozen=True)
class Life:
    """The life of one group's assets, by draw. Results are draws by ages (in years)."""

    family: str
    mean: np.ndarray
    variance: np.ndarray

    @property
    def is_weibull(self) -> np.ndarray:
        return np.full(len(self.mean), self.family == "weibull")

    @cached_property
    def shape(self) -> np.ndarray:
        relative = self.variance / self.mean**2
        return 1 / relative if self.family == "gamma" else weibull_shape(relative)

    @cached_property
    def log_scale(self) -> np.ndarray:
        per_scale = np.log(self.shape) if self.family == "gamma" else special.gammaln(1 + 1 / self.shape)
        return np.log(self.mean) - per_scale

    def _log_scaled(self, ages: ArrayLike) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.log(np.atleast_1d(np.asarray(ages, dtype=float))) - self.log_scale[:, None]

    def log_survival(self, ages: ArrayLike) -> np.ndarray:
        """The log chance that a new asset outlives each age. It stays finite far into the tail."""
        shape, scaled = self.shape[:, None], self._log_scaled(ages)
        if self.family == "gamma":
            return _gamma_log_survival(shape, np.exp(scaled))
        return -np.exp(np.minimum(shape * scaled, 700))

    def log_density(self, ages: ArrayLike) -> np.ndarray:
        shape, scaled = self.shape[:, None], self._log_scaled(ages)
        if self.family == "gamma":
            return (shape - 1) * scaled - np.exp(scaled) - special.gammaln(shape) - self.log_scale[:, None]
        return np.log(shape) + (shape - 1) * scaled - self.log_scale[:, None] + self.log_survival(ages)

    def failure_probability(self, ages: ArrayLike, survived: float = 0.0) -> np.ndarray:
        """The chance of failing by each age, for an asset that is standing at the age `survived`."""
        return -np.expm1(self.log_survival(np.maximum(ages, survived)) - self.log_survival(survived)) + 0.0

    def quantile(self, probabilities: ArrayLike, survived: float = 0.0) -> np.ndarray:
        """The age by which each share has failed, of the assets that are standing at the age `survived`."""
        shape = self.shape[:, None]
        target = np.log1p(-np.atleast_1d(np.asarray(probabilities, dtype=float))) + self.log_survival(survived)
        if self.family == "weibull":
            return np.maximum(np.exp(self.log_scale[:, None] + np.log(-target) / shape), survived)
        scale = np.exp(self.log_scale[:, None])
        early = special.gammaincinv(shape, -np.expm1(target))
        ages = scale * np.where(target > -0.5, early, special.gammainccinv(shape, np.exp(target)))
        if (far := target < np.log(UNDERFLOW)).any():
            # So far out that survival underflows, the hazard is all but constant over what life is left.
            hazard = np.exp(self.log_density(survived) - self.log_survival(survived))
            ages = np.where(far, survived + (self.log_survival(survived) - target) / hazard, ages)
        return np.asarray(ages)


@dataclass(frozen=True)
class EitherLife(Life):
    """A life that is Weibull in some draws, and gamma in the rest."""

    weibull: np.ndarray

    @property
    def is_weibull(self) -> np.ndarray:
        return self.weibull

    @cached_property
    def _parts(self) -> list[Life]:
        owns = ~self.weibull, self.weibull
        return [Life(family, self.mean[own], self.variance[own]) for family, own in zip(AVERAGED, owns, strict=True)]

    def _joined(self, compute: Callable[[Life], np.ndarray]) -> np.ndarray:
        gamma, weibull = map(compute, self._parts)
        values = np.empty((len(self.mean), *gamma.shape[1:]))
        values[~self.weibull], values[self.weibull] = gamma, weibull
        return values

    @cached_property
    def shape(self) -> np.ndarray:
        return self._joined(lambda part: part.shape)

    @cached_property
    def log_scale(self) -> np.ndarray:
        return self._joined(lambda part: part.log_scale)

    def log_survival(self, ages: ArrayLike) -> np.ndarray:
        return self._joined(lambda part: part.log_survival(ages))

    def log_density(self, ages: ArrayLike) -> np.ndarray:
        return self._joined(lambda part: part.log_density(ages))

    def quantile(self, probabilities: ArrayLike, survived: float = 0.0) -> np.ndarray:
        return self._joined(lambda part: part.quantile(probabilities, survived))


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


def recorded_ages(*parameters: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
    """Draws of the statement's `time`, given whether it is Weibull, its shape, scale, entry, sound, found and end."""
    weibull, shape, scale, entry, sound, found, end = (np.broadcast_to(each, size) for each in parameters)
    life = np.empty(shape.shape)
    for own, draw in ((weibull == 0, _gamma_lives), (weibull != 0, _weibull_lives)):
        with np.errstate(divide="ignore", over="ignore"):
            life[own] = scale[own] * draw(shape[own], entry[own] / scale[own], rng)
    return np.where((sound < life) & (life <= found), found, np.minimum(life, end))


def _weibull_lives(shape: np.ndarray, entry: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Of unit scale, and longer than `entry`."""
    log_hazard = np.logaddexp(shape * np.log(entry), np.log(rng.exponential(size=len(shape))))
    return np.asarray(np.exp(log_hazard / shape))


def _gamma_lives(shape: np.ndarray, entry: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The same."""
    life = rng.gamma(shape)
    again = life < entry
    beyond = special.gammaincc(shape[again], entry[again]) * rng.uniform(size=again.sum())
    life[again] = np.where(beyond > 0, special.gammainccinv(shape[again], beyond), entry[again])
    return life


def life_of(fit: Fit, group: str | None = None, most: int | None = None) -> Life:
    """One group of a `lifetime` fit, thinned to `most` draws. A fit of one group needs no name."""
    index, family = group_index(fit, group), fit.spec.options.family
    mean, variance = (by_group(fit, name, most)[:, index] for name in ("mean_life", "life_variance"))
    if family == "average":
        return EitherLife(family, mean, variance, by_group(fit, "weibull", most)[:, index] == 1)
    return Life(family, mean, variance)
