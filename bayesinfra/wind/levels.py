"""Return levels, design levels and the chance of exceedance."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.engine.quantity import Input, Quantity
from bayesinfra.engine.results import Answer, Estimate, Table, ranged, spelt
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import Text, amount, heading, said, say, sentences
from bayesinfra.store.fit import Fit
from bayesinfra.wind.extremes import DESIGN_LEVEL, AnnualMaximum
from bayesinfra.wind.places import AnyExtremes, annual_maximum, placed, places, unit_of

REACH = 4
"""A return period of more than this many lengths of the record is an extrapolation."""
SPOKEN = 2
TABLED = (10, 30, 50, 100, 200)
LONGEST_LIFE = 1000
Time = dict[str, float]
Asked = Mapping[str, list[float] | None]


def each_place(fit: Fit[Any, AnyExtremes], when: Time | None = None) -> Iterator[tuple[dict[str, Any], AnnualMaximum]]:
    when = when or fit.prepared.present
    for index, at in enumerate(fit.prepared.named):
        yield {**at, **when}, fit.prepared.annual(fit, [index], when=when)


def beyond_record(fit: Fit[Any, AnyExtremes], what: Text, periods: float | list[float]) -> Iterator[Finding]:
    """`periods` is one return period, or one for each place."""
    sample = fit.prepared
    lengths = [sample.record_years(index) for index in range(len(sample.places))]
    reached = enumerate(zip(lengths, np.broadcast_to(periods, len(lengths)), strict=True))
    short = [
        placed(say("{years} years", years=length), sample.at(index))
        for index, (length, period) in reached
        if period > REACH * length
    ]
    if short:
        told = say(
            "{what} lies over {reach} times beyond the length of the record ({lengths}).",
            what=what,
            reach=REACH,
            lengths=short,
        )
        advice = say(
            "It rests on the fitted tail, which so few years cannot test: fit with another `{option}` too, and see how "
            "far they differ.",
            option=sample.tail_option,
        )
        yield Finding("extrapolation", told, advice=advice)


def levels(fit: Fit[Any, AnyExtremes], periods: list[float], when: Time | None = None) -> Iterator[Estimate]:
    for at, maximum in each_place(fit, when):
        for period, draws in zip(periods, maximum.return_level(periods).T, strict=True):
            yield Estimate("return_level", draws, {**at, "period": period}, unit_of(fit))


def beyond_period(fit: Fit[Any, AnyExtremes], period: float) -> Iterator[Finding]:
    return beyond_record(fit, say("The {period}-year level", period=period), period)


def _times(fit: Fit[Any, AnyExtremes], asked: Asked) -> list[Time]:
    """Each combination of the years and covariate's values asked for, or else the present."""
    given = {name: [now] for name, now in fit.prepared.present.items()}
    given |= {name: values for name, values in asked.items() if values}
    return [dict(zip(given, each, strict=True)) for each in itertools.product(*given.values())]


def _doubts(fit: Fit[Any, AnyExtremes], times: list[Time], lowest: float) -> Iterator[Finding]:
    when = {name: [each[name] for each in times] for name in times[0]}
    if "year" in when.keys() - fit.prepared.present.keys():
        yield note("unused", say("This fit has no trend or step in time, so every year has the same answer."))
    yield from fit.prepared.doubts(fit, when, lowest)


def _lowest(found: list[Estimate]) -> float:
    return min(float(np.median(np.asarray(each.draws))) for each in found)


def return_level(
    fit: Fit[Any, AnyExtremes], period: list[float], **asked: list[float] | None
) -> Iterator[Estimate | Finding]:
    found = [each for when in _times(fit, asked) for each in levels(fit, period, when)]
    yield from found
    yield from beyond_period(fit, max(period))
    yield from _doubts(fit, _times(fit, asked), _lowest(found))


def design_level(
    fit: Fit[Any, AnyExtremes], period: list[float], **asked: list[float] | None
) -> Iterator[Estimate | Finding]:
    found = [
        Estimate("design_level", maximum.design_level(each), {**at, "period": each}, unit_of(fit))
        for when in _times(fit, asked)
        for at, maximum in each_place(fit, when)
        for each in period
    ]
    yield from found
    yield from beyond_period(fit, max(period))
    yield from _doubts(fit, _times(fit, asked), _lowest(found))


def _over_life(fit: Fit[Any, AnyExtremes], place: str, when: Time, given: list[float], life: float) -> np.ndarray:
    """Draws by levels, for a life that starts in `when`'s year. Each year of it has its own distribution."""
    if "year" not in fit.prepared.present:
        return annual_maximum(fit, place, when=when).exceedance(given, life)
    if life > LONGEST_LIFE:
        told = say(
            "'life' must be at most {most} years under a trend or a step (given {life:g}).",
            most=LONGEST_LIFE,
            life=life,
        )
        raise InputError("bad_input", told)
    years = (annual_maximum(fit, place, when=when | {"year": when["year"] + age}) for age in range(math.ceil(life)))
    return np.asarray(-np.expm1(sum(min(life - age, 1) * year.log_cdf(given) for age, year in enumerate(years))))


