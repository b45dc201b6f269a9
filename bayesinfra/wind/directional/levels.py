"""From a fit's Weibulls to each sector's annual maximum and its return levels."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from bayesinfra.core import words
from bayesinfra.core.fit import Fit
from bayesinfra.core.results import Estimate
from bayesinfra.records.errors import Note
from bayesinfra.wind import extremes, gomes_vickery
from bayesinfra.wind.directional import compass
from bayesinfra.wind.directional.typhoons import Correction
from bayesinfra.wind.gomes_vickery import Gumbel

LONGEST_PERIOD = 100.0
"""The longest return period at which the paper tried its method."""


class SectorGumbels(NamedTuple):
    """Each sector's annual maximum: its frequency is inside, once, and so is the fit's typhoon factor."""

    names: list[str]
    bearings: np.ndarray
    """Of the sectors' centres, degrees."""
    mode: np.ndarray
    """Draws by sectors, m/s."""
    scale: np.ndarray


def sector_gumbels(fit: Fit, most: int | None = None) -> SectorGumbels:
    """Empty for a published table that has only a row for all directions."""
    count = fit.spec.options.sectors
    names = [place for place in fit.labels("sector") if place != compass.ALL]
    bearings = compass.centres(count)[np.isin(compass.names(count), names)]
    mode, scale = (fit.draws(name, most)[:, : len(names)] for name in ("annual_mode", "annual_scale"))
    return SectorGumbels(names, bearings, mode, scale)


def is_corrected(fit: Fit) -> bool:
    return "equation" in fit.spec.frozen


def uncorrected(fit: Fit) -> Gumbel:
    """Eq. 4 for each place, with its frequency inside."""
    options = fit.spec.options
    scale, shape, frequency = map(fit.draws, ("weibull_scale", "weibull_shape", "frequency"))
    sd = fit.data.detail.sd_ratio * gomes_vickery.weibull_sd(scale, shape)
    return gomes_vickery.annual_gumbel(scale, shape, frequency=frequency, sd=sd, nu=options.nu, beta=options.beta)


def derive(fit: Fit) -> dict[str, np.ndarray]:
    """Draws by places. No factor applies to the Weibull of all winds, so `all` has 1 there."""
    annual, found = uncorrected(fit), {}
    if is_corrected(fit):
        correction, factor = Correction.of(fit), np.ones_like(annual.mode)
        count = len(correction.sectors)
        annual.mode[:, :count], annual.scale[:, :count] = correction.annual
        factor[:, :count] = correction.factor
        found["typhoon_factor"] = factor
    return found | {"annual_mode": annual.mode, "annual_scale": annual.scale}


def adds_sectors(fit: Fit) -> bool:
    """Whether `all` comes from the sectors together, and not from the Weibull of all winds."""
    places = fit.labels("sector")
    wanted = fit.spec.options.together == "sectors" or is_corrected(fit)
    return compass.ALL not in places or (wanted and len(places) > 1)


def _parent(fit: Fit) -> Gumbel:
    return Gumbel(fit.draws("annual_mode")[:, -1], fit.draws("annual_scale")[:, -1])


def parent_level(fit: Fit, period: float) -> np.ndarray:
    """Draws of the return level of the Weibull of all winds, by itself."""
    return _parent(fit).level(period)


def levels(fit: Fit, period: float) -> dict[str, np.ndarray]:
    """Draws of the return level of each sector, and of `all`."""
    names, _, mode, scale = sector_gumbels(fit)
    found = dict(zip(names, Gumbel(mode, scale).level(period).T, strict=True))
    if adds_sectors(fit):
        return found | {compass.ALL: gomes_vickery.level_of_any(Gumbel(mode, scale), period)}
    # One Weibull for a mixture of winds can have a lighter tail than one of them has, which cannot be true.
    worst = max(found.values(), key=np.median, default=0)
    return found | {compass.ALL: np.maximum(parent_level(fit, period), worst)}


def estimates(fit: Fit, period: float) -> list[Estimate]:
    return [
        Estimate("return_level", draws, {"sector": place, "period": period}, "m/s")
        for place, draws in levels(fit, period).items()
    ]


def _exceedance(fit: Fit, place: str, period: float) -> Callable[[float], np.ndarray]:
    """From a speed to draws of its yearly chance, with `all` put together as `levels` does it for that period."""
    names, _, mode, scale = sector_gumbels(fit)
    lines = [Gumbel(*each) for each in zip(mode.T, scale.T, strict=True)]
    combine: Any = np.sum
    if place != compass.ALL:
        lines = [lines[names.index(place)]]
    elif not adds_sectors(fit):
        lines, combine = [_parent(fit), *sorted(lines, key=lambda line: np.median(line.level(period)))[-1:]], np.max
    return lambda speed: -np.expm1(-combine([line.rate(speed) for line in lines], axis=0))


def design_level(fit: Fit, period: list[float]) -> Iterator[Estimate | Note]:
    for each in period:
        for place, draws in levels(fit, each).items():
            level = extremes.design_level(_exceedance(fit, place, each), draws, each)
            yield Estimate("design_level", level, {"sector": place, "period": each}, "m/s")
    yield from _beyond(fit, period)


def return_level(fit: Fit, period: list[float]) -> Iterator[Estimate | Note]:
    for each in period:
        yield from estimates(fit, each)
    yield from _beyond(fit, period)


def _beyond(fit: Fit, period: list[float]) -> Iterator[Note]:
    if is_corrected(fit):
        longest, reason = fit.spec.frozen["equation"]["period"], "for which the typhoon factor was measured"
    else:
        longest, reason = LONGEST_PERIOD, "up to which the method has been tried"
    if beyond := [f"{each:g}" for each in period if each > longest]:
        text = f"A return period of {words.listing(beyond)} years is beyond the {longest:g} {reason}."
        yield Note("extrapolation", f"{text} The interval takes for granted that Gumbel's straight line goes on.")
