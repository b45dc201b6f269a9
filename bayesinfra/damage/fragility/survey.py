"""A damage survey as the outcomes that the likelihood reads."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.core import words
from bayesinfra.core.columns import numbers, text
from bayesinfra.damage.fragility.curves import Outcomes
from bayesinfra.damage.fragility.options import FragilityOptions
from bayesinfra.damage.fragility.table import ranks
from bayesinfra.damage.labels import UNNAMED
from bayesinfra.records.errors import Note
from bayesinfra.records.table import FILE, ROW


@dataclass(frozen=True)
class Survey:
    """The records at an intensity above zero, in their own order; a count is two outcomes, held and failed."""

    outcomes: Outcomes
    row: np.ndarray
    """The record that each outcome came from."""
    counted: np.ndarray
    """Whether it says only failed or not."""
    groups: list[str]
    """Empty when one set of curves serves all."""
    states: list[Any]
    """Undamaged first."""

    @classmethod
    def of(cls, rows: pd.DataFrame, options: FragilityOptions) -> Survey:
        names = text(rows, "group")
        group, groups = np.zeros(len(rows), dtype=int), []
        if options.pooling != "complete" and (names != "").any():
            group, groups = pd.factorize(np.where(names == "", UNNAMED, names), sort=True)
        rank, failure = ranks(text(rows, "damage_state"), options), options.failure
        top = len(options.states) - 1 if options.states else max(rank.max(), failure)
        stated = list(options.states or map(str, range(top + 1)))
        states: list[Any] = [int(s) for s in stated] if all(s.isdecimal() for s in stated) else stated

        counted, total = rank < 0, numbers(rows, "total", 1)
        failed, intensity = numbers(rows, "failed", 0), numbers(rows, "intensity")
        low = np.column_stack([np.where(counted, 0, rank), np.full(len(rows), failure)])
        high = np.column_stack([np.where(counted, failure - 1, rank), np.full(len(rows), top)])
        count = np.column_stack([total - failed, failed])
        kept = (count > 0) & (intensity > 0)[:, None]
        row = np.nonzero(kept)[0]
        outcomes = Outcomes(group[row], np.log(intensity[row]), low[kept], high[kept], count[kept])
        return cls(outcomes, row, counted[row], list(groups), states)

    @property
    def top(self) -> int:
        return len(self.states) - 1

    @property
    def group_count(self) -> int:
        return max(len(self.groups), 1)

    def members(self) -> Iterator[tuple[str, Outcomes]]:
        """Each group's name ('' if there are no groups) and outcomes."""
        for index, name in enumerate(self.groups or [""]):
            yield name, self.outcomes.take(self.outcomes.group == index)


def assumed(rows: pd.DataFrame, survey: Survey, options: FragilityOptions) -> Iterator[Note]:
    """What was left out of the likelihood, and how gaps in the labels were taken."""
    rank, total = ranks(text(rows, "damage_state"), options), numbers(rows, "total", 1)
    damaged = np.where(rank < 0, numbers(rows, "failed"), total * (rank > 0))
    at_zero = numbers(rows, "intensity") == 0
    if intact := int((total - damaged)[at_zero].sum()):
        message = f"{words.counted(intact, 'undamaged asset')} at zero intensity: any curve expects that"
        yield Note("zero_intensity", f"{message}, so they add nothing.", False)
    if broken := int(damaged[at_zero].sum()):
        first = rows[at_zero & (damaged > 0)].iloc[0]
        yield Note(
            "zero_intensity",
            f"{words.counted(broken, 'asset')} damaged at zero intensity (first in {first[FILE]}, row "
            f"{first[ROW]}) left out: no curve allows that. If 0 stands for 'not measured', find the intensity; "
            "if the damage has another cause, the curves understate the risk at low intensity.",
        )
    if UNNAMED in survey.groups:
        count = words.counted(int(np.sum(text(rows, "group") == "")), "record")
        yield Note("unnamed_group", f"{count} with no group: fitted as a group of their own, '{UNNAMED}'.")
    if survey.top > 1 and options.failure_state is None and (rank < 0).any():
        yield Note(
            "assumed",
            f"'failed' is taken as reaching state {survey.states[1]} or worse. If it means a higher state, fit "
            "again with the option failure_state.",
        )
    if options.pooling == "partial" and not survey.groups:
        yield Note("assumed", "The records name no group, so pooling=partial has nothing to pool.", False)
