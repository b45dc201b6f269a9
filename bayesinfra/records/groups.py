"""One source as many sets of records, split by a column, so that a bad cell costs only its own group."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from bayesinfra.findings.errors import CellError, InputError, unknown
from bayesinfra.findings.finding import Finding, Place
from bayesinfra.findings.text import say
from bayesinfra.records.cells.headers import BY, key
from bayesinfra.records.files.sources import Source
from bayesinfra.records.files.writing import spell
from bayesinfra.records.layout.assembly import Draft
from bayesinfra.records.reader import open_source
from bayesinfra.records.schema import Column, Reading, Request, Schema
from bayesinfra.records.table import EXCLUDED, ROW, Records, left_out


@dataclass(frozen=True)
class Groups:
    parts: dict[str, Records | InputError]
    """In order of appearance. Each has the file's warnings, and a note of its own rows that were skipped."""
    notes: tuple[Finding, ...]
    """All that is said of the file as a whole."""


def read_groups(
    source: Source, schema: Schema, reading: Reading, by: str, units: Mapping[str, str] | None = None
) -> Groups:
    """Split a source `by` a role, an alias of one, or any other header (which is then not kept)."""
    role = next((each.name for each in schema.columns if key(each.name) == key(by)), BY)
    alias = next((each.name for each in schema.columns if key(by) in map(key, each.aliases)), None)
    if role == BY:
        # An alias means the header of that name if there is one, and otherwise its role.
        schema = replace(schema, columns=(*schema.columns, Column(BY, "text", "the group")))
        if alias:
            reading = replace(reading, usual_columns={**reading.usual_columns, BY: by})
        else:
            reading = replace(reading, columns={**reading.columns, BY: by})
    name, digest, table = open_source(source, Request(schema, reading, units))
    if isinstance(table, Records) and not len(table):
        return Groups({}, table.notes)
    if isinstance(table, Records):
        present, headers = list(table.frame), [each for each in table.frame if not each.startswith("_")]
    else:
        present = table.roles
        headers = list(table.headers or present)
    role = alias if alias and role not in present else role
    if role not in present:
        raise unknown(say("column"), by, headers, f"{name}, --by")

    records: Records | None
    failed: dict[str, InputError]
    if isinstance(table, Records):
        labels, rows = spell(table.frame[role], guard=False), table.frame[ROW].to_numpy()
        records, failed = table, {}
    else:
        values = table.column(role).values
        labels = spell(values.to_pandas() if isinstance(values, pa.Array) else pd.Series(values), guard=False)
        rows = table.rows
        records, failed = _read_sound_groups(table, role, labels)
    notes = left_out(name, rows[labels == ""], say("no value for '{header}'", header=by))
    parts: dict[str, Records | InputError] = {}
    kept = _positions(spell(records.frame[role], guard=False)) if records is not None else {}
    for label, positions in _positions(labels).items():
        if label in failed:
            parts[label] = failed[label]
            continue
        lost = rows[positions]
        if label not in kept and isinstance(table, Draft) and table.afterwards:
            continue  # --where left none of it
        if records is None or label not in kept:
            (told,) = left_out(name, lost, say("all of '{label}', for want of a value", label=label))
            parts[label] = InputError("no_records", told.meaning, place=told.place)
            continue
        frame = records.frame.iloc[kept[label]].drop(columns=BY, errors="ignore").reset_index(drop=True)
        own = left_out(name, lost[~np.isin(lost, frame[ROW])], say("a value is missing"))
        own += tuple(note for note in records.notes if note.code == EXCLUDED)
        parts[label] = replace(
            records,
            frame=frame,
            notes=(*(note for note in records.notes if note.is_warning), *own),
            headers={each: header for each, header in records.headers.items() if each != BY},
            name=name,
            digest=digest,
        )
    if not parts:
        raise InputError("no_records", say("no row has a value for '{header}'.", header=by), place=Place(name))
    return Groups(parts, (*(table.notes if records is None else records.notes), *notes))


def _positions(labels: np.ndarray) -> dict[str, np.ndarray]:
    indices = pd.Series(labels).groupby(labels, sort=False).indices
    return {label: indices[label] for label in pd.unique(labels) if label}


def _read_sound_groups(draft: Draft, role: str, labels: np.ndarray) -> tuple[Records | None, dict[str, InputError]]:
    """The groups without a bad cell, read together so that they share the evidence on dates and decimals."""
    failed: dict[str, InputError] = {}
    while (sound := ~pd.Series(labels).isin(["", *failed]).to_numpy()).any():
        try:
            return draft.only(role, sound).records(), failed
        except CellError as error:
            known = len(failed)
            for label in pd.unique(labels[sound & np.isin(draft.rows, error.rows)]):
                try:
                    draft.only(role, labels == label).records()
                except CellError as own:
                    failed[label] = own
            if len(failed) == known:
                raise  # the groups are sound apart but disagree with each other
    return None, failed
