"""A friction fit set against its records, and against new ones."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesinfra.core import fitting, words
from bayesinfra.core.checks import Check, predictive_check, surprise_check
from bayesinfra.core.columns import numbers, text
from bayesinfra.core.fit import Fit
from bayesinfra.core.results import Pointwise, bounds
from bayesinfra.core.scores import even_normals
from bayesinfra.core.tails import binomial_tail
from bayesinfra.damage.friction import grid
from bayesinfra.damage.friction.predictions import friction_draws
from bayesinfra.damage.friction.sliding import storm_score
from bayesinfra.damage.friction.storms import Storms, describe
from bayesinfra.damage.labels import NEW, UNNAMED
from bayesinfra.records.errors import Note

DRAWS = 1000


def record_friction(fit: Fit, most: int = DRAWS) -> np.ndarray:
    """Draws by records: the mean friction at each record's site and age."""
    storms: Storms = fit.data.detail
    friction = fit.draws("site_friction", most) if storms.sites else fit.draws("friction_mean", most)[:, None]
    trend = 0.0 if storms.age is None else fit.draws("age_effect", most)[:, None] * storms.decades(fit.spec.options)
    return np.asarray(friction[:, storms.site] + trend)


def record_scores(fit: Fit) -> np.ndarray:
    """Draws by records: the probit of the chance of sliding, with each storm's fitted error."""
    storms: Storms = fit.data.detail
    score, slope = storm_score(record_friction(fit), storms.limit, fit.spec.options)
    errors = fit.draws("storm_error", DRAWS)[:, storms.event] if "storm_error" in fit.posterior else 0.0
    return np.asarray(score + slope * errors)


def checks(fit: Fit, rng: np.random.Generator) -> Iterator[Check]:
    from scipy.special import ndtr, xlogy

    storms: Storms = fit.data.detail
    score, total = record_scores(fit), storms.caissons
    replicated = rng.binomial(total.astype(int), ndtr(score))
    several, shared = len(total) > 1, "storm_error" in fit.posterior
    among = 1 + several + shared
    overall = predictive_check(
        "The number of caissons that slid",
        storms.slid.sum(),
        replicated.sum(axis=1),
        meaning="No friction that the prior allows explains how many caissons slid.",
        advice="Check the forces, their units and the prior.",
        among=among,
    )
    alone = " A single record can always be matched, so this tests the prior only; the model needs more storms."
    yield replace(overall, sentence=overall.sentence + alone) if overall.passed and not several else overall

    def deviance(slid: np.ndarray) -> np.ndarray:
        best = xlogy(slid, slid / total) + xlogy(total - slid, 1 - slid / total)
        return np.asarray(2 * (best - grid.log_counts(score, slid, total)))

    if several:
        seen = deviance(storms.slid)
        worst = describe(fit.records.iloc[[seen.mean(axis=0).argmax()]])[0]
        meaning = f"The records disagree by more than chance, most of all {worst}."
        advice = (
            "Check that record's forces; then raise shared_error, or name the sites if they are different breakwaters."
        )
        name = "The scatter of the counts about the fitted curve (deviance)"
        simulated = deviance(replicated).sum(axis=1)
        yield predictive_check(
            name, seen.sum(axis=1), simulated, meaning=meaning, advice=advice, side="high", among=among
        )
    if shared:
        errors = fit.draws("storm_error", DRAWS)
        worst = storms.events[np.abs(errors.mean(axis=0)).argmax()]
        meaning = f"Storms differ by more than shared_error and force_cov allow, most of all {worst}."
        advice = "Check that storm's forces."
        name = "The size of the storms' shared errors (root mean square, in standard deviations)"
        seen, simulated = (np.sqrt(np.mean(each**2, axis=1)) for each in (errors, rng.normal(size=errors.shape)))
        yield predictive_check(name, seen, simulated, meaning=meaning, advice=advice, side="high", among=among)


