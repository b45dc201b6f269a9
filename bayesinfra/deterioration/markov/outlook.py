"""Each asset's grade at a stated time, and the stock by grade; and how that would have done in the past."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.deterioration.bogdanoff import LONGEST
from bayesinfra.deterioration.markov import table
from bayesinfra.deterioration.markov.cases import UNKNOWN, Cases
from bayesinfra.deterioration.markov.grades import first_poor
from bayesinfra.deterioration.markov.history import CALENDAR, History
from bayesinfra.deterioration.markov.links import Links, places
from bayesinfra.deterioration.markov.pace import windows
from bayesinfra.deterioration.markov.posterior import with_new_groups
from bayesinfra.deterioration.markov.prepare import MarkovFit, at_stock
from bayesinfra.deterioration.markov.quantities import beyond
from bayesinfra.deterioration.markov.statistics import closed_by
from bayesinfra.deterioration.markov.subjects import new_groups
from bayesinfra.engine.outcome import Outcome
from bayesinfra.engine.outlook import Fold, Outlook
from bayesinfra.engine.quantity import Input
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.language import marked
from bayesinfra.findings.text import Text, say, say_n, span
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.layout.own import Converted
from bayesinfra.records.phrases import either
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records

REPAIRS = Input("repairs", "recorded: as often as in the records; or none", default=("recorded",), kind="label")
RATING = Input("rating", "open: the way of rating may change; or fixed", default=("open",), kind="label")
FORMS = (
    ("asset", "time", "state"), ("state_before", "interval"), ("state",), ("state_before",), ("built", "time"),
    ("age",), ("asset",),
)  # fmt: skip


class GradeOutlook(Outlook[MarkovFit]):
    labels, assets, by, cumulative = ("asset", "group"), "count", "time", False

    def __init__(self, fit: MarkovFit) -> None:
        super().__init__(fit)
        self.history = fit.prepared
        self.states, clock = self.history.chain.states, self.history.clock
        ahead = marked("the time after the newest inspection, or a calendar year")
        self.inputs = Input("time", ahead, clock.unit, optional=True, minimum=0), REPAIRS, RATING
        self.past_inputs = Input("time", "years ahead", "years", (5,), minimum=1, maximum=LONGEST), REPAIRS, RATING

    def what(self, state: Any) -> Text:
        return say("the number of assets in grade {grade}", grade=state)

    def headline(self, totals: np.ndarray, rows: pd.DataFrame) -> list[tuple[Text, np.ndarray]]:
        first, ends, years = first_poor(self.states), rows["_since"] + rows["_years"], rows["_years"].round(1)
        what = say("the number of assets that call for repair (grade {grades})", grades=either(self.states[first:]))
        if ends.min() > CALENDAR[0] and np.ptp(ends) < 1:
            what = say("{what} in {year:.0f}", what=what, year=np.floor(ends.max()))
        else:
            what = say("{what} after {years}", what=what, years=span(years.min(), years.max(), "years", "g"))
        return [(what, totals[:, first:].sum(axis=1))]

    def schema(self) -> Schema:
        whole = self.fit.spec.schema()
        columns = tuple(each for each in whole.columns if each.name not in ("state_after", "time_before", "time_after"))
        layouts = tuple(layout for layout in whole.layouts if isinstance(layout, Converted))
        return Schema(columns, FORMS, layouts, whole.agencies)

    def clean(self, records: Records, at: dict[str, Any]) -> Records:
        if at["time"] and len(at["time"]) > 1:
            raise InputError("one_time", say("A forecast is for one time; `predict stock` takes several."))
        records = table.with_covariates(self.fit.spec, table.with_age(records))
        records = placed(self.fit, records, at["time"][0] if at["time"] else None)
        rows, design = records.frame, self.history.design
        for each in design.covariates:
            if each.reference is not None:
                rule = say("must be {levels}", levels=either(design.levels(each)))
                records.refuse(
                    ~rows[each.column].isin([*design.levels(each), ""]), each.column, rule, code="unknown_category"
                )
        notes = [
            *beyond(self.fit, float(rows["_years"].max())),
            *new_groups(self.history.groups, set(text(rows, "group")) - {""}),
        ]
        if blank := int(np.isnan(design.matrix(rows)).any(axis=1).sum()):
            meaning = say_n(
                "For {count:,} row a covariate is blank, and its usual value is used.",
                "For {count:,} rows a covariate is blank, and its usual value is used.",
                blank,
            )
            notes.append(Finding("blank_covariate", meaning))
        if twice := set(text(rows, "asset")[pd.Series(text(rows, "asset")).duplicated()]) - {""}:
            meaning = say(
                "{assets} is on several rows, and the totals count each row as an asset.", assets=sorted(twice)
            )
            notes.append(Finding("duplicate", meaning))
        return records.noting(*notes)

    def cautions(self, rows: pd.DataFrame, at: dict[str, Any]) -> Iterator[Finding]:
        repaired, rating_open = _allowed(at)
        if repaired and (count := int(self.history.rises.count.sum())):
            meaning = say_n(
                "Repairs are assumed to go on as in the records ({count:,} repair).",
                "Repairs are assumed to go on as in the records ({count:,} repairs).",
                count,
            )
            advice = say("To leave repairs out, add --at repairs=none.")
            yield Finding("repairs", meaning, advice=advice, severity="caveat")
        if rating_open and self.history.calendar:
            advice = say("To leave that out, add --at rating=fixed.")
            yield note("rating", say("The forecast allows for a change in how inspectors give grades."), advice=advice)

    def outcome(self, fit: MarkovFit, rows: pd.DataFrame, at: dict[str, Any]) -> Outcome[MarkovFit]:
        return _coming(fit, rows, np.zeros((len(rows), fit.prepared.chain.size), dtype=int), at)

    def quoted(self, values: np.ndarray) -> np.ndarray:
        """A fit of earlier records may not yet know the worst grades of a scale that grows."""
        lacking = len(self.states) - values.shape[-1]
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, lacking)]) if lacking else values

    def folds(self, by: str, start: float | None, at: dict[str, Any]) -> Iterator[Fold]:
        """From each cut-off, the assets whose inspections were up to date both then and some years on."""
        if by != "time":
            yield from super().folds(by, start, at)
            return
        if self.history.newest is None or not self.history.cases.window.any():
            meaning = say("Going forward in time takes assets inspected at several dates.")
            raise InputError("no_dates", meaning, advice=say("Or name a column with --by."))
        rows, aheads = self.fit.records, sorted(at["time"])
        year, gap = np.floor(numbers(rows, "time")), max(round(self.history.gap), 1)
        first, last = np.nanmin(year), np.nanmax(year) - aheads[-1]
        earliest = last - (last - (2 * first + np.nanmax(year)) / 3) // aheads[0] * aheads[0]
        for cut in np.arange(min(earliest, last) if start is None else start, last + 1e-9, aheads[0]).tolist():
            known, current = rows[year <= cut], rows["asset"][(year <= cut) & (year > cut - gap)]
            for ahead in aheads:
                later = rows[(year <= cut + ahead) & (year > cut + max(ahead - gap, 0)) & rows["asset"].isin(current)]
                yield Fold({"time": cut, "ahead": ahead}, known, later.sort_values("time").groupby("asset").tail(1))

    def left_out(self, fit: MarkovFit, fold: Fold, at: dict[str, Any]) -> Outcome[MarkovFit] | None:
        if "ahead" not in fold.at:
            return closed_by(fit, Records(fold.left_out, dict(fit.units)))
        rows = placed(fit, Records(fold.left_out[["asset", "time"]]), None).frame
        seen = np.eye(len(self.states), dtype=int)[Links(fold.left_out, self.states).state]
        outcome = _coming(fit, rows, seen[:, : fit.prepared.chain.size], at)
        return replace(outcome, data=replace(outcome.data, prepared=seen))

    def seen(self, outcome: Outcome[MarkovFit]) -> np.ndarray:
        """With any grade that the earlier fit did not yet know."""
        is_stock = isinstance(outcome.data.prepared, np.ndarray)
        return self.quoted(outcome.data.prepared if is_stock else outcome.observed)


def _coming(fit: MarkovFit, rows: pd.DataFrame, found: np.ndarray, at: dict[str, Any]) -> Outcome[MarkovFit]:
    """Rows by grades: how many of each row's assets will be found in each. `rows` are from `placed`."""
    (cases, groups), (repaired, rating_open) = as_cases(fit.prepared, rows), _allowed(at)
    return Outcome(fit, "found", at_stock(fit, cases, found, groups, repaired=repaired, rating_open=rating_open))


