"""The whole posterior of `markov` beside the point estimate of R's msm, on the same simulated pairs.

Each side is one process that reads the same CSV. msm runs once a case, since it takes minutes.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import measure

RATES = np.array([0.12, 0.08, 0.06])
LOG_HAZARD_RATIO = 0.4
MEGABYTES = 2000
SHARE = float(os.environ.get("BENCH_SHARE", "1"))
"""The share of the pairs to use, for a trial run."""
MSM = """
suppressMessages(library(msm))
pairs <- read.csv(commandArgs(TRUE)[1], colClasses = "numeric")
allowed <- rbind(c(0, 0.1, 0, 0), c(0, 0, 0.1, 0), c(0, 0, 0, 0.1), c(0, 0, 0, 0))
fit <- msm(state ~ time, subject = asset, data = pairs, qmatrix = allowed, control = list(fnscale = nrow(pairs)){})
stopifnot(fit$opt$convergence == 0)
"""


@dataclass(frozen=True)
class Case:
    what: str
    pairs: int
    at_most: float | None
    whole_years: bool = True
    options: tuple[str, ...] = ()
    msm: str = ""
    """Further arguments that give msm the same model."""


CASES = (
    Case("whole years apart", 1_000_000, 0.15),
    Case(
        "a covariate",
        100_000,
        0.15,
        options=("covariates=x",),
        msm=", covariates = ~x, constraint = list(x = c(1, 1, 1))",
    ),
    Case("a covariate by move", 100_000, 1, options=("covariates=x", "effects=each"), msm=", covariates = ~x"),
    Case("any time apart", 100_000, None, whole_years=False),
)


def simulate(pairs: int, *, whole_years: bool, covariate: bool) -> pd.DataFrame:
    """Two inspections an asset, 1 to 10 years apart, in the long form that both programs read."""
    rng = np.random.default_rng(1)
    x = rng.normal(size=pairs).round(5) if covariate else np.zeros(pairs)
    years = rng.integers(1, 11, pairs) if whole_years else rng.uniform(1, 10, pairs).round(6)
    before = rng.integers(0, len(RATES), pairs)
    stays = rng.exponential(size=(pairs, len(RATES))) / RATES / np.exp(LOG_HAZARD_RATIO * x)[:, None]
    stays[np.arange(len(RATES)) < before[:, None]] = 0
    after = (stays.cumsum(axis=1) <= years[:, None]).sum(axis=1)
    columns = {
        "asset": np.repeat(np.arange(1, pairs + 1), 2),
        "time": np.column_stack([0 * years, years]).ravel(),
        "state": np.column_stack([before, after]).ravel() + 1,
    }
    return pd.DataFrame(columns | ({"x": np.repeat(x, 2)} if covariate else {}))


def dated(bridges: int = 1000, years: int = 25) -> pd.DataFrame:
    """Inspections about every two years, each on a day of its own."""
    rng = np.random.default_rng(1)
    gaps = np.column_stack([rng.uniform(0, 2, bridges), rng.normal(2, 0.15, (bridges, years // 2))])
    times, first = gaps.cumsum(axis=1), rng.integers(0, len(RATES), bridges)
    stays = rng.exponential(size=(bridges, len(RATES))) / RATES * (np.arange(len(RATES)) >= first[:, None])
    states = (stays.cumsum(axis=1)[:, None] <= times[..., None]).sum(axis=2) + 1
    days = pd.Timestamp("1998-01-01") + pd.to_timedelta((365.25 * times.ravel()).round(), "D")
    return pd.DataFrame({"asset": np.arange(bridges).repeat(times.shape[1]), "date": days, "state": states.ravel()})


def has_msm() -> bool:
    command = ["Rscript", "-e", "library(msm)"]
    return bool(shutil.which("Rscript")) and not subprocess.run(command, capture_output=True, check=False).returncode


def main() -> None:
    peer = has_msm()
    if not peer:
        print("| markov beside msm | skipped: install R's msm (Debian: r-cran-msm) | | | | |", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        table, script = Path(folder) / "pairs.csv", Path(folder) / "fit.R"
        dated().to_csv(table, index=False)
        seconds, kuji = measure.fit("markov", table, "--set", "states=1,2,3,4").seconds, measure.fit("kuji").seconds
        measure.ratio("markov, 1,000 bridges with dates over 25 years", seconds, "Kuji fit", kuji, at_most=6)
        for case in CASES:
            pairs = int(case.pairs * SHARE)
            what = f"markov, {pairs:,} pairs, {case.what}"
            simulate(pairs, whole_years=case.whole_years, covariate=bool(case.options)).to_csv(table, index=False)
            flags = [part for option in ("states=1,2,3,4", *case.options) for part in ("--set", option)]
            ours = measure.fit("markov", table, *flags)
            if peer:
                script.write_text(MSM.format(case.msm))
                theirs = measure.once(["Rscript", script, table])
                measure.ratio(what, ours.seconds, "msm, point estimate", theirs.seconds, case.at_most)
            else:
                print(f"| {what} | {ours.seconds:.3g} s | | | | |", flush=True)
            measure.memory(what, ours, MEGABYTES)


if __name__ == "__main__":
    main()
