"""Return levels, design levels and the chance of exceedance."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayesinfra.core import words
from bayesinfra.core.fit import Fit
from bayesinfra.core.quantity import Input, Quantity
from bayesinfra.core.results import Answer, Estimate
from bayesinfra.records.errors import InputError, Note
from bayesinfra.wind.extremes import DESIGN_LEVEL
from bayesinfra.wind.maxima.distribution import AnnualMaximum, annual_maximum, places

REACH = 4
"""A return period of more than this many lengths of the record is an extrapolation."""
SPOKEN = 5
FITTED = {
    "gumbel": "a Gumbel distribution",
    "gev": "a generalised extreme value (GEV) distribution",
    "two-population": "two Gumbel populations (ordinary and typhoon)",
}


def unit_of(fit: Fit) -> str:
    return fit.units.get("value", "")


def each_place(fit: Fit, most: int | None = None) -> Iterator[tuple[dict[str, str], AnnualMaximum]]:
    dim, names = places(fit)
    for name in names:
        yield {dim: name}, annual_maximum(fit, name, most)


def beyond_record(fit: Fit, what: str, periods: float | list[float]) -> Iterator[Note]:
    """`periods` is one return period, or one for each place."""
    sample = fit.data.detail
    lengths = [sample.record_years(index) for index in range(len(sample.places))]
    reached = enumerate(zip(lengths, np.broadcast_to(periods, len(lengths)), strict=True))
    short = [f"{length} years{sample.at(index)}" for index, (length, period) in reached if period > REACH * length]
    if short:
        yield Note(
            "extrapolation",
            f"{what} lies over {REACH} times beyond the length of the record ({words.listing(short)}). It rests on "
            "the family's tail, which so few years cannot test: fit another family too, and see how far they differ.",
        )


def levels(fit: Fit, periods: list[float]) -> Iterator[Estimate]:
    for at, maximum in each_place(fit):
        for period, draws in zip(periods, maximum.return_level(periods).T, strict=True):
            yield Estimate("return_level", draws, {**at, "period": period}, unit_of(fit))


def beyond_period(fit: Fit, period: float) -> Iterator[Note]:
    return beyond_record(fit, f"The {words.plain(period)}-year level", period)


def return_level(fit: Fit, period: list[float]) -> Iterator[Estimate | Note]:
    yield from levels(fit, period)
    yield from beyond_period(fit, max(period))


def design_level(fit: Fit, period: list[float]) -> Iterator[Estimate | Note]:
    for at, maximum in each_place(fit):
        for each in period:
            yield Estimate("design_level", maximum.design_level(each), {**at, "period": each}, unit_of(fit))
    yield from beyond_period(fit, max(period))


def exceedance(
    fit: Fit, speed: list[float] | None, value: list[float] | None, life: list[float]
) -> Iterator[Estimate | Note]:
    given = speed or value
    if not given or (speed and value):
        raise InputError("Give the level to be exceeded once: --at speed=VALUE, or --at value=VALUE if it is no wind.")
    periods = []
    for at, maximum in each_place(fit):
        for years in life:
            for level, draws in zip(given, maximum.exceedance(given, years).T, strict=True):
                yield Estimate("exceedance", draws, {**at, "speed" if speed else "value": level, "life": years})
        periods.append(1 / max(float(np.median(maximum.exceedance(max(given)))), 1e-300))
    yield from beyond_record(fit, f"The return period of {words.with_unit(f'{max(given):g}', unit_of(fit))}", periods)


def quantities(usual_period: float) -> dict[str, Quantity]:
    period = Input("period", "the return period", "years", default=(usual_period,), above=1)
    return {
        "return_level": Quantity("the level exceeded once in `period` years, on average", return_level, (period,)),
        "design_level": Quantity(DESIGN_LEVEL, design_level, (period,)),
        "exceedance": Quantity(
            "the chance that a level is exceeded at least once in a service life; quote its mean",
            exceedance,
            (
                Input("speed", "the wind speed", unit_of, optional=True),
                Input("value", "the level, in place of `speed`", unit_of, optional=True),
                Input("life", "the service life", "years", default=(1,), above=0),
            ),
        ),
    }


def answer(fit: Fit, period: float) -> Answer:
    found = list(levels(fit, [period]))
    dim, sample = places(fit)[0], fit.data.detail
    what = fit.measure or ("wind speed" if unit_of(fit) == "m/s" else "level")
    what += " speed" * what.endswith(("wind", "gust"))
    lead = f"With {FITTED[fit.spec.options.family]}, the {words.plain(period)}-year {what}"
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
