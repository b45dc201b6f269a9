"""Any table with a header: give the columns their roles, and say what was not used."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import Text, say, sentences
from bayesinfra.records.cells.headers import flag_for
from bayesinfra.records.cells.numeric import Style
from bayesinfra.records.cells.raw import Cells, Page, headed_width, quote
from bayesinfra.records.layout.assembly import Draft, Supply
from bayesinfra.records.layout.header_rows import is_value
from bayesinfra.records.layout.rows import keep_records
from bayesinfra.records.layout.stacked import Stacked, find_series
from bayesinfra.records.layout.suggesting import SAMPLE, listed, missing_columns, names_rows, suspected
from bayesinfra.records.phrases import short
from bayesinfra.records.schema import ASIDE, Column, Heading, Request, Schema
from bayesinfra.records.table import Header, left_out


def read_table(page: Page, heading: Heading, request: Request) -> Draft:
    guessed: list[Finding] = []
    for layout in request.schema.layouts:
        heading, said = layout.confirm(page, heading, request)
        guessed += said
    file, headers, found = page.name, heading.headers, heading.match
    _check_roles(page, heading, request)
    schema, reading = replace(request.schema, columns=(*request.schema.columns, *found.added)), request.reading
    request = replace(request, schema=schema)
    body = page.body(heading.last + 1, [header.text for header in headers])
    spare = [index for index in range(len(headers)) if index not in found.used]
    typed = [
        index
        for role, parts in found.places.items()
        for index in parts.values()
        if schema.column(role).kind not in ("text", "grade")
    ]
    columns, around, remarks = keep_records(body, file, typed + spare if found.stack else typed)
    if not len(columns[0]):
        meaning = say("there are no records below the header (row {header_row}).", header_row=heading.last + 1)
        raise InputError("no_records", meaning, place=Place(file))

    above = page.top(heading.first)[: heading.first]
    titles = {row: " ".join(dict.fromkeys(filter(None, cells))) for row, cells in enumerate(above, 1) if any(cells)}
    # Numbers above the header may be records of a first table, so losing them deserves a warning.
    lost = any(sum(map(is_value, cells)) > 1 for cells in above)
    notes = [*left_out(file, list(titles), say("above the header"), warning=lost), *guessed, *around, *body.notes]
    style = Style(reading.decimal, columns, continental=getattr(page, "delimiter", "") == ";")
    supplies = {role: _supply(parts, headers, columns) for role, parts in found.places.items()}
    names = [header.text for header in headers if header.text]
    lines = [*titles.values(), *remarks]
    draft = Draft(file, request, supplies, found.form or (), tuple(notes), style, lines, names)
    if found.stack:
        series = find_series(file, [_supply({"whole": index}, headers, columns) for index in spare])
        if not series:
            raise _missing_columns(page, heading, request)
        draft = Stacked.of(draft, found.stack, series)
        taken = {id(supply.cells) for supply in series.values()}
        spare = [index for index in spare if id(columns[index]) not in taken]
    return _with_spare(draft, heading, columns, spare)


def _with_spare(draft: Draft, heading: Heading, columns: Sequence[Cells], spare: list[int]) -> Draft:
    """Give a role to a column that no header claimed, or ask about it, or say that it is not used."""
    schema, reading, found = draft.request.schema, draft.request.reading, heading.match
    supplies = dict(draft.supplies)
    for role in {column.name for column in schema.columns if column.leftover} - {*supplies, *reading.columns}:
        free = (i for i in spare if names_rows(columns[i]) and not _doubts([columns[i]], schema, set(supplies)))
        if (index := next(free, None)) is not None:
            supplies[role] = _supply({"whole": index}, heading.headers, columns)
            spare.remove(index)
    settled = {*supplies, *reading.columns, *reading.fill, *found.replaced}
    settled |= {role for role, header in reading.usual_columns.items() if not header}
    settled |= {column.name for column in schema.columns if column.beside not in ("", *(found.form or ()))}
    settled |= {each.name for each in schema.columns if each.partners and not supplies.keys() & each.partners}
    unused = _unused(draft.file, [columns[index] for index in spare], schema, settled)
    return replace(draft, supplies=supplies).noting(*unused, *_unheaded(draft.file, columns))


def _supply(parts: Mapping[str, int], headers: Sequence[Header], columns: Sequence[Cells]) -> Supply:
    used = [headers[index] for index in parts.values()]
    header = used[0] if len(used) == 1 else Header("+".join(each.text for each in used))
    return Supply({part: columns[index] for part, index in parts.items()}, header)


def _check_roles(page: Page, heading: Heading, request: Request) -> None:
    file, found, names = page.name, heading.match, [header.text for header in heading.headers]
    filled = {role.partition(":")[0] for role in (*found.places, *found.rivals)}
    for role, wanted in request.reading.columns.items():
        if wanted and role not in filled:
            raise unknown(say("column"), wanted, filter(None, names), f"{file}, {flag_for(role)}")
    if not heading.complete:
        raise _missing_columns(page, heading, request)
    if found.rivals:
        rivals = {role: [names[index] for index in indices] for role, indices in found.rivals.items()}
        chosen = {role: headers[0] for role, headers in rivals.items() if len(set(headers)) > 1}
        meaning = sentences(*(_rivalry(role, headers) for role, headers in rivals.items()))
        remedy = {"columns": chosen} if chosen else {}
        raise InputError("rival_columns", meaning, place=Place(file, heading.last + 1), remedy=remedy)


def _rivalry(role: str, headers: Sequence[str]) -> Text:
    doubt = say("{headers:all} could each be '{role}'.", headers=map(quote, headers), role=role.removeprefix(ASIDE))
    if len(set(headers)) == 1:
        return sentences(doubt, say("Give them different headers, and choose with --column."))
    return sentences(doubt, say("Choose with --column '{choice}'.", choice=f"{role}={headers[0]}"))


def _missing_columns(page: Page, heading: Heading, request: Request) -> InputError:
    below = page.top(heading.last + 1 + SAMPLE)[heading.last + 1 :]
    return missing_columns(page.name, heading, below, request.schema, request.reading)


def _unused(file: str, spare: Sequence[Cells], schema: Schema, settled: set[str]) -> list[Finding]:
    names = [cells.header for cells in spare if cells.header]
    if not names:
        return []
    if doubts := _doubts(spare, schema, settled):
        first, *rest = (_asked(schema.column(role), header) for role, header in doubts.items())
        meaning = sentences(first, *(say("Also, {question}", question=each) for each in rest))
        raise InputError("suspected_column", meaning, place=Place(file), remedy={"columns": doubts})
    return [note("unused", say("columns not used: {headers}.", headers=listed(names)), place=Place(file))]


def _asked(column: Column, header: str) -> Text:
    values = {"header": short(header), "role": column.name, "description": column.description}
    if column.description:
        doubt = say("column '{header}' is not used, but may be '{role}' ({description}).", **values)
    else:
        doubt = say("column '{header}' is not used, but may be '{role}'.", **values)
    advice = say("If it is, add --column '{role}={header}'; if not, --column {role}=.", role=column.name, header=header)
    return sentences(doubt, advice)


def _doubts(spare: Sequence[Cells], schema: Schema, settled: set[str]) -> dict[str, str]:
    """Each empty role that an unused column may be meant for, with that column's header."""
    empty = [each for each in schema.columns if each.name not in settled and not each.name.startswith(ASIDE)]
    return {column.name: name for column in empty if (name := suspected(spare, column))}


def _unheaded(file: str, columns: Sequence[Cells]) -> list[Finding]:
    """Cells to the right of the last header may be the far half of a number split at its comma."""
    for cells in columns[headed_width(cells.header for cells in columns) :]:
        if filled := [index for index in (~cells.blank()).nonzero()[0][:100] if is_value(cells[index])]:
            meaning = say("'{cell}' is under no header and is not used.", cell=short(cells[filled[0]]))
            advice = say("Check that the row's cells have not shifted.")
            return [Finding("unused", meaning, advice=advice, place=Place(file, cells.rows[filled[0]]))]
    return []
