"""The chance of failure by an age, the age by which a share has failed, and the states of damage."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise, product

import numpy as np

from bayesinfra.deterioration import bogdanoff
from bayesinfra.deterioration.bogdanoff import LONGEST
from bayesinfra.deterioration.lifetime.life import FAMILIES, Life, damage_shares, life_of
from bayesinfra.deterioration.lifetime.lives import failures
from bayesinfra.deterioration.lifetime.options import LifetimeOptions
from bayesinfra.deterioration.lifetime.prepare import LifetimeFit
from bayesinfra.deterioration.populations import assets, groups, in_percent, of_group, place, years_of
from bayesinfra.engine.options import Setup
from bayesinfra.engine.quantity import Input, Quantity
from bayesinfra.engine.results import Answer, Estimate, Parameter
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import Text, say, say_n, sentences

DESIGN_SHARE = 0.1
"""The seawall paper judges life where the failure probability is 10% or less."""
DAMAGE_BANDS = 10
SOONER = 0.95
"""The answer also gives the age with the doubt counted in where that is below this share of the median."""
REACH = 3
"""The answer quotes no age beyond this many times the oldest on record, unless the prior is a judgement."""
JUDGED = 10
"""A prior of the mean life is a judgement if its 90% bounds are within this factor of each other."""
CHAIN = say(
    "States are those of Bogdanoff's chain with each draw's mean and variance. It takes at most one step a year, "
    "so it allows no early failure: take the risk to a young asset from `failure_probability`."
)


def parameters(setup: Setup[LifetimeOptions], units: Mapping[str, str]) -> dict[str, Parameter]:
    family = setup.options.family
    return {
        "mean_life": Parameter("the mean life", "years"),
        "life_variance": Parameter("variance of life between assets", "years²"),
        "life_sd": Parameter("its square root", "years"),
        f"{family}_shape": Parameter("shape of the distribution; above 1, risk grows with age"),
        f"{family}_scale": Parameter("scale of the distribution", "years"),
    }


def beyond_records(fit: LifetimeFit, spans: Mapping[str, tuple[float, float]]) -> Iterator[Finding]:
    """One note for all the groups whose youngest or oldest age in question lies outside those watched."""
    lives = fit.prepared
    gaps = []
    for group, (youngest, oldest) in spans.items() if lives.size else ():
        first, last = lives.of(group)["entry"].min(), lives.of(group)["time"].max()
        if youngest < first:
            gaps.append(say("before {age}", age=years_of(first, group)))
        if oldest > last:
            gaps.append(say("past {age}", age=years_of(last, group)))
    if gaps:
        meaning = say(
            "No asset was watched {gaps}, so the risk at such ages rests on the {family} shape.",
            gaps=gaps,
            family=FAMILIES[fit.options.family],
        )
        yield Finding("extrapolation", meaning)


def _too_young(than: str, age: float) -> InputError:
    return InputError(
        "too_young", say("'age' counts from new, so it must be at least '{than}' (given {age:g}).", than=than, age=age)
    )


def failure_probability(
    fit: LifetimeFit, age: list[float], survived: list[float] | None
) -> Iterator[Estimate | Finding]:
    if survived and max(age) < max(survived):
        raise _too_young("survived", max(age))
    for group in groups(fit):
        life = life_of(fit, group)
        for standing in survived or [0.0]:
            given = {"survived": standing} if survived else {}
            for each, draws in zip(age, life.failure_probability(age, standing).T, strict=True):
                yield Estimate("failure_probability", draws, {**place(fit, group), "age": each, **given})
    yield from beyond_records(fit, dict.fromkeys(groups(fit), (min(survived or [0.0]), max(age))))


def life_quantile(
    fit: LifetimeFit, probability: list[float], survived: list[float] | None
) -> Iterator[Estimate | Finding]:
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
    fit: LifetimeFit, age: list[float], damage: list[float] | None, inspected: list[float] | None
) -> Iterator[Estimate | Finding]:
    if (damage is None) != (inspected is None):
        raise InputError(
            "damage_alone",
            say("Give 'damage' and 'inspected' together: the damage that was found, and the age it was at."),
        )
    if inspected and min(age) < max(inspected):
        raise _too_young("inspected", min(age))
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
    if fit.options.damage_states == "chain":
        yield note("chain", CHAIN)


def states_after(fit: LifetimeFit, life: Life, years: float, damage: float = 0.0) -> np.ndarray:
    """Draws by tenths of damage, and last failure."""
    if fit.options.damage_states == "life":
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


def predicted(setup: Setup[LifetimeOptions]) -> dict[str, Quantity]:
    return QUANTITIES


def _age_with_doubt(life: Life, ages: np.ndarray) -> float:
    """Where the mean chance of failure passes DESIGN_SHARE, among the draws' own `ages`; their median at the latest."""
    from scipy.optimize import brentq

    def excess(age: float) -> float:
        return float(life.failure_probability([age]).mean()) - DESIGN_SHARE

    low, high = float(ages.min()), float(np.median(ages))
    return float(brentq(excess, low, high, rtol=1e-4)) if excess(low) < 0 < excess(high) else high


