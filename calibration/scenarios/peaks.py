"""Storms over a threshold: as a list, and hidden in a daily series that has a gap."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from calibration.scenario import Scenario, Truth

PRIORS = {"rate": "LogNormal(1.2, 0.3)", "scale": "LogNormal(1, 0.5)", "shape": "Normal(0, 0.25)"}
THRESHOLD, YEARS = 15, 12


def _storms(rng: np.random.Generator, years: float) -> tuple[np.ndarray, list[Truth]]:
    rate, scale = rng.lognormal(1.2, 0.3), rng.lognormal(1, 0.5)
    shape = stats.truncnorm(-4, 4, 0, 0.25).rvs(random_state=rng)
    law = stats.genpareto(shape, THRESHOLD, scale)
    level = Truth("return_level", law.isf(-np.log(0.98) / rate), inputs={"period": 50})
    truths = [Truth("rate", rate), Truth("scale", scale), Truth("shape", shape), level]
    return law.rvs(rng.poisson(rate * years), rng), truths


def listed(rng: np.random.Generator) -> tuple[pd.DataFrame, Sequence[Truth]]:
    peaks, truths = _storms(rng, YEARS)
    return pd.DataFrame({"year": rng.integers(2001, 2001 + YEARS, len(peaks)), "value": peaks}), truths


def series(rng: np.random.Generator) -> tuple[pd.DataFrame, Sequence[Truth]]:
    """A storm lasts three days. A tenth of the record is lost, from the middle of one year to that of another."""
    days = pd.date_range("2001", f"{2001 + YEARS}", inclusive="left").delete(slice(1000, 1440))
    peaks, truths = _storms(rng, len(days) / 365.25)
    values, when = rng.uniform(0, THRESHOLD, len(days)), 5 * rng.choice(len(days) // 5, len(peaks), replace=False)
    for day, share in enumerate((0.6, 1, 0.3)):
        values[when + day] = THRESHOLD + share * (peaks - THRESHOLD)
    return pd.DataFrame({"time": days, "value": values}), truths


SCENARIOS = (
    Scenario("peaks", "series-with-a-gap", series, PRIORS, {"threshold": THRESHOLD}),
    Scenario("peaks", "list", listed, PRIORS, {"threshold": THRESHOLD, "years": f"2001-{2000 + YEARS}"}),
)
