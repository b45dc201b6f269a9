"""An asset that moves through grades year by year: repair at a grade, or at an age.

A failure is noticed, and paid for, at the end of its year. A grade is known only at an inspection.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bayesinfra.decisions.costs import LEAST_RATE
from bayesinfra.decisions.repair.inputs import RepairCosts, RoutineInspection, Stock
from bayesinfra.decisions.repair.policies import RUN_TO_FAILURE, Ageing, Flows, Policy

BLOCK = 2**16
"""Matrix entries that go through the years together; few enough to stay in the processor's cache."""


@dataclass(frozen=True)
class Block:
    """Draws whose chains have the same states. A new asset is in state 0; the last state is failure."""

    draws: np.ndarray
    """Their positions among all draws."""
    matrix: np.ndarray
    """One year, as draws by states by states."""
    grade: np.ndarray
    """The grade of each state but the last, as its position."""

    @property
    def step(self) -> np.ndarray:
        return np.ascontiguousarray(self.matrix[:, :-1, :-1])

    @property
    def fails(self) -> np.ndarray:
        return self.matrix[:, :-1, -1]

    def within(self, grades: int) -> np.ndarray:
        """Grades by states: an asset of a grade is equally likely to be in each of its states."""
        member = np.arange(grades)[:, None] == self.grade
        for empty in np.flatnonzero(~member.any(axis=1)):
            member[empty, np.abs(self.grade - empty).argmin()] = True
        return member / member.sum(axis=1, keepdims=True)


def in_blocks(draws: np.ndarray, states: int) -> list[np.ndarray]:
    return np.array_split(draws, min(math.ceil(len(draws) * states**2 / BLOCK), len(draws)))