def as_cases(history: History, rows: pd.DataFrame) -> tuple[Cases, list[str]]:
    """Rows from `placed` as intervals; and the groups, of which some may be new to the fit."""
    groups = with_new_groups(history.groups, sorted(set(text(rows, "group")) - {""}))
    years = numbers(rows, "_years")
    cases = Cases.of(
        rows["_start"].to_numpy(),
        years,
        places(rows, "group", groups),
        np.nan_to_num(history.design.matrix(rows)),
        count=numbers(rows, "count", 1),
        stayed=numbers(rows, "_stayed"),
        window=windows(numbers(rows, "_since"), years) * bool(history.calendar),
    )
    return cases, groups


def _allowed(at: dict[str, Any]) -> tuple[bool, bool]:
    """Whether to allow for repairs, and for a change in the way of rating."""
    for name, choices in (("repairs", ("recorded", "none")), ("rating", ("open", "fixed"))):
        if (given := ",".join(at[name])) not in choices:
            raise unknown(say("value of '{input}'", input=name), given, choices)
    return at["repairs"] == ["recorded"], at["rating"] == ["open"]


def placed(fit: MarkovFit, records: Records, ahead: float | None) -> Records:
    """With each row's interval: the grade at its `_start`, its length in `_years`, and the date `_since` which it runs.

    A row starts from the grade that it gives; else from its asset's latest in the fit; else from new, at its age.
    """
    rows, history = records.frame, fit.prepared
    states, stock = history.chain.states, history.stock
    table.require_grades(records, states)
    names = text(fit.records, "asset")[stock.row]
    named = np.flatnonzero(names != "")
    own = np.append(named, -1)[pd.Index(names[named]).get_indexer(text(rows, "asset"))]
    latest = fit.records.iloc[stock.row[own]]
    for name in ("group", *(each.column for each in history.design.covariates)):
        if name in latest:
            theirs = latest[name].where(own >= 0, np.nan if pd.api.types.is_numeric_dtype(latest[name]) else "")
            mine = rows[name].to_numpy() if name in rows else theirs.to_numpy()
            records = records.assign(**{name: np.where(table.has(rows, name), mine, theirs.to_numpy())})

    time, age, interval = (numbers(rows, name) for name in ("time", "age", "interval"))
    found, before = places(rows, "state", states), places(rows, "state_before", states)
    forms = [found >= 0, before >= 0, own >= 0, ~np.isnan(age)]
    start = np.select(forms, [found, before, stock.start[own], 0], -1)
    rule = say("needs a grade to start from, an age, or the name of an asset that the fit holds")
    records.refuse(
        start < 0,
        next(name for name in ("state", "state_before", "asset", "age") if name in rows),
        rule,
        code="no_start",
    )

    # Without a calendar each asset has its own clock, on which now is its latest inspection.
    since = np.select(forms, [time, time - interval, numbers(latest, "time"), time - age])
    aged, dated = forms[3] & ~np.any(forms[:3], axis=0), history.newest is not None
    now = max(history.newest or 0, np.max(time[forms[0]], initial=0, where=~np.isnan(time[forms[0]])))
    since = np.where(np.isnan(since), now - np.where(aged, age, 0), since)
    years = np.where(np.isnan(interval), np.where(forms[0], np.nan, time - since), interval)
    if ahead is None:
        years = np.where(aged & np.isnan(years), age, years)
    else:
        until = ahead if ahead > CALENDAR[0] and dated else now + ahead * history.clock.years
        years = np.where(aged | dated | (since > CALENDAR[0]), until - since, ahead * history.clock.years)
    if np.isnan(years).any():
        rule = say("needs a time to forecast for: give it here, or for all the rows with --at time=YEARS")
        records.refuse(np.isnan(years), "interval", rule, code="no_time")
    records.refuse(
        years < 0, "time", say("the time to forecast for is before the asset's latest inspection"), code="backwards"
    )
    records.refuse(
        years > LONGEST, "time", say("the time to forecast for is over {most:,} years on", most=LONGEST), code="too_far"
    )
    # An asset that is still in the grade in which the fit last saw it has been there since then too.
    last_stay = np.where(own >= 0, stock.stayed[own], UNKNOWN)
    stayed = np.where(start == stock.start[own], last_stay + np.maximum(since - numbers(latest, "time"), 0), 0)
    stayed = np.where(last_stay == UNKNOWN, UNKNOWN, stayed)
    return records.assign(_start=start, _stayed=stayed, _years=np.round(years, 11), _since=since)
