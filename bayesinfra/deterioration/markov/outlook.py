"""Each asset's grade at a stated time, and the stock by grade; and how that would have done in the past."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.deterioration.bogdanoff import LONGEST
from bayesinfra.deterioration.markov import table
from bayesinfra.deterioration.markov.cases import UNKNOWN, Cases
from bayesinfra.deterioration.markov.history import CALENDAR
from bayesinfra.deterioration.markov.links import Links, places
from bayesinfra.deterioration.markov.pace import windows
from bayesinfra.deterioration.markov.posterior import TYPICAL, Rates, Repairs, history_of
from bayesinfra.deterioration.markov.predictions import beyond
from bayesinfra.deterioration.markov.subjects import new_groups
from bayesinfra.engine.interim import Outcome, Outlook
from bayesinfra.engine.outlook import Fold
from bayesinfra.engine.quantity import Input
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.layout.own import Converted
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit

REPAIRS = Input("repairs", "recorded: as often as in the records; or none", default=("recorded",), kind="label")
RATING = Input("rating", "open: the way of rating may change; or fixed", default=("open",), kind="label")
FORMS = (
    ("asset", "time", "state"), ("state_before", "interval"), ("state",), ("state_before",), ("built", "time"),
    ("age",), ("asset",),
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Coming(Outcome):
    """Rows by grades: how many of each row's assets will be found in each. `rows` are from `GradeOutlook.placed`."""

    rows: pd.DataFrame
    repaired: bool
    unsettled: bool

    @cached_property
    def chance(self) -> tuple[np.ndarray, np.ndarray]:
        """Draws by distinct rows by grades, and which of those each row is."""
        rows, history = self.rows, history_of(self.fit)
        labels = sorted(set(text(rows, "group")) - {""})
        rates = Rates.of(self.fit).knowing(labels, self.fit)
        if rates.pace and self.unsettled:
            rates = replace(rates, pace=rates.pace.unsettled(self.fit))
        group = places(rows, "group", rates.groups) if rates.groups else np.full(len(rows), TYPICAL)
        start, years, terms = rows["_start"].to_numpy(), numbers(rows, "_years"), rates.design.matrix(rows)
        cases = Cases.of(start, years, group, np.nan_to_num(terms), stayed=numbers(rows, "_stayed"))
        cases, kind = replace(cases, window=windows(numbers(rows, "_since"), years) * bool(rates.pace)).counted()
        if self.repaired and len(history.rises) and not rates.repairs:
            rates = replace(rates, repairs=_counted_repairs(self.fit))
        return rates.coming(cases, repaired=self.repaired), kind

    def expected(self) -> np.ndarray:
        chance, kind = self.chance
        return np.asarray(chance.mean(axis=0, keepdims=True)[:, kind] * numbers(self.rows, "count", 1)[:, None])

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        (chance, kind), count = self.chance, numbers(self.rows, "count", 1).astype(int)
        if (count != 1).any():
            return rng.multinomial(count, chance[:, kind])
        luck, grades = rng.random((len(chance), len(kind))), np.arange(chance.shape[2])
        found = sum((luck > passed[:, kind]).view(np.int8) for passed in np.moveaxis(chance.cumsum(axis=2), 2, 0)[:-1])
        return np.asarray(np.asarray(found)[..., None] == grades)

    def score(self) -> np.ndarray:
        from scipy.stats import multinomial

        chance, kind = self.chance
        return np.asarray(multinomial.logpmf(self.observed, self.observed.sum(axis=1), chance[:, kind]))


def _counted_repairs(fit: Fit) -> Repairs:
    """For `repairs=omit`: each kind of rise comes at a steady rate, which its count and the years at risk give."""
    history = history_of(fit)
    rises, grades = history.rises, history.chain.size
    pairs, pair = np.unique(np.column_stack([rises.start, rises.end]), axis=0, return_inverse=True)
    at_risk = np.add(*(np.bincount(each.start, each.count * each.years, grades) for each in (history.distinct, rises)))
    made = fit.rng("repairs").gamma(np.bincount(pair, rises.count), size=(fit.size, len(pairs)))
    return Repairs(tuple(map(tuple, pairs.tolist())), made / at_risk[pairs[:, 0]])


