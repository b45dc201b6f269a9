"""The checks that suit any model of rows, and how to forecast with one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.custom import table
from bayesinfra.custom.prepare import OwnFit, outcome
from bayesinfra.engine.checks import Statistic
from bayesinfra.engine.outcome import MOST_SCORES, Outcome, summed
from bayesinfra.engine.outlook import Fold, Outlook, without
from bayesinfra.engine.results import Pointwise
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import Text, amount, say
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import FILE, ROW, Records

BANDS, FEWEST, ONE_BY_ONE = 4, 12, 500
Rows = Outcome[OwnFit]


def of_records(fit: OwnFit, rng: np.random.Generator) -> Iterator[Statistic]:
    for name in fit.spec.frozen["observed"]:
        rows = outcome(fit, name).affordable()
        seen, again = _errors(*_whole(rows, rng))
        worst = _named(rows, int(np.abs(seen).argmax()))
        yield Statistic(
            say("The largest error in {outcome} ({row}), in standard deviations,", outcome=name, row=worst),
            np.abs(seen).max(),
            np.abs(again).max(axis=1),
            say("One {outcome} ({row}) lies far from the model.", outcome=name, row=worst),
            say("Check that row; if it is right, the model needs a longer tail."),
            side="high",
        )
        if fit.count < FEWEST:
            continue
        yield Statistic(
            say("The size of the errors in {outcome} (root mean square, in standard deviations)", outcome=name),
            np.sqrt(np.mean(seen**2)),
            np.sqrt(np.mean(again**2, axis=1)),
            say(
                "The {outcome} values scatter more than the model allows, so its intervals are too narrow.",
                outcome=name,
            ),
            say("Give the model more scatter, or a term for what differs between rows."),
            side="high",
        )
        yield from _patterns(fit, name, seen, again)


def _patterns(fit: OwnFit, name: str, seen: np.ndarray, again: np.ndarray) -> Iterator[Statistic]:
    """Of the errors along each column and label."""
    facts = fit.spec.frozen
    for column in dict.fromkeys([*facts["columns"], *facts["key"]]):
        if column in (*facts["observed"], *facts.get("flags", ())) or column not in fit.records:
            continue
        values = fit.records[column]
        if pd.api.types.is_numeric_dtype(values):
            values = np.searchsorted(np.quantile(values, np.arange(1, BANDS) / BANDS), values)
            meaning = say("The model has the wrong shape along {along}.", along=column)
            advice = say("Try another form for the effect of {along}.", along=column)
        else:
            meaning = say("Rows of one {along} err together, so the intervals are too narrow.", along=column)
            advice = say("Give each {along} its own effect.", along=column)
        lot = pd.factorize(np.asarray(values))[0]
        if 0 < lot.max() < len(lot) / 2:
            what = say("The share of the errors in {outcome} that goes with {along}", outcome=name, along=column)
            yield Statistic(what, _explained(seen[None], lot)[0], _explained(again, lot), meaning, advice, side="high")


def _explained(errors: np.ndarray, lot: np.ndarray) -> np.ndarray:
    centred = errors - errors.mean(axis=1, keepdims=True)
    between = (summed(centred, lot) ** 2 / np.bincount(lot)).sum(axis=1)
    return np.asarray(between / np.maximum((centred**2).sum(axis=1), 1e-300))


def of_new(fit: OwnFit, new: Records, rng: np.random.Generator) -> Iterator[Statistic]:
    for name in fit.spec.frozen["observed"]:
        rows, unit = outcome(fit, name, new.frame).affordable(), fit.units.get(name, "")
        observed, simulated = _whole(rows, rng)
        if len(new) > 1:
            mean = float(observed.mean())
            seen = say(
                "a mean {outcome} of {mean} in {count:,} rows", outcome=name, mean=amount(mean, unit), count=len(new)
            )
            yield Statistic(seen, mean, simulated.mean(axis=1), unit=unit)
        if len(new) <= ONE_BY_ONE:
            for case, value in enumerate(observed.tolist()):
                seen = say(
                    "{outcome} {value} in {row}", outcome=name, value=amount(value, unit), row=_named(rows, case)
                )
                yield Statistic(seen, value, simulated[:, case], unit=unit)
        else:
            errors, again = map(np.abs, _errors(observed, simulated))
            worst = _named(rows, int(errors.argmax()))
            seen = say("an error of {error:.1f} standard deviations in {row}", error=errors.max(), row=worst)
            yield Statistic(seen, errors.max(), again.max(axis=1), side="high")


def left_out(fit: OwnFit) -> Pointwise:
    """A row's outcomes are left out together."""
    facts, rows = fit.spec.frozen, fit.records
    scores = sum(outcome(fit, name).affordable(MOST_SCORES).score() for name in facts["observed"])
    # In an order that another model of the same outcome gives too, whatever its other columns.
    labels = (rows[each].astype(str) for each in facts["key"] if each in rows)
    order = np.lexsort([rows[ROW], *labels, rows[facts["observed"][0]]])
    return Pointwise(f"{facts['observed'][0]} value", np.asarray(scores)[:, order])


