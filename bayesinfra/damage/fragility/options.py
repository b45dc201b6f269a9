"""The options and priors of `fragility`, and how they rank the labels of damage states."""

from __future__ import annotations

import re
from typing import Literal, Self

from pydantic import Field, model_validator

from bayesinfra.damage.fragility.law import Link
from bayesinfra.engine.options import FilePath, Options, Setup
from bayesinfra.engine.priors.slots import REAL, SHARE, PriorSlot
from bayesinfra.findings.text import Text, said, say, span
from bayesinfra.records.cells.meaning import tidy

MOST_STATES = 20
ROLES = ("event", "asset", "group", "intensity", "damage_state", "total", "failed", "failure_state", "cost")
EVENT_SD = "scatter between events, in units of the dispersion within one"
SLOPE_SD = "scatter between events in their slopes on intensity and covariates; for forecasts of a surveyed event"
SITE_SD = "scatter between the sites of one event, in units of the dispersion within one"
FIELD_SD = "size of the departures that neighbours share, in units of the dispersion at one place"
FIELD_RANGE = "distance over which their correlation falls to 37%"
DISTRICT_SD = "scatter between districts, in units of the dispersion within one"
PLACE_SD = "scatter of a counted site or a 500 m cell about its neighbours, in the same units"
MAP_RANGE = "distance over which the correlation of a map's errors falls to 37%; for forecasts"
BEND = "how far the curves lie from the lognormal, at 0, towards the normal, at 1"
FALSE_ONES = "chance that a list of damaged sites holds an undamaged one all the same, with a count of 1"
EFFECT = "gain in log capacity for one standard deviation more of a covariate"
UNDAMAGED = "none|nodamage|undamaged|notdamaged|intact|無被害|被害なし|被害無し|無被災|なし|無し"
NUMBERED = re.compile(r"(?:ds|dg|d|grade|state|level)?[ _-]?(\d{1,9})(?:\.0*)?")


def spelling(label: str) -> str:
    """What stays of a state's label when case and width are ignored; 'DS2' and '2.0' are '2'."""
    plain = tidy(label).casefold()
    return str(int(found[1])) if (found := NUMBERED.fullmatch(plain)) else plain


class FragilityOptions(Options):
    states: tuple[str, ...] | None = Field(
        default=None, description="the damage states in order, undamaged first; by default 0 to the highest seen"
    )
    curves: FilePath | None = Field(
        default=None, description="published curves as the prior: a plain table, pelicun's CSV or OpenQuake's XML"
    )
    curves_sd: float = Field(default=0.4, gt=0, le=2, description="how far their medians may be out, in the logarithm")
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
    places: bool = Field(default=True, description="with lon and lat, or district, places depart from the curves too")
    bend: bool = Field(default=True, description="with places in many events, the curves need not be lognormal")
    listed: Literal["auto", "all", "damaged"] = Field(
        default="auto", description="whether counts are of all sites, or only of those with some damage"
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.states is not None:
            if not 2 <= len(self.states) <= MOST_STATES + 1:
                raise ValueError(said("states needs 2 to {most} labels, the undamaged one first", most=MOST_STATES + 1))
            if len(set(map(spelling, self.states))) < len(self.states):
                raise ValueError(said("states names one state twice"))
        if self.failure < 1:
            raise ValueError(said("failure_state must be one of the damaged states ({states})", states=self.damaged))
        names = (*self.covariates, *ROLES)
        if len(set(names)) < len(names) or any(name.startswith("_") for name in names):
            raise ValueError(
                said(
                    "covariates must differ from each other and from {roles:commas}, and not start with _", roles=ROLES
                )
            )
        return self

    @property
    def damaged(self) -> Text:
        return say("{states:all}", states=self.states[1:]) if self.states else span(1, MOST_STATES, style="d")

    def rank(self, label: str) -> int:
        """A state's place in the order, from 0; -1 if it has none."""
        order = map(spelling, self.states) if self.states else map(str, range(MOST_STATES + 1))
        places = {name: place for place, name in enumerate(order)}
        if self.curves:  # they may call the states anything, and have no word for the undamaged
            if re.fullmatch(UNDAMAGED, re.sub(r"[\s_-]", "", spelling(label))):
                return places.get(spelling(label), 0)
            places = {str(place): place for place in places.values()} | places
        return places.get(spelling(label), -1)

    @property
    def failure(self) -> int:
        return 1 if self.failure_state is None else self.rank(self.failure_state)


def priors(setup: Setup[FragilityOptions]) -> dict[str, PriorSlot]:
    options = setup.options
    slots = {
        "median": PriorSlot("LogNormal(0, 4)", "median capacity for the first damaged state, in the fit's unit"),
        "dispersion": PriorSlot("LogNormal(-0.9, 0.7)", "standard deviation of the logarithm of capacity"),
        "state_gap": PriorSlot("LogNormal(-0.3, 0.9)", "from one state's log median to the next, in dispersions"),
        "group_sd": PriorSlot("HalfNormal(0.7)", "scatter of log median between pooled groups", watch=False),
        "shape_sd": PriorSlot("HalfNormal(0.25)", "the same, of log dispersion and log gaps", watch=False),
    }
    slots = {} if options.curves else slots
    if options.event_scatter:
        slots["event_sd"] = PriorSlot("HalfNormal(0.5)", EVENT_SD, watch=False)
        slots["slope_sd"] = PriorSlot("HalfNormal(0.25)", SLOPE_SD, watch=False)
    if options.site_scatter:
        slots["site_sd"] = PriorSlot("HalfNormal(0.5)", SITE_SD, watch=False)
    if options.places:
        slots["field_sd"] = PriorSlot("LogNormal(-0.2, 0.5)", FIELD_SD, watch=False)
        slots["field_range"] = PriorSlot("LogNormal(2.3, 1.5)", FIELD_RANGE, unit="km", watch=False)
        slots["district_sd"] = PriorSlot("LogNormal(-0.2, 0.5)", DISTRICT_SD, watch=False)
        slots["place_sd"] = PriorSlot("LogNormal(-1.2, 0.7)", PLACE_SD, watch=False)
        slots["map_range"] = PriorSlot("LogNormal(2.3, 0.5)", MAP_RANGE, unit="km", watch=False)
    if options.places and options.bend and not options.curves:
        slots["bend"] = PriorSlot("Beta(1, 1)", BEND, SHARE, watch=False)
    if options.listed != "all":
        slots["false_ones"] = PriorSlot("Beta(1, 19)", FALSE_ONES, SHARE, watch=False)
    if options.covariates:
        slots["covariate_effect"] = PriorSlot("Normal(0, 0.5)", EFFECT, REAL)
    return slots
