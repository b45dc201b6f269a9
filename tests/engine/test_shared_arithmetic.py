"""What several models share: distances between counts, scatter, and numbers in words."""

import shlex

import numpy as np
import pytest
from scipy import stats

from bayesinfra.engine.checks import Statistic, deviance, freeman_tukey
from bayesinfra.engine.results import Answer, Estimate, ranged
from bayesinfra.engine.scores import even_normals
from bayesinfra.findings import words
from bayesinfra.findings.text import say
from bayesinfra.report.tables import change_cells, estimate_cells


def test_distances_between_counts_are_scipys():
    seen, expected = np.array([12.0, 1.0, 7.0]), np.array([9.0, 3.5, 7.5])
    assert freeman_tukey(seen, expected) == pytest.approx(stats.power_divergence(seen, expected, lambda_=-0.5)[0])
    assert deviance(seen, expected) == pytest.approx(stats.power_divergence(seen, expected, lambda_=0)[0])
    seen[1] = 0
    poisson = 2 * (stats.poisson.logpmf(seen, seen) - stats.poisson.logpmf(seen, expected)).sum()
    assert deviance(seen, expected) == pytest.approx(poisson)


def test_advised_options_can_be_pasted_into_a_shell():
    told = words.flags({"states": ["good", "very poor"], "common_rate": True})
    assert shlex.split(told) == ["--set", "states=good,very poor", "--set", "common_rate=true"]


def test_a_check_that_passes_outside_its_range_says_why_and_one_side_gives_one_bound():
    simulated = np.arange(1001)
    near = Statistic(say("It"), 975, simulated, side="high").judged(0.005)
    assert near.passed
    assert "expects at most 950," in near.message
    assert near.message.endswith("fails below 0.5%.")
    harmless = Statistic(say("It"), 975, simulated, side="low").judged().message
    assert "expects at least 50," in harmless
    assert "fails" not in harmless


def test_even_normals_hold_each_quantile_once_in_each_column():
    values = even_normals(np.random.default_rng(0), 500, 2)
    for column in (*values.T, even_normals(np.random.default_rng(0), 500)):
        np.testing.assert_allclose(np.sort(stats.norm.cdf(column)), np.linspace(0.001, 0.999, 500))
    assert abs(np.corrcoef(values.T)[0, 1]) < 4 / 500**0.5


def test_a_cell_shows_enough_figures_for_its_interval():
    assert str(ranged(np.linspace(10, 20, 101), 0.9)) == "15.0 (10.5 to 19.5)"
    assert str(ranged(np.linspace(100, 101, 101), 0.8, "mean")) == "100.50 (100.10 to 100.90)"
    assert str(ranged([1, 2, np.inf], 0.9)) == "2.00 (1.00 to ∞)"
    assert str(ranged(3.0, 0.9)) == str(ranged([3.0, 3.0 + 1e-13], 0.9)) == "3.00"


def test_before_and_after_quote_what_the_sentence_does():
    level = Estimate("level", [10.0, 11.0, 30.0])
    rows, centre = [level.row(0.9)], Answer(level.phrase(0.9), [level]).centre
    assert change_cells(rows, rows, 0.9, centre=centre).rows[0][-1].startswith("11.0 (")
    assert Answer(level.phrase(0.9, "mean"), [level]).centre == "mean"


def test_single_numbers_get_one_column():
    cells = estimate_cells([Estimate("design_level", 31.5).row(0.9)], 0.9)
    assert (cells.header, cells.rows) == (["", "value"], [["design_level", "31.5"]])


def test_a_chance_too_small_to_mean_anything_is_given_as_a_bound():
    assert [words.number(each) for each in (1e-40, 2.5e-13, 0)] == ["<1e-15", "2.50e-13", "0"]
    assert [words.percent(each) for each in (1e-40, 2e-6, 0)] == ["<0.0001%", "0.0002%", "0%"]
    assert Estimate("chance", [1e-40, 1e-40]).row(0.9)["mean"] == 1e-40


@pytest.mark.parametrize(
    ("draws", "told"),
    [
        ([1e-9] * 99 + [0.1], "above"),
        ([1.0] * 99 + [0.1], "below"),
        ([0.1] * 99 + [0.1001], None),
        ([1e-40] * 99 + [1e-20], None),
        (np.linspace(0, 1, 100), None),
    ],
)
def test_a_mean_outside_its_interval_is_explained_where_it_shows(draws, told):
    estimate = Estimate("chance", draws)
    phrase = str(estimate.phrase(0.9, "mean"))
    assert phrase.endswith(f"the mean {told} it)") == ("mean" in phrase)
    assert ("mean" in phrase) == bool(estimate_cells([estimate.row(0.9)], 0.9).note) == bool(told)
    assert "mean" not in str(estimate.phrase(0.9))
