"""A random field as a sum of waves, so that it can be had at any number of places, in any order.

Each draw has waves of its own. Over the draws the covariance is exactly exp(−distance / range): that kernel's spectrum
is Cauchy's, which in three dimensions has a radius of √(3 F(3, 1)).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

COUNT = 64
AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Waves:
    vectors: np.ndarray
    """Draws by waves by four: the wave vector in radians a kilometre, and the phase."""
    heights: np.ndarray
    """Draws by waves."""

    @classmethod
    def drawn(cls, rng: np.random.Generator, ranges: np.ndarray) -> Waves:
        """Of unit variance. Short waves are drawn more often, and made lower: they are all that a survey leaves."""
        from scipy.special import fdtri

        shape = len(ranges), COUNT
        rarity = (np.arange(COUNT) + rng.uniform(1e-3, 1, shape)) / COUNT
        numbers = np.sqrt(3 * fdtri(3, 1, 1 - rarity**2)) / ranges[:, None]
        directions = rng.standard_normal((*shape, 3))
        vectors = directions * (numbers / np.linalg.norm(directions, axis=-1))[..., None]
        phases = rng.uniform(0, 2 * np.pi, (*shape, 1))
        return cls(np.dstack([vectors, phases]).astype(np.float32), np.sqrt(4 * rarity / COUNT).astype(np.float32))

    def at(self, positions: np.ndarray, origin: np.ndarray | float = 0.0) -> np.ndarray:
        """Draws by places. From an `origin` near them, single precision is enough."""
        places = np.column_stack([positions - origin, np.ones(len(positions))]).astype(np.float32).T
        found, step = np.empty((len(self.heights), len(positions))), max(AT_ONCE // (COUNT * len(positions) + 1), 1)
        for start in range(0, len(found), step):
            draws = slice(start, start + step)
            found[draws] = (self.heights[draws, None] @ np.cos(self.vectors[draws] @ places))[:, 0]
        return found
