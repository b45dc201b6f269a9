"""Files as the page shows them before anything is fitted: the cells of one, and what reading says, at its rows."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from bayesinfra.api import DryRun
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import heading
from bayesinfra.records.cells import units
from bayesinfra.records.glance import Glance, glance
from bayesinfra.records.reader import WITH_UNITS
from bayesinfra.records.schema import Column, Reading, Schema
from bayesinfra.records.table import Records
from bayesinfra.report.tables import Cells, frame_cells, worded

SHOWN_RECORDS = 5


@dataclass(frozen=True)
class Preview:
    schema: Schema
    path: Path
    """The file on show: the one with the error, or else the first."""
    cells: Glance
    notes: list[Finding]
    """The first is an error if the files cannot be read."""
    understood: Cells | None = None
    count: int = 0
    units: Mapping[str, str] = field(default_factory=dict)
    """Of the records as understood."""
    update: DryRun | None = None

    @property
    def error(self) -> Finding | None:
        return None if self.understood else self.notes[0]

    @property
    def asked(self) -> dict[str, str]:
        """Header to the role that the error says it may have."""
        remedy = self.error.remedy if self.error else {}
        return {header: role for role, header in remedy.get("columns", {}).items()}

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

    @property
    def rows(self) -> dict[int, list[str]]:
        return {number: row for number, row in self.cells.rows.items() if any(row)}

    def notes_at(self, row: int | None) -> list[Finding]:
        """Those whose first row on show is this one; for None, those that name no such row."""
        shown = self.rows
        return [each for each in self.notes if next((n for n in _rows(each, self.path) if n in shown), None) == row]

    def is_named(self, row: int) -> bool:
        return any(row in _rows(note, self.path) for note in self.notes)

    def column_of(self, note: Finding) -> int | None:
        """From 0, where the note names one by its header or its role."""
        name = note.place and note.place.column
        if name and self.cells.headers.count(name) == 1:
            return self.cells.headers.index(name)
        return next((index for index, role in self.cells.roles.items() if role == name), None)


def _is_of(note: Finding, path: Path) -> bool:
    """A sheet's name may follow the file's."""
    return note.place is not None and note.place.file.partition(" [")[0] == path.name


def _rows(note: Finding, path: Path) -> list[int]:
    if note.place is None or not _is_of(note, path):
        return []
    first = [] if note.place.row is None else [note.place.row]
    return [*first, *(row for text in note.text.all_parts() for row in text.values.get("row_numbers", ()))]


@dataclass(frozen=True)
class Table:
    """A form's files, and how they would be read."""

    paths: list[Path]
    schema: Schema
    reading: Reading
    read: Callable[[], Records | DryRun]

    def preview(self) -> Preview:
        try:
            found = self.read()
        except InputError as error:
            path = next((each for each in self.paths if _is_of(error.finding, each)), self.paths[0])
            return Preview(self.schema, path, self._glance(path, [error.finding]), [error.finding])
        records, update = (found.records, found) if isinstance(found, DryRun) else (found, None)
        names = {name: heading(worded(name), records.units.get(name, "")) for name in records.frame if name[0] != "_"}
        understood = frame_cells(records.frame[list(names)].rename(columns=names), SHOWN_RECORDS, exact=True)
        path, notes = self.paths[0], list(dict.fromkeys(records.notes))
        count = update.given if update else len(records)
        return Preview(self.schema, path, self._glance(path, notes), notes, understood, count, records.units, update)

    def _glance(self, path: Path, notes: list[Finding]) -> Glance:
        return glance(path, self.schema, self.reading, (row for note in notes for row in _rows(note, path)))
