"""How many storms come, how large they are, and the largest of a stretch of time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.engine.checks import Statistic, deviance
from bayesinfra.engine.interim import Outcome, Outlook, Question, Sighting
from bayesinfra.engine.outlook import Fold
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit
from bayesinfra.store.ledger import overlaid
from bayesinfra.wind import extremes, readings
from bayesinfra.wind.annual import DAY
from bayesinfra.wind.maxima.days import YEAR
from bayesinfra.wind.maxima.distribution import AnnualMaximum
from bayesinfra.wind.maxima.predictions import unit_of
from bayesinfra.wind.peaks.storms import Series, Storms, annual_parameters
from bayesinfra.wind.peaks.table import SCHEMA

LEAST_CHECKED = 5


def as_read(fit: Fit, most: int | None = None) -> AnnualMaximum:
    """Of a year's highest reading."""
    draws = (fit.draws(name, most)[:, None] for name in ("rate", "scale", "shape"))
    return AnnualMaximum(*annual_parameters(fit.data.detail.threshold, *draws))


def allowance(fit: Fit, most: int | None = None) -> np.ndarray:
    """Draws of a true peak over its highest reading."""
    if readings.BETWEEN not in fit.posterior:
        return np.ones(1)
    return np.asarray(fit.draws(readings.BETWEEN, most) ** readings.missed(fit.data.detail.series.hours))


class Counts(Outcome):
    def expected(self) -> np.ndarray:
        return np.asarray(self.fit.draws("rate")[:, None] * self.fit.data.arrays["exposure"])

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        return rng.poisson(self.expected())

    def score(self) -> np.ndarray:
        from scipy.stats import poisson

        return np.asarray(poisson.logpmf(self.observed, self.expected()))

    def questions(self, simulated: np.ndarray, rng: np.random.Generator) -> Iterator[Statistic]:
        exposure, expected = self.fit.data.detail.series.exposure, self.expected()
        if len(exposure) < LEAST_CHECKED:
            return
        yield Question(
            "The unevenness of the yearly counts",
            deviance(self.observed, expected),
            deviance(simulated, expected),
            "Storms bunch in some years, so their rate is less sure than it seems.",
            "One storm may count as several: try a longer `separation`, or a higher `threshold`.",
            side="high",
        )
        centred = exposure.index.to_numpy() - np.average(exposure.index, weights=exposure)
        slope = 10 * centred / (exposure.to_numpy() @ centred**2)
        yield Question(
            "The change of the yearly count in ten years",
            self.observed @ slope,
            simulated @ slope,
            "The rate of storms drifts, which the model does not allow.",
            "Look for a change of instrument and cut it off with `since`, or fit `maxima` with trend=year.",
        )


