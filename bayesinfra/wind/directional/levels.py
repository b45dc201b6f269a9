"""From a fit's Weibulls to each sector's annual maximum and its return levels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.engine.fitted import Variables
from bayesinfra.wind import extremes, gomes_vickery
from bayesinfra.wind.directional import compass, lines
from bayesinfra.wind.directional.prepare import DirectionalFit
from bayesinfra.wind.directional.typhoons import Correction
from bayesinfra.wind.gomes_vickery import Gumbel
from bayesinfra.wind.readings import BETWEEN

USUAL_PERIOD = 50.0


class SectorGumbels(NamedTuple):
    """Each sector's annual maximum: its frequency is inside, once, and so is the method's error or typhoon factor."""

    names: list[str]
    bearings: np.ndarray
    """Of the sectors' centres, degrees."""
    mode: np.ndarray
    """Draws by sectors, m/s."""
    scale: np.ndarray


def sector_gumbels(fit: DirectionalFit, most: int | None = None) -> SectorGumbels:
    """Empty for a published table that has only a row for all directions."""
    count = fit.options.sectors
    names = [place for place in fit.labels("sector") if place != compass.ALL]
    bearings = compass.centres(count)[np.isin(compass.names(count), names)]
    mode, scale = (fit.draws(name, most)[:, : len(names)] for name in ("annual_mode", "annual_scale"))
    return SectorGumbels(names, bearings, mode, scale)


def is_corrected(fit: DirectionalFit) -> bool:
    return "equation" in fit.spec.frozen


def period_of(fit: DirectionalFit) -> float:
    """The return period that the fit quotes: its typhoon factor's, if it has one."""
    return float(fit.spec.frozen["equation"]["period"]) if is_corrected(fit) else USUAL_PERIOD


def uncorrected(fit: DirectionalFit) -> Gumbel:
    """Eq. 4 for each place, with its frequency inside."""
    evidence = fit.prepared
    return evidence.line(*map(fit.draws, ("weibull_scale", "weibull_shape", "frequency")))


def allowance(fit: DirectionalFit) -> np.ndarray:
    """A column of draws of a true peak over its highest hourly reading."""
    return fit.draws(BETWEEN)[:, None] if BETWEEN in fit.posterior else np.ones((1, 1))


def derived(fit: DirectionalFit) -> Variables:
    """Draws by places. No factor applies to the Weibull of all winds, so `all` has 1 there."""
    annual, found = uncorrected(fit), {}
    if fit.options.adds_error:
        annual = lines.with_error(annual, lambda name: fit.draws(name).reshape(fit.size, -1))
        annual = Gumbel(*(each * allowance(fit) for each in annual))
    if is_corrected(fit):
        correction, factor = Correction.of(fit), np.ones_like(annual.mode)
        count = len(correction.sectors)
        annual.mode[:, :count], annual.scale[:, :count] = correction.annual
        factor[:, :count] = correction.factor
        found["typhoon_factor"] = factor
    found |= {"annual_mode": annual.mode, "annual_scale": annual.scale}
    return {name: (("sector",), draws) for name, draws in found.items()}


def adds_sectors(fit: DirectionalFit) -> bool:
    """Whether `all` comes from the sectors together, and not from the Weibull of all winds."""
    places = fit.labels("sector")
    wanted = fit.options.together == "sectors" or is_corrected(fit)
    return compass.ALL not in places or (wanted and len(places) > 1)


class Annual(NamedTuple):
    """The year's strongest wind from one place, by Gumbels along the last axis: independent ones, or their envelope."""

    places: list[int]
    """Their indices in the fit."""
    lines: Gumbel
    independent: bool = False

    def level(self, period: ArrayLike) -> np.ndarray:
        if self.independent:
            return gomes_vickery.level_of_any(self.lines, period)
        return np.asarray(self.lines.level(period).max(axis=-1))

    def rate(self, speed: ArrayLike) -> np.ndarray:
        rates = self.lines.rate(speed)
        return np.asarray(rates.sum(axis=-1) if self.independent else rates.max(axis=-1))

    def design_level(self, period: float) -> float:
        return extremes.design_level(lambda speed: -np.expm1(-self.rate(speed)), self.level(period), period)


def annual(fit: DirectionalFit, period: float, *, as_read: bool = False) -> dict[str, Annual]:
    """Of each sector, and of `all`, which is never below the sector that is worst at `period`.

    `as_read` is of the highest hourly reading, to be set beside readings.
    """
    names, mode, scale = sector_gumbels(fit).names, fit.draws("annual_mode"), fit.draws("annual_scale")
    if as_read:
        mode, scale = mode / allowance(fit), scale / allowance(fit)
    sectors = list(range(len(names)))
    found = {name: Annual([i], Gumbel(mode[:, [i]], scale[:, [i]])) for i, name in enumerate(names)}
    # One Weibull for a mixture of winds can have a lighter tail than one of them has, which cannot be true.
    worst = sorted(sectors, key=lambda i: np.median(found[names[i]].level(period)))[-1:]
    parts = sectors if adds_sectors(fit) else [-1, *worst]
    return found | {compass.ALL: Annual(parts, Gumbel(mode[:, parts], scale[:, parts]), adds_sectors(fit))}


def levels(fit: DirectionalFit, period: float, *, as_read: bool = False) -> dict[str, np.ndarray]:
    """Draws of the return level of each sector, and of `all`."""
    return {place: law.level(period) for place, law in annual(fit, period, as_read=as_read).items()}
