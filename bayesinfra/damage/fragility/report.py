"""The assumptions, figures and tables of a fragility report."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesinfra.damage import marks
from bayesinfra.damage.fragility.quantities import fitted_curves, groups, unit
from bayesinfra.damage.fragility.sites import reaching
from bayesinfra.damage.fragility.survey import FragilityFit
from bayesinfra.damage.labels import NEW
from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, Table
from bayesinfra.findings import words
from bayesinfra.findings.text import amount, heading, said, say, sentences

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

PANELS, DRAWS = 12, 1000
SHAPES = {"probit": say("lognormal"), "logit": say("log-logistic"), "cloglog": say("Weibull")}


def assumptions(fit: FragilityFit) -> Iterator[str]:
    survey, options = fit.prepared, fit.options
    yield said(
        "The intensity that an asset can bear is {shape} ({link} link). `median` is the intensity at which half reach "
        "the state; it is not the mean capacity.",
        shape=SHAPES[options.link],
        link=options.link,
    )
    if survey.has_bend:
        yield said("The curves are bent from that shape towards the normal, by `bend`. `dispersion` is at the median.")
    if survey.top > 1:
        yield said(
            "The states run {states:all}. Those of a group share one dispersion, so its curves never cross.",
            states=survey.states,
        )
    yield said("Each intensity is known exactly. Errors in it flatten the curves, and are not in the intervals.")
    if survey.has_events:
        yield said("Each event is harsher or milder than its intensities say, by one amount at all its sites.")
    else:
        yield said("The intervals are of the events on record. Another event may differ by far more.")
    yield _of_places(fit)
    if survey.sites.truncated.any():
        yield said("Every site with damage was as likely to be listed as any other, however slight its damage.")
        yield said("A count of 1 may stand for none; `false_ones` says how often.")
    else:
        yield said("Undamaged assets were as likely to be surveyed as damaged ones, and none was damaged beforehand.")
    for name, centre, scale in zip(options.covariates, survey.centre, survey.scale, strict=True):
        yield said(
            "The curves are for {name} {centre}. Each further {step} adds its `covariate_effect` to the log capacity.",
            name=name,
            centre=amount(centre, unit(fit, name)),
            step=amount(scale, unit(fit, name)),
        )
    if survey.is_pooled:
        yield said("Groups scatter lognormally about a typical one, and a new group is like those on record.")
    elif survey.groups:
        yield said("Each group has curves of its own, and borrows no median or dispersion from the others.")


def _of_places(fit: FragilityFit) -> str:
    places = fit.prepared.places
    if places and places.size:
        return said(
            "Places depart from their event's curves by a normal field, alike in all directions and of one size and "
            "range in all events. It is taken as level within {size:g} km.",
            size=places.size,
        )
    if places:
        return said("Districts depart from their event's curves independently, neighbours too.")
    if "site_sd" in fit.posterior:
        return said("Sites scatter independently. Where neighbours share their ground, the intervals are too narrow.")
    return said("Assets are damaged independently. Where neighbours share their ground, the intervals are too narrow.")


def charts(fit: FragilityFit) -> Iterator[Chart]:
    survey = fit.prepared
    level = words.level(fit.interval)
    meaning = say(
        "The chance of reaching each state or a worse one, with its {level} band. Each dot is the share seen in a "
        "band of intensity, and its bar is the {level} interval of that count alone.",
        level=level,
    )
    event = say("The curves are for an unknown event.") if survey.has_events else None
    means = say("They are drawn at the covariates' means, and the dots are not.") if survey.options.covariates else None
    caption = str(sentences(meaning, event, means))
    for start in range(0, survey.group_count, PANELS):
        shown = range(start, min(start + PANELS, survey.group_count))
        height = 3.8 if len(shown) == 1 else 0.3 + plots.panel_height(len(shown), _columns(shown))
        title = said("Fragility curves, continued") if start else said("Fragility curves")
        yield Chart(title, caption, partial(_curves, fit, shown), height)
    if survey.groups or survey.top > 1:
        caption = said(
            "The intensity at which half of the assets reach each state, with its {level} interval.", level=level
        )
        height = 1.4 + max(len(groups(fit)), 1) * (0.16 + 0.07 * survey.top)
        yield Chart(said("Median capacities"), caption, partial(_medians, fit), height)
    elif not survey.published:
        caption = said("The narrower the curve, the surer the value. A small dispersion is a steep fragility curve.")
        yield Chart(said("Dispersion before and after the records"), caption, partial(_dispersion, fit))


def _columns(shown: range) -> int:
    return 2 if len(shown) in (2, 4) else 3


def _colours(states: int) -> list[str]:
    """From amber to dark violet as the damage grows, so that the order shows in grey print too."""
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    return [to_hex(colormaps["plasma"](at)) for at in np.linspace(0.78, 0.05, states)] if states > 1 else [plots.FIT]


def _curves(fit: FragilityFit, shown: range, figure: FigureBase) -> None:
    survey = fit.prepared
    sites, curves = survey.sites, fitted_curves(fit, DRAWS)
    dots = sites.gathered(*sites.bands())
    # The axis shows every dot, and a few extreme intensities do not stretch it.
    end = (
        min(1.5 * np.exp(dots.log_intensity.max()), 1.15 * np.exp(sites.log_intensity.max()))
        if len(sites)
        else 2 * np.median(fit.draws("median")[..., -1])
    )
    x, colours = np.linspace(0, end, 121)[1:], _colours(survey.top)
    panels = plots.panels(figure, len(shown), _columns(shown), sharey=True)
    for axes, group in zip(panels, shown, strict=True):
        chances = curves.exceedance(group, np.log(x))
        for index, state in enumerate(survey.states[1:]):
            plots.band(axes, x, chances[index], fit.interval, said("state {state}", state=state), colours[index])
            own = dots.take((dots.group == group) & dots.known[:, index])
            count = reaching(own.counts)[:, index]
            marks.shares(axes, np.exp(own.log_intensity), count, own.total, fit.interval, None, colours[index])
        axes.set(xlabel=heading(said("intensity"), unit(fit)), xlim=(0, x[-1]), ylim=(0, 1))
        axes.set_title(survey.groups[group] if survey.groups else "")
    for axes in panels[:: _columns(shown)]:
        axes.set_ylabel(said("chance of reaching the state") if survey.top > 1 else said("chance of failure"))
    if survey.top > 1:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=min(survey.top, 5))


def _medians(fit: FragilityFit, figure: FigureBase) -> None:
    axes, states, medians = figure.subplots(), fit.labels("state"), np.exp(fitted_curves(fit).log_median)
    names = [said("one with no records") if name == NEW else name for name in groups(fit)] or [""]
    for index, (state, colour) in enumerate(zip(states, _colours(len(states)), strict=True)):
        shift = 0.7 * ((index + 0.5) / len(states) - 0.5)
        plots.interval_rows(
            axes, names, medians[..., index], fit.interval, said("state {state}", state=state), colour, shift
        )
    axes.set(xscale="log", xlabel=heading(said("median capacity"), unit(fit)))
    if len(states) > 1:
        figure.legend(loc="outside upper center", ncols=min(len(states), 5))


def _dispersion(fit: FragilityFit, figure: FigureBase) -> None:
    plots.prior_and_posterior(figure.subplots(), fit.priors["dispersion"], fit.draws("dispersion"), said("dispersion"))


def tables(fit: FragilityFit) -> Iterator[Table]:
    survey = fit.prepared
    rows = []
    for name, seen in survey.members():
        levels = np.exp(seen.log_intensity) if len(seen) else np.zeros(1)
        row = {"assets": int(seen.total.sum()), "least intensity": levels.min(), "greatest": levels.max()}
        reached = {
            said("reached {state}", state=survey.states[k]): int(seen.counts[:, k:].sum())
            for k in range(1, survey.top + 1)
        }
        rows.append(({"group": name} if name else {}) | row | reached)
    yield Table(said("What the curves rest on"), pd.DataFrame(rows), said("Assets at zero intensity are not counted."))
