"""The rows below a header that are not records: empty ones, totals, notes and the header again."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place
from bayesinfra.findings.text import say
from bayesinfra.records.cells.headers import BRACKET, key
from bayesinfra.records.cells.meaning import is_missing, tidy
from bayesinfra.records.cells.raw import Body, Cells, edge_bytes, headed_width, to_numpy
from bayesinfra.records.layout.header_rows import is_value
from bayesinfra.records.phrases import list_rows, short
from bayesinfra.records.table import left_out

TOTAL = r"(?i)^(?:(?:grand |sub-? ?)?totals?|sum|計|.{0,12}[合小総][ 　]*計)(?: ?[(（].*[)）])?[:：]?$"
STATISTIC = re.compile(
    r"(?:mean|average|avg|median|max(?:imum)?|min(?:imum)?|std|stdev|sd|count|平均値?|最[大小高低]値?|標準偏差|件数):?"
)
REMARK = re.compile(r"[#※*(]|//|```|注|備考|出典|資料|以上|(?:notes?|sources?|remarks?|end)\b", re.IGNORECASE)


def keep_records(body: Body, file: str, typed: Sequence[int]) -> tuple[list[Cells], list[Finding], list[str]]:
    """The columns without empty rows, totals, repeated headers and notes; what to say; and the notes' text.

    `typed` are the columns that should hold numbers or dates.
    """
    columns, rows = body.columns, body.rows
    empty = ~body.filled() & ~np.isin(rows, list(body.overflow))
    totals = np.logical_or.reduce([_says_total(column) for column in columns[:2]])
    remarks, repeats = np.zeros(len(rows), bool), np.zeros(len(rows), bool)
    for i in np.flatnonzero(to_numpy(pc.starts_with(columns[0].text, "#"))).tolist():
        remarks[i] = not is_missing(columns[0][i]) and not _holds_values(columns, typed, i)
    named = [column for column in columns if column.header]
    for i in np.flatnonzero(to_numpy(pc.equal(named[0].text, named[0].header))).tolist():
        repeats[i] = all(key(column[i]) == key(column.header) for column in named)
    _mark_foot(body, typed, empty, totals, remarks)
    totals &= ~remarks
    keep = ~(empty | totals | remarks | repeats)
    if keep.sum() > 3 and _is_bare_total(columns, typed, keep):
        last = np.flatnonzero(keep)[-1]
        keep[last], totals[last] = False, True

    filled = np.flatnonzero(~empty)
    inside = empty & (np.arange(len(rows)) < (filled[-1] if len(filled) else 0))
    text = [" ".join(dict.fromkeys(_row(body, i))) for i in np.flatnonzero(remarks).tolist()]
    notes = [
        *left_out(file, rows[inside], say("empty")),
        *left_out(file, rows[repeats], say("the header again")),
        *left_out(file, rows[totals], say("totals or averages of other rows")),
        *left_out(file, rows[remarks], say("notes such as '{cell}'", cell=short(text[0]) if text else "")),
        *_check_lengths(body, file, keep, typed),
    ]
    return [column.where(keep) for column in columns], notes, text


def _says_total(cells: Cells) -> np.ndarray:
    last = edge_bytes(cells.text)[1]
    words = cells.where((last < ord("0")) | (last > ord("9")))
    if not pc.any(pc.match_substring_regex(pc.unique(words.text), TOTAL)).as_py():
        return np.zeros(len(cells), bool)
    return cells.matches(TOTAL)


def _row(body: Body, index: int) -> list[str]:
    cells = [column[index] for column in body.columns] + body.overflow.get(int(body.rows[index]), [])
    return [cell for cell in cells if cell]


def _holds_values(columns: list[Cells], typed: Sequence[int], index: int) -> bool:
    return any(is_value(columns[i][index]) for i in typed)


def _mark_foot(body: Body, typed: Sequence[int], empty: np.ndarray, totals: np.ndarray, remarks: np.ndarray) -> None:
    """Walk up from the end, marking summary rows and notes, until a row could be a record."""
    for i in np.flatnonzero(~empty)[::-1]:
        cells = _row(body, i)
        label = tidy(cells[0])
        summary = STATISTIC.fullmatch(key(BRACKET.sub("", label))) and _occurs_once(body, i, cells[0])
        if summary or re.match(TOTAL, label):
            totals[i] = True
        elif _is_remark(body, typed, i, _after_gap(empty, i)):
            remarks[i] = True
        else:
            return


def _is_remark(body: Body, typed: Sequence[int], index: int, set_apart: bool) -> bool:
    """In doubt a row is a record, since a record that cannot be read is refused and a note is passed over."""
    cells = _row(body, index)
    label = tidy(cells[0])
    if is_value(label) or is_missing(label):
        return False
    marked = REMARK.match(label) is not None
    if _holds_values(body.columns, typed, index):
        return marked and (":" in label or (set_apart and not label[-1].isdigit()))
    if marked:
        return True
    prose = len(label.split()) > 2 or len(label.encode()) > 24 or ":" in label.rstrip("0123456789:")
    if len(set(cells)) == 1:
        cut_short = body.unfinished and index == len(body.rows) - 1
        return prose or (not label[0].isdigit() and (set_apart or (len(body.columns) > 1 and not cut_short)))
    # Several cells: a sentence split at its commas, unless one is a gap's mark as a record would have.
    gaps = any(map(is_missing, cells))
    sentence = prose and (len(cells) != len(body.columns) or len(label.split()) > 3 or ":" in label)
    return not gaps and not label[0].isdigit() and (sentence or (set_apart and len(cells) != len(body.columns)))


def _after_gap(empty: np.ndarray, index: int) -> bool:
    """Whether an empty row, close above, sets this row apart from a table that has none of its own."""
    return bool(empty[max(index - 10, 1) : index].any() and not empty[: max(index - 10, 0)].any())


def _occurs_once(body: Body, index: int, label: str) -> bool:
    column = next((column for column in body.columns if column[index] == label), None)
    return column is not None and pc.sum(pc.equal(column.text, label)).as_py() == 1


def _is_bare_total(columns: list[Cells], typed: Sequence[int], keep: np.ndarray) -> bool:
    """A last row with no label, whose numbers are the sums of those above."""
    last = np.flatnonzero(keep)[-1]
    filled = [columns[i] for i in typed if columns[i][last]]
    if not filled or not any(not column[last] and column.where(keep).blank().sum() == 1 for column in columns):
        return False
    sums = (column.where(keep).plain for column in filled)
    return all(
        values is not None and (values[:-1] > 0).sum() > 2 and np.isclose(np.nansum(values[:-1]), values[-1])
        for values in sums
    )


def _check_lengths(body: Body, file: str, keep: np.ndarray, typed: Sequence[int]) -> list[Finding]:
    """A line with a cell too many or too few has probably shifted its values into the wrong columns."""
    rows = body.rows
    long = rows[keep & np.isin(rows, list(body.overflow))]
    if len(long):
        meaning = say(
            "more cells than the header's {width} (the first extra one is '{cell}'; {rows} in all).",
            width=len(body.columns),
            cell=short(next(filter(None, body.overflow[long[0]]))),
            rows=list_rows(long),
        )
        advice = say("Give every column a header, and put quotes around a cell that holds the delimiter.")
        raise InputError("long_row", meaning, advice=advice, place=Place(file, long[0]))
    if not keep.any():
        return []
    width = headed_width(column.header for column in body.columns)
    narrow = keep & (body.widths < width) if body.widths is not None else np.zeros(len(rows), bool)
    if narrow[-1] and narrow.sum() == 1 and body.widths is not None:
        lost = any(i >= body.widths[-1] for i in typed)
        if body.unfinished or lost:
            meaning = say(
                "the last line has {count} of {width} cells, so the file looks cut short.",
                count=body.widths[-1],
                width=width,
            )
            advice = say("Copy it again, or complete or remove that line.")
            raise InputError("cut_short", meaning, advice=advice, place=Place(file, rows[-1]))
    notes = []
    if narrow.any():
        meaning = say("fewer cells than the header in {rows}.", rows=list_rows(rows[narrow]))
        advice = say("The last ones are taken as blank; check that none is lost from the middle.")
        notes.append(Finding("short_row", meaning, advice=advice, place=Place(file)))
    end = body.columns[-1]
    if body.unfinished and keep[-1] and len(body.columns) - 1 in typed and keep.sum() > 3:
        others = end.where(keep & ~end.blank() & (rows != rows[-1]))
        if len(others) and len(end[-1]) < pc.min(pc.utf8_length(others.text)).as_py():
            meaning = say(
                "the file ends in '{cell}', shorter than every cell above it: is it cut short?", cell=short(end[-1])
            )
            notes.append(end.note("short_row", meaning, warning=True))
    return notes
