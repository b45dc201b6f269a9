"""Delimited files of the US National Bridge Inventory (Federal Highway Administration)."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesinfra.records.agencies.base import (
    AgencyFile,
    Field,
    code,
    from_numbers,
    full_rows,
    overwrite,
    respell,
    supply,
    withhold,
)
from bayesinfra.records.assembly import Supply
from bayesinfra.records.cells import tidy
from bayesinfra.records.date_spellings import full_year
from bayesinfra.records.delimited import Delimited
from bayesinfra.records.headers import key
from bayesinfra.records.raw import TEXT, Cells, Page, left_out

NUMBER, INSPECTED = HEADERS = ("STRUCTURE_NUMBER_008", "DATE_OF_INSPECT_090")
STATE, RECORD_TYPE, BUILT = "STATE_CODE_001", "RECORD_TYPE_005A", "YEAR_BUILT_027"
RATINGS = {
    "deck": "DECK_COND_058",
    "superstructure": "SUPERSTRUCTURE_COND_059",
    "substructure": "SUBSTRUCTURE_COND_060",
    "culvert": "CULVERT_COND_062",
}
COMMAS_IN_TEXT = re.compile(rb"(?<=,)'[^,\n]*(?<!')(?:,[^,'\n]*){1,4}?'(?=,)")


def read(page: Page, rows: list[list[str]], at: int, asked: Collection[str]) -> AgencyFile:
    """`asked` are the fields that may be wanted: a national file has some 120, and most are not."""
    headers = rows[at]
    needed = set(map(key, (*HEADERS, STATE, RECORD_TYPE, BUILT, *RATINGS.values(), *asked)))
    wanted = [index for index, header in enumerate(headers) if key(header) in needed]
    body = page.body(at + 1, headers, wanted)
    if body.overflow and isinstance(page, Delimited) and page.delimiter == ",":
        # Text is in single quotes with apostrophes left as they are, so only this much can be mended.
        lines = page.data.split(b"\n")
        for row in body.overflow:
            lines[row - 1] = COMMAS_IN_TEXT.sub(lambda text: text[0].replace(b",", b" "), lines[row - 1])
        body = replace(page, data=b"\n".join(lines)).body(at + 1, headers, wanted)
    items = {key(column.header): column for column in body.columns}
    number = items[key(NUMBER)]
    record = ~number.blank() & ~number.matches(f"(?i)^{NUMBER}$")
    full_rows(page, body, headers, record | body.cut_off())
    kind = respell(items[key(RECORD_TYPE)], _code) if key(RECORD_TYPE) in items else respell(number, lambda _: "1")
    under, unknown = record & kind.matches("^[2A-Z]$"), record & ~kind.matches("^[12A-Z]$")
    notes = (
        *left_out(page.name, body.rows[body.filled() & ~record], "no structure number"),
        *left_out(page.name, body.rows[under], "routes that pass under a structure (record type not 1)"),
        *left_out(page.name, body.rows[unknown], "a record type that is not 1, 2 or a letter", warning=True),
    )
    items = {name: column.where(record & ~under & ~unknown) for name, column in items.items()}

    fields: dict[str, Field] = {
        "asset": lambda: supply(_asset(items)),
        "time": lambda: supply(_inspected(items[key(INSPECTED)])),
        "edition": lambda: supply(_edition(items[key(INSPECTED)])),
    }
    if key(BUILT) in items:
        fields["year_built"] = partial(_item, items, BUILT)
        fields["age"] = lambda: supply(_age(items))
    fields |= {name: partial(_item, items, header) for name, header in RATINGS.items() if key(header) in items}
    fields |= {header: partial(_item, items, header) for header in headers if header}
    return AgencyFile(fields, notes)


def _unquoted(cell: str) -> str:
    cell = tidy(cell)
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell


def _code(cell: str) -> str:
    return code(_unquoted(cell))


def _item(items: dict[str, Cells], header: str) -> Supply:
    cells = respell(items[key(header)], _unquoted)
    if key(header) == key(INSPECTED):
        return supply(_inspected(cells))
    if "_COND_" in header.upper():
        # N, not applicable, is the agency's blank. Whatever needs the rating reports the rows that lack one.
        cells = overwrite(cells, cells.matches("^[Nn]$"), "")
    return supply(cells)


def _asset(items: dict[str, Cells]) -> Cells:
    """A structure number is unique only within its state, so the state's code goes in front."""
    number = respell(items[key(NUMBER)], _unquoted)
    if key(STATE) not in items:
        return number
    state = respell(items[key(STATE)], lambda cell: _code(cell).zfill(2))
    return replace(number, text=pc.binary_join_element_wise(state.text, number.text, pa.scalar("-", TEXT)))


def _month(cell: str) -> str:
    """Item 90 is month and two-digit year, without a leading zero: 409 is April 2009."""
    date = re.fullmatch(r"(0?[1-9]|1[012])(\d\d)", _code(cell))
    return f"{full_year(int(date[2]))}-{int(date[1]):02}-01" if date else ""


def _inspected(cells: Cells) -> Cells:
    months = respell(cells, _month)
    return replace(months, withheld=withhold(cells, months.blank(), "it is no month and year (MMYY)").withheld)


def _edition(cells: Cells) -> Cells:
    """The year of the file's newest inspection, on every row: it puts annual files in order."""
    years = _inspected(cells).each(lambda month: int(month[:4] or 0))
    return from_numbers(cells, "edition", np.full(len(cells), years.max(initial=0) or np.nan, float))


def _age(items: dict[str, Cells]) -> Cells:
    """Whole years from the year built to the year of the inspection."""
    inspected = _inspected(items[key(INSPECTED)])
    built = items[key(BUILT)].each(
        lambda cell: float(_code(cell)) if re.fullmatch(r"[12]\d{3}", _code(cell)) else np.nan
    )
    ages = inspected.each(lambda month: float(month[:4] or "nan")) - built
    return withhold(from_numbers(inspected, "age", ages, "years"), ages < 0, "the inspection is before the year built")
