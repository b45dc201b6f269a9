"""A file's cells as they are written, with the role that each column would take: for choosing roles by eye."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass

from bayesinfra.records import delimited, workbook
from bayesinfra.records.errors import InputError
from bayesinfra.records.layout import Heading, find_heading
from bayesinfra.records.raw import HEAD_ROWS, Page
from bayesinfra.records.reader import choose_delimiter
from bayesinfra.records.schema import Reading, Schema
from bayesinfra.records.sources import load, unpack
from bayesinfra.records.text import to_utf8

FIRST_ROWS, FURTHEST_ROW = 8, 200_000


@dataclass(frozen=True)
class Glance:
    headers: list[str]
    roles: dict[int, str]
    """By column, from 0."""
    rows: dict[int, list[str]]
    """By the number that an editor shows."""
    sheets: list[str]
    complete: bool
    """Whether those roles make a table that the model takes."""


def glance(path: str | os.PathLike[str], schema: Schema, reading: Reading, also: Iterable[int] = ()) -> Glance | None:
    """The first rows below the header, and those numbered in `also`. None if no table shows itself."""
    try:
        page, heading, sheets = _table(path, schema, reading)
    except InputError:
        return None
    if heading is None:
        return None
    first, found = heading.last + 2, heading.match
    numbers = sorted({*range(first, first + FIRST_ROWS), *(each for each in also if first <= each <= FURTHEST_ROW)})
    top, headers = page.top(numbers[-1]), [each.text for each in heading.headers]
    roles = {index: role for role, parts in found.places.items() for index in parts.values()}
    if found.wide and schema.wide:
        roles = {index: schema.wide.value for index, text in enumerate(headers) if text} | roles
    rows = {n: [*top[n - 1], *[""] * len(headers)][: len(headers)] for n in numbers if n <= len(top)}
    return Glance(headers, roles, rows, sheets, heading.complete)


def _table(path: str | os.PathLike[str], schema: Schema, reading: Reading) -> tuple[Page, Heading | None, list[str]]:
    name, data = load(path)
    data = data if workbook.is_workbook(data) else unpack(name, data)
    if not workbook.is_workbook(data):
        return *choose_delimiter(delimited.pages(name, to_utf8(data, name, reading.encoding)[0]), schema, reading), []
    sheets = workbook.sheets(name, data, None)
    found = [(each, find_heading(each.top(HEAD_ROWS), schema, reading)) for each in sheets]
    if not found:
        raise InputError(f"{name}: the workbook is empty.")
    best = max(found, key=lambda pair: (pair[0].title == reading.sheet, pair[1].merit if pair[1] else ()))
    return *best, [each.title for each in sheets]
