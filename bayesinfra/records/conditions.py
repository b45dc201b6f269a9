"""A condition on one column, as `--where` gives it, and the cells that meet it."""

from __future__ import annotations

import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import say
from bayesinfra.records.cells.date_spellings import date_readings, whole_year
from bayesinfra.records.cells.dates import read_times
from bayesinfra.records.cells.headers import key
from bayesinfra.records.cells.meaning import is_missing, is_number, read_number, tidy
from bayesinfra.records.cells.numeric import Style, drop_sentinels, read_numbers
from bayesinfra.records.cells.raw import Cells

ORDER = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}


@dataclass(frozen=True)
class Condition:
    column: str
    sign: str
    value: str

    @classmethod
    def parse(cls, text: str) -> Condition:
        plain = re.sub("[≥≧]", ">=", re.sub("[≤≦]", "<=", tidy(text)))
        parts = re.fullmatch(r"([^=<>]+?) *(!=|>=|<=|==?|>|<) *(.*)", plain)
        if parts is None:
            meaning = say(
                "--where takes COLUMN=A,B or COLUMN!=A or COLUMN=LOW..HIGH, or with >=, <=, > or < (given '{text}').",
                text=text,
            )
            raise InputError("bad_condition", meaning, advice=say("Put quotes around it."))
        condition = cls(parts[1], parts[2].replace("==", "="), parts[3])
        if any(_number(bound) is None and _date(bound) is None for _, bound in condition.bounds):
            meaning = say(
                "--where '{text}': a bound must be a number, a year, or a date such as 2019-10-12.", text=text
            )
            advice = say("Labels are listed, as in --where '{header}=A,B'.", header=condition.column)
            raise InputError("bad_bound", meaning, advice=advice)
        return condition

    def __str__(self) -> str:
        return f"{self.column}{self.sign}{self.value}"

    @property
    def bounds(self) -> list[tuple[str, str]]:
        if self.sign in ORDER:
            return [(self.sign, self.value)]
        low, dots, high = (part.strip() for part in self.value.partition(".."))
        return [(sign, end) for sign, end in ((">=", low), ("<=", high)) if dots and end]

    @property
    def labels(self) -> list[str]:
        return [] if self.bounds else [label.strip() for label in re.split("[,、]", self.value)]

    def met_by(self, cells: Cells, style: Style, order: str | None) -> np.ndarray:
        """Cells are compared as written, before any change of unit. A missing value is within no bounds."""
        bounds = self.bounds
        if not bounds and _date(self.value) is not None and _are_dates(cells):
            bounds = [(">=", self.value), ("<=", self.value)]
        if bounds:
            met = np.all([_compare(cells, sign, bound, style, order) for sign, bound in bounds], axis=0)
        else:
            met = among(cells, [self.value, *self.labels])  # a name may hold a comma
        return ~met if self.sign == "!=" else met


def as_texts(given: object) -> list[str]:
    """What Python or a model file gives: one text, several, or a table of a name to its value or values."""
    if isinstance(given, Mapping):
        return [f"{name}={','.join(as_texts(values))}" for name, values in given.items()]
    return [str(each) for each in given] if isinstance(given, Iterable) and not isinstance(given, str) else [str(given)]


def not_overruled(usual: Sequence[str], given: Sequence[str]) -> list[str]:
    """The usual conditions, but for those on a column that a given one is about."""
    columns = {key(Condition.parse(text).column) for text in given}
    return [text for text in usual if key(Condition.parse(text).column) not in columns]


def among(cells: Cells, labels: Iterable[str]) -> np.ndarray:
    """Whether each cell is one of the labels, in any case or width; 2.0 is 2, and 平成2年 is 1990."""
    wanted = set(map(_label, labels))
    if cells.plain is not None:
        short = cells.matches(r"^.{0,15}$")  # longer numbers are names, which floats would run together
        if short.all():
            numbers = [label for label in wanted if isinstance(label, float)]
            return np.isin(cells.plain, numbers) | (cells.blank() & ("" in wanted))
    return cells.each(lambda cell: _label(cell) in wanted, bool)


def _label(text: str) -> str | float:
    number = _number(text) if len(text) <= 15 else None
    return " ".join(tidy(text).casefold().split()) if number is None else number


def _number(text: str) -> float | None:
    if year := whole_year(text):
        return float(year)
    number = read_number(text, "point")
    return read_number(text, "comma") if number is None else number


def _date(text: str) -> np.datetime64 | None:
    """A year, a month or a day, as finely as it is written."""
    if year := whole_year(text):
        return np.datetime64(str(year), "Y")
    days = set() if is_number(text) else set(date_readings(text).values())
    if len(days) != 1:
        return None
    day = np.datetime64(days.pop(), "D")
    return day if len(re.findall(r"\d+|元|[A-Za-z]{3,}", text)) > 2 else day.astype("M8[M]")


def _are_dates(cells: Cells) -> bool:
    written = cells.text[:1000].to_pylist() if cells.plain is None else []
    return any(_number(cell) is None and date_readings(re.split(r"[T ]\d\d?:", cell)[0]) for cell in written)


def _compare(cells: Cells, sign: str, bound: str, style: Style, order: str | None) -> np.ndarray:
    number, date = _number(bound), _date(bound)
    if date is not None and (number is None or _are_dates(cells)):
        return np.asarray(ORDER[sign](read_times(cells, order).values.astype(date.dtype), date))
    if cells.plain is None and cells.each(lambda cell: bool(whole_year(cell)) or is_missing(cell), bool).all():
        values = cells.each(lambda cell: whole_year(cell) or np.nan)
    else:
        values = drop_sentinels(cells, read_numbers(cells, style)).values
    return np.asarray(ORDER[sign](values, np.float64(number)))