def _named(rows: Rows, case: int) -> Text:
    row = rows.data.prepared.iloc[case]
    return Place(row[FILE], row[ROW]).text


def _whole(rows: Rows, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Seen and simulated values with no censoring. One that is only a bound gives way to a draw from beyond it."""
    if rows.name not in rows.fit.spec.frozen.get("censored", ()):
        return rows.observed, rows.simulate(rng)
    whole, (lower, upper) = replace(rows, censored=False).simulate(rng), rows.derivation.bounds(rows.name)
    beyond = ((rows.observed >= upper) & (whole > upper)) | ((rows.observed <= lower) & (whole < lower))
    chosen = whole[(beyond * rng.random(whole.shape)).argmax(axis=0), np.arange(len(rows.observed))]
    return np.where(beyond.any(axis=0), chosen, rows.observed), whole


def _errors(observed: np.ndarray, simulated: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Seen and simulated, from each row's median in its spread on that side, so that a skew is no error."""
    low, middle, high = np.quantile(simulated, [0.025, 0.5, 0.975], axis=0)
    least = np.maximum(simulated.std(axis=0) / 2, 1e-300)
    below, above = (np.maximum(gap / 1.96, least) for gap in (middle - low, high - middle))
    seen, again = ((each - middle) / np.where(each > middle, above, below) for each in (observed, simulated))
    return seen, again


class RowOutlook(Outlook[OwnFit]):
    """Of the first observed variable. Only counts add up."""

    def __init__(self, fit: OwnFit) -> None:
        super().__init__(fit)
        facts = fit.spec.frozen
        self.name, columns = facts["observed"][0], facts["columns"]
        self.labels = tuple(dict.fromkeys([*facts["key"], *(n for n in columns if columns[n] == table.LABEL)]))
        self.additive, self.unit = columns[self.name] == "count", fit.units.get(self.name, "")
        self.counted = self.name if self.additive else ""
        self.by = "event" if "event" in self.labels or not self.labels else self.labels[0]

    def what(self, state: Any) -> Text:
        return (
            say("the total of {outcome}", outcome=self.name)
            if self.additive
            else say("the {outcome}", outcome=self.name)
        )

    def schema(self) -> Schema:
        facts = self.fit.spec.frozen
        schema = without(self.fit.spec.schema(), *facts["observed"], *facts.get("flags", ()))
        return schema if any(schema.forms) else replace(schema, forms=tuple((name,) for name in self.labels))

    def outcome(self, fit: OwnFit, rows: pd.DataFrame, at: dict[str, Any]) -> Rows:
        return outcome(fit, self.name, rows)

    def left_out(self, fit: OwnFit, fold: Fold, at: dict[str, Any]) -> Rows:
        key = fit.spec.frozen["key"]
        places = [
            {name: row[name] for name in key if row.get(name, "") != ""} | {"row": int(row[ROW])}
            for row in fold.left_out.to_dict("records")
        ]
        return replace(outcome(fit, self.name, fold.left_out), places=places)
