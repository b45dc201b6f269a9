"""The linear programme and the simulation, on stated chances, against exhaustive search and sums by hand."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

from bayesinfra.decisions.programme import linear, policies
from bayesinfra.decisions.programme.budgets import CLOSE, Least, Limit, Search
from bayesinfra.decisions.programme.futures import follow
from bayesinfra.decisions.programme.moves import STAYS, Moves
from bayesinfra.decisions.programme.problem import Problem
from bayesinfra.decisions.programme.repairs import Repairs

YEAR = np.array([[0.7, 0.28, 0.02], [0, 0.55, 0.45], [0, 0, 1]])
STILL = np.eye(3)
PRICE, WAITING, DISCOUNT = np.array([0.0, 1, 2]), 0.9, 0.95


def problem_of(grades, year=YEAR, size=None, weight=None, draws=1, restores=(0, 0, 0), price=PRICE, worst_first=False):
    today, alike = np.tile(np.array(grades, dtype=np.int8), (draws, 1)), np.ones(len(grades))
    moves = Moves([np.broadcast_to(year, (draws, 1, 1, 3, 3))], np.zeros(len(grades), int), today, today * 0)
    repairs = Repairs(("good", "fair", "poor"), 2, price, np.array(restores), WAITING, DISCOUNT, worst_first)
    size, weight = (alike if each is None else np.array(each, float) for each in (size, weight))
    return Problem.of(size, weight, moves, repairs)


def run(problem, policy, budgets, seed=1):
    budgets = np.array(budgets, float)
    if policy == "best":
        return follow(problem, policies.best(problem, linear.solve(problem, budgets)), budgets, seed)
    return follow(problem, policies.by_rule(policy, problem, len(budgets)), budgets, seed)


def exhaustive(start, weights, budget, years):
    """The least expected cost over every way to pay whole units, in every state. State 3 is poor and half paid for."""
    owed, moves = (0, 1, 2, 1), [*({g: p for g, p in enumerate(row) if p} for row in YEAR), {3: 1.0}]

    @cache
    def least(state, year):
        if year == years:
            return sum(owed[each] for each in state)
        costs = []
        for paid in itertools.product(*(range(owed[each] + 1) for each in state)):
            if sum(paid) <= budget:
                after = [
                    each if not pay else 0 if pay == owed[each] else 3 for each, pay in zip(state, paid, strict=True)
                ]
                loss = sum(WAITING * 2 * weight for each, weight in zip(after, weights, strict=True) if each >= 2)
                later = sum(
                    np.prod([p for _, p in outcome]) * least(tuple(g for g, _ in outcome), year + 1)
                    for outcome in itertools.product(*(moves[each].items() for each in after))
                )
                costs.append(sum(paid) + loss + DISCOUNT * later)
        return min(costs)

    return least(start, 0)


@pytest.mark.parametrize("start", [(2, 1, 1, 2), (0, 1, 1, 0)])
@pytest.mark.parametrize("budget", [1, 2, 3])
def test_best_against_the_exhaustive_optimum_and_the_bound(start, budget):
    """It is within 1% where every repair fits a year's budget. Otherwise it only beats the simple rules."""
    weights, budgets = (2.0, 1.0, 0.5, 0.5), np.full(6, budget)
    problem, optimum = problem_of(start, weight=weights, draws=20_000), exhaustive(start, weights, budget, 6)
    best, *rules = (run(problem, policy, budgets).whole_cost for policy in ("best", "corrective", "preventive"))
    assert linear.solve(problem, budgets).bound < optimum < best.mean() + 3 * stats.sem(best)
    assert best.mean() < (1.01 * optimum if budget >= PRICE.max() else min(each.mean() for each in rules))


def test_with_ample_money_the_bound_is_the_exhaustive_optimum():
    start, weights = (0, 1, 2), (1.5, 1.4, 0.1)
    bound = linear.solve(problem_of(start, weight=weights), np.full(5, 100.0)).bound
    assert bound == pytest.approx(exhaustive(start, weights, 100, 5), rel=1e-6)


