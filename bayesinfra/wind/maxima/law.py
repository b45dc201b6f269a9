"""From a `maxima` fit's draws to the distribution of the annual maximum at a place and time."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesinfra.records.columns import numbers
from bayesinfra.store.fit import Fit
from bayesinfra.wind.maxima import change, storms
from bayesinfra.wind.maxima.distribution import AnnualMaximum, When
from bayesinfra.wind.readings import BETWEEN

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


def as_watched(fit: Fit, rows: pd.DataFrame, index: np.ndarray, *, own: bool = False) -> AnnualMaximum:
    """A column for each row: of the highest reading in the share of its year that was watched.

    The fit's `own` rows lie on their own line, a pivot away from the climate's.
    """
    law = annual(fit, index, when=when_of(fit, rows))
    if BETWEEN in fit.posterior:
        law = law.times(fit.draws(BETWEEN)[:, index] ** -numbers(rows, "missed", 0))
    if own and "pivot" in fit.posterior:
        pivot = (fit.draws("pivot") * fit.data.arrays["pivot_sd"])[:, fit.data.detail.pool_of[index]]
        law = law.moved(-law.scale * pivot, np.exp(pivot / storms.VARIATE))
    share = numbers(rows, "share_watched", 1)
    return law.over_part(share) if (share < 1).any() else law


def steadied(fit: Fit) -> np.ndarray:
    """Each maximum as it would have been at present, under the median trend, step and allowance for missed peaks."""
    sample = fit.data.detail
    values = np.asarray(sample.values)
    if BETWEEN in fit.posterior:
        values = values * np.median(fit.draws(BETWEEN), axis=0)[sample.place] ** sample.rows["missed"].to_numpy()
    if not fit.spec.options.shifts:
        return values
    then, now = (annual(fit, sample.place, 400, when) for when in (when_of(fit, sample.rows), {}))
    return np.asarray(np.median(now.location + (values - then.location) * now.scale / then.scale, axis=0))
