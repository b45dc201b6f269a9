"""Columns of cells, each given a role, to typed and checked records."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, say
from bayesinfra.records.cells import hazards, measures
from bayesinfra.records.cells.kinds import read_column
from bayesinfra.records.cells.marks import refuse_bounds, with_bounds
from bayesinfra.records.cells.numeric import Style
from bayesinfra.records.cells.raw import Cells, Parsed, strings
from bayesinfra.records.files import limits
from bayesinfra.records.phrases import list_rows
from bayesinfra.records.schema import Column, Request
from bayesinfra.records.table import FILE, ROW, Header, Records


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
    notes: tuple[Finding, ...] = ()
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
        """The row of each record, before any is skipped."""
        return self.lines

    @property
    def lines(self) -> np.ndarray:
        """The row of each cell of a column."""
        return next(iter(self.supplies.values())).cells.rows

    @property
    def roles(self) -> list[str]:
        return list(self.supplies)

    def changing(self, change: Callable[[str, Supply], Supply]) -> Draft:
        """With each column changed, given its role."""
        return replace(self, supplies={role: change(role, supply) for role, supply in self.supplies.items()})

    def where(self, keep: np.ndarray) -> Draft:
        """Only these of the `lines`."""
        return self.changing(lambda _, supply: supply.where(keep))

    def only(self, role: str, keep: np.ndarray) -> Draft:
        """Only these of the `rows`, which were chosen by their values in this role."""
        return self.where(keep)

    def noting(self, *notes: Finding) -> Draft:
        return replace(self, notes=(*self.notes, *notes))

    def records(self) -> Records:
        limits.check(self.file, len(self.rows), limits.MAX_ROWS, say("records"))
        schema, roles = self.request.schema, self.roles
        parsed = {column.name: self.column(column.name) for column in schema.columns if column.name in roles}
        headers = {role: supply.header.text for role, supply in self.supplies.items()}
        for role in self.form:
            if schema.column(role).missing == "refuse":
                self.supplies[role].cells.refuse(parsed[role].missing, say("needs a value"), code="no_value")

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
            if (at_least := parsed[schema.hazard].bounds()).any():
                records = with_bounds(records, at_least)
        gaps = {role: one.missing for role, one in parsed.items()}
        records = self._without_gaps(records, gaps, np.ones(len(records), bool))
        for role, unit in (self.request.joined or {}).items():
            if role in parsed and measures.belongs_elsewhere(schema.column(role), parsed[role].unit, unit):
                records = records.renamed(role, schema.column(role).otherwise)
        for layout in schema.layouts:
            if len(records):
                records = layout.arrange(records, self.request)
        for narrow in self.afterwards:
            records = narrow(records)
        return records

    def _described(self, column: Column) -> tuple[Supply, Sequence[str]]:
        """A role's column, and the headers that may say what it measures."""
        supply = self.supplies[column.name]
        return supply, supply.header.names

    def _with_measure(self, records: Records, column: Column) -> Records:
        supply, headers = self._described(column)
        unit, names = self._stated(column, supply), (supply.header.above, *headers)
        written = self.measure or hazards.narrowest(hazards.named_by(name, unit) for name in names)
        if not hazards.differ(written, titled := hazards.named_by_titles(self.titles, unit)):
            written = hazards.narrowest([written, titled])
        told = hazards.spelt(self.request.reading.measure or "")
        if hazards.differ(told, written):
            meaning = say(
                "the file says {written}, but it is taken as {told}, as --measure says.", written=written, told=told
            )
            return replace(records, measure=told).noting(supply.cells.note("measure", meaning, warning=True))
        return replace(records, measure=hazards.narrowest([told, written]))

    def _without_gaps(self, records: Records, missing: Mapping[str, np.ndarray], kept: np.ndarray) -> Records:
        """Leave out the rows that lack a value which the form needs. Each is told of once, with its first reason."""
        schema = self.request.schema
        needed = [role for role in self.form if schema.column(role).missing == "skip" and missing[role].any()]
        for role in needed:
            supply = self.supplies[role]
            header = supply.header.text
            gaps = {
                say("no usable '{header}', as {why}", header=header, why=why): rows
                for why, rows in _withheld(supply.cells, missing[role])
            }
            gaps[say("no value for '{header}'", header=header)] = missing[role]
            for reason, rows in gaps.items():
                records = records.skip(rows[kept], reason)
                kept &= ~rows
        for role, supply in self.supplies.items():
            for why, rows in _withheld(supply.cells, missing[role] & kept):
                named = list_rows(self.rows[rows])
                meaning = say("{count:,} not used, as {why} ({rows}).", count=rows.sum(), why=why, rows=named)
                records = records.noting(supply.cells.note("quality", meaning))
        return records

    def column(self, role: str) -> Parsed:
        """One role's values, a value for each of `rows`."""
        return self._read(self.request.schema.column(role), self.supplies[role], self.request.joined)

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
        parts, around = supply.parts, (supply.header.above, *self.titles)
        if column.parse and any(around):
            parts = {name: replace(each, around=around) for name, each in parts.items()}
        parsed = read_column(column, parts, style, reading.date_order, stated or usual)
        parsed = replace(parsed, notes=(*cells.notes, *parsed.notes))
        if column.hazard and all(each.name != "bound" for each in self.request.schema.columns):
            refuse_bounds(cells, parsed.bounds())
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
                titled = say("taken in {written} (as the lines around the table say)", written=stated)
                parsed = replace(parsed, unit_story=(titled, *parsed.unit_story))
        else:
            parsed = replace(parsed, unit=column.unit)
        if column.kind not in ("text", "grade", "time"):
            measures.check_limits(cells, parsed.values, column, parsed.unit)
        return parsed


def _withheld(cells: Cells, among: np.ndarray) -> list[tuple[Text, np.ndarray]]:
    """Each reason for which some of these records' cells were blanked, and which they are, in order of appearance."""
    # A wide table has several records to a cell of its other columns.
    found = ((reason, among & np.resize(which, len(among))) for reason, which in cells.withheld.items())
    return sorted((pair for pair in found if pair[1].any()), key=lambda pair: pair[1].argmax())


def _series(values: np.ndarray | pa.Array) -> np.ndarray | pd.Series:
    return values.to_pandas() if isinstance(values, pa.Array) else values
