"""The table of inspections in its several forms, and the rules for one file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.deterioration.markov import covariates, layouts, scores
from bayesinfra.deterioration.markov.options import MOST_STATES, MarkovOptions
from bayesinfra.deterioration.populations import COUNTS
from bayesinfra.engine.options import Setup
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place, note
from bayesinfra.findings.text import say, say_n
from bayesinfra.records.cells.headers import key
from bayesinfra.records.columns import numbers
from bayesinfra.records.identity import Identity
from bayesinfra.records.layout.own import Converted
from bayesinfra.records.layout.repeated import Repeated
from bayesinfra.records.schema import Column, Kind, Request, Schema
from bayesinfra.records.table import Records, name_rows

EXAMPLE = (
    "asset,time,state\nmade-up wall A,2005,d\nmade-up wall A,2012,c\nmade-up wall A,2021,b\n"
    "made-up wall B,2008,c\nmade-up wall B,2014,c\nmade-up wall B,2023,a\n"
)
IDENTITY = Identity(key=("asset", "time"), labelled_by=("time",), edition="edition")
LONGEST_LIKELY = 200
YEARS = (1500, 2300)
"""A time between these is a year of the calendar."""
GRADES = ("state", "state_before", "state_after")
NBI_ITEMS = ("deck", "superstructure", "substructure", "culvert")
ALIASES = {
    "asset": "id asset_id structure structure_id structure_number bridge bridge_id work_id facility facility_id "
    "member subject ptnum 施設 施設名 施設番号 施設ID 構造物 構造物名 橋梁 橋梁名 橋梁番号 橋名 管理番号 部材",
    "time": "date year years months days inspection_date inspection_year inspection_fy inspected "
    "点検日 点検年 点検年度 点検年月 点検年月日 点検実施年度 調査日 調査年 調査年度 年度 年",
    "state": "grade condition rating condition_state condition_rating deck 劣化度 健全度 健全性 判定区分 損傷度 評価",
    "state_before": "before from grade_before from_state previous_state 前回 前回劣化度 前回健全度 前回判定区分",
    "state_after": "after to grade_after to_state next_state 今回 今回劣化度 今回健全度 今回判定区分",
    "interval": "elapsed gap dt years_between 間隔 点検間隔",
    "age": "years_in_service 経過年数 供用年数 経年 橋齢",
    "built": "year_built built_year construction_year 架設年 架設年度 架設年次 建設年 建設年度 竣工年 竣工年度",
    "count": " ".join(("assets", "施設数", *COUNTS)),
    "group": "グループ 群",
    "time_before": "year_before date_before previous_year previous_date 前回点検年度 前回点検年 前回点検日",
    "time_after": "year_after date_after current_year current_date 今回点検年度 今回点検年 今回点検日",
}
EARLIER, LATER = "previous|prev|prior|old|before|initial|first|前回", "current|new|after|latest|final|second|今回"
RATING = "(condition)?(rating|grade|state|score|index)|condition|[bp]ci|判定(区分)?|評価|損傷度|劣化度|健全[度性]"
ASSET = (
    "(asset|structure|facility|bridge|culvert|tunnel|pole|pipe|section|segment|施設|構造物|橋梁?|トンネル|区間)"
    "(name|id|no|number|code|名称?|番号|コード)?"
)
"""Left unused, such a column turns each asset's inspections into single ones of many."""
DATE = "(inspection|survey)?(date|year)|inspection|(点検|調査)(実施)?(年度?|年月日?|日)"


def _one_of_two(which: str, noun: str, *partners: str) -> dict[str, Any]:
    """A column of a pair, under such a header as 'previous rating' or 'rating_old'."""
    return {"pattern": f"({which})({noun})|({noun})({which})", "partners": partners}


FURTHER: dict[str, dict[str, Any]] = {
    "asset": {"hints": ("id", "name", "number", "code", "名称", "番号"), "suspects": ASSET},
    "state_before": _one_of_two(EARLIER, RATING, "state_after"),
    "state_after": _one_of_two(LATER, RATING, "state_before"),
    "time": {"hints": ("inspection", "点検")},
    "state": {"hints": ("index", "score", "bci", "pci", "判定", "健全")},
    "interval": {"lacking": say("Or give one for all the rows with --fill interval=YEARS.")},
    "time_before": {"beside": "time_before"} | _one_of_two(EARLIER, DATE, "state_before"),
    "time_after": {"beside": "time_before"} | _one_of_two(LATER, DATE, "time_before"),
}


