"""Bogdanoff's chain against the seawall paper, the negative binomial and a simulation."""

import numpy as np
import pytest
from scipy import stats

import bayesinfra as bi
from bayesinfra.deterioration.bogdanoff import Chain, damage_shares, equal_steps
from bayesinfra.deterioration.lifetime import paper
from tests.findings import refused

CASES = {5: (37, 4.444, 0.9), 10: (33, 10.0, 0.8), 20: (28, 19.259, 0.675)}


@pytest.mark.parametrize("variance", CASES)
def test_table_one_and_the_failure_curve(variance):
    states, rounded, advance = CASES[variance]
    chain = Chain.from_moments(40, variance)
    assert (chain.states, round(chain.variance, 3), chain.advance[0]) == (states, rounded, advance)
    curve = stats.nbinom.cdf(np.arange(61) - (states - 1), states - 1, advance)
    assert chain.state_vectors(60)[:, -1] == pytest.approx(curve, rel=1e-10, abs=0)


def test_a_whole_number_of_steps_is_not_rounded_up():
    steps = np.arange(1, 33)
    assert equal_steps(33.3, 33.3**2 / steps - 33.3)[0].tolist() == steps.tolist()


def test_a_tiny_variance_still_gives_a_probability():
    chain = Chain.from_moments(40.5, 0.01)
    assert (chain.states, chain.mean) == (41, pytest.approx(40.5))


def test_unequal_steps_from_an_inspected_state_match_a_simulation():
    chain = Chain.from_moments(40, 60, (3, 2, 1))
    assert chain.mean == pytest.approx(40)
    assert 50 < chain.variance <= 60
    assert chain.advance[-1] == pytest.approx(3 * chain.advance[0])
    left = chain.advance[round(0.4 * len(chain.advance)) :]
    lives = np.random.default_rng(1).geometric(left, (200_000, len(left))).sum(axis=1)
    assert chain.state_vectors(18, 0.4)[18, -1] == pytest.approx(np.mean(lives <= 18), abs=0.005)
    assert chain.remaining_life(0.4) == pytest.approx(lives.mean(), abs=0.05)


def test_stages_that_no_yearly_chain_can_take_are_refused():
    with refused("uneven_stages"):
        Chain.from_moments(40, 5, (3, 2, 1))


@pytest.mark.parametrize(("years", "damage"), [(0, 0), (20, 0), (44, 0), (9, 0.7)])
def test_bands_of_damage_sum_each_draws_own_state_vector(years, damage):
    moments = [(40, 10), (35, 300), (52, 20)]
    for shares, (mean, variance) in zip(damage_shares(*np.transpose(moments), years, 10, damage), moments, strict=True):
        chain = Chain.from_moments(mean, variance)
        band = np.arange(chain.states) * 10 // (chain.states - 1)
        expected = np.bincount(band, chain.state_vectors(years, damage)[years], minlength=11)
        assert shares == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_seawall_file_gives_the_papers_tables():
    table, curves, *vectors = bi.reference("seawall")
    assert table.frame["b"].tolist() == [37, 33, 28]
    assert "assumptions" in table.note
    failed = curves.frame.set_index("year").loc[[35, 40, 45]].to_numpy().T
    expected = [[0, 0.62902, 0.98797], [0.06052, 0.59313, 0.94793], [0.14919, 0.57446, 0.88986]]
    assert failed == pytest.approx(np.array(expected), abs=5e-6)
    assert vectors[1].frame["year 10"].to_numpy() == pytest.approx(stats.binom.pmf(np.arange(33), 10, 0.8), abs=1e-6)


def test_the_reference_takes_unequal_steps_and_a_start():
    table = bi.reference("seawall", chain_variance=60, chain_stages="3,2,1", chain_damage=0.4)[0].frame
    assert table["advance"].is_monotonic_increasing
    assert table["years left"][0] < 0.6 * 40


def test_every_printed_number_matches():
    assert {row.status for row in paper.printed() if row.printed is not None} == {"match"}
