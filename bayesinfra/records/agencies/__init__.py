"""Files as agencies publish them, recognised by their content."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from bayesinfra.records.agencies import best_track, isd, jma, nbi
from bayesinfra.records.agencies.base import AgencyFile, header_row
from bayesinfra.records.assembly import Draft, Request
from bayesinfra.records.delimited import Delimited
from bayesinfra.records.errors import InputError, Note, unknown
from bayesinfra.records.headers import ASIDE, BY, flag_for, key, split_unit
from bayesinfra.records.numeric import Style
from bayesinfra.records.raw import Page
from bayesinfra.records.schema import Reading

FORMATS = {
    "jma": "a JMA download of weather records",
    "isd": "a NOAA ISD global-hourly file",
    "isd-lite": "a NOAA ISD-Lite file",
    "best-track": "a JMA best-track file of typhoon positions",
    "nbi": "an FHWA National Bridge Inventory file",
}
HEADER_WITHIN = 20


def read_agency(pages: Sequence[Page], request: Request) -> Draft | None:
    """The table, if one of the pages is an agency's file; otherwise None."""
    schema, reading = request.schema, request.reading
    defaults = [field for fields in schema.agencies.values() for field in fields.values()]
    # A model's covariates are text columns, which take the field of their own name.
    namesakes = {column.name: column.name for column in schema.columns if column.kind == "text" and column.name != BY}
    asked = [*defaults, *namesakes, *reading.usual_columns.values(), *reading.columns.values()]
    found = next(filter(None, (_recognise(page, asked) for page in pages)), None)
    if found is None:
        return None
    page, kind, read = found
    if kind not in schema.agencies:
        takes = "".join(f", or {FORMATS[each]}" for each in schema.agencies)
        raise InputError(
            f"{page.name}: this is {FORMATS[kind]}, which this model does not take. "
            f"It reads a table of its own columns{takes}."
        )
    file = read()
    chosen = _choose_fields(page.name, file, {**namesakes, **schema.agencies[kind]}, reading)
    form = next((form for form in schema.forms if set(form) <= chosen.keys()), None)
    if form is None:
        nearest = min(schema.forms, key=lambda form: len(set(form) - chosen.keys()))
        role = next(role for role in nearest if role not in chosen)
        raise InputError(
            f"{page.name}: this is {FORMATS[kind]}, but it has no '{schema.agencies[kind].get(role, role)}'. "
            f"Choose one of its fields with --column {role}=FIELD: {', '.join(file.fields)}."
        )
    supplies = {role: file.fields[field]() for role, field in chosen.items()}
    headers = {role: supply.header.text for role, supply in supplies.items() if not role.startswith(ASIDE)}
    taken = ", ".join(f"{role} from '{header}'" for role, header in headers.items() if role != header)
    zone = "" if file.utc_offset is None else f" Times are in {'JST' if file.utc_offset else 'UTC'}."
    note = Note("assumed", f"{page.name}: read as {FORMATS[kind]}{taken and ': '}{taken}.{zone}", False)
    return Draft(
        page.name,
        request,
        supplies,
        form,
        notes=(note, *file.notes),
        style=Style(reading.decimal),
        headers=list(file.fields),
        utc_offset=file.utc_offset,
    )


def _recognise(page: Page, asked: list[str]) -> tuple[Page, str, Callable[[], AgencyFile]] | None:
    if isinstance(page, Delimited):
        if isd.LITE_LINE.match(page.data):
            return page, "isd-lite", partial(isd.read_lite, page.name, page.data)
        if best_track.START.match(page.data):
            return page, "best-track", partial(best_track.read, page.name, page.data)
    rows = page.top(HEADER_WITHIN)
    if (at := jma.title_row(rows)) is not None:
        return page, "jma", partial(jma.read, page, rows, at)
    if (at := header_row(rows, *isd.HEADERS)) is not None and isd.has_coded_wind(rows, at):
        return page, "isd", partial(isd.read, page, rows, at)
    if (at := header_row(rows, *nbi.HEADERS)) is not None:
        return page, "nbi", partial(nbi.read, page, rows, at, asked)
    return None


def _choose_fields(name: str, file: AgencyFile, defaults: Mapping[str, str], reading: Reading) -> dict[str, str]:
    """Role to field: the model's choice, unless the user made another."""
    known = {key(field): field for field in reversed(list(file.fields))}

    def find(wanted: str) -> str | None:
        return known.get(key(wanted)) or known.get(key(split_unit(wanted)[0]))

    for role, wanted in reading.columns.items():
        if wanted and find(wanted) is None:
            raise unknown("field", wanted, file.fields, f"{name}, {flag_for(role)}")
    usual = {role: wanted for role, wanted in reading.usual_columns.items() if not wanted or find(wanted)}
    said = {**usual, **reading.columns}
    swaps = {
        old: new
        for role, wanted in {**defaults, **said}.items()
        if not role.startswith(ASIDE)
        for old, new in file.companions.get(find(wanted) or "", {}).items()
    }
    wishes = {role: swaps.get(field, field) for role, field in defaults.items()} | said
    return {role: field for role, wanted in wishes.items() if wanted and (field := find(wanted))}
