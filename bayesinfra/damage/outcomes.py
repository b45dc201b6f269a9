"""A column of how many failed, which may also be written as yes or no."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from bayesinfra.records.cells.meaning import NO, YES, is_missing, tidy, to_flag
from bayesinfra.records.cells.raw import Cells, Parsed, Usual

YES_NO = "yes or no"
"""The written unit of such a column."""
WORDS = (YES | NO) - {"0", "1"}


def are_yes_no(labels: Iterable[str]) -> bool:
    written = {tidy(label).casefold() for label in labels if not is_missing(label)}
    return written <= YES | NO and bool(written & WORDS)


def read_outcomes(cells: Cells, usual: Usual) -> Parsed:
    if cells.plain is None and any(tidy(cell).casefold() in WORDS for cell in cells.distinct()[0]):
        flags = cells.each(to_flag)
        return Parsed(flags, np.isnan(flags), written_unit=YES_NO)
    return usual(cells)
