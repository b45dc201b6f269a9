"""Whether the chain fits a survey."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bayesinfra.deterioration.corrosion.chain import removable
from bayesinfra.deterioration.corrosion.survey import Panel, Survey
from bayesinfra.deterioration.populations import named, rows_named
from bayesinfra.engine.checks import Statistic, deviance
from bayesinfra.engine.interim import Question
from bayesinfra.findings.text import verbatim
from bayesinfra.store.fit import Fit

LEVEL, LEAST_CHECKS = 0.03, 9
"""The level is shared among at least three groups' checks, so a group's verdict is the same alone or with two more."""
MIXED = "Poles of different years, places or makes may decay differently: fit them as groups."
REMOVED = (
    "The worst may have been taken out before the survey, and then the chain understates decay: try --set removal=true."
)
STEEL = (
    "Losses this thin suggest steel, whose loss slows with age. This chain is for timber, and keeps one pace: "
    "use `bayesinfra fit steel_loss.py` (models/steel_loss.py)."
)


def _age_of_decayed(panels: list[Panel], counts: list[np.ndarray]) -> np.ndarray:
    """Their geometric mean age, which is what a chance of first decay that rises or falls with age would move."""
    decayed = np.stack([each[..., 1:].sum(axis=-1) for each in counts], axis=-1)
    log_ages = np.log([max(panel.mean_age, 1) for panel in panels])
    # A survey with no decay at all has no such age; that of all its poles stands in.
    weights = np.where(decayed.any(axis=-1, keepdims=True), decayed, [panel.size for panel in panels])
    return np.exp(weights @ log_ages / weights.sum(axis=-1))


def mean_depth(panels: list[Panel], counts: list[np.ndarray], width: float, skip: int = 0) -> np.ndarray:
    """The mean depth in mm, with each pole at the middle of its range; `skip=1` leaves out the shallowest range."""
    middles = [(panel.edges[:-1] + panel.edges[1:])[skip:] / 2 for panel in panels]
    total = np.sum([each[..., skip:] @ middle for each, middle in zip(counts, middles, strict=True)], axis=0)
    return width * total / np.maximum(np.sum([each[..., skip:].sum(axis=-1) for each in counts], axis=0), 1)


def questions(fit: Fit, expected: np.ndarray, simulated: np.ndarray) -> Iterator[Statistic]:
    survey: Survey = fit.data.detail
    level = LEVEL / max(3 * len(survey.panels), LEAST_CHECKS)
    for group, panels in survey.panels.items():
        for question in _asked(fit, panels, *([panel.pooled(x) for panel in panels] for x in (expected, simulated))):
            if survey.width < 1:
                meaning = "The chain does not fit these records{}, so do not design on it."
                question = replace(question, meaning=verbatim(meaning), advice=verbatim(STEEL), remedy={}, grave=True)
            name, told = str(question.name), str(question.meaning)
            advice = str(question.advice or "")
            keys: dict = {"side": question.side, "grave": question.grave, "level": level}
            yield Question(
                name, question.seen, question.simulated, told, advice, question.remedy, place=named(group), **keys
            )


Later = partial(Question, place=None)


def _asked(fit: Fit, panels: list[Panel], expected: list[np.ndarray], again: list[np.ndarray]) -> Iterator[Statistic]:
    """The whole table; then the age of decayed poles, where resistance shows, and their depth, where removal does."""
    survey: Survey = fit.data.detail
    options, seen = fit.spec.options, [panel.counts for panel in panels]
    possible = {"removal": removable(options.removal_depth, survey.width, survey.classes).any(), "resistant": 1}
    untried = {name: True for name in possible if possible[name] and not getattr(options, name)}
    far, usual = (np.array(list(map(deviance, counts, expected))) for counts in (seen, again))
    worst = panels[int(np.argmax((far - usual).mean(axis=1)))]
    rows = rows_named(fit.records, survey.rows[np.isin(survey.tallies.of_row, worst.own)])
    advice = f"Try {' '.join(f'--set {name}=true' for name in untried)}." if untried else MIXED
    yield Later(
        "The deviance{} (how far the counts lie from the chain)",
        far.sum(axis=0),
        usual.sum(axis=0),
        "One set of yearly increments does not explain every age{}.",
        f"The poles of {worst.label} are furthest out{rows}. {advice}",
        untried,
        side="high",
    )
    if len(panels) < 2:
        return
    age, ages = (_age_of_decayed(panels, counts) for counts in (seen, again))
    meaning, advice, remedy = "Decay{} spreads with age more slowly than the chain allows.", MIXED, {}
    if age > np.median(ages):
        meaning = "Decay{} comes late and then faster than the chain allows, as when a preservative wears off."
        advice = "The fit understates decay in old poles."
    elif "resistant" in untried:
        advice, remedy = "Some poles may never decay: try --set resistant=true.", {"resistant": True}
    yield Later("The typical age of the decayed poles{}", age, ages, meaning, advice, remedy, unit="years")

    old = slice(len(panels) // 2, None)
    depth, depths = (mean_depth(panels[old], counts[old], survey.width, skip=1) for counts in (seen, again))
    removed = depth < depths.mean() and "removal" in untried
    yield Later(
        f"The mean depth in decayed poles of over {panels[old.start - 1].age_to:.3g} years{{}}",
        depth,
        depths,
        f"Decay in old poles{{}} is {'shallower' if depth < depths.mean() else 'deeper'} than the chain expects.",
        REMOVED if removed else MIXED,
        {"removal": True} if removed else {},
        unit="mm",
    )
