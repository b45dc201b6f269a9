"""The true return levels of sectors under a fit, its own or others; what to check of them, and how to forecast them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.engine.checks import Statistic
from bayesinfra.engine.interim import Outcome, Outlook, Question, Sighting
from bayesinfra.engine.results import Pointwise
from bayesinfra.engine.scores import departures
from bayesinfra.findings import words
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit
from bayesinfra.wind.typhoon_factor import table
from bayesinfra.wind.typhoon_factor.equation import Equation
from bayesinfra.wind.typhoon_factor.table import Rows

FEW_STATIONS = 5
LEAST_FOR_PATTERNS = 12


@dataclass(frozen=True, eq=False)
class Speeds(Outcome):
    rows: Rows

    @classmethod
    def of(cls, fit: Fit, rows: Rows) -> Speeds:
        """Whole stations are left out where there are enough of them, since a new site is what is predicted."""
        return cls(fit, "v100", rows.v100, rows, left_out="station" if len(rows.stations) >= FEW_STATIONS else "row")

    @cached_property
    def law(self) -> tuple[np.ndarray, np.ndarray]:
        """Draws by rows of V's mean and sd. A station that the fit knows has its own effect."""
        equation, rows = Equation.of(self.fit), self.rows
        fresh = equation.station_sd * departures(self.fit, "station", rows.stations).T
        effects = np.column_stack([equation.effects.get(*each) for each in zip(rows.stations, fresh, strict=True)])
        response = equation.expected(rows.values) + effects[:, rows.station]
        return response * rows.multiplier, np.hypot(equation.residual_sd[:, None] * rows.multiplier, rows.error)

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        return rng.normal(*self.law)

    def score(self) -> np.ndarray:
        mean, sd = self.law
        return np.asarray(-(((self.observed - mean) / sd) ** 2 + np.log(2 * np.pi * sd**2)) / 2)

    def pointwise(self) -> Pointwise:
        """A station's effect is integrated out, since nothing but its own rows tell of it."""
        rows, equation = self.rows, Equation.of(self.fit)
        if self.left_out == "row":
            return super().pointwise()
        error, member = rows.v100 / rows.multiplier - equation.expected(rows.values), rows.membership.T
        within, between = (self.law[1] / rows.multiplier) ** 2, equation.station_sd[:, None] ** 2
        widening = 1 + between * (1 / within @ member)
        squares = (error**2 / within + np.log(2 * np.pi * within * rows.multiplier**2)) @ member
        shared = between * (error / within @ member) ** 2 / widening
        return Pointwise("station", (shared - squares - np.log(widening)) / 2)

    def questions(self, simulated: np.ndarray, rng: np.random.Generator) -> Iterator[Statistic]:
        rows, options, (mean, sd) = self.rows, self.fit.spec.options, self.law
        scores = (np.stack(np.broadcast_arrays(self.observed, simulated)) - mean) / sd
        worst = rows.label(int(np.argmax(np.abs(scores[0].mean(axis=0)))))
        seen, again = np.abs(scores).max(axis=2)
        advice = "Check that row's record; one typhoon can lift the V of a short one."
        name = f"The largest error ({worst}), in standard deviations,"
        yield Question(name, seen, again, f"One row ({worst}) lies far from the equation.", advice, side="high")
        if len(rows) >= LEAST_FOR_PATTERNS and np.ptp(rows.u100) > 0:
            other, sizes = "factor" if options.response == "v100" else "v100", np.abs(scores)
            seen, again = np.abs(sizes @ (rows.u100 - rows.u100.mean())) / (
                sizes.std(axis=2) * rows.u100.std() * len(rows)
            )
            name, meaning = (
                "The strength of the link between U and the size of the errors",
                "The scatter is not of one size.",
            )
            yield Question(name, seen, again, meaning, f"Try --set response={other}.", {"response": other}, "high")
        if 1 < len(rows.stations) < len(rows) and not options.station_effect:
            between = ((scores @ rows.membership.T) ** 2 / np.bincount(rows.station)).sum(axis=2)
            seen, again = between / (scores**2).sum(axis=2)
            name, advice = "The share of the scatter that lies between stations", "Try --set station_effect=true."
            meaning = "The sectors of a station err together, so the intervals are too narrow."
            yield Question(name, seen, again, meaning, advice, {"station_effect": True}, "high")

    def sightings(self, simulated: np.ndarray) -> Iterator[Statistic]:
        for row, seen in enumerate(self.observed):
            yield Sighting(f"{self.rows.label(row)} has {words.number(seen)} m/s", seen, simulated[:, row], "m/s")

    def place(self, case: int) -> dict[str, Any]:
        return {name: cell for name, cell in self.rows.names.iloc[case].items() if cell}


class FactorOutlook(Outlook):
    labels = ("station", "sector")
    additive = False
    unit = "m/s"
    by = "station"

    def what(self, state: Any) -> str:
        return f"a sector's true {self.fit.spec.options.period:g}-year wind"

    def schema(self) -> Schema:
        options = self.fit.spec.options
        needed = (*options.predictors, *["u100"] * (options.response == "factor"))
        columns = (replace(table.schema(options).column(name), missing="keep") for name in self.labels)
        return Schema((*columns, *map(table.schema(options).column, needed)), (needed,))

    def clean(self, records: Records, at: dict[str, Any]) -> Records:
        return records.noting(*Equation.of(self.fit).outside(Rows.of(records.frame, self.fit.spec.options).values))

    def outcome(self, fit: Fit, rows: pd.DataFrame, at: dict[str, Any]) -> Speeds:
        return Speeds.of(fit, Rows.of(rows, fit.spec.options))

    def quoted(self, values: np.ndarray) -> np.ndarray:
        return np.maximum(values, 0)[..., None]
