"""Leaving out the early part of a record, as after a change of instrument or surroundings."""

from __future__ import annotations

from contextlib import suppress
from datetime import datetime
from typing import Annotated

import pandas as pd
from pydantic import BeforeValidator

from bayesinfra.records.table import EXCLUDED, Records


def first_day(text: str) -> pd.Timestamp:
    """Of '2002', '2002-06' or '2002-06-15'."""
    for form in ("%Y", "%Y-%m", "%Y-%m-%d"):
        with suppress(ValueError):
            return pd.Timestamp(datetime.strptime(text, form))
    raise ValueError("it must be a year, a month or a day, as in 2002, 2002-06 or 2002-06-15")


def _checked(given: object) -> str:
    first_day(text := str(given).strip())
    return text


Since = Annotated[str, BeforeValidator(_checked)]


def from_then_on(records: Records, since: str | None) -> Records:
    """A year's maximum stays only if all of that year does."""
    if since is None:
        return records
    start, rows = first_day(since), records.frame
    clock = "time" if "time" in rows else "year"
    records.refuse(rows.reindex(columns=[clock])[clock].isna(), clock, f"since={since} needs a date for each value")
    early = rows[clock] < (start if clock == "time" else start.year + (start.day_of_year > 1))
    return records.skip(early, f"from before {since}", code=EXCLUDED)
