"""Which inspections follow one another, and the order of the grades that this shows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesinfra.deterioration.markov import grades
from bayesinfra.deterioration.markov.table import FORMS, GRADES, has
from bayesinfra.findings.text import say
from bayesinfra.records.columns import numbers


def labels_in(rows: pd.DataFrame) -> list[str]:
    return sorted({label for name in GRADES if name in rows for label in rows[name].unique()} - {""})


def places(rows: pd.DataFrame, name: str, labels: Sequence[str], blank: str = "") -> np.ndarray:
    """Each cell's position among `labels`, or −1."""
    if name not in rows:
        return np.full(len(rows), labels.index(blank) if blank in labels else -1)
    codes, distinct = pd.factorize(rows[name])
    return np.asarray(pd.Index(labels, dtype=object).get_indexer([cell or blank for cell in distinct]))[codes]


class Links:
    """Which rows are pairs, and which follow one another on the same asset. It needs no order of the grades."""

    def __init__(self, rows: pd.DataFrame, states: Sequence[str]) -> None:
        self.rows = rows
        self.time, self.age, self.count = numbers(rows, "time"), numbers(rows, "age"), numbers(rows, "count", 1)
        is_pair, named = has(rows, *FORMS[1]), has(rows, "asset")
        self.pairs = np.flatnonzero(is_pair)
        self.before = places(rows, "state_before", states)[self.pairs]
        self.state = np.where(is_pair, places(rows, "state_after", states), places(rows, "state", states))
        self.asset = np.full(len(rows), -1)
        if named.any():
            self.asset[named] = pd.factorize(rows["asset"][named], sort=True)[0]
        order = np.flatnonzero(named)
        order = order[np.lexsort((self.state[order], np.nan_to_num(self.time[order], nan=-np.inf), self.asset[order]))]
        self.latest = np.append(order[np.diff(self.asset[order], append=-1) != 0], np.flatnonzero(~named))
        # A dated pair ends in an inspection, which a later one can follow. Its own earlier one is in the row itself.
        seen = order[~(is_pair & np.isnan(self.time))[order]]
        opens, single = np.diff(self.asset[seen], prepend=-1) != 0, ~is_pair[seen]
        follows = single & ~opens
        self.earlier, self.later = seen[:-1][follows[1:]], seen[follows]
        self.first = seen[single & opens]
        self.once = seen[single & opens & np.append(opens[1:], True)[: len(opens)]]
        self.unnamed = np.flatnonzero(~named & ~is_pair)

    @property
    def direction(self) -> int:
        """1 if the records clearly run down the grades as listed, −1 if clearly up them, else 0."""
        later = np.append(self.pairs, self.later)
        by_pairs = grades.direction(
            np.append(self.before, self.state[self.earlier]), self.state[later], self.count[later]
        )
        aged = np.append(self.first, self.unnamed)
        aged = aged[~np.isnan(self.age[aged])]
        return by_pairs or grades.direction_with_age(self.age[aged], self.state[aged], self.count[aged])

    def from_new(self, option: str) -> np.ndarray:
        """The rows whose age is an interval from the best grade."""
        wanted = option == "always" or (option == "auto" and 2 * len(self.once) > len(self.first))
        aged = self.first[~np.isnan(self.age[self.first])] if wanted else self.first[:0]
        return np.append(aged, self.unnamed)


def infer_states(rows: pd.DataFrame, transitions: Sequence[str], *, nbi: bool) -> tuple[tuple[str, ...], str]:
    """The grades from best to worst, and the `grades.EVIDENCE` for that order; an error where there is too little."""
    labels = labels_in(rows)
    declared = [grades.split_move(text, labels) for text in transitions]
    if all(label.isdigit() for label in labels):
        labels = sorted({*labels, *(label for move in declared for label in move)})
    scale, convention = grades.scale_of(labels, nbi=nbi)
    found = Links(rows, scale).direction
    if convention and found < 0:
        why = say(
            "{best} would be best, {evidence}, but the records run the other way with time.",
            best=scale[0],
            evidence=grades.EVIDENCE[convention],
        )
        raise grades.not_evident(scale[::-1], why)
    if convention:
        return scale, convention
    if declared and set(declared[0]) <= set(scale):
        source, target = map(scale.index, declared[0])
        return scale if source < target else scale[::-1], "moves"
    if not found:
        raise grades.not_evident(scale, say("The records do not clearly run one way with time."))
    return scale[::found], "time"
