"""Columns of words: names of places and structures, and grades."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import say
from bayesinfra.records.cells.meaning import is_missing, tidy, to_grade, to_text
from bayesinfra.records.cells.raw import Cells, Parsed, strings, to_numpy
from bayesinfra.records.phrases import first_of, list_rows, short

UNTIDY = r"^[-'=?<#\\/]|^[Nn][/.aAuU]|[^ -~]|  |\.$"
"""Text without any of this is already what `to_text` would make it."""
DITTOS = ("〃", "同上", "々", "″", "”", '"', "ditto", "Ditto")
SUMMARY = r"(?i)^(average|mean)$|平均$|[^設速向量度力位時会統]計$"
ROUNDED = r"(^|-)\d(\.\d+)?E\+\d\d$"


def read_names(cells: Cells) -> Parsed:
    if pc.all(pc.ascii_is_decimal(cells.text)).as_py():  # serial numbers, with no spelling to settle
        return Parsed(cells.text, np.zeros(len(cells), bool))
    distinct = replace(cells, text=pc.unique(cells.text))
    cells = without_dittos(cells) if _are_dittos(distinct).any() else cells
    parsed = _spell_names(cells, distinct)
    return replace(parsed, notes=(*parsed.notes, *_doubts(cells, distinct, parsed.missing)))


def _doubts(cells: Cells, distinct: Cells, blank: np.ndarray) -> Iterator[Finding]:
    """Signs that the names are not what they seem."""
    if distinct.matches(SUMMARY).any():
        odd = cells.where(cells.matches(SUMMARY))
        meaning = say(
            "'{cell}' may be a total, but is read as a record ({rows}).", cell=short(odd[0]), rows=list_rows(odd.rows)
        )
        yield cells.note("layout", meaning, warning=True)
    if distinct.matches(ROUNDED).any():
        odd = cells.where(cells.matches(ROUNDED))
        meaning = say(
            "'{cell}' looks like a long number that a spreadsheet has rounded, so different names may have become "
            "one ({rows}).",
            cell=short(odd[0]),
            rows=list_rows(odd.rows),
        )
        yield cells.note("layout", meaning, say("Import the column there as text."), warning=True)
    if blank.any() and not blank[0] and 1 < (~blank).sum() == len(distinct) - 1 <= blank.sum():
        meaning = say("each name is written once, with blanks below it ({rows}).", rows=list_rows(cells.rows[blank]))
        advice = say("The blanks are read as no name: if they mean the name above, fill it in.")
        yield cells.note("layout", meaning, advice, warning=True)


def _are_dittos(cells: Cells) -> np.ndarray:
    return to_numpy(pc.is_in(cells.text, strings(DITTOS)))


def without_dittos(cells: Cells) -> Cells:
    dittos = _are_dittos(cells)
    rule = say("repeats the cell above, but there is none")
    cells.refuse(dittos & (np.arange(len(cells)) == 0), rule, code="ditto_first")
    above = np.maximum.accumulate(np.where(dittos, 0, np.arange(len(cells))))
    return replace(cells, text=cells.text.take(above)) if dittos.any() else cells


def _spell_names(cells: Cells, names: Cells) -> Parsed:
    if (names.matches(r"^\d+\.0$") | names.blank()).all():  # numbered stations, saved as floats
        return _words(cells, lambda cell: cell.removesuffix(".0"))
    alike = pc.count_distinct(pc.utf8_lower(names.text)).as_py() < len(names)
    return _words(cells, to_text) if alike or names.matches(UNTIDY).any() else Parsed(cells.text, cells.blank())


def _words(cells: Cells, spell: Callable[[str], str]) -> Parsed:
    """Text in which spellings that differ only in case or a final stop are one, the commonest."""
    distinct, codes = cells.distinct()
    words = [spell(cell) for cell in distinct]
    uses = np.bincount(codes, minlength=len(words))
    usual: dict[str, str] = {}
    for index in sorted(
        range(len(words)), key=lambda index: (-uses[index], len(words[index]), not words[index].istitle())
    ):
        usual.setdefault(words[index].casefold().removesuffix("."), words[index])
    spelt = [word and usual[word.casefold().removesuffix(".")] for word in words]
    changes = [
        say("'{old}' as '{new}'", old=short(old), new=short(new))
        for old, new in zip(words, spelt, strict=True)
        if old != new
    ]
    notes = (cells.note("assumed", say("read {changes}.", changes=first_of(changes, 3))),) if changes else ()
    result = replace(cells, text=strings(spelt).take(codes))
    return Parsed(result.text, result.blank(), notes)


def read_grades(cells: Cells) -> Parsed:
    cells = without_dittos(cells)
    grades = {to_grade(cell) for cell in cells.distinct()[0]} - {""}
    # Among numbered grades N is "not applicable" and X a gap; among lettered ones they may be grades.
    marks = {grade for grade in grades if grade.upper() == "N" or is_missing(grade)}
    if not all(re.fullmatch(r"\d+|I{1,3}|IV", grade) for grade in grades - marks):
        marks = set()
    return _words(cells, lambda cell: "" if to_grade(cell) in marks else to_grade(cell))


def folded(name: str) -> str:
    """Without what makes no other name: case, width and a final stop."""
    return tidy(name).casefold().removesuffix(".")


def in_one_spelling(names: pd.Series, known: Iterable[str] = ()) -> pd.Series:
    """Each name as it is spelt among those `known`, or else where it first comes."""
    codes, distinct = pd.factorize(names)
    held = pd.Index(list(known), dtype=distinct.dtype).unique()
    every = held.append(distinct[~distinct.isin(held)])
    same = pd.factorize(np.array([folded(name) for name in every.tolist()], dtype=object))[0]
    if same.max(initial=-1) + 1 == len(every):
        return names
    first = every[np.unique(same, return_index=True)[1][same]]
    usual = held.append(first[len(held) :])
    return pd.Series(usual[every.get_indexer(distinct)].take(codes), names.index, names.dtype)