def exceedance(
    fit: Fit[Any, AnyExtremes],
    speed: list[float] | None,
    value: list[float] | None,
    life: list[float],
    **asked: list[float] | None,
) -> Iterator[Estimate | Finding]:
    given, times = speed or value, _times(fit, asked)
    if not given or (speed and value):
        told = say("Give the level to be exceeded once: --at speed=VALUE, or --at value=VALUE if it is no wind.")
        raise InputError("bad_input", told)
    named = zip(places(fit)[1], fit.prepared.named, strict=True)
    for when, (name, place), years in itertools.product(times, named, life):
        for level, draws in zip(given, _over_life(fit, name, when, given, years).T, strict=True):
            at = {**place, **when, "speed" if speed else "value": level, "life": years}
            yield Estimate("exceedance", draws, at)
    chances = (float(np.median(maximum.exceedance(max(given)))) for _, maximum in each_place(fit, times[0]))
    periods = [1 / max(chance, 1e-300) for chance in chances]
    what = say("The return period of {level}", level=amount(max(given), unit_of(fit), "g"))
    yield from beyond_record(fit, what, periods)
    ends = [when | {"year": when["year"] + math.ceil(max(life)) - 1} for when in times if "year" in when]
    yield from _doubts(fit, [*times, *ends], min(given))


def quantities(usual_period: float, covariate: str | None = None) -> dict[str, Quantity]:
    period = Input("period", "the return period", "years", default=(usual_period,), above=1)
    when = [Input("year", "under a trend or a step: the year, or a life's first; the last on record", optional=True)]
    when += [Input(covariate, "the covariate; its mean on record if left out", optional=True)] if covariate else []
    return {
        "return_level": Quantity(
            "the level exceeded once in `period` years, on average", return_level, (period, *when)
        ),
        "design_level": Quantity(DESIGN_LEVEL, design_level, (period, *when)),
        "exceedance": Quantity(
            "the chance that a level is exceeded at least once in a service life; quote its mean",
            exceedance,
            (
                Input("speed", "the wind speed", unit_of, optional=True),
                Input("value", "the level, in place of `speed`", unit_of, optional=True),
                Input("life", "the service life", "years", default=(1,), above=0),
                *when,
            ),
        ),
    }


def _answered(fit: Fit[Any, AnyExtremes], period: float) -> Text:
    """'the 50-year return level of wind speed in 2020'."""
    what = say("the {period}-year return level", period=period)
    if measure := fit.measure or ("wind speed" if unit_of(fit) == "m/s" else ""):
        what = say("the {period}-year return level of {measure}", period=period, measure=measure)
    for name, now in fit.prepared.present.items():
        mean = say("at the mean {covariate} of {mean:g}", covariate=name, mean=now)
        what = placed(what, say("in {year:.0f}", year=now) if name == "year" else mean)
    return what


def answer(fit: Fit[Any, AnyExtremes], period: float, fitted: Text, *, by_group: bool = False) -> Answer:
    """`fitted` stands after 'The fit uses'. The places are stations, unless `by_group`."""
    found = list(levels(fit, [period]))
    phrases = [placed(each.phrase(fit.interval), fit.prepared.at(index)) for index, each in enumerate(found)]
    order = np.argsort([np.median(np.asarray(each.draws)) for each in found]).tolist()
    what = _answered(fit, period)
    if len(found) > SPOKEN:
        counted = say("{count} groups", count=len(found)) if by_group else say("{count} stations", count=len(found))
        told = sentences(
            say("Over {places}, {what} reaches {highest}.", places=counted, what=what, highest=phrases[order[-1]]),
            say("The lowest is {lowest}.", lowest=phrases[order[0]]),
        )
    else:
        told = say("{what:opening} is {found}.", what=what, found=phrases)
    if len(found) == 1:
        level = found[0].row(fit.interval) | {"mean": annual_maximum(fit).design_level(period)}
        design = amount(spelt(level, "mean"), unit_of(fit), "")
        told = sentences(
            told, say("The design level, which includes parameter uncertainty, is {design}.", design=design)
        )
    told = sentences(told, say("The fit uses {fitted}.", fitted=fitted))
    return Answer(told, found, order[-1])


def levels_table(fit: Fit[Any, AnyExtremes], period: float) -> Table:
    dim, names = places(fit)
    periods = sorted({*TABLED, period})
    rows = []
    for name in names:
        maximum = annual_maximum(fit, name)
        row: dict[str, Any] = {dim: name}
        for each, draws in zip(periods, maximum.return_level(periods).T, strict=True):
            row[said("{period} years", period=each)] = ranged(draws, fit.interval)
        rows.append(row | {said("design, {period} years", period=period): maximum.design_level(period)})
    title, now = heading(said("Return levels"), unit_of(fit)), fit.prepared.present
    told = said(
        "Medians with {interval:level} intervals. The design level has a yearly chance of 1 in {period} of being "
        "exceeded, with parameter uncertainty included.",
        interval=fit.interval,
        period=period,
    )
    return Table(said("{title}, at {now}", title=title, now=now) if now else title, pd.DataFrame(rows), told)
