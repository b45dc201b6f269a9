"""A stock in several draws at once, and one year's repairs to it.

Repairs are paid for in order of priority until the year's money is gone. The one that it does not cover is begun, goes
first in the next year, and takes effect when it is paid in full. So a repair may cost more than a year's budget.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayesinfra.decisions.programme.problem import Problem

ROUNDING = 1e-9
"""A repair with less than this share unpaid is complete."""


@dataclass(frozen=True)
class Payments:
    """In the order in which they are made. A place is a position among draws by assets."""

    place: np.ndarray
    paid: np.ndarray
    complete: np.ndarray
    total: np.ndarray
    """By draw."""


class Works:
    def __init__(self, problem: Problem, grade: np.ndarray) -> None:
        """`grade` is draws by assets. Every array here but the totals is flat, over those places."""
        self.problem, self.draws = problem, len(grade)
        self.draw = np.repeat(np.arange(self.draws), len(problem.size))
        self.size, self.weight = np.tile(problem.size, self.draws), np.tile(problem.weight, self.draws)
        self.grade = grade.ravel().copy()
        classes, grades = problem.shape
        self.cell = (self.draw * classes + np.tile(problem.member, self.draws)) * grades + self.grade
        self.unpaid, self.begun = np.ones(grade.size), np.zeros(0, dtype=int)
        self.totals = np.zeros((3, self.draws, classes, grades))
        """The number of assets, their size, and their size times importance."""
        self._tally(slice(None), self.cell)

    def regrade(self, place: np.ndarray, grade: np.ndarray) -> None:
        before = self.cell[place]
        after = before + (grade - self.grade[place])
        self._tally(place, after, before)
        self.cell[place], self.grade[place] = after, grade

    def paid_ahead(self, price: np.ndarray) -> np.ndarray:
        """By draw: the part of the repair under way that is already paid for, at these prices by grade."""
        place = self.begun
        paid = (1 - self.unpaid[place]) * self.size[place] * price[self.grade[place]]
        return np.bincount(self.draw[place], paid, self.draws)

    def repair(self, priority: np.ndarray, budget: float) -> Payments:
        """`priority` is classes by grades."""
        if not budget:
            return Payments(np.zeros(0, dtype=int), np.zeros(0), np.zeros(0, dtype=bool), np.zeros(self.draws))
        repairs, place = self.problem.repairs, self._queue(priority, budget)
        draw, whole = self.draw[place], self.size[place] * repairs.price[self.grade[place]]
        due = whole * self.unpaid[place]
        asked = np.bincount(draw, due, self.draws)
        ahead = np.cumsum(due) - due - (np.cumsum(asked) - asked)[draw]
        reached = np.flatnonzero(ahead < budget * (1 - ROUNDING))
        place, whole, due = place[reached], whole[reached], due[reached]
        paid = np.minimum(due, budget - ahead[reached])
        complete = due - paid <= ROUNDING * whole

        done, self.begun = place[complete], place[~complete]
        self.unpaid[done], self.unpaid[self.begun] = 1, (due - paid)[~complete] / whole[~complete]
        self.regrade(done, repairs.restores[self.grade[done]])
        return Payments(place, paid, complete, np.minimum(asked, budget))

    def _queue(self, priority: np.ndarray, budget: float) -> np.ndarray:
        """The places that this year's money might reach, by draw and then in order. Only they need sorting."""
        price, levels = self.problem.repairs.price, np.unique(-priority)
        rank = np.searchsorted(levels, -priority).ravel()
        bills = (self.totals[1] * price).reshape(self.draws, -1)
        ahead = bills @ (rank[:, None] < rank)
        within = (ahead < budget + self.paid_ahead(price)[:, None]) & (priority.ravel() > 0)
        wanted = within.ravel().take(self.cell)
        wanted[self.begun] = True
        place = np.flatnonzero(wanted)
        turns = np.arange(self.draws)[:, None] * (len(levels) + 1) + rank + 1
        turn = turns.astype(np.min_scalar_type(turns.max())).ravel()[self.cell[place]]
        turn[np.searchsorted(place, self.begun)] = self.draw[self.begun] * (len(levels) + 1)
        return place[np.argsort(turn, kind="stable")]

    def _tally(self, place: np.ndarray | slice, into: np.ndarray, out_of: np.ndarray | None = None) -> None:
        size = self.size[place]
        for total, each in zip(self.totals.reshape(3, -1), (None, size, size * self.weight[place]), strict=True):
            total += np.bincount(into, each, len(total))
            if out_of is not None:
                total -= np.bincount(out_of, each, len(total))