class Graded(Ageing):
    def __init__(
        self,
        blocks: Callable[[], Iterator[Block]],
        grades: Sequence[str],
        costs: RepairCosts,
        inspection: RoutineInspection | None,
        max_age: int,
    ) -> None:
        """`blocks` makes the matrices afresh each time, since long chains for every draw would fill the memory."""
        super().__init__(costs, inspection, max_age)
        self.blocks, self.grades = blocks, tuple(grades)
        self.prices = np.array([costs.by_grade.get(grade, costs.planned) for grade in grades or [""]])
        self.discount = math.exp(-costs.rate)

    def options(self) -> tuple[list[Policy], np.ndarray]:
        ages = np.arange(1, self.max_age + 1)
        due = ages % self.interval == 0
        survival, price = self.yearly(self.max_age)
        discount = self.discount**ages
        lasting = discount * survival[:, 1:]
        paid = self.costs.failure * discount * -np.diff(survival, axis=1) + self.routine_cost * lasting * due
        by_age = (np.cumsum(paid, axis=1) + lasting * price[:, 1:]) / np.cumsum(discount * survival[:, :-1], axis=1)
        by_grade = self._each(self._by_grade)
        policies = [
            *(Policy("grade", grade=grade) for grade in self.grades[1:]),
            *(Policy("age", age=float(age)) for age in ages[due]),
            RUN_TO_FAILURE,
        ]
        return policies, np.column_stack([by_grade[:, :-1], by_age[:, due], by_grade[:, -1]])

    def failure_curves(self) -> tuple[np.ndarray, Mapping[str, np.ndarray]]:
        def failed(block: Block) -> np.ndarray:
            starts = np.vstack([np.eye(1, len(block.grade)), block.within(len(self.prices))[1:]])
            step, fails, chance = block.step, block.fails, np.zeros((self.max_age + 1, *block.fails.shape))
            for year in range(self.max_age):
                chance[year + 1] = fails + (step @ chance[year, :, :, None])[..., 0]
            return (chance @ starts.T).transpose(1, 2, 0)

        curves = self._each(failed)
        return np.arange(self.max_age + 1.0), {name: curves[:, i] for i, name in enumerate(["new", *self.grades[1:]])}

    def yearly(self, years: int) -> tuple[np.ndarray, np.ndarray]:
        def curves(block: Block) -> np.ndarray:
            values = np.column_stack([np.ones(len(block.grade)), self.prices[block.grade]])
            return (_from_new(block, years) @ values).swapaxes(0, 1)

        survival, due = self._each(curves).transpose(2, 0, 1)
        return survival, np.divide(due, survival, out=np.full_like(due, self.prices[-1]), where=survival > 0)

    def failing_first(self, policy: Policy) -> np.ndarray:
        if policy.rule != "grade":
            return self.failure_curves()[1]["new"][:, int(policy.age)]
        limit, discount = self.grades.index(policy.grade), math.exp(-LEAST_RATE)
        return self._each(lambda block: list(self._cycles(block, discount, limit))[-1][1])

    def flows(self, policy: Policy, stock: Stock, years: int) -> Flows:
        """A stock by grade has just been inspected; one by age is inspected at ages that the interval divides."""
        if stock.ages and policy.rule != "grade":
            return super().flows(policy, stock, years)
        limit = self.grades.index(policy.grade) if policy.rule == "grade" else len(self.prices)
        spent, renewed = self._each(lambda block: self._flows(block, limit, stock, years)).swapaxes(0, 1).copy()
        failed = sum(count for grade, count in stock.grades.items() if grade not in self.grades)
        spent[:, 0] += self.costs.failure * failed
        renewed[:, 0] += failed
        return Flows(spent, renewed)

    def _each(self, compute: Callable[[Block], np.ndarray]) -> np.ndarray:
        draws, found = zip(*((block.draws, compute(block)) for block in self.blocks()), strict=True)
        return np.concatenate(found)[np.argsort(np.concatenate(draws))]

    def _inspection_cost(self, limit: int) -> float:
        return self.inspection.cost if self.inspection and limit < len(self.prices) else self.routine_cost

    def _by_grade(self, block: Block) -> np.ndarray:
        """Yearly cost of repairing at each grade but the best, and last of never repairing."""
        costs = []
        for limit, (service, failures, seen) in enumerate(self._cycles(block, self.discount, len(self.prices)), 1):
            bill = self._inspection_cost(limit) + self.prices[block.grade] * (block.grade >= limit)
            costs.append((self.costs.failure * failures + seen @ bill) / service)
        return np.column_stack(costs)

    def _cycles(self, block: Block, discount: float, most: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """From new to renewal, when inspections pass the best 1, 2, … `most` grades: the discounted years of service,
        failures, and inspections that find each state."""
        step = discount * block.step
        each_year = discount * np.stack([np.ones_like(block.fails), block.fails], axis=2)
        between = np.zeros_like(each_year)
        for _ in range(self.interval):
            between = each_year + step @ between
        to_next = np.linalg.matrix_power(step, self.interval)
        for limit in range(1, most + 1):
            passed = int(np.sum(block.grade < limit))
            # Discounted visits, at renewal and at inspections, to each state that is left as it is.
            visits = np.linalg.solve((np.eye(passed) - to_next[:, :passed, :passed]).mT, np.eye(passed)[0])[:, None]
            service, failures = (visits @ between[:, :passed])[:, 0].T
            yield service, failures, (visits @ to_next[:, :passed])[:, 0]

    def _flows(self, block: Block, limit: int, stock: Stock, years: int) -> np.ndarray:
        """Draws by (spent, renewed) by years. Assets are followed in cohorts, by years since their last inspection."""
        cohorts = np.zeros((len(block.draws), self.interval, len(block.grade)))
        if stock.grades:
            cohorts[:, 0] = np.array([stock.grades.get(grade, 0) for grade in self.grades]) @ block.within(
                len(self.grades)
            )
        else:
            states = _from_new(block, max(stock.ages))
            for age, count in stock.ages.items():
                # An asset older than the chain allows is in its last state.
                standing = states[age] + 1e-300 * np.eye(len(block.grade))[-1]
                cohorts[:, age % self.interval] += count * standing / standing.sum(axis=1, keepdims=True)
        step, condemned = block.step, block.grade >= limit
        flows = np.zeros((len(block.draws), 2, years + 1))
        for year in range(years + 1):
            if year:
                failed = np.vecdot(cohorts.sum(axis=1), block.fails)
                flows[:, :, year] = failed[:, None] * [self.costs.failure, 1]
                cohorts = cohorts @ step
            seen = cohorts[:, -year % self.interval]
            bill = self.prices[block.grade] * condemned + (self._inspection_cost(limit) if year else 0)
            flows[:, :, year] += seen @ np.column_stack([bill, condemned])
            seen *= ~condemned
        return flows


def _from_new(block: Block, years: int) -> np.ndarray:
    """The share standing in each state, never repaired: ages 0 to `years` by draws by states."""
    step, states = block.step, np.zeros((years + 1, *block.fails.shape))
    states[0, :, 0] = 1
    for year in range(years):
        states[year + 1] = (states[year, :, None] @ step)[:, 0]
    return states
