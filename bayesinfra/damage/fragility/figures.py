"""The figures and tables of a fragility report."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesinfra.damage import marks
from bayesinfra.damage.fragility.predictions import fitted_curves, groups, unit
from bayesinfra.damage.fragility.sites import reaching
from bayesinfra.damage.fragility.survey import Survey
from bayesinfra.damage.labels import NEW
from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, Table
from bayesinfra.findings import words
from bayesinfra.store.fit import Fit

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

PANELS, DRAWS = 12, 1000


def charts(fit: Fit) -> Iterator[Chart]:
    survey: Survey = fit.data.detail
    level = words.level(fit.interval)
    caption = (
        f"The chance of reaching each state or a worse one, with its {level} band. Each dot is the share seen in a "
        f"band of intensity, and its bar is the {level} interval of that count alone."
    )
    caption += " The curves are for an unknown event." * ("event_sd" in fit.posterior)
    caption += " They are drawn at the covariates' means, and the dots are not." * bool(survey.options.covariates)
    for start in range(0, survey.group_count, PANELS):
        shown = range(start, min(start + PANELS, survey.group_count))
        height = 3.8 if len(shown) == 1 else 0.3 + plots.panel_height(len(shown), _columns(shown))
        yield Chart(f"Fragility curves{', continued' * bool(start)}", caption, partial(_curves, fit, shown), height)
    if survey.groups or survey.top > 1:
        caption = f"The intensity at which half of the assets reach each state, with its {level} interval."
        height = 1.4 + max(len(groups(fit)), 1) * (0.16 + 0.07 * survey.top)
        yield Chart("Median capacities", caption, partial(_medians, fit), height)
    else:
        caption = "The narrower the curve, the surer the value. A small dispersion is a steep fragility curve."
        yield Chart("Dispersion before and after the records", caption, partial(_dispersion, fit))


def _columns(shown: range) -> int:
    return 2 if len(shown) in (2, 4) else 3


def _colours(states: int) -> list[str]:
    """From amber to dark violet as the damage grows, so that the order shows in grey print too."""
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    return [to_hex(colormaps["plasma"](at)) for at in np.linspace(0.78, 0.05, states)] if states > 1 else [plots.FIT]


def _curves(fit: Fit, shown: range, figure: FigureBase) -> None:
    survey: Survey = fit.data.detail
    sites, curves = survey.sites, fitted_curves(fit, DRAWS)
    dots = sites.gathered(*sites.bands())
    # The axis shows every dot, and a few extreme intensities do not stretch it.
    end = min(1.5 * np.exp(dots.log_intensity.max()), 1.15 * np.exp(sites.log_intensity.max())) if len(sites) else 1
    x, colours = np.linspace(0, end, 121)[1:], _colours(survey.top)
    panels = plots.panels(figure, len(shown), _columns(shown), sharey=True)
    for axes, group in zip(panels, shown, strict=True):
        chances = curves.exceedance(group, np.log(x))
        for index, state in enumerate(survey.states[1:]):
            plots.band(axes, x, chances[index], fit.interval, f"state {state}", colours[index])
            own = dots.take((dots.group == group) & dots.known[:, index])
            count = reaching(own.counts)[:, index]
            marks.shares(axes, np.exp(own.log_intensity), count, own.total, fit.interval, None, colours[index])
        axes.set(xlabel=words.heading("intensity", unit(fit)), xlim=(0, x[-1]), ylim=(0, 1))
        axes.set_title(survey.groups[group] if survey.groups else "")
    for axes in panels[:: _columns(shown)]:
        axes.set_ylabel("chance of reaching the state" if survey.top > 1 else "chance of failure")
    if survey.top > 1:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=min(survey.top, 5))


def _medians(fit: Fit, figure: FigureBase) -> None:
    axes, states, medians = figure.subplots(), fit.labels("state"), np.exp(fitted_curves(fit).log_median)
    names = ["one with no records" if name == NEW else name for name in groups(fit)] or [""]
    for index, (state, colour) in enumerate(zip(states, _colours(len(states)), strict=True)):
        shift = 0.7 * ((index + 0.5) / len(states) - 0.5)
        plots.interval_rows(axes, names, medians[..., index], fit.interval, f"state {state}", colour, shift)
    axes.set(xscale="log", xlabel=words.heading("median capacity", unit(fit)))
    if len(states) > 1:
        figure.legend(loc="outside upper center", ncols=min(len(states), 5))


def _dispersion(fit: Fit, figure: FigureBase) -> None:
    plots.prior_and_posterior(figure.subplots(), fit.priors["dispersion"], fit.draws("dispersion"), "dispersion")


def tables(fit: Fit) -> Iterator[Table]:
    survey: Survey = fit.data.detail
    rows = []
    for name, seen in survey.members():
        levels = np.exp(seen.log_intensity) if len(seen) else np.zeros(1)
        row = {"assets": int(seen.total.sum()), "least intensity": levels.min(), "greatest": levels.max()}
        reached = {f"reached {survey.states[k]}": int(seen.counts[:, k:].sum()) for k in range(1, survey.top + 1)}
        rows.append(({"group": name} if name else {}) | row | reached)
    yield Table("What the curves rest on", pd.DataFrame(rows), "Assets at zero intensity are not counted.")
