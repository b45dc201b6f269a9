"""Counts with a column or a row for each state, as rows of the number in exactly that state."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesinfra.damage.fragility import spellings
from bayesinfra.damage.fragility.options import FragilityOptions, spelling
from bayesinfra.damage.fragility.spellings import BLANK, DAMAGED, NONE, severity
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.records.cells.headers import BY
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.schema import Column, Reading, Request
from bayesinfra.records.table import ROW, Header, Records

PREFIX = "damage_state:"
SPLIT = "_split"
"""Marks the rows made here. One with no assets is kept if it has a name, so that a correction to 0 can replace it."""
USUAL_STATES = 6
PLACE = ("event", "asset", "group", "intensity", "total")


def count_columns(options: FragilityOptions, headers: Mapping[int, Header], _: Reading, __: bool) -> dict[int, Column]:
    """The columns that are headed by a state, if there are several."""

    def state(header: Header) -> str | None:
        stated = (spelling(name) for name in header.names if options.states and options.rank(name) >= 0)
        return next(stated, None) or next(filter(None, map(spellings.state_of, header.names)), None)

    found = {index: word for index, header in headers.items() if (word := state(header))}
    if not 1 < len(found) == len(set(found.values())):
        return {}
    count = Column("", "count", "assets in a state", missing="keep", rounded=True, parse=spellings.read_state_counts)
    return {index: replace(count, name=PREFIX + word) for index, word in found.items()}


@dataclass(frozen=True)
class Tally:
    """`places` has a row for each row of `counts`, whose columns are the states in order of `ranks`."""

    places: Records
    counts: np.ndarray
    ranks: list[int]
    headers: list[str]
    column: str
    """Where an error points."""
    known: str | None = None
    """What the headers tell: that the counts are exact, or cumulative."""


def by_state(options: FragilityOptions, records: Records, request: Request) -> Records:
    records = _with_total(records)
    _refuse_counts_as_states(records)
    if roles := [name for name in records.frame if name.startswith(PREFIX)]:
        tally = _from_columns(records, roles, options, request)
        return _as_rows(tally, options, request.reading.counts) if len(tally.places) else tally.places
    if "total" in records and "failed" in records and "damage_state" in records:
        ranks = np.array([options.rank(label) for label in records.frame["damage_state"]])
        if 0 <= ranks.min() < ranks.max() and records.frame[["total", "failed"]].notna().all(axis=None):
            return _as_rows(_from_rows(records, ranks, options), options, request.reading.counts)
    return records


def _with_total(records: Records) -> Records:
    if "survived" in records and "failed" in records and "total" not in records:
        headers = records.headers | {"total": f"{records.headers['failed']}+{records.headers['survived']}"}
        records = replace(records.assign(total=records.frame["failed"] + records.frame["survived"]), headers=headers)
    return records.without("survived")


def _refuse_counts_as_states(records: Records) -> None:
    """A column that is headed by one state counts the assets in it."""
    header = records.headers.get("damage_state", "")
    word = spellings.state_of(header)
    if "damage_state" not in records or not word or severity(word) == DAMAGED:
        return
    states = pd.to_numeric(records.frame["damage_state"], errors="coerce")
    # DS1 and DS2 may also be each asset's state after a first and a second shock.
    if states.max() > USUAL_STATES:
        raise InputError(
            f"{records.name}: '{header}' is the name of one state, so its numbers are counts, not states. Leave "
            "damage_state out of --column, and each state's column is read as counts. If they are states after all, "
            "head the column damage_state."
        )


def _from_columns(records: Records, roles: list[str], options: FragilityOptions, request: Request) -> Tally:
    rows = records.frame
    unknown = rows[roles].isna().any(axis=1) | (rows[roles] == BLANK).all(axis=1)
    records = records.skip(unknown | (rows["total"].isna() if "total" in rows else False), "a count is missing")
    records = records.noting(*_doubts(records, roles))
    counts = {role.removeprefix(PREFIX): np.maximum(numbers(records.frame, role), 0) for role in roles}
    heads = {word: records.headers[PREFIX + word] for word in counts}

    parts = [counts[word] for word in counts if severity(word) not in (NONE, DAMAGED)]
    for word in [word for word in counts if severity(word) == DAMAGED and options.rank(word) < 0]:
        if len(parts) > 1 and np.array_equal(counts[word], np.sum(parts, axis=0)):
            message = f"{records.name}: '{heads.pop(word)}' is the sum of the other states, and is not used."
            records = records.noting(Note("unused", message, False))
    ranks = _ranks(records.name, heads, options)
    order = sorted(ranks, key=ranks.__getitem__)
    damaged = [word for word in order if ranks[word]]
    if not options.states and not order[-1].isdecimal():
        records = _with_scale(records, damaged, request)

    known = None
    counts_the_sound = not (ranks[order[0]] or order[0].isdecimal() or "total" in records)
    if any(spellings.says_or_worse(heads[word]) for word in damaged[:-1]):
        known = "cumulative"
    elif counts_the_sound or all(map(spellings.EXCLUSIVE.fullmatch, damaged)):
        known = "exact"
    table = np.column_stack([counts[word] for word in order])
    column = "total" if "total" in records else PREFIX + order[-1]
    return Tally(records, table, [ranks[word] for word in order], [heads[word] for word in order], column, known)


def _doubts(records: Records, roles: list[str]) -> Iterator[Finding]:
    table = records.frame[roles]
    if (blank := table == BLANK).any(axis=None):
        empty = words.listing(f"'{records.headers[role]}'" for role in roles if blank[role].all())
        whole = f" That is all of {empty}: if it was not surveyed, remove the column." * bool(empty)
        count = words.counted(int(blank.to_numpy().sum()), "blank count")
        yield Note("assumed", f"{records.name}: {count} taken as 0.{whole}", bool(empty))
    if "total" not in records and len(table) > 1 and table.clip(lower=0).sum(axis=1).between(98, 102).all():
        message = "every row adds up to about 100. If these are percentages, the intervals are wrong: give counts."
        yield Note("layout", f"{records.name}: {message}")


def _ranks(file: str, heads: Mapping[str, str], options: FragilityOptions) -> dict[str, int]:
    """Each column's state: by the option `states`, by its number, or by the meaning of its word."""
    ranks = {word: 0 if severity(word) == NONE else options.rank(word) for word in heads}
    if options.states:
        ranks |= {w: int(w) for w in heads if ranks[w] < 0 and w.isdecimal() and int(w) < len(options.states)}
    elif not any(map(str.isdecimal, heads)) and len(set(map(severity, heads))) == len(heads):
        ranks |= {word: rank for rank, word in enumerate(sorted((w for w in heads if ranks[w]), key=severity), 1)}
    if min(ranks.values()) < 0 or len(set(ranks.values())) < len(ranks):
        stated = f" among {', '.join(options.states)}" if options.states else ""
        raise InputError(
            f"{file}: the order of the columns {words.listing(heads.values(), 12)}{stated} is not evident. List the "
            "states as they are headed, undamaged first, as in --set states=none,slight,severe."
        )
    return ranks


