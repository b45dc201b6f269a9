"""Delimited files of the US National Bridge Inventory (Federal Highway Administration)."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import say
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
from bayesinfra.records.agencies.inventory import edition, one_asset_each, strays
from bayesinfra.records.cells.date_spellings import full_year
from bayesinfra.records.cells.headers import key
from bayesinfra.records.cells.meaning import tidy
from bayesinfra.records.cells.raw import TEXT, Cells, Page
from bayesinfra.records.files.delimited import Delimited
from bayesinfra.records.table import left_out

NUMBER, INSPECTED = HEADERS = ("STRUCTURE_NUMBER_008", "DATE_OF_INSPECT_090")
STATE, RECORD_TYPE, BUILT = "STATE_CODE_001", "RECORD_TYPE_005A", "YEAR_BUILT_027"
RATINGS = {
    "deck": "DECK_COND_058",
    "superstructure": "SUPERSTRUCTURE_COND_059",
    "substructure": "SUBSTRUCTURE_COND_060",
    "culvert": "CULVERT_COND_062",
}
RATING = re.compile(r"cond\d|^bc\d\d$")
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
        *left_out(page.name, body.rows[body.filled() & ~record], say("no structure number")),
        *left_out(page.name, body.rows[under], say("routes that pass under a structure (record type not 1)")),
        *left_out(page.name, body.rows[unknown], say("a record type that is not 1, 2 or a letter"), warning=True),
    )
    items = {name: column.where(record & ~under & ~unknown) for name, column in items.items()}
    return structures(items, headers, (*notes, *body.notes), _month)


def structures(
    items: dict[str, Cells], headers: Sequence[str], notes: Sequence[Finding], month: Callable[[str], str]
) -> AgencyFile:
    """The fields of a file with a row for each structure. `month` turns its date of inspection into a first day."""
    written = items[key(INSPECTED)]
    months = respell(written, month)
    undated = withhold(written, months.blank(), say("it is no date of inspection"))
    months = replace(months, withheld=undated.withheld)
    years = months.each(lambda day: int(day[:4]) + (int(day[5:7]) - 1) / 12 if day else np.nan)
    built = respell(items[key(BUILT)], _code) if key(BUILT) in items else None
    ratings = {name: header for name, header in RATINGS.items() if key(header) in items}
    asset, keep, shared = one_asset_each(_asset(items), months, built, [items[key(each)] for each in ratings.values()])
    stray = strays(years)
    reason = say("dated years after every other inspection in the file, so probably mistyped")
    notes = (*notes, *shared, *left_out(months.file, months.rows[stray], reason, warning=True))
    made = np.full(len(months), edition(years[~stray], months.file))

    def item(header: str) -> Cells:
        return months if items[key(header)] is written else _item(items[key(header)])

    fields: dict[str, Callable[[], Cells]] = {
        "asset": lambda: asset,
        "time": lambda: months,
        "edition": lambda: from_numbers(written, "edition", made),
    }
    if built is not None:
        fields |= {"year_built": partial(item, BUILT), "age": partial(_age, months, years, built)}
    fields |= {name: partial(_rating, items[key(header)], name) for name, header in ratings.items()}
    fields |= {header: partial(item, header) for header in headers if header}

    def kept(cells: Callable[[], Cells]) -> Field:
        return lambda: supply(cells().where(keep & ~stray))

    return AgencyFile({name: kept(cells) for name, cells in fields.items()}, notes)


def _unquoted(cell: str) -> str:
    cell = tidy(cell)
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell


def _code(cell: str) -> str:
    return code(_unquoted(cell))


def _item(cells: Cells) -> Cells:
    cells = respell(cells, _unquoted)
    # N, not applicable, is the agency's blank. Whatever needs the rating reports the rows that lack one.
    return overwrite(cells, cells.matches("^[Nn]$"), "") if RATING.search(key(cells.header)) else cells


def _rating(cells: Cells, part: str) -> Cells:
    """The part rated goes into a header that does not name it: that is how a model knows the scale."""
    cells = _item(cells)
    return cells if key(cells.header).startswith(part) else replace(cells, header=f"{part} condition {cells.header}")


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


def _age(months: Cells, years: np.ndarray, built: Cells) -> Cells:
    """Whole years from the year built to the year of the inspection."""
    ages = np.floor(years) - built.each(lambda cell: float(cell) if re.fullmatch(r"[12]\d{3}", cell) else np.nan)
    return withhold(
        from_numbers(months, "age", ages, "years"), ages < 0, say("the inspection is before the year built")
    )
