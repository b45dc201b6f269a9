"""Which unused column may fill a role: its name must point to the role, and its cells must suit it."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import Text, say, sentences, verbatim
from bayesinfra.records.cells import measures, units
from bayesinfra.records.cells.headers import BRACKET, key, split_unit, suits_unit
from bayesinfra.records.cells.kinds import read_column
from bayesinfra.records.cells.meaning import NO, YES, compass_degrees, is_missing, is_number, read_number, tidy
from bayesinfra.records.cells.numeric import Style
from bayesinfra.records.cells.raw import Cells, quote, strings
from bayesinfra.records.layout.matching import IDENTIFIER
from bayesinfra.records.phrases import alternatives_of, either, first_of, short
from bayesinfra.records.schema import Column, Heading, Reading, Schema
from bayesinfra.records.table import Header

SAMPLE = 200
MISSPELT = 0.8
SHOWN_HEADERS = 15
MOST_GRADES = 21
SETTLED_BY_A_FLAG = {"date_order", "decimal_mark", "year_and_value", "year_and_month", "direction_unit"}
"""The codes of errors in which the cells suit a role in more ways than one."""
DATED = re.compile(r"(19|20)\d\d([-/.年]\d+[-/月]|[01]\d[0-3]\d)|\d+[/.]\d+[/.]\d{4}")
COUNTED = re.compile(r"count|number of|total|[棟戸件台本]数|%|率", re.IGNORECASE)
ASSETS = (
    "(asset|unit|item|piece|pole|pipe|bridge|building|house|home|dwelling|structure|caisson|transformer|component"
    "|specimen|sample|record|case|observation)"
)
TALLY = re.compile(
    rf"{ASSETS}?s?(quantity|qty|count|counts|freq|frequency)|(n|no|num|number|count|qty|quantity|total)(of)?{ASSETS}s"
    rf"|{ASSETS}s|n|num|number|total|howmany|pcs|anzahl|aantal|nombre|cantidad"
    r"|.{0,4}([本台基個件棟戸函橋柱枚総]|箇所|施設|設備|資産|橋梁)[数數]|[数數]量?|度数|員数"
)
"""The whole `key` of a header that may say how many assets a row stands for."""


def suspected(spare: Sequence[Cells], column: Column) -> str | None:
    """The header of an unused column that may be the role's: by its name, misspelt or not, and by its cells."""
    if column.kind == "count" and (column.tally or column.name == "count"):
        counts = [cells.header for cells in spare if _may_count_assets(cells) and suits(cells, column)]
        if counts:
            return counts[0]
    near = [cells for cells in spare if _spelling(cells.header, column) >= MISSPELT and suits(cells, column)]
    return max((cells.header for cells in near), key=lambda header: _spelling(header, column), default=None)


def _may_count_assets(cells: Cells) -> bool:
    """Its header may say how many a row stands for, and that is not always one."""
    if not TALLY.fullmatch(key(BRACKET.sub("", tidy(cells.header)))):
        return False
    numbers = [read_number(re.sub(r"(?<=\d)\s*\D+$", "", tidy(cell)), "point") for cell in cells.distinct()[0]]
    return any(number not in (None, 0, 1) for number in numbers)


def names_rows(cells: Cells) -> bool:
    """Whether a column tells most rows apart, by words or by numbers that its header calls a number or a code."""
    names = _sample(cells).distinct()[0]
    worded = not any(map(is_number, names)) or IDENTIFIER.search(key(cells.header))
    return bool(cells.header and worded and 2 * len(names) > min(len(cells), SAMPLE))


def _names(column: Column) -> list[str]:
    return [key(name) for name in (column.name, *column.aliases, *column.spare_aliases)]


