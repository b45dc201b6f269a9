"""The report's assumptions, figures and tables."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, Share, Table, ranged
from bayesinfra.findings import words
from bayesinfra.findings.text import heading, said, say, sentences
from bayesinfra.wind import extremes, readings
from bayesinfra.wind.annual import CALENDAR_YEAR
from bayesinfra.wind.levels import levels, levels_table
from bayesinfra.wind.maxima import average, change
from bayesinfra.wind.maxima.options import MaximaOptions
from bayesinfra.wind.maxima.prepare import MaximaFit
from bayesinfra.wind.maxima.sample import Sample
from bayesinfra.wind.places import EVERYTHING, annual_maximum, places, unit_of
from bayesinfra.wind.readings import BETWEEN

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

PANELS = 12
"""To a figure, so that each fits a printed page."""
MOST_DRAWN = 48
TICKS = (2, 10, 50, 200, 1000, 10_000)


FAMILIES = {
    "gumbel": say("The annual maximum follows a Gumbel distribution, also beyond the largest value seen."),
    "gev": say(
        "The annual maximum follows a generalised extreme-value distribution. A few decades of records say little "
        "of its shape, so the prior on the shape matters at long return periods."
    ),
    "two-population": say(
        "The annual maximum is the larger of two independent Gumbel values, one for ordinary storms and "
        "a wider one for typhoons. Where a year's cause is not given, 'typhoon' means only the wider population."
    ),
    "average": say(
        "The annual maximum follows a Gumbel, a GEV or two Gumbel populations, each as likely at the start. The "
        "weights, and so the answer, lean on the priors of the shape and of the typhoons."
    ),
}

POOLINGS = {
    "none": say("Each station is fitted on its own records alone."),
    "group": say("The stations of a group have the same distribution. A station in no group is fitted alone."),
    "partial": say(
        "The stations of a group differ at random in location and scale, and have the same shape of tail. "
        "If no station has a group, all are one group; otherwise a station in no group is fitted alone."
    ),
}


def assumptions(fit: MaximaFit) -> Iterator[str]:
    sample = fit.prepared
    options = sample.options
    yield str(FAMILIES[options.family])
    yield from _changes(options)
    if (sample.bounded["share_watched"] == 1).any():
        yield said(
            "Every year of a stretch that is known only by a bound would have been noticed, had it passed the bound."
        )
    yield said("Results hold for the records' own height, exposure and averaging time; none is converted.")
    if sample.rows["station"].nunique() > 1:
        yield str(POOLINGS[options.pooling])
    if any(each.inflation > 1 for each in sample.sharing):
        yield (
            said("Values of the same year are taken as independent, though the stations share storms.")
            if options.dependence == "none"
            else said(
                "Stations of a group share storms, so their values count for less than independent ones, by a "
                "factor estimated from how they move together. Each interval is for one place at a time."
            )
        )
    if "time" in fit.records:
        if BETWEEN in fit.posterior:
            yield str(readings.ASSUMED)
        else:
            yield said("No higher peak fell between two readings.")
        if options.completeness is None:
            yield said("A gap in the record was no stormier and no calmer than the time that was watched.")
        else:
            yield said("No higher peak fell in a gap, in the years that count.")
        if str(options.year) != str(CALENDAR_YEAR):
            yield said("A year is {season}; the return levels say nothing of any other month.", season=options.year)


def _changes(options: MaximaOptions) -> Iterator[str]:
    if not options.form.shifts:
        yield said("Years are independent, and the climate, the instrument and its surroundings do not change.")
        return
    moves = [say("jumps in {step}", step=options.step)] if options.step else []
    if options.scale_trend:
        moves.append(say("follows a straight line in {trend}, as does ln scale", trend=options.trend))
    elif options.trend:
        moves.append(say("follows a straight line in {trend}", trend=options.trend))
    yield said("Years are independent. The location {moves}; nothing else changes.", moves=moves)
    if options.trend:
        yield said("Carrying a trend beyond the records is an assumption.")


def charts(fit: MaximaFit) -> Iterator[Chart]:
    dim, names = places(fit)
    interval, period, drawn = fit.interval, fit.options.period, range(min(len(names), MOST_DRAWN))
    if len(names) > 1:
        yield Chart(
            said("The {period}-year level of each {dim}", period=period, dim=dim),
            said("Medians with their {interval:level} intervals.", interval=interval),
            partial(_side_by_side, fit),
            0.9 + 0.22 * len(drawn),
        )
    for start in drawn[::PANELS]:
        part, title = drawn[start : start + PANELS], said("Return levels on Gumbel paper")
        if len(names) > PANELS:
            title = said(
                "{title} ({dim}s {first} to {last} of {count})",
                title=title,
                dim=dim,
                first=start + 1,
                last=part[-1] + 1,
                count=len(names),
            )
        yield Chart(title, " ".join(_on_gumbel_paper(fit)), partial(_gumbel_paper, fit, part), _height(len(part)))
    if not np.isnan(fit.prepared.years).all():
        part, title = drawn[:PANELS], said("The maxima year by year")
        if len(names) > PANELS:
            title = said("{title} (the first {count} {dim}s)", title=title, count=PANELS, dim=dim)
        dashed = say(
            "The dashed line is the {period}-year level. A step or a drift that it does not follow suggests a change "
            "of climate, instrument or surroundings; `trend` and `step` allow for one.",
            period=period,
        )
        bound = say("A triangle is a bound, and points to where the value lay.") if len(fit.prepared.bounded) else None
        yield Chart(title, str(sentences(dashed, bound)), partial(_by_year, fit, part), _height(len(part)))
    if len(names) == 1 and fit.options.family == "gev":
        prior, draws = fit.priors["shape"], fit.draws("shape")[:, 0]
        yield Chart(
            said("The shape before and after the records"),
            said("Zero is the Gumbel. Above zero the tail is heavier; below it there is a highest possible value."),
            lambda figure: plots.prior_and_posterior(figure.subplots(), prior, draws, said("shape")),
        )


def _on_gumbel_paper(fit: MaximaFit) -> Iterator[str]:
    yield said(
        "The line is the median and the band its {interval:level} interval; a Gumbel is straight on this paper. The "
        "points are the annual maxima at Gringorten's plotting positions. The band is for the line, not for the "
        "points, and the highest few scatter widely even when the fit is right.",
        interval=fit.interval,
    )
    if fit.prepared.present:
        yield said("Line and points are moved to {now}.", now=fit.prepared.present)
    if BETWEEN in fit.posterior:
        yield said("The points are raised for the peaks between readings, as the line is.")
    if len(fit.prepared.bounded):
        yield said("Years known only within bounds are fitted, but not drawn.")


def _height(panels: int) -> float:
    return 3.4 if panels == 1 else plots.panel_height(panels, each=2.2)


def _value_label(fit: MaximaFit) -> str:
    return heading(said("annual maximum"), unit_of(fit))


def _title(sample: Sample, place: int) -> str:
    named = where.values if (where := sample.at(place)) else {}
    if "group" not in named:
        return str(named.get("station", ""))
    return said("{station} (group {group})", **named) if "station" in named else said("{group} group", **named)


def _panels(fit: MaximaFit, part: range, figure: FigureBase, across: str) -> Iterator[tuple[int, str, Axes]]:
    names = places(fit)[1]
    figure.supxlabel(across, fontsize="medium")
    figure.supylabel(_value_label(fit), fontsize="medium")
    for index, axes in zip(part, plots.panels(figure, len(part)), strict=True):
        axes.set_title(_title(fit.prepared, index))
        yield index, names[index], axes


def _positions(ordered: np.ndarray, bounded: pd.DataFrame) -> np.ndarray:
    """Years off a gauge's scale take their ranks too. History's bounds, which come with upper ones, take none."""
    lower, upper = (bounded[end].to_numpy(float) for end in ("lower", "upper"))
    reached = np.empty(0) if np.isfinite(upper).any() else np.sort(lower)
    ranks = np.arange(len(ordered)) + np.searchsorted(reached, ordered)
    return np.asarray(extremes.gringorten_variates(len(ordered) + len(reached))[ranks])


def _gumbel_paper(fit: MaximaFit, part: range, figure: FigureBase) -> None:
    sample = fit.prepared
    steady = sample.rows.assign(value=sample.steadied(fit))
    for index, name, axes in _panels(fit, part, figure, said("return period (years)")):
        own = steady[sample.place == index].sort_values("value")
        positions = _positions(own["value"].to_numpy(), sample.bounded[sample.bounded["place"] == index])
        end = max(positions[-1], *extremes.period_variate([200, fit.options.period])) + 0.3
        variates = np.linspace(positions[0] - 0.2, end, 50)
        plots.band(axes, variates, annual_maximum(fit, name, 1000).from_reduced(variates), fit.interval, said("fit"))
        typhoon, values = (own["cause"] == "typhoon").to_numpy(), own["value"].to_numpy()
        plots.points(axes, positions[~typhoon], values[~typhoon], markersize=2.5)
        if typhoon.any():
            plots.points(
                axes, positions[typhoon], values[typhoon], said("typhoon years"), color=plots.colour(1), marker="^"
            )
        ticks = [period for period in TICKS if extremes.period_variate(period) <= end]
        axes.set_xticks(extremes.period_variate(ticks), [f"{period:,}" for period in ticks])
        axes.fmt_xdata = lambda variate: f"{-1 / np.expm1(-np.exp(-variate)):.6g}"
        if index == part[0]:
            axes.legend(loc="upper left")


def _side_by_side(fit: MaximaFit, figure: FigureBase) -> None:
    draws = np.column_stack([each.draws for each in levels(fit, [fit.options.period])])
    order = np.argsort(-np.median(draws, axis=0))[:MOST_DRAWN]
    axes, names = figure.subplots(), places(fit)[1]
    plots.interval_rows(axes, [names[index] for index in order], draws[:, order], fit.interval)
    axes.set_xlabel(
        said("{label}; the highest {count}", label=_value_label(fit), count=MOST_DRAWN)
        if len(names) > MOST_DRAWN
        else _value_label(fit)
    )


def _by_year(fit: MaximaFit, part: range, figure: FigureBase) -> None:
    from matplotlib.ticker import MaxNLocator

    sample = fit.prepared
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
        years = pd.concat([each for each in (sample.rows[sample.place == index], bounded) if len(each)]).sort_values(
            "year"
        )
        maximum = annual_maximum(fit, name, 400, change.when_of(fit.options, years := years.drop_duplicates("year")))
        level = np.broadcast_to(np.median(maximum.return_level(fit.options.period), axis=0), len(years))
        axes.plot(years["year"], level, color=plots.REFERENCE, linestyle="--", linewidth=1)
        axes.xaxis.set_major_locator(MaxNLocator(4 if len(part) > 1 else 8, integer=True, steps=[1, 2, 5, 10]))
        if 1 < len(dots) <= 6:
            low, high = axes.get_ylim()
            axes.set_ylim(low, high + 0.15 * (high - low) * -(-len(dots) // 2))
            axes.legend(dots, list(stations.groups), fontsize="x-small", ncols=2, loc="upper left", columnspacing=0.3)


def _families_table(fit: MaximaFit) -> Table:
    (dim, names), rows = places(fit), []
    for index, name in enumerate(names):
        for weight, level in average.by_family(fit, index):
            share = Share(float(np.asarray(weight.draws)))
            rows.append((name, weight.at["family"], share, ranged(level.draws, fit.interval)))
    level_of = heading(said("{period}-year level", period=fit.options.period), unit_of(fit))
    note = said(
        "A weight is the chance that the family is the right one of the three, given the records and the priors."
    )
    return Table(said("Each family alone"), pd.DataFrame(rows, columns=[dim, "family", "weight", level_of]), note)


def tables(fit: MaximaFit) -> Iterator[Table]:
    sample = fit.prepared
    unit = f" ({unit_of(fit)})" if unit_of(fit) else ""
    yield levels_table(fit, fit.options.period)
    if fit.options.family == "average":
        yield _families_table(fit)
    spans = [
        {
            "station": station or EVERYTHING,
            "group": own["group"].iloc[0],
            "maxima": len(own),
            "years": f"{own['year'].min():.0f} to {own['year'].max():.0f}" if own["year"].notna().any() else "",
            said("mean") + unit: own["value"].mean(),
            said("largest") + unit: own["value"].max(),
        }
        for station, own in sample.rows.groupby("station")
    ]
    frame = pd.DataFrame(spans)
    yield Table(said("The stations"), frame.loc[:, (frame != "").any()])
    if "time" in fit.records:
        taken = sample.rows[["station", "year", "time", "value"]].astype({"year": "Int64"})
        taken = taken.assign(watched=sample.rows["share_watched"].map(words.percent))
        taken = taken.assign(time=taken["time"].dt.strftime("%Y-%m-%d %H:%M").fillna("")).rename(
            columns={"value": f"value{unit}"}
        )
        yield Table(said("The maxima taken from the time series"), taken.loc[:, (taken != "").any()])
