"""The `maxima` model, put together."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from bayesinfra.core import fitting
from bayesinfra.core.distributions import Prior
from bayesinfra.core.fit import Fit
from bayesinfra.core.graph import Graph
from bayesinfra.core.model import Data, Effort, Identity, Model, Parameter
from bayesinfra.core.outcome import Outcome
from bayesinfra.core.printed import Printed
from bayesinfra.core.priors import PriorSlot
from bayesinfra.core.quantity import Quantity
from bayesinfra.core.results import Answer, Chart, Pointwise, Table
from bayesinfra.core.tuning import Tuning
from bayesinfra.records import bundled
from bayesinfra.records.errors import Note
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.wind.maxima import figures, predictions, remarks, table, tuning
from bayesinfra.wind.maxima.options import MaximaOptions, prior_slots
from bayesinfra.wind.maxima.outcomes import Causes, MaximaOutlook, Values
from bayesinfra.wind.maxima.sample import arrange, collapse
from bayesinfra.wind.since import require_held


class Maxima(Model):
    name = "maxima"
    title = "Return levels from annual maxima"
    source = "Motoori and Enomoto, 強風に対する電柱の経済的取替問題について (1), section 2"
    example = "year,station,value (m/s)\n1955,Tsu,24.5\n1956,Tsu,20.2\n1957,Tsu,17.3\n1958,Tsu,25.8\n1959,Tsu,36.8\n"
    Options = MaximaOptions
    options: MaximaOptions
    explanatory = ("group", "cause")
    at_reading = ("names",)

    def reconfigured(self, fit: Fit, changes: Mapping[str, Any]) -> Self:
        model = super().reconfigured(fit, changes)
        require_held(fit, model.options.since)
        return model

    def schema(self) -> Schema:
        return table.SCHEMA

    def identity(self) -> Identity:
        return Identity(key=("station", "year", "time"), labelled_by=("year", "time"))

    def clean(self, records: Records) -> Records:
        return table.clean(records, self.options)

    def priors(self) -> Mapping[str, PriorSlot]:
        return prior_slots(self.options)

    def prepare(self, records: Records, priors: Mapping[str, Prior]) -> Data:
        sample, notes = arrange(records.frame, self.options)
        return tuning.guides(sample, collapse(sample, self.options, notes), priors)

    def build(self, graph: Graph) -> None:
        from bayesinfra.wind.maxima.statement import build

        build(graph, self.options)

    def tuning(self, graph: Graph) -> Tuning:
        return tuning.tune(graph, self.options)

    def effort(self, data: Data) -> Effort:
        if self.options.family == "gumbel" and self.options.pooling != "partial":
            return Effort(tune=300, target_accept=0.85)
        return Effort(target_accept=0.9)

    def recover(self, fit: Fit) -> Mapping[str, tuple[tuple[str, ...], np.ndarray]]:
        found: dict[str, tuple[tuple[str, ...], np.ndarray]] = {}
        if fit.data.structure["shared"]:
            # The earliest fits had no pivot. The common level bears on nothing that is simulated or scored.
            none = np.zeros((fit.size, len(fit.data.detail.pools)))
            common = ("common_shift", "common_stretch") if self.options.pooling == "partial" else ()
            found = dict.fromkeys(common, (("group",), none))
            found["pivot"] = ("group",), fit.draws("pivot_free") if "pivot_free" in fit.posterior else none
        if "location_contrast_free" in fit.posterior:
            basis = fit.data.arrays["basis"]
            found["location_contrast"] = ("contrast",), fit.draws("location") @ basis
            found["scale_contrast"] = ("contrast",), np.log(fit.draws("scale")) @ basis
        return found

    def parameters(self, units: Mapping[str, str]) -> Mapping[str, Parameter]:
        unit = units.get("value", "")
        whose = "ordinary storms' annual maximum" if self.options.family == "two-population" else "annual maximum"
        return {
            "location": Parameter(f"location of the {whose} (a Gumbel's mode)", unit),
            "scale": Parameter(f"scale of the {whose}", unit),
            "shape": Parameter("above 0 is a heavier tail than Gumbel's, below 0 a bounded one"),
            "typhoon_location": Parameter("location of the typhoons' annual maximum", unit),
            "typhoon_scale": Parameter("scale of the typhoons' annual maximum", unit),
            "location_spread": Parameter("sd of location among a group's stations, in scales"),
            "scale_spread": Parameter("sd of ln scale among a group's stations"),
        }

    def quantities(self) -> Mapping[str, Quantity]:
        return predictions.quantities(self.options.period)

    def answer(self, fit: Fit) -> Answer:
        return predictions.answer(fit, self.options.period)

    def outcomes(self, fit: Fit, new: Records | None = None) -> list[Outcome]:
        if new is not None:
            return [Values.added_by(fit, new)]
        causes = fit.data.observed.get("typhoon")
        return [Values.of(fit), *([] if causes is None else [Causes(fit, "typhoon", causes)])]

    def outlook(self, fit: Fit) -> MaximaOutlook:
        return MaximaOutlook(fit)

    def pointwise(self, fit: Fit) -> Pointwise:
        # Leaving a year out divides by its likelihood, which needs a posterior that holds it at full weight.
        return super().pointwise(fitting.refit(fit, dependence="none") if fit.data.structure["shared"] else fit)

    def remarks(self, fit: Fit) -> Iterable[Note]:
        return remarks.remarks(fit)

    def assumptions(self, fit: Fit) -> Iterable[str]:
        return remarks.assumptions(fit)

    def charts(self, fit: Fit) -> Iterable[Chart]:
        return figures.charts(fit)

    def tables(self, fit: Fit) -> Iterable[Table]:
        return figures.tables(fit)

    def reference(self, records: Records, priors: Mapping[str, Prior]) -> Iterator[Table]:
        from bayesinfra.wind.maxima import classical

        sample, notes = arrange(records.frame, self.options)
        first, *rest = classical.tables(sample, self.options.place, records.units.get("value", ""))
        yield replace(first, note=" ".join([first.note, *(note.message for note in notes)]))
        yield from rest

    @classmethod
    def printed(cls) -> Iterable[Printed]:
        from bayesinfra.records.reader import read_records
        from bayesinfra.wind.maxima import paper

        records = read_records(bundled.folder("datasets") / "chubu-wind.csv", table.SCHEMA)
        return paper.printed(arrange(records.frame, MaximaOptions())[0])