def _column(name: str, kind: Kind, description: str, unit: str = "", minimum: float | None = None) -> Column:
    """Blanks are kept, because each row may have a form of its own; `tidy_rows` skips those with none."""
    aliases = tuple(ALIASES.get(name, "").split())
    return Column(name, kind, description, aliases, unit, minimum, missing="keep", **FURTHER.get(name, {}))


COLUMNS = (
    _column("asset", "text", "what was inspected"),
    _column("time", "moment", "when: a date, a year or a number", "years"),
    _column("state", "grade", "the grade found"),
    _column("state_before", "grade", "the grade at the earlier of two inspections"),
    _column("state_after", "grade", "the grade at the later one"),
    _column("interval", "number", "the time between the two", "years", minimum=0),
    _column("time_before", "moment", "the date of the earlier one, in place of `interval`", "years"),
    _column("time_after", "moment", "the date of the later one", "years"),
    _column("age", "number", "the asset's age when inspected", "years", minimum=0),
    _column("built", "year", "the year it was built, which gives its age"),
    _column("count", "count", "how many assets the row stands for"),
    _column("group", "text", "assets that share a pace, such as a port or a district"),
    _column("edition", "number", "the year of a file that republishes inspections; the latest is believed"),
)
FORMS = (
    ("asset", "time", "state"),
    ("state_before", "state_after", "interval"),
    ("age", "state"),
    ("built", "time", "state"),
    ("state_before", "state_after", "time_before", "time_after"),
    ("state_before", "state_after", "time_before", "time"),
)
BY_YEAR = Repeated(say("asset and a column of grades for each year or round"), layouts.grade_columns, (*GRADES, "time"))
NBI_FIELDS = {"asset": "asset", "time": "time", "state": "deck", "built": "year_built", "edition": "edition"}
XROAD_FIELDS = {"asset": "asset", "time": "time", "state": "grade", "built": "year_built"}
AGENCIES = {"nbi": NBI_FIELDS, "snbi": NBI_FIELDS, "xroad": XROAD_FIELDS}


def role_of(covariate: str) -> str:
    """The column that holds a covariate. Age and year built have their own, which they must not be taken from."""
    spellings = {key(name): role for role in ("age", "built") for name in (role, *ALIASES[role].split())}
    return spellings.get(key(covariate), covariate)


def own_columns(options: MarkovOptions) -> list[str]:
    return [name for name in options.covariates if role_of(name) not in ("age", "built")]


def schema(setup: Setup[MarkovOptions]) -> Schema:
    """Covariates are read as text, since only their cells can tell numbers from categories."""
    options = setup.options
    names = own_columns(options)
    extra = [_column(name, "grade" if name in options.categorical else "text", "a covariate") for name in names]
    forms = tuple((*form, *names) for form in FORMS)
    agencies = {agency: fields | {name: name for name in names} for agency, fields in AGENCIES.items()}
    return Schema((*COLUMNS, *extra), forms, (BY_YEAR, Converted(partial(_arranged, options))), agencies)


def _arranged(options: MarkovOptions, records: Records, request: Request) -> Records:
    records = layouts.as_rows(records)
    for name in filter(records.__contains__, GRADES):
        if options.bounds:
            records = scores.graded(records, name, options.bounds, options.states, zero_is_score=options.zero_is_score)
        elif not options.states:
            scores.refuse_uncut(records, name)
    # A covariate is held in the unit of the first file that states one.
    stated = {
        name: (request.joined or {}).get(name) or covariates.header_unit(records, name) for name in own_columns(options)
    }
    return replace(
        records, units=records.units | {name: unit for name, unit in stated.items() if unit and name in records}
    )


def clean(setup: Setup[MarkovOptions], records: Records) -> Records:
    records = tidy_rows(records, setup.frozen.get("states", setup.options.states))
    for name in setup.options.covariates:
        if role_of(name) not in records:
            meaning = say("no column gives the covariate '{name}'.", name=name)
            raise InputError("no_covariate", meaning, place=Place(records.name))
    return with_covariates(setup, records)


def with_covariates(setup: Setup[MarkovOptions], records: Records) -> Records:
    """Those that are numbers as numbers, in the unit that the fit first met."""
    known = {each.name: each for each in covariates.frozen_in(setup.frozen)}
    for name in filter(records.__contains__, own_columns(setup.options)):
        if name in setup.options.categorical or (name in known and known[name].reference is not None):
            continue
        if (values := covariates.as_numbers(records, name, certain=name in known)) is not None:
            unit = known[name].unit if name in known else records.units.get(name, "")
            records = covariates.in_unit(records.assign(**{name: values}), name, unit)
    return records


