"""What a fit of grades predicts: chances of each grade, years of life, and the whole stock."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayesinfra.deterioration.bogdanoff import LONGEST
from bayesinfra.deterioration.markov import grades
from bayesinfra.deterioration.markov.cases import compress
from bayesinfra.deterioration.markov.clock import Clock
from bayesinfra.deterioration.markov.covariates import Covariate
from bayesinfra.deterioration.markov.history import LONG_UNSEEN, when
from bayesinfra.deterioration.markov.posterior import Rates, history_of
from bayesinfra.deterioration.markov.reach import require_lives
from bayesinfra.deterioration.markov.subjects import ASSET_DRAWS, Labels, kinds_asked, standing, subjects_asked
from bayesinfra.engine.quantity import Input, Quantity
from bayesinfra.engine.results import Estimate
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.store.fit import Fit

Results = Iterator[Estimate | Finding]


def quantities(covariates: Sequence[Covariate], clock: Clock) -> dict[str, Quantity]:
    def time(description: str) -> Input:
        return Input("time", f"{clock.unit} {description}", clock.unit, minimum=0, maximum=LONGEST / clock.years)

    def label(name: str, description: str) -> Input:
        return Input(name, description, optional=True, kind="label")

    kind = [label("group", "a group; by default each")]
    for each in covariates:
        number = Input(each.name, "a covariate; by default its usual value", each.unit, optional=True)
        kind.append(number if each.reference is None else label(each.name, number.description))
    start = label("start", "the grade now; by default each")
    life = (label("asset", "an asset; by default each"), label("start", "a grade, in place of the assets"))
    end = label("end", "the grade that ends life, in place of the fit's")
    return {
        "state_probability": Quantity(
            "the chance of being in each grade after a time, without repairs",
            clock.timing(state_probability),
            (time("from now"), replace(start, description="the grade now; by default the best"), *kind),
        ),
        "mean_years": Quantity("the mean years spent in a grade before leaving it", mean_years, tuple(kind)),
        "remaining_life": Quantity(
            "the mean years from each asset's latest inspection until its end of life",
            remaining_life,
            (*life, end, *kind),
        ),
        "end_probability": Quantity(
            "the chance that each asset reaches its end of life within a time",
            clock.timing(end_probability),
            (time("from its latest inspection"), *life, end, *kind),
        ),
        "stock": Quantity(
            "how many of the assets will be in each grade, without repairs",
            clock.timing(stock_forecast),
            (time("from the newest inspection"), label("group", "one group's assets; by default all together")),
        ),
    }


def beyond(fit: Fit, years: float, what: str = "") -> Iterator[Finding]:
    if years > (history := history_of(fit)).span:
        yield Note(
            "extrapolation",
            f"{what or f'{years:g} years'} is beyond the records: {history.reach}. The rates are assumed to hold that "
            "long, and the interval does not cover that assumption.",
        )


def state_probability(fit: Fit, time: list[float], start: Labels, **given: Any) -> Results:
    kinds = kinds_asked(fit, Rates.of(fit), given)
    chain = kinds.rates.chain
    starts = [grades.position(chain.states, label) for label in start or chain.states[:1]]
    yield from kinds.notes
    yield from beyond(fit, max(time))
    for (place, terms, group), origin, years in itertools.product(kinds.each, starts, time):
        chances = kinds.rates.after(origin, years, terms, group)
        for state, draws in zip(chain.states, chances.T, strict=True):
            at = place | {"start": chain.states[origin], "time": years, "state": state}
            yield Estimate("state_probability", draws, at)


def mean_years(fit: Fit, **given: Any) -> Results:
    require_lives(history_of(fit))
    kinds = kinds_asked(fit, Rates.of(fit), given)
    yield from kinds.notes
    for place, terms, group in kinds.each:
        yield from stays(kinds.rates, kinds.rates.one(terms, group), place)


def stays(rates: Rates, draws: np.ndarray, place: Mapping[str, Any]) -> Iterator[Estimate]:
    leaving = rates.chain.leaving(draws)
    for state in rates.chain.transient:
        yield Estimate("mean_years", 1 / leaving[:, state], {**place, "state": rates.chain.states[state]}, "years")


def remaining_life(fit: Fit, asset: Labels, start: Labels, end: Labels, **given: Any) -> Results:
    require_lives(history_of(fit))
    subjects = subjects_asked(fit, asset, start, end, given)
    rates, longest, endless = subjects.rates, 0.0, False
    yield from subjects.notes
    yield Note(
        "mean_life",
        "These are mean years, and the interval is the doubt about that mean. One asset may last far longer or "
        "shorter: `end_probability` gives its chance of ending within a stated time.",
        False,
    )
    for block in rates.blocks(len(subjects.assets), depth=rates.chain.size):
        lives = rates.mean_life(subjects.assets.take(block))
        middle = np.median(lives[:: max(len(lives) // 100, 1)], axis=0)
        longest, endless = middle[np.isfinite(middle)].max(initial=longest), endless or bool(np.isinf(middle).any())
        for place, draws in zip(subjects.places[block], np.ascontiguousarray(lives.T), strict=True):
            yield Estimate("remaining_life", draws, place, "years")
    yield from beyond(fit, longest, f"A life of {longest:,.0f} years")
    if endless:
        yield Note("unbounded", "From some grades the allowed moves may never lead to the end of life: no mean exists.")


def end_probability(fit: Fit, time: list[float], asset: Labels, start: Labels, end: Labels, **given: Any) -> Results:
    require_lives(history_of(fit))
    subjects = subjects_asked(fit, asset, start, end, given)
    rates = subjects.rates
    yield from subjects.notes
    yield from beyond(fit, max(time))
    for block in rates.blocks(len(subjects.assets), depth=len(time)):
        assets = subjects.assets.take(block)
        alike, kind = replace(assets, years=np.zeros(len(assets))).counted()
        ended = [
            rates.coming(rates.ahead(alike, years), stopping=True)[..., rates.end :].sum(axis=-1) for years in time
        ]
        for place, column in zip(subjects.places[block], kind, strict=True):
            for years, chances in zip(time, ended, strict=True):
                yield Estimate("end_probability", chances[:, column], place | {"time": years})


def future_stock(fit: Fit, times: Sequence[float], groups: Labels = None, most: int = ASSET_DRAWS) -> np.ndarray:
    """Draws by times by grades: numbers of assets, with the luck of each one beside the doubt about the rates."""
    assets = standing(fit, Rates.of(fit, 1), groups)[0].counted()[0]
    # Compression works in log time, and the newest inspections are no time ago.
    assets = compress(replace(assets, years=assets.years + 1))
    rates = Rates.of(fit, int(np.clip(4e6 // (len(assets) * len(times)), min(200, most), most)))
    rng, counts = fit.rng("stock"), np.zeros((len(rates), len(times), rates.chain.size))
    for block, (place, years) in itertools.product(rates.blocks(len(assets)), enumerate(times)):
        part = rates.ahead(replace(assets, years=assets.years - 1).take(block), years)
        chances, whole = rates.coming(part), np.floor(part.count).astype(int)
        counts[:, place] += rng.multinomial(whole, chances).sum(axis=1) + (part.count - whole) @ chances
    return counts


def stock_meaning(fit: Fit) -> str:
    history = history_of(fit)
    total = words.counted(round(history.stock.count.sum()), "asset")
    since = "each one's latest inspection."
    if history.newest is not None:
        since = f"{when(history.newest)}, the newest inspection; each asset is carried forward from its own latest."
    if unseen := round(history.stock.count[history.stock.years >= LONG_UNSEEN].sum()):
        since += (
            f" That includes {words.counted(unseen, 'asset')} unseen for {LONG_UNSEEN} years or more, and perhaps gone."
        )
    upkeep = "kept up as in the past" if history.repairs_unseen else "none repaired or removed"
    return f"The stock is all {total} in the records, {upkeep}. Years count from {since}"


def stock_forecast(fit: Fit, time: list[float], group: Labels) -> Results:
    rates = Rates.of(fit, 1)
    yield Note("stock", stock_meaning(fit), False)
    yield from standing(fit, rates, group)[1]
    yield from beyond(fit, max(time))
    for place in [{"group": label} for label in group] if group else [{}]:
        counts = future_stock(fit, time, list(place.values()))
        for (step, years), (state, label) in itertools.product(enumerate(time), enumerate(rates.chain.states)):
            yield Estimate("stock", counts[:, step, state], {**place, "time": years, "state": label}, "assets")
