"""What an agency's reader hands over, and the steps that the readers share."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place
from bayesinfra.findings.text import Text, say
from bayesinfra.records.cells.headers import key
from bayesinfra.records.cells.meaning import read_number, tidy
from bayesinfra.records.cells.raw import TEXT, Body, Cells, Page, headed_width, strings
from bayesinfra.records.layout.assembly import Supply
from bayesinfra.records.table import Header

NOTES = say("notes")
NOTES_OR_HEADERS = say("notes or repeated headers")
SUMMARIES = say("summaries of a day or month")
Field = Callable[[], Supply]
"""A field is only worked out if a role takes it, so that nothing is said about the others."""


@dataclass(frozen=True)
class AgencyFile:
    fields: Mapping[str, Field]
    notes: Sequence[Finding] = ()
    utc_offset: float | None = None
    companions: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For a field, the others that change with it: a gust has its own direction."""
    lacking: Mapping[str, Text] = field(default_factory=dict)
    """For a field that the file seems to have and has not: why."""
    sole: str = ""
    """The field of the only thing that the file measures, if that is not the wind."""


def supply(cells: Cells) -> Supply:
    return Supply({"whole": cells}, Header(cells.header))


def joined_time(parts: Mapping[str, Cells]) -> Supply:
    return Supply(parts, Header("+".join(cells.header for cells in parts.values())))


def given(cells: Cells) -> Field:
    return lambda: supply(cells)


def from_numbers(like: Cells, header: str, values: np.ndarray, unit: str = "") -> Cells:
    text = pc.cast(pa.array(values, from_pandas=True), TEXT).fill_null("")
    return replace(like, header=header, text=text, exact=np.ones(len(values), bool), unit=unit)


def constant(like: Cells, header: str, text: str) -> Cells:
    return Cells(like.file, header, pa.repeat(pa.scalar(text, TEXT), len(like.rows)), like.rows)


def in_unit(cells: Cells, unit: str) -> Cells:
    return replace(cells, unit=unit)


def numbers(cells: Cells) -> np.ndarray:
    """The cells as floats for a reader's own use, with NaN for any that is none."""
    if cells.plain is not None:
        return cells.plain
    return cells.each(
        lambda cell: np.nan if (number := read_number(cell.replace(",", "."), "point")) is None else number
    )


def stack(blocks: Sequence[Cells]) -> Cells:
    """Stations that stand side by side, one below the other."""
    text = pa.concat_arrays([block.text for block in blocks])
    rows = np.concatenate([block.rows for block in blocks])
    notes = tuple(note for block in blocks for note in block.notes)
    unit = next((block.unit for block in blocks if block.unit), "")
    withheld = {
        reason: np.concatenate([block.withheld.get(reason, np.zeros(len(block), bool)) for block in blocks])
        for reason in dict.fromkeys(reason for block in blocks for reason in block.withheld)
    }
    at_least = np.concatenate([block.bounds() for block in blocks])
    return Cells(
        blocks[0].file, blocks[0].header, text, rows, unit=unit, notes=notes, withheld=withheld, at_least=at_least
    )


def code(cell: str) -> str:
    """A coded cell as the agency wrote it, though a spreadsheet has saved it as 8.0 or 1.96E+03 since."""
    number = read_number(cell, "point")
    return f"{number:.0f}" if number is not None and number.is_integer() else tidy(cell)


def respell(cells: Cells, spell: Callable[[str], str]) -> Cells:
    return replace(cells, text=strings(cells.each(spell, object)), exact=None)


def overwrite(cells: Cells, where: np.ndarray, text: str) -> Cells:
    exact = None if cells.exact is None else cells.exact & ~where
    return replace(cells, text=pc.if_else(pa.array(where), pa.scalar(text, TEXT), cells.text), exact=exact)


def withhold(cells: Cells, bad: np.ndarray, reason: Text) -> Cells:
    """Blank the values that the agency does not stand by, and keep the reason for the notes."""
    bad = bad & ~cells.blank()
    if not bad.any():
        return cells
    withheld = {**cells.withheld, reason: bad | cells.withheld.get(reason, False)}
    return replace(overwrite(cells, bad, ""), withheld=withheld)


def header_row(rows: list[list[str]], *needed: str) -> int | None:
    """The first row that has all of these headers."""
    wanted = set(map(key, needed))
    return next((index for index, row in enumerate(rows) if wanted <= set(map(key, row))), None)


def full_rows(page: Page, body: Body, headers: Sequence[str], is_record: np.ndarray) -> None:
    """Agencies write every cell of every record, so a line of another length has been damaged."""
    wrong, width = np.isin(body.rows, list(body.overflow)), headed_width(headers)
    if body.widths is not None:
        wrong |= body.widths < width
    if (wrong := wrong & is_record).any():
        row = body.rows[wrong][0]
        if row == body.rows[-1]:
            code = "cut_short"
            meaning = say(
                "this line does not have the header's {width} cells, so the file looks cut short.", width=width
            )
        else:
            code = "shifted"
            meaning = say(
                "this line does not have the header's {width} cells, so its values may have shifted.", width=width
            )
        raise InputError(code, meaning, advice=say("Download the file again."), place=Place(page.name, row))


def numbered_lines(data: bytes) -> list[tuple[int, list[str]]]:
    """The words of each line that has any, with its number."""
    lines = enumerate(data.decode().split("\n"), 1)
    return [(number, words) for number, line in lines if (words := line.split())]
