"""The regression of the true return level on what everyday winds and typhoon tracks say of a sector (eq. 14)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import ClassVar, Self

import numpy as np

from bayesinfra.engine.graph import Graph
from bayesinfra.engine.interim import Answer, Data, Model
from bayesinfra.engine.printed import Printed
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.priors.slots import PriorSlot
from bayesinfra.engine.quantity import Quantity
from bayesinfra.engine.results import Chart, Parameter, Table
from bayesinfra.engine.sampling.tuning import Effort, Tuning
from bayesinfra.findings.finding import Finding
from bayesinfra.records.columns import text
from bayesinfra.records.identity import Identity
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit
from bayesinfra.wind.gomes_vickery import SOURCE
from bayesinfra.wind.typhoon_factor import figures, paper, predictions, remarks, table, tuning
from bayesinfra.wind.typhoon_factor.equation import natural
from bayesinfra.wind.typhoon_factor.options import TyphoonOptions, prior_slots
from bayesinfra.wind.typhoon_factor.outcomes import FactorOutlook, Speeds
from bayesinfra.wind.typhoon_factor.table import Rows
from bayesinfra.wind.typhoon_factor.terms import TERMS


class TyphoonFactor(Model):
    name = "typhoon-factor"
    title = "Typhoon factor for design wind"
    question = "How much do typhoons add to the design wind?"
    source = SOURCE
    example = "station,sector,v100,u100,x3,x4,x5,x9,x10\nmade-up,SE,27.5,21.4,1.6,14.0,6,15.0,1.2\n"
    Options = TyphoonOptions
    options: TyphoonOptions
    superseded: ClassVar = {"station_effect": False}
    needs_records = False
    explanatory = (*TERMS, "period")

    def schema(self) -> Schema:
        return table.schema(self.options)

    def identity(self) -> Identity:
        return Identity(key=("station", "sector"), labelled_by=("sector",))

    def clean(self, records: Records) -> Records:
        return table.clean(records)

    def suited(self, records: Records) -> Self:
        if self.options.station_effect is not None:
            return self
        named = len(records) > 0 and bool((text(records.frame, "station") != "").all())
        options = self.options.model_copy(update={"station_effect": named})
        return type(self)(options.with_chosen(self.options.model_fields_set), self.frozen)

    def priors(self) -> Mapping[str, PriorSlot]:
        return prior_slots(self.options)

    def prepare(self, records: Records, priors: Mapping[str, Prior]) -> Data:
        options = self.options
        table.require_rows(records, options)
        rows = Rows.of(records.frame, options)
        coords = {"term": ["intercept", *options.predictors], "predictor": list(options.predictors)}
        if not len(rows):
            return Data({}, coords, structure={"records": False}, detail=rows)
        centred = np.column_stack([rows.values[term.name] - term.typical for term in options.terms])
        arrays = {"centred": centred, "multiplier": rows.multiplier, "error": rows.error}
        if options.station_effect:
            arrays["station_index"], coords["station"] = rows.station, rows.stations
        dims = dict.fromkeys([*arrays, "v100"], ("record",)) | {"centred": ("record", "predictor")}
        start, observed = {"effect": (0.0, options.size)}, {"v100": rows.v100}
        return Data(arrays, coords, {"records": True}, start, detail=rows, observed=observed, dims=dims)

    def build(self, graph: Graph) -> None:
        from bayesinfra.wind.typhoon_factor.statement import build

        build(graph, self.options)

    def tuning(self, graph: Graph) -> Tuning:
        return tuning.tune(graph, self.options)

    def effort(self, data: Data) -> Effort:
        if self.options.prior == "shrinkage":
            return Effort(tune=800, draws=1500, target_accept=0.97, low_rank=True)
        return Effort(target_accept=0.9, low_rank=True)

    def derive(self, fit: Fit, rng: np.random.Generator) -> Mapping[str, tuple[tuple[str, ...], np.ndarray]]:
        options = self.options
        if options.prior == "shrinkage":
            slopes = fit.draws("effect") / [term.spread for term in options.terms]
        else:
            slopes = np.column_stack([fit.draws(name) for name in options.predictors])
        return {"coefficient": (("term",), natural(fit.draws("typical"), slopes, options))}

    def parameters(self, units: Mapping[str, str]) -> Mapping[str, Parameter]:
        unit = self.options.unit
        return {
            "coefficient": Parameter("the intercept, and the change for one unit of each predictor"),
            "residual_sd": Parameter("scatter of a sector about the equation", unit),
            "station_sd": Parameter("scatter of whole stations", unit),
            "station_effect": Parameter("how far a station stands above the equation", unit),
        }

    def quantities(self) -> Mapping[str, Quantity]:
        return predictions.quantities()

    def answer(self, fit: Fit) -> Answer:
        return predictions.answer(fit)

    def outcomes(self, fit: Fit, new: Records | None = None) -> list[Speeds]:
        rows = fit.data.detail if new is None else Rows.of(new.frame, self.options)
        return [Speeds.of(fit, rows)] if len(rows) else []

    def outlook(self, fit: Fit) -> FactorOutlook:
        return FactorOutlook(fit)

    def remarks(self, fit: Fit) -> Iterable[Finding]:
        return remarks.remarks(fit)

    def assumptions(self, fit: Fit) -> Iterable[str]:
        return remarks.assumptions(fit)

    def charts(self, fit: Fit) -> Iterable[Chart]:
        return figures.charts(fit)

    def tables(self, fit: Fit) -> Iterable[Table]:
        return figures.tables(fit)

    def reference(self, records: Records, priors: Mapping[str, Prior]) -> Iterable[Table]:
        if len(records):
            table.require_rows(records, self.options)
        return paper.reference(records.frame, self.options)

    @classmethod
    def printed(cls) -> Iterable[Printed]:
        return paper.printed()
