"""Every row that a fit was ever given, by step, and which of them count.

Rows are never deleted. The records of a fit are found by replaying the steps that stand, so taking a step
back gives exactly the fit that would have been had it never been made.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from bayesinfra.engine.model import Spec
from bayesinfra.engine.results import Row
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import Text, say, say_n, sentences
from bayesinfra.records.cells import hazards
from bayesinfra.records.cells.labels import in_one_spelling
from bayesinfra.records.identity import Identity
from bayesinfra.records.table import FILE, ROW, name_rows

STEP = "_step"
SOURCE = "_source"


@dataclass(frozen=True)
class Source:
    """A file of a step. `digest` is of its bytes, `content` of the records read from them."""

    name: str
    digest: str
    content: str
    rows: int
    measure: str = ""
    units: dict[str, str] = field(default_factory=dict)
    """Those that its columns were stated to be in."""
    again: bool = True
    """Whether its unlabelled rows count even while an identical file stands before it."""


@dataclass(frozen=True)
class Change:
    """Something that a refit changed. A prior that the model lacked on one side is None there."""

    kind: Literal["option", "prior", "setting", "model"]
    name: str
    before: Any
    after: Any


@dataclass(frozen=True)
class Step:
    """Step 0 is the first fit; each update or refit is the next. `answer` and `rows` are the fit as it then stood."""

    number: int
    time: str
    seed: int
    sources: tuple[Source, ...]
    notes: tuple[Finding, ...] = ()
    replace: bool = False
    added: int = 0
    replaced: int = 0
    surprise: Finding | None = None
    answer: Text = field(default_factory=sentences)
    rows: list[Row] = field(default_factory=list)
    retracted: str | None = None
    """When it was taken back."""
    changes: tuple[Change, ...] = ()
    """Those of a refit, which adds no rows."""
    first_chosen: tuple[str, ...] = ()
    """The names of those that were defaults until then."""
    defaults: tuple[Change, ...] = ()
    """What the step moved to today's defaults, unasked."""
    instead_of: tuple[int, ...] = ()
    """The steps whose place it takes, for as long as it is not retracted."""

    @property
    def all_changes(self) -> tuple[Change, ...]:
        return *self.defaults, *self.changes

    @property
    def is_refit(self) -> bool:
        return bool(self.changes or (self.defaults and not self.sources))


@dataclass(frozen=True)
class Ledger:
    steps: tuple[Step, ...] = ()
    rows: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=[FILE, ROW, STEP, SOURCE]))
    names_apart: bool = False
    """Names that differ only in case are two, as in a fit saved by an earlier release and not updated since."""

    @property
    def successors(self) -> dict[int, int]:
        """For each step whose place another has taken, that other."""
        return {old: step.number for step in self.steps if not step.retracted for old in step.instead_of}

    @property
    def standing(self) -> list[Step]:
        gone = self.successors
        return [step for step in self.steps if not step.retracted and step.number not in gone]

    def stands(self, step: Step) -> bool:
        return not step.retracted and step.number not in self.successors

    def lasting_notes(self, step: Step) -> tuple[Finding, ...]:
        """A surprise is a doubt about the model that met it, and goes when a later refit changes that model."""
        later = (change for each in self.standing if each.number > step.number for change in each.changes)
        if step.surprise and any(change.kind != "setting" for change in later):
            return tuple(each for each in step.notes if each.code != step.surprise.code)
        return step.notes

    @property
    def measure(self) -> str:
        return hazards.narrowest(source.measure for step in self.standing for source in step.sources)

    def with_step(self, step: Step, frames: Sequence[pd.DataFrame] = ()) -> Ledger:
        """The ledger with `step` appended, or put in place of the step of its number."""
        steps = (*self.steps[: step.number], step, *self.steps[step.number + 1 :])
        new = [frame.assign(**{STEP: step.number, SOURCE: i}) for i, frame in enumerate(frames)]
        return replace(self, steps=steps, rows=stack([self.rows, *new]) if new else self.rows)

    def replay(self, identity: Identity) -> Replay:
        rows = self.rows[self.rows[STEP].isin([step.number for step in self.standing])]
        if copies := self._copies():
            is_copy = pd.MultiIndex.from_frame(rows[[STEP, SOURCE]]).isin(copies)
            rows = rows[~is_copy | labelled(rows, identity)]
        used = [name for name in rows if name.startswith("_") or given(rows[name]).any()]
        rows = rows[used].reset_index(drop=True)
        if not self.names_apart and sum(len(step.sources) for step in self.standing) > 1:
            names = [name for name in rows if not name.startswith("_") and is_text(rows[name])]
            rows = rows.assign(**{name: in_one_spelling(rows[name]) for name in names})
        return _resolve(rows, identity, [step.number for step in self.standing if step.replace])

    def missing_from(self, other: Ledger, identity: Identity) -> int:
        """How many of the rows that count here the other was never given. `identity` is that of the other's model."""
        try:
            ours = self.replay(identity).kept
        except InputError:  # they clash under the other's key, so it cannot have them all
            return len(self.rows)
        columns = [name for name in ours if not name.startswith("_") and name != identity.edition]
        if ours.empty or not set(columns) <= set(other.rows):
            return len(ours)
        have, counted, ever = (
            pd.Series(fingerprints(each.reindex(columns=columns))).value_counts()
            for each in (ours, other.replay(identity).kept, other.rows)
        )
        there = np.maximum(*(each.reindex(have.index, fill_value=0) for each in (counted, ever)))
        return int((have - there).clip(lower=0).sum())

    def _copies(self) -> list[tuple[int, int]]:
        """The step and place of each source that is identical to one before it. It counts once that one is gone."""
        seen, copies = set(), []
        for step in self.standing:
            for place, source in enumerate(step.sources):
                if not source.again and (source.digest, source.content) in seen:
                    copies.append((step.number, place))
                seen.add((source.digest, source.content))
        return copies


