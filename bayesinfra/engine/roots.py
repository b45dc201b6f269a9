"""Where a rising function is zero, for many draws at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def rising_root(excess: Callable[..., np.ndarray], low: ArrayLike, high: ArrayLike, *each: ArrayLike) -> np.ndarray:
    """Of `excess(x, *each)`, element by element; the nearer end where it lies outside `low` to `high`."""
    from scipy.optimize.elementwise import find_root

    found = find_root(excess, (low, high), args=each, tolerances={"xrtol": 1e-10})
    at_low, at_high = found.f_bracket
    outside = np.where(at_low > 0, low, np.where(at_high < 0, high, np.nan))
    return np.asarray(np.where(found.status == -1, outside, found.x))


def concave_root(
    excess: Callable[[np.ndarray], Any], slope: Callable[[np.ndarray], Any], below: np.ndarray, tolerance: float
) -> np.ndarray:
    """Of a rising, concave function of a whole array. From `below` the root, Newton's steps cannot overshoot it."""
    from scipy.optimize import newton

    def flat(function: Callable[[np.ndarray], Any]) -> Callable[[np.ndarray], Any]:
        return lambda tried: np.squeeze(np.ravel(function(np.reshape(tried, below.shape))))

    return np.reshape(newton(flat(excess), np.squeeze(below.ravel()), flat(slope), tol=tolerance), below.shape)
