"""The asset of a repair study, from a `markov` fit, a `lifetime` fit, or a stated mean and variance."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bayesinfra.decisions.refusals import bad_key, missing_key, under_key
from bayesinfra.decisions.repair.chains import Block, Graded, in_blocks
from bayesinfra.decisions.repair.inputs import Deterioration, RepairInputs, Stock
from bayesinfra.decisions.repair.lives import Continuous
from bayesinfra.decisions.repair.policies import Ageing
from bayesinfra.decisions.study import chosen_labels, one_label
from bayesinfra.deterioration import markov
from bayesinfra.deterioration.bogdanoff import equal_steps
from bayesinfra.deterioration.lifetime import Life, life_of
from bayesinfra.deterioration.lifetime.quantities import gives_mean_life
from bayesinfra.deterioration.markov import reach
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import Text, say, say_n, sentences
from bayesinfra.records.cells.meaning import is_number, to_number
from bayesinfra.store.fit import Fit

FEW_STEPS, MOST_STEPS = 5, 300
KEPT_VARIANCE = 0.95
"""A chain with less than this share of a life's variance does not stand for it."""
YEARLY = say("Time runs in whole years: a failure is paid for at the end of its year.")
NO_POLICY = say("no policy can be recommended.")


@dataclass(frozen=True)
class Asset:
    ageing: Ageing
    stock: Stock | None
    assumptions: Sequence[Text]
    notes: Sequence[Finding] = ()
    followed: float = math.inf
    """The longest that any asset of the records was followed, years."""


def asset_of(inputs: RepairInputs, fit: Fit | None) -> Asset:
    given = inputs.deterioration
    if fit is None:
        _refuse(given, say("a stated life"), "group", "covariates", "failure_grade")
        life = Life(given.family or "bogdanoff", np.array([given.mean_life]), np.array([given.life_variance]))
        return _from_life(inputs, life)
    if fit.spec.name == "markov":
        _refuse(given, say("a markov fit"), "family", "grades")
        return _from_markov(inputs, fit)
    _refuse(given, say("a lifetime fit"), "covariates", "failure_grade", "family")
    group = one_label("deterioration.group", given.group, fit.labels("group"))
    seen = fit.prepared.of(group)["time"]
    if not gives_mean_life(fit, group):
        advice = say(
            "The fit gives no mean life. That takes records of assets that are at least a third as old as their life, "
            "or your own judgement as a prior for 'mean_life' whose bounds are within a factor of ten."
        )
        raise bad_key("no_life", "deterioration.fit", NO_POLICY, advice)
    return _from_life(inputs, life_of(fit, group), float(seen.max()) if len(seen) else math.inf)


def _refuse(given: Deterioration, source: Text, *keys: str) -> None:
    for key in keys:
        if getattr(given, key):
            raise bad_key(
                "unused_key", f"deterioration.{key}", say("it does not apply to {source}; leave it out.", source=source)
            )


def _max_age(inputs: RepairInputs, mean_life: np.ndarray) -> int:
    """By default, far enough that a best age is not missed and mistaken for never."""
    return inputs.max_age or int(np.clip(50 * math.ceil(2 * min(np.median(mean_life), 500) / 50), 150, 1000))


def _check_grades(inputs: RepairInputs, working: Sequence[str], failed: Sequence[str] = ()) -> None:
    if len(working) > 1 and not inputs.inspection:
        raise missing_key("inspection.interval", say("A grade is known only by inspection."))
    named = {"costs.by_grade": inputs.costs.by_grade, "stock.grades": inputs.stock.grades if inputs.stock else {}}
    for key, grades in named.items():
        if grades and not working:
            raise bad_key(
                "no_grades",
                key,
                say("it needs grades."),
                say("Name them in 'deterioration.grades', or use a markov fit."),
            )
        chosen_labels(key, grades, [*working, *(failed if key == "stock.grades" else ())])


