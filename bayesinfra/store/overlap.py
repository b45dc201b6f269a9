"""A sheet that is handed in again, grown or corrected, with no labels to say which of its rows the fit has."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import say, say_n, sentences
from bayesinfra.records.identity import Identity
from bayesinfra.records.table import FILE
from bayesinfra.store.ledger import SOURCE, STEP, Ledger, Source, given, labelled
from bayesinfra.store.resemblance import Sample, Shared, shared

NEAREST = 30
"""A file is set against so many of those before it one by one, and against all those of earlier steps as one."""
MOST = 0.6
"""A file with this share of another's rows may take its place."""


@dataclass(frozen=True, eq=False)
class File:
    """The rows of a source, or of several as one."""

    step: int
    source: Source
    rows: pd.DataFrame
    identity: Identity
    _samples: dict[tuple[str, ...], Sample] = field(default_factory=dict)

    @cached_property
    def named(self) -> bool:
        return bool(labelled(self.rows, self.identity).all())

    @cached_property
    def columns(self) -> set[str]:
        values = (name for name in self.rows if name[0] != "_" and name not in self.identity.labelled_by)
        return {name for name in values if given(self.rows[name]).any()}

    @cached_property
    def lasting(self) -> File | None:
        """The rows that a later copy has unchanged, where the model says that the others change."""
        flag = self.identity.lasting
        kept = self.rows[self.rows[flag] > 0] if flag in self.rows else self.rows[:0]
        return self.only(kept) if len(kept) else None

    def only(self, rows: pd.DataFrame) -> File:
        return File(self.step, self.source, rows, self.identity)

    def sample(self, columns: tuple[str, ...]) -> Sample:
        if columns not in self._samples:
            self._samples[columns] = Sample(self.rows[list(columns)])
        return self._samples[columns]

    def beside(self, other: File) -> tuple[Sample, Sample] | None:
        """The two in the columns that both have, as a sheet may gain one; None if they are tables of other forms."""
        ours, theirs = (each.columns - set(self.identity.key) for each in (self, other))
        if 2 * len(ours & theirs) <= min(len(ours), len(theirs)):
            return None
        columns = tuple(sorted(self.columns & other.columns))
        return self.sample(columns), other.sample(columns)

    def share_in(self, other: File) -> float:
        """How much of it the other has too, by chance or not."""
        ours, theirs = (self.lasting, other.lasting) if self.lasting and other.lasting else (self, other)
        pair = ours.beside(theirs)
        return pair[0].tally.in_common(pair[1].tally) / len(ours.rows) if pair else 0.0

    def less(self, other: File) -> File:
        """Without as many of each row as the other has."""
        if not (pair := self.beside(other)):
            return self
        prints = pd.Series(pair[0].prints)
        held = pair[1].tally.counts.reindex(prints, fill_value=0).to_numpy()
        return self.only(self.rows[prints.groupby(prints).cumcount().to_numpy() >= held])


@dataclass(frozen=True)
class Overlap:
    new: File
    old: File
    shared: Shared


def files_in(ledger: Ledger, rows: pd.DataFrame, identity: Identity) -> list[File]:
    """The sources of these rows, in the order given."""
    places = rows.groupby([STEP, SOURCE]).indices
    return [
        File(int(step), ledger.steps[step].sources[source], rows.iloc[own], identity)
        for (step, source), own in sorted(places.items())
    ]


def _overlap(new: File, old: File, tries: int) -> Overlap | None:
    if (new.named and old.named) or new.rows.empty:
        return None
    for ours, theirs in ((new.lasting, old.lasting), (new, old)):
        if ours and theirs and (pair := ours.beside(theirs)) and (found := shared(*pair, tries)):
            return Overlap(ours, theirs, found)
    return None


