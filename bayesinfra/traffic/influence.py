"""A load effect from an influence line: the upper load where it adds, and the lower load everywhere else."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesinfra.core import words
from bayesinfra.records import units
from bayesinfra.records.errors import InputError
from bayesinfra.records.schema import ANY_UNIT, Column, Schema

ORDINATE = ("y", "eta", "influence", "value", "縦距", "影響線縦距", "影響値")
SCHEMA = Schema(
    columns=(
        Column("position", "number", "along the lane", ("x", "distance", "位置", "距離"), "m", missing="refuse"),
        Column("ordinate", "number", "the effect of a unit load there", ORDINATE, ANY_UNIT, missing="refuse"),
    ),
    forms=(("position", "ordinate"),),
)
NOISE = 1e-6
"""Ordinates below this share of the largest are a solver's zeros."""
MOST_TRIED = 10
"""With more adverse parts than this, only the likely choices are tried."""

Intensity = Callable[[np.ndarray], np.ndarray]
"""Loaded lengths to a draws by lengths array of kN/m."""


@dataclass(frozen=True)
class Part:
    """A stretch over which the line keeps one sign."""

    start: float
    end: float
    area: float

    @property
    def length(self) -> float:
        return self.end - self.start


@dataclass(frozen=True)
class Effect:
    """For each draw: `worst`, of all choices of parts, and `each_part`, with every adverse part loaded as if alone."""

    worst: np.ndarray
    each_part: np.ndarray
    loaded: Sequence[Part]
    """The choice that governs in most draws."""

    @property
    def where(self) -> str:
        return " + ".join(f"{part.start:.4g} to {part.end:.4g} m" for part in self.loaded) or "nothing"


def read(source: Any) -> tuple[list[Part], str]:
    """The parts of the line in a file or a DataFrame, and the unit of its effect."""
    from bayesinfra.records.reader import read_records

    records = read_records(source, SCHEMA)
    position, ordinate = (records.frame[name].to_numpy(dtype=float) for name in ("position", "ordinate"))
    falling = np.diff(position, prepend=position[0]) < 0
    records.refuse(falling, "position", "positions must not decrease; give one twice for a jump")
    found = parts(position, ordinate)
    if not found:
        raise InputError(
            f"{records.name}: an influence line needs two positions or more and an ordinate that is not 0."
        )
    unit = records.units.get("ordinate", "")
    return found, f"kN·{unit}" if units.dimension(unit) == "length" else f"kN × {unit or 'ordinate'}"


def parts(position: np.ndarray, ordinate: np.ndarray) -> list[Part]:
    """The line is straight between its points. A part ends where it crosses or touches zero, as at a support."""
    ordinate = np.where(np.abs(ordinate) > NOISE * np.abs(ordinate).max(), ordinate, 0)
    found: list[Part] = []
    is_open = False
    for (x0, y0), (x1, y1) in itertools.pairwise(zip(position.tolist(), ordinate.tolist(), strict=True)):
        pieces = [(x0, y0, x1, y1)]
        if y0 * y1 < 0:
            zero = x0 + (x1 - x0) * y0 / (y0 - y1)
            pieces = [(x0, y0, zero, 0.0), (zero, 0.0, x1, y1)]
        for start, first, end, last in pieces:
            area = (first + last) / 2 * (end - start)
            if area and is_open:
                found[-1] = Part(found[-1].start, end, found[-1].area + area)
            elif area:
                found.append(Part(start, end, area))
            is_open = last != 0 and (is_open or area != 0)
    return found


def effect(line: Sequence[Part], sign: int, upper: Intensity, lower: Intensity) -> Effect:
    """The greatest (`sign` 1) or least (−1) effect.

    The chosen adverse parts carry the upper load of their joint length. That load falls as the length grows, so
    leaving a weak part out can do more harm than loading it. Every other part carries the lower load of its own.
    """
    lengths, areas = np.array([part.length for part in line]), sign * np.array([part.area for part in line])
    least = lower(lengths) * areas
    adverse = np.flatnonzero(areas > 0)
    if not len(adverse):
        return Effect(sign * least.sum(axis=1), sign * least.sum(axis=1), ())
    choices = _choices(adverse, areas / lengths)
    chosen = np.array([np.isin(np.arange(len(line)), choice) for choice in choices], dtype=float)
    effects = _contenders(upper, chosen @ lengths, chosen @ areas, least @ (1 - chosen).T)
    each_part = upper(lengths[adverse]) @ areas[adverse] + least[:, areas < 0].sum(axis=1)
    usual = choices[int(np.bincount(effects.argmax(axis=1)).argmax())]
    return Effect(sign * effects.max(axis=1), sign * each_part, [line[i] for i in sorted(usual)])


def _contenders(upper: Intensity, lengths: np.ndarray, areas: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """Draws by choices: the effect of each choice that could govern in some draw, and −∞ for the others.

    A length carries no more in all than a longer one does. So each load that is worked out bounds the effect of every
    shorter choice, and most of those need never be worked out themselves.
    """
    effects, most = np.full(rest.shape, -np.inf), np.full(rest.shape, np.inf)
    worst, left = np.full((len(rest), 1), -np.inf), np.arange(len(lengths))
    while len(left):
        length = lengths[left[np.argmax(most[:, left].mean(axis=0))]] if np.isfinite(worst[0]) else lengths.max()
        total = length * upper(np.array([length]))
        shorter, same = left[lengths[left] <= length], left[lengths[left] == length]
        most[:, shorter] = np.minimum(most[:, shorter], total * (areas / lengths)[shorter] + rest[:, shorter])
        effects[:, same] = most[:, same] = total * (areas / lengths)[same] + rest[:, same]
        worst = np.maximum(worst, effects[:, same].max(axis=1, keepdims=True))
        left = left[(most[:, left] > worst).any(axis=0)]
    return effects


def _choices(adverse: np.ndarray, height: np.ndarray) -> list[tuple[int, ...]]:
    """Sets of parts to load."""
    tallest = adverse[np.argsort(-height[adverse], kind="stable")].tolist()
    tried = tallest[:MOST_TRIED]
    several = [each for size in range(2, len(tried) + 1) for each in itertools.combinations(tried, size)]
    longer = [tuple(tallest[:size]) for size in range(MOST_TRIED + 1, len(tallest) + 1)]
    return [*((int(i),) for i in adverse), *several, *longer]


def describe(line: Sequence[Part]) -> str:
    return words.listing(f"{part.start:.4g} to {part.end:.4g} m (area {part.area:+.4g})" for part in line)
