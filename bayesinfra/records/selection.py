"""What the user says of a table's cells before they are read: codes for missing, constants, and rows to keep."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import Text, say
from bayesinfra.records.agencies.base import withhold
from bayesinfra.records.cells.headers import key
from bayesinfra.records.cells.labels import without_dittos
from bayesinfra.records.cells.numeric import Style
from bayesinfra.records.cells.raw import Cells, quote, strings
from bayesinfra.records.conditions import Condition, among, not_overruled
from bayesinfra.records.files.writing import spell
from bayesinfra.records.layout.assembly import Draft, Supply
from bayesinfra.records.phrases import list_rows, short
from bayesinfra.records.schema import ASIDE, Column, Reading, Request, Schema
from bayesinfra.records.table import EXCLUDED, FILE, ROW, Header, Records

SHOWN_VALUES = 8


def asking_for_conditions(request: Request) -> Request:
    """The request with a role for each column that a condition tests, so that any reader supplies its cells."""
    headers = {role: condition.column for role, condition in _conditions(request.reading).items()}
    columns = (*request.schema.columns, *(Column(role, "text", "tested by --where") for role in headers))
    reading = replace(request.reading, usual_columns={**request.reading.usual_columns, **headers})
    return replace(request, schema=replace(request.schema, columns=columns), reading=reading)


def selected(name: str, table: Draft | Records, request: Request) -> Draft | Records:
    """The rows that meet every condition. The others are never read, so a bad cell among them does no harm."""
    if isinstance(table, Draft):
        table = _filled(_without_codes(table))
    elif request.reading.fill or request.reading.missing:
        meaning = say("--fill and --missing do not apply to a table that is laid out in this way.")
        raise InputError("flag_not_applicable", meaning, place=Place(name))
    for role, condition in _conditions(request.reading).items():
        if isinstance(table, Draft):
            table = _narrowed(table, role, condition)
        elif len(table):
            table = _narrowed_records(table, condition, request, [])
    return table


def _conditions(reading: Reading) -> dict[str, Condition]:
    texts = [*not_overruled(reading.usual_where, reading.where), *reading.where]
    return {f"{ASIDE}where{place}": Condition.parse(text) for place, text in enumerate(texts)}


def _without_codes(draft: Draft) -> Draft:
    request = draft.request
    declared = [text.rpartition("=")[::2] for text in request.reading.missing]
    if not declared:
        return draft

    def blanked(role: str, supply: Supply) -> Supply:
        parts = dict(supply.parts)
        for only, code in declared:
            if only in ("", role.partition(":")[0]):
                why = say("{mark} is the code for a missing value", mark=code)
                parts = {part: withhold(cells, among(cells, [code]), why) for part, cells in parts.items()}
        return replace(supply, parts=parts)

    return draft.changing(blanked)


def _filled(draft: Draft) -> Draft:
    supplies, rows = dict(draft.supplies), draft.lines
    for role, value in draft.request.reading.fill.items():
        if role in supplies:
            header = short(supplies[role].header.text)
            raise InputError(
                "role_twice",
                say("--fill gives '{role}', but so does column '{header}'.", role=role, header=header),
                advice=say("To leave that column unused, add --column {role}=.", role=role),
                place=Place(draft.file),
                remedy={"columns": {role: ""}},
            )
        cells = Cells(draft.file, role, pa.repeat(strings([value])[0], len(rows)), rows)
        supplies[role] = Supply({"whole": cells}, Header(role))
        meaning = say("'{role}' is {value} in every row (--fill).", role=role, value=value)
        draft = draft.noting(note("assumed", meaning, place=Place(draft.file)))
    return replace(draft, supplies=supplies)


def _role_named(name: str, schema: Schema, present: Mapping[str, object] | pd.DataFrame) -> str | None:
    columns = [column for column in schema.columns if column.name in present]
    own = (column.name for column in columns if key(column.name) == key(name))
    return next(own, None) or next((each.name for each in columns if key(name) in map(key, each.aliases)), None)


def _narrowed(draft: Draft, aside: str, condition: Condition) -> Draft | Records:
    """A name is a header of the file if it can be, and otherwise a role."""
    request, supplies = draft.request, dict(draft.supplies)
    header, order = supplies.pop(aside, None), request.reading.date_order
    draft = replace(draft, supplies=supplies)
    if header is None:
        role = _role_named(condition.column, request.schema, supplies)
    else:
        role = next((role for role, one in supplies.items() if one.header.text == header.header.text), None)
    if role and (request.schema.column(role).kind == "time" or len(supplies[role].parts) > 1):
        cells = _as_cells(draft.file, condition.column, pd.Series(draft.column(role).values), draft.rows)
    elif header or role:
        cells = without_dittos((header or supplies[role or aside]).cells)
    else:  # perhaps a column that only the records have, such as the station of a wide table
        later = partial(_narrowed_records, condition=condition, request=request, headers=list(draft.headers))
        return replace(draft, afterwards=(*draft.afterwards, later))
    keep = condition.met_by(cells, draft.style, order)
    draft = draft.noting(*_told(condition, cells, keep, request.reading))
    if not keep.any():
        return Records(pd.DataFrame({FILE: [], ROW: []}), notes=draft.notes)

    for role, supply in supplies.items():
        if request.schema.column(role).kind in ("text", "grade"):  # a ditto must not lose the row that it repeats
            supplies[role] = replace(supply, parts={"whole": without_dittos(supply.cells)})
    return replace(draft, supplies=supplies).where(keep)


def _narrowed_records(records: Records, condition: Condition, request: Request, headers: list[str]) -> Records:
    if not len(records):
        return records
    rows, reading = records.frame, request.reading
    file, role = rows[FILE].iloc[0], _role_named(condition.column, request.schema, rows)
    if role is None and _is_given(condition, reading):
        names = headers or [name for name in rows if not name.startswith(ASIDE)]
        raise unknown(say("column"), condition.column, names, f"{file}, --where")
    if role is None:
        meaning = say(
            "the fit keeps only rows where {condition}, but this file has no column '{header}', "
            "so all of its rows are kept.",
            condition=str(condition),
            header=condition.column,
        )
        advice = say("If some do not belong, `retract` this step.")
        return records.noting(Finding("where", meaning, advice=advice, place=Place(file)))
    cells = _as_cells(file, role, rows[role], rows[ROW].to_numpy())
    keep = condition.met_by(cells, Style("point"), None)
    return replace(records, frame=rows[keep].reset_index(drop=True)).noting(*_told(condition, cells, keep, reading))


def _as_cells(file: str, header: str, values: pd.Series, rows: np.ndarray) -> Cells:
    return Cells(file, header, strings(spell(values, guard=False)), rows, np.ones(len(rows), bool))


def _is_given(condition: Condition, reading: Reading) -> bool:
    """Whether the user typed it for this file, or it is only remembered."""
    return condition in map(Condition.parse, reading.where)


def _told(condition: Condition, cells: Cells, keep: np.ndarray, reading: Reading) -> Iterator[Finding]:
    counts = {"condition": str(condition), "kept": keep.sum(), "total": len(keep)}
    if keep.all():
        meaning = say("only rows where {condition} are kept, which is {kept:,} of {total:,}.", **counts)
    else:
        rows = list_rows(cells.rows[~keep])
        meaning = say(
            "only rows where {condition} are kept, which is {kept:,} of {total:,} (not {rows}).", rows=rows, **counts
        )
    yield note(EXCLUDED, meaning, advice=None if keep.any() else _contents(cells), place=Place(cells.file))
    listed = len(condition.labels) > 1 and not among(cells, [condition.value]).any()
    if listed and keep.any() and _is_given(condition, reading):
        for label in condition.labels:
            if not among(cells, [label]).any():
                meaning = say("no row has '{label}', which --where names.", label=short(label))
                yield cells.note("where", meaning, _contents(cells), warning=True)


def _contents(cells: Cells) -> Text:
    found = cells.distinct()[0]
    shown = [quote(cell) for cell in found[:SHOWN_VALUES]]
    if len(found) > SHOWN_VALUES:
        return say("The column has {cells:commas}, ….", cells=shown)
    return say("The column has {cells:commas}.", cells=shown)
