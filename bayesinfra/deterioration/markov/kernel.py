"""The log likelihood of intervals between inspections, with its gradient, as loops for numba.

It works by uniformisation. With Λ the fastest rate of leaving any grade, B = I + Q/Λ is a matrix of chances, and

    P(t) = exp(−Λt) Σ (Λt)ᵏ/k! Bᵏ.

No term is negative, so tiny probabilities keep their relative accuracy and equal rates are no special case. The
powers of B serve every interval that has the same rates. A long interval is put together from repeated squares
of a short one's matrix. As ordinary tensor operations these would be nested loops, slow to compile and to run.
"""

from __future__ import annotations

import math

import numba
import numpy as np
from numba.extending import register_jitable

LONG = 16.0
"""The most expected jumps, Λt, for which the series is summed directly."""
MOST_JUMPS = 1e12
Array = np.ndarray
FAST = {"reassoc", "contract"}
inner = register_jitable(error_model="numpy", fastmath=FAST)


@inner
def _terms(jumps: float, size: int) -> int:
    """Enough for the longest path through the grades, and then for a relative error near 1e-14."""
    return size + int(7 + 2 * jumps + 7.5 * math.sqrt(jumps))


@inner
def _poisson(series: Array, jumps: float, terms: int) -> None:
    series[0] = math.exp(-jumps)
    for k in range(1, terms):
        series[k] = series[k - 1] * jumps / k


@inner
def _long_intervals(
    powers: Array, pull: Array, jumps: Array, weight: Array, ends: Array, by_years: Array, longest: float
) -> float:
    """The log likelihood of the intervals past `LONG`; their slopes go to `pull` and `by_years`.

    The whole part of Λt is taken in binary, from the matrices for 1, 2, 4, … expected jumps that all of them share.
    """
    size, levels = len(powers), int(math.log(longest) / math.log(2.0)) + 2
    terms = _terms(2.0, size)
    squares, slopes = np.zeros((levels, size, size)), np.zeros((levels, size, size))
    ahead, back, series = np.zeros((levels + 1, size)), np.zeros((levels + 1, size)), np.zeros(terms)
    _poisson(series, 1.0, terms)
    for i in range(size):
        for j in range(size):
            for k in range(terms):
                squares[0, i, j] += series[k] * powers[i, j, k]
    for level in range(levels - 1):
        for i in range(size):
            for via in range(size):
                for j in range(size):
                    squares[level + 1, i, j] += squares[level, i, via] * squares[level, via, j]

    total = 0.0
    for case in range(len(jumps)):
        if not jumps[case] > LONG:
            continue
        start, end, whole, used = ends[case, 0], ends[case, 1], int(jumps[case]), 0
        _poisson(series, jumps[case] - whole, terms)
        for j in range(size):
            chance = 0.0
            for k in range(terms):
                chance += series[k] * powers[start, j, k]
            ahead[0, j] = chance
        for level in range(levels):
            if whole >> level & 1:
                for j in range(size):
                    chance = 0.0
                    for via in range(size):
                        chance += ahead[used, via] * squares[level, via, j]
                    ahead[used + 1, j] = chance
                used += 1
        total += weight[case] * math.log(ahead[used, end])
        for j in range(size):
            back[used, j] = weight[case] / ahead[used, end] if j == end else 0.0
        for level in range(levels - 1, -1, -1):
            if whole >> level & 1:
                used -= 1
                for via in range(size):
                    slope = 0.0
                    for j in range(size):
                        slopes[level, via, j] += ahead[used, via] * back[used + 1, j]
                        slope += squares[level, via, j] * back[used + 1, j]
                    back[used, via] = slope
        for j in range(size):
            slope = -ahead[0, j]
            for k in range(1, terms):
                pull[start, j, k] += back[0, j] * series[k]
                slope += series[k - 1] * powers[start, j, k]
            by_years[case] += jumps[case] * back[0, j] * slope

    for level in range(levels - 2, -1, -1):
        for i in range(size):
            for via in range(size):
                for j in range(size):
                    slopes[level, i, via] += slopes[level + 1, i, j] * squares[level, via, j]
                    slopes[level, via, j] += slopes[level + 1, i, j] * squares[level, i, via]
    _poisson(series, 1.0, terms)
    for i in range(size):
        for j in range(size):
            for k in range(terms):
                pull[i, j, k] += slopes[0, i, j] * series[k]
    return total


