"""What a fit of grades predicts: chances of each grade, years of life, and the whole stock."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayesinfra.deterioration import populations
from bayesinfra.deterioration.bogdanoff import LONGEST
from bayesinfra.deterioration.markov import grades
from bayesinfra.deterioration.markov.cases import compress
from bayesinfra.deterioration.markov.clock import Clock
from bayesinfra.deterioration.markov.covariates import frozen_in
from bayesinfra.deterioration.markov.history import LONG_UNSEEN, when
from bayesinfra.deterioration.markov.options import ORDERED, PACE, REPAIR, WEAR, MarkovOptions
from bayesinfra.deterioration.markov.posterior import Rates
from bayesinfra.deterioration.markov.prepare import MarkovFit
from bayesinfra.deterioration.markov.reach import from_prior, require_lives
from bayesinfra.deterioration.markov.subjects import ASSET_DRAWS, Labels, kinds_asked, standing, subjects_asked
from bayesinfra.engine.fitted import Variables
from bayesinfra.engine.options import Setup
from bayesinfra.engine.quantity import Input, Quantity
from bayesinfra.engine.results import Estimate, Parameter
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import Text, say, sentences

Results = Iterator[Estimate | Finding]


def _clock(setup: Setup[MarkovOptions]) -> Clock:
    return Clock(setup.frozen.get("time_unit", setup.options.time_unit or "years"))


def parameters(setup: Setup[MarkovOptions], units: Mapping[str, str]) -> dict[str, Parameter]:
    per = _clock(setup).per
    return {
        "rate": Parameter("the rate of a move between two grades; not a probability", per),
        "mean_years": Parameter("the mean time in a grade", "years"),
        "repair_rate": Parameter(REPAIR.description, per),
        "repair_ordered": Parameter(ORDERED.description),
        "wear_power": Parameter(WEAR.description),
        "hazard_ratio": Parameter("what a covariate multiplies the rates by"),
        "group_sd": Parameter("the spread of the log rate between groups"),
        "group_ratio": Parameter("what a group multiplies the rates by"),
    } | {name: Parameter(slot.description) for name, slot in PACE.items()}


def derived(fit: MarkovFit) -> Variables:
    """Each hazard ratio for the step in which it is quoted."""
    if not fit.prepared.design.terms:
        return {}
    scaled, steps = fit.draws("scaled_hazard_ratio"), fit.prepared.design.steps
    dims = ("term", "transition")[: scaled.ndim - 1]
    return {"hazard_ratio": (dims, scaled ** steps.reshape(-1, *[1] * (scaled.ndim - 2)))}


def summary(fit: MarkovFit) -> Iterator[Estimate]:
    rates, history = Rates.of(fit), fit.prepared
    states, clock = rates.chain.states, history.clock
    moves = [{"from": states[start], "to": states[end]} for start, end in rates.chain.moves]
    thin = np.broadcast_to(from_prior(fit), len(moves))
    for move, draws, assumed in zip(moves, rates.recorded.T, thin.tolist(), strict=True):
        yield Estimate("rate", draws * clock.years, move, clock.per, from_prior=assumed)
    for stay in () if history.repairs_unseen else stays(rates, rates.recorded, {}):
        yield replace(stay, from_prior=bool(thin[[move["from"] == stay.at["state"] for move in moves]].all()))
    for place, (start, end) in enumerate(history.repairs):
        draws = rates.drawn.repair_rate[:, place] * clock.years
        yield Estimate("repair_rate", draws, {"from": states[start], "to": states[end]}, clock.per)
    for state in rates.chain.transient if history.wears else ():
        yield Estimate("wear_power", fit.draws("wear_power")[:, state], {"state": states[state]})
    by_name = dict(zip(rates.chain.names, moves, strict=True))
    for name in ("repair_ordered", "hazard_ratio", "group_sd", "group_ratio", *PACE):
        for each in fit.elements(name) if name in fit.posterior else ():
            at = dict(each.at)
            yield Estimate(name, each.draws, by_name.get(at.pop("transition", ""), {}) | at)


def predicted(setup: Setup[MarkovOptions]) -> dict[str, Quantity]:
    covariates, clock = frozen_in(setup.frozen), _clock(setup)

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


def beyond(fit: MarkovFit, years: float, what: Text | None = None) -> Iterator[Finding]:
    if years > fit.prepared.span:
        meaning = say(
            "{what} is beyond the records: {reach}. The rates are assumed to hold that long, and the interval does not "
            "cover that assumption.",
            what=what or say("{years:g} years", years=years),
            reach=fit.prepared.reach,
        )
        yield Finding("extrapolation", meaning)


def state_probability(fit: MarkovFit, time: list[float], start: Labels, **given: Any) -> Results:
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


def mean_years(fit: MarkovFit, **given: Any) -> Results:
    require_lives(fit.prepared)
    kinds = kinds_asked(fit, Rates.of(fit), given)
    yield from kinds.notes
    for place, terms, group in kinds.each:
        yield from stays(kinds.rates, kinds.rates.one(terms, group), place)


def stays(rates: Rates, draws: np.ndarray, place: Mapping[str, Any]) -> Iterator[Estimate]:
    leaving = rates.chain.leaving(draws)
    for state in rates.chain.transient:
        yield Estimate("mean_years", 1 / leaving[:, state], {**place, "state": rates.chain.states[state]}, "years")


def remaining_life(fit: MarkovFit, asset: Labels, start: Labels, end: Labels, **given: Any) -> Results:
    require_lives(fit.prepared)
    subjects = subjects_asked(fit, asset, start, end, given)
    rates, longest, endless = subjects.rates, 0.0, False
    yield from subjects.notes
    yield note(
        "mean_life",
        say(
            "These are mean years, and the interval is the uncertainty of that mean. One asset may last far "
            "longer or shorter: `end_probability` gives its chance of ending within a stated time.",
        ),
    )
    for block in rates.blocks(len(subjects.assets), depth=rates.chain.size):
        lives = rates.mean_life(subjects.assets.take(block))
        middle = np.median(lives[:: max(len(lives) // 100, 1)], axis=0)
        longest, endless = middle[np.isfinite(middle)].max(initial=longest), endless or bool(np.isinf(middle).any())
        for place, draws in zip(subjects.places[block], np.ascontiguousarray(lives.T), strict=True):
            yield Estimate("remaining_life", draws, place, "years")
    yield from beyond(fit, longest, say("A life of {years:count} years", years=longest))
    if endless:
        yield Finding(
            "unbounded", say("From some grades the allowed moves may never lead to the end of life: no mean exists.")
        )


def end_probability(
    fit: MarkovFit, time: list[float], asset: Labels, start: Labels, end: Labels, **given: Any
) -> Results:
    require_lives(fit.prepared)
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


def future_stock(fit: MarkovFit, times: Sequence[float], groups: Labels = None, most: int = ASSET_DRAWS) -> np.ndarray:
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


def stock_meaning(fit: MarkovFit) -> Text:
    history = fit.prepared
    total = populations.assets(history.stock.count.sum())
    whole = say("The stock is all {assets} in the records, none repaired or removed.", assets=total)
    if history.repairs_unseen:
        whole = say("The stock is all {assets} in the records, kept up as in the past.", assets=total)
    since = say("Years count from each one's latest inspection.")
    if history.newest is not None:
        since = say(
            "Years count from {newest}, the newest inspection; each asset is carried forward from its own latest.",
            newest=when(history.newest),
        )
    unseen = history.stock.count[history.stock.years >= LONG_UNSEEN].sum()
    gone = say(
        "That includes {assets} unseen for {years} years or more, and perhaps gone.",
        assets=populations.assets(unseen),
        years=LONG_UNSEEN,
    )
    return sentences(whole, since, gone if unseen else None)


def stock_forecast(fit: MarkovFit, time: list[float], group: Labels) -> Results:
    rates = Rates.of(fit, 1)
    yield note("stock", stock_meaning(fit))
    yield from standing(fit, rates, group)[1]
    yield from beyond(fit, max(time))
    for place in [{"group": label} for label in group] if group else [{}]:
        counts = future_stock(fit, time, list(place.values()))
        for (step, years), (state, label) in itertools.product(enumerate(time), enumerate(rates.chain.states)):
            yield Estimate("stock", counts[:, step, state], {**place, "time": years, "state": label}, "assets")
