"""Daily records that number their days and give no dates."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesinfra.findings.finding import Finding, Place
from bayesinfra.findings.text import say, say_n
from bayesinfra.records.table import Records
from bayesinfra.wind.annual import YEAR


def by_day_number(records: Records, completeness: float | None) -> Records:
    """The largest value of each run of a year's days. They stay without a year, since the calendar is not known."""
    days = pd.to_numeric(records.frame["day"], errors="coerce")
    rows = records.frame.drop(columns="day")
    # Beside a date, or within one year, the column only says on which day a maximum came.
    if "year" in rows or "time" in rows or not days.max() - days.min() > YEAR:
        return replace(records, frame=rows)
    records.refuse(days % 1 != 0, "day", say("must be a whole number of days"), code="bad_day")
    station = rows["station"] if "station" in rows else pd.Series("", rows.index)
    records.refuse(
        pd.concat([station, days], axis=1).duplicated(), "day", say("comes twice for one station"), code="day_twice"
    )
    block = np.floor((days - days.groupby(station).transform("min") + 0.5) / YEAR)
    years = rows["value"].groupby([station, block])
    share = np.minimum(years.size() / int(YEAR), 1)
    whole = share >= (completeness or 0)
    told = say(
        "the days have numbers and no dates, so each {days} days from the first are a year. "
        "That gives {maxima:,} maxima from {readings:,} readings.",
        days=YEAR,
        maxima=whole.sum(),
        readings=len(rows),
    )
    notes = [Finding("assumed", told, severity="note", place=Place(records.name))]
    if not whole.all():
        told = say_n(
            "left out {count:,} such year less than {completeness:level} covered, with readings up to {highest:g}.",
            "left out {count:,} such years less than {completeness:level} covered, with readings up to {highest:g}.",
            (~whole).sum(),
            completeness=completeness,
            highest=years.max()[~whole].max(),
        )
        notes.append(Finding("incomplete_years", told, place=Place(records.name)))
    maxima = rows.loc[years.idxmax()[whole]].reset_index(drop=True)
    if completeness is None and share.min() < 1:
        maxima = maxima.assign(share_watched=share.to_numpy())
    return replace(records, frame=maxima).noting(*notes)
