"""The steps of a programme, and all that they find."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bayesinfra.decisions.programme import linear, policies
from bayesinfra.decisions.programme.assets import Assets, assets_of
from bayesinfra.decisions.programme.budgets import Least, Limit, least_budget
from bayesinfra.decisions.programme.futures import Futures, follow
from bayesinfra.decisions.programme.inputs import ProgrammeInputs
from bayesinfra.decisions.programme.moves import moves_of
from bayesinfra.decisions.programme.problem import Problem
from bayesinfra.decisions.programme.repairs import repairs_of
from bayesinfra.decisions.repair.assets import require_life
from bayesinfra.deterioration.markov import Rates
from bayesinfra.deterioration.markov.prepare import MarkovFit


@dataclass(frozen=True)
class Plan:
    assets: Assets
    problem: Problem
    priorities: np.ndarray
    """Of `best`."""
    futures: dict[str, Futures]
    """By policy."""
    limit: Limit
    least: Least
    bound: float
    reached: float
    """The whole cost of `best` on the linear programme's own terms, to set beside its bound."""

    @property
    def gap(self) -> float:
        return self.reached / self.bound - 1 if self.bound else 0.0


def plan(inputs: ProgrammeInputs, fit: MarkovFit, rng: np.random.Generator) -> Plan:
    rates = Rates.of(fit)
    repairs = repairs_of(inputs, rates.chain.states, rates.end)
    require_life(fit, replace(rates, end=repairs.first_poor), "poor_grade")
    assets = assets_of(inputs, fit)
    problem = Problem.of(assets.size, assets.weight, moves_of(fit, assets, rng), repairs)

    seed, budgets = int(rng.integers(2**63)), inputs.budgets(inputs.horizon + linear.BEYOND)
    solution = linear.solve(problem, budgets)
    priorities = {name: policies.by_rule(name, problem, inputs.horizon) for name in policies.RULES}
    priorities["best"] = policies.best(problem, solution)
    futures = {name: follow(problem, each, budgets[: inputs.horizon], seed) for name, each in priorities.items()}
    reached = float(follow(problem.averaged(), priorities["best"], budgets, seed).whole_cost.mean())

    limit = Limit.of(inputs, futures["none"].poor_share[:, 0])
    least = least_budget(inputs, problem, limit, futures, seed)
    return Plan(assets, problem, priorities["best"], futures, limit, least, solution.bound, reached)
