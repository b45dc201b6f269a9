"""The addresses of work that is running, or has ended."""

from __future__ import annotations

from collections.abc import Callable

import pandas as pd
from flask import Blueprint, current_app, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue as Reply

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import Text, say
from bayesinfra.page.tasks import Done
from bayesinfra.page.worker import Job, Worker

views = Blueprint("jobs", __name__)
WAIT = 1.0
"""Seconds for which a question about a job waits for its end."""


def _worker() -> Worker:
    return current_app.extensions["worker"]


def started(title: Text, task: Callable[[], Done], back: str, *, is_form: bool = False) -> Reply:
    job = Job(title, back, (request.path, sorted(request.form.items(multi=True))), is_form)
    return redirect(url_for("jobs.job", number=_worker().start(job, task)), 303)


def named() -> Job | None:
    """The one that led to this screen."""
    return _worker().jobs.get(request.args.get("job", 0, int))


def _job(number: int) -> Job:
    if number not in _worker().jobs:
        raise InputError("no_job", say("That work is from before the page was last started."))
    return _worker().jobs[number]


@views.get("/job/<int:number>")
def job(number: int) -> Reply:
    found = _job(number)
    if found.ended.is_set() and found.error and found.is_form:
        return redirect(f"{found.back}&job={number}", 303)
    if not found.ended.is_set() or found.error:
        return render_template("job.html", job=found, number=number)
    done: Done = found.result
    if done.compared:
        return render_template("compared.html", compared=done.compared, frame=pd.DataFrame(done.compared.rows))
    if done.report:
        return redirect(url_for("results.result", stem=done.report.stem, job=number), 303)
    return redirect(url_for("fits.fit", name=done.fit, job=number), 303)


@views.get("/job/<int:number>/state")
def state(number: int) -> Reply:
    found = _job(number)
    return {"ended": found.ended.wait(WAIT), "stage": found.stage, "seconds": found.seconds}


@views.post("/job/<int:number>/cancel")
def cancel(number: int) -> Reply:
    _worker().cancel(_job(number))
    return redirect(url_for(".job", number=number), 303)
