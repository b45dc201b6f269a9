"""A log likelihood that is quadratic in the coefficients and the spots' departures, so that those integrate out.

The coefficients enter as `point`: their distance from where the quadratic was taken, and a last element of 1.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesinfra.damage.fragility.field.places import Places

LEAST_PRECISION, LEAST_VARIANCE = 1e-7, 1e-4


@dataclass(frozen=True)
class Spread:
    """How places differ: the arguments of `law.Field`."""

    sd: Any
    reach: Any
    own_sd: Any

    @classmethod
    def of(cls, unknown: Mapping[str, Any]) -> Spread:
        sd = unknown["field_sd"] if "field_sd" in unknown else unknown["district_sd"]
        return cls(sd, unknown.get("field_range", 1.0), unknown.get("place_sd", 0.0))

    @property
    def variance(self) -> Any:
        return self.sd**2 + self.own_sd**2

    def covariance(self, distances: np.ndarray) -> np.ndarray:
        return np.asarray(self.sd**2 * np.exp(distances / -self.reach))


class Knots:
    """What the algebra needs of the places, worked out once."""

    def __init__(self, places: Places) -> None:
        from scipy.sparse import csr_array
        from scipy.spatial.distance import cdist

        self.of_spot, first = places.knots
        self.summing = csr_array((np.ones(len(places)), (self.of_spot, np.arange(len(places)))))
        self.position, event = places.position[first], places.event[first]
        blocks = [np.flatnonzero(event == each) for each in np.unique(event)] if places.size else []
        self.events = [(own, cdist(self.position[own], self.position[own])) for own in blocks]
        """The knots of each, and their distances. Districts are independent, and need none."""


@dataclass(frozen=True)
class Quadratic:
    """−point·form·point / 2 − Σ (departure × links·point + precision × departure² / 2), over the spots."""

    form: np.ndarray
    links: np.ndarray
    precision: np.ndarray


@dataclass(frozen=True)
class Tie:
    """The statement's tie on the trend, with the departures integrated out: `mean` @ point is normal about 0."""

    mean: np.ndarray
    variance: np.ndarray

    @property
    def form(self) -> np.ndarray:
        form = self.mean.T @ np.linalg.solve(self.variance, self.mean)
        form[-1, -1] += np.linalg.slogdet(self.variance)[1]
        return np.asarray(form)


@dataclass(frozen=True)
class Posterior:
    """Of the departures, given the coefficients and how places differ."""

    likelihood: Quadratic
    knots: Knots
    spread: Spread

    @cached_property
    def kept(self) -> np.ndarray:
        """The share of its knot's departure that each spot keeps; its own departure makes up for the rest."""
        return np.asarray(1 / (1 + self.likelihood.precision * self.spread.own_sd**2))

    @cached_property
    def root(self) -> np.ndarray:
        """Of the precision with which the records tell of each knot."""
        return np.sqrt(np.maximum(self.knots.summing @ (self.kept * self.likelihood.precision), LEAST_PRECISION))

    @cached_property
    def scaled_links(self) -> np.ndarray:
        return np.asarray(self.knots.summing @ (self.kept[:, None] * self.likelihood.links) / self.root[:, None])

    @cached_property
    def _covariances(self) -> list[np.ndarray]:
        return [self.spread.covariance(distances) for _, distances in self.knots.events]

    def covaried(self, values: np.ndarray) -> np.ndarray:
        """Knots by columns, times the field's covariance."""
        found = self.spread.sd**2 * values
        for (own, _), covariance in zip(self.knots.events, self._covariances, strict=True):
            found[own] = covariance @ values[own]
        return np.asarray(found)

    @cached_property
    def _factors(self) -> list[np.ndarray]:
        """For each event, Cholesky's of I + √W K √W. That form is stable where the records say nothing."""
        from scipy.linalg import cholesky

        def factor(own: np.ndarray, covariance: np.ndarray) -> np.ndarray:
            matrix = covariance * np.outer(self.root[own], self.root[own])
            matrix[np.diag_indices(len(own))] += 1
            return np.asarray(cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False))

        return [factor(own, each) for (own, _), each in zip(self.knots.events, self._covariances, strict=True)]

    def _blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        return ((own, factor) for (own, _), factor in zip(self.knots.events, self._factors, strict=True))

    @property
    def _diagonal(self) -> np.ndarray:
        """Of that matrix, which for districts is all of it."""
        return np.asarray(1 + (self.spread.sd * self.root) ** 2)

    def solved(self, values: np.ndarray) -> np.ndarray:
        """Knots by columns, divided by that matrix."""
        from scipy.linalg import cho_solve

        found = values / self._diagonal[:, None]
        for own, factor in self._blocks():
            found[own] = cho_solve((factor, True), values[own], check_finite=False)
        return found

    @cached_property
    def _explained(self) -> np.ndarray:
        return np.asarray(self.scaled_links - self.solved(self.scaled_links))

    def integrated(self) -> np.ndarray:
        """The `form` of the likelihood with every departure integrated out."""
        links, own_variance = self.likelihood.links, self.spread.own_sd**2 * self.kept
        form = self.likelihood.form - links.T @ (own_variance[:, None] * links) - self.scaled_links.T @ self._explained
        pivots = np.concatenate([np.diag(each) ** 2 for each in self._factors] or [self._diagonal])
        form[-1, -1] += np.log(pivots).sum() - np.log(self.kept).sum()
        return np.asarray(form)

    def tie(self, weights: np.ndarray, trend: np.ndarray) -> Tie:
        """`trend` gives `survey_trend` from a point."""
        own_variance, kept = self.spread.own_sd**2, self.kept * weights
        whole, left = self.knots.summing @ weights.T, self.knots.summing @ kept.T
        by_chance = whole.T @ self.covaried(whole) + own_variance * weights @ weights.T
        covaried = self.covaried(left)
        told = self.root[:, None] * covaried
        unsure = left.T @ covaried - told.T @ self.solved(told) + own_variance * kept @ weights.T
        mean = trend - left.T @ (self._explained / self.root[:, None]) - own_variance * kept @ self.likelihood.links
        return Tie(mean, by_chance + unsure + LEAST_VARIANCE * np.eye(len(weights)))

    def of_spots(self, of_knots: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Spots by columns: their mean departure, given their knots' and the coefficients."""
        pull = -(self.spread.own_sd**2) * self.likelihood.links @ points
        return np.asarray(self.kept[:, None] * (of_knots[self.knots.of_spot] + pull))

    def mean(self) -> np.ndarray:
        """Spots by the elements of a point, in which the mean departure is linear."""
        return self.of_spots(-self._explained / self.root[:, None], np.eye(len(self.likelihood.form)))

    def variance(self) -> np.ndarray:
        """Of each spot's departure."""
        from scipy.linalg.lapack import dtrtri

        inverse = 1 / self._diagonal
        for own, factor in self._blocks():
            inverse[own] = (dtrtri(factor, lower=1)[0] ** 2).sum(axis=0)
        of_knots = np.maximum(1 - inverse, 0) / self.root**2
        return np.asarray(self.kept**2 * of_knots[self.knots.of_spot] + self.spread.own_sd**2 * self.kept)
