"""Inspections with a column for each year or round, and scores, as rows of grades."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import say, say_n, sentences
from bayesinfra.records.cells.date_spellings import ERA_NAMES, date_readings, whole_year
from bayesinfra.records.cells.dates import decimal_years
from bayesinfra.records.cells.headers import key
from bayesinfra.records.cells.meaning import tidy
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.schema import Column, Reading
from bayesinfra.records.table import ROW, Header, Records, name_rows

YEAR = re.compile(
    r"(?:fy ?)?(?<!\d)(?:19|20)\d\d(?!\d)(?:年度?)?"
    rf"|(?<![a-z])(?:{'|'.join(ERA_NAMES)})\.? ?(?:\d\d?|元)(?!\d)(?:年度?)?"
)
SEASON = re.compile(r"(?<![\d/-])((?:19|20)\d\d)[-/](\d\d|\d{4})(?![\d/-])")
ROUND = re.compile(
    r"第?(\d\d?)(?:巡目?|回目?|次)|(?:round|cycle|visit)[ _]?(\d\d?)|(\d\d?)(?:st|nd|rd|th)"
    r"|(?<![\d.])(\d\d?)$"
)
OF_GRADES = re.compile(
    r"grade|cond|rating|state|score|index|[bp]ci|deck|structure|culvert|健全|判定|劣化|損傷|評価|評点|結果"
    r"|^(inspection|round|survey|(定期)?点検|調査)?$"
)
OF_TIMES = re.compile("date|year|time|年|日")
LONGEST_ROUND = 99
"""A label up to this is a round, and a greater one a year."""


def _parted(header: str) -> tuple[float, str] | None:
    """The year or round that a header names, and the rest of it."""
    name = SEASON.sub(_first_of_season, tidy(header).casefold())
    days = set(date_readings(name.removesuffix(" 00:00:00")).values())
    if len(days) == 1 and not whole_year(name):
        return float(decimal_years(np.array([days.pop()], "M8[D]").astype("M8[ns]"))[0]), ""
    if (found := YEAR.search(name)) and (year := whole_year(found[0])):
        return year, _stem(YEAR.sub("", name))
    if (found := ROUND.search(name)) and not name.isdecimal():
        return int(next(filter(None, found.groups()))), _stem(name.replace(found[0], ""))
    return None


def _first_of_season(found: re.Match[str]) -> str:
    """2015/16 is the fiscal year 2015. 2008/09 could be a month, and stays one."""
    first, second = int(found[1]), int(found[2])
    return found[1] if second > 12 and (first + 1) % 100 == second % 100 else found[0]


def _stem(name: str) -> str:
    return key(re.sub(r"[()\[\]]", "", name))


def grade_columns(headers: Mapping[int, Header], reading: Reading, headed: bool) -> dict[int, Column]:
    """The columns of grades that are headed by a year or a round, as `state:WHEN:STEM`, and those of rounds' dates."""
    named = {index: part for index, header in headers.items() for name in header.names[::-1] if (part := _parted(name))}
    wanted = _stem(reading.columns.get("state") or reading.usual_columns.get("state", ""))
    dates = {index: when for index, (when, stem) in named.items() if when <= LONGEST_ROUND and OF_TIMES.search(stem)}
    named = {index: part for index, part in named.items() if index not in dates}
    grades = {index: (when, stem) for index, (when, stem) in named.items() if wanted and wanted in stem}
    if not grades and not reading.columns.get("state"):
        grades = {index: (when, stem) for index, (when, stem) in named.items() if OF_GRADES.search(stem)}
    # Bare years with no header that is known may be a record's cells.
    if not grades or not (headed or all(stem for _, stem in grades.values())):
        return {}
    if len(grades) == 1 and not (headed and next(iter(grades.values()))[0] > LONGEST_ROUND):
        return {}
    columns = {i: Column(f"state:{when}:{stem}:{i}", "grade", "", missing="keep") for i, (when, stem) in grades.items()}
    dated = {i: Column(f"time:{when}:{i}", "moment", "", unit="years", missing="keep") for i, when in dates.items()}
    return columns | dated


def as_rows(records: Records) -> Records:
    if "time_before" in records:
        records = _with_interval(records)
    roles = [name for name in records.frame if name.startswith("state:")]
    if not roles:
        return records
    roles = _one_rating(records, roles)
    rows, whens = records.frame, [float(role.split(":")[1]) for role in roles]
    times = np.column_stack([_times(records, when, whens[0]) for when in whens])
    grades = rows[roles].to_numpy(object)
    records = _named(records, grades)
    rule = say("must be 1 where a row is one asset's history; if it counts something else, add --column count=")
    records.refuse(numbers(rows, "count", 1) != 1, "count", rule, code="named_count")

    headers = [records.headers[role] for role in roles]
    told = sentences(
        say("read with a column of grades for each inspection: {headers:many}.", headers=headers),
        say("The age is taken as at '{first}'.", first=headers[0]) if "age" in records else None,
    )
    seen = (grades != "").any(axis=1)
    records = records.skip(~seen, say("no grade in any of its columns"))
    times, grades = times[seen], grades[seen]
    asset, turn = np.nonzero(grades != "")
    records = records.without("interval", *(name for name in rows if name.startswith(("state:", "time:"))))
    frame = records.frame.iloc[asset].assign(time=times[asset, turn], state=grades[asset, turn])
    if "age" in frame:
        frame["age"] += (times - times[:, :1])[asset, turn]
    return replace(
        records,
        frame=frame.reset_index(drop=True),
        units=records.units | {"time": "years"},
        headers=records.headers | {"state": roles[0].split(":")[2] or f"{headers[0]} to {headers[-1]}"},
    ).noting(note("assumed", told, place=Place(records.name)))


