"""Houses destroyed by twelve Philippine typhoons, each forecast from the other eleven."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import bayesinfra as bi
from bayesinfra.core.backtesting import interval_score
from evidence import Finding

COVARIATES = ("track_distance", "rainfall", "poverty", "strong_roofs", "strong_walls")
LEAST_HELD, TOWNS = 9, (0.85, 0.95)


def rows(folder: Path) -> list[Finding]:
    path = folder / "damage" / "philippines_typhoons.csv"
    wind, more = (bi.fit("fragility", path, covariates=names) for names in ((), COVARIATES))
    return [
        *_findings("Typhoon totals, wind only", wind, 100, towns=True),
        *_findings("With five covariates", more, 30),
        *_findings("With those, and ten towns surveyed", more, 12, surveyed=10),
    ]


def _findings(test: str, fit: bi.Fit, widest: float, *, surveyed: int = 0, towns: bool = False) -> Iterator[Finding]:
    found = fit.backtest(surveyed=surveyed)
    held, ratio = int(found["held"].sum()), float(np.median(found["upper"] / found["lower"]))
    yield Finding(test, "90% intervals that held", f"{held} of {len(found)}", f"≥ {LEAST_HELD}", held >= LEAST_HELD)
    yield Finding(test, "Median upper / lower", f"{ratio:.1f}", f"≤ {widest}", ratio <= widest)
    score = np.log(found[["lower", "upper", "observed"]]).apply(interval_score, axis=1, interval=0.9).mean()
    yield Finding(test, "Mean interval score of the logarithm", f"{score:.1f}")
    share = found.attrs["row_coverage"]
    target = (f"{TOWNS[0]:.0%} to {TOWNS[1]:.0%}", TOWNS[0] <= share <= TOWNS[1]) if towns else ("", None)
    yield Finding(test, "Towns whose interval held", f"{share:.1%}", *target)
    yield Finding(test, "Towns due to hold if the model were exact", f"{found.attrs['row_coverage_due']:.1%}")
