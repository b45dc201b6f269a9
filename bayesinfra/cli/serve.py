"""`serve`: the page in the browser."""

from __future__ import annotations

import os
import threading
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from bayesinfra.findings import language
from bayesinfra.findings.text import said


def serve(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where the fits are, or are to be.")] = Path(),
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in the browser.")] = True,
) -> None:
    """Fit, update, forecast and report in the browser. Nothing leaves this machine."""
    from bayesinfra.page.server import listening
    from bayesinfra.store import storage

    storage.make_folder(folder)
    os.chdir(folder)
    sources = (each.get_parameter_source("lang") for each in (context, context.find_root()))
    is_asked = any(source and source.name != "DEFAULT" for source in sources)
    server, address = listening(port, language.current() if is_asked else None)
    told = said("That is the page for {folder}. Keep its address to yourself; Ctrl-C stops it.", folder=Path.cwd())
    print(address, told, sep="\n", flush=True)
    if browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    server.serve_forever()
