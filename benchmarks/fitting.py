"""Kuji through bayesinfra, beside a plain PyMC script with nutpie."""

from __future__ import annotations

import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd

import bayesinfra as bi
from benchmarks import measure, plain_pymc

SCRIPT = (sys.executable, plain_pymc.__file__)


def main() -> None:
    warnings.simplefilter("ignore", bi.FitWarning)
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder) / "kuji.nc"
        fit = (*measure.BAYESINFRA, "fit", "kuji", "-o", saved)
        script, ours = measure.process(*SCRIPT), measure.process(*fit)
        measure.ratio("`fit kuji`, whole process", ours.seconds, "plain PyMC script", script.seconds, 0.6)
        measure.memory("`fit kuji`", ours, 1000)
        first = [
            measure.once(command, PYTENSOR_FLAGS=f"base_compiledir={Path(folder) / name}").seconds
            for name, command in (("ours", fit), ("script", SCRIPT))
        ]
        measure.ratio("the same, first run on a machine", first[0], "the script's first run", first[1], 1.2)
        for command in (("summary", saved), ("predict", saved, "sliding_probability", "--at", "limit_friction=0.4")):
            seconds = measure.process(*measure.BAYESINFRA, *command).seconds
            measure.ratio(f"`{command[0]}`, whole process", seconds, "plain PyMC script", script.seconds, 0.4)

    plain_pymc.kuji()
    rebuild, kuji = measure.call(plain_pymc.kuji), bi.fit("kuji")
    storm = pd.DataFrame({"event": ["made up"], "caissons": [40], "slid": [11], "limit_friction": [0.5]})
    for what, seconds in (
        ("fit", measure.call(lambda: bi.fit("kuji"))),
        ("fit under another prior", measure.call(lambda: kuji.refit(priors={"friction_mean": "Beta(4, 3)"}))),
        ("update", measure.call(lambda: kuji.update(storm))),
    ):
        measure.ratio(f"a second {what} in one process", seconds, "plain PyMC, rebuilt in one process", rebuild, 0.1)


if __name__ == "__main__":
    main()
