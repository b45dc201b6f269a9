"""A policy followed asset by asset: one future for each posterior draw.

Each year's repairs come at its start, and then the assets age for a year. Every policy meets the same luck.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from bayesinfra.decisions.programme.moves import Moves
from bayesinfra.decisions.programme.problem import Problem
from bayesinfra.decisions.programme.works import Works

SOON = 5
"""Years of the list of repairs."""
BLOCK = 100_000
"""Draws times assets that go through the years together; few enough to stay in the processor's cache."""


@dataclass(frozen=True)
class Futures:
    """The first axis is draws. `spending` starts at year 1; the others by year start at 0, which is today."""

    spending: np.ndarray
    stock: np.ndarray
    """The number of assets, by year and grade."""
    poor_share: np.ndarray
    """Of the whole size."""
    backlog: np.ndarray
    """The cost of repairing every poor asset."""
    present_cost: np.ndarray
    """Of the spending."""
    whole_cost: np.ndarray
    """With the loss from waiting, and the repairs that are left at the end."""
    soon: np.ndarray
    """By asset: whether its repair begins in the first years."""


def follow(problem: Problem, priorities: np.ndarray, budgets: np.ndarray, seed: int) -> Futures:
    draws, step = len(problem.moves.today), max(BLOCK // len(problem.size), 1)
    blocks = [
        _follow(problem, slice(first, first + step), priorities, budgets, np.random.default_rng([seed, first]))
        for first in range(0, draws, step)
    ]
    return Futures(*(np.concatenate([getattr(block, each.name) for block in blocks]) for each in fields(Futures)))


def _follow(
    problem: Problem, draws: slice, priorities: np.ndarray, budgets: np.ndarray, rng: np.random.Generator
) -> Futures:
    repairs, works = problem.repairs, Works(problem, problem.moves.today[draws])
    ageing, poor_price = _Ageing(problem.moves, draws, works, rng), repairs.price * repairs.poor
    totals, prepaid = [works.totals.sum(axis=2)], [works.paid_ahead(poor_price)]
    spending, loss, soon = [], [], np.zeros(len(works.grade), dtype=bool)
    for year, budget in enumerate(budgets):
        payments = works.repair(priorities[year], budget)
        spending.append(payments.total)
        loss.append(works.totals[2].sum(axis=1) @ repairs.loss)
        if year < SOON:
            soon[payments.place] = True
        ageing.through(year, repaired=payments.place[payments.complete])
        totals.append(works.totals.sum(axis=2))
        prepaid.append(works.paid_ahead(poor_price))

    count, size, _ = np.transpose(totals, (1, 2, 0, 3))
    size = size * (count > 0)  # what was added and taken away may not cancel exactly
    present = repairs.discount ** np.arange(len(budgets) + 1)
    present_cost = present[:-1] @ spending
    left = size[:, -1] @ repairs.price - works.paid_ahead(repairs.price)
    return Futures(
        spending=np.transpose(spending),
        stock=count,
        poor_share=size @ repairs.poor / problem.size.sum(),
        backlog=size @ poor_price - np.transpose(prepaid),
        present_cost=present_cost,
        whole_cost=present_cost + present[:-1] @ loss + present[-1] * left,
        soon=soon.reshape(works.draws, -1),
    )


class _Ageing:
    """Moves the assets of `works` between grades, and keeps count of their years in each."""

    def __init__(self, moves: Moves, draws: slice, works: Works, rng: np.random.Generator) -> None:
        self.moves, self.draws, self.works, self.rng = moves, draws, works, rng
        self.stayed = moves.stayed[draws].ravel().copy()
        _, kinds, _, self.grades, _ = moves.years[0].shape
        self.first_row = (works.draw * kinds + np.tile(moves.kind, works.draws)) * self.grades

    def through(self, year: int, repaired: np.ndarray) -> None:
        chances = self.moves.of_year(year)[self.draws]
        # A row sums the chances of the other grades, so its last is the chance of leaving.
        up_to = np.cumsum(chances * (1 - np.eye(self.grades, dtype=np.float32)), axis=-1).reshape(-1, self.grades)
        stays = chances.shape[2]
        if stays > 1:
            self.stayed[repaired] = 0
            row = self.first_row * stays + self.moves.stay(self.stayed) * self.grades + self.works.grade
        else:
            row = self.first_row + self.works.grade
        luck = self.rng.random(len(row), dtype=np.float32)
        moved = np.flatnonzero(luck < up_to[:, -1].copy().take(row))
        rows, lucks = row[moved], luck[moved]
        self.works.regrade(moved, np.sum([lucks >= each.take(rows) for each in up_to.T[:-1]], axis=0))
        if stays > 1:
            self.stayed += self.stayed >= 0
            self.stayed[moved] = 0
