"""A fitted lane: its law, its weights, and the loads and factors that follow from them."""

from __future__ import annotations

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import say
from bayesinfra.traffic import laws
from bayesinfra.traffic.compound import Level, level
from bayesinfra.traffic.laws import Law, Side
from bayesinfra.traffic.options import ASSUMED, FULL_LOAD_SPACING
from bayesinfra.traffic.prepare import TrafficFit
from bayesinfra.traffic.streams import KMH, Stream
from bayesinfra.traffic.weights import Weights

MOST_VEHICLES = 5000
THREADS = min(os.cpu_count() or 1, 4)
"""Lengths worked out at once. NumPy lets go of the interpreter's lock for nearly all of that work."""


@dataclass(frozen=True, eq=False)
class Lane:
    """`law` is in `unit`; `speed` is in km/h and `vehicle_weight` in kN. Lengths are in metres.

    `weights` are those recorded, or a stated spread; without either, all vehicles are alike. A spread with no
    `vehicle_weight` is about a mean of 1, which gives factors but no loads.
    """

    stream: Stream
    law: Law
    unit: str
    weights: Weights | None
    speed: float | None
    vehicle_weight: float | None
    full_load_ratio: float | None
    _known: dict[tuple[bool, float, float, Side], Level] = field(default_factory=dict, init=False, repr=False)
    """Levels already worked out: factors, loads and their design values all follow from the same ones."""

    @property
    def has_lengths(self) -> bool:
        return self.unit == "m" or self.speed is not None

    @property
    def has_kn(self) -> bool:
        return bool(len(self.stream.weights) or self.vehicle_weight)

    @property
    def has_scatter_in_kn(self) -> bool:
        return self.has_kn and self.weights is not None

    @property
    def metres_a_second(self) -> float:
        if self.speed is None:
            told = say(
                "{needed}, and the records have none: give --at speed=KM/H, or fit with --set speed=KM/H.",
                needed=self.stream.of(say("A speed is needed")),
            )
            raise InputError("no_speed", told)
        return self.speed / KMH

    @property
    def along(self) -> Law:
        """The law in metres."""
        return self.law if self.unit == "m" else self.law.scaled(self.metres_a_second)

    @property
    def full_spacing(self) -> np.ndarray:
        """Metres for each vehicle at full load, for each draw."""
        mean = self.along.mean
        return mean / self.full_load_ratio if self.full_load_ratio else np.full(len(mean), FULL_LOAD_SPACING)

    def thinned(self, most: int) -> Lane:
        draws = slice(None, None, -(-len(self.law.mean) // most))
        return replace(self, law=self.law.take(draws), weights=self.weights.take(draws) if self.weights else None)

    def on(self, length: float) -> Law:
        """The law in metres, unless it would put absurdly many vehicles on this length."""
        if length / (shortest := self.along.mean.min()) > MOST_VEHICLES:
            told = say(
                "{length:g} m could hold over {vehicles}, at a mean headway as short as {shortest:.2g} m.",
                length=length,
                vehicles=self.stream.of(say("{most:,} vehicles", most=MOST_VEHICLES)),
                shortest=shortest,
            )
            raise InputError("too_dense", told, advice=say("Check the headways' unit and the speed."))
        return self.along

    @property
    def mix(self) -> Weights:
        """The weights in kN, be they all alike."""
        if not self.has_kn:
            told = say(
                "A load needs weights, and {lacking}: give their mean, as --at vehicle_weight=KN, or fit with --set.",
                lacking=self.stream.of(say("the records have none")),
            )
            raise InputError("no_weights", told)
        return self.weights or Weights.stated(self.vehicle_weight or 0, 0, len(self.law.mean))

    def _levels(
        self, weights: Weights | None, lengths: np.ndarray, chances: np.ndarray, side: Side, together: bool
    ) -> np.ndarray:
        law = self.on(lengths.max())
        keys = [(weights is None, length, chance, side) for length, chance in np.broadcast(lengths, chances)]
        new = [key for key in dict.fromkeys(keys) if key not in self._known]
        with ThreadPoolExecutor(THREADS) as pool:
            self._known.update(zip(new, pool.map(lambda key: level(law, weights, *key[1:]), new), strict=True))
        found = [self._known[key] for key in keys]
        return np.column_stack([[float(one.together)] if together else one.each for one in found])

    def count(self, lengths: np.ndarray, chances: np.ndarray, side: Side, together: bool = False) -> np.ndarray:
        """Vehicles on each length, draws by lengths; with `together`, the one row of `Level.together`."""
        return self._levels(None, lengths, chances, side, together)

    def ratio(self, lengths: np.ndarray, chances: np.ndarray, side: Side, together: bool = False) -> np.ndarray:
        """Load over full load before the cap: the paper's β / βc. At full load every vehicle is of mean weight."""
        per_metre = (self.weights.mean if self.weights else 1.0) / self.full_spacing
        full = lengths * (np.median(per_metre) if together else per_metre[:, None])
        return self._levels(self.weights, lengths, chances, side, together) / full

    def load(self, lengths: np.ndarray, chances: np.ndarray, side: Side, together: bool = False) -> np.ndarray:
        """The equivalent uniform load in kN/m (eq. 2.18).

        Equal vehicles cannot exceed full load. A few lorries can weigh more than a lane full of vehicles of
        mean weight, so weights that vary are never capped.
        """
        if self.weights:
            return self._levels(self.mix, lengths, chances, side, together) / lengths
        spacing = np.median(self.full_spacing) if together else self.full_spacing[:, None]
        return self.mix.threshold * np.minimum(self.count(lengths, chances, side, together) / lengths, 1 / spacing)


def fitted(
    fit: TrafficFit, speed: float | None = None, vehicle_weight: float | None = None, weight_cov: float | None = None
) -> list[Lane]:
    """A fit's lanes. A `speed` given here overrides the records' own; stated weights only fill a gap."""
    options = fit.options
    unit, lanes, weight = fit.spec.frozen["unit"], [], vehicle_weight or options.vehicle_weight
    cov = options.weight_cov if weight_cov is None else weight_cov
    stated = None
    if cov == ASSUMED and "weight_cov" in fit.posterior:
        stated = Weights.assumed(weight or 1.0, fit.draws("weight_cov"))
    elif cov and cov != ASSUMED:
        stated = Weights.stated(weight or 1.0, cov, fit.size)
    by_lane = [name for name in fit.posterior if name != "weight_cov"]
    for number, stream in enumerate(fit.prepared):
        own = {name: fit.draws(str(name)).reshape(fit.size, -1)[:, number] for name in by_lane}
        law = laws.of(options.cell(unit), *(own[name] for name in laws.UNKNOWNS[options.law]))
        weights = stated
        if len(stream.weights):
            weights = Weights.posterior(stream.classes, own["weight_tail"], fit.rng(f"weights {stream.label}"))
        own_speed = speed or stream.speed or options.speed
        lanes.append(Lane(stream, law, unit, weights, own_speed, weight, options.full_load_ratio))
    return lanes
