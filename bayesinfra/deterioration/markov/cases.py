"""Intervals as arrays, and two ways to make them fewer: counting those alike, and weighting a few to stand for all."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial.chebyshev import chebvander
from threadpoolctl import threadpool_limits

ALWAYS_EXACT = 1500
"""This many distinct intervals are quick enough as they are."""
MOMENTS = {1: 18, 2: 80, 3: 270, 4: 420, 5: 500}
"""How many moments compression keeps, by the number of continuous axes. With more, it is not tried."""
SMALL_KIND = 2 * MOMENTS[1]
NARROW = 0.2
"""The spread of log time, by its fourth moment, within which two intervals serve for a small kind."""
FEW_VALUES = 3
CELLS = 400_000
"""Polynomial values held at once."""
MOST_KINDS = 5000
"""With more kinds of interval than this, the statement and the checks take a random sample of the intervals."""
UNKNOWN = -1.0
FIRST, AFTER_STAY, AFTER_MOVE = range(3)


@dataclass(frozen=True)
class Cases:
    """`count` assets went from grade `start` to grade `end` in `years`.

    `terms` is cases by scaled covariate terms. `row` is the position of the record that closed the interval.
    `window` is cases by the two ends of its calendar years, or zeros. `previous` is what the asset did just before.
    `stayed` is the years for which it had been seen in `start`, or `UNKNOWN`; `wear` is cases by `wear.terms`.
    `inspected` is the share of the interval in which no later inspection than that at its start could order a repair.
    """

    start: np.ndarray
    end: np.ndarray
    years: np.ndarray
    count: np.ndarray
    group: np.ndarray
    terms: np.ndarray
    row: np.ndarray
    window: np.ndarray
    previous: np.ndarray
    stayed: np.ndarray
    wear: np.ndarray
    inspected: np.ndarray

    @classmethod
    def of(cls, start: np.ndarray, years: np.ndarray, group: np.ndarray, terms: np.ndarray, **known: Any) -> Cases:
        """Unless more is `known`: one undated asset each, with no end and no past."""
        size = len(start)
        usual = {"end": start, "count": np.ones(size), "row": np.arange(size), "previous": np.zeros(size, np.int8)}
        usual |= {
            "window": np.zeros((size, 2), np.int32),
            "stayed": np.full(size, UNKNOWN),
            "wear": np.zeros((size, 2)),
            "inspected": np.ones(size),
        }
        return cls(start, years=years, group=group, terms=terms, **usual | known)

    def __len__(self) -> int:
        return len(self.start)

    def take(self, which: np.ndarray | slice) -> Cases:
        return Cases(*(getattr(self, field.name)[which] for field in fields(self)))

    @property
    def labels(self) -> list[np.ndarray]:
        """All that tells cases apart, but for their years and terms."""
        return [self.start, self.end, self.group, *self.window.T, self.stayed, self.inspected]

    def counted(self) -> tuple[Cases, np.ndarray]:
        """Those alike as one case each; and which of these each original became."""
        kind, first = kinds([*self.labels, self.years, *self.terms.T])
        return replace(self.take(first), count=np.bincount(kind, self.count, len(first))), kind

    def bands(self, values: np.ndarray, count: int) -> np.ndarray:
        """Each case's band of `values`, the bands holding about as many intervals each."""
        edges = np.quantile(values, np.arange(1, count) / count, weights=self.count, method="inverted_cdf")
        return np.searchsorted(np.unique(edges), values)


@dataclass(frozen=True)
class Tally:
    """`found` counts each kind of interval in `cases` by the grade at its end. The `members` are of those `kind`s."""

    cases: Cases
    found: np.ndarray
    members: Cases
    kind: np.ndarray
    sampled: bool

    @classmethod
    def of(cls, members: Cases, grades: int, *, sampled: bool = False) -> Tally:
        cases, kind = replace(members, end=members.previous).counted()
        if len(cases) > MOST_KINDS:
            chosen = np.random.default_rng(0).choice(len(members), MOST_KINDS, replace=False)
            return cls.of(members.take(chosen), grades, sampled=True)
        found = np.bincount(kind * grades + members.end, members.count, len(cases) * grades)
        return cls(cases, found.reshape(-1, grades).astype(int), members, kind, sampled)