def _from_life(inputs: RepairInputs, life: Life, followed: float = math.inf) -> Asset:
    grades, terms = inputs.deterioration.grades, (inputs.costs, inputs.inspection, _max_age(inputs, life.mean))
    _check_grades(inputs, grades)
    if life.family != "bogdanoff" and not grades:
        assumptions = [
            say("The life follows a {family} distribution, and nothing shows how near its end is.", family=life.family)
        ]
        return Asset(Continuous(life.log_survival, *terms), inputs.stock, assumptions, followed=followed)
    steps, first, rest = _stays(life.mean, life.variance)
    variance = first * (first - 1) + (steps - 1) * rest * (rest - 1)
    narrowed = np.mean(variance < KEPT_VARIANCE * life.variance) > 0.05
    if narrowed and not grades:
        asset = _from_life(inputs, Life("gamma", life.mean, life.variance), followed)
        meaning = say("No chain of yearly steps scatters as widely as this life, so it is taken as a gamma life.")
        return replace(asset, notes=[note("family", meaning)])
    if steps.max() > MOST_STEPS:
        meaning = say(
            "this life makes a chain of {steps:,} steps, and the most is {most}.", steps=steps.max(), most=MOST_STEPS
        )
        advice = say("Leave out 'grades', and for a stated life set 'family' to gamma.")
        raise bad_key("too_many_steps", "deterioration", meaning, advice)
    chain = say(
        "Damage follows Bogdanoff's chain of yearly steps, with the life's mean and variance; where no whole number "
        "of equal steps gives that variance, the first step is slower."
    )
    assumptions = [sentences(chain, YEARLY)]
    if grades:
        assumptions.append(say("Grades {grades:all} are equal parts of the way from new to failed.", grades=grades))
    ageing = Graded(partial(_bogdanoff, steps, first, rest, max(len(grades), 1)), grades, *terms)
    return Asset(ageing, inputs.stock, assumptions, list(_few_steps(steps, len(grades), bool(narrowed))), followed)


def _few_steps(steps: np.ndarray, grades: int, narrowed: bool) -> Iterator[Finding]:
    if (share := np.mean(steps < grades)) > 0.05:
        skipped = say(
            "The life varies so widely that its chain has fewer steps than grades, so some grades never occur.",
            share=share,
        )
        advice = say("Fit the inspections with the markov model instead.")
        if narrowed:
            meaning = say("The chain varies less than the life, so repair saves less than this says.")
            yield Finding("few_steps", meaning, evidence=skipped, advice=advice, severity="grave")
        else:
            yield Finding("few_steps", skipped, advice=advice)
    if not grades and (fewest := int(np.median(steps))) < FEW_STEPS:
        meaning = say_n(
            "The chain has only {count} step, and no asset fails in fewer years than that.",
            "The chain has only {count} steps, and no asset fails in fewer years than that.",
            fewest,
        )
        advice = say("Before trusting a very early repair, compare with a gamma or Weibull life.")
        yield note("few_steps", meaning, advice=advice)


