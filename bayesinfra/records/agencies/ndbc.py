"""Standard meteorological files of NOAA's National Data Buoy Center, with the header of any year."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from pathlib import PurePath

import numpy as np

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.records.agencies.base import (
    NOTES,
    AgencyFile,
    Field,
    code,
    constant,
    full_rows,
    in_unit,
    joined_time,
    overwrite,
    respell,
    supply,
)
from bayesinfra.records.cells.date_spellings import full_year
from bayesinfra.records.cells.raw import Cells, Page
from bayesinfra.records.files.delimited import Delimited
from bayesinfra.records.layout.assembly import Supply
from bayesinfra.records.table import left_out

START = re.compile(rb"\s*#?YY(?:YY)?[ \t]+MM[ \t]+DD[ \t]+hh[ \t]")
NAMED = {
    "speed": ("WSPD", "SPD"),
    "direction": ("WDIR", "WD", "DIR"),
    "gust": ("GST", "GSP"),
    "gust_direction": ("GDR",),
    "wave_height": ("WVHT",),
    "wave_period": ("DPD",),
    "wave_direction": ("MWD",),
}
UNITS = {
    "m/s": ("WSPD", "SPD", "GST", "GSP"),
    "m": ("WVHT",),
    "s": ("DPD", "APD"),
    "hPa": ("PRES", "BAR", "BARO"),
    "ft": ("TIDE",),
}
ANGLES = ("WDIR", "WD", "DIR", "MWD", "GDR")
STATION = re.compile(r"([0-9a-z]{4}\d)(?:[hc1-9ab]\d{4}|_5day)?\.", re.IGNORECASE)
"""In a file's name: 44005h1978.txt.gz is a year, 4400532024.txt a month, 44005.txt the last 45 days."""


def as_table(page: Delimited) -> Delimited:
    """The same lines with one delimiter in place of runs of spaces, so that they are read the fast way."""
    data = page.data.replace(b"\t", b" ")
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    data = data.strip(b" ").replace(b"\n ", b"\n").replace(b" \n", b"\n")
    return replace(page, data=data.replace(b" ", b"\t"), delimiter="\t")


def title_row(rows: list[list[str]]) -> int | None:
    for index, row in enumerate(rows):
        if row[1:4] == ["MM", "DD", "hh"] and row[0] in ("YY", "#YY", "YYYY") and {"WSPD", "SPD", "WVHT"} & set(row):
            return index
    return None


def read(page: Page, rows: list[list[str]], at: int) -> AgencyFile:
    headers = rows[at]
    body = page.body(at + 1, headers)
    record = body.columns[0].matches(r"^\d")
    # Files joined end to end have header lines in the middle, and the columns moved in 2005.
    for index in np.flatnonzero(body.columns[0].matches("^#?YY")).tolist():
        if [column[index] for column in body.columns[1:]] != headers[1:]:
            advice = say("Give each year as its own file.")
            place = Place(page.name, body.rows[index])
            raise InputError("header_changes", say("the header changes."), advice=advice, place=place)
    # The files of 2000 have TIDE in the header, but in only some of their lines.
    full_rows(page, body, headers[:-1] if headers[-1] == "TIDE" else headers, record)
    others = body.filled() & ~record & ~body.columns[0].matches("^#?yr$")
    year, *columns = (column.where(record) for column in body.columns)
    parts = ("month", "day", "clock", "minute") if headers[4] == "mm" else ("month", "day", "clock")
    time = joined_time({"year": respell(year, _year), **dict(zip(parts, columns, strict=False))})
    measured = {column.header: column for column in columns[len(parts) :] if column.header}

    fields: dict[str, Field] = {"time": lambda: time}
    if station := STATION.match(PurePath(page.name).name):
        fields["station"] = lambda: supply(constant(year, "station", station[1].upper()))
    for field, names in (NAMED | {name: (name,) for name in measured}).items():
        if name := next(filter(measured.__contains__, names), None):
            fields[field] = partial(_measured, measured[name])
    companions = {name: {"direction": "wave_direction"} for name in ("wave_height", "WVHT")}
    if "GDR" in measured:  # only the files of continuous winds give a gust its own direction
        companions |= {name: {"direction": "gust_direction"} for name in ("gust", *NAMED["gust"])}
    return AgencyFile(fields, (*left_out(page.name, body.rows[others], NOTES), *body.notes), 0.0, companions)


def _year(cell: str) -> str:
    return str(full_year(int(code(cell)))) if re.fullmatch(r"\d\d?", code(cell)) else cell


def _measured(cells: Cells) -> Supply:
    """A gap is MM, or as many nines as the column is wide: 99 is a direction, and 999.0 a pressure."""
    unit = next((unit for unit, names in UNITS.items() if cells.header in names), "")
    nines = 4 if unit == "hPa" else 3 if cells.header in ANGLES else 2
    return supply(in_unit(overwrite(cells, cells.matches(rf"^(MM|9{{{nines},}}([.,]0*)?)$"), ""), unit))
