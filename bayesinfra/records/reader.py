"""The one way in: any source to the records that a model's schema asks for."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Place, note
from bayesinfra.findings.text import say, sentences
from bayesinfra.records.agencies import read_agency, snbi
from bayesinfra.records.cells.date_spellings import ORDERS
from bayesinfra.records.cells.raw import HEAD_ROWS, Page, quote
from bayesinfra.records.files import delimited, geojson, limits, workbook
from bayesinfra.records.files.frames import Frame
from bayesinfra.records.files.sources import Source, expand, load, unpack
from bayesinfra.records.files.text import to_utf8
from bayesinfra.records.layout.assembly import Draft
from bayesinfra.records.layout.header_rows import find_heading, with_only_measure
from bayesinfra.records.layout.matching import match
from bayesinfra.records.layout.tables import read_table
from bayesinfra.records.maps import mapped
from bayesinfra.records.phrases import alternatives_of
from bayesinfra.records.schema import Heading, Reading, Request, Schema
from bayesinfra.records.selection import asking_for_conditions, selected
from bayesinfra.records.table import EXCLUDED, Header, Records

__all__ = ["Source", "expand", "open_source", "read_records"]

AS_FOUND = Reading()
WITH_UNITS = ("number", "moment", "direction")


def read_records(
    source: Source, schema: Schema, reading: Reading = AS_FOUND, units: Mapping[str, str] | None = None
) -> Records:
    """Read one source: a path, "-" for standard input, a bundled data set's name, or a DataFrame.

    `units` is role to unit for each column of the fit that the records will join, "" where it has no unit.
    """
    if reading.map:
        return mapped.read(source, schema, reading, partial(_read, units=units), _read)
    return _read(source, schema, reading, units)


def _read(source: Source, schema: Schema, reading: Reading, units: Mapping[str, str] | None = None) -> Records:
    name, digest, table = open_source(source, Request(schema, reading, units))
    records = table.records() if isinstance(table, Draft) else table
    if not len(records) and not any(each.code == EXCLUDED for each in records.notes):
        reasons = [each.text for each in records.notes if each.code in ("skipped", "quality")]
        evidence = sentences(*reasons) if reasons else None
        raise InputError("no_records", say("no usable records."), evidence=evidence, place=Place(name))
    return replace(records, name=name, digest=digest)


def open_source(source: Source, request: Request) -> tuple[str, str, Draft | Records]:
    """A source's name, its digest, and its table: already `Records` if the model read the layout itself."""
    _check_reading(request.schema, request.reading)
    request = asking_for_conditions(_as_the_fit_was_read(request))
    name, digest, table = _open(source, request)
    return name, digest, selected(name, table, request)


def _as_the_fit_was_read(request: Request) -> Request:
    if not request.joined:
        return request
    layouts = tuple(layout.joining(request.joined) for layout in request.schema.layouts)
    return replace(request, schema=replace(request.schema, layouts=layouts))


def _open(source: Source, request: Request) -> tuple[str, str, Draft | Records]:
    if isinstance(source, pd.DataFrame):
        frame = Frame(source)
        return frame.name, frame.digest(), _open_frame(frame, request)
    if not isinstance(source, str | os.PathLike):
        meaning = say("Records must be a path or a DataFrame, not {type}.", type=type(source).__name__)
        raise InputError("not_a_source", meaning)
    name, data = load(source)
    digest = hashlib.sha256(data).hexdigest()
    data = data if workbook.is_workbook(data) else unpack(name, data)
    return name, digest, (_open_workbook if workbook.is_workbook(data) else _open_text)(name, data, request)


def _check_reading(schema: Schema, reading: Reading) -> None:
    coded = [text.rpartition("=")[0] for text in reading.missing if "=" in text]
    for flag, named in {"--column": reading.columns, "--fill": reading.fill, "--missing": coded}.items():
        for role in named:
            if role not in (roles := [column.name for column in schema.columns]):
                raise unknown(say("role"), role, (each for each in roles if not each.startswith("_")), flag)
    for role in reading.units:
        if role not in (roles := [each.name for each in schema.columns if each.kind in WITH_UNITS]):
            raise unknown(say("role with a unit"), role, roles, "--unit")
    if reading.measure and not schema.hazard:
        meaning = say("this model has no column whose measure is open; its roles say what they are.")
        raise InputError("no_measure", meaning, place=Place("--measure"))
    if reading.decimal not in (None, "point", "comma"):
        raise unknown(say("decimal mark"), reading.decimal, ("point", "comma"), "--decimal")
    if reading.date_order not in (None, *ORDERS):
        raise unknown(say("order"), reading.date_order, ORDERS, "--date-order")


def _open_frame(frame: Frame, request: Request) -> Draft | Records:
    if not frame.columns or not len(frame.rows):
        raise InputError("empty", say("it is empty."), place=Place(frame.name))
    if (table := _own_format([frame], request)) is not None:
        return table
    headers = [Header(column.header) for column in frame.columns]
    heading = Heading(0, 0, headers, match(headers, request.schema, request.reading))
    return read_table(frame, with_only_measure(heading, frame.top(HEAD_ROWS), request.schema, request.reading), request)


