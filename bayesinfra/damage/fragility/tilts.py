"""How one event's slopes differ from the rest, for forecasting the rest of a surveyed one.

The statement gives an event one departure, so a few mild sites would seem to settle the hardest-hit too. Here each
event's tilts are learnt afterwards, from what the fit leaves unexplained, and take nothing from the curves. As a term
of the statement a tilt left the median of twelve typhoons all but unbounded, and their back-test took far longer.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesinfra.damage.fragility.outcomes import Damage
from bayesinfra.engine.outcome import FEWEST_DRAWS
from bayesinfra.store.fit import Fit

STEP, NODES = 0.01, 200
FLATTEST = -0.9
"""Damage still rises with intensity."""


def surveyed(fit: Fit, events: Iterable[str]) -> bool:
    """Whether one of the `events` to be forecast is one of several on record, and so has tilts."""
    return "event_sd" in fit.posterior and not set(events).isdisjoint(fit.data.detail.events)


def _terms(damage: Damage, probits: np.ndarray) -> np.ndarray:
    """Sites by what an event may tilt along: the site's own probit, then each covariate."""
    return np.column_stack([probits.mean(axis=(0, 1)), damage.sites.covariates])


@dataclass(frozen=True)
class Tilts:
    """By event and term: tilts t add t·(terms − `pivot`) to the probits, with a log likelihood of about
    pull·t − t·precision·t/2. The pivot is where the records say most, so tilts leave the event's departure alone.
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
        gradient, information, terms = seen.mean(axis=0), (usual**2).mean(axis=0), _terms(damage, damage.scores[0])
        found = []
        for event in range(len(damage.events)):
            own = damage.sites.event == event
            pivot = information[own] @ terms[own] / max(information[own].sum(), 1e-300)
            arms = terms[own] - pivot
            found.append((pivot, gradient[own] @ arms, arms.T * information[own] @ arms))
        return cls(*map(np.array, zip(*found, strict=True)))

    def draws(self, fit: Fit) -> np.ndarray:
        """Draws by events by terms. Tilts scatter normally, by a `slope_sd` that all the events tell of."""
        rng, sd = fit.rng("tilts"), fit.priors["slope_sd"].quantile((np.arange(NODES) + 0.5) / NODES)[:, None, None]
        precision, axes = np.linalg.eigh(self.precision)
        pull, variance = np.einsum("et,eta->ea", self.pull, axes), sd**2 / (1 + precision * sd**2)
        evidence = (variance * pull**2 - np.log1p(precision * sd**2)).sum(axis=(1, 2)) / 2
        weights = np.exp(evidence - evidence.max())
        variance = variance[rng.choice(NODES, fit.size, p=weights / weights.sum())]
        tilts: np.ndarray = np.einsum("dea,eta->det", rng.normal(variance * pull, np.sqrt(variance)), axes)
        tilts[..., 0] = np.maximum(tilts[..., 0], FLATTEST)
        return tilts

    def applied(self, damage: Damage, probits: np.ndarray) -> np.ndarray:
        """The `probits` of its sites (states by draws by sites), tilted in the events on record."""
        seen = pd.Index(damage.fit.data.detail.events).get_indexer(damage.events)[damage.sites.event]
        tilts, terms, moved = self.draws(damage.fit), _terms(damage, probits), np.zeros(probits.shape[1:])
        for event in np.unique(seen[seen >= 0]):
            moved[:, seen == event] = tilts[:, event] @ (terms[seen == event] - self.pivot[event]).T
        return np.asarray(probits + moved)
