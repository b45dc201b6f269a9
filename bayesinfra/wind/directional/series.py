"""A wind record as arrays, and its readings counted by sector."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import say, say_n
from bayesinfra.records.columns import text
from bayesinfra.records.table import FILE
from bayesinfra.wind.directional import compass
from bayesinfra.wind.directional.table import CALM_BELOW

YEAR_DAYS = 365.25
LEAST_DAYS, LEAST_READINGS, LONGEST_INTERVAL = 7, 50, 12.0
SPEED_STEPS = (1.0, 1852 / 3600, 0.5, 0.44704, 1 / 3.6)
"""Whole m/s, knots, half m/s, miles and kilometres an hour."""
STRENGTHS = (5.0, 10.0)
"""Where the paper's moderate and strong winds begin, m/s."""


@dataclass(frozen=True)
class Series:
    """In order of time, and at most one reading an hour. A calm or variable wind's direction is NaN."""

    time: np.ndarray
    speed: np.ndarray
    direction: np.ndarray
    is_bound: np.ndarray
    """Whether the wind was only known to have reached the speed."""
    sectors: int
    every: pd.DataFrame
    """All the readings, for maxima."""

    @classmethod
    def of(cls, rows: pd.DataFrame, sectors: int) -> Series | None:
        if "time" not in rows or rows["time"].isna().all():
            return None
        every = rows[rows["time"].notna()]
        every = every.reindex(columns=["time", "speed", "direction", FILE]).assign(is_bound=text(every, "bound") != "")
        every = every.sort_values("time", kind="stable").drop_duplicates("time", ignore_index=True)
        minutes = every["time"].to_numpy(dtype="datetime64[m]").astype(np.int64)
        # Airports report more often in bad weather, so only the reading nearest the routine minute counts.
        hour, late = np.divmod(minutes - np.bincount(minutes % 60).argmax() + 30, 60)
        order = np.lexsort((np.abs(late - 30), hour))
        kept = every.iloc[order[np.diff(hour[order], prepend=hour[0] - 1) > 0]]
        time, speed, direction, is_bound = (
            kept[name].to_numpy() for name in ("time", "speed", "direction", "is_bound")
        )
        return cls(time, speed, direction, is_bound, sectors, every)

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def days(self) -> np.ndarray:
        """Since the first reading."""
        return (self.time - self.time[0]) / np.timedelta64(1, "D")

    @cached_property
    def interval(self) -> float:
        """The usual hours between readings."""
        return float(np.median(np.diff(self.days)) * 24) if len(self) > 1 else 1.0

    @cached_property
    def years(self) -> float:
        """The length of the record without its gaps."""
        return len(np.unique(self.days.astype(int))) / YEAR_DAYS

    @cached_property
    def calm(self) -> np.ndarray:
        return (self.speed < CALM_BELOW) & np.isnan(self.direction)

    @cached_property
    def directed(self) -> np.ndarray:
        return ~np.isnan(self.direction)

    @cached_property
    def imbalance(self) -> float:
        """How much the readings favour one season: 0 for whole years, nearly 1 for one month."""
        return float(np.abs(np.exp(2j * np.pi * self.days / YEAR_DAYS).mean()))

    @cached_property
    def direction_steps(self) -> np.ndarray:
        """Of the directed readings. Instruments change, so each calendar year is judged by itself."""
        years = self.time[self.directed].astype("datetime64[Y]")
        parts = np.split(self.direction[self.directed], np.flatnonzero(np.diff(years)) + 1)
        return np.concatenate([compass.steps(part) for part in parts])

    @cached_property
    def _shares(self) -> tuple[np.ndarray, np.ndarray]:
        codes, kinds = pd.factorize(np.round(self.direction[self.directed], 1) + 1j * self.direction_steps)
        return codes, compass.shares(kinds.real, kinds.imag, self.sectors)

    def tally(self, index: np.ndarray, size: int) -> np.ndarray:
        """Readings by place and by each reading's `index`. The places are the sectors, then all but calms."""
        (codes, shares), directed = self._shares, index[self.directed]
        by_sector = [np.bincount(directed, share[codes], size) for share in shares]
        return np.array([*by_sector, np.bincount(index[~self.calm], minlength=size)])

    @cached_property
    def classes(self) -> tuple[np.ndarray, np.ndarray]:
        """Each reading's class of speed, and the classes' edges, which fall midway between the values reported."""
        blowing = self.speed[~self.calm]
        fits = (s for s in SPEED_STEPS if np.mean(np.abs(blowing - s * np.round(blowing / s)) < 0.06) >= 0.95)
        step = next(fits, 0.1)
        merged = int(np.ceil(0.25 / step))
        index = np.maximum(np.round(self.speed / step).astype(int) - 1, 0) // merged
        edges = (np.arange(index.max() + 2) * merged + 0.5) * step
        # An anemometer that starts late reports every weaker wind as its least value.
        edges[: index[~self.calm].min() + 1] = 0
        return index, edges

    @cached_property
    def strongest(self) -> np.ndarray:
        """Each sector's strongest reading, then the strongest of all; 0 where there is none."""
        speed, direction = (self.every[name].to_numpy() for name in ("speed", "direction"))
        found, directed = np.zeros(self.sectors), ~np.isnan(direction)
        np.maximum.at(found, compass.nearest(direction[directed], self.sectors), speed[directed])
        return np.append(found, speed.max())

    def strength_shares(self) -> tuple[np.ndarray, np.ndarray]:
        """The percentages of each place's own winds that are moderate and strong: x9 and x10."""
        counts = self.tally(np.digitize(self.speed, STRENGTHS), 3)
        _, moderate, strong = 100 * counts.T / np.maximum(counts.sum(axis=1), 1e-9)
        return moderate, strong

    def shortcoming(self) -> InputError | None:
        """Why the record cannot be fitted, if it cannot."""
        days, winds = round(self.years * YEAR_DAYS), int(self.directed.sum())
        if self.interval > LONGEST_INTERVAL:
            told = say(
                "the record cannot be used: its readings are {hours:.0f} hours apart, and the method needs hourly or "
                "3-hourly ones ({longest:g} hours at most).",
                hours=self.interval,
                longest=LONGEST_INTERVAL,
            )
            return InputError("far_apart", told, advice=say("Daily maxima go to the `maxima` model."))
        if days < LEAST_DAYS or winds < LEAST_READINGS:
            told = say(
                "the record cannot be used: it has {readings} with a direction on {days}, which cannot show a climate.",
                readings=say_n("{count:,} reading", "{count:,} readings", winds),
                days=say_n("{count:,} day", "{count:,} days", days),
            )
            advice = say(
                "At least {least} on {least_days} days are needed, and a year or more is wanted; name more files, and "
                "they are joined.",
                least=LEAST_READINGS,
                least_days=LEAST_DAYS,
            )
            return InputError("few_readings", told, advice=advice)
        if len(np.unique(self.speed[~self.calm])) < 3:
            told = say("the record cannot be used: its speed hardly ever changes.")
            return InputError("all_equal", told, advice=say("Check the column and the anemometer."))
        return None

    def notes(self) -> list[Finding]:
        calm, vague = int(self.calm.sum()), int((~self.calm & ~self.directed).sum())
        steps, counts = np.unique(self.direction_steps, return_counts=True)
        rounded = [f"{s:g}°" for s, n in zip(steps, counts, strict=True) if s > 1 and (360 / self.sectors) % s and n]
        further = len(self.every) - len(self)
        calms = say_n(
            "{count:,} calm belongs to no sector and is left out of the Weibulls.",
            "{count:,} calms belong to no sector and are left out of the Weibulls.",
            calm,
        )
        winds = say_n(
            "{count:,} wind with no direction counts only for all directions together.",
            "{count:,} winds with no direction count only for all directions together.",
            vague,
        )
        shared = say("Directions in steps of {steps} are shared among the sectors they straddle.", steps=rounded)
        spare = say("{count:,} further readings within the same hour serve only for maxima.", count=further)
        told = (calms, calm), (winds, vague), (shared, rounded), (spare, further)
        return [note("assumed", each) for each, applies in told if applies]
