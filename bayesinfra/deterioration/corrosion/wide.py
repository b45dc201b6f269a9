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
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.records.cells import units
from bayesinfra.records.cells.headers import title_units
from bayesinfra.records.cells.meaning import tidy, to_number
from bayesinfra.records.cells.raw import quote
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
    notes = list(left_out(grid.name, list(others), "neither depth classes nor an age band"))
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
    kind = "counts" if are_counts else "percentages of each row's last number"
    notes.append(Note("assumed", f"{file}: read as age bands by depth classes, with cells that are {kind}.", False))
    if not sized and len(parsed) > 1 and all(abs(cells.sum() - 100) <= 2 for cells, _ in parsed):
        raise InputError(
            f"{file}, row {block.lines[0].row}: every row adds up to about 100, so the cells may be percentages or "
            "counts. End each row with its number of poles."
        )
    depths, years = _scales(block, grid.units, titles, file, notes)

    for line, (cells, size) in zip(block.lines, parsed, strict=True):
        where = line.where(file)
        if are_counts and (cells != np.round(cells)).any():
            raise InputError(f"{where}: counts must be whole. If these are percentages, end each row with its size.")
        counts = cells if are_counts else _from_percentages(cells, size, where, notes)
        if counts.sum() != size:
            message = f"the cells make {counts.sum():,.0f} poles, but the row's size is {size:,.0f}"
            notes.append(Note("row_total", f"{where}: {message}. The {counts.sum():,.0f} are used."))
        for edges, count in zip(block.classes.values(), counts, strict=True):
            if count:
                yield (line.group, *np.multiply(line.ages, years), *np.multiply(edges, depths), count, line.row)
    if block.total and block.total[1] != (sizes := sum(size for _, size in parsed)):
        message = f"the total is {block.total[1]:,.0f}, but the sizes of the rows above it add up to {sizes:,.0f}."
        notes.append(Note("row_total", f"{file}, row {block.total[0]}: {message}"))


def _cells(line: Line, block: Block, sized: bool, file: str) -> tuple[np.ndarray, float]:
    """A row's cell under each class, and its size."""
    values, size = dict(line.values), None
    where = line.where(file)
    for column in [column for column, cell in values.items() if not re.search(r"\d", tidy(cell))]:
        if column > max(block.classes) + 1:
            del values[column]  # a remark in the margin
    if sized:
        written = values.pop(max(values))
        if (size := read_size(written)) is None:
            raise InputError(f"{where}: the last number must be the row's size, in poles (found {quote(written)}).")
    if extra := [cell for column, cell in values.items() if column not in block.classes]:
        raise InputError(
            f"{where}: the row has a cell too many. {quote(extra[0])} stands to the right of the last of the "
            f"{len(block.classes)} depth classes, so its class is unknown. Put each cell under its class."
        )
    cells = np.zeros(len(block.classes))
    for column, cell in values.items():
        try:
            value = to_number(tidy(cell).removesuffix("%"))
        except ValueError:
            value = math.nan
        if not value >= 0:
            raise InputError(f"{where}, column {column + 1}: must be a blank or a number from 0 (found {quote(cell)}).")
        cells[column - min(block.classes)] = value
    return cells, float(cells.sum()) if size is None else size


def _from_percentages(cells: np.ndarray, size: float, where: str, notes: list[Finding]) -> np.ndarray:
    # A spreadsheet keeps a cell that shows 77.3% as 0.773.
    percent = cells * 100 if abs(cells.sum() * 100 - 100) <= SUM_SLACK else cells
    if size and abs(percent.sum() - 100) > SUM_SLACK:
        raise InputError(
            f"{where}: the cells add up to {cells.sum():.4g}, which is neither 100% nor the row's size, {size:,.0f}."
        )
    counts = np.floor(percent * size / 100 + 0.5)
    for written, count in zip(percent, counts, strict=True):
        if size and abs(written - 100 * count / size) > ROUNDING:
            taken = f"taken as {count:,.0f}, which is {100 * count / size:.1f}%"
            notes.append(Note("assumed", f"{where}: {written:g}% is no whole number of {size:,.0f}; {taken}.", False))
    return counts


def _scales(
    block: Block, given: Mapping[str, str], titles: list[str], file: str, notes: list[Finding]
) -> tuple[float, float]:
    """Millimetres in the table's unit of depth, and years in its unit of age."""
    told = {role.partition("_")[0]: unit for role, unit in given.items()}
    titled = next((unit for unit, _ in title_units(titles) if units.dimension(unit) == "length"), "")
    depth = told.get("depth") or block.unit or titled
    if depth != "mm":
        done = f"converted from {depth} to mm" if depth else "taken as mm (--unit depth=UNIT changes it)"
        notes.append(Note("converted" if depth else "assumed", f"{file}: the depth classes are {done}.", False))
    return units.convert(1.0, depth or "mm", "mm"), units.convert(1.0, told.get("age", "years"), "years")
