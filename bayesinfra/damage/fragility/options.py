"""The options of the fragility model, and how they rank the labels of damage states."""

from __future__ import annotations

import re
from typing import Literal, Self

from pydantic import Field, model_validator

from bayesinfra.damage.fragility.law import Link
from bayesinfra.engine.options import Options
from bayesinfra.findings import words
from bayesinfra.records.cells.meaning import tidy

MOST_STATES = 20
ROLES = ("event", "asset", "group", "intensity", "damage_state", "total", "failed", "failure_state", "cost")
NUMBERED = re.compile(r"(?:ds|dg|d|grade|state|level)?[ _-]?(\d{1,9})(?:\.0*)?")


def spelling(label: str) -> str:
    """What stays of a state's label when case and width are ignored; 'DS2' and '2.0' are '2'."""
    plain = tidy(label).casefold()
    return str(int(found[1])) if (found := NUMBERED.fullmatch(plain)) else plain


class FragilityOptions(Options):
    states: tuple[str, ...] | None = Field(
        default=None, description="the damage states in order, undamaged first; by default 0 to the highest seen"
    )
    link: Link = Field(default="probit", description="the curve's shape; probit is the lognormal curve")
    pooling: Literal["auto", "none", "partial", "complete"] = Field(
        default="auto",
        description="groups fitted separately, partly pooled, or as one; auto pools them partly if any is too small",
    )
    failure_state: str | None = Field(
        default=None, description="the state that `failed` counts as reached; by default the first damaged one"
    )
    covariates: tuple[str, ...] = Field(default=(), description="numeric columns that move the log capacity")
    event_scatter: bool = Field(default=True, description="each event has a departure of its own from the curves")
    site_scatter: bool = Field(default=True, description="counts scatter between sites by more than the binomial")
    listed: Literal["auto", "all", "damaged"] = Field(
        default="auto", description="whether counts are of all sites, or only of those with some damage"
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.states is not None:
            if not 2 <= len(self.states) <= MOST_STATES + 1:
                raise ValueError(f"states needs 2 to {MOST_STATES + 1} labels, the undamaged one first")
            if len(set(map(spelling, self.states))) < len(self.states):
                raise ValueError("states names one state twice")
        if self.failure < 1:
            raise ValueError(f"failure_state must be one of the damaged states ({self.damaged})")
        if len({*self.covariates, *ROLES}) < len(self.covariates) + len(ROLES) or "_" in {
            n[:1] for n in self.covariates
        }:
            raise ValueError(
                f"covariates must differ from each other and from {', '.join(ROLES)}, and not start with _"
            )
        return self

    @property
    def damaged(self) -> str:
        return words.listing(self.states[1:], MOST_STATES) if self.states else f"1 to {MOST_STATES}"

    def rank(self, label: str) -> int:
        """A state's place in the order, from 0; -1 if it has none."""
        order = map(spelling, self.states) if self.states else map(str, range(MOST_STATES + 1))
        return {name: place for place, name in enumerate(order)}.get(spelling(label), -1)

    @property
    def failure(self) -> int:
        return 1 if self.failure_state is None else self.rank(self.failure_state)
