"""The log likelihood of collapsed lives, with its gradient, as loops for numba."""

from __future__ import annotations

import math

import numba
import numpy as np

PRECISION = 1e-14
MOST_TERMS = 100_000
jit = numba.njit(error_model="numpy")


@jit
def digamma(x: float) -> float:
    shifted = 0.0
    while x < 10:
        shifted -= 1 / x
        x += 1
    r = 1 / (x * x)
    return shifted + math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))


@jit
def gamma_log_survival(shape: float, x: float, log_gamma: float, psi: float) -> tuple[float, float, float]:
    """log Q(shape, x), and its derivatives in the shape and in log x. `log_gamma` and `psi` are those of the shape.

    Below the mode it sums the series for 1 − Q, above it the continued fraction for Q; each carries its derivative.
    """
    log_front = shape * math.log(x) - x - log_gamma
    d_front = math.log(x) - psi
    if x < shape + 1:
        term = series = 1 / shape
        d_log_term = -term
        d_series = term * d_log_term
        for n in range(1, MOST_TERMS):
            inverse = 1 / (shape + n)
            term *= x * inverse
            d_log_term -= inverse
            series += term
            d_series += term * d_log_term
            if not term > PRECISION * series:
                front = math.exp(log_front)
                hazard = front / (1 - front * series)
                return math.log1p(-front * series), -hazard * (series * d_front + d_series), -hazard
    else:
        # Lentz's method: the fraction is a product of the ratios c/d, so its log derivative is a sum.
        b = x + 1 - shape
        c, d_c, d, d_d = b, -1.0, math.inf, 0.0
        fraction, d_log_fraction = b, -1 / b
        for n in range(1, MOST_TERMS):
            a, b, over_c, over_d = n * (shape - n), b + 2, 1 / c, 1 / d
            c, d_c = b + a * over_c, (n - a * d_c * over_c) * over_c - 1
            d, d_d = b + a * over_d, (n - a * d_d * over_d) * over_d - 1
            change = d_c / c - d_d / d
            fraction *= c / d
            d_log_fraction += change
            if not abs(c / d - 1) + abs(change) > PRECISION:
                return log_front - math.log(fraction), d_front - d_log_fraction, -fraction
    return math.nan, math.nan, math.nan


@jit
def _weibull_spread(relative_variance: float) -> tuple[float, float]:
    """1/shape by Newton's method, and its derivative in the log of the relative variance."""
    target = math.log1p(relative_variance)
    spread, slope = max(math.sqrt(6 * target) / math.pi, target / math.log(4)), 1.0
    for _ in range(30):
        slope = 2 * (digamma(1 + 2 * spread) - digamma(1 + spread))
        step = (math.lgamma(1 + 2 * spread) - 2 * math.lgamma(1 + spread) - target) / slope
        spread -= step
        if not abs(step) > 1e-10 * spread:
            break
    return spread, relative_variance / (1 + relative_variance) / slope


@jit
def _log_survival(weibull: bool, age: float, law: np.ndarray) -> tuple[float, float, float]:
    """And its derivatives in the shape and the log scale. `law` is those two, and the shape's log gamma and digamma."""
    if age == 0:
        return 0.0, 0.0, 0.0
    scaled = math.log(age) - law[1]
    if weibull:
        hazard = math.exp(law[0] * scaled)
        return -hazard, -hazard * scaled, hazard * law[0]
    value, by_shape, by_log_age = gamma_log_survival(law[0], math.exp(scaled), law[2], law[3])
    return value, by_shape, -by_log_age


@jit
def life_likelihood(
    mean: np.ndarray,
    variance: np.ndarray,
    weibull: np.ndarray,
    sums: np.ndarray,
    survivals: np.ndarray,
    intervals: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The log likelihood, and its gradient in each group's mean and variance. The rest is `Lives.collapsed`."""
    total, d_mean, d_variance = np.zeros(()), np.zeros(len(mean)), np.zeros(len(mean))
    law, survival, interval = np.zeros(4), 0, 0
    for group in range(len(mean)):
        relative = variance[group] / mean[group] ** 2
        count, ages, log_ages = sums[group, 0], sums[group, 1], sums[group, 2]
        # A name that ends in `_by` is a derivative in the log of the relative variance.
        if weibull[0]:
            spread, spread_by = _weibull_spread(relative)
            shape, log_scale = 1 / spread, math.log(mean[group]) - math.lgamma(1 + spread)
            shape_by, scale_by = -(shape**2) * spread_by, -digamma(1 + spread) * spread_by
            constant, d_constant, scaled = math.log(shape), spread, 0.0
        else:
            shape, log_scale = 1 / relative, math.log(mean[group] * relative)
            shape_by, scale_by = -shape, 1.0
            law[2], law[3] = math.lgamma(shape), digamma(shape)
            constant, d_constant, scaled = -law[2], -law[3], ages * math.exp(-log_scale)
        law[0], law[1] = shape, log_scale
        value = count * (constant - shape * log_scale) + (shape - 1) * log_ages - scaled
        d_shape, d_scale = count * (d_constant - log_scale) + log_ages, scaled - count * shape
        while survival < len(survivals) and survivals[survival, 0] == group:
            at, weight = _log_survival(weibull[0] > 0, survivals[survival, 1], law), survivals[survival, 2]
            value, d_shape, d_scale = value + weight * at[0], d_shape + weight * at[1], d_scale + weight * at[2]
            survival += 1
        while interval < len(intervals) and intervals[interval, 0] == group:
            start = _log_survival(weibull[0] > 0, intervals[interval, 1], law)
            end = _log_survival(weibull[0] > 0, intervals[interval, 2], law)
            value += intervals[interval, 3] * math.log(-math.expm1(end[0] - start[0]))
            slope = intervals[interval, 3] / math.expm1(start[0] - end[0])
            d_shape, d_scale = d_shape + slope * (start[1] - end[1]), d_scale + slope * (start[2] - end[2])
            interval += 1
        d_relative = d_shape * shape_by + d_scale * scale_by
        total[()] += value
        d_mean[group], d_variance[group] = (d_scale - 2 * d_relative) / mean[group], d_relative / variance[group]
    return total, d_mean, d_variance
