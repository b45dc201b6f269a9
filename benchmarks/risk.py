"""The yearly risk of a long simulated list, beyond its fits, beside the Kuji fit. Both are whole processes."""

from __future__ import annotations

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayesinfra as bi
from benchmarks import measure

FITS = {"hazard": "simulated-peaks", "fragility": "simulated-storms"}


def simulated_list(count: int) -> pd.DataFrame:
    """Every asset has a value and a factor of its own."""
    rng = np.random.default_rng(1)
    columns = {"asset": np.arange(count), "district": rng.integers(300, size=count)}
    values = {"value (JPY)": rng.lognormal(13, 1, count).round(), "factor": rng.uniform(0.5, 0.8, count).round(4)}
    return pd.DataFrame(columns | values)


def main() -> None:
    warnings.simplefilter("ignore", bi.FitWarning)
    kuji = measure.fit("kuji").seconds
    with tempfile.TemporaryDirectory() as name:
        folder, command = Path(name), [*measure.BAYESINFRA, "assess", "pole-storm-risk"]
        for table, model in FITS.items():
            bi.fit(model).save(folder / f"{model}.nc")
            command.append(f"--set={table}.fit={folder / model}.nc")

        def cost(count: int) -> measure.Cost:
            simulated_list(count).to_csv(folder / "assets.csv", index=False)
            return measure.process(*command, f"--set=assets.file={folder / 'assets.csv'}")

        usual, tenfold = cost(100_000), cost(1_000_000)
    measure.ratio("Annual risk, 100,000 assets", usual.seconds, "the Kuji fit, whole process", kuji, 2)
    measure.memory("Annual risk, 100,000 assets", usual, 2000)
    measure.ratio("Annual risk, 1,000,000 assets", tenfold.seconds, "100,000 assets", usual.seconds, 10)


if __name__ == "__main__":
    main()
