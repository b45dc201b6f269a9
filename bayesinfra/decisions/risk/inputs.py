"""The keys of an annual-risk study."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from bayesinfra.decisions.keys import ONE_OR_MORE, FitSource, Labels, RecordsSource, Share, Years, exactly_one, together
from bayesinfra.decisions.money import Amount, CurrencyKey
from bayesinfra.decisions.reading import Listed
from bayesinfra.decisions.study import Inputs
from bayesinfra.decisions.usual import FRACTION, Usual
from bayesinfra.engine.options import Options, measured
from bayesinfra.findings.text import said, say
from bayesinfra.records.cells.units import parse_quantity

MOST_STATES, MOST_ALTERNATIVES = 20, 12
EVENT_SD = 0.4
"""The mean of the prior that a fragility fit gives it."""

Medians = Annotated[tuple[float | str, ...], ONE_OR_MORE, Field(max_length=MOST_STATES)]
"""Numbers in the hazard's unit, or text with its own."""
Dispersion = Annotated[float, Field(ge=0.02, le=3)]
Factor = Annotated[float, Field(ge=0.01, le=100)]
Periods = Annotated[tuple[Annotated[Years, Field(ge=1, le=100_000)], ...], ONE_OR_MORE]


def _ratio(value: object) -> object:
    return parse_quantity(value, "%") / 100 if isinstance(value, str) and value.endswith(("%", "％")) else value


Ratios = Annotated[tuple[Annotated[float, BeforeValidator(_ratio), Field(ge=0, le=1)], ...], ONE_OR_MORE]


class HazardKeys(Listed):
    fit: FitSource | None = None
    curve: RecordsSource | None = Field(default=None, description="the hazard curve")
    site: str | None = Field(default=None, description="the curve's site, or the fit's station or group")
    years: Years | None = Field(default=None, gt=0, le=10_000, description="the years that the curve's chances are in")
    measure: str | None = Field(default=None, description="what the hazard measures, after any factor")
    unit: str | None = Field(default=None, description="of the hazard, if it states none")
    factor: Factor = Field(default=1.0, description="intensity at the assets over that of the hazard")
    within: Annotated[float, measured("km")] | None = Field(
        default=None, gt=0, description="greatest distance from an asset to its site, km"
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.fit is None) == (self.curve is None):
            raise ValueError(said("give exactly one of 'fit' and 'curve'"))
        if self.fit is not None and (unused := self.model_fields_set & {*Listed.model_fields, "years", "within"}):
            raise ValueError(said("'{name}' is for a curve, not for a fit", name=min(unused)))
        return self


class FragilityKeys(Options):
    fit: FitSource | None = None
    group: str | None = Field(default=None, description="the group of the fit")
    covariates: dict[str, float] = Field(default_factory=dict, description="the assets' covariates")
    median: Medians = Field(default=(), description="median capacity for each damage state")
    dispersion: Dispersion | None = Field(default=None, description="standard deviation of the logarithm of capacity")
    states: Labels = Field(default=(), description="the names of those states")
    event_sd: float | None = Field(default=None, ge=0, le=3, description="scatter between events, for a stated curve")
    measure: str | None = Field(default=None, description="what the curves' intensity measures")
    unit: str | None = Field(default=None, description="of the curves' intensity, if they state none")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        together(self, "median", "dispersion")
        exactly_one(self, "fit", "median")
        if self.fit is not None and (unused := self.model_fields_set & {"states", "event_sd"}):
            raise ValueError(said("'{name}' is for a stated curve, not for a fit", name=min(unused)))
        if self.fit is None and (unused := self.model_fields_set & {"group", "covariates"}):
            raise ValueError(said("'{name}' needs a 'fit'", name=min(unused)))
        if self.states and len(set(self.states)) != len(self.median):
            raise ValueError(said("'states' must have a different name for each 'median'"))
        return self


class AssetKeys(Listed):
    file: RecordsSource | None = Field(default=None, description="the list of assets")
    value: Amount | None = Field(default=None, gt=0, description="the loss if one asset is destroyed")
    count: int | None = Field(default=None, ge=1, le=10**9, description="how many assets there are")
    loss_ratios: Ratios = Field(default=(), description="share of the value that is lost in each damage state")

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.file is not None and self.count is not None:
            raise ValueError(said("with a 'file', give 'count' as a column of it"))
        if any(after < before for before, after in pairwise(self.loss_ratios)):
            raise ValueError(said("'loss_ratios' must not fall from one state to the next"))
        if self.loss_ratios and not self.loss_ratios[-1]:
            raise ValueError(said("the last of the 'loss_ratios' must be above 0"))
        return self


class Alternative(Options):
    cost: Amount | None = Field(default=None, gt=0, description="for all the assets together")
    cost_each: Amount | None = Field(default=None, gt=0, description="or for one asset")
    median_factor: Factor | None = Field(default=None, description="the gain in capacity: 1.2 is 20% stronger")
    median: Medians = Field(default=(), description="or the new median capacity for each damage state")
    group: str | None = Field(default=None, description="or another group of the fit")
    dispersion: Dispersion | None = None

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        exactly_one(self, "cost", "cost_each")
        exactly_one(self, "median_factor", "median", "group")
        return self


class RiskInputs(Inputs):
    life: Years = Field(default=50.0, gt=0, le=1000, description="the service life, years")
    return_periods: Periods = Field(
        default=(10.0, 50.0, 100.0, 500.0), min_length=1, max_length=20, description="of the loss levels, years"
    )
    currency: CurrencyKey = ""
    discount_rate: Share | None = Field(default=None, ge=0, le=0.5, description="real discount rate a year")
    hazard: HazardKeys
    fragility: FragilityKeys
    assets: AssetKeys = AssetKeys()
    alternatives: dict[str, Alternative] = Field(
        default_factory=dict, max_length=MOST_ALTERNATIVES, description="each with its cost and its changed curve"
    )

    def usual(self) -> dict[str, Usual]:
        dispersion = Usual(0.05, 1.5, if_high=say("It is the standard deviation of the natural logarithm."))
        factor = say("It is a ratio of intensities, and not for units.")
        gain = say("It multiplies the median: 20% stronger is 1.2.")
        return {
            "discount_rate": Usual(0.001, 0.15, if_low=FRACTION, if_high=FRACTION, zero=True),
            "life": Usual(1, 200, "years", ("months",)),
            "hazard.factor": Usual(0.3, 3, if_low=factor, if_high=factor),
            "fragility.dispersion": dispersion,
            "alternatives.*.dispersion": dispersion,
            "alternatives.*.median_factor": Usual(0.7, 5, if_low=gain, if_high=gain),
        }

    @model_validator(mode="after")
    def _alternatives_are_discounted(self) -> Self:
        if self.alternatives and self.discount_rate is None:
            raise ValueError(said("key 'discount_rate' is missing; alternatives need it, and it may be 0"))
        return self
