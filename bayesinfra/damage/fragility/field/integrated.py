"""The placed sites' likelihood with their departures integrated out, in a form that the sampler can afford.

Sampling the departures would add an unknown for each of thousands of spots, and a factorisation to every gradient.
Here the likelihood is matched by a quadratic near its peak, and integrated at a few hundred values of the spread at
most; the sampler reads a polynomial through those. Where records are few a quadratic is poor, so the cases that the
coefficients move most keep their exact form. A test sets all this against the statement sampled as it stands.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayesinfra.damage.fragility.field import trend
from bayesinfra.damage.fragility.field.cases import log_between
from bayesinfra.damage.fragility.field.gaussian import Posterior, Tie
from bayesinfra.damage.fragility.field.peak import Peak
from bayesinfra.damage.fragility.field.places import CELL
from bayesinfra.engine import maths
from bayesinfra.engine.maths import Maths

MOST_ORDER, LEAST_ORDER, AFFORDABLE = 8, 4, 6e7
"""Nodes along each axis: as many as keep their number times the knots' pairs affordable."""
NODE_SHARES = {"field_sd": 1.2, "field_range": 1.2, "place_sd": 0.7}
"""So shared out, the polynomial keeps within 0.8 of a thin survey's log likelihood, where equal shares miss by 2."""
EXACT_CASES = 800
LEAST_SHARE = 0.01
"""About the least share of its curvature at the peak that the likelihood keeps, however wide the field."""


class Axes(NamedTuple):
    """Coordinates in which the form is near a polynomial: logarithms that level off at a floor and a ceiling."""

    power: Any
    floor: Any
    ceiling: Any

    @classmethod
    def of(cls, peak: Peak) -> Axes:
        """A spot's own variance matters little under its records' doubt, and a range beyond the knots' distances."""
        doubt = 1 / max(np.quantile(peak.likelihood.precision, 0.9), 0.1)
        extent = max((distances.mean() for _, distances in peak.matching.knots.events), default=0)
        levelled = {"place_sd": (2, doubt, 1e9), "field_range": (1, CELL / 2, CELL + extent)}
        return cls(*np.array([levelled.get(name, (1, 0, 1e9)) for name in peak.names]).T)

    def coordinates(self, xp: Any, logs: Any) -> Any:
        value = xp.exp(self.power * logs)
        return xp.log(value + self.floor) - xp.log1p(value / self.ceiling)

    def logs(self, coordinates: np.ndarray) -> np.ndarray:
        levelled = np.exp(coordinates)
        return np.asarray(np.log((levelled - self.floor) / (1 - levelled / self.ceiling)) / self.power)


def tabulated(peak: Peak) -> dict[str, np.ndarray]:
    """The arrays that `log_likelihood` reads."""
    posterior = peak.posterior(peak.likelihood, peak.logs)
    form = posterior.integrated()
    precision = peak.anchored(form)[0]
    arrays = {
        "peak": peak.coefficients,
        "form": form,
        "precision": precision,
        "covariance": np.linalg.inv(precision),
        "box": peak.box,
    }
    exact = _exact_cases(peak, posterior, peak.anchored(peak.form(posterior))[0])
    return arrays | _by_spread(peak, form, precision) | exact


def _by_spread(peak: Peak, form: np.ndarray, precision: np.ndarray) -> dict[str, np.ndarray]:
    """How the form and the tie change with the spread, as series of Chebyshev's polynomials."""
    from numpy.polynomial import chebyshev

    axes = Axes.of(peak)
    low, high = axes.coordinates(np, peak.box)
    pairs = sum(distances.size for _, distances in peak.matching.knots.events) + peak.likelihood.links.size
    usual = min((AFFORDABLE / pairs) ** (1 / len(peak.names)), MOST_ORDER)
    orders = [max(int(usual * NODE_SHARES.get(name, 1)), LEAST_ORDER) for name in peak.names]
    nodes = np.array(list(itertools.product(*map(chebyshev.chebpts1, orders))))
    degrees = np.array(list(itertools.product(*map(range, orders))))
    to_series = np.linalg.inv([_polynomials(np, at, degrees) for at in nodes])
    changes, ties = [], []
    for at in nodes:
        posterior = peak.posterior(peak.likelihood, axes.logs(low + (high - low) * (at + 1) / 2))
        changes.append(posterior.integrated() - form)
        if peak.survey.has_trend:
            ties.append(peak.tie(posterior))
    weights, patterns = _patterns(np.array(changes), precision)
    arrays = {
        "axes": np.array(axes),
        "degrees": 1.0 * degrees,
        "series": to_series @ weights,
        "pattern_squares": patterns[:, :-1, :-1].reshape(-1, len(precision)),
        "pattern_slopes": patterns[:, -1, :-1],
        "pattern_levels": patterns[:, -1, -1],
    }
    if ties:
        forms = form + np.array(changes) + [tie.form for tie in ties]
        parts = _tie_parts(ties) | _trend_parts(forms, peak.survey.layout.trend)
        arrays |= {name: to_series @ values for name, values in parts.items()}
    return arrays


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
    """By node: the log sd of each term given those before it, and its mean given them.

    The tie's own form spans orders of magnitude, so a polynomial through it would dip below 0 and make a false peak.
    """
    root = np.linalg.cholesky([tie.variance for tie in ties])
    sd = np.diagonal(root, axis1=1, axis2=2)
    means = sd[..., None] * np.linalg.solve(root, np.array([tie.mean for tie in ties]))
    return {"tie_scales": np.log(sd), "tie_means": means.reshape(len(ties), -1)}


