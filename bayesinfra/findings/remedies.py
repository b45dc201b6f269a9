"""A remedy in the terms of the interface that shows it. Templates write it as the terminal's flag."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

FLAG = re.compile(
    r"""
    `bayesinfra[^`]*`                                    # a whole command stays as it is
    | (?<![\w-])--(?P<name>[a-z][a-z-]*[a-z])
      (?:\ (?: '(?P<single>[^']*)' | "(?P<double>[^"]*)"
         | (?P<bare> [\w.]+=(?:[^\s`;)、。（）]*[^\s`;:).,、。（）])?
                   | [-\d.A-Z][\w.-]*(?<![.])
                   | \w+\.py
                   | (?:exact|cumulative|comma|point|none|new|station|dmy|mdy|ymd)\b ) ) )?
    """,
    re.VERBOSE | re.ASCII,
)
TABLES = {"column": "columns", "unit": "units", "fill": "fill", "prior": "priors"}
"""The flags that are a dict in Python, and its name there."""
SWITCHES = {"again": "again", "replace": "replace", "as-advised": "as_advised", "force": "overwrite"}


@dataclass(frozen=True)
class Flag:
    written: str
    name: str
    key: str | None = None
    """Of a flag that takes KEY=VALUE."""
    value: str | None = None

    @classmethod
    def of(cls, found: re.Match[str]) -> Flag:
        name, value = found["name"], found["single"] or found["double"] or found["bare"]
        if value and name in (*TABLES, "set", "at") and "=" in value:
            return cls(found[0], name, *value.split("=", 1))
        return cls(found[0], name, None, value)


Spelling = Callable[[Flag], str]


def as_flag(flag: Flag) -> str:
    return flag.written


def as_argument(flag: Flag) -> str:
    name = flag.name.replace("-", "_")
    if flag.name in SWITCHES:
        return f"{SWITCHES[flag.name]}=True"
    if flag.value is None:
        return f"`{(TABLES | {'set': 'options'}).get(name, name)}`"
    if flag.key is None:
        return f"{name}={_literal(flag.value)}"
    if name in TABLES:
        return f'{TABLES[name]}={{"{flag.key}": "{flag.value}"}}'
    table, _, key = flag.key.rpartition(".")
    value = _literal(flag.value)
    return f'{table}={{"{key}": {value}}}' if table else f"{key}={value}"


def _literal(value: str) -> str:
    if value in ("true", "false"):
        return value.capitalize()
    return value if re.fullmatch(r"-?\d+(\.\d+)?", value) else f'"{value}"'


_spelling: ContextVar[Spelling] = ContextVar("spelling", default=as_argument)


@contextmanager
def spelt(spelling: Spelling) -> Iterator[None]:
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)


def named_in(text: str) -> list[Flag]:
    return [Flag.of(found) for found in FLAG.finditer(text) if found["name"]]


def respelt(text: str) -> str:
    spelling = _spelling.get()
    return FLAG.sub(lambda found: spelling(Flag.of(found)) if found["name"] else found[0], text)
