"""Reading a step's files and setting them against what a fit already holds."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.core.fit import Fit
from bayesinfra.core.ledger import STEP, Ledger, Replay, Source, Step, fingerprints, labelled, repeat_notes
from bayesinfra.core.model import Model
from bayesinfra.core.overlap import overlap_notes
from bayesinfra.core.progress import stage
from bayesinfra.records import hazards
from bayesinfra.records.errors import InputError, Note
from bayesinfra.records.joining import check_measure
from bayesinfra.records.reader import expand, read_records
from bayesinfra.records.rehearsal import rehearsed
from bayesinfra.records.schema import Reading
from bayesinfra.records.table import EXCLUDED, FILE, Records


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def read_files(spec: Model, sources: Any, reading: Reading, units: Mapping[str, str] | None = None) -> list[Records]:
    """Each source as clean records. The first to state a column's unit sets it for the rest."""
    known, files = None if units is None else dict(units), []
    with stage("Reading the records"):
        for source in [] if sources is None else expand(sources):
            read = partial(_read_file, spec, source, known)
            records = read(reading) if isinstance(source, str) and source == "-" else rehearsed(read, reading)
            known = records.units_to_join(known) if len(records) else known
            files.append(records)
    return with_rows(files)


def _read_file(spec: Model, source: Any, units: Mapping[str, str] | None, reading: Reading) -> Records:
    return cleaned(spec, read_records(source, spec.schema(), reading, units))


def cleaned(spec: Model, records: Records) -> Records:
    records = replace(spec.clean(records), encoding=records.encoding) if len(records) else records
    if not len(records) and not any(note.code == EXCLUDED for note in records.notes):
        raise _no_rows(records)
    return records


def with_rows(files: list[Records]) -> list[Records]:
    """Without the files that an option left out whole. Their notes pass to the first of the others."""
    kept = [records for records in files if len(records)]
    if files and not kept:
        raise _no_rows(files[-1])
    notes = [note for records in files if not len(records) for note in records.notes if note.code == EXCLUDED]
    return [kept[0].noting(*notes), *kept[1:]] if notes else kept


def _no_rows(records: Records) -> InputError:
    reasons = " ".join(note.message for note in records.notes if note.code in ("skipped", EXCLUDED))
    return InputError(f"{records.name}: no row can be used. {reasons}".strip())


def content_digest(frame: pd.DataFrame) -> str:
    """A fingerprint of a table's values that the order of its rows and columns does not change."""
    prints = fingerprints(frame)
    return "" if prints is None else hashlib.sha256(np.sort(prints).tobytes()).hexdigest()


@dataclass(frozen=True)
class Intake:
    """The ledger with a new step, not yet fitted."""

    ledger: Ledger
    replay: Replay
    units: dict[str, str]
    told: tuple[Note, ...]
    """Everything to say about the step's files."""

    @property
    def step(self) -> Step:
        return self.ledger.steps[-1]

    @property
    def new(self) -> Records:
        rows = self.replay.kept
        return Records(rows[rows[STEP] == self.step.number].reset_index(drop=True), self.units)


def take_in(
    spec: Model,
    files: list[Records],
    fit: Fit | None = None,
    *,
    seed: int = 0,
    replacing: bool = False,
    again: bool = False,
) -> Intake:
    """The files as the next step of `fit`, or as the first step of a new one."""
    ledger, before = (fit.ledger, fit.replay) if fit else (Ledger(), None)
    identity = spec.identity()
    seen = [source for step in ledger.standing for source in step.sources]
    sources, frames, known = [], [], dict(fit.units if fit else {})
    notes: list[Note] = []
    for records in files:
        # A workbook's rows name their sheet after the file, and each sheet is a source of its own.
        sheet = str(records.frame[FILE].iloc[0]).removeprefix(records.name)
        source = Source(
            records.name, records.digest + sheet, content_digest(records.frame), len(records), records.measure
        )
        frame, known = records.frame, records.units | known
        held = hazards.narrowest(other.measure for other in seen) if seen else None
        notes.extend([*records.notes, *check_measure(held, records, spec.schema())])
        twins = [other for other in seen if other.content == source.content or other.digest == source.digest]
        has_label = labelled(frame, identity)
        if twins and not again and not has_label.all():
            identical = [twin for twin in twins if twin.digest == source.digest]
            identical.sort(key=lambda twin: twin.content != source.content)
            notes.append(_twin_note(source, (identical or twins)[0], bool(identical)))
            frame = frame[has_label] if identical else frame
        seen.append(source)
        if len(frame):
            sources.append(source)
            frames.append(frame)

    step = Step(len(ledger.steps), now(), seed, tuple(sources), replace=replacing)
    ledger = ledger.with_step(step, frames)
    replay = ledger.replay(identity)
    notes.extend(repeat_notes(replay, before, step.number, identity))
    notes.extend(() if again else overlap_notes(ledger, replay.kept, identity))
    # Having skipped a repeat is news now, but casts no doubt on the fit later.
    kept = tuple(replace(note, warning=False) if note.code == "duplicate" else note for note in notes)
    added = int((replay.kept[STEP] == step.number).sum())
    replaced = len(replay.replaced) - (len(before.replaced) if before else 0)
    step = replace(step, notes=kept, added=added, replaced=replaced)
    return Intake(ledger.with_step(step), replay, known, tuple(notes))


def _twin_note(source: Source, twin: Source, identical: bool) -> Note:
    if identical and twin.content != source.content:
        raise InputError(
            f"{source.name} is identical to {twin.name}, which is already in the fit, but is now read with other units "
            "or columns. To correct the earlier reading, `retract` that step first; to count both, add --again."
        )
    if identical:
        return Note(
            "duplicate",
            f"{source.name} is identical to {twin.name}, which is already in the fit, so it was skipped. "
            "If these really are new records with the same numbers, add them with --again.",
        )
    return Note(
        "possible_duplicate",
        f"{source.name} has the same numbers as {twin.name} and no labels to tell them apart; both are counted. "
        "If they are the same records, `retract` the later step.",
    )


def gather(spec: Model, sources: Any, reading: Reading) -> Records:
    """The records of several files as one table, in the order given, each record once."""
    files = read_files(spec, sources, reading)
    intake = take_in(spec, files)
    encodings = dict.fromkeys(records.encoding for records in files if records.encoding)
    return Records(intake.replay.kept, intake.units, intake.told, encoding=", ".join(encodings))
