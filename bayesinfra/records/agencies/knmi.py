"""Hourly and daily station files of the Royal Netherlands Meteorological Institute (KNMI)."""

from __future__ import annotations

from functools import partial

import numpy as np

from bayesinfra.findings.text import say
from bayesinfra.records.agencies.base import (
    NOTES,
    AgencyFile,
    Field,
    code,
    from_numbers,
    full_rows,
    given,
    in_unit,
    joined_time,
    numbers,
    overwrite,
    respell,
    supply,
)
from bayesinfra.records.cells.headers import key
from bayesinfra.records.cells.raw import Cells, Page
from bayesinfra.records.layout.assembly import Supply
from bayesinfra.records.table import left_out

NAMED = {
    "speed": ("FF", "FH", "FHX"),
    "direction": ("DD",),
    "gust": ("FX", "FXX"),
    "mean_speed": ("FH", "FG"),
    "rain": ("RH", "RD"),
}
SPEEDS = ("FF", "FH", "FX", "FG", "FHVEC", "FHX", "FHN", "FXX")
ANGLES, RAINS = ("DD", "DDVEC"), ("RH", "RD", "RHX")
"""RD is a rain station's total for the day, and RHX a day's wettest hour."""
DAILY_WIND = say(
    "A daily file's DDVEC is the mean over the day, not the direction of its strongest wind. Use the hourly file."
)


def title_row(rows: list[list[str]]) -> int | None:
    """The header, if it has KNMI's names for what was measured as well as for the station and the date."""
    for index, row in enumerate(rows):
        if "YYYYMMDD" in (names := set(map(str.upper, row))) and "stn" in map(key, row) and names & {*SPEEDS, *RAINS}:
            return index
    return None


def read(page: Page, rows: list[list[str]], at: int) -> AgencyFile:
    body = page.body(at + 1, rows[at])
    columns = {key(column.header).upper(): column for column in body.columns if column.header}
    station, date = columns.pop("STN"), columns.pop("YYYYMMDD")
    record = station.matches(r"^\d") | (date.matches(r"^\d") & station.blank())
    full_rows(page, body, rows[at], record)
    others = body.filled() & ~record & ~(station.matches("^#$") & date.blank())
    station, date = station.where(record), respell(date.where(record), code)
    columns = {name: column.where(record) for name, column in columns.items()}
    hour = next((columns.pop(name) for name in ("HH", "H") if name in columns), None)
    time = joined_time({"date": date, "clock": hour} if hour else {"whole": date})

    fields: dict[str, Field] = {"time": lambda: time} | dict.fromkeys(("station", "STN"), given(station))
    for field, names in (NAMED | {name: (name,) for name in columns}).items():
        if name := next(filter(columns.__contains__, names), None):
            fields[field] = partial(_measured, columns[name], name)
    notes = (*left_out(page.name, body.rows[others], NOTES), *body.notes)
    lacking = {"direction": DAILY_WIND} if "DDVEC" in columns else {}
    return AgencyFile(fields, notes, utc_offset=0.0, lacking=lacking, sole="rain" if "RD" in columns else "")


def _measured(cells: Cells, name: str) -> Supply:
    if name in RAINS:
        return _rain(cells)
    if name in ANGLES:  # north is 360
        degrees = numbers(cells)
        return supply(overwrite(overwrite(cells, degrees == 0, "calm"), degrees == 990, "variable"))
    return supply(in_unit(cells, "0.1 m/s" if name in SPEEDS else ""))


def _rain(cells: Cells) -> Supply:
    """In tenths of a millimetre, with −1 for less than half of one."""
    tenths = numbers(cells)
    cells.refuse(np.isnan(tenths) & ~cells.blank(), say("must be a number"), code="not_a_number")
    return supply(from_numbers(cells, cells.header, np.where(tenths == -1, 0, tenths / 10), "mm"))
