"""Measured Weibulls and annual maxima under a fit, its own or others; and how to forecast next year's."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.engine.checks import Statistic
from bayesinfra.engine.interim import Outcome, Outlook, Question, Sighting
from bayesinfra.engine.outlook import Fold
from bayesinfra.engine.results import Pointwise
from bayesinfra.engine.scores import departures
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.records.schema import Column, Schema
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit
from bayesinfra.wind import extremes
from bayesinfra.wind.directional import checks, compass, levels
from bayesinfra.wind.directional.compass import ALL
from bayesinfra.wind.directional.evidence import Evidence
from bayesinfra.wind.directional.measured import RECORD, Measured
from bayesinfra.wind.directional.series import YEAR_DAYS
from bayesinfra.wind.gomes_vickery import Gumbel


def own(fit: Fit) -> list[Outcome]:
    if (maxima := fit.data.observed.get("annual_maximum")) is None:
        return [replace(Estimates.of(fit), left_out="row")]
    return [Estimates.of(fit), OwnYears(fit, "annual_maximum", maxima, left_out="maximum")]


def added(fit: Fit, rows: pd.DataFrame) -> Iterator[Outcome]:
    new, places = Evidence.of(rows, fit.spec.options), fit.labels("sector")
    if (series := new.series) is not None and ALL in places:
        strongest, years = series.strongest[-1:], max(series.years, 1 / YEAR_DAYS)
        yield Strongest(fit, "annual_maximum", strongest, np.array([ALL]), years)
    new = replace(new, series=None) if series is not None and series.shortcoming() else new
    if new.places:
        # A season has its own directions, so a record's sectors are compared only where all winds together cannot be.
        telling = (new.measured.source != RECORD) | (new.measured.place == ALL) | (ALL not in places)
        if (known := telling & np.isin(new.measured.place, places)).any():
            measured = Measured(*(each[known] for each in new.measured))
            yield Estimates(fit, "estimate", measured.estimate, measured)


@dataclass(frozen=True, eq=False)
class Estimates(Outcome):
    measured: Measured

    @classmethod
    def of(cls, fit: Fit) -> Estimates:
        return cls(fit, "estimate", fit.data.detail.measured.estimate, fit.data.detail.measured)

    def _climate(self) -> np.ndarray:
        scale, shape, share = map(self.fit.draws, ("weibull_scale", "weibull_shape", "frequency"))
        places = pd.Index(self.fit.labels("sector")).get_indexer(self.measured.place)
        return np.log(np.dstack([scale, shape, share / (1 - share)]))[:, places]

    def source_errors(self) -> np.ndarray:
        """Draws by sources. For a fit of format 1 they are drawn from their normal law given the climate."""
        measured, (source, names) = self.measured, pd.factorize(self.measured.source)
        fresh = departures(self.fit, "source", names)
        if measured is not self.fit.data.detail.measured:
            return fresh
        if "source_error" in self.fit.posterior:
            return self.fit.draws("source_error")
        weights, member = (
            np.linalg.inv(measured.covariance)[:, 0] * measured.shared[:, None],
            np.eye(len(names))[source],
        )
        precision = 1 + weights[:, 0] * measured.shared @ member
        pull = ((self.observed - self._climate()) * weights).sum(axis=2) @ member
        return np.asarray(pull / precision + fresh / np.sqrt(precision))

    def expected(self) -> np.ndarray:
        windiness = self.measured.shared * self.source_errors()[:, pd.factorize(self.measured.source)[0]]
        return np.asarray(self._climate() + windiness[..., None] * [1, 0, 0])

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        mean, root = self.expected(), np.linalg.cholesky(self.measured.covariance)
        return np.asarray(mean + np.einsum("rij,drj->dri", root, rng.standard_normal(mean.shape)))

    def score(self) -> np.ndarray:
        gap, covariance = self.observed - self.expected(), self.measured.covariance
        squares = np.einsum("dri,rij,drj->dr", gap, np.linalg.inv(covariance), gap)
        return np.asarray(-(squares + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2)

    def pointwise(self) -> Pointwise:
        """A record's block is scored by its own Weibull of all winds, which compares the Weibulls' priors alone."""
        if self.fit.data.detail.series is None:
            return Pointwise("row", self.score())
        parents = self.fit.data.detail.parents
        sizes = np.maximum(parents.counts[:, -1].sum(axis=1, keepdims=True), 1)
        own = parents.estimate[-1, :2] + parents.pulls[:, -1, :2] * sizes.sum() / sizes
        variances = np.diag(parents.covariance[-1])[:2] * sizes.sum() / sizes
        values = (own - self._climate()[:, -1:, :2]) ** 2 / variances + np.log(2 * np.pi * variances)
        return Pointwise("year" if parents.by_years else "block", -values.sum(axis=2) / 2)

    def questions(self, simulated: np.ndarray, rng: np.random.Generator) -> Iterator[Statistic | Finding]:
        yield from checks.of_record(self.fit, rng)
        if len(set(self.measured.place)) < len(self.observed):
            scores = (self.observed - self._climate()) / self.measured.errors
            yield Question(
                "The largest gap between a source's value and the fit, in its assumed errors,",
                np.abs(scores).max(axis=(1, 2)),
                np.abs(rng.standard_normal(scores.shape)).max(axis=(1, 2)),
                "The sources disagree.",
                "Check that they are of the same site, height and averaging time.",
                side="high",
            )

    def sightings(self, simulated: np.ndarray) -> Iterator[Statistic]:
        scales = zip(self.measured.place, np.exp(self.observed[:, 0]), np.exp(simulated[..., 0].T), strict=True)
        for place, seen, again in scales:
            yield Sighting(f"a Weibull scale of {words.number(seen)} m/s for {place}", seen, again, "m/s")


@dataclass(frozen=True, eq=False)
class OwnYears(Outcome):
    """The record's annual maxima, which share its weather: they lie about the line of its own Weibulls."""

    def _law(self) -> Gumbel:
        years = self.fit.data.detail.years
        return levels.with_error(self.fit, Gumbel(*years[["mode", "scale"]].to_numpy().T), years["place"].to_numpy())

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        return rng.gumbel(*self._law())

    def score(self) -> np.ndarray:
        return extremes.AnnualMaximum(*self._law()).log_pdf(self.observed)


