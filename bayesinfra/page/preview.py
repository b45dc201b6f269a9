"""Files as the page shows them before anything is fitted: the cells of one, and what reading says, at its rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from bayesinfra.api import DryRun
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place
from bayesinfra.findings.text import heading, said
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


def file_and_sheet(place: Place) -> tuple[str, str]:
    """A sheet's name may follow the file's, in brackets."""
    file, _, sheet = place.file.partition(" [")
    return file, sheet.removesuffix("]")


def _is_of(note: Finding, path: Path) -> bool:
    return note.place is not None and file_and_sheet(note.place)[0] == path.name


def _rows(note: Finding, path: Path) -> list[int]:
    if note.place is None or not _is_of(note, path):
        return []
    first = [] if note.place.row is None else [note.place.row]
    return [*first, *(row for text in note.text.all_parts() for row in text.values.get("row_numbers", ()))]


def _merged(notes: Iterable[Finding]) -> list[Finding]:
    """What is noted alike of several whole files is said once."""
    alike: dict[Finding, list[Finding]] = {}
    for each in dict.fromkeys(notes):
        is_of_file = each.place and each.place == Place(each.place.file) and "row_numbers" not in each.values
        alike.setdefault(replace(each, place=None) if is_of_file else each, []).append(each)
    return [
        replace(first, place=Place(said("{count} files", count=1 + len(others)))) if others else first
        for first, *others in alike.values()
    ]


@dataclass(frozen=True)
class Files:
    paths: list[Path]
    schema: Schema
    reading: Reading

    def refused(self, error: Finding) -> Preview:
        path = next((each for each in self.paths if _is_of(error, each)), self.paths[0])
        return Preview(self.schema, path, self._glance(path, [error]), [error])

    def _glance(self, path: Path, notes: list[Finding]) -> Glance:
        return glance(path, self.schema, self.reading, (row for note in notes for row in _rows(note, path)))


@dataclass(frozen=True)
class Table(Files):
    """A form's own files, and how they would be read."""

    read: Callable[[], Records | DryRun]

    def preview(self) -> Preview:
        try:
            found = self.read()
        except InputError as error:
            return self.refused(error.finding)
        records, update = (found.records, found) if isinstance(found, DryRun) else (found, None)
        names = {name: heading(worded(name), records.units.get(name, "")) for name in records.frame if name[0] != "_"}
        understood = frame_cells(records.frame[list(names)].rename(columns=names), SHOWN_RECORDS, exact=True)
        path, notes = self.paths[0], _merged(records.notes)
        count = update.given if update else len(records)
        return Preview(self.schema, path, self._glance(path, notes), notes, understood, count, records.units, update)
