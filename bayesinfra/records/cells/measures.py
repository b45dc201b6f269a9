"""Which unit a column is written in, its conversion, and whether the values suit it."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.records.cells import units
from bayesinfra.records.cells.headers import split_unit, title_units
from bayesinfra.records.cells.meaning import is_missing, tidy
from bayesinfra.records.cells.raw import Cells, Parsed
from bayesinfra.records.schema import ANY_UNIT, Column
from bayesinfra.records.table import Header

UNLIKE = 3.0
NOT_MEASURED = ("time", "angle", "share")
"""A title's years, degrees or per cent are not the unit of a column that could be in any unit."""
NOT_UNITS = re.compile(
    r"西暦|和暦|年度|年月日?|date|ad|fy|utc|jst|[ymdhs:/\-. ]{4,}"
    r"|max(imum)?|mean|avg|average|peak|annual|gust|observed|measured|submerged|total|at .*|\d+[ -]?min.*"
    r"|年?最大値?|平均値?|瞬間|実測値?|観測値|水中|\d+分間?.*",
    re.IGNORECASE,
)
"""Words in a header's brackets that describe the column. Any other word there may be a unit that matters."""


def header_unit(header: Header, column: Column) -> str:
    """What the header gives as the unit, known or not."""
    for text in (*header.names, header.above):
        _, unit, bracketed = split_unit(text)
        if not column.unit and not (bracketed and units.find(unit)):
            continue
        if (unit and not is_missing(unit) and not NOT_UNITS.fullmatch(unit)) or units.find(unit):
            return unit
    # A column of times is often headed by nothing but its unit: months, days_in_service, 経過月数.
    word = re.match(
        r"(years|months|weeks|days|hours|minutes|seconds)(?![a-z])|.*([年月日秒])数$",
        tidy(header.text).lower(),
    )
    return word[1] or word[2] if word and units.dimension(column.unit) == "time" else ""


def title_unit(lines: Sequence[str], column: Column, file: str) -> str:
    """The unit that the lines around the table give for this column."""
    found = set()
    for text, announced in title_units(lines):
        unit = units.find(text, column.unit)
        if unit is None:
            continue
        if column.unit == ANY_UNIT:
            suits = unit.dimension not in NOT_MEASURED
        else:
            suits = unit.dimension == units.dimension(column.unit) and (announced or unit.dimension != "time")
        if suits:
            found.add(unit.name)
    if len(found) > 1:
        raise InputError(
            f"{file}: the lines around the table name several units ({', '.join(sorted(found))}). "
            f"Say which '{column.name}' is in with --unit {column.name}=UNIT."
        )
    return found.pop() if found else ""


def in_model_unit(cells: Cells, parsed: Parsed, column: Column, stated: str, usual: str, joined: str | None) -> Parsed:
    """The values in the unit that the fit keeps, which becomes the result's `unit`.

    `stated` is the file's unit and `usual` that of the fit's first file; either may be "". `joined` is
    the unit of the fit that the records join: "" if that fit has none, None if no fit has this column yet.
    """
    free = column.unit in (ANY_UNIT, "")
    target = (joined or "") if free else column.unit
    written = units.normalise(stated or usual, target)
    if belongs_elsewhere(column, written, target):
        target, joined = "", None
    notes, story = parsed.notes, []
    if free and not target and written:
        target = "m/s" if column.unit == ANY_UNIT and units.dimension(written) == "speed" else written
        if joined is not None:
            message = f"it is in {written}, but the fit's records have no unit. They are assumed to be in {target}."
            notes += (cells.note("unit", message, warning=True),)
    values = parsed.values
    if not stated and target and not parsed.missing.all():
        calendar = column.kind == "moment" and target == "years" and 1800 < np.nanmedian(values) < 2300
        whose = ", as the fit's first records were" if usual else ", as the fit's records are" if free else ""
        written = target if calendar else written
        story += [] if calendar else [f"taken in {written or target}{whose} (none is stated)"]
    if written and written != units.normalise(target):
        try:
            values = units.convert(values, written, target)
        except InputError as error:
            raise InputError(
                f"{cells.file}, column '{cells.header}': {error} Give the unit with --unit {column.name}=UNIT."
            ) from None
        story.append(f"converted from {written} to {target}")
    return replace(
        parsed, values=values, unit=target, written_unit=written or target, notes=notes, unit_story=" and ".join(story)
    )


