"""Where the table is on a page: the rows that make its header."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from bayesinfra.records.cells import hazards, units
from bayesinfra.records.cells.date_spellings import date_readings, whole_year
from bayesinfra.records.cells.headers import BRACKET, key, split_unit
from bayesinfra.records.cells.meaning import is_missing, is_number, split_mark, tidy
from bayesinfra.records.cells.numeric import COUNTERS, WITH_UNIT
from bayesinfra.records.layout.matching import IDENTIFIER, match
from bayesinfra.records.schema import Column, Heading, Reading, Schema
from bayesinfra.records.table import Header

UNIT_LETTERS = set("ghmst%°")
NOT_THE_MEASURE = re.compile(
    r"[,;|\t]|dir|time|date|days|hours|duration|period|count|flag|quality|\bsd\b|_sd|風向|起[日時]|日数|時間$|周期|回数|品質",
    re.IGNORECASE,
)
"""In a header that names a measure: it tells something else about it, or is several headers not yet split."""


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
    corner = next((layout.corner for layout in schema.layouts if layout.corner), "")
    for index, row in enumerate(rows):
        if best and best.complete and any(is_value(row[i]) for i in best.match.used if i < len(row)):
            break
        if corner and _are_years(row) and not (best and best.match.score):
            row = [corner, *row[1:]]  # a pivot table leaves the corner above its names empty
            rows = [*rows[:index], row, *rows[index + 1 :]]
        if all(not cell or is_value(cell) for cell in row):
            continue
        for last, headers in _candidates(rows, index):
            heading = Heading(index, last, headers, match(headers, schema, reading))
            if best is None or (heading.merit > best.merit and not _is_record(rows, heading, best)):
                best = heading
    return best and with_only_measure(best, rows, schema, reading)


def _is_record(rows: list[list[str]], heading: Heading, above: Heading) -> bool:
    """Whether a row with values belongs under the header above it, though a cell such as N may spell a role."""
    row, below = rows[heading.first], next(iter(rows[heading.last + 1 :]), [])
    if not _has_values(row):
        return False
    if not heading.match.score:
        return True
    names = {header.text for header in above.headers} - {""}
    if len(names) < len(set(row) - {""}) or _has_values(list(names)):
        return False
    # A year may head a column of grades, but not one of years.
    return not heading.complete or any(
        _is_time(cell) and _is_time(under) for cell, under in zip(row, below, strict=False)
    )


def _is_time(cell: str) -> bool:
    return bool(whole_year(cell) or date_readings(cell))


def with_only_measure(heading: Heading, rows: list[list[str]], schema: Schema, reading: Reading) -> Heading:
    """Where no header is a name of the hazard, it is the one column of numbers left, if that is a known measure."""
    role, headers, below = schema.hazard, heading.headers, rows[heading.last + 1 :]
    if heading.complete or not role or role in {*reading.columns, *heading.match.places, *heading.match.rivals}:
        return heading
    numeric = {index for index, header in enumerate(headers) if _holds_numbers(header, below, index)}
    measures = [index for index in numeric - heading.match.used if _is_measure(headers[index], schema.column(role))]
    if len(measures) != 1:
        return heading
    chosen = replace(reading, usual_columns={**reading.usual_columns, role: headers[measures[0]].text})
    found = match(headers, schema, chosen)
    return replace(heading, match=found) if found.form and numeric <= found.used else heading


def _holds_numbers(header: Header, rows: list[list[str]], index: int) -> bool:
    """Other than serial numbers and codes."""
    cells = [split_mark(row[index])[0] for row in rows if index < len(row) and not is_missing(row[index])]
    return bool(header.text) and not IDENTIFIER.search(key(header.text)) and 2 * sum(map(is_number, cells)) > len(cells)


def _is_measure(header: Header, column: Column) -> bool:
    name, unit, _ = split_unit(header.text)
    if NOT_THE_MEASURE.search(name):
        return False
    return any(hazards.named_by(each, unit if units.find(unit) else column.unit) for each in header.names)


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