def _stays(mean: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The number of steps, and the mean years before the first and before each of the rest.

    Rounding the number of equal steps up loses variance, half of it for a wide life. A longer first stay restores it.
    """
    steps, advance = equal_steps(mean, variance)
    lost = np.maximum(variance - steps * (1 - advance) / advance**2, 0)
    shift = np.minimum(np.sqrt(lost / np.maximum(steps * (steps - 1), 1)), 1 / advance - 1)
    return steps, 1 / advance + (steps - 1) * shift, 1 / advance - shift


def _bogdanoff(steps: np.ndarray, first: np.ndarray, rest: np.ndarray, grades: int) -> Iterator[Block]:
    for count in np.unique(steps):
        move = np.eye(count + 1, k=1) - np.diag(np.arange(count + 1) < count)
        for draws in in_blocks(np.flatnonzero(steps == count), count + 1):
            stays = np.where(np.arange(count + 1) == 0, first[draws, None], rest[draws, None])
            yield Block(draws, np.eye(count + 1) + move / stays[:, :, None], np.arange(count) * grades // count)


def require_life(fit: Fit, rates: markov.Rates, key: str) -> None:
    """A policy weighs the whole way from new to failure, so the fit must bear a life for all of it.

    `key` is that of the study file which names the grade `rates.end`.
    """
    history = fit.prepared
    if history.repairs_unseen:
        raise bad_key("no_life", "deterioration.fit", NO_POLICY, reach.NO_LIFE)
    told = reach.last_told(history, rates, 0)
    if told == rates.end or np.isinf(rates.chain.mean_life(rates.base, rates.end)[:, 0]).all():
        return
    nearer = say(
        "They do reach grade {grade}, if that may be the '{end_key}'.", end_key=key, grade=rates.chain.states[told or 0]
    )
    advice = sentences(
        reach.why_untold(history, 0, rates.end),
        say("It takes inspections of assets that were left to get worse."),
        nearer if told else None,
    )
    raise bad_key("no_life", "deterioration.fit", NO_POLICY, advice)


def _from_markov(inputs: RepairInputs, fit: Fit) -> Asset:
    given, rates = inputs.deterioration, markov.Rates.of(fit)
    chosen_labels("deterioration.group", [given.group] if given.group else [], rates.groups)
    covariates = {each.name: each.usual for each in rates.design.covariates}
    chosen_labels("deterioration.covariates", given.covariates, list(covariates))
    for name, value in given.covariates.items():
        numeric = not isinstance(covariates[name], str) and is_number(str(value))
        covariates[name] = to_number(str(value)) if numeric else words.plain(value)
    with under_key("deterioration.covariates"):
        states, generator = markov.generators(fit, given.group, **covariates)  # type: ignore[arg-type]
    end = rates.end
    if given.failure_grade is not None:
        end = states.index(one_label("deterioration.failure_grade", given.failure_grade, states))
    if end == 0:
        meaning = say("it must be worse than the best grade, {best}.", best=states[0])
        raise bad_key("failed_when_new", "deterioration.failure_grade", meaning)
    _check_grades(inputs, states[:end], states[end:])
    require_life(fit, replace(rates, end=end), "failure_grade")

    # The failed grades become one, which is never left.
    lumped = np.zeros((len(generator), end + 1, end + 1))
    lumped[:, :end, :end], lumped[:, :end, end] = generator[:, :end, :end], generator[:, :end, end:].sum(axis=2)
    matrix = markov.transition_matrix(lumped)
    blocks = [Block(draws, matrix[draws], np.arange(end)) for draws in in_blocks(np.arange(len(matrix)), end + 1)]
    max_age = _max_age(inputs, rates.chain.mean_life(rates.one(), end)[:, 0])
    ageing = Graded(lambda: iter(blocks), states[:end], inputs.costs, inputs.inspection, max_age)

    kind = ({"group": given.group} if given.group else {}) | covariates
    described = sentences(
        say("The asset has {kind}.", kind=kind) if kind else None,
        say(
            "Grade {failed} counts as failure, and a repair restores grade {best}.", failed=states[end], best=states[0]
        ),
    )
    notes = [note("asset", described)]
    stock = inputs.stock
    if stock is None:
        assets = markov.stock(fit)
        for name, value in kind.items():
            assets = assets[assets[name] == value] if isinstance(value, str) else assets
        counts = assets.groupby("state", observed=True)["count"].sum()
        if counts.sum():
            stock = Stock(grades={str(state): float(count) for state, count in counts.items()})
            held = [say("{count:,} in grade {grade}", count=count, grade=state) for state, count in counts.items()]
            meaning = say("The stock is the fit's own assets of this kind, as last inspected: {held:all}.", held=held)
            notes.append(note("stock", meaning))
    pace = say("The pace of deterioration depends on the grade, and not on age or past repairs.")
    assumptions = [sentences(pace, YEARLY)]
    return Asset(ageing, stock, assumptions, notes, fit.prepared.span)
