"""The keys of a pole-replacement study."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bayesinfra.decisions.costs import Costs, Inspection
from bayesinfra.decisions.keys import ONE_OR_MORE, FitSource, Labels, Share, Speed, Stress, WholeYears, WindMeasure
from bayesinfra.decisions.study import Inputs
from bayesinfra.decisions.usual import SPEED_FACTOR, SPEED_UNITS, Usual
from bayesinfra.engine.options import Options, measured
from bayesinfra.findings.text import said, say

Millimetres = Annotated[float, measured("mm")]
Metres = Annotated[float, measured("m")]
Pascals = Annotated[float, measured("Pa"), Field(ge=50, le=20_000)]


class Wind(Options):
    fit: FitSource
    groups: Labels = Field(default=(), description="wind groups to assess")
    measure: WindMeasure = "mean wind"
    speed_factor: float = Field(default=1.0, ge=0.1, le=10, description="speed at the pole over speed as recorded")


class Decay(Options):
    fit: FitSource
    treatments: Labels = Field(default=(), description="treatments to assess")
    depth_from: Literal["radius", "diameter"] = Field(description="what a depth of decay comes off")


class Pole(Options):
    height: Metres = Field(ge=1, le=60, description="height above ground, m")
    diameter: Millimetres = Field(ge=50, le=2000, description="diameter at the ground line, mm")
    top_diameter: Millimetres = Field(ge=20, le=2000, description="diameter at the top, mm")
    strength: Stress = Field(ge=1, le=1000, description="mean bending strength of sound wood, MPa")
    variation: Share = Field(ge=0, le=0.4, description="coefficient of variation of that strength between poles")


class Wire(Options):
    count: int = Field(default=1, ge=1)
    diameter: Millimetres = Field(ge=0.5, le=500)
    height: Metres = Field(gt=0, le=60)
    span: Metres = Field(ge=1, le=2000)


class Pressure(Options):
    pole: Pascals = Field(default=780.0, description="wind pressure on the pole, Pa")
    wires: Pascals = Field(default=980.0, description="wind pressure on the wires, Pa")
    speed: Speed = Field(default=40.0, description="the speed at which those pressures hold, m/s")


class PoleInputs(Inputs):
    wind: Wind
    decay: Decay
    pole: Pole
    wires: Annotated[tuple[Wire, ...], ONE_OR_MORE] = Field(description="wires: diameter in mm, height and span in m")
    pressure: Pressure = Pressure()
    costs: Costs
    inspection: Inspection | None = None
    max_age: WholeYears = Field(
        default=60, ge=2, le=300, description="the oldest age tried; if left out, more as needed"
    )

    @property
    def through(self) -> float:
        """The depth of decay in mm that leaves no section."""
        return self.pole.diameter / (2 if self.decay.depth_from == "radius" else 1)

    def usual(self) -> dict[str, Usual]:
        pressure = Usual(300, 3000, "Pa", ("kgf/m2",))
        return self.costs.usual() | {
            "wind.speed_factor": SPEED_FACTOR,
            "pole.height": Usual(3, 25, "m", ("ft",)),
            "pole.diameter": Usual(100, 700, "mm", if_high=say("It is not the girth.")),
            "pole.top_diameter": Usual(
                60, self.pole.diameter, "mm", ("cm",), if_high=say("The top is the thinner end.")
            ),
            "pole.strength": Usual(10, 150, "MPa", ("kgf/cm2",)),
            "wires.diameter": Usual(2, 80, "mm", ("cm",), if_high=say("It is not the area of the section.")),
            "wires.span": Usual(5, 300, "m", ("ft",)),
            "pressure.pole": pressure,
            "pressure.wires": pressure,
            "pressure.speed": Usual(15, 75, "m/s", SPEED_UNITS),
        }

    @model_validator(mode="after")
    def _wires_on_the_pole(self) -> Self:
        if any(wire.height > self.pole.height for wire in self.wires):
            raise ValueError(
                said("key 'wires': a wire's height is above 'pole.height', {height:g} m", height=self.pole.height)
            )
        return self
