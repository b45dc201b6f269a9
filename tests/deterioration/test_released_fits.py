"""Fits that the first release saved under its defaults, from made-up records; their answers are as it gave them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi

FIXTURES = Path(__file__).parents[1] / "fixtures"
ANSWERS = {
    "lifetime": ("median", [48.8, 43.7, 55.6], 0.05),
    "corrosion": ("mean", [0.22, 0.16, 0.29], 0.005),
    "markov": ("median", [22.5, 18.5, 27.1], 0.05),
}
"""As the release printed them: which centre, it and the interval's ends, and their rounding."""
UPDATES = {
    "lifetime": ({"time": [33.3], "failed": [1]}, {"family", "damage_states"}),
    "corrosion": ({"age": [20], "depth": [45], "count": [3]}, {"removal", "resistant", "removal_depth"}),
    "markov": ({"before": [1], "after": [2], "interval": [4], "count": [1]}, {"repairs", "wear"}),
}


@pytest.mark.parametrize("model", ANSWERS)
def test_it_opens_with_the_answer_that_it_gave(model):
    (centre, printed, rounding), fit = ANSWERS[model], bi.load(FIXTURES / f"{model}-format2.nc")
    row = fit.answer_rows()[fit.answer.lead]
    assert [row[centre], row["lower"], row["upper"]] == pytest.approx(printed, abs=rounding)


def test_its_states_of_damage_are_still_the_chains():
    found = bi.load(FIXTURES / "lifetime-format2.nc").predict("state_probability", age=15)
    assert found["mean"].iloc[-1] == pytest.approx(0.011915896)


@pytest.mark.long
@pytest.mark.parametrize("model", UPDATES)
def test_its_next_update_is_a_fit_of_everything_under_todays_defaults(model):
    (rows, moved), old = UPDATES[model], bi.load(FIXTURES / f"{model}-format2.nc")
    updated = old.update(pd.DataFrame(rows))
    assert {each.name for each in updated.ledger.steps[-1].defaults if each.kind == "option"} == moved
    records = updated.records.filter(regex="^[^_]")
    fresh = bi.fit(model, records, draws=old.settings.draws, **({"states": "1,2,3"} if model == "markov" else {}))
    assert all(np.array_equal(updated.draws(name), fresh.draws(name)) for name in fresh.posterior)
