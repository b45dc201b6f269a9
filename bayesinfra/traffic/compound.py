"""The total weight on a length, a sum of a random number of random weights, by a tilted Fourier transform.

Its transform is the count's generating function at the weight's transform. Multiplying the distribution by
exp(tilt × load) before the inverse FFT, and dividing afterwards, lifts the wanted tail above the round-off.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from bayesinfra.traffic.laws import CHUNK, Generating, Law, Side
from bayesinfra.traffic.weights import Weights

FEWEST_POINTS, ENOUGH_POINTS, MOST_POINTS = 160, 1024, 16384
STEPS_IN_A_WEIGHT = 4
"""A lattice this much finer than the weights that matter adds at most 1% to the load's variance."""


class Level(NamedTuple):
    each: np.ndarray
    """For each draw."""
    together: float
    """The level whose probability, averaged over the draws, is the one asked for."""


def crossing(tails: np.ndarray, probability: float, side: Side) -> np.ndarray:
    """Where each row of tails passes the probability, in columns from the first, by interpolation of the logs."""
    if side == "upper":
        after = tails.shape[1] - np.argmax(tails[:, ::-1] > probability, axis=1)
        after = np.where((tails > probability).any(axis=1), after, 0)
    else:
        after = np.argmax(tails > probability, axis=1)
    after = np.clip(after, 1, tails.shape[1] - 1)
    rows = np.arange(len(tails))
    first, second = (np.log(np.maximum(tails[rows, at], 1e-300)) for at in (after - 1, after))
    slope = np.minimum(second - first, -1e-12) if side == "upper" else np.maximum(second - first, 1e-12)
    return np.maximum(after - 1 + (math.log(probability) - first) / slope, -2)


def level(law: Law, weights: Weights | None, length: float, probability: float, side: Side) -> Level:
    """The number of vehicles passed with this probability, or their total weight (kN) if there are `weights`.

    A level climbs in steps wherever weights are alike, so no curve through other lengths can stand for it.
    """
    if weights is None:
        tails = law.tails(length, probability, side)
        counts = np.maximum(np.floor(crossing(np.vstack([tails, tails.mean(axis=0)]), probability, side)) + 1, 0)
        return Level(counts[:-1], float(counts[-1]))
    empty = law.empty(length)
    unloaded = empty > probability if side == "lower" else empty >= 1 - probability
    if unloaded.all():
        return Level(np.zeros(len(empty)), 0.0)
    generating = law.generating(length, probability, side)
    if side == "upper":
        span = _chernoff_bound(generating, weights, probability / 100, length / law.mean)
        size = math.sqrt(weights.mean_square.mean())
        scatter = math.sqrt(max(np.mean(weights.mean_square - weights.mean**2), 0))
        # Nearly equal weights leave gaps between the loads of r and r + 1 vehicles, which a coarse lattice would blur.
        typical = min(size, max(scatter * 2, span * STEPS_IN_A_WEIGHT / ENOUGH_POINTS))
        tilt = min(-math.log(probability) / span, 0.5 / weights.tail.max())
        found = _levels(generating, weights, probability, side, span, typical, tilt)
    else:
        found = _lower_levels(generating, weights, probability, length / law.mean)
    together = empty.mean() > probability if side == "lower" else empty.mean() >= 1 - probability
    return Level(np.where(unloaded, 0, found[:-1]), 0.0 if together else float(found[-1]))


def _lower_levels(generating: Generating, weights: Weights, probability: float, expected: np.ndarray) -> np.ndarray:
    """The tilt damps the heavy loads that wrap round the lattice, and a short lattice resolves the cars."""
    typical = float(weights.classes[np.argmax(np.cumsum(weights.shares.mean(axis=0)) > 0.25)]) * 2

    def within(span: float, draws: slice) -> np.ndarray:
        def own(z: np.ndarray, rows: slice) -> np.ndarray:
            return generating(z, slice(rows.start, min(rows.stop, draws.stop)))

        tilt = math.log(probability / 1e3) / span
        return _levels(own, weights.take(draws), probability, "lower", span, typical, tilt)

    widest = 4 * float(np.max(expected * weights.mean)) + 4 * typical
    span = 2 * min(within(widest, slice(0, 50)).max(), widest) + 4 * typical
    while not np.isfinite(found := within(span, slice(0, len(expected)))).all() and span < 4 * widest:
        span *= 1.5
    return found


def _levels(
    generating: Generating, weights: Weights, probability: float, side: Side, span: float, typical: float, tilt: float
) -> np.ndarray:
    """Each draw's level, and last that of the mean tail; infinite where a lower one lies too far along the lattice."""
    step = max(min(span / FEWEST_POINTS, typical / STEPS_IN_A_WEIGHT), span / MOST_POINTS)
    if step < weights.threshold:
        # Equal weights then sit on the lattice and are not smeared.
        step = weights.threshold / math.ceil(weights.threshold / step)
    points = fft.next_fast_len(math.ceil(span / step) + 2, real=True)

    def passed(tails: np.ndarray) -> np.ndarray:
        # A lattice point stands for the half step on either side of it.
        found = step * np.maximum(crossing(tails, probability, side) + 0.5, 0)
        return found if side == "upper" else np.where(tails[:, -1] > probability, found, np.inf)

    transform = weights.transform(tilt - 2j * np.pi * fft.rfftfreq(points, step), step)
    untilt, levels, total = np.exp(-tilt * step * np.arange(points)), [], 0.0
    for start in range(0, len(weights.tail), CHUNK):
        draws = slice(start, start + CHUNK)
        chances = fft.irfft(generating(transform(draws), draws), points) * untilt
        if side == "upper":
            tails = np.cumsum(chances[:, :0:-1], axis=1)[:, ::-1]
        else:
            tails = np.cumsum(chances[:, : 3 * points // 4], axis=1)
        levels.append(passed(tails))
        total = total + tails.sum(axis=0, keepdims=True)
    return np.concatenate([*levels, passed(np.asarray(total) / len(weights.tail))])


def _chernoff_bound(generating: Generating, weights: Weights, probability: float, expected: np.ndarray) -> float:
    """A load that no draw exceeds with more than this probability."""
    gentlest = min(0.3 / math.sqrt(np.max((expected + 1) * weights.mean_square)), 0.5 / weights.tail.max())
    exponents = np.geomspace(gentlest, max(8 / weights.threshold, 2 * gentlest), 20)
    with np.errstate(all="ignore"):
        moments = generating(weights.transform(exponents, weights.threshold / 1000)(slice(None)), slice(None))
        bounds = (np.log(moments) - math.log(probability)) / exponents
    valid = (exponents * weights.tail[:, None] < 0.999) & np.isfinite(bounds)
    return max(float(np.where(valid, bounds, np.inf).min(axis=1).max()), 1.1 * weights.threshold)
