"""One station's values in order of time, their storms' peaks, and the time in which those could have been seen."""

from __future__ import annotations

from calendar import month_name
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import say, say_n
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.table import FILE, Records
from bayesinfra.wind.annual import DAY, HOUR, YEAR, Season, coverage, usual_gap
from bayesinfra.wind.peaks.options import SPAN, PeaksOptions
from bayesinfra.wind.since import from_then_on

PER_YEAR, IN_ALL = 4, 20
"""The default threshold is the highest that so many storms pass: in a year, and in all."""
SELDOM = 0.01
LIST = say("If this is a list of storms, say which years it covers, as with --set years=1961-2020.")


@dataclass(frozen=True)
class Series:
    """One station's values in order of time; a listed storm may have no time."""

    rows: pd.DataFrame
    """With the `seconds` and `year` of each."""
    exposure: pd.Series
    """By year, the share of it that was watched. A list without dates has one entry for all its years."""
    separation: float
    hours: float
    """The usual time between spot readings; NaN for a list, and for values that are maxima."""
    station: str = ""
    notes: list[Finding] = field(default_factory=list)

    @classmethod
    def of(cls, frame: pd.DataFrame, options: PeaksOptions, frozen: Mapping[str, Any]) -> Series:
        stations = sorted(set(text(frame, "station")) - {""})
        if len(stations) > 1:
            told = say(
                "`peaks` fits one station, and these are {count} ({stations}).", count=len(stations), stations=stations
            )
            advice = say("Choose one with --where station=NAME, or use `batch --by station`.")
            raise InputError(
                "several_stations", told, advice=advice, place=Place(frame[FILE].iloc[0], column="station")
            )
        season, kept = Season.parse(options.season), from_then_on(Records(frame), options.since)
        rows, notes = _timed(kept.frame, season), list(kept.notes)
        if rows.empty:
            raise InputError(
                "no_records", say("`since` and `season` leave no record."), place=Place(frame[FILE].iloc[0])
            )
        exposure = _listed(rows, options.years, frozen, notes) if options.years else _watched(rows, season, notes)
        is_spot = not options.years and numbers(rows, "is_peak", 0).mean() < 0.5
        hours = usual_gap(rows["seconds"].to_numpy(), HOUR) / HOUR if is_spot else np.nan
        return cls(rows, exposure, options.separation, hours, "".join(stations), notes)

    @property
    def years(self) -> float:
        return float(self.exposure.sum())

    def peaks(self, threshold: float) -> np.ndarray:
        """The row of each storm's highest value. A storm ends when more than `separation` passes with none above."""
        values = self.rows["value"].to_numpy()
        above = np.flatnonzero(values > threshold)
        gaps = np.diff(self.rows["seconds"].to_numpy()[above], prepend=np.nan)
        storm = np.cumsum(~(gaps <= self.separation * HOUR))
        order = np.lexsort((-values[above], storm))
        return above[order][np.diff(storm, prepend=0) > 0]

    def usual_threshold(self) -> float:
        """Midway between two values on record, so that their rounding does not bias the excesses."""
        values = self.rows["value"].to_numpy()
        distinct, wanted = np.unique(values), max(PER_YEAR * self.years, IN_ALL)
        if len(distinct) < 2:
            raise InputError(
                "all_equal",
                say("a fit needs values that differ."),
                place=Place(self.rows[FILE].iloc[0], column="value"),
            )
        ranks = np.unique(np.geomspace(1, len(distinct) - 1, 400).round().astype(int))
        best = (0, 0.0)
        for threshold in (distinct[-ranks] + distinct[-ranks - 1]) / 2:
            best = max(best, (len(self.peaks(threshold)), threshold))
            if best[0] >= wanted:
                break
        return float(f"{best[1]:.7g}")


def _timed(rows: pd.DataFrame, season: Season) -> pd.DataFrame:
    times = pd.to_datetime(rows.reindex(columns=["time"])["time"]).to_numpy().astype("datetime64[s]")
    dated, days, (years, inside) = ~np.isnat(times), numbers(rows, "day"), season.place(times)
    if dated.any():
        Records(rows).refuse(
            ~np.isnan(days), "day", say("numbered days cannot join records that have dates"), code="two_clocks"
        )
    elif season.months < 12:
        raise InputError("no_date", say("option 'season': it needs dates, and these records have none."))
    seconds = np.where(dated, times.astype(float), days * DAY)
    numbered = np.floor((days - np.fmin.reduce(days, initial=np.inf)) / YEAR) + 1
    years = np.where(dated, years, np.where(np.isnan(days), numbers(rows, "year"), numbered))
    return rows.assign(seconds=seconds, year=years)[inside | ~dated].sort_values("seconds", ignore_index=True)


