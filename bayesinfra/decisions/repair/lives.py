"""An asset known only by its life: repair at an age, in continuous time."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_simpson
from scipy.interpolate import CubicSpline

from bayesinfra.decisions.repair.inputs import RepairCosts, RoutineInspection
from bayesinfra.decisions.repair.policies import RUN_TO_FAILURE, Ageing, Policy

STEPS, TAIL_STEPS = 300, 120
GONE = 1e-8
"""Beyond a discounted chance of survival this small, nothing is counted."""


class Continuous(Ageing):
    continuous = True

    def __init__(
        self,
        log_survival: Callable[[np.ndarray], np.ndarray],
        costs: RepairCosts,
        inspection: RoutineInspection | None,
        max_age: int,
    ) -> None:
        """`log_survival` takes ages in years to draws by ages."""
        super().__init__(costs, inspection, max_age)
        self.log_survival = log_survival

    @cached_property
    def _grid(self) -> tuple[np.ndarray, np.ndarray]:
        """Even ages that include every whole year, up to `max_age` or until all have failed; and log survival."""
        last = min(self.max_age, math.ceil(self._end(rate=0)))
        per_year = math.ceil(STEPS / last)
        ages = np.arange(last * per_year + 1) / per_year
        return ages, self._from_birth(ages)

    def options(self) -> tuple[list[Policy], np.ndarray]:
        """One asset's discounted cost over its discounted years of service, since a new one follows each."""
        ages, log_survival = self._grid
        rate, costs = self.costs.rate, self.costs
        lasting = np.exp(log_survival - rate * ages)
        service = cumulative_simpson(lasting, dx=ages[1], initial=0)
        # By parts, so that no density is needed.
        failures = np.maximum(-np.expm1(log_survival - rate * ages) - rate * service, 0)
        due = (ages % self.interval == 0) & (ages > 0)
        inspections = self.routine_cost * np.cumsum(lasting * due, axis=1)
        kept = due if self.inspection else ages > 0
        by_age = (costs.failure * failures + costs.planned * lasting + inspections)[:, kept] / service[:, kept]

        later, later_inspections = self._tail(ages[-1])
        life = service[:, -1] + later
        never = (costs.failure * (1 - rate * life) + inspections[:, -1] + self.routine_cost * later_inspections) / life
        ages, by_age = (ages[kept], by_age) if self.inspection else _with_optimum(ages[kept], by_age)
        policies = [Policy("age", age=float(f"{age:.4g}")) for age in ages]
        return [*policies, RUN_TO_FAILURE], np.column_stack([by_age, never])

    def failure_curves(self) -> tuple[np.ndarray, Mapping[str, np.ndarray]]:
        return self._grid[0], {"new": -np.expm1(self._grid[1])}

    def failing_first(self, policy: Policy) -> np.ndarray:
        return -np.expm1(self.log_survival(np.array([policy.age]))[:, 0])

    def yearly(self, years: int) -> tuple[np.ndarray, np.ndarray]:
        survival = np.exp(self._from_birth(np.arange(years + 1.0)))
        return survival, np.full_like(survival, self.costs.planned)

    def _from_birth(self, ages: np.ndarray) -> np.ndarray:
        return np.pad(self.log_survival(ages[1:]), ((0, 0), (1, 0)))

    def _end(self, rate: float) -> float:
        ages = np.geomspace(1, 2**24, 49)
        left = (self.log_survival(ages) - rate * ages).max(axis=0)
        return float(ages[min(np.sum(left > math.log(GONE)), len(ages) - 1)])

    def _tail(self, start: float) -> tuple[np.ndarray, np.ndarray]:
        """Discounted years of service, and inspections, after the age `start`."""
        ages = np.geomspace(start, max(self._end(self.costs.rate), 1.01 * start), TAIL_STEPS + 1)
        lasting = np.exp(self.log_survival(ages) - self.costs.rate * ages)
        service = cumulative_simpson(lasting * ages, dx=math.log(ages[1] / start))[:, -1]
        # The sum over inspections from its integral, with the first correction of Euler and Maclaurin.
        return service, np.maximum(
            service / self.interval + lasting[:, 0] * (start % self.interval / self.interval - 0.5), 0
        )


def _with_optimum(ages: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The grid with the age of least mean cost added, to three figures."""
    best = int(costs.mean(axis=0).argmin())
    if not 0 < best < len(ages) - 1:
        return ages, costs
    near = slice(max(best - 2, 0), best + 3)
    trial = np.linspace(ages[best - 1], ages[best + 1], 201)
    age = float(f"{trial[CubicSpline(ages[near], costs[:, near].mean(axis=0))(trial).argmin()]:.3g}")
    if np.isclose(ages, age, rtol=5e-4).any():
        return ages, costs
    place = int(np.searchsorted(ages, age))
    return np.insert(ages, place, age), np.insert(costs, place, CubicSpline(ages[near], costs[:, near], axis=1)(age), 1)
