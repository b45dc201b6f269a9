"""The report's figures and tables."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, Table, ranged
from bayesinfra.findings import words
from bayesinfra.store.fit import Fit
from bayesinfra.wind import extremes
from bayesinfra.wind.maxima import average, law
from bayesinfra.wind.maxima.distribution import annual_maximum, model_of, places
from bayesinfra.wind.maxima.predictions import levels, unit_of
from bayesinfra.wind.maxima.sample import EVERYTHING, Sample
from bayesinfra.wind.readings import BETWEEN

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

PANELS = 12
"""To a figure, so that each fits a printed page."""
MOST_DRAWN = 48
TICKS = (2, 10, 50, 200, 1000, 10_000)
TABLED = (10, 30, 50, 100, 200)


def charts(fit: Fit) -> Iterator[Chart]:
    dim, names = places(fit)
    interval, drawn = words.level(fit.interval), range(min(len(names), MOST_DRAWN))
    options, now = fit.spec.options, words.where(model_of(fit).present(fit))
    moved = f" Line and points are moved to {now}." if now else ""
    if BETWEEN in fit.posterior:
        moved += " The points are raised for the peaks between readings, as the line is."
    moved += " Years known only within bounds are fitted, but not drawn." * bool(len(fit.data.detail.bounded))
    if len(names) > 1:
        yield Chart(
            f"The {words.plain(fit.spec.options.period)}-year level of each {dim}",
            f"Medians with their {interval} intervals.",
            partial(_side_by_side, fit),
            0.9 + 0.22 * len(drawn),
        )
    for start in drawn[::PANELS]:
        part = drawn[start : start + PANELS]
        which = f" ({dim}s {start + 1} to {part[-1] + 1} of {len(names)})" if len(names) > PANELS else ""
        yield Chart(
            f"Return levels on Gumbel paper{which}",
            f"The line is the median and the band its {interval} interval; a Gumbel is straight on this paper. The "
            "points are the annual maxima at Gringorten's plotting positions. The band is for the line, not for the "
            f"points, and the highest few scatter widely even when the fit is right.{moved}",
            partial(_gumbel_paper, fit, part),
            _height(len(part)),
        )
    if not np.isnan(fit.data.detail.years).all():
        part = drawn[:PANELS]
        yield Chart(
            "The maxima year by year" + (f" (the first {PANELS} {dim}s)" if len(names) > PANELS else ""),
            f"The dashed line is the {words.plain(options.period)}-year level. A step or a drift that it does not "
            "follow suggests a change of climate, instrument or surroundings; `trend` and `step` allow for one."
            + " A triangle is a bound, and points to where the value lay."
            * bool(len(fit.data.detail.bounded)),
            partial(_by_year, fit, part),
            _height(len(part)),
        )
    if len(names) == 1 and options.family == "gev":
        prior, draws = fit.priors["shape"], fit.draws("shape")[:, 0]
        yield Chart(
            "The shape before and after the records",
            "Zero is the Gumbel. Above zero the tail is heavier; below it there is a highest possible value.",
            lambda figure: plots.prior_and_posterior(figure.subplots(), prior, draws, "shape"),
        )


def _height(panels: int) -> float:
    return 3.4 if panels == 1 else plots.panel_height(panels, each=2.2)


def _value_label(fit: Fit) -> str:
    return words.heading("annual maximum", unit_of(fit))


def _panels(fit: Fit, part: range, figure: FigureBase, across: str) -> Iterator[tuple[int, str, Axes]]:
    names = places(fit)[1]
    figure.supxlabel(across, fontsize="medium")
    figure.supylabel(_value_label(fit), fontsize="medium")
    for index, axes in zip(part, plots.panels(figure, len(part)), strict=True):
        axes.set_title(fit.data.detail.at(index).removeprefix(" at ").removeprefix(" in the "))
        yield index, names[index], axes


def _positions(ordered: np.ndarray, bounded: pd.DataFrame) -> np.ndarray:
    """Years off a gauge's scale take their ranks too. History's bounds, which come with upper ones, take none."""
    lower, upper = (bounded[end].to_numpy(float) for end in ("lower", "upper"))
    reached = np.empty(0) if np.isfinite(upper).any() else np.sort(lower)
    ranks = np.arange(len(ordered)) + np.searchsorted(reached, ordered)
    return np.asarray(extremes.gringorten_variates(len(ordered) + len(reached))[ranks])


def _gumbel_paper(fit: Fit, part: range, figure: FigureBase) -> None:
    sample: Sample = fit.data.detail
    steady = sample.rows.assign(value=law.steadied(fit))
    for index, name, axes in _panels(fit, part, figure, "return period (years)"):
        own = steady[sample.place == index].sort_values("value")
        positions = _positions(own["value"].to_numpy(), sample.bounded[sample.bounded["place"] == index])
        end = max(positions[-1], *extremes.period_variate([200, fit.spec.options.period])) + 0.3
        variates = np.linspace(positions[0] - 0.2, end, 50)
        plots.band(axes, variates, annual_maximum(fit, name, 1000).from_reduced(variates), fit.interval, "fit")
        typhoon, values = (own["cause"] == "typhoon").to_numpy(), own["value"].to_numpy()
        plots.points(axes, positions[~typhoon], values[~typhoon], markersize=2.5)
        if typhoon.any():
            plots.points(axes, positions[typhoon], values[typhoon], "typhoon years", color=plots.colour(1), marker="^")
        ticks = [period for period in TICKS if extremes.period_variate(period) <= end]
        axes.set_xticks(extremes.period_variate(ticks), [f"{period:,}" for period in ticks])
        axes.fmt_xdata = lambda variate: f"{-1 / np.expm1(-np.exp(-variate)):.6g}"
        if index == part[0]:
            axes.legend(loc="upper left")


def _side_by_side(fit: Fit, figure: FigureBase) -> None:
    draws = np.column_stack([each.draws for each in levels(fit, [fit.spec.options.period])])
    order = np.argsort(-np.median(draws, axis=0))[:MOST_DRAWN]
    axes, names = figure.subplots(), places(fit)[1]
    plots.interval_rows(axes, [names[index] for index in order], draws[:, order], fit.interval)
    axes.set_xlabel(_value_label(fit) + (f"; the highest {MOST_DRAWN}" if len(names) > MOST_DRAWN else ""))


def _by_year(fit: Fit, part: range, figure: FigureBase) -> None:
    from matplotlib.ticker import MaxNLocator

    sample: Sample = fit.data.detail
    for index, name, axes in _panels(fit, part, figure, "year"):
        stations = sample.rows[sample.place == index].groupby("station")
        dots = [
            axes.plot(own["year"], own["value"], "o", markersize=2.5, color=plots.colour(number))[0]
            for number, (_, own) in enumerate(stations)
        ]
        bounded = sample.bounded[sample.bounded["place"] == index]
        for end, marker in (("lower", "^"), ("upper", "v")):
            plots.points(
                axes, bounded["year"], bounded[end], None, marker=marker, color=plots.REFERENCE, markersize=2.5
            )
        years = pd.concat([sample.rows[sample.place == index], *[bounded] * bool(len(bounded))]).sort_values("year")
        maximum = annual_maximum(fit, name, 400, law.when_of(fit, years := years.drop_duplicates("year")))
        level = np.broadcast_to(np.median(maximum.return_level(fit.spec.options.period), axis=0), len(years))
        axes.plot(years["year"], level, color=plots.REFERENCE, linestyle="--", linewidth=1)
        axes.xaxis.set_major_locator(MaxNLocator(4 if len(part) > 1 else 8, integer=True, steps=[1, 2, 5, 10]))
        if 1 < len(dots) <= 6:
            low, high = axes.get_ylim()
            axes.set_ylim(low, high + 0.15 * (high - low) * -(-len(dots) // 2))
            axes.legend(dots, list(stations.groups), fontsize="x-small", ncols=2, loc="upper left", columnspacing=0.3)


def levels_table(fit: Fit) -> Table:
    dim, names = places(fit)
    period = fit.spec.options.period
    periods, unit = sorted({*TABLED, period}), f" ({unit_of(fit)})" if unit_of(fit) else ""
    rows = []
    for name in names:
        maximum = annual_maximum(fit, name)
        row = {dim: name}
        for each, draws in zip(periods, maximum.return_level(periods).T, strict=True):
            row[f"{words.plain(each)} years"] = ranged(draws, fit.interval)
        rows.append(row | {f"design, {words.plain(period)} years": words.number(maximum.design_level(period))})
    now = words.where(model_of(fit).present(fit))
    return Table(
        f"Return levels{unit}{now and f', at {now}'}",
        pd.DataFrame(rows),
        f"Medians with {words.level(fit.interval)} intervals. The design level has a yearly chance of 1 in "
        f"{words.plain(period)} of being exceeded once the fit's own uncertainty is counted in.",
    )


def _families_table(fit: Fit) -> Table:
    (dim, names), rows = places(fit), []
    for index, name in enumerate(names):
        for weight, level in average.by_family(fit, index):
            share = words.percent(np.asarray(weight.draws))
            rows.append((name, weight.at["family"], share, ranged(level.draws, fit.interval)))
    heading = words.heading(f"{words.plain(fit.spec.options.period)}-year level", unit_of(fit))
    note = "A weight is the chance that the family is the right one of the three, given the records and the priors."
    return Table("Each family alone", pd.DataFrame(rows, columns=[dim, "family", "weight", heading]), note)


def tables(fit: Fit) -> Iterator[Table]:
    sample: Sample = fit.data.detail
    unit = f" ({unit_of(fit)})" if unit_of(fit) else ""
    yield levels_table(fit)
    if fit.spec.options.family == "average":
        yield _families_table(fit)
    spans = [
        {
            "station": station or EVERYTHING,
            "group": own["group"].iloc[0],
            "maxima": len(own),
            "years": f"{own['year'].min():.0f} to {own['year'].max():.0f}" if own["year"].notna().any() else "",
            f"mean{unit}": words.number(own["value"].mean()),
            f"largest{unit}": words.number(own["value"].max()),
        }
        for station, own in sample.rows.groupby("station")
    ]
    frame = pd.DataFrame(spans)
    yield Table("The stations", frame.loc[:, (frame != "").any()])
    if "time" in fit.records:
        taken = sample.rows[["station", "year", "time", "value"]].astype({"year": "Int64"})
        taken = taken.assign(watched=sample.rows["share_watched"].map(words.percent))
        taken = taken.assign(time=taken["time"].dt.strftime("%Y-%m-%d %H:%M").fillna("")).rename(
            columns={"value": f"value{unit}"}
        )
        yield Table("The maxima taken from the time series", taken.loc[:, (taken != "").any()])
