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
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import Text, say, verbatim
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

    def mistake(self, code: str, what: Text, variable: str = "") -> InputError:
        """At the line of the function's body that first names `variable`, or else at its start."""
        line = self.function.__code__.co_firstlineno
        linecache.checkcache(self.file)
        source = "".join(linecache.getlines(self.file)[line - 1 :])
        if variable and (found := re.match(rf".*?\bdef .*?[\"']{re.escape(variable)}[\"']", source, re.DOTALL)):
            line += found[0].count("\n")
        return _at_line(self.file, line, code, what)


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
                error = unknown(say("column"), name, columns).advising(say("Each argument needs one in `columns`."))
                raise declared.mistake("unknown", error.finding.text)
        for name in (*columns, *keys):
            if name in columns and name not in arguments and not takes_any:
                told = say("the column '{name}' is no argument of {function}().", name=name, function=function.__name__)
                raise declared.mistake("no_argument", told)
            if name in RESERVED or name.startswith("_") or not isinstance(columns.get(name, ""), str):
                told = say(
                    "a column takes a unit, count, number or label, and none of the names {reserved:commas} "
                    "(given '{name}').",
                    reserved=RESERVED,
                    name=name,
                )
                raise declared.mistake("bad_column", told)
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
        raised = verbatim(f"{type(error).__name__}: {told}")
        raise _at_line(file, lines[-1] if lines else None, "own_code", raised) from error


def _at_line(file: str, line: int | None, code: str, what: Text) -> InputError:
    if line is None:
        return InputError(code, what, place=Place(file))
    return InputError(code, say("{file}, line {line}: {what}", file=file, line=line, what=what))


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
        advice = say("Bundled: {names:commas}.", names=sorted(each.name for each in shelf.glob("*.py")))
        raise InputError("no_file", say("no such Python file."), advice=advice, place=Place(str(given)))
    names_in: dict[str, Any] = {"__name__": f"bayesinfra model {path.stem}", "__file__": str(path)}
    with blamed_on(str(path)), quiet():
        exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), names_in)
    declared = {name: each for name, each in names_in.items() if isinstance(each, Declared)}
    if len(declared) != 1 and path.stem not in declared:
        several = say("it has {names:commas}; name the one to use after the file", names=list(declared))
        told = say(
            "a model file needs one function under @bi.model(columns=…); {has}.",
            has=several if declared else say("it has none"),
        )
        raise _at_line(str(path), 1, "no_model", told)
    return declared.get(path.stem) or next(iter(declared.values()))
