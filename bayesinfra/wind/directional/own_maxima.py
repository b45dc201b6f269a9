"""The other road to a sector's design wind: its own annual maxima, raised for the time between readings (eq. 13)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayesinfra.findings.text import Text, say
from bayesinfra.wind import extremes
from bayesinfra.wind.annual import COMPLETE, AnnualMaxima, annual_maxima
from bayesinfra.wind.directional import compass
from bayesinfra.wind.directional.series import Series
from bayesinfra.wind.directional.table import CALM_BELOW
from bayesinfra.wind.gomes_vickery import Gumbel

LEAST_YEARS = 5
AVERAGING_MINUTES = 10
SEEN_IN = 0.8
"""A sector needs a wind in this share of the years to have a distribution of annual maxima."""


@dataclass(frozen=True)
class OwnMaxima:
    years: np.ndarray
    values: np.ndarray
    """Places by complete years, m/s: the sectors, then all directions. NaN where no wind came from there."""
    minutes: np.ndarray
    """Each year's usual time between readings: a station may have gone from 3-hourly to hourly ones."""
    left_out: list[Text]
    directed: np.ndarray
    """Whether each year's directions are complete too. Only those years count for the sectors."""

    every: pd.DataFrame
    """A row for each place and year, part years too: its `value`, whether that `is_bound`, and the `coverage`."""

    @classmethod
    def of(cls, series: Series) -> OwnMaxima:
        every, whole, directed = _by_place_and_year(series)
        is_whole = whole.shares >= COMPLETE
        years = whole.years[is_whole]
        has_sectors = np.isin(years, directed.years[directed.shares >= COMPLETE])
        shares = whole.incomplete | dict(zip(whole.years[~is_whole].tolist(), whole.shares[~is_whole], strict=True))
        left_out = (
            [say("{years:all}", years=replace(whole, incomplete=dict(sorted(shares.items()))).left_out)]
            if shares
            else []
        )
        if not has_sectors.all():
            left_out.append(say("for the sectors, {years:all} (directions missing)", years=years[~has_sectors]))
        values = np.full((series.sectors + 1, len(years)), np.nan)
        complete = every[(every["coverage"] >= COMPLETE) & every["year"].isin(years)]
        values[complete["place"], np.searchsorted(years, complete["year"])] = complete["value"]
        return cls(years, values, 60 * whole.hours[is_whole], left_out, has_sectors, every)

    @property
    def omissions(self) -> Text | None:
        """From Gringorten's fit, which takes whole years."""
        return say("Left out: {years:clauses}.", years=self.left_out) if self.left_out else None

    @property
    def periods(self) -> float:
        """The 10-minute periods that each reading stands for: 18 in the paper."""
        return float(np.exp(np.log(np.maximum(self.minutes / AVERAGING_MINUTES, 1)).mean()))

    @property
    def enough(self) -> bool:
        return len(self.years) >= LEAST_YEARS

    @cached_property
    def as_read(self) -> Gumbel:
        """Gringorten's fit for each place; NaN for a sector that is too rare or never varies."""
        lines = []
        for row in (*self.values[:-1, self.directed], self.values[-1]):
            seen = row[~np.isnan(row)]
            usable = len(row) >= LEAST_YEARS and len(seen) >= SEEN_IN * len(row) and np.ptp(seen) > 0
            lines.append(extremes.gringorten(seen) if usable else (np.nan, np.nan))
        return Gumbel(*np.transpose(lines))

    @property
    def raised(self) -> Gumbel:
        """Eq. 10."""
        return Gumbel(self.as_read.mode + self.as_read.scale * np.log(self.periods), self.as_read.scale)

    def standard_error(self, period: float) -> np.ndarray:
        """Of each place's `raised` return level, over simulated records as long as its own."""
        rng, variate = np.random.default_rng(0), np.log(period * self.periods)
        counts = (~np.isnan(self.values)).sum(axis=1)
        errors = dict.fromkeys(counts.tolist(), np.nan)
        for count in (each for each in errors if each > 1):
            samples = np.sort(rng.gumbel(size=(count, 20_000)), axis=0)
            lines = np.polyfit(extremes.gringorten_variates(count), samples, 1)
            errors[count] = float(np.std([variate, 1] @ lines))
        return np.asarray(self.as_read.scale * [errors[count] for count in counts])

    def levels(self, period: float, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Draws by places of the true return level, as read and raised, given how so few years can mislead.

        Gringorten's errors in units of its own scale are the same for every Gumbel, so they can be simulated.
        """
        samples = rng.gumbel(size=(count, len(self.years)))
        lengths = [max(int(self.directed.sum()), LEAST_YEARS), len(self.years)]
        lines = [np.polyfit(extremes.gringorten_variates(n), np.sort(samples[:, :n], axis=1).T, 1) for n in lengths]
        scale, mode = np.repeat(np.stack(lines, axis=-1), [len(self.values) - 1, 1], axis=-1)
        true_scale = self.as_read.scale / scale
        level = Gumbel(self.as_read.mode - mode * true_scale, true_scale).level(period)
        return level, level + true_scale * np.log(self.periods)


def _by_place_and_year(series: Series) -> tuple[pd.DataFrame, AnnualMaxima, AnnualMaxima]:
    """The maxima, each with the `share` of its watched hours that have a reading; and the coverage of speeds, and of
    directions.
    """
    readings = series.every.assign(year=series.every["time"].dt.year, place=series.sectors)
    time, speed, is_directed = readings["time"], readings["speed"], readings["direction"].notna()
    known = is_directed | (speed < CALM_BELOW)
    whole, directed = (
        annual_maxima(time, speed, completeness=0),
        annual_maxima(time[known], speed[known], completeness=0),
    )
    sectors = readings[is_directed].assign(
        place=compass.nearest(readings["direction"][is_directed].to_numpy(), series.sectors)
    )
    parts = []
    for rows, watched in ((sectors, directed), (readings, whole)):
        # Of equal readings, one that was only known to be reached stands for the stronger wind.
        highest = rows[rows["speed"] == rows.groupby(["place", "year"])["speed"].transform("max")]
        highest = highest.groupby(["place", "year"], as_index=False)[["speed", "is_bound"]].max()
        parts.append(highest.assign(coverage=watched.rounded_shares[np.searchsorted(watched.years, highest["year"])]))
    found = pd.concat(parts, ignore_index=True)
    share = np.minimum(1 / whole.hours[np.searchsorted(whole.years, found["year"])], 1)
    # Rounded, so that the same readings in another unit give the same draws.
    return found.assign(value=found.pop("speed").astype(float).round(6), share=share), whole, directed
