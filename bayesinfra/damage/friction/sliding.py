"""The chance that a caisson slides (Nakamura and Mizutani, eqs. 6 to 10).

Friction and limit friction broadcast against each other. `xp` is NumPy, or PyTensor in the statement.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.damage.friction.options import FrictionOptions
from bayesinfra.engine.roots import rising_root

LEAST_FRICTION = 1e-3
"""A floor that keeps a lognormal friction defined far out in the tail of the scatter between sites."""
LOWEST_LIMIT, HIGHEST_LIMIT = 1e-4, 1e3


def limit_friction(force: ArrayLike, uplift: ArrayLike, weight: ArrayLike, options: FrictionOptions) -> np.ndarray:
    """The friction at which a caisson would just hold (eq. 6). The weight is submerged; all are per metre."""
    return np.asarray((1 + options.force_bias) * np.asarray(force) / (np.asarray(weight) - np.asarray(uplift)))


def margin_sd(limit: Any, options: FrictionOptions) -> Any:
    """σz of eq. 9."""
    if options.sigma_z is not None:
        return 0 * limit + options.sigma_z
    return ((options.limit_cov * limit) ** 2 + options.friction_sd**2) ** 0.5


def storm_score(friction: Any, limit: Any, options: FrictionOptions, share: Any, xp: Any = np) -> tuple[Any, Any]:
    """(score, slope): in a storm whose shared error is u standard deviations, Φ(score + slope·u) of caissons slide.

    `share` is how much of the force's error variance a storm has in common.
    """
    score, force_share = _standardised(friction, limit, options, xp)
    shared = share * force_share
    return score / xp.sqrt(1 - shared), xp.sqrt(shared / (1 - shared))


def _standardised(friction: Any, limit: Any, options: FrictionOptions, xp: Any = np) -> tuple[Any, Any]:
    """Load less friction in standard deviations, and the share of its variance that is due to the force."""
    if options.distribution == "normal":
        force = (options.limit_cov * limit) ** 2
        return (limit - friction) / margin_sd(limit, options), force / (force + options.friction_sd**2)
    friction = xp.maximum(friction, LEAST_FRICTION)
    force, base = np.log1p(options.limit_cov**2), xp.log1p((options.friction_sd / friction) ** 2)
    return (xp.log(limit / friction) + (base - force) / 2) / xp.sqrt(force + base), force / (force + base)


def sliding_probability(friction: ArrayLike, limit: ArrayLike, options: FrictionOptions) -> np.ndarray:
    """Of one caisson, in a storm whose error is not known (eq. 10)."""
    from scipy.special import ndtr

    return np.asarray(ndtr(_standardised(np.asarray(friction), np.asarray(limit), options)[0]))


def limit_for_each(friction: np.ndarray, probability: float, options: FrictionOptions) -> np.ndarray:
    """For each friction, the limit friction at which a caisson slides with `probability`; 0 if none is so low."""
    from scipy.special import ndtri

    def excess(limit: np.ndarray, friction: np.ndarray) -> np.ndarray:
        return np.asarray(_standardised(friction, limit, options)[0] - ndtri(probability))

    limit = rising_root(excess, LOWEST_LIMIT, HIGHEST_LIMIT, friction)
    return np.where(limit > LOWEST_LIMIT, limit, 0.0)


def limit_for_all(friction: np.ndarray, probability: float, options: FrictionOptions) -> float:
    """The limit friction at which the chance of sliding, averaged over draws of the friction, is `probability`."""

    def excess(limit: np.ndarray) -> np.ndarray:
        return np.asarray(sliding_probability(friction, limit[..., None], options).mean(axis=-1) - probability)

    limit = float(rising_root(excess, LOWEST_LIMIT, HIGHEST_LIMIT))
    return limit if limit > LOWEST_LIMIT else 0.0
