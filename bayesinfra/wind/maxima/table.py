"""The table that `maxima` reads, and the way from its rows to one maximum for each station and year."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesinfra.engine.options import Setup
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place
from bayesinfra.findings.text import say
from bayesinfra.records.agencies import WEATHER
from bayesinfra.records.columns import numbers
from bayesinfra.records.identity import Identity
from bayesinfra.records.layout.wide import Wide
from bayesinfra.records.schema import ANY_UNIT, Column, Schema
from bayesinfra.records.table import FILE, ROW, Records
from bayesinfra.wind import readings
from bayesinfra.wind.maxima import history, series
from bayesinfra.wind.maxima.days import by_day_number
from bayesinfra.wind.maxima.options import MaximaOptions
from bayesinfra.wind.since import from_then_on

VALUE_NAMES = (
    *("maximum", "max", "annual maximum", "annual max", "speed", "wind", "wind speed", "max wind", "max speed"),
    *("max wind speed", "ws", "gust", "max gust", "gust speed", "level", "sea level", "water level", "wave height"),
    *("hs", "significant wave height", "有義波高", "discharge", "flow", "peak flow", "rainfall"),
    *(
        "値",
        "最大値",
        "年最大値",
        "風速",
        "最大風速",
        "年最大風速",
        "最大瞬間風速",
        "潮位",
        "水位",
        "波高",
        "流量",
        "降水量",
    ),
)
STATIONS = (
    "(station|site|gauge|location|place|city|town|port|airport|buoy|観測地点|観測所|場所|港)(name|id|no|code|名)?"
)
SCHEMA = Schema(
    columns=(
        Column("year", "year", "the year of the maximum", ("yr", "water year", "年", "西暦", "年度", "和暦", "観測年")),
        Column(
            "time", "time", "when, for daily or hourly records", ("date", "datetime", "timestamp", "日時", "年月日時")
        ),
        Column(
            "station",
            "text",
            "where",
            ("site", "gauge", "stn", "station name", "地点", "地点名", "観測所", "地名"),
            suspects=STATIONS,
        ),
        Column("group", "text", "stations of like climate", ("region", "zone", "グループ", "地区", "地域")),
        Column(
            "value",
            "number",
            "the annual maximum, or one reading of a time series",
            VALUE_NAMES,
            ANY_UNIT,
            hazard=True,
            plausible=(0.3, 60),
            hints=("rain", "precipitation", "height", "peak", "surge"),
        ),
        Column("cause", "text", "typhoon or ordinary; may be blank", ("typhoon", "storm type", "成因", "要因", "台風")),
        Column("day", "text", "the day's number, for daily records without dates", ("day number",)),
        Column("share_watched", "number", "of a part year, from 0 to 1; blank for a whole one", above=0, maximum=1),
        readings.IS_PEAK,
        *history.COLUMNS,
    ),
    forms=(("value",),),
    layouts=(Wide(key="year", label="station", value="value", key_optional=True),),
    agencies={
        **{agency: {"time": "time", "station": "station", "value": "speed"} for agency in WEATHER},
        "jma": {"time": "time", "station": "station", "value": "value"},
        "usgs": {"year": "water_year", "station": "station", "value": "flow"},
    },
)
ORDINARY = re.compile(
    r"^(0|no?|false|o|無し?|なし|×)$|^(non|not|extra)|ordinary|other|normal|synoptic|monsoon|front|winter|thunder"
    r"|depression|^low|以外|非台風|温帯|^低気圧|季節風|前線|その他|通常"
)
TYPHOON = re.compile(r"^(1|y(es)?|true|tc?|t\d+|有り?|あり|○)$|typhoon|hurricane|tropical|^cyclone|台風|熱帯")


EXAMPLE = "year,station,value (m/s)\n1955,Tsu,24.5\n1956,Tsu,20.2\n1957,Tsu,17.3\n1958,Tsu,25.8\n1959,Tsu,36.8\n"
IDENTITY = Identity(key=("station", "year", "time", "bound"), labelled_by=("year", "time"))


def schema(setup: Setup[MaximaOptions]) -> Schema:
    if (covariate := setup.options.covariate) is None:
        return SCHEMA
    lacking = say("Or correct trend={covariate}, which must be `year` or one of the headers.", covariate=covariate)
    column = Column("covariate", "number", "what the trend follows", (covariate,), missing="refuse", lacking=lacking)
    return replace(SCHEMA, columns=(*SCHEMA.columns, column), forms=(("value", "covariate"),), layouts=())


def freeze(setup: Setup[MaximaOptions], records: Records) -> dict[str, str]:
    return {"covariate": setup.options.covariate} if setup.options.covariate else {}


def check_values(records: Records) -> Records:
    if records.units.get("value") == "m/s":
        records.refuse(records.frame["value"] < 0, "value", say("a speed cannot be negative"), code="negative_speed")
    if not records.units.get("value"):
        told = say("no unit is stated, so the levels have none; --unit value=UNIT states one.")
        place = Place(records.name, column=records.headers.get("value"))
        records = records.noting(Finding("assumed", told, severity="note", place=place))
    return records


def clean(setup: Setup[MaximaOptions], records: Records) -> Records:
    options, rows, records = setup.options, records.frame, check_values(records)
    if "station" in rows:
        named = rows["station"] != ""
        records.refuse(~named & named.any(), "station", say("needs a name, as the other rows have"), code="no_station")
        records = records.assign(station=rows["station"].replace(options.names))
    elif "group" in rows:
        records = records.assign(station=rows["group"])
    if "cause" in rows:
        causes = rows["cause"].map({text: _cause(text) for text in rows["cause"].unique()})
        records.refuse(causes == "?", "cause", say("must be typhoon, ordinary or blank"), code="bad_cause")
        records = records.assign(cause=causes)
    if "day" in rows:
        records = by_day_number(records, options.completeness)
    if "time" in rows:
        records = readings.with_peaks_marked(_one_clock(records))
    return from_then_on(history.clean(records), options.since)


def _cause(text: str) -> str:
    word = text.casefold()
    if word in ("", "unknown", "不明"):
        return ""
    return "ordinary" if ORDINARY.search(word) else "typhoon" if TYPHOON.search(word) else "?"


def _one_clock(records: Records) -> Records:
    """A row is a year's maximum or a reading at a time, never both: its identity depends on which."""
    rows = records.frame
    if "year" not in rows:
        return each_time_once(records.skip(rows["time"].isna(), say("no time")))
    repeats = rows.duplicated([name for name in ("station", "year", "bound") if name in rows]).any()
    annual = not repeats and rows["year"].notna().all() and "+" not in records.headers.get("time", "")
    kept = rows.drop(columns="time" if annual else "year")
    records = replace(records, frame=kept)
    return records if annual else _one_clock(records)


