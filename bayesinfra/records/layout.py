"""Where the table is on a page: the rows that make its header."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from bayesinfra.records import units
from bayesinfra.records.cells import is_missing, is_number, split_mark, tidy
from bayesinfra.records.date_spellings import date_readings, whole_year
from bayesinfra.records.headers import BRACKET, Header
from bayesinfra.records.matching import Match, match
from bayesinfra.records.numeric import COUNTERS, WITH_UNIT
from bayesinfra.records.schema import Reading, Schema

UNIT_LETTERS = set("ghmst%°")


@dataclass(frozen=True)
class Heading:
    """The header, which takes up rows `first` to `last` (counted from 0), and how it meets the schema."""

    first: int
    last: int
    headers: list[Header]
    match: Match

    @property
    def complete(self) -> bool:
        return self.match.form is not None or self.match.wide

    @property
    def merit(self) -> tuple[bool, float, int]:
        return self.complete, self.match.score, len({header.text for header in self.headers} - {""})


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a year, a date or a time, as no heading or note is."""
    text = split_mark(cell)[0]
    if not re.search(r"\d|元", text):
        return False
    if (measure := WITH_UNIT.fullmatch(text)) and (units.find(measure[2]) or measure[2] in COUNTERS):
        text = measure[1] if is_number(measure[1]) else text
    date = re.split(r"[T ,]*(?:午[前後])?(?<!\d)\d{1,2}[:時]", text)[0]
    return bool(is_number(text) or whole_year(text) or date_readings(date) or re.match(r"\d{1,2}:\d\d", text))


def find_heading(rows: list[list[str]], schema: Schema, reading: Reading) -> Heading | None:
    """The rows that best serve as the header. The search ends where records begin."""
    best: Heading | None = None
    for index, row in enumerate(rows):
        if best and best.complete and any(is_value(row[i]) for i in best.match.used if i < len(row)):
            break
        if schema.repeated and _are_years(row) and not (best and best.match.score):
            row = ["asset", *row[1:]]  # a pivot table leaves the corner above its names empty
            rows = [*rows[:index], row, *rows[index + 1 :]]
        if all(not cell or is_value(cell) for cell in row):
            continue
        for last, headers in _candidates(rows, index):
            heading = Heading(index, last, headers, match(headers, schema, reading))
            if best is None or (heading.merit > best.merit and (heading.match.score or not _has_values(row))):
                best = heading
    return best


def _are_years(row: list[str]) -> bool:
    """Whether a row is a heading of years, after a blank first cell."""
    return sum(map(bool, row)) > 1 and not row[0] and all(whole_year(cell) for cell in row if cell)


def _has_values(row: list[str]) -> bool:
    return any(map(is_value, row))


def _candidates(rows: list[list[str]], index: int) -> Iterator[tuple[int, list[Header]]]:
    upper = rows[index]
    lower = rows[index + 1] if index + 1 < len(rows) else []
    yield _with_unit_row(rows, index, [Header(cell) for cell in upper])
    width = max(len(upper), len(lower))
    upper, lower = upper + [""] * (width - len(upper)), lower + [""] * (width - len(lower))
    valued = _has_values(lower) and not _are_years(lower)
    if len(set(upper) - {""}) < 2 or not any(lower) or valued or _is_unit_row(lower):
        return
    spread = list(upper)
    for i in range(1, width):
        if not spread[i] and lower[i] and lower[i - 1]:
            spread[i] = spread[i - 1]  # a merged cell, as a text file keeps it
    headers = []
    for top, bottom in zip(spread, lower, strict=True):
        if not top or not bottom or top == bottom:
            headers.append(Header(top or bottom))
        elif spread.count(top) > 1:
            bare = BRACKET.sub("", tidy(top))
            headers.append(Header(bottom, (f"{bare} {bottom}", f"{bottom} {bare}"), above=top))
        else:
            headers.append(Header(f"{top} {bottom}", (bottom, top)))
    yield _with_unit_row(rows, index + 1, headers)


def _is_unit_row(row: list[str]) -> bool:
    cells = [tidy(cell) for cell in row if cell]
    named = [bool(BRACKET.fullmatch(cell) or units.find(cell)) for cell in cells]
    given = sum(not is_missing(cell) for cell in cells)
    # One letter among other words is as likely a compass point or a grade in a record with gaps.
    clear = any(is_unit and len(cell) > 1 for cell, is_unit in zip(cells, named, strict=True))
    letters = sum(cell in UNIT_LETTERS for cell in cells)
    return (clear or 0 < letters == given) and not _has_values(row) and 2 * sum(named) >= given


def _with_unit_row(rows: list[list[str]], last: int, headers: list[Header]) -> tuple[int, list[Header]]:
    below = rows[last + 1] if last + 1 < len(rows) else []
    repeats = [i < len(headers) and cell == headers[i].text for i, cell in enumerate(below)]
    below = ["" if repeat else cell for cell, repeat in zip(below, repeats, strict=True)]
    if not _is_unit_row(below) or len({header.text for header in headers} - {""}) < sum(map(bool, below)):
        return last, headers
    headers = list(headers)
    for i, cell in enumerate(map(tidy, below[: len(headers)])):
        if headers[i].text and not is_missing(cell):
            unit = cell if BRACKET.fullmatch(cell) else f"({cell})"
            headers[i] = replace(headers[i], text=f"{headers[i].text} {unit}")
    return last + 1, headers
