"""NOAA's Global Historical Climatology Network hourly (GHCNh), which has replaced ISD."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import partial

import numpy as np

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.records.agencies.base import (
    NOTES_OR_HEADERS,
    SUMMARIES,
    AgencyFile,
    Field,
    code,
    full_rows,
    given,
    in_unit,
    joined_time,
    overwrite,
    respell,
    supply,
    withhold,
)
from bayesinfra.records.agencies.reports import noting_lost_peak, with_lulls
from bayesinfra.records.cells.dates import join_times, read_times
from bayesinfra.records.cells.headers import key
from bayesinfra.records.cells.raw import Cells, Page
from bayesinfra.records.layout.assembly import Supply
from bayesinfra.records.table import left_out

HEADERS = ("wind_speed", "wind_speed_Quality_Code")
STATIONS = ("station", "stationid")
TIME_PARTS = {"year": "year", "month": "month", "day": "day", "clock": "hour", "minute": "minute"}
WINDS = {"speed": "wind_speed", "direction": "wind_direction", "gust": "wind_gust"}
ATTRIBUTES = ("", "measurementcode", "qualitycode", "reporttype", "sourcecode")
UNITS = {"windspeed": "m/s", "windgust": "m/s", "precipitation": "mm", "snowdepth": "mm"}
PASSED = "^[01459]?$"
"""Unchecked, or passed. A letter names a check that the value failed."""
EDITED, EDITED_SOURCES = "^[AIMPRU]$", "^3(1[3-9]|[23].|4[0-6])$"
"""But in the sources that came through ISD's own checks, these mean accepted or corrected by hand."""
OWN_CODES = {"^(22[0-3]|34[78])$": "^5$", "^345$": "^1$", "^382$": "."}
"""Sources in which such a code means the opposite: removed, overflowed, or not one hour's sound total."""
NO_TOTAL = "^[13-8]$"
"""Measurement codes of rain: it could not be measured, or begins or ends a longer, deleted or missing period."""

Columns = Mapping[str, Cells]


def read(page: Page, rows: list[list[str]], at: int, asked: Collection[str], order: str | None) -> AgencyFile:
    """`asked` are the fields that may be wanted: a file has over 200 columns."""
    headers = rows[at]
    elements = [header for header in headers if header in WINDS.values() or key(header) in set(map(key, asked))]
    needed = {key(name) + each for name in (*elements, *WINDS.values()) for each in ATTRIBUTES}
    needed |= {*STATIONS, "date", *TIME_PARTS.values()}
    body = page.body(at + 1, headers, [index for index, header in enumerate(headers) if key(header) in needed])
    columns = {key(column.header): column for column in body.columns}
    parts = {"whole": "date"} if "date" in columns else TIME_PARTS
    if not columns.keys() >= set(parts.values()):
        meaning = say("a GHCNh file needs its DATE column, or Year, Month, Day, Hour and Minute.")
        raise InputError("no_date", meaning, place=Place(page.name))
    record = columns[next(iter(parts.values()))].matches(r"\d") | columns["windspeed"].matches(r"\d") | body.cut_off()
    full_rows(page, body, headers, record)
    summary = record & _attribute(columns, "windspeed", "reporttype").matches("^SO[DM]")
    notes = (
        *left_out(page.name, body.rows[body.filled() & ~record], NOTES_OR_HEADERS),
        *left_out(page.name, body.rows[summary], SUMMARIES),
        *body.notes,
    )
    columns = {name: column.where(record & ~summary) for name, column in columns.items()}
    time = joined_time({part: columns[name] for part, name in parts.items()})
    station = next((columns[name] for name in STATIONS if name in columns), None)

    def element(name: str) -> Supply:
        cells = _checked(columns, name)
        if name == "winddirection":
            return supply(_direction(columns, cells))
        cells = noting_lost_peak(cells, columns[name], time.cells)
        if name == "windgust":
            times = read_times(time.cells, order) if "whole" in parts else join_times(time.parts, order)
            cells = with_lulls(cells, _checked(columns, "windspeed"), times.values, station)
        return supply(cells)

    fields: dict[str, Field] = {"time": lambda: time} | ({"station": given(station)} if station else {})
    fields |= {field: partial(element, key(name)) for field, name in WINDS.items() if key(name) in columns}
    plain = (header for header in headers if header and not key(header).endswith((*ATTRIBUTES[1:], "sourcestationid")))
    fields |= {header: partial(element, key(header)) for header in plain if key(header) not in ("station", "day")}
    return AgencyFile(fields, notes, utc_offset=0.0)


def _attribute(columns: Columns, name: str, attribute: str) -> Cells:
    """A code, without the words that may follow it: 9-Missing is 9."""
    if name + attribute not in columns:
        return overwrite(columns[name], np.ones(len(columns[name]), bool), "")
    return respell(columns[name + attribute], lambda cell: code(cell).partition("-")[0])


def _checked(columns: Columns, name: str) -> Cells:
    cells = in_unit(columns[name], next((unit for start, unit in UNITS.items() if name.startswith(start)), ""))
    quality = _attribute(columns, name, "qualitycode")
    source = _attribute(columns, name, "sourcecode")
    edited = quality.matches(EDITED) & source.matches(EDITED_SOURCES)
    failed = ~quality.matches(PASSED) & ~edited
    for sources, codes in OWN_CODES.items():
        failed |= source.matches(sources) & quality.matches(codes)
    if name.startswith("precipitation"):
        unsound = _attribute(columns, name, "measurementcode").matches(NO_TOTAL)
        cells = withhold(cells, unsound, say("their measurement code says that they are not one period's total"))
    if not failed.any():
        return cells
    found = sorted(quality.where(failed).distinct()[0])[:10]
    return withhold(cells, failed, say("they failed NOAA's checks (quality code {qualities:commas})", qualities=found))


def _direction(columns: Columns, cells: Cells) -> Cells:
    """North is 360, and 0 is calm."""
    kind = _attribute(columns, "winddirection", "measurementcode")
    unknown = cells.matches(r"^(999(\.0*)?)?$")
    cells = overwrite(cells, unknown, "")
    cells = overwrite(cells, unknown & kind.matches("^V$"), "variable")
    return overwrite(cells, kind.matches("^C$") | cells.matches(r"^0+(\.0*)?$"), "calm")
