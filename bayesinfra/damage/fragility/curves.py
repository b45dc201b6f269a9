"""Fragility curves in NumPy: the chance of reaching a damage state, against intensity."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.damage.fragility import law
from bayesinfra.damage.fragility.law import STANDARD, Link
from bayesinfra.damage.fragility.sites import Sites
from bayesinfra.engine import maths


def score_at(probability: float, link: Link) -> float:
    from scipy.special import logit, ndtri

    stretch, shift = STANDARD[link]
    value = {"probit": ndtri(probability), "logit": logit(probability), "cloglog": np.log(-np.log1p(-probability))}
    return float((value[link] - shift) / stretch)


@dataclass(frozen=True)
class Curves:
    """Draws of every group's curves. State k is reached with chance F(ln(intensity / median_k) / dispersion).

    What they give is states by draws by points. `group` is one index, or one for each point.
    """

    log_median: np.ndarray
    """Draws by groups by damaged states, rising along the last axis."""
    dispersion: np.ndarray
    """Draws by groups."""
    link: Link

    @classmethod
    def stepped(cls, log_first: np.ndarray, dispersion: np.ndarray, gaps: np.ndarray, link: Link) -> Curves:
        """From the first state's median, and the gaps from each state to the next in dispersions."""
        steps = np.concatenate([np.zeros((*gaps.shape[:-1], 1)), gaps], axis=-1).cumsum(axis=-1)
        return cls(log_first[..., None] + dispersion[..., None] * steps, dispersion, link)

    def scores(self, group: ArrayLike, log_intensity: ArrayLike) -> np.ndarray:
        index = np.atleast_1d(group)
        medians = np.moveaxis(self.log_median, -1, 0) / self.dispersion
        return np.asarray(log_intensity / self.dispersion.take(index, axis=-1) - medians.take(index, axis=-1))

    def exceedance(self, group: ArrayLike, log_intensity: ArrayLike) -> np.ndarray:
        """The chance of each damaged state or worse."""
        return np.asarray(law.chances(maths.arrays(), self.scores(group, log_intensity), self.link))

    def state_probability(self, group: ArrayLike, log_intensity: ArrayLike) -> np.ndarray:
        """The chance of exactly each state, the undamaged one first."""
        scores = self.scores(group, log_intensity)
        return np.asarray(np.exp(law.log_chances(maths.arrays(), scores, self.link, len(scores))))

    def log_chances(self, sites: Sites) -> np.ndarray:
        scores = self.scores(sites.group, sites.log_intensity)
        marks = sites.marks.T[1:, None] if sites.top > 1 and sites.counted.any() else None
        return np.asarray(law.log_chances(maths.arrays(), scores, self.link, sites.top, marks))
