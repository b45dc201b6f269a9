"""What to bear in mind beside the answer of a fit of grades."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from bayesinfra.deterioration.markov.grades import EVIDENCE
from bayesinfra.deterioration.markov.headline import leading_grade
from bayesinfra.deterioration.markov.links import labels_in
from bayesinfra.deterioration.markov.pace import AHEAD, Calendar
from bayesinfra.deterioration.markov.posterior import Rates
from bayesinfra.deterioration.markov.prepare import MarkovFit
from bayesinfra.deterioration.markov.reach import LONGEST_LIFE, WHY_NO_LIFE, last_told, never_left
from bayesinfra.deterioration.markov.statistics import scores
from bayesinfra.engine.priors import sensitivity
from bayesinfra.engine.priors.sensitivity import MAX_PULL, MAX_SHARE, influence
from bayesinfra.engine.results import Estimate
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import Text, say, sentences

TOLERANCE = 0.1
"""The most that compression's error in the log likelihood may vary between draws; it reweights them by e to that."""


def remarks(fit: MarkovFit) -> Iterator[Finding]:
    rates, history = Rates.of(fit), fit.prepared
    start, clock = leading_grade(history, rates.end), history.clock
    yield _rate_as_chance(rates, start)
    if clock.unit != "years":
        yield note(
            "time_unit",
            say("Rates and the times asked about are in {unit}. Lives and figures are in years.", unit=clock.unit),
        )
    if fit.spec.frozen["inferred"]:
        yield _inferred(fit)
    if history.calendar:
        yield _pace(fit, rates, history.calendar, start)
    yield from _thin_evidence(fit, rates)
    if history.repairs_unseen:
        evidence = say(
            "Most assets were seen once, so the rates are those of decay less past repairs, and too slow for an asset "
            "that is left alone."
        )
        yield Finding("seen_once", WHY_NO_LIFE, evidence=evidence, severity="grave")
    elif not never_left(history, rates.end):
        yield from _beyond_records(rates, start)
    yield from _approximations(fit)


def _inferred(fit: MarkovFit) -> Finding:
    frozen = fit.spec.frozen
    evidence = EVIDENCE[frozen["inferred"]]
    if frozen["inferred"] == "nbi" and frozen["nbi_item"]:
        evidence = say("as in the National Bridge Inventory's rating of the {item}", item=frozen["nbi_item"])
    meaning = say(
        "Grades were taken to run {grades:commas} from best to worst, {evidence} (the option `states` changes it).",
        grades=fit.prepared.chain.states,
        evidence=evidence,
    )
    return note("states", meaning)


def _pace(fit: MarkovFit, rates: Rates, calendar: Calendar, start: int) -> Finding:
    move = next((place for place, (source, _) in enumerate(rates.chain.moves) if source == start), 0)
    meaning = say(
        "Rates and mean years are averages over {first} to {last}. Lives and predictions take the pace to come: over "
        "{ahead} years, {times} times that average for {move}.",
        first=calendar.first,
        last=calendar.end,
        ahead=AHEAD,
        times=Estimate("times", rates.base[:, move] / rates.recorded[:, move]).phrase(fit.interval),
        move=rates.chain.names[move],
    )
    is_assumed = influence(fit.priors["drift_sd"], fit.draws("drift_sd"))[0] > MAX_SHARE
    assumed = say("These records say little of how far the pace drifts, so that rests on the prior 'drift_sd'.")
    return note("pace", sentences(meaning, assumed if is_assumed else None, _at_recorded_pace(fit, rates, start)))


def _at_recorded_pace(fit: MarkovFit, rates: Rates, start: int) -> Text | None:
    """The answer's life without the doubt about the pace to come, which can be most of its interval."""
    end, states = last_told(fit.prepared, rates, start), rates.chain.states
    if not end or fit.prepared.repairs_unseen:
        return None
    years = rates.chain.mean_life(rates.recorded, end)[:, start]
    return say(
        "If the pace stayed at its average, the life from grade {start} to {end} would be {life}.",
        start=states[start],
        end=states[end],
        life=Estimate("remaining_life", years, {}, "years").phrase(fit.interval),
        median=np.median(years),
    )


def _thin_evidence(fit: MarkovFit, rates: Rates) -> Iterator[Finding]:
    """One warning for each cause: a grade never seen, a grade never left, and any other rate that its prior holds."""
    chain, seen = rates.chain, labels_in(fit.records)
    held = [grade for grade, label in enumerate(chain.states) if label in seen]
    if passed := [grade for grade in range(held[0], held[-1]) if grade not in held]:
        yield _never_seen(fit, passed)
    if idle := never_left(fit.prepared, rates.end):
        yield _never_left(fit, idle)
    share, pull = influence(fit.priors["rate"], fit.draws("rate"))
    other = np.array([source not in (*passed, *idle) or len(share) == 1 for source, _ in chain.moves[: len(share)]])
    for past in (other & (share > MAX_SHARE), other & (share <= MAX_SHARE) & (pull > MAX_PULL)):
        if past.any():
            places = [f"transition {name}" for name, bad in zip(fit.labels("transition"), past, strict=True) if bad]
            yield sensitivity.finding("rate", "rate", share[past].max(), pull[past].max(), places)


