"""The options and priors of `lifetime`."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from bayesinfra.deterioration.bogdanoff import LONGEST
from bayesinfra.deterioration.lifetime import layouts
from bayesinfra.engine.options import Options, Setup, measured
from bayesinfra.engine.priors.slots import PriorSlot

AT_READING = ("as_of", "recorded_from")
Positive = Annotated[float, Field(gt=0)]
Year = Annotated[float, BeforeValidator(layouts.to_year), Field(ge=layouts.CALENDAR[0], le=layouts.CALENDAR[1])]


class LifetimeOptions(Options):
    family: Literal["average", "gamma", "weibull"] = Field(
        default="average",
        description="the distribution of life: gamma, weibull, or the average of the two by how well each fits",
    )
    all_failed: bool = Field(default=False, description="that the records hold no survivor because none is left")
    damage_states: Literal["life", "chain"] = Field(
        default="life", description="what `state_probability` follows: the fitted life, or Bogdanoff's yearly chain"
    )
    as_of: Year | None = Field(
        default=None, description="for a register: the year or date at which the assets with no failure still stood"
    )
    recorded_from: Year | None = Field(
        default=None,
        description="for a register: the year from which failures were recorded; by default, as the records show",
    )
    chain_mean: Annotated[float, measured("years"), Field(ge=1, le=LONGEST)] | None = Field(
        default=None, description="for `reference` only: the mean life; by default the records', else the prior's"
    )
    chain_variance: tuple[Positive, ...] = Field(
        default=(),
        description="for `reference` only: one or more variances of life; by default the records', else the prior's",
    )
    chain_stages: tuple[Positive, ...] = Field(
        default=(1.0,),
        min_length=1,
        description="for `reference` only: relative time in each equal part of the damage; 3,2,1 speeds up",
    )
    chain_damage: float = Field(
        default=0.0, ge=0, lt=1, description="for `reference` only: the inspected damage to start from; 0 is new"
    )

    @field_validator("family", mode="before")
    @classmethod
    def _any_case(cls, given: Any) -> Any:
        return given.lower() if isinstance(given, str) else given

    @field_validator("chain_variance", "chain_stages", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, int | float) else given


def priors(setup: Setup[LifetimeOptions]) -> dict[str, PriorSlot]:
    return {
        "mean_life": PriorSlot(
            "median=40, lower=4, upper=400", "the mean life; its bounds are your uncertainty about it", unit="years"
        ),
        "life_variance": PriorSlot(
            "median=200, lower=2, upper=20000", "variance of life between assets, in years squared"
        ),
    }
