"""Observed and predicted depth by age band, as in the paper's Figures 6 and 7, and the forecast."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bayesinfra.deterioration.corrosion.chain import decay_of
from bayesinfra.deterioration.corrosion.outcomes import Counts
from bayesinfra.deterioration.corrosion.survey import Survey
from bayesinfra.deterioration.populations import charted, group_table, named
from bayesinfra.engine import plots
from bayesinfra.engine.interim import affordable
from bayesinfra.engine.results import Chart, Table, bounds
from bayesinfra.findings import words
from bayesinfra.store.fit import Fit

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

DRAWS = 1000
COLUMNS = 4
SHARE_TICKS = (0, 1, 5, 10, 25, 50, 100)
REACH = 1.5
"""The forecast runs to this many times the oldest age surveyed."""


def _replicated(fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """The counts that are expected on average, and simulated ones."""
    (counts,) = affordable([Counts.of(fit, fit.data.detail)], DRAWS)
    return np.mean(np.asarray(counts.expected()), axis=0), counts.simulate(fit.rng("figure"))


def charts(fit: Fit) -> Iterator[Chart]:
    survey: Survey = fit.data.detail
    (shown, others), level = charted(fit), words.level(fit.interval)
    removed = " No pole is taken as removed." if "removal_probability" in fit.posterior else ""
    yield Chart(
        "Share of poles past each depth, by age",
        f"Bands are {level} intervals. Right of the dotted line, no pole was surveyed.{removed}{others}",
        partial(_draw_forecast, fit, shown),
        plots.panel_height(len(shown)) + 0.3,
    )
    expected, simulated = _replicated(fit)
    for group in shown:
        yield Chart(
            f"Observed and predicted depth{named(group)}",
            f"Dots are the survey and the line is the fit. In a survey of this size, {level} of the dots should fall "
            "within the band. The scale is a square root, so that small shares show.",
            partial(_draw_bands, fit, group, expected, simulated),
            plots.panel_height(len(survey.panels[group]), COLUMNS, 1.8),
        )


def _draw_forecast(fit: Fit, shown: list[str], figure: FigureBase) -> None:
    survey: Survey = fit.data.detail
    ages = np.arange(np.ceil(REACH * survey.rows["age_to"].max()) + 1)
    depths = [survey.width * step for step in (1, 5, 10) if step < survey.classes]
    grid = plots.panels(figure, len(shown), sharey=True)
    for axes, group in zip(grid, shown, strict=True):
        shares = 100 * decay_of(fit, group, DRAWS).exceedance(ages, depths)
        for index, depth in enumerate(depths):
            plots.band(axes, ages, shares[:, :, index], fit.interval, f"past {depth:g} mm", plots.colour(index))
        axes.axvline(survey.of(group)["age_to"].max(), color=plots.REFERENCE, linestyle=":")
        axes.set(title=named(group, ""), xlabel="age (years)", xlim=(0, ages[-1]), ylim=(0, 100))
    for axes in grid[::3]:
        axes.set_ylabel("share of poles (%)")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(depths))


def _draw_bands(fit: Fit, group: str, expected: np.ndarray, simulated: np.ndarray, figure: FigureBase) -> None:
    survey: Survey = fit.data.detail
    panels = survey.panels[group]
    grid = plots.panels(figure, len(panels), COLUMNS, sharey=True)
    for axes, panel in zip(grid, panels, strict=True):
        middles, percent = survey.width * (panel.edges[:-1] + panel.edges[1:]) / 2, 100 / panel.size
        lower, _, upper = bounds(panel.pooled(simulated) * percent, fit.interval)
        plots.shade(axes, middles, lower, upper)
        axes.plot(middles, panel.pooled(expected) * percent, color=plots.FIT)
        plots.points(axes, middles, panel.counts * percent, None, markersize=2.5, clip_on=False)
        axes.set_yscale("function", functions=(lambda share: np.sqrt(np.maximum(share, 0)), np.square))
        axes.set(ylim=(0, 100), yticks=SHARE_TICKS, xlim=(0, survey.width * survey.classes))
        axes.set_title(f"{panel.label}, {words.counted(panel.size, 'pole')}", fontsize="small")
    figure.supxlabel("depth of decay (mm)", fontsize="medium")
    figure.supylabel("share of poles (%)", fontsize="medium")


def tables(fit: Fit) -> Iterator[Table]:
    survey: Survey = fit.data.detail
    rows, (_, simulated) = [], _replicated(fit)
    for group, panels in survey.panels.items():
        for panel in panels:
            lower, _, upper = bounds(panel.pooled(simulated)[:, 0], fit.interval)
            rows.append((group, panel.label, panel.size, panel.counts[0], f"{lower:,.0f} to {upper:,.0f}"))
    yield Table(
        "Sound poles by age",
        group_table(fit, rows, ["age", "poles", "sound", "expected"]),
        f"A sound pole is in the shallowest class. Expected is the {words.level(fit.interval)} interval of the fit.",
    )
