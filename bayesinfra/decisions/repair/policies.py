"""What every way of ageing provides: the cost of each policy, the chance of failure, and a stock's outlay."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from bayesinfra.decisions.repair.inputs import RepairCosts, RoutineInspection, Stock
from bayesinfra.findings import words
from bayesinfra.findings.text import Text, say


@dataclass(frozen=True)
class Policy:
    rule: Literal["grade", "age", "failure"]
    grade: str = ""
    age: float = np.inf

    @property
    def name(self) -> str:
        """As the JSON rows have it, in every language."""
        names = {"grade": f"repair at grade {self.grade}", "age": f"repair at age {words.plain(self.age)}"}
        return names.get(self.rule, "run to failure")

    @property
    def phrase(self) -> Text:
        if self.rule == "grade":
            return say("repair at grade {grade}", grade=self.grade)
        return say("repair at age {age}", age=self.age) if self.rule == "age" else say("run to failure")


RUN_TO_FAILURE = Policy("failure")


class Flows(NamedTuple):
    """Until the first renewal of each asset, as draws by years. Year 0 is now."""

    spent: np.ndarray
    renewed: np.ndarray


class Ageing(ABC):
    """A repair or a failure makes the asset new and restarts its inspections."""

    grades: tuple[str, ...] = ()
    """Those of an asset that has not failed, best first."""
    continuous = False
    """Whether a yearly cost flows all the time, rather than falling at the end of each year."""

    def __init__(self, costs: RepairCosts, inspection: RoutineInspection | None, max_age: int) -> None:
        self.costs, self.inspection, self.max_age = costs, inspection, max_age
        self.interval = inspection.interval if inspection else 1
        self.routine_cost = inspection.cost if inspection and inspection.routine else 0.0

    @abstractmethod
    def options(self) -> tuple[list[Policy], np.ndarray]:
        """The policies, running to failure last, and the equivalent yearly cost of each as draws by policies."""

    @abstractmethod
    def failure_curves(self) -> tuple[np.ndarray, Mapping[str, np.ndarray]]:
        """Years from 0; and for each start ('new', a grade), the chance of failure by then without repair."""

    @abstractmethod
    def yearly(self, years: int) -> tuple[np.ndarray, np.ndarray]:
        """At ages 0 to `years`, by draw: the chance of not having failed, and what repairing a survivor costs."""

    @abstractmethod
    def failing_first(self, policy: Policy) -> np.ndarray:
        """For each draw, the chance that a new asset fails before this policy, by grade or by age, repairs it."""

    def flows(self, policy: Policy, stock: Stock, years: int) -> Flows:
        """For a stock by age, under a policy that takes no notice of grades."""
        survival, price = self.yearly(max(stock.ages) + years)
        spent, renewed = np.zeros((2, len(survival), years + 1))
        for age, count in stock.ages.items():
            left = max(np.round(policy.age), 1) - age
            last = int(np.clip(left, 0, years))
            now = survival[:, age, None]
            standing = count * survival[:, age : age + last + 1] / np.where(now > 0, now, 1)
            standing[:, 0] = count
            failed = -np.diff(standing, axis=1)
            inspected = standing[:, 1:] * ((age + np.arange(1, last + 1)) % self.interval == 0)
            spent[:, 1 : last + 1] += self.costs.failure * failed + self.routine_cost * inspected
            renewed[:, 1 : last + 1] += failed
            if left <= years:
                spent[:, last] += standing[:, last] * price[:, age + last]
                renewed[:, last] += standing[:, last]
        return Flows(spent, renewed)

    def budget(self, policy: Policy, stock: Stock, years: int) -> np.ndarray:
        """Expected outlay, not discounted, as draws by years 0 to `years`: the stock's, then its successors'."""
        spent, renewed = self.flows(policy, stock, years)
        new = self.flows(policy, Stock(ages={0: 1}), years)
        for year in range(years):
            started = renewed[:, year, None]
            spent[:, year + 1 :] += started * new.spent[:, 1 : years + 1 - year]
            renewed[:, year + 1 :] += started * new.renewed[:, 1 : years + 1 - year]
        return spent


def passing(years: np.ndarray, failed: np.ndarray, limit: float) -> np.ndarray:
    """For each curve, the time at which it passes `limit`, on a straight line between points; inf if it does not."""
    failed = np.atleast_2d(failed)
    after = np.clip(np.sum(failed < limit, axis=1), 1, len(years) - 1)
    low, high = (np.take_along_axis(failed, each[:, None], axis=1)[:, 0] for each in (after - 1, after))
    share = (limit - low) / np.where(high > low, high - low, 1)
    return np.where(high < limit, np.inf, years[after - 1] + share * (years[after] - years[after - 1]))
