"""The chance of failure by an age, the age by which a share has failed, and the states of damage."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise, product

import numpy as np

from bayesinfra.deterioration import bogdanoff
from bayesinfra.deterioration.bogdanoff import LONGEST
from bayesinfra.deterioration.lifetime.life import FAMILIES, Life, damage_shares, life_of
from bayesinfra.deterioration.lifetime.lives import Lives, failures
from bayesinfra.deterioration.populations import groups, in_percent, named, place
from bayesinfra.engine.interim import Answer
from bayesinfra.engine.quantity import Input, Quantity
from bayesinfra.engine.results import Estimate
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.store.fit import Fit

DESIGN_SHARE = 0.1
"""The seawall paper judges life where the failure probability is 10% or less."""
DAMAGE_BANDS = 10
SOONER = 0.95
"""The answer also gives the age with the doubt counted in where that is below this share of the median."""
REACH = 3
"""The answer quotes no age beyond this many times the oldest on record, unless the prior is a judgement."""
JUDGED = 10
"""A prior of the mean life is a judgement if its 90% bounds are within this factor of each other."""
CHAIN = (
    "States are those of Bogdanoff's chain with each draw's mean and variance. It takes at most one step a year, "
    "so it allows no early failure: take the risk to a young asset from `failure_probability`."
)


def beyond_records(fit: Fit, spans: Mapping[str, tuple[float, float]]) -> Iterator[Finding]:
    """One note for all the groups whose youngest or oldest age in question lies outside those watched."""
    lives: Lives = fit.data.detail
    gaps = []
    for group, (youngest, oldest) in spans.items() if lives.size else ():
        first, last = lives.of(group)["entry"].min(), lives.of(group)["time"].max()
        gaps += [f"before {first:.3g} years{named(group)}"] * bool(youngest < first)
        gaps += [f"past {last:.3g} years{named(group)}"] * bool(oldest > last)
    if gaps:
        yield Note(
            "extrapolation",
            f"No asset was watched {words.listing(gaps)}, so the risk at such ages rests on the "
            f"{FAMILIES[fit.spec.options.family]} shape.",
        )


def failure_probability(fit: Fit, age: list[float], survived: list[float] | None) -> Iterator[Estimate | Finding]:
    if survived and max(age) < max(survived):
        raise InputError(f"'age' counts from new, so it must be at least 'survived' (given {max(age):g}).")
    for group in groups(fit):
        life = life_of(fit, group)
        for standing in survived or [0.0]:
            given = {"survived": standing} if survived else {}
            for each, draws in zip(age, life.failure_probability(age, standing).T, strict=True):
                yield Estimate("failure_probability", draws, {**place(fit, group), "age": each, **given})
    yield from beyond_records(fit, dict.fromkeys(groups(fit), (min(survived or [0.0]), max(age))))


def life_quantile(fit: Fit, probability: list[float], survived: list[float] | None) -> Iterator[Estimate | Finding]:
    spans = {}
    for group in groups(fit):
        life, oldest = life_of(fit, group), 0.0
        for standing in survived or [0.0]:
            given = {"survived": standing} if survived else {}
            for each, draws in zip(probability, life.quantile(probability, standing).T, strict=True):
                oldest = max(oldest, float(np.median(draws)))
                yield Estimate("life_quantile", draws, {**place(fit, group), "probability": each, **given}, "years")
        spans[group] = min(survived or [0.0]), oldest
    yield from beyond_records(fit, spans)


def state_probability(
    fit: Fit, age: list[float], damage: list[float] | None, inspected: list[float] | None
) -> Iterator[Estimate | Finding]:
    if (damage is None) != (inspected is None):
        raise InputError("Give 'damage' and 'inspected' together: the damage that was found, and the age it was at.")
    if inspected and min(age) < max(inspected):
        raise InputError(f"'age' counts from new, so it must be at least 'inspected' (given {min(age):g}).")
    edges = np.linspace(0, 1, DAMAGE_BANDS + 1)
    states = [*(f"{start:.1f}-{end:.1f}" for start, end in pairwise(edges)), "failed"]
    for group in groups(fit):
        life = life_of(fit, group)
        for found, then, each in product(damage or [0.0], inspected or [0.0], age):
            shares = states_after(fit, life, each - then, found)
            at = {**place(fit, group), "age": each, **({"damage": found, "inspected": then} if damage else {})}
            for state, draws in zip(states, shares.T, strict=True):
                yield Estimate("state_probability", draws, {**at, "state": state})
    yield from beyond_records(fit, dict.fromkeys(groups(fit), (min(inspected or [0.0]), max(age))))
    if fit.spec.options.damage_states == "chain":
        yield Note("chain", CHAIN, False)


def states_after(fit: Fit, life: Life, years: float, damage: float = 0.0) -> np.ndarray:
    """Draws by tenths of damage, and last failure."""
    if fit.spec.options.damage_states == "life":
        return damage_shares(life, years, DAMAGE_BANDS, damage)
    whole, part = divmod(years, 1)
    before, after = (
        bogdanoff.damage_shares(life.mean, life.variance, int(whole) + step, DAMAGE_BANDS, damage) for step in (0, 1)
    )
    return (1 - part) * before + part * after


AGE = Input("age", "age from new", "years", minimum=0, maximum=LONGEST)
SURVIVED = Input("survived", "age at which it is known to stand", "years", optional=True, minimum=0, maximum=LONGEST)
QUANTITIES = {
    "failure_probability": Quantity(
        "the chance that an asset has failed by an age", failure_probability, (AGE, SURVIVED)
    ),
    "life_quantile": Quantity(
        "the age by which a share of the assets has failed",
        life_quantile,
        (Input("probability", "the share that has failed", default=(0.1, 0.5, 0.9), above=0, below=1), SURVIVED),
    ),
    "state_probability": Quantity(
        "the chance of each tenth of damage, and of failure",
        state_probability,
        (
            AGE,
            Input("damage", "damage found at an inspection, from 0 (new) to 1", optional=True, minimum=0, below=1),
            Input("inspected", "age at that inspection", "years", optional=True, minimum=0),
        ),
    ),
}


def _age_with_doubt(life: Life, ages: np.ndarray) -> float:
    """Where the mean chance of failure passes DESIGN_SHARE, by bisection among the draws' own `ages`."""
    low, high = float(ages.min()), float(np.median(ages))
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (middle, high) if life.failure_probability([middle]).mean() < DESIGN_SHARE else (low, middle)
    return high


