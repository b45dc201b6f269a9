"""Files as agencies publish them, recognised by their content."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import say
from bayesinfra.records.agencies import best_track, ghcnh, isd, jma, knmi, nbi, ndbc, snbi, usgs, usgs_water_data, xroad
from bayesinfra.records.agencies.base import AgencyFile, header_row
from bayesinfra.records.cells import hazards, units
from bayesinfra.records.cells.headers import BY, flag_for, key, split_unit
from bayesinfra.records.cells.numeric import Style
from bayesinfra.records.cells.raw import HEAD_ROWS, Page
from bayesinfra.records.files.delimited import Delimited
from bayesinfra.records.layout.assembly import Draft, Supply
from bayesinfra.records.phrases import either
from bayesinfra.records.schema import ANY_UNIT, ASIDE, Reading, Request, Schema
from bayesinfra.records.table import EXCLUDED

FORMATS = {
    "jma": say("a JMA download of weather records"),
    "isd": say("a NOAA ISD global-hourly file"),
    "isd-lite": say("a NOAA ISD-Lite file"),
    "best-track": say("a JMA best-track file of typhoon positions"),
    "nbi": say("an FHWA National Bridge Inventory file"),
    "snbi": say("an FHWA bridge inventory file under the SNBI"),
    "xroad": say("an MLIT xROAD download of bridges"),
    "ghcnh": say("a NOAA GHCNh file"),
    "ndbc": say("a NOAA NDBC buoy file"),
    "knmi": say("a KNMI station file"),
    "usgs": say("a USGS file of annual peak flows"),
}
WEATHER = ("jma", "isd", "isd-lite", "ghcnh", "ndbc", "knmi")
"""The formats with a `station`, a `time`, a `speed` and a `direction`."""
ALSO_TABLES = ("xroad", "ghcnh", "knmi", "usgs")
"""A model that does not take these reads them as any table, once the user names its columns."""
SUCCEEDS = {"usgs-water-data": "usgs"}
"""A newer layout that gives the fields of an older one."""
HEADER_WITHIN = 20
Recognised = tuple[Page, str, Callable[[], AgencyFile]]
"""The page, its format, and what reads it."""


def read_agency(pages: Sequence[Page], request: Request) -> Draft | None:
    """The table, if one of the pages is an agency's file; otherwise None."""
    schema, reading = request.schema, request.reading
    if (found := _first_recognised(pages, schema, reading)) is None:
        return None
    page, kind, read = found
    if kind not in schema.agencies:
        if kind in ALSO_TABLES and (reading.columns or reading.usual_columns):
            return None
        raise _not_taken(page.name, kind, schema)
    file = read()
    chosen = _choose_fields(page.name, file, _defaults(schema, kind, file), reading)
    form = next((form for form in schema.forms if set(form) <= chosen.keys()), None)
    if form is None:
        nearest = min(schema.forms, key=lambda form: len(set(form) - chosen.keys()))
        role = next(role for role in nearest if role not in chosen)
        wanted = schema.agencies[kind].get(role, role)
        choose = say(
            "Choose one of its fields with --column {role}=FIELD: {fields:commas}.",
            role=role,
            fields=file.fields.keys(),
        )
        meaning = say("this is {format}, but it has no '{field}'.", format=FORMATS[kind], agency=kind, field=wanted)
        raise InputError("no_field", meaning, advice=file.lacking.get(wanted, choose), place=Place(page.name))
    supplies = {role: file.fields[field]() for role, field in chosen.items()}
    # An instrument may be out for a whole year, and that year's file is then one of many.
    needed = (supplies[role] for role in form if schema.column(role).missing == "skip")
    empty = [supply.header.text for supply in needed if supply.cells.blank().all()]
    outage = [
        note(EXCLUDED, say("left out, as it has no usable '{header}'.", header=header), place=Place(page.name))
        for header in empty[:1]
    ]
    return Draft(
        page.name,
        request,
        supplies,
        form,
        notes=(_read_as(page.name, kind, supplies, file.utc_offset), *file.notes, *outage),
        style=Style(reading.decimal),
        headers=list(file.fields),
        utc_offset=file.utc_offset,
        measure=_measure(chosen[schema.hazard], supplies[schema.hazard]) if schema.hazard in chosen else "",
    )


def _not_taken(name: str, kind: str, schema: Schema) -> InputError:
    taken = either([say("a table of its own columns"), *(FORMATS[each] for each in schema.agencies)])
    return InputError(
        "agency_not_taken",
        say("this is {format}, which this model does not take.", format=FORMATS[kind], agency=kind),
        advice=say("It reads {taken}.", taken=taken),
        place=Place(name),
    )


