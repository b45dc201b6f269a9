"""The commands in one program, and how it ends: exit codes, errors and Ctrl-C."""

from __future__ import annotations

import atexit
import errno
import gc
import io
import os
import signal
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from bayesinfra.cli import ahead, assess, batch, demo, export, fitting, flags, papers, results, serve, tables, typhoon
from bayesinfra.cli.terminal import BAD_INPUT, INTERRUPTED, error
from bayesinfra.findings import language, remedies
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import said
from bayesinfra.version import VERSION

COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Start": [serve.serve, demo.demo, tables.models, tables.read, typhoon.typhoon_table],
    "Fit and update": [fitting.fit, fitting.update, fitting.refit, results.history, fitting.retract, batch.batch],
    "Results": [results.summary, results.predict, results.report, export.export, results.compare, assess.assess],
    "The next event": [ahead.forecast, ahead.backtest],
    "The papers": [papers.reference, papers.reproduce],
}

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for panel, commands in COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(flags.in_any_language(command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"bayesinfra {VERSION}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["--help", "-h"]})
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
    lang: flags.Language = None,
) -> None:
    """Fit a model to your records, update it when new ones come, and report how sure the answer is.

    Exit 0: done. Exit 2: bad input; nothing was written. Exit 3: the sampler failed its checks.
    """


def _stop(*_: object) -> None:
    """End at once. KeyboardInterrupt would be swallowed inside the compiler, or leave its traceback."""
    if storage := sys.modules.get("bayesinfra.store.storage"):
        storage.discard_partial()
    clear_line_and_show_cursor = "\r\x1b[2K\x1b[?25h" if os.isatty(2) else ""
    os.write(2, f"{clear_line_and_show_cursor}{said('Stopped. No file is left half written.')}\n".encode())
    os._exit(INTERRUPTED)


def _prepare_streams() -> None:
    if isinstance(raw := getattr(sys.stdout, "buffer", None), io.FileIO):
        # Unbuffered, as under PYTHONUNBUFFERED, a write that a full disk cuts short goes unnoticed.
        whole = io.BufferedWriter(io.FileIO(raw.fileno(), "w", closefd=False))
        sys.stdout = io.TextIOWrapper(whole, sys.stdout.encoding, line_buffering=True)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Files are UTF-8 everywhere; a legacy console gets ? for what it cannot show.
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="replace")


def _run() -> None:
    try:
        app(prog_name="bayesinfra")
    finally:
        sys.stdout.flush()


def main() -> None:
    signal.signal(signal.SIGINT, _stop)
    gc.set_threshold(50_000)  # most objects are the libraries' own, and last to the end
    atexit.register(gc.freeze)  # where Python would search them all once more
    _prepare_streams()
    with language.speaking(language.ENGLISH), remedies.spelt(remedies.as_flag):
        _run_to_its_end()


def _run_to_its_end() -> None:
    try:
        _run()
    except InputError as problem:
        error(str(problem))
        sys.exit(BAD_INPUT)
    except OSError as problem:
        if problem.errno not in (*NO_ROOM, errno.EPIPE):
            raise
        # What is left in the buffer would fail again as Python ends.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if problem.errno == errno.EPIPE:
            sys.exit(1)
        error(said("The output could not be written ({cause}). What was printed is cut short.", cause=problem.strerror))
        sys.exit(BAD_INPUT)
