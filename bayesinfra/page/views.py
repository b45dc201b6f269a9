"""The page's addresses."""

from __future__ import annotations

import io
from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from flask import Blueprint, abort, current_app, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue as Reply

from bayesinfra import api
from bayesinfra.catalog import MODELS, find_model
from bayesinfra.engine.outlook import Outlook
from bayesinfra.export import files, recipe
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.text import say
from bayesinfra.page import folder, forms, tasks
from bayesinfra.page.purposes import purpose
from bayesinfra.page.worker import Job, Worker
from bayesinfra.records.files import bundled
from bayesinfra.records.files.text import read_toml
from bayesinfra.report import basis, pages, predictive
from bayesinfra.report.history import history_charts, step_name
from bayesinfra.store import tested
from bayesinfra.store.forecasts import inputs

views = Blueprint("page", __name__)
WAIT = 1.0
"""Seconds for which a question about a job waits for its end."""


def _worker() -> Worker:
    return current_app.extensions["worker"]


def _started(title: str, task: Callable[[], tasks.Done], back: str) -> Reply:
    return redirect(url_for(".job", number=_worker().start(Job(title, back), task)), 303)


def _job(number: int) -> Job:
    return _worker().jobs.get(number) or abort(404, "That work is from before the page was last started.")


def _examples(model: str) -> dict[str, str]:
    """The bundled model files of a model, and their titles."""
    names = bundled.defaults_first(bundled.names("models"))
    found = {name: read_toml(bundled.folder("models") / f"{name}.toml") for name in names}
    return {name: keys.get("title", name) for name, keys in found.items() if keys.get("model") == model}


def _outlook(fit: api.Fit) -> Outlook | str:
    """Or why there is none."""
    try:
        return fit.outlook()
    except InputError as error:
        return str(error)


def _untestable(outlook: Outlook) -> str:
    """Why there can be no back-test by the usual column, if so."""
    try:
        next(outlook.folds(outlook.by, None, inputs(outlook.fit, outlook.past_inputs, {})), None)
    except InputError as error:
        return str(error) if outlook.by in outlook.fit.records else f"These records have no {outlook.by} to go by."
    return ""


@views.get("/")
def home() -> Reply:
    saved = {path.name: datetime.fromtimestamp(path.stat().st_mtime) for path in folder.fits()}
    return render_template("home.html", models=map(find_model, MODELS), fits=saved, where=Path.cwd())


@views.get("/model/<name>")
def model(name: str) -> Reply:
    return render_template("model.html", spec=find_model(name).configure({}), examples=_examples(name))


@views.post("/model/<name>/example")
def example(name: str) -> Reply:
    if (chosen := request.form["example"]) not in (examples := _examples(name)):
        raise unknown(say("example"), chosen, examples)
    task = partial(tasks.fit, str(bundled.find("models", chosen)), None, chosen, {})
    return _started(examples[chosen], task, url_for(".model", name=name))


@views.post("/upload/<goal>")
def upload(goal: str) -> Reply:
    file, pasted = request.files.get("file"), request.form.get("cells", "")
    if file and file.filename and pasted.strip():
        raise InputError("two_sources", say("There is both a file and pasted cells. Go back, and give one of them."))
    if file and file.filename:
        path = folder.keep(file.filename, file.read())
    elif pasted.strip():
        text = pasted.rstrip("\r\n") + "\n"  # a last line with no end would be taken as cut off
        path = folder.keep(f"{request.form.get('called', 'pasted')}.txt", text.encode())
    else:
        raise InputError("no_records", say("Choose a file, or paste cells with their header row."))
    subject: dict[str, Any] = {key: request.form[key] for key in ("model", "fit") if key in request.form}
    return redirect(url_for(".form", goal=goal, file=path.as_posix(), **subject), 303)


@views.route("/form/<goal>", methods=["GET", "POST"])
def form(goal: str) -> Reply:
    """Everything that was chosen is in the address, so a reload or the browser's Back loses nothing."""
    found = purpose(goal, request.values)
    if request.method == "POST":
        found.check()
        chosen = urlencode({key: value for key, value in request.form.items() if value})
        back = f"{url_for('.form', goal=goal)}?{chosen}"
        if request.form.get("shown") not in (None, forms.reading_code(request.form)):
            return redirect(f"{back}&changed=1", 303)
        return _started(found.title, found.task, back)
    table = found.table and found.table()
    return render_template("form.html", goal=goal, purpose=found, table=table, form=request.args)


