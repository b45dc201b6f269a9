"""Going forward a year at a time: how often is each family's 50-year design level passed?"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import bayesinfra as bi
from bayesinfra.records.files import bundled
from bayesinfra.wind.annual import annual_maxima
from bayesinfra.wind.maxima import annual_maximum
from bayesinfra.wind.places import places
from evidence import Finding

FAMILIES, PERIOD = ("gumbel", "gev", "two-population", "average"), 50
BUOYS = ("44005", "44014")
BUOY_COMPLETENESS = 0.8


def trials(maxima: pd.DataFrame, first: int, family: str) -> Iterator[tuple[bool, float]]:
    """For each value from the year `first` on: whether it passed the earlier years' design level, and its log score."""
    for year, later in maxima[maxima["year"] >= first].groupby("year"):
        fit = bi.fit("maxima", maxima[maxima["year"] < year], family=family, pooling="group", units={"value": "m/s"})
        for station, value in later[["station", "value"]].to_numpy():
            if station in places(fit)[1]:
                law = annual_maximum(fit, station)
                yield value > law.design_level(PERIOD), float(np.log(np.exp(law.log_pdf(value)).mean()))


def _buoy(folder: Path, name: str) -> pd.DataFrame:
    readings = bi.read("maxima", folder / f"ndbc_{name}")
    found = annual_maxima(readings["time"], readings["value"], completeness=BUOY_COMPLETENESS)
    return pd.DataFrame({"station": name, "year": found.years, "value": found.values})


def rows(folder: Path) -> Iterator[Finding]:
    buoys = pd.concat(_buoy(folder / "wind", name) for name in BUOYS)
    dutch = bi.read("maxima", folder / "wind" / "nl_gust_35stations.csv", units={"value": "0.1 m/s"})
    records = {
        "Chubu": (bi.read("maxima", bundled.folder("datasets") / "chubu-wind.csv"), 1944),
        "Two buoys": (buoys, 2000),
        "Dutch stations": (dutch, 2001),
    }
    for name, (maxima, first) in records.items():
        for family in FAMILIES:
            passed, scores = np.transpose(list(trials(maxima, first, family)))
            found = f"{passed.sum():.0f} of {len(passed)} passed; mean log score {scores.mean():.3f}"
            yield Finding(f"{name}, from {first}", family, found, f"{len(passed) / PERIOD:.1f} due")
