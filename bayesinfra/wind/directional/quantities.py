"""What a directional fit says: the design wind from each sector, and from any."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from bayesinfra.engine.options import Setup
from bayesinfra.engine.quantity import Input, Quantity
from bayesinfra.engine.results import Answer, Estimate, Parameter
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, say, sentences
from bayesinfra.wind import readings
from bayesinfra.wind.directional.compass import ALL
from bayesinfra.wind.directional.levels import adds_sectors, annual, is_corrected, levels, period_of
from bayesinfra.wind.directional.options import METHOD_ERROR, DirectionalOptions
from bayesinfra.wind.directional.prepare import DirectionalFit
from bayesinfra.wind.extremes import DESIGN_LEVEL

LONGEST_PERIOD = 100.0
"""The longest return period at which the paper tried its method."""


def parameters(setup: Setup[DirectionalOptions], units: Mapping[str, str]) -> Mapping[str, Parameter]:
    return {
        "weibull_scale": Parameter("the Weibull's c, calms left out", "m/s"),
        "weibull_shape": Parameter("the Weibull's k"),
        "frequency": Parameter("the share of the time that the wind blows from there"),
        "typhoon_factor": Parameter("the design wind over that from everyday winds, were they always from there"),
        **{name: Parameter(METHOD_ERROR[name][1]) for name in ("method_level", "method_spread")},
        readings.BETWEEN: Parameter(readings.MEANING),
    }


def summary(fit: DirectionalFit) -> Iterator[Estimate]:
    for name, parameter in parameters(fit.spec, fit.units).items():
        found = fit.elements(name, parameter.unit) if name in fit.posterior else ()
        yield from (each for each in found if (name, each.at.get("sector")) != ("typhoon_factor", ALL))


def predicted(setup: Setup[DirectionalOptions]) -> Mapping[str, Quantity]:
    period = Input("period", "the return period", "years", default=(50.0, 100.0), above=1)
    description = "the speed exceeded with a chance of 1/period a year, by `sector` and for `all`"
    return {
        "return_level": Quantity(description, return_level, (period,)),
        "design_level": Quantity(DESIGN_LEVEL, design_level, (period,)),
    }


def answer(fit: DirectionalFit) -> Answer:
    period = period_of(fit)
    *sectors, whole = estimates(fit, period)
    names: Text | str = say("any direction")
    if len(sectors) < fit.options.sectors and adds_sectors(fit):
        *others, last = (each.at["sector"] for each in sectors)
        names = say("{others:commas} or {last}", others=others, last=last) if others else last
    basis = say("With the method's own error included") if fit.options.adds_error else say("From everyday winds alone")
    basis = say("With the typhoon factor") if is_corrected(fit) else basis
    told = say(
        "{basis}, the {period:g}-year return level of wind from {sectors} is {found}.",
        basis=basis,
        period=period,
        sectors=names,
        found=whole.phrase(fit.interval),
    )
    if len(sectors) > 1:
        worst = max(sectors, key=lambda each: float(np.median(np.asarray(each.draws))))
        told = sentences(
            told,
            say(
                "The worst sector is {sector}, at {found}.", sector=worst.at["sector"], found=worst.phrase(fit.interval)
            ),
        )
    return Answer(told, [whole, *sectors])


def estimates(fit: DirectionalFit, period: float) -> list[Estimate]:
    return [
        Estimate("return_level", draws, {"sector": place, "period": period}, "m/s")
        for place, draws in levels(fit, period).items()
    ]


def design_level(fit: DirectionalFit, period: list[float]) -> Iterator[Estimate | Finding]:
    for each in period:
        for place, law in annual(fit, each).items():
            yield Estimate("design_level", law.design_level(each), {"sector": place, "period": each}, "m/s")
    yield from _beyond(fit, period)


def return_level(fit: DirectionalFit, period: list[float]) -> Iterator[Estimate | Finding]:
    for each in period:
        yield from estimates(fit, each)
    yield from _beyond(fit, period)


def _beyond(fit: DirectionalFit, period: list[float]) -> Iterator[Finding]:
    if is_corrected(fit):
        longest = period_of(fit)
        limit = say("the {longest:g} for which the typhoon factor was measured", longest=longest)
    else:
        longest = LONGEST_PERIOD
        limit = say("the {longest:g} up to which the method has been tried", longest=longest)
    if beyond := [each for each in period if each > longest]:
        told = say("A return period of {periods} years is beyond {limit}.", periods=beyond, limit=limit)
        yield Finding(
            "extrapolation", told, evidence=say("The interval takes for granted that Gumbel's straight line goes on.")
        )
