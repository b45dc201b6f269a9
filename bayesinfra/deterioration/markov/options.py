"""The options and priors of `markov`."""

from __future__ import annotations

from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from bayesinfra.deterioration.markov import scores
from bayesinfra.engine.options import Options, Setup
from bayesinfra.engine.priors.slots import REAL, SHARE, PriorSlot
from bayesinfra.findings.text import said
from bayesinfra.records.cells.meaning import to_grade

MOST_STATES = 20
RESERVED = (
    "asset", "time", "state", "state_before", "state_after", "interval", "count", "group", "edition",
    "start", "end", "fit", "unit", "name",
)  # fmt: skip
"""Columns with another job, and the inputs of predictions."""
AT_READING = ("bounds", "zero_is_score", "covariates", "categorical")
PACE = {
    "year_sd": PriorSlot("HalfNormal(0.5)", "the spread of a log rate from one year to another", watch=False),
    "drift_sd": PriorSlot("HalfNormal(0.5)", "the lasting change of a log rate in a year", watch=False),
    "pace_shared": PriorSlot("Beta(2, 2)", "the share of their variance that all moves have in common", watch=False),
}
REPAIR = PriorSlot("LogNormal(-4, 1.5)", "the rate of repair from one grade to a better", unit="per year", watch=False)
ORDERED = PriorSlot("Beta(1, 1)", "the share of repairs that an inspection orders", SHARE, watch=False)
WEAR = PriorSlot("Normal(0, 0.5)", "the power of 1 + the years in a grade that multiplies the rates", REAL, watch=False)


class MarkovOptions(Options):
    bounds: tuple[float, ...] = Field(
        default=(), description="for an index: the scores at which the grade changes, from best to worst, as in 70,60"
    )
    zero_is_score: bool = Field(
        default=False, description="for an index: that many scores of 0 are real, and do not mean not inspected"
    )
    states: tuple[str, ...] = Field(
        default=(),
        validate_default=True,
        description="the grades from best to worst, as in 9,8,7 or d,c,b,a; inferred only where evident",
    )
    transitions: tuple[str, ...] = Field(
        default=(), description="the moves allowed, as in 1-2,2-1,2-3; by default one grade worse at a time"
    )
    common_rate: bool = Field(default=False, description="one rate for every move, as in Japanese port practice")
    covariates: tuple[str, ...] = Field(default=(), description="columns that speed or slow the moves")
    categorical: tuple[str, ...] = Field(default=(), description="covariates whose numbers are codes, not amounts")
    effects: Literal["shared", "each"] = Field(
        default="shared", description="whether a covariate has one hazard ratio for all moves, or one for each"
    )
    pace: Literal["yearly", "steady"] = Field(
        default="yearly", description="whether the rates differ by year and may drift, where inspections have dates"
    )
    wear: bool = Field(
        default=True, description="with a yearly pace: whether the rates change with the years that a grade has lasted"
    )
    repairs: Literal["fit", "omit", "refuse"] = Field(
        default="fit",
        description="a grade that improves is a repair, whose rate is fitted; or its interval is left out; or refused",
    )
    from_new: Literal["auto", "always", "never"] = Field(
        default="auto",
        description="whether the years from building to an asset's first inspection count; "
        "auto: only while most assets have been inspected once",
    )
    end_of_life: str | None = Field(
        default=None, description="the grade that ends an asset's life; by default the worst, or 4 for NBI ratings"
    )
    time_unit: Literal["years", "months", "weeks", "days"] | None = Field(
        default=None,
        description="the unit of rates and of times asked about; years, unless the times are headed by a unit alone",
    )
    exact: bool = Field(default=False, description="never compress many distinct intervals, however slow the fit")

    @field_validator("bounds", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, int | float) else given

    @field_validator("bounds")
    @classmethod
    def _in_order(cls, bounds: tuple[float, ...]) -> tuple[float, ...]:
        if bounds and list(bounds) != sorted(set(bounds), reverse=scores.falling(bounds)):
            raise ValueError(said("the bounds must run one way, from the best grade's to the worst's"))
        return bounds

    @field_validator("states")
    @classmethod
    def _spelt_as_in_records(cls, given: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        bounds = info.data.get("bounds")
        states = tuple(map(to_grade, given)) or (scores.labels(bounds) if bounds else ())
        if bounds and len(states) != len(bounds) + 1:
            raise ValueError(said("the bounds make {count} grades, and each needs a label", count=len(bounds) + 1))
        if states and not 2 <= len(states) <= MOST_STATES:
            raise ValueError(said("there must be from 2 to {most} grades", most=MOST_STATES))
        if len(set(states) - {""}) < len(states):
            raise ValueError(said("each grade must have a label, and be named once"))
        return states

    @field_validator("covariates")
    @classmethod
    def _free_names(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name in RESERVED or name.startswith("_"):
                raise ValueError(
                    said("'{name}' has another meaning here; use a new name, with --column NEW={name}", name=name)
                )
        if len(set(names)) < len(names):
            raise ValueError(said("each covariate must be named once"))
        return names

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in self.categorical:
            if name not in self.covariates:
                raise ValueError(
                    said("'{name}' is in option 'categorical' but not in 'covariates'; name it in both", name=name)
                )
        if self.common_rate and self.effects == "each":
            raise ValueError(said("common_rate gives every move the same rate, so it cannot go with effects=each"))
        return self


def priors(setup: Setup[MarkovOptions]) -> dict[str, PriorSlot]:
    options = setup.options
    slots = {
        # Its warnings are in `remarks`, where they can be told apart by their cause.
        "rate": PriorSlot(
            "LogNormal(-2.3, 2)", "each move's rate; 1/rate is the mean years to it", unit="per year", watch=False
        ),
        "hazard_ratio": PriorSlot(
            "LogNormal(0, 1)", "what one standard deviation of a covariate, or a category, multiplies a rate by"
        ),
        "group_sd": PriorSlot("HalfNormal(0.5)", "the spread of the log rate between groups", watch=False),
    }
    if options.repairs == "fit":
        slots |= {"repair_rate": REPAIR, "repair_ordered": ORDERED}
    if options.pace == "yearly":
        slots |= PACE | ({"wear_power": WEAR} if options.wear else {})
    return slots
