"""How one event's slopes differ from the rest, for forecasting the rest of a surveyed one whose sites have no places.

With one departure for an event, a few mild sites would seem to settle the hardest-hit too. The statement's
`event_tilt` is learnt after the fit, from what that leaves unexplained, and takes nothing from the curves: sampled with
them, it left the median of twelve typhoons all but unbounded.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from bayesinfra.damage.fragility.prepare import with_arrays
from bayesinfra.damage.fragility.sites import Sites
from bayesinfra.damage.fragility.survey import FragilityFit
from bayesinfra.engine import maths
from bayesinfra.engine.data import Data
from bayesinfra.engine.outcome import FEWEST_DRAWS, Outcome

STEP, NODES = 0.01, 200
FLATTEST = -0.9
"""Damage still rises with intensity."""


def tilted(fit: FragilityFit, data: Data[Sites], events: list[str]) -> Data[Sites]:
    """Other sites, with the tilts of those of their events that are among several on record."""
    sites, seen = data.prepared, pd.Index(fit.prepared.events).get_indexer(events)
    if not fit.prepared.has_events or fit.prepared.places or (seen < 0).all():
        return data
    tilts = Tilts.of(fit)
    arms = _terms(Outcome(fit.thinned(FEWEST_DRAWS), "damage", data), sites) - tilts.pivot[seen[sites.event]]
    data = with_arrays(data, tilt_arms=arms * (seen[sites.event, None] >= 0))

    def drawn(fit: FragilityFit, unknown: Mapping[str, np.ndarray]) -> np.ndarray:
        return tilts.draws(fit)[:, seen]

    coords = {**data.coords, "term": ["intensity", *fit.options.covariates]}
    return replace(data, coords=coords, afterwards={**data.afterwards, "event_tilt": drawn})


def _terms(damage: Outcome[FragilityFit], sites: Sites) -> np.ndarray:
    """Sites by what an event may tilt along: the site's own probit, then each covariate."""
    return np.column_stack([damage.value("score_in_event").mean(axis=(0, 1)), sites.covariates])


def _slopes(damage: Outcome[FragilityFit], counts: np.ndarray) -> np.ndarray:
    """Draws by sites: how fast the log density of these counts rises with the probit."""
    fit, arrays = damage.fit, damage.data.arrays
    site_sd, false_ones = (
        fit.draws(name)[:, None] if name in fit.posterior else 0.0 for name in ("site_sd", "false_ones")
    )
    about = np.asarray(arrays["counted"])[None], site_sd * np.asarray(arrays["shared"]), arrays["truncated"], false_ones
    form, scores = damage.data.structure["form"], np.moveaxis(damage.value("score"), 1, -1)
    above, below = (form.log_counts(maths.arrays(), counts, scores + shift, *about) for shift in (STEP, -STEP))
    return np.asarray((above - below) / (2 * STEP))


@dataclass(frozen=True)
class Tilts:
    """By event and term: tilts t add t·(terms − `pivot`) to the probits, with a log likelihood of about
    pull·t − t·precision·t/2. The pivot is where the records say most, so tilts leave the event's departure alone.
    """

    pivot: np.ndarray
    pull: np.ndarray
    precision: np.ndarray

    @staticmethod
    @lru_cache(maxsize=2)
    def of(fit: FragilityFit) -> Tilts:
        damage, sites = Outcome.own(fit.thinned(FEWEST_DRAWS), "damage"), fit.prepared.lots[0]
        gradient = _slopes(damage, damage.observed[None]).mean(axis=0)
        information = (_slopes(damage, damage.simulate(fit.rng("tilts"))) ** 2).mean(axis=0)
        terms, found = _terms(damage, sites), []
        for event in range(len(fit.prepared.events)):
            own = sites.event == event
            pivot = information[own] @ terms[own] / max(information[own].sum(), 1e-300)
            arms = terms[own] - pivot
            found.append((pivot, gradient[own] @ arms, arms.T * information[own] @ arms))
        return Tilts(*map(np.array, zip(*found, strict=True)))

    def draws(self, fit: FragilityFit) -> np.ndarray:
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
