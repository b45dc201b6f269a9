"""The answer, and what the reader must be told beside it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayesinfra.damage.fragility.predictions import unit
from bayesinfra.damage.fragility.sites import Sites, reaching
from bayesinfra.damage.fragility.survey import Survey
from bayesinfra.engine.interim import Answer
from bayesinfra.engine.results import Estimate
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.store.fit import Fit

FEW_ASSETS = 5
"""Of a lone group in all; and of one among several, for each median and the dispersion."""
SHAPES = {"probit": "lognormal", "logit": "log-logistic", "cloglog": "Weibull"}


def thin_groups(survey: Survey) -> dict[str, int]:
    """Those with too few assets to settle their curves, and how many each has."""
    assets = {name: int(sites.total.sum()) for name, sites in survey.members()} if survey.group_count > 1 else {}
    return {name: count for name, count in assets.items() if count < FEW_ASSETS * (survey.top + 1)}


def answer(fit: Fit) -> Answer:
    survey: Survey = fit.data.detail
    medians, states, thin = list(fit.elements("median", unit(fit))), survey.states[1:], thin_groups(survey)
    quoted = [name for name in survey.groups if name not in thin] or sorted(thin, key=lambda name: -thin[name])[:1]
    rows, ends, spans = [], [], []
    for index in dict.fromkeys((0, len(states) - 1)):
        rows += (own := medians[index :: len(states)])
        own = [each for each in own if not quoted or each.at["group"] in quoted]
        own.sort(key=lambda each: float(np.median(np.asarray(each.draws))))
        ends += (own := [own[0], own[-1]][: len(own)])
        told = [
            str(each.phrase(fit.interval)) + (f" for {each.at['group']}" if survey.group_count > 1 else "")
            for each in own
        ]
        spans.append(f"runs from {told[0]} to {told[1]}" if len(told) > 1 else f"is {told[0]}")
    what = "fail" if states == [1] else f"reach state {states[0]}"
    sentence = f"The median capacity, at which half of the assets {what}, {spans[0]}."
    if survey.group_count == 1:
        rows = [*medians, *fit.elements("dispersion")]
        last = f"For state {states[-1]} it {spans[-1]}" if len(states) > 1 else ""
        sentence += f" {last or f'The dispersion is {rows[-1].phrase(fit.interval)}'}."
    sentence += " This is at the records' mean covariates." * bool(survey.options.covariates)
    sentence += f" The records are too few to settle {words.listing(thin, 3)}." * bool(thin)
    return Answer(sentence + _above_records(fit, ends), rows, [each.at for each in rows].index(ends[0].at))


def _above_records(fit: Fit, medians: list[Estimate]) -> str:
    greatest = float(np.exp(fit.data.detail.sites.log_intensity.max(initial=-np.inf)))
    above = sum(np.median(np.asarray(each.draws)) > greatest for each in medians)
    if not (above and greatest):
        return ""
    several = f"{above} of these {len(medians)} medians are" if above > 1 else "The highest median is"
    which = several if len(medians) > 1 else "The median is"
    reach = words.with_unit(words.number(greatest), unit(fit))
    return f" {which} beyond the greatest intensity on record, {reach}: there the curve's assumed shape decides."


def remarks(fit: Fit) -> Iterator[Finding]:
    """Where the records cannot settle a curve, whatever the prior."""
    survey: Survey = fit.data.detail
    pooled, thin = "group_sd" in fit.posterior, thin_groups(survey)
    source = "the other groups and the priors" if pooled else "the priors"
    if thin:
        names = words.listing((f"{name} ({words.counted(count, 'asset')})" for name, count in thin.items()), 12)
        told = f"There are too few records of {names} to settle a group's curves, which lean on {source}."
        advice = "" if pooled else " With --set pooling=partial they would borrow from the other groups."
        yield Note("prior_dominates", told + advice, remedy={} if pooled else {"pooling": "partial"})
    found: dict[str, list[str]] = {}
    for name, sites in survey.members():
        for gap in () if name in thin else _gaps(sites, survey, source):
            found.setdefault(gap, []).append(name)
    for gap, groups in found.items():
        whose = f"In group{'s' * (len(groups) > 1)} {words.listing(groups)}" if survey.groups else "In these records"
        yield Note("prior_dominates", f"{whose} {gap}")


def _gaps(sites: Sites, survey: Survey, source: str) -> Iterator[str]:
    if sites.total.sum() < FEW_ASSETS:
        yield f"there are fewer than {FEW_ASSETS} assets at an intensity above zero, so the curves come from {source}."
        return
    unreached, passed = reaching(sites.counts).sum(axis=0) == 0, sites.stayed.sum(axis=0) == 0

    def named(chosen: np.ndarray) -> str:
        return (
            f"state{'s' * int(chosen.sum() > 1)} {words.listing(survey.states[k + 1] for k in np.flatnonzero(chosen))}"
        )

    if unreached.any():
        yield (
            f"no asset is known to have reached {named(unreached)}. That bounds the median from below only; its "
            f"value comes from {source}, so do not use the curve above the intensities seen."
        )
    if passed.any():
        coding = " If 0 is not the undamaged state, list the states with `states`."
        yield (
            f"no asset is known to have stayed below {named(passed)}. That bounds the median from above only; its "
            f"value comes from {source}. Were undamaged assets left out?"
            f"{coding * (survey.top > 1 and not survey.options.states)}"
        )
    if (empty := ~(unreached | passed)[1:] & ~sites.counts[:, 1:-1].any(axis=0)).any():
        yield f"no asset is in {named(empty)} itself, so the gap from that curve to the next comes from {source}."
    split = np.flatnonzero(~unreached & ~passed)
    if len(split) and np.ptp(sites.log_intensity) == 0:
        yield f"every asset met the same intensity, so the dispersion, and with it the median, comes from {source}."
    elif len(split) and sites.separated(split):
        yield (
            "intensity separates the damaged from the undamaged completely. Any steep enough curve fits, so the "
            f"dispersion comes from {source}."
        )


def assumptions(fit: Fit) -> Iterator[str]:
    survey: Survey = fit.data.detail
    options = survey.options
    yield (
        f"The intensity that an asset can bear is {SHAPES[options.link]} ({options.link} link). "
        "`median` is the intensity at which half reach the state; it is not the mean capacity."
    )
    if survey.top > 1:
        order = words.listing(survey.states, len(survey.states))
        yield f"The states run {order}. Those of a group share one dispersion, so its curves never cross."
    yield "Each intensity is known exactly. Errors in it flatten the curves, and are not in the intervals."
    if "event_sd" in fit.posterior:
        yield "Each event is harsher or milder than its intensities say, by one amount at all its sites."
    else:
        yield "The intervals are of the events on record. Another event may differ by far more."
    lone = "Sites scatter independently" if "site_sd" in fit.posterior else "Assets are damaged independently"
    yield f"{lone}. Where neighbours share their ground, the intervals are too narrow."
    if survey.sites.truncated.any():
        yield "Every site with damage was as likely to be listed as any other, however slight its damage."
        yield "A count of 1 may stand for none; `false_ones` says how often."
    else:
        yield "Undamaged assets were as likely to be surveyed as damaged ones, and none was damaged beforehand."
    for name, centre, scale in zip(options.covariates, survey.centre, survey.scale, strict=True):
        at, step = (words.with_unit(words.number(each), fit.units.get(name, "")) for each in (centre, scale))
        yield f"The curves are for {name} {at}. Each further {step} adds its `covariate_effect` to the log capacity."
    if "group_sd" in fit.posterior:
        yield "Groups scatter lognormally about a typical one, and a new group is like those on record."
    elif survey.groups:
        yield "Each group has curves of its own, and borrows no median or dispersion from the others."
