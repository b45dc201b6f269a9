"""All that a policy is tried on: the assets, their moves and their repairs; and the few classes that it ranks."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesinfra.decisions.programme.moves import Moves, bands
from bayesinfra.decisions.programme.repairs import Repairs

MOST_CLASSES, MOST_WEIGHTS = 10, 5
"""The linear programme grows with the classes. Importance has the first call on them, and pace the rest."""


@dataclass(frozen=True)
class Problem:
    size: np.ndarray
    weight: np.ndarray
    """Importance, with a mean of 1."""
    member: np.ndarray
    """The class of each asset."""
    moves: Moves
    repairs: Repairs

    @classmethod
    def of(cls, size: np.ndarray, weight: np.ndarray, moves: Moves, repairs: Repairs) -> Problem:
        by_weight = bands(weight, size, MOST_WEIGHTS)
        by_pace = bands(moves.kind, size, MOST_CLASSES // (by_weight.max() + 1))
        member = np.unique(by_weight * MOST_CLASSES + by_pace, return_inverse=True)[1]
        return cls(size, weight, member, moves, repairs)

    @property
    def shape(self) -> tuple[int, int]:
        """Classes by grades."""
        return int(self.member.max()) + 1, len(self.repairs.grades)

    @cached_property
    def class_weight(self) -> np.ndarray:
        return np.bincount(self.member, self.size * self.weight) / np.bincount(self.member, self.size)

    @cached_property
    def class_start(self) -> np.ndarray:
        """Classes by grades: the mean size in each today."""
        grades = range(len(self.repairs.grades))
        chances = [(self.moves.today == grade).mean(axis=0) for grade in grades]
        return np.column_stack([np.bincount(self.member, self.size * chance) for chance in chances])

    @cached_property
    def class_moves(self) -> np.ndarray:
        """Years by classes by grade by next grade: the mean over the draws, without wear."""
        share = np.zeros((self.shape[0], self.moves.kind.max() + 1))
        np.add.at(share, (self.member, self.moves.kind), self.size)
        by_kind = np.array([year[:, :, 0].mean(axis=0, dtype=float) for year in self.moves.years])
        mean = np.einsum("ck,tkgh->tcgh", share, by_kind)
        return np.asarray(mean / mean.sum(axis=-1, keepdims=True))

    def averaged(self) -> Problem:
        """As the linear programme sees it: each draw has the mean pace, and each asset the importance of its class."""
        draws = len(self.moves.today)
        years = [np.broadcast_to(year[:, None], (draws, len(year), 1, *year.shape[1:])) for year in self.class_moves]
        moves = replace(self.moves, years=years, kind=self.member)
        return replace(self, weight=self.class_weight[self.member], moves=moves)
