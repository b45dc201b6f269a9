"""How much more steeply damage rises in one event than in another, for forecasting the rest of a surveyed one.

The statement gives an event one departure, so a few mild sites would seem to settle the hardest-hit too. Here each
event's tilt is learnt afterwards, from what the fit leaves unexplained, and takes nothing from the curves. As a term
of the statement it left the median of twelve typhoons all but unbounded, and their back-test took many times as long.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesinfra.core.fit import Fit
from bayesinfra.core.outcome import FEWEST_DRAWS
from bayesinfra.damage.fragility.outcomes import Damage

STEP, NODES = 0.01, 200
FLATTEST = -0.9
"""Damage still rises with intensity."""


def surveyed(fit: Fit, events: Iterable[str]) -> bool:
    """Whether one of the `events` to be forecast is one of several on record, and so has a tilt."""
    return "event_sd" in fit.posterior and not set(events).isdisjoint(fit.data.detail.events)


@dataclass(frozen=True)
class Tilts:
    """By event: a tilt t stretches the probits by 1 + t about `pivot`, and its log likelihood is about
    pull·t − precision·t²/2. The pivot is where the records say most, so a tilt leaves the event's departure alone.
    """

    pivot: np.ndarray
    pull: np.ndarray
    precision: np.ndarray

    @classmethod
    def of(cls, fit: Fit) -> Tilts:
        (damage,) = Damage.of(fit.thinned(FEWEST_DRAWS))
        up, down = replace(damage, shift=STEP), replace(damage, shift=-STEP)
        counts = damage.observed[None], damage.simulate(fit.rng("tilts"))
        seen, usual = ((up.log_density(each) - down.log_density(each)) / (2 * STEP) for each in counts)
        gradient, information, probit = seen.mean(axis=0), (usual**2).mean(axis=0), damage.scores[0].mean(axis=(0, 1))

        def by_event(values: np.ndarray) -> np.ndarray:
            return np.bincount(damage.sites.event, values, len(damage.events))

        pivot = by_event(information * probit) / np.maximum(by_event(information), 1e-300)
        arm = probit - pivot[damage.sites.event]
        return cls(pivot, by_event(gradient * arm), by_event(information * arm**2))

    def draws(self, fit: Fit) -> np.ndarray:
        """Draws by events. Tilts scatter normally, by a `slope_sd` that all the events tell of."""
        rng, sd = fit.rng("tilts"), fit.priors["slope_sd"].quantile((np.arange(NODES) + 0.5) / NODES)[:, None]
        variance = sd**2 / (1 + self.precision * sd**2)
        evidence = (variance * self.pull**2 - np.log1p(self.precision * sd**2)).sum(axis=1) / 2
        weights = np.exp(evidence - evidence.max())
        variance = variance[rng.choice(NODES, fit.size, p=weights / weights.sum())]
        return np.maximum(rng.normal(variance * self.pull, np.sqrt(variance)), FLATTEST)

    def applied(self, damage: Damage, probits: np.ndarray) -> np.ndarray:
        """The `probits` of its sites (states by draws by sites), tilted in the events on record."""
        seen = pd.Index(damage.fit.data.detail.events).get_indexer(damage.events)[damage.sites.event]
        arm = np.where(seen >= 0, probits.mean(axis=(0, 1)) - self.pivot[seen], 0)
        return np.asarray(probits + self.draws(damage.fit)[:, seen] * arm)
