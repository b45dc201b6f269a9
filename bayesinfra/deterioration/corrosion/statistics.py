"""What to check of a survey, what to ask of a new one, and what `compare` leaves out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayesinfra.deterioration import populations
from bayesinfra.deterioration.corrosion import table
from bayesinfra.deterioration.corrosion.decay import removable
from bayesinfra.deterioration.corrosion.prepare import CorrosionFit, at_rows, survey_of
from bayesinfra.deterioration.corrosion.survey import Panel, distinct
from bayesinfra.deterioration.populations import UNGROUPED, of_group
from bayesinfra.engine.checks import Statistic, deviance
from bayesinfra.engine.outcome import MOST_SCORES, MOST_VALUES, Outcome
from bayesinfra.engine.results import Pointwise
from bayesinfra.findings.text import Text, say, sentences
from bayesinfra.records.columns import numbers
from bayesinfra.records.table import Records

LEVEL, LEAST_CHECKS = 0.03, 9
"""The level is shared among at least three groups' checks, so a group's verdict is the same alone or with two more."""
SPARSE = 4
"""Most cells are empty, and cheap; and the checks of many groups need their draws."""
MIXED = say("Poles of different years, places or makes may decay differently: fit them as groups.")
REMOVED = say(
    "The worst may have been taken out before the survey, and then the chain understates decay: try --set removal=true."
)
STEEL = say(
    "Losses this thin suggest steel, whose loss slows with age. This chain is for timber, and keeps one pace: "
    "use `bayesinfra fit {instead}` (models/{instead}).",
    instead="steel_loss.py",
)
Counts = list[np.ndarray]
"""For each panel, with its ranges as the last axis."""


def of_records(fit: CorrosionFit, rng: np.random.Generator) -> Iterator[Statistic]:
    survey, counts = fit.prepared, Outcome.own(fit, "count").affordable(SPARSE * MOST_VALUES)
    simulated, expected = counts.simulate(rng), counts.value("count_mean")
    level = LEVEL / max(3 * len(survey.panels), LEAST_CHECKS)
    for group, panels in survey.panels.items():
        due, again = ([panel.pooled(each) for panel in panels] for each in (expected, simulated))
        asked = [_whole_table(fit, group, due, again)]
        if len(panels) > 1:
            asked += [_age_of_decayed(fit, group, again), _depth_of_old(fit, group, again)]
        for statistic in asked:
            if survey.width < 1:
                meaning = say("The chain does not fit these records, so do not design on it.")
                statistic = replace(statistic, meaning=meaning, advice=STEEL, remedy={}, grave=True)
            yield replace(statistic, level=level)


def _untried(fit: CorrosionFit) -> dict[str, bool]:
    """The options that might mend a misfit."""
    is_open = {"removal": not fit.options.removal and removable(fit).any(), "resistant": not fit.options.resistant}
    return {name: True for name in is_open if is_open[name]}


def _at(group: str, alone: Text, among_groups: Text) -> Text:
    """One of a meaning's two forms."""
    return alone if group == UNGROUPED else among_groups


def _whole_table(fit: CorrosionFit, group: str, expected: Counts, again: Counts) -> Statistic:
    survey, untried = fit.prepared, _untried(fit)
    panels = survey.panels[group]
    seen = [panel.counts for panel in panels]
    far, usual = (np.array(list(map(deviance, counts, expected))) for counts in (seen, again))
    worst = panels[int(np.argmax((far - usual).mean(axis=1)))]
    rows = fit.records.loc[survey.rows.index[np.isin(survey.tallies.of_row, worst.own)]]
    furthest = say("The poles of {ages} are furthest out ({rows}).", ages=worst.label, rows=populations.cite(rows))
    return Statistic(
        say(
            "{deviance} (how far the counts lie from the chain)",
            deviance=of_group(say("The deviance"), group),
            statistic="deviance",
        ),
        far.sum(axis=0),
        usual.sum(axis=0),
        _at(
            group,
            say("One set of yearly increments does not explain every age."),
            say("One set of yearly increments does not explain every age for {places}.", places=[group]),
        ),
        sentences(furthest, say("Try {remedy:flags}.", remedy=untried) if untried else MIXED),
        remedy=untried,
        side="high",
    )


def _typical_age(panels: list[Panel], counts: Counts) -> np.ndarray:
    """The decayed poles' geometric mean age, which a chance of first decay that rises or falls with age would move."""
    decayed = np.stack([each[..., 1:].sum(axis=-1) for each in counts], axis=-1)
    log_ages = np.log([max(panel.mean_age, 1) for panel in panels])
    # A survey with no decay at all has no such age; that of all its poles stands in.
    weights = np.where(decayed.any(axis=-1, keepdims=True), decayed, [panel.size for panel in panels])
    return np.asarray(np.exp(weights @ log_ages / weights.sum(axis=-1)))


