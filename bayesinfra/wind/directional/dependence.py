"""A record's own Weibulls and frequencies, and their errors, given that one hour is much like the next.

The record is cut into blocks long enough to be nearly independent. How much each block pulls on a place's estimates
gives their covariance (a cluster sandwich). The places are the sectors and then all directions, and each has three
estimates: log scale, log shape and the log odds of its frequency.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayesinfra.wind.directional.series import YEAR_DAYS, Series

LEAST_YEARS = 5
"""From this many years on, the blocks are years."""
BLOCK_DAYS, FEWEST_BLOCKS, MOST_BLOCKS = 3.0, 5, 20
MEMORY_DAYS = 1.0
"""A spell of weather that runs over a block's end is missed, which hides about this many days' worth of variance."""
SCALE_LEVER = 1 / (1 + 6 * (1 - np.euler_gamma) ** 2 / np.pi**2)
"""n independent readings leave a Weibull's log scale a variance of 1/(SCALE_LEVER·k²·n)."""
RIDGE = np.array([2.0, 4.0])
"""Precisions near the default priors', which hold the search for a nearly empty sector's Weibull."""


@dataclass(frozen=True)
class Parents:
    counts: np.ndarray
    """Blocks by places by classes of speed."""
    edges: np.ndarray
    frequency: np.ndarray
    estimate: np.ndarray
    pulls: np.ndarray
    """Blocks by places by three: how much each block moves each estimate."""
    independent: np.ndarray
    """Each place's covariance if hours were independent."""
    covariance: np.ndarray
    by_years: bool

    @property
    def unbiased(self) -> np.ndarray:
        """A few spells of weather scatter less about their own mean than the climate does about its mean, so the shape
        comes out too high and the design wind too low. This is the familiar n/(n − 1), for the effective n.
        """
        of_scale, of_shape, _ = np.einsum("pii->ip", self.covariance - self.independent)
        hidden = SCALE_LEVER * np.exp(2 * self.estimate[:, 1]) * of_scale + 2 * of_shape
        return np.asarray(self.estimate - np.outer(np.log1p(hidden) / 2, [0, 1, 0]))


def parents(series: Series) -> Parents:
    (block, by_years), (speed_class, edges) = _blocks(series), series.classes
    count, classes, places = block.max() + 1, len(edges) - 1, series.sectors + 1
    index = (block * 2 + series.is_bound) * classes + speed_class
    by_kind = series.tally(index, count * 2 * classes).reshape(places, count, 2, classes).swapaxes(0, 1)
    counts = by_kind.sum(axis=2)
    readings, sizes = counts.sum(axis=2), np.bincount(block)
    # Each sector gets its part of the winds that had no direction.
    hours = readings * np.append(np.full(series.sectors, (~series.calm).sum() / series.directed.sum()), 1)
    frequency, share = hours.sum(axis=0) / len(series), (hours.sum(axis=0) + 0.5) / (len(series) + 1)

    weibulls, scores, curvature = _most_likely(by_kind.sum(axis=0), edges)
    independent = np.zeros((places, 3, 3))
    independent[:, :2, :2] = np.linalg.inv(curvature + 0.01 * np.eye(2))
    independent[:, 2, 2] = 1 / (len(series) * share * (1 - share))
    scores = np.dstack([np.einsum("bpkc,pkci->bpi", by_kind, scores), hours - np.outer(sizes, frequency)])
    pulls = np.einsum("pij,bpj->bpi", independent, scores)
    # The pulls add up to what the ridge held back.
    estimate = np.column_stack([weibulls, np.log(share / (1 - share))]) + pulls.sum(axis=0)
    covariance = _covariance(pulls, independent, readings, 1 + MEMORY_DAYS * count / (series.years * YEAR_DAYS))
    return Parents(counts, edges, frequency, estimate, pulls, independent, covariance, by_years)


def _blocks(series: Series) -> tuple[np.ndarray, bool]:
    """Each reading's block, and whether the blocks are years."""
    year = np.minimum(series.days // YEAR_DAYS, max(round(series.days[-1] / YEAR_DAYS) - 1, 0))
    seen, index = np.unique(year, return_inverse=True)
    if len(seen) >= LEAST_YEARS and series.years >= LEAST_YEARS / 2:
        return index, True
    days = series.years * YEAR_DAYS
    count = int(np.clip(max(days / 30, min(days / BLOCK_DAYS, 12)), FEWEST_BLOCKS, MOST_BLOCKS))
    return np.arange(len(series)) * count // len(series), False


def _most_likely(by_kind: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By Newton's method, each place's log scale and log shape; with each class's score there, and the curvature.

    The readings are by place, kind and class. The first kind lay within its class, and the second in it or above.
    """
    counts, middles = by_kind.sum(axis=1), (edges[1:] + edges[:-1]) / 2
    start = np.log([np.average(middles, weights=counts[-1]), 2])
    found = np.tile(start, (len(counts), 1))
    for _ in range(60):
        shape = np.exp(found[:, 1:])
        y, middle = (shape * (np.log(np.maximum(speeds, 1e-12)) - found[:, :1]) for speeds in (edges, middles))
        slopes, tangents = (np.stack(np.broadcast_arrays(-shape, each), axis=-1) for each in (y, middle))
        hazard = np.exp(y)[..., None]
        rises, gaps = hazard * slopes, np.clip(np.diff(hazard, axis=1), 1e-300, 500)
        scores = np.stack([np.diff(rises, axis=1) / np.expm1(gaps) - rises[:, :-1], -rises[:, :-1]], axis=1)
        curvature = np.einsum("pc,pci,pcj->pij", counts * np.exp(middle), tangents, tangents)
        curvature[:, 1, 1] += by_kind[:, 0].sum(axis=1)
        gradient = np.einsum("pkc,pkci->pi", by_kind, scores) - RIDGE * (found - start)
        found += np.clip(np.linalg.solve(curvature + np.diag(RIDGE), gradient[..., None])[..., 0], -0.2, 0.2)
        found[:, 1] = np.minimum(found[:, 1], np.log(12))
    return found, scores, curvature


def _covariance(pulls: np.ndarray, independent: np.ndarray, readings: np.ndarray, memory: float) -> np.ndarray:
    """Worked out as a multiple of `independent`, which it is never below."""
    from scipy.special import ndtri, stdtrit

    total, root = readings.sum(axis=0), np.linalg.cholesky(independent)
    blocks = np.maximum(total**2 / np.maximum((readings**2).sum(axis=0), 1e-12), 1)  # those that really count
    steps = np.linalg.solve(root, pulls.transpose(1, 2, 0))
    seen = steps @ steps.swapaxes(1, 2) * (blocks / np.maximum(blocks - 1, 1))[:, None, None]
    # A sector seen in few blocks cannot show its own error, and borrows the others' as if from two more blocks.
    usual = np.minimum(np.average(np.einsum("pii->pi", seen[:-1]), axis=0, weights=total[:-1]), total[:, None])
    borrowed = np.append(2 / (blocks[:-1] + 1), 0)[:, None, None]
    # The covariance is itself an estimate: widen the normal until its 90% interval is Student's.
    widening = memory * (stdtrit(max(blocks[-1] - 1, 2), 0.95) / ndtri(0.95)) ** 2
    values, vectors = np.linalg.eigh(widening * ((1 - borrowed) * seen + borrowed * usual[:, None] * np.eye(3)))
    axes = root @ vectors * np.sqrt(np.maximum(values, 1))[:, None]
    return np.asarray(axes @ axes.swapaxes(1, 2))
