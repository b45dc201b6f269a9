"""Helpers that release 0.1 offered to models written outside the package, and that no built-in model calls."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesinfra as bi
from bayesinfra.core import fitting, tails
from bayesinfra.core.checks import surprise_check
from bayesinfra.core.fit import Settings
from bayesinfra.core.intake import read_files
from bayesinfra.core.priors import resolve
from bayesinfra.records.schema import Reading
from tests.core.test_new_model import COUNTS, Storms, assert_is


class StormsOnTheLogScale(Storms):
    name = "storms-on-the-log-scale"

    def build(self, graph):
        import pymc as pm

        log_rate = pm.Flat("log_rate")
        rate = graph.prior_on("rate", pm.math.exp(log_rate))
        pm.Potential("jacobian", pm.math.log(rate))
        pm.Potential("seen", graph.data["storms"] * log_rate - rate)


@pytest.mark.long
def test_a_prior_on_a_function_of_a_flat_variable_gives_the_conjugate_gamma():
    spec = StormsOnTheLogScale.configure({})
    files = read_files(spec, pd.DataFrame({"storms": COUNTS}), Reading())
    fit = fitting.first_fit(bi.Fit, spec, files, resolve(spec.priors(), {"rate": "Gamma(20, 10)"}), Settings())
    assert_is(fit.draws("rate"), stats.gamma(20 + sum(COUNTS), scale=1 / 20))


def test_tails_are_twice_the_smaller_one_with_ties():
    chances = np.array([0.1, 0.3])
    assert tails.binomial_tail(9, 20, chances) == pytest.approx(2 * stats.binom.sf(8, 20, chances).mean())
    assert tails.binomial_tail(0, 20, chances) == pytest.approx(0.9**20 + 0.7**20)
    assert tails.simulated_tail(95, np.arange(100)) == pytest.approx(0.1)
    assert tails.simulated_tail(95, np.arange(100), slack=5) == pytest.approx(0.2)
    np.testing.assert_allclose(tails.normal_tail(np.array([[1.96, -1.0]] * 3)), [0.05, 0.3173], atol=1e-4)


def test_surprise_allows_for_how_many_were_seen():
    check = surprise_check(["a calm year", "nine storms", "four storms"], [1.2, 0.03, 0.6])
    assert check.p == pytest.approx(1 - 0.97**3)
    assert check.passed
    assert "The least expected of 3: nine storms." in check.sentence
    assert not surprise_check(["nine storms"], [0.03]).passed