def each_time_once(records: Records) -> Records:
    """Clocks go back and airports report twice. Only the highest reading of a time can be a maximum."""
    rows = records.frame
    key = [name for name in ("station", "time") if name in rows]
    if not rows.duplicated(key).any():
        return records
    lower = rows["value"] < rows.groupby(key)["value"].transform("max")
    many = bool(lower.mean() > 0.01)
    reason = say("below another reading of the same time")
    if many:
        reason = say(
            "below another reading of the same time; if the file holds several stations, name their column with "
            "--column station=HEADER"
        )
    return records.skip(lower, reason, warning=many)


def maxima(frame: pd.DataFrame, options: MaximaOptions) -> tuple[pd.DataFrame, list[Finding]]:
    """Station, group, year, value and cause of each annual maximum; "" or NaN where one is not known."""
    blanks = {"station": "", "group": "", "cause": "", "bound": "", "year": np.nan}
    rows = frame.assign(**{name: blank for name, blank in blanks.items() if name not in frame})
    notes: list[Finding] = []
    rows = _name_lone_series(rows, notes)
    groups = _groups(rows, options, notes)
    timed = rows["time"].notna() if "time" in rows else np.zeros(len(rows), bool)
    if timed.any():
        taken = [series.yearly(own, str(name), options, notes) for name, own in rows[timed].groupby("station")]
        rows = _each_year_once(pd.concat([rows[~timed], *taken]), notes)
    elif options.season != "1-12":
        notes.append(Finding("assumed", say("The records are annual maxima already, so `season` has no effect.")))
    rows = rows.assign(group=[groups.get(station, "") for station in rows["station"]])
    rows = rows.assign(share_watched=numbers(rows, "share_watched", 1))
    return rows.sort_values(["station", "year", "value"], ignore_index=True), notes


