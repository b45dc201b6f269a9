"""The options and priors of `maxima`."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from bayesinfra.engine.options import Options, Setup
from bayesinfra.engine.priors.slots import REAL, PriorSlot
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import Text, said, say
from bayesinfra.store.fit import Fit
from bayesinfra.wind import readings
from bayesinfra.wind.annual import Months, Season
from bayesinfra.wind.since import Since, require_held

TAILS: dict[str, tuple[str, ...]] = {
    "gumbel": (),
    "gev": ("shape",),
    "two-population": ("typhoon_rate", "typhoon_ratio"),
}
CHANGES = ("trend", "step", "scale_trend")
WIND_SHAPE, OTHER_SHAPE = "Normal(0.05, 0.2)", "Normal(0.1, 0.3)"
"""Rain and floods have heavier tails than wind, and more varied ones."""
SHAPE = f"above 0 is a heavier tail than Gumbel's; {OTHER_SHAPE} by default for anything but wind"
RESERVED = ("value", "speed", "period", "life", "station", "group", "time", "fit")
"""Names of other columns and of the predictions' inputs, which a covariate cannot have."""


def _pairs(text: str, example: str) -> dict[str, str]:
    parts = [part for part in unicodedata.normalize("NFKC", text).split(";") if part.strip()]
    pairs = [re.split(r"[:=]", part, maxsplit=1) for part in parts]
    if any(len(pair) < 2 or not all(map(str.strip, pair)) for pair in pairs):
        raise ValueError(said("it must be written as in '{example}'", example=example))
    return {name.strip(): value.strip() for name, value in pairs}


@dataclass(frozen=True)
class Form:
    """The options that shape the statement."""

    family: str
    pooling: str
    changes: tuple[str, ...]

    @property
    def tail(self) -> tuple[str, ...]:
        """The family's parameters beyond location and scale."""
        return TAILS.get(self.family, sum(TAILS.values(), ()))

    @property
    def shifts(self) -> tuple[str, ...]:
        """The parameters that move the location."""
        return tuple(name for name in self.changes if name != "scale_trend")

    @property
    def place(self) -> str:
        """What results are given for, once the records have settled the pooling."""
        return "group" if self.pooling == "group" else "station"


class MaximaOptions(Options):
    family: Literal["gumbel", "gev", "two-population", "average"] = Field(
        default="gev",
        description="the distribution; two-population is the larger of an ordinary and a typhoon Gumbel, "
        "and average weighs all three by how well they explain the records",
    )
    pooling: Literal["auto", "none", "group", "partial"] = Field(
        default="auto",
        description="one distribution a station, one a group, or one a station drawn towards its group; auto is "
        "partial where stations share a group",
    )
    dependence: Literal["year", "none"] = Field(
        default="year", description="year allows for pooled stations sharing storms; none takes values as independent"
    )
    groups: dict[str, list[str]] = Field(
        default={}, description="in place of a group column, as in 'coast: Tsu, Owase; hills: Iida, Nagano'"
    )
    names: dict[str, str] = Field(default={}, description="other names of stations, as in '津: Tsu; 飯田: Iida'")
    season: Months = Field(
        default="1-12", description="the months of a time series that make a year, as in 6-10 or 10-9"
    )
    named_by: Literal["end", "start"] = Field(
        default="end", description="a season that runs over New Year has the number of the year of its end, or start"
    )
    since: Since | None = Field(default=None, description="leave out what is earlier, as in 2002 or 2002-06")
    trend: str | None = Field(default=None, description="the location moves with `year`, or with a column so named")
    scale_trend: bool = Field(default=False, description="the scale moves with it too")
    step: Since | None = Field(default=None, description="the location jumps at this date, as in 1975 or 2002-06")
    completeness: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="leave out years that a series covers less of than this, and take the rest as whole; without it, "
        "each year counts by the share of it that was watched",
    )
    between_readings: readings.BetweenReadings = True
    period: float = Field(default=50, gt=1, description="the return period that the answer quotes, in years")

    @field_validator("groups", mode="before")
    @classmethod
    def _groups_from_text(cls, given: Any) -> Any:
        groups = _pairs(given, "coast: Tsu, Owase; hills: Iida, Nagano") if isinstance(given, str) else given
        if not isinstance(groups, dict):
            return groups
        return {
            group: [name.strip() for name in re.split(r"[,、+]", each) if name.strip()]
            if isinstance(each, str)
            else each
            for group, each in groups.items()
        }

    @field_validator("groups")
    @classmethod
    def _one_group_each(cls, groups: dict[str, list[str]]) -> dict[str, list[str]]:
        seen: dict[str, str] = {}
        for group, stations in groups.items():
            for station in stations:
                if seen.setdefault(station, group) != group:
                    told = said(
                        "station '{station}' cannot be in both '{one}' and '{other}'",
                        station=station,
                        one=seen[station],
                        other=group,
                    )
                    raise ValueError(told)
        return groups

    @field_validator("names", mode="before")
    @classmethod
    def _names_from_text(cls, given: Any) -> Any:
        return _pairs(given, "津: Tsu; 飯田: Iida") if isinstance(given, str) else given

    @field_validator("trend")
    @classmethod
    def _year_or_column(cls, given: str | None) -> str | None:
        if given is None or given.strip().casefold() in ("year", "年"):
            return given and "year"
        if given.strip().casefold() in ("", "true", "false", *RESERVED):
            raise ValueError(said("it must be `year`, or the header of a column of numbers that has no other use"))
        return given.strip()

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.scale_trend and not self.trend:
            raise ValueError(said("scale_trend needs a trend: add --set trend=year"))
        if self.family == "average" and self.pooling == "partial":
            raise ValueError(
                said("family=average weighs each group or station alone, so it needs pooling=group or none")
            )
        return self

    def pooled(self, pooling: object) -> Self:
        """With what the records made of `pooling=auto`."""
        return self.model_copy(update={"pooling": pooling})

    @property
    def year(self) -> Season:
        return replace(Season.parse(self.season), named_by=self.named_by)

    @property
    def form(self) -> Form:
        return Form(self.family, self.pooling, tuple(name for name in CHANGES if getattr(self, name)))

    @property
    def per_trend(self) -> Text:
        return say("for one unit of {covariate}", covariate=self.covariate) if self.covariate else say("each year")

    @property
    def covariate(self) -> str | None:
        return None if self.trend == "year" else self.trend

    @property
    def by_year(self) -> bool:
        return self.trend == "year" or self.step is not None


