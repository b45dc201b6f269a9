"""Extreme-value distributions in NumPy, and the classical ways of fitting a Gumbel.

Arguments broadcast. A positive `shape` is a heavy tail, as in Coles and the engineering literature (SciPy's
`genextreme` has the opposite sign), and zero is the Gumbel.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

TINY_SHAPE = 1e-12
DESIGN_LEVEL = "the one level with a yearly chance of 1/`period` of being exceeded, the fit's uncertainty counted in"


def _nonzero(shape: ArrayLike) -> np.ndarray:
    """`log1p` and `expm1` are exact near zero, so a tiny shape serves for the Gumbel."""
    return np.where(np.abs(shape) < TINY_SHAPE, TINY_SHAPE, shape)


def reduced(value: ArrayLike, location: ArrayLike, scale: ArrayLike, shape: ArrayLike = 0.0) -> np.ndarray:
    """The Gumbel reduced variate −ln(−ln F): infinite beyond either end of the distribution."""
    score = np.subtract(value, location) / np.asarray(scale)
    if not np.any(shape):
        return np.asarray(score + np.asarray(shape))
    bend = _nonzero(shape)
    with np.errstate(divide="ignore"):
        return np.asarray(np.log1p(np.maximum(bend * score, -1.0)) / bend)


def from_reduced(variate: ArrayLike, location: ArrayLike, scale: ArrayLike, shape: ArrayLike = 0.0) -> np.ndarray:
    """The value whose reduced variate is `variate`."""
    bend = _nonzero(shape)
    score = np.expm1(bend * np.asarray(variate)) / bend if np.any(shape) else np.add(variate, shape)
    return np.asarray(np.asarray(location) + np.asarray(scale) * score)


def log_cdf(value: ArrayLike, location: ArrayLike, scale: ArrayLike, shape: ArrayLike = 0.0) -> np.ndarray:
    """ln P(maximum ≤ value). The chance of exceeding it is `-np.expm1` of this."""
    with np.errstate(over="ignore"):
        return np.asarray(-np.exp(-reduced(value, location, scale, shape)))


def log_pdf(value: ArrayLike, location: ArrayLike, scale: ArrayLike, shape: ArrayLike = 0.0) -> np.ndarray:
    variate = reduced(value, location, scale, shape)
    with np.errstate(over="ignore", invalid="ignore"):
        inside = -np.log(scale) - (1 + np.asarray(shape)) * variate - np.exp(-variate)
    return np.where(np.isfinite(variate), inside, -np.inf)


def log_pareto(excess: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> np.ndarray:
    """The generalised Pareto's log density. Its reduced variate is a standard exponential."""
    variate = reduced(excess, 0, scale, shape)
    return np.where(np.isfinite(variate), -np.log(scale) - (1 + np.asarray(shape)) * variate, -np.inf)


def quantile(probability: ArrayLike, location: ArrayLike, scale: ArrayLike, shape: ArrayLike = 0.0) -> np.ndarray:
    return from_reduced(-np.log(-np.log(probability)), location, scale, shape)


def period_variate(period: ArrayLike) -> np.ndarray:
    """The reduced variate of the level that is exceeded with a chance of 1/`period` a year."""
    return np.asarray(-np.log(-np.log1p(-1 / np.asarray(period, dtype=float))))


def return_level(period: ArrayLike, location: ArrayLike, scale: ArrayLike, shape: ArrayLike = 0.0) -> np.ndarray:
    return from_reduced(period_variate(period), location, scale, shape)


def design_level(exceedance: Callable[[float], np.ndarray], levels: np.ndarray, period: float) -> float:
    """The level whose yearly `exceedance`, averaged over the draws, is 1/`period`. `levels` are the draws' own."""
    low, high = float(levels.min()), float(levels.max())
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if exceedance(middle).mean() * period > 1 else (low, middle)
    return high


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
    excess = sample - sample.min()
    scale = moments(sample)[1]
    for _ in range(50):
        # Newton's method on: scale = mean − the mean weighted by exp(−value/scale).
        weights = np.exp(-excess / scale)
        weights /= weights.sum()
        tilted = weights @ excess
        step = (scale - excess.mean() + tilted) / (1 + weights @ (excess - tilted) ** 2 / scale**2)
        scale = max(scale - step, scale / 2)
        if abs(step) < 1e-12 * scale:
            break
    return float(sample.min() - scale * np.log(np.mean(np.exp(-excess / scale)))), float(scale)