def _age_of_decayed(fit: CorrosionFit, group: str, again: Counts) -> Statistic:
    """Where resistance shows."""
    panels = fit.prepared.panels[group]
    age, ages = _typical_age(panels, [panel.counts for panel in panels]), _typical_age(panels, again)
    name = of_group(say("The typical age of the decayed poles", statistic="age"), group)
    if age > np.median(ages):
        meaning = _at(
            group,
            say("Decay comes late and then faster than the chain allows, as when a preservative wears off."),
            say(
                "Decay for {places} comes late and then faster than the chain allows, as when a preservative wears "
                "off.",
                places=[group],
            ),
        )
        return Statistic(name, age, ages, meaning, say("The fit understates decay in old poles."), unit="years")
    meaning = _at(
        group,
        say("Decay spreads with age more slowly than the chain allows."),
        say("Decay for {places} spreads with age more slowly than the chain allows.", places=[group]),
    )
    if fit.options.resistant:
        return Statistic(name, age, ages, meaning, MIXED, unit="years")
    advice = say("Some poles may never decay: try --set resistant=true.")
    return Statistic(name, age, ages, meaning, advice, remedy={"resistant": True}, unit="years")


def _mean_depth(panels: list[Panel], counts: Counts, width: float, skip: int = 0) -> np.ndarray:
    """The mean depth in mm, with each pole at the middle of its range; `skip=1` leaves out the shallowest range."""
    middles = [(panel.edges[:-1] + panel.edges[1:])[skip:] / 2 for panel in panels]
    total = np.sum([each[..., skip:] @ middle for each, middle in zip(counts, middles, strict=True)], axis=0)
    return np.asarray(width * total / np.maximum(np.sum([each[..., skip:].sum(axis=-1) for each in counts], axis=0), 1))


def _depth_of_old(fit: CorrosionFit, group: str, again: Counts) -> Statistic:
    """Where removal shows."""
    panels, width = fit.prepared.panels[group], fit.prepared.width
    first = len(panels) // 2
    old = panels[first:]
    depth = _mean_depth(old, [panel.counts for panel in old], width, skip=1)
    depths = _mean_depth(old, again[first:], width, skip=1)
    name = of_group(
        say("The mean depth in decayed poles of over {age:.3g} years", age=panels[first - 1].age_to, statistic="depth"),
        group,
    )
    if depth >= depths.mean():
        meaning = _at(
            group,
            say("Decay in old poles is deeper than the chain expects."),
            say("Decay in old poles for {places} is deeper than the chain expects.", places=[group]),
        )
        return Statistic(name, depth, depths, meaning, MIXED, unit="mm")
    meaning = _at(
        group,
        say("Decay in old poles is shallower than the chain expects."),
        say("Decay in old poles for {places} is shallower than the chain expects.", places=[group]),
    )
    if "removal" in _untried(fit):
        return Statistic(name, depth, depths, meaning, REMOVED, remedy={"removal": True}, unit="mm")
    return Statistic(name, depth, depths, meaning, MIXED, unit="mm")


def of_new(fit: CorrosionFit, new: Records, rng: np.random.Generator) -> Iterator[Statistic]:
    is_telling = (table.bands(new)[1] > 0) & (numbers(new.frame, "count", 1) > 0)
    if not is_telling.any() or not (survey := survey_of(fit.spec, new).only(populations.groups(fit))).size:
        return
    counts = Outcome(fit, "count", at_rows(fit, survey)).affordable(SPARSE * MOST_VALUES)
    simulated = counts.simulate(rng)
    for group, panels in survey.panels.items():
        poles = of_group(populations.poles(sum(panel.size for panel in panels)), group)
        both = [[panel.pooled(each) for panel in panels] for each in (counts.observed, simulated)]
        sound, again = (np.sum([each[..., 0] for each in found], axis=0) for found in both)
        yield Statistic(say("{sound:count} sound among {poles}", sound=sound, poles=poles), sound, again)
        depth, again = (_mean_depth(panels, found, survey.width) for found in both)
        yield Statistic(
            say("a mean depth of {depth:.3g} mm in {poles}", depth=depth, poles=poles), depth, again, unit="mm"
        )


def left_out(fit: CorrosionFit) -> Pointwise:
    """Pole by pole. An exact depth counts as the millimetre around it, so that any classes score the same event."""
    survey, rows = fit.prepared, fit.prepared.rows
    extent = (rows["depth_to"] - rows["depth_from"]).where(lambda mm: mm > 0, min(1.0, survey.width))
    part = np.minimum(extent / survey.width / (rows["upper"] - rows["lower"]), 1)
    cells = rows[[]].assign(tally=survey.tallies.of_row, cell=np.searchsorted(survey.tallies.edges, rows["lower"]))
    patterns, index = distinct(cells.assign(part=part.where(rows["upper"] < survey.classes, 1.0)))
    chance = Outcome.own(fit, "count").affordable(SPARSE * MOST_SCORES).value("chance")
    values = np.log(chance[:, patterns[:, 0].astype(int), patterns[:, 1].astype(int)] * patterns[:, 2])
    return Pointwise("pole", values, np.repeat(index, rows["count"].to_numpy(dtype=int)))
