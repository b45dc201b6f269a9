"""Deterioration through condition grades, from inspections at any times."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesinfra.core import words
from bayesinfra.core.checks import Check
from bayesinfra.core.distributions import Prior
from bayesinfra.core.fit import Fit
from bayesinfra.core.graph import Graph
from bayesinfra.core.model import Data, Effort, Identity, Model, Parameter
from bayesinfra.core.priors import PriorSlot
from bayesinfra.core.quantity import Quantity
from bayesinfra.core.results import Answer, Chart, Estimate, Pointwise, Table
from bayesinfra.deterioration.markov import (
    checks,
    covariates,
    figures,
    grades,
    headline,
    likelihood,
    predictions,
    presentation,
    table,
)
from bayesinfra.deterioration.markov.clock import Clock, named_by_header
from bayesinfra.deterioration.markov.covariates import Covariate, Design
from bayesinfra.deterioration.markov.history import CALENDAR, History, groups_in, trace, when
from bayesinfra.deterioration.markov.links import infer_states, labels_in
from bayesinfra.deterioration.markov.options import MarkovOptions
from bayesinfra.deterioration.markov.posterior import Rates, history_of
from bayesinfra.deterioration.markov.reference import maximum_likelihood
from bayesinfra.records.cells import to_grade
from bayesinfra.records.errors import InputError, Note
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records


class Markov(Model):
    name = "markov"
    title = "Deterioration through condition grades"
    source = "a continuous-time Markov chain for panel data, as in Jackson's R package msm"
    example = (
        "asset,time,state\nmade-up wall A,2005,d\nmade-up wall A,2012,c\nmade-up wall A,2021,b\n"
        "made-up wall B,2008,c\nmade-up wall B,2014,c\nmade-up wall B,2023,a\n"
    )
    Options = MarkovOptions
    options: MarkovOptions

    def __init__(self, options: Any, frozen: Mapping[str, Any] | None = None) -> None:
        super().__init__(options, frozen)
        self.covariates = [Covariate(**each) for each in self.frozen.get("covariates", ())]
        # What the first file's headers and cells showed, which later files and `freeze` must follow.
        self._numeric = {each.name: each.reference is None for each in self.covariates}
        self._units = {each.name: each.unit for each in self.covariates}
        self._nbi_item = ""
        self._headed_in: str | None = None
        self.clock = Clock(self.frozen.get("time_unit", options.time_unit or "years"))

    @classmethod
    def configure(cls, given: Mapping[str, Any], where: str = "") -> Self:
        model = super().configure(given, where)
        if model.options.states:
            grades.chain_of(model.options.states, model.options.transitions)
            model._end_of_life(model.options.states)
        return model

    def schema(self) -> Schema:
        return table.schema(self.options)

    def identity(self) -> Identity:
        return Identity(key=("asset", "time"), labelled_by=("time",), edition="edition")

    def clean(self, records: Records) -> Records:
        self._nbi_item = self._nbi_item or table.nbi_item(records)
        self._headed_in = self._headed_in or named_by_header(records)
        records = table.tidy_rows(records, self.frozen.get("states", self.options.states))
        for name in self.options.covariates:
            if table.role_of(name) not in records:
                raise InputError(f"{records.name}: no column gives the covariate '{name}'.")
        for name in table.own_columns(self.options):
            if name in self.options.categorical or self._numeric.get(name) is False:
                continue
            numbers = covariates.as_numbers(records, name, certain=name in self._numeric)
            self._numeric[name] = numbers is not None
            if numbers is not None:
                unit = self._units.setdefault(name, covariates.header_unit(records, name))
                records = covariates.in_unit(records.assign(**{name: numbers}), name, unit)
        return records

    def freeze(self, records: Records) -> Mapping[str, Any]:
        options, rows = self.options, records.frame
        states, why = options.states, ""
        if not states:
            states, why = infer_states(rows, options.transitions, nbi=bool(self._nbi_item))
        fixed = [
            covariates.fix(name, table.role_of(name), rows[table.role_of(name)], self._units.get(name, ""))
            for name in options.covariates
        ]
        nbi = bool(why) and states == grades.NBI
        return {
            "states": list(states),
            "inferred": f"{why}'s rating of the {self._nbi_item}" if nbi and self._nbi_item else why,
            "time_unit": options.time_unit or self._headed_in or "years",
            # Most of the inventory's scale is never reached, and a grade without records has no rate to find.
            "ends_at_worst_seen": nbi and not options.transitions,
            "end_of_life": self._end_of_life(states) or (grades.NBI_POOR if nbi else states[-1]),
            "covariates": list(map(asdict, fixed)),
        }

    def _end_of_life(self, states: tuple[str, ...]) -> str | None:
        if self.options.end_of_life is None:
            return None
        if grades.position(states, self.options.end_of_life, "grade in option 'end_of_life':") == 0:
            raise InputError(f"option 'end_of_life': life cannot end in the best grade, {states[0]}.")
        return to_grade(self.options.end_of_life)

    def priors(self) -> Mapping[str, PriorSlot]:
        return {
            "rate": PriorSlot(
                "LogNormal(-2.3, 2)", "each move's rate; 1/rate is the mean years to it", unit="per year"
            ),
            "hazard_ratio": PriorSlot(
                "LogNormal(0, 1)", "what one standard deviation of a covariate, or a category, multiplies a rate by"
            ),
            "group_sd": PriorSlot("HalfNormal(0.5)", "the spread of the log rate between groups", watch=False),
        }

    def history(self, rows: pd.DataFrame) -> History:
        states = self.frozen["states"]
        if self.frozen["ends_at_worst_seen"]:
            needed = [*labels_in(rows), states[1]]
            if self.options.end_of_life:
                needed.append(self.frozen["end_of_life"])
            states = states[: max(map(states.index, needed)) + 1]
        chain = grades.chain_of(states, self.options.transitions)
        history = trace(rows, chain, Design.of(self.covariates, rows), groups_in(rows), self.options)
        if not len(history.cases):
            told = " ".join(note.message for note in history.notes if note.code != "intervals")
            raise InputError(f"No interval can be fitted: an asset needs two inspections, or one and its age. {told}")
        return history

    def prepare(self, records: Records, priors: Mapping[str, Prior]) -> Data:
        return likelihood.data_of(self.history(records.frame), self.options)

    def build(self, graph: Graph) -> None:
        likelihood.build(graph, self.options)

    def effort(self, data: Data) -> Effort:
        # With groups the rates rise and fall together, against the groups' mean.
        return Effort(target_accept=0.9, low_rank=True) if "group" in data.coords else Effort(target_accept=0.85)

    def derive(self, fit: Fit, rng: np.random.Generator) -> Mapping[str, tuple[tuple[str, ...], np.ndarray]]:
        if not self.covariates:
            return {}
        scaled, steps = fit.draws("scaled_hazard_ratio"), history_of(fit).design.steps
        dims = ("term", "transition")[: scaled.ndim - 1]
        return {"hazard_ratio": (dims, scaled ** steps.reshape(-1, *[1] * (scaled.ndim - 2)))}

    def parameters(self, units: Mapping[str, str]) -> Mapping[str, Parameter]:
        return {
            "rate": Parameter("the rate of a move between two grades; not a probability", self.clock.per),
            "mean_years": Parameter("the mean time in a grade", "years"),
            "hazard_ratio": Parameter("what a covariate multiplies the rates by"),
            "group_sd": Parameter("the spread of the log rate between groups"),
            "group_ratio": Parameter("what a group multiplies the rates by"),
        }

    def summary(self, fit: Fit) -> Iterator[Estimate]:
        rates = Rates.of(fit)
        states = rates.chain.states
        moves = [{"from": states[start], "to": states[end]} for start, end in rates.chain.moves]
        for move, draws in zip(moves, rates.base.T, strict=True):
            yield Estimate("rate", draws * self.clock.years, move, self.clock.per)
        yield from predictions.stays(rates, rates.base, {})
        by_name = dict(zip(rates.chain.names, moves, strict=True))
        for name in ("hazard_ratio", "group_sd", "group_ratio"):
            for each in fit.elements(name) if name in fit.posterior else ():
                place = dict(each.at)
                yield Estimate(name, each.draws, by_name.get(place.pop("transition", ""), {}) | place)

    def quantities(self) -> Mapping[str, Quantity]:
        return predictions.quantities(self.covariates, self.clock)

    def answer(self, fit: Fit) -> Answer:
        return headline.answer(fit, self.clock)

    def check(self, fit: Fit, rng: np.random.Generator) -> Iterable[Check]:
        return checks.check(fit, self.clock, rng)

    def surprise(self, fit: Fit, new: Records, rng: np.random.Generator) -> Check | None:
        return checks.surprise(fit, new, rng)

    def remarks(self, fit: Fit) -> Iterator[Note]:
        yield from headline.remarks(fit, self.clock)
        yield from checks.compression_note(fit)

    def pointwise(self, fit: Fit) -> Pointwise:
        return checks.pointwise(fit)

    def assumptions(self, fit: Fit) -> Iterator[str]:
        rates, history = Rates.of(fit, 1), history_of(fit)
        chain = rates.chain
        yield f"An asset moves only by {words.listing(chain.names, 12)}, at any moment between inspections."
        yield "What happens next depends on the present grade, not on how long the asset has been in it."
        yield f"The rates never change, though {history.reach}."
        yield "Grades are recorded without error, and a change of grade does not itself prompt an inspection."
        yield "A repair that left no better grade in the records is not seen, and makes deterioration look slower."
        yield f"Life ends on first reaching grade {chain.states[rates.end]} or worse. Forecasts assume no repair."
        if self.options.common_rate:
            yield "Every move has the same rate."
        if history.from_new.any():
            yield f"Assets were built in grade {chain.states[0]}, and none has left the records for being in a bad one."
        if self.covariates:
            acts = (
                "each move by its own ratio"
                if self.options.effects == "each"
                else "every move alike, to a better grade too"
            )
            yield f"A covariate multiplies the rate of {acts}. It shows association, not cause."
            yield "A covariate keeps its value from one inspection to the next, and through a forecast; so does age."
        if rates.groups:
            yield "Groups differ by one factor on all their rates, and those factors are lognormal."

    def legible(self, rows: pd.DataFrame) -> Mapping[str, pd.Series]:
        dated = "time" in rows and rows["time"].dropna().between(*CALENDAR).all()
        return {"time": rows["time"].map(when, na_action="ignore").fillna("")} if dated else {}

    def charts(self, fit: Fit) -> Iterable[Chart]:
        return figures.charts(fit)

    def tables(self, fit: Fit) -> Iterable[Table]:
        return presentation.tables(fit)

    def reference(self, records: Records, priors: Mapping[str, Prior]) -> Iterable[Table]:
        model = type(self)(self.options, self.frozen or self.freeze(records))
        return maximum_likelihood(model.history(records.frame), self.options, model.clock)
