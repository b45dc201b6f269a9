"""Published Weibull parameters as measurements of the site's climate, with an assumed error."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesinfra.records.errors import Note
from bayesinfra.wind.directional.options import DirectionalOptions
from bayesinfra.wind.directional.series import YEAR_DAYS
from bayesinfra.wind.directional.table import PUBLISHED

READINGS_A_DAY = 2
ASSUMED_YEARS = 10.0
MOST_FREQUENT = 0.995
"""A row for all directions often says 100%, whose logit is infinite."""


@dataclass(frozen=True)
class Published:
    rows: pd.DataFrame
    estimate: np.ndarray
    """Rows by three: log scale, log shape and the logit of the frequency."""
    covariance: np.ndarray

    @classmethod
    def of(cls, frame: pd.DataFrame, options: DirectionalOptions) -> Published | None:
        if "sector" not in frame or (frame["sector"] == "").all():
            return None
        rows = frame[frame["sector"] != ""].reindex(columns=[column.name for column in PUBLISHED])
        years, shape = rows["years"].fillna(ASSUMED_YEARS).to_numpy(), rows["weibull_shape"].to_numpy()
        share = np.minimum(rows["frequency"].to_numpy() / 100, MOST_FREQUENT)
        estimate = np.column_stack([np.log(rows["weibull_scale"]), np.log(shape), np.log(share / (1 - share))])

        # The Fisher information of one of a sector's readings: on its log scale and log shape, and on its logit.
        information, tilt = np.zeros((len(rows), 3, 3)), 1 - np.euler_gamma
        information[:, 0, 0], information[:, 1, 1], information[:, 2, 2] = shape**2, tilt**2 + np.pi**2 / 6, 1 - share
        information[:, 0, 1] = information[:, 1, 0] = -shape * tilt
        readings = READINGS_A_DAY * YEAR_DAYS * years * share
        own = np.linalg.inv(information * readings[:, None, None])
        source, error = pd.factorize(rows["source"])[0], options.year_spread / np.sqrt(years)
        covariance = np.einsum("pq,pij->piqj", np.eye(len(rows)), own)
        covariance[:, 0, :, 0] += np.outer(error, error) * (source[:, None] == source)
        return cls(rows, estimate, covariance.reshape(estimate.size, -1))

    @property
    def errors(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance)).reshape(-1, 3)

    def by_place(self, values: pd.Series, places: list[str]) -> np.ndarray:
        """The rows' mean for each place; NaN where there is none."""
        return np.array(values.groupby(self.rows["sector"]).mean().reindex(places), dtype=float)

    def assumption(self, options: DirectionalOptions) -> Note:
        length = "the years that it states"
        if self.rows["years"].isna().any():
            length = f"{ASSUMED_YEARS:g} years where no `years` column says otherwise"
        return Note(
            "assumed_uncertainty",
            "The table of Weibull parameters gives no errors, so its uncertainty is assumed, not observed: that of "
            f"{READINGS_A_DAY} independent readings a day over {length}, and of a wind whose strength varies by "
            f"{100 * options.year_spread:g}% from year to year.",
        )
