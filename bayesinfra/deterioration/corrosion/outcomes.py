"""What a survey counts, at the fit's records or at others; and how many poles of a stock are past a depth."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.deterioration.corrosion import checks, predictions, table
from bayesinfra.deterioration.corrosion.chain import class_weights, decay_of, year_weights
from bayesinfra.deterioration.corrosion.survey import AGES, RANGE, Survey, collapse, distinct
from bayesinfra.deterioration.populations import groups, named, with_groups
from bayesinfra.engine.checks import Statistic
from bayesinfra.engine.interim import Outcome, Outlook, Sighting, without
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


@dataclass(frozen=True, eq=False)
class Counts(Outcome):
    survey: Survey

    @classmethod
    def of(cls, fit: Fit, survey: Survey) -> Counts:
        return cls(fit, "count", survey.tallies.counts, survey, left_out="pole")

    @property
    def cost(self) -> int:
        """Most cells are empty, and cheap; and the checks of many groups need their draws."""
        return self.observed.size // 4 + 1

    @cached_property
    def chance(self) -> np.ndarray:
        tallies, classes = self.survey.tallies, self.survey.classes
        chance = np.empty((self.fit.size, *self.observed.shape))
        for number, group in enumerate(self.survey.groups):
            own = tallies.group == number
            inside = class_weights(tallies.lower[own], tallies.upper[own], classes).reshape(own.sum(), -1, classes)
            shares = decay_of(self.fit, group).surveyed(tallies.years[own])
            chance[:, own] = (shares.swapaxes(0, 1) @ inside.swapaxes(1, 2)).swapaxes(0, 1)
        return np.asarray(chance / chance.sum(axis=2, keepdims=True))

    def expected(self) -> np.ndarray:
        return np.asarray(self.observed.sum(axis=1, keepdims=True) * self.chance)

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        return rng.multinomial(self.observed.sum(axis=1), self.chance)

    def score(self) -> np.ndarray:
        from scipy.special import gammaln, xlogy

        ways = gammaln(self.observed.sum(axis=1) + 1) - gammaln(self.observed + 1).sum(axis=1)
        return np.asarray(ways + xlogy(self.observed, self.chance).sum(axis=2))

    def pointwise(self) -> Pointwise:
        """Pole by pole. An exact depth counts as the millimetre around it, so that any classes score the same event."""
        survey, rows = self.survey, self.survey.rows
        extent = (rows["depth_to"] - rows["depth_from"]).where(lambda mm: mm > 0, min(1.0, survey.width))
        part = np.minimum(extent / survey.width / (rows["upper"] - rows["lower"]), 1)
        cells = rows[[]].assign(tally=survey.tallies.of_row, cell=np.searchsorted(survey.tallies.edges, rows["lower"]))
        patterns, index = distinct(cells.assign(part=part.where(rows["upper"] < survey.classes, 1.0)))
        values = np.log(self.chance[:, patterns[:, 0].astype(int), patterns[:, 1].astype(int)] * patterns[:, 2])
        return Pointwise(self.left_out, values, np.repeat(index, rows["count"].to_numpy(dtype=int)))

    def questions(self, simulated: np.ndarray, rng: np.random.Generator) -> Iterator[Statistic]:
        return checks.questions(self.fit, self.expected(), simulated)

    def sightings(self, simulated: np.ndarray) -> Iterator[Statistic]:
        for group, panels in self.survey.panels.items():
            poles = words.counted(sum(panel.size for panel in panels), "pole") + named(group)
            both = [[panel.pooled(each) for panel in panels] for each in (self.observed, simulated)]
            sound, again = (np.sum([each[..., 0] for each in counts], axis=0) for counts in both)
            yield Sighting(f"{sound:,.0f} sound among {poles}", float(sound), again)
            depth, again = (checks.mean_depth(panels, counts, self.survey.width) for counts in both)
            yield Sighting(f"a mean depth of {depth:.3g} mm in {poles}", float(depth), again, "mm")


@dataclass(frozen=True, eq=False)
class Past(Outcome):
    """How many of each row's standing poles are past each of the rising `depths`, `years` from now."""

    rows: pd.DataFrame
    depths: list[float]
    years: float

    @cached_property
    def chance(self) -> np.ndarray:
        chance = np.empty((self.fit.size, len(self.rows), len(self.depths)))
        for group, own in self.rows.groupby("fitted_as").indices.items():
            ages, index = np.unique(self.rows[AGES].to_numpy()[own], axis=0, return_inverse=True)
            found = decay_of(self.fit, str(group)).forecast(year_weights(*ages.T), self.depths, self.years)
            chance[:, own] = np.minimum(found, 1)[:, index.ravel()]
        return chance

    def expected(self) -> np.ndarray:
        return np.asarray(numbers(self.rows, "count")[:, None] * self.chance)

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        """Those past each depth are some of those past the one before."""
        counts, before = [numbers(self.rows, "count").astype(int)], np.ones(1)
        for chance in np.moveaxis(self.chance, -1, 0):
            counts.append(rng.binomial(counts[-1], np.minimum(chance / np.maximum(before, 1e-300), 1)))
            before = chance
        return np.stack(counts[1:], axis=-1)

    def score(self) -> np.ndarray:
        from scipy.stats import multinomial

        count = numbers(self.rows, "count")
        between = -np.diff(np.column_stack([count, self.observed]), append=0)
        return np.asarray(multinomial.logpmf(between, count, -np.diff(self.chance, prepend=1, append=0)))


