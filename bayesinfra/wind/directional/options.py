"""The directional model's options and priors."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from bayesinfra.engine.options import FilePath, Options, Setup
from bayesinfra.engine.priors.slots import PriorSlot
from bayesinfra.findings.text import said
from bayesinfra.records.cells import hazards
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit
from bayesinfra.wind import readings
from bayesinfra.wind.directional.compass import SECTOR_COUNTS
from bayesinfra.wind.gomes_vickery import BETA, NU
from bayesinfra.wind.since import Since

METHOD_ERROR = {
    "method_level": ("LogNormal(0.1, 0.12)", "a site's annual maxima over those that eq. 4 gives"),
    "method_spread": ("LogNormal(0.22, 0.21)", "the further factor on their scatter from year to year"),
    "sector_level": ("LogNormal(0, 0.08)", "a sector's own part of the first"),
    "sector_spread": ("LogNormal(0, 0.3)", "a sector's own part of the second"),
}
"""As `python -m evidence FOLDER winds` estimates them from eight long records."""


class DirectionalOptions(Options):
    station: str | None = Field(default=None, description="the one station to take from a file of several")
    since: Since | None = Field(default=None, description="leave out earlier readings, as in 2002 or 2002-06")
    sectors: int = Field(default=16, description="how many sectors: 4, 8, 12, 16 or 36")
    nu: float = Field(default=NU, ge=10, le=1e5, description="ν of eq. 2: the wind's cycles in a year")
    beta: float = Field(default=BETA, ge=0.01, le=5, description="β of eq. 2: the shape of the wind's rate of change")
    together: Literal["parent", "sectors"] = Field(
        default="parent",
        description="`all` from the Weibull of all winds, but never below the worst sector; or from adding the "
        "sectors, as it always is with a typhoon factor or without that Weibull",
    )
    method_error: bool = Field(
        default=True,
        description="allow for the error of the method itself, and let the record's annual maxima correct it. A "
        "typhoon factor takes its place",
    )
    between_readings: readings.BetweenReadings = True
    typhoon_factor: FilePath | None = Field(
        default=None, description="`published`, or a typhoon-factor fit or model file, to correct each sector by"
    )
    typhoons: tuple[Annotated[float, Field(ge=0)], ...] | None = Field(
        default=None, description="in place of a typhoons column: those in 28 years, as one count or 16 from north"
    )
    track: FilePath | None = Field(default=None, description="a JMA best track to count x5 from")
    latitude: float | None = Field(default=None, ge=-90, le=90, description="of the site, for `track`; degrees north")
    longitude: float | None = Field(default=None, ge=-180, le=360, description="of the site; degrees east")
    correction: Literal["annual", "paper"] = Field(
        default="annual",
        description="apply eq. 15 to the annual maximum, or, as the paper's Table 7 does, to the 100-year one (lower)",
    )
    year_spread: float = Field(
        default=0.06, ge=0, le=0.5, description="assumed relative sd of a year's wind, where too few years show it"
    )
    season_spread: float = Field(
        default=0.15, ge=0, le=0.5, description="assumed relative sd of a month's wind, where seasons are missing"
    )
    long_record: float = Field(
        default=47, gt=1, description="for `reference`: the years of the record that the sectors are raised to match"
    )

    @field_validator("typhoon_factor", mode="before")
    @classmethod
    def _a_fit(cls, given: object) -> object:
        """From Python a fit may be given. It has its own name once it is taken in."""
        return "a fit" if isinstance(given, Fit) else given

    @field_validator("sectors")
    @classmethod
    def _whole_sectors(cls, given: int) -> int:
        if given not in SECTOR_COUNTS:
            raise ValueError(said("it must be one of {counts}", counts=SECTOR_COUNTS))
        return given

    @field_validator("typhoons", mode="before")
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        return (given,) if isinstance(given, int | float) else given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.typhoons is not None and len(self.typhoons) not in (1, self.sectors):
            raise ValueError(
                said(
                    "typhoons takes one count, or {sectors} (given {given})",
                    sectors=self.sectors,
                    given=len(self.typhoons),
                )
            )
        if self.typhoon_factor and self.sectors != 16:
            raise ValueError(said("a typhoon factor is for 16 sectors, so it cannot be used with another number"))
        if len({self.track is None, self.latitude is None, self.longitude is None}) > 1:
            raise ValueError(said("track, latitude and longitude are given together"))
        if self.track and self.typhoons:
            raise ValueError(said("give the typhoons or a track to count them from, not both"))
        return self

    @property
    def adds_error(self) -> bool:
        """A typhoon factor is fitted to the same gap between eq. 4 and annual maxima, so the two never meet."""
        return self.method_error and not self.typhoon_factor


def priors(setup: Setup[DirectionalOptions]) -> dict[str, PriorSlot]:
    options = setup.options
    slots = {
        "weibull_scale": PriorSlot("LogNormal(1.4, 0.7)", "each sector's Weibull scale c", unit="m/s"),
        "weibull_shape": PriorSlot("LogNormal(0.7, 0.45)", "each sector's Weibull shape k"),
    }
    # The method's error ties its levels to hourly readings. A typhoon factor has the peaks between them inside.
    if options.between_readings and options.adds_error and "gusts" not in setup.frozen:
        slots[readings.BETWEEN] = readings.PRIOR
    return slots | {name: PriorSlot(*each, watch=False) for name, each in METHOD_ERROR.items() if options.adds_error}


def suited(setup: Setup[DirectionalOptions], records: Records) -> Setup[DirectionalOptions]:
    """A gust is the highest since the last reading, so it misses no peak."""
    return setup.freezing(gusts=True) if records.measure == hazards.GUST else setup
