"""The keys of a bridge-failure study."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from bayesinfra.decisions.keys import (
    ONE_OR_MORE,
    Angle,
    FitSource,
    Share,
    Speed,
    Stress,
    WindMeasure,
    Years,
    exactly_one,
    together,
)
from bayesinfra.decisions.study import Inputs
from bayesinfra.decisions.usual import FRACTION, SPEED_FACTOR, SPEED_UNITS, Usual
from bayesinfra.engine.options import Options
from bayesinfra.findings.text import Text, said, say

Attack = Annotated[Angle, Field(ge=-45, le=45)]
Angles = Annotated[tuple[Attack, ...], ONE_OR_MORE]
Speeds = Annotated[tuple[Speed, ...], ONE_OR_MORE]
Positives = Annotated[tuple[Annotated[float, Field(gt=0)], ...], ONE_OR_MORE]


def _rising(name: str, values: tuple[float, ...]) -> None:
    if any(after <= before for before, after in pairwise(values)):
        raise ValueError(said("'{name}' must rise from each value to the next", name=name))


def _by_angle(name: str, values: tuple[object, ...], angles: tuple[float, ...]) -> None:
    _rising("angles", angles)
    if len(values) > 1 and len(values) != len(angles):
        raise ValueError(
            said(
                "'{name}' has {count} entries, so 'angles' must have as many; it has {angles}",
                name=name,
                count=len(values),
                angles=len(angles),
            )
        )


class Gumbel(Options):
    mode: Speed
    scale: Speed
    bearing: Angle | None = Field(default=None, ge=0, le=360)


class Wind(Options):
    fit: FitSource | None = None
    group: str | None = Field(default=None, description="the group or station of the fit")
    mode: Speed | None = Field(default=None, description="Gumbel mode of the largest wind, m/s")
    scale: Speed | None = Field(default=None, description="Gumbel scale (1/a), m/s")
    sectors: dict[str, Gumbel] = Field(default_factory=dict, description="each sector's own Gumbel maximum, m/s")
    maximum_of: Years | None = Field(default=None, gt=0, description="years whose maximum the Gumbels describe")
    measure: WindMeasure = "mean wind"
    speed_factor: float = Field(default=1.0, ge=0.1, le=10, description="speed at the deck over speed as recorded")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        together(self, "mode", "scale")
        exactly_one(self, "fit", "mode", "sectors")
        if self.fit is not None and self.maximum_of is not None:
            raise ValueError(said("'maximum_of' is for stated Gumbels; a fit describes one year"))
        if self.fit is None and self.group is not None:
            raise ValueError(said("'group' needs a 'fit'"))
        return self


class Deck(Options):
    axis: Angle | None = Field(default=None, ge=0, le=360, description="bearing of the axis, degrees from north")
    square_within: Angle = Field(
        default=0.0, ge=0, le=90, description="a wind this near the normal counts in full, degrees"
    )


class AngleOfAttack(Options):
    """Normal, or a list of angles with their shares."""

    mean: Attack = Field(default=0.0, description="mean angle of attack, degrees")
    sd: Angle = Field(default=1.0, ge=0, le=15, description="its standard deviation, degrees")
    angles: Angles = Field(default=(), description="angles of attack, degrees")
    shares: Positives = Field(default=(), description="how often each occurs, in any scale")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        together(self, "angles", "shares")
        if len(self.angles) != len(self.shares):
            raise ValueError(said("'angles' and 'shares' must be equally long"))
        if self.angles and self.model_fields_set & {"mean", "sd"}:
            raise ValueError(said("give 'mean' and 'sd', or 'angles' and 'shares', but not both"))
        return self


class StaticStress(Options):
    angles: Angles = Field(default=(), description="angles of attack of the stress values, degrees")
    critical_speed: Speeds = Field(default=(), description="speed at which the stress equals the mean strength, m/s")
    coefficient: Positives = Field(default=(), description="stress over speed squared, MPa per (m/s)²")
    speeds: Speeds = Field(default=(), description="speeds of the stress table, m/s")
    table: tuple[Annotated[tuple[Stress, ...], ONE_OR_MORE], ...] = Field(
        default=(), description="stress at those speeds, a row an angle, MPa"
    )
    scatter: Share = Field(default=0.0, ge=0, description="coefficient of variation of the stress at a given speed")

    @model_validator(mode="before")
    @classmethod
    def _single_row(cls, given: object) -> object:
        if isinstance(given, dict) and isinstance(table := given.get("table"), str):
            return given | {"table": [table.split(",")]}
        if (
            isinstance(given, dict)
            and isinstance(table, list | tuple)
            and table
            and not isinstance(table[0], list | tuple)
        ):
            return given | {"table": [table]}
        return given

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        exactly_one(self, "critical_speed", "coefficient", "table")
        together(self, "table", "speeds")
        for name in ("critical_speed", "coefficient", "table"):
            _by_angle(name, getattr(self, name), self.angles)
        _rising("speeds", self.speeds)
        for row in self.table:
            if len(row) != len(self.speeds):
                raise ValueError(
                    said(
                        "each row of 'table' must have one stress for each of the {count} 'speeds'",
                        count=len(self.speeds),
                    )
                )
            _rising("table", (0.0, *row))
        return self


class Flutter(Options):
    angles: Angles = Field(default=(), description="angles of attack of the onset speeds, degrees")
    onset: Speeds = Field(min_length=1, description="speed at which flutter starts, m/s")
    growth: float = Field(default=0.35, gt=0, description="degrees of amplitude for each m/s past the onset")
    stress_per_degree: Stress = Field(gt=0, description="stress from one degree of amplitude, MPa")

    @model_validator(mode="after")
    def _lengths(self) -> Self:
        _by_angle("onset", self.onset, self.angles)
        return self


class Strength(Options):
    mean: Stress | None = Field(default=None, gt=0, description="mean strength left for wind, MPa")
    variation: Share = Field(ge=0.001, description="coefficient of variation of the lognormal strength")


class BridgeInputs(Inputs):
    period: Years = Field(gt=0, le=10_000, description="years over which failure is counted")
    target_index: float | None = Field(default=None, ge=0, le=8, description="reliability index wanted over the period")
    wind: Wind
    bridge: Deck = Deck()
    attack: AngleOfAttack = AngleOfAttack()
    stress: StaticStress
    flutter: Flutter | None = None
    strength: Strength

    @property
    def years(self) -> Text:
        """The period as a sentence names it."""
        return say("a year") if self.period == 1 else say("{period:,g} years", period=self.period)

    def usual(self) -> dict[str, Usual]:
        inverse = say("The scale is 1/A, where a paper writes the Gumbel as exp(−exp(−A(v − B))).")
        chance = say("It is a reliability index, not a probability: a chance of 1e-4 is an index of 3.72.")
        return {
            "target_index": Usual(1, 6, if_low=chance),
            "wind.*mode": Usual(4, 70, "m/s", SPEED_UNITS),
            "wind.*scale": Usual(0.7, 12, "m/s", SPEED_UNITS, if_low=inverse),
            "wind.speed_factor": SPEED_FACTOR,
            "attack.sd": Usual(0.2, 10, "degrees", ("radians",), zero=True),
            "stress.critical_speed": Usual(15, 150, "m/s", SPEED_UNITS),
            "flutter.onset": Usual(15, 150, "m/s", SPEED_UNITS),
            "strength.mean": Usual(1, 2000, "MPa", ("kgf/cm2",)),
            "strength.variation": Usual(0.02, 0.5, if_low=FRACTION, if_high=FRACTION),
        }

    @model_validator(mode="after")
    def _strength_has_a_scale(self) -> Self:
        if self.strength.mean is None and (self.flutter or not self.stress.critical_speed):
            raise ValueError(
                said("key 'strength.mean' is missing; only 'stress.critical_speed' with no flutter can do without")
            )
        return self
