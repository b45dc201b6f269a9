"""A column of numbers: its decimal mark, units written in the cells, and sentinels."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import say
from bayesinfra.records.cells import units
from bayesinfra.records.cells.marks import without_marks
from bayesinfra.records.cells.meaning import is_missing, read_number, tidy
from bayesinfra.records.cells.raw import Cells, Parsed, to_numpy
from bayesinfra.records.phrases import list_rows

SETTLE = say("Say which with --decimal point or --decimal comma.")
WITH_MARK = {
    "point": say("must be a number with a decimal point, as the others are"),
    "comma": say("must be a number with a decimal comma, as the others are"),
}
MAYBE_THOUSANDS = r"^[-+]?[1-9]\d{0,2}\.\d{3}$"
ORDINARY = r"^-?\d{1,15}(\.\d{1,20})?$"
WITH_UNIT = re.compile(r"(.*\d) ?([^\d\s.,].*)")
COUNTERS = {"本", "函", "基", "棟", "件", "台", "個", "橋", "回"}
WITNESS_ROWS = 500
CERTAIN_SENTINELS = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -99999.9, -999999, -32768)
LIKELY_SENTINELS = (
    *(-99, -99.9, -99.99, -888, -8888, *range(-9998, -9990)),
    *(99.9, 99.99, 999, 999.9, 999.99, 8888, 9999, 9999.9, 99999, 999999, 32767, 65535),
)
APART = 2.0
"""A likely sentinel is one when it is this many times the largest other value: 9999 kg can be a lorry."""
ROUND_APART = 1.5
"""A plain 99 is a likelier measurement, so it is asked about only if it is this many times the next."""


@dataclass(frozen=True)
class Style:
    """What settles a cell such as 1,234 when its own column does not."""

    decimal: str | None = None
    neighbours: Sequence[Cells] = ()
    continental: bool = False
    """Semicolons part the cells, as they do where 1.234 is a thousand and more."""
    whole: bool = False
    """The column is of counts, so 1,234 cannot be a fraction."""
    codes_told: bool = False
    """The user has said what the codes for a missing value are, so no other value is asked about."""

    def witnessed(self) -> str | None:
        """The decimal mark that the file's other columns show, if they agree."""
        cells = (cell for column in self.neighbours for cell in column.text[:WITNESS_ROWS].to_pylist())
        marks = {_only_mark(cell) for cell in set(cells)} - {None}
        return marks.pop() if len(marks) == 1 else None


def read_numbers(cells: Cells, style: Style, like: str = "") -> Parsed:
    """The cells as floats, NaN where missing. `like` is the column's unit, if it has one."""
    if style.decimal != "comma" or (cells.exact is not None and cells.exact.all()):
        values = cells.plain
        if values is not None and (style.decimal or not _all_doubtful(cells)):
            return Parsed(values, np.isnan(values), at_least=cells.at_least)
    cells, marks = without_marks(cells)
    settled = np.zeros(len(cells), bool) if cells.exact is None else cells.exact.copy()
    if style.decimal != "comma":
        ordinary = cells.matches(ORDINARY) & ~cells.matches(MAYBE_THOUSANDS)
        # With no comma about, the bulk of a long column need not be looked at cell by cell.
        if not cells.matches("[,，]").any() and (ordinary & cells.matches(r"\.")).any():
            settled |= ordinary
            style = replace(style, decimal="point")
    values = np.full(len(cells), np.nan)
    values[settled] = to_numpy(pc.cast(cells.where(settled).text, pa.float64()))
    rest = _read_written(cells.where(~settled), style, like)
    values[~settled] = rest.values
    if rest.unit and settled.any():
        cells.refuse(
            ~settled & ~np.isnan(values),
            say("has a unit, though other cells do not"),
            say("Put it in the header."),
            code="mixed_units",
        )
    return replace(rest, values=values, missing=np.isnan(values), notes=(*marks, *rest.notes), at_least=cells.at_least)


def drop_sentinels(cells: Cells, parsed: Parsed, *, counts: bool = False) -> Parsed:
    """Take codes such as -9999 as missing, and say so."""
    values = parsed.values
    far = (values <= -99) | (values >= (9999 if counts else 99.9))
    if not far.any():
        return parsed
    bad = far & np.isin(values, CERTAIN_SENTINELS)
    likely = far & np.isin(values, LIKELY_SENTINELS)
    others = values[~(bad | likely | np.isnan(values))]
    if len(others):
        bad |= likely & (np.abs(values) > APART * np.abs(others).max()) & ((values < 0) | (values >= 999))
        bad |= likely & (values < 0) & (others.min() >= 0)
        bad |= likely & (values > APART * np.abs(others).max()) & (len(others) >= 10)
    else:
        bad |= likely & ((values < 0) | (values >= 999))
    return as_missing(cells, parsed, bad)


