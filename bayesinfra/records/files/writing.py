"""The one CSV writer: what it writes is safe to open in a spreadsheet, and reads back equal."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesinfra.records.cells.meaning import FORMULA


def to_csv(frame: pd.DataFrame) -> str:
    """The table without its `_` columns: whole numbers without `.0`, ISO times, and no live formulas."""
    kept = [(str(name), series) for name, series in frame.items() if not str(name).startswith("_")]
    table = pd.DataFrame({index: spell(series) for index, (_, series) in enumerate(kept)})
    return table.to_csv(index=False, header=[_cell(name) for name, _ in kept], lineterminator="\n")


def for_file(text: str) -> bytes:
    """CSV as it is saved. Without a byte-order mark, Excel garbles whatever is not ASCII."""
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def spell(series: pd.Series, *, guard: bool = True) -> np.ndarray:
    """Each value as text, "" where missing. `guard` puts an apostrophe before what looks like a formula."""
    codes, distinct = pd.factorize(series)
    if isinstance(distinct, pd.DatetimeIndex) and distinct.tz is None:
        times = distinct.to_numpy()
        unit = next((u for u in ("D", "s", "ms", "us") if (times.astype(f"M8[{u}]") == times).all()), "ns")
        spelt = [text.replace("T", " ") for text in np.datetime_as_string(times.astype(f"M8[{unit}]")).tolist()]
    else:
        spelt = [_cell(value, guard) for value in distinct.tolist()]
    return np.array([*spelt, ""], dtype=object)[codes]


def _cell(value: object, guard: bool = True) -> str:
    if isinstance(value, float):
        return repr(float(value) + 0.0).removesuffix(".0")
    if guard and isinstance(value, str) and FORMULA.match(value.lstrip()):
        return f"'{value.lstrip()}"
    return str(value)
