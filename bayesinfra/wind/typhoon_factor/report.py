"""The report's assumptions, figures and tables."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, Table
from bayesinfra.findings import words
from bayesinfra.findings.text import said, say, sentences
from bayesinfra.wind.typhoon_factor.equation import Equation
from bayesinfra.wind.typhoon_factor.prepare import FactorFit
from bayesinfra.wind.typhoon_factor.terms import ASSUMPTION, PUBLISHED

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


def assumptions(fit: FactorFit) -> Iterator[str]:
    options = fit.options
    subject = say("The true return level V") if options.response == "v100" else say("The factor V/U")
    yield said(
        "{subject} is a straight line in {terms:all}, with a normal scatter of one size everywhere.",
        subject=subject,
        terms=[term.label for term in options.terms],
    )
    if options.station_effect:
        yield said("The sectors of a station share a normal error; stations are independent.")
    else:
        yield said("The sectors of a station err independently (station_effect=true lets them share an error).")
    if fit.prepared.error.any():
        yield said(
            "Beside the scatter, each row's V has the standard error that its table gives; those are independent."
        )
    else:
        yield said("Each row's V is taken as given: its own sampling error is part of the scatter.")
    if options.prior == "published":
        yield said(
            "The starting point is the paper's eq. 14 for western Japan, with x9 for its x6. {assumed}",
            assumed=ASSUMPTION,
        )
        yield said("The range over which that equation holds is assumed too.")


def charts(fit: FactorFit) -> Iterator[Chart]:
    yield Chart(
        said("What each predictor adds"),
        said(
            "The change in the response when a predictor rises by its usual spread, with {interval:level} "
            "intervals. A bar that crosses zero is a predictor whose effect is uncertain.",
            interval=fit.interval,
        ),
        partial(_effects, fit),
        height=1.4 + 0.32 * len(fit.options.terms),
    )
    if len(fit.prepared):
        yield Chart(
            said("The records against the equation"),
            said(
                "Each dot is a sector of a station. About {interval:level} of them should lie in the band.",
                interval=fit.interval,
            ),
            partial(_agreement, fit),
            height=3.8,
        )


def _effects(fit: FactorFit, figure: FigureBase) -> None:
    options, axes = fit.options, figure.subplots()
    spreads, places = np.array([term.spread for term in options.terms]), np.arange(len(options.terms))
    labels = [f"{term.label} + {words.with_unit(f'{term.spread:g}', term.unit)}" for term in options.terms]
    axes.axvline(0, color=plots.REFERENCE, linewidth=0.8)
    plots.interval_rows(axes, labels, fit.draws("coefficient")[:, 1:] * spreads, fit.interval, said("this fit"))
    if options.has_equation:
        paper = [PUBLISHED.get(term.name, np.nan) * term.spread for term in options.terms]
        plots.points(axes, paper, places + 0.25, said("eq. 14 as published"), marker="D", color=plots.colour(1))
    axes.set_xlabel(said("change in V (m/s)") if options.unit else said("change in the factor"))
    axes.legend()


def _agreement(fit: FactorFit, figure: FigureBase) -> None:
    rows, equation, axes = fit.prepared, Equation.of(fit), figure.subplots()
    expected = equation.expected(rows.values).mean(axis=0)
    scatter = np.hypot(equation.residual_sd, equation.station_sd)
    margin = 0.1 * np.ptp(expected) + scatter.mean() / 4
    line = np.array([expected.min() - margin, expected.max() + margin])
    errors = scatter * fit.rng("band").standard_normal(len(scatter))
    plots.band(axes, line, line + errors[:, None], fit.interval, said("the equation"))
    plots.points(axes, expected, rows.v100 / rows.multiplier)
    name = "V (m/s)" if fit.options.unit else said("factor V/U")
    axes.set(xlabel=said("{name} by the equation", name=name), ylabel=said("{name} from annual maxima", name=name))
    axes.legend()


def tables(fit: FactorFit) -> Iterator[Table]:
    options, ranges = fit.options, Equation.of(fit).ranges
    frame = pd.DataFrame(
        [(term.label, term.description, term.unit, *ranges[term.name]) for term in options.terms],
        columns=["predictor", "meaning", "unit", "least", "greatest"],
    )
    assumed = say("It takes in the range assumed for the published equation.") if options.prior == "published" else None
    yield Table(
        said("The training range"), frame, str(sentences(say("A prediction outside this range is warned of."), assumed))
    )
