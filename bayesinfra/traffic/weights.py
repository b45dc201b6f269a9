"""Vehicle weights in kN: the recorded mix of cars and lorries as it is, and an exponential tail beyond it.

No smooth family fits a mix of cars, empty lorries and full ones, and the records alone never exceed their heaviest
vehicle. So the heaviest √n weights give way to an exponential tail above the next heaviest, whose mean excess the
PyMC model fits. The rest fall in narrow classes. The shares of the classes and the tail have a Dirichlet posterior
(the Bayesian bootstrap), which is drawn exactly.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

CLASSES = 48


@dataclass(frozen=True)
class Classes:
    """The mean weight and count of each class up to `threshold`; and how many are `heavy`, above it."""

    weights: np.ndarray
    counts: np.ndarray
    threshold: float
    heavy: int

    def excess(self, weights: np.ndarray) -> np.ndarray:
        return np.asarray(weights[weights > self.threshold] - self.threshold)


def classify(weights: np.ndarray) -> Classes:
    ordered = np.sort(weights)
    threshold = float(ordered[max(len(ordered) - 1 - math.isqrt(len(ordered)), 0)])
    body = ordered[ordered <= threshold]
    # Classes are even in the root of the weight: narrow among cars, which decide the lower load.
    place = np.ceil(CLASSES * np.sqrt(body / threshold)).astype(int)
    counts, sums = np.bincount(place), np.bincount(place, body)
    used = counts > 0
    return Classes(sums[used] / counts[used], counts[used], threshold, len(ordered) - len(body))


@dataclass(frozen=True)
class Weights:
    """For each draw, the `shares` of vehicles that weigh each of `classes`, and the `heavy` share that weigh
    `threshold` plus an exponential excess of mean `tail`."""

    classes: np.ndarray
    threshold: float
    shares: np.ndarray
    heavy: np.ndarray
    tail: np.ndarray

    @classmethod
    def posterior(cls, found: Classes, tail: np.ndarray, rng: np.random.Generator) -> Weights:
        shares = rng.standard_gamma([*found.counts, found.heavy], (len(tail), len(found.counts) + 1))
        shares /= shares.sum(axis=1, keepdims=True)
        tail = tail if found.heavy else np.full(len(tail), 1e-9 * found.threshold)
        return cls(found.weights, found.threshold, shares[:, :-1], shares[:, -1], tail)

    @classmethod
    def stated(cls, mean: float, cov: float, draws: int) -> Weights:
        """A gamma distribution of this mean and coefficient of variation; all alike if that is 0."""
        weights = mean * (
            special.gammaincinv(cov**-2, (np.arange(10_000) + 0.5) / 10_000) * cov**2 if cov else np.ones(1)
        )
        found = classify(weights)
        tail = found.excess(weights).mean() if found.heavy else 1e-9 * mean
        shares = np.tile(np.append(found.counts, found.heavy) / len(weights), (draws, 1))
        return cls(found.weights, found.threshold, shares[:, :-1], shares[:, -1], np.full(draws, tail))

    @classmethod
    def assumed(cls, mean: float, cov: np.ndarray) -> Weights:
        """The same with a coefficient of variation for each draw, in classes that all the draws share."""
        shape, middling = cov[:, None] ** -2, float(np.median(cov)) ** -2
        edges = special.gammaincinv(middling, 0.99) / middling * np.linspace(0, 1, CLASSES + 1) ** 2
        # The shares of the vehicles, and of their weight, that lie above each edge.
        above, weight_above = (special.gammaincc(shape + power, shape * edges) for power in (0, 1))
        shares = -np.diff(above)
        classes = -np.diff(weight_above).mean(axis=0) / shares.mean(axis=0)
        tail = weight_above[:, -1] / above[:, -1] - edges[-1]
        return cls(mean * classes, mean * edges[-1], shares, above[:, -1], mean * tail)

    def take(self, draws: slice | np.ndarray) -> Weights:
        return replace(self, shares=self.shares[draws], heavy=self.heavy[draws], tail=self.tail[draws])

    def cut_short(self, excesses: float) -> Weights:
        """For one draw: with classes in place of the tail, up to this many mean excesses."""
        edges = np.linspace(0, excesses, 25)
        classes = np.append(self.classes, self.threshold + self.tail * (edges[1:] + edges[:-1]) / 2)
        shares = np.append(self.shares, -self.heavy * np.diff(np.exp(-edges)))[None]
        return Weights(classes, self.threshold, shares / shares.sum(), 0 * self.heavy, 0 * self.tail)

    @property
    def mean(self) -> np.ndarray:
        return self.shares @ self.classes + self.heavy * (self.threshold + self.tail)

    @property
    def mean_square(self) -> np.ndarray:
        return self.shares @ self.classes**2 + self.heavy * ((self.threshold + self.tail) ** 2 + self.tail**2)

    def survival(self, weight: np.ndarray) -> np.ndarray:
        """Draws by weights: the share of vehicles that are heavier."""
        beyond = np.exp(-np.maximum(weight - self.threshold, 0) / self.tail[:, None])
        return self.shares @ (self.classes[:, None] > weight) + self.heavy[:, None] * beyond

    def moments(self, exponents: np.ndarray) -> np.ndarray:
        """For each draw, E[exp(exponent × weight)] at a table of exponents; NaN where it is infinite."""
        body = np.stack([self.shares @ np.exp(np.outer(self.classes, row)) for row in exponents], axis=1)
        room = 1 - self.tail[:, None, None] * exponents
        return np.where(
            room.real > 0, body + self.heavy[:, None, None] * np.exp(self.threshold * exponents) / room, np.nan
        )

    def transform(self, exponents: np.ndarray, step: float) -> Callable[[slice], np.ndarray]:
        """For a slice of draws, draws by E[exp(exponent × weight)], each weight shared between its two neighbours on
        a lattice of this step so that its mean is kept. The exponents' real part must be below 1 / `tail`."""
        place = np.append(self.classes, self.threshold)[:, None] / step
        whole, z = np.floor(place + 1e-9), np.exp(exponents * step)
        atoms = np.exp(exponents * step * whole) * (1 + (place - whole) * (z - 1))
        shares, rising = np.column_stack([self.shares, self.heavy]), (z - 1) * atoms[-1]
        # Shared in that way, an exponential becomes a geometric series.
        steps = self.tail[:, None] / step
        ratio, first = np.exp(-1 / steps), -self.heavy[:, None] * steps * np.expm1(-1 / steps)

        def of(draws: slice) -> np.ndarray:
            found = (shares[draws] @ atoms.view(float)).view(atoms.dtype)
            found += first[draws] * rising / (1 - ratio[draws] * z)
            return found

        return of
