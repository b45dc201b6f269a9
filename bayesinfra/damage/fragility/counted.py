"""Which damage state a column of failures counts."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesinfra.damage.fragility.options import FragilityOptions, spelling
from bayesinfra.damage.fragility.spellings import DAMAGED, severity, state_of
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.records.columns import text
from bayesinfra.records.table import Records

HEADED = "_counts"
"""The state that the header of the failures names, such as 'collapsed'; it is kept for the day that states join."""


def with_counted(records: Records, options: FragilityOptions) -> Records:
    if "failure_state" in records:
        said = records.frame["failure_state"]
        bad = said.isin([label for label in said.unique() if label and options.rank(label) < 1])
        records.refuse(bad, "failure_state", f"it must be one of the damaged states ({options.damaged})")
    header = records.headers.get("failed", "")
    word = spelling(header) if options.states and options.rank(header) > 0 else state_of(header)
    return records.assign(**{HEADED: word}) if "failed" in records and word and severity(word) != DAMAGED else records


def counted_states(rows: pd.DataFrame, options: FragilityOptions, top: int) -> tuple[np.ndarray, list[Finding]]:
    """For each row: its own `failure_state`; or the option; or the state that the header names; or the first."""
    index, kinds = pd.factorize(text(rows, "failure_state") + "|" + text(rows, HEADED))
    found, notes, top = [], [], int(top)
    for said, _, word in (kind.rpartition("|") for kind in kinds):
        ruin, stated = severity(word) >= severity("complete"), said or options.failure_state
        named = options.rank(stated or word)
        named = named if stated or named <= top else -1  # one column of a wider table is a single curve
        found.append(rank := named if named > 0 else top if ruin else 1)
        doubtful = named < 1 and (top > 1 or (ruin and len(kinds) > 1))
        if doubtful or (ruin and not said and rank == 1 < top):
            state = options.states[rank] if options.states else rank
            how = "the worst state, " * (ruin and rank == top) + f"state {state}" + " or worse" * (rank < top)
            advice = "If it counts another, give its file again with --fill failure_state=STATE"
            advice += " (`retract` an update first), or `refit` with --set failure_state=STATE."
            notes.append(Note("assumed", f"'{word or 'failed'}' is taken as reaching {how}. {advice}"))
    return np.array(found, dtype=int)[index], notes
