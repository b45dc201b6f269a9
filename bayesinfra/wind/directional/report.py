"""The report's assumptions, figures and tables."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, Table, bounds
from bayesinfra.findings.text import said, say, say_n, sentences, span
from bayesinfra.wind import readings
from bayesinfra.wind.directional import compass, levels, measured
from bayesinfra.wind.directional.checks import Comparison
from bayesinfra.wind.directional.levels import USUAL_PERIOD, period_of
from bayesinfra.wind.directional.prepare import DirectionalFit
from bayesinfra.wind.directional.series import Series
from bayesinfra.wind.directional.typhoons import Correction
from bayesinfra.wind.gomes_vickery import Gumbel

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

ROSE_SPEEDS = (2.5, 5.0, 7.5, 10.0)
ROSE_COLOURS = ("#cfe3f2", "#8fbfe0", "#3f8fc5", plots.FIT, plots.colour(1))


VERDICTS = {
    "rare": say("too rare"),
    "low": say("disagree: too low"),
    "high": say("disagree: too high"),
    "alike": say("not clearly different"),
}


def assumptions(fit: DirectionalFit) -> Iterator[str]:
    evidence = fit.prepared
    options = evidence.options
    yield said("Each sector's winds, calms apart, follow a Weibull distribution, and the climate is not changing.")
    yield said(
        "The year's strongest wind follows from that Weibull by Gomes and Vickery's eq. 4, with ν = {nu:g} a year and "
        "β = {beta:g}, both taken as exact.",
        nu=options.nu,
        beta=options.beta,
    )
    if options.adds_error:
        years = say_n(
            "{count:,} year", "{count:,} years", evidence.years["year"].nunique() if len(evidence.years) else 0
        )
        yield said(
            "The method's own error is as its priors say, which by default come from eight long records in Japan, "
            "England and the Atlantic, and as {years} of this site's maxima show. A part year counts by the share of "
            "it watched.",
            years=years,
        )
        if readings.BETWEEN in fit.posterior:
            yield str(readings.ASSUMED)
        else:
            yield said("The levels are those of hourly readings.")
    elif not levels.is_corrected(fit):
        yield said("The intervals do not hold the error of the method itself (--set method_error=true adds it).")
    yield said("Speeds are means at the height and exposure of the instrument; they are not gusts.")
    if evidence.series is not None:
        blocks = say("years") if evidence.parents.by_years else say("equal stretches")
        yield said(
            "Hours are not independent: the uncertainty comes from how the record's {count} {blocks} differ.",
            count=len(evidence.parents.counts),
            blocks=blocks,
        )
        if evidence.unseen > 0.005:
            yield said(
                "For years and seasons not seen, speeds have an assumed error of {error:percent}.",
                error=evidence.unseen,
            )
    if len(evidence.published):
        yield measured.assumption(evidence.published, options).message
    if levels.is_corrected(fit):
        target = (
            say("the annual maximum")
            if options.correction == "annual"
            else say("the period's maximum, as the paper does")
        )
        yield said(
            "The typhoon factor ({name}) corrects {target}, and is 1 at one year (eq. 15). It holds each sector's "
            "frequency already, so that is not applied again. Short return periods come out high. Its scatter stands "
            "for the method's own error, and is independent between sectors, which raises `all`.",
            name=options.typhoon_factor,
            target=target,
        )
    else:
        yield said("A sector's frequency is inside its return level, so do not weight the level by it again.")
    if levels.adds_sectors(fit):
        yield said("For `all`, the sectors' maxima are independent, which errs on the safe side.")
    else:
        yield said("`all` comes from the Weibull of all winds, and is never below the worst sector.")


def charts(fit: DirectionalFit) -> Iterator[Chart]:
    evidence, crosses = fit.prepared, None
    told = say(
        "The {period:g}-year wind from each sector, and from any, with {interval:level} intervals.",
        period=period_of(fit),
        interval=fit.interval,
    )
    if levels.is_corrected(fit):
        crosses = say(
            "The factor multiplies the crosses, not the squares. It is the ratio of real stations' storms to the "
            "crosses, so it can be under 1 where a sector seldom blows."
        )
    caption = str(sentences(told, crosses))
    yield Chart(said("Design speed by direction"), caption, partial(_by_direction, fit), height=3.8)
    if levels.sector_gumbels(fit).names:
        origin = (
            say("as recorded") if evidence.series is not None else say("by the fitted Weibulls, for the sectors known")
        )
        caption = said(
            "The share of the time that the wind blows from each sector, and how hard, {origin}.", origin=origin
        )
        yield Chart(said("Wind rose"), caption, partial(_rose, fit), height=4.2)
    if evidence.series is not None:
        caption = said("The method extends these curves. Where the readings bend above them, it is on the unsafe side.")
        yield Chart(said("Strong winds against the Weibulls"), caption, partial(_tails, fit))
        caption = said("A lasting step points to a change of instrument or surroundings.")
        yield Chart(said("Mean speed through the record"), caption, partial(_history, evidence.series), height=2.4)


def _by_direction(fit: DirectionalFit, figure: FigureBase) -> None:
    evidence = fit.prepared
    axes, period = figure.subplots(), period_of(fit)
    found, every = levels.levels(fit, period), compass.names(evidence.options.sectors)
    *names, _ = found
    x = np.array([every.index(name) for name in names] + [len(every) + 0.5])
    draws = np.column_stack(list(found.values()))
    label, whole = said("this fit"), len(names) == len(every)
    if whole:
        plots.band(axes, x[:-1], draws[:, :-1], fit.interval, label)
    apart = slice(-1 if whole else 0, None)
    lower, median, upper = bounds(draws[:, apart], fit.interval)
    bars: dict[str, Any] = {"fmt": "o", "color": plots.FIT, "capsize": 3, "label": None if whole else label}
    axes.errorbar(x[apart], median, [median - lower, upper - median], **bars)
    if levels.is_corrected(fit) or evidence.options.adds_error:
        plain = np.median(levels.uncorrected(fit).level(period), axis=0)[: len(names)]
        plots.points(axes, x[:-1], plain, said("everyday winds alone"), marker="s", color=plots.REFERENCE)
    if levels.is_corrected(fit):
        start = np.median(Correction.of(fit).unweighted_level, axis=0)
        plots.points(axes, x[:-1] - 0.25, start, said("the same, were it always from there"), marker="x", markersize=5)
    if evidence.maxima is not None and evidence.maxima.enough:
        raised = said("annual maxima, raised for the time between readings")
        plots.points(axes, x, evidence.maxima.as_read.level(period), said("from annual maxima"))
        plots.points(axes, x, evidence.maxima.raised.level(period), raised, marker="^", color=plots.colour(1))
    if evidence.series is not None:
        seen = evidence.series.strongest
        plots.points(axes, x[seen > 0], seen[seen > 0], said("strongest reading"), marker="_", markersize=9)
    shown = slice(None, None, 3 if len(every) > 16 else 1)
    axes.set_xticks([*np.arange(len(every))[shown], x[-1]], [*every[shown], compass.ALL], fontsize=8)
    axes.fmt_xdata = lambda place: [*every, compass.ALL][int(np.clip(round(place), 0, len(every)))]
    axes.set(
        xlabel=said("wind from"),
        ylabel=said("{period:g}-year wind (m/s)", period=period),
        ylim=(0, None),
        xlim=(-0.6, x[-1] + 0.8),
    )
    axes.legend(loc="lower left", ncols=2)


def _rose(fit: DirectionalFit, figure: FigureBase) -> None:
    evidence = fit.prepared
    names, bearings, *_ = levels.sector_gumbels(fit)
    if (series := evidence.series) is not None:
        shares = series.tally(np.digitize(series.speed, ROSE_SPEEDS), len(ROSE_COLOURS))[:-1]
        shares *= (1 - series.calm.mean()) / shares.sum()
    else:
        parent = ("weibull_scale", "weibull_shape", "frequency")
        scale, shape, frequency = (np.median(fit.draws(name), axis=0)[: len(names), None] for name in parent)
        shares = -frequency * np.diff(np.exp(-((np.array([0, *ROSE_SPEEDS, np.inf]) / scale) ** shape)))
    axes: Any = figure.add_subplot(projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
    labels = [
        *(str(span(a, b, style="g")) for a, b in zip((0, *ROSE_SPEEDS), ROSE_SPEEDS, strict=False)),
        said("10 and over"),
    ]
    tops, width = 100 * shares.cumsum(axis=1), 0.9 * 2 * np.pi / evidence.options.sectors
    for share, top, label, colour in zip(100 * shares.T, tops.T, labels, ROSE_COLOURS, strict=True):
        axes.bar(np.radians(bearings), share, width, top - share, color=colour, label=label, zorder=2)
    axes.set_thetagrids(compass.centres(8), compass.names(8))
    axes.fmt_xdata = lambda angle: f"{np.degrees(angle) % 360:.1f}°"
    axes.locator_params(axis="y", nbins=4)
    axes.yaxis.set_major_formatter("{x:g}%")
    axes.set_rlabel_position(bearings[np.argmin(tops[:, -1])] if len(names) > 6 else 67.5)
    title = "m/s" if series is None else said("m/s; calm {share:percent}", share=series.calm.mean())
    axes.legend(title=title, loc="center left", bbox_to_anchor=(1.12, 0.5))


def _tails(fit: DirectionalFit, figure: FigureBase) -> None:
    evidence = fit.prepared
    found = levels.levels(fit, period_of(fit))
    worst = max(list(found)[:-1], key=lambda name: np.median(found[name]))
    edges, counts = evidence.parents.edges[1:], evidence.parents.counts.sum(axis=0)
    panels = plots.panels(figure, 2, sharey=True)
    for axes, place in zip(panels, (compass.ALL, worst), strict=True):
        index = evidence.places.index(place)
        scale, shape = (fit.draws(name, 1000)[:, [index]] for name in ("weibull_scale", "weibull_shape"))
        plots.band(axes, edges, np.exp(-((edges / scale) ** shape)), fit.interval, said("Weibull"))
        above = counts[index, ::-1].cumsum()[::-1][1:] / max(counts[index].sum(), 1)
        plots.points(axes, edges[:-1][above > 0], above[above > 0], said("readings"), markersize=2.5)
        axes.set(yscale="log", ylim=(0.3 / counts[-1].sum(), 1.5), xlabel=said("speed (m/s)"))
        axes.set_title(
            said("all directions") if place == compass.ALL else said("{place}, the worst sector", place=place)
        )
    panels[0].set_ylabel(said("share of winds that are stronger"))
    panels[0].legend(loc="lower left")


def _history(series: Series, figure: FigureBase) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    axes, monthly = figure.subplots(), series.days[-1] > 180
    means = pd.Series(series.speed, series.time).resample("MS" if monthly else "D").mean()
    axes.plot(means, color=plots.REFERENCE, linewidth=0.8, label=said("month") if monthly else said("day"))
    if monthly and len(means) >= 24:
        axes.plot(means.rolling(12, center=True, min_periods=10).mean(), color=plots.FIT, label=said("twelve months"))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
    axes.set(ylabel=said("mean speed (m/s)"), ylim=(0, None))
    axes.legend(loc="lower left", ncols=2)


def _tenths(speeds: np.ndarray) -> list[str]:
    return [f"{speed:.1f}" if np.isfinite(speed) else "" for speed in speeds]


def _span(draws: np.ndarray, interval: float) -> list[str]:
    lower, _, upper = bounds(draws, interval)
    return [a and f"{a} to {b}" for a, b in zip(_tenths(lower), _tenths(upper), strict=True)]


def tables(fit: DirectionalFit) -> Iterator[Table]:
    interval = said("{level:level} interval", level=fit.interval)
    if comparison := Comparison.of(fit):
        maxima = comparison.maxima
        columns = {
            "sector": comparison.places,
            "this fit": _tenths(np.median(comparison.method, axis=0)),
            interval: _span(comparison.method, fit.interval),
            "maxima as read": _tenths(maxima.as_read.level(USUAL_PERIOD)),
            "maxima raised": _tenths(maxima.raised.level(USUAL_PERIOD)),
            f"raised, {interval}": _span(comparison.raised, fit.interval),
            "verdict": [str(VERDICTS[each]) for each in comparison.verdicts()],
        }
        how = say(
            "Gringorten's fit to {years} complete years, raised by (1/a)·ln {periods:.3g} for the time between "
            "readings (eq. 13). Readings miss the peak and that correction overdoes it, so the fit disagrees only "
            "where it is clearly below the first or above the second.",
            years=len(maxima.years),
            periods=maxima.periods,
        )
        title = said("The {period:g}-year wind beside the annual maxima, m/s", period=USUAL_PERIOD)
        yield Table(title, pd.DataFrame(columns), str(sentences(how, maxima.omissions)))
    names, _, mode, scale = levels.sector_gumbels(fit)
    if names:
        medians = {"mode": mode, "scale": scale} | {
            said("{period} years", period=t): Gumbel(mode, scale).level(t) for t in (10, 50, 100)
        }
        frame = pd.DataFrame({"sector": names} | {name: np.median(each, axis=0) for name, each in medians.items()})
        note = said("Posterior medians. Each sector's frequency is already inside: do not weight by it again.")
        yield Table(said("Each sector's annual maximum as a Gumbel, m/s"), frame, note)
    if levels.is_corrected(fit):
        yield _correction_table(fit)


def _correction_table(fit: DirectionalFit) -> Table:
    """The steps from everyday winds to the corrected speed, for a check by hand."""
    correction = Correction.of(fit)
    period, count = correction.equation.period, len(correction.sectors)
    steps = {
        "everyday winds alone": levels.uncorrected(fit).level(period)[:, :count],
        f"U{period:g}": correction.unweighted_level,
        "typhoons in 28 years": correction.values["typhoons"],
        "typhoon factor": correction.factor,
        "with the factor": correction.annual.level(period),
    }
    frame = pd.DataFrame({"sector": correction.sectors} | {k: np.median(each, axis=0) for k, each in steps.items()})
    frame = frame.dropna(axis=1, how="all")
    note = said(
        "Posterior medians. The factor multiplies U{period:g}, the speed if the wind always blew from that sector. "
        "It does not multiply the lower speed from everyday winds alone, which allows for the sector's frequency: "
        "the factor was measured against sectors' own annual maxima, so it holds the frequency already.",
        period=period,
    )
    return Table(said("How the typhoon factor gives the {period:g}-year wind, m/s", period=period), frame, note)
