"""The placed sites' likelihood with their departures integrated out, in a form that the sampler can afford.

Sampling the departures would add an unknown for each of thousands of spots, and a factorisation to every gradient.
Here the likelihood is matched by a quadratic near its peak, and integrated at a few hundred values of the spread at
most; the sampler reads a polynomial through those. Where records are few a quadratic is poor, so the cases that the
coefficients move most keep their exact form. A test sets all this against the statement sampled as it stands.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from bayesinfra.damage.fragility.field.cases import log_between
from bayesinfra.damage.fragility.field.gaussian import Posterior, Quadratic, Spread, Tie
from bayesinfra.damage.fragility.field.matching import MOST_SWEEPS, SETTLED, Matching
from bayesinfra.damage.fragility.survey import Survey
from bayesinfra.engine import maths
from bayesinfra.engine.graph import Priors
from bayesinfra.engine.maths import Maths

PRIOR_TAIL, REACH = 5e-4, 6.0
"""The sampler keeps the spread within these quantiles of its priors, and so many standard deviations of the peak."""
MOST_ORDER, LEAST_ORDER, AFFORDABLE = 8, 4, 6e7
"""Nodes along each axis: as many as keep their number times the knots' pairs affordable."""
EXACT_CASES = 800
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


def tabulated(peak: Peak) -> dict[str, np.ndarray]:
    """The arrays that `log_likelihood` reads."""
    posterior = peak.posterior(peak.likelihood, peak.logs)
    form = posterior.integrated()
    precision = peak.anchored(form)[0]
    arrays = {"peak": peak.coefficients, "form": form, "precision": precision, "box": peak.box}
    exact = _exact_cases(peak, posterior, peak.anchored(peak.form(posterior))[0])
    return arrays | _by_spread(peak, form, precision) | exact


def _by_spread(peak: Peak, form: np.ndarray, precision: np.ndarray) -> dict[str, np.ndarray]:
    """How the form and the tie change with the spread, as series of Chebyshev's polynomials."""
    from numpy.polynomial import chebyshev

    axes, (low, high) = len(peak.names), peak.box
    pairs = sum(distances.size for _, distances in peak.matching.knots.events) + peak.likelihood.links.size
    order = int(np.clip((AFFORDABLE / pairs) ** (1 / axes), LEAST_ORDER, MOST_ORDER))
    nodes = np.array(list(itertools.product(chebyshev.chebpts1(order), repeat=axes)))
    degrees = np.array(list(itertools.product(range(order), repeat=axes)))
    to_series = np.linalg.inv([_polynomials(np, at, degrees) for at in nodes])
    changes, ties = [], []
    for at in nodes:
        posterior = peak.posterior(peak.likelihood, low + (high - low) * (at + 1) / 2)
        changes.append(posterior.integrated() - form)
        if peak.survey.has_trend:
            ties.append(peak.tie(posterior))
    weights, patterns = _patterns(np.array(changes), precision)
    arrays = {
        "degrees": 1.0 * degrees,
        "series": to_series @ weights,
        "pattern_squares": patterns[:, :-1, :-1].reshape(-1, len(precision)),
        "pattern_slopes": patterns[:, -1, :-1],
        "pattern_levels": patterns[:, -1, -1],
    }
    return arrays | {name: to_series @ values for name, values in _tie_parts(ties).items()}


