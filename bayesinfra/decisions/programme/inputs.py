"""The keys of a repair-programme study."""

from __future__ import annotations

import re
import unicodedata
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from bayesinfra.decisions.costs import Discounting
from bayesinfra.decisions.keys import ONE_OR_MORE, FitSource, RecordsSource, Share, WholeYears
from bayesinfra.decisions.money import Amount
from bayesinfra.decisions.reading import Listed
from bayesinfra.decisions.repair.inputs import Grade
from bayesinfra.decisions.study import Inputs
from bayesinfra.decisions.usual import FRACTION, Usual
from bayesinfra.engine.options import Options
from bayesinfra.findings.text import said

LONGEST = 100
A_YEAR = re.compile(r"^(年間|毎年|年額) ?| ?([/／]|per |a ) ?(year|yr|年)$", re.IGNORECASE)


def _plain_unit(written: Any) -> Any:
    """m² and ㎡ are m2."""
    return unicodedata.normalize("NFKC", written) if isinstance(written, str) else written


def _without_year(written: Any) -> Any:
    return A_YEAR.sub("", written) if isinstance(written, str) else written


Budget = Annotated[Amount, BeforeValidator(_without_year)]


class Deterioration(Options):
    fit: FitSource
    poor_grade: Grade | None = Field(default=None, description="the first grade that counts as poor")


class AssetList(Listed):
    file: RecordsSource | None = Field(default=None, description="the list of assets")

    @model_validator(mode="after")
    def _of_a_file(self) -> Self:
        if self.file is None and self.model_fields_set - {"file"}:
            raise ValueError(said("'file' is missing; the other keys say how to read it"))
        return self


class UnitCosts(Discounting):
    per: Annotated[Literal["asset", "m", "m2"], BeforeValidator(_plain_unit)] = Field(
        description="the unit of size that the costs are for"
    )
    by_grade: dict[Grade, Annotated[Amount, Field(gt=0)]] = Field(
        min_length=1, description="cost of a repair at each grade, for a unit of size"
    )
    restores: dict[Grade, Grade] = Field(
        default_factory=dict, description="the grade after each repair, where it is not the best"
    )
    waiting: Share = Field(
        default=0.5, gt=0, description="the loss from a year in a poor grade, as a share of the cost of its repair"
    )


class Target(Options):
    poor_share: Share | None = Field(default=None, gt=0, description="the limit on the share in poor grades")
    from_year: WholeYears | None = Field(default=None, ge=1, description="the first year in which the limit must hold")


class ProgrammeInputs(Inputs):
    deterioration: Deterioration
    assets: AssetList = AssetList()
    costs: UnitCosts
    budget: Budget = Field(gt=0, description="the most that may be spent in a year")
    first_budgets: Annotated[tuple[Budget, ...], ONE_OR_MORE] = Field(
        default=(), description="the budgets of the first years, where they differ"
    )
    horizon: WholeYears = Field(default=30, ge=1, le=LONGEST, description="years of the programme")
    worst_first: bool = Field(default=False, description="the best programme repairs the worst grade first")
    target: Target = Target()

    def budgets(self, years: int) -> np.ndarray:
        return np.array([*self.first_budgets, *[self.budget] * years])[:years]

    def usual(self) -> dict[str, Usual]:
        return self.costs.usual() | {"target.poor_share": Usual(0.005, 1, if_low=FRACTION)}

    @model_validator(mode="after")
    def _within_the_horizon(self) -> Self:
        if (self.target.from_year or 0) > self.horizon:
            raise ValueError(said("key 'target.from_year' must be at most 'horizon'"))
        if len(self.first_budgets) > self.horizon:
            raise ValueError(said("key 'first_budgets' has more years than 'horizon'"))
        return self
