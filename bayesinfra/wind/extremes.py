"""The extreme-value distributions, for arrays and for tensors, and the classical ways of fitting a Gumbel.

Arguments broadcast, and `xp` is `numpy` or `pytensor.tensor`. A positive `shape` is a heavy tail, as in Coles and the
engineering literature (SciPy's `genextreme` has the opposite sign); zero, or None, is the Gumbel.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.engine.roots import concave_root, rising_root

TINY_SHAPE = 1e-12
DESIGN_LEVEL = "the one level with a yearly chance of 1/`period` of being exceeded, with parameter uncertainty"


def _nonzero(shape: Any, xp: Any) -> Any:
    """`log1p` and `expm1` are exact near zero, so a tiny shape serves for the Gumbel."""
    return xp.where(xp.abs(shape) < TINY_SHAPE, TINY_SHAPE, shape)


def reduced(value: Any, location: Any, scale: Any, shape: Any = None, xp: Any = np, margin: float = 0.0) -> Any:
    """The Gumbel reduced variate −ln(−ln F): infinite beyond either end of the distribution, but for a `margin`."""
    score = (value - location) / scale
    if shape is None:
        return score
    bend = _nonzero(shape, xp)
    with np.errstate(divide="ignore"):
        return xp.log1p(xp.maximum(bend * score, margin - 1)) / bend


def from_reduced(variate: Any, location: Any, scale: Any, shape: Any = None, xp: Any = np) -> Any:
    """The value whose reduced variate is `variate`."""
    if shape is None:
        return location + scale * variate
    bend = _nonzero(shape, xp)
    return location + scale * (xp.expm1(bend * variate) / bend)


def log_pareto(excess: Any, scale: Any, shape: Any, xp: Any = np) -> Any:
    """The generalised Pareto's log density. Its reduced variate is a standard exponential."""
    variate = reduced(excess, 0, scale, shape, xp)
    return xp.where(xp.isinf(variate), -np.inf, -xp.log(scale) - (1 + shape) * variate)


def period_variate(period: ArrayLike) -> np.ndarray:
    """The reduced variate of the level that is exceeded with a chance of 1/`period` a year."""
    return np.asarray(-np.log(-np.log1p(-1 / np.asarray(period, dtype=float))))


def return_level(period: ArrayLike, location: Any, scale: Any, shape: Any = None) -> np.ndarray:
    return np.asarray(from_reduced(period_variate(period), location, scale, shape))


def design_level(exceedance: Callable[[float], np.ndarray], levels: np.ndarray, period: float) -> float:
    """The level whose yearly `exceedance`, averaged over the draws, is 1/`period`. `levels` are the draws' own."""
    level = rising_root(np.vectorize(lambda each: 1 - period * exceedance(each).mean()), levels.min(), levels.max())
    return float(level)


def moments(values: ArrayLike) -> tuple[float, float]:
    """A Gumbel's mode and scale from the mean and the sample standard deviation."""
    sample = np.asarray(values, dtype=float)
    scale = float(sample.std(ddof=1) * np.sqrt(6) / np.pi)
    return float(sample.mean() - np.euler_gamma * scale), scale


def gringorten_variates(count: int) -> np.ndarray:
    """The reduced variates at Gringorten's plotting positions (i − 0.44)/(n + 0.12), smallest first."""
    return np.asarray(-np.log(-np.log((np.arange(1, count + 1) - 0.44) / (count + 0.12))))


def gringorten(values: ArrayLike) -> tuple[float, float]:
    """A Gumbel's mode and scale by least squares of the ordered values on Gringorten's variates."""
    ordered = np.sort(np.asarray(values, dtype=float))
    scale, mode = np.polyfit(gringorten_variates(len(ordered)), ordered, 1)
    return float(mode), float(scale)


def maximum_likelihood(values: ArrayLike) -> tuple[float, float]:
    """A Gumbel's mode and scale by maximum likelihood. The values must not all be equal."""
    sample = np.asarray(values, dtype=float)
    from scipy.stats import gumbel_r

    mode, scale = gumbel_r.fit((sample - sample.mean()) / sample.std())
    return float(sample.mean() + sample.std() * mode), float(sample.std() * scale)


