"""Places as points in space, between which distances need no projection."""

from __future__ import annotations

import numpy as np

EARTH_RADIUS = 6371.0


def positions(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Kilometres from the Earth's centre along three axes."""
    east, north = np.radians(lon), np.radians(lat)
    return EARTH_RADIUS * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
