"""The columns of a traffic survey, and the rules for one file."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesinfra.engine.options import Setup
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place
from bayesinfra.findings.text import say, say_n
from bayesinfra.records.cells import units
from bayesinfra.records.identity import Identity
from bayesinfra.records.schema import ANY_UNIT, Column, Schema
from bayesinfra.records.table import Records
from bayesinfra.traffic.options import TrafficOptions, unit_of

PLACE = ("survey", "lane", "direction")
"""Vehicles follow one another only where they agree on all of these."""
OTHER = "other_headway"
"""Headways listed in seconds where earlier ones were in metres, or the reverse. They are kept as they were recorded."""
LISTED = ("headway", OTHER)
UNITS = {"m": say("metres"), "s": say("seconds")}
FIRST_DATE = 1e8
"""Seconds. Dates count from 1970, so a time nearer zero than this is on a survey's own clock."""

HEADWAY = ("headways", "gap", "spacing", "time_headway", "space_headway", "interarrival", "車頭間隔", "車頭時間",
           "車頭距離")  # fmt: skip
TIME = ("timestamp", "datetime", "passage_time", "arrival_time", "second_of_day", "seconds", "通過時刻", "時刻", "日時")
WEIGHT = ("gvw", "gross_weight", "gross_vehicle_weight", "vehicle_weight", "総重量", "車両総重量", "車両重量", "重量")

SCHEMA = Schema(
    columns=(
        Column("survey", "text", "the spell of observation", ("window", "session", "調査", "観測回")),
        Column("lane", "grade", "the lane", ("lane_no", "lane_number", "lane_id", "車線", "車線番号")),
        Column("direction", "grade", "the direction of travel", ("dir", "bound", "方向", "上下", "上下線")),
        Column("time", "moment", "when the vehicle passed: a date and time, or seconds", TIME, "s"),
        Column("tie", "count", "2, 3, … for further vehicles at one time; filled in when absent"),
        Column("headway", "number", "front to front, in metres or seconds", HEADWAY, ANY_UNIT, 0, otherwise=OTHER),
        Column("speed", "number", "its speed", ("velocity", "速度", "車速"), "km/h", minimum=0, plausible=(25, 150)),
        Column("weight", "number", "its gross weight", WEIGHT, "kN", minimum=0, plausible=(6, 700)),
    ),
    forms=(("headway",), ("time",)),
)


EXAMPLE = "time (s),lane,speed (km/h),weight (kN)\n0.0,1,72,15\n2.1,1,70,210\n9.4,1,78,13\n11.0,1,75,18\n"

IDENTITY = Identity(key=(*PLACE, "time", "tie"), labelled_by=("time",))


def schema(setup: Setup[TrafficOptions]) -> Schema:
    return SCHEMA


def freeze(setup: Setup[TrafficOptions], records: Records) -> dict[str, str]:
    return {"unit": unit_of(setup) or records.units.get("headway") or ("s" if "time" in records else "m")}


def clean(setup: Setup[TrafficOptions], records: Records) -> Records:
    for role in LISTED:
        if role in records:
            records = _in_metres_or_seconds(records, role, unit_of(setup))
    for role in ("speed", "weight"):
        if role in records and (zeros := records.frame[role] == 0).any():
            count = int(zeros.sum())
            blank = (
                say_n("{count:,} speed", "{count:,} speeds", count)
                if role == "speed"
                else say_n("{count:,} weight", "{count:,} weights", count)
            )
            told = Finding(
                "assumed",
                say("{zeros} of 0 taken as not measured.", zeros=blank),
                severity="note",
                place=Place(records.name),
            )
            records = records.assign(**{role: records.frame[role].mask(zeros)}).noting(told)
    if "time" in records:
        records = _number_ties(_mind_the_clock(records))
    return records


def _in_metres_or_seconds(records: Records, role: str, usual: str) -> Records:
    unit, header = records.units.get(role, ""), records.headers.get(role, role)
    place = Place(records.name, column=header)
    if not unit:
        unit = usual or "m"
        told = say("no unit is stated, so the headways are taken as {unit}.", unit=UNITS[unit])
        doubt = Finding(
            "unit", told, advice=say("Say which they are with --unit headway=m or --unit headway=s."), place=place
        )
        records = records.noting(replace(doubt, code="assumed").as_note() if usual else doubt)
    target = {"length": "m", "time": "s"}.get(units.dimension(unit) or "")
    if target is None:
        told = say("a headway is a length or a time, not {unit}.", unit=unit)
        raise InputError("bad_unit", told, advice=say("Give its unit with --unit headway=m."), place=place)
    if unit != target:
        records = records.assign(**{role: units.convert(records.frame[role], unit, target)})
        records = records.noting(
            Finding(
                "converted",
                say("converted from {unit} to {target}.", unit=unit, target=target),
                severity="note",
                place=place,
            )
        )
    return replace(records, units=records.units | {role: target})


def places(rows: pd.DataFrame) -> list[pd.Series]:
    """What to group rows by so that each group is one line of vehicles."""
    return [rows[name] for name in PLACE if name in rows] or [pd.Series(0, index=rows.index)]


def is_dated(times: pd.Series) -> bool:
    return bool(times.abs().max() > FIRST_DATE)


def clock_times(times: pd.Series) -> pd.Series:
    """Dated times as text, with as many decimals of a second as they need; any others stay seconds."""
    places = next((n for n in range(3) if ((times - times.round(n)).abs().fillna(0) < 1e-5).all()), 3)
    stamps = pd.to_datetime(times.where(times.abs() > FIRST_DATE), unit="s").dt.round("ms")
    text = stamps.dt.strftime("%Y-%m-%d %H:%M:%S.%f").astype("string").str[: 20 + places].str.rstrip(".")
    return text.fillna(times.map(lambda seconds: "" if np.isnan(seconds) else f"{seconds:.{places}f} s"))


def _mind_the_clock(records: Records) -> Records:
    """A clock without dates that starts again would shuffle two surveys into one dense stream."""
    times = records.frame["time"]
    if any(role in records for role in LISTED) or is_dated(times):
        return records
    steps = times.groupby(places(records.frame)).diff()
    if not ((steps < -(times.max() - times.min()) / 4).any() and (steps > 0).any()):
        return records
    row = records.frame["_row"][steps.idxmin()]
    advice = say(
        "They are sorted into one stream; if these are several surveys or days, add a 'survey' or a date column, or "
        "the traffic will look too dense."
    )
    told = say("the times have no dates and go back here.")
    return records.noting(Finding("time_order", told, advice=advice, place=Place(records.name, row)))


def _number_ties(records: Records) -> Records:
    """Two vehicles in one rounded second are two records, and stay the same two when they come again."""
    rows = records.frame
    if "tie" in rows:
        return records.assign(tie=rows["tie"].where(rows["tie"] > 1))
    ordered = rows.sort_values([name for name in ("time", "weight", "speed", *LISTED) if name in rows])
    rank = ordered.groupby([*places(ordered), ordered["time"]], dropna=False).cumcount().reindex(rows.index) + 1.0
    later = (rank > 1) & rows["time"].notna()
    return records.assign(tie=np.where(later, rank, np.nan)) if later.any() else records
