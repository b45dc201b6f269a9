"""Any table with a header: give the columns their roles, and say what was not used."""

from __future__ import annotations

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from bayesinfra.records import units
from bayesinfra.records.assembly import Draft, Request, Supply
from bayesinfra.records.cells import is_missing, tidy, to_text
from bayesinfra.records.errors import InputError, Note, unknown
from bayesinfra.records.headers import Header, flag_for, key, split_unit
from bayesinfra.records.layout import Heading, is_value
from bayesinfra.records.numeric import Style
from bayesinfra.records.raw import Cells, Page, headed_width, left_out, quote
from bayesinfra.records.rows import STATISTIC, TOTAL, keep_records
from bayesinfra.records.schema import Reading, Schema

NOT_SERIES = re.compile(
    "no|id|index|row|n|番号|和暦|備考|notes?|remarks|comments?|direction|dir|風向|起日|date|rank|順位"
)
"""Headers in a wide table that are not those of a station."""
SHOWN_HEADERS = 15
MISSPELT = 0.8


def read_table(page: Page, heading: Heading, request: Request) -> Draft:
    file, headers, found = page.name, heading.headers, heading.match
    schema, reading = request.schema, request.reading
    _check_roles(file, heading, schema, reading)
    body = page.body(heading.last + 1, [header.text for header in headers])
    spare = [index for index in range(len(headers)) if index not in found.used]
    typed = [
        index
        for role, parts in found.places.items()
        for index in parts.values()
        if schema.column(role).kind not in ("text", "grade")
    ]
    columns, around, remarks = keep_records(body, file, typed + spare if found.wide else typed)
    if not len(columns[0]):
        raise InputError(f"{file}: there are no records below the header (row {heading.last + 1}).")

    above = page.top(heading.first)[: heading.first]
    titles = {row: " ".join(dict.fromkeys(filter(None, cells))) for row, cells in enumerate(above, 1) if any(cells)}
    # Numbers above the header may be records of a first table, so losing them deserves a warning.
    lost = any(sum(map(is_value, cells)) > 1 for cells in above)
    notes = [*left_out(file, list(titles), "above the header", warning=lost), *around, *body.notes]
    style = Style(reading.decimal, columns, continental=getattr(page, "delimiter", "") == ";")
    supplies = {role: _supply(parts, headers, columns) for role, parts in found.places.items()}
    series: dict[str, Supply] = {}
    if found.wide and schema.wide:
        series = _series(file, {i: Supply({"whole": columns[i]}, headers[i]) for i in spare})
        if not series:
            raise _missing_columns(file, heading, schema)
        taken = {id(supply.cells) for supply in series.values()}
        spare = [i for i in spare if id(columns[i]) not in taken]
        message = f"{file}: read with a column for each {schema.wide.label}: {_listed(list(series))}."
        notes.append(Note("assumed", message, False))
    notes += _unused(file, [columns[i] for i in spare], schema, {*supplies, *reading.columns})
    notes += _unheaded(file, columns)
    names = [header.text for header in headers if header.text]
    lines = [*titles.values(), *remarks]
    return Draft(file, request, supplies, found.form or (), series, tuple(notes), style, lines, names)


def _supply(parts: Mapping[str, int], headers: Sequence[Header], columns: Sequence[Cells]) -> Supply:
    used = [headers[index] for index in parts.values()]
    header = used[0] if len(used) == 1 else Header("+".join(each.text for each in used))
    return Supply({part: columns[index] for part, index in parts.items()}, header)


def _check_roles(file: str, heading: Heading, schema: Schema, reading: Reading) -> None:
    found, names = heading.match, [header.text for header in heading.headers]
    for role, wanted in reading.columns.items():
        if wanted and role not in found.places and role not in found.rivals:
            raise unknown("column", wanted, filter(None, names), f"{file}, {flag_for(role)}")
    if not heading.complete:
        raise _missing_columns(file, heading, schema)
    for role, indices in found.rivals.items():
        rivals = [names[index] for index in indices]
        advice = (
            f"Choose with --column '{role}={rivals[0]}'."
            if len(set(rivals)) > 1
            else "Give them different headers, and choose with --column."
        )
        raise InputError(
            f"{file}, row {heading.last + 1}: {' and '.join(map(quote, rivals))} could each be '{role}'. {advice}"
        )


