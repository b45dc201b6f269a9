"""Deterioration through condition grades, from inspections at any times."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from bayesinfra.deterioration.markov import (
    covariates,
    figures,
    grades,
    headline,
    predictions,
    presentation,
    remarks,
    table,
    tuning,
)
from bayesinfra.deterioration.markov.clock import Clock, named_by_header
from bayesinfra.deterioration.markov.covariates import Covariate, Design
from bayesinfra.deterioration.markov.history import CALENDAR, History, groups_in, require_one_clock, trace, when
from bayesinfra.deterioration.markov.links import infer_states, labels_in
from bayesinfra.deterioration.markov.options import MarkovOptions
from bayesinfra.deterioration.markov.outcomes import ROUGH, Found
from bayesinfra.deterioration.markov.outlook import GradeOutlook
from bayesinfra.deterioration.markov.pace import AHEAD
from bayesinfra.deterioration.markov.paper import maximum_likelihood
from bayesinfra.deterioration.markov.posterior import Rates, history_of
from bayesinfra.engine.graph import Graph
from bayesinfra.engine.interim import Answer, Data, Model, Outcome, Outlook
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.priors.slots import POSITIVE, REAL, SHARE, PriorSlot
from bayesinfra.engine.quantity import Quantity
from bayesinfra.engine.results import Chart, Estimate, Parameter, Table
from bayesinfra.engine.sampling.tuning import Effort, Tuning
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.records.cells.meaning import to_grade
from bayesinfra.records.identity import Identity
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit

DIMS = {
    **dict.fromkeys(("start", "years", "assets", "inspected", "group_index", "window_index"), ("interval",)),
    **dict.fromkeys(("window_noise", "window_share"), ("window",)),
    "found": ("interval", "state"),
    "terms": ("interval", "term"),
    "unit_generator": ("transition", "state", "next_state"),
    "repair_generator": ("repair", "state", "next_state"),
    "repair_source": ("repair", "state"),
    "wear": ("interval", "wear_term"),
    "window_waves": ("window", "wave"),
    "wave_drift": ("wave",),
}
PACE = {
    "year_sd": PriorSlot("HalfNormal(0.5)", "the spread of a log rate from one year to another", watch=False),
    "drift_sd": PriorSlot("HalfNormal(0.5)", "the lasting change of a log rate in a year", watch=False),
    "pace_shared": PriorSlot("Beta(2, 2)", "the share of their variance that all moves have in common", watch=False),
}
REPAIR = PriorSlot("LogNormal(-4, 1.5)", "the rate of repair from one grade to a better", unit="per year", watch=False)
ORDERED = PriorSlot("Beta(1, 1)", "the share of repairs that an inspection orders", SHARE, watch=False)
WEAR = PriorSlot("Normal(0, 0.5)", "the power of 1 + the years in a grade that multiplies the rates", REAL, watch=False)


class Markov(Model):
    name = "markov"
    title = "Deterioration through condition grades"
    question = "How fast do inspection grades fall, and what will the stock look like?"
    source = "a continuous-time Markov chain for panel data, as in Jackson's R package msm"
    example = (
        "asset,time,state\nmade-up wall A,2005,d\nmade-up wall A,2012,c\nmade-up wall A,2021,b\n"
        "made-up wall B,2008,c\nmade-up wall B,2014,c\nmade-up wall B,2023,a\n"
    )
    Options = MarkovOptions
    options: MarkovOptions
    former: ClassVar = {"pace": "steady", "wear": False}
    superseded: ClassVar = {"repairs": "omit"}
    at_reading = ("bounds", "zero_is_score", "covariates", "categorical")

    def __init__(self, options: Any, frozen: Mapping[str, Any] | None = None) -> None:
        super().__init__(options, frozen)
        self.covariates = [Covariate(**each) for each in self.frozen.get("covariates", ())]
        # What the first file's headers and cells showed, which later files and `freeze` must follow.
        self._numeric = {each.name: each.reference is None for each in self.covariates}
        self._units = {each.name: each.unit for each in self.covariates}
        self._nbi_item = self.frozen.get("nbi_item", self.frozen.get("inferred", "").partition("rating of the ")[2])
        self._headed_in: str | None = self.frozen.get("headed_in", self.frozen.get("time_unit"))
        self.clock = Clock(self.frozen.get("time_unit", options.time_unit or "years"))

    @classmethod
    def configure(cls, given: Mapping[str, Any], where: str = "") -> Self:
        model = super().configure(given, where)
        if model.options.states:
            grades.chain_of(model.options.states, model.options.transitions)
            model._end_of_life(model.options.states)
        return model

    def reconfigured(self, fit: Fit, changes: Mapping[str, Any]) -> Self:
        """The grades, the end of life and the clock are fixed afresh; the covariates keep their scale."""
        model = super().reconfigured(fit, changes)
        old, new = self.options, model.options
        if new.bounds and new.states != old.states:
            raise InputError("With bounds, option 'states' acts when the records are read: fit the files again.")
        if new.states:
            table.require_grades(Records(fit.records), new.states)
        frozen = {
            **self.frozen,
            **model.freeze(Records(fit.records), anew=(new.states, new.transitions) != (old.states, old.transitions)),
        }
        return type(self)(new, frozen)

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
        return self.with_covariates(records)

    def with_covariates(self, records: Records) -> Records:
        """Those that are numbers as numbers, in the unit that the fit first met."""
        for name in filter(records.__contains__, table.own_columns(self.options)):
            if name in self.options.categorical or self._numeric.get(name) is False:
                continue
            numbers = covariates.as_numbers(records, name, certain=name in self._numeric)
            self._numeric[name] = numbers is not None
            if numbers is not None:
                unit = self._units.setdefault(name, covariates.header_unit(records, name))
                records = covariates.in_unit(records.assign(**{name: numbers}), name, unit)
        return records

    def freeze(self, records: Records, *, anew: bool = True) -> Mapping[str, Any]:
        options, rows = self.options, records.frame
        states, why = options.states, ""
        if not anew:
            states, why = tuple(self.frozen["states"]), self.frozen["inferred"].partition("'s rating")[0]
        elif not states:
            states, why = infer_states(rows, options.transitions, nbi=bool(self._nbi_item))
        fixed = self.covariates or [
            covariates.fix(name, table.role_of(name), rows[table.role_of(name)], self._units.get(name, ""))
            for name in options.covariates
        ]
        nbi = bool(why) and states == grades.NBI
        return {
            "states": list(states),
            "inferred": f"{why}'s rating of the {self._nbi_item}" if nbi and self._nbi_item else why,
            "time_unit": options.time_unit or self._headed_in or "years",
            "headed_in": self._headed_in or "years",
            "nbi_item": self._nbi_item,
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
        slots = {
            # Its warnings are in `remarks`, where they can be told apart by their cause.
            "rate": PriorSlot(
                "LogNormal(-2.3, 2)", "each move's rate; 1/rate is the mean years to it", unit="per year", watch=False
            ),
            "hazard_ratio": PriorSlot(
                "LogNormal(0, 1)", "what one standard deviation of a covariate, or a category, multiplies a rate by"
            ),
            "group_sd": PriorSlot("HalfNormal(0.5)", "the spread of the log rate between groups", watch=False),
        }
        if self.options.repairs == "fit":
            slots |= {"repair_rate": REPAIR, "repair_ordered": ORDERED}
        if self.options.pace == "yearly":
            slots |= PACE | ({"wear_power": WEAR} if self.options.wear else {})
        return slots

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
        return replace(history, clock=self.clock)

    def prepare(self, records: Records, priors: Mapping[str, Prior]) -> Data:
        history = self.history(records.frame)
        chain, cases, common = history.chain, history.tally.cases, self.options.common_rate
        coords: dict[str, Any] = {"state": chain.states, "transition": ["every move"] if common else chain.names}
        unbounded = (priors["rate"].lower, priors["rate"].upper) == POSITIVE
        arrays, start = tuning.guides(history, self.options, rate_unbounded=unbounded)
        arrays["unit_generator"] = chain.generator(
            np.ones((1, len(chain.moves))) if common else np.eye(len(chain.moves))
        )
        arrays |= {"start": cases.start, "years": cases.years, "assets": cases.count.astype(int)}
        if history.design.terms:
            coords["term"], arrays["terms"] = history.design.names, cases.terms
        if history.groups:
            coords["group"], arrays["group_index"] = history.groups, cases.group
        if history.calendar:
            arrays |= history.calendar.arrays() | {"window_index": history.calendar.index(cases.window)}
            coords["wave"] = range(1, len(arrays["wave_drift"]) + 1)
        if history.repairs:
            # Every rise has its place, and one that was never seen is idle, so that a new kind needs no compile.
            rises, seen = chain.rises, np.isin(range(len(chain.rises.moves)), history.repair_places)
            coords["repair"], arrays["repair_generator"] = rises.names, rises.generator(np.diag(1.0 * seen))
            arrays["repair_source"], arrays["inspected"] = rises.sources * seen[:, None], cases.inspected
        if history.wears:
            arrays["wear"] = cases.wear
        observed = {"found": history.tally.found}
        dims = {name: each for name, each in DIMS.items() if name in arrays or name in observed}
        structure = {"repairs_tied": history.repairs_tied, "rate_unbounded": unbounded}
        return Data(arrays, coords, structure, start, history.notes, detail=history, observed=observed, dims=dims)

    def require_told(self, records: Records, data: Data) -> None:
        require_one_clock(records, data.detail.cases)

    def build(self, graph: Graph) -> None:
        from bayesinfra.deterioration.markov import statement

        statement.build(graph, self.options)

    def tuning(self, graph: Graph) -> Tuning:
        return tuning.tune(graph, self.options)

    def effort(self, data: Data) -> Effort:
        # With groups the rates rise and fall together, against the groups' mean.
        return (
            Effort(target_accept=0.9, low_rank=True) if "group" in data.coords else Effort(tune=400, target_accept=0.85)
        )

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
            "repair_rate": Parameter(REPAIR.description, self.clock.per),
            "repair_ordered": Parameter(ORDERED.description),
            "wear_power": Parameter(WEAR.description),
            "hazard_ratio": Parameter("what a covariate multiplies the rates by"),
            "group_sd": Parameter("the spread of the log rate between groups"),
            "group_ratio": Parameter("what a group multiplies the rates by"),
        } | {name: Parameter(slot.description) for name, slot in PACE.items()}

    def summary(self, fit: Fit) -> Iterator[Estimate]:
        rates = Rates.of(fit)
        states = rates.chain.states
        moves = [{"from": states[start], "to": states[end]} for start, end in rates.chain.moves]
        thin = np.broadcast_to(remarks.from_prior(fit), len(moves))
        for move, draws, assumed in zip(moves, rates.recorded.T, thin.tolist(), strict=True):
            yield Estimate("rate", draws * self.clock.years, move, self.clock.per, from_prior=assumed)
        for stay in () if history_of(fit).repairs_unseen else predictions.stays(rates, rates.recorded, {}):
            yield replace(stay, from_prior=bool(thin[[move["from"] == stay.at["state"] for move in moves]].all()))
        if rates.repairs:
            for (start, end), draws in zip(rates.repairs.moves, rates.repairs.rates.T, strict=True):
                move = {"from": states[start], "to": states[end]}
                yield Estimate("repair_rate", draws * self.clock.years, move, self.clock.per)
        for state in rates.chain.transient if rates.wear else ():
            yield Estimate("wear_power", fit.draws("wear_power")[:, state], {"state": states[state]})
        by_name = dict(zip(rates.chain.names, moves, strict=True))
        for name in ("repair_ordered", "hazard_ratio", "group_sd", "group_ratio", *PACE):
            for each in fit.elements(name) if name in fit.posterior else ():
                place = dict(each.at)
                yield Estimate(name, each.draws, by_name.get(place.pop("transition", ""), {}) | place)

    def quantities(self) -> Mapping[str, Quantity]:
        return predictions.quantities(self.covariates, self.clock)

    def answer(self, fit: Fit) -> Answer:
        return headline.answer(fit)

    def outcomes(self, fit: Fit, new: Records | None = None) -> Sequence[Outcome]:
        history = history_of(fit)
        return [Found.of(fit, history.tally, history.groups)] if new is None else Found.closed_by(fit, new)

    def outlook(self, fit: Fit) -> Outlook:
        return GradeOutlook(fit)

    def check(self, fit: Fit, rng: np.random.Generator) -> Iterable[Finding]:
        """A general mismatch is no second warning beside a check that says what is wrong."""
        checks = list(super().check(fit, rng))
        explained = sum(not each.passed for each in checks) > 1
        return [each for each in checks if each.remedy or not (explained and each.message.startswith(ROUGH))]

    def remarks(self, fit: Fit) -> Iterator[Finding]:
        return remarks.remarks(fit)

    def assumptions(self, fit: Fit) -> Iterator[str]:
        rates, history = Rates.of(fit, 1), history_of(fit)
        chain = rates.chain
        yield f"An asset moves only by {words.listing(chain.names, 12)}, at any moment between inspections."
        if rates.wear:
            yield "The rates change as a power of the years seen in a grade. Lives take their mean over the stock."
        else:
            yield "What happens next depends on the present grade, not on how long the asset has been in it."
        if rates.pace:
            yield f"The pace differs by year and drifts, as it has in the records, for {AHEAD} years; then it stays."
        else:
            yield f"The rates never change, though {history.reach}."
        yield "Grades are recorded without error, and a change of grade does not itself prompt an inspection."
        if history.repairs_unseen:
            yield "The rates are those of decay less past repairs, which single inspections cannot tell apart."
        elif history.repairs:
            yield "Repairs of the kinds seen are ordered at an inspection or come unprompted, and some go unseen."
        else:
            yield "A repair that left no better grade in the records is not seen, and makes deterioration look slower."
        if not history.repairs_unseen:
            yield f"Life ends on first reaching grade {chain.states[rates.end]} or worse. Predictions assume no repair."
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
        """As msm fits the stated moves, so without the repairs."""
        plain = self.options.model_copy(update={"wear": False, "repairs": self.options.repairs.replace("fit", "omit")})
        model = type(self)(plain, self.frozen or self.freeze(records))
        return maximum_likelihood(model.history(records.frame))
