"""Faults that a wind record shows by itself: a stuck instrument, a step in the mean, and sectors with no wind."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, say, say_n
from bayesinfra.wind.directional import compass
from bayesinfra.wind.directional.series import YEAR_DAYS, Series

STUCK_HOURS, STUCK_READINGS = 48, 12
"""A monsoon can hold one 10° reading for a day and a half, and one compass point for twice as long."""
FEW_READINGS, FEW_DAYS = 30, 4
LONG_STEP, SHORT_STEP = (4.5, 0.08), (6.0, 0.3)
"""The t statistic and the relative size that make a step, with and without two years to take the seasons out."""


def faults(series: Series) -> Iterator[Finding]:
    directed = series.directed
    hours = STUCK_HOURS * (2 if np.median(series.direction_steps) > 10 else 1)
    if spell := _stuck(series.time[directed], series.direction[directed], hours, series.interval, "°"):
        yield Finding(
            "stuck_vane",
            say("The vane looks stuck: {spell}.", spell=spell),
            advice=say("That inflates its sector; blank those directions."),
        )
    if spell := _stuck(series.time, series.speed, 2 * STUCK_HOURS, series.interval, " m/s"):
        yield Finding(
            "stuck_anemometer",
            say("The anemometer looks stuck: {spell}.", spell=spell),
            advice=say("Take those rows out."),
        )
    yield from _step(series)
    yield from _nearly_empty(series)
    if (share := (~directed & ~series.calm).mean()) > 0.2:
        told = say(
            "{share:percent} of the readings have a speed but no direction; the sectors are right only if those winds "
            "were like the others.",
            share=share,
        )
        yield Finding("no_direction", told)


def _stuck(time: np.ndarray, values: np.ndarray, hours: float, interval: float, unit: str) -> Text | None:
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(values))
    long = np.flatnonzero(lengths >= max(hours / interval, STUCK_READINGS))
    if not len(long):
        return None
    worst = long[np.argmax(lengths[long])]
    first, last = (f"{pd.Timestamp(time[starts[worst] + i]):%Y-%m-%d %H:%M}" for i in (0, lengths[worst] - 1))
    spell = say(
        "it read {value:g}{unit} {times:,} times running, from {first} to {last}",
        value=values[starts[worst]],
        unit=unit,
        times=lengths[worst],
        first=first,
        last=last,
    )
    more = say_n(
        "{spell}, and there is {count} more like it",
        "{spell}, and there are {count} more like it",
        len(long) - 1,
        spell=spell,
    )
    return more if len(long) > 1 else spell


def _step(series: Series) -> Iterator[Finding]:
    """The best single step in the means of months, with the seasons taken out; or of ten days, in a short record."""
    long = series.days[-1] > 1.95 * YEAR_DAYS
    period = series.time.astype("datetime64[M]").astype(int) if long else series.days.astype(int) // 10
    labels, first, index, sizes = np.unique(period, return_index=True, return_inverse=True, return_counts=True)
    full = sizes >= np.median(sizes) / 2
    means, first, count = (np.bincount(index, series.speed) / sizes)[full], first[full], int(full.sum())
    seasons = np.eye(12)[labels[full] % 12] if long else np.ones((count, 1))
    cuts, freedom = np.arange(6, count - 5), count - np.linalg.matrix_rank(seasons) - 1
    if not len(cuts) or freedom < 6:
        return
    columns = np.column_stack([means, np.arange(count)[:, None] >= cuts])
    columns -= seasons @ np.linalg.lstsq(seasons, columns, rcond=None)[0]
    anomalies, steps = columns[:, 0], columns[:, 1:]
    weights = np.maximum((steps**2).sum(axis=0), 1e-9)
    rises = anomalies @ steps / weights
    best = int(np.argmax(rises**2 * weights))
    rest = anomalies - rises[best] * steps[:, best]
    variance = max(rest @ rest / freedom, 1e-12)
    memory = np.clip(rest[1:] @ rest[:-1] / (variance * freedom), 0, 0.9)
    error = np.sqrt(variance / weights[best] * (1 + memory) / (1 - memory))
    score, size = LONG_STEP if long else SHORT_STEP
    if abs(rises[best]) > max(score * error, size * means.mean()):
        at = first[cuts[best]]
        day = f"{pd.Timestamp(series.time[at]):{'%Y-%m' if long else '%Y-%m-%d'}}"
        told = say(
            "The mean speed steps from {before:.1f} to {after:.1f} m/s around {day}.",
            before=series.speed[:at].mean(),
            after=series.speed[at:].mean(),
            day=day,
        )
        advice = say(
            "Unless that is {cause}, the instrument or its surroundings changed: --set since={day} fits only the part "
            "that is like the site today.",
            cause=say("the climate") if long else say("the seasons"),
            day=day,
        )
        yield Finding("step_change", told, advice=advice, remedy={"since": day})


def _nearly_empty(series: Series) -> Iterator[Finding]:
    day = series.days.astype(int)
    by_day = series.tally(day, day[-1] + 1)[:-1]
    readings, days = by_day.sum(axis=1), (by_day > 0).sum(axis=1)
    names = compass.names(series.sectors)
    few = [f"{names[i]} ({readings[i]:.0f})" for i in np.flatnonzero((readings < FEW_READINGS) | (days < FEW_DAYS))]
    if few:
        advice = say(
            "Their speeds rest on a few hours and on the prior; design them as their worse neighbour, or get a longer "
            "record."
        )
        yield Finding(
            "sparse_sector",
            say("Nearly empty sectors, with their readings: {sectors:many}.", sectors=few),
            advice=advice,
        )
