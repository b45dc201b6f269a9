"""How much of their fate the assets share in one event."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesinfra.decisions.risk.assets import Assets
from bayesinfra.decisions.risk.fragility import Fragility
from bayesinfra.records.columns import text

PAIRS = 4000


def shared_variance(fragility: Fragility, assets: Assets, rng: np.random.Generator) -> np.ndarray:
    """Of the departure that all assets share, over that of their own scatter, in each draw.

    It is the event's own departure, and the places' as far as two assets picked by value are at one place. That
    gives the list's loss the variance that it has with a departure for each place.
    """
    places, row = fragility.places, np.arange(len(assets.count))
    districts = text(assets.rows, "district")
    same_district = _together(assets, np.where(districts == "", row, len(row) + pd.factorize(districts)[0]))
    correlations = {
        "site_sd": same_district,  # a counted site of the damage records is most often a district
        "district_sd": same_district,
        "place_sd": _together(assets, row),
        "field_sd": _near(assets, places["field_range"], rng) if "field_range" in places else 0.0,
    }
    variances = {name: places[name] ** 2 for name in correlations if name in places}
    by_place = sum(variances[name] * correlations[name] for name in variances) / (1 + sum(variances.values()))
    own = (1 - by_place) / (1 + fragility.event_sd**2)
    return np.asarray(1 / own - 1)


def _together(assets: Assets, place: np.ndarray) -> float:
    """The chance that two different assets, picked by value, have the same `place`."""
    itself = np.sum(assets.count * assets.value**2)
    pairs = assets.worth.sum() ** 2 - itself
    return float(np.clip((np.sum(np.bincount(place, assets.worth) ** 2) - itself) / pairs, 0, 1)) if pairs > 0 else 0.0


def _near(assets: Assets, reach: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The mean correlation of the field between two such assets, in each draw. Those with no position are far apart."""
    one, other = rng.choice(len(assets.count), (2, PAIRS), p=assets.worth / assets.worth.sum())
    positions = assets.positions
    distances = np.nan_to_num(np.linalg.norm(positions[one] - positions[other], axis=1), nan=np.inf)
    weights = np.where(one == other, 1 - 1 / assets.count[one], 1.0)
    ranges = np.quantile(reach, np.linspace(0, 1, 41))
    correlations = np.exp(-np.where(one == other, 0, distances) / ranges[:, None]) @ weights / max(weights.sum(), 1)
    return np.asarray(np.interp(reach, ranges, correlations))
