"""NOAA's Integrated Surface Database: global-hourly CSV, and ISD-Lite."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.records.agencies.base import (
    NOTES_OR_HEADERS,
    SUMMARIES,
    AgencyFile,
    Field,
    constant,
    from_numbers,
    full_rows,
    given,
    header_row,
    numbered_lines,
    overwrite,
    supply,
    withhold,
)
from bayesinfra.records.agencies.reports import noting_lost_peak, with_lulls
from bayesinfra.records.cells.dates import read_times
from bayesinfra.records.cells.headers import key
from bayesinfra.records.cells.raw import Cells, Page, strings, to_numpy
from bayesinfra.records.layout.assembly import Supply
from bayesinfra.records.table import Header, left_out

HEADERS = ("DATE", "WND")
WIND = r"^(?P<direction>\d{3}),(?P<direction_code>\w),(?P<type>\w),(?P<speed>\d{4}),(?P<speed_code>\w)$"
SUSPECT, ERRONEOUS = "^[26]$", "^[37]$"
LITE_LINE = re.compile(rb"\s*(?:18|19|20)\d\d(?:[ \t]+\d\d?){3}(?:[ \t]+-?\d+){8}[ \t]*(?:\n|$)")
LITE_FIELDS, LITE_DIRECTION, LITE_SPEED, LITE_MISSING = 12, 7, 8, -9999


def title_row(rows: list[list[str]]) -> int | None:
    """The header, if the column headed WND holds NOAA's codes, and not someone's own wind speeds."""
    if (at := header_row(rows, *HEADERS)) is None:
        return None
    index = [key(header) for header in rows[at]].index("wnd")
    return at if any(re.match(WIND, row[index]) for row in rows[at + 1 :] if index < len(row)) else None


def read(page: Page, rows: list[list[str]], at: int, order: str | None) -> AgencyFile:
    headers = rows[at]
    wanted = [i for i, header in enumerate(headers) if key(header) in ("station", "date", "reporttype", "wnd", "oc1")]
    body = page.body(at + 1, headers, wanted)
    columns = {key(column.header): column for column in body.columns}
    record = columns["date"].matches(r"^\d") | columns["wnd"].matches(r"^\d") | body.cut_off()
    full_rows(page, body, headers, record)
    rule = say("must be five codes such as 140,1,N,0052,1")
    columns["wnd"].refuse(record & ~columns["wnd"].matches(WIND), rule, code="not_coded")

    summary = columns["reporttype"].matches("^SO[DM]") & record if "reporttype" in columns else record & False
    silent = record & ~summary & columns["wnd"].matches(r",[^C],9999,\w$")
    keep = record & ~summary & ~silent
    # Several networks may report the same minute. The first report that passed its checks stands for it.
    flagged = columns["wnd"].matches("[2367]$")
    identity = pd.DataFrame({name: columns[name].distinct()[1] for name in ("station", "date") if name in columns})
    ranked = np.flatnonzero(keep)[np.argsort(flagged[keep], kind="stable")]
    repeated = np.isin(np.arange(len(keep)), ranked[identity.iloc[ranked].duplicated().to_numpy()])
    notes = (
        *left_out(page.name, body.rows[body.filled() & ~record], NOTES_OR_HEADERS),
        *left_out(page.name, body.rows[summary], SUMMARIES),
        *left_out(page.name, body.rows[silent], say("reports without wind")),
        *left_out(page.name, body.rows[repeated], say("second reports for the same time")),
        *body.notes,
    )
    columns = {name: column.where(keep & ~repeated) for name, column in columns.items()}
    parts = pc.extract_regex(columns["wnd"].text, WIND)
    wind = {each.name: replace(columns["wnd"], text=parts.field(each.name)) for each in parts.type}
    fields: dict[str, Field] = {
        "time": given(columns["date"]),
        "speed": lambda: supply(_speed(wind, columns["date"])),
        "direction": lambda: supply(_direction(wind)),
    }
    if "station" in columns:
        fields["station"] = given(columns["station"])

    def gust() -> Supply:
        dates = columns["date"]
        gusts, times = _gust(columns["oc1"], dates), read_times(dates, order).values
        return supply(with_lulls(gusts, _speed(wind, dates), times, columns.get("station")))

    if "oc1" in columns:
        fields["gust"] = gust
    return AgencyFile(fields, notes, utc_offset=0.0)


def _integers(cells: Cells) -> np.ndarray:
    return to_numpy(pc.cast(cells.text, "float64"))


def _checked(cells: Cells, codes: Cells) -> Cells:
    cells = withhold(cells, codes.matches(SUSPECT), say("NOAA flags them as suspect"))
    return withhold(cells, codes.matches(ERRONEOUS), say("NOAA flags them as erroneous"))


def _speed(wind: dict[str, Cells], dates: Cells) -> Cells:
    tenths = _integers(wind["speed"])
    # Only calm reports still have 9999 here.
    speed = from_numbers(wind["speed"], "WND speed", np.where(tenths == 9999, 0, tenths / 10), "m/s")
    return noting_lost_peak(_checked(speed, wind["speed_code"]), speed, dates)


def _direction(wind: dict[str, Cells]) -> Cells:
    degrees = _integers(wind["direction"])
    cells = from_numbers(wind["direction"], "WND direction", np.where(degrees == 999, np.nan, degrees))
    cells = _checked(cells, wind["direction_code"])
    cells = overwrite(cells, wind["type"].matches("V") & (degrees == 999), "variable")
    return overwrite(cells, wind["type"].matches("C") | wind["speed"].matches("0000"), "calm")


def _gust(cells: Cells, dates: Cells) -> Cells:
    cells.refuse(~cells.matches(r"^(\d{4},\w)?$"), say("must be two codes such as 0113,1"), code="not_coded")
    speeds = cells.each(lambda cell: np.nan if cell[:4] in ("", "9999") else int(cell[:4]) / 10)
    codes = replace(cells, text=pc.utf8_slice_codeunits(cells.text, 5))
    gusts = from_numbers(cells, "OC1 gust", speeds, "m/s")
    return noting_lost_peak(_checked(gusts, codes), gusts, dates)


def read_lite(name: str, data: bytes) -> AgencyFile:
    lines = numbered_lines(data)
    for number, words in lines:
        if len(words) != LITE_FIELDS or not re.fullmatch(r"(?:-?\d{1,6} )+", " ".join(words) + " "):
            meaning = say("an ISD-Lite line must have {width} whole numbers.", width=LITE_FIELDS)
            if number == lines[-1][0]:
                raise InputError(
                    "cut_short", meaning, evidence=say("The file looks cut short."), place=Place(name, number)
                )
            raise InputError("damaged", meaning, place=Place(name, number))
    table = np.array([words for _, words in lines], dtype=float)
    table[table == LITE_MISSING] = np.nan
    blank = Cells(name, "", strings([]), np.array([number for number, _ in lines]))
    parts = ("year", "month", "day", "clock")
    time = Supply({part: from_numbers(blank, part, table[:, i]) for i, part in enumerate(parts)}, Header("time"))
    direction = from_numbers(blank, "direction", table[:, LITE_DIRECTION])
    fields: dict[str, Field] = {
        "time": lambda: time,
        "speed": given(from_numbers(blank, "speed", table[:, LITE_SPEED] / 10, "m/s")),
        "direction": given(overwrite(direction, table[:, LITE_DIRECTION] == 0, "calm")),  # north is 360
    }
    # Only the file's name says which station it is. The two numbers together are its ISD number.
    if station := re.search(r"(\w{6})-(\d{5})-\d{4}", PurePath(name).name):
        fields["station"] = given(constant(blank, "station", station[1] + station[2]))
    return AgencyFile(fields, utc_offset=0.0)
