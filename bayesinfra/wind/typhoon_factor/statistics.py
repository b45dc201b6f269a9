"""What to check of the true return levels, what to say beside the answer, and how to forecast them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.engine.checks import Statistic
from bayesinfra.engine.outcome import MOST_SCORES, Outcome, summed
from bayesinfra.engine.outlook import Fold, Outlook
from bayesinfra.engine.priors.sensitivity import MAX_PULL, MAX_SHARE
from bayesinfra.engine.results import Pointwise
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import Text, say
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.wind.typhoon_factor import table
from bayesinfra.wind.typhoon_factor.equation import ASSUMED, Equation
from bayesinfra.wind.typhoon_factor.prepare import FactorFit, Rows, at_rows
from bayesinfra.wind.typhoon_factor.terms import TERMS, UNPROVEN

FEW_STATIONS = 5
LEAST_FOR_PATTERNS = 12


def of_records(fit: FactorFit, rng: np.random.Generator) -> Iterator[Statistic]:
    rows, options = fit.prepared, fit.options
    if not len(rows):
        return
    speeds = Outcome.own(fit, "v100").affordable()
    both = np.stack(np.broadcast_arrays(speeds.observed, speeds.simulate(rng)))
    scores = (both - speeds.value("centre")) / speeds.value("sd")
    worst, sizes = rows.label(int(np.argmax(np.abs(scores[0].mean(axis=0))))), np.abs(scores)
    seen, again = sizes.max(axis=2)
    name = say("The largest error ({row}), in standard deviations,", row=worst)
    advice = say("Check that row's record; one typhoon can lift the V of a short one.")
    yield Statistic(
        name, seen, again, say("One row ({row}) lies far from the equation.", row=worst), advice, side="high"
    )
    if len(rows) >= LEAST_FOR_PATTERNS and np.ptp(rows.u100) > 0:
        other, standard = (
            "factor" if options.response == "v100" else "v100",
            (rows.u100 - rows.u100.mean()) / rows.u100.std(),
        )
        seen, again = np.abs(sizes @ standard) / (sizes.std(axis=2) * len(rows))
        name = say("The strength of the link between U and the size of the errors")
        meaning, advice = say("The scatter is not of one size."), say("Try --set response={other}.", other=other)
        yield Statistic(name, seen, again, meaning, advice, remedy={"response": other}, side="high")
    if 1 < len(rows.stations) < len(rows) and not options.station_effect:
        between = ((scores @ rows.membership.T) ** 2 / np.bincount(rows.station)).sum(axis=2)
        seen, again = between / (scores**2).sum(axis=2)
        name = say("The share of the scatter that lies between stations")
        meaning = say("The sectors of a station err together, so the intervals are too narrow.")
        advice = say("Try --set station_effect=true.")
        yield Statistic(name, seen, again, meaning, advice, remedy={"station_effect": True}, side="high")


def of_new(fit: FactorFit, new: Records, rng: np.random.Generator) -> Iterator[Statistic]:
    if not len(new):
        return
    speeds = Outcome(fit, "v100", at_rows(fit, new.frame)).affordable()
    for row, (seen, again) in enumerate(zip(speeds.observed, speeds.simulate(rng).T, strict=True)):
        name = say("{row} has {speed:number} m/s", row=speeds.data.prepared.label(row), speed=seen)
        yield Statistic(name, seen, again, unit="m/s")


def left_out(fit: FactorFit) -> Pointwise:
    """Whole stations where there are enough of them, since a new site is what is predicted."""
    rows = fit.prepared
    if not len(rows):
        raise InputError("no_records", say("A fit with no records cannot be compared."))
    speeds = Outcome.own(fit, "v100").affordable(MOST_SCORES)
    if len(rows.stations) < FEW_STATIONS:
        return Pointwise("row", speeds.score())
    if not fit.options.station_effect:
        return Pointwise("station", summed(speeds.score(), rows.station))
    # Nothing but its own rows tell of a station's effect, so that is integrated out. Both are normal.
    plain = replace(speeds, given={"station_effect": np.zeros((speeds.fit.size, len(rows.stations)))})
    weight, error = (rows.multiplier / plain.value("sd")) ** 2, rows.v100 / rows.multiplier - plain.value("line")
    between = speeds.fit.draws("station_sd")[:, None] ** 2
    widening = 1 + between * summed(weight, rows.station)
    shared = between * summed(weight * error, rows.station) ** 2 / widening
    return Pointwise("station", summed(plain.score(), rows.station) + (shared - np.log(widening)) / 2)


def remarks(fit: FactorFit) -> Iterator[Finding]:
    rows = fit.prepared
    options = fit.options
    yield note("unproven", UNPROVEN)
    if not len(rows):
        yield ASSUMED
        return
    if options.prior == "published":
        yield replace(ASSUMED, meaning=say("These records update the published equation.")).as_note()
    constant = [name for name, values in rows.values.items() if np.ptp(values) == 0 and len(rows) > 1]
    for name in constant:
        told = say(
            "{predictor} is {value:g} in every row, so the records cannot measure its coefficient: the prior decides "
            "it.",
            predictor=TERMS[name].label,
            value=rows.values[name][0],
            constant=name,
        )
        advice = say("Add stations that differ in it, or make sure that you believe it.")
        yield Finding("prior_dominates", told, advice=advice)
    watched = [
        each
        for each in (found.values for found in fit.sensitivity)
        if each["variable"] not in (*constant, "shrinkage", "station_sd")
    ]
    label = {name: term.label for name, term in TERMS.items()} | {"typical": "the intercept"}
    if faint := [label.get(each["variable"], each["variable"]) for each in watched if each["share"] > MAX_SHARE]:
        told = say("The prior supplies more than the records do of what is known of {terms:many}.", terms=faint)
        yield Finding("prior_dominates", told, advice=say("Make sure that you believe it, or add stations."))
    pulled = [each["variable"] for each in watched if each["share"] <= MAX_SHARE and each["pull"] > MAX_PULL]
    if pulled:
        told = say(
            "The prior and the records disagree about {terms:many}.", terms=[label.get(name, name) for name in pulled]
        )
        remedy = {"coefficients": "weak"} if options.prior == "published" else {}
        advice = say("Check the units, or try --set coefficients=weak.") if remedy else say("Check the units.")
        yield Finding("prior_dominates", told, advice=advice, remedy=remedy)


class FactorOutlook(Outlook[FactorFit]):
    labels = ("station", "sector")
    additive = False
    unit = "m/s"
    by = "station"

    def what(self, state: Any) -> Text:
        return say("a sector's true {period:g}-year wind", period=self.fit.options.period)

    def schema(self) -> Schema:
        options = self.fit.options
        needed = (*options.predictors, "u100") if options.response == "factor" else options.predictors
        columns = (replace(table.schema(self.fit.spec).column(name), missing="keep") for name in self.labels)
        return Schema((*columns, *map(table.schema(self.fit.spec).column, needed)), (needed,))

    def clean(self, records: Records, at: dict[str, Any]) -> Records:
        return records.noting(*Equation.of(self.fit).outside(Rows.of(records.frame, self.fit.options).values))

    def outcome(self, fit: FactorFit, rows: pd.DataFrame, at: dict[str, Any]) -> Outcome[FactorFit]:
        return Outcome(fit, "v100", at_rows(fit, rows))

    def left_out(self, fit: FactorFit, fold: Fold, at: dict[str, Any]) -> Outcome[FactorFit]:
        data = at_rows(fit, fold.left_out)
        named = [{name: cell for name, cell in row.items() if cell} for row in data.prepared.names.to_dict("records")]
        return Outcome(fit, "v100", data, places=named)

    def quoted(self, values: np.ndarray) -> np.ndarray:
        return np.maximum(values, 0)[..., None]
