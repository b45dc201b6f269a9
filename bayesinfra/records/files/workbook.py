"""Sheets of Excel and OpenDocument workbooks."""

from __future__ import annotations

import datetime as dt
import io
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, CellError, SheetTypeEnum, SheetVisibleEnum

from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import say
from bayesinfra.records.cells.headers import key
from bayesinfra.records.cells.meaning import BLANKS
from bayesinfra.records.cells.raw import Body, Cells, strings
from bayesinfra.records.files.arrangement import Arrangement, arrangements
from bayesinfra.records.files.extent import check_area, check_size
from bayesinfra.records.phrases import list_rows

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
ZIP = b"PK\x03\x04"
DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, ParseError)
"""What the libraries raise for a file that is damaged or locked."""


@dataclass
class Sheet:
    name: str
    title: str
    values: list[list[Any]]
    filled_down: list[int]
    """Rows (from 1) that were given the value of a cell merged into them from above."""
    hidden: list[int]

    def top(self, count: int | None) -> list[list[str]]:
        return [[cell_text(value) for value in row] for row in self.values[:count]]

    def body(self, start: int, headers: Sequence[str], only: Sequence[int] | None = None) -> Body:
        values = self.values[start:]
        rows = np.arange(start + 1, start + 1 + len(values))
        columns = []
        for index in range(len(headers)) if only is None else only:
            column = [row[index] for row in values]
            exact = np.array([type(value) in (int, float) for value in column], bool)
            columns.append(Cells(self.name, headers[index], strings(map(cell_text, column)), rows, exact))
        notes = []
        if merged := sorted(row for row in self.filled_down if row > start + 1):
            meaning = say("a merged cell counts in each row that it covers ({rows}).", rows=list_rows(merged))
            notes.append(note("assumed", meaning, place=Place(self.name)))
        if hidden := [row for row in self.hidden if row > start]:
            meaning = say(
                "rows that are hidden or filtered out are read like the rest ({rows}).", rows=list_rows(hidden)
            )
            advice = say("Delete them if they should not count.")
            notes.append(Finding("layout", meaning, advice=advice, place=Place(self.name)))
        return Body(columns, rows, notes=tuple(notes))


def cell_text(value: Any) -> str:
    """A typed cell in the spelling that the readers of text take without doubt."""
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, CellError):  # #REF! is no blank: a blank year of failure is a survivor
        return value.value
    if isinstance(value, dt.timedelta):  # how a workbook keeps 24:00
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(value).strip(BLANKS)


def is_workbook(data: bytes) -> bool:
    if not data.startswith(ZIP):
        return data.startswith(OLD_EXCEL)
    try:
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    except zipfile.BadZipFile:
        return True  # a damaged one, which opening it will say
    return any(name.startswith("xl/") or name == "content.xml" for name in names)


def sheets(name: str, data: bytes, wanted: str | None) -> list[Sheet]:
    """The sheet asked for, by name or by number from 1; otherwise every visible one with anything in it."""
    try:
        if data.startswith(ZIP):
            check_size(name, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        # A chart on a sheet of its own has no cells.
        grids = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        titles = [each.name for each in grids if each.visible == SheetVisibleEnum.Visible]
        if wanted is not None:
            chosen = _choose(name, book.sheet_names, str(wanted))
            titles = [each.name for each in grids if each.name == chosen]
        several = len(book.sheet_names) > 1
        arranged = arrangements(data) if data.startswith(ZIP) else {}
        found = []
        for title in titles:
            arrangement = arranged.get(title, Arrangement())
            # The library reports the merged cells of every format but OpenDocument.
            sheet = book.get_sheet_by_name(title, load_merged_cells=not _is_open_document(data))
            if not _is_open_document(data):
                arrangement.merges = sheet.merged_cell_ranges
            found.append(_sheet(f"{name} [{title}]" if several else name, sheet, arrangement))
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(
            "damaged",
            say("cannot be opened as a workbook ({cause}).", cause=str(error)),
            advice=say("It may be damaged, cut short or protected by a password: save it again as xlsx or CSV."),
            place=Place(name),
        ) from None
    return [sheet for sheet in found if sheet.values]


def _is_open_document(data: bytes) -> bool:
    return data.startswith(ZIP) and "content.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()


def _choose(name: str, titles: list[str], wanted: str) -> str:
    if wanted in titles:
        return wanted
    if alike := [title for title in titles if key(title) == key(wanted)]:
        return alike[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(titles):
        return titles[int(wanted) - 1]
    raise unknown(say("sheet"), wanted, titles, name)


def _sheet(name: str, sheet: Any, arranged: Arrangement) -> Sheet:
    if sheet.end:
        check_area(name, sheet.end[0] + 1, sheet.end[1] + 1, sheet.height * sheet.width)
    values = sheet.to_python(skip_empty_area=False, preserve_errors=True)
    filled_down = []
    for (top, left), (bottom, right) in arranged.merges:
        if top >= len(values) or left >= len(values[top]):
            continue
        value = values[top][left]
        # A heading belongs to every column under it; a number merged sideways is still one number.
        right = min(right, len(values[top]) - 1) if isinstance(value, str) else left
        for row in range(top, min(bottom + 1, len(values))):
            values[row][left : right + 1] = [value] * (right + 1 - left)
            filled_down += [row + 1] if row > top else []
    hidden = (row for rows in arranged.hidden for row in range(rows.start, min(rows.stop, len(values) + 1)))
    return Sheet(name, sheet.name, values, filled_down, [row for row in hidden if set(values[row - 1]) != {""}])
