"""Mean friction under breakwater caissons, from how many slid in each storm."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bayesinfra.core import words
from bayesinfra.core.checks import Check
from bayesinfra.core.distributions import Prior
from bayesinfra.core.fit import Fit
from bayesinfra.core.graph import Graph
from bayesinfra.core.model import Data, Effort, Identity, Model, Parameter
from bayesinfra.core.printed import Printed
from bayesinfra.core.priors import REAL, PriorSlot
from bayesinfra.core.quantity import Quantity
from bayesinfra.core.results import Answer, Chart, Estimate, Pointwise, Table
from bayesinfra.damage.friction import checks, figures, paper, predictions
from bayesinfra.damage.friction.options import FrictionOptions
from bayesinfra.damage.friction.sliding import LEAST_FRICTION, margin_sd
from bayesinfra.damage.friction.storms import Storms, assumed
from bayesinfra.damage.friction.table import SCHEMA, clean
from bayesinfra.damage.labels import NEW
from bayesinfra.damage.tensors import log_normal_cdf, standard_effects
from bayesinfra.records.errors import Note
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records


class Friction(Model):
    name = "friction"
    title = "Friction under breakwater caissons"
    source = "Nakamura and Mizutani, Bayesian 統計理論による防波堤ケーソンの摩擦係数の推定"
    example = "event,caissons,slid,limit_friction\nmade-up storm,40,11,0.50\nmade-up gale,60,0,0.35\n"
    explanatory = ("site", "age")
    Options = FrictionOptions
    options: FrictionOptions

    def schema(self) -> Schema:
        return SCHEMA

    def identity(self) -> Identity:
        return Identity(key=("event", "site", "section"), labelled_by=("event",))

    def clean(self, records: Records) -> Records:
        return clean(records, self.options)

    def priors(self) -> Mapping[str, PriorSlot]:
        return {
            "friction_mean": PriorSlot("Beta(3, 2)", "mean friction coefficient"),
            "site_sd": PriorSlot("HalfNormal(0.08)", "scatter of the mean friction between breakwaters", watch=False),
            "age_effect": PriorSlot("Normal(0, 0.04)", "gain in friction in ten years", REAL),
        }

    def prepare(self, records: Records, priors: Mapping[str, Prior]) -> Data:
        options = self.options
        storms = Storms.of(records.frame, options)
        arrays = {"limit_friction": storms.limit, "caissons": storms.caissons, "slid": storms.slid}
        coords = {}
        if storms.age is not None:
            arrays["decades"] = storms.decades(options)
        if storms.sites:
            coords["site"] = storms.sites
            arrays |= {"site_index": storms.site, **self._site_guesses(storms)}
        if options.shared_error:
            coords["event"] = storms.events
            score, precision = storms.observed_scores()
            arrays |= {"event_index": storms.event, "observed_score": score, "observed_precision": precision}
        notes = list(assumed(records.frame, storms, options))
        return Data(arrays, coords, {"aged": storms.age is not None}, notes=notes, detail=storms)

    def _site_guesses(self, storms: Storms) -> dict[str, np.ndarray]:
        """Roughly what each site's own records say of its friction, and at what age, to guide the sampler."""
        score, precision = storms.observed_scores()
        scatter = margin_sd(storms.limit, self.options)
        shared = self.options.shared_error * (self.options.limit_cov * storms.limit) ** 2
        weight = precision / (scatter**2 + shared * precision * np.bincount(storms.event)[storms.event])
        guesses = {"precision": 1, "pull": storms.limit - scatter * score, "ageing": storms.decades(self.options)}
        return {f"site_{name}": np.bincount(storms.site, weight * value) for name, value in guesses.items()}

    def build(self, graph: Graph) -> None:
        """Eqs. 10 and 14, with the friction of each record's site and age, and its storm's shared error."""
        import pymc as pm

        data = graph.data
        friction = graph.prior("friction_mean")
        gain = graph.prior("age_effect") if graph.structure["aged"] else 0.0
        if "site" in graph.sizes:
            spread = graph.prior("site_sd")
            pull = data["site_pull"] - data["site_precision"] * friction - data["site_ageing"] * gain
            apart = standard_effects("site", "site", spread * pull, spread**2 * data["site_precision"])
            friction = pm.Deterministic("site_friction", friction + spread * apart, dims="site")[data["site_index"]]
        if graph.structure["aged"]:
            friction = friction + gain * data["decades"]

        score, force_share = self._margin(friction, data["limit_friction"])
        if "event" in graph.sizes:
            shared = self.options.shared_error * force_share
            score, slope = score / pm.math.sqrt(1 - shared), pm.math.sqrt(shared / (1 - shared))
            score = score + slope * _storm_errors(graph, score, slope)[data["event_index"]]
        held = data["caissons"] - data["slid"]
        pm.Potential("sliding", data["slid"] * log_normal_cdf(score) + held * log_normal_cdf(-score))

    def _margin(self, friction: Any, limit: Any) -> tuple[Any, Any]:
        """Load less friction in standard deviations (eq. 9), and the force's share of that variance."""
        import pytensor.tensor as pt

        options = self.options
        if options.distribution == "normal":
            force, base = (options.limit_cov * limit) ** 2, options.friction_sd**2
            return (limit - friction) / (options.sigma_z or pt.sqrt(force + base)), force / (force + base)
        friction = pt.maximum(friction, LEAST_FRICTION)
        force, base = np.log1p(options.limit_cov**2), pt.log1p((options.friction_sd / friction) ** 2)
        margin = (pt.log(limit) - force / 2) - (pt.log(friction) - base / 2)
        return margin / pt.sqrt(force + base), force / (force + base)

    def effort(self, data: Data) -> Effort:
        if data.structure["aged"]:
            return Effort(draws=1500, target_accept=0.95)
        return Effort(target_accept=0.95) if data.coords else Effort()

    def parameters(self, units: Mapping[str, str]) -> Mapping[str, Parameter]:
        return {
            "friction_mean": Parameter("mean friction coefficient; with several sites, the mean over breakwaters"),
            "site_sd": Parameter("scatter of the mean friction between breakwaters"),
            "age_effect": Parameter("gain in friction with age", "per 10 years"),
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

    def check(self, fit: Fit, rng: np.random.Generator) -> Iterable[Check]:
        return checks.checks(fit, rng)

    def surprise(self, fit: Fit, new: Records, rng: np.random.Generator) -> Check:
        return checks.surprise(fit, new.frame, rng)

    def remarks(self, fit: Fit) -> Iterable[Note]:
        return checks.remarks(fit)

    def pointwise(self, fit: Fit) -> Pointwise:
        return checks.pointwise(fit)

    def assumptions(self, fit: Fit) -> Iterable[str]:
        options, storms = self.options, fit.data.detail
        yield (
            f"The true wave force averages {1 + options.force_bias:g} times the calculated one, with a standard "
            f"deviation of {options.force_cov:g} times it. That of friction between caissons is "
            f"{options.friction_sd:g}. Both are {options.distribution}. These values, weight and uplift are "
            "taken as known."
        )
        if options.sigma_z is not None:
            yield f"The scatter of force and friction together is fixed at {options.sigma_z:g}."
        if options.shared_error:
            share = words.percent(options.shared_error)
            yield f"{share} of the force's error variance is common to all caissons of a storm, at every site."
        else:
            yield "The force's error is separate for every caisson, even within one storm."
        yield "One caisson's sliding does not set off its neighbours, and friction alone resists sliding."
        doubt = " Every record here has damage, so check this." if storms.slid.all() else ""
        yield f"The records were not chosen for their damage: no storm was left out because nothing slid.{doubt}"
        if storms.sites:
            yield "Breakwaters differ in mean friction by a normal scatter, and a new one is like those on record."
        else:
            yield "One mean friction serves all the records. It need not hold at another breakwater."
        if storms.age is not None:
            yield "Friction changes with age along one straight line, the same at every breakwater."
        if "wave_period" in fit.records:
            yield (
                f"Where waves are given, forces are by Goda's formula {'with' if options.impulsive else 'without'} "
                f"Takahashi's impulsive term, for an upright wall with no wave-dissipating blocks, in water of "
                f"{options.water_density:g} kg/m³, with the waves turned {options.angle_shift:g}° towards the normal."
            )

    def charts(self, fit: Fit) -> Iterable[Chart]:
        return figures.charts(fit)

    def tables(self, fit: Fit) -> Iterable[Table]:
        return figures.tables(fit)

    def reference(self, records: Records, priors: Mapping[str, Prior]) -> Iterable[Table]:
        return paper.reference(records.frame, priors, self.options)

    @classmethod
    def printed(cls) -> Iterable[Printed]:
        return paper.printed()


def _storm_errors(graph: Graph, score: Any, slope: Any) -> Any:
    """Each storm's shared error, in standard deviations."""
    import pymc as pm
    import pytensor.tensor as pt

    data = graph.data

    def by_storm(values: Any) -> Any:
        return pt.zeros(graph.sizes["event"])[data["event_index"]].inc(data["observed_precision"] * values)

    pull, precision = by_storm(slope * (data["observed_score"] - score)), by_storm(slope**2)
    return pm.Deterministic("storm_error", standard_effects("storm", "event", pull, precision), dims="event")