@dataclass(frozen=True)
class Replay:
    """The rows that count, in the order given; then repeats, and rows outdated by the user or by an edition."""

    kept: pd.DataFrame
    repeats: pd.DataFrame
    replaced: pd.DataFrame
    revised: pd.DataFrame

    def sorted(self, spec: Spec) -> Replay:
        """With the rows that count in the order in which a model gets them."""
        return replace(self, kept=in_order(self.kept, spec.model.table.identity.key, spec.model.table.explanatory))


def is_text(column: pd.Series) -> bool:
    return not (pd.api.types.is_numeric_dtype(column) or pd.api.types.is_datetime64_any_dtype(column))


def given(column: pd.Series) -> pd.Series:
    return (column != "") if is_text(column) else column.notna()


def stack(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Tables end to end; where one lacks a column, its cells are missing ("" for text)."""
    rows = pd.concat([frame for frame in frames if len(frame)] or frames[-1:], ignore_index=True)
    return rows.assign(**{name: rows[name].fillna("") for name in rows if is_text(rows[name])})


def in_order(rows: pd.DataFrame, first: Sequence[str] = (), last: Sequence[str] = ()) -> pd.DataFrame:
    """Sorted by their values alone, so that the order in which they came cannot reach the draws."""
    names = [name for name in dict.fromkeys([*first, *sorted(rows)]) if name in rows and not name.startswith("_")]
    names.sort(key=lambda name: name in last)
    return rows.sort_values(names, kind="stable", ignore_index=True) if names else rows


def fingerprints(rows: pd.DataFrame) -> np.ndarray | None:
    """A number for each row's values, whatever the order of the columns. None if no column holds values."""
    values = rows[sorted(name for name in rows if not name.startswith("_"))]
    return pd.util.hash_pandas_object(values, index=False).to_numpy() if values.shape[1] else None


def labelled(rows: pd.DataFrame, identity: Identity) -> np.ndarray:
    marks = [given(rows[name]).to_numpy(dtype=bool) for name in identity.labelled_by if name in rows]
    return np.any(marks, axis=0) if marks else np.zeros(len(rows), dtype=bool)


def overlaid(old: pd.DataFrame, new: pd.DataFrame, identity: Identity) -> pd.DataFrame:
    """A fit's rows without those that an update replaces, then the update's: for a `surprise` that needs both."""
    rows = stack([old, new])
    if not (has_label := labelled(rows, identity)).any():
        return rows
    again = rows.duplicated([name for name in identity.key if name in rows], keep="last").to_numpy()
    return rows[~(again & has_label)].reset_index(drop=True)


def _resolve(rows: pd.DataFrame, identity: Identity, replacing: list[int]) -> Replay:
    key = [name for name in identity.key if name in rows]
    shared = rows[labelled(rows, identity)]
    shared = shared[shared.duplicated(key, keep=False)] if len(shared) else shared
    if shared.empty:
        return Replay(rows, rows[:0], rows[:0], rows[:0])
    record = shared.groupby(key, dropna=False, sort=False).ngroup()
    values = [name for name in rows if name not in (*key, identity.edition) and not name.startswith("_")]

    def outdated(version: pd.Series) -> pd.Series:
        """Rows behind their record's latest version; a later one that only says the same again outdates nothing."""
        own = record[version.index]
        clashing = _clashes(shared.loc[version.index], own, values).any(axis=1).groupby(own).transform("any")
        return (version < version.groupby(own).transform("max")) & clashing

    since = shared[STEP].where(shared[STEP].isin(replacing), -1).groupby(record).transform("max")
    superseded = outdated((shared[STEP] >= since).astype(int))
    current = shared[~superseded]
    revised = current[outdated(current[identity.edition])] if identity.edition in rows else rows[:0]
    current = current.drop(revised.index)
    record = record[current.index]

    clashes = _clashes(current, record, values)
    if clashes.any(axis=None):
        raise _conflict(current, record, clashes, key)
    repeat = record.duplicated()
    kept = rows.drop(shared.index.difference(current.index[~repeat]))
    # A repeat may fill a cell that the first row left blank, so that the order of the two does not matter.
    for name in values:
        filled = _first_given(current[name], record)[~repeat].dropna()
        kept.loc[filled.index, name] = filled
    if identity.edition in rows:
        latest = current[identity.edition].groupby(record).transform("max")[~repeat]
        kept.loc[latest.index, identity.edition] = latest
    return Replay(kept.reset_index(drop=True), current[repeat], shared[superseded], revised)


def _first_given(column: pd.Series, record: pd.Series) -> pd.Series:
    return column.where(given(column)).groupby(record).transform("first")


def _clashes(rows: pd.DataFrame, record: pd.Series, values: list[str]) -> pd.DataFrame:
    """For each cell, whether it differs from its record's first value. A blank agrees with anything."""
    clashes = {}
    for name in values:
        first = _first_given(rows[name], record)
        if pd.api.types.is_float_dtype(rows[name]):
            # A value that has been through a unit conversion is the same value.
            same = np.isclose(rows[name], first, rtol=1e-6, atol=0)
        else:
            same = (rows[name] == first).to_numpy(dtype=bool, na_value=False)
        clashes[name] = given(rows[name]) & ~same
    return pd.DataFrame(clashes, index=rows.index, dtype=bool)


def _conflict(rows: pd.DataFrame, record: pd.Series, clashes: pd.DataFrame, key: list[str]) -> InputError:
    at = clashes.any(axis=1).idxmax()
    column, new = clashes.loc[at].idxmax(), rows.loc[at]
    old = rows[(record == record[at]) & given(rows[column])].iloc[0]
    name = {part: new[part] for part in key if pd.notna(new[part]) and new[part] != ""}
    if old[STEP] == new[STEP]:
        advice = say("Correct one of them, or label them apart if they are two records.")
    else:
        advice = say("Add --replace to use the new value, or label them apart if they are two records.")
    others = int(clashes.any(axis=1).sum()) - 1
    evidence = say(
        "For {record} it gives {new:cell}, but {earlier} gave {old:cell}.",
        record=name,
        new=new[column],
        earlier=Place(old[FILE], old[ROW]).text,
        old=old[column],
    )
    more = say("{others:,} more rows clash too.", others=others) if others else None
    return InputError(
        "clash",
        say("one record cannot have two values."),
        evidence=evidence,
        advice=sentences(advice, more),
        place=Place(new[FILE], new[ROW], column),
    )


def repeat_notes(replay: Replay, before: Replay | None, step: int, identity: Identity) -> list[Finding]:
    """What to tell the user about the rows of `step` that were not simply added."""
    notes, known = [], say("given more than once") if before is None else say("already in the fit")
    for name, rows in replay.repeats[replay.repeats[STEP] == step].groupby(FILE, sort=False):
        told = say(
            "{records} {known} (the same {key}), not counted twice: {rows}.",
            records=say_n("{count:,} record", "{count:,} records", len(rows)),
            known=known,
            key=[part for part in identity.key if part in rows and given(rows[part]).any()],
            rows=name_rows(rows),
        )
        notes.append(Finding("duplicate", told, place=Place(name)))
    earlier = 0 if before is None else len(before.replaced)
    if len(replay.replaced) > earlier:
        told = say_n(
            "{count:,} earlier row replaced by new values; `retract` would restore it.",
            "{count:,} earlier rows replaced by new values; `retract` would restore them.",
            len(replay.replaced) - earlier,
        )
        notes.append(note("replaced", told))
    if len(replay.revised) > (0 if before is None else len(before.revised)):
        files = replay.revised.groupby(FILE, sort=False)
        told = say(
            "{rows} left out, because a later {edition} gives the record another value: {places:clauses}.",
            rows=say_n("{count:,} row", "{count:,} rows", len(replay.revised)),
            edition=identity.edition,
            places=[say("{file}, {rows}", file=name, rows=name_rows(rows)) for name, rows in files],
        )
        notes.append(note("revised", told))
    return notes
