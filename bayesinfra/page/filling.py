"""The addresses of a form: its files, their corrections, and the button that starts the work."""

from __future__ import annotations

import re
from urllib.parse import urlencode

from flask import Blueprint, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue as Reply

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.page import advice, folder, forms, jobs, mistakes
from bayesinfra.page.forms import Form
from bayesinfra.page.purposes import purpose
from bayesinfra.records.correcting import NO_CELL, Correction, corrected

views = Blueprint("filling", __name__)
PASSING = ("shown", "apply", "correct", "cell.")
"""The starts of the fields that say what to do now, and are no part of what was chosen."""
CORRECTED = "-corrected"


def _address(goal: str, form: Form) -> str:
    """Everything that was chosen is in it, so a reload or the browser's Back loses nothing."""
    chosen = {key: value for key, value in form.items() if value and not key.startswith(PASSING)}
    return f"{url_for('.form', goal=goal)}?{urlencode(chosen)}"


def _sent() -> list[tuple[str, bytes]]:
    return [(each.filename, each.read()) for each in request.files.getlist("file") if each.filename]


@views.post("/upload/<goal>")
def upload(goal: str) -> Reply:
    files, pasted = _sent(), request.form.get("cells", "")
    if files and pasted.strip():
        raise InputError("two_sources", say("There is both a file and pasted cells. Go back, and give one of them."))
    if pasted.strip():
        text = pasted.rstrip("\r\n") + "\n"  # a last line with no end would be taken as cut off
        files = [(f"{request.form.get('called', 'pasted')}.txt", text.encode())]
    if not files:
        raise InputError("no_records", say("Choose a file, or paste cells with their header row."))
    subject = {key: request.form[key] for key in ("model", "fit") if key in request.form}
    return redirect(_address(goal, subject | {"file": folder.joined(folder.keep_all(files))}), 303)


@views.post("/attach")
def attach() -> Reply:
    """Files for a field, such as a map."""
    return {"value": folder.joined(folder.keep(*each) for each in _sent())}


@views.post("/correct/<goal>")
def correct(goal: str) -> Reply:
    """`correct` is ROW:COLUMN, with either left out to empty the other. The file that was given stays as it is."""
    field, asked = request.args.get("field", "file"), request.values
    named = Place(asked.get("named", ""), column=asked.get("header"))
    table = purpose(goal, request.form).table if field == "file" else mistakes.files_of(request.form, field, named)
    path = folder.existing(asked["correct_file"])
    place = re.fullmatch(r"(?!:$)([0-9]{0,9}):([0-9]{0,9})", request.form["correct"])
    if table is None or path not in table.paths or place is None:
        raise InputError("no_cell", NO_CELL)
    row, column = (int(each) if each else None for each in place.groups())
    correction = Correction(row, column, " ".join(request.form.get(f"cell.{field}.{place[0]}", "").splitlines()))
    suffix, content = corrected(path, table.schema, table.reading, correction)
    copy = folder.keep(path.stem.partition(CORRECTED)[0] + CORRECTED + suffix, content)
    files = folder.joined(copy if each == path else each for each in table.paths)
    return redirect(_address(goal, request.form.to_dict() | {field: files}), 303)


@views.post("/form/<goal>")
def start(goal: str) -> Reply:
    tried = request.form.to_dict() | {"tried": "1"}
    found, back = purpose(goal, tried), _address(goal, tried)
    if not found.is_ready:
        return redirect(back, 303)
    if tried.get("shown") not in (None, forms.reading_code(tried)):
        return redirect(f"{back}&changed=1", 303)
    return jobs.started(found.title, found.task, back, is_form=True)


@views.get("/form/<goal>")
def form(goal: str) -> Reply:
    if offer := request.args.get("apply"):
        name, _, value = offer.partition("=")
        return redirect(_address(goal, advice.applied(request.args.to_dict(), name, value)), 303)
    found, job = purpose(goal, request.args), jobs.named()
    table = found.table.preview() if found.table else None
    unread = table.error if table else None
    error = found.error or (job.error if job and not unread else None)
    if unread and mistakes.file_field(unread, found, request.args):
        error = error or unread
    mistake = mistakes.shown(error, found, request.args) if error else None
    advised = {name for each in (error, unread) if each for name in advice.advised(each)}
    advised |= {mistake.field} if mistake else set()
    return render_template(
        "form.html", goal=goal, purpose=found, table=table, form=request.args, mistake=mistake, advised=advised
    )
