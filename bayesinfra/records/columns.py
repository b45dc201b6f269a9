"""Columns of records that some or all of the files may lack, as arrays."""

from __future__ import annotations

import numpy as np
import pandas as pd


def numbers(rows: pd.DataFrame, name: str, absent: float = np.nan) -> np.ndarray:
    """The column, with `absent` for each blank, or for every row if there is no such column."""
    if name not in rows:
        return np.full(len(rows), absent)
    values = rows[name].to_numpy(dtype=float)
    return np.where(np.isnan(values), absent, values)


def text(rows: pd.DataFrame, name: str) -> np.ndarray:
    """The column, or blanks."""
    return rows[name].to_numpy(dtype=object) if name in rows else np.full(len(rows), "", dtype=object)
