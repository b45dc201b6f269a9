"""The addresses of a saved fit."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from flask import Blueprint, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue as Reply
from markupsafe import Markup

from bayesinfra import api
from bayesinfra.catalog import MODELS
from bayesinfra.decisions.study import STUDIES, find_study
from bayesinfra.export import files, recipe
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.text import Text, say
from bayesinfra.page import folder, forms, jobs, listing, mistakes, tasks
from bayesinfra.page.labels import Labels
from bayesinfra.report import basis, pages, predictive, tables
from bayesinfra.report.history import history_charts, step_name, step_told
from bayesinfra.store import backtesting, prediction, tested

views = Blueprint("fits", __name__, url_prefix="/fit/<name>")


def _started(title: Text, task: Callable[[], tasks.Done], name: str) -> Reply:
    return jobs.started(title, task, url_for(".fit", name=name))


def _ahead(fit: api.Fit) -> dict[str, Any]:
    try:
        outlook = fit.outlook()
    except InputError:
        return {"outlook": None}
    choices = backtesting.choices_of_by(outlook)
    return {
        "outlook": outlook,
        "choices_of_by": choices,
        "untestable": None if choices else backtesting.why_untestable(outlook),
    }


def _studies(name: str, model: str) -> Iterator[tuple[Text, str]]:
    """Those that take such a fit, each with the address of its form with this fit chosen."""
    for study in map(find_study, STUDIES):
        chosen: dict[str, Any] = {f"key.{table}.fit": name for table, models in study.takes.items() if model in models}
        if chosen:
            yield study.title, url_for("filling.form", goal="study", study=study.name, **chosen)


@views.get("")
def fit(name: str) -> Reply:
    found, job = api.opened(path := folder.fit(name)), jobs.named()
    done = job.result if job else None
    return render_template(
        "saved.html",
        name=name,
        fit=found,
        done=done if done and done.fit == path and done.steps == tasks.standing(found) else None,
        chart=next(history_charts(found), None) or next(iter(found.charts()), None),
        results=basis.result_cells(found, pages.SHOWN_ESTIMATES),
        backtest=tested.shown(found),
        tested=found.tested and found.tested["rows"] and predictive.backtest_chart(found.tested),
        studies=list(_studies(name, found.spec.kind)),
        step_name=step_name,
        step_told=step_told,
        forecasts=listing.results(folder.forecast_stem(path)),
        has_recipe=found.spec.kind in MODELS,
        options={f"option.{each}" for each in type(found.options).model_fields},
        **_ahead(found),
    )


@views.get("/predict")
def predict(name: str) -> Reply:
    found = api.opened(folder.fit(name))
    quantity = request.args.get("quantity") or next(iter(found.quantities), "")
    if quantity not in found.quantities:
        raise unknown(say("quantity"), quantity, found.quantities)
    inputs = found.quantities[quantity].inputs
    fields = forms.input_fields(inputs, found.input_units)
    at, shown = forms.chosen(request.args, fields), dict[str, Any]()
    numbers = at.keys() & {each.name for each in inputs if each.kind == "number"}
    if "asked" in request.args or all(each.optional or each.default for each in inputs):
        try:
            result = prediction.predict(found, quantity, at | {key: forms.several(key, at[key]) for key in numbers})
            cells = tables.estimate_cells(result["rows"], found.interval, pages.SHOWN_ESTIMATES, found.input_units)
            shown = {"result": result, "cells": cells}
        except InputError as error:
            labels = Labels.of([forms.Section("", "", fields)])
            shown = {"mistake": mistakes.at_its_field(error.finding, labels)} if "asked" in request.args else {}
    return render_template("predict.html", name=name, fit=found, quantity=quantity, fields=fields, **shown)


@views.post("/advice")
def advice(name: str) -> Reply:
    found, wanted = api.opened(path := folder.fit(name)), request.form["remedy"]
    note = next((each for each in found.warnings if each.remedy and str(each.remedy) == wanted), None)
    if note is None:
        told = say("{fit} has changed, and no longer has that warning. Look at it again.", fit=name)
        raise InputError("changed", told)
    for option in filter(note.remedy.get, type(found.options).paths()):
        folder.confined(str(note.remedy[option]))
    task = partial(tasks.change, path, "refit", options=dict(note.remedy))
    return _started(say("Fit {fit} again as advised", fit=name), task, name)


@views.post("/retract/<int:step>")
def retract(name: str, step: int) -> Reply:
    task = partial(tasks.change, folder.fit(name), "retract", step)
    return _started(say("Take back step {step} of {fit}", step=step, fit=name), task, name)


@views.post("/backtest")
def backtest(name: str) -> Reply:
    found = api.opened(path := folder.fit(name))
    at = forms.chosen(request.form, forms.input_fields(found.outlook().past_inputs))
    task = partial(tasks.backtest, path, request.form.get("by") or None, at)
    return _started(say("Back-test of {fit}", fit=name), task, name)


@views.get("/report")
def report(name: str) -> Reply:
    return pages.fit_page(api.opened(folder.fit(name)), above=Markup(render_template("back.html", name=name)))


DOWNLOADS: dict[str, Callable[[Path], bytes]] = {
    "html": lambda path: pages.fit_page(api.opened(path)).encode(),
    "xlsx": lambda path: files.of_fit(api.opened(path), "xlsx").content,
    "zip": lambda path: recipe.to_zip(api.opened(path)),
    "nc": Path.read_bytes,
}


@views.get(f"/download/<any({', '.join(DOWNLOADS)}):kind>")
def download(name: str, kind: str) -> Reply:
    content = DOWNLOADS[kind](path := folder.fit(name))
    return send_file(io.BytesIO(content), as_attachment=True, download_name=f"{path.stem}.{kind}")
