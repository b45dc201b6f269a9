"""An error as a form shows it: at its field, in the form's words, and with its rows if it lies in a field's file."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

from bayesinfra.findings.finding import Finding, Place
from bayesinfra.page import advice, folder
from bayesinfra.page.forms import Form
from bayesinfra.page.labels import Labels
from bayesinfra.page.preview import Files, Preview, file_and_sheet
from bayesinfra.page.purposes import Purpose
from bayesinfra.records.schema import Column, Reading, Schema


@dataclass(frozen=True)
class Mistake:
    finding: Finding
    message: str
    field: str
    """Empty if it is of the whole form."""
    rows: Preview | None = None


def shown(error: Finding, purpose: Purpose, form: Form) -> Mistake:
    labels, place = Labels.of(purpose.sections), _place(error)
    if not (field := file_field(error, purpose, form)):
        return at_its_field(error, labels)
    message = labels.put_in(advice.with_no_table(error.text, is_map=field == "read.map"), error)
    rows = files_of(form, field, place).refused(replace(error, place=place)) if place.row else None
    return Mistake(error, message, field, rows if rows and place.row in rows.rows else None)


def at_its_field(error: Finding, labels: Labels) -> Mistake:
    return Mistake(error, labels.put_in(error.message, error), labels.field_of(error))


def file_field(error: Finding, purpose: Purpose, form: Form) -> str:
    """The field whose file it lies in, if any. The form's own table has no field."""
    fields = (each.name for section in purpose.sections for each in section.fields if each.is_file)
    files = {
        Path(file).name: name for name in fields for file in form.get(name, "").split(folder.BETWEEN_FILES) if file
    }
    return files.get(Path(file_and_sheet(_place(error))[0]).name, "")


def files_of(form: Form, field: str, place: Place) -> Files:
    """Read for their cells alone. The header in the error's `place` tells which row holds the headers."""
    schema = Schema((Column("named", "text", "", (place.column or "",)),), (("named",),))
    encoding = form.get(f"{field.rpartition('.')[0]}.encoding") if field.startswith("key.") else None
    reading = Reading(sheet=file_and_sheet(place)[1] or None, encoding=encoding or None)
    return Files(folder.some(form[field]), schema, reading)


def _place(error: Finding) -> Place:
    """A study puts its key first, and the place among the words."""
    values = error.values
    return error.place or Place(values.get("file", values.get("place", "")), values.get("row"), values.get("column"))
