"""From a Weibull parent to the Gumbel of the year's strongest wind, and its correction for typhoons.

Equation numbers are those of Matsumoto, Shiraishi, Shirato and Tsukiyama. Speeds are in m/s. Arrays broadcast,
and eqs. 4 and 15 take tensors too.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.engine.maths import Maths, arrays
from bayesinfra.engine.roots import concave_root
from bayesinfra.wind.extremes import period_variate

PAPER = "Matsumoto, Shiraishi, Shirato and Tsukiyama"
SOURCE = f"{PAPER}, 風向別強風の予測モデルと長大橋梁の耐風安全性評価への応用"
NU, BETA = 675.0, 0.36
ANCHOR_PERIOD = 1.00001
"""The return period at which the typhoon factor is 1; probability paper has no place for one year itself."""
LEAST_LOG_CYCLES = 3.0
LEAST_SHAPE = 0.5


class Gumbel(NamedTuple):
    """The distribution of a year's strongest wind; `scale` is the paper's 1/a."""

    mode: np.ndarray
    scale: np.ndarray

    def level(self, period: ArrayLike) -> np.ndarray:
        """The speed whose chance of being exceeded in a year is 1/period."""
        return np.maximum(self.mode + self.scale * period_variate(period), 0)

    def rate(self, speed: ArrayLike) -> np.ndarray:
        """How many times a year the speed is exceeded."""
        return np.exp(np.minimum((self.mode - np.asarray(speed)) / self.scale, 50))

    def paper_level(self, period: float) -> np.ndarray:
        """Eqs. 4 and 6: the speed exceeded once a period on average, which is also the mode of its maximum."""
        return self.mode + self.scale * math.log(period)


def weibull_sd(scale: Any, shape: Any, maths: Maths | None = None) -> Any:
    maths = maths or arrays()
    xp, inverse = maths.xp, 1 / shape
    return scale * xp.sqrt(xp.exp(maths.gammaln(1 + 2 * inverse)) - xp.exp(2 * maths.gammaln(1 + inverse)))


def annual_gumbel(
    scale: Any,
    shape: Any,
    *,
    frequency: Any = 1.0,
    sd: Any = None,
    nu: float = NU,
    beta: float = BETA,
    maths: Maths | None = None,
) -> Gumbel:
    """Eq. 4, with N·frequency for N. The paper leaves `frequency` at 1, as if the wind never changed direction.

    Without `sd`, the standard deviation is the Weibull's own.
    """
    xp = maths.xp if maths else np
    c, k = np.asarray(scale, dtype=float) if xp is np else scale, xp.maximum(shape, LEAST_SHAPE)
    cycles = 2 * math.pi * nu * beta * k / c * (weibull_sd(c, k, maths) if sd is None else sd)  # a year: eq. 3's N
    log_cycles = xp.log(cycles * frequency)
    # Eq. 4 is a tangent at one year. For a wind that blows less than about 1% of the time it gets higher as the wind
    # gets rarer, and then undefined, so there the tangent is taken at the shortest period for which it holds.
    n = xp.maximum(log_cycles, LEAST_LOG_CYCLES)
    bend = xp.log(n) / n
    mode = c * n ** (1 / k) * (1 + (k - 1) / k**2 * bend)
    slope = c / k * n ** (1 / k - 1) * (1 + (k - 1) / (k * n) - (1 - 1 / k) ** 2 * bend)
    return Gumbel(mode - slope * (n - log_cycles), slope)


def corrected(gumbel: Gumbel, factor: Any, period: float = 100.0) -> Gumbel:
    """Eq. 15: the line on Gumbel paper that is unchanged at one year and `factor` times as high at `period`."""
    first, last = period_variate(ANCHOR_PERIOD), period_variate(period)
    low, high = gumbel.mode + gumbel.scale * first, (gumbel.mode + gumbel.scale * last) * factor
    scale = (high - low) / (last - first)
    return Gumbel(low - scale * first, scale)


def least_factor(gumbel: Gumbel, period: float = 100.0) -> np.ndarray:
    """The factor at and below which eq. 15 gives no distribution, because its scale is not positive."""
    low, high = (gumbel.mode + gumbel.scale * period_variate(each) for each in (ANCHOR_PERIOD, period))
    return np.maximum(low / high, 0)


def period_maximum(annual: Gumbel, period: float = 100.0) -> Gumbel:
    """The distribution of the strongest wind in `period` years."""
    return Gumbel(annual.paper_level(period), annual.scale)


def level_of_any(sectors: Gumbel, period: ArrayLike) -> np.ndarray:
    """The return level of the strongest of independent sectors, which lie along the last axis."""
    from scipy.special import logsumexp, softmax

    wanted = period_variate(period)
    lowest = np.max(sectors.mode + sectors.scale * wanted, axis=-1, keepdims=True)

    def log_rates(speed: np.ndarray) -> np.ndarray:
        return np.asarray((sectors.mode - speed) / sectors.scale)

    speed = concave_root(
        lambda speed: -logsumexp(log_rates(speed), axis=-1, keepdims=True) - wanted,
        lambda speed: np.sum(softmax(log_rates(speed), axis=-1) / sectors.scale, axis=-1, keepdims=True),
        lowest,
        1e-9,
    )
    return np.maximum(speed[..., 0], 0)
