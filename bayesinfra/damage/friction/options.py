"""The options and priors of `friction`."""

from __future__ import annotations

from typing import Annotated, Final, Literal, Self

from pydantic import Field, model_validator

from bayesinfra.engine.options import Options, Setup, measured
from bayesinfra.engine.priors.slots import REAL, SHARE, PriorSlot
from bayesinfra.findings.text import said

LEARN: Final = "learn"
SHARED = "share of the force's error variance common to all caissons of a storm"
AT_READING = ("impulsive", "angle_shift", "water_density")


class FrictionOptions(Options):
    force_bias: float = Field(default=-0.09, gt=-1, description="mean error of the wave-force formula (α)")
    force_cov: float = Field(default=0.17, ge=0, description="scatter of the force, as a share of the formula's (γ)")
    friction_sd: float = Field(default=0.096, gt=0, description="scatter of friction between caissons (σμ)")
    sigma_z: float | None = Field(default=None, gt=0, description="fix the scatter of the margin, in place of eq. 9")
    shared_error: Annotated[float, Field(ge=0, le=1)] | Literal["learn"] = Field(
        default=LEARN, description="share of the force's error variance common to all caissons of an event, or learn"
    )
    distribution: Literal["normal", "lognormal"] = Field(default="normal", description="of force and of friction")
    pooling: Literal["partial", "complete"] = Field(
        default="partial", description="with several sites: a friction each, partly pooled, or one for all"
    )
    compaction: bool = Field(default=True, description="fit a trend with age, once the records hold two ages")
    reference_age: Annotated[float, measured("years")] = Field(
        default=0.0, ge=0, description="the age in years that friction_mean stands for, where there is a trend"
    )
    impulsive: bool = Field(default=False, description="add Takahashi's impulsive pressure to Goda's formula")
    angle_shift: Annotated[float, measured("degrees")] = Field(
        default=0.0, ge=0, le=15, description="degrees by which waves are turned towards the normal (often 15)"
    )
    water_density: float = Field(default=1030.0, ge=900, le=1300, description="for Goda's formula, in kg/m³")

    @model_validator(mode="after")
    def _one_scatter(self) -> Self:
        if self.sigma_z is not None and self.distribution == "lognormal":
            raise ValueError(
                said("sigma_z is the scatter of a normal margin, so it cannot go with distribution=lognormal")
            )
        return self

    @property
    def limit_cov(self) -> float:
        """σa over the limit friction (eq. 6)."""
        return self.force_cov / (1 + self.force_bias)


def priors(setup: Setup[FrictionOptions]) -> dict[str, PriorSlot]:
    slots = {
        "friction_mean": PriorSlot("Beta(3, 2)", "mean friction coefficient"),
        "site_sd": PriorSlot("HalfNormal(0.08)", "scatter of the mean friction between breakwaters", watch=False),
        "age_effect": PriorSlot("Normal(0, 0.04)", "gain in friction in ten years", REAL),
    }
    if setup.options.shared_error == LEARN:
        slots["shared_error"] = PriorSlot("Beta(1, 1)", SHARED, SHARE, watch=False)
    return slots
