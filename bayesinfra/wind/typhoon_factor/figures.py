"""The typhoon factor's figures and tables for the report."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, Table
from bayesinfra.findings import words
from bayesinfra.store.fit import Fit
from bayesinfra.wind.typhoon_factor.equation import Equation
from bayesinfra.wind.typhoon_factor.terms import PUBLISHED

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


def charts(fit: Fit) -> Iterator[Chart]:
    level = words.level(fit.interval)
    yield Chart(
        "What each predictor adds",
        f"The change in the response when a predictor rises by its usual spread, with {level} intervals. "
        "A bar that crosses zero is a predictor whose effect is in doubt.",
        partial(_effects, fit),
        height=1.4 + 0.32 * len(fit.spec.options.terms),
    )
    if len(fit.data.detail):
        yield Chart(
            "The records against the equation",
            f"Each dot is a sector of a station. About {level} of them should lie in the band.",
            partial(_agreement, fit),
            height=3.8,
        )


def _effects(fit: Fit, figure: FigureBase) -> None:
    options, axes = fit.spec.options, figure.subplots()
    spreads, places = np.array([term.spread for term in options.terms]), np.arange(len(options.terms))
    labels = [f"{term.label} + {words.with_unit(f'{term.spread:g}', term.unit)}" for term in options.terms]
    axes.axvline(0, color=plots.REFERENCE, linewidth=0.8)
    plots.interval_rows(axes, labels, fit.draws("coefficient")[:, 1:] * spreads, fit.interval, "this fit")
    if options.has_equation:
        paper = [PUBLISHED.get(term.name, np.nan) * term.spread for term in options.terms]
        plots.points(axes, paper, places + 0.25, "eq. 14 as published", marker="D", color=plots.colour(1))
    axes.set_xlabel("change in V (m/s)" if options.unit else "change in the factor")
    axes.legend()


def _agreement(fit: Fit, figure: FigureBase) -> None:
    rows, equation, axes = fit.data.detail, Equation.of(fit), figure.subplots()
    expected = equation.expected(rows.values).mean(axis=0)
    scatter = np.hypot(equation.residual_sd, equation.station_sd)
    margin = 0.1 * np.ptp(expected) + scatter.mean() / 4
    line = np.array([expected.min() - margin, expected.max() + margin])
    errors = scatter * fit.rng("band").standard_normal(len(scatter))
    plots.band(axes, line, line + errors[:, None], fit.interval, "the equation")
    plots.points(axes, expected, rows.v100 / rows.multiplier)
    name = "V (m/s)" if fit.spec.options.unit else "factor V/U"
    axes.set(xlabel=f"{name} by the equation", ylabel=f"{name} from annual maxima")
    axes.legend()


def tables(fit: Fit) -> Iterator[Table]:
    options, ranges = fit.spec.options, Equation.of(fit).ranges
    frame = pd.DataFrame(
        [(term.label, term.description, term.unit, *ranges[term.name]) for term in options.terms],
        columns=["predictor", "meaning", "unit", "least", "greatest"],
    )
    assumed = " It takes in the range assumed for the published equation." if options.prior == "published" else ""
    yield Table("The training range", frame, f"A prediction outside this range is warned of.{assumed}")
