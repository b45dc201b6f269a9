"""Columns of cells, each given a role, to typed and checked records."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from bayesinfra.findings.errors import InputError, Note
from bayesinfra.records.cells import hazards, measures
from bayesinfra.records.cells.headers import Header
from bayesinfra.records.cells.kinds import read_column
from bayesinfra.records.cells.marks import with_bounds
from bayesinfra.records.cells.numeric import Style
from bayesinfra.records.cells.raw import Cells, Parsed, list_rows, strings
from bayesinfra.records.files import limits
from bayesinfra.records.schema import Column, Reading, Schema
from bayesinfra.records.table import FILE, ROW, Records


@dataclass(frozen=True)
class Request:
    """What is asked of a source."""

    schema: Schema
    reading: Reading
    joined: Mapping[str, str] | None
    """The units of the fit that the records join, if there is one."""


@dataclass(frozen=True)
class Supply:
    """What fills one role: a column of cells, or the several that make up a time."""

    parts: Mapping[str, Cells]
    header: Header

    @property
    def cells(self) -> Cells:
        return next(iter(self.parts.values()))

    def where(self, keep: np.ndarray) -> Supply:
        return replace(self, parts={part: cells.where(keep) for part, cells in self.parts.items()})


@dataclass(frozen=True)
class Draft:
    """A table whose layout is settled and whose cells are not yet read."""

    file: str
    request: Request
    supplies: Mapping[str, Supply]
    form: Sequence[str] = ()
    series: Mapping[str, Supply] = field(default_factory=dict)
    """For a wide table, each label's column of values."""
    notes: tuple[Note, ...] = ()
    style: Style = field(default_factory=Style)
    titles: Sequence[str] = ()
    headers: Sequence[str] = ()
    """All of the file's, used or not."""
    utc_offset: float | None = None
    afterwards: tuple[Callable[[Records], Records], ...] = ()
    """Conditions on columns that only the finished records have."""
    measure: str = ""
    """What an agency's format says that the hazard's column measures."""
    encoding: str = ""

    @property
    def rows(self) -> np.ndarray:
        """The row of each record, before any is skipped. A wide table gives one series after another."""
        return np.tile(next(iter(self.supplies.values())).cells.rows, len(self.series) or 1)

    def noting(self, *notes: Note) -> Draft:
        return replace(self, notes=(*self.notes, *notes))

    def records(self) -> Records:
        limits.check(self.file, len(self.rows), limits.MAX_ROWS, "records")
        schema, wide = self.request.schema, self.request.schema.wide
        roles = {*self.supplies, *((wide.label, wide.value) if wide and self.series else ())}
        parsed = {column.name: self.column(column.name) for column in schema.columns if column.name in roles}
        headers = {role: supply.header.text for role, supply in self.supplies.items()}
        for role in self.form:
            if schema.column(role).missing == "refuse":
                self.supplies[role].cells.refuse(parsed[role].missing, "needs a value")

        notes = [*self.notes, *measures.unit_note(self.file, parsed, headers)]
        for role, one in parsed.items():
            notes += one.notes
            later = role in (self.request.joined or ())
            notes += measures.check_plausible(self.file, headers.get(role, role), one, schema.column(role), later)
        data = {role: _series(one.values) for role, one in parsed.items()}
        data |= {FILE: _series(pa.repeat(strings([self.file])[0], len(self.rows))), ROW: self.rows}
        zones = (self.utc_offset, *(one.utc_offset for one in parsed.values()))
        records = Records(
            pd.DataFrame(data),
            units={role: one.unit for role, one in parsed.items() if one.unit},
            notes=tuple(notes),
            headers=headers,
            name=self.file,
            written_units={role: one.written_unit for role, one in parsed.items() if one.written_unit},
            utc_offset=next((zone for zone in zones if zone is not None), None),
            own_units=tuple(role for role, one in parsed.items() if one.own_unit),
            assumed_units=tuple(role for role, one in parsed.items() if one.assumed_unit),
            encoding=self.encoding,
        )
        if schema.hazard in parsed:
            records = self._with_measure(records, schema.column(schema.hazard))
            if (at_least := parsed[schema.hazard].at_least) is not None and at_least.any():
                records = with_bounds(records, at_least, any(column.name == "bound" for column in schema.columns))
        records = self._without_gaps(records, {role: one.missing for role, one in parsed.items()})
        for role, unit in (self.request.joined or {}).items():
            if role in parsed and measures.belongs_elsewhere(schema.column(role), parsed[role].unit, unit):
                records = records.renamed(role, schema.column(role).otherwise)
        if schema.arrange and len(records):
            records = schema.arrange(records, self.request)
        for narrow in self.afterwards:
            records = narrow(records)
        return records

    def _with_measure(self, records: Records, column: Column) -> Records:
        supply = self.supplies.get(column.name) or next(iter(self.series.values()))
        unit = self._stated(column, supply)
        # The headers of a wide table are its stations, so they name a measure only if all name the same.
        alike = len({hazards.named_by(label, unit) for label in self.series}) == 1
        names = (supply.header.above, *(list(self.series)[:alike] if self.series else supply.header.names))
        written = self.measure or hazards.narrowest(hazards.named_by(name, unit) for name in names)
        if not hazards.differ(written, titled := hazards.named_by_titles(self.titles, unit)):
            written = hazards.narrowest([written, titled])
        told = hazards.spelt(self.request.reading.measure or "")
        if hazards.differ(told, written):
            message = f"the file says {written}, but it is taken as {told}, as --measure says."
            return replace(records, measure=told).noting(supply.cells.note("measure", message, warning=True))
        return replace(records, measure=hazards.narrowest([told, written]))

    def _without_gaps(self, records: Records, missing: Mapping[str, np.ndarray]) -> Records:
        """Leave out the rows that lack a value which the form needs. Each is told of once, with its first reason."""
        schema, kept = self.request.schema, np.ones(len(records), bool)
        if schema.wide and self.series:
            records, kept = records.skip(missing[schema.wide.value], "cells with no value"), ~missing[schema.wide.value]
        needed = [role for role in self.form if schema.column(role).missing == "skip"]
        for role in needed:
            supply = self.supplies[role]
            header = supply.header.text
            gaps = {f"no usable '{header}', as {why}": rows for why, rows in _withheld(supply.cells, missing[role])}
            for reason, rows in (gaps | {f"no value for '{header}'": missing[role]}).items():
                records = records.skip(rows[kept], reason)
                kept &= ~rows
        for role, supply in self.supplies.items():
            for why, rows in _withheld(supply.cells, missing[role] & kept):
                message = f"{rows.sum():,} not used, as {why} ({list_rows(supply.cells.rows[rows])})."
                records = records.noting(supply.cells.note("quality", message))
        return records

    def column(self, role: str) -> Parsed:
        """One role's values, a value for each of `rows`."""
        column, wide = self.request.schema.column(role), self.request.schema.wide
        if not (wide and self.series):
            return self._read(column, self.supplies[role], self.request.joined)
        label, row = np.divmod(np.arange(len(self.rows)), len(self.supplies[wide.key].cells))
        if role == wide.value:
            return self._read_series(column)
        if role == wide.label:
            return Parsed(strings(self.series).take(label), np.zeros(len(label), bool))
        once = self._read(column, self.supplies[role], self.request.joined)
        return replace(once, values=once.values.take(row), missing=once.missing[row])

    def _read_series(self, column: Column) -> Parsed:
        stated = {label: self._stated(column, supply) for label, supply in self.series.items()}
        named = set(stated.values()) - {""}
        if len(named) > 1 and "" in stated.values():
            bare = next(label for label, unit in stated.items() if not unit)
            raise InputError(f"{self.file}, column '{bare}': no unit, while other columns differ in theirs.")
        blocks: list[Parsed] = []
        for supply in self.series.values():
            # Every column must end in one unit, so the first one's is the target of the rest.
            joined = {column.name: blocks[-1].unit} if blocks and blocks[-1].unit else self.request.joined
            blocks.append(self._read(column, supply, joined, next(iter(named), "")))
        values = np.concatenate([block.values for block in blocks])
        notes = tuple(note for block in blocks for note in block.notes)
        notes += measures.check_alike(self.file, dict(zip(self.series, blocks, strict=True)), column)
        story = " and ".join(dict.fromkeys(block.unit_story for block in blocks if block.unit_story))
        at_least = np.concatenate(
            [np.zeros(len(each.values), bool) if each.at_least is None else each.at_least for each in blocks]
        )
        return replace(
            blocks[-1], values=values, missing=np.isnan(values), notes=notes, unit_story=story, at_least=at_least
        )

    def _stated(self, column: Column, supply: Supply) -> str:
        return (
            self.request.reading.units.get(column.name)
            or supply.cells.unit
            or measures.header_unit(supply.header, column)
            or measures.title_unit(self.titles, column, self.file)
        )

    def _read(self, column: Column, supply: Supply, joined: Mapping[str, str] | None, beside: str = "") -> Parsed:
        """`beside` is the unit that the neighbouring columns of a wide table state."""
        cells, reading = supply.cells, self.request.reading
        measured = column.kind in ("number", "moment")
        stated = (self._stated(column, supply) or beside) if measured else reading.units.get(column.name, "")
        usual = reading.usual_units.get(column.name, "")
        style = replace(self.style, codes_told=bool(reading.missing))
        parsed = read_column(column, supply.parts, style, reading.date_order, stated or usual)
        parsed = replace(parsed, notes=(*cells.notes, *parsed.notes))
        if measured:
            told = reading.units.get(column.name, "")
            written = parsed.unit or cells.unit or measures.header_unit(supply.header, column)
            if column.kind == "moment" and parsed.unit:  # dates, which no flag can give another unit
                told = ""
            stated = told or parsed.unit or stated
            parsed = replace(parsed, notes=(*parsed.notes, *measures.check_overruled(cells, told, written)))
            target = (joined or {}).get(column.name)
            parsed = measures.in_model_unit(cells, parsed, column, stated, usual, target)
            parsed = replace(parsed, own_unit=bool(stated) and not told, assumed_unit=not stated)
            if stated and not (told or written or beside):
                titled = f"taken in {stated}, as the lines around the table say"
                parsed = replace(parsed, unit_story=", and ".join(filter(None, (titled, parsed.unit_story))))
        else:
            parsed = replace(parsed, unit=column.unit)
        if column.kind not in ("text", "grade", "time"):
            measures.check_limits(cells, parsed.values, column, parsed.unit)
        return parsed


def _withheld(cells: Cells, among: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Each reason for which some of these cells were blanked, and which they are."""
    if cells.withheld is not None:
        for reason in filter(None, pd.unique(cells.withheld[among])):
            yield reason, among & (cells.withheld == reason)


def _series(values: np.ndarray | pa.Array) -> np.ndarray | pd.Series:
    return values.to_pandas() if isinstance(values, pa.Array) else values
