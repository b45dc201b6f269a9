"""Gamma and Weibull lives in NumPy and SciPy, for many posterior draws at once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesinfra.core.fit import Fit
from bayesinfra.deterioration.populations import by_group, group_index

FAMILIES = {"gamma": "gamma", "weibull": "Weibull"}
"""Each option, as a sentence spells it."""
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


def recorded_ages(family: str, *parameters: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
    """Draws of the statement's `time`, given its shape, scale, entry, sound, found and end."""
    shape, scale, entry, sound, found, end = (np.broadcast_to(each, size) for each in parameters)
    with np.errstate(divide="ignore", over="ignore"):
        if family == "weibull":
            hazard = np.logaddexp(shape * np.log(entry / scale), np.log(rng.exponential(size=size)))
            life = scale * np.exp(hazard / shape)
        else:
            life = rng.gamma(shape, scale)
            again = life < entry
            beyond = special.gammaincc(shape[again], entry[again] / scale[again]) * rng.uniform(size=again.sum())
            life[again] = np.where(beyond > 0, scale[again] * special.gammainccinv(shape[again], beyond), entry[again])
    return np.where((sound < life) & (life <= found), found, np.minimum(life, end))


def life_of(fit: Fit, group: str | None = None, most: int | None = None) -> Life:
    """One group of a `lifetime` fit, thinned to `most` draws. A fit of one group needs no name."""
    index = group_index(fit, group)
    mean, variance = (by_group(fit, name, most)[:, index] for name in ("mean_life", "life_variance"))
    return Life(fit.spec.options.family, mean, variance)