def _spelling(header: str, column: Column) -> float:
    """How near the whole header is to a name of the role. In a short name, one letter makes another word."""
    if column.suspects and re.fullmatch(column.suspects, key(header)):
        return 1.0
    name, unit, bracketed = split_unit(header)
    name = key(name if bracketed or suits_unit(column, unit) else header).removesuffix("name")
    near = (each for each in _names(column) if each == name or min(len(each.encode()), len(name.encode())) > 3)
    return max((_nearness(name, each) for each in near), default=0.0)


def _nearness(one: str, other: str) -> float:
    """Each letter of length past the first counts against: `building_type` is no slip for `building_id`."""
    longer = max(abs(len(one) - len(other)) - 1, 0)
    return difflib.SequenceMatcher(None, one, other).ratio() - 0.03 * longer


def _likeness(header: str, column: Column) -> float:
    """From 0 to 1: the header is a name of the role misspelt, or has such a name or a hint among its words."""
    text = BRACKET.sub(" ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", tidy(header))).casefold()
    words = re.findall(r"[a-z0-9]+", text)
    words += map("".join, list(pairwise(words)))
    names = [*(name for name in _names(column) if len(name.encode()) > 2), *column.hints]
    held = [name for name in names if (name in words if name.isascii() else len(name) > 1 and name in text)]
    share = min(sum(map(len, held)) / len(key(text)), 1.0) if held else 0.0
    spelling = _spelling(header, column)
    return max(spelling * (spelling >= MISSPELT), 0.5 + 0.3 * share if held else 0.0)


def _sample(cells: Cells) -> Cells:
    """The first cells that are not blank, without a code for a gap such as -9."""
    filled = [cell for cell in cells.text[:SAMPLE].to_pylist() if cell and not re.fullmatch(r"-9+(\.[09]*)?", cell)]
    return Cells(cells.file, cells.header, strings(filled), np.arange(len(filled)))


def suits(cells: Cells, column: Column) -> bool:
    """Whether the first cells could be read in that role."""
    cells, unit = _sample(cells), measures.header_unit(Header(cells.header), column)
    if not len(cells) or (units.find(unit) and not suits_unit(column, unit)):
        return False
    if column.kind == "grade" or (column.kind == "text" and column.maximum is not None):
        numbers, labels = cells.plain, cells.distinct()[0]
        if numbers is not None and column.maximum is not None and (numbers.max() > column.maximum or any(numbers % 1)):
            return False
        return not COUNTED.search(cells.header) and (numbers is not None or len(labels) <= MOST_GRADES)
    try:
        values = read_column(
            column, {"whole": cells}, Style("point" if cells.plain is not None else None, codes_told=True), None, unit
        )
        if column.kind not in ("text", "time"):
            # The unit may be another, so only the sign is held to the limits.
            measures.check_limits(cells, values.values, replace(column, maximum=None), "")
    except InputError as error:
        return error.finding.code in SETTLED_BY_A_FLAG
    return not values.missing.all() and (column.kind != "year" or bool(np.nanmedian(values.values) > 1000))


def _speaks_for_itself(cells: Cells, column: Column) -> bool:
    """Whether the cells are of a kind that only such a role takes: dates, compass points, or yes and no."""
    written = [tidy(cell) for cell in _sample(cells).distinct()[0] if not is_missing(cell)]
    if len(written) < 2:
        return False
    if column.kind in ("time", "moment"):
        return all(map(DATED.match, written))
    if column.kind == "direction":
        return sum(compass_degrees(cell) is not None for cell in written) > max(len(written) / 2, 2)
    takes_words = column.kind == "flag" or (column.kind == "count" and column.parse is not None)
    return takes_words and all(cell.casefold() in YES | NO and not is_number(cell) for cell in written)


def _candidates(free: Sequence[Cells], column: Column) -> list[tuple[float, str]]:
    scored = [(_likeness(each.header, column) + 0.45 * _speaks_for_itself(each, column), each) for each in free]
    found = [(score, cells.header) for score, cells in scored if score and suits(cells, column)]
    return sorted(found, key=lambda pair: -pair[0])


