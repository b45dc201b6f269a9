"""Tables laid out as Motoori and Enomoto's Table 5: a row for each age band and a column for each depth class.

Where each row ends with its number of poles, the cells are percentages of that, unless they are counts that add up
to it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from bayesinfra.deterioration.corrosion.layout import Block, Line, find_blocks, read_size
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import say
from bayesinfra.records.cells import units
from bayesinfra.records.cells.headers import title_units
from bayesinfra.records.cells.meaning import tidy, to_number
from bayesinfra.records.phrases import short
from bayesinfra.records.table import FILE, ROW, Grid, Records, left_out

SUM_SLACK = 10
"""How far from 100 a row's percentages may add up before they cannot be percentages."""
ROUNDING = 0.6
"""A percentage this close to a whole count is that count, rounded."""


def read_wide(grid: Grid) -> Records | None:
    """The table as one record for each cell that holds poles; None if no row is a row of depth classes."""
    blocks, others = find_blocks(grid)
    if not blocks:
        return None
    notes = list(left_out(grid.name, list(others), say("neither depth classes nor an age band")))
    found = [record for block in blocks for record in _records(block, grid, list(others.values()), notes)]
    frame = pd.DataFrame(found, columns=["group", "age_from", "age_to", "depth_from", "depth_to", "count", ROW])
    frame = frame.assign(**{FILE: grid.name})
    frame = frame if (frame["group"] != "").any() else frame.drop(columns="group")
    measures = {"age_from": "years", "age_to": "years", "depth_from": "mm", "depth_to": "mm"}
    return Records(frame, measures, tuple(dict.fromkeys(notes)))


def _records(block: Block, grid: Grid, titles: list[str], notes: list[Finding]) -> Iterator[tuple[object, ...]]:
    file, last = grid.name, max(block.classes)
    sized = block.sized or all(max(line.values) > last for line in block.lines)
    parsed = [_cells(line, block, sized, file) for line in block.lines]
    whole = all((cells == np.round(cells)).all() for cells, _ in parsed)
    are_counts = not sized or (whole and np.mean([cells.sum() == size for cells, size in parsed]) > 0.5)
    if are_counts:
        meaning = say("read as age bands by depth classes, with cells that are counts.")
    else:
        meaning = say("read as age bands by depth classes, with cells that are percentages of each row's last number.")
    notes.append(note("assumed", meaning, place=Place(file)))
    if not sized and len(parsed) > 1 and all(abs(cells.sum() - 100) <= 2 for cells, _ in parsed):
        meaning = say("every row adds up to about 100, so the cells may be percentages or counts.")
        advice = say("End each row with its number of poles.")
        raise InputError("percent_or_counts", meaning, advice=advice, place=Place(file, block.lines[0].row))
    depths, years = _scales(block, grid.units, titles, file, notes)

    for line, (cells, size) in zip(block.lines, parsed, strict=True):
        counts = _counts(line, cells, size, file, notes, are_counts=are_counts)
        for edges, count in zip(block.classes.values(), counts, strict=True):
            if count:
                yield (line.group, *np.multiply(line.ages, years), *np.multiply(edges, depths), count, line.row)
    if block.total and block.total[1] != (sizes := sum(size for _, size in parsed)):
        row, total = block.total
        meaning = say(
            "the total is {total:count}, but the sizes of the rows above it add up to {sizes:count}.",
            total=total,
            sizes=sizes,
        )
        notes.append(Finding("row_total", meaning, place=Place(file, row)))


def _counts(
    line: Line, cells: np.ndarray, size: float, file: str, notes: list[Finding], *, are_counts: bool
) -> np.ndarray:
    place = Place(file, line.row)
    if are_counts and (cells != np.round(cells)).any():
        advice = say("If these are percentages, end each row with its size.")
        raise InputError(
            "not_whole", say("the counts of {line} must be whole.", line=line.name), advice=advice, place=place
        )
    counts = cells if are_counts else _from_percentages(line, cells, size, place, notes)
    if counts.sum() != size:
        meaning = say(
            "the cells of {line} make {counted:count} poles, but the row's size is {size:count}. The {counted:count} "
            "are used.",
            line=line.name,
            counted=counts.sum(),
            size=size,
        )
        notes.append(Finding("row_total", meaning, place=place))
    return counts


