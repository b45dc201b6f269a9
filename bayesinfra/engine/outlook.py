"""What a model forecasts: the rows that it takes, how their outcomes are quoted, and how to try it on the past."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np
import pandas as pd

from bayesinfra.engine.fitted import AnyFitted
from bayesinfra.engine.outcome import Outcome
from bayesinfra.engine.quantity import Input
from bayesinfra.findings.errors import unknown
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, say
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records

MOST_STRETCHES = 40
SEEN = "_seen"
"""The column that says how many of a row's assets the fit has records of, in the row's event."""
PART = "_part"
"""The column of the labels by which a forecast gives subtotals."""


@dataclass(frozen=True)
class Fold:
    """A fit of the `known` records is to forecast those `left_out`. `at` names it."""

    at: dict[str, Any]
    known: pd.DataFrame
    left_out: pd.DataFrame


@dataclass(frozen=True)
class Found:
    """For each surveyed place: its names, how many assets were seen there, and their outcome."""

    places: pd.DataFrame
    assets: np.ndarray
    outcomes: np.ndarray
    """Places by states, as quoted; NaN for a state that the records do not speak of."""


class Outlook(ABC, Generic[AnyFitted]):
    labels: tuple[str, ...] = ()
    """The columns that name a row."""
    inputs: tuple[Input, ...] = ()
    """What `--at` may give, such as how far ahead to look. Their values reach the methods as `at`."""
    past_inputs: tuple[Input, ...] = ()
    """The same for `backtest`."""
    states: Sequence[Any] = ()
    """What each row's outcome is counted by, if anything; the least harm first."""
    cumulative = True
    """Whether the count of a state includes the worse ones."""
    additive = True
    """Whether rows add up to a total, as counts do and wind speeds do not."""
    unit = ""
    assets = ""
    """The column that says how many assets a row stands for."""
    counted = ""
    """The column of the fit's records that holds the outcome, where that is one count."""
    by = "event"
    """The column by which `backtest` goes unless it is told another."""

    starts_with_survey = False
    """Whether the first records are a day's survey, as an update's are, rather than the history behind the prior."""

    def __init__(self, fit: AnyFitted) -> None:
        self.fit = fit

    @abstractmethod
    def what(self, state: Any) -> Text:
        """What is forecast, to stand before 'is 12': 'the number of caissons that slide'."""

    @abstractmethod
    def schema(self) -> Schema:
        """Of rows with no outcome."""

    def clean(self, records: Records, at: dict[str, Any]) -> Records:
        """Check the rows, and note any doubt about forecasting them. Every row must stay."""
        return records

    def headline(self, totals: np.ndarray, rows: pd.DataFrame) -> list[tuple[Text, np.ndarray]]:
        """What the headline quotes of the `totals`, which are draws by states: the first state and the last."""
        states = list(self.states) or [None]
        return [(self.what(states[index]), totals[:, index]) for index in dict.fromkeys((0, len(states) - 1))]

    def order(self, rows: pd.DataFrame) -> np.ndarray:
        """That in which a long table is best taken in pieces."""
        return np.arange(len(rows))

    def events(self, records: pd.DataFrame) -> np.ndarray:
        """The event of each of the fit's records; "" for one that a forecast cannot name."""
        return text(records, "event")

    def surveyed(self, records: pd.DataFrame) -> Found | None:
        """What these records of the fit found, if the model counts by event. By default, its one count."""
        if not self.counted:
            return None
        return Found(records, numbers(records, self.assets, 1), numbers(records, self.counted)[:, None])

    def cautions(self, rows: pd.DataFrame, at: dict[str, Any]) -> Iterable[Finding]:
        """Doubts that belong in the forecast's headline."""
        return ()

    @abstractmethod
    def outcome(self, fit: AnyFitted, rows: pd.DataFrame, at: dict[str, Any]) -> Outcome[AnyFitted]:
        """A case for each row, in order. A long table comes in pieces, and `fit` may have fewer draws than ours."""

    def quoted(self, values: np.ndarray) -> np.ndarray:
        """Observed, simulated or expected outcomes, with cases by `states` as the last two axes."""
        return values[..., None]

    def expected(self, outcome: Outcome[AnyFitted], most: int | None = None) -> np.ndarray | None:
        """For each draw, or at least the first `most`: the mean of what is simulated, as it is quoted, if known."""
        means = outcome.expected()
        return None if means is None else self.quoted(means)

    @abstractmethod
    def left_out(self, fit: AnyFitted, fold: Fold, at: dict[str, Any]) -> Outcome[AnyFitted] | None:
        """What was then seen, under the `fit` that knew nothing of it; None if there is nothing to forecast."""

    def seen(self, outcome: Outcome[AnyFitted]) -> np.ndarray:
        """What was observed of that, as it is quoted; NaN where the records do not say."""
        return self.quoted(outcome.observed)

    def parts(self, outcome: Outcome[AnyFitted]) -> np.ndarray | None:
        """The label of each case's part, where a back-test is to score subtotals too."""
        return None

    def places(self, rows: pd.DataFrame) -> np.ndarray:
        """A number for each record. Those that are surveyed together, as one site's counts by state are, share it."""
        return np.arange(len(rows))

    def folds(self, by: str, start: float | None, at: dict[str, Any]) -> Iterator[Fold]:
        """Each label of the column `by` in turn; or, if it holds times, each stretch from `start` on."""
        rows = self.fit.records
        if by not in rows:
            columns = [name for name in rows if not name.startswith("_")]
            raise unknown(say("column to back-test by"), by, columns).advising(say("Name one with --by."))
        if not pd.api.types.is_numeric_dtype(rows[by]) and not pd.api.types.is_datetime64_any_dtype(rows[by]):
            names = text(rows, by)
            for name in sorted(set(names) - {""}):
                yield Fold({by: name}, rows[names != name], rows[names == name])
            return
        times = (rows[by] if pd.api.types.is_numeric_dtype(rows[by]) else rows[by].dt.year).to_numpy(dtype=float)
        distinct = np.unique(times[~np.isnan(times)])
        later = distinct[1:][distinct[1:] >= start] if start is not None else distinct[(len(distinct) + 1) // 2 :]
        for stretch in np.array_split(later, min(len(later), MOST_STRETCHES)) if len(later) else ():
            first = float(stretch[0])
            yield Fold({by: first}, rows[times < first], rows[np.isin(times, stretch)])


def without(schema: Schema, *outcomes: str) -> Schema:
    """A model's table less the columns of its outcome."""
    forms = dict.fromkeys(tuple(name for name in form if name not in outcomes) for form in schema.forms)
    return Schema(tuple(each for each in schema.columns if each.name not in outcomes), tuple(forms))
