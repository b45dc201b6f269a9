"""The `maxima` model, put together."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.engine.graph import Graph
from bayesinfra.engine.interim import Answer, Data, Model, Outcome
from bayesinfra.engine.printed import Printed
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.priors.slots import PriorSlot
from bayesinfra.engine.quantity import Quantity
from bayesinfra.engine.results import Chart, Estimate, Parameter, Pointwise, Table
from bayesinfra.engine.sampling.nuts import Run
from bayesinfra.engine.sampling.tuning import Effort, Tuning
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.records.files import bundled
from bayesinfra.records.identity import Identity
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.store import fitting
from bayesinfra.store.fit import Fit
from bayesinfra.wind import readings
from bayesinfra.wind.annual import COMPLETE
from bayesinfra.wind.maxima import average, change, figures, law, predictions, remarks, table, tuning
from bayesinfra.wind.maxima.distribution import AnnualMaximum, Extremes, When
from bayesinfra.wind.maxima.options import TAILS, MaximaOptions, prior_slots
from bayesinfra.wind.maxima.outcomes import Causes, MaximaOutlook, Values, Within
from bayesinfra.wind.maxima.sample import arrange, collapse
from bayesinfra.wind.since import require_held

FITTED = {
    "gumbel": "a Gumbel distribution",
    "gev": "a generalised extreme value (GEV) distribution",
    "two-population": "two Gumbel populations (ordinary and typhoon)",
    "average": "the weighted average of three families (Gumbel, GEV and two populations)",
}


class Maxima(Extremes):
    name = "maxima"
    title = "Return levels from annual maxima"
    question = "What is the 50-year wind, wave or flood, from each year's maximum?"
    source = "Motoori and Enomoto, 強風に対する電柱の経済的取替問題について (1), section 2"
    example = "year,station,value (m/s)\n1955,Tsu,24.5\n1956,Tsu,20.2\n1957,Tsu,17.3\n1958,Tsu,25.8\n1959,Tsu,36.8\n"
    Options = MaximaOptions
    options: MaximaOptions
    explanatory = ("group", "cause", "covariate")
    at_reading = ("names",)
    former: ClassVar = {"between_readings": False, "named_by": "start"}
    superseded: ClassVar = {"family": "gumbel", "pooling": "group", "completeness": 0.9}
    superseded_priors: ClassVar = {"shape": ("Normal(0, 0.15)",)}
    whole: MaximaOptions | None = None
    """For one family of an average: the average's options, since every family must weigh the same records alike."""

    @property
    def variant(self) -> Hashable:
        return self.options.family, self.options.changes

    def reconfigured(self, fit: Fit, changes: Mapping[str, Any]) -> Self:
        model = super().reconfigured(fit, changes)
        require_held(fit, model.options.since)
        if model.options.covariate not in (None, self.frozen.get("covariate")):
            raise InputError(f"option 'trend': this fit holds no column '{model.options.trend}'. Fit the files again.")
        return model

    def schema(self) -> Schema:
        return table.schema(self.options.covariate)

    def freeze(self, records: Records) -> Mapping[str, Any]:
        return {"covariate": self.options.covariate} if self.options.covariate else {}

    def identity(self) -> Identity:
        return Identity(key=("station", "year", "time", "bound"), labelled_by=("year", "time"))

    def clean(self, records: Records) -> Records:
        return table.clean(records, self.options)

    def priors(self) -> Mapping[str, PriorSlot]:
        return prior_slots(self.options, self.measured)

    def prepare(self, records: Records, priors: Mapping[str, Prior]) -> Data:
        sample, notes = arrange(records.frame, self.whole or self.options, self.measured)
        return tuning.guides(sample, collapse(sample, notes), priors)

    def build(self, graph: Graph) -> None:
        from bayesinfra.wind.maxima.statement import build

        build(graph, self.options.pooled(graph.structure["pooling"]))

    def tuning(self, graph: Graph) -> Tuning:
        return tuning.tune(graph, self.options.pooled(graph.structure["pooling"]))

    def blend(self, fit_part: Callable[[Model], Fit]) -> Run | None:
        if self.options.family != "average":
            return None
        parts = [Maxima(self.options.model_copy(update={"family": family}), self.frozen) for family in TAILS]
        for part in parts:
            part.whole = self.options
        return average.blend(list(map(fit_part, parts)))

    def effort(self, data: Data) -> Effort:
        if self.options.changes:
            return Effort(target_accept=0.9, low_rank=len(self.options.changes) > 1)
        if self.options.family == "gumbel" and data.structure["pooling"] != "partial":
            return Effort(tune=300, target_accept=0.85)
        return Effort(target_accept=0.9)

    def recover(self, fit: Fit) -> Mapping[str, tuple[tuple[str, ...], np.ndarray]]:
        found: dict[str, tuple[tuple[str, ...], np.ndarray]] = {}
        if fit.data.structure["shared"]:
            # The earliest fits had no pivot. The common level bears on nothing that is simulated or scored.
            none = np.zeros((fit.size, len(fit.data.detail.pools)))
            common = ("common_shift", "common_stretch") if fit.data.structure["pooling"] == "partial" else ()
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
        options = self.options
        whose += (
            f" in {change.REFERENCE}" if options.trend == "year" else f" at {options.trend} 0" * bool(options.trend)
        )
        per = "a year" if options.trend == "year" else f"for one unit of {options.trend}"
        changes = {
            "trend": Parameter(
                f"rise of the location {per}", f"{unit} a year" if unit and not options.covariate else unit
            ),
            "scale_trend": Parameter(f"rise of ln scale {per}"),
            "step": Parameter(f"rise of the location in {options.step}; `location` is the one after it", unit),
        }
        if options.family == "average":
            return changes
        return {
            "location": Parameter(f"location of the {whose} (a Gumbel's mode)", unit),
            "scale": Parameter(f"scale of the {whose}", unit),
            **changes,
            "shape": Parameter("above 0 is a heavier tail than Gumbel's, below 0 a bounded one"),
            readings.BETWEEN: Parameter(readings.MEANING),
            "typhoon_location": Parameter("location of the typhoons' annual maximum", unit),
            "typhoon_scale": Parameter("scale of the typhoons' annual maximum", unit),
            "location_spread": Parameter("sd of location among a group's stations, in scales"),
            "scale_spread": Parameter("sd of ln scale among a group's stations"),
        }

    def summary(self, fit: Fit) -> Iterator[Estimate]:
        for index in range(len(self.places(fit)[1]) * (self.options.family == "average")):
            yield from (each for pair in average.by_family(fit, index) for each in pair)
        yield from super().summary(fit)

    def places(self, fit: Fit) -> tuple[str, list[str]]:
        dim = str(fit.posterior["location"].dims[-1])
        return dim, fit.labels(dim)

    def named(self, fit: Fit) -> list[dict[str, str]]:
        """A station that is drawn towards its group has the group's name too, so that `--at group=` finds it."""
        sample = fit.data.detail
        if self.options.pooling != "auto" or self.places(fit)[0] == "group":
            return super().named(fit)
        groups = sample.rows.groupby(sample.place)["group"].first()
        return [{"station": name, "group": group or name} for name, group in zip(sample.places, groups, strict=True)]

    def stations(self, fit: Fit) -> Mapping[str, int]:
        """A group whose stations have their own levels stands for the most exposed of them."""
        sample = fit.data.detail
        known = dict(zip(sample.rows["station"], sample.place.tolist(), strict=True))
        if sample.options.place == "station":
            levels = np.median(
                law.annual(fit, range(len(sample.places)), 400).return_level(self.options.period), axis=0
            )
            exposed = sample.rows.assign(place=sample.place, level=levels[sample.place]).sort_values("level")
            known = dict(zip(exposed["group"], exposed["place"].tolist(), strict=True)) | known
        return known | {other: known[name] for other, name in self.options.names.items() if name in known}

    def annual(self, fit: Fit, index: ArrayLike, most: int | None, when: When) -> AnnualMaximum:
        return law.annual(fit, index, most, when)

    def present(self, fit: Fit) -> dict[str, float]:
        return change.present(fit) if self.options.shifts else {}

    def doubts(self, fit: Fit, when: When, lowest: float) -> Iterable[Finding]:
        return change.beyond(fit, when)

    def quantities(self) -> Mapping[str, Quantity]:
        return predictions.quantities(self.options.period, self.options.covariate)

    def answer(self, fit: Fit) -> Answer:
        changes = "".join(f" and a {name}" for name in self.options.shifts)
        return predictions.answer(fit, self.options.period, FITTED[self.options.family] + changes)

    def outcomes(self, fit: Fit, new: Records | None = None) -> list[Outcome]:
        if new is not None:
            return [Values.added_by(fit, new)]
        found: list[Outcome] = [Values.of(fit)]
        if "typhoon" in fit.data.observed:
            found.append(Causes(fit, "typhoon", fit.data.observed["typhoon"]))
        return [*found, Within.of(fit)] if "within" in fit.data.observed else found

    def outlook(self, fit: Fit) -> MaximaOutlook:
        return MaximaOutlook(fit)

    def pointwise(self, fit: Fit) -> Pointwise:
        # Leaving a year out divides by its likelihood, which needs a posterior that holds it at full weight.
        return super().pointwise(fitting.refit(fit, dependence="none") if fit.data.structure["shared"] else fit)

    def remarks(self, fit: Fit) -> Iterable[Finding]:
        return remarks.remarks(fit)

    def assumptions(self, fit: Fit) -> Iterable[str]:
        return remarks.assumptions(fit)

    def charts(self, fit: Fit) -> Iterable[Chart]:
        return figures.charts(fit)

    def tables(self, fit: Fit) -> Iterable[Table]:
        return figures.tables(fit)

    def reference(self, records: Records, priors: Mapping[str, Prior]) -> Iterator[Table]:
        from bayesinfra.wind.maxima import classical

        sample, notes = arrange(records.frame, _as_the_paper(self.options))
        first, *rest = classical.tables(sample, sample.options.place, records.units.get("value", ""))
        yield replace(first, note=" ".join([first.note, *(note.message for note in notes)]))
        yield from rest

    @classmethod
    def printed(cls) -> Iterable[Printed]:
        from bayesinfra.records.reader import read_records
        from bayesinfra.wind.maxima import paper

        records = read_records(bundled.folder("datasets") / "chubu-wind.csv", table.SCHEMA)
        return paper.printed(arrange(records.frame, _as_the_paper(MaximaOptions()))[0])


def _as_the_paper(options: MaximaOptions) -> MaximaOptions:
    """The classical fits take whole years, and give a group one distribution."""
    pooling = "group" if options.pooling == "auto" else options.pooling
    completeness = COMPLETE if options.completeness is None else options.completeness
    return options.model_copy(update={"pooling": pooling, "completeness": completeness})
