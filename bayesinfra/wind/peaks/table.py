"""The table that `peaks` reads: a series by time or by numbered day, or a list of storms."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayesinfra.engine.options import Setup
from bayesinfra.findings.text import say
from bayesinfra.records.agencies import WEATHER
from bayesinfra.records.columns import text
from bayesinfra.records.identity import Identity
from bayesinfra.records.schema import Column, Schema
from bayesinfra.records.table import Records
from bayesinfra.wind import readings
from bayesinfra.wind.maxima import history
from bayesinfra.wind.maxima import table as maxima
from bayesinfra.wind.peaks.options import PeaksOptions
from bayesinfra.wind.peaks.series import Series
from bayesinfra.wind.since import from_then_on

SCHEMA = Schema(
    columns=(
        replace(maxima.SCHEMA.column("time"), description="when; a list of storms may do without"),
        replace(maxima.SCHEMA.column("year"), description="a listed storm's year, where it has no date"),
        Column("day", "count", "the day's number, for a daily series without dates", ("day number",)),
        maxima.SCHEMA.column("station"),
        replace(maxima.SCHEMA.column("value"), description="one reading, or one storm's peak"),
        replace(maxima.SCHEMA.column("bound"), description="'at least', where the gauge went off its scale"),
        readings.IS_PEAK,
    ),
    forms=(("value",),),
    agencies={name: fields for name, fields in maxima.SCHEMA.agencies.items() if name in (*WEATHER, "jma")},
)


EXAMPLE = "time,value (m/s)\n2019-10-12 20:00,14.2\n2019-10-12 21:00,17.8\n2019-10-12 22:00,12.5\n"
IDENTITY = Identity(key=("station", "time", "day"), labelled_by=("time", "day"))


def schema(setup: Setup[PeaksOptions]) -> Schema:
    return SCHEMA


def freeze(setup: Setup[PeaksOptions], records: Records) -> dict[str, float | None]:
    last = Series.of(records.frame, setup.options, {}).rows["year"].max()
    return {"last_year": None if np.isnan(last) else float(last)}


def clean(setup: Setup[PeaksOptions], records: Records) -> Records:
    """A row keeps one clock, the finest that it has."""
    options = setup.options
    records = history.spelt(maxima.check_values(records))
    records.refuse(
        text(records.frame, "bound") == history.AT_MOST,
        "bound",
        say("a storm must be measured, or 'at least'"),
        code="bad_bound",
    )
    if "time" in records and options.years:
        records = records.without("day")
    elif "time" in records:
        dated = records.skip(records.frame["time"].isna(), say("no time"))
        records = readings.with_peaks_marked(maxima.each_time_once(dated.without("year", "day")))
    elif "year" in records or options.years:
        records = records.without("day")
    return from_then_on(records, options.since)
