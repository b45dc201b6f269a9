"""From a `maxima` fit's draws to the distribution of the annual maximum at a place and time."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesinfra.core.columns import numbers
from bayesinfra.core.fit import Fit
from bayesinfra.wind.maxima import change, storms
from bayesinfra.wind.maxima.distribution import AnnualMaximum, When

NO_TYPHOONS = 700
"""So many of their scales below the ordinary storms, typhoons never count."""


def annual(fit: Fit, index: ArrayLike, most: int | None = None, when: When | None = None) -> AnnualMaximum:
    def column(name: str) -> np.ndarray:
        return fit.draws(name, most)[:, np.asarray(index)]

    location, scale = column("location"), column("scale")
    shape = column("shape") if "shape" in fit.posterior else 0.0
    typhoon = (column("typhoon_location"), column("typhoon_scale")) if "typhoon_scale" in fit.posterior else None
    if typhoon and "family" in fit.posterior:
        shape = shape * (column("family") == 1)
        typhoon = np.where(column("family") == 2, typhoon[0], location - NO_TYPHOONS * typhoon[1]), typhoon[1]
    law = AnnualMaximum(location, scale, shape, typhoon)
    if not (at := change.at(fit, when or {})):
        return law
    shift = np.sum([column(name) * multiplier for name, multiplier in at.items()], axis=0)
    return law.moved(shift, np.exp(column("scale_trend") * at["trend"]) if fit.spec.options.scale_trend else np.ones(1))


def when_of(fit: Fit, rows: pd.DataFrame) -> When:
    return {"year": numbers(rows, "year"), fit.spec.options.covariate or "": numbers(rows, "covariate")}


def of_records(fit: Fit, rows: pd.DataFrame, index: np.ndarray) -> AnnualMaximum:
    """A column for each of the fit's own rows. They lie on their own line, a pivot away from the climate's."""
    law = annual(fit, index, when=when_of(fit, rows))
    if "pivot" not in fit.posterior:
        return law
    pivot = (fit.draws("pivot") * fit.data.arrays["pivot_sd"])[:, fit.data.detail.pool_of[index]]
    return law.moved(-law.scale * pivot, np.exp(pivot / storms.VARIATE))


def steadied(fit: Fit) -> np.ndarray:
    """Each maximum as it would have been at present, under the median trend and step."""
    sample = fit.data.detail
    if not fit.spec.options.shifts:
        return np.asarray(sample.values)
    then, now = (annual(fit, sample.place, 400, when) for when in (when_of(fit, sample.rows), {}))
    return np.asarray(np.median(now.location + (sample.values - then.location) * now.scale / then.scale, axis=0))
