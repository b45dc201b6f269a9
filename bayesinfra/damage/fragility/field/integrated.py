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
from typing import Any

import numpy as np

from bayesinfra.damage.fragility.field import trend
from bayesinfra.damage.fragility.field.cases import log_between
from bayesinfra.damage.fragility.field.gaussian import Posterior, Tie
from bayesinfra.damage.fragility.field.peak import Peak
from bayesinfra.engine import maths
from bayesinfra.engine.maths import Maths

MOST_ORDER, LEAST_ORDER, AFFORDABLE = 8, 4, 6e7
"""Nodes along each axis: as many as keep their number times the knots' pairs affordable."""
NODE_SHARES = {"field_range": 1.5, "place_sd": 0.7}
"""A thin survey leaves the range open over three orders of magnitude; fewer nodes along it give false peaks."""
EXACT_CASES = 800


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

    # A spot's own departure matters little until it nears the doubt that the spot's records leave.
    doubt = 1 / max(np.quantile(peak.likelihood.precision, 0.9), 0.1)
    floors = doubt * (np.array(peak.names) == "place_sd")
    low, high = _coordinates(np, peak.box, floors)
    pairs = sum(distances.size for _, distances in peak.matching.knots.events) + peak.likelihood.links.size
    usual = min((AFFORDABLE / pairs) ** (1 / len(peak.names)), MOST_ORDER)
    orders = [max(int(usual * NODE_SHARES.get(name, 1)), LEAST_ORDER) for name in peak.names]
    nodes = np.array(list(itertools.product(*map(chebyshev.chebpts1, orders))))
    degrees = np.array(list(itertools.product(*map(range, orders))))
    to_series = np.linalg.inv([_polynomials(np, at, degrees) for at in nodes])
    changes, ties = [], []
    for at in nodes:
        logs = np.log(np.exp(low + (high - low) * (at + 1) / 2) - floors) / 2
        posterior = peak.posterior(peak.likelihood, logs)
        changes.append(posterior.integrated() - form)
        if peak.survey.has_trend:
            ties.append(peak.tie(posterior))
    weights, patterns = _patterns(np.array(changes), precision)
    arrays = {
        "floors": floors,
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


def _coordinates(xp: Any, logs: Any, floors: Any) -> Any:
    """Those in which the form is nearest to a polynomial."""
    return xp.log(xp.exp(2 * logs) + floors)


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
    ends, here = _coordinates(xp, table["box"], table["floors"]), _coordinates(xp, xp.stack(logs), table["floors"])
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
    xp, away = m.xp, coefficients - table["peak"]
    point = xp.concatenate([away, np.ones(1)])
    exact = table["case_count"] @ log_between(m, table["case_upper"] @ point, table["case_lower"] @ point)
    beyond_quadratic = exact + point @ (table["case_form"] @ point) / 2
    at_peak = beyond_quadratic - point @ (table["form"] @ point) / 2

    # Far from the peak the change with the spread is held, lest the errors of its patterns grow with it.
    squared_distance = away @ (table["precision"] @ away) + 1e-9
    held = xp.minimum(1, (10 + 2 * xp.sqrt(away.shape[0])) / xp.sqrt(squared_distance))
    polynomials = _polynomials_at(xp, table, logs)
    weights = polynomials @ table["series"]
    square = weights @ ((table["pattern_squares"] @ away).reshape((weights.shape[0], -1)) @ away)
    change = held**2 * square / 2 + held * weights @ (table["pattern_slopes"] @ away)
    change += weights @ table["pattern_levels"] / 2

    # A wider field takes up more of any move, and so flattens the exact cases' part as much as the quadratic.
    # Without this, villages with no damage at all give a false peak at a very wide field.
    sharpening = held**2 * square / squared_distance
    tie = _log_tie(xp, table, polynomials, point) if "tie_means" in table else 0
    return at_peak - change + sharpening * beyond_quadratic + tie
