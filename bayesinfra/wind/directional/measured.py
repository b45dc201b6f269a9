"""Weibull parameters and frequencies as measurements of the site's climate, from a record or a published table."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import say
from bayesinfra.wind.directional.options import DirectionalOptions
from bayesinfra.wind.directional.series import YEAR_DAYS

RECORD = "(record)"
READINGS_A_DAY = 2
ASSUMED_YEARS = 10.0
MOST_FREQUENT = 0.995
"""A row for all directions often says 100%, whose odds are infinite."""


class Measured(NamedTuple):
    """A row for each place of each source."""

    place: np.ndarray
    source: np.ndarray
    estimate: np.ndarray
    """Rows by three: log scale, log shape and the log odds of the frequency."""
    covariance: np.ndarray
    """Rows by three by three."""
    shared: np.ndarray
    """The sd of a further error in the log scale, for the years that were not seen, which a source's rows share."""

    @classmethod
    def of_table(cls, rows: pd.DataFrame, options: DirectionalOptions) -> Measured:
        years, shape = rows["years"].fillna(ASSUMED_YEARS).to_numpy(), rows["weibull_shape"].to_numpy()
        share = np.minimum(rows["frequency"].to_numpy() / 100, MOST_FREQUENT)
        estimate = np.column_stack([np.log(rows["weibull_scale"]), np.log(shape), np.log(share / (1 - share))])
        # Fisher's information in one of a sector's readings.
        information, tilt = np.zeros((len(rows), 3, 3)), 1 - np.euler_gamma
        information[:, 0, 0], information[:, 1, 1], information[:, 2, 2] = shape**2, tilt**2 + np.pi**2 / 6, 1 - share
        information[:, 0, 1] = information[:, 1, 0] = -shape * tilt
        covariance = np.linalg.inv(information * (READINGS_A_DAY * YEAR_DAYS * years * share)[:, None, None])
        names = (
            rows["sector"].to_numpy(dtype=str),
            np.array([each if each and pd.notna(each) else "table" for each in rows["source"]]),
        )
        return cls(*names, estimate, covariance, options.year_spread / np.sqrt(years))

    @property
    def errors(self) -> np.ndarray:
        """Rows by three: the whole sd of each estimate."""
        return np.sqrt(np.einsum("rii->ri", self.covariance) + np.outer(self.shared**2, [1, 0, 0]))


def assumption(rows: pd.DataFrame, options: DirectionalOptions) -> Finding:
    length = say("the years that it states")
    if rows["years"].isna().any():
        length = say("{years:g} years where no `years` column says otherwise", years=ASSUMED_YEARS)
    told = say(
        "The table of Weibull parameters gives no errors, so its uncertainty is assumed, not observed: that of "
        "{readings} independent readings a day over {length}, and of a wind whose strength varies by {spread:g}% from "
        "year to year.",
        readings=READINGS_A_DAY,
        length=length,
        spread=100 * options.year_spread,
    )
    return Finding("assumed_uncertainty", told)
