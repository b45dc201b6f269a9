"""`family=average`: each family is fitted alone, and has a share of the draws by how well it explains the records.

That share is the posterior of the statement's `family`: equal at the start, then in proportion to each family's
marginal likelihood. The priors of location and scale are the same in all three, so their width cancels.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from bayesinfra.engine.fitted import amended
from bayesinfra.engine.options import Setup
from bayesinfra.engine.outcome import Outcome
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.results import Estimate
from bayesinfra.engine.sampling.diagnostics import Diagnostics
from bayesinfra.engine.sampling.nuts import Run
from bayesinfra.findings.text import Text, say
from bayesinfra.wind.maxima import law
from bayesinfra.wind.maxima.options import TAILS, MaximaOptions
from bayesinfra.wind.maxima.prepare import MaximaFit
from bayesinfra.wind.places import places

KEPT = (np.arange(400) + 0.5) / 400
"""The quantiles that stand for each family's own answer, since one of little weight has few draws in the blend."""


def blend(setup: Setup[MaximaOptions], fit_part: Callable[[Setup[MaximaOptions]], MaximaFit]) -> Run | None:
    if setup.options.family != "average":
        return None
    parts = [fit_part(setup.choosing(family=family).freezing(part_of="average")) for family in TAILS]
    evidence = np.array([log_evidence(part) for part in parts])
    weights = np.exp(evidence - np.logaddexp.reduce(evidence))
    shortest = min(parts, key=lambda part: part.size)
    names, size, rng = places(shortest)[1], shortest.size, shortest.rng("family")
    # Evenly spaced chances, so that each family has its weight to within one draw.
    chances = rng.permuted(np.tile((np.arange(size)[:, None] + 0.5) / size, len(names)), axis=0)
    family = (chances > np.cumsum(weights, axis=0)[:-1, None]).sum(axis=0)

    draws = {"family": family}
    for name, prior in {name: prior for part in parts for name, prior in _free(part).items()}.items():
        # In a family that lacks it, a parameter keeps its prior.
        each = [part.draws(name, size) if name in part.posterior else _from(prior, rng, family.shape) for part in parts]
        draws[name] = np.choose(family, each)
    empty = amended(shortest, posterior=xr.Dataset(coords=shortest.posterior.coords))
    posterior = _holding(empty, draws).posterior

    period = shortest.spec.options.period
    levels = [
        np.quantile(part.prepared.annual(part, range(len(names))).return_level(period), KEPT, axis=0) for part in parts
    ]
    snapshot = {"weights": weights.tolist(), "levels": np.transpose(levels, (0, 2, 1)).tolist()}
    placed = {name: name for part in parts for name in part.priors if name in part.posterior}
    return Run(posterior, shortest.sample_stats, _worst(parts), shortest.effort, placed, snapshot)


def _from(prior: Prior | None, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    assert prior
    return prior.quantile(rng.uniform(size=shape))


def _free(part: MaximaFit) -> dict[str, Prior | None]:
    """The variables of one place. The pivot is a standard normal."""
    return {name: prior for name, prior in {**part.priors, "pivot": None}.items() if name in part.posterior}


def _holding(fit: MaximaFit, draws: Mapping[str, np.ndarray]) -> MaximaFit:
    """The fit with these draws by places, and what follows from them."""
    if "typhoon_rate" in draws:
        draws = {**draws, **law.typhoon_gumbel(draws)}
    return fit.with_draws({name: ((fit.prepared.dim,), values) for name, values in draws.items()})


def _worst(parts: Sequence[MaximaFit]) -> Diagnostics:
    found = [part.diagnostics for part in parts]
    worst = next((each for each in found if not each.ok), min(found, key=lambda each: each.min_ess or 0))
    r_hats = [each.max_r_hat for each in found if each.max_r_hat]
    return replace(worst, max_r_hat=max(r_hats, default=None), divergences=sum(each.divergences for each in found))


def log_evidence(part: MaximaFit) -> np.ndarray:
    """Each place's log marginal likelihood, by importance sampling from a Student's t laid over its posterior."""
    from scipy import stats

    free, rng = _free(part), part.rng("evidence")
    # A variable with one end is tried in the log of its distance from that end.
    ends = {
        name: prior.lower for name, prior in free.items() if prior and prior.lower > -np.inf and prior.upper == np.inf
    }
    drawn = [np.log(part.draws(name) - ends[name]) if name in ends else part.draws(name) for name in free]
    tried, log_weight = np.empty_like(drawn), np.empty(drawn[0].shape)
    for place, own in enumerate(np.transpose(drawn)):
        centre, spread = own.mean(axis=0), own.std(axis=0)
        proposal = stats.multivariate_t(shape=np.corrcoef(own.T), df=4)
        scores = proposal.rvs(part.size, rng)
        tried[:, :, place] = (centre + spread * scores).T
        log_weight[:, place] = np.log(spread).sum() - proposal.logpdf(scores)

    with np.errstate(all="ignore"):
        draws = {name: ends[name] + np.exp(x) if name in ends else x for name, x in zip(free, tried, strict=True)}
        for (name, prior), x in zip(free.items(), tried, strict=True):
            log_weight += (prior or stats.norm).logpdf(draws[name]) + (x if name in ends else 0)
        trial = _holding(part, draws)
        for name, rows in (("value", ""), ("within", "bounded_")):
            if name in part.data.observed:
                weighed = Outcome.own(trial, name).score() * part.data.arrays[f"{rows}weight"]
                np.add.at(log_weight.T, np.asarray(part.data.arrays[f"{rows}place"]), weighed.T)
    return np.asarray(np.logaddexp.reduce(np.nan_to_num(log_weight, nan=-np.inf), axis=0) - np.log(part.size))


def by_family(fit: MaximaFit, index: int) -> Iterator[tuple[Estimate, Estimate]]:
    """Each family's weight at one place, and its own return level."""
    (dim, names), unit = places(fit), fit.units.get("value", "")
    for family, weights, levels in zip(TAILS, fit.snapshot["weights"], fit.snapshot["levels"], strict=True):
        at = {dim: names[index], "family": family}
        level = Estimate("return_level", np.array(levels[index]), at | {"period": fit.options.period}, unit)
        yield Estimate("weight", weights[index], at), level


def told(fit: MaximaFit, index: int) -> Text:
    """'gumbel 28.8 (weight 12%), gev …'."""
    each = [
        say(
            "{family} {level:number} (weight {weight:percent})",
            family=weight.at["family"],
            level=np.median(np.asarray(level.draws)),
            weight=weight.draws,
        )
        for weight, level in by_family(fit, index)
    ]
    return say("{families}", families=each)
