"""Does the typhoon factor bring two years of wind nearer to a station's long record? Each station is left out."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import bayesinfra as bi
from bayesinfra.wind.typhoon_table import training_table
from evidence import Finding
from evidence.winds import LEAST_HOURS

POSITIONS = {
    "kanazawa": (36.588, 136.633),
    "nagoya": (35.167, 136.965),
    "sapporo": (43.060, 141.328),
    "sendai": (38.262, 140.897),
    "tokyo": (35.692, 139.750),
}


def errors(readings: pd.DataFrame, own: pd.DataFrame, factor: str | None) -> Iterator[pd.DataFrame]:
    """For each successive pair of well-covered years: each sector's 100-year wind beside the whole record's."""
    year = readings["time"].dt.year
    years = year.value_counts().loc[lambda hours: hours > LEAST_HOURS].index.sort_values()
    options = {"typhoon_factor": factor, "typhoons": own["typhoons"].tolist()} if factor else {}
    for pair in zip(years[::2], years[1::2], strict=False):
        fit = bi.fit("directional", readings[year.isin(pair)], options=options)
        yield own[["sector", "v100"]].merge(fit.predict("return_level", period=100))


def rows(folder: Path) -> Iterator[Finding]:
    files = {name: folder / "wind" / "jma_hourly" / f"{name}.csv.gz" for name in POSITIONS}
    track = folder / "wind" / "jma_best_track_1951_2020.txt.gz"
    tables = {name: training_table(files[name], track, *at, name=name).frame for name, at in POSITIONS.items()}
    tried: dict[str, list[pd.DataFrame]] = {"No factor": [], "Published": [], "Updated with the other four": []}
    with TemporaryDirectory() as scratch:
        for name, own in tables.items():
            others, saved = pd.concat(each for other, each in tables.items() if other != name), f"{scratch}/{name}.nc"
            bi.fit("typhoon-factor", others).save(saved)
            readings = bi.read("directional", files[name])
            for parts, factor in zip(tried.values(), (None, "published", saved), strict=True):
                parts.extend(errors(readings, own, factor))
    for name, parts in tried.items():
        found = pd.concat(parts)
        error, held = found["median"] - found["v100"], found["v100"].between(found["lower"], found["upper"])
        told = f"mean error {error.mean():+.1f}, root mean square {np.sqrt(np.mean(error**2)):.1f} m/s"
        width = f"held {held.sum()} of {len(held)}; upper / lower {(found['upper'] / found['lower']).median():.2f}"
        yield Finding("A sector's 100-year wind from two years", name, f"{told}; {width}")
    every = pd.concat(tables.values())
    for name, table in {"with V100's error": every, "without": every.drop(columns="v100_error")}.items():
        summary = bi.fit("typhoon-factor", table, coefficients="weak").summary()
        typhoons, scatter = summary.loc["coefficient[typhoons]"], summary.loc["residual_sd", "median"]
        told = f"typhoons {typhoons['mean']:.2f} ± {typhoons['sd']:.2f}; scatter {scatter:.1f} m/s"
        yield Finding("All five stations under the weak prior", name, told)
