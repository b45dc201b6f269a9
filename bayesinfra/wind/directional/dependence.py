"""How far a record's own Weibulls may lie from the site's climate, given that one hour is much like the next.

The record is cut into blocks long enough to be nearly independent. How much each block pulls on each estimate gives
the estimates' covariance (a cluster sandwich). Estimates are places by three: log scale, log shape and log count,
the places being the sectors and then all directions, whose third is the count of calms.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from bayesinfra.wind.directional.options import DirectionalOptions
from bayesinfra.wind.directional.series import YEAR_DAYS, Series

LEAST_YEARS = 5
"""From this many years on, the blocks are years."""
BLOCK_DAYS, FEWEST_BLOCKS, MOST_BLOCKS = 3.0, 5, 20
MEMORY_DAYS = 1.0
"""A spell of weather that runs over a block's end is missed, which hides about this many days' worth of variance."""
TAPER = 0.8
"""A few blocks cannot measure every correlation between places, so those are shrunk by this factor."""
SCALE_LEVER = 1 / (1 + 6 * (1 - np.euler_gamma) ** 2 / np.pi**2)
"""n independent readings leave a Weibull's log scale a variance of 1/(SCALE_LEVER·k²·n)."""
RIDGE = np.diag([2.0, 4.0])
"""Precisions near the default priors', which keep an empty sector's errors finite."""


