"""Rows, cells and choices as findings name them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.findings.text import Text, say, say_n

SHOWN_ROWS = 5
SHOWN_CHARACTERS = 60


def list_rows(rows: Any) -> Text:
    """'rows 3, 4, 9 and 12 more'. Its value `row_numbers` is those that it shows."""
    numbers = pd.unique(np.asarray(rows))
    shown, count = numbers[:SHOWN_ROWS], len(numbers)
    if count > SHOWN_ROWS:
        return say(
            "rows {row_numbers:commas} and {more:,} more", row_numbers=shown, more=count - SHOWN_ROWS, count=count
        )
    return say_n("row {row_numbers:commas}", "rows {row_numbers:commas}", count, row_numbers=shown)


def first_of(items: Sequence[Any] | np.ndarray, most: int) -> Text:
    """'a, b, c', or 'a, b, c and 12 more'."""
    if len(items) <= most:
        return say("{items:commas}", items=items)
    return say("{items:commas} and {more:,} more", items=items[:most], more=len(items) - most)


def either(choices: Iterable[Text | str]) -> Text | str:
    """'a or b or c'."""
    return reduce(lambda one, other: say("{one} or {other}", one=one, other=other), choices)


def alternatives_of(choices: Iterable[Text | str]) -> Text | str:
    """'a, b; or c, d', for choices that have commas of their own."""
    return reduce(lambda one, other: say("{one}; or {other}", one=one, other=other), choices)


def short(text: str) -> str:
    """A cell cut short, and with nothing in it that a terminal would act on."""
    shown = "".join(char if char.isprintable() else " " for char in text[:SHOWN_CHARACTERS])
    return f"{shown}…" if len(text) > SHOWN_CHARACTERS else shown
