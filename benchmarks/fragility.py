"""A whole fragility posterior beside statsmodels' ordered probit, each as a process that reads the same survey.
Then forecasts of many assets, beside the Kuji fit.

BENCH_SURVEY names the L'Aquila 2009 survey as a CSV file. Without it, a survey of the same size is simulated.
"""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import measure

BUILDINGS = 56_410
AS_THE_PEER = ("--set", "places=false")
PEER = """
import sys
import numpy as np
import pandas as pd
from statsmodels.miscmodels.ordinal_model import OrderedModel

for name, rows in pd.read_csv(sys.argv[1]).groupby("building_class"):
    model = OrderedModel(rows["damage_state"], np.log(rows[["sa03_g_nearest_grid"]]), distr="probit")
    print(name, model.fit(method="bfgs", disp=False).params)
"""


def simulated(path: Path) -> Path:
    """Six classes and six states, with intensities to four decimals."""
    rng = np.random.default_rng(1)
    group, intensity = rng.integers(6, size=BUILDINGS), rng.lognormal(-1.7, 0.7, BUILDINGS).round(4)
    medians = np.geomspace(0.15, 0.6, 6)[group, None] * [1, 1.8, 2.3, 3.4, 6.5]
    state = (intensity[:, None] > medians * rng.lognormal(0, 1.1, (BUILDINGS, 1))).sum(axis=1)
    columns = {"building_class": group, "damage_state": state, "sa03_g_nearest_grid": intensity}
    pd.DataFrame(columns).to_csv(path, index_label="id")
    return path


def forecasts(survey: str | Path, folder: Path) -> None:
    fit, kuji = folder / "fit.nc", measure.fit("kuji")
    measure.once([*measure.BAYESINFRA, "fit", "fragility", survey, *AS_THE_PEER, "-o", fit])
    known = pd.read_csv(survey, usecols=["building_class", "sa03_g_nearest_grid"])
    for count, times, megabytes in ((100_000, 2, 1000), (1_000_000, 20, 2000)):
        known.sample(count, replace=True, random_state=1).assign(cost=1).to_csv(folder / "rows.csv", index=False)
        ratios = "loss_ratio=0.02,0.1,0.3,0.7,1"
        ours = measure.once([*measure.BAYESINFRA, "forecast", fit, folder / "rows.csv", "--at", ratios])
        what = f"`forecast`, {count:,} assets in five states"
        measure.ratio(what, ours.seconds, "the Kuji fit", kuji.seconds, at_most=times)
        measure.memory(what, ours, at_most=megabytes)


def main() -> None:
    given = os.environ.get("BENCH_SURVEY")
    what = "Fragility, L'Aquila survey" if given else f"Fragility, {BUILDINGS:,} simulated buildings"
    with tempfile.TemporaryDirectory() as folder:
        survey = given or simulated(Path(folder) / "simulated.csv")
        ours, theirs = (
            measure.fit("fragility", survey, *AS_THE_PEER),
            measure.process(sys.executable, "-c", PEER, survey),
        )
        measure.ratio(what, ours.seconds, "statsmodels ordered probit", theirs.seconds, at_most=5)
        measure.memory(what, ours, at_most=2000)
        forecasts(survey, Path(folder))


if __name__ == "__main__":
    main()
