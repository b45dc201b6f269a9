"""One lognormal curve for each state, for programs that take no draws."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayesinfra.damage.fragility.curves import Curves
from bayesinfra.damage.fragility.quantities import fitted_curves, groups
from bayesinfra.damage.fragility.survey import FragilityFit
from bayesinfra.engine.results import Lognormal
from bayesinfra.findings.text import say, sentences

POINTS, REACH = 161, 4.0
"""The curves are compared at so many intensities, up to so many standard deviations from each state's median."""
RARE = 0.01


def lognormals(fit: FragilityFit) -> Iterator[Lognormal]:
    curves, states = fitted_curves(fit), list(map(str, fit.labels("state")))
    options = fit.options
    held = say("The curves include parameter uncertainty and the spread between events.")
    if not options.event_scatter:
        held = say("The curves include parameter uncertainty, but no spread between events (event_scatter=false).")
    elif "event_sd" not in fit.posterior and not options.curves:
        curves, prior = _in_another_event(fit, curves), fit.priors["event_sd"].text
        assumed = say(
            "The records are of one event, so that spread is assumed: the prior event_sd, {prior}.", prior=prior
        )
        held = sentences(held, assumed)
    if options.covariates:
        held = sentences(held, say("This is at the records' mean covariates."))
    for index, name in enumerate(groups(fit) or [""]):
        yield Lognormal(name, states, *_nearest(curves, index), held)


def _in_another_event(fit: FragilityFit, curves: Curves) -> Curves:
    """Curves from one event are that event's own. Another departs from it by the difference of two departures."""
    event_sd = fit.priors["event_sd"].quantile(fit.rng("event_sd").uniform(size=(fit.size, 1)))
    stretch = np.sqrt(1 + 2 * event_sd**2)
    return replace(curves, dispersion=curves.dispersion * stretch)


def _nearest(curves: Curves, group: int) -> tuple[np.ndarray, float, float, float]:
    """Least squares on the chances, averaged over the draws. One dispersion serves all states, so none can cross."""
    from scipy.optimize import least_squares
    from scipy.special import ndtr, ndtri

    def chances(logs: np.ndarray) -> np.ndarray:
        return np.array([curves.exceedance(group, row)[state].mean(axis=0) for state, row in enumerate(logs)])

    draws = curves.log_median[:, group]
    centre, width = draws.mean(axis=0), np.sqrt(draws.var(axis=0) + np.mean(curves.dispersion[:, group] ** 2))
    logs = centre[:, None] + width[:, None] * np.linspace(-REACH, REACH, POINTS)
    wanted = chances(logs)

    def gaps(free: np.ndarray) -> np.ndarray:
        return np.ravel(ndtr((logs - free[:-1, None]) / np.exp(free[-1])) - wanted)

    best = least_squares(gaps, [*centre, np.log(width.mean())]).x
    medians, dispersion = best[:-1], float(np.exp(best[-1]))
    rare = chances(medians[:, None] + dispersion * ndtri(RARE))
    return np.exp(medians), dispersion, float(np.abs(gaps(best)).max()), float(rare.max())
