"""Reading clean records, beside `pandas.read_csv` with the same date parsing; and refusing an oversized file."""

from __future__ import annotations

import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from bayesinfra.findings.errors import InputError
from bayesinfra.job import plan
from bayesinfra.records.files import limits
from bayesinfra.records.reader import read_records
from bayesinfra.records.schema import Column, Reading, Schema
from bayesinfra.store.intake import read_files, take_in
from benchmarks.measure import call, ratio

SIZES = tuple(int(size) for size in os.environ.get("BENCH_ROWS", "100000,1000000").split(","))
SCHEMA = Schema(
    (
        Column("station", "text", "name of the station"),
        Column("time", "time", "time of the reading"),
        Column("speed", "number", "mean wind speed", unit="m/s", minimum=0, plausible=(0.5, 15)),
        Column("direction", "direction", "where the wind comes from", missing="keep"),
    ),
    forms=(("time", "speed", "direction"),),
)


def simulated_winds(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "station": np.array(["North Pier", "South Pier", "Airport", "Ridge"])[np.arange(rows) * 4 // rows],
            "time": pd.date_range("1990-01-01", periods=rows, freq="10min"),
            "speed": (5 * rng.weibull(2, rows)).round(1),
            "direction": rng.integers(1, 37, rows) * 10,
        }
    )


def refuse(path: Path) -> None:
    try:
        read_records(path, SCHEMA)
    except InputError:
        return
    raise RuntimeError("a file past the limit was read")


def overlap() -> None:
    """Two unlabelled sheets that share no rows, so that every test of an overlap is made."""
    spec, rng, seconds = plan("fragility").spec, np.random.default_rng(1), []
    for rows in SIZES:
        sheets = [
            pd.DataFrame({"pga (g)": rng.random(rows).round(4), "failed": rng.integers(0, 2, rows)}) for _ in "ab"
        ]
        seconds.append(call(partial(take_in, spec, read_files(spec, sheets, Reading()))))
    ratio(f"overlap of {SIZES[-1]:,} rows", seconds[-1], f"that of {SIZES[0]:,}", seconds[0])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "winds.csv"
        for rows in SIZES:
            simulated_winds(rows).to_csv(path, index=False)
            ours, theirs = partial(read_records, path, SCHEMA), partial(pd.read_csv, path, parse_dates=["time"])
            pd.testing.assert_frame_equal(ours().frame.iloc[:, :4], theirs(), check_dtype=False)
            seconds = call(theirs)
            ratio(f"read {rows:,} rows", call(ours), "pandas.read_csv", seconds, at_most=3)
        overlap()
        path.write_bytes(b"time,speed,direction\n" + b"1,1,1\n" * (limits.MAX_ROWS + 1))
        refusal = call(partial(refuse, path))
        ratio(f"refuse {limits.MAX_ROWS + 1:,} rows", refusal, f"pandas.read_csv of {SIZES[-1]:,}", seconds)


if __name__ == "__main__":
    main()
