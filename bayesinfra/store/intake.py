"""Reading a step's files and setting them against what a fit already holds."""

from __future__ import annotations

import hashlib
from collections import ChainMap, Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from bayesinfra.engine.model import Spec
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding, Place
from bayesinfra.findings.text import said, say, sentences
from bayesinfra.progress import stage
from bayesinfra.records.cells import hazards
from bayesinfra.records.files.sources import naming_folder
from bayesinfra.records.joining import check_measure, check_scale, check_unit_stated
from bayesinfra.records.reader import expand, read_records
from bayesinfra.records.rehearsal import rehearsed
from bayesinfra.records.schema import Reading
from bayesinfra.records.table import EXCLUDED, FILE, Records
from bayesinfra.store.fit import Fit
from bayesinfra.store.ledger import STEP, Ledger, Replay, Source, Step, fingerprints, labelled, repeat_notes
from bayesinfra.store.overlap import File, check_none_dropped, check_overlap, files_in
from bayesinfra.store.renaming import check_renamed


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def read_files(spec: Spec, sources: Any, reading: Reading, units: Mapping[str, str] | None = None) -> list[Records]:
    """Each source as clean records. The first to state a column's unit sets it for the rest."""
    known, files = None if units is None else dict(units), list[Records]()
    with stage(said("Reading the records")):
        every = [] if sources is None else expand(sources)
        for source in every:
            read = partial(_read_file, spec, source, known)
            try:
                records = read(reading) if isinstance(source, str) and source == "-" else rehearsed(read, reading)
            except InputError as error:
                raise naming_folder(error, source, every) from None
            known = records.units_to_join(known) if len(records) else known
            _require_alike(records, files)
            files.append(records)
    return with_rows(files)


def _require_alike(records: Records, earlier: Sequence[Records]) -> None:
    """A column whose cells decide its kind, as a covariate's do, must come out the same in every file."""
    for other in earlier[-1:] if len(records) else ():
        for role in records.frame.columns.intersection(other.frame.columns) if len(other) else ():
            if is_numeric_dtype(records.frame[role]) != is_numeric_dtype(other.frame[role]):
                meaning = say(
                    "of this file and {other}, one holds numbers here, and the other words.", other=other.name
                )
                advice = say(
                    "Write it alike in both; or, if it is a covariate of categories, name it in `categorical`."
                )
                place = Place(records.name, column=records.headers.get(role, role))
                raise InputError("mixed_column", meaning, advice=advice, place=place)


def _read_file(spec: Spec, source: Any, units: Mapping[str, str] | None, reading: Reading) -> Records:
    return cleaned(spec, read_records(source, spec.schema(), reading, units))


def cleaned(spec: Spec, records: Records) -> Records:
    if len(records) and (clean := spec.model.table.clean):
        records = replace(clean(spec, records), encoding=records.encoding)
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
    reasons = [each.text for each in records.notes if each.code in ("skipped", EXCLUDED)]
    evidence = sentences(*reasons) if reasons else None
    return InputError("no_records", say("no row can be used."), evidence=evidence, place=Place(records.name))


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
    told: tuple[Finding, ...]
    """Everything to say about the step's files."""
    outgoing: Sequence[File] = ()
    """The files whose place they take."""

    @property
    def step(self) -> Step:
        return self.ledger.steps[-1]

    @property
    def new(self) -> Records:
        """The rows that the fit did not have."""
        rows = self.replay.kept[self.replay.kept[STEP] == self.step.number]
        for old in self.outgoing:
            rows = old.only(rows).less(old).rows
        return Records(rows.reset_index(drop=True), self.units)


def take_in(
    spec: Spec,
    files: list[Records],
    fit: Fit | None = None,
    *,
    seed: int = 0,
    replacing: bool = False,
    again: bool = False,
    instead_of: Sequence[int] = (),
) -> Intake:
    """The files as the next step of `fit`, or as the first step of a new one."""
    ledger, identity = (replace(fit.ledger, names_apart=False) if fit else Ledger()), spec.model.table.identity
    _check_replaceable(ledger, instead_of)
    step = Step(len(ledger.steps), now(), seed, (), replace=replacing, instead_of=tuple(sorted(set(instead_of))))
    before = fit.replay if fit else None
    files = _named_apart(files)
    sources = [_source(records, again) for records in files]
    notes = [*_of_units(spec, files, fit, instead_of)]
    seen = [source for each in ledger.standing if each.number not in instead_of for source in each.sources]
    for records, source in zip(files, sources, strict=True):
        held = hazards.narrowest(other.measure for other in seen) if seen else None
        notes += [*records.notes, *check_measure(held, records, spec.schema())]
        if not again and not labelled(records.frame, identity).all():
            notes += _twin_notes(source, seen)
        seen.append(source)

    outgoing = files_in(ledger, ledger.rows[ledger.rows[STEP].isin(instead_of)], identity)
    ledger = ledger.with_step(step := replace(step, sources=tuple(sources)), [each.frame for each in files])
    if outgoing:
        incoming = File(step.number, sources[0], ledger.rows[ledger.rows[STEP] == step.number], identity)
        check_none_dropped(outgoing, incoming, [each.name for each in sources])
    replay = ledger.replay(identity)
    if not again:
        check_overlap(ledger, replay.kept, identity, outgoing)
        check_renamed(ledger, replay.kept, identity)
    notes += repeat_notes(replay, before, step.number, identity)
    # Having skipped a repeat is news now, but casts no doubt on the fit later.
    kept = tuple(note.as_note() if note.code == "duplicate" else note for note in notes)
    added = int((replay.kept[STEP] == step.number).sum())
    replaced = len(before.kept) + added - len(replay.kept) if before and (replacing or instead_of) else 0
    step = replace(step, notes=kept, added=added, replaced=replaced)
    units = dict(ChainMap(dict(fit.units if fit else {}), *(records.units for records in files)))
    return Intake(ledger.with_step(step), replay, units, tuple(notes), outgoing)


