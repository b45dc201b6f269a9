"""Annual maxima under a fit, for its own years or for others; and how to forecast them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.engine.checks import Statistic
from bayesinfra.engine.interim import Outcome, Outlook, Sighting
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit
from bayesinfra.store.ledger import overlaid
from bayesinfra.wind.annual import CALENDAR_YEAR
from bayesinfra.wind.maxima import change, checks, law, storms, table
from bayesinfra.wind.maxima.distribution import AnnualMaximum, model_of, places
from bayesinfra.wind.maxima.predictions import unit_of
from bayesinfra.wind.maxima.sample import Sample, counted, labels


@dataclass(frozen=True, eq=False)
class Values(Outcome):
    rows: pd.DataFrame
    """The station and year of each."""
    index: np.ndarray
    """Of each one's place in the fit."""
    own: bool = False

    @classmethod
    def of(cls, fit: Fit) -> Values:
        """Every station's value of a year is left out at once, so that a storm cannot predict itself."""
        sample: Sample = fit.data.detail
        # The same rows can give other maxima. Naming what was scored lets `compare` refuse such a pair.
        season = fit.spec.options.year if "time" in fit.records else CALENDAR_YEAR
        unit = "year" if str(season) == str(CALENDAR_YEAR) else f"{season} year"
        if any(note.code == "too_few" for note in fit.data.notes):
            unit = f"{sample.rows['station'].nunique()}-station {unit}"
        blocks = storms.year_index(sample.years)
        return cls(fit, "value", sample.values, sample.rows, sample.place, True, left_out=unit, blocks=blocks)

    @classmethod
    def added_by(cls, fit: Fit, new: Records) -> Values:
        """Those that the new rows add or change, at places that the fit knows."""
        options, old, names = fit.data.detail.options, fit.data.detail.rows, places(fit)[1]
        rows = counted(overlaid(fit.records, new.frame, fit.spec.identity()), options, model_of(fit).measured)[0]
        # A storm is not odd merely for being reported at once, before the rest of its year.
        rows = rows.assign(share_watched=rows["share_watched"].mask(rows["share_watched"] < 0.5, 1))
        rows = rows.assign(place=labels(rows, options.pooling)[0])
        if set(old["station"]) == {""} and rows["station"].nunique() == 1:
            old, rows = old.assign(station=rows["station"].iloc[0]), rows.assign(place=names[0])
        key = ["station", "year", "value"]
        rows, old = (each.assign(copy=each.groupby(key, dropna=False).cumcount()) for each in (rows, old))
        rows = rows[rows.merge(old[[*key, "copy"]], how="left", indicator=True)["_merge"].to_numpy() == "left_only"]
        rows = rows[rows["place"].isin(names)]
        return cls(fit, "value", rows["value"].to_numpy(), rows, pd.Index(names).get_indexer(rows["place"]))

    @cached_property
    def law(self) -> AnnualMaximum:
        """A column for each row."""
        return law.as_watched(self.fit, self.rows, self.index, own=self.own)

    @property
    def cost(self) -> int:
        return super().cost * (2 if "typhoon_scale" in self.fit.posterior else 1)

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        """Unlike the statement's draws, those of one year and group move together as the records do."""
        sample: Sample = self.fit.data.detail
        variates, years = np.empty((self.fit.size, len(self.index))), numbers(self.rows, "year")
        for pool in np.unique(pools := sample.pool_of[self.index]):
            correlation = sample.sharing[pool].correlation if self.fit.spec.options.dependence != "none" else 0.0
            variates[:, pools == pool] = storms.simulate(years[pools == pool], correlation, self.fit.size, rng)
        return self.law.from_reduced(variates)

    def score(self) -> np.ndarray:
        return self.law.log_pdf(self.observed)

    def questions(self, simulated: np.ndarray, rng: np.random.Generator) -> Iterator[Statistic]:
        return checks.questions(self.fit, simulated, rng)

    def sightings(self, simulated: np.ndarray) -> Iterator[Statistic]:
        unit = unit_of(self.fit)
        for station, year, value, again in zip(
            *self.rows[["station", "year", "value"]].values.T, simulated.T, strict=True
        ):
            where = f"{f' at {station}' if station else ''}{'' if np.isnan(year) else f' in {year:.0f}'}"
            yield Sighting(f"{words.with_unit(words.number(value), unit)}{where}", value, again, unit)

    def place(self, case: int) -> dict[str, Any]:
        row = self.rows.iloc[case]
        return {name: row[name] for name in ("year", "station") if pd.notna(row[name]) and row[name] != ""}


