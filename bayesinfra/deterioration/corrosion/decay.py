"""A fit's draws as the chain of one group of poles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.deterioration.corrosion import chain
from bayesinfra.deterioration.corrosion.prepare import CorrosionFit
from bayesinfra.deterioration.populations import by_group, group_index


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

    def _standing(self, years: np.ndarray, removal: np.ndarray) -> np.ndarray:
        matrix = chain.transition_matrix(self.increments)
        return np.asarray(
            chain.standing(matrix, self.resistant, removal, years, ages=years.shape[1], classes=self.classes)
        )

    def distribution(self, ages: ArrayLike) -> np.ndarray:
        """Draws by ages by classes: the share of poles in each class, if none is removed."""
        return self._standing(chain.year_weights(ages, ages), 0 * self.removal)

    def surveyed(self, years: np.ndarray) -> np.ndarray:
        """Draws by bands by classes: what a survey finds among standing poles, for each row of `year_weights`."""
        return self._standing(years, self.removal)

    def exceedance(self, ages: ArrayLike, depths: ArrayLike) -> np.ndarray:
        """Draws by ages by depths (mm): the share of poles that are deeper, if none is removed."""
        lower = chain.deeper(depths, self.class_width, self.classes)
        return np.asarray(self.distribution(ages) @ chain.class_weights(lower, self.classes, self.classes).T)


def removable(fit: CorrosionFit) -> np.ndarray:
    return chain.removable(fit.options.removal_depth, fit.spec.frozen["class_width"], fit.spec.frozen["classes"])


def removes(fit: CorrosionFit) -> bool:
    """Whether the fit allows for removal. It cannot where the depth of removal is beyond its classes."""
    return bool(fit.options.removal and removable(fit).any())


def decay_of(fit: CorrosionFit, group: str | None = None, most: int | None = None) -> Decay:
    """One group of a `corrosion` fit, thinned to `most` draws. A fit of one group needs no name."""
    index, width = group_index(fit, group), float(fit.spec.frozen["class_width"])
    increments = by_group(fit, "increment_probability", most)[:, index]
    resistant, removal = (
        by_group(fit, name, most)[:, index] if name in fit.posterior else np.zeros(len(increments))
        for name in ("resistant_share", "removal_probability")
    )
    deep = removable(fit)
    if "removal_onset" in fit.posterior:
        deep = deep * chain.setting_in(by_group(fit, "removal_onset", most)[:, index], chain.middles(width, len(deep)))
    return Decay(increments, width, resistant, removal[:, None] * deep)
