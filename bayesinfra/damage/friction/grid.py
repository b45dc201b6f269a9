"""The exact posterior of the mean friction, by quadrature (Nakamura and Mizutani, eqs. 14 to 17)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.damage.friction.options import FrictionOptions
from bayesinfra.damage.friction.prepare import Storms
from bayesinfra.damage.friction.sliding import storm_score
from bayesinfra.engine.priors.distributions import Prior

POINTS = 240
NEGLIGIBLE = 1e-8
ERROR_REACH = 7.0
"""The storm's error is integrated over this many standard deviations each way."""
SITE_STEP = 0.004


@dataclass(frozen=True)
class Density:
    """A distribution as masses that sum to one, at rising values."""

    values: np.ndarray
    mass: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, log_density: np.ndarray) -> Density:
        mass = np.exp(log_density - log_density.max()) * np.gradient(values)
        return cls(values, mass / mass.sum())

    @property
    def mean(self) -> float:
        return float(self.mass @ self.values)

    @property
    def sd(self) -> float:
        return float(np.sqrt(self.mass @ (self.values - self.mean) ** 2))

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        return np.asarray(np.interp(np.asarray(probability), np.cumsum(self.mass) - self.mass / 2, self.values))

    def interval(self, level: float) -> np.ndarray:
        return self.quantile([(1 - level) / 2, (1 + level) / 2])


def log_counts(score: np.ndarray, slid: np.ndarray, caissons: np.ndarray) -> np.ndarray:
    """Eq. 14 in logs, without the binomial coefficient."""
    from scipy.special import log_ndtr

    return np.asarray(slid * log_ndtr(score) + (caissons - slid) * log_ndtr(-score))


def storm_log_likelihood(friction: np.ndarray, storms: Storms, options: FrictionOptions) -> np.ndarray:
    """Cases by storms, with each storm's shared error integrated out. `friction` is cases by records, or by 1."""
    from scipy.special import logsumexp

    score, slope = np.broadcast_arrays(*storm_score(friction, storms.limit, options, options.shared_error))
    found = np.empty((len(score), len(storms.events)))
    for event in range(len(storms.events)):
        own = np.flatnonzero(storms.event == event)
        errors = np.zeros(1)
        if options.shared_error:
            # An even grid is exact to 1 in 10,000 once its step is near the integrand's own width.
            precision = 1 + storms.caissons[own] @ slope[:, own].max(axis=0) ** 2
            errors = np.linspace(-ERROR_REACH, ERROR_REACH, int(np.clip(10 * np.sqrt(precision), 29, 2001)))
        log_weight = -(errors**2) / 2 - logsumexp(-(errors**2) / 2)
        given = sum(
            log_counts(score[:, [row]] + slope[:, [row]] * errors, storms.slid[row], storms.caissons[row])
            for row in own
        )
        found[:, event] = logsumexp(given + log_weight, axis=1)
    return found


def span(prior: Prior, points: int) -> np.ndarray:
    """Frictions that cover both what the prior expects and whatever else it allows."""
    from scipy.special import ndtr

    expected = prior.quantile(ndtr(np.linspace(-6, 6, points)))
    values = np.union1d(expected, np.linspace(prior.lower, min(prior.upper, max(3, 2 * expected[points // 2])), points))
    return values[(values > prior.lower) & (values < prior.upper)]


def posterior(prior: Prior, log_likelihood: Callable[[np.ndarray], np.ndarray]) -> Density:
    """Prior times likelihood, on a grid that closes in on where the product lies."""
    values = span(prior, POINTS // 4)
    for _ in range(6):
        found = Density.of(values, prior.logpdf(values) + log_likelihood(values))
        held = np.flatnonzero(found.mass > NEGLIGIBLE * found.mass.max())
        if len(held) > POINTS / 2:
            break
        ends = np.concatenate([[prior.lower], values, [prior.upper if np.isfinite(prior.upper) else values[-1]]])
        low, high = ends[held[0]], ends[held[-1] + 2]
        # Equal cells would leave the bulk to a few of them where the prior has a long tail.
        spacing = np.linspace if high < 5 else np.geomspace
        values = spacing(max(low, 1e-6), high, 2 * POINTS + 1)[1::2]
    return found


def one_friction(storms: Storms, prior: Prior, options: FrictionOptions) -> Density:
    """The paper's posterior: one mean friction for all records."""
    return posterior(prior, lambda values: storm_log_likelihood(values[:, None], storms, options).sum(axis=1))


def has_grid(storms: Storms, options: FrictionOptions) -> bool:
    """Whether the fit's own model comes down to nested integrals of one variable each."""
    crossed = len(set(zip(storms.event, storms.site, strict=True))) > len(storms.events)
    return storms.age is None and not (crossed and options.shared_error)


def pooled_friction(storms: Storms, prior: Prior, site_sd: Prior, options: FrictionOptions) -> Density:
    """The mean over breakwaters, with each site's friction and the scatter between them integrated out."""
    from scipy.ndimage import gaussian_filter1d
    from scipy.special import logsumexp, ndtr

    frictions = np.arange(-0.3, 2.0, SITE_STEP)
    if options.shared_error:
        parts, site = storm_log_likelihood(frictions[:, None], storms, options), np.empty(len(storms.events), int)
        site[storms.event] = storms.site
    else:
        score, _ = storm_score(frictions[:, None], storms.limit, options, options.shared_error)
        parts, site = log_counts(score, storms.slid, storms.caissons), storms.site
    by_site = parts @ np.eye(len(storms.sites))[site]
    likelihood = np.exp(by_site - by_site.max(axis=0))
    nodes = np.linspace(-3.5, 5, 35)
    widths = np.clip(site_sd.quantile(ndtr(nodes)) / SITE_STEP, 1e-3, len(frictions))
    blurred = (gaussian_filter1d(likelihood, width, axis=0, mode="nearest", truncate=6) for width in widths)
    given = np.array([np.log(np.maximum(each, 1e-300)).sum(axis=1) for each in blurred])
    marginal = logsumexp(given - nodes[:, None] ** 2 / 2, axis=0)
    return posterior(prior, lambda values: np.interp(values, frictions, marginal))