def out_of_reach(fit: LifetimeFit, group: str) -> bool:
    """Whether the mean life lies beyond the oldest age on record."""
    return bool(np.median(life_of(fit, group).mean) > fit.prepared.of(group)["time"].max())


def gives_mean_life(fit: LifetimeFit, group: str) -> bool:
    """Whether the records reach near enough to it, or the prior is the user's judgement."""
    low, high = fit.priors["mean_life"].quantile([0.05, 0.95])
    oldest = fit.prepared.of(group)["time"].max()
    return bool(high < JUDGED * low or np.median(life_of(fit, group).mean) <= REACH * oldest)


def _for_design(life: Life, ages: np.ndarray) -> Text | None:
    if (sooner := _age_with_doubt(life, ages)) >= SOONER * np.median(ages):
        return None
    return say(
        "For design, use {age} years: by then the chance of failure, with parameter uncertainty, is {share:percent}.",
        age=float(f"{sooner:.2g}"),
        share=DESIGN_SHARE,
    )


def _told(fit: LifetimeFit, group: str, mean: Estimate, early: Estimate) -> tuple[Text, Estimate]:
    """One group's sentences, and the estimate that they lead with."""
    life, ages, rows = life_of(fit, group), np.asarray(early.draws), fit.prepared.of(group)
    design, oldest = _for_design(life, ages), rows["time"].max()
    life_is = say("the {life} is {mean}", life=of_group(say("mean life"), group), mean=mean.phrase(fit.interval))
    first_fail = say("{share:percent} of assets fail by {early}.", share=DESIGN_SHARE, early=early.phrase(fit.interval))
    if not fit.count:
        lead = say("On assumptions alone, with no records, {life_is}.", life_is=life_is, assumed=True)
        return sentences(lead, design, first_fail), mean
    if not out_of_reach(fit, group):
        return sentences(say("{life_is:opening}.", life_is=life_is), design, first_fail), mean
    seen = Estimate("failure_probability", life.failure_probability(oldest)[:, 0], {**place(fit, group), "age": oldest})
    lead = say(
        "{chance_of:opening} by {age:.3g} years, the oldest age on record, is {chance}.",
        chance_of=of_group(say("the chance of failure"), group),
        age=oldest,
        chance=in_percent(seen, fit.interval),
    )
    counted = say("Of {assets}, {failures:,} failed.", assets=assets(rows["count"].sum()), failures=failures(rows))
    if gives_mean_life(fit, group):
        beyond = say("By extrapolation, {life_is}.", life_is=life_is)
        return sentences(lead, beyond, design, first_fail, counted), seen
    further = [design, first_fail] if np.median(ages) <= oldest else []
    too_short = say("The records are too short to give a mean life.", too_short=True)
    return sentences(lead, too_short, *further, counted), seen


def answer(fit: LifetimeFit) -> Answer:
    """The group with the most failures is quoted."""
    pairs = {}
    for group in groups(fit):
        life, at = life_of(fit, group), place(fit, group)
        ages = life.quantile(DESIGN_SHARE)[:, 0]
        early = Estimate("life_quantile", ages, {**at, "probability": DESIGN_SHARE}, "years")
        pairs[group] = Estimate("mean_life", life.mean, at, "years"), early
    ranked = sorted(pairs, key=lambda group: -failures(fit.prepared.of(group)))
    parts, leads = zip(*(_told(fit, group, *pairs[group]) for group in ranked), strict=True)
    estimates = [*(each for pair in pairs.values() for each in pair), *(e for e in leads if e.name != "mean_life")]
    more = say_n("The table has {count} more group.", "The table has {count} more groups.", len(pairs) - 1)
    text = sentences(parts[0], more if len(pairs) > 1 else None)
    return Answer(text, estimates, [each is leads[0] for each in estimates].index(True))
