"""Which header fills which role."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from bayesinfra.records.cells import units
from bayesinfra.records.cells.headers import BRACKET, key, locate, split_unit, suits_unit
from bayesinfra.records.cells.meaning import tidy
from bayesinfra.records.schema import ASIDE, Column, Match, Reading, Schema
from bayesinfra.records.table import Header

TIME_PARTS = {
    "date": ("date", "日付", "年月日", "観測日", "obsdate", "ymd", "yyyymmdd"),
    "year": ("year", "yr", "yyyy", "年", "西暦"),
    "month": ("month", "mon", "mo", "月"),
    "day": ("day", "dy", "dd", "日"),
    "clock": ("time", "hour", "hr", "hh", "hhmm", "obstime", "timeofday", "時", "時刻", "時間", "時分", "観測時刻"),
    "minute": ("minute", "分"),
    "second": ("second", "secondofday", "secondsofday", "秒"),
}
IDENTIFIER = re.compile(r"(id|no|number|code|番号|コード)$")


def match(headers: Sequence[Header], schema: Schema, reading: Reading) -> Match:
    usual = {
        role: wanted
        for role, wanted in reading.usual_columns.items()
        if (role.startswith(ASIDE) or wanted not in reading.columns.values())
        and (not wanted or locate(headers, wanted) or all(locate(headers, part) for part in wanted.split("+")))
    }
    as_given, reading = reading, replace(reading, columns={**usual, **reading.columns})
    found = Match()
    ranks = {column.name: _ranks(headers, column, reading) for column in schema.columns}
    said = {*reading.columns, *reading.fill}
    for column in schema.columns:
        partners = [role for role in column.partners if role in ranks]  # a forecast's rows have no outcome
        if partners and column.name not in said and not any(ranks[role] or role in said for role in partners):
            ranks[column.name] = {}
    # A header goes to the role with the best claim on it, so that `--column` can take it from another.
    claims: dict[int, int] = {}
    for role, rank in ranks.items():
        for index, strength in () if role.startswith(ASIDE) else rank.items():
            claims[index] = min(strength, claims.get(index, strength))
    for column in schema.columns:
        rank = {
            index: strength
            for index, strength in ranks[column.name].items()
            if strength <= claims.get(index, 0) and (column.name in reading.columns or index not in found.used)
        }
        best = [index for index, strength in rank.items() if strength == min(rank.values())]
        if parts := _time_parts(headers, column, best, reading):
            found.places[column.name] = parts
        elif len(best) == 1:
            found.places[column.name] = {"whole": best[0]}
        elif best:
            found.rivals[column.name] = best
    present = found.headed | reading.fill.keys()
    found.form = next((form for form in schema.forms if present >= set(form)), None)
    for layout in schema.layouts:
        found = layout.recognise(found, headers, as_given, reading.columns)
    for column in schema.columns:
        if found.form and column.beside not in ("", *found.form) and column.name not in reading.columns:
            found.places.pop(column.name, None)
            found.rivals.pop(column.name, None)
    return found


def _ranks(headers: Sequence[Header], column: Column, reading: Reading) -> dict[int, int]:
    """For each header that fits the role: 0 if the user says so, 1 or 2 by its name, 3 or 4 by an alias."""
    if column.name in reading.columns:
        wanted = reading.columns[column.name]
        return dict.fromkeys(locate(headers, wanted) if wanted else [], 0)
    own, aliases = key(column.name), {key(alias) for alias in column.aliases}
    spare, ranks = set(map(key, column.spare_aliases)), {}
    for index, header in enumerate(headers):
        if not header.text:
            continue
        whole = {key(name) for name in header.names}
        split = list(map(split_unit, header.names))
        loose = not (column.kind == "text" and column.maximum)  # 'Ds (m)' is a depth, not a damage state
        bare = {key(name) for name, unit, bracketed in split if (bracketed and loose) or suits_unit(column, unit)}
        # A role's own name with a unit that cannot be its own is a slip to refuse, not another column.
        if own in whole | bare or (column.unit and own in (key(name) for name, _, _ in split)):
            ranks[index] = 1 if own in whole else 2
        elif aliases & (whole | bare):
            ranks[index] = 3
        elif spare & (whole | bare) or (column.pattern and any(re.fullmatch(column.pattern, n) for n in whole | bare)):
            ranks[index] = 4
    return ranks


def time_part(header: Header) -> str | None:
    names = {key(BRACKET.sub("", tidy(name))) for name in header.names}
    return next((part for part, words in TIME_PARTS.items() if names.intersection(words)), None)


def _time_parts(headers: Sequence[Header], column: Column, best: list[int], reading: Reading) -> dict[str, int]:
    """The columns that together give a time, or nothing if one column gives it."""
    if column.kind not in ("time", "moment"):
        return {}
    wanted = reading.columns.get(column.name)
    if wanted is not None and not best:
        named = [locate(headers, name.strip()) for name in wanted.split("+")]
        if len(named) < 2 or any(len(each) != 1 for each in named):
            return {}
        order = ("date", "clock") if len(named) == 2 else ("year", "month", "day", "clock", "minute", "second")
        return {part: each[0] for part, each in zip(order, named, strict=False)}
    places = {part: i for i, header in reversed(list(enumerate(headers))) if (part := time_part(header))}
    within_days = column.kind == "time" or units.normalise(column.unit) in ("s", "minutes", "hours")
    others = [index for index in best if index not in places.values()]
    if (
        len(others) == 1
        and within_days
        and "date" not in places
        and re.search("date|日$", key(headers[others[0]].text))
    ):
        places["date"] = others.pop()
    if others:
        return {}
    if "date" in places:
        parts = ["date"]
    elif "year" in places and "month" in places and ("day" in places or not within_days):
        parts = ["year", "month", "day"]
    else:
        return {}
    if within_days:
        parts += ["clock", "minute", "second"] if "clock" in places else ["second"]
    chosen = {part: places[part] for part in parts if part in places}
    if not within_days and not set(best) <= set(chosen.values()):
        return {}
    return chosen if len(chosen) > 1 else {}
