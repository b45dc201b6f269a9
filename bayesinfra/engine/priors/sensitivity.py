"""How much the answer leans on each prior, found by power-scaling the prior without sampling again.

Raising a prior to the power a changes any posterior mean E[f] at the rate cov(f, log prior). Taken on the
sampler's unbounded scale, the rate for the standardised value is the pull, in posterior standard deviations.
The rate for its square is the prior's share of the precision, which is exact when all is normal.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from bayesinfra.engine.fitted import Fitted
from bayesinfra.engine.priors.distributions import Named, Prior
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, amount, say

SLIGHT_SHARE, MAX_SHARE = 0.2, 0.5
MAX_PULL = 1.0
DOMINATES = "prior_dominates"
MEASURES = ("variable", "prior", "share", "pull", "places")


def finding(variable: str, prior: str, share: float, pull: float, places: Sequence[str] = ()) -> Finding:
    """Of the worst among the elements of one variable; `places` are those past a limit. A warning if it dominates."""
    labels = [f"[{place}]" if ", " in place else place for place in places]
    values = {
        "variable": variable,
        "prior": prior,
        "share": share,
        "pull": pull,
        "places": places,
        "subject": say("{variable} ({labels})", variable=variable, labels=labels) if places else variable,
        "supplied": say("under 1%") if share < 0.01 else say("about {share:percent}", share=share),
        "moved": say("under 0.01") if pull < 0.01 else amount(pull, style=".2f"),
    }
    if share > MAX_SHARE:
        meaning = say(
            "The records say little about {subject}: the prior supplies {supplied} of what is known of it.", **values
        )
        advice = say("Make sure that you believe the prior '{prior}', or add records.", prior=prior)
        return Finding(DOMINATES, meaning, advice=advice)
    if pull > MAX_PULL:
        meaning = say(
            "The prior and the records disagree about {subject}: the prior holds it about {pull:.1f} standard "
            "deviations from where the records alone would put it.",
            **values,
        )
        return Finding(DOMINATES, meaning, advice=say("Check the prior '{prior}' and the records' units.", prior=prior))
    if share < SLIGHT_SHARE:
        meaning = say(
            "The records decide {subject}: the prior supplies {supplied} of what is known of it, "
            "and moves it by {moved} of a standard deviation.",
            **values,
        )
    else:
        meaning = say(
            "The records and the prior both bear on {subject}: the prior supplies {supplied} of what is known of it, "
            "and moves it by {moved} of a standard deviation.",
            **values,
        )
    return Finding(DOMINATES, meaning, severity="passed")


def as_row(found: Finding) -> dict[str, Any]:
    """As `--json` gives it."""
    return {name: found.values[name] for name in MEASURES} | {"sentence": found.message}


def influence(prior: Prior, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A prior's share and pull for each column of its own variable's draws by elements."""
    if isinstance(prior, Named) and prior.family == "Normal" and prior.is_cut and prior.mass > 0.95:
        # Its ends are only a guard. Their unbounded scale would bend a normal, and overstate its share.
        mean, sd = prior.values
        pull = _power_scaled(draws, -(((draws - mean) / sd) ** 2) / 2)[1]
        return np.minimum(draws.var(axis=0) / sd**2, 1), pull
    return _power_scaled(prior.free(_inside(prior, draws)), _log_prior(prior, draws))


def influence_on(fit: Fitted, priors: Sequence[str], values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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


def measure(fit: Fitted, placed: Mapping[str, str]) -> Iterator[Finding]:
    for variable, prior in placed.items() if fit.count else ():
        elements = list(fit.elements(variable))
        if not elements:
            continue
        share, pull = influence(fit.priors[prior], np.column_stack([each.draws for each in elements]))
        past = (share > MAX_SHARE) if share.max() > MAX_SHARE else (pull > MAX_PULL)
        places = [words.where(each.at) for each, bad in zip(elements, past, strict=True) if bad and each.at]
        yield finding(variable, prior, float(share.max()), float(pull.max()), places)


def warnings(
    fit: Fitted, found: Sequence[Finding], watched: Collection[str], explained: Collection[str]
) -> Iterator[Finding]:
    """Those of `found` that the user must judge. Of the places `explained`, the model has said so itself."""
    if not fit.count:
        yield Finding(DOMINATES, say("There are no records yet: every number here is what the priors assume."))
    starts = tuple(f"{place}," for place in explained)
    for each in found:
        variable, prior, share, pull, every = (each.values[name] for name in MEASURES)
        places = [place for place in every if not f"{place},".startswith(starts)]
        if each.passed or (every and not places):
            continue
        if prior in watched or (pull > MAX_PULL and _contradicted(fit.priors[prior], fit.draws(variable))):
            yield finding(variable, prior, share, pull, places)


def _contradicted(prior: Prior, draws: np.ndarray) -> bool:
    """A prior that is meant to outweigh the records, such as a spread of few groups, may still be at odds with them.

    It is not if they only bound it, and towards where it is densest.
    """
    return draws.ndim == 1 and bool(prior.logpdf(np.median(draws)) < prior.logpdf(prior.quantile(0.5)))


def verdict(found: Sequence[Finding]) -> Text:
    """One sentence on all of a fit's priors."""
    measures = [each.values for each in found]
    felt = [each["variable"] for each in measures if each["share"] >= SLIGHT_SHARE or each["pull"] >= MAX_PULL / 2]
    if not felt:
        return say("The priors hardly matter: the records decide.")
    if len(felt) < len(found):
        return say("The priors bear on {felt}; the records decide the rest. The report says how much.", felt=felt)
    return say("The priors bear on {felt}. The report says how much.", felt=felt)
