"""From an ageing asset to the best policy, the year of the limit, and the budget."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesinfra.decisions.costs import Choice
from bayesinfra.decisions.repair.assets import Asset
from bayesinfra.decisions.repair.inputs import RepairInputs
from bayesinfra.decisions.repair.policies import Ageing, Policy, passing

MOST_AGES = 8
"""Repair ages that are shown, beside the best."""
HEDGE = 0.5
"""A policy less likely than this to be near the best is called a hedge."""
SAME_AGE = 0.5
"""Repair ages within this many years of each other are one policy, in the probability of being best."""


@dataclass(frozen=True)
class Budget:
    policy: Policy
    assets: float
    outlay: np.ndarray
    """Draws by years; year 0 is what is due now."""

    @property
    def mean(self) -> np.ndarray:
        """A year, after what is due now."""
        return self.outlay[:, 1:].mean(axis=1)


@dataclass(frozen=True)
class Plan:
    policies: list[Policy]
    choice: Choice
    perpetuity: float
    """The present value of 1 a year for ever."""
    years: np.ndarray
    failed: Mapping[str, np.ndarray]
    """For each start, the chance of failure without repair, as draws by `years`."""
    limit_years: Mapping[str, tuple[float, np.ndarray]]
    """For each start, when the posterior-mean chance passes the limit, and when each draw's does."""
    failing_first: np.ndarray
    """For each draw, the chance that an asset fails before the chosen policy repairs it."""
    budget: Budget | None
    max_age: int
    any_age: bool
    """Whether the repair age is a continuous choice, so that no one age is likely to be the very best."""
    later: float | None
    """An age beyond `max_age` that is cheaper than every policy tried."""

    @property
    def policy(self) -> Policy:
        return self.policies[self.choice.best]

    @property
    def uncertain(self) -> bool:
        """False for a stated life, which has one draw."""
        return len(self.choice.cost) > 1

    @property
    def is_hedge(self) -> bool:
        return self.choice.probability_near < HEDGE

    def places(self, rule: str) -> list[int]:
        return [i for i, policy in enumerate(self.policies) if policy.rule == rule]

    @cached_property
    def best_age(self) -> tuple[float, np.ndarray]:
        """Were grades ignored: the age to choose, and each draw's own. Running to failure is an infinite age."""
        places = [*self.places("age"), -1]
        choice, ages = Choice.among(self.choice.costs[:, places]), np.array([self.policies[i].age for i in places])
        return float(ages[choice.best]), ages[choice.by_draw]

    @cached_property
    def shown(self) -> list[int]:
        """Every grade, the best age among a few round ones, and running to failure."""
        ages = {i: self.policies[i].age for i in self.places("age")}
        cheapest = sorted(ages, key=self.choice.costs.mean(axis=0).__getitem__)[:1]
        reach = 2 * sum(ages[i] for i in cheapest)
        for step in (0.5, 1, 2, 5, 10, 20, 25, 50, 100, 200):
            round_ages = [i for i, age in ages.items() if age % step == 0 and age <= reach]
            if len(round_ages) <= MOST_AGES:
                break
        return sorted({*self.places("grade"), *round_ages, *cheapest, self.choice.best, len(self.policies) - 1})

    def _is_best(self, place: int) -> np.ndarray:
        same = [i for i in self.places("age") if abs(self.policies[i].age - self.policies[place].age) <= SAME_AGE]
        return np.isin(self.choice.by_draw, [place, *same])

    def probability_best(self, place: int) -> float:
        return float(self._is_best(place).mean())

    def probability_elsewhere(self, places: Iterable[int]) -> float:
        """That the best policy is none of these."""
        return float(np.mean(~np.any([self._is_best(place) for place in places], axis=0)))


def plan(inputs: RepairInputs, asset: Asset, unlimited: Asset) -> Plan:
    """`unlimited` is the same asset without the user's `max_age`, so that a short search is not taken for 'never'."""
    ageing, stock = asset.ageing, asset.stock
    policies, costs = ageing.options()
    choice = Choice.among(costs)
    years, failed = ageing.failure_curves()
    limit_years = {
        start: (
            float(passing(years, draws.mean(axis=0), inputs.failure_limit)[0]),
            passing(years, draws, inputs.failure_limit),
        )
        for start, draws in failed.items()
    }
    budget = None
    if stock:
        usable = [i for i, policy in enumerate(policies) if stock.ages or policy.rule != "age"]
        policy = policies[usable[Choice.among(costs[:, usable]).best]]
        count = sum([*stock.ages.values(), *stock.grades.values()])
        budget = Budget(policy, count, ageing.budget(policy, stock, inputs.budget_years))
    perpetuity = 1 / (inputs.costs.rate if ageing.continuous else math.expm1(inputs.costs.rate))
    failing = np.ones(len(costs)) if choice.never else ageing.failing_first(policies[choice.best])
    any_age = ageing.continuous and not inputs.inspection
    later = _later(unlimited.ageing, ageing.max_age)
    return Plan(
        policies, choice, perpetuity, years, failed, limit_years, failing, budget, ageing.max_age, any_age, later
    )


def _later(ageing: Ageing, tried: int) -> float | None:
    if ageing.max_age <= tried:
        return None
    policies, costs = ageing.options()
    best = policies[Choice.among(costs).best]
    return best.age if best.rule == "age" and best.age > tried else None
