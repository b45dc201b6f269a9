"""The count or the total weight that a length of lane carries with a given probability.

Every length is worked out by itself. A level climbs in steps of one vehicle wherever weights are alike, so no curve
through its neighbours can stand for it.
"""

from __future__ import annotations

from bisect import bisect_left

import numpy as np

from bayesinfra.traffic.compound import Level, crossing, load_level
from bayesinfra.traffic.laws import ClosedLaw, Law, Side
from bayesinfra.traffic.weights import Weights


def level(law: Law, weights: Weights | None, length: float, probability: float, side: Side) -> Level:
    """Vehicles, or kN if there are `weights`."""
    if weights is not None:
        return load_level(law, weights, length, probability, side)
    if isinstance(law, ClosedLaw):
        return _closed_count(law, length, probability, side)
    tails = law.tails(length, probability, side)
    counts = np.maximum(np.floor(crossing(np.vstack([tails, tails.mean(axis=0)]), probability, side)) + 1, 0)
    return Level(counts[:-1], float(counts[-1]))


def _closed_count(law: ClosedLaw, length: float, probability: float, side: Side) -> Level:
    each = law.count(length, probability, side)

    def passed(count: int) -> bool:
        tail = float(law.tail(np.array([count]), length, side).mean())
        return tail <= probability if side == "upper" else tail > probability

    least, most = int(each.min()), int(each.max())
    return Level(each, least + bisect_left(range(least, most), True, key=passed))