class GradeOutlook(Outlook):
    labels, assets, by, cumulative = ("asset", "group"), "count", "time", False

    def __init__(self, fit: Fit) -> None:
        super().__init__(fit)
        self.history = history_of(fit)
        self.states, clock = self.history.chain.states, self.history.clock
        ahead = f"{clock.unit} after the newest inspection, or a calendar year"
        self.inputs = Input("time", ahead, clock.unit, optional=True, minimum=0), REPAIRS, RATING
        self.past_inputs = Input("time", "years ahead", "years", (5,), minimum=1, maximum=LONGEST), REPAIRS, RATING

    def what(self, state: Any) -> str:
        return f"the number of assets in grade {state}"

    def schema(self) -> Schema:
        whole = self.fit.spec.schema()
        columns = tuple(each for each in whole.columns if each.name not in ("state_after", "time_before", "time_after"))
        layouts = tuple(layout for layout in whole.layouts if isinstance(layout, Converted))
        return Schema(columns, FORMS, layouts, whole.agencies)

    def clean(self, records: Records, at: dict[str, Any]) -> Records:
        if at["time"] and len(at["time"]) > 1:
            raise InputError("A forecast is for one time; `predict stock` takes several.")
        spec: Any = self.fit.spec
        records = spec.with_covariates(table.with_age(records))
        records = placed(self.fit, records, at["time"][0] if at["time"] else None)
        rows, rates = records.frame, Rates.of(self.fit, 1)
        for each in rates.design.covariates:
            if each.reference is not None:
                levels = rates.design.levels(each)
                records.refuse(~rows[each.column].isin([*levels, ""]), each.column, f"must be {' or '.join(levels)}")
        notes = [*beyond(self.fit, float(rows["_years"].max())), *new_groups(rates, set(text(rows, "group")) - {""})]
        if blank := int(np.isnan(rates.design.matrix(rows)).any(axis=1).sum()):
            told = f"For {words.counted(blank, 'row')} a covariate is blank, and its usual value is used."
            notes.append(Note("blank_covariate", told))
        if twice := set(text(rows, "asset")[pd.Series(text(rows, "asset")).duplicated()]) - {""}:
            told = f"{words.listing(sorted(twice))} is on several rows, and the totals count each row as an asset."
            notes.append(Note("duplicate", told))
        return records.noting(*notes)

    def cautions(self, rows: pd.DataFrame, at: dict[str, Any]) -> Iterator[Finding]:
        repaired, unsettled = _allowed(at)
        if repaired and (count := int(self.history.rises.count.sum())):
            told = f"Grades are taken to improve as often as in the records ({words.counted(count, 'time')})"
            yield Note("repairs", f"{told}; --at repairs=none leaves repairs out.", False)
        if unsettled and self.history.calendar:
            yield Note("rating", "The way of rating is taken as open to change; --at rating=fixed holds it.", False)

    def outcome(self, fit: Fit, rows: pd.DataFrame, at: dict[str, Any]) -> Coming:
        return Coming(fit, "found", np.zeros((len(rows), len(self.states))), rows, *_allowed(at))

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
            raise InputError(
                "Going forward in time takes assets inspected at several dates. Or name a column with --by."
            )
        rows, aheads = self.fit.records, sorted(at["time"])
        year, gap = np.floor(numbers(rows, "time")), max(round(self.history.gap), 1)
        first, last = np.nanmin(year), np.nanmax(year) - aheads[-1]
        earliest = last - (last - (2 * first + np.nanmax(year)) / 3) // aheads[0] * aheads[0]
        for cut in np.arange(min(earliest, last) if start is None else start, last + 1e-9, aheads[0]).tolist():
            known, current = rows[year <= cut], rows["asset"][(year <= cut) & (year > cut - gap)]
            for ahead in aheads:
                later = rows[(year <= cut + ahead) & (year > cut + max(ahead - gap, 0)) & rows["asset"].isin(current)]
                yield Fold({"time": cut, "ahead": ahead}, known, later.sort_values("time").groupby("asset").tail(1))

    def left_out(self, fit: Fit, fold: Fold, at: dict[str, Any]) -> Outcome | None:
        if "ahead" not in fold.at:
            return super().left_out(fit, fold, at)
        rows = placed(fit, Records(fold.left_out[["asset", "time"]]), None).frame
        seen = np.eye(len(self.states))[Links(fold.left_out, self.states).state]
        return Coming(fit, "found", seen, rows, *_allowed(at))


def _allowed(at: dict[str, Any]) -> tuple[bool, bool]:
    """Whether to allow for repairs, and for a change in the way of rating."""
    for name, choices in (("repairs", ("recorded", "none")), ("rating", ("open", "fixed"))):
        if (said := ",".join(at[name])) not in choices:
            raise unknown(f"value of '{name}'", said, choices)
    return at["repairs"] == ["recorded"], at["rating"] == ["open"]


def placed(fit: Fit, records: Records, ahead: float | None) -> Records:
    """With each row's interval: the grade at its `_start`, its length in `_years`, and the date `_since` which it runs.

    A row starts from the grade that it gives; else from its asset's latest in the fit; else from new, at its age.
    """
    rows, history = records.frame, history_of(fit)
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
    rule = "needs a grade to start from, an age, or the name of an asset that the fit holds"
    records.refuse(start < 0, next(name for name in ("state", "state_before", "asset", "age") if name in rows), rule)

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
        rule = "needs a time to forecast for: give it here, or for all the rows with --at time=YEARS"
        records.refuse(np.isnan(years), "interval", rule)
    records.refuse(years < 0, "time", "the time to forecast for is before the asset's latest inspection")
    records.refuse(years > LONGEST, "time", f"the time to forecast for is over {LONGEST:,} years on")
    # An asset that is still in the grade in which the fit last saw it has been there since then too.
    last_stay = np.where(own >= 0, stock.stayed[own], UNKNOWN)
    stayed = np.where(start == stock.start[own], last_stay + np.maximum(since - numbers(latest, "time"), 0), 0)
    stayed = np.where(last_stay == UNKNOWN, UNKNOWN, stayed)
    return records.assign(_start=start, _stayed=stayed, _years=np.round(years, 11), _since=since)
