"""Mean friction under breakwater caissons, from how many slid in each storm."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import ClassVar

from bayesinfra.damage.friction import figures, paper, predictions, remarks, tuning
from bayesinfra.damage.friction.options import LEARN, FrictionOptions
from bayesinfra.damage.friction.outcomes import Sliding, SlidingOutlook
from bayesinfra.damage.friction.storms import Storms, assumed
from bayesinfra.damage.friction.table import SCHEMA, clean
from bayesinfra.damage.labels import NEW
from bayesinfra.engine.graph import Graph
from bayesinfra.engine.model import Data, Effort, Identity, Model, Parameter
from bayesinfra.engine.printed import Printed
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.priors.slots import REAL, SHARE, PriorSlot
from bayesinfra.engine.quantity import Quantity
from bayesinfra.engine.results import Answer, Chart, Estimate, Table
from bayesinfra.engine.sampling.tuning import Tuning
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit

SHARED = "share of the force's error variance common to all caissons of a storm"


class Friction(Model):
    name = "friction"
    title = "Friction under breakwater caissons"
    question = "How likely are our caissons to slide in a storm?"
    source = "Nakamura and Mizutani, Bayesian 統計理論による防波堤ケーソンの摩擦係数の推定"
    example = "event,caissons,slid,limit_friction\nmade-up storm,40,11,0.50\nmade-up gale,60,0,0.35\n"
    explanatory = ("site", "age")
    Options = FrictionOptions
    options: FrictionOptions
    at_reading = ("impulsive", "angle_shift", "water_density")
    superseded: ClassVar = {"shared_error": 0.0}

    def schema(self) -> Schema:
        return SCHEMA

    def identity(self) -> Identity:
        return Identity(key=("event", "site", "section"), labelled_by=("event",))

    def clean(self, records: Records) -> Records:
        return clean(records, self.options)

    def priors(self) -> Mapping[str, PriorSlot]:
        slots = {
            "friction_mean": PriorSlot("Beta(3, 2)", "mean friction coefficient"),
            "site_sd": PriorSlot("HalfNormal(0.08)", "scatter of the mean friction between breakwaters", watch=False),
            "age_effect": PriorSlot("Normal(0, 0.04)", "gain in friction in ten years", REAL),
        }
        if self.options.shared_error == LEARN:
            slots["shared_error"] = PriorSlot("Beta(1, 1)", SHARED, SHARE, watch=False)
        return slots

    def prepare(self, records: Records, priors: Mapping[str, Prior]) -> Data:
        options = self.options
        storms = Storms.of(records.frame, options)
        arrays = {"limit_friction": storms.limit, "caissons": storms.caissons.astype(int)}
        arrays |= {"decades": storms.decades(options), "site_index": storms.site, "event_index": storms.event}
        labels = {"site": storms.sites, "event": storms.events if options.shared_error else []}
        return Data(
            arrays | tuning.guides(storms, options),
            {dim: names for dim, names in labels.items() if names},
            {"aged": storms.age is not None},
            notes=list(assumed(records.frame, storms, options)),
            detail=storms,
            observed={"slid": storms.slid.astype(int)},
            dims=dict.fromkeys([*arrays, "slid"], ("record",)),
        )

    def build(self, graph: Graph) -> None:
        from bayesinfra.damage.friction.statement import build

        build(graph, self.options)

    def tuning(self, graph: Graph) -> Tuning:
        return tuning.tune(graph, self.options)

    def effort(self, data: Data) -> Effort:
        if data.structure["aged"]:
            return Effort(draws=1500, target_accept=0.95)
        return Effort(target_accept=0.95) if data.coords else Effort()

    def parameters(self, units: Mapping[str, str]) -> Mapping[str, Parameter]:
        return {
            "friction_mean": Parameter("mean friction coefficient; with several sites, the mean over breakwaters"),
            "site_sd": Parameter("scatter of the mean friction between breakwaters"),
            "age_effect": Parameter("gain in friction with age", "per 10 years"),
            "shared_error": Parameter(SHARED),
            "site_friction": Parameter("mean friction at each breakwater"),
        }

    def quantities(self) -> Mapping[str, Quantity]:
        return predictions.quantities()

    def answer(self, fit: Fit) -> Answer:
        found = [Estimate("friction_mean", fit.draws("friction_mean"))]
        pooled, aged = "site_sd" in fit.posterior, "age_effect" in fit.posterior
        scope = " over breakwaters" * pooled + f" at age {self.options.reference_age:g}" * aged
        sentence = f"The mean friction coefficient{scope} is {found[0].phrase(fit.interval, 'mean')}."
        if pooled:
            found.append(Estimate("site_friction", predictions.friction_draws(fit, NEW), {"site": NEW}))
            sentence += f" At a breakwater with no records it is {found[-1].phrase(fit.interval, 'mean')}."
        if aged:
            found.append(Estimate("age_effect", fit.draws("age_effect"), unit="per 10 years"))
            sentence += f" It changes by {found[-1].phrase(fit.interval)}."
        return Answer(sentence, found)

    def outcomes(self, fit: Fit, new: Records | None = None) -> list[Sliding]:
        return [Sliding.of(fit, None if new is None else new.frame)]

    def outlook(self, fit: Fit) -> SlidingOutlook:
        return SlidingOutlook(fit)

    def remarks(self, fit: Fit) -> Iterable[Finding]:
        return remarks.remarks(fit)

    def assumptions(self, fit: Fit) -> Iterable[str]:
        return remarks.assumptions(fit)

    def charts(self, fit: Fit) -> Iterable[Chart]:
        return figures.charts(fit)

    def tables(self, fit: Fit) -> Iterable[Table]:
        return figures.tables(fit)

    def reference(self, records: Records, priors: Mapping[str, Prior]) -> Iterable[Table]:
        options = self.options
        if "shared_error" not in options.model_fields_set:
            options = options.model_copy(update={"shared_error": 0.0})  # as in the paper
        if options.shared_error == LEARN:
            raise InputError("option 'shared_error': the paper's method takes it as known; give a share from 0 to 1.")
        return paper.reference(records.frame, priors, options)

    @classmethod
    def printed(cls) -> Iterable[Printed]:
        return paper.printed()
