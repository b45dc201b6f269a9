"""Simulate and score, derived from a user's statement; and the checks that suit any model of rows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.custom import table
from bayesinfra.engine import graph
from bayesinfra.engine.checks import Statistic
from bayesinfra.engine.interim import Question, Sighting
from bayesinfra.engine.model import Data
from bayesinfra.engine.outcome import MOST_VALUES, Outcome, summed
from bayesinfra.engine.outlook import Outlook, without
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import FILE, ROW, Records
from bayesinfra.store.fit import Fit

BANDS, FEWEST, ONE_BY_ONE = 4, 12, 500
Draws = Mapping[Any, np.ndarray]
Labels = Mapping[str, Sequence[Any]]


@dataclass(frozen=True, eq=False)
class Rows(Outcome):
    rows: pd.DataFrame
    own: bool
    """Whether they are the fit's own records, whose unknowns by record it holds."""
    every: Labels
    """The labels of the whole table, where these rows are a piece of it: all pieces get the same draws of new ones."""

    @classmethod
    def of(cls, fit: Fit, name: str, rows: pd.DataFrame, *, own: bool = False, every: Labels | None = None) -> Rows:
        facts = fit.spec.frozen
        if lacking := [each for each in facts["free"] if each not in fit.posterior]:
            raise InputError(
                f"{facts['file']} now has {words.listing(lacking)}, which the fit lacks. `refit` it first."
            )
        values = table.as_data(rows, facts["columns"], [name], {}).observed[name]
        # In an order that another model of the same outcome gives too, whatever its other columns.
        order = np.lexsort([rows[ROW], *(rows[each].astype(str) for each in facts["key"] if each in rows), values])
        return cls(fit, name, values, rows, own, every or {}, left_out=f"{name} value", blocks=np.argsort(order))

    @property
    def cost(self) -> int:
        """Each draw is a call of the statement, which takes about as long as two thousand numbers."""
        return max(super().cost, MOST_VALUES // 2000)

    @cached_property
    def _data(self) -> Data:
        facts = self.fit.spec.frozen
        labels = {name: [*known, *self.every.get(name, ())] for name, known in self._known.items()}
        return table.as_data(self.rows, facts["columns"], facts["observed"], labels)

    @property
    def _known(self) -> dict[str, list[Any]]:
        fit = self.fit
        return {name: fit.labels(name) for name in fit.spec.frozen["columns"] if name in fit.posterior.coords}

    @cached_property
    def _graph(self) -> graph.Graph:
        return graph.build(self.fit.spec, self._data, self.fit.priors, reusable=not self.own)

    def _at_rows(self, variable: Any, given: Draws) -> tuple[Draws, Any]:
        from bayesinfra.custom.reductions import held_fixed

        return (given, variable) if self.own else held_fixed(self._graph, self._data, self.fit.data, variable, given)

    @cached_property
    def _statement(self) -> tuple[Draws, Any]:
        """Draws of the free variables, a new label's from their prior; and the outcome at these rows, given those."""
        from bayesinfra.custom.statement import draws

        fit, model, known = self.fit, self._graph.model, self._known
        values = {model[name]: fit.draws(name) for name in fit.spec.frozen["free"]}
        for variable, fitted in list(values.items()):
            dims = model.named_vars_to_dims.get(variable.name, ())
            by_record = table.RECORD in dims and not self.own
            if by_record or any(len(self._data.coords[dim]) > len(known[dim]) for dim in dims if dim in known):
                others = {each: drawn for each, drawn in values.items() if each is not variable}
                seed = fit.rng(f"{variable.name} {self.rows[ROW].iloc[0] * by_record}").integers(2**31)
                values[variable] = draws(*self._at_rows(variable, others), int(seed), fit.size)
                if not by_record:
                    values[variable][tuple(map(slice, fitted.shape))] = fitted
        return self._at_rows(model[self.name], values)

    @property
    def _is_own_bound(self) -> bool:
        return self.name in self.fit.spec.frozen.get("censored", ())

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        """Rows that lack the outcome have no bound on it either."""
        from bayesinfra.custom.statement import draws, uncensored

        values, outcome = self._statement
        outcome = uncensored(outcome) if self._is_own_bound and self.name not in self.rows else outcome
        return draws(values, outcome, int(rng.integers(2**31)))

    def score(self) -> np.ndarray:
        import pymc as pm

        from bayesinfra.custom.statement import draws

        values, outcome = self._statement
        return draws(values, pm.logp(outcome, self.observed, warn_rvs=False), 0)

    def _whole(self, simulated: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Seen and simulated values with no censoring. One that is only a bound gives way to a draw from beyond it."""
        if not self._is_own_bound:
            return self.observed, simulated
        from bayesinfra.custom.statement import draws, uncensored

        values, outcome = self._statement
        whole = draws(values, uncensored(outcome), int(rng.integers(2**31)))
        first = {each: drawn[:1] for each, drawn in values.items()}
        lower, upper = (draws(first, bound, 0)[0] for bound in outcome.owner.inputs[1:3])
        beyond = ((self.observed >= upper) & (whole > upper)) | ((self.observed <= lower) & (whole < lower))
        chosen = whole[(beyond * rng.random(whole.shape)).argmax(axis=0), np.arange(len(self.observed))]
        return np.where(beyond.any(axis=0), chosen, self.observed), whole

    def place(self, case: int) -> dict[str, Any]:
        row, facts = self.rows.iloc[case], self.fit.spec.frozen
        return {name: row[name] for name in facts["key"] if row.get(name, "") != ""} | {"row": int(row[ROW])}

    def _named(self, case: int) -> str:
        return f"{self.rows[FILE].iloc[case]}, row {self.rows[ROW].iloc[case]}"

    def questions(self, simulated: np.ndarray, rng: np.random.Generator) -> Iterator[Statistic]:
        errors, name, facts = _errors(*self._whole(simulated, rng)), self.name, self.fit.spec.frozen

        def ask(statistic: str, values: list[np.ndarray], meaning: str, advice: str) -> Statistic:
            return Question(statistic, values[0].item(), values[1], meaning, advice, side="high")

        worst = self._named(int(np.abs(errors[0]).argmax()))
        yield ask(
            f"The largest error in {name} ({worst}), in standard deviations,",
            [np.abs(each).max(axis=1) for each in errors],
            f"One {name} ({worst}) lies far from the model.",
            "Check that row; if it is right, the model needs a longer tail.",
        )
        if len(self.rows) < FEWEST:
            return
        yield ask(
            f"The size of the errors in {name} (root mean square, in standard deviations)",
            [np.sqrt(np.mean(each**2, axis=1)) for each in errors],
            f"The {name} values scatter more than the model allows, so its intervals are too narrow.",
            "Give the model more scatter, or a term for what differs between rows.",
        )
        for column in dict.fromkeys([*facts["columns"], *facts["key"]]):
            if column in (*facts["observed"], *facts.get("flags", ())) or column not in self.rows:
                continue
            values = self.rows[column]
            if numeric := pd.api.types.is_numeric_dtype(values):
                values = np.searchsorted(np.quantile(values, np.arange(1, BANDS) / BANDS), values)
            lot = pd.factorize(np.asarray(values))[0]
            if 0 < lot.max() < len(lot) / 2:
                sizes = np.bincount(lot)
                centred = [each - each.mean(axis=1, keepdims=True) for each in errors]
                yield ask(
                    f"The share of the errors in {name} that goes with {column}",
                    [
                        (summed(z, lot) ** 2 / sizes).sum(axis=1) / np.maximum((z**2).sum(axis=1), 1e-300)
                        for z in centred
                    ],
                    f"The model has the wrong shape along {column}."
                    if numeric
                    else f"Rows of one {column} err together, so the intervals are too narrow.",
                    f"Try another form for the effect of {column}."
                    if numeric
                    else f"Give each {column} its own effect.",
                )

    def sightings(self, simulated: np.ndarray) -> Iterator[Statistic]:
        unit, count = self.fit.units.get(self.name, ""), len(self.rows)
        observed, simulated = self._whole(simulated, self.fit.rng("bounds"))

        def told(value: float) -> str:
            return words.with_unit(words.number(value), unit)

        if count > 1:
            mean = float(observed.mean())
            yield Sighting(f"a mean {self.name} of {told(mean)} in {count:,} rows", mean, simulated.mean(axis=1), unit)
        if count <= ONE_BY_ONE:
            for case, value in enumerate(observed.tolist()):
                yield Sighting(f"{self.name} {told(value)} in {self._named(case)}", value, simulated[:, case], unit)
        else:
            seen, again = map(np.abs, _errors(observed, simulated))
            largest = f"an error of {seen.max():.1f} standard deviations in {self._named(int(seen.argmax()))}"
            yield Sighting(largest, float(seen.max()), again.max(axis=1), side="high")


def _errors(observed: np.ndarray, simulated: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Seen and simulated, from each row's median in its spread on that side, so that a skew is no error."""
    low, middle, high = np.quantile(simulated, [0.025, 0.5, 0.975], axis=0)
    least = np.maximum(simulated.std(axis=0) / 2, 1e-300)
    below, above = (np.maximum(gap / 1.96, least) for gap in (middle - low, high - middle))
    seen, again = ((each - middle) / np.where(each > middle, above, below) for each in (observed, simulated))
    return seen[None], again


class RowOutlook(Outlook):
    """Of the first observed variable. Only counts add up."""

    def __init__(self, fit: Fit) -> None:
        super().__init__(fit)
        facts = fit.spec.frozen
        self.name, columns = facts["observed"][0], facts["columns"]
        self.labels = tuple(dict.fromkeys([*facts["key"], *(n for n in columns if columns[n] == table.LABEL)]))
        self.additive, self.unit = columns[self.name] == "count", fit.units.get(self.name, "")
        self.by = "event" if "event" in self.labels or not self.labels else self.labels[0]
        self._every: Labels = {}

    def what(self, state: Any) -> str:
        return f"the {'total of ' * self.additive}{self.name}"

    def schema(self) -> Schema:
        facts = self.fit.spec.frozen
        schema = without(self.fit.spec.schema(), *facts["observed"], *facts.get("flags", ()))
        return schema if any(schema.forms) else replace(schema, forms=tuple((name,) for name in self.labels))

    def clean(self, records: Records, at: dict[str, Any]) -> Records:
        self._every = {name: records.frame[name].unique() for name in self.labels if name in records}
        return records

    def outcome(self, fit: Fit, rows: pd.DataFrame, at: dict[str, Any]) -> Rows:
        return Rows.of(fit, self.name, rows, every=self._every)
