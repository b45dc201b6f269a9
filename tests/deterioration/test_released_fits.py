"""Fits that the first release saved under its defaults, from made-up records; their answers are as it gave them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi

FIXTURES = Path(__file__).parents[1] / "fixtures"
ANSWERS = {
    "lifetime": "The mean life is 48.8 years (90% interval 43.7 to 55.6), and 10% of assets fail by 25.3 years",
    "corrosion": "The share of poles decayed past 50 mm at 20 years is 22% (90% interval 16% to 29%).",
    "markov": "Without repairs, an asset in grade 1 takes on average 22.5 years (90% interval 18.5 to 27.1)",
}
UPDATES = {
    "lifetime": ({"time": [33.3], "failed": [1]}, {"family", "damage_states"}),
    "corrosion": ({"age": [20], "depth": [45], "count": [3]}, {"removal", "resistant", "removal_depth"}),
    "markov": ({"before": [1], "after": [2], "interval": [4], "count": [1]}, {"repairs", "wear"}),
}


@pytest.mark.parametrize("model", ANSWERS)
def test_it_opens_with_the_answer_that_it_gave(model):
    assert bi.load(FIXTURES / f"{model}-format2.nc").answer.sentence.startswith(ANSWERS[model])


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
