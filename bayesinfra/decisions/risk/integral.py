"""The risk integral in every draw: the events a year at each intensity, times the chance of damage there."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bayesinfra.decisions.risk.case import Case
from bayesinfra.decisions.risk.exposure import CELLS, read_off, shared_out

RATE_STEP = 0.05
"""Between the log rates at which the chance in a life is tabulated."""
TINY = 1e-300


@dataclass(frozen=True)
class Part:
    """The risk of one group of assets, or of all."""

    count: float
    worth: float
    rate: np.ndarray
    """At which an average asset reaches each state or a worse one, a year; states by draws."""
    chance: np.ndarray
    """That it does so within the life; states by draws."""
    loss: np.ndarray
    """Expected, a year, in each draw."""

    @classmethod
    def of_all(cls, parts: Sequence[Part]) -> Part:
        counts = [each.count for each in parts]
        rate = np.average([each.rate for each in parts], axis=0, weights=counts)
        chance = np.average([each.chance for each in parts], axis=0, weights=counts)
        return cls(
            sum(counts), sum(each.worth for each in parts), rate, chance, np.sum([each.loss for each in parts], axis=0)
        )


class Risk:
    """Added up group by group, since a group's curves in every draw are large."""

    def __init__(self, case: Case) -> None:
        self.case = case
        states, sites, rows = len(case.ratios), len(case.sites), len(case.assets.count)
        self.row_rate, self.row_chance = np.zeros((2, states, rows))
        """The posterior means for one asset of each row."""
        self.row_loss = np.zeros(rows)
        self.reached = np.zeros((states, sites, CELLS))
        """How many assets reach each state in an event of each intensity at each site."""
        self.by_intensity = np.zeros(CELLS)
        """The expected loss from each cell of intensity at the sites."""
        self.by_felt = np.zeros(len(case.exposure.grid.felt))
        self.hazard_alone, self.fragility_alone = np.zeros((2, case.size))
        """The loss in each draw of the one, with the other at its mean."""
        self.changed: Mapping[str, np.ndarray] = {name: np.zeros(case.size) for name in case.changed}
        """The loss under each alternative."""
        self.parts = [self._add(group, rows) for group, rows in enumerate(case.members)]
        self.whole = Part.of_all(self.parts)

    def _add(self, group: int, rows: np.ndarray) -> Part:
        case, exposure, assets = self.case, self.case.exposure, self.case.assets
        counted, valued = exposure.held(rows, assets.count), exposure.held(rows, assets.worth)
        chances, felt = case.curves.exceedance(group, exposure.grid.felt), exposure.felt(valued)
        lost, mean_chances = case.lost(chances), chances.mean(axis=1)
        rate, loss = np.vecdot(exposure.felt(counted), chances) / counted.sum(), np.vecdot(felt, lost)

        self.reached += exposure.by_site_cell(counted, mean_chances)
        self.by_intensity += (exposure.mean_events * exposure.by_site_cell(valued, lost.mean(axis=0))).sum(axis=0)
        self.by_felt += felt.mean(axis=0) * lost.mean(axis=0)
        self.hazard_alone += felt @ lost.mean(axis=0)
        self.fragility_alone += lost @ felt.mean(axis=0)
        for name, curves in case.changed.items():
            self.changed[name][:] += np.vecdot(felt, case.lost(curves.exceedance(group, exposure.grid.felt)))

        # Rows are worked out from the mean hazard and the mean curves, and scaled to add up to the draws' mean.
        own, count = exposure.by_row(rows, mean_chances), assets.count[rows]
        relative = own / np.maximum(np.average(own, axis=1, weights=count), TINY)[:, None]
        row_loss = assets.worth[rows] * case.lost(own)
        self.row_loss[rows] = row_loss / max(row_loss.sum(), TINY) * loss.mean()
        self.row_rate[:, rows] = relative * rate.mean(axis=1, keepdims=True)
        in_life = [_in_life(each * case.inputs.life, scale, count) for each, scale in zip(rate, relative, strict=True)]
        self.row_chance[:, rows] = [by_row for _, by_row in in_life]
        return Part(count.sum(), assets.worth[rows].sum(), rate, np.array([by_draw for by_draw, _ in in_life]), loss)

    @property
    def hazard_share(self) -> float | None:
        """Of the variance of the log loss; the rest is the fragility's. None if neither is uncertain."""
        hazard, fragility = (
            np.log(each + 1e-6 * each.mean() + TINY).var() for each in (self.hazard_alone, self.fragility_alone)
        )
        return float(hazard / (hazard + fragility)) if self.case.size > 1 and hazard + fragility > 0 else None

    def intensities(self, shares: Sequence[float]) -> np.ndarray:
        """Those below which these shares of the risk come."""
        below = np.append(0, self.by_intensity.cumsum())
        return np.asarray(np.exp(np.interp(np.multiply(shares, below[-1]), below, self.case.exposure.grid.edges)))


def _in_life(expected: np.ndarray, relative: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chance of at least one event that damages: for an average asset in each draw, and its mean for each row.

    `expected` is their number for an average asset in each draw, and `relative` each row's rate over that asset's.
    """
    logs = np.log(np.maximum(relative, 1e-12))
    position, first = (logs - logs.min()) / RATE_STEP, np.zeros(len(logs), int)
    nodes = np.exp(logs.min() + RATE_STEP * np.arange(int(position.max()) + 2))
    chances = -np.expm1(-np.outer(expected, nodes))
    shares = shared_out(position, first, count / count.sum(), (1, len(nodes)))[0]
    return chances @ shares, read_off(chances.mean(axis=0)[None], position, first)
