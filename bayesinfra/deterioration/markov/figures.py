"""The figures of a report on grades."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bayesinfra.deterioration.markov import predictions
from bayesinfra.deterioration.markov.cases import Tally
from bayesinfra.deterioration.markov.headline import leading_grade
from bayesinfra.deterioration.markov.outcomes import Found
from bayesinfra.deterioration.markov.pace import Pace
from bayesinfra.deterioration.markov.posterior import Rates, history_of
from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, Estimate, bounds
from bayesinfra.findings import words
from bayesinfra.store.fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

DRAWS = 400
SHOWN_RATIOS = 40
MOST_BANDS = 5
"""With more grades than this, their intervals would hide one another."""


def charts(fit: Fit) -> Iterator[Chart]:
    rates, history, level = Rates.of(fit, DRAWS), history_of(fit), words.level(fit.interval)
    start = leading_grade(history, rates.end)
    banded = rates.chain.size <= MOST_BANDS
    drawn = f"with {level} intervals" if banded else "as medians"
    upkeep = "is kept up as in the past" if history.repairs_unseen else "is never repaired"
    doubt = f"The {level} intervals hold both the doubt about the rates and plain luck."
    yield Chart(
        "The chance of each grade over time",
        f"For an asset{rates.whose} that starts in grade {rates.chain.states[start]} and {upkeep}, {drawn}. "
        "Any grey stretch is longer than any asset in the records was followed.",
        partial(_draw_chances, fit, rates, start),
    )
    what = "The share of assets in each grade, by age"
    states = list(range(rates.chain.size))
    if not history.by_age:
        what = "The share of assets that had left each grade by the next inspection, by the time between the two"
        states = np.intersect1d(history.distinct.start, rates.chain.transient).tolist() or states
    yield Chart(
        "Grades found, against the model",
        f"{what}. Dots are the records; bars hold {level} of what the model would have found at the same "
        "inspections. Many dots outside their bars mean a poor fit.",
        partial(_draw_agreement, fit, states),
        plots.panel_height(len(states), _columns(len(states)), 2.0),
    )
    yield Chart(
        "The stock by grade",
        f"{predictions.stock_meaning(fit)} {doubt if banded else 'Lines are medians.'}",
        partial(_draw_stock, fit, rates),
    )
    if rates.pace:
        moves = fit.labels("transition")
        yield Chart(
            "The pace in each year",
            f"What each rate was multiplied by, with {level} intervals. The grey stretch is the forecast.",
            partial(_draw_pace, rates.pace, moves, fit.interval),
            plots.panel_height(len(moves), _columns(len(moves)), 1.8),
        )
    for name, title, meaning in (
        (
            "hazard_ratio",
            "What speeds deterioration",
            "A hazard ratio of 2 doubles the rate, and halves the mean years.",
        ),
        ("group_ratio", "The pace of each group", "Against a typical group; one with few records is drawn towards 1."),
    ):
        if name in fit.posterior:
            ratios = list(fit.elements(name))
            if len(ratios) > SHOWN_RATIOS:
                ratios.sort(key=lambda each: -np.median(np.asarray(each.draws)))
                ratios = [*ratios[: SHOWN_RATIOS // 2], *ratios[-SHOWN_RATIOS // 2 :]]
                meaning += " Only the quickest and the slowest are shown."
            caption = f"{meaning} Bars are {level} intervals."
            yield Chart(title, caption, partial(_draw_ratios, ratios, fit.interval), 0.9 + 0.22 * len(ratios))


def _columns(panels: int) -> int:
    return 4 if panels in (4, 7, 8) or panels > 9 else 3


def _by_grade(axes: Axes, fit: Fit, rates: Rates, years: np.ndarray, draws: np.ndarray) -> None:
    from matplotlib import colormaps

    size = rates.chain.size
    for state, label in enumerate(rates.chain.states):
        if size <= MOST_BANDS:
            plots.band(axes, years, draws[..., state], fit.interval, label, plots.colour(state))
        else:
            colour, style = colormaps["plasma"](0.85 * state / (size - 1)), ("-", "--", "-.")[state % 3]
            axes.plot(years, np.median(draws[..., state], axis=0), color=colour, linestyle=style, label=label)
    axes.set(xlim=(years[0], years[-1]), ylim=(0, None))
    axes.legend(title="grade", loc="upper left", bbox_to_anchor=(1, 1))


def _draw_chances(fit: Fit, rates: Rates, start: int, figure: FigureBase) -> None:
    axes, years = figure.subplots(), np.linspace(0, 1, 70) ** 1.5 * min(rates.horizon(start), 120)
    _by_grade(axes, fit, rates, years, 100 * rates.chain.chances(rates.base[:, None], start, years))
    if (span := history_of(fit).span) < years[-1]:
        axes.axvspan(span, years[-1], color=plots.REFERENCE, alpha=0.1, linewidth=0, zorder=0)
    axes.set(xlabel=f"years from grade {rates.chain.states[start]}", ylabel="chance (%)", ylim=(0, 100))


def _draw_agreement(fit: Fit, states: list[int], figure: FigureBase) -> None:
    """By age, the share in each grade; otherwise, the share that left each grade."""
    history = history_of(fit)
    tally = Tally.of(history.cases.take(history.from_new), history.chain.size) if history.by_age else history.tally
    again = Found.of(fit.thinned(DRAWS), tally, history.groups).simulate(fit.rng("figure"))
    cases, columns = tally.cases, _columns(len(states))
    band = cases.bands(cases.years, int(np.clip(cases.count.sum() // (60 if history.by_age else 150), 2, 10)))
    for place, (state, axes) in enumerate(zip(states, plots.panels(figure, len(states), columns), strict=True)):
        among = np.ones(len(cases), bool) if history.by_age else cases.start == state
        member = (band == np.unique(band[among])[:, None]) & among
        total = member @ cases.count
        years = member @ (cases.count * cases.years) / total
        seen, simulated = (100 * each[..., state] @ member.T / total for each in (tally.found, again))
        if not history.by_age:
            seen, simulated = 100 - seen, 100 - simulated
        lower, _, upper = bounds(simulated, fit.interval)
        axes.vlines(years, lower, upper, color=plots.FIT, alpha=0.4, linewidth=6)
        plots.points(axes, years, seen, clip_on=False)
        axes.set(xlim=(0, 1.15 * years.max(initial=cases.years.min())), ylim=(0, None))
        axes.set_title(f"{'' if history.by_age else 'from '}grade {history.chain.states[state]}")
        axes.set_xlabel("age (years)" if history.by_age else "interval (years)")
        if place % columns == 0:
            axes.set_ylabel("share in it (%)" if history.by_age else "share that left (%)")


def _draw_stock(fit: Fit, rates: Rates, figure: FigureBase) -> None:
    axes, years = figure.subplots(), np.linspace(0, 1, 13) ** 1.5 * min(rates.horizon(), 50)
    _by_grade(axes, fit, rates, years, predictions.future_stock(fit, years.tolist(), most=DRAWS))
    axes.set(xlabel="years ahead", ylabel="assets")


def _draw_pace(pace: Pace, moves: list[str], interval: float, figure: FigureBase) -> None:
    years = np.arange(pace.calendar.first, pace.calendar.end + 10)
    paces = pace.over(np.column_stack([years, years + 1]))
    for move, axes in enumerate(plots.panels(figure, len(moves), _columns(len(moves)))):
        plots.band(axes, years + 0.5, paces[..., move], interval)
        axes.axvspan(pace.calendar.end, years[-1] + 1, color=plots.REFERENCE, alpha=0.1, linewidth=0, zorder=0)
        axes.set(title=moves[move], xlim=(years[0], years[-1] + 1), ylim=(0, None))
        axes.locator_params(axis="x", nbins=3, integer=True)


def _draw_ratios(ratios: list[Estimate], interval: float, figure: FigureBase) -> None:
    axes, names = figure.subplots(), [", ".join(each.at.values()) for each in ratios]
    axes.axvline(1, color=plots.REFERENCE, linestyle="--")
    plots.interval_rows(axes, names, np.column_stack([each.draws for each in ratios]), interval)
    axes.set(xscale="log", xlabel="times the rate (right is quicker)")
