"""Annual peak streamflow from the US Geological Survey, in its tab-separated form."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesinfra.findings.text import Text, say
from bayesinfra.records.agencies.base import (
    NOTES,
    AgencyFile,
    Field,
    code,
    from_numbers,
    full_rows,
    given,
    header_row,
    in_unit,
    respell,
    supply,
)
from bayesinfra.records.cells.dates import read_times
from bayesinfra.records.cells.headers import key
from bayesinfra.records.cells.marks import LOWER_BOUND, as_lower_bounds
from bayesinfra.records.cells.raw import Cells, Page
from bayesinfra.records.layout.assembly import Supply
from bayesinfra.records.phrases import list_rows
from bayesinfra.records.table import left_out

HEADERS = ("site_no", "peak_dt", "peak_va")
Codes = Mapping[str, tuple[Text, str]]
"""Each qualification code's meaning, and the code of the warning that it gets, if any."""
FLOW_CODES: Codes = {
    "1": (say("a daily mean, which is below the peak"), "quality"),
    "2": (say("an estimate"), ""),
    "3": (say("affected by a dam failure"), "quality"),
    "4": (say("less than what is written, the least that the gauge records"), "quality"),
    "5": (say("affected to an unknown degree by regulation or diversion"), "inhomogeneous"),
    "6": (say("affected by regulation or diversion"), "inhomogeneous"),
    "7": (say("a historic peak, known because it was large; as an ordinary year it raises the levels"), "quality"),
    "8": (say("greater than what is written"), LOWER_BOUND),
    "9": (say("due to snowmelt, a hurricane, an ice jam or a debris dam"), ""),
    "A": (say("of an uncertain year"), ""),
    "C": (say("affected by urbanisation or other changes to the basin"), "inhomogeneous"),
    "O": (say("an opportunistic value, from outside the regular record"), "quality"),
}
HEIGHT_CODES: Codes = {
    "1": (say("affected by backwater"), ""),
    "2": (say("not the year's highest"), LOWER_BOUND),
    "3": (say("at another site or datum"), "inhomogeneous"),
    "4": (say("below the least that the gauge records"), "quality"),
    "5": (say("an estimate"), ""),
    "6": (say("of a year in which the datum changed"), "inhomogeneous"),
    "7": (say("of a flow of debris or mud"), "quality"),
    "8": (say("affected by the tide"), ""),
}
PARTIAL_DATE = re.compile(r"(\d{4})(?:-(\d\d)(?:-00)?)?")


def title_row(rows: list[list[str]]) -> int | None:
    named = (index for index, row in enumerate(rows) if len(row) > 2 and "peak" in "".join(row).casefold())
    return next((index for index in named if header_row([rows[index]], *HEADERS) == 0), None)


def read(page: Page, rows: list[list[str]], at: int, order: str | None) -> AgencyFile:
    body = page.body(at + 1, rows[at])
    columns = {key(column.header): column for column in body.columns if column.header}
    widths = columns["peakdt"].matches(r"^\d+[dsn]$")
    record = (columns["peakdt"].matches(r"^\d") | columns["siteno"].matches(r"^\d+$") | body.cut_off()) & ~widths
    # An editor may have trimmed the tabs from the ends of the lines.
    full_rows(page, body, rows[at], record & (body.cut_off() | np.isin(body.rows, list(body.overflow))))
    notes = (*left_out(page.name, body.rows[body.filled() & ~record & ~widths], NOTES), *body.notes)
    columns = {name: column.where(record) for name, column in columns.items()}

    fields: dict[str, Field] = {
        "station": lambda: supply(respell(columns["siteno"], lambda cell: cell and code(cell).zfill(8))),
        "water_year": lambda: supply(_water_years(columns["peakdt"], order)),
        **dict.fromkeys(("flow", "peak_va"), lambda: _flow(columns)),
    }
    if "gageht" in columns:
        fields |= dict.fromkeys(("gage_height", "gage_ht"), lambda: _height(columns))
    fields |= {column.header: given(column) for column in columns.values() if column.header not in fields}
    return AgencyFile(fields, notes)


def _water_years(dates: Cells, order: str | None) -> Cells:
    """A water year ends on 30 September and is named by its end. A month or day that is not known is written 00."""

    def whole(cell: str) -> str:
        parts = PARTIAL_DATE.fullmatch(cell)
        return f"{parts[1]}-{max(int(parts[2] or 1), 1):02}-01" if parts else cell

    times = read_times(respell(dates, whole), order)
    years = (times.values.astype("datetime64[M]").astype(float) + 3) // 12 + 1970
    cells = from_numbers(dates, dates.header, np.where(times.missing, np.nan, years))
    return replace(cells, notes=(cells.note("assumed", say("years are water years, from October to September.")),))


def _flow(columns: Mapping[str, Cells]) -> Supply:
    cells = qualified(in_unit(columns["peakva"], "cfs"), columns.get("peakcd"), FLOW_CODES)
    return supply(noting_history(cells, columns.get("yearlastpk")))


def noting_history(cells: Cells, since: Cells | None) -> Cells:
    if since and (known := ~since.blank() & ~cells.blank()).any():
        first = int(known.argmax())
        meaning = say("{peak} is the highest since {since}.", peak=cells[first], since=since[first])
        advice = say(
            "`maxima` uses that only with --column highest_since={header} ({rows}).",
            header=since.header,
            rows=list_rows(cells.rows[known]),
        )
        cells = cells.noting(cells.note("assumed", meaning, advice))
    return cells


def _height(columns: Mapping[str, Cells]) -> Supply:
    """The year's highest stage has columns of its own when it did not come with the peak flow."""
    cells, codes = columns["gageht"], columns.get("gagehtcd")
    if (other := columns.get("aggageht")) and codes and (other_codes := columns.get("aggagehtcd")):
        apart = pa.array(~other.blank())
        cells = replace(cells, text=pc.if_else(apart, other.text, cells.text), exact=None)
        codes = replace(codes, text=pc.if_else(apart, other_codes.text, codes.text))
    return supply(qualified(in_unit(cells, "ft"), codes, HEIGHT_CODES))


def qualified(cells: Cells, codes: Cells | None, meanings: Codes) -> Cells:
    """Each code that changes what a peak means is told, and a peak that was greater than written is a bound."""
    if codes is None:
        return cells
    codes = respell(codes, code)
    for each, (meant, warning) in meanings.items():
        marked = codes.matches(rf"\b{each}\b" if len(each) > 1 else each) & ~cells.blank()
        if not marked.any():
            continue
        why = say("USGS code {qualifier} means {meant}", qualifier=each, meant=meant)
        if warning == LOWER_BOUND:
            cells = as_lower_bounds(cells, marked, why)
            continue
        meaning = say(
            "{count:,} of {total:,} used as written, though {why} ({rows}).",
            count=marked.sum(),
            total=(~cells.blank()).sum(),
            why=why,
            rows=list_rows(cells.rows[marked]),
        )
        cells = cells.noting(cells.note(warning or "assumed", meaning, warning=bool(warning)))
    return cells
