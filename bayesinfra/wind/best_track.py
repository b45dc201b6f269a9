"""How many strong typhoons passed a station in each sector's fan: the x5 of Matsumoto and others."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.records.reader import expand, read_records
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
FAN = (
    f"Typhoons of {MOST_HPA:g} hPa or less are counted within {RADIUS_KM:g} km, in a fan of {FAN_DEGREES:g}° whose "
    f"axis is {90 + INFLOW_DEGREES:g}° clockwise of where the wind comes from (anticlockwise south of the equator): "
    f"the wind circles the centre and spirals in by {INFLOW_DEGREES:g}°."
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
        raise InputError(
            f"Latitude must be from -90 to 90 and longitude from -180 to 360 (given {latitude:g} and {longitude:g})."
        )
    notes: list[Finding] = []
    if years is None:
        fixes, years, notes = _whole_seasons(fixes)
    elif not 0 < years < np.inf:
        raise InputError(f"The years that the track covers must be above 0 (given {years:g}).")
    storm, time, bearing = map(np.concatenate, zip(*_near(fixes, latitude, longitude), strict=True))
    count = f"{words.counted(len(set(storm)), 'such typhoon')} in {years:g} years of track"
    notes.append(Note("assumed", f"{FAN} There were {count}; counts are scaled to {PAPER_YEARS} years.", False))
    if not len(storm) and seen_from(latitude, longitude, fixes["latitude"], fixes["longitude"])[0].min() > FAR_KM:
        text = f"No storm of the track comes within {FAR_KM:,g} km of latitude {latitude:g}, longitude {longitude:g}"
        notes.append(Note("far_from_track", f"{text}, so every count is 0. Check the position, and the track's ocean."))
    if years < PAPER_YEARS / 2:
        text = f"The track covers only {years:g} years, so each storm counts {PAPER_YEARS / years:.3g} times"
        notes.append(Note("short_track", f"{text} and the counts are rough. JMA's full track starts in 1951."))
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
        notes.append(Note("skipped", f"The track ends on {end:%Y-%m-%d}, so the season of {last} is left out.", False))
        fixes, last = fixes[season < last], last - 1
    if absent := [year for year in range(first, last + 1) if year not in storms.index]:
        text = f"The track has no storm in {words.listing(absent)}; those years count as years without typhoons."
        notes.append(Note("track_gap", f"{text} If they are missing instead, state the years that it covers."))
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
