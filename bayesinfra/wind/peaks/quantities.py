"""What a `peaks` fit says: its parameters, and the return levels that follow."""

from __future__ import annotations

from collections.abc import Mapping

from bayesinfra.engine.options import Setup
from bayesinfra.engine.quantity import Quantity
from bayesinfra.engine.results import Answer, Parameter
from bayesinfra.findings.text import say
from bayesinfra.wind import levels, readings
from bayesinfra.wind.peaks.options import PeaksOptions
from bayesinfra.wind.peaks.prepare import PeaksFit


def parameters(setup: Setup[PeaksOptions], units: Mapping[str, str]) -> Mapping[str, Parameter]:
    return {
        "scale": Parameter("scale of a storm's excess over the threshold", units.get("value", "")),
        "shape": Parameter("shape of the tail: above 0 is heavier than the exponential's, below 0 bounded"),
        "rate": Parameter("storms over the threshold", "a year"),
        readings.BETWEEN: Parameter(readings.MEANING),
    }


def predicted(setup: Setup[PeaksOptions]) -> dict[str, Quantity]:
    return levels.quantities(setup.options.period)


def answer(fit: PeaksFit) -> Answer:
    storms = fit.prepared
    fitted = say(
        "{count:,} storms over {threshold} in {years:rough} years",
        count=fit.count,
        threshold=storms.threshold_in(fit),
        years=storms.series.years,
    )
    return levels.answer(fit, fit.options.period, fitted)