def _share_out(roles: Sequence[str], candidates: Mapping[str, list[tuple[float, str]]]) -> dict[str, str]:
    """Each header to one role, the likeliest pairs first."""
    pairs = sorted(((score, role, name) for role in roles for score, name in candidates[role]), key=lambda x: -x[0])
    chosen: dict[str, str] = {}
    for _, role, name in pairs:
        if role not in chosen and name not in chosen.values():
            chosen[role] = name
    return chosen


def missing_columns(
    file: str, heading: Heading, below: Sequence[Sequence[str]], schema: Schema, reading: Reading
) -> InputError:
    """The error for a table that fills no form: every role that it lacks, each with its likeliest headers."""
    found, names = heading.match, [header.text for header in heading.headers]
    present = found.headed | reading.fill.keys()
    free = [
        Cells(file, name, strings(row[i] if i < len(row) else "" for row in below), np.arange(len(below)))
        for i, name in enumerate(names)
        if name and i not in found.taken
    ]
    intended = [form for layout in schema.layouts if (form := layout.intended(heading.headers, reading))]
    forms = intended or schema.forms
    lacking = [[role for role in form if role not in present] for form in forms]
    candidates = {role: _candidates(free, schema.column(role)) for roles in lacking for role in roles}
    absent = min(lacking, key=lambda roles: (len(roles) - 1.25 * len(_share_out(roles, candidates)), len(roles)))
    chosen = _share_out(absent, candidates)

    advice: list[Text] = []
    for role in absent:
        others = [name for _, name in candidates[role] if name not in chosen.values()][:3]
        advice += _how_to_fill(schema.column(role), chosen.get(role), others)
    ways = [verbatim(", ".join(form)) for form in schema.forms]
    ways += [layout.wording for layout in schema.layouts if layout.wording]
    # Of many headers, those worth showing are the ones that might serve.
    serving = {cells.header: any(suits(cells, schema.column(role)) for role in absent) for cells in free}
    likely = {name: score for role in absent for score, name in candidates[role]}
    shown = list(filter(None, names))
    if len(shown) > SHOWN_HEADERS:
        shown.sort(key=lambda name: (-likely.get(name, 0), not serving.get(name)))
    remedy: dict[str, Any] = {"columns": chosen} if len(chosen) == len(absent) else {}
    headers = say("Its headers are {headers}.", headers=listed(shown))
    return InputError(
        "no_column",
        say("no column for {absent}.", absent=either(map(quote, absent)), roles=absent),
        evidence=sentences(headers, say("The model needs: {ways}.", ways=alternatives_of(ways))),
        advice=sentences(*advice),
        place=Place(file),
        remedy=remedy,
    )


def _how_to_fill(column: Column, header: str | None, others: Sequence[str]) -> Iterator[Text]:
    """`header` is the likeliest for the role, if any is, and `others` are the next."""
    role = column.name
    if header is None:
        yield say("Name the column for '{role}' with --column {role}=HEADER.", role=role)
        if column.lacking:
            yield column.lacking
        return
    values = {"role": role, "header": header, "shown": short(header)}
    if others:
        also = either(map(quote, others))
        yield say(
            "If '{shown}' is '{role}' ({also} could be too), use --column '{role}={header}'.", also=also, **values
        )
    else:
        yield say("If '{shown}' is '{role}', use --column '{role}={header}'.", **values)
    if column.kind != "number" or not column.unit or measures.header_unit(Header(header), column):
        return
    if units.find(column.unit):
        yield say("Unless it is in {unit}, add --unit {role}=UNIT.", unit=column.unit, role=role)
    else:
        yield say("To state its unit, add --unit {role}=UNIT.", role=role)


def listed(names: Sequence[str]) -> Text:
    """Headers, quoted. Its value `names` is those that it shows."""
    return say("{shown}", shown=first_of([quote(name) for name in names], SHOWN_HEADERS), names=names[:SHOWN_HEADERS])
