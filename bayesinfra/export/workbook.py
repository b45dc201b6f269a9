"""Sheets of titled tables as an xlsx file. Numbers stay numbers, and text never becomes a formula or a link."""

from __future__ import annotations

import io
import math
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.engine.results import Table
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import say

Sheets = Mapping[str, Sequence[Table]]
MOST_ROWS = 1_000_000
"""Excel holds few more on a sheet, so a longer table goes on in the next."""
WIDEST = 110
UNEDITED = b"<cp:lastModifiedBy>bayesinfra<"
STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 12},
    "header": {"bold": True, "bottom": 1, "text_wrap": True, "valign": "bottom"},
    "note": {"italic": True, "font_color": "#5a5f66"},
    "text": {"text_wrap": True, "valign": "top"},
    "number": {"valign": "top"},
    "time": {"num_format": "yyyy-mm-dd hh:mm:ss", "valign": "top"},
}


def to_bytes(sheets: Sheets) -> bytes:
    """Its sheets are built in temporary files, so a full disk can stop even this."""
    from xlsxwriter.exceptions import FileCreateError

    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            return _built(sheets, scratch)
    except (OSError, FileCreateError) as error:
        told = say("The workbook could not be built in the temporary folder ({cause}).", cause=error)
        raise InputError("not_written", told) from None


def _built(sheets: Sheets, scratch: str) -> bytes:
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    book = Workbook(buffer, {"constant_memory": True, "tmpdir": scratch})
    book.set_properties({"author": "bayesinfra"})
    styles = {name: book.add_format(style) for name, style in STYLES.items()}
    for name, tables in sheets.items():
        for number, page in enumerate(_pages(tables), 1):
            _fill(book.add_worksheet(name if number == 1 else f"{name} {number}"), page, styles)
    book.close()
    return buffer.getvalue()


def _pages(tables: Iterable[Table]) -> Iterator[list[Table]]:
    page: list[Table] = []
    for table in tables:
        for start in range(0, len(table.frame), MOST_ROWS):
            piece = Table(table.title, table.frame.iloc[start : start + MOST_ROWS], table.note)
            if sum(len(each.frame) for each in (*page, piece)) > MOST_ROWS:
                yield page
                page = []
            page.append(piece)
    if page:
        yield page


def _fill(sheet: Any, tables: list[Table], styles: Mapping[str, Any]) -> None:
    """A table with no title starts at its header, so that a sheet of one can be filtered, or read back."""
    for column, width in _widths(tables).items():
        sheet.set_column(column, column, width)
    if not tables[0].title:
        sheet.freeze_panes(1, 0)
    row = 0
    for table in tables:
        for style, text in (("title", table.title), ("note", table.note)):
            if text:
                sheet.write_string(row, 0, text, styles[style])
                row += 1
        for column, name in enumerate(table.frame.columns):
            sheet.write_string(row, column, str(name), styles["header"])
        for line, values in enumerate(table.frame.itertuples(index=False, name=None), row + 1):
            for column, value in enumerate(values):
                _cell(sheet, line, column, value, styles)
        row += len(table.frame) + 2


def _cell(sheet: Any, row: int, column: int, value: Any, styles: Mapping[str, Any]) -> None:
    if pd.isna(value) or value == "":
        return
    if isinstance(value, bool | np.bool_):
        sheet.write_boolean(row, column, bool(value), styles["number"])
    elif isinstance(value, Real) and math.isfinite(value):
        sheet.write_number(row, column, value, styles["number"])
    elif isinstance(value, datetime) and value.year >= 1900:
        sheet.write_datetime(row, column, value, styles["time"])
    else:
        sheet.write_string(row, column, str(value), styles["text"])


def _widths(tables: Iterable[Table]) -> dict[int, int]:
    widths: dict[int, int] = {}
    for table in tables:
        for column, (name, values) in enumerate(table.frame.head(200).items()):
            texts = [len(str(value)) + 2 for value in values if isinstance(value, str | datetime)]
            widths[column] = min(max(12, min(len(str(name)) + 2, 24), widths.get(column, 0), *texts), WIDEST)
    return widths