def _trend_parts(forms: np.ndarray, places: np.ndarray) -> dict[str, np.ndarray]:
    """By node: the trend's log sd and mean, given the other coefficients."""
    covariance = np.linalg.inv(forms[:, places][..., places] + np.diag(trend.PRIOR_SD**-2))
    means = -covariance @ forms[:, places]
    return {"trend_scales": np.log(covariance[:, [0, 1], [0, 1]]) / 2, "trend_means": means.reshape(len(forms), -1)}


def _log_tie(xp: Any, table: Mapping[str, Any], polynomials: Any, point: Any) -> Any:
    scales, means = polynomials @ table["tie_scales"], (polynomials @ table["tie_means"]).reshape((-1, point.shape[0]))
    return -((means @ point * xp.exp(-scales)) ** 2 / 2 + scales).sum()


def _polynomials(xp: Any, at: Sequence[Any], degrees: Any) -> Any:
    return math.prod(xp.cos(degrees[:, axis] * xp.arccos(each)) for axis, each in enumerate(at))


def _polynomials_at(xp: Any, table: Mapping[str, Any], logs: Sequence[Any]) -> Any:
    axes = Axes(*(table["axes"][part] for part in range(3)))
    ends, here = axes.coordinates(xp, table["box"]), axes.coordinates(xp, xp.stack(logs))
    at = 0.999999 * (2 * (here - ends[0]) / (ends[1] - ends[0]) - 1)
    return _polynomials(xp, [at[axis] for axis in range(len(logs))], table["degrees"])


def trend_given(xp: Any, table: Mapping[str, Any], without_trend: Any, logs: Sequence[Any]) -> tuple[Any, Any]:
    """Roughly its mean and sd, given the spread and the other coefficients."""
    polynomials, point = _polynomials_at(xp, table, logs), xp.concatenate([without_trend - table["peak"], np.ones(1)])
    return (polynomials @ table["trend_means"]).reshape((2, -1)) @ point, xp.exp(polynomials @ table["trend_scales"])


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
    xp, away, polynomials = m.xp, coefficients - table["peak"], _polynomials_at(m.xp, table, logs)
    weights, peaks_form = polynomials @ table["series"], table["form"][:-1, :-1]
    further_pull = weights @ (table["pattern_squares"] @ away).reshape((weights.shape[0], -1))
    linear = away @ (table["form"][-1, :-1] + weights @ table["pattern_slopes"]) + weights @ table["pattern_levels"] / 2

    # The patterns' errors must not turn the curvature round, or the likelihood would rise far from the peak.
    at_peak = away @ (peaks_form @ away)
    rough = at_peak + away @ further_pull
    square = (rough + xp.sqrt(rough**2 + (LEAST_SHARE * at_peak) ** 2 + 1e-12)) / 2

    # A wider field takes up more of a move, and the exact cases feel only what is left of it. Without this,
    # villages with no damage at all give a false peak at a very wide field.
    felt = away + table["covariance"] @ further_pull
    exact = _beyond_quadratic(m, table, felt) * (square + 1e-3) / (felt @ (peaks_form @ felt) + 1e-3)
    tie = _log_tie(xp, table, polynomials, xp.concatenate([away, np.ones(1)])) if "tie_means" in table else 0
    return exact - square / 2 - linear + tie


def _beyond_quadratic(m: Maths, table: Mapping[str, Any], away: Any) -> Any:
    """What the exact cases add to the quadratic that stands for them."""
    point = m.xp.concatenate([away, np.ones(1)])
    exact = table["case_count"] @ log_between(m, table["case_upper"] @ point, table["case_lower"] @ point)
    return exact + point @ (table["case_form"] @ point) / 2
