"""The table that `peaks` reads: a series by time or by numbered day, or a list of storms."""

from __future__ import annotations

from dataclasses import replace

from bayesinfra.records.agencies import WEATHER
from bayesinfra.records.columns import text
from bayesinfra.records.schema import Column, Schema
from bayesinfra.records.table import Records
from bayesinfra.wind import readings
from bayesinfra.wind.maxima import history
from bayesinfra.wind.maxima import table as maxima
from bayesinfra.wind.peaks.options import PeaksOptions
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


def clean(records: Records, options: PeaksOptions) -> Records:
    """A row keeps one clock, the finest that it has."""
    records = history.spelt(maxima.check_values(records))
    records.refuse(text(records.frame, "bound") == history.AT_MOST, "bound", "a storm must be measured, or 'at least'")
    if "time" in records and options.years:
        records = records.without("day")
    elif "time" in records:
        dated = records.skip(records.frame["time"].isna(), "no time")
        records = readings.with_peaks_marked(maxima.each_time_once(dated.without("year", "day")))
    elif "year" in records or options.years:
        records = records.without("day")
    return from_then_on(records, options.since)
