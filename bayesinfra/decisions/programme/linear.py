"""The best use of the budgets, as a linear programme: each year, how much of each class and grade to repair.

It minimises the present value of the repairs, of the loss from waiting in poor grades, and of the repairs that are
left at the end. It may repair part of an asset, and needs to keep to a budget only on average, so no policy can cost
less. Its dual values say how scarce money is in each year, and so what each repair is worth.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from bayesinfra.decisions.programme.problem import Problem

BEYOND = 25
"""Years that are planned past the horizon, so that the stock is not run down towards its end."""


@dataclass(frozen=True)
class Solution:
    bound: float
    worth: np.ndarray
    """Years by classes by grades: what a repair saves from then on, over what it costs. 0 where there is none."""


def solve(problem: Problem, budgets: np.ndarray) -> Solution:
    repairs, years = problem.repairs, len(budgets)
    moves = problem.class_moves[np.minimum(np.arange(years), len(problem.class_moves) - 1)]
    loss = problem.class_weight[:, None] * repairs.loss
    present = repairs.discount ** np.arange(years)

    # The unknowns are the sizes that wait, and then those that are repaired, by year, class and grade.
    cost = np.tile(loss, (years, 1, 1))
    cost[-1] += repairs.discount * moves[-1] @ repairs.price
    cost = np.stack([cost, cost[..., repairs.restores] + repairs.price]) * present[:, None, None]
    balance = sparse.hstack([_balance(moves), _balance(moves[:, :, repairs.restores])], format="csc")
    start = np.append(problem.class_start, np.zeros(loss.size * (years - 1)))
    bills = sparse.kron(sparse.eye(years), np.tile(repairs.price, len(loss))[None])
    spending = sparse.hstack([sparse.csc_matrix(bills.shape), bills], format="csc")
    possible = np.append(np.ones(cost[0].size, bool), np.resize(repairs.price > 0, cost[1].size))

    size, price = problem.size.sum() / 1000, repairs.price.max()  # for numbers near 1
    found = linprog(
        cost.ravel()[possible] / price,
        A_ub=spending[:, possible] / price,
        b_ub=np.minimum(budgets / price, 2 * problem.size.sum()) / size,
        A_eq=balance[:, possible],
        b_eq=start / size,
        method="highs-ipm",
    )
    if not found.success:
        raise RuntimeError(found.message)
    scarcity = 1 - found.ineqlin.marginals / present
    return Solution(found.fun * size * price, _worth(problem, moves, loss, scarcity))


def _balance(moves: np.ndarray) -> sparse.csc_matrix:
    """What is in a grade in one year, less what comes to it from the year before."""
    _, classes, grades, _ = moves.shape
    year, member, grade, following = np.nonzero(moves[:-1] > 1e-9)
    first, count = (year * classes + member) * grades, moves[..., 0].size
    places = first + classes * grades + following, first + grade
    return sparse.eye(count) - sparse.csc_matrix((moves[year, member, grade, following], places), (count, count))


def _worth(problem: Problem, moves: np.ndarray, loss: np.ndarray, scarcity: np.ndarray) -> np.ndarray:
    """Backwards from the end, with each year's money counted at its scarcity."""
    repairs = problem.repairs
    to_come, worth = np.broadcast_to(repairs.price, loss.shape), np.zeros(moves.shape[:-1])
    for year in reversed(range(len(moves))):
        waiting = loss + repairs.discount * (moves[year] @ to_come[..., None])[..., 0]
        repaired = waiting[:, repairs.restores]
        np.divide(waiting - repaired, repairs.price, out=worth[year], where=repairs.price > 0)
        to_come = np.minimum(waiting, repaired + scarcity[year] * repairs.price)
    return worth
