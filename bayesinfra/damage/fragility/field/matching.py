"""The quadratic that stands for the cases' likelihood, by Minka's expectation propagation.

Each asset's factor is replaced by the quadratic that has the same effect on its spot's departure, as all the other
assets leave that. Laplace's method is quicker, but with an asset or two to a spot it makes places seem too alike.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesinfra.damage.fragility.field.cases import Cases, log_between
from bayesinfra.damage.fragility.field.gaussian import Knots, Posterior, Quadratic, Spread
from bayesinfra.engine import maths

DAMPING = 0.7
SETTLED, MOST_SWEEPS = 0.02, 30


@dataclass(frozen=True)
class Tangent:
    """Of one asset's log chance in each case, with its spot's departure known only to within `variance`."""

    probits: np.ndarray
    """Cases by upper and lower."""
    variance: np.ndarray
    slope: np.ndarray
    curvature: np.ndarray
    """Cases by two by two, with its sign turned."""

    @classmethod
    def at(cls, probits: np.ndarray, variance: np.ndarray) -> Tangent:
        scale = np.sqrt(1 + variance)[:, None]
        scores = probits / scale
        log_chance = log_between(maths.arrays(), *scores.T)
        ratios = np.exp(-(scores**2 + np.log(2 * np.pi)) / 2 - log_chance[:, None]) * [1, -1]
        curvature = ratios[:, :, None] * ratios[:, None, :] + (scores * ratios)[:, :, None] * np.eye(2)
        return cls(probits, variance, ratios / scale, curvature / scale[:, :, None] ** 2)

    def factors(self) -> Factors:
        """Those that have this slope and curvature once the departure's variance is integrated out."""
        along = self.curvature.sum(axis=2)
        gain = self.variance / np.maximum(1 - self.variance * along.sum(axis=1), 1e-6)
        precision = self.curvature + gain[:, None, None] * along[:, :, None] * along[:, None, :]
        slope = self.slope + (gain * self.slope.sum(axis=1))[:, None] * along
        return Factors(slope + np.einsum("cij,cj->ci", precision, self.probits), precision)


@dataclass(frozen=True)
class Factors:
    """For one asset of each case, pull·t − t·precision·t / 2 in its two probits t."""

    pull: np.ndarray
    precision: np.ndarray

    def slopes(self, probits: np.ndarray) -> np.ndarray:
        return np.asarray(self.pull - np.einsum("cij,cj->ci", self.precision, probits))

    def towards(self, other: Factors) -> Factors:
        pull = self.pull + DAMPING * (other.pull - self.pull)
        return Factors(pull, self.precision + DAMPING * (other.precision - self.precision))


class Matching:
    """The factors, which each `sweep` improves."""

    def __init__(self, cases: Cases, knots: Knots) -> None:
        from scipy.sparse import csr_array

        self.cases, self.knots = cases, knots
        size = len(cases.spot)
        self._by_spot = csr_array((cases.count, (cases.spot, np.arange(size))), (len(knots.of_spot), size))
        self.departures = np.zeros(len(knots.of_spot))
        self.tangent: Tangent
        self.factors: Factors

    def start(self, coefficients: np.ndarray) -> None:
        """From the departure that each spot's own assets point to, lest a large count throw the first sweep far out."""
        probits, spot = self.cases.probits(coefficients), self.cases.spot
        for _ in range(8):
            tangent = Tangent.at(probits + self.departures[spot, None], np.zeros(len(spot)))
            slope = self._by_spot @ tangent.slope.sum(axis=1) - self.departures
            self.departures += np.clip(slope / (self._by_spot @ tangent.curvature.sum(axis=(1, 2)) + 1), -1, 1)
        self.tangent, self.factors = tangent, tangent.factors()

    def likelihood(self, coefficients: np.ndarray) -> Quadratic:
        """About these coefficients."""
        cases, precision = self.cases, self.factors.precision
        slopes = self.factors.slopes(cases.probits(coefficients))

        def weighted(weights: np.ndarray) -> Any:
            return sum(design * weights[:, [end]] for end, design in enumerate(cases.designs))

        count = cases.count[:, None]
        square: Any = sum(design.T @ weighted(count * precision[:, end]) for end, design in enumerate(cases.designs))
        pull = weighted(count * slopes).sum(axis=0)
        form = np.block([[square.toarray(), -pull[:, None]], [-pull, np.zeros(1)]])
        links = (self._by_spot @ weighted(precision.sum(axis=2))).toarray()
        links = np.column_stack([links, -self._by_spot @ slopes.sum(axis=1)])
        return Quadratic(form, links, self._by_spot @ precision.sum(axis=(1, 2)))

    def sweep(self, coefficients: np.ndarray, departures: np.ndarray, variance: np.ndarray) -> float:
        """Given the mean and variance of the spots' departures under the factors; how far those means moved."""
        probits, spot = self.cases.probits(coefficients), self.cases.spot
        variance = np.maximum(variance, 1e-12)
        others = 1 / np.maximum(1 / variance[spot] - self.factors.precision.sum(axis=(1, 2)), 1e-2)
        own_slope = self.factors.slopes(probits + departures[spot, None]).sum(axis=1)
        self.tangent = Tangent.at(probits + (departures[spot] - others * own_slope)[:, None], others)
        self.factors = self.factors.towards(self.tangent.factors())
        moved, self.departures = np.abs(departures - self.departures).max(), departures
        return float(moved)

    def settled(self, coefficients: np.ndarray, spread: Spread) -> Quadratic:
        """The likelihood, where the coefficients and the spread are known well enough already."""
        self.start(coefficients)
        for _ in range(MOST_SWEEPS):
            posterior = Posterior(self.likelihood(coefficients), self.knots, spread)
            if self.sweep(coefficients, posterior.mean()[:, -1], posterior.variance()) < SETTLED:
                break
        return self.likelihood(coefficients)
