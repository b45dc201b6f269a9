"""Counts with a column or a row for each state, as rows of the number in exactly that state."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesinfra.damage.fragility import spellings
from bayesinfra.damage.fragility.options import FragilityOptions, spelling
from bayesinfra.damage.fragility.spellings import BLANK, DAMAGED, NONE, severity
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import say, say_n, sentences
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

    @property
    def quoted(self) -> list[str]:
        return [f"'{header}'" for header in self.headers]

    @property
    def one_curve(self) -> str:
        """The flag that reads the table as a single curve."""
        return "--column damage_state=" if "failed" in self.places else f"--column 'failed={self.headers[-1]}'"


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
        meaning = say("'{header}' is the name of one state, so its numbers are counts, not states.", header=header)
        advice = say(
            "Leave damage_state out of --column, and each state's column is read as counts. "
            "If they are states after all, head the column damage_state."
        )
        raise InputError("counts_as_states", meaning, advice=advice, place=Place(records.name))


def _from_columns(records: Records, roles: list[str], options: FragilityOptions, request: Request) -> Tally:
    rows = records.frame
    unknown = rows[roles].isna().any(axis=1) | (rows[roles] == BLANK).all(axis=1)
    records = records.skip(unknown | (rows["total"].isna() if "total" in rows else False), say("a count is missing"))
    records = records.noting(*_doubts(records, roles))
    counts = {role.removeprefix(PREFIX): np.maximum(numbers(records.frame, role), 0) for role in roles}
    heads = {word: records.headers[PREFIX + word] for word in counts}

    parts = [counts[word] for word in counts if severity(word) not in (NONE, DAMAGED)]
    for word in [word for word in counts if severity(word) == DAMAGED and options.rank(word) < 0]:
        if len(parts) > 1 and np.array_equal(counts[word], np.sum(parts, axis=0)):
            meaning = say("'{header}' is the sum of the other states, and is not used.", header=heads.pop(word))
            records = records.noting(note("unused", meaning, place=Place(records.name)))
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
    table, place = records.frame[roles], Place(records.name)
    if (blank := table == BLANK).any(axis=None):
        meaning = say_n(
            "{count:,} blank count taken as 0.", "{count:,} blank counts taken as 0.", blank.to_numpy().sum()
        )
        if empty := [repr(records.headers[role]) for role in roles if blank[role].all()]:
            advice = say("That is all of {headers}: if it was not surveyed, remove the column.", headers=empty)
            yield Finding("assumed", meaning, advice=advice, place=place)
        else:
            yield note("assumed", meaning, place=place)
    if "total" not in records and len(table) > 1 and table.clip(lower=0).sum(axis=1).between(98, 102).all():
        advice = say("If these are percentages, the intervals are wrong: give counts.")
        yield Finding("layout", say("every row adds up to about 100."), advice=advice, place=place)


def _ranks(file: str, heads: Mapping[str, str], options: FragilityOptions) -> dict[str, int]:
    """Each column's state: by the option `states`, by its number, or by the meaning of its word."""
    ranks = {word: 0 if severity(word) == NONE else options.rank(word) for word in heads}
    if options.states:
        ranks |= {w: int(w) for w in heads if ranks[w] < 0 and w.isdecimal() and int(w) < len(options.states)}
    elif not any(map(str.isdecimal, heads)) and len(set(map(severity, heads))) == len(heads):
        ranks |= {word: rank for rank, word in enumerate(sorted((w for w in heads if ranks[w]), key=severity), 1)}
    if min(ranks.values()) < 0 or len(set(ranks.values())) < len(ranks):
        raise InputError(
            "state_order",
            say("the order of the columns {headers:many} is not evident.", headers=heads.values()),
            evidence=say("The states are {states:commas}.", states=options.states) if options.states else None,
            advice=say("List the states as they are headed, undamaged first, as in --set states=none,slight,severe."),
            place=Place(file),
        )
    return ranks


def _with_scale(records: Records, damaged: list[str], request: Request) -> Records:
    """Words become numbers. What each number means is kept as the column's unit, which later files must share."""
    scale = ", ".join(f"{rank} {word}" for rank, word in enumerate(damaged, 1))
    held = (request.joined or {}).get("damage_state")
    if held and [severity(part.split()[1]) for part in held.split(", ")] != list(map(severity, damaged)):
        meaning = say("its states are {states}, but those of the earlier records are {held}.", states=scale, held=held)
        advice = say("Give it the same columns, or fit the two apart.")
        raise InputError("other_states", meaning, advice=advice, place=Place(records.name))
    if held == "":
        meaning = say("its states are numbered {states}.", states=scale)
        advice = say("Check that the earlier records number them so.")
        return records.noting(Finding("assumed", meaning, advice=advice, place=Place(records.name)))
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
        say("with both a state and a count of failures, each place needs a row for every state, all with one total"),
        say("If 'total' is the number in exactly that state, add --column failed=."),
        code="missing_state",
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


