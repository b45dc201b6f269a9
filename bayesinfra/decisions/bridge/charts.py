"""The figures of a bridge-failure study."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtr

from bayesinfra.decisions.bridge import reliability
from bayesinfra.decisions.bridge.exposure import Exposure
from bayesinfra.decisions.bridge.inputs import BridgeInputs
from bayesinfra.decisions.bridge.reliability import SMALLEST, STRENGTHS
from bayesinfra.decisions.bridge.response import Member
from bayesinfra.decisions.charts import mean_whiskers
from bayesinfra.decisions.winds import ALL
from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, bounds
from bayesinfra.findings.text import said, say, sentences

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

DEPTH = 1e-9
"""How far below the total the figure of sectors reaches."""


def charts(
    inputs: BridgeInputs, site: Exposure, member: Member, chances: Mapping[str, np.ndarray], by_strength: np.ndarray
) -> Iterator[Chart]:
    if len(chances) > 2:
        below = any(draws.mean() < DEPTH * chances[ALL].mean() for draws in chances.values())
        caption = sentences(
            say("Dots are posterior means and bars {interval:level} intervals.", interval=inputs.interval),
            say("A triangle marks a chance below the figure.") if below else None,
        )
        yield Chart(said("Chance of failure by wind direction"), str(caption), partial(_sectors, inputs, chances), 2.8)
    yield Chart(
        said("Chance of failure against strength"),
        said(
            "All directions together: the posterior mean, with its {interval:level} interval. "
            "The dot is the present strength.",
            interval=inputs.interval,
        ),
        partial(_strength, inputs, chances[ALL], by_strength),
    )
    yield Chart(
        said("The wind against the bridge"),
        said(
            "Failure comes from the speeds where both curves are high. The member's curve includes the angle of "
            "attack, the scatter and the strength."
        ),
        partial(_meeting, inputs, site, member, chances[ALL].mean()),
    )


def _log_scale(axes: Axes, inputs: BridgeInputs, low: float, high: float, target: bool = True) -> None:
    if target and inputs.target_index is not None:
        limit = ndtr(-inputs.target_index)
        axes.axhline(
            limit,
            color=plots.colour(1),
            linestyle="--",
            label=said("target index {index:g}", index=inputs.target_index),
        )
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98))
        low, high = min(low, limit / 10), max(high, 10 * limit)
    axes.set(yscale="log", ylim=(max(low, SMALLEST), float(np.clip(high, 100 * SMALLEST, 2))))
    axes.set_ylabel(said("chance in {years}", years=inputs.years))


def _sectors(inputs: BridgeInputs, chances: Mapping[str, np.ndarray], figure: FigureBase) -> None:
    axes, draws, x = figure.subplots(), np.column_stack(list(chances.values())), np.arange(len(chances))
    lower, _, upper = bounds(draws, inputs.interval)
    floor = max(lower.min() / 5, DEPTH * chances[ALL].mean(), SMALLEST)
    mean_whiskers(axes, x, np.maximum(draws, SMALLEST / 10), inputs.interval)
    below = x[draws.mean(axis=0) < floor]
    axes.plot(below, np.full(len(below), floor), "v", color=plots.REFERENCE, clip_on=False)
    axes.set_xticks(x, list(chances), rotation=90 if len(x) > 18 else 0)
    _log_scale(axes, inputs, floor, 10 * max(upper.max(), chances[ALL].mean()))


def _strength(inputs: BridgeInputs, total: np.ndarray, by_strength: np.ndarray, figure: FigureBase) -> None:
    axes, scale = figure.subplots(), inputs.strength.mean or 1
    needed = 1.0
    if inputs.target_index is not None:
        needed = min(reliability.needed(by_strength.mean(axis=0), inputs.target_index)[0], STRENGTHS[-1])
    shown = (min(needed, 1) / 1.8 < STRENGTHS) & (1.8 * max(needed, 1) > STRENGTHS)
    curves = np.maximum(by_strength[:, shown], SMALLEST / 10)
    plots.mean_band(axes, scale * STRENGTHS[shown], curves, inputs.interval)
    axes.plot(scale, max(total.mean(), SMALLEST / 10), "o", color=plots.RECORDS)
    axes.set_xlabel(
        said("mean strength, MPa") if inputs.strength.mean else said("strength, as a multiple of the present")
    )
    _log_scale(axes, inputs, curves.mean(axis=0).min() / 10, 10 * curves.mean(axis=0).max())


def _meeting(inputs: BridgeInputs, site: Exposure, member: Member, total: float, figure: FigureBase) -> None:
    axes = figure.subplots()
    breaking, weights = reliability.breaking_speeds(member)
    top = 1.5 * np.exp(weights @ np.log(breaking))
    speeds = np.linspace(top / 120, top, 120)
    exceeded = reliability.exceeded_across(site.winds, site.shares, inputs.period, speeds)
    plots.mean_band(
        axes, speeds, np.maximum(exceeded, SMALLEST / 10), inputs.interval, said("the period's wind passes this speed")
    )
    fragility = np.maximum(member.fragility(speeds), SMALLEST / 10)
    axes.plot(speeds, fragility, color=plots.colour(1), label=said("the member fails at this speed"))
    _log_scale(axes, inputs, total / 1e4, 2, target=False)
    axes.set(xlabel=said("speed across the deck, m/s"), ylabel=said("chance"), xlim=(0, top))
    axes.legend(loc="lower left")
