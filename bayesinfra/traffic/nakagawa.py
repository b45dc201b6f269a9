"""The paper's formulae, exact and as it approximates them, in plain NumPy.

Under Poisson headways a length is n steps and its load is α times n / ν. Under exponential headways a length holds
μ vehicles on average, and its load is β times that (ζ where the paper fixes the density instead of the tail).
Each function of a probability θ returns the upper value and then the lower.
"""

from __future__ import annotations

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

THETA = 0.001
LENGTHS = (100, 200, 400, 1000, 2000)
"""The probability, and the lengths in metres, at which the formulae are tabulated."""
NONE = math.nan
TABLE_1 = {
    1e-1: (0.54, 0.31), 1e-2: (1.05, 0.54), 1e-3: (1.45, 0.68),
    1e-4: (1.85, 0.76), 1e-5: (NONE, 0.82), 1e-6: (NONE, 0.87),
}  # fmt: skip
"""A and B."""
TABLE_2 = {
    1e-2: (3.06, 2.53, 0.460), 1e-3: (4.64, 2.67, 0.620), 1e-4: (5.67, 2.67, 0.730),
    1e-5: (6.79, 2.78, 0.815), 1e-6: (7.58, 2.83, 0.870), 1e-7: (8.58, 2.90, 0.940),
}  # fmt: skip
"""C, D and E."""
TABLE_3 = {
    1e-1: (2.355, 1.352, 2.227, 4.078), 1e-2: (4.578, 2.354, 3.880, 7.929), 1e-3: (6.322, 2.965, 4.886, 10.950),
    1e-4: (8.066, 3.314, 5.461, 13.971), 1e-5: (NONE, 3.575, 5.892, NONE), 1e-6: (NONE, 3.793, 6.251, NONE),
}  # fmt: skip
"""A1, B1, A2 and B2."""
YOKOHAMA_RATE = 0.0166
"""Vehicles a metre (eq. 6.1)."""
YOKOHAMA_FULL_LOAD_RATIO = 4.0

Pair = tuple[float, float]


def count_chance(count: ArrayLike, n: int, nu: float) -> np.ndarray:
    """Eq. 2.4: the chance of exactly `count` vehicles on n steps, under Poisson headways of mean ν steps."""
    r = np.asarray(count)
    return scipy.stats.poisson.cdf(n, nu * r) - scipy.stats.poisson.cdf(n, nu * (r + 1))


def below_alpha(alpha: float, n: float) -> float:
    """Eq. 2.16, F1."""
    return float(scipy.special.gammainc(n + 1, n * alpha))


def above_alpha(alpha: float, n: float) -> float:
    """Eq. 2.17, G1."""
    return float(scipy.special.gammaincc(n + 1, n * alpha))


def alpha_exact(n: float, theta: float) -> Pair:
    """Eqs. 2.17 and 2.16 solved for α."""
    return float(scipy.special.gammainccinv(n + 1, theta) / n), float(scipy.special.gammaincinv(n + 1, theta) / n)


def alpha_fitted(n: float, theta: float) -> Pair:
    """Eqs. 2.27 and 2.29. Divided by the mean headway they are the loads of eqs. 2.28 and 2.30."""
    a, b = TABLE_1[theta]
    return 1 + 4.36 * a / n**0.64, 1 - 2.395 * b / n**0.38


def alpha_practical(n: float, theta: float) -> Pair:
    """Eq. 4.1."""
    a1, b1, _, _ = TABLE_3[theta]
    return 1 + a1 / n ** (2 / 3), 1 - b1 / n ** (1 / 3)


def counts_poisson_law(n: int, nu: float, theta: float) -> tuple[int, int]:
    """The counts that eq. 2.4 passes with a probability of at most θ."""
    chances = count_chance(np.arange(math.ceil((n + 10 * math.sqrt(n) + 40) / nu)), n, nu)
    at_least = np.cumsum(chances[::-1])[::-1]
    return int(np.sum(at_least[1:] > theta)), int(np.sum(np.cumsum(chances) <= theta))


def counts_exact(mu: float, theta: float) -> tuple[int, int]:
    """The counts that eq. 3.2 passes with a probability of at most θ."""
    return int(scipy.stats.poisson.isf(theta, mu)), int(scipy.stats.poisson.ppf(theta, mu))


