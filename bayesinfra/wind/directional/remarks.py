"""What a reader of a directional fit must be told: its warnings, its findings and its assumptions."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.store.fit import Fit
from bayesinfra.wind import readings
from bayesinfra.wind.directional import levels, measured, quality
from bayesinfra.wind.directional.checks import AGAINST_MAXIMA, Comparison
from bayesinfra.wind.directional.compass import ALL
from bayesinfra.wind.directional.evidence import Evidence
from bayesinfra.wind.directional.levels import USUAL_PERIOD, period_of
from bayesinfra.wind.directional.series import YEAR_DAYS, Series
from bayesinfra.wind.directional.typhoons import Correction
from bayesinfra.wind.gomes_vickery import Gumbel, level_of_any

UNBALANCED = 0.25
FAR_ABOVE = 1.2
"""A reading this many times its place's design level is said, however many places and years there are."""


def remarks(fit: Fit) -> Iterator[Finding]:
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
    if readings.BETWEEN in fit.posterior:
        yield readings.remark(fit, 1)
    if len(evidence.published):
        yield measured.assumption(evidence.published, options)
    if len(sectors) < options.sectors and levels.adds_sectors(fit):
        text = f"Only {len(sectors)} of the {options.sectors} sectors are known ({words.listing(sectors, 15)})"
        yield Note("some_sectors", f"{text}, so `all` means any of those. The others may blow harder.")
    if sectors and not levels.adds_sectors(fit):
        period = period_of(fit)
        whole = levels.annual(fit, period)[ALL]
        alone = np.median(whole.lines.level(period)[:, 0])
        if np.median(whole.level(period)) > 1.01 * alone:
            text = f"The Weibull of all winds by itself gives {alone:.1f} m/s for {period:g} years"
            yield Note("worst_sector", f"{text}; `all` is higher, as it is never below the worst sector.", False)
    if comparison := Comparison.of(fit):
        verdicts = zip(sectors, comparison.verdicts(), strict=False)
        if apart := [f"{name} ({verdict.split(': ')[1]})" for name, verdict in verdicts if ":" in verdict]:
            text = f"For the {USUAL_PERIOD:g}-year wind, the method disagrees with the sector's own annual maxima in"
            yield Note("disagreement", f"{text} {words.listing(apart, 16)}.", warning=len(apart) > len(sectors) / 6)
    if levels.is_corrected(fit):
        yield from Correction.of(fit).notes(fit.spec.frozen)
        yield from _scatter(fit)
    elif options.typhoons or options.track:
        text = "The typhoons are counted, but not used: add --set typhoon_factor=published."
        yield Note("unused", text, remedy={"typhoon_factor": "published"} if options.sectors == 16 else {})
    else:
        text = "No typhoon factor is applied. Where typhoons or other rare storms set the design wind, this is too low."
        yield Note("uncorrected", text, warning=False)


def _scatter(fit: Fit) -> Iterator[Finding]:
    """What the independence of the sectors' scatter does to `all`, beside sectors that rise and fall together."""
    (names, _, *lines), period = levels.sector_gumbels(fit), period_of(fit)
    if len(names) > 1:
        order = np.argsort(Gumbel(*lines).level(period), axis=0)
        together = Gumbel(*(np.take_along_axis(each, order, axis=0) for each in lines))
        ours, shared = (np.median(level_of_any(each, period)) for each in (Gumbel(*lines), together))
        yield Note(
            "independent_scatter",
            "The typhoon factor's scatter, beyond any station effect, is taken as independent between sectors, and "
            f"`all` is the strongest of them: {ours:.1f} m/s for {period:g} years, where sectors that erred together "
            f"would give {shared:.1f}.",
            warning=False,
        )


def caution(fit: Fit) -> str:
    coast = "" if levels.is_corrected(fit) else "With no typhoon factor, this is not for a typhoon coast."
    return f"{_contradiction(fit)} {coast}".strip()