@dataclass(frozen=True, eq=False)
class Strongest(Outcome):
    """The strongest wind from each of `places` in so many other `years`."""

    places: np.ndarray
    years: float = 1.0
    as_read: bool = True

    def _laws(self) -> Iterator[tuple[np.ndarray, levels.Annual]]:
        annual = levels.annual(self.fit, levels.period_of(self.fit), as_read=self.as_read)
        return ((self.places == place, annual[place].over(self.years)) for place in np.unique(self.places))

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        found = np.empty((len(self.places), self.fit.size))
        for cases, law in self._laws():
            found[cases] = law.level(1 / rng.uniform(size=(cases.sum(), self.fit.size, 1)))
        return found.T

    def score(self) -> np.ndarray:
        found = np.empty((len(self.places), self.fit.size))
        for cases, law in self._laws():
            rate, beyond = (law.rate(self.observed[cases, None, None] + step) for step in (0, 1e-6))
            found[cases] = np.log((rate - beyond) / 1e-6) - rate
        return found.T

    def sightings(self, simulated: np.ndarray) -> Iterator[Statistic]:
        seen, days = self.observed[0], words.counted(round(self.years * YEAR_DAYS), "day")
        yield Sighting(f"a strongest wind of {words.number(seen)} m/s in {days}", seen, simulated[:, 0], "m/s", "high")

    def place(self, case: int) -> dict[str, Any]:
        return {"sector": str(self.places[case])}


class WindOutlook(Outlook):
    labels = ("sector",)
    additive = False
    unit = "m/s"
    by = "time"

    def what(self, state: Any) -> str:
        return "the strongest wind of one year"

    def schema(self) -> Schema:
        sector = Column("sector", "text", "a compass point, or `all`", ("direction", "方位", "風向"), missing="refuse")
        return Schema((sector,), (("sector",),))

    def clean(self, records: Records, at: dict[str, Any]) -> Records:
        known, count = dict.fromkeys([*self.fit.labels("sector"), ALL]), self.fit.spec.options.sectors
        cells = records.frame["sector"]
        places = cells.map({cell: compass.sector_named(cell, count) for cell in cells.unique()})
        records.refuse(~places.isin(known), "sector", f"must be a sector of the fit ({words.listing(known, 17)})")
        return records.assign(place=places)

    def outcome(self, fit: Fit, rows: pd.DataFrame, at: dict[str, Any]) -> Strongest:
        return Strongest(fit, "annual_maximum", np.zeros(len(rows)), rows["place"].to_numpy(dtype=str), as_read=False)

    def left_out(self, fit: Fit, fold: Fold, at: dict[str, Any]) -> Strongest | None:
        later = Evidence.of(fold.left_out, fit.spec.options)
        if later.maxima is None or (rows := later.maxima.rows()).empty:
            return None
        places = np.array(later.places)[rows["place"]]
        known = np.isin(places, fit.labels("sector"))
        return Strongest(fit, "annual_maximum", rows["value"].to_numpy()[known], places[known], rows["share"].mean())
