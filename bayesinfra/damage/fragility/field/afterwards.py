"""Draws of the departures that the sampler integrated out, at the fit's own spots or at any others.

A draw from the prior is moved by as much as it misses the records (Matheron's rule). That takes one factorisation for
many draws whose spreads are alike, and then time in proportion to the spots asked about.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from bayesinfra.damage.fragility.field.cases import Cases
from bayesinfra.damage.fragility.field.gaussian import Knots, Posterior, Quadratic, Spread
from bayesinfra.damage.fragility.field.matching import Matching
from bayesinfra.damage.fragility.field.places import Places
from bayesinfra.damage.fragility.field.waves import Waves
from bayesinfra.damage.fragility.survey import FragilityFit
from bayesinfra.engine.scores import departures

Draws = Mapping[str, np.ndarray]
CURVES = ("median", "dispersion", "bend", "covariate_effect", "survey_trend", "event_sd", "event_departure")
FEWEST_ALIKE, MOST_BANDS = 200, 4


def at_own_spots(fit: FragilityFit, unknown: Draws) -> np.ndarray:
    """Draws by the spots of the fit's records."""
    places = fit.prepared.places
    assert places
    return np.hstack([_surveyed(fit, int(event)).of_spots for event in np.unique(places.event)])


def at_other_spots(places: Places, events: list[str], fit: FragilityFit, unknown: Draws) -> np.ndarray:
    """Draws by spots. In an event whose survey had places of the same kind, they take that survey in."""
    old, spread = fit.prepared.places, Spread.of(unknown)
    is_alike = old is not None and old.size == places.size
    surveyed = {fit.prepared.events[each]: int(each) for each in np.unique(old.event)} if old and is_alike else {}
    found = np.empty((fit.size, len(places)))
    for event in np.unique(places.event):
        name, own = events[event], places.take(places.event == event)
        knot, first = own.knots
        shared = spread.sd[:, None] * _unit_field(fit, name, own.take(first), spread.reach)
        apart = np.reshape(spread.own_sd, (-1, 1)) * _noise(fit, name, own)
        if name in surveyed:
            found[:, places.event == event] = _surveyed(fit, surveyed[name]).extended(own, shared, apart)
        else:
            found[:, places.event == event] = shared[:, knot] + apart
    return found


def map_errors(places: Places, events: list[str], fit: FragilityFit, unknown: Draws) -> np.ndarray:
    """Draws by spots: the standard normal error of a map of the intensity."""
    found = np.empty((fit.size, len(places)))
    for event in np.unique(places.event):
        own = places.take(places.event == event)
        knot, first = own.knots
        errors = _unit_field(fit, f"map of {events[event]}", own.take(first), unknown["map_range"])
        found[:, places.event == event] = errors[:, knot]
    return found


def _unit_field(fit: FragilityFit, event: str, knots: Places, ranges: np.ndarray) -> np.ndarray:
    """Draws by knots, from the prior. They depend on the event's name and the knot alone."""
    if not knots.size:
        return departures(fit, f"district in {event}", knots.knot_name)
    return _waves(fit, event, ranges.tobytes()).at(knots.position)


@lru_cache(maxsize=4)
def _waves(fit: FragilityFit, event: str, ranges: bytes) -> Waves:
    return Waves.drawn(fit.rng(f"field in {event}"), np.frombuffer(ranges))


def _noise(fit: FragilityFit, event: str, spots: Places) -> np.ndarray:
    rng = fit.rng(f"spots in {event} from {spots.knot_name[0]} to {spots.knot_name[-1]}")
    return rng.standard_normal((fit.size, len(spots)), dtype=np.float32)


@dataclass(frozen=True)
class Band:
    """Draws whose spreads are alike."""

    draws: np.ndarray
    spread: Spread
    weights: np.ndarray
    """Knots by those draws. The survey moves the field by these times the covariances with its knots."""


