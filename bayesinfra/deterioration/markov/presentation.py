"""The tables of a report on grades."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesinfra.deterioration.markov import predictions
from bayesinfra.deterioration.markov.cases import Cases
from bayesinfra.deterioration.markov.history import LONG_UNSEEN, when
from bayesinfra.deterioration.markov.posterior import Rates, history_of
from bayesinfra.deterioration.markov.reach import believable, never_left
from bayesinfra.deterioration.markov.subjects import own_assets, places_of
from bayesinfra.deterioration.markov.table import has
from bayesinfra.engine.results import Table, bounds, ranged
from bayesinfra.findings import words
from bayesinfra.store.fit import Fit

DRAWS = 400
SHOWN_ASSETS = 20
AHEAD = np.array([5, 10, 20])


def _ranged(draws: np.ndarray, interval: float) -> list[str]:
    return [ranged(column, interval) for column in draws.T]


def _ranged_counts(draws: np.ndarray, interval: float) -> list[str]:
    return [f"{middle:,.0f} ({low:,.0f} to {high:,.0f})" for low, middle, high in bounds(draws, interval).T]


def tables(fit: Fit) -> Iterator[Table]:
    rates, history, level = Rates.of(fit), history_of(fit), words.level(fit.interval)
    chain, states = rates.chain, list(rates.chain.states)
    if not history.repairs_unseen:
        yield _life_by_grade(fit, rates)
    chances = np.array([rates.after(state, 1.0).mean(axis=0) for state in range(chain.size)])
    frame = pd.DataFrame({f"to {to}": map(_percent, chances[:, place]) for place, to in enumerate(states)})
    yield Table(
        "Chances over one year",
        frame.set_axis(pd.Index(states, name="from")).reset_index(),
        f"These are probabilities, unlike the rates: for an asset{rates.whose}, each row sums to 100%. They are means "
        "with all doubt included, so where a rate is little known they differ from what its median would give.",
    )
    # A life of months is over long before five years.
    ahead = AHEAD * 10.0 ** min(np.floor(np.log10(rates.horizon() / AHEAD[0])), 0)
    counts = predictions.future_stock(fit, ahead.tolist(), most=DRAWS)
    columns = {
        f"in {years:g} year{'s' * (years != 1)}": _ranged_counts(counts[:, step], fit.interval)
        for step, years in enumerate(ahead.tolist())
    }
    frame = pd.DataFrame({"grade": states, "as last inspected": history.held.astype(int), **columns})
    yield Table("The stock by grade", frame, f"{predictions.stock_meaning(fit)} Medians with {level} intervals.")
    if has(fit.records, "asset").any():
        yield from _asset_tables(fit, rates)
    seen = np.zeros((chain.size, chain.size), int)
    np.add.at(seen, (history.distinct.start, history.distinct.end), history.distinct.count.astype(int))
    frame = pd.DataFrame(seen, pd.Index(states, name="from"), [f"to {to}" for to in states]).reset_index()
    yield Table("The intervals fitted", frame, "How many intervals began and ended in each pair of grades.")


def _percent(chance: float) -> str:
    return "" if chance == 0 else "under 0.01%" if chance < 1e-4 else f"{100 * chance:.3g}%"


def _life_by_grade(fit: Fit, rates: Rates) -> Table:
    chain, end, tail = rates.chain, rates.end, (1 - fit.interval) / 2
    few = chain.stopped(Rates.of(fit, 200).base, end)
    years = rates.horizon() * np.geomspace(1e-5, 1e3, 160)
    ranges = []
    for state in range(end):
        ended = chain.chances(few[:, None], state, years)[..., end:].sum(axis=-1).mean(axis=0)
        early, late = np.exp(np.interp([tail, 1 - tail], ended, np.log(years), right=np.inf))
        ranges.append(f"{words.number(early, digits=2)} to {words.number(late, digits=2)}")
    with np.errstate(divide="ignore"):
        stay = 1 / chain.leaving(rates.base)[:, :end]
    level = words.level(fit.interval)
    columns = {
        "grade": chain.states[:end],
        "mean years in it": _ranged(stay, fit.interval),
        f"mean years to {chain.states[end]}": _ranged(chain.mean_life(rates.base, end)[:, :end], fit.interval),
        f"{level} of single assets take": ranges,
    }
    note = (
        f"For an asset{rates.whose} that is never repaired. Brackets are {level} intervals for the mean. The last "
        "column is far wider, because single assets differ by luck however well the mean is known."
    )
    if idle := never_left(history_of(fit), end):
        columns["grade"] = [label + " *" * (grade in idle) for grade, label in enumerate(chain.states[:end])]
        note += " * No asset was seen to leave this grade, so every life that passes through it rests on the prior."
    if _too_long(fit, chain.mean_life(rates.base, end)):
        history = history_of(fit)
        note += f" Do not rely on lives of over {believable(history):,.0f} years: {history.reach}."
    return Table("Years in each grade, and to the end of life", pd.DataFrame(columns), note)


def _too_long(fit: Fit, lives: np.ndarray) -> bool:
    middle = np.median(lives, axis=0)
    return bool((middle[np.isfinite(middle)] > believable(history_of(fit))).any())


def _asset_tables(fit: Fit, rates: Rates) -> Iterator[Table]:
    """Among assets that are alike, those seen last come first: the others may be gone."""
    assets, _ = own_assets(fit, rates, None, None)
    ended, alive, end = assets.take(assets.start >= rates.end), assets.take(assets.start < rates.end), rates.end
    if len(ended):
        worst = ended.take(np.lexsort((-ended.start, ended.years // LONG_UNSEEN))[:SHOWN_ASSETS])
        note = f"Last seen in grade {rates.chain.states[end]} or worse.{_not_listed(len(ended) - len(worst))}"
        yield Table("The assets at their end of life", _described(fit, rates, worst), note)
    if not len(alive):
        return
    rough = Rates.of(fit, 8)
    blocks = rough.blocks(len(alive), rough.chain.size)
    life = np.concatenate([np.median(rough.mean_life(alive.take(block)), axis=0) for block in blocks])
    chosen = alive.take(np.lexsort((alive.years, life))[:SHOWN_ASSETS])
    frame, lives = _described(fit, rates, chosen), rates.mean_life(chosen)
    if _too_long(fit, lives) or history_of(fit).repairs_unseen:
        note = f"The records cannot tell their years to grade {rates.chain.states[end]}, so only the order is given."
    else:
        frame["mean years left"] = _ranged(lives, fit.interval)
        note = f"Counted from each one's latest inspection until grade {rates.chain.states[end]}."
    yield Table("The assets nearest their end of life", frame, note + _not_listed(len(alive) - len(chosen)))


def _not_listed(count: int) -> str:
    return f" Not shown: {count:,} more. The prediction remaining_life lists every asset." if count else ""


def _described(fit: Fit, rates: Rates, assets: Cases) -> pd.DataFrame:
    frame = pd.DataFrame(places_of(fit, rates, assets)).rename(columns={"start": "latest grade"})
    rows = fit.records.iloc[assets.row]
    if "inspected" in frame:
        frame["inspected"] = list(map(when, rows["time"]))
    for each in rates.design.covariates:
        frame[each.name] = ["" if pd.isna(value) else words.plain(value) for value in rows[each.column]]
    return frame
