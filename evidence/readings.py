"""How much of a storm's peak do hourly readings miss? This gives the prior `between_readings`."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import bayesinfra as bi
from bayesinfra.wind.readings import missed
from evidence import Finding
from evidence.winds import LEAST_HOURS, SITES

STORMS, THINNED = 10, (3, 6, 12)


def _series(source: object) -> pd.Series:
    return bi.read("maxima", source).set_index("time")["value"]


def against_daily_maxima(hourly: pd.Series, daily: pd.Series) -> float:
    """The log ratio of the strongest months, rank by rank, over the days that both records have."""
    by_day = hourly.groupby((hourly.index - pd.Timedelta("1min")).floor("D")).max()  # hour 24 ends its day
    months = pd.concat([by_day, daily], axis=1).dropna().resample("MS").max().dropna()
    read, true = np.sort(months.to_numpy(), axis=0)[-STORMS:].T
    return float(np.log(true / read).mean())


def lost_by_thinning(readings: pd.Series, hours: int) -> float:
    """The log of each year's highest hourly reading over its highest at every so many hours, on average."""
    hourly = readings.groupby(readings.index.floor("h")).first()
    hourly = hourly[hourly.groupby(hourly.index.year).transform("size") > LEAST_HOURS]
    maxima = hourly.groupby([hourly.index.year, hourly.index.hour % hours]).max().unstack()
    return float(np.log(maxima.rdiv(maxima.max(axis=1), axis=0)).mean(axis=None))


def rows(folder: Path) -> list[Finding]:
    wind, test = folder / "wind", "Peaks between hourly readings"
    centre = against_daily_maxima(_series(wind / "jma_hourly" / "tokyo.csv.gz"), _series(wind / "jma_daily_tokyo"))
    records = [_series(sorted(wind.glob(site))) for site in SITES]
    lost = pd.DataFrame({hours: [lost_by_thinning(each, hours) for each in records] for hours in THINNED})
    # From one hour to six is the same step as from ten minutes to an hour, so it shows how sites differ.
    count = len(records)
    spread = lost[6].std() * np.sqrt(1 + 1 / count) * stats.t.ppf(0.95, count - 1) / stats.norm.ppf(0.95)
    return [
        Finding(test, "The prior `between_readings`", f"LogNormal({centre:.2f}, {spread:.2f})"),
        Finding(test, "Lost from one hour to six, by site", f"{lost[6].min():.2f} to {lost[6].max():.2f}"),
        *(
            Finding(
                test, f"Lost from one hour to {hours}, over that to six", f"{share:.2f}", f"{missed(hours) - 1:.2f}"
            )
            for hours, share in (lost.mean() / lost[6].mean()).items()
        ),
    ]
