"""Bridge inspections as downloaded from xROAD, the road data platform of Japan's transport ministry (MLIT)."""

from __future__ import annotations

import re
from collections.abc import Collection
from functools import partial

from bayesinfra.findings.text import say
from bayesinfra.records.agencies.base import NOTES_OR_HEADERS, AgencyFile, Field, full_rows, respell, supply, withhold
from bayesinfra.records.agencies.inventory import one_asset_each
from bayesinfra.records.cells.headers import key, split_unit
from bayesinfra.records.cells.meaning import to_grade
from bayesinfra.records.cells.raw import Page
from bayesinfra.records.layout.assembly import Supply
from bayesinfra.records.table import left_out

ASSET, INSPECTED, GRADE = HEADERS = ("施設ID", "点検記録_点検実施年度", "点検記録_判定区分")
BUILT = "架設年度_西暦"
NAMED = {"asset": ASSET, "time": INSPECTED, "grade": GRADE, "year_built": BUILT}
"""Both years are fiscal years, so their difference is the age."""
GROUPED_YEAR = re.compile(r"^(2)[.,](0\d\d)$")
"""A year that a spreadsheet has saved as 2,020 or 2.020."""
GRADES = ("I", "II", "III", "IV", "1", "2", "3", "4", "")


def read(page: Page, rows: list[list[str]], at: int, asked: Collection[str]) -> AgencyFile:
    """`asked` are the fields that may be wanted: a download has some 190 columns."""
    headers = rows[at]
    needed = {key(split_unit(name)[0]) for name in (*NAMED.values(), *asked)}
    body = page.body(at + 1, headers, [i for i, header in enumerate(headers) if key(split_unit(header)[0]) in needed])
    items = {key(column.header): column for column in body.columns}
    asset, time, grade = (items[key(header)] for header in HEADERS)
    record = (~asset.blank() | time.matches(r"\d")) & ~asset.matches(f"(?i)^{ASSET}$")
    record &= ~(asset.matches(r"^\D") & time.blank() & grade.blank())
    full_rows(page, body, headers, record)
    notes = (*left_out(page.name, body.rows[body.filled() & ~record], NOTES_OR_HEADERS), *body.notes)
    items = {name: column.where(record) for name, column in items.items()}
    asset, time, grade = (items[key(header)] for header in HEADERS)
    items[key(INSPECTED)] = time = respell(time, lambda cell: GROUPED_YEAR.sub(r"\1\2", cell))
    items[key(ASSET)], keep, shared = one_asset_each(asset, time, items.get(key(BUILT)), [grade])
    other = grade.each(lambda cell: to_grade(cell) not in GRADES, bool)
    items[key(GRADE)] = withhold(grade, other, say("it is not one of the grades Ⅰ to Ⅳ"))

    def item(header: str) -> Supply:
        return supply(items[key(header)].where(keep))

    named = {field: header for field, header in NAMED.items() if key(header) in items}
    fields: dict[str, Field] = {field: partial(item, header) for field, header in named.items()}
    return AgencyFile(fields | {header: partial(item, header) for header in headers if header}, (*notes, *shared))