@inner
def _raise(powers: Array, row: int, terms: int, stay: Array, step: Array, moves: Array) -> None:
    """Fill one row of B⁰, B¹, …, where B has `stay` on its diagonal and `step` at `moves`."""
    powers[row, row, 0] = 1.0
    for k in range(1, terms):
        for j in range(len(stay)):
            powers[row, j, k] = powers[row, j, k - 1] * stay[j]
        for move in range(len(step)):
            powers[row, moves[move, 1], k] += powers[row, moves[move, 0], k - 1] * step[move]


@inner
def _lower(
    powers: Array, pull: Array, row: int, terms: int, stay: Array, step: Array, moves: Array, out: Array
) -> None:
    """`_raise` backwards: carry the slopes in the powers to the log rates in `out`, and clear them."""
    for k in range(terms - 1, 0, -1):
        for move in range(len(step)):
            source, target = moves[move, 0], moves[move, 1]
            out[move] += step[move] * powers[row, source, k - 1] * (pull[row, target, k] - pull[row, source, k])
            pull[row, source, k - 1] += pull[row, target, k] * step[move]
        for j in range(len(stay)):
            pull[row, j, k - 1] += pull[row, j, k] * stay[j]
            pull[row, j, k] = 0.0


@numba.njit(error_model="numpy", fastmath=FAST)
def interval_likelihood(
    log_rates: Array, log_years: Array, weight: Array, ends: Array, edges: Array, moves: Array
) -> tuple[Array, Array, Array]:
    """Σ weight × log P(start → end in exp(log_years)), then its slopes in `log_rates` and in `log_years`.

    `log_rates` is profiles by moves, and profile p serves the intervals from `edges[p]` up to `edges[p + 1]`.
    `ends` holds each interval's two grades, and `moves` each move's.
    """
    size = 0
    for move in range(len(moves)):
        size = max(size, moves[move, 0] + 1, moves[move, 1] + 1)
    most = _terms(LONG, size)
    powers, pull = np.zeros((size, size, most)), np.zeros((size, size, most))
    series, inverse, stay, step = np.zeros(most), np.zeros(most), np.zeros(size), np.zeros(len(moves))
    for k in range(1, most):
        inverse[k] = 1 / k
    by_rate, by_years, jumps = np.zeros(log_rates.shape), np.zeros(len(log_years)), np.zeros(len(log_years))
    total, used = 0.0, np.zeros(size)

    for profile in range(len(log_rates)):
        fastest = 0.0
        for j in range(size):
            stay[j] = used[j] = 0.0
        for move in range(len(moves)):
            step[move] = math.exp(log_rates[profile, move])
            stay[moves[move, 0]] += step[move]
            fastest = max(fastest, stay[moves[move, 0]])
        for j in range(size):
            stay[j] = 1 - stay[j] / fastest
        for move in range(len(moves)):
            step[move] /= fastest

        low, high = edges[profile], edges[profile + 1]
        longest = 0.0
        for case in range(low, high):
            jumps[case] = fastest * math.exp(log_years[case])
            if not 0 < jumps[case] < MOST_JUMPS:
                return np.full((), -np.inf), by_rate, by_years
            longest, used[ends[case, 0]] = max(longest, jumps[case]), 1.0
        terms = _terms(min(longest, LONG), size)
        for row in range(size):
            if used[row] or longest > LONG:
                _raise(powers, row, terms, stay, step, moves)

        for case in range(low, high):
            start, end, mean = ends[case, 0], ends[case, 1], jumps[case]
            if mean > LONG:
                continue
            needed, term, chance, moment = _terms(mean, size), 1.0, powers[start, end, 0], 0.0
            for k in range(1, needed):
                term *= mean * inverse[k]
                series[k] = term
                chance += term * powers[start, end, k]
                moment += k * term * powers[start, end, k]
            share = weight[case] / chance
            for k in range(1, needed):
                pull[start, end, k] += share * series[k]
            total += weight[case] * (math.log(chance) - mean)
            by_years[case] = share * moment - weight[case] * mean
        if longest > LONG:
            part = slice(low, high)
            total += _long_intervals(powers, pull, jumps[part], weight[part], ends[part], by_years[part], longest)
        for row in range(size):
            if used[row] or longest > LONG:
                _lower(powers, pull, row, terms, stay, step, moves, by_rate[profile])
    return np.full((), total), by_rate, by_years