def _with_scale(records: Records, damaged: list[str], request: Request) -> Records:
    """Words become numbers. What each number means is kept as the column's unit, which later files must share."""
    scale = ", ".join(f"{rank} {word}" for rank, word in enumerate(damaged, 1))
    held = (request.joined or {}).get("damage_state")
    if held and [severity(part.split()[1]) for part in held.split(", ")] != list(map(severity, damaged)):
        raise InputError(
            f"{records.name}: its states are {scale}, but those of the earlier records are {held}. Give it the "
            "same columns, or fit the two apart."
        )
    if held == "":
        message = f"{records.name}: its states are numbered {scale}. Check that the earlier records number them so."
        return records.noting(Note("assumed", message))
    return replace(records, units=records.units | {"damage_state": held or scale})


def _from_rows(records: Records, ranks: np.ndarray, options: FragilityOptions) -> Tally:
    """A row for each state, with the total of the place repeated. Places that look alike are taken in turn."""
    rows = records.frame.assign(_rank=ranks)
    place = [name for name in rows if name in (*PLACE, BY, *options.covariates)]
    rows["_turn"] = rows.groupby([*place, "_rank"]).cumcount()
    number = rows.groupby([*place, "_turn"], sort=False).ngroup().to_numpy()
    states = sorted(set(ranks.tolist()))
    counts = np.full((number.max() + 1, len(states)), np.nan)
    counts[number, np.searchsorted(states, ranks)] = rows["failed"]
    # Once nothing has reached a state, tables often stop listing the worse ones.
    ended = pd.DataFrame(counts).ffill(axis=1).eq(0).to_numpy()
    counts[np.isnan(counts) & ended] = 0
    records.refuse(
        np.isnan(counts[number]).any(axis=1),
        "damage_state",
        "with both a state and a count of failures, each place needs a row for every state, all with one total",
        "If 'total' is the number in exactly that state, add --column failed=.",
    )
    places = replace(records, frame=records.frame[~pd.Series(number).duplicated()].reset_index(drop=True))
    return Tally(places, counts, states, [f"state {state}" for state in states], "total")


