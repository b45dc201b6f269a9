"""Where the depth classes, age bands and totals stand in a table like Motoori and Enomoto's Table 5.

A block starts at a row of depth classes (~10, ~20, … or 0-10, 10-20, …, 190+), whose corner names the group.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.records.cells.headers import split_unit
from bayesinfra.records.cells.meaning import tidy
from bayesinfra.records.phrases import short
from bayesinfra.records.table import Grid

NUMBER = r"(\d+(?:[.,]\d+)?)"
DEPTH_UNIT = re.compile(r"\(?(mm|cm)\)?")
AGE_UNIT = re.compile(r"years?|yrs?|y\b|年|[\"〃′'”]")
UP_TO = re.compile(rf"(?:~|<=?|≤|≦|under|upto|below){NUMBER}|{NUMBER}(?:未満|以下|まで)")
BETWEEN = re.compile(rf"{NUMBER}(?:~|-|to|以上){NUMBER}(?:未満|以下)?")
FROM = re.compile(rf"(?:>=?|≥|≧|over){NUMBER}|{NUMBER}(?:~|-|\+|以上|超|ormore|andover)")
NOT_A_GROUP = re.compile(
    r"^(ages?|years?|depth|group|treatment|band)(?![a-z])|経年|経過|年数|深さ|腐[蝕食朽]量|種別", re.I
)
TOTAL = re.compile(r"totals?|sum|all|[合小総]?計")
ZERO = re.compile(r"[-‐–—―ー・]*")

Span = tuple[float | None, float | None]


@dataclass
class Line:
    """One age band. `values` is column to cell, for all that stand right of the label."""

    row: int
    label: str
    group: str
    ages: tuple[float, float]
    values: dict[int, str]

    @property
    def name(self) -> str:
        """'PF-1 3~6年'."""
        return " ".join(filter(None, (self.group, self.label)))


@dataclass
class Block:
    group: str
    classes: dict[int, tuple[float, float]]
    """Column to depth range, in the table's unit; an open end is NaN."""
    unit: str
    sized: bool
    """Whether a column to the right of the classes has a heading."""
    lines: list[Line] = field(default_factory=list)
    total: tuple[int, float] | None = None
    """The row that gives the block's number of poles, and that number."""


def find_blocks(grid: Grid) -> tuple[list[Block], dict[int, str]]:
    """The blocks that hold an age band, and the text of each other row that is not blank or a rule, by its number."""
    blocks: list[Block] = []
    others = {}
    for row, cells in enumerate(grid.rows, start=1):
        if block := _heading(cells):
            blocks.append(block)
        elif not blocks or not _take_line(blocks[-1], row, cells, grid.name):
            _refuse_spaces(grid.name, row, cells)
            if any(not ZERO.fullmatch(cell.strip(":")) for cell in cells):
                others[row] = " ".join(dict.fromkeys(filter(None, cells)))
    return [block for block in blocks if block.lines], others


def _span(cell: str, unit: re.Pattern[str]) -> Span | None:
    """'~10' is (None, 10), '3~6' is (3, 6) and '190+' is (190, None)."""
    text = unit.sub("", tidy(cell).lower().lstrip("'"))
    text = re.sub(r"\s", "", text).replace("〜", "~").replace("∼", "~").replace("–", "-")
    for pattern in (UP_TO, BETWEEN, FROM):
        if found := pattern.fullmatch(text):
            edges = [float(part.replace(",", ".")) for part in found.groups() if part]
            return {UP_TO: (None, edges[0]), BETWEEN: (edges[0], edges[-1]), FROM: (edges[0], None)}[pattern]
    return None


def _heading(cells: list[str]) -> Block | None:
    spans = {column: span for column, cell in enumerate(cells) if column and (span := _span(cell, DEPTH_UNIT))}
    if len(spans) < 2 or list(spans) != list(range(min(spans), max(spans) + 1)):
        return None
    classes, reached = {}, 0.0
    for column, (start, end) in spans.items():
        start = reached if start is None else start
        if not 0 <= start - reached <= 1 or (end is not None and end <= start):
            return None
        reached = math.nan if end is None else end
        classes[column] = (start, reached)
    stated = DEPTH_UNIT.search(tidy(" ".join(cells)).lower())
    corner = next((cell for cell in cells[: min(spans)] if cell), "")
    group = "" if NOT_A_GROUP.search(tidy(corner)) else _name(split_unit(corner)[0] if stated else corner)
    return Block(group, classes, stated[1] if stated else "", any(cells[max(spans) + 1 :]))


def _name(cell: str) -> str:
    """Japanese tables space a short name out to fill its cell."""
    text = tidy(cell)
    return text if text.isascii() else re.sub(r"\s", "", text).replace("~", "-")


def _take_line(block: Block, row: int, cells: list[str], file: str) -> bool:
    """Add the row to the block if it is an age band or the block's total."""
    first = min(block.classes)
    labels = list(dict.fromkeys(filter(None, cells[:first])))
    values = {column: cell for column, cell in enumerate(cells) if column >= first and not ZERO.fullmatch(cell)}
    numeric = [cell for cell in values.values() if re.match(r"[.\d]", tidy(cell))]
    if not numeric or any(TOTAL.fullmatch(_name(label).lower()) for label in labels):
        return False
    if not labels and len(values) == 1 and (total := read_size(numeric[0])) is not None and min(values) > first:
        block.total = row, total
        return True
    label = labels[-1] if labels else ""
    ages = _ages(label, block.lines[-1].ages[1] if block.lines else 0.0)
    if ages is None:
        if len(numeric) < min(len(values), 2):
            return False
        found = say("'{label}'", label=short(label)) if label else say("a blank")
        meaning = say(
            "the row needs an age band with an end, such as '3~6' or '3 年未満' (found {found}).", found=found
        )
        raise InputError("no_age_band", meaning, place=Place(file, row))
    group = _name(labels[0]) if len(labels) > 1 else block.lines[-1].group if block.lines else block.group
    block.lines.append(Line(row, label, group, ages, values))
    return True


def _ages(label: str, reached: float) -> tuple[float, float] | None:
    if single := re.fullmatch(NUMBER, AGE_UNIT.sub("", tidy(label).lower()).strip()):
        return (age := float(single[1].replace(",", "."))), age
    start, end = _span(label, AGE_UNIT) or (None, None)
    if end is None:
        return None
    return (reached if reached < end else 0.0) if start is None else start, end


def read_size(cell: str) -> float | None:
    """A number of poles, as in '1,218本'; None for anything else."""
    found = re.fullmatch(r"(\d{1,3}(?:[,. ]\d{3})+|\d+)(?:[.,]0{1,2})?\s*(?:本|poles)?", tidy(cell))
    return float(re.sub(r"\D", "", found[1])) if found else None


def _refuse_spaces(file: str, row: int, cells: list[str]) -> None:
    if any(len(re.findall(r"[~〜]\d+ +(?=[~〜]\d)", tidy(cell))) > 2 for cell in cells):
        meaning = say("the depth classes are parted by spaces, which cannot show where a blank cell is.")
        advice = say("Paste the table with its tabs, or save it from a spreadsheet.")
        raise InputError("spaces", meaning, advice=advice, place=Place(file, row))
