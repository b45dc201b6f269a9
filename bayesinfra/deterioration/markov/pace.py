"""A pace that differs by calendar year: each move's log rate has yearly noise, and drifts as a random walk.

Over Y years, both are sums of the same Y − 1 cosine waves with independent heights. Wave k has the variance
year_sd² + drift_sd² / (2 sin(πk / 2Y))², so one set of unknowns serves for both, and the records need not part them.
An interval takes the mean log pace of its window: the calendar years that it covers, to the nearest whole one.
With the option `wear`, a forecast follows the years to come one by one, so it takes the mean of their rates, in which
quick years count for more.

The equations take tensors, or arrays with a first axis of draws. A spread is 1 by 1, and logs are years by moves.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesinfra.deterioration.markov.cases import Cases, kinds
from bayesinfra.engine.fitted import Fitted

AHEAD = 10
"""Years for which the pace goes on drifting: as far as forecasts were tried. Lives take those years' mean pace."""
WAVES = 16
"""Idle waves make their number a multiple of this, so that a back-test or another year seldom needs a compile."""


def windows(since: np.ndarray, years: np.ndarray) -> np.ndarray:
    """Intervals by (first year, year after the last), at least one year apart; zeros where `since` is NaN."""
    ends = np.floor(np.column_stack([since, since + years]) + 0.5)
    short = ends[:, 0] == ends[:, 1]
    ends[short] = np.floor(since + years / 2)[short, None] + [0, 1]
    return np.nan_to_num(ends).astype(np.int32)


@dataclass(frozen=True)
class Calendar:
    """The years from `first` up to `end` that the intervals cover, their distinct windows, and each one's share."""

    first: int
    end: int
    windows: np.ndarray
    share: np.ndarray

    @classmethod
    def of(cls, cases: Cases) -> Calendar:
        kind, firsts = kinds(cases.window.T)
        found, years = cases.window[firsts], np.bincount(kind, cases.count * cases.years)
        return cls(int(found[found > 0].min()), int(found.max()), found, years / years.sum())

    def __len__(self) -> int:
        return self.end - self.first

    def index(self, window: np.ndarray) -> np.ndarray:
        return kinds(np.vstack([self.windows, window]).T)[0][len(self.windows) :]

    def waves(self) -> tuple[np.ndarray, np.ndarray]:
        """Years by waves; and the variance that each wave has from a walk with steps of 1."""
        order = np.arange(1, len(self))
        shapes = np.sqrt(2 / len(self)) * np.cos(np.pi * np.outer(np.arange(len(self)) + 0.5, order) / len(self))
        idle = -len(order) % WAVES if len(order) else WAVES
        return np.pad(shapes, ((0, 0), (0, idle))), np.pad((2 * np.sin(np.pi * order / 2 / len(self))) ** -2, (0, idle))

    def averaging(self, window: np.ndarray) -> np.ndarray:
        """Windows by years, those AHEAD too: the weights of a mean. An undated interval takes all recorded years."""
        years = np.arange(len(self) + AHEAD)
        low, high = np.where(window == 0, [0, len(self)], window - self.first).T[..., None]
        inside = (years >= np.minimum(low, years[-1])) & (years < np.maximum(high, 1))
        return np.asarray(inside / inside.sum(axis=1, keepdims=True))

    def arrays(self) -> dict[str, np.ndarray]:
        """What the statement reads of the recorded years."""
        (shapes, drift), weights = self.waves(), self.averaging(self.windows)[:, : len(self)]
        return {"year_waves": shapes, "wave_drift": drift, "window_years": weights, "window_share": self.share}

    def others(self, window: np.ndarray, *, by_year: bool) -> dict[str, np.ndarray]:
        """And of any other windows. With `by_year`, one that reaches past the records follows its years one by one."""
        kind, first = kinds(window.T)
        is_by_year = (window[first, 1] > self.end) & by_year
        return {"window_index": kind, "other_years": self.averaging(window[first]), "other_by_year": is_by_year}


def of_windows(logs: Any, noise: Any, weights: Any, xp: Any = np) -> Any:
    """Windows by moves, for `weights` that are windows by years. A window of any length has the same mean pace."""
    return xp.exp(weights @ logs - noise**2 / 2 * weights.max(axis=1)[:, None])


def mean_of_records(paces: Any, share: Any) -> Any:
    """1 by moves: the mean of the recorded windows' paces, by which all are divided so that `rate` is the mean rate."""
    return (share[:, None] * paces).sum(axis=-2, keepdims=True)


def of_others(logs: Any, noise: Any, rows: Mapping[str, Any], xp: Any = np) -> Any:
    """Intervals by moves, for `Calendar.others`."""
    weights = rows["other_years"]
    one_by_one = weights @ xp.exp(logs - noise**2 / 2)
    paces = xp.where(rows["other_by_year"][:, None], one_by_one, of_windows(logs, noise, weights, xp))
    return paces[..., rows["window_index"], :]


def to_come(
    heights: Any, noise: Any, drift: Any, rows: Mapping[str, Any], luck: Callable[[str, int], Any], xp: Any = np
) -> Any:
    """The logs of the years `AHEAD`. `luck(name, years)` gives standard normal values, as years by moves.

    The walk goes on from where it stands in the last year, which that year's noise hides in part.
    """
    last, years = rows["year_waves"][-1][None], rows["year_waves"].shape[0]
    lasting = 1 - noise**2 / (noise**2 + drift**2 * rows["wave_drift"][:, None])
    doubt = noise * xp.sqrt(last**2 @ lasting + 1 / years)
    level = last @ (lasting * heights) + doubt * luck("level", 1)
    return level + drift * xp.cumsum(luck("drift", AHEAD), axis=-2) + noise * luck("noise", AHEAD)


def partly_shared(shared: Any, common: Any, own: Any) -> Any:
    """Standard normal values, of whose variance all moves have the share `shared` in common."""
    return shared**0.5 * common + (1 - shared) ** 0.5 * own


@dataclass(frozen=True)
class Pace:
    """Draws of the pace in the recorded years, and in those to come."""

    calendar: Calendar
    logs: np.ndarray
    """Draws by years by moves."""
    year_sd: np.ndarray
    by_year: bool = False

    @classmethod
    def of(cls, fit: Fitted[Any], calendar: Calendar, most: int | None, *, by_year: bool = False) -> Pace:
        heights, rows, rng = fit.draws("move_wave", most), calendar.arrays(), fit.rng("pace")
        noise, drift, shared = (fit.draws(name, most)[:, None, None] for name in ("year_sd", "drift_sd", "pace_shared"))

        def luck(name: str, years: int) -> np.ndarray:
            common, own = (rng.normal(size=(len(shared), years, width)) for width in (1, heights.shape[2]))
            return np.asarray(partly_shared(shared, common, own))

        recorded = rows["year_waves"] @ heights
        mean = mean_of_records(of_windows(recorded, noise, rows["window_years"]), calendar.share)
        logs = np.concatenate([recorded, to_come(heights, noise, drift, rows, luck)], axis=1)
        return cls(calendar, logs - np.log(mean), noise, by_year)

    def over(self, window: np.ndarray) -> np.ndarray:
        """Draws by windows by moves: what the mean rates of the records are multiplied by."""
        return np.asarray(of_others(self.logs, self.year_sd, self.calendar.others(window, by_year=self.by_year)))
