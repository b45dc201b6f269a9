"""Leaving out the early part of a record, as after a change of instrument or surroundings."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Any

import pandas as pd
from pydantic import BeforeValidator

from bayesinfra.engine.options import Chosen, Setup
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import said, say
from bayesinfra.records.table import EXCLUDED, Records
from bayesinfra.store.fit import Fit


def first_day(text: str) -> pd.Timestamp:
    """Of '2002', '2002-06' or '2002-06-15'."""
    for form in ("%Y", "%Y-%m", "%Y-%m-%d"):
        with suppress(ValueError):
            return pd.Timestamp(datetime.strptime(text, form))
    raise ValueError(said("it must be a year, a month or a day, as in 2002, 2002-06 or 2002-06-15"))


def decimal_year(text: str) -> float:
    day = first_day(text)
    return float(day.year + (day.day_of_year - 1) / (365 + day.is_leap_year))


def _checked(given: object) -> str:
    first_day(text := str(given).strip())
    return text


Since = Annotated[str, BeforeValidator(_checked)]


def from_then_on(records: Records, since: str | None) -> Records:
    """A year's maximum stays only if all of that year does."""
    if since is None:
        return records
    start, rows = first_day(since), records.frame
    times, years = (rows.reindex(columns=[clock])[clock] for clock in ("time", "year"))
    clock = "time" if "time" in rows else "year"
    records.refuse(
        times.isna() & years.isna(),
        clock,
        say("since={since} needs a date for each value", since=since),
        code="no_date",
    )
    early = (pd.to_datetime(times) < start) | (years < start.year + (start.day_of_year > 1))
    return records.skip(early, say("from before {since}", since=since), code=EXCLUDED)


def require_held(fit: Fit, since: str | None) -> None:
    """A refit cannot go back to records that were left out as their file was read."""
    excluded = (each.values for step in fit.ledger.standing for each in step.notes if each.code == EXCLUDED)
    for cut in (values["since"] for values in excluded if "since" in values):
        if since is None or first_day(since) < first_day(cut):
            told = say("option 'since': the records from before {since} are not in this fit.", since=cut)
            raise InputError("not_held", told, advice=say("Fit the files again."))


def changed(fit: Fit, setup: Setup[Chosen], changes: Mapping[str, Any]) -> Setup[Chosen]:
    """For a model whose options have `since`."""
    require_held(fit, dict(setup.options)["since"])
    return setup
