"""What a `maxima` fit says: its parameters, and the return levels that follow."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from bayesinfra.engine.options import Setup
from bayesinfra.engine.quantity import Quantity
from bayesinfra.engine.results import Answer, Estimate, Parameter
from bayesinfra.findings.text import said, say
from bayesinfra.wind import levels, readings
from bayesinfra.wind.maxima import average, change
from bayesinfra.wind.maxima.options import MaximaOptions
from bayesinfra.wind.maxima.prepare import MaximaFit

FITTED = {
    "gumbel": say("a Gumbel distribution"),
    "gev": say("a generalised extreme value (GEV) distribution"),
    "two-population": say("two Gumbel populations (ordinary and typhoon)"),
    "average": say("the weighted average of three families (Gumbel, GEV and two populations)"),
}


def parameters(setup: Setup[MaximaOptions], units: Mapping[str, str]) -> Mapping[str, Parameter]:
    unit = units.get("value", "")
    options = setup.options
    whose = say("ordinary storms' annual maximum") if options.family == "two-population" else say("annual maximum")
    if options.trend == "year":
        whose = say("{maximum} in {year}", maximum=whose, year=change.REFERENCE)
    elif options.trend:
        whose = say("{maximum} at {covariate} 0", maximum=whose, covariate=options.trend)
    rise_unit = f"{unit} a year" if unit and not options.covariate else unit
    changes = {
        "trend": Parameter(said("rise of the location {per}", per=options.per_trend), rise_unit),
        "scale_trend": Parameter(said("rise of ln scale {per}", per=options.per_trend)),
        "step": Parameter("rise of the location at the step; `location` is the one after it", unit),
    }
    if options.family == "average":
        return changes
    return {
        "location": Parameter(said("location of the {maximum} (a Gumbel's mode)", maximum=whose), unit),
        "scale": Parameter(said("scale of the {maximum}", maximum=whose), unit),
        **changes,
        "shape": Parameter("above 0 is a heavier tail than Gumbel's, below 0 a bounded one"),
        readings.BETWEEN: Parameter(readings.MEANING),
        "typhoon_location": Parameter("location of the typhoons' annual maximum", unit),
        "typhoon_scale": Parameter("scale of the typhoons' annual maximum", unit),
        "location_spread": Parameter("sd of location among a group's stations, in scales"),
        "scale_spread": Parameter("sd of ln scale among a group's stations"),
    }


def summary(fit: MaximaFit) -> Iterator[Estimate]:
    if fit.options.family == "average":
        for index in range(len(fit.prepared.places)):
            yield from (each for pair in average.by_family(fit, index) for each in pair)
    for name, parameter in parameters(fit.spec, fit.units).items():
        if name in fit.posterior:
            yield from fit.elements(name, parameter.unit)


def predicted(setup: Setup[MaximaOptions]) -> dict[str, Quantity]:
    return levels.quantities(setup.options.period, setup.options.covariate)


def answer(fit: MaximaFit) -> Answer:
    sample, fitted = fit.prepared, FITTED[fit.options.family]
    if fit.options.trend:
        fitted = say("{fitted} and a trend", fitted=fitted)
    if fit.options.step:
        fitted = say("{fitted} and a step", fitted=fitted)
    return levels.answer(
        fit, fit.options.period, fitted, by_group=sample.rows["station"].nunique() > len(sample.places)
    )