def _of_units(spec: Spec, files: Sequence[Records], fit: Fit | None, instead_of: Sequence[int]) -> Iterator[Finding]:
    """Each file beside the fit's records; or, in a first fit, one that states no unit beside one that does."""
    stated = [source.units for step in fit.ledger.standing for source in step.sources] if fit else []
    stated += map(_stated_units, files)
    held = fit.records[~fit.records[STEP].isin(instead_of)] if fit else None
    for records in files:
        if fit:
            check_unit_stated(stated, fit.records, records, spec.schema())
            yield from check_scale(held, records, spec.schema(), fit.units)
        elif sure := next((each for each in files if _stated_units(each).keys() & records.assumed_units), None):
            check_unit_stated(stated, sure.frame, records, spec.schema())
            yield from check_scale(sure.frame, records, spec.schema())


def _check_replaceable(ledger: Ledger, numbers: Sequence[int]) -> None:
    valid = [step.number for step in ledger.standing if step.sources]
    for number in numbers:
        if number in ledger.successors:
            later = ledger.successors[number]
            told = say("step {later} has already taken the place of step {step}. Name that.", later=later, step=number)
            raise InputError("step_gone", told, place=Place("--instead-of"))
        if number not in valid:
            raise unknown(say("step with records"), number, valid, "--instead-of")


def _named_apart(files: list[Records]) -> list[Records]:
    """Files of one name from several folders are numbered, as the folders are not kept."""
    named, turns = [], Counter[str]()
    for records in files:
        turns[records.name] += 1
        if (turn := turns[records.name]) > 1:
            name = f"{records.name} ({turn})"
            records = replace(records.assign(**{FILE: name + _sheet(records)}), name=name)
        named.append(records)
    return named


def _sheet(records: Records) -> str:
    """A workbook's rows name their sheet after the file, and each sheet is a source of its own."""
    return str(records.frame[FILE].iloc[0]).removeprefix(records.name)


def _stated_units(records: Records) -> dict[str, str]:
    return {role: unit for role, unit in records.written_units.items() if role not in records.assumed_units}


def _source(records: Records, again: bool) -> Source:
    digest, content = records.digest + _sheet(records), content_digest(records.frame)
    return Source(records.name, digest, content, len(records), records.measure, _stated_units(records), again)


def _twin_notes(source: Source, seen: Sequence[Source]) -> list[Finding]:
    if not (twins := [other for other in seen if other.digest == source.digest]):
        return []
    identical = say("{file} is identical to {twin}, which is already in the fit", file=source.name, twin=twins[0].name)
    if all(twin.content != source.content for twin in twins):
        told = say("{identical}, but is now read with other units or columns.", identical=identical)
        advice = say(
            "To correct the earlier reading, add --instead-of with that step's number, or `retract` it; to count "
            "both, add --again."
        )
        raise InputError("read_otherwise", told, advice=advice)
    advice = say("If these really are new records with the same numbers, add them with --again.")
    return [Finding("duplicate", say("{identical}, so it was skipped.", identical=identical), advice=advice)]


def gather(spec: Spec, sources: Any, reading: Reading, *, again: bool = False) -> Records:
    """The records of several files as one table, in the order given, each record once."""
    files = read_files(spec, sources, reading)
    intake = take_in(spec, files, again=again)
    encodings = dict.fromkeys(records.encoding for records in files if records.encoding)
    records = Records(intake.replay.kept, intake.units, intake.told, encoding=", ".join(encodings))
    # With the first file's headers, as a first fit has them when it freezes.
    return replace(records, headers=files[0].headers, written_units=files[0].written_units) if files else records
