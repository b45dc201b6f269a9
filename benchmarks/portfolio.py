"""`batch` on simulated stations, beside a loop of plain PyMC fits and pyextremes' MCMC."""

from __future__ import annotations

import json
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from bayesinfra.engine.compat import convergence
from benchmarks import measure, plain_pymc

YEARS = 40
GUMBEL = "--set", "family=gumbel"
LOOPED = 5
"""The plain loop is timed on this many stations and scaled up: each of its fits costs the same."""


def stations(count: int) -> pd.DataFrame:
    rng = np.random.default_rng(count)
    values = rng.gumbel(rng.uniform(15, 25, count), rng.uniform(1.5, 3.5, count), (YEARS, count)).round(1)
    table = pd.DataFrame(values, columns=[f"s{i}" for i in range(count)]).assign(year=range(1980, 1980 + YEARS))
    return table.melt("year", var_name="station")


def run_batch(count: int, *flags: str) -> tuple[measure.Cost, float]:
    """The cost, and the sum of the fits' least effective sample sizes."""
    with tempfile.TemporaryDirectory() as folder:
        records, out = Path(folder) / "stations.csv", Path(folder) / "out"
        stations(count).to_csv(records, index=False)
        cost = measure.once([*measure.BAYESINFRA, "batch", "maxima", records, "--by", "station", "-o", out, *flags])
        lines = (out / "journal.jsonl").read_text().split("\n")[1:]
        return cost, sum(json.loads(line)["entry"]["diagnostics"]["min_ess"] for line in lines)


def pyextremes_rate(values: np.ndarray, law: str = "gumbel_r", **fixed: float) -> float:
    """Effective draws a second of its default MCMC, with its walkers as chains and the first fifth dropped."""
    from pyextremes import get_model

    extremes = pd.Series(values, pd.date_range("1980", periods=len(values), freq="YS"))
    start = time.perf_counter()
    trace = get_model("Emcee", extremes, law, fixed or None).trace
    seconds = time.perf_counter() - start
    _, bulk, tail = convergence(trace[:, trace.shape[1] // 5 :])
    return float(np.min([bulk, tail])) / seconds


def beside_peers() -> None:
    """They fit a Gumbel."""
    series = [rows["value"].to_numpy() for _, rows in stations(LOOPED + 1).groupby("station")]
    plain_pymc.gumbel(series[0])
    start = time.perf_counter()
    for values in series[1:]:
        plain_pymc.gumbel(values)
    loop = (time.perf_counter() - start) / LOOPED * 200

    run_batch(2, *GUMBEL)
    cost, effective = run_batch(200, *GUMBEL)
    measure.ratio("`batch`, 200 stations, Gumbel", cost.seconds, f"plain PyMC loop, scaled from {LOOPED}", loop, 0.1)
    ours, theirs = 1000 * cost.seconds / effective, 1000 / pyextremes_rate(series[0])
    measure.ratio("1,000 effective draws in that batch", ours, "pyextremes' MCMC", theirs)


def main() -> None:
    beside_peers()
    run_batch(2)
    (small, _), (large, _) = run_batch(200), run_batch(2000)
    measure.ratio("`batch`, 2,000 stations", large.seconds, "200 stations", small.seconds, 11)
    measure.memory("`batch`, 2,000 stations (limit: 200 stations' and a fifth)", large, 1.2 * small.megabytes)


if __name__ == "__main__":
    main()
