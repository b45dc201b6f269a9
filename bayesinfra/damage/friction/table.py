"""The table of sliding records, and its rules."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesinfra.damage.friction import loads
from bayesinfra.damage.friction.options import FrictionOptions
from bayesinfra.damage.labels import DISASTERS, NEW
from bayesinfra.damage.outcomes import YES_NO, read_outcomes
from bayesinfra.engine.options import Setup
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, say
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.identity import Identity
from bayesinfra.records.schema import Column, Schema
from bayesinfra.records.table import FILE, Records, name_rows

LOWEST_USUAL, HIGHEST_USUAL = 0.05, 2.0
EXAMPLE = "event,caissons,slid,limit_friction\nmade-up storm,40,11,0.50\nmade-up gale,60,0,0.35\n"
IDENTITY = Identity(key=("event", "site", "section"), labelled_by=("event",))
AGES = ("経過年数", "供用年数", "使用年数")

SCHEMA = Schema(
    columns=(
        Column(
            "event", "text", "the storm", ("storm", "typhoon", "災害", "災害名", "事象", "台風"), suspects=DISASTERS
        ),
        Column("site", "text", "the breakwater", ("breakwater", "port", "港", "港名", "防波堤", "防波堤名")),
        Column("section", "text", "the stretch of it", ("断面", "工区", "区間")),
        Column("age", "number", "years in place at the storm", AGES, "years", minimum=0, maximum=300),
        Column(
            "caissons",
            "count",
            "caissons that stood in the storm",
            ("n", "total", "函数", "総函数"),
            minimum=1,
            tally=True,
            lacking=say("Or, if each row is one caisson, add --fill caissons=1."),
        ),
        Column(
            "slid",
            "count",
            "how many of them slid",
            ("r", "failed", "滑動函数", "滑動数", "被災函数"),
            parse=read_outcomes,
        ),
        *loads.COLUMNS,
    ),
    forms=tuple(("caissons", "slid", *form) for form in loads.FORMS),
)


def schema(setup: Setup[FrictionOptions]) -> Schema:
    return SCHEMA


def clean(setup: Setup[FrictionOptions], records: Records) -> Records:
    rows, options = records.frame, setup.options
    if records.written_units.get("slid") == YES_NO:
        is_vague = (rows["slid"] > 0) & (rows["caissons"] > 1)
        records.refuse(is_vague, "slid", say("a yes does not say how many slid"), code="no_count")
    rule = say("no more can slide than there are caissons")
    records.refuse(rows["slid"] > rows["caissons"], "slid", rule, code="over_total")
    rule = say("'{label}' is kept for a breakwater with no records; rename it", label=NEW)
    records.refuse(text(rows, "site") == NEW, "site", rule, code="reserved_label")
    rows, outside = loads.with_forces(rows, options, records.refuse)
    units = records.units | {name: "kN/m" for name in loads.FORCES if name in rows}
    return replace(records, frame=rows, units=units).noting(*_of_loads(records.frame, rows, outside, options))


def _of_loads(
    given: pd.DataFrame, rows: pd.DataFrame, outside: list[tuple[np.ndarray, Text]], options: FrictionOptions
) -> Iterator[Finding]:
    """`rows` are those `given`, with their forces; some are `outside` the range of Goda's formula."""

    def at(marked: np.ndarray, code: str, what: Text) -> Iterator[Finding]:
        if marked.any():
            told = say("{file}, {rows}: {what}.", file=rows[FILE].iloc[0], rows=name_rows(rows[marked]), what=what)
            yield Finding(code, told, severity="note" if code == "assumed" else "warning")

    limit = loads.limits(rows, options)
    computed = np.isnan(numbers(given, "horizontal_force")) & ~np.isnan(numbers(rows, "horizontal_force"))
    yield from at(computed, "assumed", say("forces are by Goda's formula"))
    highest = say("Hmax is taken as 1.8 H1/3, or as Goda's limit in the surf zone if that is lower")
    yield from at(computed & np.isnan(numbers(rows, "wave_height")), "assumed", highest)
    for marked, why in outside:
        yield from at(marked, "extrapolation", say("outside Goda's range: {why}", why=why))
    apart = say("limit_friction is used, but the forces beside it give a value over 2% away")
    yield from at(np.abs(loads.from_forces(rows, options) / limit - 1) > 0.02, "inconsistent", apart)
    unusual = say(
        "the limit friction is outside the usual {low:g} to {high:g}; check that force, uplift and submerged weight "
        "are all per metre, in the units stated",
        low=LOWEST_USUAL,
        high=HIGHEST_USUAL,
    )
    yield from at((limit < LOWEST_USUAL) | (limit > HIGHEST_USUAL), "unit", unusual)
