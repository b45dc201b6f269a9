"""What keeps the curves those of the assets on record.

A map of intensity is smooth, so a field can stand in for much of it, and then only differences between neighbours tell
of the curves. Those are mostly the map's errors, and flatten them: by that alone, L'Aquila's weakest class would have
a first median of 0.76 g, where half of it was damaged at 0.18. So surveyed events get a `survey_trend`, a level and a
slope on log intensity, and with it the departures' own trend over the records must be one that chance would give.
That is the restricted regression of Hodges and Reich, with its variance put back as Hanks and others advise.
"""

from __future__ import annotations

import numpy as np

from bayesinfra.damage.fragility.rough import rough_fit
from bayesinfra.damage.fragility.sites import Sites
from bayesinfra.engine.graph import Priors

TERMS, PRIOR_SD = ["level", "slope"], np.array([2.0, 1.0])
MOST_ASSETS = 20
"""A site of more counts for no more, since they share its departure."""


def is_needed(priors: Priors) -> bool:
    """Not where the prior holds the curves, to within a factor of three."""
    if "median" not in priors:  # published curves
        return False
    low, high = priors["median"].quantile([0.16, 0.84])
    return bool(high > 9 * low)


def arms(sites: Sites, centre: float) -> np.ndarray:
    """Sites by TERMS."""
    return np.column_stack([np.ones(len(sites)), sites.log_intensity - centre])


def weights(sites: Sites, groups: int, centre: float) -> np.ndarray:
    """TERMS by spots: the least-squares line through their departures. A site counts as much as it tells of a curve."""
    worth = np.where(sites.shared, np.minimum(MOST_ASSETS / sites.total, 1), 1)
    rough = rough_fit(sites.at_worth(worth), groups, "probit")
    scores = rough.curves(rough.point[None]).scores(sites.group, sites.log_intensity)[:, 0]
    weight = worth * sites.total * (np.exp(-(scores**2) / 2).sum(axis=0) + 1e-9)
    design = arms(sites, centre)
    weighted = design.T * weight / weight.sum()
    by_site = np.linalg.solve(weighted @ design + np.diag([0, 1e-3]), weighted)  # even if all met one intensity
    return np.array([np.bincount(sites.spot, each) for each in by_site])
