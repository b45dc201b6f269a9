"""Return levels, design levels and the chance of exceedance."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bayesinfra.engine.interim import Answer
from bayesinfra.engine.quantity import Input, Quantity
from bayesinfra.engine.results import Estimate
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.store.fit import Fit
from bayesinfra.wind.extremes import DESIGN_LEVEL
from bayesinfra.wind.maxima.distribution import AnnualMaximum, annual_maximum, model_of, places

REACH = 4
"""A return period of more than this many lengths of the record is an extrapolation."""
SPOKEN = 2
LONGEST_LIFE = 1000
Time = dict[str, float]
Asked = Mapping[str, list[float] | None]


def unit_of(fit: Fit) -> str:
    return fit.units.get("value", "")


def each_place(fit: Fit, when: Time | None = None) -> Iterator[tuple[dict[str, Any], AnnualMaximum]]:
    when = when or model_of(fit).present(fit)
    for name, at in zip(places(fit)[1], model_of(fit).named(fit), strict=True):
        yield {**at, **when}, annual_maximum(fit, name, when=when)


def beyond_record(fit: Fit, what: str, periods: float | list[float]) -> Iterator[Finding]:
    """`periods` is one return period, or one for each place."""
    sample = fit.data.detail
    lengths = [sample.record_years(index) for index in range(len(sample.places))]
    reached = enumerate(zip(lengths, np.broadcast_to(periods, len(lengths)), strict=True))
    short = [f"{length} years{sample.at(index)}" for index, (length, period) in reached if period > REACH * length]
    if short:
        yield Note(
            "extrapolation",
            f"{what} lies over {REACH} times beyond the length of the record ({words.listing(short)}). It rests on "
            f"the fitted tail, which so few years cannot test: fit with another `{model_of(fit).tail_option}` too, and "
            "see how far they differ.",
        )


def levels(fit: Fit, periods: list[float], when: Time | None = None) -> Iterator[Estimate]:
    for at, maximum in each_place(fit, when):
        for period, draws in zip(periods, maximum.return_level(periods).T, strict=True):
            yield Estimate("return_level", draws, {**at, "period": period}, unit_of(fit))


def beyond_period(fit: Fit, period: float) -> Iterator[Finding]:
    return beyond_record(fit, f"The {words.plain(period)}-year level", period)


def _times(fit: Fit, asked: Asked) -> list[Time]:
    """Each combination of the years and covariate's values asked for, or else the present."""
    given = {name: [now] for name, now in model_of(fit).present(fit).items()}
    given |= {name: values for name, values in asked.items() if values}
    return [dict(zip(given, each, strict=True)) for each in itertools.product(*given.values())]


def _doubts(fit: Fit, times: list[Time], lowest: float) -> Iterator[Finding]:
    when = {name: [each[name] for each in times] for name in times[0]}
    if "year" in when.keys() - model_of(fit).present(fit).keys():
        yield Note("unused", "This fit has no trend or step in time, so every year has the same answer.", False)
    yield from model_of(fit).doubts(fit, when, lowest)


def _lowest(found: list[Estimate]) -> float:
    return min(float(np.median(np.asarray(each.draws))) for each in found)


def return_level(fit: Fit, period: list[float], **asked: list[float] | None) -> Iterator[Estimate | Finding]:
    found = [each for when in _times(fit, asked) for each in levels(fit, period, when)]
    yield from found
    yield from beyond_period(fit, max(period))
    yield from _doubts(fit, _times(fit, asked), _lowest(found))


def design_level(fit: Fit, period: list[float], **asked: list[float] | None) -> Iterator[Estimate | Finding]:
    found = [
        Estimate("design_level", maximum.design_level(each), {**at, "period": each}, unit_of(fit))
        for when in _times(fit, asked)
        for at, maximum in each_place(fit, when)
        for each in period
    ]
    yield from found
    yield from beyond_period(fit, max(period))
    yield from _doubts(fit, _times(fit, asked), _lowest(found))


def _over_life(fit: Fit, place: str, when: Time, given: list[float], life: float) -> np.ndarray:
    """Draws by levels, for a life that starts in `when`'s year. Each year of it has its own distribution."""
    if "year" not in model_of(fit).present(fit):
        return annual_maximum(fit, place, when=when).exceedance(given, life)
    if life > LONGEST_LIFE:
        raise InputError(f"'life' must be at most {LONGEST_LIFE} years under a trend or a step (given {life:g}).")
    years = (annual_maximum(fit, place, when=when | {"year": when["year"] + age}) for age in range(math.ceil(life)))
    return np.asarray(-np.expm1(sum(min(life - age, 1) * year.log_cdf(given) for age, year in enumerate(years))))


def exceedance(
    fit: Fit, speed: list[float] | None, value: list[float] | None, life: list[float], **asked: list[float] | None
) -> Iterator[Estimate | Finding]:
    given, times = speed or value, _times(fit, asked)
    if not given or (speed and value):
        raise InputError("Give the level to be exceeded once: --at speed=VALUE, or --at value=VALUE if it is no wind.")
    named = zip(places(fit)[1], model_of(fit).named(fit), strict=True)
    for when, (name, place), years in itertools.product(times, named, life):
        for level, draws in zip(given, _over_life(fit, name, when, given, years).T, strict=True):
            at = {**place, **when, "speed" if speed else "value": level, "life": years}
            yield Estimate("exceedance", draws, at)
    chances = (float(np.median(maximum.exceedance(max(given)))) for _, maximum in each_place(fit, times[0]))
    periods = [1 / max(chance, 1e-300) for chance in chances]
    yield from beyond_record(fit, f"The return period of {words.with_unit(f'{max(given):g}', unit_of(fit))}", periods)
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


def answer(fit: Fit, period: float, fitted: str) -> Answer:
    """`fitted` stands after 'With'."""
    found = list(levels(fit, [period]))
    dim, sample = places(fit)[0], fit.data.detail
    what = fit.measure or ("wind speed" if unit_of(fit) == "m/s" else "level")
    what += " speed" * what.endswith(("wind", "gust"))
    for name, now in model_of(fit).present(fit).items():
        what += f" in {now:.0f}" if name == "year" else f" at the mean {name} of {now:g}"
    lead = f"With {fitted}, the {words.plain(period)}-year {what}"
    phrases = [f"{each.phrase(fit.interval)}{sample.at(index)}" for index, each in enumerate(found)]
    if len(found) == 1:
        design = words.with_unit(words.number(annual_maximum(fit).design_level(period)), unit_of(fit))
        return Answer(f"{lead} is {phrases[0]}. With that doubt counted in, the design level is {design}.", found)
    lowest, *_, highest = np.argsort([np.median(np.asarray(each.draws)) for each in found]).tolist()
    if len(found) <= SPOKEN:
        return Answer(f"{lead} is {words.listing(phrases)}.", found, highest)
    kind = dim if sample.rows["station"].nunique() > len(found) else "station"
    return Answer(
        f"{lead} of the {len(found)} {kind}s runs from {phrases[lowest]} to {phrases[highest]}.", found, highest
    )
