"""The tables of a report on grades."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.deterioration.markov import quantities
from bayesinfra.deterioration.markov.cases import Cases
from bayesinfra.deterioration.markov.history import LONG_UNSEEN, when
from bayesinfra.deterioration.markov.posterior import Rates
from bayesinfra.deterioration.markov.prepare import MarkovFit
from bayesinfra.deterioration.markov.reach import believable, never_left
from bayesinfra.deterioration.markov.subjects import own_assets, places_of
from bayesinfra.deterioration.markov.table import has
from bayesinfra.engine.results import Ranged, Table, bounds, ranged
from bayesinfra.findings import words
from bayesinfra.findings.text import Text, said, say, say_n, sentences

DRAWS = 400
SHOWN_ASSETS = 20
AHEAD = np.array([5, 10, 20])


def _ranged(draws: np.ndarray, interval: float) -> list[Ranged]:
    return [ranged(column, interval) for column in draws.T]


def _ranged_counts(draws: np.ndarray, interval: float) -> list[str]:
    return [
        said("{middle:count} ({low:count} to {high:count})", middle=middle, low=low, high=high)
        for low, middle, high in bounds(draws, interval).T
    ]


def tables(fit: MarkovFit) -> Iterator[Table]:
    rates = Rates.of(fit)
    if not fit.prepared.repairs_unseen:
        yield _life_by_grade(fit, rates)
    yield _one_year(rates)
    yield _stock(fit, rates)
    if has(fit.records, "asset").any():
        yield from _asset_tables(fit, rates)
    fitted, size = fit.prepared.distinct, rates.chain.size
    seen = np.zeros((size, size), int)
    np.add.at(seen, (fitted.start, fitted.end), fitted.count.astype(int))
    yield Table(
        said("The intervals fitted"),
        _from_and_to(rates, seen),
        said("How many intervals began and ended in each pair of grades."),
    )


def _from_and_to(rates: Rates, cells: Any) -> pd.DataFrame:
    states = rates.chain.states
    columns = [said("to {grade}", grade=grade) for grade in states]
    return pd.DataFrame(cells, pd.Index(states, name=said("from")), columns).reset_index()


def _one_year(rates: Rates) -> Table:
    chances = [list(map(_percent, rates.after(state, 1.0).mean(axis=0))) for state in range(rates.chain.size)]
    note = said(
        "These are probabilities, unlike the rates: for {asset}, each row sums to 100%. They are means with "
        "parameter uncertainty, so where a rate is little known they differ from what its median would give.",
        asset=rates.described(),
    )
    return Table(said("Chances over one year"), _from_and_to(rates, chances), note)


def _percent(chance: float) -> str:
    return "" if chance == 0 else said("under 0.01%") if chance < 1e-4 else f"{100 * chance:.3g}%"


def _stock(fit: MarkovFit, rates: Rates) -> Table:
    # A life of months is over long before five years.
    ahead = (AHEAD * 10.0 ** min(np.floor(np.log10(rates.horizon() / AHEAD[0])), 0)).tolist()
    counts = quantities.future_stock(fit, ahead, most=DRAWS)
    columns = {
        str(say_n("in {count:g} year", "in {count:g} years", years)): _ranged_counts(counts[:, step], fit.interval)
        for step, years in enumerate(ahead)
    }
    now = {said("grade"): rates.chain.states, said("as last inspected"): fit.prepared.held.astype(int)}
    note = sentences(
        quantities.stock_meaning(fit), say("Medians with {interval:level} intervals.", interval=fit.interval)
    )
    return Table(said("The stock by grade"), pd.DataFrame(now | columns), str(note))


def _life_by_grade(fit: MarkovFit, rates: Rates) -> Table:
    chain, end, tail = rates.chain, rates.end, (1 - fit.interval) / 2
    few = chain.stopped(Rates.of(fit, 200).base, end)
    years = rates.horizon() * np.geomspace(1e-5, 1e3, 160)
    ranges = []
    for state in range(end):
        ended = chain.chances(few[:, None], state, years)[..., end:].sum(axis=-1).mean(axis=0)
        early, late = np.exp(np.interp([tail, 1 - tail], ended, np.log(years), right=np.inf))
        ranges.append(said("{early:rough} to {late:rough}", early=early, late=late))
    with np.errstate(divide="ignore"):
        stay = 1 / chain.leaving(rates.base)[:, :end]
    history, idle, lives = fit.prepared, never_left(fit.prepared, end), chain.mean_life(rates.base, end)
    columns = {
        said("grade"): [f"{label} *" if grade in idle else label for grade, label in enumerate(chain.states[:end])],
        said("mean years in it"): _ranged(stay, fit.interval),
        said("mean years to {end}", end=chain.states[end]): _ranged(lives[:, :end], fit.interval),
        said("{interval:level} of single assets take", interval=fit.interval): ranges,
    }
    meaning = say(
        "For {asset} that is never repaired. Brackets are {interval:level} intervals for the mean. The last column is "
        "far wider, because single assets differ by luck however well the mean is known.",
        asset=rates.described(),
        interval=fit.interval,
    )
    starred = say("* No asset was seen to leave this grade, so every life that passes through it rests on the prior.")
    long = say(
        "Do not rely on lives of over {most:count} years: {reach}.", most=believable(history), reach=history.reach
    )
    note = sentences(meaning, starred if idle else None, long if _too_long(fit, lives) else None)
    return Table(said("Years in each grade, and to the end of life"), pd.DataFrame(columns), str(note))


def _too_long(fit: MarkovFit, lives: np.ndarray) -> bool:
    middle = np.median(lives, axis=0)
    return bool((middle[np.isfinite(middle)] > believable(fit.prepared)).any())


def _asset_tables(fit: MarkovFit, rates: Rates) -> Iterator[Table]:
    """Among assets that are alike, those seen last come first: the others may be gone."""
    assets, _ = own_assets(fit, rates, None, None)
    ended, alive, end = assets.take(assets.start >= rates.end), assets.take(assets.start < rates.end), rates.end
    if len(ended):
        worst = ended.take(np.lexsort((-ended.start, ended.years // LONG_UNSEEN))[:SHOWN_ASSETS])
        note = say("Last seen in grade {end} or worse.", end=rates.chain.states[end])
        yield Table(
            said("The assets at their end of life"),
            _described(fit, rates, worst),
            _with_rest(note, len(ended) - len(worst)),
        )
    if not len(alive):
        return
    rough = Rates.of(fit, 8)
    blocks = rough.blocks(len(alive), rough.chain.size)
    life = np.concatenate([np.median(rough.mean_life(alive.take(block)), axis=0) for block in blocks])
    chosen = alive.take(np.lexsort((alive.years, life))[:SHOWN_ASSETS])
    frame, lives = _described(fit, rates, chosen), rates.mean_life(chosen)
    if _too_long(fit, lives) or fit.prepared.repairs_unseen:
        note = say(
            "The records cannot tell their years to grade {end}, so only the order is given.",
            end=rates.chain.states[end],
        )
    else:
        frame[said("mean years left")] = _ranged(lives, fit.interval)
        note = say("Counted from each one's latest inspection until grade {end}.", end=rates.chain.states[end])
    yield Table(said("The assets nearest their end of life"), frame, _with_rest(note, len(alive) - len(chosen)))


def _with_rest(note: Text, count: int) -> str:
    rest = say("Not shown: {count:,} more. The prediction remaining_life lists every asset.", count=count)
    return str(sentences(note, rest if count else None))


def _described(fit: MarkovFit, rates: Rates, assets: Cases) -> pd.DataFrame:
    frame = pd.DataFrame(places_of(fit, rates, assets)).rename(columns={"start": said("latest grade")})
    rows = fit.records.iloc[assets.row]
    if "inspected" in frame:
        frame["inspected"] = list(map(when, rows["time"]))
    for each in rates.design.covariates:
        frame[each.name] = ["" if pd.isna(value) else words.plain(value) for value in rows[each.column]]
    return frame
