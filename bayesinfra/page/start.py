"""The addresses from which work starts: the home page, a model's page and the examples."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue as Reply

from bayesinfra.catalog import MODELS, find_model
from bayesinfra.decisions.study import STUDIES, find_study
from bayesinfra.findings.errors import unknown
from bayesinfra.findings.text import say
from bayesinfra.page import folder, jobs, listing, tasks
from bayesinfra.records.files import bundled
from bayesinfra.records.files.text import read_toml

views = Blueprint("start", __name__)


def examples(kind: str, name: str) -> dict[str, str]:
    """The bundled files of a model or a study, and their titles."""
    names = bundled.defaults_first(bundled.names("models"))
    found = {each: read_toml(bundled.folder("models") / f"{each}.toml") for each in names}
    return {each: keys.get("title", each) for each, keys in found.items() if keys.get(kind) == name}


@views.get("/")
def home() -> Reply:
    return render_template(
        "home.html",
        models=map(find_model, MODELS),
        studies=map(find_study, STUDIES),
        fits=listing.fits(),
        results=listing.results(),
        where=Path.cwd(),
    )


@views.get("/model/<name>")
def model(name: str) -> Reply:
    return render_template("model.html", spec=find_model(name).configure({}))


@views.post("/<any(model, study):kind>/<name>/example")
def example(kind: str, name: str) -> Reply:
    if (chosen := request.form["example"]) not in (titles := examples(kind, name)):
        raise unknown(say("example"), chosen, titles)
    file = str(bundled.find("models", chosen))
    task = partial(tasks.fit, file, None, chosen, {}) if kind == "model" else partial(tasks.study, file, chosen)
    return jobs.started(say("{title:term}", title=titles[chosen]), task, url_for(".home"))


@views.post("/compare")
def compare() -> Reply:
    task = partial(tasks.compare, list(map(folder.fit, request.form.getlist("fit"))))
    return jobs.started(say("Compare fits"), task, url_for(".home"))