def _contradiction(fit: Fit) -> str:
    """A sound fit's records need not be read for it."""
    codes = {note.code for note in fit.findings}
    if codes & {"short_record", "seasons"} and (series := fit.data.detail.series).imbalance > UNBALANCED:
        return f"Do not design on these: the record's {round(series.years * YEAR_DAYS):,} days miss whole seasons."
    if any(str(check.values["name"]) == AGAINST_MAXIMA and not check.passed for check in fit.checks):
        maxima, period = fit.data.detail.maxima, period_of(fit)
        low, high = (line.level(period)[-1] for line in (maxima.as_read, maxima.raised))
        if np.median(levels.levels(fit, period)[ALL]) < low:
            return f"Do not design on these: the record's own annual maxima give {low:.1f} to {high:.1f} m/s."
    if "already_exceeded" in codes:
        return "Do not design on these unless the record is at fault: it holds stronger winds already."
    return ""


def _already_exceeded(fit: Fit, series: Series) -> Iterator[Finding]:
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
    names, excess = [*list(found)[:-1], "any direction"], series.strongest - medians
    passed = [i for i in np.argsort(-excess) if excess[i] > 0]
    pairs = [f"{series.strongest[i]:.1f} m/s from {names[i]} (against {medians[i]:.1f})" for i in passed]
    yield Note(
        "already_exceeded",
        f"The record itself holds winds above the fit's {period:g}-year winds: {words.listing(pairs, 17)}. "
        "Unless those readings are faults, do not design on this fit or its intervals there.",
    )


def _shortness(evidence: Evidence, series: Series) -> Iterator[Finding]:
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
            f"A record of {series.years:.1f} years cannot show how much years differ, and has too few annual maxima "
            f"to check the method against. The intervals hold an assumed {100 * options.year_spread:g}% from year to "
            "year (year_spread).",
        )


def assumptions(fit: Fit) -> Iterator[str]:
    evidence: Evidence = fit.data.detail
    options = evidence.options
    yield "Each sector's winds, calms apart, follow a Weibull distribution, and the climate is not changing."
    yield (
        f"The year's strongest wind follows from that Weibull by Gomes and Vickery's eq. 4, with ν = {options.nu:g} a "
        f"year and β = {options.beta:g}, both taken as exact."
    )
    if options.adds_error:
        years = len(evidence.maxima.years) if evidence.maxima else 0
        yield (
            "The method's own error is as its priors say, which by default come from eight long records in Japan, "
            f"England and the Atlantic, and as {words.counted(years, 'complete year')} of this site's maxima show."
        )
        if readings.BETWEEN in fit.posterior:
            yield readings.ASSUMED
        else:
            yield "The levels are those of hourly readings."
    elif not levels.is_corrected(fit):
        yield "The intervals do not hold the error of the method itself (method_error=true adds it)."
    yield "Speeds are means at the height and exposure of the instrument; they are not gusts."
    if evidence.series is not None:
        count, kind = len(evidence.parents.counts), "years" if evidence.parents.by_years else "equal stretches"
        yield f"Hours are not independent: the uncertainty comes from how the record's {count} {kind} differ."
        if evidence.unseen > 0.005:
            yield f"For years and seasons not seen, speeds have an assumed error of {words.percent(evidence.unseen)}."
    if len(evidence.published):
        yield measured.assumption(evidence.published, options).message
    if levels.is_corrected(fit):
        target = "the annual maximum" if options.correction == "annual" else "the period's maximum, as the paper does"
        yield (
            f"The typhoon factor ({options.typhoon_factor}) corrects {target}, and is 1 at one year (eq. 15). It holds "
            "each sector's frequency already, so that is not applied again. Short return periods come out high. Its "
            "scatter stands for the method's own error, and is independent between sectors, which raises `all`."
        )
    else:
        yield "A sector's frequency is inside its return level, so do not weight the level by it again."
    if levels.adds_sectors(fit):
        yield "For `all`, the sectors' maxima are independent, which errs on the safe side."
    else:
        yield "`all` comes from the Weibull of all winds, and is never below the worst sector."
