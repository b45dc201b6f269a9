"""A file's cells as they are written, with the role that each column would take: for choosing roles by eye."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from bayesinfra.findings.errors import InputError
from bayesinfra.records import agencies
from bayesinfra.records.cells.raw import HEAD_ROWS, Page
from bayesinfra.records.files import delimited, workbook
from bayesinfra.records.files.sources import load, unpack
from bayesinfra.records.files.text import to_utf8
from bayesinfra.records.layout.header_rows import find_heading
from bayesinfra.records.reader import choose_delimiter, read_by_layout
from bayesinfra.records.schema import Heading, Reading, Schema

FIRST_ROWS, FURTHEST_ROW = 8, 200_000


@dataclass(frozen=True)
class Glance:
    """All empty for a file in which no plain table shows itself, as for a layout of the model's own."""

    sheets: list[str] = field(default_factory=list)
    headers: list[str] = field(default_factory=list)
    roles: dict[int, str] = field(default_factory=dict)
    """By column, from 0. Where a role has a column for each station, year or state, it is 'role:label'."""
    rows: dict[int, list[str]] = field(default_factory=dict)
    """By the number that an editor shows."""
    complete: bool = True
    """Whether those roles make a table that the model takes."""
    agency: tuple[list[str], dict[str, str]] | None = None
    """In place of headers and rows: an agency's fields, and the one that each role takes unasked."""


def glance(path: str | os.PathLike[str], schema: Schema, reading: Reading, also: Iterable[int] = ()) -> Glance:
    """The first rows below the header, and those numbered in `also`. The reader says what is wrong."""
    sheets: list[str] = []
    try:
        pages, sheets = likeliest_pages(path, schema, reading)
        if agency := agencies.offered(pages, schema, reading):
            return Glance(sheets, agency=agency)
        if not pages or read_by_layout(pages, schema, reading) is not None:
            return Glance(sheets)
        page = pages[0] if sheets else choose_delimiter(pages, schema, reading)[0]
    except InputError:
        return Glance(sheets)
    if (heading := _heading(page, schema, reading)) is None:
        return Glance(sheets)
    first, found = heading.last + 2, heading.match
    numbers = sorted({*range(first, first + FIRST_ROWS), *(each for each in also if first <= each <= FURTHEST_ROW)})
    top, headers = page.top(numbers[-1]), [each.text for each in heading.headers]
    roles = {index: role for role, parts in found.places.items() for index in parts.values()}
    if found.stack:
        roles = {index: f"{found.stack.value}:{text}" for index, text in enumerate(headers) if text} | roles
    rows = {n: [*top[n - 1], *[""] * len(headers)][: len(headers)] for n in numbers if n <= len(top)}
    return Glance(sheets, headers, roles, rows, heading.complete)


def _heading(sheet: Page, schema: Schema, reading: Reading) -> Heading | None:
    return find_heading(sheet.top(HEAD_ROWS), schema, reading)


def likeliest_pages(path: str | os.PathLike[str], schema: Schema, reading: Reading) -> tuple[Sequence[Any], list[str]]:
    """A text file split at each delimiter; or a workbook's chosen or likeliest sheet, and the names of all."""
    name, data = load(path)
    data = data if workbook.is_workbook(data) else unpack(name, data)
    if not workbook.is_workbook(data):
        text = to_utf8(data, name, reading.encoding)[0]
        return delimited.pages(name, text) if text.strip() else [], []

    def merit(sheet: workbook.Sheet) -> tuple[Any, ...]:
        heading = _heading(sheet, schema, reading)
        return sheet.title == reading.sheet, *(heading.merit if heading else ())

    sheets = workbook.sheets(name, data, None)
    return sorted(sheets, key=merit, reverse=True)[:1], [each.title for each in sheets]
