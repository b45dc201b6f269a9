"""Wear within a grade: an asset that has been in its grade for long may be nearer to leaving it.

Its rates are multiplied by (1 + years seen in the grade) ^ that grade's `wear_power`, scaled so that the assets of one
grade and year have a mean of 1. So the power is learnt only from assets seen side by side, and cannot be mistaken for
the pace of their year; and `rate` stays the mean rate of the stock, by which lives are reckoned.

Each grade has its own power, since in the worse ones a fall is often taken back soon after, which is no wear.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesinfra.deterioration.markov.cases import UNKNOWN, Cases, kinds
from bayesinfra.deterioration.markov.links import Links
from bayesinfra.deterioration.markov.pace import AHEAD


def years_in_grade(links: Links) -> np.ndarray:
    """By row: the years since the asset was first seen in this grade, as the nearest of 0, 1, 3, 7, 15, ….

    Those few values keep the number of different intervals small.
    """
    stays = links.state[links.earlier] == links.state[links.later]
    earlier, later = links.earlier[stays], links.later[stays]
    opens = np.append(True, earlier[1:] != later[:-1])[: len(earlier)]
    years = np.zeros(len(links.time))
    years[later] = links.time[later] - links.time[earlier[opens]][np.cumsum(opens) - 1]
    return np.where((links.asset >= 0) & ~np.isnan(links.time + years), 2 ** np.round(np.log2(1 + years)) - 1, UNKNOWN)


def log_factor(terms: Any, power: Any) -> Any:
    """The log of what wear multiplies the rates by, for arrays or tensors."""
    return power * terms[..., 0] - power**2 * terms[..., 1] / 2


def terms(cases: Cases) -> np.ndarray:
    """Cases by two: log(1 + years in the grade) less its mean for that grade and year; and its variance there."""
    year = kinds([cases.start, cases.window[:, 1]])[0]
    mean, variance = _moments(cases, year, year.max(initial=0) + 1)
    found = np.column_stack([np.log1p(np.maximum(cases.stayed, 0)) - mean[year], variance[year]])
    return np.round(found, 12) * (cases.stayed != UNKNOWN)[:, None]


def _moments(cases: Cases, among: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    logs, weight = np.log1p(np.maximum(cases.stayed, 0)), cases.count * (cases.stayed != UNKNOWN)
    total = np.maximum(np.bincount(among, weight, size), 1)
    mean = np.bincount(among, weight * logs, size) / total
    return mean, np.bincount(among, weight * (logs - mean[among]) ** 2, size) / total


def coming(cases: Cases, stock: Cases, grades: int, gap: float) -> tuple[np.ndarray, np.ndarray]:
    """For forecasts of several intervals of `gap` years: cases by grades by `terms`; and the share that wear acts in.

    In its own grade an asset is on average older by half of the forecast; one whose past is unknown starts as the
    usual one of the `stock`. A grade that it comes to is new to it, and on average a quarter of the forecast old.
    Beyond `AHEAD` years the factor is 1, as it is for lives.
    """
    mean, variance = _moments(stock, stock.start, grades)
    own, known = np.arange(grades) == cases.start[:, None], cases.stayed != UNKNOWN
    later = np.maximum(np.minimum(cases.years, AHEAD) - gap, 0)[:, None]
    stayed = np.where(known, cases.stayed, np.expm1(mean[cases.start]))[:, None]
    logs = np.log1p(np.where(own, stayed + later / 2, later / 4)) - mean
    found = np.stack([logs, np.where(own & ~known[:, None], 0, variance)], axis=-1)
    return found, AHEAD / np.maximum(cases.years, AHEAD)
