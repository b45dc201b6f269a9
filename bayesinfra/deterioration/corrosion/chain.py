"""The chain of Motoori and Enomoto's section 3.2 in NumPy, for many posterior draws at once.

Class k holds depths above k widths and up to k + 1; the first also holds sound poles, and the last all that are deeper.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.deterioration.corrosion.options import USUAL_DEPTH
from bayesinfra.deterioration.populations import by_group, group_index
from bayesinfra.store.fit import Fit

STEEPNESS = 10.0
"""Assumed: removal grows from a tenth of its full chance at 0.8 of its onset, to nine tenths at 1.25 of it."""


def transition_matrix(increments: ArrayLike) -> np.ndarray:
    """From class (row) to class (column) in one step: constant diagonals, and a last class that absorbs."""
    steps = np.asarray(increments, dtype=float)
    classes = steps.shape[-1]
    matrix = np.zeros((*steps.shape, classes))
    for start in range(classes):
        room = classes - 1 - start
        matrix[..., start, start:-1] = steps[..., :room]
        matrix[..., start, -1] = steps[..., room:].sum(axis=-1)
    return matrix


def year_weights(age_from: ArrayLike, age_to: ArrayLike) -> np.ndarray:
    """Bands by years (0, 1, 2, …): the share of each band's poles that have had that many steps.

    A band is an even mix of its years, so that 0 to 3 is one, two and three steps (section 3.4). Where both edges
    are the same the age is exact, and one that is not whole is a mix of the two whole ages around it.
    """
    start, end = (np.asarray(edge, dtype=float).reshape(-1, 1) for edge in (age_from, age_to))
    years = np.arange(math.ceil(end.max(initial=0)) + 1)
    overlap = np.minimum(end, years) - np.maximum(start, years - 1)
    weights = np.clip(np.where(end > start, overlap, 1 - np.abs(end - years)), 0, None)
    return weights / weights.sum(axis=1, keepdims=True)


def class_weights(lower: ArrayLike, upper: ArrayLike, classes: int) -> np.ndarray:
    """Ranges by classes: the share of each class that lies in each range. The edges are in class widths."""
    start, end = (np.asarray(edge, dtype=float).reshape(-1, 1) for edge in (lower, upper))
    floors = np.arange(classes)
    return np.clip(np.minimum(end, floors + 1) - np.maximum(start, floors), 0, None)


def removable(removal_depth: float | None, class_width: float, classes: int) -> np.ndarray:
    """The share of each class that may be removed; none if the classes cannot tell.

    Under a rule, it is the share deeper than `removal_depth` (mm). Without one, it is every pole that is not sound.
    """
    if not class_width <= (removal_depth or USUAL_DEPTH) <= class_width * (classes - 1):
        return np.zeros(classes)
    return class_weights((removal_depth or class_width) / class_width, classes, classes)[0]


def setting_in(onset: Any, depths: Any) -> Any:
    """The share of the full chance of removal at each depth (last axis): half at `onset`. Arrays or tensors."""
    return 1 / (1 + (onset[..., None] / depths) ** STEEPNESS)


def middles(class_width: float, classes: int) -> np.ndarray:
    return class_width * (np.arange(classes) + 0.5)


@dataclass(frozen=True)
class Decay:
    """How one group of poles decays, by posterior draw."""

    increments: np.ndarray
    """Draws by steps: the chance that a pole which does not resist advances 0, 1, 2, … classes in a year.
    The last step stands for that many or more."""
    class_width: float
    """In mm."""
    resistant: np.ndarray
    """By draw, the share of poles that never leave the first class; zeros unless that was fitted."""
    removal: np.ndarray
    """Draws by classes: the chance that a pole is taken out before another year passes; zeros unless fitted."""

    @property
    def classes(self) -> int:
        return int(self.increments.shape[1])

    def yearly(self, *, removing: bool = False) -> Iterator[np.ndarray]:
        """Draws by classes at ages 0, 1, 2, …: the share of all poles planted. Removed poles are in no class."""
        matrix = transition_matrix(self.increments)
        if removing:
            matrix *= 1 - self.removal[:, :, None]
        new = np.eye(self.classes)[0]
        state = np.outer(1 - self.resistant, new)
        while True:
            yield state + np.outer(self.resistant, new)
            state = (state[:, None, :] @ matrix)[:, 0]

    def _mixed(self, weights: np.ndarray, removing: bool) -> np.ndarray:
        years = np.stack(list(islice(self.yearly(removing=removing), weights.shape[1])), axis=1)
        return weights @ years

    def distribution(self, ages: ArrayLike) -> np.ndarray:
        """Draws by ages by classes: the share of poles in each class, if none is removed."""
        return self._mixed(year_weights(ages, ages), removing=False)

    def surveyed(self, weights: np.ndarray) -> np.ndarray:
        """Draws by bands by classes: what a survey finds among standing poles, for each row of `year_weights`."""
        standing = self._mixed(weights, removing=True)
        return standing / standing.sum(axis=2, keepdims=True)

    def exceedance(self, ages: ArrayLike, depths: ArrayLike) -> np.ndarray:
        """Draws by ages by depths (mm): the share of poles that are deeper, if none is removed.

        Depths are taken as spread evenly within a class. The first and last classes cannot be divided so, and a depth
        inside either counts as its inner edge.
        """
        return self.distribution(ages) @ self._deeper(depths)

    def _deeper(self, depths: ArrayLike) -> np.ndarray:
        lower = np.clip(np.asarray(depths, dtype=float) / self.class_width, 1, self.classes - 1)
        return class_weights(lower, self.classes, self.classes).T

    def forecast(self, weights: np.ndarray, depths: ArrayLike, years: float) -> np.ndarray:
        """As `exceedance`, for the poles that stand at each row of `year_weights` and are left for `years` more."""
        matrix, passing, later = transition_matrix(self.increments), self._deeper(depths), np.zeros(1)
        for weight in year_weights(years, years)[0]:
            later, passing = later + weight * passing, matrix @ passing
        states = np.stack(list(islice(self.yearly(removing=True), weights.shape[1])), axis=1)
        standing = weights @ states.sum(axis=2, keepdims=True)
        states[:, :, 0] -= self.resistant[:, None]
        return np.asarray(weights @ (states @ later) / standing)


def removes(fit: Fit) -> bool:
    """Whether the fit allows for removal. It cannot where `removal_depth` is beyond its classes."""
    options, frozen = fit.spec.options, fit.spec.frozen
    return bool(options.removal and removable(options.removal_depth, frozen["class_width"], frozen["classes"]).any())


def decay_of(fit: Fit, group: str | None = None, most: int | None = None) -> Decay:
    """One group of a `corrosion` fit, thinned to `most` draws. A fit of one group needs no name."""
    index, width = group_index(fit, group), float(fit.spec.frozen["class_width"])
    increments = by_group(fit, "increment_probability", most)[:, index]
    resistant, removal = (
        by_group(fit, name, most)[:, index] if name in fit.posterior else np.zeros(len(increments))
        for name in ("resistant_share", "removal_probability")
    )
    deep = removable(fit.spec.options.removal_depth, width, increments.shape[1])
    if "removal_onset" in fit.posterior:
        deep = deep * setting_in(by_group(fit, "removal_onset", most)[:, index], middles(width, len(deep)))
    return Decay(increments, width, resistant, removal[:, None] * deep)
