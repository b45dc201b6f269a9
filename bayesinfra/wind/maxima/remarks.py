"""What a reader of a maxima fit must be told: its warnings, its findings and its assumptions."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayesinfra.engine.priors.sensitivity import MAX_PULL, MAX_SHARE, influence_on
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.store.fit import Fit
from bayesinfra.wind import readings
from bayesinfra.wind.annual import CALENDAR_YEAR
from bayesinfra.wind.maxima import average, change, law, storms
from bayesinfra.wind.maxima.checks import heavier_tail
from bayesinfra.wind.maxima.distribution import at_places
from bayesinfra.wind.maxima.predictions import SPOKEN, beyond_period, levels, unit_of
from bayesinfra.wind.maxima.sample import EVERYTHING, Sample
from bayesinfra.wind.readings import BETWEEN

FAR_OUT = 0.02
"""The chance, under the fit, of a largest value so high in a record so long."""
FAMILIES = {
    "gumbel": "The annual maximum follows a Gumbel distribution, also beyond the largest value seen.",
    "gev": "The annual maximum follows a generalised extreme-value distribution. A few decades of records say little "
    "of its shape, so the prior on the shape matters at long return periods.",
    "two-population": "The annual maximum is the larger of two independent Gumbel values, one for ordinary storms and "
    "a wider one for typhoons. Where a year's cause is not given, 'typhoon' means only the wider population.",
    "average": "The annual maximum follows a Gumbel, a GEV or two Gumbel populations, each as likely at the start. The "
    "weights, and so the answer, lean on the priors of the shape and of the typhoons.",
}
POOLINGS = {
    "none": "Each station is fitted on its own records alone.",
    "group": "The stations of a group have the same distribution. A station in no group is fitted alone.",
    "partial": "The stations of a group differ at random in location and scale, and have the same shape of tail. "
    "If no station has a group, all are one group; otherwise a station in no group is fitted alone.",
}


def remarks(fit: Fit) -> Iterator[Finding]:
    sample: Sample = fit.data.detail
    options = sample.options
    if BETWEEN in fit.posterior:
        yield readings.remark(fit, float(sample.rows["missed"][sample.rows["missed"] > 0].mean()))
    worth = []
    for index, (name, each) in enumerate(zip(sample.pools, sample.sharing, strict=True)):
        if each.inflation > 1.1:
            stations = sample.rows["station"][sample.pool == index]
            whose = "" if name == EVERYTHING else f" in the {name} group ({words.listing(stations.unique())})"
            worth.append(f"{len(stations)} as {len(stations) / each.inflation:.0f}{whose}")
    if worth:
        allowed = (
            "allow for this" if options.dependence != "none" else "ignore this (dependence=none) and are too narrow"
        )
        text = f"Stations share storms, so their values count as fewer independent ones: {words.listing(worth)}."
        yield Note("shared_storms", f"{text} The intervals {allowed}.", False)
    if options.pooling == "group":
        yield from _unlike_stations(fit, sample)
    if options.family != "two-population" and (sample.rows["cause"] != "").any():
        yield Note("unused", "Only family=two-population uses the `cause` column.", False)
    if options.family == "two-population":
        yield from _typhoon_priors(fit)
    if options.family == "average":
        told = [f"{average.told(fit, index)}{sample.at(index)}" for index in range(min(len(sample.places), SPOKEN))]
        rest = " The summary's table has the others." if len(sample.places) > SPOKEN else ""
        yield Note(
            "families", f"Each family's own {words.plain(options.period)}-year level: {'; '.join(told)}.{rest}", False
        )
    yield from _above_design(fit, sample)
    yield from beyond_period(fit, options.period)


def _above_design(fit: Fit, sample: Sample) -> Iterator[Finding]:
    """A record far above its place's design level. Unlike a check, it is said however many places there are."""
    period, unit, found = fit.spec.options.period, unit_of(fit), {}
    told = " ".join(str(check.meaning) for check in fit.checks if check.in_headline)
    steady = law.steadied(fit)
    for index in range(len(sample.places)):
        values, maximum = steady[sample.place == index], at_places(fit, [index], 1000)
        years = len(values) + sample.bounded["share_watched"][sample.bounded["place"] == index].sum()
        if maximum.exceedance(values.max(), years).mean() < FAR_OUT and values.max() > (
            level := maximum.design_level(period)
        ):
            seen = words.with_unit(words.number(values.max()), unit)
            if fit.spec.options.shifts or BETWEEN in fit.posterior:
                seen += " in the answer's terms"
            found[sample.at(index)] = f"{seen}{sample.at(index)}, against {words.number(level)}"
    if found := {at: text for at, text in found.items() if not told or at.strip() not in told}:
        advice, remedy = heavier_tail(fit)
        caution = f"A record lies far above the design level{f' {words.listing(map(str.strip, found))}'.rstrip()}."
        evidence = f"So few years would seldom hold it: {'; '.join(found.values())} for {words.plain(period)} years."
        yield Note("above_design", f"{caution} {evidence} {advice}", True, remedy, caution)


