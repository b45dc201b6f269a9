"""`@bi.model`, and the Python file that holds one."""

from __future__ import annotations

import hashlib
import inspect
import linecache
import os
import re
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayesinfra.engine.compat import quiet
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.records.files import bundled

RESERVED = ("record", "chain", "draw", "row", "name", "unit", "state")
"""Names that results and traces use for something else."""


@dataclass(frozen=True)
class Declared:
    """What `@bi.model` makes of a function. Inside a `pm.Model` it can still be called."""

    function: Callable[..., object]
    columns: Mapping[str, str]
    key: tuple[str, ...]
    digest: str
    """Of the file that holds the function; of its own code, if there is none."""

    def __call__(self, *arguments: Any, **named: Any) -> object:
        return self.function(*arguments, **named)

    @property
    def file(self) -> str:
        return self.function.__code__.co_filename

    def mistake(self, message: str, variable: str = "") -> InputError:
        """At the line of the function's body that first names `variable`, or else at its start."""
        line = self.function.__code__.co_firstlineno
        linecache.checkcache(self.file)
        source = "".join(linecache.getlines(self.file)[line - 1 :])
        if variable and (found := re.match(rf".*?\bdef .*?[\"']{re.escape(variable)}[\"']", source, re.DOTALL)):
            line += found[0].count("\n")
        return InputError(f"{self.file}, line {line}: {message}")


def model(*, columns: Mapping[str, str], key: str | Sequence[str] = ()) -> Callable[[Callable[..., object]], Declared]:
    """Make a PyMC function a model that `fit` takes.

    `columns` gives each argument a unit, or 'count', 'number' or 'label'. A label arrives as indices, with a dimension
    of its name. Each observed variable is named after its column. Rows that agree on `key` are one record.
    """

    def declare(function: Callable[..., object]) -> Declared:
        code, keys = function.__code__, (key,) if isinstance(key, str) else tuple(key)
        file = Path(code.co_filename)
        source = file.read_bytes().replace(b"\r\n", b"\n") if file.is_file() else code.co_code
        declared = Declared(function, dict(columns), keys, hashlib.sha256(source).hexdigest())
        arguments = inspect.signature(function).parameters
        takes_any = any(each.kind is each.VAR_KEYWORD for each in arguments.values())
        for name, argument in arguments.items():
            if name not in columns and argument.default is argument.empty and argument.kind != argument.VAR_KEYWORD:
                raise declared.mistake(f"{unknown('column', name, columns)} Each argument needs one in `columns`.")
        for name in (*columns, *keys):
            if name in columns and name not in arguments and not takes_any:
                raise declared.mistake(f"the column '{name}' is no argument of {function.__name__}().")
            if name in RESERVED or name.startswith("_") or not isinstance(columns.get(name, ""), str):
                rule = f"takes a unit, count, number or label, and none of the names {', '.join(RESERVED)}"
                raise declared.mistake(f"a column {rule} (given '{name}').")
        return declared

    return declare


@contextmanager
def blamed_on(file: str) -> Iterator[None]:
    """An exception from the user's code becomes bad input, at the last line of theirs that ran."""
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
        lines += [error.lineno] if isinstance(error, SyntaxError) and error.filename == file else []
        told = (error.msg if isinstance(error, SyntaxError) else str(error)).strip().partition("\n")[0]
        raise InputError(f"{file}{f', line {lines[-1]}' if lines else ''}: {type(error).__name__}: {told}") from error


def is_own(given: object) -> bool:
    """Whether this is a user's model, or the name of a file of one."""
    return isinstance(given, Declared) or (isinstance(given, str | os.PathLike) and Path(given).suffix == ".py")


def found(given: Declared | str | os.PathLike[str]) -> Declared:
    """The model itself; or the one in this file, or in the bundled file of this name, which is run."""
    if isinstance(given, Declared):
        return given
    path, shelf = Path(given), bundled.folder("models")
    path = shelf / path.name if not path.exists() and (shelf / path.name).is_file() else path
    if path.suffix != ".py" or not path.is_file():
        names = ", ".join(sorted(each.name for each in shelf.glob("*.py")))
        raise InputError(f"{given}: no such Python file. Bundled: {names}.")
    names_in: dict[str, Any] = {"__name__": f"bayesinfra model {path.stem}", "__file__": str(path)}
    with blamed_on(str(path)), quiet():
        exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), names_in)
    declared = {name: each for name, each in names_in.items() if isinstance(each, Declared)}
    if len(declared) != 1 and path.stem not in declared:
        have = f"it has {', '.join(declared)}; name the one to use after the file" if declared else "it has none"
        raise InputError(f"{path}, line 1: a model file needs one function under @bi.model(columns=…); {have}.")
    return declared.get(path.stem) or next(iter(declared.values()))
