"""The other road to a sector's design wind: its own annual maxima, raised for the time between readings (eq. 13)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayesinfra.findings import words
from bayesinfra.wind import extremes
from bayesinfra.wind.annual import annual_maxima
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
    left_out: str
    directed: np.ndarray
    """Whether each year's directions are complete too. Only those years count for the sectors."""

    @classmethod
    def of(cls, series: Series) -> OwnMaxima:
        time, speed, direction = (series.every[name].to_numpy() for name in ("time", "speed", "direction"))
        whole = annual_maxima(time, speed)
        known = ~np.isnan(direction) | (speed < CALM_BELOW)
        directed = np.isin(whole.years, annual_maxima(time[known], speed[known]).years)
        left_out = [words.listing(map(str, whole.left_out), 40)] if whole.incomplete else []
        if not directed.all():
            left_out.append(
                f"for the sectors, {words.listing(whole.years[~directed].tolist(), 40)} (directions missing)"
            )
        year = time.astype("datetime64[Y]").astype(int) + 1970
        counted = np.isin(year, whole.years[directed]) & ~np.isnan(direction)
        values = np.full((series.sectors, len(whole.years)), np.nan)
        cells = compass.nearest(direction[counted], series.sectors), np.searchsorted(whole.years, year[counted])
        np.fmax.at(values, cells, speed[counted])
        minutes = [np.median(np.diff(time[year == each]) / np.timedelta64(1, "m")) for each in whole.years]
        return cls(whole.years, np.vstack([values, whole.values]), np.array(minutes), "; ".join(left_out), directed)

    def rows(self) -> pd.DataFrame:
        """Each maximum, with its place's index and the `share` of the year's hours that have a reading."""
        place, year = np.nonzero(~np.isnan(self.values))
        share = np.minimum(60 / self.minutes[year], 1)
        # Rounded, so that the same readings in another unit give the same draws.
        return pd.DataFrame({"place": place, "value": self.values[place, year].round(6), "share": share})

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