def _missing_columns(file: str, heading: Heading, schema: Schema) -> InputError:
    present = heading.match.places.keys() | heading.match.rivals.keys()
    nearest = min(schema.forms, key=lambda form: (len(set(form) - present), -len(form)))
    absent = [role for role in nearest if role not in present]
    free = [header.text for i, header in enumerate(heading.headers) if header.text and i not in heading.match.used]
    guess = next(((role, name) for role in absent for name in free if _resembles(name, schema, role, 0.7)), None)
    advice = (
        f"If '{guess[1]}' is it, use --column '{guess[0]}={guess[1]}'."
        if guess
        else f"Rename a header, or use --column {absent[0]}=HEADER."
    )
    forms = "; or ".join(", ".join(form) for form in schema.forms)
    wide = f"; or {schema.wide.key} and a column for each {schema.wide.label}" if schema.wide else ""
    headers = _listed([header.text for header in heading.headers if header.text])
    return InputError(
        f"{file}: no column for {' or '.join(map(quote, absent))}. Its headers are {headers}. "
        f"The model needs: {forms}{wide}. {advice}"
    )


def _series(file: str, spare: Mapping[int, Supply]) -> dict[str, Supply]:
    """The columns of a wide table that hold values, by their labels."""
    named = [supply for supply in spare.values() if supply.header.text]
    suffixes = {split_unit(supply.header.text)[1] for supply in named}
    series: dict[str, Supply] = {}
    for supply in named:
        text = supply.header.text
        name, unit, bracketed = split_unit(text)
        # "Pier S" and "Tsu (old site)" are names; "Gifu (m/s)" and "gifu_kmh" have units.
        shared = len(suffixes) == 1 and "_" in text
        if not (name and units.find(unit) and (bracketed or shared or units.dimension(unit) == "speed")):
            name, supply = text, replace(supply, header=Header("", above=supply.header.above))
        filled = [cell for cell in supply.cells.distinct()[0] if not is_missing(cell)]
        words = filled and not any(re.match(r"[-+.]?\d", tidy(cell)) for cell in filled)
        derived = len(named) > 1 and (re.match(TOTAL, name) or STATISTIC.fullmatch(key(name)))
        if words or derived or NOT_SERIES.fullmatch(key(name)):
            continue
        # Japanese tables space out short names to fill the cell: 名 古 屋.
        label = re.sub(r"(?<=[\u3040-\u9fff])\s+(?=[\u3040-\u9fff])", "", to_text(name)) or name
        if label in series:
            raise InputError(f"{file}: two columns are headed {quote(label)}. Give them different headers.")
        series[label] = supply
    return series


def _resembles(header: str, schema: Schema, role: str, cutoff: float) -> bool:
    names = [key(name) for name in (role, *schema.column(role).aliases)]
    return bool(difflib.get_close_matches(key(split_unit(header)[0]), names, n=1, cutoff=cutoff))


def _unused(file: str, spare: Sequence[Cells], schema: Schema, settled: set[str]) -> list[Note]:
    names = [cells.header for cells in spare if cells.header]
    if not names:
        return []
    notes = [Note("unused", f"{file}: columns not used: {_listed(names)}.", False)]
    for column in schema.columns:
        if column.name in settled:
            continue
        if name := next((name for name in names if _resembles(name, schema, column.name, MISSPELT)), None):
            message = (
                f"{file}: column {quote(name)} is not used, but looks like '{column.name}'. "
                f"If it is, use --column '{column.name}={name}'."
            )
            notes.append(Note("misspelt", message))
    return notes


def _unheaded(file: str, columns: Sequence[Cells]) -> list[Note]:
    """Cells to the right of the last header may be the far half of a number split at its comma."""
    for cells in columns[headed_width(cells.header for cells in columns) :]:
        if filled := [index for index in (~cells.blank()).nonzero()[0][:100] if is_value(cells[index])]:
            message = (
                f"{file}, row {cells.rows[filled[0]]}: {quote(cells[filled[0]])} is under no header and is "
                "not used. Check that the row's cells have not shifted."
            )
            return [Note("unused", message)]
    return []


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - SHOWN_HEADERS} more" if len(names) > SHOWN_HEADERS else ""
    return ", ".join(map(quote, names[:SHOWN_HEADERS])) + more