@dataclass(frozen=True)
class Parents:
    counts: np.ndarray
    """Blocks by places by classes of speed."""
    edges: np.ndarray
    occurrences: np.ndarray
    """Blocks by places: each sector's readings, with its part of those that had no direction, then the calms."""
    estimate: np.ndarray
    pulls: np.ndarray
    """Blocks by places by three: how much each block moves each estimate."""
    independent: np.ndarray
    """The covariance that the estimates would have if hours were independent."""
    measured: np.ndarray
    """The covariance that the blocks show."""
    by_years: bool

    @property
    def readings(self) -> np.ndarray:
        return self.counts.sum(axis=(0, 2))

    @property
    def frequency(self) -> np.ndarray:
        share = self.occurrences.sum(axis=0) / self.occurrences.sum()
        return np.append(share[:-1], 1 - share[-1])

    @cached_property
    def _beyond(self) -> np.ndarray:
        """The square root of the covariance beyond what independent hours would leave."""
        unit = np.sqrt(np.diag(self.independent))
        values, vectors = np.linalg.eigh((self.measured - self.independent) / np.outer(unit, unit))
        return np.asarray(unit[:, None] * (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T)

    @property
    def bias(self) -> np.ndarray:
        """How far the estimates run above the climate's on average, places by three.

        A few spells of weather scatter less about their own mean than the climate does about its mean, so the shape
        comes out too high and the design wind too low. This is the familiar n/(n − 1), for the effective n.
        """
        of_scale, of_shape, _ = (self._beyond**2).sum(axis=1).reshape(-1, 3).T
        hidden = SCALE_LEVER * np.exp(2 * self.estimate[:, 1]) * of_scale + 2 * of_shape
        return np.outer(np.log1p(hidden) / 2, [0, 1, 0])

    def departure(self, assumed: float) -> np.ndarray:
        """L such that L·z, for standard normal z, is the error beyond what independent hours would leave.

        `assumed` is the sd of a further error, in the logs of all the scales alike.
        """
        return np.column_stack([self._beyond, np.tile([assumed, 0, 0], len(self.estimate))])


def unseen(series: Series, options: DirectionalOptions, by_years: bool) -> float:
    """The assumed relative error for what the record is too short to show: other years, and other seasons."""
    years = 0.0 if by_years else options.year_spread / np.sqrt(max(series.years, 1))
    return float(np.hypot(years, options.season_spread * series.imbalance))


def blocks(series: Series) -> tuple[np.ndarray, bool]:
    """Each reading's block, and whether the blocks are years."""
    year = np.minimum(series.days // YEAR_DAYS, max(round(series.days[-1] / YEAR_DAYS) - 1, 0))
    seen, index = np.unique(year, return_inverse=True)
    if len(seen) >= LEAST_YEARS and series.years >= LEAST_YEARS / 2:
        return index, True
    days = series.years * YEAR_DAYS
    count = int(np.clip(max(days / 30, min(days / BLOCK_DAYS, 12)), FEWEST_BLOCKS, MOST_BLOCKS))
    return np.arange(len(series)) * count // len(series), False


def most_likely(counts: np.ndarray, log_speed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The maximum-likelihood log scale and shape of each row of counts at these speeds."""
    weights = counts / counts.sum(axis=1, keepdims=True)
    low, high = np.full(len(counts), 0.4), np.full(len(counts), 12.0)
    for _ in range(40):
        shape = (low + high) / 2
        powers = weights * np.exp(shape[:, None] * log_speed)
        above = powers @ log_speed / powers.sum(axis=1) - weights @ log_speed > 1 / shape
        low, high = np.where(above, low, shape), np.where(above, shape, high)
    return np.log(powers.sum(axis=1)) / shape, shape


def parents(series: Series) -> Parents:
    (block, by_years), (speed_class, edges) = blocks(series), series.classes
    count, classes, places = block.max() + 1, len(edges) - 1, series.sectors + 1
    counts = series.tally(block * classes + speed_class, count * classes).reshape(places, count, -1).swapaxes(0, 1)
    readings, totals = counts.sum(axis=2), counts.sum(axis=0)
    occurrences = readings * (~series.calm).sum() / series.directed.sum()
    occurrences[:, -1] = np.bincount(block, series.calm, count)

    log_speed = np.log(np.maximum((edges[1:] + edges[:-1]) / 2, 0.05))
    # One reading's worth of the whole record gives an empty sector somewhere to start from.
    log_scale, shape = most_likely(totals + totals[-1] / totals[-1].sum(), log_speed)
    y = shape[:, None] * (log_speed - log_scale[:, None])
    power = np.exp(y)
    scores = np.stack([shape[:, None] * (power - 1), 1 + y * (1 - power)], axis=-1)
    slopes = np.stack([np.broadcast_to(shape[:, None], y.shape), -y], axis=-1)
    curvature = np.einsum("pc,pci,pcj->pij", totals * power, slopes, slopes) + RIDGE
    curvature[:, 1, 1] += totals.sum(axis=1)

    occurred = occurrences.sum(axis=0)
    independent = np.zeros((places, 3, 3))
    independent[:, :2, :2], independent[:, 2, 2] = np.linalg.inv(curvature), 1 / (occurred + 1)
    surplus = occurrences - np.outer(occurrences.sum(axis=1), occurred / occurred.sum())
    block_scores = np.dstack([np.einsum("bpc,pci->bpi", counts, scores), surplus])
    pulls = np.einsum("pij,bpj->bpi", independent, block_scores)
    estimate = np.column_stack([log_scale, np.log(shape), np.log(occurred + 1)])
    measured = _covariance(pulls, independent, np.dstack([readings, readings, occurrences]))
    measured *= 1 + MEMORY_DAYS * count / (series.years * YEAR_DAYS)
    return Parents(counts, edges, occurrences, estimate, pulls, _spread_out(independent), measured, by_years)


def _spread_out(by_place: np.ndarray) -> np.ndarray:
    """Each place's three by three on the diagonal of one matrix."""
    return np.einsum("pq,pij->piqj", np.eye(len(by_place)), by_place).reshape(3 * len(by_place), -1)


def _covariance(pulls: np.ndarray, independent: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    from scipy.special import stdtrit

    total = sizes.sum(axis=0)
    spread = np.maximum(total**2 / np.maximum((sizes**2).sum(axis=0), 1e-12), 1)  # the blocks that really count
    inflation = (pulls**2).sum(axis=0) * spread / np.maximum(spread - 1, 1) / np.einsum("pii->pi", independent)
    usual = np.average(inflation[:-1], axis=0, weights=total[:-1])
    # A sector seen in few blocks cannot show its own error, and borrows the others' as if from two more blocks.
    own = (spread - 1) / (spread + 1)
    own[-1, :2] = 1
    scaled = (pulls * np.sqrt(own * spread / np.maximum(spread - 1, 1e-9))).reshape(len(pulls), -1)
    borrowed = np.sqrt((1 - own) * np.clip(usual, 1, np.maximum(total, 1)))
    taper = TAPER + (1 - TAPER) * _spread_out(np.ones_like(independent))
    covariance = scaled.T @ scaled * taper + _spread_out(independent * borrowed[:, :, None] * borrowed[:, None, :])
    # The covariance is itself an estimate: widen the normal until its 90% interval is Student's.
    widening = stdtrit(max(spread[-1, 0] - 1, 2), 0.95) / NormalDist().inv_cdf(0.95)
    return np.asarray(covariance * widening**2)
