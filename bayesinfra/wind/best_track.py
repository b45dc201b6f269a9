"""How many strong typhoons passed a station in each sector's fan: the x5 of Matsumoto and others."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import say, say_n, sentences
from bayesinfra.records.files.sources import expand
from bayesinfra.records.reader import read_records
from bayesinfra.records.schema import Column, Schema

COLUMNS = (
    Column("storm", "text", "best track: the storm's number", ("台風番号",)),
    Column("time", "time", "best track: the time of a fix, UTC", ("日時",)),
    Column("grade", "grade", "best track: JMA's grade, of which 6 is extratropical", ("階級",)),
    Column("latitude", "number", "best track: degrees north", ("lat", "緯度"), minimum=-90, maximum=90),
    Column("longitude", "number", "best track: degrees east", ("lon", "経度"), minimum=-180, maximum=360),
    Column("pressure", "number", "best track: central pressure", ("中心気圧",), "hPa", minimum=800, maximum=1100),
)
FORM = ("storm", "time", "latitude", "longitude", "pressure")
AGENCIES = {"best-track": {column.name: column.name for column in COLUMNS}}

RADIUS_KM, FAN_DEGREES, MOST_HPA, PAPER_YEARS = 100.0, 135.0, 980.0, 28
INFLOW_DEGREES = 30.0
"""How far the surface wind is taken to spiral in towards the centre, across the isobars."""
EARTH_KM, FAR_KM = 6371.0, 1000.0
STEP = np.timedelta64(5, "m")
EXTRATROPICAL = "6"
FAN = say(
    "Typhoons of {pressure:g} hPa or less are counted within {radius:g} km, in a fan of {fan:g}° whose axis is "
    "{axis:g}° clockwise of where the wind comes from (anticlockwise south of the equator): the wind circles the "
    "centre and spirals in by {inflow:g}°.",
    pressure=MOST_HPA,
    radius=RADIUS_KM,
    fan=FAN_DEGREES,
    axis=90 + INFLOW_DEGREES,
    inflow=INFLOW_DEGREES,
)


def read(sources: Any) -> pd.DataFrame:
    """The fixes of one or more best-track files, each once."""
    schema = Schema(COLUMNS, (FORM,), agencies=AGENCIES)
    fixes = pd.concat([read_records(source, schema).frame for source in expand(sources)])
    return fixes.drop_duplicates(["storm", "time"]).sort_values(["storm", "time"], ignore_index=True)


def seen_from(latitude: float, longitude: float, north: np.ndarray, east: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The great-circle distance in km to each point, and its bearing in degrees."""
    here, there, turn = np.radians(latitude), np.radians(north), np.radians(east - longitude)
    across = np.cos(there) * np.sin(turn)
    along = np.cos(here) * np.sin(there) - np.sin(here) * np.cos(there) * np.cos(turn)
    up = np.sin(here) * np.sin(there) + np.cos(here) * np.cos(there) * np.cos(turn)
    return EARTH_KM * np.arctan2(np.hypot(across, along), up), np.degrees(np.arctan2(across, along)) % 360


@dataclass(frozen=True)
class Passages:
    """Every few minutes that a strong typhoon spent within the radius, in order of time."""

    storm: np.ndarray
    time: np.ndarray
    """UTC."""
    wind_from: np.ndarray
    """The direction that such a centre gives the station's wind, degrees."""
    years: float
    notes: tuple[Finding, ...]

    def counts(self, centres: np.ndarray) -> np.ndarray:
        """Storms through each sector's fan, scaled to the paper's 28 years."""
        storms = [len(set(self.storm[within_fan(self.wind_from, centre)])) for centre in centres]
        return np.array(storms) * PAPER_YEARS / self.years


def within_fan(first: np.ndarray, second: np.ndarray | float) -> np.ndarray:
    return np.abs((first - second + 180) % 360 - 180) <= FAN_DEGREES / 2


