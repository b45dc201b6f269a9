"""How much the answer leans on each prior, found by power-scaling the prior without sampling again.

Raising a prior to the power a changes any posterior mean E[f] at the rate cov(f, log prior). Taken on the
sampler's unbounded scale, the rate for the standardised value is the pull, in posterior standard deviations.
The rate for its square is the prior's share of the precision, which is exact when all is normal.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from bayesinfra.engine.priors.distributions import Named, Prior
from bayesinfra.findings import words
from bayesinfra.findings.errors import Note

if TYPE_CHECKING:
    from bayesinfra.store.fit import Fit

SLIGHT_SHARE, MAX_SHARE = 0.2, 0.5
MAX_PULL = 1.0


@dataclass(frozen=True)
class Sensitivity:
    """The worst case among the elements of one variable; `places` are those past a limit."""

    variable: str
    prior: str
    share: float
    pull: float
    places: list[str]

    @property
    def dominates(self) -> bool:
        return self.share > MAX_SHARE or self.pull > MAX_PULL

    @property
    def sentence(self) -> str:
        places = words.listing(f"[{place}]" if ", " in place else place for place in self.places)
        name = f"{self.variable} ({places})" if places else self.variable
        share = "under 1%" if self.share < 0.01 else f"about {words.percent(self.share)}"
        if self.share > MAX_SHARE:
            return (
                f"The records say little about {name}: the prior supplies {share} of what is known of it. "
                f"Make sure that you believe the prior '{self.prior}', or add records."
            )
        if self.pull > MAX_PULL:
            return (
                f"The prior and the records disagree about {name}: the prior holds it about {self.pull:.1f} "
                f"standard deviations from where the records alone would put it. Check the prior '{self.prior}' "
                "and the records' units."
            )
        verdict = "The records decide" if self.share < SLIGHT_SHARE else "The records and the prior both bear on"
        pull = "under 0.01" if self.pull < 0.01 else f"{self.pull:.2f}"
        return (
            f"{verdict} {name}: the prior supplies {share} of what is known of it, "
            f"and moves it by {pull} of a standard deviation."
        )


def influence(prior: Prior, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A prior's share and pull for each column of its own variable's draws by elements."""
    if isinstance(prior, Named) and prior.family == "Normal" and prior.is_cut and prior.mass > 0.95:
        # Its ends are only a guard. Their unbounded scale would bend a normal, and overstate its share.
        mean, sd = prior.values
        pull = _power_scaled(draws, -(((draws - mean) / sd) ** 2) / 2)[1]
        return np.minimum(draws.var(axis=0) / sd**2, 1), pull
    return _power_scaled(prior.free(_inside(prior, draws)), _log_prior(prior, draws))


def influence_on(fit: Fit, priors: Sequence[str], values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share and pull of several priors together on a result, such as a return level, in draws by places.

    Each prior's variable has its name, and the shape of `values`.
    """
    return _power_scaled(values, np.sum([_log_prior(fit.priors[name], fit.draws(name)) for name in priors], axis=0))


def _inside(prior: Prior, draws: np.ndarray) -> np.ndarray:
    return np.clip(draws, np.nextafter(prior.lower, np.inf), np.nextafter(prior.upper, -np.inf))


def _log_prior(prior: Prior, draws: np.ndarray) -> np.ndarray:
    inside = _inside(prior, draws)
    return np.asarray(prior.logpdf(inside) + prior.log_stretch(inside))


def _power_scaled(values: np.ndarray, log_prior: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    score = (values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-300)
    log_prior = log_prior - log_prior.mean(axis=0)
    return np.clip(-np.mean(score**2 * log_prior, axis=0), 0, 1), np.abs(np.mean(score * log_prior, axis=0))


def measure(fit: Fit, placed: Mapping[str, str]) -> Iterator[Sensitivity]:
    for variable, prior in placed.items() if fit.count else ():
        elements = list(fit.elements(variable))
        if not elements:
            continue
        share, pull = influence(fit.priors[prior], np.column_stack([each.draws for each in elements]))
        past = (share > MAX_SHARE) if share.max() > MAX_SHARE else (pull > MAX_PULL)
        places = [words.where(each.at) for each, bad in zip(elements, past, strict=True) if bad and each.at]
        yield Sensitivity(variable, prior, float(share.max()), float(pull.max()), places)


def warn(fit: Fit) -> Iterator[Note]:
    if not fit.count:
        yield Note("prior_dominates", "There are no records yet: every number here is what the priors assume.")
        return
    slots, thin = fit.spec.priors(), tuple(f"{place}," for place in fit.spec.thin(fit))
    for each in fit.sensitivity:
        places = [place for place in each.places if not f"{place},".startswith(thin)]
        if each.places and not places:
            continue
        # A prior that is meant to outweigh the records, such as a spread of few groups, may still contradict them.
        contradicts = each.pull > MAX_PULL and fit.draws(each.variable).ndim == 1
        if contradicts:  # not if they only bound it, and towards where the prior is densest
            prior = fit.priors[each.prior]
            contradicts = bool(prior.logpdf(np.median(fit.draws(each.variable))) < prior.logpdf(prior.quantile(0.5)))
        if each.dominates and (slots[each.prior].watch or contradicts):
            yield Note("prior_dominates", replace(each, places=places).sentence)


def verdict(found: Sequence[Sensitivity]) -> str:
    """One sentence on all of a fit's priors."""
    felt = [each.variable for each in found if each.share >= SLIGHT_SHARE or each.pull >= MAX_PULL / 2]
    if not felt:
        return "The priors hardly matter: the records decide."
    rest = "; the records decide the rest" if len(felt) < len(found) else ""
    return f"The priors bear on {words.listing(felt)}{rest}. The report says how much."
