"""Counts by state at sites: the one form that every table takes for the likelihood."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesinfra.damage.fragility.options import FragilityOptions

NOTHING = -1e4
"""The logarithm of an intensity of zero."""


def cells(*keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A number for each distinct combination of the keys, in their order, and the first element that has each."""
    cell = pd.DataFrame(dict(enumerate(keys))).groupby(list(range(len(keys)))).ngroup().to_numpy(dtype=int)
    return cell, np.unique(cell, return_index=True)[1]


def added(cell: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Rows of `values`, summed within each cell."""
    return np.column_stack([np.bincount(cell, column) for column in values.T]).astype(float)


def reaching(counts: np.ndarray) -> np.ndarray:
    """From exactly each state along the last axis, to each damaged state or worse."""
    reached = np.moveaxis(counts, -1, 0)[1:].copy()
    for state in reversed(range(len(reached) - 1)):
        reached[state] += reached[state + 1]
    return np.moveaxis(reached.view(bool) if reached.dtype == np.int8 else reached, 0, -1)  # lone assets come as bytes


@dataclass(frozen=True)
class Sites:
    """Each is one asset, or several that met one intensity in one event."""

    event: np.ndarray
    group: np.ndarray
    log_intensity: np.ndarray
    covariates: np.ndarray
    """Sites by covariates, in standard deviations from their means."""
    counts: np.ndarray
    """Sites by states from 0. Assets known only to have failed stand at the state `counted`, and the rest at 0."""
    counted: np.ndarray
    """0 where each asset's own state is known."""
    shared: np.ndarray
    """Whether the assets stand together, and so share whatever is peculiar to the place."""
    truncated: np.ndarray
    """Whether the site is listed only because something there was damaged."""
    position: np.ndarray
    """Sites by three axes, in kilometres; NaN where it is not known."""
    district: np.ndarray
    intensity_sd: np.ndarray
    """Of the logarithm of an intensity that a map has estimated."""
    spot: np.ndarray
    """Among the survey's places; −1 for a site that has none."""

    def __len__(self) -> int:
        return len(self.counts)

    def take(self, which: np.ndarray) -> Sites:
        return Sites(*(values[which] for values in vars(self).values()))

    @property
    def top(self) -> int:
        return int(self.counts.shape[1] - 1)

    @property
    def total(self) -> np.ndarray:
        return np.asarray(self.counts.sum(axis=1))

    @property
    def known(self) -> np.ndarray:
        """Sites by damaged states: whether the records say how many reached it."""
        return np.asarray((self.counted[:, None] == 0) | (self.counted[:, None] == np.arange(1, self.top + 1)))

    @property
    def marks(self) -> np.ndarray:
        """Sites by states from 0: 1 at the state `counted`, where that is not 0."""
        return np.asarray(1.0 * (self.counted[:, None] == np.arange(self.top + 1)) * (self.counted[:, None] > 0))

    @property
    def stayed(self) -> np.ndarray:
        """Sites by damaged states: how many are known to have stayed below it."""
        return np.asarray(self.counts[:, :-1].cumsum(axis=1) * (np.arange(1, self.top + 1) >= self.counted[:, None]))

    def at_worth(self, worth: np.ndarray) -> Sites:
        """With each site's assets counted as so many independent ones."""
        return replace(self, counts=self.counts * worth[:, None])

    def may_be_placed(self, options: FragilityOptions) -> np.ndarray:
        """Departures by place are of the probit, and a list of damaged sites hides the places that were spared."""
        return np.asarray(~self.truncated & (options.places and options.link == "probit"))

    def separated(self, states: np.ndarray) -> bool:
        """Whether, for each of these damaged states, no asset reached it at a lower intensity than one stayed below."""
        x = self.log_intensity[:, None]
        stayed, reached = np.where(self.stayed > 0, x, -np.inf), np.where(reaching(self.counts) > 0, x, np.inf)
        return bool((stayed.max(axis=0) <= reached.min(axis=0))[states].all())

    def gathered(self, cell: np.ndarray, first: np.ndarray) -> Sites:
        """The sites of each cell as one, at their assets' mean log intensity."""
        start, counts = self.take(first), added(cell, self.counts)
        beyond = np.bincount(cell, self.total * (self.log_intensity - start.log_intensity[cell])) / counts.sum(axis=1)
        return replace(start, counts=counts, log_intensity=start.log_intensity + beyond)

    def lots(self, width: np.ndarray | float) -> tuple[Sites, np.ndarray]:
        """Lone assets that are alike, and within a band of log intensity this wide, as one count; and each one's."""
        apart, band = np.where(self.shared, np.arange(len(self)), -1), np.floor(self.log_intensity / width)
        cell, first = cells(
            apart, self.event, self.spot, self.district, self.group, self.counted, band, *self.covariates.T
        )
        return self.gathered(cell, first), cell

    def bands(self, most: int = 8) -> tuple[np.ndarray, np.ndarray]:
        """Cells of one group, form and band of intensity: a band for each if they are few, else of equal numbers."""
        found = np.zeros(len(self), dtype=int)
        for group in np.unique(self.group):
            own = self.group == group
            levels, level = np.unique(self.log_intensity[own], return_inverse=True)
            assets = np.bincount(level, self.total[own])
            number = int(np.clip(assets.sum() // 15, 2, most))
            band = (number * (assets.cumsum() - assets / 2) / assets.sum()).astype(int)
            found[own] = level if len(levels) <= 2 * number else band[level]
        return cells(self.group, self.counted, found)
