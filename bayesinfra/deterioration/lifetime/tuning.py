"""The statement's likelihood by the kernel; a step for the mean when failures are few; and the average of families.

On 1,650 transformers the gamma statement as it stands takes 37 s to compile, and samples 100 times as slowly.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from bayesinfra.deterioration.lifetime.life import Life, life_of
from bayesinfra.deterioration.lifetime.lives import Lives, total_log_likelihood
from bayesinfra.deterioration.lifetime.options import LifetimeOptions
from bayesinfra.deterioration.lifetime.prepare import LifetimeFit
from bayesinfra.deterioration.populations import groups
from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Graph
from bayesinfra.engine.options import Setup
from bayesinfra.engine.sampling.nuts import Run
from bayesinfra.engine.sampling.tuning import Effort, Tuning

TRIES = 1000
"""Enough to give the log of a marginal likelihood to about 0.02."""


def steps(graph: Graph) -> Tuning:
    import pytensor.tensor as pt

    from bayesinfra.deterioration.kernel import log_likelihood
    from bayesinfra.deterioration.lifetime.kernel import life_likelihood

    if not graph.observed or graph.structure["family"] == "average":  # which is never sampled as one
        return Tuning()
    mean, variance = graph.model["mean_life"], graph.model["life_variance"]

    def stretched(free: Any) -> tuple[Any, Any]:
        """Survivors rule out a mean below their age, by an edge as sharp as the scatter is small, and the sampler
        diverges against it. This is the log of the mean well above the oldest age, stretched by the scatter near it.
        """
        scatter = 1 / (1 + graph.data["oldest"] / pt.sqrt(variance))
        log_mean = pt.log(graph.data["oldest"]) + scatter * free + pt.softplus(free)
        return pt.exp(log_mean), log_mean + pt.log(scatter + pt.sigmoid(free))

    data = [graph.data[name] for name in ("is_weibull", "sums", "survivals", "intervals")]
    likelihood = log_likelihood(life_likelihood, [pt.atleast_1d(mean), pt.atleast_1d(variance)], data)
    return Tuning({"mean_life": stretched} if graph.structure["stretched"] else {}, likelihood)


def effort(data: Data[Lives]) -> Effort:
    return Effort(target_accept=0.98 if data.prepared.few else 0.9)


def blend(setup: Setup[LifetimeOptions], fit_part: Callable[[Setup[LifetimeOptions]], LifetimeFit]) -> Run | None:
    """For `family=average`, each family is fitted alone, and has a share of the draws by how well it fits.

    That share is the posterior of the statement's `weibull`. Both families have the same priors of mean and variance.
    """
    from scipy import special

    if setup.options.family != "average":
        return None
    gamma = weibull = fit_part(setup.choosing(family="gamma"))
    odds = [-np.inf] * len(groups(gamma))
    if gamma.diagnostics.ok:  # else the fit has failed already
        weibull = fit_part(setup.choosing(family="weibull"))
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


def log_evidence(part: LifetimeFit, group: str) -> float:
    """One group's log marginal likelihood, by importance sampling from a Student's t laid over its posterior."""
    from scipy import special, stats

    if not part.count:
        return 0.0
    life = life_of(part, group)
    drawn = np.log([life.mean, life.variance])
    proposal = stats.multivariate_t(drawn.mean(axis=1), np.cov(drawn), df=4, allow_singular=True)
    logs = proposal.rvs(TRIES, part.rng("evidence"))
    with np.errstate(all="ignore"):
        mean, variance = np.exp(logs.T)
        prior = part.priors["mean_life"].logpdf(mean) + part.priors["life_variance"].logpdf(variance) + logs.sum(axis=1)
        records = total_log_likelihood(Life(life.family, mean, variance), part.prepared.of(group))
    weights = prior + records - proposal.logpdf(logs)
    return float(special.logsumexp(weights[np.isfinite(weights)]) - np.log(TRIES))
