"""A Weibull parent and a frequency for each sector, from a wind record or a published table."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np

from bayesinfra.core import words
from bayesinfra.core.checks import Check
from bayesinfra.core.distributions import Prior
from bayesinfra.core.fit import Fit
from bayesinfra.core.graph import Graph
from bayesinfra.core.model import Data, Effort, Identity, Model, Parameter
from bayesinfra.core.options import validate
from bayesinfra.core.printed import Printed
from bayesinfra.core.priors import PriorSlot
from bayesinfra.core.quantity import Input, Quantity
from bayesinfra.core.results import Answer, Chart, Estimate, Pointwise, Table
from bayesinfra.records.errors import Note
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.wind.directional import checks, figures, levels, paper, remarks, table, tarumi, typhoons
from bayesinfra.wind.directional.compass import ALL
from bayesinfra.wind.directional.evidence import Evidence
from bayesinfra.wind.directional.options import DirectionalOptions
from bayesinfra.wind.extremes import DESIGN_LEVEL
from bayesinfra.wind.gomes_vickery import SOURCE


class Directional(Model):
    name = "directional"
    title = "Design wind by direction"
    source = SOURCE
    example = "time,speed,direction\n2024-01-01 00:00,3.1,220\n2024-01-01 01:00,0,calm\n2024-01-01 02:00,4.6,NNW\n"
    Options = DirectionalOptions
    options: DirectionalOptions

    @classmethod
    def configure(cls, given: Mapping[str, Any], where: str = "") -> Self:
        """What other files say is taken in now, so that the saved fit is whole without them."""
        source = given.get("typhoon_factor")
        named = {"typhoon_factor": "a fit"} if isinstance(source, Fit) else {}
        options, frozen = validate(DirectionalOptions, {**given, **named}, where), {}
        if options.typhoon_factor:
            name, equation = typhoons.load_equation(source if isinstance(source, Fit) else options.typhoon_factor)
            options, frozen["equation"] = options.model_copy(update={"typhoon_factor": name}), equation.to_json()
        if options.track:
            frozen["track"] = typhoons.count_from_track(options)
            options = options.model_copy(update={"track": os.path.basename(options.track)})
        return cls(options, frozen)

    def schema(self) -> Schema:
        return table.SCHEMA

    def identity(self) -> Identity:
        return Identity(key=("station", "time", "source", "sector"), labelled_by=("time", "sector"))

    def clean(self, records: Records) -> Records:
        return table.clean(records, self.options)

    def priors(self) -> Mapping[str, PriorSlot]:
        return {
            "weibull_scale": PriorSlot("LogNormal(1.4, 0.7)", "each sector's Weibull scale c", unit="m/s"),
            "weibull_shape": PriorSlot("LogNormal(0.7, 0.45)", "each sector's Weibull shape k"),
        }

    def prepare(self, records: Records, priors: Mapping[str, Prior]) -> Data:
        evidence = Evidence.of(records.frame, self.options)
        typhoons.require_counts(evidence, self.frozen)
        return evidence.data()

    def build(self, graph: Graph) -> None:
        """The readings measure the record's `own` parameters. The site's `climate` lies a `weather` away from them."""
        import pymc as pm
        import pytensor.tensor as pt

        data = graph.data
        own = pm.Flat("own", dims=("sector", "part"))
        if graph.structure["series"]:
            log_scale, shape = own[:, 0][data["place"]], pt.exp(own[:, 1])[data["place"]]
            lower, upper = (pt.exp(shape * (data[edge] - log_scale)) for edge in ("log_lower", "log_upper"))
            pm.Potential("speeds", data["readings"] * (pt.log(-pt.expm1(lower - upper)) - lower))
            # Poisson counts with flat rates are multinomial shares with a uniform prior. The last counts calms.
            pm.Potential("directions", (data["occurrences"] + 1) * own[:, 2] - pt.exp(own[:, 2]))

            weather = pm.Normal("weather", dims="cause")
            climate = own - data["bias"] + (data["departure"] * weather).sum(axis=1).reshape((graph.sizes["sector"], 3))
            share = pt.exp(climate[:, 2]) / pt.exp(climate[:, 2]).sum()
            frequency = pt.concatenate([share[:-1], 1 - share[-1:]])
        else:
            climate, frequency = own, pt.sigmoid(own[:, 2])
        if graph.structure["published"]:
            implied = pt.stack([climate[:, 0], climate[:, 1], pt.log(frequency / (1 - frequency))], axis=1)
            error = (data["printed"] - implied[data["printed_place"]]).ravel()
            pm.Potential("table", -((data["whitening"] * error).sum(axis=1) ** 2) / 2)

        graph.prior_on("weibull_scale", pt.exp(climate[:, 0]), "sector")
        graph.prior_on("weibull_shape", pt.exp(climate[:, 1]), "sector")
        pm.Potential("jacobian", climate[:, :2])
        pm.Deterministic("frequency", frequency, dims="sector")

    def effort(self, data: Data) -> Effort:
        return Effort(tune=400, low_rank=all(data.structure.values()))

    def derive(self, fit: Fit, rng: np.random.Generator) -> Mapping[str, tuple[tuple[str, ...], np.ndarray]]:
        return {name: (("sector",), draws) for name, draws in levels.derive(fit).items()}

    def parameters(self, units: Mapping[str, str]) -> Mapping[str, Parameter]:
        return {
            "weibull_scale": Parameter("the Weibull's c, calms left out", "m/s"),
            "weibull_shape": Parameter("the Weibull's k"),
            "frequency": Parameter("the share of the time that the wind blows from there"),
            "typhoon_factor": Parameter("the design wind over that from everyday winds, were they always from there"),
        }

    def summary(self, fit: Fit) -> Iterable[Estimate]:
        return (each for each in super().summary(fit) if (each.name, each.at["sector"]) != ("typhoon_factor", ALL))

    def quantities(self) -> Mapping[str, Quantity]:
        period = Input("period", "the return period", "years", default=(50.0, 100.0), above=1)
        description = "the speed exceeded with a chance of 1/period a year, by `sector` and for `all`"
        return {
            "return_level": Quantity(description, levels.return_level, (period,)),
            "design_level": Quantity(DESIGN_LEVEL, levels.design_level, (period,)),
        }

    def answer(self, fit: Fit) -> Answer:
        period = figures.period_of(fit)
        *sectors, whole = levels.estimates(fit, period)
        every = len(sectors) == self.options.sectors or not levels.adds_sectors(fit)
        names = (
            "any direction" if every else words.listing(each.at["sector"] for each in sectors).replace(" and ", " or ")
        )
        basis = "With the typhoon factor" if levels.is_corrected(fit) else "From everyday winds alone"
        sentence = f"{basis}, the {period:g}-year wind from {names} is {whole.phrase(fit.interval)}."
        if len(sectors) > 1:
            worst = max(sectors, key=lambda each: float(np.median(np.asarray(each.draws))))
            sentence += f" The worst sector is {worst.at['sector']}, at {worst.phrase(fit.interval)}."
        return Answer(sentence + remarks.caution(fit), [whole, *sectors])

    def check(self, fit: Fit, rng: np.random.Generator) -> Iterable[Check]:
        return checks.checks(fit, rng)

    def surprise(self, fit: Fit, new: Records, rng: np.random.Generator) -> Check | None:
        return checks.surprise(fit, new.frame)

    def remarks(self, fit: Fit) -> Iterable[Note]:
        return remarks.remarks(fit)

    def pointwise(self, fit: Fit) -> Pointwise:
        return checks.pointwise(fit)

    def assumptions(self, fit: Fit) -> Iterable[str]:
        return remarks.assumptions(fit)

    def charts(self, fit: Fit) -> Iterable[Chart]:
        return figures.charts(fit)

    def tables(self, fit: Fit) -> Iterable[Table]:
        return figures.tables(fit)

    def reference(self, records: Records, priors: Mapping[str, Prior]) -> Iterable[Table]:
        return paper.reference(Evidence.of(records.frame, self.options), self.frozen)

    @classmethod
    def printed(cls) -> Iterable[Printed]:
        return tarumi.printed()
