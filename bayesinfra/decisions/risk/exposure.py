"""The assets under the hazard, on one grid of log intensity.

An asset feels its site's intensity moved by its factor and its covariates. On an even grid that is a move by whole
cells, with each asset shared between the two nearest. So the work for a draw does not grow with the list.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bayesinfra.damage.fragility.curves import Curves

CELLS = 320
BELOW, ABOVE = 14.0, 7.0
"""A curve is 0 and 1 for every purpose at so many dispersions from its median, under each link."""
STRAY = 0.002
"""The share of draws whose curves may reach beyond the grid."""


def shared_out(position: np.ndarray, row: np.ndarray, amounts: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """A table in whose `row` each amount is shared between the two columns nearest to its `position`."""
    left = np.minimum(position.astype(int), shape[1] - 2)
    cell, right = (row * shape[1] + left).ravel(), (amounts * (position - left)).ravel()
    size, whole = shape[0] * shape[1], np.broadcast_to(amounts, position.shape).ravel()
    return (np.bincount(cell, whole - right, size) + np.bincount(cell + 1, right, size)).reshape(shape)


def read_off(table: np.ndarray, position: np.ndarray, row: np.ndarray) -> np.ndarray:
    """The reverse of `shared_out`, along the last two axes."""
    left = np.minimum(position.astype(int), table.shape[-1] - 2)
    return np.asarray(table[..., row, left] * (left + 1 - position) + table[..., row, left + 1] * (position - left))


@dataclass(frozen=True)
class Grid:
    low: float
    step: float
    least_shift: float
    shifts: int
    """How many cells the assets' shifts span."""

    @classmethod
    def covering(cls, span: tuple[float, float], curves: Sequence[Curves], shift: np.ndarray) -> Grid:
        """Where the hazard has events, as far as any of the curves is neither 0 nor 1."""
        starts = [np.quantile(c.log_median[..., 0] - BELOW * c.dispersion, STRAY, axis=0).min() for c in curves]
        ends = [np.quantile(c.log_median[..., -1] + ABOVE * c.dispersion, 1 - STRAY, axis=0).max() for c in curves]
        low, high = np.clip([min(starts) - shift.max(), max(ends) - shift.min()], *span)
        step = max(high - low, np.ptp(shift), 0.1) / CELLS
        return cls(low, step, shift.min(), int(np.ptp(shift) / step) + 2)

    @cached_property
    def edges(self) -> np.ndarray:
        """Of the cells, in log intensity at a site."""
        return self.low + self.step * np.arange(CELLS + 1)

    @cached_property
    def centres(self) -> np.ndarray:
        return self.edges[:-1] + self.step / 2

    @cached_property
    def felt(self) -> np.ndarray:
        """The centres of the cells of log intensity as an asset feels it."""
        return np.asarray(self.centres[0] + self.least_shift + self.step * np.arange(CELLS + self.shifts - 1))


def in_cells(rates: np.ndarray) -> np.ndarray:
    """Events a year in each cell, from the rates at its edges. The last cell takes all above it."""
    return -np.diff(rates[..., :-1], append=0)


@dataclass(frozen=True)
class Exposure:
    grid: Grid
    rates: np.ndarray
    """Events a year above each edge, as sites by draws by edges."""
    site: np.ndarray
    """Of each row of assets, among those."""
    group: np.ndarray
    """Of each row, among the groups that the assets have."""
    shift: np.ndarray
    """Of each row: the log intensity that it feels, less its site's."""

    @cached_property
    def events(self) -> np.ndarray:
        """Sites by draws by cells."""
        return in_cells(self.rates)

    @cached_property
    def mean_events(self) -> np.ndarray:
        return np.asarray(self.events.mean(axis=1))

    @cached_property
    def position(self) -> np.ndarray:
        return (self.shift - self.grid.least_shift) / self.grid.step

    def held(self, rows: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        """These rows' amounts, as sites by shifts."""
        return shared_out(self.position[rows], self.site[rows], amounts[rows], (len(self.rates), self.grid.shifts))

    def felt(self, held: np.ndarray) -> np.ndarray:
        """The amount that meets an event in each cell of felt intensity in a year, as draws by cells."""
        events, shifts = self.events, self.grid.shifts
        if len(held) > shifts:
            events, held = np.tensordot(held.T, events, 1), np.eye(shifts)
        found = np.zeros((events.shape[1], len(self.grid.felt)))
        for own, amounts in zip(events, held, strict=True):
            if amounts.any():
                found += own @ sliding_window_view(np.pad(amounts, CELLS - 1), found.shape[1])[::-1].copy()
        return found

    def by_site_cell(self, held: np.ndarray, chances: np.ndarray) -> np.ndarray:
        """The amount that is damaged by an event in each cell at each site. `chances` ends in the felt cells."""
        return np.asarray(held @ sliding_window_view(chances, CELLS, axis=-1).copy())

    def by_row(self, rows: np.ndarray, chances: np.ndarray) -> np.ndarray:
        """The yearly rate for each of these rows, from the mean hazard and these `chances`."""
        table = self.mean_events @ sliding_window_view(chances, CELLS, axis=-1).mT.copy()
        return read_off(table, self.position[rows], self.site[rows])
