"""`family=average`: each family is fitted alone, and has a share of the draws by how well it explains the records.

That share is the posterior of the statement's `weibull`. Both families have the same priors of mean and variance.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy import special

from bayesinfra.deterioration.lifetime.life import Life, life_of
from bayesinfra.deterioration.lifetime.lives import total_log_likelihood
from bayesinfra.deterioration.populations import groups
from bayesinfra.engine.sampling.nuts import Run
from bayesinfra.store.fit import Fit

TRIES = 1000
"""Enough to give the log of a marginal likelihood to about 0.02."""


def blend(fit_family: Callable[[str], Fit]) -> Run:
    gamma = weibull = fit_family("gamma")
    odds = [-np.inf] * len(groups(gamma))
    if gamma.diagnostics.ok:  # else the fit has failed already
        weibull = fit_family("weibull")
        odds = [log_evidence(weibull, group) - log_evidence(gamma, group) for group in groups(gamma)]
    kept = {"draw": slice(min(part.posterior.sizes["draw"] for part in (gamma, weibull)))}
    first, second = (part.posterior[["mean_life", "life_variance", "life_sd"]].isel(kept) for part in (gamma, weibull))
    layout = first["mean_life"]
    # Evenly spaced chances, so that each family has its weight to within one draw.
    size = layout.sizes["chain"] * layout.sizes["draw"]
    chances = gamma.rng("family").permuted(np.tile((np.arange(size)[:, None] + 0.5) / size, len(odds)), axis=0)
    chosen = layout.copy(data=(chances < special.expit(odds)).reshape(layout.shape))
    posterior = xr.where(chosen, second, first).assign(weibull=chosen.astype(int))
    worst = min(gamma, weibull, key=lambda part: (part.diagnostics.ok, part.diagnostics.min_ess or 0))
    return Run(
        posterior.assign_coords(group=groups(gamma)),
        gamma.sample_stats.isel(kept),
        worst.diagnostics,
        min(gamma, weibull, key=lambda part: part.size).effort,
        {name: name for name in gamma.priors},
    )


def log_evidence(part: Fit, group: str) -> float:
    """One group's log marginal likelihood, by importance sampling from a Student's t laid over its posterior."""
    from scipy import stats

    if not part.count:
        return 0.0
    life = life_of(part, group)
    drawn = np.log([life.mean, life.variance])
    proposal = stats.multivariate_t(drawn.mean(axis=1), np.cov(drawn), df=4, allow_singular=True)
    logs = proposal.rvs(TRIES, part.rng("evidence"))
    with np.errstate(all="ignore"):
        mean, variance = np.exp(logs.T)
        prior = part.priors["mean_life"].logpdf(mean) + part.priors["life_variance"].logpdf(variance) + logs.sum(axis=1)
        records = total_log_likelihood(Life(life.family, mean, variance), part.data.detail.of(group))
    weights = prior + records - proposal.logpdf(logs)
    return float(special.logsumexp(weights[np.isfinite(weights)]) - np.log(TRIES))