def _with_interval(records: Records) -> Records:
    later = numbers(records.frame, "time_after" if "time_after" in records else "time")
    years = later - numbers(records.frame, "time_before")
    records.refuse(
        years < 0, "time_before", say("the earlier inspection cannot be after the later one"), code="backwards"
    )
    records = records.assign(interval=years, time=later).without("time_before", "time_after")
    return replace(records, units=records.units | {"interval": "years", "time": "years"})


def _one_rating(records: Records, roles: Sequence[str]) -> list[str]:
    """The columns in order of time, if there is one for each."""
    roles = sorted(roles, key=lambda role: float(role.split(":")[1]))
    whens, stems = ([role.split(":")[part] for role in roles] for part in (1, 2))
    kinds = {float(when) > LONGEST_ROUND for when in whens}
    if len(set(whens)) == len(whens) and len(kinds) == 1:
        return roles
    found = [f"'{records.headers[role]}'" for role in roles]
    choice = next((stem for stem in stems if stem and stems.count(stem) < len(stems)), None)
    if choice is None:
        meaning = say("two of the columns {headers:many} are of one inspection.", headers=found)
        raise InputError("same_inspection", meaning, advice=say("Head them apart."), place=Place(records.name))
    raise InputError(
        "several_ratings",
        say("{headers:many} hold several ratings.", headers=found),
        advice=say("Choose one by the words that its headers share, as in --column 'state={choice}'.", choice=choice),
        place=Place(records.name),
        remedy={"columns": {"state": choice}},
    )


def _times(records: Records, when: float, first: float) -> np.ndarray:
    rows = records.frame
    if when > LONGEST_ROUND:
        return np.full(len(rows), when)
    if dates := [name for name in rows if name.startswith(f"time:{when:g}:")]:
        return numbers(rows, dates[0])
    if "interval" not in rows or any(name.startswith("time:") for name in rows):
        meaning = say("there is a column for each round, but no date for round {round:g}.", round=when)
        advice = say(
            "If the rounds are evenly spaced and none has a date, give the years between them with --fill "
            "interval=YEARS."
        )
        raise InputError("undated_round", meaning, advice=advice, place=Place(records.name))
    if "built" in rows:
        meaning = say("rounds without dates give no age from the year built.")
        raise InputError("undated_round", meaning, advice=say("Add --column built=."), place=Place(records.name))
    # Counted from round 1, so that a later file's rounds fall on the same clock.
    return (when - min(first, 1)) * numbers(rows, "interval")


def _named(records: Records, grades: np.ndarray) -> Records:
    """A row is one asset: one with no name gets one, and rows of one name whose grades clash are told apart."""
    rows, names = records.frame, text(records.frame, "asset").copy()
    shared = pd.Series(names).duplicated(keep=False).to_numpy() & (names != "")
    table = pd.DataFrame(grades[shared])
    clash = table.where(table != "").groupby(names[shared]).nunique().gt(1).any(axis=1)
    if (twins := np.isin(names, clash.index[clash])).any():
        meaning = say(
            "{assets} is on several rows with different grades ({rows}). They are taken as different assets, numbered "
            "(2), (3) after the first.",
            assets=clash.index[clash],
            rows=name_rows(rows[twins]),
        )
        turns = rows[ROW][twins].groupby(names[twins]).cumcount()
        names[twins] = [f"{name} ({n + 1})" if n else name for name, n in zip(names[twins], turns, strict=True)]
        records = records.noting(Finding("layout", meaning, place=Place(records.name)))
    if (nameless := names == "").any():
        mark = hashlib.sha256("\t".join(grades.ravel()).encode()).hexdigest()[:6]
        names[nameless] = [f"unnamed {mark}-{place + 1}" for place in np.flatnonzero(nameless)]
        meaning = say_n(
            "{count:,} row with no name, taken as an asset that no other file has.",
            "{count:,} rows with no name, each taken as an asset that no other file has.",
            int(nameless.sum()),
        )
        advice = say("--column asset=HEADER names them, so that an update can follow them.")
        records = records.noting(note("assumed", meaning, advice=advice, place=Place(records.name)))
    return records.assign(asset=names)
