"""What holds for the weather reports of any agency: high values that fail a check, and gusts that go unreported."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesinfra.findings.text import Text, say
from bayesinfra.records.agencies.base import numbers
from bayesinfra.records.cells.raw import Cells

HIGH = 0.99
"""A value is among the highest if it is above this share of those used."""
GUSTS_WATCHED = pd.Timedelta(days=45)
"""A station that reports no gust within this time may not be measuring them."""


def among_highest(values: np.ndarray, used: np.ndarray) -> np.ndarray:
    known = values[used & ~np.isnan(values)]
    return values > (np.quantile(known, HIGH) if len(known) else np.inf)


def noting_lost_peak(checked: Cells, written: Cells, dates: Cells, whose: Text | str = "") -> Cells:
    """An instrument often fails in the very storm that matters most, and a check can take a storm for a fault."""
    lost = checked.blank() & ~written.blank()
    if not lost.any():
        return checked
    values = numbers(written)
    if not (lost := lost & among_highest(values, ~lost)).any():
        return checked
    worst = int(np.argmax(np.where(lost, values, -np.inf)))
    peak = {"peak": values[worst], "station": whose, "date": dates[worst], "line": checked.rows[worst]}
    if whose:
        meaning = say(
            "{peak:g} at {station} on {date} (row {line}) is among the highest values but is left out for its quality.",
            **peak,
        )
    else:
        meaning = say(
            "{peak:g} on {date} (row {line}) is among the highest values but is left out for its quality.", **peak
        )
    advice = say("If it was real, the true maximum is at least that.")
    return checked.noting(checked.note("quality", meaning, advice, warning=True))


def with_lulls(gusts: Cells, speeds: Cells, times: np.ndarray, stations: Cells | None) -> Cells:
    """A gust is reported only when it stands out from the mean wind. Otherwise the mean wind stands for it."""
    reported = ~gusts.blank()
    station = np.zeros(len(gusts), int) if stations is None else stations.distinct()[1]
    reports = pd.DataFrame({"station": station, "time": times, "gust": pd.Series(times).where(reported)})
    nearby = reports.sort_values("time").groupby("station")["gust"]
    since, until = reports["time"] - nearby.ffill().sort_index(), nearby.bfill().sort_index() - reports["time"]
    watched = ((since <= GUSTS_WATCHED) | (until <= GUSTS_WATCHED)).to_numpy()
    lulls = watched & ~reported & ~gusts.were_withheld() & ~speeds.blank()
    if not lulls.any():
        return gusts
    meaning = say("{count:,} reports have a wind but no gust, so their mean speed stands for it.", count=lulls.sum())
    text = pc.if_else(pa.array(lulls), speeds.text, gusts.text)
    return replace(gusts, text=text, notes=(*gusts.notes, gusts.note("assumed", meaning)))
