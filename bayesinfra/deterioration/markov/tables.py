"""The tables of a report on grades."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesinfra.core import words
from bayesinfra.core.fit import Fit
from bayesinfra.core.results import Table, bounds, ranged
from bayesinfra.deterioration.markov import predictions
from bayesinfra.deterioration.markov.columns import has
from bayesinfra.deterioration.markov.headline import believable, never_left
from bayesinfra.deterioration.markov.posterior import Rates, history_of
from bayesinfra.deterioration.markov.subjects import own_assets, places_of

DRAWS = 400
SHOWN_ASSETS = 20
AHEAD = (5, 10, 20)


def _ranged(draws: np.ndarray, interval: float) -> list[str]:
    return [ranged(column, interval) for column in draws.T]


def _ranged_counts(draws: np.ndarray, interval: float) -> list[str]:
    return [f"{middle:,.0f} ({low:,.0f} to {high:,.0f})" for low, middle, high in bounds(draws, interval).T]


def tables(fit: Fit) -> Iterator[Table]:
    rates, history, level = Rates.of(fit), history_of(fit), words.level(fit.interval)
    chain, states = rates.chain, list(rates.chain.states)
    yield _life_by_grade(fit, rates)
    chances = chain.chances(rates.base[:, None], np.arange(chain.size), 1.0).mean(axis=0)
    frame = pd.DataFrame({f"to {to}": map(_percent, chances[:, place]) for place, to in enumerate(states)})
    yield Table(
        "Chances over one year",
        frame.set_axis(pd.Index(states, name="from")).reset_index(),
        f"These are probabilities, unlike the rates: for an asset{rates.whose}, each row sums to 100%.",
    )
    counts = predictions.future_stock(fit, AHEAD, most=DRAWS)
    columns = {f"in {years} years": _ranged_counts(counts[:, at], fit.interval) for at, years in enumerate(AHEAD)}
    frame = pd.DataFrame({"grade": states, "as last inspected": history.held.astype(int), **columns})
    yield Table("The stock by grade", frame, f"{predictions.stock_meaning(fit)} Medians with {level} intervals.")
    if has(fit.records, "asset").any():
        yield _shortest_lives(fit)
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
    if idle := never_left(fit, end):
        columns["grade"] = [label + " *" * (grade in idle) for grade, label in enumerate(chain.states[:end])]
        note += " * No asset was seen to leave this grade, so every life that passes through it rests on the prior."
    note += _caution(fit, chain.mean_life(rates.base, end))
    return Table("Years in each grade, and to the end of life", pd.DataFrame(columns), note)


def _caution(fit: Fit, lives: np.ndarray) -> str:
    """For a table that shows these draws of lives."""
    history, middle = history_of(fit), np.median(lives, axis=0)
    if not (middle[np.isfinite(middle)] > believable(history)).any():
        return ""
    return f" Do not rely on lives of over {believable(history):,.0f} years: {history.reach}."


def _shortest_lives(fit: Fit) -> Table:
    rough, rates = Rates.of(fit, 8), Rates.of(fit)
    assets, _ = own_assets(fit, rates, None, None)
    blocks = rough.blocks(len(assets), rough.chain.size)
    life = np.concatenate([np.median(rough.mean_life(assets.take(block)), axis=0) for block in blocks])
    alive = np.flatnonzero(assets.start < rates.end)
    chosen = alive[np.lexsort((-assets.years[alive], life[alive]))][:SHOWN_ASSETS]
    frame = pd.DataFrame(places_of(fit, rates, assets.take(chosen))).rename(columns={"start": "latest grade"})
    if "inspected" in frame:
        frame["inspected"] = frame["inspected"].map(words.plain)
    for each in rates.design.covariates:
        frame[each.name] = (
            fit.records[each.column].iloc[assets.row[chosen]].map(words.plain).replace("nan", "").tolist()
        )
    caution = ""
    if len(chosen):
        lives = rates.mean_life(assets.take(chosen))
        frame["mean years left"], caution = _ranged(lives, fit.interval), _caution(fit, lives)
    note = (
        f"Counted from each one's latest inspection until grade {rates.chain.states[rates.end]}. Not listed: "
        f"{words.counted(len(assets) - len(alive), 'asset')} already there or worse, and {len(alive) - len(chosen):,} "
        "with as long or longer to go. The prediction remaining_life gives them all."
    )
    return Table("The assets nearest their end of life", frame, note + caution)
