"""What holds for any inventory of structures: a number that two of them share, and which edition a file is."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import say
from bayesinfra.records.cells.raw import TEXT, Cells
from bayesinfra.records.phrases import list_rows, short
from bayesinfra.records.table import left_out

STRAY_YEARS = 2
"""Bridges are inspected every two years, so a file's newest dates leave no longer gap than this between them."""
FEW = 0.01
YEAR_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)(?!\d)|^[A-Za-z]{2}(\d\d)\.")
"""As in 2017AllRecordsDelimitedAllStates.txt or AL17.txt."""


def one_asset_each(
    asset: Cells, time: Cells, built: Cells | None, grades: Sequence[Cells]
) -> tuple[Cells, np.ndarray, tuple[Finding, ...]]:
    """Names that each stand for one structure, the rows to keep, and what to say.

    An edition lists a structure once, so a number that comes twice is two structures. They are told apart by the year
    built, or else left out. Where most numbers come twice, the file is several editions joined.
    """
    names, numbers = asset.distinct()
    repeated = (np.bincount(numbers, minlength=len(names))[numbers] > 1) & ~asset.blank()
    if not repeated.any():
        return asset, ~repeated, ()
    columns = {"time": time, "built": built, **{f"grade {index}": cells for index, cells in enumerate(grades)}}
    codes = {name: cells.distinct()[1] if cells else 0 for name, cells in columns.items()}
    rows = pd.DataFrame({"asset": numbers} | codes)
    rows["version"] = rows.groupby(list(rows)).ngroup()
    one_record = ["asset", "built", "time"] if repeated.mean() > 0.5 else ["asset", "built"]
    unclear = repeated & (rows.groupby(one_record)["version"].transform("nunique") > 1).to_numpy()
    shared = repeated & (rows.groupby("asset")["built"].transform("nunique") > 1).to_numpy()
    reason = say("rows with one number and year built that disagree, so that they may be two structures")
    notes = left_out(asset.file, asset.rows[unclear], reason, warning=True)
    if built and (shared := shared & ~unclear).any():
        apart = pc.binary_join_element_wise(asset.text, built.text, pa.scalar(" built ", TEXT))
        asset = replace(asset, text=pc.if_else(pa.array(shared), apart, asset.text))
        meaning = say(
            "structures that share a number are told apart by the year built, as '{cell}' ({rows}).",
            cell=short(asset[int(shared.argmax())]),
            rows=list_rows(asset.rows[shared]),
        )
        notes += (asset.note("layout", meaning, warning=True),)
    return asset, ~unclear, notes


def strays(years: np.ndarray) -> np.ndarray:
    """The few dates, as decimal years, that lie so far after all the others that they must be mistyped."""
    known = np.sort(years[~np.isnan(years)])
    newest = known[-max(int(FEW * len(known)), 1) - 1 :]
    gaps = np.flatnonzero(np.diff(newest) > STRAY_YEARS)
    return years > (newest[gaps[0]] if len(gaps) and len(known) > 2 else np.inf)


def edition(years: np.ndarray, file: str) -> float:
    """When a file was made, as a decimal year: by its newest inspections, and any year in its name that suits them."""
    known = years[~np.isnan(years)]
    if not len(known):
        return np.nan
    newest = float(np.quantile(known, 1 - FEW, method="higher"))
    for whole, two_digits in YEAR_IN_NAME.findall(PurePath(file).name):
        named = int(whole) if whole else int(two_digits) + (1900 if int(two_digits) > 80 else 2000)
        if int(np.median(known)) <= named <= int(newest) + 1:
            return round(min(max(newest, named), named + 0.99), 2)
    return round(newest, 2)
