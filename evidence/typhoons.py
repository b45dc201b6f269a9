"""Houses destroyed by twelve Philippine typhoons, each forecast from the other eleven."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import bayesinfra as bi
from bayesinfra.findings import words
from bayesinfra.store.backtesting import interval_score
from evidence import Finding

COVARIATES = ("track_distance", "rainfall", "poverty", "strong_roofs", "strong_walls")
LEAST_HELD, TOWNS = 9, (0.85, 0.95)
SEEDS = (1, 2, 3)
"""Each picks other towns to be surveyed. One choice alone moves the count of intervals that hold by one or two."""


def rows(folder: Path) -> Iterator[Finding]:
    path = folder / "damage" / "philippines_typhoons.csv"
    yield from _findings("Typhoon totals, wind only", [bi.fit("fragility", path).backtest()], 100, towns=True)
    fits = [bi.fit("fragility", path, covariates=COVARIATES, seed=seed) for seed in SEEDS]
    yield from _findings("With five covariates", [fits[0].backtest()], 30)
    yield from _findings("With those, and ten towns surveyed", [fit.backtest(surveyed=10) for fit in fits], 12)


def _findings(test: str, trials: list[pd.DataFrame], widest: float, *, towns: bool = False) -> Iterator[Finding]:
    found, held = pd.concat(trials), [int(each["held"].sum()) for each in trials]
    told, ratio = f"{words.listing(held)} of {len(trials[0])}", float(np.median(found["upper"] / found["lower"]))
    yield Finding(test, "90% intervals that held", told, f"≥ {LEAST_HELD}", bool(np.mean(held) >= LEAST_HELD))
    yield Finding(test, "Median upper / lower", f"{ratio:.1f}", f"≤ {widest}", ratio <= widest)
    score = np.log(found[["lower", "upper", "observed"]]).apply(interval_score, axis=1, interval=0.9).mean()
    yield Finding(test, "Mean interval score of the logarithm", f"{score:.1f}")
    if towns:
        share, due = (trials[0].attrs[key] for key in ("row_coverage", "row_coverage_due"))
        target = f"{TOWNS[0]:.0%} to {TOWNS[1]:.0%}"
        yield Finding(test, "Towns whose interval held", f"{share:.1%}", target, TOWNS[0] <= share <= TOWNS[1])
        yield Finding(test, "Towns due to hold if the model were exact", f"{due:.1%}")
