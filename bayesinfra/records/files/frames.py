"""A DataFrame as a page, so that it is read by the same rules as a file."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesinfra.records.cells.meaning import BLANKS
from bayesinfra.records.cells.raw import TEXT, Body, Cells, strings, trimmed
from bayesinfra.records.files import limits
from bayesinfra.records.files.workbook import cell_text
from bayesinfra.records.table import FILE, ROW


class Frame:
    """Its column names are the header, and its rows count from 1."""

    def __init__(self, frame: pd.DataFrame, name: str = "DataFrame") -> None:
        self.name = name
        limits.check(self.name, len(frame), limits.MAX_ROWS, limits.ROWS)
        if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
            frame = frame.rename_axis("time")
        levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
        frame = frame.reset_index(levels) if levels else frame
        self.rows = np.arange(1, len(frame) + 1)
        self.columns = [
            Cells(self.name, _header(label), *self._cells(series))
            for label, series in frame.items()
            if label not in (FILE, ROW)
        ]

    def _cells(self, series: pd.Series) -> tuple[pa.Array, np.ndarray, np.ndarray | None]:
        known = series.notna().to_numpy()
        if pd.api.types.is_object_dtype(series) or series.dtype.kind in "mc" or series.dtype == "category":
            return self._objects(series, known)
        try:
            text = pc.cast(pa.array(series, from_pandas=True), TEXT)
        except pa.ArrowException:
            return self._objects(series, known)
        exact = np.ones(len(series), bool) if series.dtype.kind in "fiu" else None
        return trimmed(text.fill_null("")), self.rows, exact

    def _objects(self, series: pd.Series, known: np.ndarray) -> tuple[pa.Array, np.ndarray, np.ndarray]:
        text = [cell_text(value) if there else "" for value, there in zip(series, known, strict=True)]
        exact = np.array([isinstance(value, float) for value in series], bool) & known
        return strings(text), self.rows, exact

    def top(self, count: int | None) -> list[list[str]]:
        cells = zip(*(column.text[:count].to_pylist() for column in self.columns), strict=True)
        return [[column.header for column in self.columns], *map(list, cells)][:count]

    def body(self, start: int, headers: Sequence[str], only: Sequence[int] | None = None) -> Body:
        return Body(self.columns if only is None else [self.columns[index] for index in only], self.rows)

    def digest(self) -> str:
        digest = hashlib.sha256()
        for column in self.columns:
            whole = pa.LargeListArray.from_arrays([0, len(column)], column.text)
            digest.update(f"{column.header}\x1e".encode())
            digest.update(pc.binary_join(whole, strings(["\x1f"])[0])[0].as_buffer())
        return digest.hexdigest()


def _header(label: object) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(str(part) for part in parts if not str(part).startswith("Unnamed: ")).strip(BLANKS)
