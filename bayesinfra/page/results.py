"""The addresses of a forecast's or a study's files."""

from __future__ import annotations

from flask import Blueprint, render_template, request, send_file
from flask.typing import ResponseReturnValue as Reply

from bayesinfra.page import folder, jobs, listing

views = Blueprint("results", __name__)


@views.get("/result/<stem>")
def result(stem: str) -> Reply:
    path, job = folder.existing(folder.RESULTS / f"{stem}.html"), jobs.named()
    return render_template(
        "result.html",
        result=listing.result(path),
        kinds=[kind for kind in folder.RESULT_KINDS if path.with_suffix(f".{kind}").is_file()],
        fit=next((each for each in folder.fits() if folder.is_numbered(stem, folder.forecast_stem(each))), None),
        form=job.back if job and job.is_form else "",
    )


@views.get(f"/results/<stem>.<any({', '.join(folder.RESULT_KINDS)}):kind>")
def file(stem: str, kind: str) -> Reply:
    path = folder.existing(folder.RESULTS / f"{stem}.{kind}")
    return send_file(path.resolve(), as_attachment="download" in request.args)
