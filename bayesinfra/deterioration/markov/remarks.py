"""What to bear in mind beside the answer of a fit of grades."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from bayesinfra.deterioration.markov.clock import Clock
from bayesinfra.deterioration.markov.headline import leading_grade
from bayesinfra.deterioration.markov.history import History
from bayesinfra.deterioration.markov.links import labels_in
from bayesinfra.deterioration.markov.pace import AHEAD
from bayesinfra.deterioration.markov.posterior import Rates, history_of
from bayesinfra.deterioration.markov.reach import LONGEST_LIFE, last_told, never_left
from bayesinfra.engine.priors.sensitivity import MAX_PULL, MAX_SHARE, finding, influence
from bayesinfra.engine.results import Estimate, ranged
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.store.fit import Fit

TOLERANCE = 0.1
"""The most that compression's error in the log likelihood may vary between draws; it reweights them by e to that."""


def remarks(fit: Fit) -> Iterator[Finding]:
    rates, history = Rates.of(fit), history_of(fit)
    start, clock = leading_grade(history, rates.end), history.clock
    yield _rate_as_chance(rates, start, clock)
    if clock.unit != "years":
        yield Note("time_unit", f"Rates and --at time are in {clock.unit}. Lives and figures are in years.", False)
    if why := fit.spec.frozen["inferred"]:
        message = f"Grades were taken to run {', '.join(rates.chain.states)} from best to worst, {why}"
        yield Note("states", f"{message} (--set states changes it).", False)
    if calendar := history.calendar:
        move = next((place for place, (source, _) in enumerate(rates.chain.moves) if source == start), 0)
        coming = ranged(rates.base[:, move] / rates.recorded[:, move], fit.interval, digits=2)
        message = (
            f"Rates and mean years are averages over {calendar.first} to {calendar.end}. Lives and predictions take "
            f"the pace to come: over {AHEAD} years, {coming} times that average for {rates.chain.names[move]}."
        )
        if influence(fit.priors["drift_sd"], fit.draws("drift_sd"))[0] > MAX_SHARE:
            message += " These records say little of how far the pace drifts, so that rests on the prior 'drift_sd'."
        yield Note("pace", message + _at_recorded_pace(fit, rates, start), False)
    yield from _thin_evidence(fit, rates)
    if history.repairs_unseen:
        message = (
            "Most assets were seen once, so the rates are those of decay less past repairs, and too slow for an asset "
            "that is left alone."
        )
        yield Note("seen_once", message, caution="The rates take in past repairs.")
    elif not never_left(history, rates.end):
        yield from _beyond_records(history, rates, start)
    yield from _approximations(fit)


def _at_recorded_pace(fit: Fit, rates: Rates, start: int) -> str:
    """The answer's life without the doubt about the pace to come, which can be most of its interval."""
    end = last_told(history_of(fit), rates, start)
    if not end or history_of(fit).repairs_unseen:
        return ""
    life = Estimate("remaining_life", rates.chain.mean_life(rates.recorded, end)[:, start], {}, "years")
    way = f"from grade {rates.chain.states[start]} to {rates.chain.states[end]}"
    return f" If the pace stayed at its average, the life {way} would be {life.phrase(fit.interval)}."


def from_prior(fit: Fit) -> np.ndarray:
    """Whether each element of `rate` rests mostly on its prior."""
    history = history_of(fit)
    idle = np.isin([source for source, _ in history.chain.moves], never_left(history, history.chain.size))
    share = influence(fit.priors["rate"], fit.draws("rate"))[0]
    return np.asarray((share > MAX_SHARE) | idle[: len(share)])


