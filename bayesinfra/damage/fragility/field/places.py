"""Where the sites are, as the spots that have departures of their own and the knots at which the field is taken."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayesinfra.damage.fragility.sites import Sites, cells
from bayesinfra.records.columns import numbers
from bayesinfra.records.maps import globe

CELL = 0.5
"""Kilometres. Lone assets within one cell are one spot."""
MOST_KNOTS = 1200
"""Of one event. The work grows as their cube, so beyond this they stand twice as far apart, and again."""


def positions(rows: pd.DataFrame) -> np.ndarray:
    """NaN for a row with no place."""
    return globe.positions(numbers(rows, "lon"), numbers(rows, "lat"))


def cell_of(position: np.ndarray, size: float = CELL) -> np.ndarray:
    """A number for the cube of that size in which each position lies."""
    return np.asarray(np.floor(position / size).astype(np.int64) @ [2**32, 2**16, 1])


@dataclass(frozen=True)
class Places:
    """One element of each array for each spot: a counted site, or the lone assets of one cell or district."""

    event: np.ndarray
    name: np.ndarray
    """What a spot of lone assets is known by within its event: its cell's number or its district. None for a site."""
    knot_name: np.ndarray
    """The same of the knot whose field it takes."""
    position: np.ndarray
    """Of that knot; zero for a district."""
    size: float
    """How far apart the knots are; zero for districts."""
    has_own: bool
    """Whether a spot departs from its knot too."""

    @classmethod
    def mapped(cls, sites: Sites, is_placed: np.ndarray, size: float = 0.0) -> tuple[Places, np.ndarray]:
        """And each site's spot, or −1. By default the knots are as near each other as can be afforded."""
        own = sites.take(is_placed)
        size = size or _affordable_size(own)
        centres = (np.floor(own.position / size) + 0.5) * size
        return cls._of(own, is_placed, cell_of(own.position), cell_of(own.position, size), centres, size)

    @classmethod
    def of_districts(cls, sites: Sites, is_placed: np.ndarray) -> tuple[Places, np.ndarray]:
        own = sites.take(is_placed)
        return cls._of(own, is_placed, own.district, own.district, np.zeros((len(own), 3)), 0.0)

    @classmethod
    def _of(
        cls, own: Sites, is_placed: np.ndarray, names: np.ndarray, knots: np.ndarray, centres: np.ndarray, size: float
    ) -> tuple[Places, np.ndarray]:
        spot, first = cells(own.event, knots, names, np.where(own.shared, np.arange(len(own)), -1))
        spots = np.full(len(is_placed), -1)
        spots[is_placed] = spot
        name = names[first].astype(object)
        name[own.shared[first]] = None
        return cls(own.event[first], name, knots[first], centres[first], size, bool(size or own.shared.any())), spots

    def __len__(self) -> int:
        return len(self.event)

    def take(self, which: np.ndarray) -> Places:
        return replace(
            self, **{name: getattr(self, name)[which] for name in ("event", "name", "knot_name", "position")}
        )

    @cached_property
    def knots(self) -> tuple[np.ndarray, np.ndarray]:
        """Each spot's knot, and each knot's first spot. Those of one event stand together."""
        return cells(self.event, self.knot_name)

    @property
    def sharing(self) -> np.ndarray:
        """Spots that differ in this have nothing in common."""
        return self.event if self.size else self.knots[0]

    @property
    def unknowns(self) -> tuple[str, ...]:
        """The priors that say how places differ."""
        shared = ("field_sd", "field_range") if self.size else ("district_sd",)
        return (*shared, "place_sd") if self.has_own else shared

    @property
    def tells_apart(self) -> bool:
        """With one knot in each event, a place's departure would be the event's."""
        return len(self.knots[1]) > len(np.unique(self.event))


def _affordable_size(sites: Sites) -> float:
    size = CELL
    while np.bincount(sites.event[cells(sites.event, cell_of(sites.position, size))[1]]).max() > MOST_KNOTS:
        size *= 2
    return size