def out_of_reach(fit: Fit, group: str) -> bool:
    """Whether the mean life lies beyond the oldest age on record."""
    return bool(np.median(life_of(fit, group).mean) > fit.data.detail.of(group)["time"].max())


def gives_mean_life(fit: Fit, group: str) -> bool:
    """Whether the records reach near enough to it, or the prior is the user's judgement."""
    low, high = fit.priors["mean_life"].quantile([0.05, 0.95])
    oldest = fit.data.detail.of(group)["time"].max()
    return bool(high < JUDGED * low or np.median(life_of(fit, group).mean) <= REACH * oldest)


def _told(fit: Fit, group: str, mean: Estimate, early: Estimate) -> tuple[str, Estimate]:
    """One group's sentences, and the estimate that they lead with."""
    life, ages, rows = life_of(fit, group), np.asarray(early.draws), fit.data.detail.of(group)
    share, design, oldest = words.percent(DESIGN_SHARE), "", rows["time"].max()
    if (sooner := _age_with_doubt(life, ages)) < SOONER * np.median(ages):
        design = (
            f" For design, use {words.plain(float(f'{sooner:.2g}'))} years: by then an asset's chance of failure, "
            f"with that doubt counted in, is already {share}."
        )
    first, second = f"mean life{named(group)} is {mean.phrase(fit.interval)}", f"{share} of assets fail by"
    both = f"{first}, and {second} {early.phrase(fit.interval)}.{design}"
    if not out_of_reach(fit, group):
        return f"{'The' if fit.count else 'On assumptions alone, with no records, the'} {both}", mean
    seen = Estimate("failure_probability", life.failure_probability(oldest)[:, 0], {**place(fit, group), "age": oldest})
    told = (
        f"Of {words.counted(int(rows['count'].sum()), 'asset')}{named(group)}, {failures(rows):,} failed. The fitted "
        f"chance of failure by {oldest:.3g} years, the oldest age on record, is {in_percent(seen, fit.interval)}."
    )
    if gives_mean_life(fit, group):
        return f"{told} Going beyond the records, the {both}", seen
    if np.median(ages) <= oldest:
        told += f" {second} {early.phrase(fit.interval)}.{design}"
    return f"{told} The records are too short to give a mean life.", seen


def answer(fit: Fit) -> Answer:
    """The group with the most failures is quoted."""
    pairs = {}
    for group in groups(fit):
        life, at = life_of(fit, group), place(fit, group)
        ages = life.quantile(DESIGN_SHARE)[:, 0]
        early = Estimate("life_quantile", ages, {**at, "probability": DESIGN_SHARE}, "years")
        pairs[group] = Estimate("mean_life", life.mean, at, "years"), early
    ranked = sorted(pairs, key=lambda group: -failures(fit.data.detail.of(group)))
    parts, leads = zip(*(_told(fit, group, *pairs[group]) for group in ranked), strict=True)
    estimates = [*(each for pair in pairs.values() for each in pair), *(e for e in leads if e.name != "mean_life")]
    more = f" The table has {words.counted(len(pairs) - 1, 'more group')}." * (len(pairs) > 1)
    return Answer(parts[0] + more, estimates, [each is leads[0] for each in estimates].index(True))
