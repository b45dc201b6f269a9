"""How many of a stock will fail."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd

from bayesinfra.deterioration.bogdanoff import LONGEST
from bayesinfra.deterioration.lifetime import quantities, table
from bayesinfra.deterioration.lifetime.prepare import LifetimeFit, at_stock
from bayesinfra.deterioration.populations import with_groups
from bayesinfra.engine.outcome import Outcome
from bayesinfra.engine.outlook import Fold, Outlook
from bayesinfra.engine.quantity import Input
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import Text, say, say_n
from bayesinfra.records.columns import numbers
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records


class FailureOutlook(Outlook[LifetimeFit]):
    labels = ("asset", "group")
    assets = "count"
    inputs = (Input("time", "how far ahead to look", "years", above=0, maximum=LONGEST),)
    years = 0.0

    def what(self, state: Any) -> Text:
        return say_n(
            "the number of assets that fail within {count:g} year",
            "the number of assets that fail within {count:g} years",
            self.years,
        )

    def schema(self) -> Schema:
        return table.stock_schema(self.fit.options)

    def clean(self, records: Records, at: dict[str, Any]) -> Records:
        if len(at["time"]) > 1:
            raise InputError("one_time", say("'time' takes one value; make a forecast for each."))
        self.years, records = at["time"][0], with_groups(self.fit, records)
        gone = (numbers(records.frame, "failed") == 1) | (numbers(records.frame, "censored") == 0)
        if gone.any():
            meaning = say_n(
                "assets that have already failed ({count:,} row) count as 0.",
                "assets that have already failed ({count:,} rows) count as 0.",
                int(gone.sum()),
            )
            records = records.noting(note("assumed", meaning, place=Place(records.name)))
        return records.assign(count=numbers(records.frame, "count") * ~gone)

    def cautions(self, rows: pd.DataFrame, at: dict[str, Any]) -> Iterator[Finding]:
        if not self.fit.count:
            yield Finding("prior_dominates", say("That rests on assumptions alone, with no records."))
        ages = rows[rows["count"] > 0].groupby("fitted_as")["time"].agg(["min", "max"])
        spans = {str(group): (youngest, oldest + self.years) for group, youngest, oldest in ages.itertuples()}
        yield from quantities.beyond_records(self.fit, spans)

    def outcome(self, fit: LifetimeFit, rows: pd.DataFrame, at: dict[str, Any]) -> Outcome[LifetimeFit]:
        return Outcome(fit, "failures", at_stock(fit, rows, at["time"][0]))

    def folds(self, by: str, start: float | None, at: dict[str, Any]) -> Iterator[Fold]:
        meaning = say("A `lifetime` fit holds ages and no dates, so it cannot be taken back in time.")
        advice = say(
            "To try it, fit an earlier register and `update` with a later one, which says how surprising the new "
            "failures were."
        )
        raise InputError("no_backtest", meaning, advice=advice)

    def left_out(self, fit: LifetimeFit, fold: Fold, at: dict[str, Any]) -> None:
        """There are no folds."""
