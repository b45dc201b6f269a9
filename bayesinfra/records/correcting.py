"""A copy of a table's file with a cell corrected, or a row or column emptied. Every row keeps its number."""

from __future__ import annotations

import csv
import io
import os
import re
from dataclasses import dataclass
from typing import Any

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import say
from bayesinfra.records.files import delimited, workbook
from bayesinfra.records.glance import likeliest_pages
from bayesinfra.records.reader import choose_delimiter
from bayesinfra.records.schema import Reading, Schema

NO_CELL = say("That cell cannot be corrected here.")


@dataclass(frozen=True)
class Correction:
    """Rows and columns count from 1. Without one of them, it is of every cell in the other."""

    row: int | None = None
    column: int | None = None
    text: str = ""

    def applied(self, rows: list[list[Any]]) -> list[list[Any]]:
        for number, most in ((self.row, len(rows)), (self.column, max(map(len, rows)))):
            if number is not None and not 0 < number <= most:
                raise InputError("no_cell", NO_CELL)
        return [self._in(row) if self.row in (None, number) else row for number, row in enumerate(rows, 1)]

    def _in(self, row: list[Any]) -> list[Any]:
        if self.column is None:
            return [""] * len(row)
        whole = row if self.row is None else [*row, *[""] * (self.column - len(row))]
        return [self.text if number == self.column else cell for number, cell in enumerate(whole, 1)]


def corrected(
    path: str | os.PathLike[str], schema: Schema, reading: Reading, correction: Correction
) -> tuple[str, bytes]:
    """The copy's suffix and bytes: text at the same delimiter, or a workbook of the one sheet."""
    pages, sheets = likeliest_pages(path, schema, reading)
    if not pages:
        raise InputError("no_cell", NO_CELL)
    if sheets:
        return ".xlsx", _as_workbook(pages[0], correction.applied(pages[0].values))
    page: Any = choose_delimiter(pages, schema, reading)[0]
    text = _as_text(correction.applied(page.top(None)), page.delimiter)
    try:
        return ".csv", text.encode(reading.encoding or "utf-8-sig")
    except UnicodeEncodeError:
        raise InputError("no_cell", NO_CELL) from None


def _as_text(rows: list[list[str]], delimiter: str) -> str:
    kept: list[list[str]] = []
    for row in rows:
        # A row with line breaks in it was listed after an empty row for each.
        del kept[len(kept) - sum(cell.count("\n") for cell in row) :]
        kept.append(row if any(row) else [])
    text = io.StringIO()
    parted = "\t" if delimiter in (delimited.SPACES, delimited.ONE_COLUMN) else delimiter
    csv.writer(text, delimiter=parted, lineterminator="\n").writerows(kept)
    return text.getvalue()


def _as_workbook(sheet: workbook.Sheet, rows: list[list[Any]]) -> bytes:
    import xlsxwriter

    content = io.BytesIO()

    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        copy = book.add_worksheet(re.sub(r"[\[\]:*?/\\']", "_", sheet.title[:31]))  # as Excel allows
        for index, row in enumerate(rows):
            for column, value in enumerate(row):
                if type(value) in (int, float):
                    copy.write_number(index, column, value)
                elif text := workbook.cell_text(value):
                    copy.write_string(index, column, text)
        for number in sheet.hidden:
            copy.set_row(number - 1, None, None, {"hidden": True})
    return content.getvalue()