def _patterns(changes: np.ndarray, precision: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nodes' weights on a few forms, of which their changes are sums."""
    from scipy.linalg import block_diag

    # In standard deviations of the coefficients, a small pattern is a small change of the log likelihood.
    root = block_diag(np.linalg.cholesky(precision), 1)
    whitened = np.linalg.inv(root) @ changes @ np.linalg.inv(root).T
    weights, sizes, patterns = np.linalg.svd(whitened.reshape(len(changes), -1), full_matrices=False)
    kept = max(int(np.sum(sizes > 0.01 * np.sqrt(len(changes)))), 1)
    return (weights * sizes)[:, :kept], root @ patterns[:kept].reshape(kept, *root.shape) @ root.T


def _tie_parts(ties: Sequence[Tie]) -> dict[str, np.ndarray]:
    """By node: the log sd of the level, that of the slope given the level, and how the one follows the other.

    The tie's own form spans orders of magnitude, so a polynomial through it would dip below 0 and make a false peak.
    """
    if not ties:
        return {}
    root = np.linalg.cholesky([tie.variance for tie in ties])
    scales = np.log(root[:, 0, 0]), np.log(root[:, 1, 1]), root[:, 1, 0] / root[:, 0, 0]
    return {"tie_scales": np.column_stack(scales), "tie_means": np.array([tie.mean.ravel() for tie in ties])}


def _log_tie(xp: Any, table: Mapping[str, Any], polynomials: Any, point: Any) -> Any:
    scales, trend = polynomials @ table["tie_scales"], (polynomials @ table["tie_means"]).reshape((2, -1)) @ point
    level, slope = trend[0] * xp.exp(-scales[0]), (trend[1] - scales[2] * trend[0]) * xp.exp(-scales[1])
    return -(level**2 + slope**2) / 2 - scales[0] - scales[1]


def _polynomials(xp: Any, at: Sequence[Any], degrees: Any) -> Any:
    return math.prod(xp.cos(degrees[:, axis] * xp.arccos(each)) for axis, each in enumerate(at))


def _exact_cases(peak: Peak, posterior: Posterior, precision: np.ndarray) -> dict[str, np.ndarray]:
    """Those whose probits are least sure, once their spots' departures have followed the coefficients."""
    cases, tangent, following = peak.matching.cases, peak.matching.tangent, posterior.mean()[:, :-1]
    root = np.linalg.cholesky(np.linalg.inv(precision))
    doubt = sum(((design @ root + (following @ root)[cases.spot]) ** 2).sum(axis=1) for design in cases.designs)
    chosen = np.argsort(-doubt, kind="stable")[:EXACT_CASES]
    moves = [design[chosen].toarray() + following[cases.spot[chosen]] for design in cases.designs]
    moves = [each * (cases.offsets[chosen, end] == 0)[:, None] for end, each in enumerate(moves)]
    count, slope, curvature = cases.count[chosen], tangent.slope[chosen], tangent.curvature[chosen]
    scale = np.sqrt(1 + tangent.variance[chosen])
    square = np.einsum("icp,c,cij,jcq->pq", moves, count, curvature, moves, optimize=True)
    pull = np.einsum("icp,c,ci->p", moves, count, slope)
    at_peak = count @ log_between(maths.arrays(), *(tangent.probits[chosen].T / scale))
    return {
        "case_count": count,
        "case_upper": np.column_stack([moves[0], tangent.probits[chosen, 0]]) / scale[:, None],
        "case_lower": np.column_stack([moves[1], tangent.probits[chosen, 1]]) / scale[:, None],
        "case_form": np.block([[square, -pull[:, None]], [-pull, np.array([-2 * at_peak])]]),
    }


def log_likelihood(m: Maths, table: Mapping[str, Any], coefficients: Any, logs: Sequence[Any]) -> Any:
    """But for a constant. `logs` are those of the spread, within the table's box."""
    xp, away, (low, high) = m.xp, coefficients - table["peak"], (table["box"][0], table["box"][1])
    point = xp.concatenate([away, np.ones(1)])
    exact = table["case_count"] @ log_between(m, table["case_upper"] @ point, table["case_lower"] @ point)
    beyond_quadratic = exact + point @ (table["case_form"] @ point) / 2
    at_peak = beyond_quadratic - point @ (table["form"] @ point) / 2

    # Far from the peak the change with the spread is held, lest the errors of its patterns grow with it.
    squared_distance = away @ (table["precision"] @ away) + 1e-9
    held = xp.minimum(1, (10 + 2 * xp.sqrt(away.shape[0])) / xp.sqrt(squared_distance))
    at = [0.999999 * (2 * (each - low[axis]) / (high[axis] - low[axis]) - 1) for axis, each in enumerate(logs)]
    polynomials = _polynomials(xp, at, table["degrees"])
    weights = polynomials @ table["series"]
    square = weights @ ((table["pattern_squares"] @ away).reshape((weights.shape[0], -1)) @ away)
    change = held**2 * square / 2 + held * weights @ (table["pattern_slopes"] @ away)
    change += weights @ table["pattern_levels"] / 2

    # A wider field takes up more of any move, and so flattens the exact cases' part as much as the quadratic.
    # Without this, villages with no damage at all give a false peak at a very wide field.
    sharpening = held**2 * square / squared_distance
    tie = _log_tie(xp, table, polynomials, point) if "tie_means" in table else 0
    return at_peak - change + sharpening * beyond_quadratic + tie