def has(rows: pd.DataFrame, *names: str) -> np.ndarray:
    """Whether each row has a value in all of these columns."""
    found = np.ones(len(rows), bool)
    for name in names:
        if name not in rows:
            return np.zeros(len(rows), bool)
        column = rows[name]
        found &= (column.notna() if pd.api.types.is_numeric_dtype(column) else column != "").to_numpy(bool)
    return found


def nbi_item(records: Records) -> str:
    """The part of a bridge whose rating the grades are, by their header; "" if they are no such rating."""
    header = key(records.headers.get("state", ""))
    return next((item for item in NBI_ITEMS if header == item or header.startswith(f"{item}cond")), "")


def require_grades(records: Records, states: Sequence[str]) -> None:
    rule = say(
        "must be one of the grades {grades:commas}, which the option `states` gives at a fit or a refit",
        grades=states[:MOST_STATES],
    )
    for name in filter(records.__contains__, GRADES):
        records.refuse(~records.frame[name].isin([*states, ""]), name, rule, code="unknown_grade")


def tidy_rows(records: Records, states: Sequence[str]) -> Records:
    """Give each row one form, and leave out those that have none. `states` is empty until the grades are known."""
    if states:
        require_grades(records, states)
    _require_units(records)
    if "count" in records:
        records = records.skip(records.frame["count"] == 0, say("a count of 0"))
        if not has(records.frame, "count").all() and has(records.frame, "count").any():
            unnamed = ~has(records.frame, "asset")
            records = records.skip(~has(records.frame, "count") & unnamed, say("no count"))
    records = _complete(with_age(records))
    rows = records.frame
    named = has(rows, "asset")
    rule = say(
        "must be 1 in a row that names its asset; for a table of counts, leave the names out with --column asset="
    )
    records.refuse(named & (numbers(rows, "count", 1) != 1), "count", rule, code="named_count")

    # Asset and time identify a record: without a date the age is the asset's clock, and without a name there is none.
    time = np.where(has(rows, "time") | ~has(rows, "state"), numbers(rows, "time"), numbers(rows, "age"))
    time[~named] = np.nan
    return records.assign(time=time) if "time" in rows or not np.isnan(time).all() else records


def _require_units(records: Records) -> None:
    """Numbers without a unit are years, unless they are so long that they are more likely days or months."""
    for role in sorted({"time", "interval", "age"}.intersection(records.assumed_units, records.frame)):
        values = numbers(records.frame, role)
        is_year = (role == "time") & (values > YEARS[0]) & (values < YEARS[1])
        rule = say("over {most} years may be a time in days or months", most=LONGEST_LIKELY)
        advice = say("Say which with --unit {role}=days, months or years.", role=role)
        records.refuse((values > LONGEST_LIKELY) & ~is_year, role, rule, advice, code="unit")


def with_age(records: Records) -> Records:
    """A year of building has no month, so the age is counted in whole years too."""
    rows = records.frame
    if "built" not in rows or "time" not in rows:
        return records
    age = np.floor(numbers(rows, "time")) - numbers(rows, "built")
    age = np.where(has(rows, "age"), numbers(rows, "age"), age)
    if (early := age < 0).any():
        meaning = say_n(
            "{count:,} inspection dated before the year built, so the age is taken as unknown ({rows}).",
            "{count:,} inspections dated before the year built, so the age is taken as unknown ({rows}).",
            int(early.sum()),
            rows=name_rows(rows[early]),
        )
        records = records.noting(note("negative_age", meaning, place=Place(records.name)))
    return records.assign(age=np.where(early, np.nan, age))


def _complete(records: Records) -> Records:
    """Skip the rows that fill no form, under the name of the first column that they lack."""
    forms = [form for form in FORMS[:3] if all(name in records for name in form)]
    for name in forms[0]:
        usable = np.any([has(records.frame, *form) for form in forms], axis=0)
        lacking = ~usable & ~has(records.frame, name)
        reason = say("no value for '{header}'", header=records.headers.get(name, name))
        if name == "state" and (item := nbi_item(records)):
            reason = say(
                "no value for '{header}', which is N where a structure has no {item}",
                header=records.headers[name],
                item=item,
            )
        records = records.skip(lacking, reason)
    return records
