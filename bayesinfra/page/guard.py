"""Who may use the page: a browser on this machine that has the printed address, and no other site in it."""

from __future__ import annotations

import hmac
from collections.abc import Callable, Iterable
from typing import Any

from werkzeug.exceptions import Forbidden, HTTPException, RequestEntityTooLarge

from bayesinfra.findings.text import said, say

LOOPBACK = "127.0.0.1"
MOST_BYTES = 200 * 2**20
TOO_LARGE = say("The page takes up to {most} MB at once. The command line takes more.", most=MOST_BYTES // 2**20)
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; connect-src 'self'; frame-src 'self'; frame-ancestors 'self'; form-action 'self'; "
    "font-src 'self' data:; base-uri 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
Application = Callable[[dict[str, Any], Any], Iterable[bytes]]


def guarded(application: Application, token: str) -> Application:
    """The application under /TOKEN/. A cookie would also be sent to every other port of this machine."""

    def check(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        given, slash, rest = environ["PATH_INFO"].removeprefix("/").partition("/")
        if refusal := _refusal(environ, hmac.compare_digest(given.encode(), token.encode())):
            return refusal(environ, start_response)
        return application(environ | {"SCRIPT_NAME": f"/{token}", "PATH_INFO": slash + rest}, start_response)

    return check


def _refusal(environ: dict[str, Any], has_token: bool) -> HTTPException | None:
    host, length = environ.get("HTTP_HOST"), environ.get("CONTENT_LENGTH") or "0"
    if not has_token or host not in [f"{name}:{environ['SERVER_PORT']}" for name in (LOOPBACK, "localhost")]:
        return Forbidden(said("Use the whole address that `bayesinfra serve` printed."))
    own = environ.get("HTTP_SEC_FETCH_SITE", "none") in ("none", "same-origin")
    if not own or environ.get("HTTP_ORIGIN", f"http://{host}") != f"http://{host}":
        return Forbidden(said("Another site may not use this page. Paste its address into the browser."))
    return RequestEntityTooLarge(str(TOO_LARGE)) if length.isdecimal() and int(length) > MOST_BYTES else None
