"""What each alternative saves over the service life, against what it costs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bayesinfra.decisions.costs import LEAST_RATE
from bayesinfra.decisions.refusals import bad_key
from bayesinfra.decisions.risk.integral import Risk
from bayesinfra.findings.text import say

AS_IT_IS = "do nothing"


@dataclass(frozen=True)
class Option:
    name: str
    cost: float
    loss: np.ndarray
    """Expected, a year, in each draw."""
    benefit: np.ndarray
    """The present value of the losses that it avoids."""
    probability_best: float

    @property
    def net(self) -> np.ndarray:
        return self.benefit - self.cost

    @property
    def ratio(self) -> np.ndarray:
        return self.benefit / self.cost


def options(risk: Risk) -> list[Option]:
    """Doing nothing, and then each alternative; or none, if there is no alternative."""
    inputs, whole = risk.case.inputs, risk.whole
    if not inputs.alternatives:
        return []
    if AS_IT_IS in inputs.alternatives:
        raise bad_key(
            "bad_value", f"alternatives.{AS_IT_IS}", say("doing nothing is always compared, so leave it out.")
        )
    rate = max(inputs.discount_rate or 0, LEAST_RATE)
    annuity = -math.expm1(-rate * inputs.life) / rate
    costs = [0.0, *(each.cost or (each.cost_each or 0) * whole.count for each in inputs.alternatives.values())]
    losses = np.array([whole.loss, *risk.changed.values()])
    benefits = annuity * (whole.loss - losses)
    wins = np.bincount((benefits.T - costs).argmax(axis=1), minlength=len(costs)) / len(whole.loss)
    names = [AS_IT_IS, *inputs.alternatives]
    return [Option(*each) for each in zip(names, costs, losses, benefits, wins.tolist(), strict=True)]


def best(among: list[Option]) -> Option:
    """That of the greatest expected net benefit, which need not have the greatest ratio."""
    return max(among, key=lambda each: each.net.mean())