def _as_rows(tally: Tally, options: FragilityOptions, stated_way: str | None) -> Records:
    records, rows = tally.places, tally.places.frame
    way, counts = _only_reading(tally, _totals(tally, options), stated_way)
    if way == "cumulative" and options.states and len(options.states) > counts.shape[1] and counts[:, -1].any():
        meaning = say(
            "'{header}' counts that state or worse, but `states` goes on to {worst}.",
            header=tally.headers[-1],
            worst=options.states[-1],
        )
        advice = say("Add the counts of the worse states.")
        raise InputError("missing_state", meaning, advice=advice, place=Place(records.name))

    records = records.without("failed", *(name for name in rows if name.startswith(PREFIX)))
    labels = np.array(options.states or [str(rank) for rank in range(counts.shape[1])], dtype=object)
    has_name = (text(rows, "asset") != "") | (text(rows, "event") != "")
    place, state = np.nonzero((counts > 0) | (has_name & (counts.sum(axis=1).max() > 1))[:, None])
    frame = records.frame.iloc[place].assign(damage_state=labels[state], total=counts[place, state], **{SPLIT: True})
    headers = dict.fromkeys(("total", "damage_state"), ", ".join(tally.quoted)) | records.headers
    split = replace(records, frame=frame.reset_index(drop=True), headers=headers)
    empty = records.skip(~rows[ROW].isin(frame[ROW]), say("no assets"))
    return split.noting(_how_read(tally, way), *empty.notes[len(records.notes) :])


def _totals(tally: Tally, options: FragilityOptions) -> np.ndarray | None:
    """None where the counts themselves give them. Refuses a table that lacks a state."""
    rows, place = tally.places.frame, Place(tally.places.name)
    has_totals = "total" in rows or bool(tally.ranks[0] and tally.counts.max() <= 1)
    if tally.ranks[0] and not has_totals:
        meaning = say(
            "{headers:many} count the damaged, but no column counts the undamaged or all the assets.",
            headers=tally.quoted,
        )
        advice = say("Name the one that counts all with --column total=HEADER.")
        raise InputError("no_total", meaning, advice=advice, place=place)
    if absent := sorted(set(range(1, tally.ranks[-1])) - set(tally.ranks)):
        lacking = [options.states[rank] if options.states else rank for rank in absent]
        meaning = say(
            "there are counts for {headers:many}, but none for state {lacking}.", headers=tally.quoted, lacking=lacking
        )
        advice = say("Every state up to the worst needs them; to fit a single curve, add {flag}.", flag=tally.one_curve)
        raise InputError("missing_state", meaning, advice=advice, place=place)
    return numbers(rows, "total", 1) if has_totals else None


def _only_reading(tally: Tally, total: np.ndarray | None, stated_way: str | None) -> tuple[str, np.ndarray]:
    """Whether the counts are exact or cumulative, and the number in each state. Refuses if neither fits, or both."""
    ways = [way] if (way := stated_way or tally.known) else ["exact", "cumulative"]
    readings = {way: _exact(tally, total, way == "cumulative") for way in ways}
    way = min(ways, key=lambda each: readings[each][1].sum())
    counts, bad = readings[way]
    headers = tally.quoted
    if way == "cumulative":
        rule = say(
            "as counts of a state or worse, those under {headers:many} cannot rise, nor pass the total", headers=headers
        )
    elif tally.ranks[0]:
        rule = say("the counts under {headers:many} must add up to no more than the total", headers=headers)
    else:
        rule = say("the counts under {headers:many} must add up to the total", headers=headers)
    advice = say("Correct them, or fit a single curve with {flag}.", flag=tally.one_curve)
    tally.places.refuse(bad, tally.column, rule, advice, code="bad_counts")
    if any(not other_bad.any() and not np.array_equal(other, counts) for other, other_bad in readings.values()):
        meaning = say(
            "the counts under {headers:many} could each be of exactly that state, or of that state or worse.",
            headers=headers,
        )
        advice = say("Say which with --counts exact or --counts cumulative.")
        raise InputError("ambiguous_counts", meaning, advice=advice, place=Place(tally.places.name))
    return way, counts


def _how_read(tally: Tally, way: str) -> Finding:
    if way == "exact":
        meaning = say("each count is read as of exactly that state (--counts changes it).", way=way)
    else:
        meaning = say("each count is read as of that state or worse (--counts changes it).", way=way)
    if "failed" not in tally.places:
        pairs = zip(tally.headers, tally.ranks, strict=True)
        states = [say("'{header}' is {state}", header=header, state=rank) for header, rank in pairs]
        meaning = sentences(meaning, say("As states, {states:commas}.", states=states))
    return note("assumed", meaning, place=Place(tally.places.name))
