"""What two assets share in an event, against capacities simulated from a field."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from bayesinfra.decisions.money import Currency
from bayesinfra.decisions.risk.assets import Assets
from bayesinfra.decisions.risk.sharing import shared_variance


@pytest.mark.parametrize("km", [0, 8, 500])
def test_neighbours_share_the_field_by_their_distance(km):
    rng, ones, draws = np.random.default_rng(0), np.ones(2), 400_000
    rows = pd.DataFrame({"lon": [135, 135], "lat": [35, 35 + km / 111.2]})
    assets = Assets(rows, ones, ones, ones, ones, ones, ones, True, Currency())
    places = {"field_sd": np.array([0.7]), "field_range": np.array([10.0]), "place_sd": np.array([0.3])}
    (variance,) = shared_variance(SimpleNamespace(places=places, event_sd=np.array([0.4])), assets, rng)

    near = np.exp(-km / 10)
    field = 0.7 * rng.multivariate_normal([0, 0], [[1, near], [near, 1]], draws).T
    in_event = (field + np.hypot(1, 0.3) * rng.normal(size=(2, draws))) / np.sqrt(1 + 0.7**2 + 0.3**2)
    capacities = in_event + 0.4 * rng.normal(size=draws)
    assert variance / (1 + variance) == pytest.approx(np.corrcoef(capacities)[0, 1], abs=0.006)
