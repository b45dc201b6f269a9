"""A file that holds an earlier one over again, with no labels to say so: a grown sheet, or a later register."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesinfra.core.ledger import SOURCE, STEP, Ledger, fingerprints, labelled
from bayesinfra.core.model import Identity
from bayesinfra.records.errors import Note

CHANCE = 0.01
"""An overlap is told if other records would show it less often than this."""
LEAST_RUN, LEAST_KINDS = 10, 3
"""Rows, and different ones among them, that do not begin or end two files in one order by chance."""


@dataclass(frozen=True)
class File:
    """`prints` has a fingerprint of the values of each of its lasting rows, in the file's order."""

    step: int
    name: str
    content: str
    prints: np.ndarray
    named: bool


def holds(later: np.ndarray, earlier: np.ndarray) -> bool:
    """Whether all the earlier rows come again, and chance does not explain it."""
    size = len(earlier)
    if size > len(later) or not np.isin(earlier, later).all():
        return False
    counts, needed = (pd.Series(each).value_counts() for each in (later, earlier))
    if (counts[needed.index] < needed).any():
        return False
    in_order = np.array_equal(later[:size], earlier) or np.array_equal(later[-size:], earlier)
    # Another row of the kind meets its like in a file about as often as the file's own rows do (Good and Turing).
    meeting = (counts[counts > 1].sum() + 1) / (len(later) + 2)
    return bool(meeting**size < CHANCE or (in_order and size >= LEAST_RUN and len(needed) >= LEAST_KINDS))


def _files(ledger: Ledger, rows: pd.DataFrame, identity: Identity) -> list[File]:
    rows = rows[rows[identity.lasting] > 0] if identity.lasting in rows else rows
    named = labelled(rows, identity)
    if named.all():
        return []
    prints = fingerprints(rows.drop(columns=list(identity.labelled_by), errors="ignore"))
    if prints is None:
        return []
    places = rows.groupby([STEP, SOURCE]).indices
    return [
        File(step.number, source.name, source.content, prints[own], bool(named[own].all()))
        for step in ledger.standing
        for number, source in enumerate(step.sources)
        if (own := places.get((step.number, number))) is not None
    ]


def overlap_notes(ledger: Ledger, kept: pd.DataFrame, identity: Identity) -> Iterator[Note]:
    """For each file of the newest step, the latest earlier file that it seems to repeat. Twins are told elsewhere."""
    if sum(len(step.sources) for step in ledger.standing) < 2:
        return
    files = _files(ledger, kept, identity)
    for place, new in enumerate(files):
        if new.step < ledger.steps[-1].number:
            continue
        others = [old for old in files[:place] if not (old.named and new.named) and old.content != new.content]
        if repeated := next((old for old in reversed(others) if holds(new.prints, old.prints)), None):
            yield _note(new, repeated, identity.lasting)


def _note(new: File, old: File, lasting: str) -> Note:
    marked = f" marked `{lasting}`" if lasting else ""
    undo = ", or `retract` this step and give only the new rows" if old.step < new.step and not lasting else ""
    return Note(
        "possible_duplicate",
        f"{new.name} repeats every row{marked} of {old.name} ({len(old.prints):,}), with no labels in both to match "
        "them by, so both files count and the intervals may be too narrow. If it is a later copy of the same records, "
        f"fit afresh without {old.name}{undo}.",
    )
