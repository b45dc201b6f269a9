"""A pace that differs by calendar year: each move's log rate has yearly noise, and drifts as a random walk.

Over Y years, both are sums of the same Y − 1 cosine waves with independent heights. Wave k has the variance
year_sd² + drift_sd² / (2 sin(πk / 2Y))², so one set of unknowns serves for both, and the records need not part them.
An interval takes the mean log pace of its window: the calendar years that it covers, to the nearest whole one.
With the option `wear`, a forecast follows the years to come one by one, so it takes the mean of their rates, in which
quick years count for more.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bayesinfra.deterioration.markov.cases import Cases, kinds
from bayesinfra.store.fit import Fit

AHEAD = 10
"""Years for which the pace goes on drifting: as far as forecasts were tried. Lives take those years' mean pace."""
PHASED_IN = 0.1
"""Assumed: the spread of the yearly change in a log rate while a new way of rating comes in."""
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
        """What the statement reads."""
        (shapes, drift), weights = self.waves(), self.averaging(self.windows)[:, : len(self)]
        by_window = {"waves": weights @ shapes, "noise": weights.max(axis=1), "share": self.share}
        return {"wave_drift": drift} | {f"window_{name}": values for name, values in by_window.items()}


@dataclass(frozen=True)
class Pace:
    """Draws of the pace in the recorded years, and in those to come."""

    calendar: Calendar
    logs: np.ndarray
    """Draws by years by moves."""
    year_sd: np.ndarray
    by_year: bool = False

    @classmethod
    def of(cls, fit: Fit, calendar: Calendar, most: int | None, *, by_year: bool = False) -> Pace:
        heights, (shapes, walk), rng = fit.draws("move_wave", most), calendar.waves(), fit.rng("pace")
        noise, drift, shared = (fit.draws(name, most)[:, None, None] for name in ("year_sd", "drift_sd", "pace_shared"))
        scatter = partial(_scatter, rng, shared, heights.shape[2])

        # The walk goes on from where it stands in the last year, which that year's noise hides in part.
        lasting = 1 - noise**2 / (noise**2 + drift**2 * walk[:, None])
        doubt = noise * np.sqrt(shapes[-1:] ** 2 @ lasting + 1 / len(calendar))
        level = shapes[-1:] @ (lasting * heights) + doubt * scatter(1)
        coming = level + drift * scatter(AHEAD).cumsum(axis=1) + noise * scatter(AHEAD)
        raw = cls(calendar, np.concatenate([shapes @ heights, coming], axis=1), noise)
        return cls(calendar, raw.logs - np.log(calendar.share[None] @ raw.over(calendar.windows)), noise, by_year)

    def unsettled(self, fit: Fit) -> Pace:
        """The pace that inspectors may come to report.

        Quiet years do not show that the rules of rating will stay, so the walk to come is never calmer than a
        fresh draw from the prior of `drift_sd`. A new rule comes in over years, so it may also push one way throughout.
        """
        rng, (count, _, moves) = fit.rng("rating"), self.logs.shape
        drift, shared = (fit.draws(name, count)[:, None, None] for name in ("drift_sd", "pace_shared"))
        lacking = np.maximum(fit.priors["drift_sd"].quantile(rng.uniform(size=drift.shape)) ** 2 - drift**2, 0)
        walk = np.sqrt(lacking) * _scatter(rng, shared, moves, AHEAD).cumsum(axis=1)
        if self.by_year:
            walk += PHASED_IN * _scatter(rng, shared, moves, 1) * np.arange(1, AHEAD + 1)[:, None]
        return replace(self, logs=self.logs + np.pad(walk, ((0, 0), (len(self.calendar), 0), (0, 0))))

    def over(self, window: np.ndarray) -> np.ndarray:
        """Draws by windows by moves: what the mean rates of the records are multiplied by."""
        kind, first = kinds(window.T)
        weights = self.calendar.averaging(window[first])
        paces = np.exp(weights @ self.logs - self.year_sd**2 / 2 * weights.max(axis=1)[:, None])
        if self.by_year and (coming := window[first, 1] > self.calendar.end).any():
            paces[:, coming] = weights[coming] @ np.exp(self.logs - self.year_sd**2 / 2)
        return np.asarray(paces[:, kind])


def _scatter(rng: np.random.Generator, shared: np.ndarray, moves: int, years: int) -> np.ndarray:
    """Draws by years by moves: standard normal values, of whose variance all moves have `shared` in common."""
    common, own = (rng.normal(size=(len(shared), years, width)) for width in (1, moves))
    return np.asarray(np.sqrt(shared) * common + np.sqrt(1 - shared) * own)
