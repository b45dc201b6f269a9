"""The loss that one event passes once in so many years, by simulating events.

An event has a rarity, the same at every site, and a departure from the curves that all assets share. Given those,
assets are independent. The most valuable are drawn one by one. The rest are drawn together, as the binomial share
that has their mean and variance, which is exact for assets that are all alike and have one damage state.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from bayesinfra.damage.fragility import law
from bayesinfra.damage.fragility.curves import Curves
from bayesinfra.decisions.risk.case import Case
from bayesinfra.decisions.risk.exposure import CELLS, shared_out
from bayesinfra.decisions.risk.sharing import shared_variance
from bayesinfra.engine import maths

DRAWS, EVENTS = 256, 2**12
"""So many events in each of so many draws; a study with no fit has them all in its one draw."""
ONE_BY_ONE = 16
RARITIES, DEPARTURES = 96, np.linspace(-5, 5, 27)
"""The rest's loss is tabulated at so many rarities, and at these standard departures."""
WIDER = 1.5
"""Departures are drawn this much wider than they are, and weighted, since large ones make the large losses."""
RARER = 50
"""Events are drawn up to this many times the longest return period."""
NO_EVENT = -1e3
"""The log intensity at a site whose curve has no event so frequent."""


@dataclass(frozen=True)
class Levels:
    periods: np.ndarray
    by_draw: np.ndarray
    """Draws by periods."""
    design: np.ndarray
    """With the fits' uncertainty counted in: the loss whose posterior mean rate is one over each period."""


def loss_levels(case: Case, periods: np.ndarray, rng: np.random.Generator) -> Levels:
    rarest = 1 / (RARER * periods.max())
    events = _Events(case, np.log(np.geomspace(max(case.exposure.rates.max(), 2 * rarest), rarest, RARITIES)), rng)
    uniform = qmc.Sobol(2, seed=rng).random(DRAWS * EVENTS).reshape(DRAWS, EVENTS, 2)
    rarity, departure = uniform[..., 0] * (RARITIES - 1), WIDER * ndtri(np.clip(uniform[..., 1], 1e-9, 1 - 1e-9))
    span = events.log_rates[0] - events.log_rates[-1]
    weights = span / EVENTS * np.exp(events.log_rates[0] - span * uniform[..., 0])
    weights[np.arange(DRAWS), rarity.argmax(axis=1)] += rarest
    weights *= WIDER * np.exp(departure**2 * (1 / WIDER**2 - 1) / 2)

    draws = np.arange(DRAWS) * case.size // DRAWS
    losses = np.array([events.losses(*each) for each in zip(draws.tolist(), rarity, departure, strict=True)])
    design = _passed(losses.ravel(), weights.ravel() / DRAWS, periods)
    if case.size == 1:
        return Levels(periods, design[None], design)
    return Levels(periods, np.array([_passed(*each, periods) for each in zip(losses, weights, strict=True)]), design)


def _passed(losses: np.ndarray, rates: np.ndarray, periods: np.ndarray) -> np.ndarray:
    order = np.argsort(-losses)
    return np.asarray(np.append(losses[order], 0)[np.searchsorted(rates[order].cumsum(), 1 / periods)])


