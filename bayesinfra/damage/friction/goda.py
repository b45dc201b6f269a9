"""Wave force and uplift on an upright caisson by Goda's formula, with Takahashi's impulsive coefficient.

Lengths are in metres from the storm's still water level, pressures in kPa and forces in kN per metre.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.findings.text import Text, say

GRAVITY = 9.80665
HEIGHT_RATIO = 1.8
"""The highest wave over the significant wave, outside the surf zone."""


def wave_length(period: ArrayLike, depth: ArrayLike) -> np.ndarray:
    """From the linear dispersion relation, kh·tanh(kh) = ω²h/g, by Newton's method."""
    depth = np.asarray(depth, dtype=float)
    deep = (2 * np.pi / np.asarray(period)) ** 2 * depth / GRAVITY
    kh = deep / np.sqrt(np.tanh(deep))
    for _ in range(5):
        tanh = np.tanh(kh)
        kh = kh - (kh * tanh - deep) / (tanh + kh * (1 - tanh**2))
    return np.asarray(2 * np.pi * depth / kh)


def highest_wave(significant: np.ndarray, period: np.ndarray, depth: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """Hmax from H1/3 at the wall. In the surf zone, Goda's formulas give each as the least of three multiples of
    the offshore height H0′; so H0′ is the greatest of the three that give this H1/3.
    """
    deep = GRAVITY * period**2 / (2 * np.pi)
    kh = 2 * np.pi * depth / wave_length(period, depth)
    shoaling = (np.tanh(kh) + kh * _sech(kh) ** 2) ** -0.5
    inner, peak = deep**0.38 * np.exp(20 * slope**1.5), deep**0.29 * np.exp(2.4 * slope)
    offshore = np.max(
        [
            (np.maximum(significant - 0.52 * np.exp(4.2 * slope) * depth, 0) / (0.028 * inner)) ** (1 / 0.62),
            np.minimum(significant / 0.92, (significant / (0.32 * peak)) ** (1 / 0.71)),
            significant / shoaling,
        ],
        axis=0,
    )
    broken = np.minimum(
        0.052 * inner * offshore**0.62 + 0.63 * np.exp(3.8 * slope) * (depth + 5 * significant * slope),
        np.maximum(1.65 * offshore, 0.53 * peak * offshore**0.71),
    )
    return np.asarray(np.minimum(HEIGHT_RATIO * significant, np.where(depth < 0.2 * deep, broken, np.inf)))


def _sech(x: np.ndarray) -> np.ndarray:
    return np.asarray(2 * np.exp(-np.logaddexp(x, -x)))


@dataclass(frozen=True)
class Goda:
    """Waves on sections, one of each for every element of the arrays."""

    wave_height: np.ndarray
    """Hmax."""
    significant_height: np.ndarray
    wave_period: np.ndarray
    wave_angle: np.ndarray
    """β, in degrees from the normal to the breakwater."""
    depth: np.ndarray
    """h, in front of the breakwater."""
    mound_depth: np.ndarray
    """d, over the armour of the mound."""
    base_depth: np.ndarray
    """h′, to the caisson's base."""
    crest_height: np.ndarray
    width: np.ndarray
    slope: np.ndarray
    berm_width: np.ndarray
    """NaN where it is not known; only the impulsive coefficient needs it."""
    impulsive: bool = False
    angle_shift: float = 0.0
    water_density: float = 1030.0

    @cached_property
    def length(self) -> np.ndarray:
        return wave_length(self.wave_period, self.depth)

    @property
    def cosine(self) -> np.ndarray:
        return np.asarray(np.cos(np.radians(np.maximum(np.abs(self.wave_angle) - self.angle_shift, 0))))

    @property
    def breaking_depth(self) -> np.ndarray:
        """hb, five significant heights seaward of the wall."""
        return np.asarray(self.depth + 5 * self.significant_height * self.slope)

    @property
    def alpha_1(self) -> np.ndarray:
        twice = 4 * np.pi * self.depth / self.length
        return np.asarray(0.6 + 0.5 * (twice * _sech(twice) / np.tanh(twice)) ** 2)

    @property
    def alpha_2(self) -> np.ndarray:
        relative = self.wave_height / self.mound_depth
        return np.asarray(np.minimum((1 - self.mound_depth / self.breaking_depth) / 3 * relative**2, 2 / relative))

    @property
    def alpha_3(self) -> np.ndarray:
        return np.asarray(1 - self.base_depth / self.depth * (1 - _sech(2 * np.pi * self.depth / self.length)))

    @property
    def alpha_impulsive(self) -> np.ndarray:
        """Takahashi's αI, greatest on a berm 0.12 wave lengths wide and 0.6 of the depth high."""
        berm = np.nan_to_num(self.berm_width) / self.length - 0.12
        mound = 1 - self.mound_depth / self.depth - 0.6
        along, across = 0.93 * berm + 0.36 * mound, -0.36 * berm + 0.93 * mound
        first, second = np.where(along <= 0, 20, 15) * along, np.where(across <= 0, 4.9, 3) * across
        shape = _sech(first) * np.where(second <= 0, np.cos(second), np.sqrt(_sech(second)))
        return np.where(np.isnan(self.berm_width), np.nan, np.minimum(self.wave_height / self.mound_depth, 2) * shape)

    @property
    def _head(self) -> np.ndarray:
        return np.asarray((1 + self.cosine) / 2 * self.water_density * GRAVITY / 1000 * self.wave_height)

    @property
    def surface_pressure(self) -> np.ndarray:
        """p1."""
        breaking = np.maximum(self.alpha_2, self.alpha_impulsive) if self.impulsive else self.alpha_2
        return np.asarray((self.alpha_1 + breaking * self.cosine**2) * self._head)

    @property
    def toe_pressure(self) -> np.ndarray:
        """pu."""
        return np.asarray(self.alpha_1 * self.alpha_3 * self._head)

    @property
    def horizontal_force(self) -> np.ndarray:
        reach = 0.75 * (1 + self.cosine) * self.wave_height
        wetted = np.minimum(reach, self.crest_height)
        below, above = (1 + self.alpha_3) * self.base_depth, (2 - wetted / reach) * wetted
        return np.asarray(self.surface_pressure * (below + above) / 2)

    @property
    def uplift(self) -> np.ndarray:
        return np.asarray(self.toe_pressure * self.width / 2)

    def doubts(self) -> Iterator[tuple[np.ndarray, Text]]:
        """Each way of leaving the formula's range: which elements do, and what that means."""
        length = wave_length(self.wave_period, self.breaking_depth)
        # Miche's limit, with a tenth to spare because the highest of a random sea can pass it.
        highest = 1.1 * 0.142 * length * np.tanh(2 * np.pi * self.breaking_depth / length)
        head_on = self.cosine > np.cos(np.radians(30))
        high_mound = (self.mound_depth < 0.5 * self.depth) & (self.wave_height > 0.6 * self.mound_depth)
        slams = np.where(np.isnan(self.berm_width), high_mound, self.alpha_impulsive > np.maximum(self.alpha_2, 0.1))
        yield (
            self.wave_height > highest,
            say("a wave this high would break before the wall, so the force is too large; give the height at the wall"),
        )
        yield (
            (self.wave_period < 3) | (self.wave_period > 25),
            say("the formula is for wind waves and swell, with periods of about 3 to 25 s"),
        )
        yield (
            np.abs(self.wave_angle) > 60,
            say("waves over 60° from the normal run along the wall, which it leaves out"),
        )
        yield (
            head_on & (self.slope > 1 / 30) & (self.wave_height > 0.6 * self.depth),
            say("waves that break on a bed steeper than 1 in 30 can strike far harder than it says"),
        )
        if not self.impulsive:
            yield (
                head_on & slams,
                say(
                    "the mound can make waves slam the wall, so the force may be too small; "
                    "give berm_width and use --set impulsive=true"
                ),
            )
