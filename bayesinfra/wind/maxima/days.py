"""Daily records that number their days and give no dates."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesinfra.findings import words
from bayesinfra.findings.interim import Note
from bayesinfra.records.table import Records

YEAR = 365.25


def by_day_number(records: Records, completeness: float | None) -> Records:
    """The largest value of each run of a year's days. They stay without a year, since the calendar is not known."""
    days = pd.to_numeric(records.frame["day"], errors="coerce")
    rows = records.frame.drop(columns="day")
    # Beside a date, or within one year, the column only says on which day a maximum came.
    if "year" in rows or "time" in rows or not days.max() - days.min() > YEAR:
        return replace(records, frame=rows)
    records.refuse(days % 1 != 0, "day", "must be a whole number of days")
    station = rows["station"] if "station" in rows else pd.Series("", rows.index)
    records.refuse(pd.concat([station, days], axis=1).duplicated(), "day", "comes twice for one station")
    block = np.floor((days - days.groupby(station).transform("min") + 0.5) / YEAR)
    years = rows["value"].groupby([station, block])
    share = np.minimum(years.size() / int(YEAR), 1)
    whole = share >= (completeness or 0)
    message = (
        f"{records.name}: the days have numbers and no dates, so each {YEAR} days from the first are a year. "
        f"That gives {whole.sum():,} maxima from {len(rows):,} readings."
    )
    notes = [Note("assumed", message, False)]
    if not whole.all():
        short = f"{words.counted(int((~whole).sum()), 'such year')} less than {words.level(completeness or 0)} covered"
        highest = f"{years.max()[~whole].max():g}"
        notes.append(Note("incomplete_years", f"{records.name}: left out {short}, with readings up to {highest}."))
    maxima = rows.loc[years.idxmax()[whole]].reset_index(drop=True)
    if completeness is None and share.min() < 1:
        maxima = maxima.assign(share_watched=share.to_numpy())
    return replace(records, frame=maxima).noting(*notes)
