"""Files under the Specifications for the National Bridge Inventory (SNBI), which replace the old items from 2026."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.records.agencies import nbi
from bayesinfra.records.agencies.base import AgencyFile, code, full_rows, respell
from bayesinfra.records.cells.headers import key
from bayesinfra.records.cells.raw import Cells, Page
from bayesinfra.records.files.frames import Frame
from bayesinfra.records.table import left_out

HEADERS = ("BID01", "BIE02")
OLD_ITEMS = {"BL01": nbi.STATE, "BID01": nbi.NUMBER, "BIE02": nbi.INSPECTED, "BW01": nbi.BUILT} | dict(
    zip(("BC01", "BC02", "BC03", "BC04"), nbi.RATINGS.values(), strict=True)
)
WHOLE_BRIDGE = ("1", "2")
"""The types of inspection that rate every part: initial and routine."""


def from_json(name: str, data: bytes) -> Frame | None:
    """A submittal file as a table with a row for each bridge; None for any other text."""
    if not (re.match(rb"\s*\[\s*\{", data) and b'"BID01"' in data):
        return None
    try:
        bridges = json.loads(data, parse_int=str, parse_float=str)
    except (json.JSONDecodeError, RecursionError) as error:
        meaning = say("not valid JSON, so the file is damaged or cut short ({cause}).", cause=str(error))
        raise InputError("damaged", meaning, place=Place(name)) from None
    rows = [_flat(bridge, name, row) for row, bridge in enumerate(bridges, 1)]
    return Frame(pd.DataFrame(rows), name)


def _flat(bridge: Any, name: str, row: int) -> dict[str, Any]:
    inspections = (bridge.get("Inspections") or []) if isinstance(bridge, dict) else None
    if not isinstance(inspections, list) or not all(isinstance(each, dict) for each in inspections):
        meaning = say("a bridge must be an object, and its 'Inspections' a list of objects.")
        raise InputError("not_a_bridge", meaning, place=Place(name, row))
    dates = [str(each.get("BIE02") or "") for each in inspections if each.get("BIE01") in WHOLE_BRIDGE]
    items = {tag: value for tag, value in bridge.items() if not isinstance(value, list | dict)}
    return items | {"BIE02": max(dates, default=items.get("BIE02", ""))}


def read(page: Page, rows: list[list[str]], at: int) -> AgencyFile:
    """Under the names of the old items, so that a bridge's history runs on from the older files."""
    body = page.body(at + 1, rows[at])
    columns = {key(column.header): column for column in body.columns if column.header}
    record = ~columns["bid01"].blank() & ~columns["bid01"].matches(r"(?i)^B\.?ID\.?01$")
    full_rows(page, body, rows[at], record)
    partial = record & ~respell(columns["bie01"], code).matches("^[12]$") if "bie01" in columns else record & False
    notes = (
        *left_out(page.name, body.rows[body.filled() & ~record], say("no bridge number")),
        *left_out(page.name, body.rows[partial], say("inspections that are neither initial nor routine")),
        *body.notes,
    )
    earlier = _before_the_latest(columns, record & ~partial)
    notes += left_out(page.name, body.rows[earlier], say("earlier inspections, as the ratings are those of the latest"))
    items = {name: column.where(record & ~partial & ~earlier) for name, column in columns.items()}
    items |= {key(old): items[key(tag)] for tag, old in OLD_ITEMS.items() if key(tag) in items}
    return nbi.structures(items, rows[at], notes, _month)


def _before_the_latest(columns: Mapping[str, Cells], among: np.ndarray) -> np.ndarray:
    """The SNBI keeps one rating for a bridge, and a table with a row for each inspection copies it into them all.

    If any bridge's ratings differ between rows, the table is several years' files joined, and each row stands.
    """
    bridge = [name for name in ("bl01", "bid01", "bw01") if name in columns]
    ratings = [name for name in columns if re.fullmatch(r"bc\d\d", name)]
    rows = pd.DataFrame({name: columns[name].distinct()[1] for name in (*bridge, *ratings)})[among]
    earlier = np.zeros(len(among), bool)
    if len(rows.drop_duplicates()) == len(rows.drop_duplicates(bridge)):
        months = rows.assign(month=columns["bie02"].each(lambda cell: float(_month(cell).replace("-", "") or 0))[among])
        earlier[among] = months["month"] < months.groupby(bridge)["month"].transform("max")
    return earlier


def _month(cell: str) -> str:
    """YYYYMMDD, without the day: the old files have none, and an inspection that is in both must count once."""
    date = re.fullmatch(r"((?:19|20)\d\d)[-/]?(0[1-9]|1[012])[-/]?\d\d(?: 00:00:00)?", code(cell))
    return f"{date[1]}-{date[2]}-01" if date else ""
