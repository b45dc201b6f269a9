"""Pieces of PyMC graph that both damage models use."""

from __future__ import annotations

import math
from typing import Any


def log_normal_cdf(score: Any) -> Any:
    """log Φ of a tensor, to 1e-14. PyMC's has two branches to compile, and its gradient is NaN far out in either."""
    import pytensor.tensor as pt

    scaled = pt.minimum(score, 8) / math.sqrt(2)  # Φ(8) is 1 to the last digit but one
    return pt.log(pt.erfcx(-scaled) / 2) - scaled**2


def probit_odds(score: Any) -> Any:
    """The log odds of Φ(score), for PyMC's `logit_p`: Φ itself rounds to 0 or 1 far out in its tails."""
    return log_normal_cdf(score) - log_normal_cdf(-score)
