"""Fragility curves: the chance that an asset reaches each damage state, against the hazard's intensity."""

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
from bayesinfra.core.priors import PriorSlot
from bayesinfra.core.quantity import Quantity
from bayesinfra.core.results import Answer, Chart, Estimate, Pointwise, Table
from bayesinfra.damage.fragility import checks, figures, likeliest, predictions
from bayesinfra.damage.fragility.condense import Rough, condensed, merged, rough_fit
from bayesinfra.damage.fragility.graph import build_curves, guide_arrays, outcome_arrays
from bayesinfra.damage.fragility.options import FragilityOptions
from bayesinfra.damage.fragility.survey import Survey, assumed
from bayesinfra.damage.fragility.table import clean, schema
from bayesinfra.records.errors import Note
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records

SHAPES = {"probit": "lognormal", "logit": "log-logistic", "cloglog": "Weibull"}


class Fragility(Model):
    name = "fragility"
    title = "Fragility curves"
    source = "Ordinal regression of damage on the logarithm of intensity"
    example = "event,intensity (g),total,failed\nmade-up,0.2,50,1\nmade-up,0.4,40,9\nmade-up,0.8,25,17\n"
    Options = FragilityOptions
    options: FragilityOptions

    def schema(self) -> Schema:
        return schema(self.options)

    def identity(self) -> Identity:
        return Identity(key=("event", "asset"), labelled_by=("asset",))

    def clean(self, records: Records) -> Records:
        return clean(records, self.options)

    def priors(self) -> Mapping[str, PriorSlot]:
        return {
            "median": PriorSlot("LogNormal(0, 4)", "median capacity for the first damaged state, in the fit's unit"),
            "dispersion": PriorSlot("LogNormal(-0.9, 0.7)", "standard deviation of the logarithm of capacity"),
            "state_gap": PriorSlot("LogNormal(-0.3, 0.9)", "from one state's log median to the next, in dispersions"),
            "group_sd": PriorSlot("HalfNormal(0.7)", "scatter of log median between pooled groups", watch=False),
            "shape_sd": PriorSlot("HalfNormal(0.25)", "the same, of log dispersion and log gaps", watch=False),
        }

    def prepare(self, records: Records, priors: Mapping[str, Prior]) -> Data:
        survey = Survey.of(records.frame, self.options)
        seen, _ = merged(survey.outcomes)
        rough = rough_fit(seen, survey.group_count, survey.top, self.options.link)
        arrays = outcome_arrays(condensed(seen, rough), survey.top)
        arrays |= guide_arrays(seen, rough)
        labels = {"group": survey.groups, "state": survey.states[1:], "upper_state": survey.states[2:]}
        coords = {name: values for name, values in labels.items() if values}
        pooled = self.options.pooling == "partial" and bool(survey.groups)
        start = _pooled_start(rough) if pooled else _separate_start(rough, bool(survey.groups))
        notes = list(assumed(records.frame, survey, self.options))
        return Data(arrays, coords, {"pooled": pooled}, start, notes, detail=survey)

    def build(self, graph: Graph) -> None:
        build_curves(graph, self.options.link)

    def effort(self, data: Data) -> Effort:
        scant = np.asarray(data.arrays["rough_precision"]).min() < 10
        return Effort(target_accept=0.95) if scant or data.structure["pooled"] else Effort()

    def parameters(self, units: Mapping[str, str]) -> Mapping[str, Parameter]:
        return {
            "median": Parameter("intensity at which half of the assets reach the state", units.get("intensity", "")),
            "dispersion": Parameter("standard deviation of the logarithm of capacity"),
            "group_sd": Parameter("scatter of the log median between pooled groups"),
        }

    def quantities(self) -> Mapping[str, Quantity]:
        return predictions.quantities()

    def answer(self, fit: Fit) -> Answer:
        medians = list(fit.elements("median", predictions.unit(fit)))
        dispersions, states = list(fit.elements("dispersion")), fit.labels("state")

        def told(estimate: Estimate) -> str:
            return estimate.phrase(fit.interval)

        def what(state: object) -> str:
            return "fail" if states == [1] else f"reach state {state}"

        if len(dispersions) > 1:
            spans, rows, ends = [], [], []
            for index in dict.fromkeys((0, len(states) - 1)):
                rows += (own := medians[index :: len(states)])
                weakest, *_, strongest = sorted(own, key=lambda each: each.row(fit.interval)["median"])
                ends += [weakest, strongest]
                spans.append(
                    f"runs from {told(weakest)} for {weakest.at['group']} to {told(strongest)} for "
                    f"{strongest.at['group']}."
                )
            sentence = f"The median capacity, at which half of the assets {what(states[0])}, {spans[0]}"
            sentence += f" For state {states[-1]} it {spans[-1]}" if len(states) > 1 else ""
            lead = [each.at for each in rows].index(ends[0].at)
            return Answer(sentence + predictions.above_records(fit, ends), rows, lead)
        further = f", and {told(medians[-1])} for state {states[-1]}" if len(states) > 1 else ""
        sentence = (
            f"The median capacity, at which half of the assets {what(states[0])}, is {told(medians[0])}{further}. "
            f"The dispersion is {told(dispersions[0])}."
        )
        quoted = [medians[0], medians[-1]] if len(states) > 1 else medians
        return Answer(sentence + predictions.above_records(fit, quoted), [*medians, *dispersions])

    def check(self, fit: Fit, rng: np.random.Generator) -> Iterable[Check]:
        return checks.checks(fit, rng)

    def surprise(self, fit: Fit, new: Records, rng: np.random.Generator) -> Check | None:
        return checks.surprise(fit, new.frame)

    def remarks(self, fit: Fit) -> Iterable[Note]:
        return checks.remarks(fit)

    def pointwise(self, fit: Fit) -> Pointwise:
        return checks.pointwise(fit)

    def assumptions(self, fit: Fit) -> Iterable[str]:
        survey: Survey = fit.data.detail
        yield (
            f"The intensity that an asset can bear is {SHAPES[self.options.link]} ({self.options.link} link). "
            "`median` is the intensity at which half reach the state; it is not the mean capacity."
        )
        if survey.top > 1:
            order = words.listing(survey.states, len(survey.states))
            yield f"The states run {order}. Those of a group share one dispersion, so its curves never cross."
        yield "Each intensity is known exactly. Errors in it flatten the curves, and are not in the intervals."
        yield "Assets are damaged independently. Where neighbours share their ground, the intervals are too narrow."
        yield "Undamaged assets were as likely to be surveyed as damaged ones, and none was damaged beforehand."
        if "group_sd" in fit.posterior:
            yield "Groups scatter lognormally about a typical one, and a new group is like those on record."
        elif survey.groups:
            yield "Each group is fitted by itself, and learns nothing from the others."

    def charts(self, fit: Fit) -> Iterable[Chart]:
        return figures.charts(fit)

    def tables(self, fit: Fit) -> Iterable[Table]:
        return figures.tables(fit)

    def reference(self, records: Records, priors: Mapping[str, Prior]) -> Iterable[Table]:
        return likeliest.reference(Survey.of(records.frame, self.options), self.options.link)


def _separate_start(rough: Rough, grouped: bool) -> dict[str, Any]:
    own = slice(None) if grouped else 0
    value, reach = np.exp(rough.point[own]), np.minimum(2 * rough.sd[own], 0.5)
    return {
        "median_step": (0.0, reach[..., 0]),
        "dispersion": (value[..., 1], (value * reach)[..., 1]),
        "state_gap": (value[..., 2:], (value * reach)[..., 2:]),
    }


def _pooled_start(rough: Rough) -> dict[str, Any]:
    medians, typical = np.exp(rough.curves(rough.point).log_median[:, 0]), np.exp(np.median(rough.point, axis=0))
    values = {"median": np.median(medians), "dispersion": typical[1], "gap": typical[2:]}
    return {f"typical_{name}": (value, 0.3 * value) for name, value in values.items()}