def _watched(rows: pd.DataFrame, season: Season, notes: list[Finding]) -> pd.Series:
    Records(rows).refuse(
        rows["seconds"].isna(), "time", say("a series needs the time of each value"), LIST, code="no_date"
    )
    step = usual_gap(rows["seconds"].to_numpy(), HOUR)
    if step > 2 * DAY:
        told = say("a series needs a value each day, and these are {days:.0f} days apart.", days=step / DAY)
        place = Place(rows[FILE].iloc[0], column="time" if "time" in rows else "day")
        raise InputError("not_a_series", told, advice=LIST, place=place)
    if "time" not in rows:
        return rows.groupby("year").size() / YEAR
    days = rows["time"].dt.normalize().drop_duplicates()
    months = days.dt.month.value_counts().reindex((season.first - 1 + np.arange(season.months)) % 12 + 1, fill_value=0)
    if months.min() < months.max() / 2:
        told = say(
            "{least} was watched on {fewest:,} days and {most} on {days:,}.",
            least=month_name[months.idxmin()],
            fewest=months.min(),
            most=month_name[months.idxmax()],
            days=months.max(),
        )
        advice = say("If storms have a season, their rate is wrong; set `season` or add records.")
        notes.append(Finding("seasons", told, advice=advice))
    by_year = rows.groupby("year")["seconds"]
    return pd.Series({year: coverage(own.to_numpy(), season.span(int(year)), step) for year, own in by_year})


def _listed(rows: pd.DataFrame, years: str, frozen: Mapping[str, Any], notes: list[Finding]) -> pd.Series:
    """A bare number of years ends with the year of the first records' last storm."""
    span, last = SPAN.fullmatch(years), frozen.get("last_year", rows["year"].max())
    length = int(span[2]) + 1 - int(span[1]) if span else float(years)
    if rows["year"].isna().any() or (last is None and not span):
        told = say("Not every storm has a date, so all are taken to lie in {years:g} years.", years=length)
        notes.append(Finding("assumed", told, advice=say("To add time, refit with `years`."), severity="note"))
        return pd.Series({0.0: length})
    end = int(span[2] if span else last) + 1
    start = end - length
    Records(rows).refuse(
        rows["year"] + 1 <= start,
        "time" if "time" in rows else "year",
        say("is before years={years}", years=years),
        code="before_years",
    )
    reached = float((1970 + rows["seconds"] / DAY / YEAR).fillna(rows["year"] + 1).max())
    if (latest := rows["year"].max()) >= end:
        notes.append(_extended(rows["year"] >= end, reached - end, length, latest))
    each = np.arange(np.floor(start), max(end, latest + 1))
    shares = np.minimum(each + 1, reached if latest >= end else end) - np.maximum(each, start)
    return pd.Series(np.maximum(shares, 1 / YEAR), each)


def _extended(later: pd.Series, added: float, length: float, latest: float) -> Finding:
    """If only the worst of the `later` storms are given, the years between count as calm."""
    from scipy.special import pdtr

    usual = added * (~later).sum() / length
    if pdtr(later.sum() - 1, usual) > SELDOM:
        return note(
            "assumed", say("The list is taken to be complete up to its last storm, in {year:.0f}.", year=latest)
        )
    meaning = say("The list seems to lack storms of its last years, which makes the levels too low.")
    evidence = say(
        "The list is taken to be complete up to its last storm, in {year:.0f}: {added:rough} years more, with "
        "{storms} where about {usual:.0f} are usual.",
        year=latest,
        added=added,
        storms=say_n("{count:,} storm", "{count:,} storms", later.sum()),
        usual=usual,
    )
    advice = say("Add every storm over the threshold.")
    return Finding("incomplete_years", meaning, evidence=evidence, advice=advice, severity="grave")
