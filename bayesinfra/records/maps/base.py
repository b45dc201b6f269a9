"""What every kind of map gives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Lookup = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From longitudes and latitudes to values."""
OFF_MAP = -np.inf


@dataclass(frozen=True)
class Map:
    name: str
    values: Lookup
    """OFF_MAP beyond its edge, and NaN where it has no value."""
    unit: str
    """Empty if nothing says."""
    measure: str = ""
    log_sd: Lookup | None = None
    """The standard deviation of a value's logarithm."""