def beta_exact(mu: float, theta: float) -> Pair:
    upper, lower = counts_exact(mu, theta)
    return upper / mu, lower / mu


def beta_implicit(mu: float, theta: float) -> Pair:
    """Eqs. 3.7 and 3.6 solved for β, with their misprints corrected: 2.395, and an exponent of +0.64."""
    a, b = TABLE_1[theta]
    upper = scipy.optimize.brentq(lambda beta: beta**0.38 - beta**-0.62 - 2.395 * b / mu**0.38, 1, 1e12)
    if math.isnan(a):
        return upper, NONE
    return upper, scipy.optimize.brentq(lambda beta: beta**-0.36 - beta**0.64 - 4.36 * a / mu**0.64, 1e-30, 1)


def beta_explicit(mu: float, theta: float) -> Pair:
    """Eqs. 3.9 and 3.8 as equalities. The exponent on the left of eq. 3.8 is garbled, and is read here as 2/3."""
    a, b = TABLE_1[theta]
    return (1 + 2.395 * b / mu ** (1 / 3)) ** 3, float(np.maximum(1 - 4.36 * a / mu ** (2 / 3), 0)) ** 1.5


def beta_practical(mu: float, theta: float) -> Pair:
    """Eq. 4.2."""
    _, _, a2, b2 = TABLE_3[theta]
    return 1 + a2 / mu ** (1 / 3), 1 - b2 / mu ** (2 / 3)


def zeta_exact(mu: float, theta: float) -> Pair:
    """Eq. 3.10 solved for ζ; the lower one is 0 where an empty length is likelier than θ."""

    def excess(count: float) -> float:
        return count * math.log(mu) - mu - math.lgamma(count + 1) - math.log(theta)

    upper = scipy.optimize.brentq(excess, mu, 10 * mu + 100) if excess(mu) > 0 else NONE
    return upper / mu, (scipy.optimize.brentq(excess, 0, mu) / mu if excess(0) < 0 < excess(mu) else 0.0)


def zeta_fitted(mu: float, theta: float) -> Pair:
    """Eqs. 3.11 and 3.12."""
    c, d, e = TABLE_2[theta]
    return 1 + c * mu**-0.616, 1 - d * mu**-e


def zeta_practical(mu: float, theta: float) -> Pair:
    """Eq. 4.3."""
    return 1 + TABLE_2[theta][0] / mu ** (2 / 3), zeta_fitted(mu, theta)[1]


def factor(ratio: float, full_load_ratio: float) -> float:
    """Section 4: a load over the mean load, as a share of full load between 0 and 1."""
    return float(np.clip(ratio / full_load_ratio, 0, 1))


def weight_ratio(count: float, parameter: float, theta: float) -> float:
    """Section 4: the upper weight of `count` vehicles over its mean, each weight Poisson with this parameter."""
    return beta_practical(count * parameter, theta)[0]


def compound_ratio(mu: float, parameter: float, theta: float) -> float:
    """The exact upper load over the mean load, when both the count and each weight are Poisson."""
    counts = np.arange(counts_exact(mu, 1e-6 * theta)[0] + 1)
    chances = scipy.stats.poisson.pmf(counts, mu)
    loads = np.arange(counts_exact(counts[-1] * parameter, theta)[0] + 1)
    above = scipy.stats.poisson.sf(loads[:, None], counts * parameter) @ chances
    return float(np.argmax(above <= theta) / (mu * parameter))


def occurrences(probability: float, distance: float, speed: float) -> float:
    """Section 5: how often a second an arrangement occurs, if it lasts while the traffic moves `distance` metres
    (Δa for the paper's t1, the loaded length for its t2) at `speed` m/s."""
    return probability * speed / distance


def tokyo_survey(length: ArrayLike) -> np.ndarray:
    """Section 6(2): the mean factor from aerial photographs of Routes 14 and 15, for 50 m and more."""
    metres = np.asarray(length, dtype=float)
    return np.where(metres >= 50, 0.23 + 240 / (260 + metres), np.nan)


def specification(length: ArrayLike) -> np.ndarray:
    """Section 6(4): the factor of the steel highway bridge specification in force in 1965."""
    return np.clip(450 - 1.25 * np.asarray(length, dtype=float), 300, 350) / 350
