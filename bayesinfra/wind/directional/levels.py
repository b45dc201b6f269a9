"""From a fit's Weibulls to each sector's annual maximum and its return levels."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.engine.results import Estimate
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.store.fit import Fit
from bayesinfra.wind import extremes, gomes_vickery
from bayesinfra.wind.directional import compass
from bayesinfra.wind.directional.evidence import Evidence
from bayesinfra.wind.directional.typhoons import Correction
from bayesinfra.wind.gomes_vickery import Gumbel
from bayesinfra.wind.readings import BETWEEN

LONGEST_PERIOD = 100.0
"""The longest return period at which the paper tried its method."""
USUAL_PERIOD = 50.0


class SectorGumbels(NamedTuple):
    """Each sector's annual maximum: its frequency is inside, once, and so is the method's error or typhoon factor."""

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


def period_of(fit: Fit) -> float:
    """The return period that the fit quotes: its typhoon factor's, if it has one."""
    return float(fit.spec.frozen["equation"]["period"]) if is_corrected(fit) else USUAL_PERIOD


def uncorrected(fit: Fit) -> Gumbel:
    """Eq. 4 for each place, with its frequency inside."""
    evidence: Evidence = fit.data.detail
    return evidence.line(*map(fit.draws, ("weibull_scale", "weibull_shape", "frequency")))


def with_error(fit: Fit, line: Gumbel, places: np.ndarray | slice = slice(None)) -> Gumbel:
    """Eq. 4's line for these places, times each draw of the method's own error."""
    level, spread = (
        fit.draws(f"method_{k}")[:, None] * fit.draws(f"sector_{k}")[:, places] for k in ("level", "spread")
    )
    return Gumbel(line.mode * level, line.scale * level * spread)


def allowance(fit: Fit) -> np.ndarray:
    """A column of draws of a true peak over its highest hourly reading."""
    return fit.draws(BETWEEN)[:, None] if BETWEEN in fit.posterior else np.ones((1, 1))


def derive(fit: Fit) -> dict[str, np.ndarray]:
    """Draws by places. No factor applies to the Weibull of all winds, so `all` has 1 there."""
    annual, found = uncorrected(fit), {}
    if fit.spec.options.adds_error:
        annual = Gumbel(*(each * allowance(fit) for each in with_error(fit, annual)))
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


class Annual(NamedTuple):
    """The year's strongest wind from one place, by Gumbels along the last axis: independent ones, or their envelope."""

    lines: Gumbel
    independent: bool = False

    def level(self, period: ArrayLike) -> np.ndarray:
        if self.independent:
            return gomes_vickery.level_of_any(self.lines, period)
        return np.asarray(self.lines.level(period).max(axis=-1))

    def rate(self, speed: ArrayLike) -> np.ndarray:
        rates = self.lines.rate(speed)
        return np.asarray(rates.sum(axis=-1) if self.independent else rates.max(axis=-1))

    def over(self, years: float) -> Annual:
        return self._replace(lines=gomes_vickery.period_maximum(self.lines, years))

    def design_level(self, period: float) -> float:
        return extremes.design_level(lambda speed: -np.expm1(-self.rate(speed)), self.level(period), period)


def annual(fit: Fit, period: float, *, as_read: bool = False) -> dict[str, Annual]:
    """Of each sector, and of `all`, which is never below the sector that is worst at `period`.

    `as_read` is of the highest hourly reading, to be set beside readings.
    """
    names, mode, scale = sector_gumbels(fit).names, fit.draws("annual_mode"), fit.draws("annual_scale")
    if as_read:
        mode, scale = mode / allowance(fit), scale / allowance(fit)
    sectors = list(range(len(names)))
    found = {name: Annual(Gumbel(mode[:, [i]], scale[:, [i]])) for i, name in enumerate(names)}
    # One Weibull for a mixture of winds can have a lighter tail than one of them has, which cannot be true.
    worst = sorted(sectors, key=lambda i: np.median(found[names[i]].level(period)))[-1:]
    parts = sectors if adds_sectors(fit) else [-1, *worst]
    return found | {compass.ALL: Annual(Gumbel(mode[:, parts], scale[:, parts]), adds_sectors(fit))}


def levels(fit: Fit, period: float, *, as_read: bool = False) -> dict[str, np.ndarray]:
    """Draws of the return level of each sector, and of `all`."""
    return {place: law.level(period) for place, law in annual(fit, period, as_read=as_read).items()}


def estimates(fit: Fit, period: float) -> list[Estimate]:
    return [
        Estimate("return_level", draws, {"sector": place, "period": period}, "m/s")
        for place, draws in levels(fit, period).items()
    ]


def design_level(fit: Fit, period: list[float]) -> Iterator[Estimate | Finding]:
    for each in period:
        for place, law in annual(fit, each).items():
            yield Estimate("design_level", law.design_level(each), {"sector": place, "period": each}, "m/s")
    yield from _beyond(fit, period)


def return_level(fit: Fit, period: list[float]) -> Iterator[Estimate | Finding]:
    for each in period:
        yield from estimates(fit, each)
    yield from _beyond(fit, period)


def _beyond(fit: Fit, period: list[float]) -> Iterator[Finding]:
    if is_corrected(fit):
        longest, reason = fit.spec.frozen["equation"]["period"], "for which the typhoon factor was measured"
    else:
        longest, reason = LONGEST_PERIOD, "up to which the method has been tried"
    if beyond := [f"{each:g}" for each in period if each > longest]:
        text = f"A return period of {words.listing(beyond)} years is beyond the {longest:g} {reason}."
        yield Note("extrapolation", f"{text} The interval takes for granted that Gumbel's straight line goes on.")