class _Events:
    def __init__(self, case: Case, log_rates: np.ndarray, rng: np.random.Generator) -> None:
        self.case, self.log_rates, self.rng = case, log_rates, rng
        self.variance = np.broadcast_to(shared_variance(case.fragility, case.assets, rng), case.size)
        count, value = case.assets.count, case.assets.value
        dearest = np.argsort(-value, kind="stable")[:ONE_BY_ONE]
        self.singles = np.repeat(dearest, np.minimum(count[dearest], ONE_BY_ONE).astype(int))[:ONE_BY_ONE]
        """The row of each asset that is drawn by itself."""
        rest = count - np.bincount(self.singles, minlength=len(count))
        self.rest_at_most = float(rest @ value * case.ratios[-1])
        self.held = [
            np.stack([case.exposure.held(rows, rest * value**power) for power in (1, 2)]) for rows in case.members
        ]
        """For each group, the rest's values and their squares, as sites by shifts."""

    def losses(self, draw: int, rarity: np.ndarray, departure: np.ndarray) -> np.ndarray:
        """`rarity` is a position among the `log_rates`."""
        case, exposure, rows = self.case, self.case.exposure, self.singles
        curves = case.curves.take([draw if case.fragility.size > 1 else 0])
        sites, site = np.unique(exposure.site[rows], return_inverse=True)
        log_rate = np.interp(rarity, np.arange(RARITIES), self.log_rates)
        felt = self._intensities(draw, sites, log_rate)[site].T + exposure.shift[rows]
        probit = self._probit(draw, curves, exposure.group[rows], felt, departure[:, None])
        losses = case.lost(probit > self.rng.standard_normal(felt.shape)) @ case.assets.value[rows]
        return np.asarray(losses + self._of_rest(draw, curves, rarity, departure) if self.rest_at_most else losses)

    def _intensities(self, draw: int, sites: np.ndarray, log_rate: np.ndarray) -> np.ndarray:
        """Sites by events, in logs."""
        rates, edges = self.case.exposure.rates, self.case.exposure.grid.edges
        heights = np.log(np.maximum(rates[sites, draw if rates.shape[1] > 1 else 0], 1e-300))
        return np.array([np.interp(-log_rate, -each, edges, left=NO_EVENT) for each in heights])

    def _probit(
        self, draw: int, curves: Curves, group: ArrayLike, felt: np.ndarray, departure: np.ndarray
    ) -> np.ndarray:
        probit, variance = law.as_probit(maths.arrays(), curves.scores(group, felt), curves.link), self.variance[draw]
        return np.asarray(law.departed(np, probit, variance, np.sqrt(variance) * departure))

    def _of_rest(self, draw: int, curves: Curves, rarity: np.ndarray, departure: np.ndarray) -> np.ndarray:
        case = self.case
        mean, variance = np.zeros((2, RARITIES, len(DEPARTURES)))
        for group, (values, squares) in enumerate(self._met(draw) if case.hazard.size > 1 else self._always_met):
            chances = ndtr(self._probit(draw, curves, group, case.exposure.grid.felt, DEPARTURES[:, None]))
            lost = case.lost(chances)
            mean += values @ lost.T
            variance += squares @ (case.lost(chances, 2) - lost**2).T
        share = np.clip(mean / self.rest_at_most, 1e-30, 1 - 1e-12)
        trials = np.clip(share * (1 - share) * self.rest_at_most**2 / np.maximum(variance, 1e-100), 1, 1e12)
        at = [rarity, np.interp(departure, DEPARTURES, np.arange(len(DEPARTURES)))]
        probit, log_trials = (
            map_coordinates(each, at, order=1, mode="nearest") for each in (ndtri(share), np.log(trials))
        )
        whole = np.round(np.exp(log_trials)).astype(int)
        return np.asarray(self.rest_at_most * self.rng.binomial(whole, ndtr(probit)) / whole)

    @cached_property
    def _always_met(self) -> list[np.ndarray]:
        return self._met(0)

    def _met(self, draw: int) -> list[np.ndarray]:
        """For each group, the values and their squares in each felt cell, in an event of each rarity."""
        grid, found = self.case.exposure.grid, []
        levels = self._intensities(draw, np.arange(len(self.case.sites)), self.log_rates)
        cells = np.clip((levels - grid.centres[0]) / grid.step, 0, CELLS - 1)
        for held in self.held:
            site, shift = np.nonzero(held[0])
            position, is_hit, shape = cells[site] + shift[:, None], levels[site] > NO_EVENT, (RARITIES, len(grid.felt))
            amounts = (each[site, shift, None] * is_hit for each in held)
            found.append(np.array([shared_out(position, np.arange(RARITIES), each, shape) for each in amounts]))
        return found
