"""Which damage state a column of failures counts."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesinfra.damage.fragility.options import FragilityOptions, spelling
from bayesinfra.damage.fragility.spellings import DAMAGED, severity, state_of
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import say
from bayesinfra.records.columns import text
from bayesinfra.records.table import Records

HEADED = "_counts"
"""The state that the header of the failures names, such as 'collapsed'; it is kept for the day that states join."""


def with_counted(records: Records, options: FragilityOptions) -> Records:
    if "failure_state" in records:
        stated = records.frame["failure_state"]
        bad = stated.isin([label for label in stated.unique() if label and options.rank(label) < 1])
        rule = say("it must be one of the damaged states ({states})", states=options.damaged)
        records.refuse(bad, "failure_state", rule, code="unknown_state")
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
            notes.append(_assumed(word or "failed", state, is_top=rank == top))
    return np.array(found, dtype=int)[index], notes


def _assumed(header: str, state: object, *, is_top: bool) -> Finding:
    if is_top:
        meaning = say("'{header}' is taken as reaching the worst state, state {state}.", header=header, state=state)
    else:
        meaning = say("'{header}' is taken as reaching state {state} or worse.", header=header, state=state)
    advice = say(
        "If it counts another, give its file again with --fill failure_state=STATE (`retract` an update first), "
        "or `refit` with --set failure_state=STATE."
    )
    return Finding("assumed", meaning, advice=advice)
