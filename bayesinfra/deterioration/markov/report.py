"""The assumptions and figures of a report on grades."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesinfra.deterioration.markov import quantities
from bayesinfra.deterioration.markov.cases import Tally
from bayesinfra.deterioration.markov.headline import leading_grade
from bayesinfra.deterioration.markov.history import CALENDAR, when
from bayesinfra.deterioration.markov.pace import AHEAD, Pace
from bayesinfra.deterioration.markov.posterior import Rates
from bayesinfra.deterioration.markov.prepare import MarkovFit
from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, Estimate, bounds
from bayesinfra.findings.text import Text, said, say, sentences

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

DRAWS = 400
SHOWN_RATIOS = 40
MOST_BANDS = 5
"""With more grades than this, their intervals would hide one another."""
MEDIANS = say("Lines are medians.")


def assumptions(fit: MarkovFit) -> Iterator[str]:
    history, options = fit.prepared, fit.options
    chain = history.chain
    yield said("An asset moves only by {moves:many}, at any moment between inspections.", moves=chain.names)
    if history.wears:
        yield said("The rates change as a power of the years seen in a grade. Lives take their mean over the stock.")
    else:
        yield said("What happens next depends on the present grade, not on how long the asset has been in it.")
    if history.calendar:
        yield said(
            "The pace differs by year and drifts, as it has in the records, for {years} years; then it stays.",
            years=AHEAD,
        )
    else:
        yield said("The rates never change, though {reach}.", reach=history.reach)
    yield said("Grades are recorded without error, and a change of grade does not itself prompt an inspection.")
    if history.repairs_unseen:
        yield said("The rates are those of decay less past repairs, which single inspections cannot tell apart.")
    elif history.repairs:
        yield said("Repairs of the kinds seen are ordered at an inspection or come unprompted, and some go unseen.")
    else:
        yield said(
            "A repair that left no better grade in the records is not seen, and makes deterioration look slower."
        )
    if not history.repairs_unseen:
        yield said(
            "Life ends on first reaching grade {end} or worse. Predictions assume no repair.",
            end=chain.states[Rates.of(fit, 1).end],
        )
    if options.common_rate:
        yield said("Every move has the same rate.")
    if history.from_new.any():
        yield said(
            "Assets were built in grade {best}, and none has left the records for being in a bad one.",
            best=chain.states[0],
        )
    if history.design.terms and options.effects == "each":
        yield said("A covariate multiplies the rate of each move by its own ratio. It shows association, not cause.")
    elif history.design.terms:
        yield said(
            "A covariate multiplies the rate of every move alike, to a better grade too. It shows association, not "
            "cause."
        )
    if history.design.terms:
        yield said("A covariate keeps its value from one inspection to the next, and through a forecast; so does age.")
    if history.groups:
        yield said("Groups differ by one factor on all their rates, and those factors are lognormal.")


def legible(rows: pd.DataFrame) -> dict[str, pd.Series]:
    dated = "time" in rows and rows["time"].dropna().between(*CALENDAR).all()
    return {"time": rows["time"].map(when, na_action="ignore").fillna("")} if dated else {}


def charts(fit: MarkovFit) -> Iterator[Chart]:
    rates = Rates.of(fit, DRAWS)
    yield _chances(fit, rates)
    yield _agreement(fit, rates)
    doubt = say(
        "The {interval:level} intervals include both the uncertainty of the rates and plain chance.",
        interval=fit.interval,
    )
    caption = sentences(quantities.stock_meaning(fit), doubt if rates.chain.size <= MOST_BANDS else MEDIANS)
    yield Chart(said("The stock by grade"), str(caption), partial(_draw_stock, fit, rates))
    if rates.pace:
        moves = fit.labels("transition")
        yield Chart(
            said("The pace in each year"),
            said(
                "What each rate was multiplied by, with {interval:level} intervals. The grey stretch is the forecast.",
                interval=fit.interval,
            ),
            partial(_draw_pace, rates.pace, moves, fit.interval),
            plots.panel_height(len(moves), _columns(len(moves)), 1.8),
        )
    if "hazard_ratio" in fit.posterior:
        meaning = say("A hazard ratio of 2 doubles the rate, and halves the mean years.")
        yield _ratios(fit, "hazard_ratio", said("What speeds deterioration"), meaning)
    if "group_ratio" in fit.posterior:
        meaning = say("Against a typical group; one with few records is drawn towards 1.")
        yield _ratios(fit, "group_ratio", said("The pace of each group"), meaning)


def _chances(fit: MarkovFit, rates: Rates) -> Chart:
    start = leading_grade(fit.prepared, rates.end)
    values = {"asset": rates.described(), "start": rates.chain.states[start]}
    whose = say("For {asset} that starts in grade {start} and is never repaired.", **values)
    if fit.prepared.repairs_unseen:
        whose = say("For {asset} that starts in grade {start} and is kept up as in the past.", **values)
    bands = say("Bands are {interval:level} intervals.", interval=fit.interval)
    grey = say("Any grey stretch is longer than any asset in the records was followed.")
    caption = sentences(whose, bands if rates.chain.size <= MOST_BANDS else MEDIANS, grey)
    return Chart(said("The chance of each grade over time"), str(caption), partial(_draw_chances, fit, rates, start))


def _agreement(fit: MarkovFit, rates: Rates) -> Chart:
    what, states = say("The share of assets in each grade, by age."), list(range(rates.chain.size))
    if not fit.prepared.by_age:
        what = say("The share of assets that had left each grade by the next inspection, by the time between the two.")
        states = np.intersect1d(fit.prepared.distinct.start, rates.chain.transient).tolist() or states
    marks = say(
        "Dots are the records; bars hold {interval:level} of what the model would have found at the same inspections. "
        "Many dots outside their bars mean a poor fit.",
        interval=fit.interval,
    )
    height = plots.panel_height(len(states), _columns(len(states)), 2.0)
    return Chart(
        said("Grades found, against the model"),
        str(sentences(what, marks)),
        partial(_draw_agreement, fit, rates, states),
        height,
    )


def _ratios(fit: MarkovFit, name: str, title: str, meaning: Text) -> Chart:
    ratios = list(fit.elements(name))
    if len(ratios) > SHOWN_RATIOS:
        ratios.sort(key=lambda each: -np.median(np.asarray(each.draws)))
        ratios = [*ratios[: SHOWN_RATIOS // 2], *ratios[-SHOWN_RATIOS // 2 :]]
        meaning = sentences(meaning, say("Only the quickest and the slowest are shown."))
    caption = sentences(meaning, say("Bars are {interval:level} intervals.", interval=fit.interval))
    return Chart(title, str(caption), partial(_draw_ratios, ratios, fit.interval), 0.9 + 0.22 * len(ratios))


def _columns(panels: int) -> int:
    return 4 if panels in (4, 7, 8) or panels > 9 else 3


def _by_grade(axes: Axes, fit: MarkovFit, rates: Rates, years: np.ndarray, draws: np.ndarray) -> None:
    from matplotlib import colormaps

    size = rates.chain.size
    for state, label in enumerate(rates.chain.states):
        if size <= MOST_BANDS:
            plots.band(axes, years, draws[..., state], fit.interval, label, plots.colour(state))
        else:
            colour, style = colormaps["plasma"](0.85 * state / (size - 1)), ("-", "--", "-.")[state % 3]
            axes.plot(years, np.median(draws[..., state], axis=0), color=colour, linestyle=style, label=label)
    axes.set(xlim=(years[0], years[-1]), ylim=(0, None))
    axes.legend(title=said("grade"), loc="upper left", bbox_to_anchor=(1, 1))


def _draw_chances(fit: MarkovFit, rates: Rates, start: int, figure: FigureBase) -> None:
    axes, years = figure.subplots(), np.linspace(0, 1, 70) ** 1.5 * min(rates.horizon(start), 120)
    _by_grade(axes, fit, rates, years, 100 * rates.chain.chances(rates.base[:, None], start, years))
    if (span := fit.prepared.span) < years[-1]:
        axes.axvspan(span, years[-1], color=plots.REFERENCE, alpha=0.1, linewidth=0, zorder=0)
    axes.set(
        xlabel=said("years from grade {start}", start=rates.chain.states[start]),
        ylabel=said("chance (%)"),
        ylim=(0, 100),
    )


def _draw_agreement(fit: MarkovFit, rates: Rates, states: list[int], figure: FigureBase) -> None:
    """By age, the share in each grade; otherwise, the share that left each grade."""
    history = fit.prepared
    tally = Tally.of(history.cases.take(history.from_new), history.chain.size) if history.by_age else history.tally
    again = fit.rng("figure").multinomial(tally.cases.count.astype(int), rates.past(tally.cases))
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
        grade = history.chain.states[state]
        axes.set_title(
            said("grade {grade}", grade=grade) if history.by_age else said("from grade {grade}", grade=grade)
        )
        axes.set_xlabel(said("age (years)") if history.by_age else said("interval (years)"))
        if place % columns == 0:
            axes.set_ylabel(said("share in it (%)") if history.by_age else said("share that left (%)"))


def _draw_stock(fit: MarkovFit, rates: Rates, figure: FigureBase) -> None:
    axes, years = figure.subplots(), np.linspace(0, 1, 13) ** 1.5 * min(rates.horizon(), 50)
    _by_grade(axes, fit, rates, years, quantities.future_stock(fit, years.tolist(), most=DRAWS))
    axes.set(xlabel=said("years ahead"), ylabel=said("assets"))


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
    axes.set(xscale="log", xlabel=said("times the rate (right is quicker)"))
