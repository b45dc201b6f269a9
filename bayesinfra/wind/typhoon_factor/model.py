"""The regression of the true return level on what everyday winds and typhoon tracks say of a sector (eq. 14)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bayesinfra.core.checks import Check
from bayesinfra.core.distributions import Prior
from bayesinfra.core.fit import Fit
from bayesinfra.core.graph import Graph
from bayesinfra.core.model import Data, Effort, Identity, Model, Parameter
from bayesinfra.core.printed import Printed
from bayesinfra.core.priors import PriorSlot
from bayesinfra.core.quantity import Quantity
from bayesinfra.core.results import Answer, Chart, Pointwise, Table
from bayesinfra.records.errors import Note
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.wind.gomes_vickery import SOURCE
from bayesinfra.wind.typhoon_factor import checks, figures, paper, predictions, remarks, table, terms
from bayesinfra.wind.typhoon_factor.equation import natural
from bayesinfra.wind.typhoon_factor.table import Rows
from bayesinfra.wind.typhoon_factor.terms import TERMS, TyphoonOptions

WIDTHS = 0.2 * 2.0 ** np.arange(6)
"""The sizes that a predictor's effect may have under shrinkage, in m/s for one spread of it."""


def _horseshoe(effects: Any, usual: Any, widths: np.ndarray) -> Any:
    """The log density of normals whose widths are half-Cauchy about `usual`.

    The widths are summed out over a ladder with a floor and a ceiling, which leaves the sampler no funnel.
    """
    import pytensor.tensor as pt

    weights = 1 / (widths / usual + usual / widths)
    parts = pt.log(weights / weights.sum() / widths) - (effects[:, None] / widths) ** 2 / 2
    return pt.logsumexp(parts, axis=1).sum()


class TyphoonFactor(Model):
    name = "typhoon-factor"
    title = "Typhoon factor for design wind"
    source = SOURCE
    example = "station,sector,v100,u100,x3,x4,x5,x9,x10\nmade-up,SE,27.5,21.4,1.6,14.0,6,15.0,1.2\n"
    Options = TyphoonOptions
    options: TyphoonOptions
    needs_records = False
    explanatory = (*TERMS, "period")

    def schema(self) -> Schema:
        return table.schema(self.options)

    def identity(self) -> Identity:
        return Identity(key=("station", "sector"), labelled_by=("sector",))

    def clean(self, records: Records) -> Records:
        return table.clean(records)

    def priors(self) -> Mapping[str, PriorSlot]:
        return terms.prior_slots(self.options)

    def prepare(self, records: Records, priors: Mapping[str, Prior]) -> Data:
        options = self.options
        table.require_rows(records, options)
        rows = Rows.of(records.frame, options)
        centred = rows.design()[:, 1:] - [term.typical for term in options.terms]
        arrays = {"response": rows.response, "centred": centred}
        coords = {"term": ["intercept", *options.predictors]}
        if options.prior == "shrinkage":
            coords["predictor"] = list(options.predictors)
        if options.station_effect:
            arrays["membership"] = rows.membership
            coords |= {"station": rows.stations} if rows.stations else {}
        return Data(arrays, coords, start={"effect": (0.0, options.size)}, detail=rows)

    def build(self, graph: Graph) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        options, data = self.options, graph.data
        typical, scatter = graph.prior("typical"), graph.prior("residual_sd")
        if options.prior == "shrinkage":
            effect = pm.Flat("effect", dims="predictor")
            pm.Potential("horseshoe", _horseshoe(effect, graph.prior("shrinkage"), WIDTHS * options.size))
            slopes = effect / np.array([term.spread for term in options.terms])
        else:
            slopes = pt.stack([graph.prior(name) for name in options.predictors])
        residual = data["response"] - typical - (data["centred"] * slopes).sum(axis=1)
        pm.Potential("sectors", -pt.log(scatter) - (residual / scatter) ** 2 / 2)
        if options.station_effect:
            # Each station's normal effect is integrated out.
            ratio = (graph.prior("station_sd") / scatter) ** 2
            totals, sizes = (data["membership"] * residual).sum(axis=1), data["membership"].sum(axis=1)
            explained = ratio * (totals / scatter) ** 2 / (1 + sizes * ratio)
            pm.Potential("stations", (explained - pt.log1p(sizes * ratio)) / 2)

    def effort(self, data: Data) -> Effort:
        if self.options.prior == "shrinkage":
            return Effort(tune=800, draws=1500, target_accept=0.97, low_rank=True)
        return Effort(target_accept=0.9, low_rank=True)

    def derive(self, fit: Fit, rng: np.random.Generator) -> Mapping[str, tuple[tuple[str, ...], np.ndarray]]:
        options, rows = self.options, fit.data.detail
        if options.prior == "shrinkage":
            slopes = fit.draws("effect") / [term.spread for term in options.terms]
        else:
            slopes = np.column_stack([fit.draws(name) for name in options.predictors])
        coefficient = natural(fit.draws("typical"), slopes, options)
        derived = {"coefficient": (("term",), coefficient)}
        if options.station_effect and len(rows):
            totals = (rows.response - coefficient @ rows.design().T) @ rows.membership.T
            within, between = (fit.draws(name)[:, None] ** 2 for name in ("residual_sd", "station_sd"))
            variance = 1 / (np.bincount(rows.station) / within + 1 / between)
            derived["station_effect"] = (("station",), rng.normal(variance * totals / within, np.sqrt(variance)))
        return derived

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

    def check(self, fit: Fit, rng: np.random.Generator) -> Iterable[Check]:
        return checks.checks(fit, rng)

    def surprise(self, fit: Fit, new: Records, rng: np.random.Generator) -> Check:
        return checks.surprise(fit, Rows.of(new.frame, self.options))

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
        if len(records):
            table.require_rows(records, self.options)
        return paper.reference(records.frame, self.options)

    @classmethod
    def printed(cls) -> Iterable[Printed]:
        return paper.printed()