@dataclass(frozen=True, eq=False)
class Causes(Outcome):
    """Whether each maximum of known cause was a typhoon's, given its value."""

    def _odds(self) -> np.ndarray:
        maxima = Values.of(self.fit)
        return np.asarray(maxima.law.typhoon_odds(maxima.observed)[:, np.asarray(self.fit.data.arrays["labelled"])])

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        odds = self._odds()
        return 1 * (rng.logistic(size=odds.shape) < odds)

    def score(self) -> np.ndarray:
        return np.asarray(-np.logaddexp(0, (1 - 2 * self.observed) * self._odds()))


@dataclass(frozen=True, eq=False)
class Within(Outcome):
    """Whether the maximum of each year that was not measured lay within its bounds."""

    index: np.ndarray

    @classmethod
    def of(cls, fit: Fit) -> Within:
        return cls(fit, "within", fit.data.observed["within"], fit.data.detail.bounded["place"].to_numpy())

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        log_chance = self.score()
        return 1 * (-rng.exponential(size=log_chance.shape) < log_chance)

    def score(self) -> np.ndarray:
        rows = self.fit.data.detail.bounded
        maximum = law.as_watched(self.fit, rows, self.index, own=True)
        low, high = (maximum.log_cdf(self.fit.data.arrays[end]) for end in ("lower", "upper"))
        low, high = np.where(np.isinf(rows["lower"]), -np.inf, low), np.where(np.isinf(rows["upper"]), 0, high)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(high > low, high + np.log(-np.expm1(low - high)), -np.inf)


class MaximaOutlook(Outlook):
    labels = ("station", "group", "year")
    additive = False

    def __init__(self, fit: Fit) -> None:
        super().__init__(fit)
        self.unit, self.by = unit_of(fit), "time" if "time" in fit.records else "year"

    def what(self, state: Any) -> str:
        return "the maximum of one year"

    def schema(self) -> Schema:
        columns = tuple(replace(table.SCHEMA.column(name), missing="keep") for name in self.labels)
        if covariate := self.fit.spec.options.covariate:
            return Schema((*columns, table.schema(covariate).column("covariate")), (("covariate",),))
        return Schema(columns, tuple((name,) for name in self.labels))

    def cautions(self, rows: pd.DataFrame, at: dict[str, Any]) -> Iterator[Finding]:
        return change.beyond(self.fit, law.when_of(self.fit, rows))

    def clean(self, records: Records, at: dict[str, Any]) -> Records:
        dim, names = places(self.fit)
        column = "station" if "station" in records else dim
        records.refuse(
            self._index(records.frame) < 0, column, f"must name a station or {dim} of the fit ({words.listing(names)})"
        )
        return records

    def _index(self, rows: pd.DataFrame) -> np.ndarray:
        """By station, or else by group. A fit of one series that has no name takes any."""
        sample: Sample = self.fit.data.detail
        known = dict(zip(sample.rows["station"], sample.place, strict=True))
        if set(known) == {""}:
            return np.zeros(len(rows), dtype=int)
        known = {name: index for index, name in enumerate(sample.places)} | known
        known |= {"": 0} if len(sample.places) == 1 else {}
        stations, groups = pd.Series(text(rows, "station")).replace(self.fit.spec.options.names), text(rows, "group")
        found = stations.map(known).fillna(pd.Series(groups).where(groups != "").map(known))
        return np.asarray(found.fillna(-1).to_numpy(dtype=int))

    def outcome(self, fit: Fit, rows: pd.DataFrame, at: dict[str, Any]) -> Values:
        return Values(fit, "value", np.zeros(len(rows)), rows, self._index(rows))
