"""A file as cells, and as clean records that remember where each row came from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesinfra.findings.errors import CellError, InputError
from bayesinfra.findings.finding import Finding, Place
from bayesinfra.findings.text import Text, say, say_n
from bayesinfra.records.phrases import list_rows

FILE = "_file"
ROW = "_row"
EXCLUDED = "excluded"
"""The code of a note on rows that the user chose to leave out. Those may be all of one file among several."""


class Lines(Protocol):
    """A text file split at one delimiter, or one sheet of a workbook."""

    name: str

    def top(self, count: int | None) -> list[list[str]]:
        """The first rows (or all), trimmed; item i is row i + 1."""


@dataclass(frozen=True)
class Header:
    """A column's heading. One that runs over two rows also answers to each of its `parts`."""

    text: str
    parts: tuple[str, ...] = ()
    above: str = ""
    """A heading that it shares with its neighbours, which may give the unit."""

    @property
    def names(self) -> tuple[str, ...]:
        return (self.text, *self.parts)


@dataclass(frozen=True)
class Grid:
    """Decoded, trimmed cells. `rows[i]` is line i + 1 of the file, as ragged as it was written."""

    name: str
    rows: list[list[str]]
    units: Mapping[str, str] = field(default_factory=dict)
    """Role to the unit that the user says it is written in."""


@dataclass(frozen=True)
class Records:
    """Typed columns named by role, beside `_file` and `_row` (the line that an editor shows)."""

    frame: pd.DataFrame
    units: dict[str, str] = field(default_factory=dict)
    """Role to the unit that its values are now in; absent where there is none or none is known."""
    notes: tuple[Finding, ...] = ()
    headers: dict[str, str] = field(default_factory=dict)
    """Role to the header that filled it."""
    name: str = ""
    digest: str = ""
    """SHA-256 of the source's bytes, or of a DataFrame's values."""
    utc_offset: float | None = None
    """Hours by which the times are ahead of UTC, where the file or its agency says."""
    written_units: dict[str, str] = field(default_factory=dict)
    """Role to the unit that the file was taken to be in, before conversion."""
    own_units: tuple[str, ...] = ()
    """The roles whose unit the file itself states."""
    assumed_units: tuple[str, ...] = ()
    """The roles whose unit neither the file nor the user states for it."""
    measure: str = ""
    """What the hazard's column measures, where the file or the user says."""
    encoding: str = ""
    """That the text was read in; "" for a workbook or a DataFrame."""

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, column: str) -> bool:
        return column in self.frame

    def units_to_join(self, earlier: Mapping[str, str] | None = None) -> dict[str, str]:
        """What further records must be converted to: each column's unit, or "" for one that has none."""
        stated = {name: unit for name, unit in (earlier or {}).items() if unit}
        return dict.fromkeys([*self.frame, *(earlier or ())], "") | self.units | stated

    def refuse(
        self, bad: ArrayLike, column: str, rule: Text, advice: Text | None = None, *, code: str = "bad_cell"
    ) -> None:
        """Raise if any row is `bad`, naming file, row, column and rule."""
        rows = self.frame[np.asarray(bad, dtype=bool)]
        if rows.empty:
            return
        first = rows.iloc[0]
        if column in rows:
            meaning = say("{rule} (found {found:cell}).", rule=rule, found=first[column])
        else:
            meaning = say("{rule}.", rule=rule)
        place = Place(first[FILE], first[ROW], self.headers.get(column, column))
        raise bad_cells(code, meaning, place, rows[ROW].to_numpy(), advice)

    def skip(self, unwanted: ArrayLike, reason: Text, *, warning: bool = False, code: str = "skipped") -> Records:
        """Leave rows out, with a note of how many, which and why."""
        mask = np.asarray(unwanted, dtype=bool)
        if not mask.any():
            return self
        rows = self.frame[mask]
        kept = replace(self, frame=self.frame[~mask].reset_index(drop=True))
        return kept.noting(*left_out(rows[FILE].iloc[0], rows[ROW].to_numpy(), reason, warning=warning, code=code))

    def noting(self, *notes: Finding) -> Records:
        return replace(self, notes=(*self.notes, *notes))

    def assign(self, **columns: object) -> Records:
        return replace(self, frame=self.frame.assign(**columns))

    def without(self, *roles: str) -> Records:
        """Without these columns, whether or not it has them."""
        units = {role: unit for role, unit in self.units.items() if role not in roles}
        return replace(self, frame=self.frame.drop(columns=list(roles), errors="ignore"), units=units)

    def renamed(self, role: str, new: str) -> Records:
        def moved(names: dict[str, str]) -> dict[str, str]:
            return {new if name == role else name: value for name, value in names.items()}

        if new in self and len(self):
            meaning = say("'{role}' is in the unit of '{other}', which is there too.", role=role, other=new)
            raise InputError("role_twice", meaning, place=Place(self.frame[FILE].iloc[0]))
        frame, written = self.frame.rename(columns={role: new}), moved(self.written_units)
        return replace(self, frame=frame, units=moved(self.units), headers=moved(self.headers), written_units=written)


def name_rows(rows: pd.DataFrame) -> Text:
    """'rows 3, 4, 9 and 12 more', for a finding."""
    return list_rows(rows[ROW])


def bad_cells(code: str, meaning: Text, place: Place, rows: np.ndarray, advice: Text | None) -> CellError:
    """The error for cells that break one rule. `meaning` and `place` are those of the first of the `rows`."""
    others = say("The same goes for {others}.", others=list_rows(rows[1:])) if len(rows) > 1 else None
    return CellError(code, meaning, evidence=others, advice=advice, place=place).in_rows(rows)


def left_out(
    file: str, rows: Any, reason: Text, *, warning: bool = False, code: str = "skipped"
) -> tuple[Finding, ...]:
    """The note for what is not used, if there is any. A row comes once for each of its records."""
    if not len(rows):
        return ()
    named = list_rows(rows)
    lines = named.values["count"]
    values = {"count": len(rows), "reason": reason, "rows": named}
    if lines == len(rows):
        meaning = say("{count:,} left out, {reason} ({rows}).", **values)
    else:
        spread = say_n("{count:,} row", "{count:,} rows", lines)
        meaning = say("{count:,} left out in {lines}, {reason} ({rows}).", lines=spread, **values)
    return (Finding(code, meaning, severity="warning" if warning else "note", place=Place(file)),)