def _typhoon_priors(fit: Fit) -> Iterator[Finding]:
    """Power-scaling, as for any prior, but of the return level: the split may be unsure while the level is not."""
    period = fit.spec.options.period
    level = np.column_stack([each.draws for each in levels(fit, [period])])
    share, pull = influence_on(fit, ("typhoon_rate", "typhoon_ratio"), level)
    lead = "The priors 'typhoon_rate' and 'typhoon_ratio'"
    if len(leaning := np.flatnonzero((share > MAX_SHARE) | (pull > MAX_PULL))):
        where = f" {words.listing(fit.data.detail.at(index).strip() for index in leaning)}".rstrip()
        advice = "Make sure that you believe them, label the years in a `cause` column, or add records."
        yield Note("prior_dominates", f"{lead} weigh heavily on the {words.plain(period)}-year level{where}. {advice}")
    else:
        message = (
            f"{lead} move the {words.plain(period)}-year level by at most {pull.max():.1f} of a standard deviation. "
            "The split into two populations leans on them far more, so quote return levels, not its parameters."
        )
        yield Note("typhoon_priors", message, False)


def _unlike_stations(fit: Fit, sample: Sample) -> Iterator[Finding]:
    """A station that runs above or below the rest of its group. Past one scale, the group's answer misleads."""
    station = sample.rows["station"].to_numpy()
    for index, name in enumerate(sample.places):
        own = sample.place == index
        members, values = station[own], sample.values[own]
        gaps = []
        for member in dict.fromkeys(members):
            its, others = values[members == member], values[members != member]
            if min(len(its), len(others)) >= storms.LEAST_YEARS:
                gap = its.mean() - others.mean()
                if abs(gap) > 3.3 * np.sqrt(its.var(ddof=1) / len(its) + others.var(ddof=1) / len(others)):
                    gaps.append((abs(gap), "above" if gap > 0 else "below", member))
        if gaps:
            size, side, member = max(gaps)
            yield Note(
                "unlike_stations",
                f"In group {name}, {member} averages {words.with_unit(words.number(size), unit_of(fit))} {side} the "
                "other stations, which is more than chance. pooling=partial gives each station its own level.",
                warning=bool(size > np.median(fit.draws("scale")[:, index])),
                remedy={"pooling": "partial"},
            )


def assumptions(fit: Fit) -> Iterator[str]:
    sample: Sample = fit.data.detail
    options = sample.options
    yield FAMILIES[options.family]
    yield change.assumption(options)
    if (sample.bounded["share_watched"] == 1).any():
        yield "Every year of a stretch that is known only by a bound would have been noticed, had it passed the bound."
    yield "Results hold for the records' own height, exposure and averaging time; none is converted."
    if sample.rows["station"].nunique() > 1:
        yield POOLINGS[options.pooling]
    if any(each.inflation > 1 for each in sample.sharing):
        yield (
            "Values of the same year are taken as independent, though the stations share storms."
            if options.dependence == "none"
            else "Stations of a group share storms, so their values count for less than independent ones, by a "
            "factor estimated from how they move together. Each interval is for one place at a time."
        )
    if "time" in fit.records:
        if BETWEEN in fit.posterior:
            yield readings.ASSUMED
        else:
            yield "No higher peak fell between two readings."
        if options.completeness is None:
            yield "A gap in the record was no stormier and no calmer than the time that was watched."
        else:
            yield "No higher peak fell in a gap, in the years that count."
        if str(options.year) != str(CALENDAR_YEAR):
            yield f"A year is {options.year}; the return levels say nothing of any other month."