class DecayOutlook(Outlook):
    labels = ("asset", "group")
    assets = "count"
    past_inputs = (predictions.DEPTH,)
    inputs = (
        predictions.DEPTH,
        Input("time", "how far ahead to look", "years", (0,), minimum=0, maximum=table.OLDEST),
    )
    years = 0.0

    def __init__(self, fit: Fit) -> None:
        super().__init__(fit)
        self.by = "age_to" if "age_to" in fit.records else "age"

    def _ask(self, at: dict[str, Any]) -> None:
        """The states are the depths in question."""
        self.years, *others = at.get("time", [0.0])
        if others:
            raise InputError("'time' takes one value; make a forecast for each.")
        self.depths = sorted(set(at["depth"] or predictions.usual_depths(self.fit)))
        self.states = [f"{depth:g} mm" for depth in self.depths]

    def what(self, state: Any) -> str:
        return f"the number of poles past {state}" + f" in {self.years:g} year{'s' * (self.years != 1)}" * (
            self.years > 0
        )

    def schema(self) -> Schema:
        return replace(without(table.SCHEMA, "depth", *table.BAND[2:]), forms=(("age",), table.BAND[:2]))

    def clean(self, records: Records, at: dict[str, Any]) -> Records:
        self._ask(at)
        records = table.check_rows(with_groups(self.fit, records))
        return records.assign(**dict(zip(AGES, table.bands(records), strict=False)))

    def cautions(self, rows: pd.DataFrame, at: dict[str, Any]) -> Iterator[Finding]:
        oldest = rows.groupby("fitted_as")["age_to"].max() + self.years
        yield from predictions.beyond_records(self.fit, {str(group): age for group, age in oldest.items()})
        yield from predictions.beyond_classes(self.fit, self.depths)
        if self.fit.spec.options.removal and self.years:
            yield Note("removal", "That is if none is removed from now on.", False)

    def outcome(self, fit: Fit, rows: pd.DataFrame, at: dict[str, Any]) -> Past:
        return Past(fit, "past", np.zeros((len(rows), len(self.depths))), rows, self.depths, self.years)

    def quoted(self, values: np.ndarray) -> np.ndarray:
        return values

    def left_out(self, fit: Fit, fold: Fold, at: dict[str, Any]) -> Past:
        """A case for each group and band of ages. Its count is not known where a depth lies inside a pole's range."""
        self._ask(at)
        width, classes = fit.spec.frozen["class_width"], fit.spec.frozen["classes"]
        rows = collapse(Records(fold.left_out), width, classes).only(groups(fit)).rows
        cuts = np.clip(np.round(np.array(self.depths) / width, 6), 1, classes - 1)
        lower, upper = rows[RANGE].to_numpy().T[:, :, None]
        past = np.select([lower >= cuts, upper <= cuts], [1.0, 0.0], np.nan) * rows[["count"]].to_numpy()
        bands = rows.rename(columns={"group": "fitted_as"}).groupby(["fitted_as", *AGES], as_index=False)
        seen = np.column_stack([np.bincount(bands.ngroup(), each) for each in past.T])
        return Past(fit, "past", seen, bands[["count"]].sum(), self.depths, 0.0)
