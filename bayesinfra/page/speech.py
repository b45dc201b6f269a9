"""The language of a request: the switch's, or else the one asked of `serve`, or else the browser's."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from flask import Blueprint, redirect, request, send_file, url_for
from flask.typing import ResponseReturnValue as Reply
from werkzeug.wrappers import Request

from bayesinfra.findings import remedies
from bayesinfra.findings.language import ENGLISH, LANGUAGES, speaking
from bayesinfra.page.advice import as_field
from bayesinfra.page.guard import Application
from bayesinfra.report import font

views = Blueprint("speech", __name__)
COOKIE = "bayesinfra-language"


def spoken(application: Application, asked: str | None) -> Application:
    def speak(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        with speaking(_language(Request(environ, populate_request=False), asked)), remedies.spelt(as_field):
            return application(environ, start_response)

    return speak


def _language(given: Request, asked: str | None) -> str:
    browsers = (tag.partition("-")[0].lower() for tag, quality in given.accept_languages if quality)
    return next((each for each in (given.cookies.get(COOKIE), asked, *browsers) if each and each in LANGUAGES), ENGLISH)


@views.get(f"/language/<any({', '.join(LANGUAGES)}):name>")
def switch(name: str) -> Reply:
    """Back to the same screen, with all that was chosen on it."""
    home, back = url_for("start.home", _external=True), request.referrer or ""
    reply = redirect(back if back.startswith(home) else home, 303)
    reply.set_cookie(COOKIE, name, path=request.script_root, httponly=True, samesite="Strict")
    return reply


@views.get("/japanese.ttf")
def japanese_font() -> Reply:
    """The browser asks for it only when it has a Japanese letter to show."""
    return send_file(font.FILE, max_age=86_400)