@pytest.mark.parametrize("policy", ["corrective", "preventive", "best"])
def test_no_draw_spends_or_repairs_more_than_its_budgets(policy):
    rng = np.random.default_rng(2)
    grades, size, budgets = rng.integers(3, size=60), rng.lognormal(0, 1.5, 60), [7, 0, 3.3, 12, 0.01, 5]
    spending = run(problem_of(grades, size=size, draws=300), policy, budgets).spending
    assert (spending <= budgets).all()
    assert (spending[:, 0] == budgets[0]).all()
    # Where nothing ages, the work left falls by exactly what was paid.
    still = run(problem_of(grades // 2 * 2, STILL, size), policy, budgets)
    assert -np.diff(still.backlog[0]) == pytest.approx(budgets)


def test_a_repair_dearer_than_a_years_budget_takes_effect_when_paid_and_unspent_money_is_lost():
    found = run(problem_of([2, 2, 1], STILL, size=[12.5, 1, 1]), "corrective", [10] * 4)
    assert found.spending[0] == pytest.approx([10, 10, 7, 0])
    assert found.stock[0, :, 2].tolist() == [2, 2, 2, 0, 0]
    assert found.present_cost[0] == pytest.approx(10 + 10 * 0.95 + 7 * 0.95**2)
    assert run(problem_of([2, 2], STILL), "corrective", [0, 2, 0]).stock[0, :, 2].tolist() == [2, 2, 1, 1]


def test_preventive_takes_the_poor_first_and_a_partial_repair_restores_its_own_grade():
    found = run(problem_of([1, 2], STILL, restores=(0, 0, 1)), "preventive", [2, 1, 1])
    assert found.stock[0].tolist() == [[0, 1, 1], [0, 2, 0], [1, 1, 0], [2, 0, 0]]


def test_best_may_let_a_dear_poor_asset_wait_unless_the_worst_goes_first():
    dear = {"grades": [2, *[1] * 20], "price": np.array([0.0, 1, 20]), "weight": [0.2, *[1.04] * 20]}
    never_falls = np.array([[1, 0, 0], YEAR[1], YEAR[2]])
    for worst_first, restored in ((False, 20), (True, 1)):
        problem = problem_of(**dear, year=never_falls, worst_first=worst_first)
        assert run(problem, "best", [20] * 5).stock[0, 1, 0] == restored


def test_without_repairs_the_stock_is_binomial_in_the_chains_power():
    poor = run(problem_of([0] * 50, draws=4000), "none", [1] * 4).stock[:, 4, 2]
    expected = stats.binom(50, np.linalg.matrix_power(YEAR, 4)[0, 2])
    assert poor.mean() == pytest.approx(expected.mean(), abs=4 * expected.std() / 4000**0.5)
    assert poor.std() == pytest.approx(expected.std(), rel=0.05)


def test_years_in_a_grade_count_on_from_the_records_and_start_again_after_a_move_or_a_repair():
    """An asset falls one grade, for certain, in the year that it begins with about 3 years in its grade."""
    falls = np.array([[0, 1, 0], [0, 0, 1], [0, 0, 1]])
    year = np.array([falls if stay == 3 else STILL for stay in STAYS])
    problem = problem_of([0])
    moves = replace(problem.moves, years=[year[None, None]], stayed=np.array([[1]]))
    grades = run(replace(problem, moves=moves), "corrective", [2] * 9).stock[0].argmax(axis=1)
    # Two years are nearer to 3 than to 1 on the model's scale of logs.
    assert grades.tolist() == [0, 0, 1, 1, 1, 2, 0, 0, 1, 1]


def test_the_least_budget_is_the_one_worked_out_by_hand():
    """Of 100 assets 40 are poor, at 2 each. Thirty must be repaired in 10 years, which is 6 a year."""
    search = Search("corrective", problem_of([2] * 40 + [0] * 60, STILL), 12, Limit(0.1, 10), 1)
    assert 6 - 1e-6 <= search.least(1.0) <= 6 * (1 + CLOSE)
    assert Search("best", problem_of([2] + [0] * 99, STILL), 12, Limit(0.1, 1), 1).least(1.0) == 0
    assert Search("best", problem_of([0] * 100, draws=50), 12, Limit(0.001, 1), 1).least(1.0) == np.inf


def test_the_least_budgets_sampling_range_is_that_of_a_counted_share():
    """A future needs a budget that is uniform from 0 to 100, and 90% of 900 futures is counted to ± 1.645 points."""
    needs = np.linspace(0, 100, 900)
    curve = {budget: 0.5 + (needs - budget) / 1000 for budget in (0.0, 50.0, 150.0)}
    assert Least(90, "best", curve, 0).sampling_range(Limit(0.5, 1)) == pytest.approx((88.355, 91.645), abs=0.01)