def belongs_elsewhere(column: Column, unit: str, joined: str) -> bool:
    """Whether values in `unit` are for the column's `otherwise` role, in a fit that holds it in `joined`."""
    dimensions = {units.dimension(unit), units.dimension(joined)}
    return bool(column.otherwise) and len(dimensions - {None}) == 2


def check_overruled(cells: Cells, told: str, written: str) -> list[Finding]:
    """A warning when --unit contradicts the file, which may already have been converted."""
    if not told or not units.find(written) or units.normalise(told, written) == units.normalise(written, told):
        return []
    return [cells.note("unit", f"the file says {written}, but it is taken in {told} as --unit says.", warning=True)]


def check_alike(file: str, series: Mapping[str, Parsed], column: Column) -> tuple[Finding, ...]:
    """A warning when a wide table's columns are too unlike to be one quantity; a refusal if no unit says they are."""
    sizes = {label: abs(np.nanmedian(one.values)) for label, one in series.items() if not one.missing.all()}
    low, high = min(sizes, key=sizes.__getitem__, default=""), max(sizes, key=sizes.__getitem__, default="")
    if not sizes or sizes[high] <= UNLIKE * sizes[low]:
        return ()
    message = (
        f"{file}: every column is read as '{column.name}', but '{high}' (median {sizes[high]:.4g}) is unlike "
        f"'{low}' ({sizes[low]:.4g}). If they are not the same quantity and unit, "
        f"choose one with --column {column.name}=HEADER."
    )
    if any(one.assumed_unit for one in series.values()):
        raise InputError(f"{message} If they are, say which unit with --unit {column.name}=UNIT.")
    return (Note("unit", message),)


def unit_note(file: str, parsed: Mapping[str, Parsed], headers: Mapping[str, str]) -> list[Finding]:
    """Every unit that was assumed or converted, in one note."""
    alike: dict[str, list[str]] = {}
    for role, one in parsed.items():
        if one.unit_story:
            alike.setdefault(one.unit_story, []).append(f"'{headers.get(role, role)}'")
    told = "; ".join(f"{', '.join(names)} {story}" for story, names in alike.items())
    advice = " --unit ROLE=UNIT states a unit." if "none is stated" in told else ""
    return [Note("assumed", f"{file}, units: {told}.{advice}", False)] if alike else []


def check_limits(cells: Cells, values: np.ndarray, column: Column, unit: str) -> None:
    suffix = f" {unit}" if unit else ""
    if column.minimum is not None:
        cells.refuse(values < column.minimum, f"must be at least {column.minimum:g}{suffix}")
    if column.above is not None:
        cells.refuse(values <= column.above, f"must be above {column.above:g}{suffix}")
    if column.maximum is not None:
        cells.refuse(values > column.maximum, f"must be at most {column.maximum:g}{suffix}")


def check_plausible(file: str, header: str, parsed: Parsed, column: Column, later: bool) -> list[Finding]:
    """A warning if the median is outside the model's range for it. An any-unit column's range is for speeds.

    Values with no stated unit that would be usual in another are refused until it is stated.
    Records that join others `later` may all be of one great event, so their own word on the unit is not questioned.
    """
    unit = parsed.unit
    if column.plausible is None or (column.unit == ANY_UNIT and unit != "m/s"):
        return []
    known = parsed.values[~np.isnan(parsed.values)]
    if not len(known):
        return []
    low, high = column.plausible
    median = float(np.median(known))
    if low <= median <= high:
        return []
    message = (
        f"{file}, column '{header}': the median, {median:.4g} {unit}".rstrip()
        + f", is outside the usual {low:g} to {high:g}."
    )
    middle = math.sqrt(low * high) if low > 0 else high / 4
    as_written = units.convert(median, unit, parsed.written_unit or unit)
    fits = {name: as_written / size for name, size in units.readings(unit).items() if low <= as_written / size <= high}
    likely = sorted(fits, key=lambda name: abs(math.log(fits[name] / middle)) if fits[name] > 0 else math.inf)
    if likely and not (later and parsed.own_unit):
        others = f" (or {', '.join(likely[1:3])})" if likely[1:] else ""
        message += f" The values look like {likely[0]}{others}: if so, use --unit '{column.name}={likely[0]}'."
        if parsed.assumed_unit:
            as_taken = f"--unit '{column.name}={parsed.written_unit or unit}'"
            raise InputError(f"{message} No unit is stated, so if they are right as they stand, say {as_taken}.")
    return [Note("unit", message)]
