"""The functions that an equation needs, so that the same lines serve NumPy's arrays and the statement's tensors."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Maths:
    xp: Any
    """`numpy`, or `pytensor.tensor`."""
    gammaln: Callable[[Any], Any]
    psi: Callable[[Any], Any]
    ndtr: Callable[[Any], Any]
    log_ndtr: Callable[[Any], Any]
    log1mexp: Callable[[Any], Any]
    erfcinv: Callable[[Any], Any]


@cache
def arrays() -> Maths:
    from scipy import special

    return Maths(
        np,
        special.gammaln,
        special.psi,
        special.ndtr,
        special.log_ndtr,
        lambda x: np.log(-np.expm1(x)),
        special.erfcinv,
    )


@cache
def tensors() -> Maths:
    import pytensor.tensor as pt

    def log_ndtr(score: Any) -> Any:
        """To 1e-14. PyMC's has two branches to compile, and its gradient is NaN far out in either."""
        scaled = pt.minimum(score, 8) / math.sqrt(2)  # Φ(8) is 1 to the last digit but one
        return pt.log(pt.erfcx(-scaled) / 2) - scaled**2

    return Maths(
        pt, pt.gammaln, pt.psi, lambda score: pt.erfc(-score / math.sqrt(2)) / 2, log_ndtr, pt.log1mexp, pt.erfcinv
    )
