"""Which unit a column is written in, its conversion, and whether the values suit it."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import Text, amount, say, sentences
from bayesinfra.records.cells import units
from bayesinfra.records.cells.headers import split_unit, title_units
from bayesinfra.records.cells.meaning import is_missing, tidy
from bayesinfra.records.cells.raw import Cells, Parsed, quote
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
            "several_units",
            say("the lines around the table name several units ({units:commas}).", units=sorted(found)),
            advice=say("Say which '{role}' is in with --unit {role}=UNIT.", role=column.name),
            place=Place(file),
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
    notes = parsed.notes
    story: list[Text] = []
    if free and not target and written:
        target = "m/s" if column.unit == ANY_UNIT and units.dimension(written) == "speed" else written
        if joined is not None:
            meaning = say(
                "it is in {written}, but the fit's records have no unit. They are assumed to be in {unit}.",
                written=written,
                unit=target,
            )
            notes += (cells.note("unit", meaning, warning=True),)
    values = parsed.values
    if not stated and target and not parsed.missing.all():
        calendar = column.kind == "moment" and target == "years" and 1800 < np.nanmedian(values) < 2300
        if calendar:
            written = target
        elif usual:
            story.append(say("taken in {written}, as the fit's first records were (none is stated)", written=written))
        elif free:
            story.append(say("taken in {written}, as the fit's records are (none is stated)", written=target))
        else:
            story.append(say("taken in {written} (none is stated)", written=target))
    if written and written != units.normalise(target):
        try:
            values = units.convert(values, written, target)
        except InputError as error:
            advice = say("Give the unit with --unit {role}=UNIT.", role=column.name)
            raise error.advising(advice).at(cells.place()) from None
        story.append(say("converted from {written} to {unit}", written=written, unit=target))
    return replace(
        parsed, values=values, unit=target, written_unit=written or target, notes=notes, unit_story=tuple(story)
    )


def belongs_elsewhere(column: Column, unit: str, joined: str) -> bool:
    """Whether values in `unit` are for the column's `otherwise` role, in a fit that holds it in `joined`."""
    dimensions = {units.dimension(unit), units.dimension(joined)}
    return bool(column.otherwise) and len(dimensions - {None}) == 2


def check_overruled(cells: Cells, told: str, written: str) -> list[Finding]:
    """A warning when --unit contradicts the file, which may already have been converted."""
    if not told or not units.find(written) or units.normalise(told, written) == units.normalise(written, told):
        return []
    meaning = say("the file says {written}, but it is taken in {told} as --unit says.", written=written, told=told)
    return [cells.note("unit", meaning, warning=True)]


def check_alike(file: str, series: Mapping[str, Parsed], column: Column) -> tuple[Finding, ...]:
    """A warning when a wide table's columns are too unlike to be one quantity; a refusal if no unit says they are."""
    sizes = {label: abs(np.nanmedian(one.values)) for label, one in series.items() if not one.missing.all()}
    low, high = min(sizes, key=sizes.__getitem__, default=""), max(sizes, key=sizes.__getitem__, default="")
    if not sizes or sizes[high] <= UNLIKE * sizes[low]:
        return ()
    meaning = say(
        "every column is read as '{role}', but '{high}' (median {high_median:.4g}) is unlike '{low}' "
        "({low_median:.4g}).",
        role=column.name,
        high=high,
        high_median=sizes[high],
        low=low,
        low_median=sizes[low],
    )
    advice = say(
        "If they are not the same quantity and unit, choose one with --column {role}=HEADER.", role=column.name
    )
    if any(one.assumed_unit for one in series.values()):
        otherwise = say("If they are, say which unit with --unit {role}=UNIT.", role=column.name)
        raise InputError("unlike_columns", meaning, advice=sentences(advice, otherwise), place=Place(file))
    return (Finding("unit", meaning, advice=advice, place=Place(file)),)


def unit_note(file: str, parsed: Mapping[str, Parsed], headers: Mapping[str, str]) -> list[Finding]:
    """Every unit that was assumed or converted, in one note."""
    told = {role: one for role, one in parsed.items() if one.unit_story}
    if not told:
        return []
    alike: dict[tuple[Text, ...], list[str]] = {}
    for role, one in told.items():
        alike.setdefault(one.unit_story, []).append(quote(headers.get(role, role)))
    stories = [say("{headers:commas} {story}", headers=names, story=story) for story, names in alike.items()]
    assumed = [role for role, one in told.items() if one.assumed_unit]
    advice = say("--unit ROLE=UNIT states a unit.") if assumed else None
    meaning = say("units: {stories:clauses}.", stories=stories, assumed=assumed)
    return [note("assumed", meaning, advice=advice, place=Place(file))]


def check_limits(cells: Cells, values: np.ndarray, column: Column, unit: str) -> None:
    if column.minimum is not None and (bad := values < column.minimum).any():
        cells.refuse(bad, say("must be at least {limit}", limit=amount(column.minimum, unit, "g")), code="too_low")
    if column.above is not None and (bad := values <= column.above).any():
        cells.refuse(bad, say("must be above {limit}", limit=amount(column.above, unit, "g")), code="too_low")
    if column.maximum is not None and (bad := values > column.maximum).any():
        cells.refuse(bad, say("must be at most {limit}", limit=amount(column.maximum, unit, "g")), code="too_high")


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
    place = Place(file, column=header)
    meaning = say(
        "the median, {median}, is outside the usual {low:g} to {high:g}.",
        median=amount(median, unit, ".4g"),
        low=low,
        high=high,
    )
    middle = math.sqrt(low * high) if low > 0 else high / 4
    as_written = units.convert(median, unit, parsed.written_unit or unit)
    fits = {name: as_written / size for name, size in units.readings(unit).items() if low <= as_written / size <= high}
    likely = sorted(fits, key=lambda name: abs(math.log(fits[name] / middle)) if fits[name] > 0 else math.inf)
    if not likely or (later and parsed.own_unit):
        return [Finding("unit", meaning, place=place)]
    advice = _looking_like(column.name, likely[0], likely[1:3])
    if not parsed.assumed_unit:
        return [Finding("unit", meaning, advice=advice, place=place)]
    otherwise = say(
        "No unit is stated, so if they are right as they stand, say --unit '{role}={taken}'.",
        role=column.name,
        taken=parsed.written_unit or unit,
    )
    remedy = {"units": {column.name: likely[0]}}
    raise InputError("unit_in_doubt", meaning, advice=sentences(advice, otherwise), place=place, remedy=remedy)


def _looking_like(role: str, likely: str, others: Sequence[str]) -> Text:
    if not others:
        return say("The values look like {likely}: if so, use --unit '{role}={likely}'.", role=role, likely=likely)
    return say(
        "The values look like {likely} (or {others:commas}): if so, use --unit '{role}={likely}'.",
        role=role,
        likely=likely,
        others=others,
    )