def _open_text(name: str, data: bytes, request: Request) -> Draft | Records:
    data, encoding = to_utf8(data, name, request.reading.encoding)
    if not data or data.isspace():
        raise InputError("empty", say("the file is empty."), place=Place(name))
    if len(data) > limits.MAX_ROWS:
        limits.check(name, data.count(b"\n") - 1, limits.MAX_ROWS, limits.ROWS)
    if frame := snbi.from_json(name, data) or geojson.from_json(name, data):
        return _open_frame(frame, request)
    pages = delimited.pages(name, data)
    table = _own_format(pages, request)
    if table is None:
        table = read_table(*choose_delimiter(pages, request.schema, request.reading), request)
    table = replace(table, encoding=encoding)
    if request.reading.encoding is None and not encoding.startswith("utf"):
        meaning = say("the text is read as {encoding} (--encoding changes it).", encoding=encoding)
        return table.noting(note("assumed", meaning, place=Place(name)))
    return table


def choose_delimiter(pages: Sequence[delimited.Delimited], schema: Schema, reading: Reading) -> tuple[Page, Heading]:
    found = []
    for page in pages:
        if heading := find_heading(page.top(HEAD_ROWS), schema, reading):
            found.append((page, heading))
            if heading.complete and heading.match.score > 1:
                return page, heading
    if not any(heading.complete for _, heading in found):
        spaced = replace(pages[0], delimiter=delimited.SPACES)
        rows = spaced.top(HEAD_ROWS)
        heading = find_heading(rows, schema, reading)
        # Spaces cannot mark an empty cell, so they count as the delimiter only where rows are full.
        if heading and heading.complete and len(heading.headers) in map(len, rows[heading.last + 1 :]):
            return spaced, heading
    if not found:
        raise _no_header(pages[0].name, schema)
    # A header of one cell has no delimiter, and any comma below it is a decimal comma.
    return max(found, key=lambda pair: (*pair[1].merit[:2], _is_one_column(*pair)))


def _is_one_column(page: delimited.Delimited, heading: Heading) -> bool:
    return heading.complete and page.delimiter == delimited.ONE_COLUMN


def _open_workbook(name: str, data: bytes, request: Request) -> Draft | Records:
    schema, reading = request.schema, request.reading
    sheets = workbook.sheets(name, data, reading.sheet)
    if not sheets:
        meaning = say("the sheet is empty.") if reading.sheet else say("the workbook is empty.")
        raise InputError("empty", meaning, place=Place(name))
    own = {sheet.title: _own_format([sheet], request) for sheet in sheets}
    headings = {sheet.title: find_heading(sheet.top(HEAD_ROWS), schema, reading) for sheet in sheets}
    merits = {title: heading.merit if heading else (False, -1.0, 0) for title, heading in headings.items()}
    usable = [sheet for sheet in sheets if own[sheet.title] is not None or merits[sheet.title][0]]
    if len(usable) > 1:
        raise _several_sheets(name, usable)
    sheet = usable[0] if usable else max(sheets, key=lambda each: merits[each.title])
    table, heading = own[sheet.title], headings[sheet.title]
    if table is None:
        if heading is None:
            raise _no_header(sheet.name, schema)
        table = read_table(sheet, heading, request)
    if others := [quote(each.title) for each in sheets if each is not sheet]:
        meaning = say(
            "read sheet '{sheet}'; the model's columns are not in {others:commas}.", sheet=sheet.title, others=others
        )
        return table.noting(note("assumed", meaning, place=Place(name)))
    return table


def _several_sheets(name: str, sheets: Sequence[workbook.Sheet]) -> InputError:
    longest = max(sheets, key=lambda sheet: len(sheet.values)).title
    return InputError(
        "several_sheets",
        say("several sheets have records ({titles:commas}).", titles=[quote(sheet.title) for sheet in sheets]),
        advice=say("Choose one, as in --sheet '{sheet}', which is the longest.", sheet=longest),
        place=Place(name),
        remedy={"sheet": longest},
    )


def _own_format(pages: Sequence[Page], request: Request) -> Draft | Records | None:
    """An agency's file, or a layout that the model reads itself."""
    return read_agency(pages, request) or read_by_layout(pages, request.schema, request.reading)


def read_by_layout(pages: Sequence[Page], schema: Schema, reading: Reading) -> Records | None:
    attempts = (layout.read(page, reading) for page in pages for layout in schema.layouts)
    return next((records for records in attempts if records is not None), None)


def _no_header(name: str, schema: Schema) -> InputError:
    forms = alternatives_of(", ".join(form) for form in schema.forms)
    advice = say("Add a first row that names the columns: {forms}.", forms=forms)
    return InputError("no_header", say("there is no header row."), advice=advice, place=Place(name))
