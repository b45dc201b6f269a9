"""Columns of cells that are still text, and the pages that they come from."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place, Severity
from bayesinfra.findings.text import Text, say, verbatim
from bayesinfra.records.cells.meaning import BLANKS
from bayesinfra.records.phrases import short
from bayesinfra.records.table import Lines, bad_cells

TEXT = pa.large_string()
HEAD_ROWS = 200
"""The header is looked for in this many rows."""
CODE = re.compile(r"-[1-9](\.0*)?|-?(8{2,}|9{2,})(\.[089]*)?")
"""A cell that breaks a rule and is written so may well stand for a missing value."""


@dataclass(frozen=True, kw_only=True)
class Bounded(ABC):
    """A column some of whose values may be lower bounds."""

    at_least: np.ndarray | None = None
    """True where the value is only known to be at least what is written."""

    @abstractmethod
    def __len__(self) -> int: ...

    def bounds(self) -> np.ndarray:
        """`at_least`, also where no value is."""
        return np.zeros(len(self), bool) if self.at_least is None else self.at_least


@dataclass(frozen=True)
class Cells(Bounded):
    """One column of a file: trimmed text, and the row that each cell is on."""

    file: str
    header: str
    text: pa.Array
    rows: np.ndarray
    exact: np.ndarray | None = None
    """True where a workbook or DataFrame held a real number, whose point is beyond doubt."""
    unit: str = ""
    """The unit that an agency's format gives it."""
    notes: tuple[Finding, ...] = ()
    """What to say if this column is used."""
    withheld: Mapping[Text, np.ndarray] = field(default_factory=dict)
    """Each reason for which cells were blanked though the file gave a value, and which they are."""
    around: Sequence[str] = ()
    """The heading over its header, and the table's titles and notes; only for a column with a `parse`."""

    def __len__(self) -> int:
        return len(self.text)

    def __getitem__(self, index: int) -> str:
        return self.text[int(index)].as_py()

    def where(self, keep: np.ndarray) -> Cells:
        if keep.all():
            return self
        exact, at_least = (None if each is None else each[keep] for each in (self.exact, self.at_least))
        withheld = {reason: which[keep] for reason, which in self.withheld.items()}
        text = self.text.filter(pa.array(keep))
        return replace(self, text=text, rows=self.rows[keep], exact=exact, withheld=withheld, at_least=at_least)

    def were_withheld(self) -> np.ndarray:
        return np.logical_or.reduce([np.zeros(len(self), bool), *self.withheld.values()])

    def blank(self) -> np.ndarray:
        return to_numpy(pc.binary_length(self.text)) == 0

    def matches(self, pattern: str) -> np.ndarray:
        return to_numpy(pc.match_substring_regex(self.text, pattern))

    @cached_property
    def plain(self) -> np.ndarray | None:
        """The values, if the cells are nothing but blanks and numbers as programs write them."""
        blank = self.blank()
        try:
            filled = to_numpy(pc.cast(self.where(~blank).text, pa.float64()))
        except pa.ArrowInvalid:
            return None
        values = np.full(len(self), np.nan)
        values[~blank] = filled
        return None if np.isinf(filled).any() else values

    def distinct(self) -> tuple[list[str], np.ndarray]:
        """The different cells in order of appearance, and each row's place among them."""
        encoded = self.text.dictionary_encode()
        return encoded.dictionary.to_pylist(), to_numpy(encoded.indices)

    def each(self, parse: Callable[[str], Any], dtype: Any = float) -> np.ndarray:
        """Parse every different cell once. The meaning of an `InputError` is the rule that the cell breaks."""
        cells, codes = self.distinct()
        values = np.empty(len(cells), dtype=dtype)
        broken = np.zeros(len(cells), bool)
        first: ValueError | None = None
        for code, cell in enumerate(cells):
            try:
                values[code] = parse(cell)
            except ValueError as error:
                broken[code], first = True, first or error
        if isinstance(first, InputError):
            self.refuse(broken[codes], first.finding.meaning, code=first.finding.code)
        elif first:
            self.refuse(broken[codes], verbatim(str(first)))
        return values[codes]

    def place(self, index: int | None = None) -> Place:
        """Of the column, or of one of its cells."""
        return Place(self.file, None if index is None else self.rows[index], self.header)

    def refuse(
        self,
        bad: np.ndarray,
        rule: Text,
        advice: Text | None = None,
        *,
        code: str = "bad_cell",
        remedy: Mapping[str, Any] | None = None,
    ) -> None:
        """Raise if any cell is `bad`, naming file, row, column and rule."""
        if not bad.any():
            return
        first = int(np.argmax(bad))
        if cell := self[first]:
            meaning = say("{rule} (found '{found}').", rule=rule, found=short(cell))
        else:
            meaning = say("{rule} (found a blank).", rule=rule, found="")
        if not advice and CODE.fullmatch(cell):
            mark = f"{float(cell):.10g}"
            advice = say("If {mark} stands for a missing value, add --missing {mark}.", mark=mark)
            remedy = {"missing": [mark]}
        error = bad_cells(code, meaning, self.place(first), self.rows[bad], advice)
        raise error.changed(remedy=remedy or {})

    def note(self, code: str, meaning: Text, advice: Text | None = None, *, warning: bool = False) -> Finding:
        severity: Severity = "warning" if warning else "note"
        return Finding(code, meaning, advice=advice, severity=severity, place=self.place())

    def noting(self, *notes: Finding) -> Cells:
        return replace(self, notes=(*self.notes, *notes))


