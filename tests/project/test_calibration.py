"""A seeded slice of `make calibrate`, and the verdict's own power."""

import numpy as np
import pytest
from scipy import stats

from bayesinfra.catalog import MODELS
from calibration import trial, verdict
from calibration.scenario import find

SCENARIOS = find()


def trials(ranks):
    return [{"ranks": {"x": rank}, "width": 1, "sampled": True, "misfit": False} for rank in ranks]


@pytest.mark.parametrize(("shift", "width", "fails"), [(0, 1, False), (0.5, 1, True), (0, 0.65, True), (0, 1.8, True)])
def test_verdict_catches_a_biased_a_narrow_and_a_wide_posterior(shift, width, fails):
    truths = stats.norm.ppf((np.arange(200) + 0.5) / 200)
    found = verdict.judge({"toy": trials(stats.norm(shift, width).cdf(truths))})
    assert bool(found["toy"].failed) == fails


@pytest.mark.parametrize(("shift", "width", "fails"), [(0.3, 1, False), (0, 1.8, False), (0, 0.65, True)])
def test_a_truth_unlike_the_model_need_only_be_held(shift, width, fails):
    truths = stats.norm.ppf((np.arange(200) + 0.5) / 200)
    found = verdict.judge({"toy/unlike-x": trials(stats.norm(shift, width).cdf(truths))})
    assert bool(found["toy/unlike-x"].failed) == fails


def test_every_model_has_a_scenario():
    assert {each.model for each in SCENARIOS.values() if not each.wrong and not each.file} == set(MODELS)


@pytest.mark.long
def test_slice_passes_for_each_model_and_fails_for_a_wrong_likelihood():
    first = [next(key for key, each in SCENARIOS.items() if each.model == m and not each.wrong) for m in MODELS]
    assert not any(verdict.UNLIKE in key for key in first)
    wrong = next(key for key, each in SCENARIOS.items() if each.wrong and each.model == "friction")
    counts = dict.fromkeys(first, 12) | {wrong: 60}
    found = verdict.judge({key: [trial.run(key, number) for number in range(count)] for key, count in counts.items()})
    assert [key for key, each in found.items() if each.failed] == [wrong]