def check_overlap(ledger: Ledger, kept: pd.DataFrame, identity: Identity, outgoing: Sequence[File] = ()) -> None:
    """Refuse a file of the newest step that seems to repeat another. It may well repeat those that are `outgoing`."""
    if sum(len(step.sources) for step in ledger.standing) < 2 or labelled(kept, identity).all():
        return
    files, newest = files_in(ledger, kept, identity), ledger.steps[-1].number
    earlier = [each for each in files if each.step < newest]
    pooled = [earlier[0].only(kept[kept[STEP] < newest])] if len(earlier) > 1 else []
    first_with = {each.source.content: each for each in reversed(files)}
    for place, whole in enumerate(files[len(earlier) :], len(earlier)):
        new = whole
        for old in outgoing:
            new = new.less(old)
        twin = first_with[whole.source.content]
        others = [*([] if twin is whole else [twin]), *reversed(files[max(place - NEAREST, 0) : place]), *pooled]
        if found := next(filter(None, (_overlap(new, old, len(others)) for old in others)), None):
            held = _steps_held(new, earlier) if found.old.step < newest else set()
            raise _refusal(found, sorted({*held, *(each.step for each in outgoing)}) if held else [], newest)


def _holds(new: File, old: File) -> bool:
    """Among rows of few kinds a long file has most of any short one, so the share alone will not do."""
    return old.share_in(new) >= MOST and ((new.named and old.named) or _overlap(new, old, 1) is not None)


def _steps_held(new: File, earlier: Sequence[File]) -> set[int]:
    steps = set()
    for old in earlier:
        if _holds(new, old):
            steps.add(old.step)
            new = new.less(old)
    return steps


def _refusal(found: Overlap, steps: list[int], newest: int) -> InputError:
    """`steps` are those whose place the new file could take."""
    new, old, count = found.new.source.name, found.old, found.shared.rows
    rows, flag = say_n("{count:,} row", "{count:,} rows", len(old.rows)), old.identity.lasting
    if flag in old.rows and (old.rows[flag] > 0).all():
        rows = say("{rows} marked `{flag}`", rows=rows, flag=flag)
    part = say("{shared:,} of the {rows}", shared=count, rows=rows)
    part = say("all {rows}", rows=rows, shared=count) if count == len(old.rows) > 1 else part
    repeats = say("{file} repeats {part} of {files:few}", file=new, part=part, files=old.rows[FILE].unique())
    again = say("If they are other records with the same numbers, add --again.")
    if old.step == newest:
        told = say("{repeats}, with no labels to match them by.", repeats=repeats)
        return InputError("overlap", told, advice=sentences(say("If it is a later copy, give it alone."), again))
    told = say("{repeats}, which the fit has.", repeats=repeats, steps=steps)
    if not steps:
        only_new = say(
            "Give only the new rows, or, if this file is to take the place of all of step {step}, "
            "add --instead-of {step}.",
            step=old.step,
        )
        return InputError("overlap", told, advice=sentences(only_new, again))
    flags = " ".join(f"--instead-of {step}" for step in steps)
    instead = say(
        "If it is the same sheet, grown or corrected, add {flags}: it then takes the old one's place.", flags=flags
    )
    choices = (instead, again) if found.shared.beyond_chance else (again, instead)
    return InputError("overlap", told, advice=sentences(*choices))


def check_none_dropped(outgoing: Sequence[File], incoming: File, names: Collection[str]) -> None:
    """A step goes as a whole, so a new copy of one of its files must not cost the others."""
    sizes = Counter(each.step for each in outgoing)
    for old in outgoing:
        if sizes[old.step] > 1 and old.source.name not in names and not _holds(incoming, old):
            told = say("Step {step} also has {file}, whose rows would be lost.", step=old.step, file=old.source.name)
            advice = say(
                "Give that file again beside the new one; or, to be rid of it, add the new one with --again and "
                "then `retract` step {step}.",
                step=old.step,
            )
            raise InputError("file_dropped", told, advice=advice)


def check_restored(ledger: Ledger, kept: pd.DataFrame, identity: Identity, retracted: int) -> None:
    """Taking a step back brings back those whose place it took, which later files were never set against."""
    restored = ledger.steps[retracted].instead_of
    files = files_in(ledger, kept, identity) if restored else []
    later = [each for each in files if each.step > retracted and not each.source.again]
    for old in (each for each in files if each.step in restored):
        for new in later:
            if _overlap(new, old, len(later)):
                told = say(
                    "Without step {retracted}, {file} (step {step}) would count again, and {later_file} repeats it.",
                    retracted=retracted,
                    file=old.source.name,
                    step=old.step,
                    later_file=new.source.name,
                )
                raise InputError("overlap", told, advice=say("`retract` step {later} first.", later=new.step))
