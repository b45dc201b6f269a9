"""What a reader of a maxima fit must be told beside its answer."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayesinfra.engine.priors.sensitivity import MAX_PULL, MAX_SHARE, influence_on
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import amount, say
from bayesinfra.wind import readings
from bayesinfra.wind.levels import SPOKEN, beyond_period, levels
from bayesinfra.wind.maxima import average, storms
from bayesinfra.wind.maxima.checks import heavier_tail
from bayesinfra.wind.maxima.prepare import MaximaFit
from bayesinfra.wind.maxima.sample import Sample
from bayesinfra.wind.places import EVERYTHING, placed, unit_of
from bayesinfra.wind.readings import BETWEEN

FAR_OUT = 0.02
"""The chance, under the fit, of a largest value so high in a record so long."""


def remarks(fit: MaximaFit) -> Iterator[Finding]:
    sample = fit.prepared
    options = sample.options
    if BETWEEN in fit.posterior:
        yield readings.remark(fit, float(sample.rows["missed"][sample.rows["missed"] > 0].mean()))
    yield from _shared_storms(sample)
    if options.pooling == "group":
        yield from _unlike_stations(fit, sample)
    if options.family != "two-population" and (sample.rows["cause"] != "").any():
        yield note("unused", say("Only family=two-population uses the `cause` column."))
    if options.family == "two-population":
        yield from _typhoon_priors(fit)
    if options.family == "average":
        own = [placed(average.told(fit, index), sample.at(index)) for index in range(min(len(sample.places), SPOKEN))]
        told = say("Each family's own {period}-year level: {levels:clauses}.", period=options.period, levels=own)
        rest = say("The summary's table has the others.") if len(sample.places) > SPOKEN else None
        yield Finding("families", told, advice=rest, severity="note")
    yield from _above_design(fit, sample)
    yield from beyond_period(fit, options.period)


def _shared_storms(sample: Sample) -> Iterator[Finding]:
    worth = []
    for index, (name, each) in enumerate(zip(sample.pools, sample.sharing, strict=True)):
        if each.inflation > 1.1:
            stations = sample.rows["station"][sample.pool == index]
            whose = say("in the {group} group ({stations})", group=name, stations=stations.unique())
            fewer = say("{count} as {worth:.0f}", count=len(stations), worth=len(stations) / each.inflation)
            worth.append(placed(fewer, None if name == EVERYTHING else whose))
    if worth:
        told = say("Stations share storms, so their values count as fewer independent ones: {pools}.", pools=worth)
        allowed = say("The intervals allow for this.")
        if sample.options.dependence == "none":
            allowed = say("The intervals ignore this (dependence=none) and are too narrow.")
        yield Finding("shared_storms", told, evidence=allowed, severity="note")


def _above_design(fit: MaximaFit, sample: Sample) -> Iterator[Finding]:
    """A record far above its place's design level. Unlike a check, it is said however many places there are."""
    period, steady, found = fit.options.period, sample.steadied(fit), {}
    failed = [check.values.get("places", [None]) for check in fit.checks if check.in_headline]
    for index in range(len(sample.places)):
        values, maximum, where = steady[sample.place == index], sample.annual(fit, [index], 1000), sample.at(index)
        years = len(values) + sample.bounded["share_watched"][sample.bounded["place"] == index].sum()
        if any(where in each for each in failed) or maximum.exceedance(values.max(), years).mean() >= FAR_OUT:
            continue
        if values.max() > (level := maximum.design_level(period)):
            seen = amount(values.max(), unit_of(fit))
            if fit.options.form.shifts or BETWEEN in fit.posterior:
                seen = say("{seen} in the answer's terms", seen=seen)
            found[where] = say("{seen}, against {level:number}", seen=placed(seen, where), level=level)
    if found:
        advice, remedy = heavier_tail(fit)
        meaning = say(
            "A record lies far above {design}.",
            design=placed(say("the design level"), [each for each in found if each]),
        )
        evidence = say(
            "So few years would seldom hold it: {records:clauses} for {period} years.",
            records=found.values(),
            period=period,
        )
        yield Finding("above_design", meaning, evidence=evidence, advice=advice, severity="grave", remedy=remedy)


def _typhoon_priors(fit: MaximaFit) -> Iterator[Finding]:
    """Power-scaling, as for any prior, but of the return level: the split may be unsure while the level is not."""
    period = fit.options.period
    level = np.column_stack([each.draws for each in levels(fit, [period])])
    share, pull = influence_on(fit, ("typhoon_rate", "typhoon_ratio"), level)
    if len(leaning := np.flatnonzero((share > MAX_SHARE) | (pull > MAX_PULL))):
        where = [each for each in map(fit.prepared.at, leaning.tolist()) if each]
        what = placed(say("the {period}-year level", period=period), where)
        told = say("The priors 'typhoon_rate' and 'typhoon_ratio' weigh heavily on {level}.", level=what)
        advice = say("Make sure that you believe them, label the years in a `cause` column, or add records.")
        yield Finding("prior_dominates", told, advice=advice)
    else:
        told = say(
            "The priors 'typhoon_rate' and 'typhoon_ratio' move the {period}-year level by at most {pull:.1f} of a "
            "standard deviation.",
            period=period,
            pull=pull.max(),
        )
        advice = say(
            "The split into two populations leans on them far more, so quote return levels, not its parameters."
        )
        yield Finding("typhoon_priors", told, advice=advice, severity="note")


def _unlike_stations(fit: MaximaFit, sample: Sample) -> Iterator[Finding]:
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
                    gaps.append((abs(gap), gap, member))
        if gaps:
            size, gap, member = max(gaps)
            by = amount(size, unit_of(fit))
            side = say("{by} above", by=by) if gap > 0 else say("{by} below", by=by)
            yield Finding(
                "unlike_stations",
                say(
                    "In group {group}, {station} averages {side} the other stations, which is more than chance.",
                    group=name,
                    station=member,
                    side=side,
                ),
                advice=say("--set pooling=partial gives each station its own level."),
                severity="warning" if size > np.median(fit.draws("scale")[:, index]) else "note",
                remedy={"pooling": "partial"},
            )
