"""Fragility curves in NumPy: the chance of reaching a damage state, against intensity."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.damage.fragility import law
from bayesinfra.damage.fragility.bend import Bend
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
    bend: np.ndarray | None = None
    """Draws by groups: the share of a `Bend` whose reference is the first median."""

    @classmethod
    def stepped(cls, log_first: np.ndarray, dispersion: np.ndarray, gaps: np.ndarray, link: Link) -> Curves:
        """From the first state's median, and the gaps from each state to the next in dispersions."""
        steps = np.concatenate([np.zeros((*gaps.shape[:-1], 1)), gaps], axis=-1).cumsum(axis=-1)
        return cls(log_first[..., None] + dispersion[..., None] * steps, dispersion, link)

    def take(self, which: Any) -> Curves:
        """`which` indexes draws, or draws and groups."""
        bend = None if self.bend is None else self.bend[which]
        return Curves(self.log_median[which], self.dispersion[which], self.link, bend)

    def stronger(self, gain: Any) -> Curves:
        """`gain` is in log capacity: one number, or draws by groups."""
        return replace(self, log_median=self.log_median + np.atleast_2d(gain)[..., None])

    def bent(self, bend: Bend, gain: Any) -> Curves:
        """The same medians and dispersions under a fit's bend; and then stronger, by a `gain` in its load."""
        medians = np.moveaxis(self.log_median, -1, 0)
        moved = bend.log_intensity(bend.load(np, medians) + gain)
        dispersion = self.dispersion * bend.slope(np, medians[0]) / bend.slope(np, moved[0])
        return Curves(np.moveaxis(moved, 0, -1), dispersion, self.link, bend.share_at(moved[0]))

    def log_capacity(self, group: int, probability: float) -> np.ndarray:
        """States by draws: the log intensity at which that share of the assets reaches the state."""
        medians, shift = self.log_median[:, group].T, self.dispersion[:, group] * score_at(probability, self.link)
        if self.bend is None:
            return np.asarray(medians + shift)
        bend = Bend(self.bend[:, group], medians[0])
        return bend.log_intensity(bend.load(np, medians) + shift)

    def scores(self, group: ArrayLike, log_intensity: ArrayLike) -> np.ndarray:
        index = np.atleast_1d(group)
        if self.bend is not None:
            medians = np.moveaxis(self.log_median[:, index], -1, 0)
            bend = Bend(self.bend[:, index], medians[0])
            return np.asarray((bend.load(np, log_intensity) - bend.load(np, medians)) / self.dispersion[:, index])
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
