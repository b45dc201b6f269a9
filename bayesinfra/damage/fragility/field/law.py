"""The distribution of the spots' departures: normal, and the more alike the nearer they are."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesinfra.damage.fragility.field.waves import Waves


def covariance(sd: Any, reach: Any, own_sd: Any, position: Any, sharing: Any) -> Any:
    distance = pt.sqrt(((position[:, None] - position) ** 2).sum(axis=-1))
    shared = pt.eq(sharing[:, None], sharing) * sd**2 * pt.exp(-distance / reach)
    return shared + (own_sd**2 + 1e-9) * pt.eye(sharing.shape[0])


def _logp(value: Any, *parameters: Any) -> Any:
    return pm.logp(pm.MvNormal.dist(pt.zeros_like(value), covariance(*parameters)), value)


def _random(sd: Any, reach: Any, own_sd: Any, position: Any, sharing: Any, rng: np.random.Generator, size: Any) -> Any:
    values = np.empty(len(sharing))
    for each in np.unique(sharing):
        values[sharing == each] = sd * Waves.drawn(rng, np.atleast_1d(reach)).at(position[sharing == each])[0]
    return values + own_sd * rng.standard_normal(len(values))


Field = partial(pm.CustomDist, logp=_logp, random=_random, signature="(),(),(),(n,d),(n)->(n)", class_name="Field")
"""(sd, reach, own_sd, position, sharing). Spots of one `sharing` have a covariance of sd² exp(−distance / reach),
and others none; each has a further variance of own_sd²."""
