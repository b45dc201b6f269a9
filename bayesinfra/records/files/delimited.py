"""Text files whose cells are parted by commas, tabs, semicolons, bars or spaces."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.records.cells.meaning import BLANKS
from bayesinfra.records.cells.raw import HEAD_ROWS, TEXT, Body, Cells, strings, trimmed
from bayesinfra.records.files import limits

ONE_COLUMN = "\x1f"
SPACES = " "
DELIMITERS = (",", "\t", ";", "|")
BATCH = 2000
END = "\0"
COLUMNS = say("columns")
OPEN_QUOTE = say('a quote (") opens here and is not closed, so the file is cut short or rows would be lost.')
LONG_CELL = say(
    'a cell is too long to be one, or a quote (") opens here and is not closed, '
    "so the file is cut short or rows would be lost."
)


@dataclass
class Delimited:
    """UTF-8 text with line feeds, read at one delimiter."""

    name: str
    data: bytes
    delimiter: str

    def top(self, count: int | None) -> list[list[str]]:
        return self._head if count == HEAD_ROWS else self._top(count)

    @cached_property
    def _head(self) -> list[list[str]]:
        """The delimiter, the agency and the header are all looked for in these rows."""
        return self._top(HEAD_ROWS)

    def _top(self, count: int | None) -> list[list[str]]:
        rows: list[list[str]] = []
        for line, cells in islice(self._records(0, checked=False), count):
            # A row with line breaks in it stands on its last line, so that the body starts after it.
            last = line + sum(cell.count("\n") for cell in cells)
            rows += [[] for _ in range(last - 1 - len(rows))]
            limits.check(self.name, len(cells), limits.MAX_COLUMNS, COLUMNS)
            rows.append([cell.strip(BLANKS) for cell in cells])
        return rows

    def body(self, start: int, headers: Sequence[str], only: Sequence[int] | None = None) -> Body:
        width, unfinished = len(headers), not self.data.endswith(b"\n")
        wanted = range(width) if only is None else only
        if (table := self._rectangle(start, width, wanted)) is not None:
            rows = np.arange(start + 1, start + 1 + table.num_rows)
            columns = [Cells(self.name, headers[i], trimmed(table[str(i)]), rows) for i in wanted]
            return Body(columns, rows, unfinished=unfinished)
        records = self._records(start, checked=True, width=width)
        chunks: dict[int, list[pa.Array]] = {index: [] for index in wanted}
        lines, widths, overflow = [], [], {}
        while batch := list(islice(records, BATCH)):
            for line, cells in batch:
                lines.append(line)
                widths.append(len(cells))
                if len(cells) != width:
                    if any(extra := [cell.strip(BLANKS) for cell in cells[width:]]):
                        overflow[line] = extra
                    cells += [""] * (width - len(cells))
            for index, chunk in chunks.items():
                chunk.append(strings([cells[index] for _, cells in batch]))
        rows = np.array(lines, dtype="int64")
        columns = [Cells(self.name, headers[i], trimmed(pa.chunked_array(chunks[i], TEXT)), rows) for i in wanted]
        return Body(columns, rows, np.array(widths), overflow, unfinished)

    def _offset(self, lines: int) -> int:
        offset = 0
        for _ in range(lines):
            offset = self.data.find(b"\n", offset) + 1 or len(self.data)
        return offset

    def _rectangle(self, start: int, width: int, wanted: Sequence[int]) -> pa.Table | None:
        """The fast way, taken only if it gives exactly one full row for every line."""
        data, offset = self.data, self._offset(start)
        if self.delimiter == SPACES or offset == len(data):
            return None
        if data.find(b'"', offset) >= 0:
            spaced = data.find(f'{self.delimiter} "'.encode(), offset) >= 0 or data.find(b'\n "', offset - 1) >= 0
            # A quote left open anywhere else joins lines, which the count of rows shows.
            if spaced or data.count(b'"', data.rfind(b"\n", 0, -1) + 1) % 2:
                return None
        names = [str(index) for index in range(width)]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(pa.py_buffer(data)[offset:]),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False, newlines_in_values=True),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(names, TEXT),
                    include_columns=[names[i] for i in wanted],
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        return table if table.num_rows == data.count(b"\n", offset) + (not data.endswith(b"\n")) else None

    def _lines(self, start: int) -> Iterator[str]:
        stream = io.BytesIO(self.data)
        stream.seek(self._offset(start))
        for line in stream:
            text = line.decode().removesuffix("\n")
            yield (re.sub(r"[ \t\u3000]+", " ", text).strip() if self.delimiter == SPACES else text) + "\n"
        yield END  # which a quote that is never closed swallows

    def _records(self, start: int, *, checked: bool, width: int = 0) -> Iterator[tuple[int, list[str]]]:
        """Each record, and the line on which it begins."""
        reader = csv.reader(self._lines(start), delimiter=self.delimiter, skipinitialspace=True)
        line = start + 1
        try:
            for cells in reader:
                if cells == [END]:
                    return
                end = start + reader.line_num
                if checked and end > line and self._swallows_rows(cells, width):
                    raise InputError("open_quote", OPEN_QUOTE, place=Place(self.name, line))
                yield line, cells
                line = end + 1
        except csv.Error:
            if checked:
                raise InputError("open_quote", LONG_CELL, place=Place(self.name, line)) from None

    def _swallows_rows(self, cells: list[str], width: int) -> bool:
        """A cell may hold line breaks, but not a whole row's delimiters with each of them."""
        return cells[-1].endswith(END) or any(
            "\n" in cell
            and cell.count(self.delimiter) >= (width - 1) * cell.count("\n")
            and (width > 2 or _rowlike(cell))
            for cell in cells
        )


def _rowlike(cell: str) -> bool:
    return re.search(r"(?m)^[-\d.]+(?:[,;\t|]|$)|[,;\t|][-\d.]+$", cell) is not None


def pages(name: str, data: bytes) -> list[Delimited]:
    """The file at each delimiter that it may have, the likeliest first."""
    if declared := re.match(rb'"?sep=(.)"?\n', data):
        return [Delimited(name, data, declared[1].decode())]
    start = data[: 2**18]
    found = [Delimited(name, data, mark) for mark in DELIMITERS if mark.encode() in start]
    found.sort(key=_regularity, reverse=True)
    return [*found, Delimited(name, data, ONE_COLUMN)]


def _regularity(page: Delimited) -> tuple[int, bool]:
    widths = Counter(len(row) for row in page.top(HEAD_ROWS) if len(row) > 1)
    # Commas may be decimal, so any other mark that is as regular is the delimiter.
    return (sum(widths.values()), page.delimiter != ",")
