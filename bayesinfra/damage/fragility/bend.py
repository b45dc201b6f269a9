"""Curves between the lognormal and the normal, for records of many events.

Damage may rise slowly at low intensities, where other causes do some of it, and steeply at high ones. A lognormal curve
then follows the many mild sites: in 35 typhoons it gave 21% destroyed above 70 m/s, where 39% were. So the probit is
linear in a `load`, of which the share `bend` is the intensity itself and the rest its logarithm. In a few events a bend
cannot be told from their fields, and is left out.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from bayesinfra.damage.fragility.sites import NOTHING, Sites

FEWEST_EVENTS = 5


class Bend(NamedTuple):
    """Of arrays or of tensors."""

    share: Any
    reference: Any
    """The log intensity at which the load and its slope are those of the logarithm."""

    def load(self, xp: Any, log_intensity: Any) -> Any:
        bent = log_intensity + self.share * curvature(xp, log_intensity - self.reference)
        return xp.where(log_intensity > NOTHING, bent, NOTHING)

    def slope(self, xp: Any, log_intensity: Any) -> Any:
        return 1 + self.share * xp.expm1(log_intensity - self.reference)

    def log_intensity(self, load: np.ndarray) -> np.ndarray:
        """The reverse of `load`."""
        from scipy.special import wrightomega

        odds = self.share / (1 - self.share)
        most = (load - self.reference) / (1 - self.share) + odds
        return np.asarray(self.reference + most - wrightomega(np.log(odds) + most))

    def share_at(self, log_intensity: np.ndarray) -> np.ndarray:
        """That which gives curves of the same shape from this other reference."""
        return np.asarray(1 - (1 - self.share) / self.slope(np, log_intensity))


def curvature(xp: Any, above_reference: Any) -> Any:
    """What a whole bend adds to the log intensity."""
    return xp.expm1(above_reference) - above_reference


def reference_of(sites: Sites) -> float:
    """Where the records' damage was done: the mean log intensity, by each site's share of damaged assets."""
    return float(np.average(sites.log_intensity, weights=1e-9 + 1 - sites.counts[:, 0] / sites.total))
