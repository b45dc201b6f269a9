"""The ages that assets reach, at the fit's records or at others; and how many of a stock will fail."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.deterioration.bogdanoff import LONGEST
from bayesinfra.deterioration.lifetime import checks, predictions, table
from bayesinfra.deterioration.lifetime.life import life_of, recorded_ages
from bayesinfra.deterioration.lifetime.lives import WATCH, Lives, failures, log_likelihood
from bayesinfra.deterioration.populations import groups, named, with_groups
from bayesinfra.engine.checks import Statistic
from bayesinfra.engine.interim import Outcome, Outlook, Sighting
from bayesinfra.engine.outlook import Fold
from bayesinfra.engine.quantity import Input
from bayesinfra.engine.results import Pointwise
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.records.columns import numbers
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit

KNOTS = 200


@dataclass(frozen=True, eq=False)
class Ages(Outcome):
    lives: Lives

    @classmethod
    def of(cls, fit: Fit, lives: Lives) -> Ages:
        return cls(fit, "time", lives.assets["time"].to_numpy(), lives, left_out="asset")

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        assets, lives = self.lives.assets, [life_of(self.fit, group) for group in groups(self.fit)]
        group = pd.Index(groups(self.fit)).get_indexer(assets["group"]) if len(lives) > 1 else [0]
        laws = np.array([(life.is_weibull, life.shape, np.exp(life.log_scale)) for life in lives])
        weibull, shape, scale = laws[group].transpose(1, 2, 0)
        watch = assets[WATCH].to_numpy().T
        return recorded_ages(weibull, shape, scale, *watch, rng=rng, size=(self.fit.size, len(assets)))

    def _scores(self) -> tuple[np.ndarray, np.ndarray]:
        """Draws by the different records, and which of them each row is."""
        index = self.lives.rows.groupby(["group", "failed", "time", "entry", "sound"]).ngroup().to_numpy()
        different = self.lives.rows.iloc[np.unique(index, return_index=True)[1]].groupby("group")
        return np.hstack([log_likelihood(life_of(self.fit, str(group)), rows) for group, rows in different]), index

    def score(self) -> np.ndarray:
        values, index = self._scores()
        return np.asarray(values[:, index[self.lives.assets["row"]]])

    def pointwise(self) -> Pointwise:
        values, index = self._scores()
        return Pointwise(self.left_out, values, np.repeat(index, self.lives.rows["count"].to_numpy(dtype=int)))

    def sightings(self, simulated: np.ndarray) -> Iterator[Statistic]:
        assets, rng = self.lives.assets, self.fit.rng("failures")
        for group in self.lives.groups:
            rows = self.lives.of(group)
            _, expected = checks.by_band(life_of(self.fit, group), rows, np.array([rows["time"].max()]))
            told = f"{words.counted(failures(rows), 'failure')}{named(group)} over the ages watched"
            yield Sighting(told, failures(rows), rng.poisson(expected[:, 0]))
            # Nothing is expected of an asset that failed as soon as it was watched, so that says nothing.
            if (first := rows["time"][rows["failed"]].min()) > rows["entry"].min():
                early = (simulated <= first) & (simulated < assets["end"].to_numpy())
                told = f"a failure{named(group)} as early as {first:.3g} years"
                yield Sighting(told, 1, early @ (assets["group"] == group).to_numpy(dtype=int), side="high")


@dataclass(frozen=True, eq=False)
class Failing(Outcome):
    """How many of each row's standing assets fail within `years`."""

    rows: pd.DataFrame
    years: float

    @cached_property
    def chance(self) -> np.ndarray:
        from scipy.interpolate import CubicSpline

        chance = np.empty((self.fit.size, len(self.rows)))
        for group, own in self.rows.groupby("fitted_as").indices.items():
            life = life_of(self.fit, str(group))
            ages, index = np.unique(numbers(self.rows, "time")[own], return_inverse=True)
            # The log of the hazard is smooth in the log of the age, so many ages need only a few worked out.
            knots = ages if len(ages) <= KNOTS else np.append(0, np.geomspace(ages[ages > 0][0], ages[-1], KNOTS))
            hazard = np.maximum(life.log_survival(knots) - life.log_survival(knots + self.years), 1e-300)
            if len(ages) > KNOTS:
                curve = CubicSpline(np.log(knots[1:]), np.log(hazard[:, 1:]), axis=1)
                hazard = np.where(ages > 0, np.exp(curve(np.log(np.maximum(ages, knots[1])))), hazard[:, :1])
            chance[:, own] = -np.expm1(-hazard)[:, index]
        return chance

    def expected(self) -> np.ndarray:
        return np.asarray(numbers(self.rows, "count") * self.chance)

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        return rng.binomial(numbers(self.rows, "count").astype(int), self.chance)

    def score(self) -> np.ndarray:
        from scipy.stats import binom

        return np.asarray(binom.logpmf(self.observed, numbers(self.rows, "count"), self.chance))


class FailureOutlook(Outlook):
    labels = ("asset", "group")
    assets = "count"
    inputs = (Input("time", "how far ahead to look", "years", above=0, maximum=LONGEST),)
    years = 0.0

    def what(self, state: Any) -> str:
        return f"the number of assets that fail within {self.years:g} year{'s' * (self.years != 1)}"

    def schema(self) -> Schema:
        return table.stock_schema(self.fit.spec.options)

    def clean(self, records: Records, at: dict[str, Any]) -> Records:
        if len(at["time"]) > 1:
            raise InputError("'time' takes one value; make a forecast for each.")
        self.years, records = at["time"][0], with_groups(self.fit, records)
        gone = (numbers(records.frame, "failed") == 1) | (numbers(records.frame, "censored") == 0)
        if gone.any():
            told = f"{records.name}: assets that have already failed ({words.counted(gone.sum(), 'row')}) count as 0."
            records = records.noting(Note("assumed", told, False))
        return records.assign(count=numbers(records.frame, "count") * ~gone)

    def cautions(self, rows: pd.DataFrame, at: dict[str, Any]) -> Iterator[Finding]:
        if not self.fit.count:
            yield Note("prior_dominates", "That rests on assumptions alone, with no records.")
        ages = rows[rows["count"] > 0].groupby("fitted_as")["time"].agg(["min", "max"])
        spans = {str(group): (youngest, oldest + self.years) for group, youngest, oldest in ages.itertuples()}
        yield from predictions.beyond_records(self.fit, spans)

    def outcome(self, fit: Fit, rows: pd.DataFrame, at: dict[str, Any]) -> Failing:
        return Failing(fit, "failures", np.zeros(len(rows)), rows, at["time"][0])

    def folds(self, by: str, start: float | None, at: dict[str, Any]) -> Iterator[Fold]:
        raise InputError(
            "A `lifetime` fit holds ages and no dates, so it cannot be taken back in time. To try it, fit an earlier "
            "register and `update` with a later one, which says how surprising the new failures were."
        )
