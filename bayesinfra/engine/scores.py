"""Normal scatter for predictions, with less noise than plain random numbers."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from bayesinfra.engine.fitted import Fitted


def even_normals(rng: np.random.Generator, count: int, columns: int | None = None) -> np.ndarray:
    """Standard normal values at evenly spaced probabilities, shuffled, so that the tails get their due.

    With `columns`, the result is `count` by `columns`, and each column is shuffled on its own.
    """
    from scipy.special import ndtri

    ordered = ndtri((np.arange(count) + 0.5) / count)
    return rng.permuted(ordered if columns is None else np.tile(ordered, (columns, 1)), axis=-1).T


def departures(fit: Fitted, kind: str, labels: Iterable[object]) -> np.ndarray:
    """Draws by labels: the standard normal departure of each event or site that the fit has not seen.

    It depends on the label alone, so rows that share one agree even when they are simulated apart.
    """
    ordered = np.sort(even_normals(fit.rng(kind), fit.size))
    return np.array([fit.rng(f"{kind} {label}").permutation(ordered) for label in labels]).reshape(-1, fit.size).T