@dataclass(frozen=True)
class Surveyed:
    """What one event's records say of its departures."""

    spots: Places
    bands: list[Band]
    of_spots: np.ndarray

    def extended(self, spots: Places, shared: np.ndarray, apart: np.ndarray) -> np.ndarray:
        """Draws by other spots, from the prior's draws of their knots' field and of their own departures."""
        from scipy.spatial.distance import cdist

        (knot, first), old = spots.knots, self.spots.take(self.spots.knots[1])
        if spots.size:
            distances = cdist(spots.position[first], old.position).astype(np.float32)
        else:
            distances = np.where(spots.knot_name[first, None] == old.knot_name, 0, np.inf)
        for band in self.bands:
            shared[band.draws] += band.weights.T @ band.spread.covariance(distances).T
        found = shared[:, knot] + apart
        named = np.flatnonzero(pd.notna(self.spots.name))
        same = pd.Index(self.spots.name[named]).get_indexer(spots.name)
        found[:, same >= 0] = self.of_spots[:, named[same[same >= 0]]]
        return np.asarray(found)


@lru_cache(maxsize=2)
def _surveyed(fit: FragilityFit, event: int) -> Surveyed:
    survey, every = fit.prepared, fit.prepared.places
    assert every
    spots, spread = every.take(every.event == event), Spread.of({name: fit.draws(name) for name in every.unknowns})
    knots, coefficients = Knots(spots), _coefficients(fit)
    lots = survey.lots[0].take((survey.lots[0].spot >= 0) & (survey.lots[0].event == event))
    cases = Cases.of(replace(lots, spot=lots.spot - lots.spot.min()), survey.layout, survey.usual_log_intensity)
    centre = np.median(coefficients, axis=0)
    points = np.vstack([(coefficients - centre).T, np.ones(fit.size)])
    prior = spread.sd[:, None] * _unit_field(fit, survey.events[event], spots.take(spots.knots[1]), spread.reach)
    with threadpool_limits(1):
        likelihood = Matching(cases, knots).settled(centre, _typical(spread, slice(None)))
        return _conditioned(spots, knots, likelihood, spread, points, prior.T, fit.rng(f"survey of {event}"))


def _conditioned(
    spots: Places,
    knots: Knots,
    likelihood: Quadratic,
    spread: Spread,
    points: np.ndarray,
    prior: np.ndarray,
    rng: np.random.Generator,
) -> Surveyed:
    """`points` and `prior`, the field at the knots, have a column for each draw."""
    bands, of_spots = [], np.empty((points.shape[1], len(spots)))
    for draws in _bands(spread):
        typical = _typical(spread, draws)
        posterior = Posterior(likelihood, knots, typical)
        root = posterior.root[:, None]
        missed = -posterior.scaled_links @ points[:, draws] - root * prior[:, draws]
        weights = root * posterior.solved(missed - rng.standard_normal(missed.shape))
        moved = posterior.covaried(weights)
        own = typical.own_sd * np.sqrt(posterior.kept) * rng.standard_normal((len(draws), len(spots)))
        of_spots[draws] = posterior.of_spots(prior[:, draws] + moved, points[:, draws]).T + own
        bands.append(Band(draws, typical, weights))
    return Surveyed(spots, bands, of_spots)


def _bands(spread: Spread) -> list[np.ndarray]:
    """Parted by the field's variance over a short distance, and again by the spots' own."""
    parts = int(np.clip(np.sqrt(len(spread.sd) / FEWEST_ALIKE), 1, MOST_BANDS))
    own_sd = np.broadcast_to(spread.own_sd, spread.sd.shape)
    by_roughness = np.array_split(np.argsort(spread.sd**2 / spread.reach), parts)
    return [band for each in by_roughness for band in np.array_split(each[np.argsort(own_sd[each])], parts)]


def _typical(spread: Spread, draws: np.ndarray | slice) -> Spread:
    values = (np.broadcast_to(each, spread.sd.shape)[draws] for each in (spread.sd, spread.reach, spread.own_sd))
    return Spread(*(float(np.exp(np.log(each).mean())) if each.all() else 0.0 for each in values))


@lru_cache(maxsize=2)
def _coefficients(fit: FragilityFit) -> np.ndarray:
    """Draws by the coefficients of the cases."""
    survey = fit.prepared
    assert survey.places
    variance = Spread.of({name: fit.draws(name) for name in survey.places.unknowns}).variance
    draws = {name: fit.draws(name) for name in CURVES if name in fit.posterior}
    every = ({name: values[draw] for name, values in draws.items()} for draw in range(fit.size))
    centre = survey.usual_log_intensity
    return np.array([survey.layout.coefficients(np, one, centre, v) for one, v in zip(every, variance, strict=True)])
