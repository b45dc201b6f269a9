"""A file as the page shows it before anything is fitted: its cells, and what reading them says, at their rows."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.records.cells import units
from bayesinfra.records.glance import Glance, glance
from bayesinfra.records.reader import WITH_UNITS
from bayesinfra.records.schema import Column, Reading, Schema
from bayesinfra.records.table import Records
from bayesinfra.report.tables import Cells, frame_cells


@dataclass(frozen=True)
class Preview:
    schema: Schema
    cells: Glance
    notes: list[Finding]
    """The first is an error if the file cannot be read."""
    understood: Cells | None
    count: int
    units: Mapping[str, str]
    """Of the records as understood."""
    encoding: str = ""
    asked: Mapping[str, str] = field(default_factory=dict)
    """Header to the role that the error says it may have."""

    @property
    def roles(self) -> list[Column]:
        return [each for each in self.schema.columns if not each.name.startswith("_")]

    def units_for(self, index: int) -> list[str]:
        """Those that a column may be in. Columns that share a role share a unit, which is chosen over the first."""
        roles = {place: role.partition(":")[0] for place, role in self.cells.roles.items()}
        role = roles.get(index)
        column = next((each for each in self.roles if each.name == role and each.kind in WITH_UNITS), None)
        if column is None or not column.unit or any(place < index and own == role for place, own in roles.items()):
            return []
        return units.alternatives(column.unit) or [each.name for each in units.UNITS]

    def notes_at(self, row: int | None) -> list[Finding]:
        """Those whose first row on show is this one; for None, those that name no such row."""
        shown = self.cells.rows
        return [note for note in self.notes if next((n for n in _rows(note) if n in shown), None) == row]

    def advises(self, *names: str) -> bool:
        """Whether the error's remedy is the flag of one of these fields."""
        flags = [f"--{name.replace('_', '-')}" for name in names]
        errors = (each.text.all_parts() for each in self.notes if each.severity == "error")
        return any(flag in text.flags for parts in errors for text in parts for flag in flags)

    def is_named(self, row: int) -> bool:
        return any(row in _rows(note) for note in self.notes)


def _rows(note: Finding) -> list[int]:
    first = [note.place.row] if note.place and note.place.row is not None else []
    return [*first, *(row for text in note.text.all_parts() for row in text.values.get("row_numbers", ()))]


def preview(path: Path, schema: Schema, reading: Reading, read: Callable[[], Records]) -> Preview:
    try:
        records = read()
    except InputError as error:
        notes = [error.finding]
        asked = {header: role for role, header in error.finding.remedy.get("columns", {}).items()}
        return Preview(schema, glance(path, schema, reading, _rows(notes[0])), notes, None, 0, {}, asked=asked)
    names = {name: words.heading(name, records.units.get(name, "")) for name in records.frame if name[0] != "_"}
    understood = frame_cells(records.frame[list(names)].rename(columns=names), 5, exact=True)
    notes = list(dict.fromkeys(records.notes))
    cells = glance(path, schema, reading, (row for note in notes for row in _rows(note)))
    return Preview(schema, cells, notes, understood, len(records), records.units, records.encoding)
