"""What a reader of a directional fit must be told beside its answer."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayesinfra.findings.finding import Finding, Severity, note
from bayesinfra.findings.text import say
from bayesinfra.wind import readings
from bayesinfra.wind.directional import levels, measured, quality
from bayesinfra.wind.directional.checks import Comparison
from bayesinfra.wind.directional.compass import ALL
from bayesinfra.wind.directional.levels import USUAL_PERIOD, period_of
from bayesinfra.wind.directional.prepare import DirectionalFit, Evidence
from bayesinfra.wind.directional.series import YEAR_DAYS, Series
from bayesinfra.wind.directional.typhoons import Correction
from bayesinfra.wind.gomes_vickery import Gumbel, level_of_any

UNBALANCED = 0.25
SIDES = {"low": say("too low"), "high": say("too high")}
FAR_ABOVE = 1.2
"""A reading this many times its place's design level is said, however many places and years there are."""


def remarks(fit: DirectionalFit) -> Iterator[Finding]:
    evidence = fit.prepared
    options, sectors = evidence.options, levels.sector_gumbels(fit).names
    if evidence.series is not None:
        # One reason not to design on the fit is enough for its headline.
        is_told = evidence.series.imbalance > UNBALANCED or any(check.in_headline for check in fit.checks)
        yield from _already_exceeded(fit, evidence.series, "warning" if is_told else "grave")
        yield from _shortness(evidence, evidence.series)
        faults = list(quality.faults(evidence.series))
        yield from faults
        if levels.adds_sectors(fit) and any(each.code == "sparse_sector" for each in faults):
            told = say(
                "`all` adds up the sectors, the nearly empty ones too, and their uncertainty can make it far too high."
            )
            advice = say("Go by the sectors that have readings, or get a longer record.")
            yield Finding("sparse_sector", told, advice=advice)
    if readings.BETWEEN in fit.posterior:
        yield readings.remark(fit, 1)
    if len(evidence.published):
        yield measured.assumption(evidence.published, options)
    if len(sectors) < options.sectors and levels.adds_sectors(fit):
        told = say(
            "Only {count} of the {every} sectors are known ({sectors:many}), so `all` means any of those. The others "
            "may blow harder.",
            count=len(sectors),
            every=options.sectors,
            sectors=sectors,
        )
        yield Finding("some_sectors", told)
    if sectors and not levels.adds_sectors(fit):
        period = period_of(fit)
        whole = levels.annual(fit, period)[ALL]
        alone = np.median(whole.lines.level(period)[:, 0])
        if np.median(whole.level(period)) > 1.01 * alone:
            told = say(
                "The Weibull of all winds by itself gives {alone:.1f} m/s for {period:g} years; `all` is higher, as "
                "it is never below the worst sector.",
                alone=alone,
                period=period,
            )
            yield note("worst_sector", told)
    if comparison := Comparison.of(fit):
        verdicts = zip(sectors, comparison.verdicts(), strict=False)
        if apart := [
            say("{sector} ({side})", sector=name, side=SIDES[each]) for name, each in verdicts if each in SIDES
        ]:
            told = say(
                "For the {period:g}-year wind, the method disagrees with the sector's own annual maxima in "
                "{apart:many}.",
                period=USUAL_PERIOD,
                apart=apart,
            )
            yield Finding("disagreement", told, severity="warning" if len(apart) > len(sectors) / 6 else "note")
    if levels.is_corrected(fit):
        yield from Correction.of(fit).notes(fit.spec.frozen)
        yield from _scatter(fit)
        return
    if options.typhoons or options.track:
        told = say("The typhoons are counted, but not used: add --set typhoon_factor=published.")
        yield Finding("unused", told, remedy={"typhoon_factor": "published"} if options.sectors == 16 else {})
    why = say("Where typhoons or other rare storms set the design wind, this is too low.")
    yield Finding(
        "uncorrected", say("With no typhoon factor, this is not for a typhoon coast."), evidence=why, severity="caveat"
    )


def _scatter(fit: DirectionalFit) -> Iterator[Finding]:
    """What the independence of the sectors' scatter does to `all`, beside sectors that rise and fall together."""
    (names, _, *lines), period = levels.sector_gumbels(fit), period_of(fit)
    if len(names) > 1:
        order = np.argsort(Gumbel(*lines).level(period), axis=0)
        together = Gumbel(*(np.take_along_axis(each, order, axis=0) for each in lines))
        ours, shared = (np.median(level_of_any(each, period)) for each in (Gumbel(*lines), together))
        told = say(
            "The typhoon factor's scatter, beyond any station effect, is taken as independent between sectors, and "
            "`all` is the strongest of them: {ours:.1f} m/s for {period:g} years, where sectors that erred together "
            "would give {shared:.1f}.",
            ours=ours,
            period=period,
            shared=shared,
        )
        yield note("independent_scatter", told)


def _already_exceeded(fit: DirectionalFit, series: Series, severity: Severity) -> Iterator[Finding]:
    """A storm can widen its own sector's interval enough to pass the checks, and still the median is below it."""
    period = max(USUAL_PERIOD, round(20 * series.years, -1))
    # Some one of many sectors will pass its level by chance, so a sector alone must pass a rarer one.
    medians, rarer = (
        np.median([*levels.levels(fit, t, as_read=True).values()], axis=1) for t in (period, period * series.sectors)
    )
    found = levels.annual(fit, USUAL_PERIOD, as_read=True)
    if series.strongest[-1] <= medians[-1] and (series.strongest <= rarer).all():
        period, medians = USUAL_PERIOD, np.array([law.design_level(USUAL_PERIOD) for law in found.values()])
        if (series.strongest < FAR_ABOVE * medians).all():
            return
    names, excess = [*list(found)[:-1], say("any direction")], series.strongest - medians
    passed = [i for i in np.argsort(-excess) if excess[i] > 0]
    pairs = [
        say(
            "{speed:.1f} m/s from {sector} (against {level:.1f})",
            speed=series.strongest[i],
            sector=names[i],
            level=medians[i],
        )
        for i in passed
    ]
    yield Finding(
        "already_exceeded",
        say("Do not design on these unless the record is at fault: it holds stronger winds already."),
        evidence=say("These are above the fit's {period:g}-year winds: {winds:all}.", period=period, winds=pairs),
        severity=severity,
    )


def _shortness(evidence: Evidence, series: Series) -> Iterator[Finding]:
    options, days = evidence.options, round(series.years * YEAR_DAYS)
    if series.imbalance > UNBALANCED:
        why = say(
            "The other seasons' strength and directions cannot be known from it: the intervals hold an assumed "
            "{unseen:percent} for the strength (season_spread, year_spread) and nothing for the directions.",
            unseen=evidence.unseen,
        )
        told = say("Do not design on these: the record's {days:,} days miss whole seasons.", days=days)
        yield Finding("short_record" if days < YEAR_DAYS else "seasons", told, evidence=why, severity="grave")
    elif not evidence.parents.by_years:
        told = say(
            "A record of {years:.1f} years cannot show how much years differ, and has too few annual maxima to check "
            "the method against.",
            years=series.years,
        )
        why = say(
            "The intervals hold an assumed {spread:g}% from year to year (year_spread).",
            spread=100 * options.year_spread,
        )
        yield Finding("short_record", told, evidence=why)
