"""OpenQuake's hazard-curve CSV: a comment with the years and the measure, then a row a site and a column a level."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.records.cells import hazards, measures
from bayesinfra.records.cells.meaning import read_number
from bayesinfra.records.cells.numeric import Style, read_numbers
from bayesinfra.records.cells.raw import Cells, Page
from bayesinfra.records.coordinates import LAT, LON
from bayesinfra.records.schema import Column, Layout, Reading
from bayesinfra.records.table import FILE, ROW, Lines, Records

LEVEL = "poe-"
POE = Column("poe", "number", "the chance of exceedance", minimum=0, maximum=1)
UNITS = {"PGA": "g", "Sa": "g", "PGV": "cm/s"}
"""OpenQuake states none, since each measure always has the same."""


@dataclass(frozen=True)
class OpenQuake(Layout):
    def read(self, page: Lines, reading: Reading) -> Records | None:
        top = page.top(2)
        start = next((row for row, cells in enumerate(top, 1) if _is_header(cells)), 0)
        if not start:
            return None
        body = cast(Page, page).body(start, top[start - 1])
        columns = {each.header: each.where(body.filled()) for each in body.columns}
        if body.overflow:
            meaning = say("the row has more cells than the header.")
            raise InputError("long_row", meaning, place=Place(page.name, min(body.overflow)))
        levels = [name for name in columns if name.startswith(LEVEL)]
        lon, lat = _numbers(columns["lon"], LON), _numbers(columns["lat"], LAT)
        sites = {"lon": lon, "lat": lat, ROW: columns["lon"].rows, FILE: page.name}
        if "custom_site_id" in columns:
            sites["site"] = columns["custom_site_id"].text.to_pylist()
        frame = pd.DataFrame(sites).loc[np.arange(len(lon)).repeat(len(levels))].reset_index(drop=True)
        frame["intensity"] = np.tile([_level(name, Place(page.name, start, name)) for name in levels], len(lon))
        frame["chance"] = np.column_stack([_numbers(columns[name], POE) for name in levels]).ravel()

        comment = ",".join(top[0])
        if years := re.search(r"investigation_time=(\d+(?:\.\d*)?)", comment):
            frame["years"] = float(years[1])
        imt = re.search(r"""imt=["']*([^"',]+)""", comment)
        measure = hazards.spelt(imt[1]) if imt else ""
        unit = {"intensity": UNITS.get(measure.partition("(")[0], "")}
        return Records(frame, unit, headers={"chance": "poe"}, written_units=unit, measure=measure)


def _is_header(cells: list[str]) -> bool:
    return {"lon", "lat"} <= set(cells) and any(cell.startswith(LEVEL) for cell in cells)


def _level(header: str, place: Place) -> float:
    level = read_number(header.removeprefix(LEVEL), "point")
    if level is None or level < 0:
        raise InputError("not_a_level", say("the header must be 'poe-' and an intensity, as in poe-0.05."), place=place)
    return level


def _numbers(cells: Cells, column: Column) -> np.ndarray:
    parsed = read_numbers(cells, Style("point"))
    cells.refuse(parsed.missing, say("needs a value"), code="no_value")
    measures.check_limits(cells, parsed.values, column, "")
    return np.asarray(parsed.values)
