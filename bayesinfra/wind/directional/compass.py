"""Sectors, and how a direction that was rounded is shared among them."""

from __future__ import annotations

import numpy as np

from bayesinfra.records.cells.meaning import POINTS, compass_degrees, tidy

ALL = "all"
ALL_WORDS = (ALL, "all directions", "omni", "全方位", "全風向", "全")
SECTOR_COUNTS = (4, 8, 12, 16, 36)
STEPS = (45.0, 30.0, 22.5, 10.0, 5.0)
"""The steps in which vanes report, degrees."""


def centres(count: int) -> np.ndarray:
    return np.arange(count) * 360 / count


def names(count: int) -> list[str]:
    """Compass points where they fit, and otherwise the bearing of each centre."""
    return list(POINTS[:: 16 // count]) if 16 % count == 0 else [f"{centre:03.0f}" for centre in centres(count)]


def sector_named(text: str, count: int) -> str:
    """The sector that a table's cell means, or "" if it is the centre of none."""
    if tidy(text).casefold() in ALL_WORDS:
        return ALL
    degrees = compass_degrees(text)
    try:
        place = (float(tidy(text).rstrip("°")) if degrees is None else degrees) * count / 360
        return names(count)[round(place) % count] if abs(place - round(place)) < 0.03 and 0 <= place <= count else ""
    except (ValueError, OverflowError):
        return ""


def nearest(degrees: np.ndarray, count: int) -> np.ndarray:
    return np.floor(degrees * count / 360 + 0.5).astype(int) % count


def steps(degrees: np.ndarray) -> np.ndarray:
    """The step to which each of one period's directions was rounded."""
    for step in STEPS:
        # Tables write the compass point 22.5 as 22 or 23.
        on_step = np.abs(degrees - step * np.round(degrees / step)) <= (0.51 if step == 22.5 else 1e-6)
        # A wind that only ever blew from east or west is no sign of a coarse vane.
        if on_step.mean() >= 0.95 and (step <= 22.5 or len(np.unique(degrees[on_step])) >= 270 / step):
            return np.where(on_step, step, 1.0)
    tens = degrees % 10 == 0
    return np.where(tens & (tens.mean() > 0.2), 10.0, 1.0)


def shares(degrees: np.ndarray, step: np.ndarray, count: int) -> np.ndarray:
    """Sectors by readings: the part of each reading's arc, ± half its step, that lies in the sector.

    Counting 10° readings whole would give three of the 36 values to N, E, S and W and two to the other sectors.
    """
    middle = np.where(step == 22.5, 22.5 * np.round(degrees / 22.5), degrees)
    offset, half = (middle - centres(count)[:, None] + 180) % 360 - 180, 180 / count
    overlap = np.minimum(offset + step / 2, half) - np.maximum(offset - step / 2, -half)
    return np.maximum(overlap, 0) / step
