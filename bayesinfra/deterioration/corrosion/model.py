"""Yearly increments of decay, fitted to every age band of a survey at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Self

from bayesinfra.deterioration import populations
from bayesinfra.deterioration.corrosion import figures, paper, predictions, remarks
from bayesinfra.deterioration.corrosion.chain import middles, removable
from bayesinfra.deterioration.corrosion.options import USUAL_DEPTH, CorrosionOptions
from bayesinfra.deterioration.corrosion.outcomes import Counts, DecayOutlook
from bayesinfra.deterioration.corrosion.survey import Survey, choose_classes, collapse
from bayesinfra.deterioration.corrosion.table import SCHEMA, bands, check_rows
from bayesinfra.engine.graph import Graph
from bayesinfra.engine.interim import Answer, Data, Model
from bayesinfra.engine.printed import Printed
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.priors.slots import SHARE, PriorSlot
from bayesinfra.engine.quantity import Quantity
from bayesinfra.engine.results import Chart, Parameter, Table
from bayesinfra.engine.sampling.tuning import Effort, Tuning
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.records.columns import numbers
from bayesinfra.records.identity import Identity
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit
from bayesinfra.store.ledger import STEP


class Corrosion(Model):
    name = "corrosion"
    title = "Depth of decay in poles, by age"
    question = "What share of our poles has decayed past a depth?"
    source = "Motoori and Enomoto, 強風に対する電柱の経済的取替問題について (1), section 3"
    example = (
        "group,age_from,age_to,depth_from,depth_to,count\n"
        "made-up,0,5,0,10,40\nmade-up,0,5,10,20,6\nmade-up,0,5,20,40,4\n"
        "made-up,5,10,0,10,27\nmade-up,5,10,10,20,10\nmade-up,5,10,20,40,9\nmade-up,5,10,40,,4\n"
    )
    Options = CorrosionOptions
    options: CorrosionOptions
    superseded: ClassVar = {"removal": False, "resistant": False, "removal_depth": 100.0}

    def schema(self) -> Schema:
        return SCHEMA

    def identity(self) -> Identity:
        return Identity(key=("asset", "age", "age_from", "age_to", "group"), labelled_by=("asset",))

    def clean(self, records: Records) -> Records:
        return check_rows(records)

    def freeze(self, records: Records) -> Mapping[str, Any]:
        width, classes = choose_classes(records, self.options.class_width, self.options.classes)
        return {"class_width": width, "classes": classes}

    def reconfigured(self, fit: Fit, changes: Mapping[str, Any]) -> Self:
        """Other classes are chosen as the first records would have had them."""
        spec, steps = super().reconfigured(fit, changes), fit.records[STEP]
        if (spec.options.class_width, spec.options.classes) != (self.options.class_width, self.options.classes):
            spec.frozen |= spec.freeze(Records(fit.records[steps == steps.min()]))
        return spec

    def priors(self) -> Mapping[str, PriorSlot]:
        # The sizes of advances that no pole has made rest on their priors by design. The extensions have their own
        # warning, which does not mistake "close to nothing" for "unknown".
        slots = {
            "advance_probability": PriorSlot("Beta(1, 1)", "yearly chance of advancing by a class or more", SHARE),
            "step_ratio": PriorSlot(
                "median=0.6, lower=0.2, upper=0.9",
                "how likely an advance is beside one that is a class shorter",
                SHARE,
                watch=False,
            ),
            "step_floor": PriorSlot(
                "median=0.002, lower=0.0004, upper=0.01",
                "how likely even the longest advance is beside one of a single class",
                watch=False,
            ),
            "step_weight": PriorSlot(
                "LogNormal(0, 0.7)", "factor by which one size of advance departs from that pattern", watch=False
            ),
        }
        if self.options.resistant:
            slots["resistant_share"] = PriorSlot("Beta(1, 1)", "share of poles that never decay", SHARE, watch=False)
        if self.options.removal:
            slots["removal_probability"] = PriorSlot(
                "Beta(1, 1)", "yearly chance that a deeply decayed pole is removed", SHARE, watch=False
            )
        if self.options.removal and self.options.removal_depth is None:
            slots["removal_onset"] = PriorSlot(
                "median=100, lower=70, upper=140", "depth at which removal has half that chance", unit="mm", watch=False
            )
        return slots

    def _survey(self, records: Records) -> Survey:
        frozen = self.frozen or self.freeze(records)
        return collapse(records, frozen["class_width"], frozen["classes"])

    def prepare(self, records: Records, priors: Mapping[str, Prior]) -> Data:
        survey = self._survey(records)
        first, last, depth = survey.width, survey.width * (survey.classes - 1), self.options.removal_depth
        if self.options.removal and depth not in (None, USUAL_DEPTH) and not first <= depth <= last:
            raise InputError(f"option 'removal_depth': it must be from {first:g} to {last:g} mm (given {depth:g}).")
        tallies, cells = survey.tallies, ("tally", "range")
        arrays = {"group_index": tallies.group, "poles": tallies.counts.sum(axis=1), "years": tallies.years}
        arrays |= {
            "lower": tallies.lower,
            "upper": tallies.upper,
            "class_middle": middles(survey.width, survey.classes),
        }
        return Data(
            arrays | survey.collapsed() | {"removable": removable(depth, survey.width, survey.classes)},
            coords={"group": survey.groups, "step": range(survey.classes), "advance": range(1, survey.classes)},
            structure={"dims": populations.dimension(survey.groups)},
            start={"advance_probability": (0.1, 0.05)},
            notes=survey.notes,
            count=survey.size,
            detail=survey,
            observed={"count": tallies.counts},
            dims={
                "group_index": ("tally",),
                "poles": ("tally",),
                "years": ("tally", "year"),
                "removable": ("step",),
                "class_middle": ("step",),
            }
            | dict.fromkeys(("lower", "upper", "count"), cells),
        )

    def build(self, graph: Graph) -> None:
        from bayesinfra.deterioration.corrosion.statement import build

        build(graph, self.options)

    def tuning(self, graph: Graph) -> Tuning:
        from bayesinfra.deterioration.corrosion.tuning import tune

        return tune(graph)

    def effort(self, data: Data) -> Effort:
        if self.options.removal:
            # Removal hides the far steps. The posterior may then have two modes, a slow `step_ratio` and a high
            # `step_floor`. The chains cross between them often enough if they follow the ridge, and run this long.
            return Effort(draws=3000, target_accept=0.85, low_rank=True)
        return Effort(draws=1500, target_accept=0.9) if self.options.resistant else Effort()

    def parameters(self, units: Mapping[str, str]) -> Mapping[str, Parameter]:
        width = f" of {self.frozen['class_width']:g} mm" if self.frozen else ""
        return {
            "resistant_share": Parameter("share of poles that never decay"),
            "removal_probability": Parameter("yearly chance that a deeply decayed pole is removed"),
            "removal_onset": Parameter("depth at which removal has half that chance", "mm"),
            "increment_probability": Parameter(
                f"chance of advancing `step` classes{width} in a year; the last is that or more"
            ),
        }

    def quantities(self) -> Mapping[str, Quantity]:
        return predictions.QUANTITIES

    def answer(self, fit: Fit) -> Answer:
        return predictions.answer(fit)

    def outcomes(self, fit: Fit, new: Records | None = None) -> list[Counts]:
        if new is not None and not ((bands(new)[1] > 0) & (numbers(new.frame, "count", 1) > 0)).any():
            return []
        survey = fit.data.detail if new is None else self._survey(new).only(populations.groups(fit))
        return [Counts.of(fit, survey)] if survey.size else []

    def outlook(self, fit: Fit) -> DecayOutlook:
        return DecayOutlook(fit)

    def remarks(self, fit: Fit) -> Iterable[Finding]:
        return remarks.remarks(fit)

    def assumptions(self, fit: Fit) -> Iterable[str]:
        return remarks.assumptions(fit)

    def charts(self, fit: Fit) -> Iterable[Chart]:
        return figures.charts(fit)

    def tables(self, fit: Fit) -> Iterable[Table]:
        return figures.tables(fit)

    def reference(self, records: Records, priors: Mapping[str, Prior]) -> Iterable[Table]:
        return paper.reference(self._survey(records))

    @classmethod
    def printed(cls) -> Iterable[Printed]:
        return paper.printed()
