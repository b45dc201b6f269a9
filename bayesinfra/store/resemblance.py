"""Whether two tables share more rows than chance explains. The work grows as the rows do."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

CHANCE = 0.01
"""Chance does not explain what other records of the kind would show less often than this."""
IN_STEP = 2 / 3
"""Two tables run in step if they agree in this share of the places where a row differs from the one before."""
MOST_STARTS = 4
MIXER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Shared:
    rows: int
    beyond_chance: bool


class Tally:
    """How often each fingerprint comes."""

    def __init__(self, prints: np.ndarray) -> None:
        self.size, self.counts = len(prints), pd.Series(prints).value_counts(sort=False)

    @cached_property
    def repeated(self) -> int:
        return int(self.counts[self.counts > 1].sum())

    @property
    def meeting(self) -> float:
        """Another of the kind meets its like here about as often as these do among themselves (Good and Turing)."""
        return (self.repeated + 1) / (self.size + 2)

    def in_common(self, other: Tally) -> int:
        few, many = sorted((self.counts, other.counts), key=len)
        places = many.index.get_indexer(few.index)
        return int(np.minimum(few.to_numpy(), many.to_numpy()[places])[places >= 0].sum())


class Sample:
    """A table's rows as fingerprints, in its own order."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.rows, self.prints = rows, pd.util.hash_pandas_object(rows, index=False).to_numpy()
        self.tally = Tally(self.prints)

    def __len__(self) -> int:
        return len(self.prints)

    @cached_property
    def meeting(self) -> float:
        """Where no row comes twice, the columns tell how rare that is: a few rows of several numbers say much."""
        by_columns = np.prod([Tally(self.rows[name].to_numpy()).meeting for name in self.rows])
        return max(self.tally.repeated / len(self), float(by_columns))

    def rate_of(self, prints: np.ndarray) -> float:
        """The chance, as a geometric mean, that a row of the kind is one of these of its own."""
        others = self.tally.counts.loc[prints].to_numpy() - 1
        return float(np.exp(np.log(np.maximum(others, self.meeting) / len(self)).mean()))

    @cached_property
    def changes(self) -> np.ndarray:
        """The places at which a row differs from the one before."""
        return np.flatnonzero(self.prints[1:] != self.prints[:-1]) + 1

    @property
    def is_sorted(self) -> bool:
        """Whether most rows come more than once, and like ones together: their order then tells nothing."""
        return 3 * self.tally.repeated > len(self) and len(self.changes) < 1.2 * len(self.tally.counts)

    @cached_property
    def runs(self) -> dict[int, Tally]:
        """Of each 8 and each 32 rows in succession, which tell tables apart whose rows are of few kinds."""
        found, prints, length = {}, self.prints, 1
        while length < min(len(prints), 32) and not self.is_sorted:
            prints, length = pd.util.hash_array(prints[:-length] * MIXER + prints[length:]), 2 * length
            if length in (8, 32):
                found[length] = Tally(prints)
        return found


def shared(new: Sample, old: Sample, tries: int = 1) -> Shared | None:
    """What the two have in common, if the new may be the old over again. `tries` is the number of tables tried."""
    few, many = (old, new) if len(old) <= len(new) else (new, old)
    if not (common := new.tally.in_common(old.tally)):
        return None
    chance = CHANCE / tries  # for the rows themselves, and as much again for the three tests of their order
    if (
        _is_unlikely(common, len(few), many.meeting, chance)
        or _in_step(few, many, chance / 3)
        or _carries_on(new, old, chance / 3)
        or _share_runs(few, many, chance / 3)
    ):
        return Shared(common, True)
    # However little that is, it is just how a sheet grows.
    return Shared(common, False) if np.array_equal(new.prints[: len(old)], old.prints) else None


def _is_unlikely(hits: float, trials: float, rate: float, chance: float) -> bool:
    """The rate is only estimated, so the hits must also be half way from it to all."""
    return hits >= trials * (1 + rate) / 2 and _tail(hits, trials, rate) < chance


def _tail(hits: float, trials: float, rate: float) -> float:
    """The binomial chance of so many or more."""
    from scipy.special import betainc

    return float(betainc(hits, trials - hits + 1, min(rate, 1)))


def _in_step(few: Sample, many: Sample, chance: float) -> bool:
    """Whether one begins or ends as the other does, but for a few corrections. Sorted tables do so by nature."""
    places = np.r_[0, few.changes]
    for start in () if few.is_sorted and many.is_sorted else (0, len(many) - len(few)):
        agree = few.prints[places] == many.prints[places + start]
        if agree.sum() < max(2, IN_STEP * len(agree)):
            continue
        if _tail(agree.sum(), len(agree), many.rate_of(few.prints[places][agree])) < chance / 2:
            return True
    return False


def _carries_on(new: Sample, old: Sample, chance: float) -> bool:
    """Whether the new begins with the last few rows of the old, as extracts that overlap do."""
    for start in np.flatnonzero(old.prints == new.prints[0])[-MOST_STARTS:]:
        tail = old.prints[start:]
        if np.array_equal(new.prints[: len(tail)], tail) and (tail != tail[0]).any():
            return old.rate_of(tail) ** len(tail) < chance / 2
    return False


def _share_runs(few: Sample, many: Sample, chance: float) -> bool:
    """Runs overlap, so only as many as fit end to end count as trials."""
    return any(
        _is_unlikely(ours.in_common(theirs) / length, ours.size / length, theirs.meeting, chance)
        for length, ours in few.runs.items()
        if (theirs := many.runs.get(length)) and ours.size
    )
