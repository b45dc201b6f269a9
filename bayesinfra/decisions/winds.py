"""The year's strongest wind in m/s, from a fit of either kind or from stated parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.decisions.refusals import bad_key, under_key
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import say
from bayesinfra.records.cells import hazards, units
from bayesinfra.store.fit import Fit
from bayesinfra.wind import extremes

LogCdf = Callable[[np.ndarray], np.ndarray]
"""Speeds in m/s to the log cdf of one year's strongest wind, as draws by speeds."""
ALL = "all"
USUAL_MEDIAN = (3.0, 70.0)
"""An annual maximum wind, m/s, lies between these anywhere that people build."""


@dataclass(frozen=True)
class Sector:
    name: str
    bearing: float | None
    """Degrees from north; None where the wind has no direction."""
    log_cdf: LogCdf
    width: float = 0.0
    """Degrees; 0 for a stated wind, which blows from its bearing alone."""


def gumbel(mode: ArrayLike, scale: ArrayLike, years: float = 1.0) -> LogCdf:
    """From the mode and scale, one of each or one a draw, of the strongest wind in so many years."""
    scales = np.reshape(scale, (-1, 1))
    modes = np.reshape(mode, (-1, 1)) - scales * math.log(years)
    return extremes.AnnualMaximum(modes, scales).log_cdf


def scaled(log_cdf: LogCdf, factor: float) -> LogCdf:
    return lambda speeds: log_cdf(speeds / factor)


def from_maxima(fit: Fit, place: str, key: str) -> LogCdf:
    from bayesinfra.wind.maxima import annual_maximum

    unit = fit.units.get("value") or "m/s"
    if units.dimension(unit) != "speed":
        meaning = say("its maxima are in {unit}, which is not a unit of wind speed.", unit=unit)
        raise bad_key("not_wind", "wind.fit", meaning)
    with under_key(key):
        maximum = annual_maximum(fit, place)
    factor = float(units.convert(1.0, unit, "m/s"))
    usual = factor * float(np.median(maximum.location))
    if not fit.units.get("value") and not USUAL_MEDIAN[0] <= usual <= USUAL_MEDIAN[1]:
        meaning = say("its records state no unit, and an annual maximum of {usual:.3g} is no wind in m/s.", usual=usual)
        raise bad_key("no_unit", "wind.fit", meaning, say("Fit them again with --unit value=UNIT."))
    return scaled(maximum.log_cdf, factor)


def from_directional(fit: Fit) -> list[Sector]:
    from bayesinfra.wind.directional.levels import sector_gumbels

    names, bearings, mode, scale = sector_gumbels(fit)
    if not names:
        return [Sector(ALL, None, gumbel(fit.draws("annual_mode")[:, -1], fit.draws("annual_scale")[:, -1]))]
    width = 360 / fit.spec.options.sectors
    return [Sector(name, float(bearings[i]), gumbel(mode[:, i], scale[:, i]), width) for i, name in enumerate(names)]


def typhoon_notes(fit: Fit) -> Iterator[Finding]:
    """A directional fit only remarks on this, but a chance of failure comes from the very storms that it misses."""
    from bayesinfra.wind.directional.levels import is_corrected

    # The factor corrects sectors, so it does nothing for a table that has only a row for all directions.
    if not is_corrected(fit) or fit.labels("sector") == [ALL]:
        yield Finding(
            "uncorrected",
            say("This wind has no typhoon factor, so it is not for a typhoon coast."),
            evidence=say("Where rare storms set the design wind, everyday winds give a far too low chance of failure."),
            advice=say("Fit the sectors with a typhoon_factor, or use a `maxima` or `peaks` fit."),
            # A fit with no factor at all has a caution of its own.
            severity="grave" if is_corrected(fit) else "warning",
        )


def measure_notes(fit: Fit, wanted: str) -> Iterator[Finding]:
    """Refuse a fit of anything but the wind that the study's speeds are in, and say what is assumed of the rest."""
    measures = {"measure": fit.measure, "wanted": wanted}
    if hazards.differ(fit.measure, hazards.WIND):
        meaning = say("its records measure {measure}, not wind.", **measures)
        advice = say("If they are wind after all, fit them again with --measure '{wanted}'.", **measures)
        raise bad_key("not_wind", "wind.fit", meaning, advice)
    if hazards.differ(fit.measure, wanted):
        meaning = say("its records measure {measure}, but the study's speeds are of {wanted}.", **measures)
        advice = say(
            "If those speeds are of {measure} too, or 'wind.speed_factor' converts to them, "
            "add --set 'wind.measure={measure}'.",
            **measures,
        )
        raise bad_key("measures_differ", "wind.fit", meaning, advice)
    if fit.measure != wanted:
        meaning = say("Assumed: the wind fit's records measure {wanted}.", **measures)
        yield note("measure_assumed", meaning, advice=say("They do not say; --measure states it in a fit."))
    yield from trend_notes(fit)
    if (role := fit.spec.schema().hazard) in fit.records and not fit.units.get(role):
        meaning = say("The wind fit has no unit, and is assumed to be of wind in m/s.")
        advice = say("If it is not, fit the records again with --unit.")
        yield Finding("unit_assumed", meaning, advice=advice, severity="grave")


def trend_notes(fit: Fit) -> Iterator[Finding]:
    if "trend" in fit.posterior:
        evidence = say("The study takes today's level for every year.")
        yield Finding(
            "trend_held", say("The fit's trend is not carried into the future."), evidence=evidence, severity="grave"
        )


def far_tail(fit: Fit) -> Finding:
    """For an answer that comes from extremes which the records have not seen."""
    meaning = say("Failure comes from extremes far rarer than any in the records, so it depends on the tail's shape.")
    if "shape" in fit.posterior:
        evidence = say("The interval includes the uncertainty of that shape.")
        return Finding("extrapolation", meaning, evidence=evidence, severity="note")
    evidence = say("This fit fixes that shape, and the interval does not allow for a wrong one.")
    return Finding("extrapolation", meaning, evidence=evidence, advice=say("Try a fit with a free shape too."))