class Excesses(Outcome):
    def _law(self) -> tuple[np.ndarray, np.ndarray]:
        return self.fit.draws("scale")[:, None], self.fit.draws("shape")[:, None]

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        excess = extremes.from_reduced(rng.exponential(size=(self.fit.size, len(self.observed))), 0, *self._law())
        return np.asarray(np.minimum(excess, self.fit.data.detail.ceiling))

    def score(self) -> np.ndarray:
        passed = -extremes.reduced(self.observed, 0, *self._law())
        measured = extremes.log_pareto(self.observed, *self._law())
        return np.where(self.observed >= self.fit.data.detail.ceiling, passed, measured)

    def questions(self, simulated: np.ndarray, rng: np.random.Generator) -> Iterator[Statistic]:
        threshold, top = self.fit.data.detail.threshold, max(2, len(self.observed) // 30)
        seen, again = np.sort(self.observed), np.sort(simulated, axis=1)
        if np.isfinite(ceiling := self.fit.data.detail.ceiling).any():
            # A storm that went off the gauge's scale gets a value from beyond it, under a middling draw.
            law = [np.median(each) for each in self._law()]
            variates = extremes.reduced(self.observed, 0, *law) + np.isfinite(ceiling) * rng.exponential(size=len(seen))
            seen = np.sort(extremes.from_reduced(variates, 0, *law))
            again = np.sort(extremes.from_reduced(rng.exponential(size=again.shape), 0, *self._law()), axis=1)
        yield Question(
            f"The mean of the {top} largest storms",
            threshold + seen[-top:].mean(),
            threshold + again[:, -top:].mean(axis=1),
            "The fitted tail is too light, so the return levels are too low.",
            "Storms of two kinds may be mixed: try a higher `threshold`, or `maxima` with family=two-population.",
            side="high",
            unit=unit_of(self.fit),
            level=0.03,
            grave=True,
        )
        yield Question(
            "The median excess over the mean excess",
            np.median(seen) / seen.mean(),
            np.median(again, axis=1) / again.mean(axis=1),
            "The smaller storms do not follow the fitted distribution.",
            "Try a higher `threshold`; the report's figure shows where the answer settles.",
        )


@dataclass(frozen=True, eq=False)
class Largest(Outcome):
    """The largest storm in so many `years`, or the threshold if none comes."""

    years: float = 1.0
    date: str = ""
    between: bool = False
    """Whether it is the true peak, which may fall between readings, and not the highest reading."""

    @classmethod
    def added_by(cls, fit: Fit, new: Records) -> Largest:
        """Over the time that the records gain, or a year: a storm is not odd merely for being reported at once."""
        old: Storms = fit.data.detail
        series = Series.of(overlaid(fit.records, new.frame, fit.spec.identity()), fit.spec.options, fit.spec.frozen)
        storms, key = Storms.over(series, old.threshold), ["seconds", "year", "value"]
        rows, before = (
            each[key].assign(copy=each.groupby(key, dropna=False).cumcount()) for each in (storms.rows, old.rows)
        )
        fresh = rows[rows.merge(before, how="left", indicator=True)["_merge"] == "left_only"]
        passed = np.nan_to_num((series.rows["seconds"].max() - old.series.rows["seconds"].max()) / DAY / YEAR)
        years = max(series.years - old.series.years, float(passed) if len(fresh) == len(new) else 0, 1)
        if fresh.empty:
            return cls(fit, "value", np.array([old.threshold]), years)
        return cls(fit, "value", np.array([fresh["value"].max()]), years, storms.dates()[fresh["value"].idxmax()])

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        variates = rng.gumbel(np.log(self.years), size=(self.fit.size, len(self.observed)))
        read = np.maximum(as_read(self.fit).from_reduced(variates), self.fit.data.detail.threshold)
        return np.asarray(read * allowance(self.fit)[:, None]) if self.between else read

    def score(self) -> np.ndarray:
        law = as_read(self.fit)
        none_above = self.years * law.log_cdf(self.observed)
        density = np.log(self.years) + law.log_pdf(self.observed) - law.log_cdf(self.observed)
        return np.asarray(none_above + np.where(self.observed > self.fit.data.detail.threshold, density, 0))

    def sightings(self, simulated: np.ndarray) -> Iterator[Statistic]:
        unit, (seen,) = unit_of(self.fit), self.observed
        told = f"no new storm over {words.with_unit(words.number(seen), unit)}"
        if seen > self.fit.data.detail.threshold:
            rate = float(-as_read(self.fit).log_cdf(seen).mean())
            often = f"{words.number(rate, digits=2)} times a year"
            if rate < 1:
                often = f"once in {words.number(1 / rate, digits=2) if rate > 1e-5 else 'over 100,000'} years"
            date = f" ({self.date})" if self.date else ""
            told = f"a storm of {words.with_unit(words.number(seen), unit)}{date}, which by the old fit comes {often}"
        span = "a year" if self.years == 1 else f"{words.number(self.years, digits=2)} years"
        yield Sighting(f"{told}; that is the largest in {span}", seen, simulated[:, 0], unit, "high")

    def place(self, case: int) -> dict[str, Any]:
        return {}


class PeaksOutlook(Outlook):
    labels = ("station", "year")
    additive = False

    def __init__(self, fit: Fit) -> None:
        super().__init__(fit)
        self.unit, self.by = unit_of(fit), "day" if "day" in fit.records else "time"

    def what(self, state: Any) -> str:
        return "the largest storm of one year"

    def schema(self) -> Schema:
        columns = tuple(replace(SCHEMA.column(name), missing="keep") for name in self.labels)
        return Schema(columns, tuple((name,) for name in self.labels))

    def clean(self, records: Records, at: dict[str, Any]) -> Records:
        if "station" in records and (station := self.fit.data.detail.series.station):
            records.refuse(~records.frame["station"].isin([station, ""]), "station", f"this fit is of {station} alone")
        return records

    def outcome(self, fit: Fit, rows: pd.DataFrame, at: dict[str, Any]) -> Largest:
        return Largest(fit, "value", np.zeros(len(rows)), between=True)

    def folds(self, by: str, start: float | None, at: dict[str, Any]) -> Iterator[Fold]:
        if self.fit.spec.options.years:
            raise InputError("A list of storms has no back-test, because its `years` hold only for the whole list.")
        return super().folds(by, start, at)

    def left_out(self, fit: Fit, fold: Fold, at: dict[str, Any]) -> Largest:
        series = Series.of(fold.left_out, fit.spec.options, fit.spec.frozen)
        largest = max(series.rows["value"].max(), fit.data.detail.threshold)
        return Largest(fit, "value", np.array([largest]), series.years)
