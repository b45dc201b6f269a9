"""A Weibull parent and a frequency for each sector, from a wind record or a published table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from bayesinfra.engine.graph import Graph
from bayesinfra.engine.interim import Answer, Data, Model, Outcome, Outlook
from bayesinfra.engine.printed import Printed
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.priors.slots import PriorSlot
from bayesinfra.engine.quantity import Input, Quantity
from bayesinfra.engine.results import Chart, Estimate, Parameter, Pointwise, Table
from bayesinfra.engine.sampling.tuning import Effort, Tuning
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.records.cells import hazards
from bayesinfra.records.identity import Identity
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit
from bayesinfra.wind import readings
from bayesinfra.wind.directional import figures, levels, outcomes, paper, remarks, table, tarumi, tuning, typhoons
from bayesinfra.wind.directional.compass import ALL
from bayesinfra.wind.directional.evidence import Evidence
from bayesinfra.wind.directional.options import METHOD_ERROR, DirectionalOptions, prior_slots
from bayesinfra.wind.extremes import DESIGN_LEVEL
from bayesinfra.wind.gomes_vickery import SOURCE
from bayesinfra.wind.since import require_held


class Directional(Model):
    name = "directional"
    title = "Design wind by direction"
    question = "What design wind comes from each direction, given a short hourly record?"
    source = SOURCE
    example = "time,speed,direction\n2024-01-01 00:00,3.1,220\n2024-01-01 01:00,0,calm\n2024-01-01 02:00,4.6,NNW\n"
    Options = DirectionalOptions
    options: DirectionalOptions
    former: ClassVar = {"method_error": False, "between_readings": False}

    @classmethod
    def configure(cls, given: Mapping[str, Any], where: str = "") -> Self:
        return cls(*typhoons.taken_in(given, {}, where))

    def reconfigured(self, fit: Fit, changes: Mapping[str, Any]) -> Self:
        """A factor or a track that is named is read afresh; any other stays as it was taken in."""
        still_published = changes.get("typhoon_factor") == self.options.typhoon_factor == typhoons.PUBLISHED
        stale = {"track": "track"} | ({} if still_published else {"equation": "typhoon_factor"})
        frozen = {key: value for key, value in self.frozen.items() if stale.get(key) not in changes}
        given = self.choices | dict(changes)
        options, read = typhoons.taken_in(given, frozen)
        fixed = {"station": "the record"} | ({"sectors": "the table"} if len(fit.data.detail.published) else {})
        fixed |= dict.fromkeys(("latitude", "longitude", "sectors"), "the track") if "track" in frozen else {}
        for name, source in fixed.items():
            if getattr(options, name) != getattr(self.options, name):
                again = "give `track` with it" if source == "the track" else "fit the files again"
                raise InputError(f"option '{name}' acted when {source} was read: to change it, {again}.")
        if options.model_dump() == self.options.model_dump() and read != self.frozen:
            raise InputError("Another factor or track of the same name cannot be told apart in the history: rename it.")
        require_held(fit, options.since)
        return type(self)(options, read)

    def schema(self) -> Schema:
        return table.SCHEMA

    def identity(self) -> Identity:
        return Identity(key=("station", "time", "source", "sector"), labelled_by=("time", "sector"))

    def clean(self, records: Records) -> Records:
        return table.clean(records, self.options)

    def suited(self, records: Records) -> Self:
        """A gust is the highest since the last reading, so it misses no peak."""
        return type(self)(self.options, {**self.frozen, "gusts": True}) if records.measure == hazards.GUST else self

    def priors(self) -> Mapping[str, PriorSlot]:
        return prior_slots(self.options, gusts="gusts" in self.frozen)

    def prepare(self, records: Records, priors: Mapping[str, Prior]) -> Data:
        evidence = Evidence.usable(records.frame, self.options)
        typhoons.require_counts(evidence, self.frozen)
        data = evidence.data()
        return replace(data, structure={**data.structure, "spot": readings.BETWEEN in priors})

    def build(self, graph: Graph) -> None:
        from bayesinfra.wind.directional.statement import build

        build(graph, self.options)

    def tuning(self, graph: Graph) -> Tuning:
        return tuning.tune(graph)

    def effort(self, data: Data) -> Effort:
        return Effort(tune=400)

    def recover(self, fit: Fit) -> Mapping[str, tuple[tuple[str, ...], np.ndarray]]:
        share, errors = fit.draws("frequency"), outcomes.Estimates.of(fit).source_errors()
        return {"log_odds": (("sector",), np.log(share / (1 - share))), "source_error": (("source",), errors)}

    def derive(self, fit: Fit, rng: np.random.Generator) -> Mapping[str, tuple[tuple[str, ...], np.ndarray]]:
        return {name: (("sector",), draws) for name, draws in levels.derive(fit).items()}

    def parameters(self, units: Mapping[str, str]) -> Mapping[str, Parameter]:
        return {
            "weibull_scale": Parameter("the Weibull's c, calms left out", "m/s"),
            "weibull_shape": Parameter("the Weibull's k"),
            "frequency": Parameter("the share of the time that the wind blows from there"),
            "typhoon_factor": Parameter("the design wind over that from everyday winds, were they always from there"),
            **{name: Parameter(METHOD_ERROR[name][1]) for name in ("method_level", "method_spread")},
            readings.BETWEEN: Parameter(readings.MEANING),
        }

    def summary(self, fit: Fit) -> Iterable[Estimate]:
        return (each for each in super().summary(fit) if (each.name, each.at.get("sector")) != ("typhoon_factor", ALL))

    def quantities(self) -> Mapping[str, Quantity]:
        period = Input("period", "the return period", "years", default=(50.0, 100.0), above=1)
        description = "the speed exceeded with a chance of 1/period a year, by `sector` and for `all`"
        return {
            "return_level": Quantity(description, levels.return_level, (period,)),
            "design_level": Quantity(DESIGN_LEVEL, levels.design_level, (period,)),
        }

    def answer(self, fit: Fit) -> Answer:
        period = levels.period_of(fit)
        *sectors, whole = levels.estimates(fit, period)
        every = len(sectors) == self.options.sectors or not levels.adds_sectors(fit)
        names = (
            "any direction" if every else words.listing(each.at["sector"] for each in sectors).replace(" and ", " or ")
        )
        basis = "With the method's own error counted in" if self.options.adds_error else "From everyday winds alone"
        basis = "With the typhoon factor" if levels.is_corrected(fit) else basis
        sentence = f"{basis}, the {period:g}-year wind from {names} is {whole.phrase(fit.interval)}."
        if len(sectors) > 1:
            worst = max(sectors, key=lambda each: float(np.median(np.asarray(each.draws))))
            sentence += f" The worst sector is {worst.at['sector']}, at {worst.phrase(fit.interval)}."
        return Answer(sentence, [whole, *sectors])

    def caution(self, fit: Fit) -> str:
        return remarks.caution(fit)

    def outcomes(self, fit: Fit, new: Records | None = None) -> list[Outcome]:
        return outcomes.own(fit) if new is None else list(outcomes.added(fit, new.frame))

    def outlook(self, fit: Fit) -> Outlook:
        return outcomes.WindOutlook(fit)

    def remarks(self, fit: Fit) -> Iterable[Finding]:
        return remarks.remarks(fit)

    def pointwise(self, fit: Fit) -> Pointwise:
        return outcomes.Estimates.of(fit).pointwise()

    def assumptions(self, fit: Fit) -> Iterable[str]:
        return remarks.assumptions(fit)

    def charts(self, fit: Fit) -> Iterable[Chart]:
        return figures.charts(fit)

    def tables(self, fit: Fit) -> Iterable[Table]:
        return figures.tables(fit)

    def reference(self, records: Records, priors: Mapping[str, Prior]) -> Iterable[Table]:
        return paper.reference(Evidence.usable(records.frame, self.options), self.frozen)

    @classmethod
    def printed(cls) -> Iterable[Printed]:
        return tarumi.printed()
