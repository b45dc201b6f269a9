"""Two-sided chances of a result, for a model that writes its own `surprise` with `checks.surprise_check`.

Each is twice the smaller tail. Both tails count a tie, so the result may pass 1.
"""

from __future__ import annotations

import numpy as np


def simulated_tail(seen: float | np.ndarray, simulated: np.ndarray, slack: float = 0.0) -> float:
    """Of one value among its replicates. Those within `slack` of it are ties."""
    return float(2 * min(np.mean(simulated >= seen - slack), np.mean(simulated <= seen + slack)))


def binomial_tail(count: float, total: int, chances: np.ndarray) -> float:
    """Of `count` out of `total`, given draws of the chance for each one."""
    from scipy.special import bdtr, bdtrc

    at_least = bdtrc(count - 1, total, chances).mean() if count else 1.0
    return float(2 * min(bdtr(count, total, chances).mean(), at_least))


def normal_tail(scores: np.ndarray) -> np.ndarray:
    """Of normal errors, given in standard deviations with the draws along the first axis."""
    from scipy.special import ndtr

    return np.asarray(2 * np.minimum(ndtr(scores).mean(axis=0), ndtr(-scores).mean(axis=0)))