def passages(fixes: pd.DataFrame, latitude: float, longitude: float, years: float | None = None) -> Passages:
    """`years` is how long the track covers, where its storms' dates do not show it."""
    if not (-90 <= latitude <= 90 and -180 <= longitude <= 360):
        told = say(
            "Latitude must be from -90 to 90 and longitude from -180 to 360 (given {latitude:g} and {longitude:g}).",
            latitude=latitude,
            longitude=longitude,
        )
        raise InputError("bad_position", told)
    notes: list[Finding] = []
    if years is None:
        fixes, years, notes = _whole_seasons(fixes)
    elif not 0 < years < np.inf:
        raise InputError(
            "bad_value", say("The years that the track covers must be above 0 (given {years:g}).", years=years)
        )
    storm, time, bearing = map(np.concatenate, zip(*_near(fixes, latitude, longitude), strict=True))
    counted = say_n(
        "There was {count:,} such typhoon in {years:g} years of track; counts are scaled to {usual} years.",
        "There were {count:,} such typhoons in {years:g} years of track; counts are scaled to {usual} years.",
        len(set(storm)),
        years=years,
        usual=PAPER_YEARS,
    )
    notes.append(note("assumed", sentences(FAN, counted)))
    if not len(storm) and seen_from(latitude, longitude, fixes["latitude"], fixes["longitude"])[0].min() > FAR_KM:
        told = say(
            "No storm of the track comes within {far:,g} km of latitude {latitude:g}, longitude {longitude:g}, so "
            "every count is 0.",
            far=FAR_KM,
            latitude=latitude,
            longitude=longitude,
        )
        notes.append(Finding("far_from_track", told, advice=say("Check the position, and the track's ocean.")))
    if years < PAPER_YEARS / 2:
        told = say(
            "The track covers only {years:g} years, so each storm counts {times:.3g} times and the counts are rough.",
            years=years,
            times=PAPER_YEARS / years,
        )
        notes.append(Finding("short_track", told, advice=say("JMA's full track starts in 1951.")))
    order, turn = np.argsort(time), np.copysign(90 + INFLOW_DEGREES, latitude)
    return Passages(storm[order], time[order], (bearing[order] - turn) % 360, years, tuple(notes))


def _whole_seasons(fixes: pd.DataFrame) -> tuple[pd.DataFrame, float, list[Finding]]:
    """A file taken in mid-year ends on part of a season, which would thin the count."""
    born = fixes.groupby("storm")["time"].transform("min").dt
    # JMA's number starts with the season, and 1901 formed on the last day of 2018.
    numbered = pd.to_numeric(fixes["storm"], errors="coerce") // 100 % 100
    season = born.year + ((born.month == 12) & (numbered == (born.year + 1) % 100))
    storms = fixes.groupby(season)["storm"].nunique()
    first, last, end = storms.index[0], storms.index[-1], fixes["time"].max()
    notes = []
    if end < pd.Timestamp(year=last, month=11, day=1) and storms[last] < storms.iloc[:-1].median() / 2:
        told = say("The track ends on {day}, so the season of {year} is left out.", day=f"{end:%Y-%m-%d}", year=last)
        notes.append(note("skipped", told))
        fixes, last = fixes[season < last], last - 1
    if absent := [year for year in range(first, last + 1) if year not in storms.index]:
        told = say("The track has no storm in {years}; those years count as years without typhoons.", years=absent)
        notes.append(
            Finding("track_gap", told, advice=say("If they are missing instead, state the years that it covers."))
        )
    return fixes, float(last - first + 1), notes


def _near(fixes: pd.DataFrame, latitude: float, longitude: float) -> Iterator[tuple[np.ndarray, ...]]:
    """Fixes are six hours and often 200 km apart, so the path between them is filled in."""
    yield np.array([], dtype=str), np.array([], dtype="datetime64[ns]"), np.array([])
    for storm, track in fixes.groupby("storm"):
        times = track["time"].to_numpy(dtype="datetime64[ns]")
        known = (times - times[0]) / STEP
        steps = np.arange(known[-1] + 1)
        columns = track["latitude"], np.unwrap(track["longitude"], period=360), track["pressure"]
        north, east, pressure = (np.interp(steps, known, column) for column in columns)
        distance, bearing = seen_from(latitude, longitude, north, east)
        inside = (distance <= RADIUS_KM) & (pressure <= MOST_HPA)
        if "grade" in track:
            inside &= track["grade"].to_numpy()[np.searchsorted(known, steps, side="right") - 1] != EXTRATROPICAL
        yield np.full(inside.sum(), str(storm)), times[0] + steps[inside].astype(int) * STEP, bearing[inside]
