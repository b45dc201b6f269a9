"""All that an annual-risk study works out, and its rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesinfra.decisions.refusals import bad_key
from bayesinfra.decisions.risk import reach
from bayesinfra.decisions.risk.alternatives import Option, options
from bayesinfra.decisions.risk.case import Case
from bayesinfra.decisions.risk.events import Levels, loss_levels
from bayesinfra.decisions.risk.hazard import Tabulated
from bayesinfra.decisions.risk.integral import Part, Risk
from bayesinfra.decisions.winds import ALL
from bayesinfra.engine.results import Estimate
from bayesinfra.findings.text import say

CHARTED = np.geomspace(2, 1000, 40)
"""The return periods of the figure."""
BULK = (0.1, 0.5, 0.9)
"""The shares of the risk below the intensities that are quoted."""


@dataclass(frozen=True)
class Answer:
    case: Case
    risk: Risk
    options: list[Option]
    periods: list[float]
    """Those of the study's that the hazard reaches."""
    levels: Levels | None

    @classmethod
    def of(cls, case: Case, rng: np.random.Generator) -> Answer:
        risk, longest = Risk(case), np.inf
        if isinstance(case.hazard, Tabulated):
            reach.check_ends(risk, case.hazard)
            longest = reach.longest_period(risk, case.hazard) * (1 + 1e-9)
        asked = sorted(set(case.inputs.return_periods))
        periods = [each for each in asked if each <= longest]
        if not case.assets.is_valued:
            return cls(case, risk, [], [], None)
        if periods != asked and "return_periods" in case.inputs.model_fields_set:
            meaning = say("the hazard curve ends at a return period of {longest:number} years.", longest=longest)
            advice = say("It must reach a yearly rate of {rate:.2g}.", rate=1 / asked[-1])
            raise bad_key("curve_ends_early", "return_periods", meaning, advice)
        levels = loss_levels(case, np.union1d(periods, CHARTED[longest >= CHARTED]), rng) if periods else None
        return cls(case, risk, options(risk), periods, levels)

    @property
    def parts(self) -> dict[str, Part]:
        """By group, and then `all` if several are added up."""
        parts = dict(zip(self.case.group_names, self.risk.parts, strict=True))
        return parts | {ALL: self.risk.whole} if len(parts) > 1 and self.case.assets.file else parts

    def level(self, period: float) -> tuple[float, np.ndarray]:
        """The design loss, and each draw's own."""
        assert self.levels is not None
        column = np.searchsorted(self.levels.periods, period)
        return float(self.levels.design[column]), self.levels.by_draw[:, column]

    def estimates(self) -> Iterator[Estimate]:
        case, currency = self.case, self.case.assets.currency
        places: list[tuple[dict[str, Any], Part]] = [
            ({"group": name} if name else {}, part) for name, part in self.parts.items()
        ]
        states = [
            (at | {"state": state}, part, i) for at, part in places for i, state in enumerate(case.fragility.states)
        ]
        for at, part, i in states:
            yield Estimate("failure_rate", part.rate[i], at, "a year")
        for at, part, i in states:
            yield Estimate("failure_probability", part.chance[i], at | {"life": case.inputs.life})
        for at, part, i in states if case.assets.is_many else ():
            yield Estimate("annual_failures", part.count * part.rate[i], at, "a year")
        for at, part in places if case.assets.is_valued else ():
            yield Estimate("annual_loss", part.loss, at, currency.yearly)
        for period in self.periods:
            yield Estimate("loss_level", self.level(period)[1], {"period": period}, currency.label)
        for period in self.periods:
            yield Estimate("design_loss", self.level(period)[0], {"period": period}, currency.label)
        for each in self.options[1:]:
            yield Estimate("benefit_cost", each.ratio, {"alternative": each.name})
            yield Estimate("net_benefit", each.net, {"alternative": each.name}, currency.label)
            yield Estimate("remaining_loss", each.loss, {"alternative": each.name}, currency.yearly)
        for each in self.options:
            yield Estimate("probability_best", each.probability_best, {"alternative": each.name})
        for share, intensity in zip(BULK, self.risk.intensities(BULK), strict=True) if self.is_at_risk else ():
            yield Estimate("risk_intensity", intensity, {"share_below": share}, case.unit)
        if (of_hazard := self.risk.hazard_share) is not None:
            yield Estimate("uncertainty_share", of_hazard, {"source": "hazard"})
            yield Estimate("uncertainty_share", 1 - of_hazard, {"source": "fragility"})

    @property
    def is_at_risk(self) -> bool:
        return bool(self.risk.by_intensity.sum() > 0)
