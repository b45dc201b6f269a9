"""Does the straight line fit these stations, and was a new one a surprise?"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayesinfra.core import words
from bayesinfra.core.checks import Check, predictive_check, surprise_check
from bayesinfra.core.fit import Fit
from bayesinfra.core.results import Pointwise
from bayesinfra.core.tails import normal_tail
from bayesinfra.wind.typhoon_factor.equation import Equation
from bayesinfra.wind.typhoon_factor.table import Rows

FEW_STATIONS = 5
LEAST_FOR_PATTERNS = 12


def residuals(fit: Fit, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Draws by rows of the error, and of its sd. A station that the fit knows has its own effect taken off."""
    equation = Equation.of(fit)
    error = rows.response - equation.expected(rows.values)
    scatter = np.tile(np.hypot(equation.residual_sd, equation.station_sd)[:, None], len(rows))
    for index, name in enumerate(fit.labels("station") if "station_effect" in fit.posterior else ()):
        if name in rows.stations:
            own = rows.station == rows.stations.index(name)
            error[:, own] -= fit.draws("station_effect")[:, [index]]
            scatter[:, own] = equation.residual_sd[:, None]
    return error, scatter


def _correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    first, second = (each - each.mean(axis=-1, keepdims=True) for each in (first, second))
    return (first * second).sum(axis=-1) / np.sqrt((first**2).sum(axis=-1) * (second**2).sum(axis=-1))


def checks(fit: Fit, rng: np.random.Generator) -> Iterator[Check]:
    rows: Rows = fit.data.detail
    scores = np.divide(*residuals(fit, rows))
    worst = rows.labels[int(np.argmax(np.abs(scores.mean(axis=0))))]
    questions = {
        f"The largest error ({worst}), in standard deviations,": (
            lambda z: np.abs(z).max(axis=1),
            f"One row ({worst}) lies far from the equation.",
            "Check that row's record; one typhoon can lift the V of a short one.",
        )
    }
    if len(rows) >= LEAST_FOR_PATTERNS and np.ptp(rows.u100) > 0:
        other = "factor" if fit.spec.options.response == "v100" else "v100"
        questions["The strength of the link between U and the size of the errors"] = (
            lambda z: np.abs(_correlation(np.abs(z), rows.u100)),
            "The scatter is not of one size.",
            f"Try --set response={other}.",
        )
    if 1 < len(rows.stations) < len(rows) and not fit.spec.options.station_effect:
        sizes = np.bincount(rows.station)
        questions["The share of the scatter that lies between stations"] = (
            lambda z: ((z @ rows.membership.T) ** 2 / sizes).sum(axis=1) / (z**2).sum(axis=1),
            "The sectors of a station err together, so the intervals are too narrow.",
            "Try --set station_effect=true.",
        )
    simulated = rng.standard_normal(scores.shape)
    for name, (statistic, meaning, advice) in questions.items():
        seen, expected = statistic(scores), statistic(simulated)
        yield predictive_check(name, seen, expected, meaning=meaning, advice=advice, side="high", among=len(questions))


def surprise(fit: Fit, new: Rows) -> Check:
    error, scatter = residuals(fit, new)
    tails = normal_tail(error / scatter)
    unit, expected = fit.spec.options.unit, new.response - error.mean(axis=0)
    descriptions = [
        f"{label} has {words.with_unit(words.number(seen), unit)}, where {words.number(mean)} was expected"
        for label, seen, mean in zip(new.labels, new.response, expected, strict=True)
    ]
    return surprise_check(descriptions, tails)


def pointwise(fit: Fit) -> Pointwise:
    """Whole stations are left out where there are enough of them, since a new site is what is predicted."""
    rows: Rows = fit.data.detail
    equation = Equation.of(fit)
    error = rows.response - equation.expected(rows.values)
    within, between = equation.residual_sd[:, None] ** 2, equation.station_sd[:, None] ** 2
    totals, sizes = error @ rows.membership.T, np.bincount(rows.station)
    if len(rows.stations) >= FEW_STATIONS:
        whole = within + sizes * between
        squares = (error**2 @ rows.membership.T - between * totals**2 / whole) / within
        values = -(squares + sizes * np.log(2 * np.pi * within) + np.log(whole / within)) / 2
        unit = "station"
    else:
        weight = between / (within + (sizes[rows.station] - 1) * between)
        variance = within * (1 + weight)
        gap = error - weight * (totals[:, rows.station] - error)
        values, unit = -(gap**2 / variance + np.log(2 * np.pi * variance)) / 2, "row"
    if equation.response == "factor":
        # As densities of V, so that the paper's two forms can be compared.
        values = values - (rows.membership @ np.log(rows.u100) if unit == "station" else np.log(rows.u100))
    return Pointwise(unit, values)