def _exact(tally: Tally, total: np.ndarray | None, cumulative: bool) -> tuple[np.ndarray, np.ndarray]:
    """The number in each state from 0 under one reading, and the rows that cannot be read so."""
    counts, sound = tally.counts, tally.ranks[0] == 0
    damaged = counts[:, 1:] if sound else counts
    damaged = damaged - np.pad(damaged[:, 1:], ((0, 0), (0, 1))) if cumulative else damaged
    total = counts[:, 0] + (0 if cumulative else damaged.sum(axis=1)) if total is None else total
    rest = total - damaged.sum(axis=1)
    bad = (damaged < 0).any(axis=1) | (rest < 0)
    if sound:  # "state 0 or worse" is everything
        slack = len(tally.ranks) / 2 * any(note.code == "rounded" for note in tally.places.notes)
        bad |= (np.abs(counts[:, 0] - rest) > slack) & ~(cumulative & (counts[:, 0] == total))
    return np.column_stack([rest, damaged]), bad


def _as_rows(tally: Tally, options: FragilityOptions, said: str | None) -> Records:
    records, named = tally.places, words.listing([f"'{header}'" for header in tally.headers], 12)
    rows, total = records.frame, None
    one = f"--column 'failed={tally.headers[-1]}'" if "failed" not in records else "--column damage_state="
    if "total" in rows or (tally.ranks[0] and tally.counts.max() <= 1):
        total = numbers(rows, "total", 1)
    elif tally.ranks[0]:
        raise InputError(
            f"{records.name}: {named} count the damaged, but no column counts the undamaged or all the assets. "
            "Name the one that counts all with --column total=HEADER."
        )
    if absent := sorted(set(range(1, tally.ranks[-1])) - set(tally.ranks)):
        lacking = words.listing([options.states[rank] if options.states else rank for rank in absent])
        raise InputError(
            f"{records.name}: there are counts for {named}, but none for state {lacking}. Every state up to the "
            f"worst needs them; to fit a single curve, add {one}."
        )

    ways = [way] if (way := said or tally.known) else ["exact", "cumulative"]
    readings = {way: _exact(tally, total, way == "cumulative") for way in ways}
    way = min(ways, key=lambda each: readings[each][1].sum())
    counts, bad = readings[way]
    rules = {
        "exact": f"the counts under {named} must add up to {'no more than ' * bool(tally.ranks[0])}the total",
        "cumulative": f"as counts of a state or worse, those under {named} cannot rise, nor pass the total",
    }
    records.refuse(bad, tally.column, rules[way], f"Correct them, or fit a single curve with {one}.")
    if any(not other_bad.any() and not np.array_equal(other, counts) for other, other_bad in readings.values()):
        raise InputError(
            f"{records.name}: the counts under {named} could each be of exactly that state, or of that state or "
            "worse. Say which with --counts exact or --counts cumulative."
        )
    if way == "cumulative" and options.states and len(options.states) > counts.shape[1] and counts[:, -1].any():
        raise InputError(
            f"{records.name}: '{tally.headers[-1]}' counts that state or worse, but `states` goes on to "
            f"{options.states[-1]}. Add the counts of the worse states."
        )

    meaning = "exactly that state" if way == "exact" else "that state or worse"
    states = ", ".join(f"'{head}' is {rank}" for head, rank in zip(tally.headers, tally.ranks, strict=True))
    states = "" if "failed" in records else f" As states, {states}."
    message = f"{records.name}: each count is read as of {meaning} (--counts changes it).{states}"
    records = records.without("failed", *(name for name in rows if name.startswith(PREFIX)))
    labels = np.array(options.states or [str(rank) for rank in range(counts.shape[1])], dtype=object)
    has_name = (text(rows, "asset") != "") | (text(rows, "event") != "")
    place, state = np.nonzero((counts > 0) | (has_name & (counts.sum(axis=1).max() > 1))[:, None])
    frame = records.frame.iloc[place].assign(damage_state=labels[state], total=counts[place, state], **{SPLIT: True})
    headers = {"total": named, "damage_state": named} | records.headers
    split = replace(records, frame=frame.reset_index(drop=True), headers=headers)
    empty = records.skip(~rows[ROW].isin(frame[ROW]), "no assets")
    return split.noting(Note("assumed", message, False), *empty.notes[len(records.notes) :])
