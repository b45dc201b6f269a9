"""Fragility curves: the chance that an asset reaches each damage state, against the hazard's intensity."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import ClassVar

import numpy as np

from bayesinfra.damage.fragility import figures, listing, lognormal, paper, predictions, remarks, tuning
from bayesinfra.damage.fragility.options import FragilityOptions
from bayesinfra.damage.fragility.outcomes import Damage
from bayesinfra.damage.fragility.outlook import DamageOutlook
from bayesinfra.damage.fragility.survey import Survey, assumed
from bayesinfra.damage.fragility.table import clean, schema
from bayesinfra.engine.graph import Graph
from bayesinfra.engine.interim import Answer, Data, Model
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.priors.slots import REAL, SHARE, PriorSlot
from bayesinfra.engine.quantity import Quantity
from bayesinfra.engine.results import Chart, Lognormal, Parameter, Table
from bayesinfra.engine.sampling.tuning import Effort, Tuning
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.records.identity import Identity
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import FILE, Records
from bayesinfra.store.fit import Fit

EVENT_SD = "scatter between events, in units of the dispersion within one"
SLOPE_SD = "scatter between events in their slopes on intensity and covariates; for forecasts of a surveyed event"
SITE_SD = "scatter between the sites of one event, in units of the dispersion within one"
FALSE_ONES = "chance that a list of damaged sites holds an undamaged one all the same, with a count of 1"
EFFECT = "gain in log capacity for one standard deviation more of a covariate"


class Fragility(Model):
    name = "fragility"
    title = "Fragility curves"
    question = "How many assets will a given wind, shaking or flood damage?"
    source = "Ordinal regression of damage on the logarithm of intensity"
    example = "event,intensity (g),total,failed\nmade-up,0.2,50,1\nmade-up,0.4,40,9\nmade-up,0.8,25,17\n"
    Options = FragilityOptions
    options: FragilityOptions
    former: ClassVar = {"event_scatter": False, "site_scatter": False, "listed": "all"}
    superseded: ClassVar = {"pooling": "none"}
    at_reading = ("states", "covariates")

    def schema(self) -> Schema:
        return schema(self.options)

    def identity(self) -> Identity:
        return Identity(key=("event", "asset"), labelled_by=("asset",))

    def clean(self, records: Records) -> Records:
        return clean(records, self.options)

    def priors(self) -> Mapping[str, PriorSlot]:
        slots = {
            "median": PriorSlot("LogNormal(0, 4)", "median capacity for the first damaged state, in the fit's unit"),
            "dispersion": PriorSlot("LogNormal(-0.9, 0.7)", "standard deviation of the logarithm of capacity"),
            "state_gap": PriorSlot("LogNormal(-0.3, 0.9)", "from one state's log median to the next, in dispersions"),
            "group_sd": PriorSlot("HalfNormal(0.7)", "scatter of log median between pooled groups", watch=False),
            "shape_sd": PriorSlot("HalfNormal(0.25)", "the same, of log dispersion and log gaps", watch=False),
        }
        if self.options.event_scatter:
            slots["event_sd"] = PriorSlot("HalfNormal(0.5)", EVENT_SD, watch=False)
            slots["slope_sd"] = PriorSlot("HalfNormal(0.25)", SLOPE_SD, watch=False)
        if self.options.site_scatter:
            slots["site_sd"] = PriorSlot("HalfNormal(0.5)", SITE_SD, watch=False)
        if self.options.listed != "all":
            slots["false_ones"] = PriorSlot("Beta(1, 19)", FALSE_ONES, SHARE, watch=False)
        if self.options.covariates:
            slots["covariate_effect"] = PriorSlot("Normal(0, 0.5)", EFFECT, REAL)
        return slots

    def prepare(self, records: Records, priors: Mapping[str, Prior]) -> Data:
        options, survey = self.options, Survey.of(records.frame, self.options)
        sites = survey.lots[0]
        arrays = {"log_intensity": sites.log_intensity, "total": sites.total.astype(int), "shared": 1.0 * sites.shared}
        arrays |= {"group_index": sites.group, "event_index": sites.event}
        arrays |= {"truncated": 1.0 * sites.truncated} if sites.truncated.any() else {}
        dims = dict.fromkeys(arrays, ("site",)) | {"damage": ("site", "damage_state")}
        if options.covariates:
            arrays["covariates"], dims["covariates"] = sites.covariates, ("site", "covariate")
        if sites.marks is not None:
            arrays["counted"], dims["counted"] = sites.marks[:, 0].T, ("site", "state")
        labels = {"group": survey.groups, "covariate": list(options.covariates)}
        labels |= {"damage_state": survey.states, "state": survey.states[1:], "upper_state": survey.states[2:]}
        labels |= {"event": survey.events} if options.event_scatter and len(survey.events) > 1 else {}
        scattered = options.site_scatter and bool(sites.shared.any())
        pooled = options.pooling == "partial" or (options.pooling == "auto" and bool(remarks.thin_groups(survey)))
        return Data(
            arrays | tuning.guides(survey, scattered),
            {dim: names for dim, names in labels.items() if names},
            {"pooled": pooled and bool(survey.groups), "scattered": scattered, "walled": tuning.walled(priors)},
            {"covariate_effect": (0.0, 0.02)},
            list(assumed(records.frame, survey)),
            detail=survey,
            observed={"damage": sites.counts.astype(int)},
            dims=dims,
        )

    def require_told(self, records: Records, data: Data) -> None:
        survey, files = data.detail, words.listing(records.frame[FILE].unique(), 3)
        listing.require_told(survey.sites, survey.events, survey.group_count, self.options, files)

    def build(self, graph: Graph) -> None:
        from bayesinfra.damage.fragility.statement import build

        build(graph, self.options.link)

    def tuning(self, graph: Graph) -> Tuning:
        return tuning.tune(graph, self.options.link)

    def effort(self, data: Data) -> Effort:
        events = len(data.coords.get("event", ()))
        scant = bool(np.asarray(data.arrays["rough_precision"]).min() < 10) or 1 < events < 6
        scant |= bool(data.structure["pooled"] or (data.structure["scattered"] and len(data.detail.sites) < 50))
        accept = 0.99 if remarks.thin_groups(data.detail) and not data.structure["pooled"] else 0.95 if scant else 0.8
        return Effort(target_accept=accept, low_rank=bool({"event", "covariate"} & set(data.coords)))

    def recover(self, fit: Fit) -> Mapping[str, tuple[tuple[str, ...], np.ndarray]]:
        median, by = fit.draws("median"), ("group",) * ("group" in fit.posterior.dims)
        gaps = np.diff(np.log(median)) / fit.draws("dispersion")[..., None]
        return {"first_median": (by, median[..., 0])} | (
            {"state_gap": ((*by, "upper_state"), gaps)} if gaps.size else {}
        )

    def parameters(self, units: Mapping[str, str]) -> Mapping[str, Parameter]:
        return {
            "median": Parameter("intensity at which half of the assets reach the state", units.get("intensity", "")),
            "dispersion": Parameter("standard deviation of the logarithm of capacity"),
            "group_sd": Parameter("scatter of the log median between pooled groups"),
            "covariate_effect": Parameter(EFFECT),
            "site_sd": Parameter(SITE_SD),
            "false_ones": Parameter(FALSE_ONES),
            "event_sd": Parameter(EVENT_SD),
            "event_departure": Parameter("how much harsher each event was than its intensities say, in event_sd"),
        }

    def quantities(self) -> Mapping[str, Quantity]:
        return predictions.quantities(self.options.covariates)

    def answer(self, fit: Fit) -> Answer:
        return remarks.answer(fit)

    def outcomes(self, fit: Fit, new: Records | None = None) -> list[Damage]:
        return Damage.of(fit, None if new is None else new.frame)

    def outlook(self, fit: Fit) -> DamageOutlook:
        return DamageOutlook(fit)

    def thin(self, fit: Fit) -> list[str]:
        return [f"group {name}" for name in remarks.thin_groups(fit.data.detail)]

    def remarks(self, fit: Fit) -> Iterable[Finding]:
        return remarks.remarks(fit)

    def assumptions(self, fit: Fit) -> Iterable[str]:
        return remarks.assumptions(fit)

    def charts(self, fit: Fit) -> Iterable[Chart]:
        return figures.charts(fit)

    def tables(self, fit: Fit) -> Iterable[Table]:
        return figures.tables(fit)

    def lognormals(self, fit: Fit) -> Iterable[Lognormal]:
        return lognormal.lognormals(fit)

    def reference(self, records: Records, priors: Mapping[str, Prior]) -> Iterable[Table]:
        return paper.reference(Survey.of(records.frame, self.options), self.options.link)
