"""The log likelihood of a survey, with its gradient, as loops for numba."""

from __future__ import annotations

import math

import numba
import numpy as np

INDEX = np.uint64
"""An index that cannot be negative spares numba a test at each use."""
jit = numba.njit(error_model="numpy", fastmath={"reassoc", "contract"})


@jit
def survey_likelihood(
    increments: np.ndarray,
    resistant: np.ndarray,
    removal: np.ndarray,
    years: np.ndarray,
    depths: np.ndarray,
    counts: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The log likelihood and its gradient. `years` is bands by years, `depths` spans by classes, `removal` groups by
    classes, and `counts` groups by bands by spans. A name that starts with `d_` is the derivative in that variable.

    Shares are only ever added and multiplied, so the smallest keep their precision.
    """
    (groups, classes), ages = increments.shape, years.shape[1]
    total = np.zeros(())
    d_increments, d_resistant, d_removal = np.zeros((groups, classes)), np.zeros(groups), np.zeros(removal.shape)
    for group in range(groups):
        matrix, d_matrix = np.zeros((classes, classes)), np.zeros((classes, classes))
        for start in range(classes):
            stands = 1 - removal[group, start]
            for step in range(classes):
                matrix[start, INDEX(min(start + step, classes - 1))] += stands * increments[group, step]

        states, d_states = np.zeros((ages, classes)), np.zeros((ages, classes))
        states[0, 0] = 1 - resistant[group]
        for age in range(1, ages):
            for start in range(classes):
                share = states[age - 1, start]
                for end in range(classes):
                    states[age, end] += share * matrix[start, end]

        for band in range(len(years)):
            value, d_sound = _band(states, resistant[group], years[band], depths, counts[group, band], d_states)
            total[()] += value
            d_resistant[group] += d_sound

        for age in range(ages - 1, 0, -1):
            for start in range(classes):
                share, d_share = states[age - 1, start], 0.0
                for end in range(classes):
                    d_matrix[start, end] += share * d_states[age, end]
                    d_share += matrix[start, end] * d_states[age, end]
                d_states[age - 1, start] += d_share
        d_resistant[group] -= d_states[0, 0]
        for start in range(classes):
            for step in range(classes):
                d_cell = d_matrix[start, INDEX(min(start + step, classes - 1))]
                d_increments[group, step] += d_cell * (1 - removal[group, start])
                d_removal[group, start] -= d_cell * increments[group, step]
    return total, d_increments, d_resistant, d_removal


@jit
def _band(
    states: np.ndarray,
    resistant: float,
    years: np.ndarray,
    depths: np.ndarray,
    counts: np.ndarray,
    d_states: np.ndarray,
) -> tuple[float, float]:
    """One age band's log likelihood, and its derivative in the sound share. Adds its part to `d_states`."""
    classes = states.shape[1]
    shares, d_shares = np.zeros(classes), np.zeros(classes)
    shares[0] = resistant
    for age in range(len(years)):
        if years[age]:
            for end in range(classes):
                shares[end] += years[age] * states[age, end]

    value, poles, standing = 0.0, 0.0, 0.0
    for depth in range(len(counts)):
        if counts[depth]:
            chance = 0.0
            for end in range(classes):
                chance += depths[depth, end] * shares[end]
            value += counts[depth] * math.log(chance)
            poles += counts[depth]
            d_chance = counts[depth] / chance
            for end in range(classes):
                d_shares[end] += d_chance * depths[depth, end]
    # A survey sees only the poles that still stand.
    for end in range(classes):
        standing += shares[end]
    d_standing = -poles / standing

    for age in range(len(years)):
        if years[age]:
            for end in range(classes):
                d_states[age, end] += years[age] * (d_shares[end] + d_standing)
    return value - poles * math.log(standing), d_shares[0] + d_standing
