"""The fitted distribution of the annual maximum, draw by draw, whatever the family."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self, cast

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.engine.interim import Model
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit
from bayesinfra.wind import extremes, readings

When = Mapping[str, ArrayLike]
"""A `year`, and the covariate's value under its own name; either may be one for each column."""


@dataclass(frozen=True)
class AnnualMaximum:
    """Each parameter is a column of draws, so a row of values gives a draws by values array."""

    location: np.ndarray
    scale: np.ndarray
    shape: np.ndarray | float = 0.0
    typhoon: tuple[np.ndarray, np.ndarray] | None = None
    """Location and scale of a second Gumbel; the annual maximum is the larger of the two."""

    def reduced(self, values: ArrayLike) -> np.ndarray:
        """−ln(−ln F)."""
        variate = extremes.reduced(values, self.location, self.scale, self.shape)
        return -np.logaddexp(-variate, -extremes.reduced(values, *self.typhoon)) if self.typhoon else variate

    def moved(self, shift: np.ndarray, stretch: np.ndarray) -> AnnualMaximum:
        """The same distribution, stretched about its location and then shifted."""
        location, typhoon = self.location + shift, self.typhoon
        typhoon = typhoon and (location + (typhoon[0] - self.location) * stretch, typhoon[1] * stretch)
        return AnnualMaximum(location, self.scale * stretch, self.shape, typhoon)

    def times(self, factor: np.ndarray) -> AnnualMaximum:
        return self.moved(self.location * (factor - 1), factor)

    def over_part(self, share: np.ndarray) -> AnnualMaximum:
        """Of the maximum over that share of a year."""
        location = extremes.from_reduced(np.log(share), self.location, self.scale, self.shape)
        typhoon = self.typhoon and (extremes.from_reduced(np.log(share), *self.typhoon), self.typhoon[1])
        return AnnualMaximum(location, self.scale * share**self.shape, self.shape, typhoon)

    def typhoon_odds(self, values: ArrayLike) -> np.ndarray:
        """The log odds that a maximum of each value was a typhoon's."""
        assert self.typhoon
        ordinary, typhoon = extremes.reduced(values, self.location, self.scale), extremes.reduced(values, *self.typhoon)
        return np.asarray(ordinary - typhoon + np.log(self.scale / self.typhoon[1]))

    def log_cdf(self, values: ArrayLike) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.asarray(-np.exp(-self.reduced(values)))

    def log_pdf(self, values: ArrayLike) -> np.ndarray:
        density = extremes.log_pdf(values, self.location, self.scale, self.shape)
        if not self.typhoon:
            return density
        return np.asarray(
            density + extremes.log_cdf(values, *self.typhoon) + np.logaddexp(0, self.typhoon_odds(values))
        )

    def exceedance(self, values: ArrayLike, years: float = 1.0) -> np.ndarray:
        """The chance of at least one annual maximum above each value in so many years."""
        return np.asarray(-np.expm1(years * self.log_cdf(values)))

    def from_reduced(self, variate: ArrayLike) -> np.ndarray:
        level = extremes.from_reduced(variate, self.location, self.scale, self.shape)
        if not self.typhoon:
            return level
        # The reduced variate is concave in the level, so Newton's method climbs to the root from below.
        level = np.maximum(level, extremes.from_reduced(variate, *self.typhoon))
        for _ in range(50):
            reached = self.reduced(level)
            ordinary = np.exp(reached - extremes.reduced(level, self.location, self.scale, self.shape))
            gap = np.asarray(variate) - reached
            level = level + gap / (ordinary / self.scale + (1 - ordinary) / self.typhoon[1])
            if np.abs(gap).max() < 1e-6:
                break
        return level

    def return_level(self, periods: ArrayLike) -> np.ndarray:
        return self.from_reduced(extremes.period_variate(periods))

    def design_level(self, period: float) -> float:
        return extremes.design_level(self.exceedance, self.return_level(period), period)


class Extremes(Model):
    """A model from which the annual maximum follows. The same predictions and studies take any of them."""

    tail_option = "family"
    """The option that gives another tail."""

    def suited(self, records: Records) -> Self:
        return type(self)(self.options, {**self.frozen, "measured": readings.kind_of(records)})

    @property
    def measured(self) -> readings.Kind:
        """Wind, until records say otherwise."""
        return cast(readings.Kind, self.frozen.get("measured", "wind"))

    def named(self, fit: Fit) -> list[dict[str, str]]:
        """What labels each place's results."""
        dim, names = self.places(fit)
        return [{dim: name} for name in names]

    @abstractmethod
    def places(self, fit: Fit) -> tuple[str, list[str]]:
        """Whether results are by "group" or by "station", and their names."""

    @abstractmethod
    def annual(self, fit: Fit, index: ArrayLike, most: int | None, when: When) -> AnnualMaximum:
        """With a column for each index into `places`."""

    def stations(self, fit: Fit) -> Mapping[str, int]:
        """Other names for the places."""
        return {}

    def present(self, fit: Fit) -> dict[str, float]:
        """The `When` of an answer for which none is given; empty if the distribution never changes."""
        return {}

    def doubts(self, fit: Fit, when: When, lowest: float) -> Iterable[Finding]:
        """About predictions at these times, down to the level `lowest`."""
        return ()


def model_of(fit: Fit) -> Extremes:
    return cast(Extremes, fit.spec)


def places(fit: Fit) -> tuple[str, list[str]]:
    """Whether a `maxima` or `peaks` fit gives its results by "group" or by "station", and their names."""
    return model_of(fit).places(fit)


def annual_maximum(
    fit: Fit, place: str | None = None, most: int | None = None, when: When | None = None
) -> AnnualMaximum:
    """The distribution at a group or station (a station stands for its group), in at most `most` draws."""
    return at_places(fit, [_locate(fit, place)], most, when)


def at_places(fit: Fit, index: ArrayLike, most: int | None = None, when: When | None = None) -> AnnualMaximum:
    return model_of(fit).annual(fit, index, most, when or {})


def log_cdf(fit: Fit, values: ArrayLike, place: str | None = None, most: int | None = None) -> np.ndarray:
    """ln P(annual maximum ≤ value), draws by values, with the values in `fit.units.get("value")`."""
    return annual_maximum(fit, place, most).log_cdf(np.atleast_1d(values))


def _locate(fit: Fit, place: str | None) -> int:
    dim, names = places(fit)
    if place is None:
        if len(names) > 1:
            raise InputError(f"The fit has several {dim}s; name one of: {', '.join(names)}.")
        return 0
    if place in names:
        return names.index(place)
    if place not in (known := model_of(fit).stations(fit)):
        raise unknown(dim, place, names)
    return known[place]
