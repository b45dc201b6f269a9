"""Ten years of simulated hourly wind: against the Kuji fit as a whole process, and against pyextremes' MCMC."""

from __future__ import annotations

import tempfile
import time
import warnings
from pathlib import Path

import pandas as pd

import bayesinfra as bi
from benchmarks import measure
from benchmarks.directional import simulated
from benchmarks.portfolio import pyextremes_rate

HOURS = 87_660


def main() -> None:
    hours: pd.DataFrame = simulated()[["time", "speed"]][:HOURS]
    with tempfile.TemporaryDirectory() as folder:
        hours.to_csv(path := Path(folder) / "simulated.csv", index=False)
        cost = measure.fit("peaks", path)
    measure.ratio(
        "`peaks`, ten simulated years by the hour", cost.seconds, "the Kuji fit", measure.fit("kuji").seconds, 2
    )

    warnings.simplefilter("ignore", bi.FitWarning)
    fit = bi.fit("peaks", hours)
    start = time.perf_counter()
    effective = fit.refit(seed=2).diagnostics.min_ess or 0
    ours, storms = (time.perf_counter() - start) / effective, fit.prepared
    theirs = 1 / pyextremes_rate(storms.rows["value"].to_numpy(), "genpareto", floc=storms.threshold)
    measure.ratio("1,000 effective draws of those storms", 1000 * ours, "pyextremes' MCMC", 1000 * theirs)


if __name__ == "__main__":
    main()
