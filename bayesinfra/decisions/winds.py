"""The year's strongest wind in m/s, from a fit of either kind or from stated parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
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
        raise InputError(f"key 'wind.fit': its maxima are in {unit}, which is not a unit of wind speed.")
    try:
        maximum = annual_maximum(fit, place)
    except InputError as error:
        raise InputError(f"key '{key}': {error}") from None
    factor = float(units.convert(1.0, unit, "m/s"))
    usual = factor * float(np.median(maximum.location))
    if not fit.units.get("value") and not USUAL_MEDIAN[0] <= usual <= USUAL_MEDIAN[1]:
        raise InputError(
            f"key 'wind.fit': its records state no unit, and a usual annual maximum of {usual:.3g} is no wind in m/s. "
            "Fit them again with --unit value=UNIT."
        )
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
        yield Note(
            "uncorrected",
            "The wind comes from everyday winds with no typhoon factor. Where typhoons or other rare storms set the "
            "design wind, the chance of failure is far too low: fit the sectors with a typhoon_factor, or use a "
            "`maxima` or `peaks` fit.",
            # A fit with no factor at all has a caution of its own.
            caution="No typhoon factor acts on this wind, so it is not for a typhoon coast." * is_corrected(fit),
        )


def measure_notes(fit: Fit, wanted: str) -> Iterator[Finding]:
    """Refuse a fit of anything but the wind that the study's speeds are in, and say what is assumed of the rest."""
    if hazards.differ(fit.measure, hazards.WIND):
        raise InputError(
            f"key 'wind.fit': its records measure {fit.measure}, not wind. If they are wind after all, "
            f"fit them again with --measure '{wanted}'."
        )
    if hazards.differ(fit.measure, wanted):
        raise InputError(
            f"key 'wind.fit': its records measure {fit.measure}, but the study's speeds are of {wanted}. If those "
            f"speeds are of {fit.measure} too, or 'wind.speed_factor' converts to them, "
            f"add --set 'wind.measure={fit.measure}'."
        )
    if fit.measure != wanted:
        message = f"Assumed: the wind fit's records measure {wanted}. They do not say; --measure states it in a fit."
        yield Note("measure_assumed", message, warning=False)
    if "trend" in fit.posterior:
        message = "The wind fit has a trend. The study takes its wind of today for every year, and carries no trend on."
        yield Note("trend_held", message, caution="The wind's trend is not carried into the future.")
    if (role := fit.spec.schema().hazard) in fit.records and not fit.units.get(role):
        message = "The wind fit's records state no unit, and are taken as m/s. If they are not, fit them with --unit."
        yield Note("unit_assumed", message, caution="The wind fit has no unit, and is assumed to be of wind in m/s.")
