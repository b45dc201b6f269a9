"""The chance of failure by an age, the age by which a share has failed, and the chain's state vectors."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise, product

import numpy as np

from bayesinfra.core import words
from bayesinfra.core.fit import Fit
from bayesinfra.core.quantity import Input, Quantity
from bayesinfra.core.results import Answer, Estimate
from bayesinfra.deterioration.bogdanoff import LONGEST, damage_shares
from bayesinfra.deterioration.lifetime.life import FAMILIES, Life, life_of
from bayesinfra.deterioration.lifetime.lives import Lives
from bayesinfra.deterioration.populations import groups, named, place
from bayesinfra.records.errors import InputError, Note

DESIGN_SHARE = 0.1
"""The seawall paper judges life where the failure probability is 10% or less."""
DAMAGE_BANDS = 10
MOST_QUOTED = 3
SOONER = 0.95
"""The answer also gives the age with the doubt counted in where that is below this share of the median."""


def _beyond_records(fit: Fit, group: str, youngest: float, oldest: float) -> Iterator[Note]:
    lives: Lives = fit.data.detail
    rows, shape = lives.of(group), f"the {FAMILIES[fit.spec.options.family]} shape"
    if len(rows) and oldest > rows["time"].max():
        yield Note(
            "extrapolation",
            f"No asset{named(group)} was seen past {rows['time'].max():.3g} years, so figures at {oldest:.3g} years "
            f"rest on {shape}. Fit the other family to see how much that matters.",
        )
    if len(rows) and youngest < rows["entry"].min():
        yield Note(
            "extrapolation",
            f"No asset{named(group)} was watched before {rows['entry'].min():.3g} years, so the risk before that age "
            f"rests on {shape}.",
        )


def failure_probability(fit: Fit, age: list[float], survived: list[float] | None) -> Iterator[Estimate | Note]:
    if survived and max(age) < max(survived):
        raise InputError(f"'age' counts from new, so it must be at least 'survived' (given {max(age):g}).")
    for group in groups(fit):
        life = life_of(fit, group)
        for standing in survived or [0.0]:
            given = {"survived": standing} if survived else {}
            for each, draws in zip(age, life.failure_probability(age, standing).T, strict=True):
                yield Estimate("failure_probability", draws, {**place(fit, group), "age": each, **given})
        yield from _beyond_records(fit, group, min(survived or [0.0]), max(age))


def life_quantile(fit: Fit, probability: list[float], survived: list[float] | None) -> Iterator[Estimate | Note]:
    for group in groups(fit):
        life, oldest = life_of(fit, group), 0.0
        for standing in survived or [0.0]:
            given = {"survived": standing} if survived else {}
            for each, draws in zip(probability, life.quantile(probability, standing).T, strict=True):
                oldest = max(oldest, float(np.median(draws)))
                yield Estimate("life_quantile", draws, {**place(fit, group), "probability": each, **given}, "years")
        yield from _beyond_records(fit, group, min(survived or [0.0]), oldest)


def state_probability(
    fit: Fit, age: list[float], damage: list[float] | None, inspected: list[float] | None
) -> Iterator[Estimate | Note]:
    if (damage is None) != (inspected is None):
        raise InputError("Give 'damage' and 'inspected' together: the damage that was found, and the age it was at.")
    if inspected and min(age) < max(inspected):
        raise InputError(f"'age' counts from new, so it must be at least 'inspected' (given {min(age):g}).")
    edges = np.linspace(0, 1, DAMAGE_BANDS + 1)
    states = [*(f"{start:.1f}-{end:.1f}" for start, end in pairwise(edges)), "failed"]
    for group in groups(fit):
        life = life_of(fit, group)
        for found, then, each in product(damage or [0.0], inspected or [0.0], age):
            years, part = divmod(each - then, 1)
            shares = (1 - part) * damage_shares(life.mean, life.variance, int(years), DAMAGE_BANDS, found)
            if part:
                shares += part * damage_shares(life.mean, life.variance, int(years) + 1, DAMAGE_BANDS, found)
            at = {**place(fit, group), "age": each, **({"damage": found, "inspected": then} if damage else {})}
            for state, draws in zip(states, shares.T, strict=True):
                yield Estimate("state_probability", draws, {**at, "state": state})
        yield from _beyond_records(fit, group, min(inspected or [0.0]), max(age))
    yield Note(
        "chain",
        "States are those of Bogdanoff's chain with each draw's mean and variance. It takes at most one step a year, "
        "so it allows no early failure: take the risk to a young asset from `failure_probability`.",
        False,
    )


AGE = Input("age", "age from new", "years", minimum=0, maximum=LONGEST)
SURVIVED = Input("survived", "age at which the asset is known to stand", "years", optional=True, minimum=0)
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
        "Bogdanoff's state vector: the chance of each tenth of damage, and of failure",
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


def answer(fit: Fit) -> Answer:
    estimates, parts = [], []
    for group in groups(fit):
        life, at = life_of(fit, group), place(fit, group)
        mean = Estimate("mean_life", life.mean, at, "years")
        early = Estimate(
            "life_quantile", life.quantile(DESIGN_SHARE)[:, 0], {**at, "probability": DESIGN_SHARE}, "years"
        )
        estimates += [mean, early]
        parts.append(
            f"mean life{named(group)} is {mean.phrase(fit.interval)}, and {words.percent(DESIGN_SHARE)} of assets "
            f"fail by {early.phrase(fit.interval)}."
        )
        ages = np.asarray(early.draws)
        if len(parts) <= MOST_QUOTED and (sooner := _age_with_doubt(life, ages)) < SOONER * np.median(ages):
            parts[-1] += (
                f" For design, use {words.plain(float(f'{sooner:.2g}'))} years: by then an asset's chance of failure, "
                f"with that doubt counted in, is already {words.percent(DESIGN_SHARE)}."
            )
    opening = "The" if fit.count else "On assumptions alone, with no records, the"
    more = f" The table has {words.counted(len(parts) - MOST_QUOTED, 'more group')}." * (len(parts) > MOST_QUOTED)
    return Answer(f"{opening} {' The '.join(parts[:MOST_QUOTED])}{more}", estimates)
