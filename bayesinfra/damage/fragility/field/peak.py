"""Where the placed sites' likelihood, with their departures integrated out, is greatest."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np

from bayesinfra.damage.fragility.field.gaussian import Posterior, Quadratic, Spread, Tie
from bayesinfra.damage.fragility.field.matching import MOST_SWEEPS, SETTLED, Matching
from bayesinfra.damage.fragility.survey import Survey
from bayesinfra.engine.graph import Priors

PRIOR_TAIL, REACH = 5e-4, 6.0
"""The sampler keeps the spread within these quantiles of its priors, and so many standard deviations of the peak."""
SPREAD_STEPS = 8


class Peak:
    """The likeliest coefficients and spread. Weak normal `anchors`, (centre, sd), hold what the records do not."""

    def __init__(self, matching: Matching, anchors: np.ndarray, survey: Survey, priors: Priors) -> None:
        assert survey.places
        names = survey.places.unknowns
        self.matching, self.survey, self.names, self.priors = matching, survey, names, priors
        self._anchor, self._held = anchors[0], anchors[1] ** -2.0
        self.ends = np.log([priors[name].quantile([PRIOR_TAIL, 1 - PRIOR_TAIL]) for name in names]).T
        self.coefficients, self.logs = anchors[0], np.log([priors[name].quantile(0.5) for name in names])
        self.covariance = np.eye(len(names))
        """Of the logarithms of the spread."""
        matching.start(self.coefficients)
        for _ in range(SPREAD_STEPS):
            self._settle(3)
            if self._step_spread() < 0.5:
                break
        self._settle(MOST_SWEEPS)
        self.likelihood = matching.likelihood(self.coefficients)

    def spread(self, logs: np.ndarray) -> Spread:
        return Spread.of(dict(zip(self.names, np.exp(logs), strict=True)))

    def posterior(self, likelihood: Quadratic, logs: np.ndarray) -> Posterior:
        return Posterior(likelihood, self.matching.knots, self.spread(logs))

    def form(self, posterior: Posterior) -> np.ndarray:
        """Of the integrated likelihood, about the coefficients as they stand."""
        return np.asarray(posterior.integrated() + (self.tie(posterior).form if self.survey.has_trend else 0))

    def tie(self, posterior: Posterior) -> Tie:
        trend = np.column_stack([np.eye(len(self.coefficients)), self.coefficients])[self.survey.layout.trend]
        return posterior.tie(self.survey.trend_weights, trend)

    def anchored(self, form: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The precision of the coefficients, and the pull on them."""
        return form[:-1, :-1] + np.diag(self._held), self._held * (self._anchor - self.coefficients) - form[:-1, -1]

    def _settle(self, sweeps: int) -> None:
        for _ in range(sweeps):
            posterior = self.posterior(self.matching.likelihood(self.coefficients), self.logs)
            step = np.linalg.solve(*self.anchored(self.form(posterior)))
            # No state's curve may be stepped across the next one's.
            gaps, after = (-np.diff(self.matching.cases.probits(self.coefficients + by)) for by in (0, step))
            step *= 0.7 / np.max(1 - after / gaps, initial=0.7)
            self.coefficients = self.coefficients + step
            departures = posterior.mean() @ np.append(step, 1)
            if self.matching.sweep(self.coefficients, departures, posterior.variance()) < SETTLED:
                return

    def _step_spread(self) -> float:
        """By Newton's method. It returns the length of the step in standard deviations."""
        likelihood = self.matching.likelihood(self.coefficients)

        def log_evidence(logs: np.ndarray) -> float:
            form = self.form(self.posterior(likelihood, logs))
            precision, pull = self.anchored(form)
            twice = pull @ np.linalg.solve(precision, pull) - np.linalg.slogdet(precision)[1] - form[-1, -1]
            priors = (self.priors[name].logpdf(np.exp(each)) for name, each in zip(self.names, logs, strict=True))
            return float(twice / 2 + np.nan_to_num(sum(priors), neginf=-1e6) + logs.sum())

        slope, curvature = _derivatives(log_evidence, self.logs)
        sharpness, axes = np.linalg.eigh(-curvature)
        self.covariance = axes / np.maximum(np.abs(sharpness), 0.2) @ axes.T
        step = self.covariance @ slope
        self.logs = np.clip(self.logs + step / max(np.abs(step).max(), 1), self.ends[0] + 0.03, self.ends[1] - 0.03)
        return float(np.sqrt(step @ slope))

    @property
    def box(self) -> np.ndarray:
        """The least and the greatest logarithms of the spread."""
        return np.clip(self.logs + REACH * np.sqrt(np.diag(self.covariance)) * [[-1], [1]], *self.ends)


def _derivatives(function: Callable[[np.ndarray], float], at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    width = 0.02
    steps, middle = width * np.eye(len(at)), function(at)
    above, below = (np.array([function(at + side * step) for step in steps]) for side in (1, -1))
    curvature = np.diag(above + below - 2 * middle)
    for i, j in itertools.combinations(range(len(at)), 2):
        curvature[i, j] = curvature[j, i] = function(at + steps[i] + steps[j]) - above[i] - above[j] + middle
    return (above - below) / (2 * width), curvature / width**2
