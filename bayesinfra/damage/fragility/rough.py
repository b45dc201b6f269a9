"""A rough fit of each group's curves, which tells how finely to collapse a survey and how to step through it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayesinfra.damage.fragility.curves import Curves
from bayesinfra.damage.fragility.law import Link
from bayesinfra.damage.fragility.sites import Sites, cells, reaching

ANCHORS = ((0.0, 4.0), (-0.9, 0.7), (-0.3, 0.9))
"""Centre and spread that hold the offset, log dispersion and log gaps where the records do not."""


@dataclass(frozen=True)
class Rough:
    """Each group's likeliest curves, as the columns of `point`: offset, log dispersion, and each log gap.

    The offset is the distance from `centre`, in dispersions, of the median of the pivot: the state that splits
    the group most evenly. With the centre where the records say most, it is nearly independent of the rest,
    which the first median is not.
    """

    centre: np.ndarray
    below_pivot: np.ndarray
    """Groups by gaps: 1 for those between the first state and the pivot."""
    point: np.ndarray
    covariance: np.ndarray
    link: Link

    def curves(self, points: np.ndarray) -> Curves:
        dispersion, gaps = np.exp(points[..., 1]), np.exp(points[..., 2:])
        offset = points[..., 0] - (self.below_pivot * gaps).sum(axis=-1)
        return Curves.stepped(self.centre + dispersion * offset, dispersion, gaps, self.link)

    def log_likelihood(self, points: np.ndarray, sites: Sites) -> np.ndarray:
        """Points by sites, of independent assets."""
        return np.asarray(np.einsum("kdn,nk->dn", self.curves(points).log_chances(sites), sites.counts))

    def slopes(self, sites: Sites) -> tuple[np.ndarray, np.ndarray]:
        """Each site's gradient and information, for the columns of its group's point."""
        size = self.point.shape[1]
        values = self.curves(self.point + 1e-5 * np.eye(size + 1, size, k=-1)[:, None]).log_chances(sites)
        slopes = np.clip((values[:, 1:] - values[:, :1]) / 1e-5, -1e4, 1e4)
        weighted = slopes * sites.counts.T[:, None]
        return weighted.sum(axis=0).T, np.einsum("kin,kjn->nij", weighted, slopes)

    @property
    def sd(self) -> np.ndarray:
        return np.asarray(np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2)))

    def evidence(self) -> tuple[np.ndarray, np.ndarray]:
        """(pull, precision) of the records alone, for each element of `point`."""
        anchor, held = _anchors(self.point.shape[1])
        return self.point / self.sd**2 - anchor * held, np.maximum(1 / self.sd**2 - held, 0)


def _anchors(size: int) -> tuple[np.ndarray, np.ndarray]:
    centre, spread = np.array([ANCHORS[min(index, 2)] for index in range(size)]).T
    return centre, 1 / spread**2


def rough_fit(sites: Sites, groups: int, link: Link) -> Rough:
    """Damped scoring steps for all groups at once, blind to events and covariates."""
    top = sites.top
    if len(sites) > 200:
        sites = sites.gathered(*cells(sites.group, sites.counted, np.floor(sites.log_intensity / 0.05)))
    anchor, held = _anchors(top + 1)
    member = 1.0 * (sites.group == np.arange(groups)[:, None])
    centre = member @ (sites.total * sites.log_intensity) / np.maximum(member @ sites.total, 1e-9)
    reached, stayed = member @ reaching(sites.counts), member @ sites.stayed
    # Where no state splits a group, the pivot is the highest that all of it reached, or the lowest that none did.
    fallback = 1e-3 * np.arange(1, top + 1) * (reached > 0) + 1e-4 * (stayed > 0)
    below_pivot = 1.0 * (np.arange(top - 1) < np.argmax(np.minimum(reached, stayed) + fallback, axis=1)[:, None])
    rough = Rough(centre, below_pivot, np.tile(anchor, (groups, 1)), np.empty(0), link)
    lengths = np.array([1.0, 0.4, 0.1, 0.02, 0.0])[:, None, None]
    for _ in range(30):
        gradient, information = rough.slopes(sites)
        covariance = np.linalg.inv(np.tensordot(member, information, 1) + np.diag(held))
        step = np.einsum("gij,gj->gi", covariance, member @ gradient - held * (rough.point - anchor))
        tried = rough.point + lengths * step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        fit = rough.log_likelihood(tried, sites) @ member.T - (tried - anchor) ** 2 @ held / 2
        point = tried[fit.argmax(axis=0), np.arange(groups)]
        telling = member * (information[:, 0, 0] + 1e-9 * sites.total)
        centre = telling @ sites.log_intensity / np.maximum(telling.sum(axis=1), 1e-300)
        point[:, 0] -= (centre - rough.centre) / np.exp(point[:, 1])
        settled = np.abs(point - rough.point).max() < 0.005
        rough = Rough(centre, below_pivot, point, covariance, link)
        if settled:
            break
    return rough
