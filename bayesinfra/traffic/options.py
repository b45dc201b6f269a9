"""The choices that a traffic fit leaves to the engineer."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Final, Literal, Self

from pydantic import Field, model_validator

from bayesinfra.engine.options import Options, Setup, measured
from bayesinfra.engine.priors.slots import SHARE, PriorSlot
from bayesinfra.findings.text import said, say

PAPER_PROBABILITY = 0.001
DAYS_A_YEAR = 365.25
FULL_LOAD_SPACING = 14.0
"""Metres of lane for each vehicle at full load, in the specification of the paper's day."""
DEFAULT_STEP = {"m": FULL_LOAD_SPACING, "s": 1.0}
ILLUSTRATIVE_SPEED = 60.0
"""km/h, for a figure or a table that needs a speed where none is known. Each says that it is assumed."""
WIDEST_COV = 3
VAGUE = "LogNormal(3, 2.5)"
"""Wide enough for seconds and for metres: 90% of it lies between 0.3 and 1,200."""
ASSUMED: Final = "assumed"
USUAL_COV = "LogNormal(0.47, 0.2)"
"""Assumed: 1.2 to 2.2, which takes in mixes of cars with one lorry in three to one in twenty."""
WEIGHT_COV = "where none were measured: the standard deviation of the weights over their mean; 0 if all are alike"
JAMS = say(
    "This model is of free-flowing traffic. Its loads do not cover jams, which often govern a long span: "
    "check stationary traffic as a load case of its own."
)


class TrafficOptions(Options):
    law: Literal["exponential", "poisson", "platoon"] = Field(
        default="platoon",
        description="how headways vary: at random, evenly (the paper's Poisson law), or in platoons",
    )
    full_load_ratio: float | None = Field(
        default=None,
        ge=1,
        description="full load over mean load (the paper's βc); by default the mean headway over 14 m",
    )
    speed: Annotated[float, measured("km/h"), Field(gt=0)] | None = Field(
        default=None, description="km/h, for lanes whose records have no speeds"
    )
    vehicle_weight: Annotated[float, measured("kN"), Field(gt=0)] | None = Field(
        default=None, description="mean kN of a vehicle, for lanes whose records have no weights"
    )
    weight_cov: Annotated[float, Field(ge=0, le=WIDEST_COV)] | Literal["assumed"] | None = Field(
        default=ASSUMED, description=f"{WEIGHT_COV}. `assumed` takes it from its prior"
    )
    headway_unit: Literal["m", "s"] | None = Field(
        default=None, description="the unit of mean_headway, its prior and step; by default that of the first records"
    )
    step: float | None = Field(
        default=None, gt=0, description="the Poisson law's unit of headway (the paper's Δa); by default 14 m or 1 s"
    )
    max_gap: Annotated[float, measured("s"), Field(gt=0)] | None = Field(
        default=None, description="seconds; a longer gap is a pause in the recording. By default found from the flow"
    )
    hours: tuple[float, float] | None = Field(
        default=None, description="fit only the passages between these hours of the day, as in 7,9"
    )

    def step_in(self, unit: str) -> float:
        """The Poisson law's Δa in a fit whose headways are in `unit`."""
        return self.step or DEFAULT_STEP[unit]

    def cell(self, unit: str) -> float | None:
        """The same, if that is the law."""
        return self.step_in(unit) if self.law == "poisson" else None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.hours and not (all(0 <= hour <= 24 for hour in self.hours) and self.hours[0] != self.hours[1]):
            raise ValueError(said("option 'hours' takes two different hours from 0 to 24, as in 7,9"))
        return self


def unit_of(setup: Setup[TrafficOptions]) -> str:
    """That the fit keeps its headways in; "" until records or the user have said."""
    return str(setup.frozen.get("unit") or setup.options.headway_unit or "")


def priors(setup: Setup[TrafficOptions]) -> Mapping[str, PriorSlot]:
    slots = {"mean_headway": PriorSlot(VAGUE, "mean headway, in the fit's metres or seconds", unit=unit_of(setup))}
    if setup.options.law == "platoon":
        slots |= {
            "platoon_share": PriorSlot("Beta(3, 3)", "share of vehicles that follow another", SHARE),
            "follower_ratio": PriorSlot("Beta(1.5, 4)", "their mean headway over that of the others", SHARE),
            "follower_cv": PriorSlot("Beta(6, 7)", "scatter of followers' headways", SHARE, watch=False),
        }
    if setup.options.weight_cov == ASSUMED:
        slots["weight_cov"] = PriorSlot(USUAL_COV, WEIGHT_COV, watch=False)
    tail = PriorSlot("LogNormal(3.5, 1.2)", "mean excess of the heaviest vehicles", unit="kN", watch=False)
    return slots | {"weight_tail": tail}
