"""The keys of a repair-timing study."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from bayesinfra.decisions.costs import Costs, Inspection
from bayesinfra.decisions.keys import ONE_OR_MORE, FitSource, Share, WholeYears, Years, exactly_one, together
from bayesinfra.decisions.money import Amount
from bayesinfra.decisions.study import Inputs
from bayesinfra.decisions.usual import Usual
from bayesinfra.engine.options import Options
from bayesinfra.findings.text import said, say
from bayesinfra.records.cells.meaning import to_grade

Count = Annotated[float, Field(ge=0)]
Grade = Annotated[str, AfterValidator(to_grade), Field(min_length=1)]
"""Spelt as a fit spells it, so that Ⅲ is III."""


class Deterioration(Options):
    fit: FitSource | None = None
    group: str | None = Field(default=None, description="the group of the fit")
    covariates: dict[str, float | str] = Field(default_factory=dict, description="the asset's covariates")
    failure_grade: Grade | None = Field(default=None, description="the first grade that counts as failure")
    mean_life: Years | None = Field(default=None, ge=1, le=1000, description="mean years to failure")
    life_variance: float | None = Field(default=None, gt=0, description="variance of the life, years²")
    family: Literal["bogdanoff", "gamma", "weibull"] | None = Field(default=None, description="shape of that life")
    grades: Annotated[tuple[Grade, ...], ONE_OR_MORE] = Field(
        default=(), description="grades, best first, each an equal part of the way to failure"
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        together(self, "mean_life", "life_variance")
        exactly_one(self, "fit", "mean_life")
        if len(set(self.grades)) < len(self.grades) or len(self.grades) == 1:
            raise ValueError(said("'grades' must name two or more different grades"))
        if self.grades and self.family not in (None, "bogdanoff"):
            raise ValueError(said("'grades' are parts of Bogdanoff's chain, so 'family' must be bogdanoff"))
        return self


class RepairCosts(Costs):
    by_grade: dict[Grade, Annotated[Amount, Field(gt=0)]] = Field(
        default_factory=dict, description="cost of a repair at a grade, where it is not the planned cost"
    )


class RoutineInspection(Inspection):
    routine: bool = Field(default=True, description="every policy pays for inspections, not only those by grade")


class Stock(Options):
    grades: dict[Grade, Count] = Field(default_factory=dict, description="assets now in each grade")
    ages: dict[Annotated[int, Field(ge=0, le=1000)], Count] = Field(
        default_factory=dict, description="assets now of each age"
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        exactly_one(self, "grades", "ages")
        if not sum([*self.grades.values(), *self.ages.values()]):
            raise ValueError(said("it must hold at least one asset"))
        return self


class RepairInputs(Inputs):
    deterioration: Deterioration
    costs: RepairCosts
    inspection: RoutineInspection | None = None
    failure_limit: Share = Field(
        default=0.1, gt=0, description="chance of failure to warn of; it does not bind the choice"
    )
    stock: Stock | None = None
    budget_years: WholeYears = Field(default=50, ge=1, le=300, description="years of the budget")
    max_age: WholeYears | None = Field(
        default=None, ge=2, le=1000, description="the oldest repair age considered, years"
    )

    def usual(self) -> dict[str, Usual]:
        mean, squared = self.deterioration.mean_life or 0, say("It is the square of the standard deviation.")
        return self.costs.usual() | {
            "deterioration.mean_life": Usual(2, 500, "years", ("months",)),
            "deterioration.life_variance": Usual((0.05 * mean) ** 2, (2 * mean) ** 2, "years²", if_low=squared),
            "failure_limit": Usual(0, 0.7, if_high=say("It is the chance of failure, not of survival.")),
        }

    @model_validator(mode="after")
    def _an_inspection_in_time(self) -> Self:
        if self.inspection and self.max_age and self.max_age < self.inspection.interval:
            raise ValueError(said("key 'max_age' must be at least 'inspection.interval'"))
        return self
