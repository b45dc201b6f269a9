"""Condition against budget, and the least budget that keeps the share in poor grades under a limit."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm

from bayesinfra.decisions.programme import linear, policies
from bayesinfra.decisions.programme.futures import Futures, follow
from bayesinfra.decisions.programme.inputs import ProgrammeInputs
from bayesinfra.decisions.programme.problem import Problem

CONFIDENCE = 0.9
GRACE = 10
"""Years to come under a limit that the stock does not meet today."""
CLOSE = 0.02
"""The least budget is found to within this share."""


@dataclass(frozen=True)
class Limit:
    share: float
    from_year: int

    @classmethod
    def of(cls, inputs: ProgrammeInputs, today: np.ndarray) -> Limit:
        """Unless it is stated, the limit is today's share."""
        share = inputs.target.poor_share or float(today.mean())
        is_met = inputs.target.poor_share is not None and np.mean(today <= share) >= CONFIDENCE
        return cls(share, inputs.target.from_year or (1 if is_met else min(GRACE, inputs.horizon)))

    def worst(self, futures: Futures) -> np.ndarray:
        """By draw: the highest share in any year that counts."""
        return np.asarray(futures.poor_share[:, self.from_year :].max(axis=1))

    def chance(self, futures: Futures) -> float:
        return float(np.mean(self.worst(futures) <= self.share))


def assured(worst: np.ndarray) -> float:
    """The share that is not passed, with the confidence."""
    return float(np.quantile(worst, CONFIDENCE, method="inverted_cdf"))


@dataclass
class Search:
    """Tries one policy on level budgets, and remembers each."""

    policy: str
    problem: Problem
    horizon: int
    limit: Limit
    seed: int
    tried: dict[float, np.ndarray] = field(default_factory=dict)
    """Budget to the worst share in each draw."""

    def run(self, budget: float) -> Futures:
        if self.policy == "best":
            solution = linear.solve(self.problem, np.full(self.horizon + linear.BEYOND, budget))
            priorities = policies.best(self.problem, solution)
        else:
            priorities = policies.by_rule(self.policy, self.problem, self.horizon)
        return follow(self.problem, priorities, np.full(self.horizon, budget), self.seed)

    def excess(self, budget: float) -> float:
        if budget not in self.tried:
            self.tried[budget] = self.limit.worst(self.run(budget))
        return assured(self.tried[budget]) - self.limit.share

    def least(self, guess: float) -> float:
        """Infinite if no budget is enough. `guess` is where to start."""
        if self.excess(0) <= 0:
            return 0.0
        ample = float(self.problem.size.sum() * self.problem.repairs.price.max())
        high = min(guess, ample)
        if self.excess(high) > 0 and self.excess(ample) > 0:
            return np.inf
        while self.excess(high) > 0:
            high = min(2 * high, ample)
        low = max(budget for budget in self.tried if budget < high and self.excess(budget) > 0)
        # A share that is exactly at the limit meets it, and must not end the search.
        brentq(lambda budget: self.excess(budget) or -1e-9, low, high, rtol=CLOSE)
        return min(budget for budget in self.tried if self.excess(budget) <= 0)


@dataclass(frozen=True)
class Least:
    budget: float
    policy: str
    curve: dict[float, np.ndarray]
    """Of that policy: budget to the worst share in each draw."""
    floor: float
    """The lowest share that any budget which was tried assures."""

    def sampling_range(self, limit: Limit) -> tuple[float, float]:
        """Where endless futures might put the least budget: the curve's crossings at the ends of a 90% interval for
        the confidence that was counted. The upper is infinite if the curve does not reach it."""
        budgets, worst = np.array(list(self.curve)), np.array(list(self.curve.values()))
        error = norm.ppf(0.95) * np.sqrt(CONFIDENCE * (1 - CONFIDENCE) / worst.shape[1])
        shares = np.minimum.accumulate(np.quantile(worst, [CONFIDENCE - error, CONFIDENCE + error], axis=1), axis=1)
        low, high = (np.interp(-limit.share, -each, budgets, right=np.inf) for each in shares)
        return min(float(low), self.budget), max(float(high), self.budget)


def least_budget(
    inputs: ProgrammeInputs, problem: Problem, limit: Limit, known: dict[str, Futures], seed: int
) -> Least:
    """Of any policy. `best` weighs money and importance too, so a simple rule may meet the limit with less."""
    searches = [Search(name, problem, inputs.horizon, limit, seed) for name in ("best", "preventive", "corrective")]
    for search in searches:
        search.tried[0] = limit.worst(known["none"])
        if not inputs.first_budgets:
            search.tried[inputs.budget] = limit.worst(known[search.policy])
    chosen, least = searches[0], searches[0].least(inputs.budget)
    for search in searches[1:]:
        less = least * (1 - CLOSE)
        if np.isinf(least) or (least and search.excess(less) <= 0):
            found = search.least(min(less, inputs.budget))
            chosen, least = (search, found) if found < least else (chosen, least)
    floor = min(assured(worst) for search in searches for worst in search.tried.values())
    return Least(least, chosen.policy, _curve(chosen, inputs.budget, least), floor)


def _curve(search: Search, budget: float, least: float) -> dict[float, np.ndarray]:
    """From nothing to somewhat past both budgets, with more points wherever the search left a gap."""
    top = 1.5 * max(budget, least if np.isfinite(least) else 2 * budget)
    for each in np.linspace(0, top, 6):
        if not any(abs(each - tried) < top / 10 and tried <= top for tried in search.tried):
            search.excess(float(each))
    return {each: search.tried[each] for each in sorted(search.tried) if each <= top}
