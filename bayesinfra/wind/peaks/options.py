"""The options and priors of `peaks`."""

from __future__ import annotations

import re
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from bayesinfra.engine.options import Options, Setup, measured
from bayesinfra.engine.priors.slots import PriorSlot
from bayesinfra.findings.text import said
from bayesinfra.wind import readings
from bayesinfra.wind.annual import Months
from bayesinfra.wind.readings import BetweenReadings
from bayesinfra.wind.since import Since

SPAN = re.compile(r"(\d{3,4})\s*(?:[-–~〜]|to)\s*(\d{3,4})")
PRIORS = {
    "rate": PriorSlot("LogNormal(1, 5)", "storms over the threshold in a year"),
    "scale": PriorSlot("LogNormal(0, 10)", "the spread of their excess over it, in the records' unit"),
    "shape": PriorSlot("Normal(0, 0.5)", "the tail's shape: above 0 is heavier than the exponential's", (-1.0, 1.0)),
}


class PeaksOptions(Options):
    threshold: float | str | None = Field(
        default=None,
        description="a storm is a value above this, as in 15 or '50 km/h'; by default about four a year pass it",
    )
    separation: Annotated[float, measured("h")] = Field(
        default=48, ge=0, description="hours; values further apart are different storms, and 0 takes every value"
    )
    years: str | None = Field(
        default=None, description="for a list of storms and no series: the years that it covers, as in 1961-2020 or 60"
    )
    season: Months = Field(default="1-12", description="the months of a series that make a year, as in 6-10 or 10-9")
    since: Since | None = Field(default=None, description="leave out what is earlier, as in 2002 or 2002-06")
    between_readings: BetweenReadings = True
    period: float = Field(default=50, gt=1, description="the return period that the answer quotes, in years")

    @field_validator("years")
    @classmethod
    def _span_or_count(cls, given: str | None) -> str | None:
        if given is None or (re.fullmatch(r"\d+\.?\d*", given := given.strip()) and float(given) > 0):
            return given
        if not (span := SPAN.fullmatch(given)) or int(span[1]) > int(span[2]):
            raise ValueError(said("it must be a first and a last year, as in 1961-2020, or a number of years"))
        return f"{span[1]}-{span[2]}"

    @model_validator(mode="after")
    def _list_or_series(self) -> Self:
        if self.years and (self.since or self.season != "1-12"):
            raise ValueError(
                said("`since` and `season` cut a series; for a list, choose its rows with --where and its `years`")
            )
        return self


def priors(setup: Setup[PeaksOptions]) -> dict[str, PriorSlot]:
    allows = setup.options.between_readings and readings.measured(setup) == "wind"
    return {**PRIORS, readings.BETWEEN: readings.PRIOR} if allows else PRIORS