def _never_seen(fit: MarkovFit, passed: list[int]) -> Finding:
    states, frozen = fit.prepared.chain.states, fit.spec.frozen
    remedy = {"states": [label for grade, label in enumerate(states) if grade not in passed]}
    is_plain = not (fit.options.transitions or fit.options.bounds or frozen["ends_at_worst_seen"])
    return Finding(
        "unseen_grade",
        say("No record has grade {grades}.", grades=[states[grade] for grade in passed]),
        evidence=sentences(
            say("It was added to the scale.", added=True) if frozen["inferred"] else None,
            say("Assets are taken to pass through it, at a rate that the records cannot fix."),
        ),
        advice=say("If there is no such grade, use {remedy:flags}.", remedy=remedy),
        remedy=remedy if is_plain else {},
    )


def _never_left(fit: MarkovFit, idle: list[int]) -> Finding:
    states = fit.prepared.chain.states
    remedy: dict[str, Any] = {"end_of_life": states[idle[0]]}
    if idle[0] == 0:
        remedy = {"common_rate": True} if fit.options.effects == "shared" else {}
    meaning = say(
        "No asset was seen to leave grade {grades}, so the years spent there, and every life that passes through, rest "
        "on the prior.",
        grades=[states[grade] for grade in idle],
    )
    advice = say("Set a prior for the rate.")
    if remedy:
        advice = say("Set a prior for the rate, or try {remedy:flags}.", remedy=remedy)
    return Finding("unobserved", meaning, advice=advice, remedy=remedy)


def _approximations(fit: MarkovFit) -> Iterator[Finding]:
    history = fit.prepared
    if history.tally.sampled:
        yield note(
            "thinned",
            say(
                "The fit uses every interval; its checks, `model` and `to_arviz` hold a random {held:,}.",
                held=len(history.tally.members),
            ),
        )
    if history.repairs_tied:
        meaning = say(
            "For speed, groups and covariates multiply the repairs too, which draws their ratios a little towards 1 "
            "(--set exact=true parts them).",
            tied=True,
        )
        yield note("approximation", meaning)
    if len(history.fitted) < len(history.distinct):
        yield _compression(fit)


def _compression(fit: MarkovFit) -> Finding:
    """An error that is the same at every draw leaves the posterior as it is, so what counts is how it varies."""
    every, few = fit.prepared.distinct, fit.prepared.fitted
    some = fit.thinned(int(np.clip(5e5 // len(every), 4, 20)))
    error = float(np.ptp(scores(some, few) @ few.count - scores(some, every) @ every.count))
    meaning = say(
        "For speed, {distinct:,} distinct intervals were compressed to {kept:,} weighted ones. Against the exact log "
        "likelihood at {draws} draws, the error varies by {error:.1g}.",
        distinct=len(every),
        kept=len(few),
        draws=some.size,
        error=error,
    )
    if error <= TOLERANCE:
        return note("approximation", sentences(meaning, say("That is too little to move the answer.")))
    advice = say("That may move the answer: try --set exact=true.")
    return Finding("approximation", meaning, advice=advice, remedy={"exact": True})


def _beyond_records(rates: Rates, start: int) -> Iterator[Finding]:
    """Most lives outlast their records. That is a warning if the life is very long, or repairs are known to be made."""
    history, states = rates.history, rates.chain.states
    life = float(np.median(rates.chain.mean_life(rates.base, rates.end)[:, start]))
    if not history.span < life < np.inf:
        return
    meaning = say(
        "The mean life from grade {start} has a median estimate of {life:number} years, but {reach}. The rates are "
        "assumed to hold that long, and the interval does not cover that. A life also comes out too long if assets are "
        "repaired or removed before an inspection finds them worse.",
        start=states[start],
        life=life,
        reach=history.reach,
    )
    told = last_told(history, rates, start)
    remedy = {"end_of_life": states[told]} if told and told < rates.end else {}
    advice = say("For a life nearer the records, try {remedy:flags}.", remedy=remedy) if remedy else None
    is_doubtful = life > LONGEST_LIFE or (len(history.rises) > 0 and not history.repairs)
    yield Finding("extrapolation", meaning, advice=advice, severity="warning" if is_doubtful else "note", remedy=remedy)


def _rate_as_chance(rates: Rates, start: int) -> Finding:
    chain, clock = rates.chain, rates.history.clock
    grade = start if start in chain.transient else chain.transient[0]
    leaving = float(np.median(chain.leaving(rates.recorded)[:, grade])) * clock.years
    meaning = say(
        "A rate is not a probability: grade {grade} is left at {rate:number} per {unit}, which is a chance of "
        "{percent:number}% of leaving it within one {unit}.",
        grade=chain.states[grade],
        rate=leaving,
        unit=clock.one,
        percent=-100 * np.expm1(-leaving),
    )
    return note("rates", meaning)
