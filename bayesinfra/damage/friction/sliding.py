"""The chance that a caisson slides, in NumPy (Nakamura and Mizutani, eqs. 6 to 10).

Friction and limit friction broadcast against each other in every function here.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.damage.friction.options import FrictionOptions

LEAST_FRICTION = 1e-3
"""A floor that keeps a lognormal friction defined far out in the tail of the scatter between sites."""
LIMIT_RANGE = (1e-4, 1e3)


def limit_friction(force: ArrayLike, uplift: ArrayLike, weight: ArrayLike, options: FrictionOptions) -> np.ndarray:
    """The friction at which a caisson would just hold (eq. 6). The weight is submerged; all are per metre."""
    return np.asarray((1 + options.force_bias) * np.asarray(force) / (np.asarray(weight) - np.asarray(uplift)))


def margin_sd(limit: ArrayLike, options: FrictionOptions) -> np.ndarray:
    """σz of eq. 9."""
    if options.sigma_z is not None:
        return np.full(np.shape(limit), options.sigma_z)
    return np.hypot(options.limit_cov * np.asarray(limit), options.friction_sd)


def storm_score(
    friction: ArrayLike, limit: ArrayLike, options: FrictionOptions, share: ArrayLike | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """(score, slope): in a storm whose shared error is u standard deviations, Φ(score + slope·u) of caissons slide.

    `share` takes the place of the option `shared_error`, where that is learnt.
    """
    score, force_share = _standardised(friction, limit, options)
    shared = np.asarray(options.shared_error if share is None else share) * force_share
    return score / np.sqrt(1 - shared), np.sqrt(shared / (1 - shared))


def sliding_score(friction: ArrayLike, limit: ArrayLike, options: FrictionOptions) -> np.ndarray:
    """Φ of this is the chance that one caisson slides in a storm whose error is not known (eq. 10)."""
    return _standardised(friction, limit, options)[0]


def _standardised(friction: ArrayLike, limit: ArrayLike, options: FrictionOptions) -> tuple[np.ndarray, np.ndarray]:
    """Load less friction in standard deviations, and the share of its variance that is due to the force."""
    friction, limit = np.asarray(friction, dtype=float), np.asarray(limit, dtype=float)
    if options.distribution == "normal":
        force = (options.limit_cov * limit) ** 2
        return (limit - friction) / margin_sd(limit, options), force / (force + options.friction_sd**2)
    friction = np.maximum(friction, LEAST_FRICTION)
    force, base = np.log1p(options.limit_cov**2), np.log1p((options.friction_sd / friction) ** 2)
    return (np.log(limit / friction) + (base - force) / 2) / np.sqrt(force + base), force / (force + base)


def sliding_probability(friction: ArrayLike, limit: ArrayLike, options: FrictionOptions) -> np.ndarray:
    from scipy.special import ndtr

    return np.asarray(ndtr(sliding_score(friction, limit, options)))


def limit_for_each(friction: np.ndarray, probability: float, options: FrictionOptions) -> np.ndarray:
    """For each friction, the limit friction at which a caisson slides with `probability`; 0 if none is so low."""
    from scipy.special import ndtri

    return _rising_root(lambda limit: sliding_score(friction, limit, options) - ndtri(probability), friction.shape)


def limit_for_all(friction: np.ndarray, probability: float, options: FrictionOptions) -> float:
    """The limit friction at which the chance of sliding, averaged over draws of the friction, is `probability`."""
    return float(_rising_root(lambda limit: sliding_probability(friction, limit, options).mean() - probability, ()))


def _rising_root(excess: Callable[[np.ndarray], np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    low, high = (np.full(shape, end) for end in LIMIT_RANGE)
    for _ in range(36):
        middle = np.sqrt(low * high)
        over = excess(middle) > 0
        low, high = np.where(over, low, middle), np.where(over, middle, high)
    return np.where(low > LIMIT_RANGE[0], low, 0.0)
