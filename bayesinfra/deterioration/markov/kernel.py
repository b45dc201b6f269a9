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
BLOCK = 64
"""Strands that are worked on side by side. A strand is one row of the powers of one profile's B."""
INDEX = np.uint64
"""An index that cannot be negative spares numba a test at each use, which is most of the work in the inner loops."""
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
def _raise(powers: Array, strands: int, terms: int, stay: Array, step: Array, moves: Array) -> None:
    """Fill each strand's B¹, B², … from its B⁰, where B has `stay` on its diagonal and `step` at `moves`."""
    for k in range(1, terms):
        before, now = INDEX(k - 1), INDEX(k)
        for j in range(len(stay)):
            for s in range(strands):
                powers[now, j, s] = powers[before, j, s] * stay[j, s]
        for move in range(len(step)):
            source, target = INDEX(moves[move, 0]), INDEX(moves[move, 1])
            for s in range(strands):
                powers[now, target, s] += powers[before, source, s] * step[move, s]


@inner
def _lower(
    powers: Array, pull: Array, strands: int, terms: int, stay: Array, step: Array, moves: Array, out: Array
) -> None:
    """`_raise` backwards: carry the slopes in the powers to those in each strand's `step`, which go to `out`."""
    for k in range(terms - 1, 0, -1):
        before, now = INDEX(k - 1), INDEX(k)
        for move in range(len(step)):
            source, target = INDEX(moves[move, 0]), INDEX(moves[move, 1])
            for s in range(strands):
                out[move, s] += powers[before, source, s] * (pull[now, target, s] - pull[now, source, s])
            for s in range(strands):
                pull[before, source, s] += pull[now, target, s] * step[move, s]
        for j in range(len(stay)):
            for s in range(strands):
                pull[before, j, s] += pull[now, j, s] * stay[j, s]


@inner
def _clear(values: Array, strands: int) -> None:
    for j in range(len(values)):
        for s in range(strands):
            values[j, s] = 0.0


@inner
def _uniformise(rates: Array, moves: Array, stay: Array, step: Array, strand: int) -> float:
    """Write one profile's B at `strand`, and return Λ."""
    fastest = 0.0
    for j in range(len(stay)):
        stay[j, strand] = 0.0
    for move in range(len(moves)):
        step[move, strand] = rates[move]
        stay[moves[move, 0], strand] += step[move, strand]
        fastest = max(fastest, stay[moves[move, 0], strand])
    for j in range(len(stay)):
        stay[j, strand] = 1 - stay[j, strand] / fastest
    for move in range(len(moves)):
        step[move, strand] /= fastest
    return fastest


@numba.njit(error_model="numpy", fastmath=FAST)
def interval_likelihood(
    rates: Array, log_years: Array, weight: Array, ends: Array, edges: Array, moves: Array
) -> tuple[Array, Array, Array]:
    """Σ weight × log P(start → end in exp(log_years)), then its slopes in `rates` and in `log_years`.

    `rates` is profiles by moves, and profile p serves the intervals from `edges[p]` up to `edges[p + 1]`.
    `ends` holds each interval's two grades, and `moves` each move's.
    """
    size = 0
    for move in range(len(moves)):
        size = max(size, moves[move, 0] + 1, moves[move, 1] + 1)
    most, room = _terms(LONG, size), min(BLOCK, size * len(rates))
    # Strands lie along the last axis, so that the processor takes several in one step.
    powers, pull = np.empty((most, size, room)), np.empty((most, size, room))
    stay, step, by_step = np.empty((size, room)), np.empty((len(moves), room)), np.empty((len(moves), room))
    series, inverse = np.zeros(most), np.zeros(most)
    for k in range(1, most):
        inverse[k] = 1 / k
    by_rate, by_years, jumps = np.zeros(rates.shape), np.zeros(len(log_years)), np.zeros(len(log_years))
    owner, row_zero, longest = np.empty(room, np.int64), np.empty(len(rates), np.int64), np.zeros(len(rates))
    speed = np.empty(len(rates))

    total, done = 0.0, 0
    while done < len(rates):
        # A block of profiles, each with a strand for the grades that its intervals start from.
        _clear(powers[0], room)
        strands, terms, profile = 0, 0, done
        while profile < len(rates) and strands + size <= room:
            fastest, first, last = _uniformise(rates[profile], moves, stay, step, strands), size, 0
            speed[profile] = fastest
            for case in range(edges[profile], edges[profile + 1]):
                jumps[case] = fastest * math.exp(log_years[case])
                if not 0 < jumps[case] < MOST_JUMPS:
                    return np.full((), -np.inf), by_rate, by_years
                longest[profile] = max(longest[profile], jumps[case])
                first, last = min(first, ends[case, 0]), max(last, ends[case, 0])
            if longest[profile] > LONG:
                first, last = 0, size - 1
            row_zero[profile], terms = strands - first, max(terms, _terms(min(longest[profile], LONG), size))
            for s in range(strands, strands + last - first + 1):
                powers[0, s - row_zero[profile], s], owner[s] = 1.0, profile
                for j in range(size):
                    stay[j, s] = stay[j, strands]
                for move in range(len(moves)):
                    step[move, s] = step[move, strands]
            strands, profile = strands + last - first + 1, profile + 1
        _raise(powers, strands, terms, stay, step, moves)
        for k in range(terms):
            _clear(pull[k], strands)

        for own in range(done, profile):
            for case in range(edges[own], edges[own + 1]):
                strand, end, mean = INDEX(row_zero[own] + ends[case, 0]), INDEX(ends[case, 1]), jumps[case]
                if mean > LONG:
                    continue
                needed, term, chance, moment = _terms(mean, size), 1.0, powers[0, end, strand], 0.0
                for k in range(1, needed):
                    term *= mean * inverse[k]
                    series[k] = term
                    chance += term * powers[k, end, strand]
                    moment += k * term * powers[k, end, strand]
                share = weight[case] / chance
                for k in range(1, needed):
                    pull[k, end, strand] += share * series[k]
                total += weight[case] * (math.log(chance) - mean)
                by_years[case] = share * moment - weight[case] * mean
            if longest[own] > LONG:
                part, rows = slice(edges[own], edges[own + 1]), slice(row_zero[own], row_zero[own] + size)
                total += _long_intervals(
                    powers.T[rows], pull.T[rows], jumps[part], weight[part], ends[part], by_years[part], longest[own]
                )

        _clear(by_step, strands)
        _lower(powers, pull, strands, terms, stay, step, moves, by_step)
        for s in range(strands):
            for move in range(len(moves)):
                by_rate[owner[s], move] += by_step[move, s] / speed[owner[s]]
        done = profile
    return np.full((), total), by_rate, by_years
