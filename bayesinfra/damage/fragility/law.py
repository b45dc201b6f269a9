"""The chance of each damage state, and of a site's counts. States run along the first axis.

The same lines serve NumPy and the statement's tensors, through `Maths`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from bayesinfra.engine import maths
from bayesinfra.engine.maths import Maths

Link = Literal["probit", "logit", "cloglog"]
STANDARD = {
    "probit": (1.0, 0.0),
    "logit": (math.pi / math.sqrt(3), 0.0),
    "cloglog": (math.pi / math.sqrt(6), math.log(math.log(2))),
}
"""Stretch and shift that give each link a median of 0 and a standard deviation of 1, so that `median` and
`dispersion` mean the same under all three."""
NEVER = -300.0
"""The log chance of a state that a record cannot name."""


def log_sides(m: Maths, score: Any, link: Link) -> tuple[Any, Any]:
    """Log chances of reaching a state and of staying below it, at ln(intensity / median) / dispersion."""
    xp, (stretch, shift) = m.xp, STANDARD[link]
    if link == "cloglog":
        hazard = xp.exp(xp.clip(stretch * score + shift, -700, 30))
        return m.log1mexp(-hazard), -hazard
    near = stretch * xp.where(score < 0, score, -score)
    tail = m.log_ndtr(near) if link == "probit" else near - xp.log1p(xp.exp(near))
    rest = xp.log1p(-xp.exp(tail))
    return xp.where(score < 0, tail, rest), xp.where(score < 0, rest, tail)


def chances(m: Maths, score: Any, link: Link) -> Any:
    """Of reaching each state."""
    return m.ndtr(score) if link == "probit" else m.xp.exp(log_sides(m, score, link)[0])


def as_probit(m: Maths, score: Any, link: Link) -> Any:
    """The score that has the same chance under the probit link."""
    if link == "probit":
        return score
    xp, (reach, stay) = m.xp, log_sides(m, score, link)
    far = math.sqrt(2) * m.erfcinv(2 * xp.exp(xp.maximum(xp.where(score < 0, reach, stay), -600)))
    return xp.where(score < 0, -far, far)


def departed(xp: Any, probit: Any, variance: Any, departure: Any) -> Any:
    """The probit in one event, or at one place. Over normal departures of that variance, its chance is as it was."""
    return probit * xp.sqrt(1 + variance) + departure


def log_chances(m: Maths, score: Any, link: Link, top: int, counted: Any = None) -> Any:
    """Of exactly each state from 0 to `top`. Where `counted` marks a state, a site tells only who reached it."""
    xp, (reach, stay) = m.xp, log_sides(m, score, link)
    parts = [stay[:1], reach[-1:]]
    if top > 1:  # a difference keeps its digits in the smaller tail
        rare = reach[:-1] < stay[1:]
        large, small = xp.where(rare, reach[:-1], stay[1:]), xp.where(rare, reach[1:], stay[:-1])
        parts.insert(1, large + m.log1mexp(xp.minimum(small - large, -1e-12)))
    graded = xp.concatenate(parts)
    if counted is None:
        return graded
    two = xp.concatenate([(counted * stay).sum(axis=0)[None], xp.where(counted > 0, reach, NEVER)])
    return xp.where(counted.sum(axis=0) > 0, two, graded)


def concentration(m: Maths, log_chance: Any, site_sd: Any) -> Any:
    """Of the Dirichlet about which a site's own chances scatter; with no scatter it is all but infinite.

    At even chances it matches a normal error of `site_sd` in the site's probit. Like that error, it moves a small
    chance by a larger factor than a middling one, and by a smaller amount.
    """
    mixed = 2 * (1 - (m.xp.exp(log_chance) ** 2).sum(axis=0))
    return 1 / (2 / math.pi * site_sd**2 * m.xp.sqrt(mixed + 1e-10) + 1e-8)


def log_counts(
    m: Maths, counts: Any, log_chance: Any, size: Any = None, truncated: Any = None, false_ones: Any = 0.0
) -> Any:
    """The log density of each site's counts, less `log_ways`: multinomial, or Dirichlet-multinomial of this `size`.

    A `truncated` site is on record only because something there was damaged; or, with the chance `false_ones`,
    although nothing was, and then with one asset damaged.
    """
    if size is None:
        return (counts * log_chance).sum(axis=0)
    xp, total, chance = m.xp, counts.sum(axis=0), m.xp.exp(log_chance)
    weight, log_size = chance * size, xp.log(size)
    rising = (counts > 0) * (log_chance + log_size) + m.gammaln(weight + xp.maximum(counts, 1)) - m.gammaln(weight + 1)
    whole = log_size + m.gammaln(size + total) - m.gammaln(size + 1)
    if truncated is None:
        return rising.sum(axis=0) - whole
    none = log_chance[0] + log_size + m.gammaln(weight[0] + total) - m.gammaln(weight[0] + 1) - whole
    # Where damage is rare those terms cancel, and the first term of their series takes over.
    some = chance[1:].sum(axis=0)
    series = -some * (1 + size * xp.log1p(xp.maximum(total - 1, 0) / (size * (1 - some / 2) + 0.5)))
    listed = m.log1mexp(xp.minimum(xp.where(some < 1e-4, series, none) + xp.log1p(-false_ones), -1e-200))
    one_to_none = total * size * (some + 1e-100) / (weight[0] + xp.maximum(total - 1, 1))
    padded = (counts[1:].sum(axis=0) < 2) * (xp.log(one_to_none + false_ones) - xp.log(one_to_none))
    return rising.sum(axis=0) - whole + truncated * (padded - listed)


def log_ways(m: Maths, counts: Any) -> Any:
    return m.gammaln(counts.sum(axis=0) + 1) - m.gammaln(counts + 1).sum(axis=0)


def draw_reached(
    rng: np.random.Generator, reach: np.ndarray, total: Any, size: Any, truncated: Any, false_ones: Any = 0.0
) -> np.ndarray:
    """How many of `total` reach each damaged state, whose chances are `reach`; the rest is as in `log_counts`."""

    def binomial(count: np.ndarray, chance: np.ndarray, among: np.ndarray) -> np.ndarray:
        if size is None:
            return rng.binomial(count, np.minimum(chance / np.maximum(among, 1e-300), 1))
        return rng.binomial(count, rng.beta(*(np.maximum(size * each, 1e-30) for each in (chance, among - chance))))

    found, total = np.empty(reach.shape, dtype=int), np.broadcast_to(total, reach.shape[1:]).astype(int)
    found[0] = binomial(total, reach[0], np.ones(1))
    if (again := (found[0] == 0) & (truncated > 0)).any():
        share = np.broadcast_to(false_ones, again.shape)[again]
        found[0][again] = _at_least_one(rng, total[again], reach[0][again], size[again], share)
    for state in range(1, len(reach)):
        found[state] = binomial(found[state - 1], reach[state], reach[state - 1])
    return found


def exactly(total: Any, reached: np.ndarray) -> np.ndarray:
    """From those counts to the number in each state from 0, along the last axis."""
    every = np.broadcast_to(total, reached[:1].shape).astype(reached.dtype)
    return np.moveaxis(np.concatenate([every - reached[:1], reached[:-1] - reached[1:], reached[-1:]]), 0, -1)


def _at_least_one(
    rng: np.random.Generator, total: np.ndarray, chance: np.ndarray, size: np.ndarray, false_ones: np.ndarray
) -> np.ndarray:
    """What stands on a list in place of a beta-binomial count of 0: a false one, or else a count above 0.

    That is drawn by two exact ways in turn: a plain count, kept unless it is 0; and, for rare damage, a count with
    one asset known to be damaged, kept with a chance of one over the count.
    """
    from scipy.special import betaln

    damaged, sound = (np.maximum(size * each, 1e-30) for each in (chance, 1 - chance))
    none = np.exp(np.minimum(betaln(damaged, sound + total) - betaln(damaged, sound), 0))
    truly = rng.random(len(total)) * (1 - (1 - false_ones) * none) >= false_ones
    found, left, known = np.ones_like(total), np.flatnonzero(truly), 1
    while len(left):
        found[left] = count = known + rng.binomial(total[left] - known, rng.beta(damaged[left] + known, sound[left]))
        left, known = left[rng.random(len(left)) * count > 1 if known else count == 0], 1 - known
    return found


@dataclass(frozen=True)
class Form:
    """The distribution of a site's counts, with only the terms that some site needs.

    Its arguments have the states last, as PyMC wants. `counted` marks the one state that a site tells of, if so.
    """

    link: Link
    top: int
    is_marked: bool
    is_scattered: bool
    is_truncated: bool

    def chances(self, m: Maths, score: Any, counted: Any, site_sd: Any) -> tuple[Any, Any]:
        """`log_chances`, with the states first, and the `concentration` about them, if any."""
        marks = m.xp.moveaxis(counted[..., 1:], -1, 0) if self.is_marked else None
        log_chance = log_chances(m, m.xp.moveaxis(score, -1, 0), self.link, self.top, marks)
        return log_chance, concentration(m, log_chance, site_sd) if self.is_scattered or self.is_truncated else None

    def log_counts(self, m: Maths, counts: Any, score: Any, counted: Any, site_sd: Any, *listing: Any) -> Any:
        """Less `log_ways`. The `listing` is which sites are truncated, and the chance of a false one."""
        log_chance, size = self.chances(m, score, counted, site_sd)
        return log_counts(m, m.xp.moveaxis(counts, -1, 0), log_chance, size, *(listing if self.is_truncated else ()))

    def logp(self, counts: Any, total: Any, *others: Any) -> Any:
        m = maths.tensors()
        return log_ways(m, m.xp.moveaxis(counts, -1, 0)) + self.log_counts(m, counts, *others)

    def random(
        self, total: Any, score: Any, counted: Any, site_sd: Any, *listing: Any, rng: np.random.Generator, size: Any
    ) -> np.ndarray:
        m, score = maths.arrays(), np.broadcast_to(score, (*size, self.top)) if size else score
        scores = np.moveaxis(score, -1, 0)
        if not self.is_marked and (np.asarray(total) == 1).all():  # lone assets are many, and need no more than this
            threshold = rng.standard_normal(scores.shape[1:], dtype=np.float32)
            return exactly(1, (as_probit(m, scores, self.link) > threshold).view(np.int8))
        reach, spread = chances(m, scores, self.link), None
        if self.is_marked or self.is_scattered or self.is_truncated:
            log_chance, spread = self.chances(m, score, counted, site_sd)
            reach = np.minimum(np.exp(log_chance)[:0:-1].cumsum(axis=0)[::-1], 1)
        return exactly(total, draw_reached(rng, reach, total, spread, *listing))
