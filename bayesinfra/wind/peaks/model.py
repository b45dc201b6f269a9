"""The `peaks` model: return levels from every storm over a threshold."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesinfra.engine.graph import Graph
from bayesinfra.engine.interim import Answer, Data, Outcome
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.priors.slots import PriorSlot
from bayesinfra.engine.quantity import Quantity
from bayesinfra.engine.results import Chart, Parameter, Table
from bayesinfra.engine.sampling.tuning import Effort, Tuning, between
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.records.cells.units import parse_quantity
from bayesinfra.records.identity import Identity
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import FILE, Records
from bayesinfra.store.fit import Fit
from bayesinfra.wind import extremes, readings
from bayesinfra.wind.annual import CALENDAR_YEAR, Season
from bayesinfra.wind.maxima import predictions
from bayesinfra.wind.maxima.distribution import AnnualMaximum, Extremes, When, annual_maximum
from bayesinfra.wind.maxima.tuning import OFF_GUMBEL
from bayesinfra.wind.peaks import figures, table
from bayesinfra.wind.peaks.options import PRIORS, PeaksOptions
from bayesinfra.wind.peaks.outcomes import Counts, Excesses, Largest, PeaksOutlook, allowance, as_read
from bayesinfra.wind.peaks.storms import Series, Storms, annual_parameters
from bayesinfra.wind.since import require_held

LEAST_STORMS, LEAST_YEARS = 5, 5


class Peaks(Extremes):
    name = "peaks"
    title = "Return levels from storms over a threshold"
    question = "What is the 50-year level, from every storm on record?"
    source = "Davison and Smith, Models for exceedances over high thresholds"
    example = "time,value (m/s)\n2019-10-12 20:00,14.2\n2019-10-12 21:00,17.8\n2019-10-12 22:00,12.5\n"
    Options = PeaksOptions
    options: PeaksOptions
    tail_option = "threshold"
    former: ClassVar = {"between_readings": False}
    superseded_priors: ClassVar = {"shape": ("Normal(0, 0.25)",)}

    @classmethod
    def restored(cls, saved: Mapping[str, Any], frozen: Mapping[str, Any], where: str = "") -> Self:
        """A fit of format 2 holds the default threshold of its first file, and was drawn under that."""
        rest = dict(frozen)
        first = rest.pop("threshold", None)
        return super().restored({**saved, "threshold": first} if saved["threshold"] is None else saved, rest, where)

    @property
    def variant(self) -> Hashable:
        return ()

    def reconfigured(self, fit: Fit, changes: Mapping[str, Any]) -> Peaks:
        model = super().reconfigured(fit, changes)
        require_held(fit, model.options.since)
        return model

    def schema(self) -> Schema:
        return table.SCHEMA

    def identity(self) -> Identity:
        return Identity(key=("station", "time", "day"), labelled_by=("time", "day"))

    def clean(self, records: Records) -> Records:
        return table.clean(records, self.options)

    def freeze(self, records: Records) -> Mapping[str, Any]:
        last = Series.of(records.frame, self.options, {}).rows["year"].max()
        return {"last_year": None if np.isnan(last) else float(last)}

    def priors(self) -> Mapping[str, PriorSlot]:
        allows = self.options.between_readings and self.measured == "wind"
        return {**PRIORS, readings.BETWEEN: readings.PRIOR} if allows else PRIORS

    def _storms(self, records: Records) -> Storms:
        given, unit = self.options.threshold, records.units.get("value", "")
        series = Series.of(records.frame, self.options, self.frozen)
        try:
            threshold = None if given is None else parse_quantity(given, unit)
        except InputError as error:
            raise InputError(f"option 'threshold': {error}") from None
        threshold = series.usual_threshold() if threshold is None else threshold
        storms = Storms.over(series, threshold)
        if len(storms.rows) < LEAST_STORMS or not np.ptp(storms.excess):
            raise InputError(
                f"{records.frame[FILE].iloc[0]}, column 'value': a fit needs at least {LEAST_STORMS} storms, not all "
                f"equal, and {len(storms.rows)} pass {words.with_unit(f'{threshold:g}', unit)}. The values run from "
                f"{records.frame['value'].min():g} to {records.frame['value'].max():g}; set `threshold` or add records."
            )
        return storms

    def prepare(self, records: Records, priors: Mapping[str, Prior]) -> Data:
        storms = self._storms(records)
        excess, series, shape = storms.excess, storms.series, priors["shape"]
        arrays = {"exposure": series.exposure.to_numpy(), "shape_ends": np.array([shape.lower, shape.upper])}
        dims = {"exposure": ("year",), "storms": ("year",), "excess": ("storm",)}
        if np.isfinite(storms.ceiling).any():
            arrays["ceiling"], dims["ceiling"] = storms.ceiling, ("storm",)
        guesses = {"rate": len(excess) / series.years, "scale": excess.mean()}
        notes = [note for note in series.notes if not note.in_headline]
        if self.options.between_readings and self.measured == "other":
            notes += readings.unallowed("The ", series.hours)
        is_spot = readings.BETWEEN in priors and readings.missed(series.hours) > 0
        return Data(
            arrays,
            structure={"spot": bool(is_spot)},
            start={name: (guess, guess / np.sqrt(len(excess))) for name, guess in guesses.items()},
            notes=notes,
            count=len(excess),
            detail=storms,
            observed={"storms": storms.counts, "excess": excess},
            dims=dims,
        )

    def build(self, graph: Graph) -> None:
        from bayesinfra.wind.peaks.statement import build

        build(graph)

    def tuning(self, graph: Graph) -> Tuning:
        """A shape so low that the largest storm could not happen is a wall, at which the sampler would diverge."""
        import pytensor.tensor as pt

        ends, wall = graph.data["shape_ends"], -graph.model["scale"] / graph.observed["excess"].max()
        return Tuning({"shape": between(pt.maximum(wall, ends[0]), ends[1], OFF_GUMBEL)})

    def effort(self, data: Data) -> Effort:
        return Effort(target_accept=0.9)

    def parameters(self, units: Mapping[str, str]) -> Mapping[str, Parameter]:
        return {
            "scale": Parameter("scale of a storm's excess over the threshold", units.get("value", "")),
            "shape": Parameter("shape of the tail: above 0 is heavier than the exponential's, below 0 bounded"),
            "rate": Parameter("storms over the threshold", "a year"),
            readings.BETWEEN: Parameter(readings.MEANING),
        }

    def places(self, fit: Fit) -> tuple[str, list[str]]:
        return "station", fit.data.detail.places

    def annual(self, fit: Fit, index: ArrayLike, most: int | None, when: When) -> AnnualMaximum:
        return as_read(fit, most).times(allowance(fit, most)[:, None])

    def doubts(self, fit: Fit, when: When, lowest: float) -> Iterator[Finding]:
        if lowest < fit.data.detail.threshold * np.median(allowance(fit)):
            told = f"{words.number(lowest)} is below the threshold of {_threshold(fit)}, where the fit knows nothing"
            yield Note("below_threshold", f"{told}. Fit with a lower `threshold`, or use `maxima`.")

    def quantities(self) -> Mapping[str, Quantity]:
        return predictions.quantities(self.options.period)

    def answer(self, fit: Fit) -> Answer:
        years = words.number(fit.data.detail.series.years, digits=2)
        return predictions.answer(
            fit, self.options.period, f"{fit.count:,} storms over {_threshold(fit)} in {years} years"
        )

    def outcomes(self, fit: Fit, new: Records | None = None) -> list[Outcome]:
        if new is not None:
            return [Largest.added_by(fit, new)]
        # Other thresholds give other storms. Naming what was scored lets `compare` refuse such a pair.
        unit, observed = f"storm (over {_threshold(fit)}, {self.options.separation:g} h apart)", fit.data.observed
        return [Counts(fit, "storms", observed["storms"]), Excesses(fit, "excess", observed["excess"], left_out=unit)]

    def outlook(self, fit: Fit) -> PeaksOutlook:
        return PeaksOutlook(fit)

    def remarks(self, fit: Fit) -> Iterator[Finding]:
        yield from (note for note in fit.data.detail.series.notes if note.in_headline)
        if readings.BETWEEN in fit.posterior:
            yield readings.remark(fit, float(readings.missed(fit.data.detail.series.hours)))
        if self.options.threshold is None:
            told = f"The threshold of {_threshold(fit)} follows from all of the records"
            yield Note("threshold", f"{told}. The report shows how the answer moves with it.", False)
        if fit.data.detail.series.years < LEAST_YEARS:
            caution = f"Under {LEAST_YEARS} years may hold none of the storms that set a design. Do not design on this."
            yield Note("short_record", f"{caution} Add more years.", caution=caution)
        yield from predictions.beyond_period(fit, self.options.period)
        maximum, period = annual_maximum(fit), self.options.period
        yield from self.doubts(fit, {}, float(np.median(maximum.return_level(period))))

    def assumptions(self, fit: Fit) -> Iterator[str]:
        yield f"Storms over {_threshold(fit)} come independently, at a steady rate; the climate does not change."
        yield "Their excess follows a generalised Pareto distribution, also beyond the largest storm seen."
        yield f"Values over the threshold are one storm unless more than {self.options.separation:g} hours apart."
        if self.options.years:
            yield f"The list holds every storm over the threshold in its years ({self.options.years})."
        else:
            yield "A gap in the record counts as time not watched, and is no likelier in a storm than in a calm."
        if readings.BETWEEN in fit.posterior:
            yield readings.ASSUMED
        if (season := Season.parse(self.options.season)) != CALENDAR_YEAR:
            yield f"A year is {season}; the return levels say nothing of any other month."
        yield "Results hold for the records' own height, exposure and averaging time; none is converted."

    def charts(self, fit: Fit) -> Iterable[Chart]:
        return figures.charts(fit)

    def tables(self, fit: Fit) -> Iterable[Table]:
        return figures.tables(fit)

    def reference(self, records: Records, priors: Mapping[str, Prior]) -> Iterator[Table]:
        storms, period = Peaks(self.options, self.freeze(records))._storms(records), self.options.period
        likeliest, level = _maximum_likelihood(storms, period)
        row = {"threshold": storms.threshold, "storms": len(storms.rows), **likeliest}
        yield Table("Maximum likelihood", pd.DataFrame([row | {f"{words.plain(period)}-year level": level}]))


def _maximum_likelihood(storms: Storms, period: float) -> tuple[dict[str, float], float]:
    """The parameters, and their return level."""
    from scipy.stats import genpareto

    shape, _, scale = genpareto.fit(storms.excess, 0.0, floc=0, scale=storms.excess.mean())
    rate = len(storms.rows) / storms.series.years
    level = extremes.return_level(period, *annual_parameters(storms.threshold, np.array(rate), scale, shape))
    return {"rate": rate, "scale": scale, "shape": shape}, float(level)


def _threshold(fit: Fit) -> str:
    return words.with_unit(f"{fit.data.detail.threshold:.5g}", predictions.unit_of(fit))