def surprise(fit: Fit, rows: pd.DataFrame, rng: np.random.Generator) -> Check:
    from scipy.special import ndtr

    options = fit.spec.options
    old, new = fit.data.detail, Storms.of(rows, options)
    apart = options.pooling == "partial" and len({*old.named, *new.named}) > 1
    usual_age = None if old.age is None else old.age.mean()
    known_errors = fit.labels("event") if "storm_error" in fit.posterior else []
    columns = text(rows, "event"), text(rows, "site"), numbers(rows, "age"), new.limit, new.caissons, new.slid
    told, tails = [], []
    for name, event, site, age, limit, caissons, slid in zip(describe(rows), *columns, strict=True):
        known = (site or UNNAMED) in (old.sites or old.named or [UNNAMED])
        place = None if not apart else (site or UNNAMED) if known else NEW
        friction = friction_draws(fit, place, usual_age if np.isnan(age) else age)
        score, slope = storm_score(friction, limit, options)
        if event in known_errors:
            error = fit.draws("storm_error")[:, known_errors.index(event)]
        else:
            error = even_normals(rng, len(friction))
        chance, count = ndtr(score + slope * error), int(caissons)
        tails.append(binomial_tail(slid, count, chance))
        low, high = np.quantile(rng.binomial(count, chance), [0.05, 0.95], method="nearest")
        expected = f"{count * chance.mean():.1f} were expected (90% range {low} to {high})"
        told.append(f"{slid:.0f} of {count} slid in {name}, where {expected}")
    return surprise_check(told, tails)


def pointwise(fit: Fit) -> Pointwise:
    from scipy.special import gammaln

    storms: Storms = fit.data.detail
    ways = gammaln(storms.caissons + 1) - gammaln(storms.slid + 1) - gammaln(storms.caissons - storms.slid + 1)
    values = grid.storm_log_likelihood(record_friction(fit, 2 * DRAWS), storms, fit.spec.options)
    return Pointwise("storm", values + np.bincount(storms.event, ways))


def remarks(fit: Fit) -> Iterator[Note]:
    storms: Storms = fit.data.detail
    yield _if_all_shared(fit)
    if storms.sites:
        yield Note(
            "sites",
            f"The records name {len(storms.named)} breakwaters ({words.listing(storms.named)}), so each has its own "
            "friction, partly pooled with the rest, and friction_mean is the mean over breakwaters. "
            "A fit with pooling=complete gives one friction to all.",
            False,
        )
    if not storms.slid.any() or (storms.slid == storms.caissons).all():
        fact, bound, other = ("Every", "an upper", "lower") if storms.slid.any() else ("No", "a lower", "upper")
        yield Note(
            "prior_dominates",
            f"{fact} caisson slid, so the records give only {bound} bound on the friction. The estimate and the "
            f"{other} end of its interval come from the prior 'friction_mean'.",
        )
    if storms.slid.all():
        yield Note(
            "selection",
            "Every record is one of damage. If storms or breakwaters in which nothing slid were left out, the "
            "friction is biased low: add those survivors, with slid = 0.",
        )


def _if_all_shared(fit: Fit) -> Note:
    """How wide the interval is if the force formula errs the same way for every caisson of a storm."""
    options, storms = fit.spec.options, fit.data.detail
    if options.shared_error == 1:
        message = "All of the wave force's error is taken as shared within a storm (shared_error=1), the cautious end."
        return Note("shared_error", message, False)
    shared, prior, doubt = options.model_copy(update={"shared_error": 1.0}), fit.priors["friction_mean"], ""
    if not grid.has_grid(storms, shared):
        other = fitting.refit(fit, shared_error=1.0)
        low, _, high = bounds(other.draws("friction_mean"), fit.interval)
        doubt = "" if other.diagnostics.ok else " That range is rough: its sampling failed the checks."
    elif storms.sites:
        low, high = grid.pooled_friction(storms, prior, fit.priors["site_sd"], shared).interval(fit.interval)
    else:
        low, high = grid.one_friction(storms, prior, shared).interval(fit.interval)
    lower, _, upper = bounds(fit.draws("friction_mean"), fit.interval)
    taken = f"{words.percent(options.shared_error)} shared" if options.shared_error else "separate for each caisson"
    return Note(
        "shared_error",
        f"The wave-force formula's error is taken as {taken}. If it errs the same way for every caisson of a storm "
        f"(--set shared_error=1), the {words.level(fit.interval)} interval of the mean friction is {low:.3f} to "
        f"{high:.3f}, {(high - low) / (upper - lower):.1f} times as wide.{doubt}",
        False,
    )