def priors(setup: Setup[MaximaOptions]) -> dict[str, PriorSlot]:
    """Whatever has the records' unit is all but flat in any unit; every other prior is on a pure number."""
    options, kind = setup.options, readings.measured(setup)
    slots = {
        "location": PriorSlot("Normal(0, 10000000)", "the mode of the annual maximum, in the records' unit", REAL),
        "scale": PriorSlot("LogNormal(0, 10)", "its spread, in the records' unit"),
    }
    if options.trend:
        slots["trend"] = PriorSlot(
            "Normal(0, 10000000)", said("rise of the location {per}", per=options.per_trend), REAL
        )
        if options.scale_trend:
            text = "Normal(0, 0.02)" if options.trend == "year" else "Normal(0, 1)"
            slots["scale_trend"] = PriorSlot(text, said("rise of ln scale {per}", per=options.per_trend), REAL)
    if options.step:
        slots["step"] = PriorSlot("Normal(0, 10000000)", "the location's rise at the step, in the records' unit", REAL)
    if "shape" in options.form.tail:
        # A few decades say little of the shape, so its prior is meant to count.
        text = OTHER_SHAPE if kind == "other" else WIND_SHAPE
        slots["shape"] = PriorSlot(text, SHAPE, (-1.0, 1.0), watch=False)
    if "typhoon_rate" in options.form.tail:
        # Records seldom fix the split, and need not: `remarks` watches what these priors do to the return level.
        slots["typhoon_rate"] = PriorSlot(
            "LogNormal(-1.2, 1)", "typhoons a year that pass the ordinary winds' mode", watch=False
        )
        slots["typhoon_ratio"] = PriorSlot(
            "median=2.3, lower=1.5, upper=4.4", "the typhoon scale over the ordinary scale", (1.0, REAL[1]), watch=False
        )
    if options.between_readings and kind == "wind":
        slots[readings.BETWEEN] = readings.PRIOR
    if options.pooling in ("partial", "auto"):
        slots["location_spread"] = PriorSlot(
            "HalfNormal(1)", "sd of location among a group's stations, in scales", watch=False
        )
        slots["scale_spread"] = PriorSlot("HalfNormal(0.3)", "sd of ln scale among a group's stations", watch=False)
    return slots


def changed(fit: Fit, setup: Setup[MaximaOptions], changes: Mapping[str, Any]) -> Setup[MaximaOptions]:
    require_held(fit, setup.options.since)
    if setup.options.covariate not in (None, setup.frozen.get("covariate")):
        told = say("option 'trend': this fit holds no column '{column}'.", column=setup.options.trend)
        raise InputError("not_held", told, advice=say("Fit the files again."))
    return setup
