"""Normal scatter for predictions, with less noise than plain random numbers."""

from __future__ import annotations

import numpy as np


def even_normals(rng: np.random.Generator, count: int, columns: int | None = None) -> np.ndarray:
    """Standard normal values at evenly spaced probabilities, shuffled, so that the tails get their due.

    With `columns`, the result is `count` by `columns`, and each column is shuffled on its own.
    """
    from scipy.special import ndtri

    ordered = ndtri((np.arange(count) + 0.5) / count)
    return rng.permuted(ordered if columns is None else np.tile(ordered, (columns, 1)), axis=-1).T
