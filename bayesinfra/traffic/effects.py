"""The effect S = Σ weight × ordinate of the vehicles on an influence line, and how often a level of it is passed.

The lane is cut into short cells. A vehicle in a cell multiplies E[exp(θS)] by the mean of exp(θ × weight × ordinate)
there, and the law gives the expected product. That transform is inverted near its saddle point.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, sparse

from bayesinfra.traffic import compound
from bayesinfra.traffic.influence import Line
from bayesinfra.traffic.laws import Exponential, Law
from bayesinfra.traffic.weights import Weights

STRATA, HEIGHTS, MOST_CELLS = 64, 32, 3000
FEWEST_FREQUENCIES, MOST_FREQUENCIES = 64, 1024
BLUR = 0.015
"""The distribution is smoothed by this share of the level. That matters only where equal effects make steps in it."""


class Effect:
    """Its upper levels near one probability.

    The draws are ranked by a rough load, and one stands for each stratum. Strata narrow to single draws at both ends,
    because a few draws decide a rare level with the uncertainty inside.
    """

    def __init__(self, law: Law, weights: Weights, line: Line, probability: float) -> None:
        rough = compound.level(Exponential(law.mean), weights, line.width, probability, "upper").each
        edges = np.unique(np.rint(len(rough) * _crowded(STRATA)).astype(int))
        chosen = np.lexsort((-law.mean, rough.round()))[(edges[:-1] + edges[1:]) // 2]
        self.law, self.weights, self.sizes, self.line = law.take(chosen), weights.take(chosen), np.diff(edges), line
        self.middle = np.array([len(chosen) // 2])

        # Cells are cut into pieces wherever the line, or the line a little later, has changed by a little.
        start, end = line.position[[0, -1]]
        count = min(math.ceil((end - start) / min(line.width / 20, np.median(law.mean) / 20)), MOST_CELLS)
        self.shift = (end - start) / count / 20
        cells, self.cell = np.linspace(start - self.shift, end, count + 1, retstep=True)
        cuts = np.unique(np.concatenate([cells, line.changes, line.changes - self.shift]))
        self.places, owner = cuts[:-1] + np.diff(cuts) / 2, np.searchsorted(cells[1:-1], cuts[:-1], "right")
        self.pieces = sparse.csr_array((np.diff(cuts) / self.cell, (owner, np.arange(len(owner)))))
        # Each piece's ordinate is shared between the two nearest of a few heights.
        self.heights = np.unique(np.outer([line.ordinate.min(), line.ordinate.max()], _crowded(HEIGHTS)))
        nearness = [np.interp(line.at(self.places), self.heights, one) for one in np.eye(len(self.heights))]
        self.shares = self.pieces @ np.transpose(nearness)

        scatter = math.sqrt(np.max((1 + (end - start) / law.mean) * weights.mean_square))
        gentlest = min(0.1 / scatter, 0.3 / weights.tail.max()) / np.abs(line.ordinate).max()
        self.exponents = 2 ** np.arange(
            math.log2(gentlest), math.log2(200 / weights.mean.min() / abs(line.peak)), 1 / 8
        )
        with np.errstate(all="ignore"):
            logs = np.log(self._transform(np.arange(len(chosen)), self.exponents))
        self.logs = np.where(np.isfinite(logs), logs, np.inf)

    def _transform(self, draws: np.ndarray, exponents: np.ndarray) -> np.ndarray:
        """Draws by E[exp(exponent × S)]."""
        moments = zip(draws, self.weights.take(draws).moments(np.outer(self.heights, exponents)), strict=True)
        return np.array([self.law.take(draw[None]).product(self.shares @ own, self.cell) for draw, own in moments])

    def _tails(self, draws: np.ndarray, probability: float, frequencies: int) -> tuple[np.ndarray, np.ndarray]:
        """Draws by levels, and P(S > level). The tilt lifts the tail above round-off, and damps what wraps round."""
        points = 4 * frequencies
        best = np.argmin((self.logs[draws] - math.log(probability)) / self.exponents, axis=1)  # Chernoff's best bound
        levels, tails = np.empty((2, len(draws), points - 1))
        for index in np.unique(best):
            own, tilt = draws[best == index], 0.6 * self.exponents[index]
            span = math.log(1e5 / probability) / tilt
            top = (self.logs[own, index, None] - math.log(probability / 100)) / self.exponents[index]
            grid, waves = top + span * (np.arange(points) / points - 1), 2 * np.pi * np.arange(frequencies) / span
            smoothed = np.exp(1j * waves * top - 24 * (np.arange(frequencies) / frequencies) ** 2)
            chances = fft.irfft(self._transform(own, tilt - 1j * waves) * smoothed, points) * np.exp(-tilt * grid)
            levels[best == index] = grid[:, :-1] + span / points / 2
            tails[best == index] = np.clip(np.cumsum(chances[:, :0:-1], axis=1)[:, ::-1], 0, 1)
        return levels, tails

    def level(self, probability: float) -> compound.Level:
        """The effect that is exceeded with this probability at an instant."""

        def passed(levels: np.ndarray, tails: np.ndarray) -> np.ndarray:
            found = levels[:, 0] + (levels[:, 1] - levels[:, 0]) * compound.crossing(tails, probability, "upper")
            return np.clip(found, -np.inf if self.heights[0] else 0, np.inf if self.heights[-1] else 0)

        if self.line.peak < 0 and self.law.empty(np.ptp(self.line.position)).min() > probability:
            return compound.Level(np.zeros(self.sizes.sum()), 0.0)
        levels, tails = self._tails(self.middle, probability, FEWEST_FREQUENCIES)
        wanted = np.ptp(levels) / max(BLUR * abs(passed(levels, tails)[0]), np.ptp(levels) / MOST_FREQUENCIES)
        levels, tails = self._tails(np.arange(len(self.sizes)), probability, max(int(wanted), FEWEST_FREQUENCIES))
        each = passed(levels, tails)
        common = np.linspace(each.min(), each.max(), 2000)
        mean = np.average([np.interp(common, *own) for own in zip(levels, tails, strict=True)], 0, self.sizes)
        return compound.Level(np.repeat(each, self.sizes), float(passed(common[None], mean[None])[0]))

    @np.errstate(all="ignore")
    def persistence(self, probability: float) -> float:
        """How many metres the traffic moves while S stays above a level of about this rarity.

        With a = θS now and b a `shift` later, E(eᵇ − eᵃ)⁺ and E eᵃ weigh the levels' crossings and their probabilities
        alike, and mostly those near the saddle point. Jumps in the line count too, since
        min(eᵃ, eᵇ) = ∫ exp((a + b)/2) cos(u(a − b)) / (π(u² + ¼)) du over u > 0.
        """
        now, later = self.line.at(self.places), self.line.at(self.places + self.shift)
        law, weights, u = self.law.take(self.middle), self.weights.take(self.middle), np.geomspace(1e-3, 1e5, 120)
        # Lorries too rare to matter at this level would outweigh the rest, so the tail of the weights is cut short.
        rarest = math.log(max(10 * weights.heavy[0] * self.line.width / law.mean[0] / probability, 100))
        weights = weights.cut_short(rarest)

        def transform(exponents: np.ndarray) -> np.ndarray:
            return law.product(self.pieces @ weights.moments(exponents)[0], self.cell).real

        tried = self.exponents
        for _ in range(2):
            logs = np.log(transform(np.outer(now, tried)) / probability)
            tilt = tried[np.argmin(np.where(np.isfinite(logs), logs / tried, np.inf))]
            tried = tilt * np.linspace(0.92, 1.08, 17)
        total = transform(tilt * np.column_stack([now, later])).mean()
        waves = transform(tilt * ((now + later)[:, None] / 2 + np.outer(now - later, 1j * u)))
        return float(self.shift * np.pi / np.trapezoid((1 - waves / total) * u / (u**2 + 0.25), np.log(u)))


def _crowded(count: int) -> np.ndarray:
    """From 0 to 1, closest at the ends."""
    return np.sin(np.linspace(0, np.pi / 2, count + 1)) ** 2