def question_sentinels(cells: Cells, parsed: Parsed) -> None:
    """Refuse a hazard's highest value if it is written like a code, and is too near the others to be surely one."""
    values = np.where(parsed.missing, -np.inf, parsed.values)
    highest = values.max(initial=-np.inf)
    others = values[values < highest].max(initial=0)
    if highest in LIKELY_SENTINELS or (highest == 99 and highest > ROUND_APART * others):
        mark = f"{highest:g}"
        rule = say("is the highest value, but is written like a code for a missing one")
        advice = say(
            "If it stands for a missing value, add --missing {mark}; if it was measured, --missing none.", mark=mark
        )
        cells.refuse(values == highest, rule, advice, code="like_a_code", remedy={"missing": [mark]})


def as_missing(cells: Cells, parsed: Parsed, bad: np.ndarray) -> Parsed:
    if not bad.any():
        return parsed
    meaning = say(
        "{marks:commas} is taken as a code for a missing value, in {rows}.",
        marks=np.unique(parsed.values[bad]),
        rows=list_rows(cells.rows[bad]),
    )
    return replace(
        parsed,
        values=np.where(bad, np.nan, parsed.values),
        missing=parsed.missing | bad,
        notes=(*parsed.notes, cells.note("sentinel", meaning, warning=True)),
    )


def _all_doubtful(cells: Cells) -> bool:
    """Whether every cell with a point in it could also be thousands, as 1.234 could."""
    if cells.exact is not None and cells.exact.all():
        return False
    dotted = cells.text.filter(pc.match_substring(cells.text, "."))
    return len(dotted) > 0 and all(
        pc.all(pc.match_substring_regex(part, MAYBE_THOUSANDS)).as_py() for part in (dotted[:100], dotted)
    )


def _only_mark(cell: str) -> str | None:
    point, comma = read_number(cell, "point"), read_number(cell, "comma")
    return None if (point is None) == (comma is None) else "point" if comma is None else "comma"


def _split_unit(cell: str, like: str) -> tuple[str, str]:
    parts = WITH_UNIT.fullmatch(tidy(cell))
    if parts and (parts[2] in COUNTERS or like == units.normalise(parts[2]) == "degrees"):
        return parts[1], ""
    if parts and like and (unit := units.find(parts[2], like)):
        return parts[1], unit.name
    return cell, ""


def _read_written(cells: Cells, style: Style, like: str) -> Parsed:
    distinct, codes = cells.distinct()
    split = [_split_unit(cell, like) for cell in distinct]
    missing = np.array([is_missing(cell) for cell in distinct], bool)[codes]
    point, comma = (
        np.array([read_number(number, mark) for number, _ in split], float)[codes] for mark in ("point", "comma")
    )
    cells.refuse(np.isnan(point) & np.isnan(comma) & ~missing, say("must be a number"), code="not_a_number")
    written = np.array([unit for _, unit in split], object)[codes]
    unit = next((unit for _, unit in split if unit), "")
    cells.refuse(
        (written != unit) & ~missing,
        say("must be in {unit}, as other cells are", unit=unit),
        say("Use one unit a column."),
        code="mixed_units",
    )

    decimal = style.decimal or _decimal_mark(cells, point, comma, style)
    values = point if decimal == "point" else comma
    cells.refuse(np.isnan(values) & ~missing, WITH_MARK[decimal], code="mixed_decimal_marks")
    notes: tuple[Finding, ...] = ()
    if decimal == "comma" and not style.decimal:
        notes = (cells.note("assumed", say("read with decimal commas (--decimal changes it).", decimal=decimal)),)
    elif not style.decimal and cells.matches("[,，]").any():
        notes = (
            cells.note(
                "assumed", say("commas are read as thousands separators (--decimal changes it).", decimal=decimal)
            ),
        )
    return Parsed(values, missing, notes, unit)


def _decimal_mark(cells: Cells, point: np.ndarray, comma: np.ndarray, style: Style) -> str:
    if len(style.neighbours) == 1 and cells.matches(r"^(18|19|20)\d\d,").all():
        cells.refuse(
            np.ones(len(cells), bool),
            say("could be a year and a value"),
            say("Add a header, or use --decimal comma."),
            code="year_and_value",
        )
    only_point = (~np.isnan(point) & np.isnan(comma)).sum()
    only_comma = (np.isnan(point) & ~np.isnan(comma)).sum()
    if only_point or only_comma:
        return "point" if only_point >= only_comma else "comma"
    doubtful = ~np.isnan(point) & (point != comma)
    if not doubtful.any():
        return "point"
    whole = [mark for mark, values in (("point", point), ("comma", comma)) if not (values[doubtful] % 1).any()]
    if style.whole and (whole == ["point"] or (whole == ["comma"] and style.continental)):
        return whole[0]
    witnessed = style.witnessed()
    if not cells.matches("[,，]").any() and not style.continental and witnessed != "comma":
        return "point"
    if witnessed is None or (witnessed == "comma" and not style.continental and not cells.matches(",").any()):
        first = np.flatnonzero(doubtful)[0]
        rule = say("could be {by_point} or {by_comma}", by_point=point[first], by_comma=comma[first])
        cells.refuse(doubtful, rule, SETTLE, code="decimal_mark")
    return witnessed or "point"
