"""An influence line."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.records.cells import units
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


@dataclass(frozen=True, eq=False)
class Line:
    """It is straight between its points. It has one wherever it crosses zero, and starts and ends at zero."""

    position: np.ndarray
    ordinate: np.ndarray
    unit: str
    """Of its effect."""

    def at(self, places: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(places, self.position, self.ordinate))

    @property
    def peak(self) -> float:
        """The highest ordinate; or the lowest, if none is above zero."""
        return float(self.ordinate.max() or self.ordinate.min())

    @property
    def width(self) -> float:
        """About how many metres of it are near the peak."""
        y = np.maximum(self.ordinate / self.peak, 0)
        return float(np.diff(self.position) @ (y[:-1] ** 2 + y[:-1] * y[1:] + y[1:] ** 2) / 3)

    @property
    def changes(self) -> np.ndarray:
        """Places between which it moves by about a fortieth of its extreme on that side."""
        extreme = np.where(self.ordinate > 0, self.ordinate.max() or 1, -self.ordinate.min() or 1)
        travel = np.cumsum(np.abs(np.diff(self.ordinate / extreme, prepend=0)))
        return np.asarray(np.interp(np.linspace(0, travel[-1], min(int(40 * travel[-1]), 500)), travel, self.position))

    def parts(self) -> tuple[np.ndarray, np.ndarray]:
        """The length and area of each stretch between zeros, as between supports."""
        lengths, part = np.diff(self.position), np.cumsum(self.ordinate[:-1] == 0)
        areas = np.bincount(part, lengths * (self.ordinate[:-1] + self.ordinate[1:]) / 2)
        return np.bincount(part, lengths)[areas != 0], areas[areas != 0]


def read(source: Any) -> Line:
    from bayesinfra.records.reader import read_records

    records = read_records(source, SCHEMA)
    x, y = (records.frame[name].to_numpy(dtype=float) for name in ("position", "ordinate"))
    records.refuse(
        np.diff(x, prepend=x[0]) < 0,
        "position",
        say("positions must not decrease; give one twice for a jump"),
        code="bad_order",
    )
    x, y = np.pad(x, 1, "edge"), np.pad(np.where(np.abs(y) > NOISE * np.abs(y).max(), y, 0), 1)
    i = np.flatnonzero(y[:-1] * y[1:] < 0)
    x, y = np.insert(x, i + 1, x[i] + (x[i + 1] - x[i]) * y[i] / (y[i] - y[i + 1])), np.insert(y, i + 1, 0)
    # An ordinate that spans no length carries no vehicle.
    y = np.where((np.diff(x, prepend=x[0]) > 0) | (np.diff(x, append=x[-1]) > 0), y, 0)
    if not len(used := np.flatnonzero(y)):
        raise InputError(
            "flat_line",
            say("an influence line needs two positions and an ordinate that is not 0."),
            place=Place(records.name),
        )
    unit, kept = records.units.get("ordinate", ""), slice(used[0] - 1, used[-1] + 2)
    return Line(x[kept], y[kept], f"kN·{unit}" if units.dimension(unit) == "length" else f"kN × {unit or 'ordinate'}")
