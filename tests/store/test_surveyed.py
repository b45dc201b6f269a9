"""A forecast on the day of a survey: which event it is of, and what has been seen. The records are made up."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.store.surveyed import Seen
from tests.findings import refused

SURVEY = pd.DataFrame({"event": "Vera", "site": "Kuji", "section": ["North", "South"]}).assign(
    caissons=[40, 30], slid=[11, 4], limit_friction=0.5
)
LIST = pd.DataFrame({"site": "KUJI", "section": ["north", "South", "East"], "caissons": [40, 35, 20]}).assign(
    limit_friction=0.5
)


@pytest.fixture(scope="module")
def fit():
    return bi.fit("kuji").update(SURVEY)


def test_after_an_update_a_list_with_no_event_is_refused_until_told(fit, cli):
    fit.save("a.nc")
    LIST.to_csv("list.csv", index=False)
    outcome = cli("forecast", "a.nc", "list.csv")
    assert (outcome.code, "--event 'Vera'" in outcome.err, "--event new" in outcome.err) == (2, True, True)
    assert "Did you mean 'Vera'" in cli("forecast", "a.nc", "list.csv", "--event", "Vero").err
    assert "seen" in cli("forecast", "a.nc", "list.csv", "--event", "vera", "--csv").out
    assert "seen" not in cli("forecast", "a.nc", "list.csv", "--event", "new", "--csv").out
    with refused("other_event", event="new", column="event"):
        fit.forecast(LIST.assign(event="Vera"), event="new")
    assert "a different event from Vera" in fit.forecast(LIST.assign(event="Vero")).attrs["sentence"]


def test_what_was_surveyed_counts_as_seen(fit):
    found = fit.forecast(LIST.assign(event="ＶＥＲＡ"))
    pd.testing.assert_frame_equal(found, fit.forecast(LIST, event="Vera"))
    north, south, east, total = found.itertuples()
    assert [north.seen, south.seen, east.seen] == ["yes", "in part", ""]
    assert (north.mean, north.lower, north.upper) == (11, 11, 11)
    assert 4 <= south.lower < south.upper <= 4 + 5
    assert total.lower >= 15 and total.mean == pytest.approx(11 + south.mean + east.mean, abs=0.3)
    with refused("over_total", row=1, column="section"):
        fit.forecast(LIST.assign(caissons=35), event="Vera")


def test_a_districts_counts_by_state_are_seen_as_that_state_or_worse():
    quays = bi.load(Path(__file__).parents[1] / "fixtures" / "simulated-quays-format1.nc")
    outlook = quays.outlook()
    states = quays.data.prepared.states
    rows = pd.DataFrame({"event": "Q", "damage_state": map(str, states[:3]), "total": [5.0, 3.0, 2.0]})
    found = outlook.surveyed(rows.assign(asset="Pier in state " + rows["damage_state"]))
    assert (found.places["asset"].tolist(), found.assets.tolist()) == (["Pier"], [10])
    assert found.outcomes[0, :2].tolist() == [5, 2]


def test_a_state_that_the_survey_skips_is_held_between_those_beside_it():
    seen = Seen(np.array([10.0]), np.array([0.0]), np.array([[np.nan, 4, np.nan]]))
    assert seen.added_to(np.array([[[2, 1, 0]], [[9, 8, 7]]])).tolist() == [[[4, 4, 0]], [[9, 4, 4]]]
