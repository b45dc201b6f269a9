"""Why `traffic` offers no forecast: each hour's number of vehicles, from a fit of the hour before."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

import bayesinfra as bi
from evidence import Finding

HOUR = 3600


def rows(folder: Path) -> list[Finding]:
    passages = pd.read_csv(folder / "traffic" / "wim_btls_sequence_1000.csv")
    passages = passages.assign(hour=passages["second_of_day"] // HOUR)
    whole_hours = int(passages["hour"].max())
    held, ratios = [], []
    for _, lane in passages.groupby("direction"):
        for hour in range(1, whole_hours):
            fit = bi.fit("traffic", lane.loc[lane["hour"] == hour - 1, ["date", "second_of_day"]], law="exponential")
            counts = fit.rng("next hour").poisson(HOUR / fit.draws("mean_headway"))
            lower, upper = np.quantile(counts, [0.05, 0.95], method="nearest")
            held.append(lower <= (lane["hour"] == hour).sum() <= upper)
            ratios.append(upper / lower)
    test = "Traffic, no forecast offered: vehicles in an hour, from the hour before (one night; origin unstated)"
    return [
        Finding(test, "90% intervals that held", f"{sum(held)} of {len(held)}"),
        Finding(test, "Median upper / lower", f"{np.median(ratios):.1f}"),
    ]
