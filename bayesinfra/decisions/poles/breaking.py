"""A pole's years: decay deepens, then the year's strongest wind tries what is left.

A pole keeps its strength for life, so the weak and the rotten go first and those that stand are the better ones.
That selection is carried exactly, by following the standing share of each strength and depth.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayesinfra.decisions.costs import Costs, Inspection
from bayesinfra.decisions.poles.inputs import Pole, Pressure, Wire

BLOCK = 40
"""Draws that go through the years together; few enough to stay in the processor's cache."""
LEFT, LAST_AGE = 1e-3, 600
"""Every policy replaces the poles that are left when their discounted share is this small, or at this age."""


@dataclass(frozen=True)
class DecayChain:
    """One treatment. States are ordered by depth and never go back."""

    start: np.ndarray
    """A new pole, as draws by states."""
    step: np.ndarray
    """One year, as draws by states by states."""
    depth_from: np.ndarray
    """Each state's least depth, mm."""
    width: float
    """Of a depth class, mm."""

    @property
    def depths(self) -> np.ndarray:
        return self.depth_from + self.width / 2

    @property
    def limits(self) -> np.ndarray:
        """The states at which an inspection could condemn a pole."""
        return np.flatnonzero(self.depth_from > 0)


@dataclass(frozen=True)
class Outlook:
    """Each is wind groups by draws by the last axis named. Costs are equivalent yearly costs, for ever."""

    hazard: np.ndarray
    """Chance of breaking in year 1, 2, …, for a pole that has stood so far."""
    by_age: np.ndarray
    """Cost of replacing at age 1, 2, …; last, of running to failure."""
    by_depth: np.ndarray
    """Cost of replacing at each of the chain's `limits`; last, of running to failure uninspected."""


def wind_moment(pole: Pole, wires: Sequence[Wire], pressure: Pressure) -> float:
    """Bending moment at the ground line in N·m, at the speed of the stated pressures."""
    on_pole = pole.height**2 * (pole.diameter + 2 * pole.top_diameter) / 6000
    on_wires = sum(wire.count * wire.diameter / 1000 * wire.span * wire.height for wire in wires)
    return pressure.pole * on_pole + pressure.wires * on_wires


def breaking_speed(
    pole: Pole, wires: Sequence[Wire], pressure: Pressure, depths: np.ndarray, depth_from: str
) -> np.ndarray:
    """The wind in m/s that breaks a pole of mean strength, decayed to `depths` in mm."""
    sound = np.maximum(pole.diameter - (2 if depth_from == "radius" else 1) * depths, 0)
    resistance = pole.strength * math.pi * sound**3 / 32 / 1000
    return pressure.speed * np.sqrt(resistance / wind_moment(pole, wires, pressure))


def strengths(variation: float, nodes: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Multiples of the mean strength, and weights, that stand for its lognormal distribution."""
    z, weights = np.polynomial.hermite_e.hermegauss(nodes or (1 if variation == 0 else 7 if variation <= 0.25 else 11))
    variance = math.log1p(variation**2)
    return np.exp(math.sqrt(variance) * z - variance / 2), weights / weights.sum()


def outlook(
    chain: DecayChain,
    log_stands: np.ndarray,
    weights: np.ndarray,
    costs: Costs,
    inspection: Inspection | None,
    max_age: int,
) -> Outlook:
    """`log_stands` is the log chance of standing one year's wind: draws by states by wind groups by strengths."""
    blocks = []
    for first in range(0, len(log_stands), BLOCK):
        part = slice(first, first + BLOCK)
        years = _Years(chain.start[part], chain.step[part], log_stands[part], weights, costs)
        broken, alive, found = years.follow(max_age, inspection.interval if inspection else 0)
        hazard = np.divide(broken, alive[:, :-1], out=np.ones_like(broken), where=alive[:, :-1] > 0)
        by_age = years.by_age(broken, alive)
        never = by_age[:, -1:]
        by_depth = years.by_depth(found, inspection)[:, chain.limits - 1] if inspection else never[:, :0]
        blocks.append((hazard[:, :max_age], np.hstack([by_age[:, :max_age], never]), np.hstack([by_depth, never])))
    return Outlook(*(np.concatenate(each).transpose(2, 0, 1) for each in zip(*blocks, strict=True)))


class _Years:
    """Arrays are draws by states by (wind group, strength). Money changes hands at the end of a year.

    A new pole follows each one that goes, so the yearly cost for ever is one pole's discounted cost over its
    discounted years of service.
    """

    def __init__(
        self, start: np.ndarray, step: np.ndarray, log_stands: np.ndarray, weights: np.ndarray, costs: Costs
    ) -> None:
        draws, states, groups, _ = log_stands.shape
        self.costs, self.discount, self.step = costs, math.exp(-costs.rate), step
        self.pool = np.repeat(np.eye(groups), len(weights), axis=0)
        """Sums over strengths, from the right."""
        log_stands = log_stands.reshape(draws, states, -1)
        self.stands = np.exp(log_stands)
        self.breaks = step @ -np.expm1(log_stands)
        """Chance of breaking within the year, by the state at its start."""
        self.start = start[:, :, None] * np.tile(weights, groups)

    def follow(self, least: int, interval: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Poles that are left alone, until the rest no longer count: the shares that break in each year and stand at
        each age, as draws by years by wind groups; and the discounted share in each state, summed over inspections.
        """
        standing, found, ends = self.start.copy(), np.zeros_like(self.start), []
        into = np.ascontiguousarray(self.step.mT)
        for year in range(LAST_AGE):
            if year % (interval or 10) == 0:
                if year >= least and self.discount**year * (standing.sum(axis=1) @ self.pool).max() < LEFT:
                    break
                found += self.discount**year * standing
            ends.append(np.einsum("dsk,dsk->dk", standing, self.breaks))
            np.multiply(into @ standing, self.stands, out=standing)
        shares = np.stack([*ends, standing.sum(axis=1)], axis=1) @ self.pool
        # Summing from the last year back needs no subtraction, so it holds however few poles are left.
        return shares[:, :-1], np.cumsum(shares[:, ::-1], axis=1)[:, ::-1], found

    def by_age(self, broken: np.ndarray, alive: np.ndarray) -> np.ndarray:
        discount = self.discount ** np.arange(1, alive.shape[1])[:, None]
        cost = self.costs.failure * np.cumsum(discount * broken, axis=1) + self.costs.planned * discount * alive[:, 1:]
        return np.asarray(cost / np.cumsum(discount * alive[:, :-1], axis=1))

    def by_depth(self, found: np.ndarray, inspection: Inspection) -> np.ndarray:
        """Row k is the cost when an inspection passes states 0 to k and condemns the rest.

        Decay never goes back, so the share `found` in a state that passes does not depend on where the limit lies.
        """
        ahead = self.discount * self.step
        years, failures = np.full_like(self.stands, self.discount), self.discount * self.breaks
        for _ in range(inspection.interval - 1):
            years = self.discount + ahead @ (self.stands * years)
            failures = self.discount * self.breaks + ahead @ (self.stands * failures)
        inspected = 1 - failures - math.expm1(self.costs.rate) * years
        years, failures, inspected, passed = (
            np.cumsum((found * each) @ self.pool, axis=1) for each in (years, failures, inspected, 1.0)
        )
        condemned = inspected - (passed - 1)
        return (self.costs.failure * failures + self.costs.planned * condemned + inspection.cost * inspected) / years