def _name_lone_series(rows: pd.DataFrame, notes: list[Finding]) -> pd.DataFrame:
    """Rows with no station belong to the fit's only station, if it has just one."""
    unnamed = rows["station"] == ""
    if unnamed.all() or not unnamed.any():
        return rows
    stations = sorted(set(rows["station"]) - {""})
    if len(stations) > 1:
        rule = say("needs a station, because the fit has several ({stations})", stations=stations)
        Records(rows.drop(columns="station")).refuse(unnamed, "station", rule, code="no_station")
    told = say("Records that name no station are taken to be from {station}.", station=stations[0])
    notes.append(Finding("assumed", told))
    rows = rows.assign(station=stations[0])
    clock = [name for name in ("year", "time") if name in rows]
    dated = rows[clock].notna().any(axis=1)
    rows = rows[~(dated & rows.assign(value=rows["value"].astype("float32")).duplicated([*clock, "bound", "value"]))]
    clash = dated[rows.index] & rows.duplicated([*clock, "bound"], keep=False)
    if clash.any():
        one, other = (row for _, row in rows[clash].sort_values(clock).head(2).iterrows())
        told = say(
            "it gives {value:g} where {other} gives {other_value:g} for the same date, and only one of them names a "
            "station.",
            value=other["value"],
            other=Place(one[FILE], one[ROW]).text,
            other_value=one["value"],
        )
        advice = say("Give both files a station column.")
        raise InputError("conflict", told, advice=advice, place=Place(other[FILE], other[ROW], "value"))
    return rows


def _groups(rows: pd.DataFrame, options: MaximaOptions, notes: list[Finding]) -> dict[str, str]:
    """Each station's group: from the option, else from any row that gives one."""
    stated = {options.names.get(name, name): group for group, names in options.groups.items() for name in names}
    stations = set(rows["station"].unique())
    if absent := sorted(stated.keys() - stations):
        told = say(
            "`groups` names {absent}, with no records. The stations are: {stations:many}.",
            absent=absent,
            stations=sorted(stations - {""}) or [say("none")],
        )
        notes.append(Finding("unused", told))
    given = rows[(rows["group"] != "") & ~rows["station"].isin(list(stated))].drop_duplicates(["station", "group"])
    groups: dict[str, str] = {}
    for index, (station, group) in enumerate(zip(given["station"], given["group"], strict=True)):
        if groups.setdefault(station, group) != group:
            rule = say(
                "station '{station}' is in group '{group}' elsewhere, and cannot be in two",
                station=station,
                group=groups[station],
            )
            Records(given).refuse(np.arange(len(given)) == index, "group", rule, code="two_groups")
    return groups | stated


def _each_year_once(rows: pd.DataFrame, notes: list[Finding]) -> pd.DataFrame:
    """A stated annual maximum, which comes first, outranks the largest reading of the same year."""
    again = rows["year"].notna() & rows.duplicated(["station", "year", "bound"])
    if again.any():
        years = [f"{row.station} {row.year:.0f}".strip() for row in rows[again].itertuples()]
        told = say(
            "Both an annual maximum and dated records are given for {years}; the annual maximum is used.", years=years
        )
        notes.append(Finding("duplicate", told))
    return rows[~again]
