"""Gamma and Weibull lives. `weibull` says which holds, element by element; what takes `m` serves tensors too."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesinfra.engine.maths import Maths

NEWTON_STEPS = 6
UNDERFLOW = 1e-280
FRACTION_TERMS = 30


def weibull_shape(relative_variance: Any, m: Maths) -> Any:
    """The k at which Γ(1 + 2/k) / Γ(1 + 1/k)² − 1 is the variance over the squared mean.

    A fixed number of Newton's steps in 1/k, since the statement must be able to differentiate it.
    """
    target = m.xp.log1p(relative_variance)
    spread = m.xp.maximum(m.xp.sqrt(6 * target) / np.pi, target / np.log(4))
    for _ in range(NEWTON_STEPS):
        error = m.gammaln(1 + 2 * spread) - 2 * m.gammaln(1 + spread) - target
        spread = spread - error / (2 * (m.psi(1 + 2 * spread) - m.psi(1 + spread)))
    return 1 / spread


def shape_and_log_scale(weibull: Any, mean: Any, variance: Any, m: Maths) -> tuple[Any, Any]:
    """`weibull` may be a plain truth value, which spares working out the other family."""
    relative = variance / mean**2
    as_gamma = 1 / relative, m.xp.log(mean * relative)
    if weibull is False:
        return as_gamma
    shape = weibull_shape(relative, m)
    log_scale = m.xp.log(mean) - m.gammaln(1 + 1 / shape)
    if weibull is True:
        return shape, log_scale
    return m.xp.where(weibull, shape, as_gamma[0]), m.xp.where(weibull, log_scale, as_gamma[1])


def log_density(weibull: Any, shape: Any, log_scale: Any, log_age: Any, m: Maths) -> Any:
    scaled = log_age - log_scale
    hazard = m.xp.exp(m.xp.minimum(m.xp.where(weibull, shape, 1.0) * scaled, 700))
    return (shape - 1) * scaled - hazard - log_scale + m.xp.where(weibull, m.xp.log(shape), -m.gammaln(shape))


def log_survival(shape: np.ndarray, log_scale: np.ndarray, weibull: np.ndarray, age: np.ndarray) -> np.ndarray:
    """The log chance that a new asset outlives `age`. It stays finite far into the tail."""
    with np.errstate(divide="ignore"):
        shape, scaled, weibull = np.broadcast_arrays(shape, np.log(age) - log_scale, weibull)
    result = -np.exp(np.minimum(shape * scaled, 700))
    gamma = (weibull == 0) & (scaled > -np.inf)
    result[gamma] = _gamma_log_survival(shape[gamma], np.exp(scaled[gamma]))
    return np.asarray(result)


def _gamma_log_survival(shape: np.ndarray, x: np.ndarray) -> np.ndarray:
    from scipy import special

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


def lives_past(weibull: np.ndarray, shape: np.ndarray, entry: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Random lives of unit scale, each longer than its `entry`."""
    life = np.empty(shape.shape)
    for own, draw in ((weibull == 0, _gamma_lives), (weibull != 0, _weibull_lives)):
        with np.errstate(divide="ignore", over="ignore"):
            life[own] = draw(shape[own], entry[own], rng)
    return life


def _weibull_lives(shape: np.ndarray, entry: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    log_hazard = np.logaddexp(shape * np.log(entry), np.log(rng.exponential(size=len(shape))))
    return np.asarray(np.exp(log_hazard / shape))


def _gamma_lives(shape: np.ndarray, entry: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    from scipy import special

    life = rng.gamma(shape)
    again = life < entry
    beyond = special.gammaincc(shape[again], entry[again]) * rng.uniform(size=again.sum())
    life[again] = np.where(beyond > 0, special.gammainccinv(shape[again], beyond), entry[again])
    return life
