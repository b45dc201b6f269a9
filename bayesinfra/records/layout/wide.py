"""Tables with a column for each station. Their column of years may have no header, or not be there at all."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import Text, say
from bayesinfra.records.cells.date_spellings import MONTHS
from bayesinfra.records.cells.headers import key
from bayesinfra.records.cells.meaning import is_missing, read_number, split_mark
from bayesinfra.records.cells.raw import HEAD_ROWS
from bayesinfra.records.layout.matching import match, time_part
from bayesinfra.records.schema import Heading, Layout, Match, Reading, Request, Stack
from bayesinfra.records.table import Header, Lines

LEAST_ROWS = 3
ALIKE = 3.0
"""Columns whose medians differ by more than this factor are more likely several quantities than several stations."""


@dataclass(frozen=True)
class Wide(Stack, Layout):
    """The layout whose columns are stacked."""

    key_optional: bool = False
    """Whether the key, a year, may have no header or be absent."""

    @property
    def wording(self) -> Text:
        return say("{key} and a column for each {label}", key=self.key, label=self.label)

    def recognise(self, found: Match, headers: Sequence[Header], reading: Reading, named: Mapping[str, str]) -> Match:
        is_long = {self.label, self.value} & {*found.headed, *reading.fill}
        if found.form is not None or self.key not in found.places or is_long:
            return found
        others = [header for index, header in enumerate(headers) if header.text and index not in found.used]
        if not others or any(time_part(header) in ("month", "day") for header in others):
            return found
        return replace(found, stack=self)

    def confirm(self, page: Lines, heading: Heading, request: Request) -> tuple[Heading, list[Finding]]:
        dated = {self.key, "time"} & {*heading.match.headed, *request.reading.columns}
        if dated or not self.key_optional:
            return heading, []
        return _without_key(self, page, heading, request)


def _without_key(wide: Wide, page: Lines, heading: Heading, request: Request) -> tuple[Heading, list[Finding]]:
    found = heading.match
    unheaded = not heading.headers[0].text
    if heading.complete and not unheaded:
        return heading, []
    top = page.top(HEAD_ROWS)
    rows = [row for row in top[heading.last + 1 :] if sum(map(bool, row)) > 1 or any(map(_is_number, row))]
    if len(rows) < LEAST_ROWS:
        return heading, []
    if unheaded and all(re.fullmatch(r"(18|19|20)\d\d(\.0|年)?", row[0]) for row in rows):
        headers = [Header(wide.key), *heading.headers[1:]]
        named = replace(heading, headers=headers, match=match(headers, request.schema, request.reading))
        meaning = say("the first column has no header, and is read as years.")
        return named, [note("assumed", meaning, place=Place(page.name))]
    if found.places or found.rivals or len(top) >= HEAD_ROWS or not _are_stations(heading, rows):
        return heading, []
    meaning = say(
        "there is no column of years, so each column is read as one {label}'s maxima, a row for each year.",
        label=wide.label,
    )
    advice = say("If they are different quantities, choose one with --column {role}=HEADER.", role=wide.value)
    guess = Finding("layout", meaning, advice=advice, place=Place(page.name))
    return replace(heading, match=replace(found, stack=wide)), [guess]


def _number(cell: str) -> float | None:
    text = split_mark(cell)[0]
    return read_number(text, "point") or read_number(text, "comma")


def _is_number(cell: str) -> bool:
    return _number(cell) is not None


def _are_stations(heading: Heading, rows: list[list[str]]) -> bool:
    """Columns of numbers of one size, none of them a count of the rows or a month's."""
    medians = []
    for index, header in enumerate(heading.headers):
        if not header.text:
            continue
        cells = [row[index] for row in rows if index < len(row) and not is_missing(row[index])]
        values = np.array([_number(cell) for cell in cells], float)
        if np.isnan(values).all() and index:  # remarks, or an empty column
            continue
        counts_rows = len(values) > LEAST_ROWS and (np.diff(values) == 1).all()
        month = key(header.text) in MONTHS or re.fullmatch(r"\d+月", key(header.text))
        if 2 * np.isnan(values).sum() >= len(values) or counts_rows or month:
            return False
        medians.append(np.nanmedian(values))
    return len(medians) > 1 and 0 < max(medians) <= ALIKE * min(medians)
