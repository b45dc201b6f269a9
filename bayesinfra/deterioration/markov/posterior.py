"""A fit's draws as rates for any asset, and the stock of assets that it knows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.deterioration.markov import grades
from bayesinfra.deterioration.markov.cases import Cases, kinds
from bayesinfra.deterioration.markov.chain import Chain
from bayesinfra.deterioration.markov.covariates import Covariate, Design
from bayesinfra.deterioration.markov.history import History
from bayesinfra.deterioration.markov.pace import AHEAD, Pace, windows
from bayesinfra.deterioration.markov.repairs import departure
from bayesinfra.deterioration.markov.wear import Wear
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.store.fit import Fit

TYPICAL = -1
"""The group of an asset that is in none: its pace is that of the middle group."""
CELLS = 2_000_000
"""Numbers that one step of a long calculation may hold."""


@dataclass(frozen=True)
class Repairs:
    """Moves to a better grade. Lives and predictions leave them out; the records and forecasts hold them."""

    moves: tuple[tuple[int, int], ...]
    rates: np.ndarray
    """Draws by moves, per year."""
    tied: bool = False
    """Whether groups and covariates multiply them too."""
    ordered: np.ndarray | None = None
    """By draw, the share that inspections order."""
    gap: float = np.inf
    """The usual years between inspections."""


@dataclass(frozen=True)
class Rates:
    """Draws of rate = `recorded` × `pace` × exp(terms · `effects` + `group_effects`), per year."""

    chain: Chain
    design: Design
    groups: list[str]
    end: int
    """The position of the grade that ends an asset's life."""
    recorded: np.ndarray
    """Draws by moves: the mean rates over the years of the records."""
    effects: np.ndarray
    """Draws by terms by moves; the last axis has length 1 where all moves share an effect."""
    group_effects: np.ndarray
    """Draws by groups, and then a column of zeros for `TYPICAL`."""
    pace: Pace | None = None
    now: float = np.nan
    """The date from which predictions count, if the pace differs by year."""
    wear: Wear | None = None
    repairs: Repairs | None = None

    @classmethod
    def of(cls, fit: Fit, most: int | None = None) -> Rates:
        """Thinned evenly to `most` draws."""
        options, frozen, posterior = fit.spec.options, fit.spec.frozen, fit.posterior
        chain = grades.chain_of(fit.labels("state"), options.transitions)
        base = fit.draws("rate", most) * np.ones(len(chain.moves))
        terms, groups = (fit.labels(name) if name in posterior.coords else [] for name in ("term", "group"))
        design = Design.named([Covariate(**each) for each in frozen["covariates"]], terms)
        effects = np.zeros((len(base), 0, 1))
        if terms:
            effects = np.log(fit.draws("scaled_hazard_ratio", most)).reshape(len(base), len(terms), -1)
        paces = np.log(fit.draws("group_ratio", most)) if groups else base[:, :0]
        end = frozen["end_of_life"]
        last = chain.states.index(end) if end in chain.states else chain.size - 1
        rates = cls(chain, design, groups, last, base, effects, np.pad(paces, ((0, 0), (0, 1))))
        if "repair_rate" in posterior:
            history = history_of(fit)
            repairs = fit.draws("repair_rate", most)[:, history.repair_places]
            rates = replace(
                rates,
                repairs=Repairs(
                    history.repairs, repairs, history.repairs_tied, fit.draws("repair_ordered", most), history.gap
                ),
            )
        if "move_wave" not in posterior:
            return rates
        history = history_of(fit)
        assert history.calendar and history.newest
        if "wear_power" in posterior:
            rates = replace(rates, wear=Wear.of(fit.draws("wear_power", most), history.stock, chain.size, history.gap))
        return replace(rates, pace=Pace.of(fit, history.calendar, most, by_year=options.wear), now=history.newest)

    def __len__(self) -> int:
        return len(self.recorded)

    @cached_property
    def base(self) -> np.ndarray:
        """Draws by moves: the rates to come, by which lives are reckoned."""
        return self.one()

    @property
    def whose(self) -> str:
        """' with length 15, in a typical group': the asset for which `base` holds, as a sentence names it."""
        parts = [f" with {self.design.usual}"] * bool(self.design.terms) + [" in a typical group"] * bool(self.groups)
        return ",".join(parts)

    def horizon(self, start: int = 0) -> float:
        """Years enough to see most assets through their life from a grade."""
        life = np.median(self.chain.mean_life(self.base, self.end)[:, start])
        if np.isinf(life):
            life = np.median((1 / self.chain.leaving(self.base)[:, self.chain.transient]).sum(axis=1))
        return 1.5 * float(life)

    def knowing(self, groups: Sequence[str], fit: Fit) -> Rates:
        """The same, with a pace for each group that has no records, drawn from the spread between groups."""
        new = [label for label in dict.fromkeys(groups) if label not in self.groups]
        if not new or not self.groups:
            return self
        spread = fit.draws("group_sd", len(self))
        drawn = [spread * fit.rng(f"group {label}").normal(size=len(self)) for label in new]
        effects = np.column_stack([self.group_effects[:, :-1], *drawn, self.group_effects[:, -1]])
        return replace(self, groups=[*self.groups, *new], group_effects=effects)

    def split(self, terms: np.ndarray, group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The recorded rates (draws, assets or 1, moves), and the factor on all of an asset's (draws, assets)."""
        log_ratio, log_factor = terms @ self.effects, self.group_effects[:, group]
        if self.effects.shape[2] == 1:
            return self.recorded[:, None], np.exp(log_factor + log_ratio[..., 0])
        return self.recorded[:, None] * np.exp(log_ratio), np.exp(log_factor)

    def during(self, cases: Cases) -> np.ndarray:
        """Draws by cases by moves: the rates of each asset in its window of years."""
        rates, factor = self.split(cases.terms, cases.group)
        return np.asarray(rates * factor[..., None] * (self.pace.over(cases.window) if self.pace else 1))

    def ahead(self, assets: Cases, years: float) -> Cases:
        """Assets that were last seen their `years` ago, as intervals that end so many years from now."""
        length = assets.years + years
        return replace(assets, years=length, window=windows(self.now - assets.years, length))

    def one(self, terms: np.ndarray | None = None, group: int = TYPICAL, years: float = AHEAD) -> np.ndarray:
        """Draws by moves for one asset over the coming years; by default, the asset that the summary is of."""
        return self.during(self.ahead(self._asset(0, terms, group), years))[:, 0]

    def _asset(self, start: int, terms: np.ndarray | None, group: int) -> Cases:
        terms = np.zeros(len(self.design.terms)) if terms is None else terms
        return Cases.of(np.array([start]), np.zeros(1), np.array([group]), terms[None])

    def _moving(self, cases: Cases, repaired: bool) -> tuple[Chain, np.ndarray]:
        """The chain, with or without the repairs, and its rates as draws by cases by moves."""
        rates = self.during(cases)
        if not (repaired and self.repairs):
            return self.chain, rates
        factor = self.split(cases.terms, cases.group)[1] if self.repairs.tied else np.ones(rates.shape[:2])
        repairs = self.repairs.rates[:, None]
        if self.repairs.ordered is not None:
            change = departure(
                self.repairs.rates, replace(self.chain, moves=self.repairs.moves).sources, self.chain.size
            )
            repairs = repairs + (self.repairs.ordered[:, None] * cases.inspected)[..., None] * change[:, cases.start]
        repairs = factor[..., None] * repairs
        return self.chain.with_moves(self.repairs.moves), np.concatenate([rates, repairs], axis=2)

    def chances(self, cases: Cases) -> np.ndarray:
        """Draws by cases by grades, for intervals of the records."""
        chain, rates = self._moving(cases, repaired=True)
        return chain.chances(rates, cases.start, cases.years * (self.wear.recorded(cases) if self.wear else 1))

    def coming(self, cases: Cases, *, repaired: bool = False, stopping: bool = False) -> np.ndarray:
        """The same for intervals to come. With `stopping`, an asset stays where its life ends."""
        if self.repairs:
            cases = replace(
                cases,
                inspected=self.repairs.gap / np.maximum(cases.years, self.repairs.gap)
                if self.repairs.ordered is not None
                else cases.inspected,
            )
        chain, rates = self._moving(cases, repaired)
        if self.wear:
            rates = rates * self.wear.coming(cases)[..., [start for start, _ in chain.moves]]
        return chain.chances(chain.stopped(rates, self.end) if stopping else rates, cases.start, cases.years)

    def after(
        self, start: int, years: float, terms: np.ndarray | None = None, group: int = TYPICAL, *, stopping: bool = False
    ) -> np.ndarray:
        """Draws by grades, for one asset that is not repaired."""
        return self.coming(self.ahead(self._asset(start, terms, group), years), stopping=stopping)[:, 0]

    def log_likelihood(self, cases: Cases) -> np.ndarray:
        """Draws by cases, for one asset of each."""
        found = np.empty((len(self), len(cases)))
        for block in self.blocks(len(cases)):
            part = cases.take(block)
            with np.errstate(divide="ignore"):
                found[:, block] = np.log(self.chances(part)[:, np.arange(len(part)), part.end])
        return found

    def mean_life(self, assets: Cases) -> np.ndarray:
        """Draws by assets: mean years from each one's `start` to the end of life."""
        kind, first = kinds([assets.group, *assets.terms.T])
        rates, factor = self.split(assets.terms[first], assets.group[first])
        life = self.chain.mean_life(rates * (self.base / self.recorded)[:, None], self.end) / factor[..., None]
        return life[:, kind, assets.start]

    def blocks(self, count: int, depth: int = 1) -> list[slice]:
        size = max(CELLS // (len(self) * self.chain.size * depth), 1)
        return [slice(first, first + size) for first in range(0, count, size)]


def history_of(fit: Fit) -> History:
    found: History = fit.data.detail
    return found


def generators(
    fit: Fit, group: str | None = None, most: int | None = None, **covariates: Any
) -> tuple[tuple[str, ...], np.ndarray]:
    """The grades from best to worst, and the generator (draws, from, to) per year, at the pace to come.

    A covariate that is not given has its usual value, and no `group` means a typical one.
    """
    rates = Rates.of(fit, most)
    known = {each.name: each for each in rates.design.covariates}
    for name, value in covariates.items():
        if name not in known:
            raise unknown("covariate", name, known)
        if known[name].reference is not None and value not in rates.design.levels(known[name]):
            raise unknown(name, value, rates.design.levels(known[name]))
        if known[name].reference is None and isinstance(value, str):
            raise InputError(f"The covariate '{name}' must be a number (given '{value}').")
    if group is not None and group not in rates.groups:
        raise unknown("group", group, rates.groups)
    place = TYPICAL if group is None else rates.groups.index(group)
    return rates.chain.states, rates.chain.generator(rates.one(rates.design.at(covariates), place))


def stock(fit: Fit) -> pd.DataFrame:
    """The assets by latest grade: `asset`, `group` and covariates as the records have them, `state`, `count`, and
    `years_since`, the time from that inspection to the newest of all. `state` is categorical, best first."""
    history = history_of(fit)
    assets, rows = history.stock, fit.records
    names = {name: name for name in ("asset", "group") if name in rows}
    names |= {each.column: each.name for each in history.design.covariates}
    table = rows[list(names)].iloc[assets.row].rename(columns=names).reset_index(drop=True)
    state = pd.Categorical.from_codes(assets.start, history.chain.states, ordered=True)
    return table.assign(state=state, count=assets.count.astype(int), years_since=assets.years)
