"""How other years look to a fit: in an update, a comparison, a forecast or a back-test."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.engine.checks import Statistic
from bayesinfra.engine.outcome import MOST_SCORES, Outcome, summed
from bayesinfra.engine.outlook import Fold, Outlook
from bayesinfra.engine.results import Pointwise
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, amount, said, say
from bayesinfra.records.columns import text
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.store import fitting
from bayesinfra.store.ledger import overlaid
from bayesinfra.wind import readings
from bayesinfra.wind.annual import CALENDAR_YEAR
from bayesinfra.wind.maxima import change, storms, table
from bayesinfra.wind.maxima.prepare import MaximaFit, at_rows
from bayesinfra.wind.maxima.sample import Sample, counted, labels
from bayesinfra.wind.places import not_among, placed, places, unit_of


def _years(fit: MaximaFit, rows: pd.DataFrame, place: np.ndarray) -> Outcome[MaximaFit]:
    labelled = rows.reindex(columns=["year", "station"]).to_dict("records")
    named = [{name: each for name, each in row.items() if pd.notna(each) and each != ""} for row in labelled]
    return Outcome(fit, "value", at_rows(fit, rows, place), places=named)


def _added_by(fit: MaximaFit, new: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The maxima that the new rows add or change at places that the fit knows, and the index of each one's place."""
    options, old, names = fit.prepared.options, fit.prepared.rows, fit.prepared.places
    rows = counted(overlaid(fit.records, new, table.IDENTITY), options, readings.measured(fit.spec))[0]
    # A storm is not odd merely for being reported at once, before the rest of its year.
    rows = rows.assign(share_watched=rows["share_watched"].mask(rows["share_watched"] < 0.5, 1))
    rows = rows.assign(place=labels(rows, options.pooling)[0])
    if set(old["station"]) == {""} and rows["station"].nunique() == 1:
        old, rows = old.assign(station=rows["station"].iloc[0]), rows.assign(place=names[0])
    rows = not_among(rows, old, ["station", "year", "value"])
    rows = rows[rows["place"].isin(names)]
    return rows, pd.Index(names).get_indexer(rows["place"])


def of_new(fit: MaximaFit, new: Records, rng: np.random.Generator) -> Iterator[Statistic]:
    rows, place = _added_by(fit, new.frame)
    if rows.empty:
        return
    simulated = _years(fit, rows, place).affordable().simulate(rng)
    for (station, year, value), again in zip(rows[["station", "year", "value"]].to_numpy(), simulated.T, strict=True):
        seen = placed(amount(value, unit_of(fit)), say("at {station}", station=station) if station else None)
        seen = placed(seen, None if np.isnan(year) else say("in {year:.0f}", year=year))
        yield Statistic(seen, value, again, unit=unit_of(fit))


def left_out(fit: MaximaFit) -> Pointwise:
    """Every station's value of a year is left out at once, so that a storm cannot predict itself."""
    # Leaving a year out divides by its likelihood, which needs a posterior that holds it at full weight.
    fit = fitting.refit(fit, dependence="none") if fit.data.structure["shared"] else fit
    # The same rows can give other maxima. Naming what was scored lets `compare` refuse such a pair.
    sample, season = fit.prepared, fit.options.year if "time" in fit.records else CALENDAR_YEAR
    unit = said("year") if str(season) == str(CALENDAR_YEAR) else said("{season} year", season=season)
    if any(each.code == "too_few" for each in fit.data.notes):
        unit = said("{stations}-station {year}", stations=sample.rows["station"].nunique(), year=unit)
    scores = Outcome.own(fit, "value").affordable(MOST_SCORES).score()
    return Pointwise(unit, summed(scores, storms.year_index(sample.years)))


class MaximaOutlook(Outlook[MaximaFit]):
    labels = ("station", "group", "year")
    additive = False

    def __init__(self, fit: MaximaFit) -> None:
        super().__init__(fit)
        self.unit, self.by = unit_of(fit), "time" if "time" in fit.records else "year"

    def what(self, state: Any) -> Text:
        return say("the maximum of one year")

    def schema(self) -> Schema:
        columns = tuple(replace(table.SCHEMA.column(name), missing="keep") for name in self.labels)
        if self.fit.options.covariate:
            return Schema((*columns, table.schema(self.fit.spec).column("covariate")), (("covariate",),))
        return Schema(columns, tuple((name,) for name in self.labels))

    def cautions(self, rows: pd.DataFrame, at: dict[str, Any]) -> Iterator[Finding]:
        return change.beyond(self.fit.options, self.fit.prepared.rows, change.when_of(self.fit.options, rows))

    def clean(self, records: Records, at: dict[str, Any]) -> Records:
        dim, names = places(self.fit)
        column = "station" if "station" in records else dim
        rule = say("must name a station or {dim} of the fit ({names})", dim=dim, names=names)
        records.refuse(self._index(records.frame) < 0, column, rule, code="unknown_place")
        return records

    def _index(self, rows: pd.DataFrame) -> np.ndarray:
        """By station, or else by group. A fit of one series that has no name takes any."""
        sample: Sample = self.fit.prepared
        known = dict(zip(sample.rows["station"], sample.place, strict=True))
        if set(known) == {""}:
            return np.zeros(len(rows), dtype=int)
        known = {name: index for index, name in enumerate(sample.places)} | known
        known |= {"": 0} if len(sample.places) == 1 else {}
        stations, groups = pd.Series(text(rows, "station")).replace(self.fit.options.names), text(rows, "group")
        found = stations.map(known).fillna(pd.Series(groups).where(groups != "").map(known))
        return np.asarray(found.fillna(-1).to_numpy(dtype=int))

    def outcome(self, fit: MaximaFit, rows: pd.DataFrame, at: dict[str, Any]) -> Outcome[MaximaFit]:
        return Outcome(fit, "value", at_rows(fit, rows, self._index(rows)))

    def left_out(self, fit: MaximaFit, fold: Fold, at: dict[str, Any]) -> Outcome[MaximaFit] | None:
        rows, place = _added_by(fit, fold.left_out)
        return _years(fit, rows, place) if len(rows) else None
