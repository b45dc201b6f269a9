"""From rows to one stream of headways for each lane, without the pauses in the recording."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import Text, say, say_n
from bayesinfra.records.table import FILE, Records
from bayesinfra.store.ledger import SOURCE, STEP
from bayesinfra.traffic import rounding
from bayesinfra.traffic.options import TrafficOptions
from bayesinfra.traffic.table import LISTED, UNITS, is_dated
from bayesinfra.traffic.weights import Classes, classify

HOUR, DAY = 3600.0, 86400.0
KMH = 3.6
"""km/h in one m/s."""
SHORTEST_PAUSE = 120.0
PAUSE_RATIO = 15.0
"""Times the 90th percentile of nearby gaps: 35 mean headways of random traffic, a chance of 1e-15."""
COARSEST = 4.0
"""Times rounded to more mean headways than this say too little about the gaps."""


@dataclass(frozen=True)
class Stream:
    """One lane. `headways` has a row for each: its `value`, the `rounding` of the record and, where it is
    `paired` from two passages, its `start` and its `seconds`. `vehicles` holds the lane's rows in order of time."""

    label: str
    headways: pd.DataFrame
    vehicles: pd.DataFrame

    @property
    def at(self) -> dict[str, str]:
        return {"lane": self.label} if self.label else {}

    @property
    def where(self) -> Text | None:
        return say("in lane {lane}", lane=self.label) if self.label else None

    def of(self, what: Text) -> Text:
        """'The mean headway in lane 2'."""
        return say("{what} {where}", what=what, where=self.where) if self.label else what

    @property
    def values(self) -> np.ndarray:
        return self.headways["value"].to_numpy(dtype=float)

    @cached_property
    def weights(self) -> np.ndarray:
        return self.vehicles["weight"].dropna().to_numpy(dtype=float)

    @cached_property
    def classes(self) -> Classes:
        return classify(self.weights)

    @property
    def speed(self) -> float | None:
        """The harmonic mean, km/h: the one that turns flow at a point into density along the road."""
        speeds = self.vehicles["speed"].dropna()
        return float(1 / (1 / speeds).mean()) if len(speeds) else None

    def hourly_flow(self) -> tuple[np.ndarray, np.ndarray]:
        """The hours of the day that were watched for a quarter of an hour or more, and vehicles an hour in each."""
        timed = self.headways.dropna()
        hour = (timed["start"] // HOUR % 24).to_numpy(dtype=int)
        watched, counts = np.bincount(hour, timed["seconds"], 24), np.bincount(hour, minlength=24)
        hours = np.flatnonzero(watched >= HOUR / 4)
        return hours, HOUR * counts[hours] / watched[hours]


HEADWAY_COLUMNS = ["value", "rounding", "paired", "start", "seconds"]
NO_STREAM = Stream(
    "", pd.DataFrame(columns=HEADWAY_COLUMNS, dtype=float), pd.DataFrame(columns=["speed", "weight"], dtype=float)
)
"""The one lane of a fit without records."""


def split(records: Records, options: TrafficOptions, unit: str) -> tuple[list[Stream], list[Finding]]:
    """Each lane that has a headway, in `unit`, and notes on what was left out."""
    numbers = dict.fromkeys(("time", *LISTED, "speed", "weight"), np.nan)
    blanks = numbers | dict.fromkeys(("survey", "lane", "direction"), "")
    rows = records.frame.assign(**{name: blank for name, blank in blanks.items() if name not in records})
    notes: list[Finding] = []
    if options.hours and len(rows):
        rows = _within_hours(rows, options.hours, notes)
    streams, unusable = [], []
    for label, lane in rows.groupby(_labels(rows), sort=True):
        vehicles = lane.sort_values(["survey", "time"], kind="stable")
        found = _headways(vehicles, records.units, unit, options, str(label), notes)
        if len(found) and found["value"].max() > 0:
            streams.append(Stream(str(label), found, vehicles))
        elif label:
            unusable.append(label)
    if unusable:
        told = say_n(
            "Lane {lanes}: left out, for want of a headway above 0.",
            "Lanes {lanes}: left out, for want of a headway above 0.",
            len(unusable),
            lanes=unusable,
        )
        notes.append(Finding("skipped", told))
    return streams, notes


def _of_lane(lane: str, told: Text) -> Text:
    return say("Lane {lane}: {told}", lane=lane, told=told) if lane else told


def _labels(rows: pd.DataFrame) -> pd.Series:
    """'2', or '1/north' where directions are recorded: recorders often number each direction's lanes from 1."""
    lane, direction = rows["lane"].astype(str), rows["direction"].astype(str)
    labels = (lane + "/" + direction).where((lane != "") & (direction != ""), lane + direction)
    return labels.replace("", "unlabelled") if (labels != "").any() else labels


def _within_hours(rows: pd.DataFrame, hours: tuple[float, float], notes: list[Finding]) -> pd.DataFrame:
    if rows["time"].isna().any():
        name = rows[FILE][rows["time"].isna()].iloc[0]
        raise InputError("no_time", say("option 'hours' needs a time of passage in every row."), place=Place(name))
    since = rows["time"] - hours[0] * HOUR
    inside = since % DAY < ((hours[1] - hours[0]) % 24 or 24) * HOUR
    if not inside.any():
        told = say(
            "No passage lies between hours {start:g} and {end:g} (option 'hours').", start=hours[0], end=hours[1]
        )
        raise InputError("no_records", told)
    passages = say_n("{count:,} passage", "{count:,} passages", (~inside).sum())
    told = say(
        "{passages} outside hours {start:g} to {end:g} left out.", passages=passages, start=hours[0], end=hours[1]
    )
    notes.append(note("skipped", told))
    # Each day's stretch is a survey of its own, so that no headway spans the hours left out.
    return rows.assign(survey=rows["survey"] + " " + (since // DAY).astype(str))[inside]


def _headways(
    vehicles: pd.DataFrame,
    units: Mapping[str, str],
    unit: str,
    options: TrafficOptions,
    lane: str,
    notes: list[Finding],
) -> pd.DataFrame:
    parts, rest = [], vehicles
    for role in LISTED:
        listed, rest = rest[rest[role].notna()], rest[rest[role].isna()]
        parts.append(
            (listed.assign(value=listed[role], paired=0.0, start=np.nan, seconds=np.nan), units.get(role, unit))
        )
    for _, passages in rest.groupby("survey", sort=True):
        _refuse_shuffled_surveys(passages, lane)
        # Seconds since 1970 carry float noise below a microsecond.
        gaps = passages["time"].diff().round(5)
        parts.append((passages.assign(value=gaps, paired=1.0, seconds=gaps, start=passages["time"].shift())[1:], "s"))
    kept: list[pd.DataFrame] = []
    pauses: list[float] = []
    for part, own_unit in parts:
        if part.empty:
            continue
        paused = _pauses(part, options.max_gap) if own_unit == "s" else pd.Series(False, index=part.index)
        pauses.extend(part["value"][paused])
        part = part[~paused].assign(rounding=rounding.by_spell(part["value"][~paused], paused.cumsum()[~paused]))
        if part["rounding"].mean() > COARSEST * part["value"].mean() > 0:
            told = say(
                "the records are rounded to {step:g} {unit}, over {most:g} mean headways, so they do not show the gaps "
                "between vehicles.",
                step=part["rounding"].max(),
                unit=own_unit,
                most=COARSEST,
            )
            raise InputError("too_coarse", told, advice=say("Give finer ones."), place=Place(part[FILE].iloc[0]))
        kept.append(part if own_unit == unit or part.empty else _through_speed(part, unit, options))
    found = pd.concat([part[HEADWAY_COLUMNS] for part in kept], ignore_index=True) if kept else NO_STREAM.headways
    notes.extend(_told(found, pauses, unit, lane))
    return found


def _pauses(part: pd.DataFrame, max_gap: float | None) -> pd.Series:
    gaps = part["value"]
    if max_gap is not None:
        return gaps > max_gap
    usual = pd.Series(gaps.quantile(0.9, interpolation="lower"), index=gaps.index)
    if part["start"].notna().all():
        # A quiet night has long gaps of its own, so each is judged by its neighbours too.
        nearby = gaps.rolling(41, center=True, min_periods=1).quantile(0.9, interpolation="lower")
        usual = usual.clip(lower=nearby)
    # Many short spells put pauses among the neighbours; an hour without a vehicle still stands out.
    hour = max(HOUR, PAUSE_RATIO * gaps.quantile(0.75, interpolation="lower"))
    return gaps > (PAUSE_RATIO * usual).clip(SHORTEST_PAUSE, hour)


def _refuse_shuffled_surveys(passages: pd.DataFrame, lane: str) -> None:
    if STEP not in passages or is_dated(passages["time"]):
        return
    source = passages.groupby([STEP, SOURCE]).ngroup()
    if (source.diff() != 0).sum() > 2 * source.nunique():
        told = say(
            "{files} have no dates and put different vehicles in the same stretch of time.",
            files=passages[FILE].unique(),
        )
        advice = say(
            "If they are different surveys or lanes, add a 'survey', 'lane' or date column; if they are one, join "
            "them in one file."
        )
        raise InputError("shuffled_surveys", _of_lane(lane, told), advice=advice)


def _through_speed(part: pd.DataFrame, unit: str, options: TrafficOptions) -> pd.DataFrame:
    """Seconds as metres or metres as seconds, at each vehicle's own speed."""
    speed = part["speed"].fillna(options.speed or part["speed"].median()) / KMH
    if speed.isna().any():
        told = say(
            "its headways are in {theirs}, but the fit and its prior are in {ours}.",
            ours=UNITS[unit],
            theirs=UNITS["s" if unit == "m" else "m"],
        )
        advice = say(
            "It takes a speed to join them: add a 'speed' column to that file (one value in every row will do), or fit "
            "all the files afresh with --set speed=KM/H."
        )
        raise InputError("no_speed", told, advice=advice, place=Place(part[FILE].iloc[0]))
    scale = speed if unit == "m" else 1 / speed
    return part.assign(value=part["value"] * scale, rounding=part["rounding"] * scale)


def _told(found: pd.DataFrame, pauses: list[float], unit: str, lane: str) -> list[Finding]:
    notes = []
    if pauses:
        told = say(
            "{gaps} ({lengths:few} s) left out, where the recording seems to have paused (option 'max_gap' changes "
            "it).",
            gaps=say_n("{count:,} gap", "{count:,} gaps", len(pauses)),
            lengths=[f"{gap:,.0f}" for gap in sorted(pauses)],
        )
        notes.append(note("skipped", _of_lane(lane, told)))
    if len(found) and (step := found["rounding"].max()) > found["value"].median() / rounding.NEGLIGIBLE:
        ties = say_n("{count:,} tie", "{count:,} ties", (found["value"] == 0).sum())
        told = say(
            "The records are rounded to {step:.3g} {unit}, with {ties}; the fit allows for both.",
            step=step,
            unit=unit,
            ties=ties,
        )
        notes.append(note("assumed", _of_lane(lane, told)))
    return notes
