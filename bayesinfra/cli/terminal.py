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

from bayesinfra.findings.language import translated
from bayesinfra.findings.text import said, say_n

if TYPE_CHECKING:
    from bayesinfra.report.tables import Cells

BAD_INPUT, SAMPLING_FAILED, INTERRUPTED = 2, 3, 130
PIPE_WIDTH = 10_000
MOST_ALIKE = 3


def _console(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    return Console(file=stream, highlight=False, width=None if stream.isatty() else PIPE_WIDTH)


def _text(text: str, style: str = "") -> Text:
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text), style)


def show(text: str = "", style: str = "") -> None:
    _console().print(_text(text, style))


def error(message: str) -> None:
    _console(stderr=True).print(Text(said("Error: "), "bold red") + Text("\n").join(map(_text, message.split("\n"))))


def warnings(notes: Iterable[Mapping[str, str]], *, stderr: bool = False) -> None:
    for note in notes:
        _console(stderr).print(
            Text(said("Warning ({code}): ", code=note["code"]), "bold yellow") + _text(note["message"])
        )


def notes(rows: Iterable[Mapping[str, Any]], *, stderr: bool = False) -> None:
    """Where many files have one kind of note, as in a folder of yearly files, the first stands for all."""
    alike: dict[tuple[Any, ...], list[Mapping[str, Any]]] = {}
    for row in rows:
        words = [
            (name, each) for name, each in row.get("values", {}).items() if isinstance(each, str) and name != "rows"
        ]
        kind = (row["code"], row["place"]["column"], *words) if "place" in row else (row["message"],)
        alike.setdefault(kind, []).append(row)
    for kin in alike.values():
        messages, files = [row["message"] for row in kin], len({row["place"]["file"] for row in kin if "place" in row})
        if files > MOST_ALIKE:
            messages = [
                said("{first} So too in {more} more files; --json has each.", first=messages[0], more=files - 1)
            ]
        for message in messages:
            _console(stderr).print(_text(said("Note: {message}", message=message), "dim"))


def wrote(*paths: object) -> None:
    """Those that are not None."""
    if files := [str(path) for path in paths if path]:
        show(said("Wrote {files}.", files=files))


def asides(parted: Mapping[str, Any], *, stderr: bool = False) -> None:
    """A result's `notes`, then its `warnings`, last because that is where the eye lands."""
    notes(parted["notes"], stderr=stderr)
    warnings(parted["warnings"], stderr=stderr)


def table(cells: Cells) -> None:
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    used = [i for i, name in enumerate(cells.header) if name or any(row[i] for row in cells.rows)]
    for i in used:
        grid.add_column(
            _text(translated(cells.header[i])), justify="right" if cells.numeric[i] else "left", overflow="fold"
        )
    for row in cells.rows:
        grid.add_row(*(_text(row[i]) for i in used))
    _console().print(grid)
    if cells.omitted:
        more = say_n(
            "… and {count:,} more row; --json has it.", "… and {count:,} more rows; --json has them all.", cells.omitted
        )
        show(str(more), "dim")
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
