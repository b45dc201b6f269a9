"""A repair programme for 5,000 and 50,000 simulated bridges over 50 years, beside the Kuji fit as a whole process."""

from __future__ import annotations

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayesinfra as bi
from benchmarks import measure

SIZES, YEARS, YEN_EACH = (5_000, 50_000), 50, 400_000


def assess(folder: Path, count: int) -> measure.Cost:
    """As a whole process, from a saved fit."""
    rng, listed = np.random.default_rng(1), folder / f"{count}.csv"
    bridges = {
        "bridge": np.char.add("S", np.arange(count).astype(str)),
        "grade": rng.choice(["I", "II", "III", "IV"], count, p=[0.35, 0.5, 0.14, 0.01]),
        "material": rng.choice(["concrete", "steel"], count),
        "area": rng.lognormal(4.5, 0.8, count).round(1),
        "importance": rng.uniform(1, 5, count).round(2),
    }
    pd.DataFrame(bridges).to_csv(listed, index=False)
    keys = {"deterioration.fit": folder / "fit.nc", "assets.file": listed, "horizon": YEARS}
    flags = [f"--set={key}={value}" for key, value in (keys | {"budget": f"{count * YEN_EACH}円"}).items()]
    return measure.once([*measure.BAYESINFRA, "assess", "bridge-programme", *flags, "--json"])


def main() -> None:
    warnings.simplefilter("ignore", bi.FitWarning)
    peer, kuji = "the Kuji fit, whole process", measure.fit("kuji").seconds
    with tempfile.TemporaryDirectory() as folder:
        bi.fit("simulated-bridges").save(Path(folder) / "fit.nc")
        town, nation = (assess(Path(folder), count) for count in SIZES)
    few, many = (f"A programme for {count:,} bridges over {YEARS} years" for count in SIZES)
    measure.ratio(few, town.seconds, peer, kuji, 3)
    measure.memory(few, town, 2000)
    measure.ratio(many, nation.seconds, peer, kuji, 30)
    measure.ratio(many, nation.seconds, f"{SIZES[0]:,} bridges", town.seconds, 10)
    measure.memory(many, nation, 2000)


if __name__ == "__main__":
    main()
