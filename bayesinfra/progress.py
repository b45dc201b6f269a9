"""A spinner or a bar on a terminal, words for a listener, and silence anywhere else."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count

_silent: ContextVar[bool] = ContextVar("silent", default=False)
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


@contextmanager
def silence() -> Iterator[None]:
    """For a caller that has a display of its own."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


@contextmanager
def told_to(listener: Callable[[str], None]) -> Iterator[None]:
    """Each stage goes to `listener` as words, and nothing to the terminal."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def _shown() -> bool:
    return not _silent.get() and sys.stderr is not None and sys.stderr.isatty()


@contextmanager
def counter(description: str, total: int) -> Iterator[Callable[[], None]]:
    """A bar of `total` things; call what it yields as each one is done."""
    if (tell := _listener.get()) and not _silent.get():
        done = count(1)
        tell(f"{description}: 0 / {total}")
        with silence():
            yield lambda: tell(f"{description}: {next(done)} / {total}")
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not _shown()) as bar, silence():
        task = bar.add_task(description, total=total)
        yield lambda: bar.advance(task)


@contextmanager
def stage(description: str) -> Iterator[None]:
    if (tell := _listener.get()) and not _silent.get():
        tell(description)
    if tell or not _shown():
        yield
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with (
        Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar,
        silence(),
    ):
        bar.add_task(description, total=None)
        yield
