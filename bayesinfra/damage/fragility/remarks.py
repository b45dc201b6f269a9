"""Where the records cannot settle a curve, whatever the prior; and what they say of places."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from bayesinfra.damage.fragility.sites import Sites, reaching
from bayesinfra.damage.fragility.survey import FEW_ASSETS, FragilityFit, Survey
from bayesinfra.engine.results import Estimate
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import Text, say, say_n, sentences

CODE = "prior_dominates"


def remarks(fit: FragilityFit) -> Iterator[Finding]:
    survey = fit.prepared
    if survey.places:
        yield _places(fit)
    if survey.published:
        told = say(
            "The prior is the curves of {file}. Their medians are assumed to hold to within {sd:g} in the logarithm "
            "(curves_sd), and their shapes to half of that.",
            file=fit.options.curves,
            sd=fit.options.curves_sd,
        )
        yield note("published", told)
        return
    source = say("the other groups and the priors") if survey.is_pooled else say("the priors")
    if survey.thin_groups:
        yield _too_few(survey, source)
    found: dict[Finding, list[str]] = {}
    for name, sites in survey.members():
        for gap in () if name in survey.thin_groups else _gaps(sites, survey, source):
            found.setdefault(gap, []).append(name)
    for gap, groups in found.items():
        in_groups = say_n(
            "In group {groups} {gap}", "In groups {groups} {gap}", len(groups), groups=groups, gap=gap.meaning
        )
        yield replace(gap, meaning=in_groups if survey.groups else say("In these records {gap}", gap=gap.meaning))


def _too_few(survey: Survey, source: Text) -> Finding:
    sizes = survey.thin_groups.items()
    named = [
        say_n("{group} ({count:,} asset)", "{group} ({count:,} assets)", count, group=name) for name, count in sizes
    ]
    told = say(
        "There are too few records of {groups:many} to settle a group's curves, which lean on {source}.",
        groups=named,
        source=source,
        on_priors=[f"group {name}" for name in survey.thin_groups],
    )
    if survey.is_pooled:
        return Finding(CODE, told)
    advice = say("With --set pooling=partial they would borrow from the other groups.")
    return Finding(CODE, told, advice=advice, remedy={"pooling": "partial"})


def _gaps(sites: Sites, survey: Survey, source: Text) -> Iterator[Finding]:
    if sites.total.sum() < FEW_ASSETS:
        told = say(
            "there are fewer than {least} assets at an intensity above zero, so the curves come from {source}.",
            least=FEW_ASSETS,
            source=source,
        )
        yield Finding(CODE, told)
        return
    unreached, passed = reaching(sites.counts).sum(axis=0) == 0, sites.stayed.sum(axis=0) == 0

    def named(chosen: np.ndarray) -> dict[str, Any]:
        labels = [survey.states[k + 1] for k in np.flatnonzero(chosen)]
        return {"states": say_n("state {labels}", "states {labels}", len(labels), labels=labels), "source": source}

    if unreached.any():
        advice = say(
            "That bounds the median from below only; its value comes from {source}, so do not use the curve above the "
            "intensities seen.",
            source=source,
        )
        yield Finding(CODE, say("no asset is known to have reached {states}.", **named(unreached)), advice=advice)
    if passed.any():
        bound = say("That bounds the median from above only; its value comes from {source}.", source=source)
        is_numbered = survey.top > 1 and not survey.options.states
        coding = say("If 0 is not the undamaged state, list the states with `states`.") if is_numbered else None
        told = say("no asset is known to have stayed below {states}.", **named(passed))
        yield Finding(CODE, told, evidence=bound, advice=sentences(say("Were undamaged assets left out?"), coding))
    if (empty := ~(unreached | passed)[1:] & ~sites.counts[:, 1:-1].any(axis=0)).any():
        told = say(
            "no asset is in {states} itself, so the gap from that curve to the next comes from {source}.",
            **named(empty),
        )
        yield Finding(CODE, told)
    split = np.flatnonzero(~unreached & ~passed)
    if len(split) and np.ptp(sites.log_intensity) == 0:
        told = say(
            "every asset met the same intensity, so the dispersion, and with it the median, comes from {source}.",
            source=source,
        )
        yield Finding(CODE, told)
    elif len(split) and sites.separated(split):
        steep = say("Any steep enough curve fits, so the dispersion comes from {source}.", source=source)
        yield Finding(CODE, say("intensity separates the damaged from the undamaged completely."), evidence=steep)


def _places(fit: FragilityFit) -> Finding:
    if "field_range" not in fit.posterior:
        return note("places", say("Each district has a departure from the curves in each event."))
    reach = Estimate("field_range", fit.draws("field_range"), unit="km").phrase(fit.interval)
    return note("places", say("Places depart from the curves together, over a range of {range}.", range=reach))
