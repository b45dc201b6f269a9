"""The `maxima` model, put together."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from bayesinfra.core import fitting
from bayesinfra.core.checks import Check
from bayesinfra.core.distributions import Prior
from bayesinfra.core.fit import Fit
from bayesinfra.core.graph import Graph
from bayesinfra.core.model import Data, Effort, Identity, Model, Parameter
from bayesinfra.core.printed import Printed
from bayesinfra.core.priors import PriorSlot
from bayesinfra.core.quantity import Quantity
from bayesinfra.core.results import Answer, Chart, Pointwise, Table
from bayesinfra.records import bundled
from bayesinfra.records.errors import Note
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.wind.annual import CALENDAR_YEAR, Season
from bayesinfra.wind.maxima import checks, figures, predictions, remarks, storms, table
from bayesinfra.wind.maxima.distribution import annual_maximum
from bayesinfra.wind.maxima.options import MaximaOptions, prior_slots
from bayesinfra.wind.maxima.sample import Sample, arrange, collapse


class Maxima(Model):
    name = "maxima"
    title = "Return levels from annual maxima"
    source = "Motoori and Enomoto, 強風に対する電柱の経済的取替問題について (1), section 2"
    example = "year,station,value (m/s)\n1955,Tsu,24.5\n1956,Tsu,20.2\n1957,Tsu,17.3\n1958,Tsu,25.8\n1959,Tsu,36.8\n"
    Options = MaximaOptions
    options: MaximaOptions
    explanatory = ("group", "cause")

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
        return collapse(sample, self.options, notes)

    def build(self, graph: Graph) -> None:
        from bayesinfra.wind.maxima.graph import build

        build(graph, self.options)

    def effort(self, data: Data) -> Effort:
        if self.options.family == "gumbel" and self.options.pooling != "partial":
            return Effort(tune=300, target_accept=0.85)
        return Effort(target_accept=0.9)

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

    def check(self, fit: Fit, rng: np.random.Generator) -> Iterable[Check]:
        return checks.check(fit, rng)

    def remarks(self, fit: Fit) -> Iterable[Note]:
        return remarks.remarks(fit)

    def surprise(self, fit: Fit, new: Records, rng: np.random.Generator) -> Check | None:
        return checks.surprise(fit, new)

    def pointwise(self, fit: Fit) -> Pointwise:
        """Every station's value of a year is left out at once, so that a storm cannot predict itself."""
        sample: Sample = fit.data.detail
        if fit.data.structure["pooled"] and self.options.dependence != "none":
            # Leaving a year out divides by its likelihood, which needs a posterior that holds it at full weight.
            fit = fitting.refit(fit, dependence="none")
        year = storms.year_index(sample.years)
        values = np.zeros((year.max() + 1, len(fit.draws("scale"))))
        for index, name in enumerate(sample.places):
            own = sample.place == index
            np.add.at(values, year[own], annual_maximum(fit, name).log_pdf(sample.values[own]).T)
        # The same rows can give other maxima. Naming what was scored lets `compare` refuse such a pair.
        season = Season.parse(self.options.season) if "time" in fit.records else CALENDAR_YEAR
        unit = "year" if season == CALENDAR_YEAR else f"{season} year"
        if any(note.code == "too_few" for note in fit.data.notes):
            unit = f"{sample.rows['station'].nunique()}-station {unit}"
        return Pointwise(unit, values.T)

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
