"""Tables with a column for each station, whose column of years has no header or is not there at all."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from bayesinfra.findings.errors import Note
from bayesinfra.records.cells.date_spellings import MONTHS
from bayesinfra.records.cells.headers import Header, key
from bayesinfra.records.cells.meaning import is_missing, read_number, split_mark
from bayesinfra.records.cells.raw import HEAD_ROWS, Page
from bayesinfra.records.layout.assembly import Request
from bayesinfra.records.layout.header_rows import Heading
from bayesinfra.records.layout.matching import match

LEAST_ROWS = 3
ALIKE = 3.0
"""Columns whose medians differ by more than this factor are more likely several quantities than several stations."""


def without_key(page: Page, heading: Heading, request: Request) -> tuple[Heading, list[Note]]:
    """The heading, completed if the cells below it show one of these layouts; and what to say."""
    wide, found = request.schema.wide, heading.match
    if not (wide and wide.key_optional) or {wide.key, "time"} & {
        *found.places,
        *found.rivals,
        *request.reading.columns,
    }:
        return heading, []
    unheaded = not heading.headers[0].text
    if heading.complete and not unheaded:
        return heading, []
    top = page.top(HEAD_ROWS)
    rows = [row for row in top[heading.last + 1 :] if sum(map(bool, row)) > 1 or any(map(_is_number, row))]
    if len(rows) < LEAST_ROWS:
        return heading, []
    if unheaded and all(re.fullmatch(r"(18|19|20)\d\d(\.0|年)?", row[0]) for row in rows):
        headers = [Header(wide.key), *heading.headers[1:]]
        named = replace(heading, headers=headers, match=match(headers, request.schema, request.reading))
        return named, [Note("assumed", f"{page.name}: the first column has no header, and is read as years.", False)]
    if found.places or found.rivals or len(top) >= HEAD_ROWS or not _are_stations(heading, rows):
        return heading, []
    message = (
        f"{page.name}: there is no column of years, so each column is read as one {wide.label}'s maxima, a row "
        f"for each year. If they are different quantities, choose one with --column {wide.value}=HEADER."
    )
    return replace(heading, match=replace(found, wide=True)), [Note("layout", message)]


def _number(cell: str) -> float | None:
    text = split_mark(cell)[0]
    return read_number(text, "point") or read_number(text, "comma")


def _is_number(cell: str) -> bool:
    return _number(cell) is not None


def _are_stations(heading: Heading, rows: list[list[str]]) -> bool:
    """Columns of numbers of one size, none of them a count of the rows or a month's."""
    medians = []
    for index, header in enumerate(heading.headers):
        if not header.text:
            continue
        cells = [row[index] for row in rows if index < len(row) and not is_missing(row[index])]
        values = np.array([_number(cell) for cell in cells], float)
        if np.isnan(values).all() and index:  # remarks, or an empty column
            continue
        counts_rows = len(values) > LEAST_ROWS and (np.diff(values) == 1).all()
        month = key(header.text) in MONTHS or re.fullmatch(r"\d+月", key(header.text))
        if 2 * np.isnan(values).sum() >= len(values) or counts_rows or month:
            return False
        medians.append(np.nanmedian(values))
    return len(medians) > 1 and 0 < max(medians) <= ALIKE * min(medians)
