"""The assumptions; the forecast; and observed and predicted depth by age band, as in the paper's Figures 6 and 7."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bayesinfra.deterioration.corrosion.decay import decay_of, removes
from bayesinfra.deterioration.corrosion.prepare import CorrosionFit
from bayesinfra.deterioration.populations import charted, group_table, groups, of_group, poles, title
from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, Table, bounds
from bayesinfra.findings.text import said, say, sentences

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

DRAWS = 1000
COLUMNS = 4
SHARE_TICKS = (0, 1, 5, 10, 25, 50, 100)
REACH = 1.5
"""The forecast runs to this many times the oldest age surveyed."""


def assumptions(fit: CorrosionFit) -> Iterator[str]:
    width, classes = fit.spec.frozen["class_width"], fit.spec.frozen["classes"]
    yield said(
        "Depth is counted in {classes} classes of {width:g} mm. A new pole is in the first, and the last holds "
        "everything past {last:g} mm.",
        classes=classes,
        width=width,
        last=width * (classes - 1),
    )
    yield said("Each year's advance is independent of the pole's age, of its depth and of other poles.")
    yield said("Poles planted in different years are alike, so old poles show how young ones will age.")
    yield said("An age band is an even mix of its years: a band of 0 to 3 has had one, two or three years of decay.")
    if not removes(fit):
        yield said("No pole was removed for decay before the survey. If some were, the fit understates decay.")
    elif fit.options.removal_depth:
        yield said(
            "Before the survey, poles past {depth:g} mm were removed at a steady yearly rate, and no others. That "
            "depth is set, not estimated. Predictions are for poles left standing.",
            depth=fit.options.removal_depth,
        )
    else:
        yield said(
            "Before the survey, deeply decayed poles were removed at a steady yearly rate, which sets in gradually "
            "about a depth that is learnt. Predictions are for poles left standing."
        )
    if fit.options.resistant:
        yield said("A fixed share of poles never leaves the first class. The increments are those of the rest.")
    if len(groups(fit)) > 1:
        yield said("Each group is fitted on its own, under the same priors.")


def _fitted_counts(fit: CorrosionFit, group: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each panel, in its ranges: the counts that are expected, and their interval in a survey of its size."""
    panels, rng = fit.prepared.panels[group], fit.rng("figure")
    shares = decay_of(fit, group, DRAWS).surveyed(np.array([panel.years for panel in panels]))
    for panel, own in zip(panels, shares.swapaxes(0, 1), strict=True):
        chance = own @ panel.ranges.T
        chance /= chance.sum(axis=1, keepdims=True)
        yield panel.size * chance.mean(axis=0), bounds(rng.multinomial(panel.size, chance), fit.interval)


def charts(fit: CorrosionFit) -> Iterator[Chart]:
    shown, others = charted(fit)
    caption = sentences(
        say(
            "Bands are {interval:level} intervals. Right of the dotted line, no pole was surveyed.",
            interval=fit.interval,
        ),
        say("No pole is taken as removed.") if fit.options.removal else None,
        others,
    )
    height = plots.panel_height(len(shown)) + 0.3
    yield Chart(
        said("Share of poles past each depth, by age"), str(caption), partial(_draw_forecast, fit, shown), height
    )
    for group in shown:
        yield Chart(
            str(of_group(say("Observed and predicted depth"), group)),
            said(
                "Dots are the survey and the line is the fit. In a survey of this size, {interval:level} of the dots "
                "should fall within the band. The scale is a square root, so that small shares show.",
                interval=fit.interval,
            ),
            partial(_draw_bands, fit, group),
            plots.panel_height(len(fit.prepared.panels[group]), COLUMNS, 1.8),
        )


def _draw_forecast(fit: CorrosionFit, shown: list[str], figure: FigureBase) -> None:
    ages = np.arange(np.ceil(REACH * fit.prepared.rows["age_to"].max()) + 1)
    depths = [fit.prepared.width * step for step in (1, 5, 10) if step < fit.prepared.classes]
    grid = plots.panels(figure, len(shown), sharey=True)
    for axes, group in zip(grid, shown, strict=True):
        shares = 100 * decay_of(fit, group, DRAWS).exceedance(ages, depths)
        for index, depth in enumerate(depths):
            plots.band(
                axes,
                ages,
                shares[:, :, index],
                fit.interval,
                said("past {depth:g} mm", depth=depth),
                plots.colour(index),
            )
        axes.axvline(fit.prepared.of(group)["age_to"].max(), color=plots.REFERENCE, linestyle=":")
        axes.set(title=title(group), xlabel=said("age (years)"), xlim=(0, ages[-1]), ylim=(0, 100))
    for axes in grid[::3]:
        axes.set_ylabel(said("share of poles (%)"))
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(depths))


def _draw_bands(fit: CorrosionFit, group: str, figure: FigureBase) -> None:
    panels = fit.prepared.panels[group]
    grid = plots.panels(figure, len(panels), COLUMNS, sharey=True)
    for axes, panel, (expected, ends) in zip(grid, panels, _fitted_counts(fit, group), strict=True):
        middles, percent = fit.prepared.width * (panel.edges[:-1] + panel.edges[1:]) / 2, 100 / panel.size
        lower, _, upper = ends * percent
        plots.shade(axes, middles, lower, upper)
        axes.plot(middles, expected * percent, color=plots.FIT)
        plots.points(axes, middles, panel.counts * percent, None, markersize=2.5, clip_on=False)
        axes.set_yscale("function", functions=(lambda share: np.sqrt(np.maximum(share, 0)), np.square))
        axes.set(ylim=(0, 100), yticks=SHARE_TICKS, xlim=(0, fit.prepared.width * fit.prepared.classes))
        axes.set_title(said("{ages}, {poles}", ages=panel.label, poles=poles(panel.size)), fontsize="small")
    figure.supxlabel(said("depth of decay (mm)"), fontsize="medium")
    figure.supylabel(said("share of poles (%)"), fontsize="medium")


def tables(fit: CorrosionFit) -> Iterator[Table]:
    rows = []
    for group, panels in fit.prepared.panels.items():
        for panel, (_, ends) in zip(panels, _fitted_counts(fit, group), strict=True):
            expected = said("{lower:count} to {upper:count}", lower=ends[0, 0], upper=ends[2, 0])
            rows.append((group, str(panel.label), panel.size, panel.counts[0], expected))
    yield Table(
        said("Sound poles by age"),
        group_table(fit, rows, [said("age"), said("poles"), said("sound"), said("expected")]),
        said(
            "A sound pole is in the shallowest class. Expected is the {interval:level} interval of the fit.",
            interval=fit.interval,
        ),
    )
