"""The maximum of each calendar year or season of a time series, and how much of each was watched."""

from __future__ import annotations

import calendar
import re
import unicodedata
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import AfterValidator

from bayesinfra.findings.text import Text, said, say

COMPLETE = 0.9
"""The share of a year that its records must cover for it to pass as whole."""
HOUR, DAY = 3600.0, 86400.0
YEAR = 365.25
"""In days."""
BRIDGED = 3 * HOUR
"""A gap this short cannot hide a storm, and airport reports come at uneven times."""
FEW_READINGS = 12
"""So few do not show how closely their year was watched."""


@dataclass(frozen=True)
class Season:
    """Months `first` to `last`. One that runs over New Year has the number of the year of its end, or of its start."""

    first: int = 1
    last: int = 12
    named_by: Literal["end", "start"] = "end"

    @classmethod
    def parse(cls, text: str) -> Season:
        """'6-10', 'Oct-Mar' or '10月-3月'."""
        names = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
        parts = re.split(r"\s*(?:[-–~〜,:]|\bto\b)\s*", unicodedata.normalize("NFKC", text).strip().lower())
        months = [names.index(part[:3]) + 1 if part[:3] in names else part.removesuffix("月") for part in parts]
        if len(months) > 2 or not all(str(month).isdecimal() and 1 <= int(month) <= 12 for month in months):
            raise ValueError(said("it must be a first and a last month, as in 6-10 or Oct-Mar"))
        return cls(int(months[0]), int(months[-1]))

    @property
    def months(self) -> int:
        return (self.last - self.first) % 12 + 1

    @property
    def _lead(self) -> int:
        """By how many years its name is ahead of its first month."""
        return int(self.first > self.last and self.named_by == "end")

    def __str__(self) -> str:
        return f"{calendar.month_name[self.first]} to {calendar.month_name[self.last]}"

    def place(self, times: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The year that each time belongs to, and whether it lies in the season."""
        years, months = np.divmod(np.asarray(times).astype("datetime64[M]").astype(int) - (self.first - 1), 12)
        return years + 1970 + self._lead, months < self.months

    def span(self, year: int) -> tuple[float, float]:
        """Its start and end, in seconds since 1970."""
        month = (year - self._lead - 1970) * 12 + self.first - 1
        start, end = np.array([month, month + self.months], "datetime64[M]").astype("datetime64[s]").astype(float)
        return start, end


CALENDAR_YEAR = Season()


def _as_numbers(given: str) -> str:
    season = Season.parse(given)
    return f"{season.first}-{season.last}"


Months = Annotated[str, AfterValidator(_as_numbers)]
"""A season as an option."""


@dataclass(frozen=True)
class AnnualMaxima:
    """`rows` are the maxima's positions in the series as given; `incomplete` is year to the share covered."""

    years: np.ndarray
    values: np.ndarray
    rows: np.ndarray
    shares: np.ndarray
    """Of each year that was covered."""
    hours: np.ndarray
    """The usual time between each year's records."""
    incomplete: dict[int, float]

    @property
    def rounded_shares(self) -> np.ndarray:
        """So that a few lost hours leave a whole year whole."""
        return np.where(self.shares > 0.995, 1, self.shares)

    @property
    def left_out(self) -> list[Text]:
        return [
            say("{year} ({covered}% covered)", year=year, covered=int(100 * share))
            for year, share in self.incomplete.items()
        ]


def annual_maxima(
    times: ArrayLike, values: ArrayLike, season: Season = CALENDAR_YEAR, completeness: float = COMPLETE
) -> AnnualMaxima:
    """One station's maxima. NaN is a gap. For a sector's maxima, give −inf where the wind blew from elsewhere."""
    moments, levels = np.asarray(times).astype("datetime64[s]"), np.asarray(values, dtype=float)
    rows = np.flatnonzero(~np.isnan(levels) & ~np.isnat(moments))
    rows = rows[np.argsort(moments[rows], kind="stable")]
    step = usual_gap(moments[rows].astype(float), HOUR)
    years, inside = season.place(moments[rows])
    rows, years = rows[inside], years[inside]

    kept, peaks, shares, steps, incomplete = [], [], [], [], {}
    for year in range(years[0], years[-1] + 1) if len(years) else ():
        own = rows[np.searchsorted(years, year) : np.searchsorted(years, year, side="right")]
        share = coverage(moments[own].astype(float), season.span(year), step)
        if len(own) and share >= completeness:
            kept.append(year)
            peaks.append(own[np.argmax(levels[own])])
            shares.append(share)
            steps.append(usual_gap(moments[own].astype(float), step) if len(own) > FEW_READINGS else step)
        else:
            incomplete[year] = share
    found = np.array(peaks, dtype=int)
    return AnnualMaxima(
        np.array(kept, dtype=int), levels[found], found, np.array(shares), np.array(steps) / HOUR, incomplete
    )


def usual_gap(seconds: np.ndarray, otherwise: float) -> float:
    gaps = np.diff(seconds)
    return float(np.median(gaps[gaps > 0])) if gaps.any() else otherwise


def coverage(seconds: np.ndarray, span: tuple[float, float], step: float) -> float:
    """The share of `span` that is not in a gap. Each record stands for the time up to the next, within reason."""
    if not len(seconds):
        return 0.0
    # A station may change from daily to hourly records, but a year of scattered days is not thereby complete.
    own_step = min(usual_gap(seconds, step), max(step, DAY))
    reach = max(own_step, BRIDGED) if own_step < 28 * DAY else 31 * DAY
    # The last record's gap runs round to the first, so the hour or day on which records are stamped is immaterial.
    gaps = np.diff(seconds, append=seconds[0] + span[1] - span[0])
    return float(np.minimum(gaps, reach).sum() / (span[1] - span[0]))


def part_years(years: np.ndarray, shares: np.ndarray) -> Text:
    short = shares < COMPLETE
    parts = [f"{year} ({int(100 * share)}%)" for year, share in zip(years[short], shares[short], strict=True)]
    return say("Part years count by the share of them that was watched: {parts:all}.", parts=parts, years=years[short])


def calm_level(values: pd.Series, share: pd.Series, place: pd.Series) -> pd.Series:
    """For each year, the level under which its maximum counts only as being under it; −inf for most.

    The largest of a few calm weeks is no extreme, and would bend the lower tail. So where less than half as much was
    watched as in a place's best year, a value under all of the better years' counts only as being under them.
    """
    is_sliver = share < share.groupby(place).transform("max") / 2
    return values.mask(is_sliver).groupby(place).transform("min").where(is_sliver, -np.inf)
