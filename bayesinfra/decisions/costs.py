"""Costs and discounting, and the choice among policies whose costs are uncertain."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from bayesinfra.decisions.keys import Share, WholeYears
from bayesinfra.decisions.money import Amount, CurrencyKey
from bayesinfra.decisions.usual import FRACTION, Usual
from bayesinfra.engine.options import Options
from bayesinfra.findings.text import Text, say, sentences

NEGLIGIBLE = 0.001
"""A policy that saves a smaller share than this of the cost of running to failure is not worth having."""
NO_SAVING = say("A saving below {least:percent} of the cost of running to failure counts as none.", least=NEGLIGIBLE)
NEAR = 0.01
"""A policy within this share of the least cost is as good as the best."""
LEAST_RATE = 1e-9
"""Stands in for no discounting, so that the sums over an asset that never fails stay finite."""


class Discounting(Options):
    discount_rate: Share = Field(ge=0, le=0.5, description="real discount rate a year")
    compounding: Literal["continuous", "annual"] = Field(default="continuous", description="how that rate compounds")
    currency: CurrencyKey = ""

    @property
    def rate(self) -> float:
        """The continuous discount rate a year."""
        rate = self.discount_rate if self.compounding == "continuous" else math.log1p(self.discount_rate)
        return max(rate, LEAST_RATE)

    def usual(self) -> dict[str, Usual]:
        return {"costs.discount_rate": Usual(0.001, 0.15, if_low=FRACTION, if_high=FRACTION, zero=True)}


class Costs(Discounting):
    planned: Amount = Field(gt=0, description="cost of one planned repair or replacement")
    failure: Amount = Field(gt=0, description="whole cost of one failure, with the replacement")

    def usual(self) -> dict[str, Usual]:
        """For a study's tables `costs` and `inspection`."""
        alike = say("All costs must be in one unit, and for one asset.")
        whole = say("A failure's cost includes the replacement.")
        return super().usual() | {
            "costs.planned": Usual(0, self.failure, if_high=sentences(whole, alike)),
            "costs.by_grade.*": Usual(self.planned / 500, self.failure, if_low=alike, if_high=alike),
            "inspection.cost": Usual(0, self.planned, if_high=alike),
            "inspection.interval": Usual(1, 20, "years", ("months",)),
        }


class Inspection(Options):
    interval: WholeYears = Field(ge=1, le=50, description="years between inspections")
    cost: Amount = Field(default=0.0, ge=0, description="cost of one inspection")


@dataclass(frozen=True)
class Choice:
    """The policy of least posterior-mean cost. `costs` is draws by policies; the last is to run to failure."""

    costs: np.ndarray
    best: int
    by_draw: np.ndarray
    """The policy that each draw would choose, were it known to be the truth."""

    @classmethod
    def among(cls, costs: np.ndarray) -> Choice:
        return cls(costs, int(_cheapest(costs.mean(axis=0))), _cheapest(costs))

    @property
    def never(self) -> bool:
        return self.best == self.costs.shape[1] - 1

    @property
    def cost(self) -> np.ndarray:
        return self.costs[:, self.best]

    @property
    def saving(self) -> np.ndarray:
        """Percent of the mean cost of running to failure, so that its mean is the saving in expected cost."""
        return 100 * (self.costs[:, -1] - self.cost) / self.costs[:, -1].mean()

    @property
    def probability_best(self) -> float:
        return float(np.mean(self.by_draw == self.best))

    @property
    def probability_near(self) -> float:
        return self.near(self.best)

    def near(self, policy: int) -> float:
        """The probability that a policy is as good as the best."""
        return float(np.mean(self.costs[:, policy] <= (1 + NEAR) * self.costs.min(axis=1)))

    @property
    def regret(self) -> float:
        """The share of the expected cost that knowing the truth would save: the most that more records are worth."""
        return float(1 - self.costs.min(axis=1).mean() / self.cost.mean())


def _cheapest(costs: np.ndarray) -> np.ndarray:
    worthwhile = costs.min(axis=-1) < (1 - NEGLIGIBLE) * costs[..., -1]
    return np.where(worthwhile, costs.argmin(axis=-1), costs.shape[-1] - 1)


def span(draws: ArrayLike, interval: float) -> Text:
    """'18 to 25', or '40 to never' where some draws are infinite."""
    return between(*np.quantile(np.asarray(draws), [(1 - interval) / 2, (1 + interval) / 2], method="nearest"))


def between(low: float, high: float) -> Text:
    ends = or_never(low), or_never(high)
    return ends[0] if str(ends[0]) == str(ends[1]) else say("{low} to {high}", low=ends[0], high=ends[1])


def or_never(value: float) -> Text:
    return say("never") if math.isinf(value) else say("{value}", value=float(f"{value:.3g}"))