def kinds(columns: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """A number for each distinct row of `columns`, in order of appearance; and where each first appears."""
    kind = np.zeros(1, dtype=np.int64)
    for column in columns:
        if len(kind) > 1 and (column == column[0]).all():
            continue
        codes, values = pd.factorize(column, use_na_sentinel=False)
        kind = pd.factorize(kind * len(values) + codes)[0]
    return kind, np.flatnonzero(np.diff(np.maximum.accumulate(kind), prepend=-1))


def compress(cases: Cases) -> Cases:
    """A weighted few of the cases, whose sum of any smooth function of time and covariates is that of them all.

    Among cases with the same grades, group, window and categories, the few have the same polynomial moments in log
    time and the numeric covariates as the many. Their weights are positive, so the result is still
    a likelihood, however far the sampler strays.
    """
    if len(cases) <= ALWAYS_EXACT:
        return cases
    axes = [np.log(cases.years), *cases.terms.T]
    continuous = [len(pd.unique(axis)) > FEW_VALUES for axis in axes]
    if sum(continuous) not in MOMENTS:
        return cases
    points = np.column_stack(list(itertools.compress(axes, continuous)))
    exponents = _exponents(points)
    stepped = [axis for axis, smooth in zip(axes, continuous, strict=True) if not smooth]
    kind, _ = kinds([*cases.labels, *stepped])
    weight = cases.count.astype(float)
    if not any(continuous[1:]):
        years, weight = _two_for_narrow(kind, cases.years, weight)
        cases = replace(cases, years=years)
    with threadpool_limits(1):  # the matrices are small, and threads only wait for one another
        for members in np.split(np.argsort(kind, kind="stable"), np.cumsum(np.bincount(kind))[:-1]):
            members = members[weight[members] > 0]
            while len(members) > 2 * len(exponents):
                far = _outlying(points[members])
                near, members = members[~far], members[far]
                weight[near] = _recombine(points[near], weight[near], exponents)
    return replace(cases, count=weight).take(weight > 0)


def _two_for_narrow(kind: np.ndarray, years: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """New years and weights. Where a small kind's intervals are nearly as long, Gauss's two points stand for them.

    That is so of inspections on a cycle, whose dates differ by some weeks and make thousands of small kinds.
    """
    total, logs = np.bincount(kind, weight), np.log(years)
    mean = np.bincount(kind, weight * logs) / total
    second, third, fourth = (np.bincount(kind, weight * (logs - mean[kind]) ** power) / total for power in (2, 3, 4))
    members = np.bincount(kind)
    narrow = (members > 2) & (members <= SMALL_KIND) & (second > 0) & (fourth < NARROW**4)
    lean = third[narrow] / second[narrow] / 2
    reach = np.sqrt(second[narrow] + lean**2)
    first = np.searchsorted(np.sort(kind), np.flatnonzero(narrow))
    order, years, weight = np.argsort(kind, kind="stable"), years.copy(), weight * ~narrow[kind]
    for place, side in enumerate((-1, 1)):
        years[order[first + place]] = np.exp(mean[narrow] + lean + side * reach)
        weight[order[first + place]] = total[narrow] * (1 - side * lean / reach) / 2
    return years, weight


def _exponents(points: np.ndarray) -> np.ndarray:
    """The moments to keep. An axis that spans more, as times from days to decades do, gets the higher degrees."""
    axes, spans = points.shape[1], np.ptp(np.quantile(points, [0.02, 0.98], axis=0), axis=0)
    costs = np.sqrt(np.clip(spans.max() / np.maximum(spans, 1e-9), 1, 2))
    orders = np.indices([20 - 2 * axes] * axes).reshape(axes, -1).T
    return orders[np.argsort(orders @ costs, kind="stable")[: MOMENTS[axes]]]


def _outlying(points: np.ndarray) -> np.ndarray:
    """Far values would stretch the range that the polynomials must cover, so they are taken apart."""
    low, high = np.quantile(points, [0.02, 0.98], axis=0)
    reach = np.where(high > low, (high - low) / 2, np.inf)
    return np.asarray(((points < low - reach) | (points > high + reach)).any(axis=1))


def _recombine(points: np.ndarray, weight: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    """New weights with the same moments, no more of them above zero than there are moments.

    Each round gathers the points into twice as many bundles as moments, and drops half of the bundles.
    """
    low, high = points.min(axis=0), points.max(axis=0)
    unit = (2 * points - low - high) / np.where(high > low, high - low, 1)
    weight, block = weight.copy(), CELLS // len(exponents)
    while len(alive := np.flatnonzero(weight)) > len(exponents):
        bundles = min(2 * len(exponents), len(alive))
        bundle = np.arange(len(alive)) * bundles // len(alive)
        moments = np.zeros((len(exponents), bundles))
        for first in range(0, len(alive), block):
            members, labels = alive[first : first + block], bundle[first : first + block]
            values = weight[members]
            for axis, orders in zip(unit[members].T, exponents.T, strict=True):
                values = values * chebvander(axis, orders.max()).T[orders]
            starts = np.flatnonzero(np.diff(labels, prepend=-1))
            moments[:, labels[starts]] += np.add.reduceat(values, starts, axis=1)
        mass = moments[0]
        weight[alive] *= (_eliminate(moments / mass, mass) / mass)[bundle]
    return weight


def _eliminate(moments: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """Carathéodory's step: shift mass in each direction that changes no moment, until one more bundle has none."""
    free = np.linalg.qr(moments.T, mode="complete")[0].T[len(moments) :].copy()
    mass = mass.copy()
    while len(free):
        direction = free[0] if free[0].max() >= -free[0].min() else -free[0]
        room = np.divide(mass, direction, out=np.full(len(mass), np.inf), where=direction > 1e-12 * direction.max())
        emptied = int(room.argmin())
        mass = np.maximum(mass - room[emptied] * direction, 0)
        mass[emptied] = 0
        # A reflection clears that bundle from the other directions, and keeps them orthonormal.
        mirror = free[:, emptied].copy()
        mirror[0] += np.copysign(np.linalg.norm(mirror), mirror[0])
        free = free[1:] - np.outer(mirror[1:], 2 / (mirror @ mirror) * (mirror @ free))
        free[:, emptied] = 0
    return mass
