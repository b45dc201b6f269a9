"""What a reader of a directional fit must be told: its warnings, its findings and its assumptions."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayesinfra.core import words
from bayesinfra.core.fit import Fit
from bayesinfra.records.errors import Note
from bayesinfra.wind.directional import levels, quality
from bayesinfra.wind.directional.checks import AGAINST_MAXIMA, COMPARED_PERIOD, Comparison
from bayesinfra.wind.directional.compass import ALL
from bayesinfra.wind.directional.evidence import Evidence
from bayesinfra.wind.directional.figures import period_of
from bayesinfra.wind.directional.series import YEAR_DAYS, Series
from bayesinfra.wind.directional.typhoons import Correction

UNBALANCED = 0.25


def remarks(fit: Fit) -> Iterator[Note]:
    evidence: Evidence = fit.data.detail
    options, sectors = evidence.options, levels.sector_gumbels(fit).names
    if evidence.series is not None:
        yield from _already_exceeded(fit, evidence.series)
        yield from _shortness(evidence, evidence.series)
        faults = list(quality.faults(evidence.series))
        yield from faults
        if levels.adds_sectors(fit) and any(note.code == "sparse_sector" for note in faults):
            text = "`all` adds up the sectors, the nearly empty ones too, and their doubt can throw it far out."
            yield Note("sparse_sector", f"{text} Go by the sectors that have readings, or get a longer record.")
    if evidence.published is not None:
        yield evidence.published.assumption(options)
    if len(sectors) < options.sectors and levels.adds_sectors(fit):
        text = f"Only {len(sectors)} of the {options.sectors} sectors are known ({words.listing(sectors, 15)})"
        yield Note("some_sectors", f"{text}, so `all` means any of those. The others may blow harder.")
    if sectors and not levels.adds_sectors(fit):
        period = period_of(fit)
        alone, whole = np.median(levels.parent_level(fit, period)), np.median(levels.levels(fit, period)[ALL])
        if whole > 1.01 * alone:
            text = f"The Weibull of all winds by itself gives {alone:.1f} m/s for {period:g} years"
            yield Note("worst_sector", f"{text}, less than the worst sector, so `all` takes the worst sector's.", False)
    if comparison := Comparison.of(fit):
        verdicts = zip(sectors, comparison.verdicts(), strict=False)
        if apart := [f"{name} ({verdict.split(': ')[1]})" for name, verdict in verdicts if ":" in verdict]:
            text = f"For the {COMPARED_PERIOD:g}-year wind, the method disagrees with the sector's own annual maxima in"
            yield Note("disagreement", f"{text} {words.listing(apart, 16)}.", warning=len(apart) > len(sectors) / 6)
    if levels.is_corrected(fit):
        yield from Correction.of(fit).notes(fit.spec.frozen)
    elif options.typhoons or options.track:
        yield Note("unused", "The typhoons are counted, but not used: add --set typhoon_factor=published.")
    else:
        text = "No typhoon factor is applied. Where typhoons or other rare storms set the design wind, this is too low."
        yield Note("uncorrected", text, warning=False)


def caution(fit: Fit) -> str:
    """What must go with the answer wherever it is quoted. A sound fit's records need not be read for it."""
    codes = {note.code for note in fit.findings}
    if codes & {"short_record", "seasons"} and (series := fit.data.detail.series).imbalance > UNBALANCED:
        return f" Do not design on these: the record's {round(series.years * YEAR_DAYS):,} days miss whole seasons."
    if any(check.name == AGAINST_MAXIMA and not check.passed for check in fit.checks):
        maxima, period = fit.data.detail.maxima, period_of(fit)
        low, high = (line.level(period)[-1] for line in (maxima.as_read, maxima.raised))
        if np.median(levels.levels(fit, period)[ALL]) < low:
            return f" Do not design on these: the record's own annual maxima give {low:.1f} to {high:.1f} m/s."
    if "already_exceeded" in codes:
        return " Do not design on these unless the record is at fault: it holds stronger winds already."
    return ""


def _already_exceeded(fit: Fit, series: Series) -> Iterator[Note]:
    """A storm can widen its own sector's interval enough to pass the checks, and still the median is below it."""
    period = max(COMPARED_PERIOD, round(20 * series.years, -1))
    found = levels.levels(fit, period)
    medians = np.array([np.median(draws) for draws in found.values()])
    # Some one of many sectors will pass its level by chance, so a sector alone must pass a rarer one.
    rarer = [np.median(draws) for draws in levels.levels(fit, period * series.sectors).values()]
    if series.strongest[-1] > medians[-1] or (series.strongest > rarer).any():
        names, excess = [*list(found)[:-1], "any direction"], series.strongest - medians
        passed = [i for i in np.argsort(-excess) if excess[i] > 0]
        pairs = [f"{series.strongest[i]:.1f} m/s from {names[i]} (against {medians[i]:.1f})" for i in passed]
        yield Note(
            "already_exceeded",
            f"The record itself holds winds above the fit's {period:g}-year winds: {words.listing(pairs, 17)}. "
            "Unless those readings are faults, do not design on this fit or its intervals there.",
        )


def _shortness(evidence: Evidence, series: Series) -> Iterator[Note]:
    options, days = evidence.options, round(series.years * YEAR_DAYS)
    if series.imbalance > UNBALANCED:
        yield Note(
            "short_record" if days < YEAR_DAYS else "seasons",
            f"Do not design on less than a whole year. The record's {days:,} days do not cover the seasons evenly, and "
            "the other seasons' strength and directions cannot be known from it: the intervals hold an assumed "
            f"{words.percent(evidence.unseen)} for the strength (season_spread, year_spread) and nothing for the "
            "directions.",
        )
    elif not evidence.parents.by_years:
        yield Note(
            "short_record",
            f"A record of {series.years:.1f} years cannot show how much years differ, and has no annual maxima to "
            f"check the method against. The intervals hold an assumed {100 * options.year_spread:g}% from year to "
            "year (year_spread).",
        )


def assumptions(fit: Fit) -> Iterator[str]:
    evidence: Evidence = fit.data.detail
    options = evidence.options
    yield "Each sector's winds, calms apart, follow a Weibull distribution, and the climate is not changing."
    yield (
        f"The year's strongest wind follows from that Weibull by Gomes and Vickery's eq. 4, with ν = {options.nu:g} a "
        f"year and β = {options.beta:g}, both taken as exact. The intervals do not hold the error of the method itself."
    )
    yield "Speeds are means at the height and exposure of the instrument; they are not gusts."
    if evidence.series is not None:
        count, kind = len(evidence.parents.counts), "years" if evidence.parents.by_years else "equal stretches"
        yield f"Hours are not independent: the uncertainty comes from how the record's {count} {kind} differ."
        if evidence.unseen > 0.005:
            yield f"For years and seasons not seen, speeds have an assumed error of {words.percent(evidence.unseen)}."
    if evidence.published is not None:
        yield evidence.published.assumption(options).message
    if levels.is_corrected(fit):
        target = "the annual maximum" if options.correction == "annual" else "the period's maximum, as the paper does"
        yield (
            f"The typhoon factor ({options.typhoon_factor}) corrects {target}, and is 1 at one year (eq. 15). It holds "
            "each sector's frequency already, so that is not applied again. Short return periods come out high."
        )
    else:
        yield "A sector's frequency is inside its return level, so do not weight the level by it again."
    if levels.adds_sectors(fit):
        yield "For `all`, the sectors' maxima are independent, which errs on the safe side."
    else:
        yield "`all` comes from the Weibull of all winds, and is never below the worst sector."