def _thin_evidence(fit: Fit, rates: Rates) -> Iterator[Finding]:
    """One warning for each cause: a grade never seen, a grade never left, and any other rate that its prior holds."""
    history, chain, seen = history_of(fit), rates.chain, labels_in(fit.records)
    held = [grade for grade, label in enumerate(chain.states) if label in seen]
    passed = [grade for grade in range(held[0], held[-1]) if grade not in held]
    if passed:
        kept = [label for grade, label in enumerate(chain.states) if grade not in passed]
        plain = not (history.options.transitions or history.options.bounds or fit.spec.frozen["ends_at_worst_seen"])
        added = "It was added to the scale, and assets" if fit.spec.frozen["inferred"] else "Assets"
        yield Note(
            "unseen_grade",
            f"No record has grade {words.listing(chain.states[grade] for grade in passed)}. {added} are taken to pass "
            f"through it, at a rate that the records cannot fix. If there is no such grade, use --set "
            f"states={','.join(kept)}.",
            remedy={"states": kept} if plain else {},
        )
    if idle := never_left(history, rates.end):
        remedy: dict[str, Any] = {"end_of_life": chain.states[idle[0]]}
        if idle[0] == 0:
            remedy = {"common_rate": True} if history.options.effects == "shared" else {}
        advice = f", or try {words.flags(remedy)}" if remedy else ""
        message = (
            f"No asset was seen to leave grade {words.listing(chain.states[grade] for grade in idle)}, so the years "
            f"spent there, and every life that passes through, rest on the prior. Set a prior for the rate{advice}."
        )
        yield Note("unobserved", message, remedy=remedy)
    share, pull = influence(fit.priors["rate"], fit.draws("rate"))
    other = np.array([source not in (*passed, *idle) or len(share) == 1 for source, _ in chain.moves[: len(share)]])
    for past in (other & (share > MAX_SHARE), other & (share <= MAX_SHARE) & (pull > MAX_PULL)):
        if past.any():
            places = [f"transition {name}" for name, bad in zip(fit.labels("transition"), past, strict=True) if bad]
            told = finding("rate", "rate", share[past].max(), pull[past].max(), places).message
            yield Note("prior_dominates", told)


def _approximations(fit: Fit) -> Iterator[Finding]:
    """An error that is the same at every draw leaves the posterior as it is, so what counts is how it varies."""
    history = history_of(fit)
    if history.tally.sampled:
        held = f"a random {len(history.tally.members):,}"
        yield Note("thinned", f"The fit uses every interval; its checks, `model` and `to_arviz` hold {held}.", False)
    if history.repairs_tied:
        message = (
            "For speed, groups and covariates multiply the repairs too, which draws their ratios a little towards 1"
        )
        yield Note("approximation", f"{message} (--set exact=true parts them).", False)
    every, few = history.distinct, history.fitted
    if len(few) == len(every):
        return
    rates = Rates.of(fit, int(np.clip(2e6 // len(every), 4, 20)))
    error = float(np.ptp(rates.log_likelihood(few) @ few.count - rates.log_likelihood(every) @ every.count))
    message = (
        f"For speed, {len(every):,} distinct intervals were compressed to {len(few):,} weighted ones. Against the "
        f"exact log likelihood at {len(rates)} draws, the error varies by {error:.1g}"
    )
    if error <= TOLERANCE:
        yield Note("approximation", f"{message}, too little to move the answer.", False)
    else:
        yield Note(
            "approximation", f"{message}, which may move the answer. Try --set exact=true.", True, {"exact": True}
        )


def _beyond_records(history: History, rates: Rates, start: int) -> Iterator[Finding]:
    """Most lives outlast their records. That is a warning if the life is very long, or repairs are known to be made."""
    life = float(np.median(rates.chain.mean_life(rates.base, rates.end)[:, start]))
    if not history.span < life < np.inf:
        return
    message = (
        f"The mean life from grade {rates.chain.states[start]} has a median estimate of {words.number(life)} years, "
        f"but {history.reach}. The rates are assumed to hold that long, and the interval does not cover that. A life "
        "also comes out too long if assets are repaired or removed before an inspection finds them worse."
    )
    remedy = {}
    if (told := last_told(history, rates, start)) and told < rates.end:
        remedy = {"end_of_life": rates.chain.states[told]}
        message += f" For a life nearer the records, try --set end_of_life={rates.chain.states[told]}."
    omitted = len(history.rises) > 0 and not history.repairs
    yield Note("extrapolation", message, life > LONGEST_LIFE or omitted, remedy)


def _rate_as_chance(rates: Rates, start: int, clock: Clock) -> Finding:
    chain = rates.chain
    grade = start if start in chain.transient else chain.transient[0]
    leaving = float(np.median(chain.leaving(rates.recorded)[:, grade])) * clock.years
    message = (
        f"A rate is not a probability: grade {chain.states[grade]} is left at {words.number(leaving)} {clock.per}, "
        f"which is a chance of {words.number(-100 * np.expm1(-leaving))}% of leaving it within one {clock.one}."
    )
    return Note("rates", message, False)
