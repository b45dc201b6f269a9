"""Do published hazard curves give the risk that a fine integral gives? The printed figures are coarse sums."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import bayesinfra as bi
from bayesinfra.decisions.risk.curvefile import read_curves
from bayesinfra.decisions.risk.inputs import HazardKeys
from evidence import Finding

WITHIN = 0.02
JSHIS_475_YEARS = {"tokyo": 65.2, "osaka": 52.2}
"""PGV, cm/s."""


def compared(test: str, measure: str, found: float, expected: float) -> Finding:
    return Finding(test, measure, f"{found:.4g}", f"{expected:.4g} ± 2%", abs(found / expected - 1) <= WITHIN)


def risk(curve: Path, name: str, **fragility: Any) -> float:
    study = {"study": "annual-risk", "life": 100, "hazard": {"curve": curve}, "fragility": fragility}
    return float(next(row["mean"] for row in bi.assess(study).rows if row["name"] == name))


def rows(folder: Path) -> Iterator[Finding]:
    rate = risk(folder / "risk" / "baker_hazard_curve.csv", "failure_rate", median="0.5 g", dispersion=0.4)
    yield compared("Baker's hazard curve", "Failures a year", rate, 5.945e-5)
    chance = risk(
        folder / "risk" / "openquake_hcurves_PGA.csv", "failure_probability", median=0.4685, dispersion=0.7033
    )
    yield compared("OpenQuake's classical damage case", "Chance in 100 years", chance, 0.0651)
    for curve in read_curves(HazardKeys(curve=folder / "risk" / "jshis_y2024_hazard_curves.csv"))[0]:
        level = float(np.exp(np.interp(np.log(475), -np.log(curve.rates + 1e-300), curve.logs)))
        yield compared(f"J-SHIS, {curve.site}", "475-year PGV, cm/s", level, JSHIS_475_YEARS[curve.site])
