"""The policies. Each is a priority for every year, class and grade: the highest goes first, and 0 is never repaired."""

from __future__ import annotations

import numpy as np

from bayesinfra.decisions.programme.linear import Solution
from bayesinfra.decisions.programme.problem import Problem
from bayesinfra.findings.text import say

RULES = ("none", "corrective", "preventive")
NAMES = {"none": say("none"), "corrective": say("corrective"), "preventive": say("preventive"), "best": say("best")}


def by_rule(policy: str, problem: Problem, years: int) -> np.ndarray:
    """The worst grade first: of no grades, of the poor ones, or of all that have a repair."""
    repairs = problem.repairs
    repaired = {"none": np.zeros_like(repairs.poor), "corrective": repairs.poor, "preventive": repairs.price > 0}[
        policy
    ]
    return np.broadcast_to(np.arange(len(repairs.grades)) * repaired, (years, *problem.shape))


def best(problem: Problem, solution: Solution) -> np.ndarray:
    """The repairs that save the most for their cost first, and none that saves less than it costs."""
    priorities = np.where(solution.worth > 1, solution.worth, 0)
    if problem.repairs.worst_first:
        priorities[..., -1] += priorities.max() + 1
    return priorities
