"""The three laws of headways, and the number N of vehicles that each puts on a length.

N is the count at an instant chosen at random.
A law holds one value of each parameter for each draw. Its tail at r is P(N > r) on the upper side and P(N ≤ r) on
the lower. The upper count is the smallest whose tail is at most the probability asked for; the lower count is the
largest that N falls short of with at most that probability.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self

import numpy as np
from scipy import special

Side = Literal["upper", "lower"]
Generating = Callable[[np.ndarray, slice], np.ndarray]
"""E[z^N] for the draws in the slice, at a draws by points array of z."""
UNKNOWNS = {"exponential": ["mean_headway"], "poisson": ["mean_headway"]}
UNKNOWNS["platoon"] = ["mean_headway", "platoon_share", "follower_ratio", "follower_cv"]
NEGLECTED = 1e-3
"""The share of the probability asked for that a table of counts may leave out."""
CHUNK = 250
"""Draws worked on at once: few enough to stay in the processor's cache."""


@dataclass(frozen=True)
class Law(ABC):
    mean: np.ndarray

    def take(self, draws: slice | np.ndarray) -> Self:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{name: v[draws] for name, v in values.items() if isinstance(v, np.ndarray)})

    def scaled(self, factor: float) -> Self:
        """The same law in another unit: metres, if `factor` is the speed in m/s."""
        return replace(self, mean=self.mean * factor)

    @abstractmethod
    def sample(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """Draws by `size` headways."""

    @abstractmethod
    def empty(self, length: float | np.ndarray) -> np.ndarray:
        """P(N = 0), which is E(headway − length)⁺ over the mean headway: for each draw, or one draw's lengths."""

    @abstractmethod
    def tails(self, length: float, probability: float, side: Side) -> np.ndarray:
        """Draws by r = 0, 1, …, far enough for what lies beyond not to matter at this probability."""

    def generating(self, length: float, probability: float, side: Side) -> Generating:
        tails = self.tails(length, probability, side)
        chances = -np.diff(tails, prepend=1.0) if side == "upper" else np.diff(tails, prepend=0.0)

        def horner(z: np.ndarray, draws: slice) -> np.ndarray:
            own = np.maximum(chances[draws], 0)
            total = np.zeros_like(z)
            for column in np.ascontiguousarray(own.T, dtype=z.dtype)[::-1]:
                total *= z
                total += column[:, None]
            return total

        return horner

    def product(self, marks: np.ndarray, cell: float) -> np.ndarray:
        """For one draw and each column of `marks`: the expected product, over vehicles, of the mark of each one's cell.

        Headways are shared between whole numbers of cells. Each row then becomes the chance that a vehicle is the
        last of its cell, times the product so far. The result is NaN where that has no finite mean.
        """
        empty = self.empty(cell * np.arange(len(marks) + 1))
        first = np.maximum(-np.diff(empty), 0)
        longer = first * self.mean / cell
        gaps, crowding = (
            np.maximum(-np.diff(longer[: np.sum(longer > 1e-20) + 1]), 0)[::-1].copy(),
            (1 - longer[0]) * marks,
        )
        rows = np.where(crowding.real < 1, marks / (1 - crowding), np.nan)
        for j, row in enumerate(rows):
            reach = min(j, len(gaps))
            row *= first[j] + (gaps[len(gaps) - reach :] @ rows[j - reach : j].view(float)).view(rows.dtype)
        return np.asarray(empty[-1] + longer[::-1] @ rows)


@dataclass(frozen=True)
class Exponential(Law):
    """Vehicles arrive at random, so N is Poisson with mean length / mean headway (eqs. 3.1 and 3.2)."""

    def sample(self, size: int, rng: np.random.Generator) -> np.ndarray:
        return self.mean[:, None] * rng.standard_exponential((len(self.mean), size))

    def empty(self, length: float | np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(-length / self.mean))

    def tails(self, length: float, probability: float, side: Side) -> np.ndarray:
        expected = length / self.mean[:, None]
        counts = np.arange(expected.max() + 9 * math.sqrt(expected.max()) + 20)
        chances = np.exp(counts * np.log(expected) - expected - special.gammaln(counts + 1))
        return np.cumsum(chances[:, :0:-1], axis=1)[:, ::-1] if side == "upper" else np.cumsum(chances, axis=1)

    def generating(self, length: float, probability: float, side: Side) -> Generating:
        return lambda z, draws: np.exp(length / self.mean[draws, None] * (z - 1))

    def product(self, marks: np.ndarray, cell: float) -> np.ndarray:
        return np.asarray(np.exp(cell / self.mean * (marks - 1).sum(axis=0)))


@dataclass(frozen=True)
class Poisson(Law):
    """A headway is a Poisson number of steps Δa (eq. 2.1).

    Eq. 2.4 counts the vehicles behind one that stands at the start, and leaves that one out. A length seen at any
    instant holds up to one more, so eq. 2.4 serves here only as a bound.
    """

    step: float

    def scaled(self, factor: float) -> Self:
        return replace(self, mean=self.mean * factor, step=self.step * factor)

    def sample(self, size: int, rng: np.random.Generator) -> np.ndarray:
        steps = rng.poisson(self.mean[:, None] / self.step, (len(self.mean), size))
        return self.step * np.abs(steps + rng.uniform(-0.5, 0.5, steps.shape))

    def empty(self, length: float | np.ndarray) -> np.ndarray:
        nu, steps = self.mean / self.step, length / self.step
        return np.asarray(special.gammainc(steps // 1, nu) - steps / nu * special.gammainc(steps // 1 + 1, nu))

    def tails(self, length: float, probability: float, side: Side) -> np.ndarray:
        """With S(r) the sum of r headways, P(N > r) is the fall in E(length − S)⁺ from r to r + 1, over the mean
        headway, and P(N ≤ r) is the rise in E(S − length)⁺."""
        nu, steps = self.mean[:, None] / self.step, length / self.step
        above = math.floor(steps) + 1
        reach = special.gammainccinv(above, NEGLECTED * (probability if side == "upper" else 1)) / nu.min()
        total = np.arange(reach + 4) * nu
        edge = np.exp(special.xlogy(above, total) - total - special.gammaln(above))
        if side == "upper":
            return np.clip(-np.diff(edge + (steps - total) * special.gammaincc(above, total)) / nu, 0, 1)
        return np.clip(np.diff(edge + (total - steps) * special.gammainc(above, total)) / nu, 0, 1)


@dataclass(frozen=True)
class Platoon(Law):
    """A `share` of vehicles follow at a gamma headway with coefficient of variation `cv`, and a mean that is `ratio`
    times that of the rest, who arrive at random."""

    share: np.ndarray
    ratio: np.ndarray
    cv: np.ndarray

    @property
    def following(self) -> np.ndarray:
        return self.ratio * self.free

    @property
    def free(self) -> np.ndarray:
        return np.asarray(free_headway(self.mean, self.share, self.ratio))

    def _columns(self) -> tuple[np.ndarray, ...]:
        """Share, the followers' gamma shape and scale, and the free mean."""
        return tuple(each[:, None] for each in (self.share, self.cv**-2, self.following * self.cv**2, self.free))

    def sample(self, size: int, rng: np.random.Generator) -> np.ndarray:
        share, shape, scale, free = self._columns()
        follows = rng.random((len(self.mean), size)) < share
        return rng.gamma(np.where(follows, shape, 1), np.where(follows, scale, free))

    def empty(self, length: float | np.ndarray) -> np.ndarray:
        share, shape, scale, free = (each[:, 0] for each in self._columns())
        follows = self.following * special.gammaincc(shape + 1, length / scale)
        follows -= length * special.gammaincc(shape, length / scale)
        return np.asarray((share * follows + (1 - share) * free * np.exp(-length / free)) / self.mean)

    def tails(self, length: float, probability: float, side: Side) -> np.ndarray:
        starts = range(0, len(self.mean), CHUNK)
        parts = [self.take(slice(i, i + CHUNK))._inverted(length, probability, side) for i in starts]
        table = np.full((len(self.mean), max(part.shape[1] for part in parts)), 0.0 if side == "upper" else 1.0)
        for start, part in zip(starts, parts, strict=True):
            table[start : start + CHUNK, : part.shape[1]] = part
        return table

    def _inverted(self, length: float, probability: float, side: Side) -> np.ndarray:
        """With φ the Laplace transform of a headway, that of P(N > r) over length is (1 − φ) φ^r / (mean s²).

        It is inverted along a vertical line by the trapezoidal rule with Euler summation. The rule's error is
        exp(−damping) times the same tail at three times the length. The upper tail is larger there and needs heavy
        damping; the lower one is smaller there, and light damping keeps its round-off near 1e-14.
        """
        damping = max(12 - math.log(probability), 20) if side == "upper" else 10.0
        # Tight platoons make the count ripple along the length, and the series must resolve the ripples.
        ripples = float(np.max(np.sqrt(self.share * length / self.following) / self.cv))
        terms = min(ripples, 400) * max(1, -math.log10(probability) / 7)
        s, weights = _euler_rule(length, damping, 12 + math.ceil(terms))
        share, shape, scale, free = self._columns()
        # (1 + s·scale)^−shape by its modulus and angle, since a complex logarithm takes several times as long.
        real, imaginary = 1 + s[0].real * scale, s.imag * scale
        logs = -shape / 2 * np.log(real**2 + imaginary**2) - 1j * shape * np.arctan(imaginary / real)
        phi = share * np.exp(logs) + (1 - share) / (1 + s * free)

        block = 8
        powers = np.empty((len(phi), block, len(s)), dtype=complex)
        powers[:, 0] = 1
        for r in range(1, block):
            np.multiply(powers[:, r - 1], phi, out=powers[:, r])
        stride, term = powers[:, -1] * phi, (1 - phi) * (weights / s**2) / self.mean[:, None]
        enough = NEGLECTED * (probability if side == "upper" else 1)
        blocks: list[np.ndarray] = []
        while not blocks or blocks[-1][:, -1].max() > enough:
            blocks.append((powers @ term[:, :, None])[:, :, 0].real)
            term *= stride
        above = np.concatenate(blocks, axis=1)
        return np.clip(above if side == "upper" else (weights / s).real.sum() - above, 0, 1)


def free_headway(mean: Any, share: Any, ratio: Any) -> Any:
    """The mean headway of the vehicles that follow no other."""
    return mean / (1 - share + share * ratio)


def of(step: float | None, mean: np.ndarray, *platoon: np.ndarray) -> Law:
    """From the values of its UNKNOWNS. Only the Poisson law has a `step`."""
    return Poisson(mean, step) if step else Platoon(mean, *platoon) if platoon else Exponential(mean)


def _euler_rule(length: float, damping: float, terms: int, averaged: int = 24) -> tuple[np.ndarray, np.ndarray]:
    """Points s and weights w such that Σ w Re F(s) inverts the Laplace transform F at `length`."""
    k = np.arange(terms + averaged + 1)
    binomial = special.comb(averaged, np.arange(averaged + 1)) / 2.0**averaged
    fading = np.concatenate([[0.5], np.ones(terms - 1), np.cumsum(binomial)[::-1]])
    return (damping + 2j * np.pi * k) / (2 * length), math.exp(damping / 2) / length * (-1.0) ** k * fading
