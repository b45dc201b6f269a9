"""A continuous-time chain over grades, in plain NumPy: chances of each grade, and times to reach one."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

BLOCK = 8192
"""Cases worked on at once, so that their arrays stay in the processor's cache."""
LONG = 20.0
"""With more expected jumps than this, squaring a matrix is quicker than summing the series."""


def transition_matrix(generator: ArrayLike, years: ArrayLike = 1.0) -> np.ndarray:
    """exp(generator × years), for generators (…, from, to) and times (…) that broadcast.

    The generator is shifted until it has no negative entry. No sum then cancels, so even a tiny probability
    keeps its relative accuracy, and equal rates are no special case.
    """
    scaled = np.asarray(generator, dtype=float) * np.asarray(years, dtype=float)[..., None, None]
    identity = np.eye(scaled.shape[-1])
    jumps = -np.diagonal(scaled, axis1=-2, axis2=-1).min(axis=-1)
    halvings = np.ceil(np.log2(np.maximum(2 * jumps, 1)))
    shifted = (scaled + jumps[..., None, None] * identity) / 2 ** halvings[..., None, None]
    matrix = np.broadcast_to(identity, scaled.shape)
    for order in range(len(identity) + 13, 0, -1):
        matrix = identity + shifted @ matrix / order
    matrix = matrix / matrix.sum(axis=-1, keepdims=True)
    for done in range(int(halvings.max(initial=0))):
        squared = matrix @ matrix
        matrix = np.where((halvings > done)[..., None, None], squared / squared.sum(axis=-1, keepdims=True), matrix)
    return matrix


@dataclass(frozen=True)
class Chain:
    """Grades from best to worst, and the moves between them as (from, to) positions.

    Wherever a method takes `rates`, their last axis runs over the moves, and they are per year.
    """

    states: tuple[str, ...]
    moves: tuple[tuple[int, int], ...]

    @classmethod
    def of(cls, unit_generator: np.ndarray) -> Chain:
        """With no names, from the generator of each move alone."""
        _, start, end = np.nonzero(unit_generator > 0)
        return cls(("",) * unit_generator.shape[-1], tuple(zip(start.tolist(), end.tolist(), strict=True)))

    @property
    def size(self) -> int:
        return len(self.states)

    @property
    def names(self) -> list[str]:
        return [f"{self.states[start]} → {self.states[end]}" for start, end in self.moves]

    @property
    def transient(self) -> list[int]:
        """The grades that can be left."""
        return sorted({start for start, _ in self.moves})

    @cached_property
    def reachable(self) -> np.ndarray:
        """Whether each grade can lead to each, in any number of moves."""
        reach = np.eye(self.size, dtype=bool)
        for start, end in self.moves:
            reach[start, end] = True
        for via in range(self.size):
            reach |= np.outer(reach[:, via], reach[via])
        return reach

    @property
    def rises(self) -> Chain:
        """Of every move to a better grade."""
        return replace(self, moves=tuple((start, end) for start in range(self.size) for end in range(start)))

    def with_moves(self, more: tuple[tuple[int, int], ...]) -> Chain:
        return replace(self, moves=(*self.moves, *more)) if more else self

    def generator(self, rates: np.ndarray) -> np.ndarray:
        """The matrix (…, from, to) of rates, whose rows sum to zero."""
        matrix = np.zeros((*rates.shape[:-1], self.size, self.size))
        for move, (start, end) in enumerate(self.moves):
            matrix[..., start, end] = rates[..., move]
            matrix[..., start, start] -= rates[..., move]
        return matrix

    @property
    def sources(self) -> np.ndarray:
        """Moves by grades, with a 1 at the grade that each leaves."""
        return np.eye(self.size)[[start for start, _ in self.moves]]

    def leaving(self, rates: np.ndarray) -> np.ndarray:
        """The rate of leaving each grade, by any move."""
        return rates @ self.sources

    def stopped(self, rates: np.ndarray, end: int) -> np.ndarray:
        """The rates if an asset stays in grade `end`, or a worse one, once it gets there."""
        return rates * np.array([start < end for start, _ in self.moves])

    def mean_life(self, rates: np.ndarray, end: int) -> np.ndarray:
        """Mean years from each grade until `end` or a worse one is first reached; infinite if it may never be."""
        reach = replace(self, moves=tuple(move for move in self.moves if move[0] < end)).reachable
        stuck = ~reach[:, end:].any(axis=1)
        certain = np.flatnonzero(~reach[:end, stuck].any(axis=1))
        life = np.zeros((*rates.shape[:-1], self.size))
        life[..., :end] = np.inf
        among = self.generator(rates)[..., certain[:, None], certain]
        life[..., certain] = np.linalg.solve(-among, np.ones((*among.shape[:-1], 1)))[..., 0]
        return life

    def chances(self, rates: np.ndarray, start: ArrayLike, years: ArrayLike) -> np.ndarray:
        """The chance of each grade (last axis) `years` after `start`. Rates, starts and times broadcast."""
        shape = np.broadcast_shapes(rates.shape[:-1], np.shape(start), np.shape(years))
        exposure = np.broadcast_to(rates * np.asarray(years)[..., None], (*shape, len(self.moves)))
        exposure = exposure.reshape(-1, len(self.moves))
        starts = np.broadcast_to(start, shape).ravel()
        found = np.empty((len(starts), self.size))
        for first in range(0, len(starts), BLOCK):
            block = slice(first, first + BLOCK)
            found[block] = self._block(exposure[block], starts[block])
        return found.reshape(*shape, self.size)

    def _block(self, exposure: np.ndarray, start: np.ndarray) -> np.ndarray:
        """One row of the matrix exponential for each case, by the shifted series of `transition_matrix`."""
        leaving = np.ascontiguousarray(self.leaving(exposure).T)
        long = leaving.max(axis=0) > LONG
        leaving[:, long] = 0
        moving = np.ascontiguousarray(exposure.T) * ~long
        jumps = leaving.max(axis=0)
        staying = jumps - leaving
        term = (np.arange(self.size)[:, None] == start).astype(float)
        total = term.copy()
        for order in range(1, self.size + _terms(float(jumps.max()))):
            following = term * staying
            for move, (source, target) in enumerate(self.moves):
                following[target] += term[source] * moving[move]
            following *= 1 / order
            total += following
            term = following
        rows = (total / total.sum(axis=0)).T
        if long.any():
            rows[long] = transition_matrix(self.generator(exposure[long]))[np.arange(long.sum()), start[long]]
        return rows


def _terms(jumps: float) -> int:
    """How many terms of the exponential series leave a negligible rest."""
    return next(n for n in range(1, 999) if jumps == 0 or n * math.log(jumps) - math.lgamma(n + 1) < -32)
