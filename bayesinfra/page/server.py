"""The page as an application, and the server that offers it on loopback."""

from __future__ import annotations

import logging
import secrets
import socket
import threading
import warnings
from typing import Any

from flask import Flask, Response, g, render_template, request
from flask.typing import ResponseReturnValue as Reply
from jinja2 import ChoiceLoader
from werkzeug.exceptions import HTTPException
from werkzeug.serving import BaseWSGIServer, make_server

from bayesinfra.findings.errors import FitWarning, InputError
from bayesinfra.findings.language import LANGUAGES, translated
from bayesinfra.findings.text import said, say
from bayesinfra.page import advice, filling, fits, forms, guard, jobs, priors, results, speech, start
from bayesinfra.page.pictures import prior_picture
from bayesinfra.page.worker import FAULT, Worker
from bayesinfra.report import pages
from bayesinfra.version import VERSION

UNHINDERED = ("static", "speech.japanese_font", "jobs.job", "jobs.state", "jobs.cancel")
"""Every other request waits its turn, since matplotlib and HDF5 do not take threads."""


def application(worker: Worker, token: str, language: str | None = None) -> Flask:
    app, turn, shared = Flask(__name__), threading.Lock(), pages.templates()
    app.config.update(MAX_CONTENT_LENGTH=guard.MOST_BYTES, MAX_FORM_MEMORY_SIZE=guard.MOST_BYTES)
    app.extensions["worker"] = worker
    for part in (start, filling, jobs, fits, results, speech):
        app.register_blueprint(part.views)
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.loader = ChoiceLoader([each for each in (app.jinja_env.loader, shared.loader) if each])
    app.jinja_env.filters |= shared.filters | {"prose": advice.prose, "term": translated}
    own: dict[str, Any] = {"forms": forms, "worker": worker, "guard": guard, "prior_picture": prior_picture}
    own |= {"advice": advice, "priors": priors, "examples": start.examples, "languages": LANGUAGES}
    app.jinja_env.globals |= shared.globals | own | {"version": VERSION}

    @app.before_request
    def wait() -> None:
        g.has_turn = request.endpoint not in UNHINDERED and turn.acquire()

    @app.teardown_request
    def leave(_: BaseException | None) -> None:
        if g.pop("has_turn", False):
            turn.release()

    @app.after_request
    def harden(response: Response) -> Response:
        response.headers.update(guard.HEADERS)
        if request.endpoint != "speech.japanese_font":
            response.headers["Cache-Control"] = "no-store"
        return response

    @app.errorhandler(InputError)
    @app.errorhandler(HTTPException)
    def refuse(error: Exception) -> Reply:
        if not isinstance(error, HTTPException):
            return render_template("refused.html", message=str(error)), 400
        own = {413: str(guard.TOO_LARGE), 500: FAULT.message}
        message = own.get(code := error.code or 500, said("There is no such page."))
        return render_template("refused.html", message=message), code

    app.wsgi_app = speech.spoken(guard.guarded(app.wsgi_app, token), language)  # type: ignore[method-assign, assignment]
    return app


def listening(port: int, language: str | None = None) -> tuple[BaseWSGIServer, str]:
    """A server that has only to be run, and its address. With no `language`, it speaks the browser's."""
    token, worker = secrets.token_urlsafe(24), Worker()
    logging.getLogger("werkzeug").setLevel(logging.WARNING)  # each line would repeat the token
    warnings.simplefilter("ignore", FitWarning)
    try:
        # Werkzeug would end the process over a port in use.
        with socket.create_server((guard.LOOPBACK, port)) as own:
            server = make_server(
                guard.LOOPBACK, port, application(worker, token, language), threaded=True, fd=own.fileno()
            )
    except OSError as error:
        told = say("Port {port} cannot be used ({cause}). --port 0 takes a free one.", port=port, cause=error.strerror)
        raise InputError("port", told) from None
    worker.wake()
    return server, f"http://{guard.LOOPBACK}:{server.server_address[1]}/{token}/"
