"""Each year's chances of moving between grades, in each posterior draw, by the markov model's own equations.

They hold no repair that the fit learnt: those of the programme take their place.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesinfra.decisions.programme.assets import Assets
from bayesinfra.deterioration.markov import law
from bayesinfra.deterioration.markov.cases import UNKNOWN, Cases, kinds
from bayesinfra.deterioration.markov.pace import AHEAD, windows
from bayesinfra.deterioration.markov.posterior import Rates
from bayesinfra.deterioration.markov.prepare import MarkovFit

MOST_KINDS = 8
"""With more sets of group and covariates than this, assets of about the same pace share their mean."""
STAYS = np.array([UNKNOWN, 0, 1, 3, 7, 15, 31])
"""The years in a grade that the model tells apart."""
FEWEST_DRAWS, MOST_DRAWS = 200, 1000
WORK = 1_000_000
"""Draws times assets, or times rows of chances, that are quick to follow."""


@dataclass(frozen=True)
class Moves:
    years: Sequence[np.ndarray]
    """For each year, draws by kinds by stays by grade by next grade. The last goes on for ever.

    A year without wear has only the first of `STAYS`.
    """
    kind: np.ndarray
    """Of each asset. The slowest kind is 0."""
    today: np.ndarray
    """Draws by assets: the grade now, which may have fallen since the last inspection."""
    stayed: np.ndarray
    """Draws by assets: whole years in that grade so far, or `UNKNOWN`."""
    gap: float = 1.0
    """The years between the inspections that showed the wear."""

    def of_year(self, year: int) -> np.ndarray:
        return self.years[min(year, len(self.years) - 1)]

    def stay(self, years: np.ndarray) -> np.ndarray:
        """Places in `STAYS`. The model counts up to the last inspection, which is on average half a gap ago."""
        whole = np.arange(max(int(years.max()), 0) + 1)
        places = _nearest_stay(np.maximum(whole - (self.gap - 1) / 2, 0))
        return np.asarray(np.append(places, 0)[years])


def moves_of(fit: MarkovFit, assets: Assets, rng: np.random.Generator) -> Moves:
    kind = _kinds(Rates.of(fit, FEWEST_DRAWS).knowing(assets.groups, fit), assets)
    rows = (kind.max() + 1) * fit.prepared.chain.size * AHEAD * (len(STAYS) if fit.prepared.wears else 1)
    draws = int(np.clip(WORK // max(len(assets), rows), FEWEST_DRAWS, MOST_DRAWS))
    rates, terms = _by_kind(Rates.of(fit, draws).knowing(assets.groups, fit), assets, kind)

    now, wears = assets.now or np.nan, fit.prepared.wears
    changing = range(AHEAD if rates.pace or wears else 0)
    years = [_one_year(rates, terms, now + year, 1, STAYS if wears else STAYS[:1]) for year in changing]
    # Further on, as for the fit's lives, the pace is the mean of those years and the wear is that of the stock.
    settled = replace(rates, drawn=replace(rates.drawn, wear_power=np.zeros((len(rates), rates.chain.size))))
    years.append(_one_year(settled, terms, now, AHEAD, STAYS[:1]))

    today, last = _today(rates, terms, assets, kind, rng), assets.cases
    same = np.where(last.stayed == UNKNOWN, UNKNOWN, np.round(last.stayed + last.years)).astype(np.int16)
    stayed = np.where(today == last.start, same, (last.years // 2).astype(np.int16))
    return Moves(years, kind, today, stayed, max(fit.prepared.gap, 1))


def bands(values: np.ndarray, size: np.ndarray, most: int) -> np.ndarray:
    """A number from 0 for each distinct value, in order; or with too many, for each band of about equal total size."""
    distinct, place = np.unique(values, return_inverse=True)
    if len(distinct) <= most:
        return place
    share = np.bincount(place, size) / size.sum()
    return np.unique(((np.cumsum(share) - share / 2) * most).astype(int), return_inverse=True)[1][place]


def _nearest_stay(years: np.ndarray) -> np.ndarray:
    places = 1 + np.abs(np.log1p(np.maximum(years, 0))[:, None] - np.log1p(STAYS[1:])).argmin(axis=1)
    return np.where(years == UNKNOWN, 0, places)


def _kinds(rates: Rates, assets: Assets) -> np.ndarray:
    """By what the mean effects of covariates and group multiply each asset's rates by."""
    effects = {name: getattr(rates.drawn, name) for name in ("log_hazard_ratio", "log_group_ratio")}
    mean = law.Unknowns(None, **{name: each.mean(axis=0) for name, each in effects.items() if each is not None})
    pace = np.log(law.ratios(mean, law.arrays(rates.history, assets.cases))).mean(axis=-1)
    return bands(np.round(pace, 12), assets.size, MOST_KINDS)


def _by_kind(rates: Rates, assets: Assets, kind: np.ndarray) -> tuple[Rates, np.ndarray]:
    """Rates in which each kind is a group, at the mean of its assets; and each kind's mean covariates."""
    share = assets.size / np.bincount(kind, assets.size)[kind]
    terms = pd.DataFrame(assets.cases.terms * share[:, None]).groupby(kind).sum().to_numpy(float)
    if not rates.groups:
        return rates, terms
    members = np.zeros((len(rates.groups) + 1, len(terms)))  # the last row is of assets in no group
    np.add.at(members, (assets.cases.group, kind), share)
    return replace(rates, drawn=replace(rates.drawn, log_group_ratio=rates.drawn.log_group_ratio @ members[:-1])), terms


def _one_year(rates: Rates, terms: np.ndarray, since: float, paced_over: int, stays: np.ndarray) -> np.ndarray:
    shape = len(terms), len(stays), rates.chain.size
    kind, stay, grade = (each.ravel() for each in np.indices(shape))
    window = windows(np.full(len(kind), since), np.full(len(kind), paced_over))
    cases = Cases.of(grade, np.ones(len(kind)), kind, terms[kind], stayed=stays[stay], window=window)
    return rates.coming(cases).astype(np.float32).reshape(len(rates), *shape, rates.chain.size)


def _today(rates: Rates, terms: np.ndarray, assets: Assets, kind: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each asset carried forward from its last inspection, to the nearest year."""
    last = assets.cases
    years, stayed = np.round(last.years), STAYS[_nearest_stay(last.stayed) * rates.history.wears]
    alike, first = kinds([kind, last.start, years, stayed])
    window = windows((assets.now or np.nan) - years, years)
    cases = Cases.of(last.start, years, kind, terms[kind], stayed=stayed, window=window).take(first)
    up_to = np.cumsum(rates.coming(cases), axis=-1)[..., :-1]
    return np.array([(rng.random((len(assets), 1)) >= each[alike]).sum(axis=1) for each in up_to], dtype=np.int8)
