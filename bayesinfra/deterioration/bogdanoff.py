"""Bogdanoff's unit-step chain of cumulative damage, as Tsujioka, Yokota, Sekine and Inada use it for seawalls.

Each year an asset stays in its state or moves to the next, and the last state is failure. Damage is the state on a
scale from 0 (new) to 1 (failed).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import say

DECIMALS = 9
"""A number of steps that is whole to this many places is not rounded up: a mean of 40 and variance of 10 give 32."""
LONGEST = 1000


def equal_steps(mean: ArrayLike, variance: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The number of steps (b − 1) and the yearly chance to take one, for arrays of mean life and variance in years.

    Rounding the steps up keeps the mean and lowers the variance. No chain has more steps than years of mean life, so
    a variance of nearly nothing comes out a little high, and a mean under a year comes out as one year.
    """
    life = np.asarray(mean, dtype=float)
    steps = np.ceil(np.round(life**2 / (life + np.asarray(variance)), DECIMALS))
    steps = np.maximum(np.minimum(steps, np.floor(life)), 1)
    return steps.astype(np.int64), np.minimum(steps / life, 1)


def state_at(damage: ArrayLike, steps: ArrayLike) -> np.ndarray:
    """The standing state nearest to an inspected damage from 0 to 1, counted from 0."""
    return np.minimum(np.floor(np.asarray(damage) * steps + 0.5), np.asarray(steps) - 1).astype(np.int64)


def damage_shares(mean: ArrayLike, variance: ArrayLike, years: int, bands: int, damage: float = 0.0) -> np.ndarray:
    """Draws by `bands` + 1: the chance of each equal band of damage, and last of failure, `years` after `damage`.

    Each draw has its own chain, with its own number of states; the bands put them all on one scale.
    """
    from scipy.special import bdtr, bdtrc

    steps, advance = (each[:, None] for each in equal_steps(np.atleast_1d(mean), variance))
    first_states = -(-np.arange(bands + 1) * steps // bands)
    needed = first_states - state_at(damage, steps)
    fewer, possible = np.clip(needed - 1, 0, years), needed > 0
    below = np.where(possible, bdtr(fewer, years, advance), 0.0)
    reached = np.where(possible, bdtrc(fewer, years, advance), 1.0)
    within = np.where(below[:, 1:] < 0.5, np.diff(below, axis=1), reached[:, :-1] - reached[:, 1:])
    return np.column_stack([within, reached[:, -1]])


@dataclass(frozen=True)
class Chain:
    advance: np.ndarray
    """For each state but the last, the yearly chance of moving to the next."""

    @classmethod
    def from_moments(cls, mean: float, variance: float, stages: Sequence[float] = (1.0,)) -> Chain:
        """The chain of this mean life with the fewest states whose variance is no more than `variance`.

        `stages` makes the steps unequal: it gives the relative time spent in each equal part of the damage, so that
        (3, 2, 1) is damage that speeds up. With one stage this is the paper's chain (section 4).
        """
        if not 1 <= mean <= LONGEST or not variance >= 0:
            meaning = say(
                "A chain of yearly steps needs a mean life of 1 to {most:,} years and a variance that is not negative "
                "(given {mean:.4g} and {variance:.4g}).",
                most=LONGEST,
                mean=mean,
                variance=variance,
            )
            raise InputError("no_chain", meaning)
        if len(set(stages)) == 1:
            steps, advance = equal_steps(mean, variance)
            return cls(np.full(int(steps), float(advance)))
        elapsed = mean * np.cumsum([0, *stages]) / sum(stages)
        least = math.inf
        for count in range(1, int(mean) + 1):
            sojourns = np.diff(np.interp(np.linspace(0, len(stages), count + 1), range(len(stages) + 1), elapsed))
            if round(sojourns.min(), DECIMALS) < 1:
                break
            chain = cls(np.minimum(1 / sojourns, 1))
            if round(least := chain.variance, DECIMALS) <= variance:
                return chain
        meaning = say(
            "With stages of {stages:commas} and a mean life of {mean:.4g} years, a chain of yearly steps has a "
            "variance of at least {least:.4g} (given {variance:.4g}).",
            stages=stages,
            mean=mean,
            least=least,
            variance=variance,
        )
        raise InputError("uneven_stages", meaning, advice=say("Make the stages more even."))

    @property
    def states(self) -> int:
        """The paper's b."""
        return len(self.advance) + 1

    @property
    def damage(self) -> np.ndarray:
        return np.linspace(0, 1, self.states)

    @property
    def mean(self) -> float:
        return self.remaining_life(0.0)

    @property
    def variance(self) -> float:
        """Of the life from new, which is a sum of geometric stays."""
        return float(np.sum((1 - self.advance) / self.advance**2))

    def remaining_life(self, damage: float) -> float:
        """The mean years to failure from an inspected damage."""
        return float(np.sum(1 / self.advance[int(state_at(damage, len(self.advance))) :]))

    def state_vectors(self, years: int, damage: float = 0.0) -> np.ndarray:
        """Years (0 to `years`) by states, from an inspected `damage`. The last column is the failure curve."""
        vectors = np.zeros((years + 1, self.states))
        vectors[0, state_at(damage, len(self.advance))] = 1
        stay = np.append(1 - self.advance, 1)
        for year in range(years):
            vectors[year + 1] = vectors[year] * stay
            vectors[year + 1, 1:] += vectors[year, :-1] * self.advance
        return vectors
