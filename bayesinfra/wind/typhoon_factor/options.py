"""The typhoon factor's options and priors."""

from __future__ import annotations

import math
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from bayesinfra.engine.options import Options, Setup
from bayesinfra.engine.priors.slots import REAL, PriorSlot
from bayesinfra.findings.errors import unknown
from bayesinfra.findings.text import said, say
from bayesinfra.records.columns import text
from bayesinfra.records.table import Records
from bayesinfra.wind.typhoon_factor import terms
from bayesinfra.wind.typhoon_factor.terms import ASSUMED_SCATTER, NAMES, PUBLISHED, PUBLISHED_PERIOD, TERMS, Term

TYPICAL_SPEED = 20.0
"""Turns a default prior for a speed into one for the factor."""


class TyphoonOptions(Options):
    response: Literal["v100", "factor"] = Field(
        default="v100", description="regress V100 and divide by U100, as the paper chose to, or the factor itself"
    )
    predictors: tuple[str, ...] = Field(
        default=tuple(PUBLISHED), description="any of the ten, by name or as x1 to x10, or `all`"
    )
    coefficients: Literal["published", "weak", "shrinkage"] | None = Field(
        default=None,
        description="their prior: eq. 14, a weak one, or one that shrinks idle predictors to nothing. "
        "By default published where eq. 14 applies, and otherwise weak",
    )
    station_effect: bool | None = Field(
        default=None, description="let the sectors of a station share an error; by default, if all rows name theirs"
    )
    period: float = Field(default=PUBLISHED_PERIOD, ge=2, description="the return period of the two speeds, years")

    @field_validator("predictors")
    @classmethod
    def _by_name(cls, given: tuple[str, ...]) -> tuple[str, ...]:
        names = [name.lower() for name in given]
        for name in set(names) - {*NAMES, "all"}:
            raise ValueError(str(unknown(say("predictor"), name, [*NAMES, "all"])))
        if not names:
            raise ValueError(said("name at least one predictor"))
        return tuple(term for term in TERMS if "all" in names or term in map(NAMES.get, names))

    @model_validator(mode="after")
    def _published_applies(self) -> Self:
        if self.coefficients == "published" and not self.has_equation:
            needed = [TERMS[name].symbol for name in PUBLISHED]
            raise ValueError(
                said(
                    "coefficients=published needs response=v100, period=100 and the predictors {needed}", needed=needed
                )
            )
        return self

    @property
    def has_equation(self) -> bool:
        return self.response == "v100" and self.period == PUBLISHED_PERIOD and set(PUBLISHED) <= set(self.predictors)

    @property
    def prior(self) -> str:
        return self.coefficients or ("published" if self.has_equation else "weak")

    @property
    def terms(self) -> list[Term]:
        return [TERMS[name] for name in self.predictors]

    @property
    def unit(self) -> str:
        return "m/s" if self.response == "v100" else ""

    @property
    def size(self) -> float:
        """What 1 m/s amounts to in the response."""
        return 1.0 if self.response == "v100" else 1 / TYPICAL_SPEED


def priors(setup: Setup[TyphoonOptions]) -> dict[str, PriorSlot]:
    """None is watched by the core: one warning of the model's own names every term that its prior decides."""
    options = setup.options
    size, unit, published = options.size, options.unit, options.prior == "published"
    error = ASSUMED_SCATTER / math.sqrt(terms.STATIONS)
    typical = terms.published_speed({name: term.typical for name, term in TERMS.items()})
    level = f"Normal({typical:g}, {error:.3g})" if published else f"Normal({TYPICAL_SPEED * size:g}, {15 * size:g})"
    slots = {"typical": PriorSlot(level, "the response where every predictor is typical", REAL, unit, watch=False)}
    if options.prior == "shrinkage":
        text = f"LogNormal({math.log(0.4 * size):.3g}, 0.7)"
        description = "the usual effect of one spread of a predictor"
        slots["shrinkage"] = PriorSlot(text, description, unit=unit, watch=False)
    for term in options.terms if options.prior != "shrinkage" else ():
        centre, width = (PUBLISHED.get(term.name, 0.0), error) if published else (0.0, 8 * size)
        text = f"Normal({centre:g}, {width / term.spread:.3g})"
        slots[term.name] = PriorSlot(text, f"the coefficient of {term.symbol}", REAL, watch=False)
    # With a station effect, the assumed scatter is split evenly between stations and their sectors.
    scatter = ASSUMED_SCATTER * size / math.sqrt(2 if options.station_effect else 1)
    text = f"LogNormal({math.log(scatter):.4g}, {0.3 if published else 1})"
    slots["residual_sd"] = PriorSlot(text, "scatter of a sector about the equation", unit=unit, watch=False)
    if options.station_effect:
        slots["station_sd"] = PriorSlot(text, "scatter of whole stations", unit=unit, watch=False)
    return slots


def suited(setup: Setup[TyphoonOptions], records: Records) -> Setup[TyphoonOptions]:
    if setup.options.station_effect is not None:
        return setup
    return setup.choosing(station_effect=len(records) > 0 and bool((text(records.frame, "station") != "").all()))
