"""From a time series to the maximum of each year, with how much of the year was watched and how closely."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesinfra.findings.finding import Finding, Severity
from bayesinfra.findings.text import Text, say
from bayesinfra.records.columns import numbers
from bayesinfra.records.table import EXCLUDED, Records
from bayesinfra.wind import readings
from bayesinfra.wind.annual import CALENDAR_YEAR, COMPLETE, annual_maxima, calm_level, part_years
from bayesinfra.wind.maxima.options import MaximaOptions
from bayesinfra.wind.since import first_day

MONTHS_APART = np.timedelta64(180, "D")


def yearly(rows: pd.DataFrame, station: str, options: MaximaOptions, notes: list[Finding]) -> pd.DataFrame:
    """One station's maxima, each with its `share_watched` and the `hours` between that year's spot readings."""
    # Of equal readings the first is the maximum, so a measured one goes before a bound of the same time.
    rows = rows.sort_values(["time", "bound"])
    season, times = options.year, rows["time"].to_numpy()

    def tell(code: str, told: Text, severity: Severity = "note") -> None:
        notes.append(Finding(code, readings.of_station(station, told), severity=severity))

    if len(rows) > 1 and np.median(np.diff(np.sort(times))) > MONTHS_APART:
        tell("assumed", say("There is one date a year, so each value is taken as its year's maximum."))
        return _dated_maxima(rows, options, notes)

    found = annual_maxima(times, rows["value"].to_numpy(), season, options.completeness or 0)
    year = say("calendar year")
    if season.months < 12 or season.first != CALENDAR_YEAR.first:
        named = {"end": say("the year of its end"), "start": say("the year of its start")}[season.named_by]
        year = say("season ({season}, named by {named})", season=season, named=named)
    taken = say(
        "The largest of each {year} gives {maxima:,} maxima from {readings:,} readings.",
        year=year,
        maxima=len(found.years),
        readings=len(rows),
    )
    tell("assumed", taken)
    is_peak = numbers(rows, "is_peak", 0)[found.rows] == 1
    maxima = rows.iloc[found.rows].assign(year=found.years.astype(float), hours=np.where(is_peak, np.nan, found.hours))

    if options.completeness is not None:
        if found.incomplete:
            told = say(
                "Incomplete years are left out, with any storm that they hold: {parts:all}; `completeness` asks for "
                "{completeness:level}.",
                parts=found.left_out,
                years=list(found.incomplete),
                completeness=options.completeness,
            )
            tell("incomplete_years", told, "warning")
        return maxima
    if (found.shares < COMPLETE).any():
        tell("part_years", part_years(found.years, found.shares))
    return maxima.assign(share_watched=found.rounded_shares)


def _dated_maxima(rows: pd.DataFrame, options: MaximaOptions, notes: list[Finding]) -> pd.DataFrame:
    years, inside = options.year.place(rows["time"].to_numpy())
    dated = rows.assign(year=years.astype(float))
    rule = say(
        "the dates are about a year apart, so each is taken as a year's maximum, but this one is outside the season"
    )
    Records(dated).refuse(~inside, "time", rule, code="outside_season")
    rule = say(
        "the dates are about a year apart, so each is taken as a year's maximum, but this one shares its year with "
        "another; give a year column, or set `season`"
    )
    Records(dated).refuse(dated["year"].duplicated(), "time", rule, code="year_twice")
    if options.since is None:
        return dated
    start = first_day(options.since).timestamp()
    cut = [options.year.span(year)[0] < start for year in years]
    whole = Records(dated).skip(cut, say("of a year that began before {start}", start=options.since), code=EXCLUDED)
    notes.extend(whole.notes)
    return whole.frame


def with_missed(rows: pd.DataFrame, kind: readings.Kind, options: MaximaOptions, notes: list[Finding]) -> pd.DataFrame:
    """With the power of `between_readings` by which each maximum falls short of its year's true one."""
    hours = numbers(rows, "hours")
    if kind == "wind" and options.between_readings:
        return rows.assign(missed=readings.missed(hours))
    if kind != "gust" and options.between_readings:
        for station, usual in pd.Series(hours).groupby(rows["station"].to_numpy()).median().items():
            notes.extend(readings.unallowed(str(station), usual))
    return rows.assign(missed=0.0)


def without_slivers(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The maxima that count as measured, and those that only say that their part of a year stayed under a level."""
    lowest = calm_level(rows["value"], rows["share_watched"], rows["station"])
    calm = rows["value"] < lowest
    return rows[~calm], rows.assign(lower=-np.inf, upper=lowest)[calm]
