"""The table of sliding records, and its rules."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayesinfra.damage.friction import loads
from bayesinfra.damage.friction.options import FrictionOptions
from bayesinfra.damage.labels import DISASTERS, NEW
from bayesinfra.damage.outcomes import YES_NO, read_outcomes
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.schema import Column, Schema
from bayesinfra.records.table import FILE, Records, name_rows

USUAL_LIMITS = (0.05, 2.0)
HIGHEST = "Hmax is taken as 1.8 H1/3, or as Goda's limit in the surf zone if that is lower"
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
            lacking=", or if each row is one caisson add --fill caissons=1",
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


def clean(records: Records, options: FrictionOptions) -> Records:
    rows = records.frame
    if records.written_units.get("slid") == YES_NO:
        records.refuse((rows["slid"] > 0) & (rows["caissons"] > 1), "slid", "a yes does not say how many slid")
    records.refuse(rows["slid"] > rows["caissons"], "slid", "no more can slide than there are caissons")
    records.refuse(text(rows, "site") == NEW, "site", f"'{NEW}' is kept for a breakwater with no records; rename it")
    rows, doubts = loads.with_forces(rows, options, records.refuse)

    def note(marked: np.ndarray, code: str, message: str, warning: bool = True) -> list[Finding]:
        found = rows[marked]
        return [Note(code, f"{found[FILE].iloc[0]}, {name_rows(found)}: {message}.", warning)] if len(found) else []

    limit = loads.limits(rows, options)
    computed = np.isnan(numbers(records.frame, "horizontal_force")) & ~np.isnan(numbers(rows, "horizontal_force"))
    notes = [
        *note(computed, "assumed", "forces are by Goda's formula", False),
        *note(computed & np.isnan(numbers(rows, "wave_height")), "assumed", HIGHEST, False),
        *(each for marked, why in doubts for each in note(marked, "extrapolation", f"outside Goda's range: {why}")),
        *note(
            np.abs(loads.from_forces(rows, options) / limit - 1) > 0.02,
            "inconsistent",
            "limit_friction is used, but the forces beside it give a value over 2% away",
        ),
        *note(
            (limit < USUAL_LIMITS[0]) | (limit > USUAL_LIMITS[1]),
            "unit",
            "the limit friction is outside the usual {:g} to {:g}; check that force, uplift and submerged weight "
            "are all per metre, in the units stated".format(*USUAL_LIMITS),
        ),
    ]
    units = records.units | {name: "kN/m" for name in loads.FORCES if name in rows}
    return replace(records, frame=rows, units=units).noting(*notes)
