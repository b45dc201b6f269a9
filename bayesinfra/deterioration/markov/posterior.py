"""A fit's draws as rates for any asset, and the stock of assets that it knows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.deterioration.markov import law
from bayesinfra.deterioration.markov.cases import Cases, kinds
from bayesinfra.deterioration.markov.chain import Chain
from bayesinfra.deterioration.markov.covariates import Design
from bayesinfra.deterioration.markov.history import History
from bayesinfra.deterioration.markov.pace import AHEAD, Pace, windows
from bayesinfra.deterioration.markov.prepare import MarkovFit
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.text import Text, say

TYPICAL = -1
"""The group of an asset that is in none: its pace is that of the middle group."""
CELLS = 2_000_000
"""Numbers that one step of a long calculation may hold."""


@dataclass(frozen=True)
class Rates:
    """Draws of the unknowns of `law.py`, for predictions, which leave the repairs out."""

    history: History
    groups: list[str]
    end: int
    """The position of the grade that ends an asset's life."""
    drawn: law.Unknowns
    pace: Pace | None = None

    @classmethod
    def of(cls, fit: MarkovFit, most: int | None = None) -> Rates:
        """Thinned evenly to `most` draws."""
        history, drawn = fit.prepared, law.Unknowns(fit.draws("rate", most))
        if terms := len(history.design.terms):
            logs = np.log(fit.draws("scaled_hazard_ratio", most))
            drawn = replace(drawn, log_hazard_ratio=logs.reshape(len(logs), terms, -1))
        if history.groups:
            drawn = replace(drawn, log_group_ratio=np.log(fit.draws("group_ratio", most)))
        if history.repairs:
            repairs, ordered = (
                fit.draws("repair_rate", most)[:, history.repair_places],
                fit.draws("repair_ordered", most),
            )
            drawn = replace(drawn, repair_rate=repairs, repair_ordered=ordered, repairs_tied=history.repairs_tied)
        if history.wears:
            drawn = replace(drawn, wear_power=fit.draws("wear_power", most))
        pace = Pace.of(fit, history.calendar, most, by_year=fit.options.wear) if history.calendar else None
        states, end = history.chain.states, fit.spec.frozen["end_of_life"]
        return cls(history, history.groups, states.index(end) if end in states else len(states) - 1, drawn, pace)

    def __len__(self) -> int:
        return len(self.drawn.rate)

    @property
    def chain(self) -> Chain:
        return self.history.chain

    @property
    def design(self) -> Design:
        return self.history.design

    @cached_property
    def recorded(self) -> np.ndarray:
        """Draws by moves: the mean rates over the years of the records."""
        return np.asarray(self.drawn.rate * np.ones(len(self.chain.moves)))

    @cached_property
    def base(self) -> np.ndarray:
        """Draws by moves: the rates to come, by which lives are reckoned."""
        return self.one()

    def described(self, asset: Text | None = None) -> Text:
        """'an asset with length 15, in a typical group': the one for which `base` holds."""
        asset = asset or say("an asset")
        if self.design.terms and self.groups:
            return say("{asset} with {usual}, in a typical group", asset=asset, usual=self.design.usual)
        if self.design.terms:
            return say("{asset} with {usual}", asset=asset, usual=self.design.usual)
        return say("{asset} in a typical group", asset=asset) if self.groups else asset

    def horizon(self, start: int = 0) -> float:
        """Years enough to see most assets through their life from a grade."""
        life = np.median(self.chain.mean_life(self.base, self.end)[:, start])
        if np.isinf(life):
            life = np.median((1 / self.chain.leaving(self.base)[:, self.chain.transient]).sum(axis=1))
        return 1.5 * float(life)

    def knowing(self, groups: Sequence[str], fit: MarkovFit) -> Rates:
        """The same, with a pace for each group that has no records, drawn from the spread between groups."""
        every = with_new_groups(self.groups, groups)
        if every == self.groups:
            return self
        spread = fit.draws("group_sd", len(self))
        new = [spread * fit.rng(f"group {label}").normal(size=len(self)) for label in every[len(self.groups) :]]
        logs = np.column_stack([self.drawn.log_group_ratio, *new])
        return replace(self, groups=every, drawn=replace(self.drawn, log_group_ratio=logs))

    def _during(self, cases: Cases) -> law.Unknowns:
        return replace(self.drawn, pace=self.pace.over(cases.window)) if self.pace else self.drawn

    def ahead(self, assets: Cases, years: float) -> Cases:
        """Assets that were last seen their `years` ago, as intervals that end so many years from now."""
        length, now = assets.years + years, self.history.newest if self.pace else None
        return replace(assets, years=length, window=windows((now or np.nan) - assets.years, length))

    def one(self, terms: np.ndarray | None = None, group: int = TYPICAL, years: float = AHEAD) -> np.ndarray:
        """Draws by moves for one asset over the coming years; by default, the asset that the summary is of."""
        asset = self.ahead(self._asset(0, terms, group), years)
        return np.asarray(law.decay_rates(self._during(asset), law.arrays(self.history, asset))[:, 0])

    def _asset(self, start: int, terms: np.ndarray | None, group: int) -> Cases:
        terms = np.zeros(len(self.design.terms)) if terms is None else terms
        return Cases.of(np.array([start]), np.zeros(1), np.array([group]), terms[None])

    def past(self, cases: Cases) -> np.ndarray:
        """Draws by cases by grades, for intervals of the records; with their repairs."""
        rows = law.arrays(self.history, cases, self.history.repairs)
        exposure = law.exposures(self._during(cases), rows, self.chain.size)
        return self.chain.with_moves(self.history.repairs).chances(exposure, cases.start, 1.0)

    def coming(self, cases: Cases, *, stopping: bool = False) -> np.ndarray:
        """The same for intervals to come, without repairs. With `stopping`, an asset stays where its life ends."""
        rows = law.arrays(self.history, cases, coming=True)
        exposure = law.exposures(replace(self._during(cases), repair_rate=None), rows, self.chain.size)
        return self.chain.chances(self.chain.stopped(exposure, self.end) if stopping else exposure, cases.start, 1.0)

    def after(
        self, start: int, years: float, terms: np.ndarray | None = None, group: int = TYPICAL, *, stopping: bool = False
    ) -> np.ndarray:
        """Draws by grades, for one asset that is not repaired."""
        return self.coming(self.ahead(self._asset(start, terms, group), years), stopping=stopping)[:, 0]

    def mean_life(self, assets: Cases) -> np.ndarray:
        """Draws by assets: mean years from each one's `start` to the end of life."""
        kind, first = kinds([assets.group, *assets.terms.T])
        ratios = law.ratios(self.drawn, law.arrays(self.history, assets.take(first)))
        if ratios.shape[-1] == 1:  # what multiplies all the rates only stretches time
            life = self.chain.mean_life(self.base[:, None], self.end) / ratios
        else:
            life = self.chain.mean_life(self.base[:, None] * ratios, self.end)
        return np.asarray(life[:, kind, assets.start])

    def blocks(self, count: int, depth: int = 1) -> list[slice]:
        size = max(CELLS // (len(self) * self.chain.size * depth), 1)
        return [slice(first, first + size) for first in range(0, count, size)]


def with_new_groups(fitted: list[str], others: Sequence[str]) -> list[str]:
    """A fit's groups, and then any others. A fit without groups can tell none apart."""
    return list(dict.fromkeys([*fitted, *others])) if fitted else []


def generators(
    fit: MarkovFit, group: str | None = None, most: int | None = None, **covariates: Any
) -> tuple[tuple[str, ...], np.ndarray]:
    """The grades from best to worst, and the generator (draws, from, to) per year, at the pace to come.

    A covariate that is not given has its usual value, and no `group` means a typical one.
    """
    rates = Rates.of(fit, most)
    known = {each.name: each for each in rates.design.covariates}
    for name, value in covariates.items():
        if name not in known:
            raise unknown(say("covariate"), name, known)
        if known[name].reference is not None and value not in rates.design.levels(known[name]):
            raise unknown(name, value, rates.design.levels(known[name]))
        if known[name].reference is None and isinstance(value, str):
            raise InputError(
                "not_a_number",
                say("The covariate '{name}' must be a number (given '{given}').", name=name, given=value),
            )
    if group is not None and group not in rates.groups:
        raise unknown(say("group"), group, rates.groups)
    place = TYPICAL if group is None else rates.groups.index(group)
    return rates.chain.states, rates.chain.generator(rates.one(rates.design.at(covariates), place))


def stock(fit: MarkovFit) -> pd.DataFrame:
    """The assets by latest grade: `asset`, `group` and covariates as the records have them, `state`, `count`, and
    `years_since`, the time from that inspection to the newest of all. `state` is categorical, best first."""
    history = fit.prepared
    assets, rows = history.stock, fit.records
    names = {name: name for name in ("asset", "group") if name in rows}
    names |= {each.column: each.name for each in history.design.covariates}
    table = rows[list(names)].iloc[assets.row].rename(columns=names).reset_index(drop=True)
    state = pd.Categorical.from_codes(assets.start, history.chain.states, ordered=True)
    return table.assign(state=state, count=assets.count.astype(int), years_since=assets.years)
