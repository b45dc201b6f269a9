"""Annual peaks from USGS's Water Data service, which replaces NWIS. Flows and stages share one table."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np

from bayesinfra.findings.text import say
from bayesinfra.records.agencies import usgs
from bayesinfra.records.agencies.base import (
    NOTES,
    AgencyFile,
    Field,
    code,
    full_rows,
    given,
    in_unit,
    respell,
    supply,
    withhold,
)
from bayesinfra.records.cells.headers import key
from bayesinfra.records.cells.raw import Cells, Page
from bayesinfra.records.layout.assembly import Supply
from bayesinfra.records.table import left_out

HEADERS = ("monitoring_location_id", "parameter_code", "water_year", "value")
FLOW, STAGE = "^0*60$", "^0*65$"
"""The parameter codes, which a spreadsheet saves without their zeros."""
FLOW_WORDS = {
    "MAXDAILYMEAN": "1",
    "ESTIMATED": "2",
    "DAMFAILURE": "3",
    "LESSTHAN": "4",
    "UNKNOWNREGULATION": "5",
    "REGULATED": "6",
    "HISTORIC": "7",
    "GREATERTHAN": "8",
    "EVENT": "9",
    "URBAN": "C",
    "OPPORTUNISTIC": "O",
}
STAGE_WORDS = {
    "BACKWATER": "1",
    "NOTMAXGH": "2",
    "DIFFDATUM": "3",
    "BLWMIN": "4",
    "ESTIMATED": "5",
    "DATUMCHANGE": "6",
    "DEBRIS": "7",
    "TIDE": "8",
}
FLOW_CODES = {word: usgs.FLOW_CODES[old] for word, old in FLOW_WORDS.items()}
STAGE_CODES = {word: usgs.HEIGHT_CODES[old] for word, old in STAGE_WORDS.items()}


def read(page: Page, rows: list[list[str]], at: int) -> AgencyFile:
    """Under the fields of the older files, so that a gauge's record runs on from those."""
    body = page.body(at + 1, rows[at])
    columns = {key(column.header): column for column in body.columns if column.header}
    record = columns["parametercode"].matches(r"^\d") | body.cut_off()
    full_rows(page, body, rows[at], record)
    notes = (*left_out(page.name, body.rows[body.filled() & ~record], NOTES), *body.notes)
    columns = {name: column.where(record) for name, column in columns.items()}
    parameter = respell(columns["parametercode"], code)
    is_flow, is_stage = parameter.matches(FLOW), parameter.matches(STAGE)

    fields: dict[str, Field] = {"station": lambda: supply(respell(columns["monitoringlocationid"], _site))}
    if is_flow.any():
        fields["flow"] = partial(_peaks, columns, is_flow, "cfs", FLOW_CODES)
    if is_stage.any():
        fields["gage_height"] = partial(_peaks, columns, is_stage, "ft", STAGE_CODES)
    # Flows and stages together are no series, so `value` is not offered as it stands.
    fields |= {column.header: given(column) for name, column in columns.items() if name != "value"}
    return AgencyFile(fields, notes)


def _site(cell: str) -> str:
    return cell.removeprefix("USGS-")


def _peaks(columns: Mapping[str, Cells], own: np.ndarray, unit: str, meanings: usgs.Codes) -> Supply:
    cells = withhold(in_unit(columns["value"], unit), ~own, say("the row is of another parameter"))
    if "unitofmeasure" in columns:
        written = columns["unitofmeasure"]
        rule = say("must be ft^3/s or ft, as USGS publishes it")
        written.refuse(own & ~written.matches(r"^(ft\^?3/s|ft)?$"), rule, code="unknown_unit")
    qualifiers = columns.get("qualifier")
    cells = usgs.qualified(cells, qualifiers and respell(qualifiers, str.upper), meanings)
    return supply(usgs.noting_history(cells, columns.get("peaksince")))