def _read_as(name: str, kind: str, supplies: Mapping[str, Supply], utc_offset: float | None) -> Finding:
    headers = {role: supply.header.text for role, supply in supplies.items() if not role.startswith(ASIDE)}
    taken = [
        say("{role} from '{header}'", role=role, header=header) for role, header in headers.items() if role != header
    ]
    if taken:
        meaning = say("read as {format}: {taken:commas}.", format=FORMATS[kind], agency=kind, taken=taken)
    else:
        meaning = say("read as {format}.", format=FORMATS[kind], agency=kind)
    zone = None if utc_offset is None else say("Times are in {zone}.", zone="JST" if utc_offset else "UTC")
    return Finding("assumed", meaning, evidence=zone, severity="note", place=Place(name))


def offered(pages: Sequence[Page], schema: Schema, reading: Reading) -> tuple[list[str], dict[str, str]] | None:
    """For an agency's file that the model takes: its fields, and the one that each role takes unasked."""
    found = _first_recognised(pages, schema, reading)
    if found is None or found[1] not in schema.agencies:
        return None
    page, kind, read = found
    file = read()
    defaults = _defaults(schema, kind, file)
    return list(file.fields), _choose_fields(page.name, file, defaults, replace(reading, columns={}))


def _defaults(schema: Schema, kind: str, file: AgencyFile) -> dict[str, str]:
    """Role to the field that fills it unasked."""
    defaults = _namesakes(schema) | dict(schema.agencies[kind])
    if file.sole and schema.hazard and schema.column(schema.hazard).unit == ANY_UNIT:
        defaults[schema.hazard] = file.sole
    return defaults


def _namesakes(schema: Schema) -> dict[str, str]:
    """A model's covariates are text columns, which take the field of their own name."""
    return {column.name: column.name for column in schema.columns if column.kind == "text" and column.name != BY}


def _first_recognised(pages: Sequence[Page], schema: Schema, reading: Reading) -> Recognised | None:
    defaults = [field for fields in schema.agencies.values() for field in fields.values()]
    asked = [*defaults, *_namesakes(schema), *reading.usual_columns.values(), *reading.columns.values()]
    return next(filter(None, (_recognise(page, asked, reading.date_order) for page in pages)), None)


def _measure(field: str, supply: Supply) -> str:
    """A weather agency's wind is a mean over some minutes, unless it is called a gust."""
    named = hazards.named_by(supply.header.text) or hazards.named_by(field)
    is_speed = units.dimension(supply.cells.unit) == "speed"
    return hazards.MEAN_WIND if named == hazards.WIND or (is_speed and not named) else named


def _recognise(page: Page, asked: list[str], order: str | None) -> Recognised | None:
    if isinstance(page, Delimited):
        if isd.LITE_LINE.match(page.data):
            return page, "isd-lite", partial(isd.read_lite, page.name, page.data)
        if best_track.START.match(page.data):
            return page, "best-track", partial(best_track.read, page.name, page.data)
        if ndbc.START.match(page.data):
            page = ndbc.as_table(page)
    # KNMI and USGS put a long legend above the header.
    rows = page.top(HEAD_ROWS)
    first = rows[:HEADER_WITHIN]
    readers: dict[str, tuple[int | None, Callable[[Page, list[list[str]], int], AgencyFile]]] = {
        "jma": (jma.title_row(first), jma.read),
        "isd": (isd.title_row(first), partial(isd.read, order=order)),
        "ghcnh": (header_row(first, *ghcnh.HEADERS), partial(ghcnh.read, asked=asked, order=order)),
        "ndbc": (ndbc.title_row(first), ndbc.read),
        "knmi": (knmi.title_row(rows), knmi.read),
        "usgs": (usgs.title_row(rows), partial(usgs.read, order=order)),
        "usgs-water-data": (header_row(first, *usgs_water_data.HEADERS), usgs_water_data.read),
        "nbi": (header_row(first, *nbi.HEADERS), partial(nbi.read, asked=asked)),
        "snbi": (header_row(first, *snbi.HEADERS), snbi.read),
        "xroad": (header_row(first, *xroad.HEADERS), partial(xroad.read, asked=asked)),
    }
    for kind, (at, read) in readers.items():
        if at is not None:
            return page, SUCCEEDS.get(kind, kind), partial(read, page, rows, at)
    return None


def _choose_fields(name: str, file: AgencyFile, defaults: Mapping[str, str], reading: Reading) -> dict[str, str]:
    """Role to field: the model's choice, unless the user made another."""
    fields = list(file.fields)[::-1]
    known = {key(split_unit(field)[0]): field for field in fields} | {key(field): field for field in fields}

    def find(wanted: str) -> str | None:
        joined = known.get("time") if "+" in wanted else None  # DATE+HOUR, which the reader has joined already
        return known.get(key(wanted)) or known.get(key(split_unit(wanted)[0])) or joined

    for role, wanted in reading.columns.items():
        if wanted and find(wanted) is None:
            raise unknown(say("field"), wanted, file.fields, f"{name}, {flag_for(role)}")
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