def _cells(line: Line, block: Block, sized: bool, file: str) -> tuple[np.ndarray, float]:
    """A row's cell under each class, and its size."""
    values, size = dict(line.values), None
    place = Place(file, line.row)
    for column in [column for column, cell in values.items() if not re.search(r"\d", tidy(cell))]:
        if column > max(block.classes) + 1:
            del values[column]  # a remark in the margin
    if sized:
        written = values.pop(max(values))
        if (size := read_size(written)) is None:
            meaning = say(
                "the last number must be the row's size, in poles (found {found:cell}).", found=short(written)
            )
            raise InputError("no_size", meaning, place=place)
    if extra := [cell for column, cell in values.items() if column not in block.classes]:
        meaning = say(
            "the row of {line} has a cell too many. {found:cell} stands to the right of the last of the {classes} "
            "depth classes, so its class is unknown.",
            line=line.name,
            found=short(extra[0]),
            classes=len(block.classes),
        )
        raise InputError("extra_cell", meaning, advice=say("Put each cell under its class."), place=place)
    cells = np.zeros(len(block.classes))
    for column, cell in values.items():
        try:
            value = to_number(tidy(cell).removesuffix("%"))
        except ValueError:
            value = math.nan
        if not value >= 0:
            meaning = say(
                "cell {cell} must be a blank or a number from 0 (found {found:cell}).",
                cell=column + 1,
                found=short(cell),
            )
            raise InputError("bad_cell", meaning, place=place)
        cells[column - min(block.classes)] = value
    return cells, float(cells.sum()) if size is None else size


def _from_percentages(line: Line, cells: np.ndarray, size: float, place: Place, notes: list[Finding]) -> np.ndarray:
    # A spreadsheet keeps a cell that shows 77.3% as 0.773.
    percent = cells * 100 if abs(cells.sum() * 100 - 100) <= SUM_SLACK else cells
    if size and abs(percent.sum() - 100) > SUM_SLACK:
        meaning = say(
            "the cells add up to {total:.4g}, which is neither 100% nor the row's size, {size:count}.",
            total=cells.sum(),
            size=size,
        )
        raise InputError("row_total", meaning, place=place)
    counts = np.floor(percent * size / 100 + 0.5)
    for written, count in zip(percent, counts, strict=True):
        if size and abs(written - 100 * count / size) > ROUNDING:
            meaning = say(
                "in {line}, {written:g}% is no whole number of {size:count}; taken as {taken:count}, which is "
                "{percent:.1f}%.",
                line=line.name,
                written=written,
                size=size,
                taken=count,
                percent=100 * count / size,
            )
            notes.append(note("assumed", meaning, place=place))
    return counts


def _scales(
    block: Block, given: Mapping[str, str], titles: list[str], file: str, notes: list[Finding]
) -> tuple[float, float]:
    """Millimetres in the table's unit of depth, and years in its unit of age."""
    told = {role.partition("_")[0]: unit for role, unit in given.items()}
    titled = next((unit for unit, _ in title_units(titles) if units.dimension(unit) == "length"), "")
    depth = told.get("depth") or block.unit or titled
    if not depth:
        notes.append(
            note("assumed", say("the depth classes are taken as mm (--unit depth=UNIT changes it)."), place=Place(file))
        )
    elif depth != "mm":
        notes.append(
            note("converted", say("the depth classes are converted from {unit} to mm.", unit=depth), place=Place(file))
        )
    return units.convert(1.0, depth or "mm", "mm"), units.convert(1.0, told.get("age", "years"), "years")