@views.get("/job/<int:number>")
def job(number: int) -> Reply:
    found = _job(number)
    if not found.ended.is_set() or found.error:
        return render_template("job.html", job=found, number=number)
    if found.result.forecast:
        return render_template("forecasted.html", done=found.result)
    return redirect(url_for(".fit", name=found.result.fit.name, job=number), 303)


@views.get("/job/<int:number>/state")
def state(number: int) -> Reply:
    found = _job(number)
    return {"ended": found.ended.wait(WAIT), "stage": found.stage, "seconds": found.seconds}


@views.post("/job/<int:number>/cancel")
def cancel(number: int) -> Reply:
    _worker().cancel(_job(number))
    return redirect(url_for(".job", number=number), 303)


@views.get("/fit/<name>")
def fit(name: str) -> Reply:
    found, made = api.opened(folder.existing(name)), _worker().jobs.get(request.args.get("job", 0, int))
    return render_template(
        "saved.html",
        name=name,
        fit=found,
        done=made.result if made and made.result and made.result.fit.name == name else None,
        chart=next(history_charts(found), None) or next(iter(found.charts()), None),
        results=basis.result_cells(found, pages.SHOWN_ESTIMATES),
        outlook=_outlook(found),
        backtest=tested.shown(found),
        tested=found.tested and found.tested["rows"] and predictive.backtest_chart(found.tested),
        step_name=step_name,
        untestable=_untestable,
        forecasts=folder.forecasts(Path(name)),
        command=recipe.COMMAND if found.spec.kind in MODELS else "",
    )


@views.post("/fit/<name>/advice")
def advice(name: str) -> Reply:
    found = api.opened(path := folder.existing(name))
    note = next((each for each in found.warnings if each.message == request.form["warning"].replace("\r", "")), None)
    if note is None:
        raise InputError(
            "changed", say("{fit} has changed, and no longer has that warning. Look at it again.", fit=name)
        )
    task = partial(tasks.change, path, "refit", options=folder.confined(found.spec.model, note.remedy))
    return _started(f"Fit {name} again as advised", task, url_for(".fit", name=name))


@views.post("/fit/<name>/retract/<int:step>")
def retract(name: str, step: int) -> Reply:
    task = partial(tasks.change, folder.existing(name), "retract", step)
    return _started(f"Take back step {step} of {name}", task, url_for(".fit", name=name))


@views.post("/fit/<name>/backtest")
def backtest(name: str) -> Reply:
    found = api.opened(path := folder.existing(name))
    at = forms.chosen(request.form, "at", forms.input_fields(found.outlook().past_inputs))
    task = partial(tasks.backtest, path, request.form.get("by") or None, at)
    return _started(f"Back-test {name}", task, url_for(".fit", name=name))


@views.get("/fit/<name>/report")
def report(name: str) -> Reply:
    return pages.fit_page(api.opened(folder.existing(name)))


DOWNLOADS: dict[str, Callable[[Path], bytes]] = {
    "html": lambda path: pages.fit_page(api.opened(path)).encode(),
    "xlsx": lambda path: files.of_fit(api.opened(path), "xlsx").content,
    "zip": lambda path: recipe.to_zip(api.opened(path)),
    "nc": Path.read_bytes,
}


@views.get(f"/fit/<name>/download/<any({', '.join(DOWNLOADS)}):kind>")
def download(name: str, kind: str) -> Reply:
    if (path := folder.existing(name)) not in folder.fits():
        abort(404, "That is not a fit.")
    content = DOWNLOADS[kind](path)
    return send_file(io.BytesIO(content), as_attachment=True, download_name=f"{path.stem}.{kind}")


@views.get("/results/<stem>.<any(html, xlsx):kind>")
def result(stem: str, kind: str) -> Reply:
    path = folder.existing(folder.RESULTS / f"{stem}.{kind}")
    return send_file(path.resolve(), as_attachment="download" in request.args)
