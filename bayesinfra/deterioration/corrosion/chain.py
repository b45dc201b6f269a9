"""The chain of Motoori and Enomoto's section 3.2. Its equations take arrays or tensors, with any leading axes.

Class k holds depths above k widths and up to k + 1; the first also holds sound poles, and the last all that are deeper.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.deterioration.corrosion.options import USUAL_DEPTH

STEEPNESS = 10.0
"""Assumed: removal grows from a tenth of its full chance at 0.8 of its onset, to nine tenths at 1.25 of it."""


def transition_matrix(increments: Any, classes: int = 0, xp: Any = np) -> Any:
    """From class (row) to class (column) in one step: constant diagonals, and a last class that absorbs.

    A tensor does not know its number of `classes`.
    """
    classes = classes or increments.shape[-1]
    start, end = np.indices((classes, classes))
    at_least = xp.cumsum(increments[..., ::-1], axis=-1)[..., ::-1]
    step = np.maximum(end - start, 0) + classes * (end == classes - 1)
    return xp.concatenate([increments, at_least], axis=-1)[..., step] * (1.0 * (end >= start))


def by_age(matrix: Any, new: np.ndarray, ages: int, xp: Any = np) -> Any:
    """Ages (0, 1, 2, …; at least so many) by classes: where the poles are that were planted sound."""
    after_one = matrix[..., :1, :]
    shares = xp.concatenate([0 * after_one + new, after_one], axis=-2)
    for _ in range(doublings(ages) - 1):
        matrix = matrix @ matrix
        shares = xp.concatenate([shares, shares @ matrix], axis=-2)
    return shares


def doublings(ages: int) -> int:
    return max(ages - 1, 1).bit_length()


def aged(shares: Any, matrix: Any, years: float) -> Any:
    """Bands by classes, so many years on. A part of a year is a mix of the whole years around it."""
    whole, power = int(years), matrix
    for bit in range(whole.bit_length()):
        shares = shares @ power if whole >> bit & 1 else shares
        power = power @ power
    return shares + (years - whole) * (shares @ matrix - shares) if years > whole else shares


def standing(
    matrix: Any, resistant: Any, removal: Any, years: Any, *, ages: int, classes: int, later: float = 0.0, xp: Any = np
) -> Any:
    """Bands by classes: the shares among the poles that stand, for each row of `year_weights` in `years`.

    `removal` is each class's yearly chance of it. With `later`, those poles are left for so many years more.
    """
    new, resistant = np.eye(classes)[:1], resistant[..., None, None]
    planted = by_age(matrix * (1 - removal[..., None]), new, ages, xp)
    decaying = (1 - resistant) * (years @ planted[..., : years.shape[1], :])
    return (aged(decaying, matrix, later) + resistant * new) / (decaying.sum(axis=-1, keepdims=True) + resistant)


def year_weights(age_from: ArrayLike, age_to: ArrayLike) -> np.ndarray:
    """Bands by years (0, 1, 2, …): the share of each band's poles that have had that many steps.

    A band is an even mix of its years, so that 0 to 3 is one, two and three steps (section 3.4). Where both edges
    are the same the age is exact, and one that is not whole is a mix of the two whole ages around it.
    """
    start, end = (np.asarray(edge, dtype=float).reshape(-1, 1) for edge in (age_from, age_to))
    years = np.arange(math.ceil(end.max(initial=0)) + 1)
    overlap = np.minimum(end, years) - np.maximum(start, years - 1)
    weights = np.clip(np.where(end > start, overlap, 1 - np.abs(end - years)), 0, None)
    return weights / weights.sum(axis=1, keepdims=True)


def class_weights(lower: ArrayLike, upper: ArrayLike, classes: int) -> np.ndarray:
    """Ranges by classes: the share of each class that lies in each range. The edges are in class widths."""
    start, end = (np.asarray(edge, dtype=float).reshape(-1, 1) for edge in (lower, upper))
    floors = np.arange(classes)
    return np.clip(np.minimum(end, floors + 1) - np.maximum(start, floors), 0, None)


def removable(removal_depth: float | None, class_width: float, classes: int) -> np.ndarray:
    """The share of each class that may be removed; none if the classes cannot tell.

    Under a rule, it is the share deeper than `removal_depth` (mm). Without one, it is every pole that is not sound.
    """
    if not class_width <= (removal_depth or USUAL_DEPTH) <= class_width * (classes - 1):
        return np.zeros(classes)
    return class_weights((removal_depth or class_width) / class_width, classes, classes)[0]


def setting_in(onset: Any, depths: Any) -> Any:
    """The share of the full chance of removal at each depth (last axis): half at `onset`. Arrays or tensors."""
    return 1 / (1 + (onset[..., None] / depths) ** STEEPNESS)


def middles(class_width: float, classes: int) -> np.ndarray:
    return class_width * (np.arange(classes) + 0.5)


def deeper(depths: ArrayLike, class_width: float, classes: int) -> np.ndarray:
    """Depths in mm, as the class widths past which a pole counts as deeper.

    Depths are taken as spread evenly within a class. The first and last classes cannot be divided so, and a depth
    inside either counts as its inner edge.
    """
    return np.clip(np.round(np.asarray(depths, dtype=float) / class_width, 9), 1, classes - 1)