@dataclass(frozen=True)
class Parsed(Bounded):
    """A column's values, and what reading it found out."""

    values: Any
    missing: np.ndarray
    notes: tuple[Finding, ...] = ()
    unit: str = ""
    """The unit that the cells themselves give."""
    utc_offset: float | None = None
    written_unit: str = ""
    """The unit that the values were taken to be in, before any conversion."""
    unit_story: tuple[Text, ...] = ()
    """What was assumed or converted to reach `unit`, for the file's one note on units."""
    assumed_unit: bool = False
    """Whether neither the file nor the user states the unit."""
    own_unit: bool = False
    """Whether the file itself states the unit that the values were taken to be in."""

    def __len__(self) -> int:
        return len(self.missing)


Usual = Callable[[Cells], Parsed]
"""How a column would be read if its model had no spellings of its own."""


@dataclass(frozen=True)
class Body:
    """Everything below a header."""

    columns: list[Cells]
    rows: np.ndarray
    widths: np.ndarray | None = None
    """How many cells each line of a text file has, when they differ."""
    overflow: dict[int, list[str]] = field(default_factory=dict)
    """Row to its cells beyond the header's last."""
    unfinished: bool = False
    """The file does not end with a line end."""
    notes: tuple[Finding, ...] = ()

    def filled(self) -> np.ndarray:
        """The rows that have anything in `columns`."""
        return ~np.logical_and.reduce([column.blank() for column in self.columns])

    def cut_off(self) -> np.ndarray:
        """True for the last row, if it has anything in it and no line end."""
        return self.filled() & (self.rows == self.rows.max(initial=0)) & self.unfinished


class Page(Lines, Protocol):
    """Lines whose cells can be had as columns."""

    def body(self, start: int, headers: Sequence[str], only: Sequence[int] | None = None) -> Body:
        """The rows after the first `start`: all the columns, or `only` these."""


def strings(values: Iterable[str]) -> pa.Array:
    return pa.array(values, type=TEXT)


def trimmed(text: pa.Array | pa.ChunkedArray) -> pa.Array:
    text = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
    bare = all(((edge > ord(" ")) & (edge < 0x80)).all() for edge in edge_bytes(text))
    return text if bare else pc.utf8_trim(text, BLANKS)


def edge_bytes(text: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's first and last byte, which spare a long clean column most searches. A blank has "0"."""
    _, offset_buffer, data_buffer = text.buffers()
    if not len(text) or not data_buffer:
        return (np.full(len(text), ord("0"), np.uint8),) * 2
    offsets = np.frombuffer(offset_buffer, np.int64, len(text) + 1, text.offset * 8)
    data, blank = np.frombuffer(data_buffer, np.uint8), offsets[1:] == offsets[:-1]
    first, last = data.take(offsets[:-1], mode="clip"), data.take(offsets[1:] - 1, mode="clip")
    first[blank] = last[blank] = ord("0")
    return first, last


def to_numpy(array: pa.Array) -> np.ndarray:
    return array.to_numpy(zero_copy_only=False)


def quote(text: str) -> str:
    return f"'{short(text)}'"


def headed_width(headers: Iterable[str]) -> int:
    """How many columns there are up to the last that has a header."""
    return max(number for number, header in enumerate(headers, 1) if header)
