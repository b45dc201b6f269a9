"""Printing: sentences, tables and JSON. Whatever came from a file is printed as text, never as markup."""

from __future__ import annotations

import json
import math
import os
import re
import stat
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bayesinfra.findings import words

if TYPE_CHECKING:
    from bayesinfra.report.tables import Cells

BAD_INPUT, SAMPLING_FAILED, INTERRUPTED = 2, 3, 130
PIPE_WIDTH = 10_000
MOST_ALIKE = 3
OF_A_FILE = re.compile(r"(.*?\.\w{2,4}): (.*)", re.DOTALL)


def _console(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    return Console(file=stream, highlight=False, width=None if stream.isatty() else PIPE_WIDTH)


def _text(text: str, style: str = "") -> Text:
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text), style)


def show(text: str = "", style: str = "") -> None:
    _console().print(_text(text, style))


def error(message: str) -> None:
    _console(stderr=True).print(Text("Error: ", "bold red") + Text("\n").join(map(_text, message.split("\n"))))


def warnings(notes: Iterable[Mapping[str, str]], *, stderr: bool = False) -> None:
    for note in notes:
        _console(stderr).print(Text(f"Warning ({note['code']}): ", "bold yellow") + _text(note["message"]))


def notes(rows: Iterable[Mapping[str, str]], *, stderr: bool = False) -> None:
    """Where many files have one note but for its numbers, as in a folder of yearly files, the first stands for all."""
    messages = [note["message"] for note in rows]
    alike: dict[str, dict[str, str]] = {}
    for found in filter(None, map(OF_A_FILE.fullmatch, messages)):
        alike.setdefault(re.sub(r"\(rows? [^)]*\)|[\d,]+", "", found[2]), {}).setdefault(found[1], found[0])
    for first, *rest in (list(files.values()) for files in alike.values() if len(files) > MOST_ALIKE):
        told = f"{first} So too in {len(rest)} more files; --json has each."
        messages = [told if each == first else each for each in messages if each not in rest]
    for message in messages:
        _console(stderr).print(_text(f"Note: {message}", "dim"))


def asides(parted: Mapping[str, Any], *, stderr: bool = False) -> None:
    """A result's `notes`, then its `warnings`, last because that is where the eye lands."""
    notes(parted["notes"], stderr=stderr)
    warnings(parted["warnings"], stderr=stderr)


def table(cells: Cells) -> None:
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    used = [i for i, name in enumerate(cells.header) if name or any(row[i] for row in cells.rows)]
    for i in used:
        grid.add_column(_text(cells.header[i]), justify="right" if cells.numeric[i] else "left", overflow="fold")
    for row in cells.rows:
        grid.add_row(*(_text(row[i]) for i in used))
    _console().print(grid)
    if cells.omitted:
        show(f"… and {words.counted(cells.omitted, 'more row')}; --json has them all.", "dim")
    if cells.note:
        show(cells.note, "dim")
    show()


def csv(text: str, *, marked: bool = False) -> None:
    """Print CSV. Where standard output begins a file, text that is not ASCII gets the mark that Excel needs.

    `marked` says that such text is still to come.
    """
    try:
        target = os.fstat(sys.stdout.fileno())
        begins_file = stat.S_ISREG(target.st_mode) and not target.st_size
    except (OSError, ValueError):
        begins_file = False
    print("\ufeff" * (begins_file and (marked or not text.isascii())) + text, end="")


def emit(result: Mapping[str, Any]) -> None:
    print(json.dumps(_plain(result), indent=1, ensure_ascii=False, allow_nan=False, default=str))


def emit_long(result: Mapping[str, Any], rows: Iterable[Mapping[str, Any]]) -> None:
    """The same object with these `rows`, one a line, so that a million are never held at once."""
    rest = json.dumps(_plain({key: each for key, each in result.items() if key != "rows"}), ensure_ascii=False)
    print(rest[:-1] + ', "rows": [', end="")
    for count, row in enumerate(rows):
        sys.stdout.write(("," if count else "") + "\n" + json.dumps(_plain(row), ensure_ascii=False, default=str))
    print("\n]}")


def _plain(value: Any) -> Any:
    """JSON has no NaN, no infinity and no NumPy."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