@dataclass(frozen=True)
class AnnualMaximum:
    """The distribution of a year's maximum. From a fit, each parameter is a column of draws."""

    location: Any
    scale: Any
    shape: Any = None
    typhoon_rate: Any = None
    """Typhoons are a second Gumbel, of which so many a year pass `location`. The maximum is the larger of the two."""
    typhoon_ratio: Any = None
    """Their scale over `scale`."""
    xp: Any = np

    @classmethod
    def of_storms(cls, threshold: Any, rate: Any, scale: Any, shape: Any, xp: Any = np) -> Self:
        """The largest of a Poisson number of generalised Pareto storms is a GEV, above the threshold."""
        return cls(threshold, scale, shape, xp=xp).over(rate)

    @property
    def parameters(self) -> dict[str, Any]:
        """Those that its family has."""
        return {name: value for name, value in vars(self).items() if name != "xp" and value is not None}

    def moved(self, shift: Any, stretch: Any = 1.0) -> Self:
        """The same distribution, stretched about its location and then shifted."""
        return replace(self, location=self.location + shift, scale=self.scale * stretch)

    def times(self, factor: Any) -> Self:
        return replace(self, location=self.location * factor, scale=self.scale * factor)

    def over(self, years: Any) -> Self:
        """Of the maximum over so many years, or such a share of one: F to that power is of the same family."""
        location = from_reduced(self.xp.log(years), self.location, self.scale, self.shape, self.xp)
        scale = self.scale if self.shape is None else self.scale * years**self.shape
        rate = None if self.typhoon_rate is None else self.typhoon_rate * years ** (1 - 1 / self.typhoon_ratio)
        return replace(self, location=location, scale=scale, typhoon_rate=rate)

    def _ordinary(self, values: Any, margin: float = 0.0) -> Any:
        """The reduced variate among the ordinary storms."""
        values = np.asarray(values) if self.xp is np else values
        return reduced(values, self.location, self.scale, self.shape, self.xp, margin)

    def _typhoon(self, values: Any) -> Any:
        """The same among the typhoons."""
        with np.errstate(divide="ignore"):
            return (values - self.location) / self.scale / self.typhoon_ratio - self.xp.log(self.typhoon_rate)

    def typhoon_odds(self, values: Any) -> Any:
        """The log odds that a maximum of each value was a typhoon's: the ratio of the two populations' hazards."""
        return (values - self.location) / self.scale - self._typhoon(values) - self.xp.log(self.typhoon_ratio)

    def log_cdf(self, values: Any, *, finite: bool = False) -> Any:
        """ln P(maximum ≤ value). It is held `finite` beyond the distribution's ends for the sake of a gradient."""
        variates = [self._ordinary(values, 1e-12 if finite else 0.0)]
        if self.typhoon_rate is not None:
            variates.append(self._typhoon(values))
        with np.errstate(over="ignore"):
            return -sum(self.xp.exp(-(self.xp.maximum(each, -30) if finite else each)) for each in variates)

    def log_pdf(self, values: Any) -> Any:
        xp, variate = self.xp, self._ordinary(values)
        with np.errstate(invalid="ignore"):
            density = self.log_cdf(values) - xp.log(self.scale) - variate
            if self.typhoon_rate is not None:
                odds = self.typhoon_odds(values)
                density = density + (np.logaddexp(0, odds) if xp is np else xp.softplus(odds))
            return (
                density if self.shape is None else xp.where(xp.isinf(variate), -np.inf, density - self.shape * variate)
            )

    def exceedance(self, values: ArrayLike, years: float = 1.0) -> np.ndarray:
        """The chance of at least one annual maximum above each value in so many years."""
        return np.asarray(-np.expm1(years * self.log_cdf(values)))

    def _each_alone(self, ordinary: ArrayLike, typhoon: ArrayLike) -> np.ndarray:
        """The larger of the two populations' values at these reduced variates."""
        level = from_reduced(np.asarray(ordinary), self.location, self.scale, self.shape)
        if self.typhoon_rate is None:
            return np.asarray(level)
        with np.errstate(divide="ignore"):
            score = self.typhoon_ratio * (np.log(self.typhoon_rate) + typhoon)
        return np.asarray(np.maximum(level, self.location + self.scale * score))

    def random(self, rng: np.random.Generator, size: Any) -> np.ndarray:
        return self._each_alone(rng.gumbel(size=size), 0.0 if self.typhoon_rate is None else rng.gumbel(size=size))

    def from_reduced(self, variate: ArrayLike) -> np.ndarray:
        level = self._each_alone(variate, variate)
        if self.typhoon_rate is None:
            return level

        def slope(values: np.ndarray) -> Any:
            ordinary = 1 / (1 + np.exp(self._ordinary(values) - self._typhoon(values)))
            return (ordinary + (1 - ordinary) / self.typhoon_ratio) / self.scale

        tolerance = 1e-6 * np.median(self.scale)
        return concave_root(lambda values: -np.log(-self.log_cdf(values)) - variate, slope, level, tolerance)

    def return_level(self, periods: ArrayLike) -> np.ndarray:
        return self.from_reduced(period_variate(periods))

    def design_level(self, period: float) -> float:
        return design_level(self.exceedance, self.return_level(period), period)
