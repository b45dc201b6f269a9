"""Repairs: moves to a better grade, which come at steady rates or because an inspection ordered them.

A steady repair follows the grade that an asset is in, seen or not. An ordered one follows the grade that the last
inspection found: it is made even if the asset has since grown worse, and a fall that nobody has seen prompts none.
"""

from __future__ import annotations

from typing import Any

import numpy as np

TINY = 1e-12


def departure(rates: Any, sources: Any, grades: int) -> Any:
    """Grades found by repairs (last two axes): how far wholly ordered rates lie from steady ones, per year.

    `rates` is an array or a tensor with the repairs on its last axis, and `sources` is the repairs' `Chain.sources`.
    Ordered repairs from a worse grade than that found keep their targets, and take its total.
    """
    total = (rates[..., None] * sources).sum(axis=-2)
    share = rates / ((total[..., None, :] * sources).sum(axis=-1) + TINY)
    no_better = (np.triu(np.ones((grades, grades)))[:, None, :] * sources).sum(axis=-1)
    return no_better * total[..., None] * share[..., None, :] - rates[..., None, :]
