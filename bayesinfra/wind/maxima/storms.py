"""How much less a group's values tell, because its stations share storms.

Taking dependent values as independent still finds the right distribution, but overstates how well it is known.
So the likelihood is raised to the power 1/`inflation`, the ratio of the return level's true variance to that
under independence. Nothing is assumed about the form of the dependence, so a wrong form cannot bias the fit.
Ordinary years are often more alike than the worst, and then the location is less sure than that one power makes it.
So the line on Gumbel paper may also pivot a little about its 50-year level.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayesinfra.wind import extremes

LEAST_YEARS = 5
"""A station with fewer says nothing of how it moves with the others."""
UNKNOWN_CORRELATION = 0.5
MAX_CORRELATION = 0.8
VARIATE = float(extremes.period_variate(50))
_CROSS = np.euler_gamma - 1
INFORMATION = np.array([[1, _CROSS], [_CROSS, np.pi**2 / 6 + _CROSS**2]])
"""One Gumbel value's Fisher information on (location/scale, ln scale)."""


@dataclass(frozen=True)
class Sharing:
    inflation: float = 1.0
    """How many of the group's values are worth one independent value."""
    correlation: float = 0.0
    """Between two stations' normal scores in one year, for simulating records like these."""
    pivot: float = 0.0
    """The sd of the location, in scales, that `inflation` leaves out."""

    def contrast_weight(self, stations: int, covered: float) -> float:
        """Shared storms cancel in a difference between stations, so those are known better than independence says.

        They cancel only over shared years; `covered` is the share of the group's years that the station has.
        """
        return 1 / (1 - covered * min((self.inflation - 1) / max(stations - 1, 1), MAX_CORRELATION))


def influence(variate: np.ndarray, at: float) -> np.ndarray:
    """How far a value at this reduced variate moves the fitted line at the variate `at`, in scales, times the count."""
    levers, on_location = np.linalg.solve(INFORMATION, [1, at]), -np.expm1(-variate)
    return np.asarray(levers[0] * on_location + levers[1] * (variate * on_location - 1))


def variance(at: float) -> float:
    """Of the line fitted to independent values, at the variate `at`, in squared scales, times the count."""
    return float(np.linalg.solve(INFORMATION, [1, at]) @ [1, at])


def year_index(years: np.ndarray) -> np.ndarray:
    """0, 1, … for each distinct year; a value with no year is alone in its own."""
    return np.unique(years, return_inverse=True, equal_nan=False)[1]


def _pair_mean(scores: np.ndarray, year: np.ndarray) -> float:
    """The mean product of two stations' scores in the same year."""
    counts = np.bincount(year)
    return float((np.sum(np.bincount(year, scores) ** 2) - scores @ scores) / (counts @ (counts - 1)))


def sharing(values: np.ndarray, station: np.ndarray, years: np.ndarray, *, one_gumbel: bool) -> Sharing:
    """For one group. `station` is an index; `one_gumbel` says that the fit is a single Gumbel for all of it."""
    year = year_index(years)
    counts = np.bincount(year)
    companions = float(counts @ (counts - 1)) / len(values)
    if not companions:
        return Sharing()
    from scipy.special import ndtri

    members = [np.flatnonzero(station == each) for each in np.unique(station)]
    members = [own for own in members if len(own) >= LEAST_YEARS and np.ptp(values[own]) > 0]
    used = np.concatenate([np.zeros(0, int), *members])
    if len(used) - len(np.unique(year[used])) < LEAST_YEARS:
        return Sharing(1 + companions * UNKNOWN_CORRELATION, UNKNOWN_CORRELATION)

    def centred(parts: list[np.ndarray]) -> np.ndarray:
        return np.concatenate([part - part.mean() for part in parts])

    # By rank, so that neither the family nor one wild value decides it.
    shares = [_rank_shares(values[own]) for own in members]
    normal = centred([ndtri(share) for share in shares])
    line = extremes.maximum_likelihood(values) if one_gumbel else None

    def inflation(at: float) -> float:
        ranked = centred([influence(-np.log(-np.log(share)), at) for share in shares])
        correlation = _pair_mean(ranked, year[used]) / np.mean(ranked**2)
        if line:
            # Ranks understate storms that were far out at every station, and those move a Gumbel most.
            actual = centred([influence(extremes.reduced(values[own], *line), at) for own in members])
            correlation = max(correlation, _pair_mean(actual, year[used]) / variance(at))
        return 1 + companions * float(np.clip(correlation, 0, 1))

    of_level = inflation(VARIATE)
    pivot = np.sqrt(max(inflation(0) - of_level, 0) * variance(0) / len(values))
    alike = _pair_mean(normal, year[used]) / np.mean(normal**2)
    return Sharing(of_level, float(np.clip(alike, 0, 0.99)), float(pivot))


def _rank_shares(values: np.ndarray) -> np.ndarray:
    """Gringorten's plotting positions, with ties sharing theirs."""
    ordered = np.sort(values)
    rank = (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, side="right") + 1) / 2
    return np.asarray((rank - 0.44) / (len(values) + 0.12))


def simulate_widespread(years: np.ndarray, correlation: float, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Standard Gumbel values, draws by `years`, where the worst storms are the most widely shared.

    It is Gumbel's logistic model, with the Kendall's τ of the statement's normal factor.
    """
    year, alpha = year_index(years), 1 - 2 / np.pi * np.arcsin(correlation)
    shape = draws, year.max() + 1
    angle, wait = rng.uniform(1e-12, np.pi, shape), rng.exponential(size=shape)
    # α times the log of a positive stable variable, by Kanter's formula.
    common = np.log(
        np.sin(alpha * angle) ** alpha * (np.sin((1 - alpha) * angle) / wait) ** (1 - alpha) / np.sin(angle)
    )
    return np.asarray(common[:, year] + alpha * rng.gumbel(size=(draws, len(year))))
