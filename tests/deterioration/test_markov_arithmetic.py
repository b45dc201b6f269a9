"""The chain's probabilities, in NumPy and as compiled for the sampler, against closed forms and SciPy."""

from decimal import Decimal, localcontext

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

from bayesinfra.deterioration.markov import Chain, transition_matrix
from bayesinfra.deterioration.markov.cases import Cases, compress
from bayesinfra.deterioration.markov.grades import chain_of
from bayesinfra.deterioration.markov.law import Unknowns, repair_rates

TEN = chain_of(list("9876543210"), ())
FOUR = chain_of(list("dcba"), ())
TANGLED = chain_of(list("dcba"), ["d-c", "c-d", "c-b", "d-a", "b-a", "a-d"])


@pytest.fixture(scope="module")
def compiled():
    """(chain, log rates by profile, log years, starts, ends, edges) to the log likelihood and its two gradients."""
    import pytensor
    import pytensor.tensor as pt

    from bayesinfra.deterioration.kernel import log_likelihood
    from bayesinfra.deterioration.markov.kernel import interval_likelihood

    inputs = [pt.dmatrix(), pt.dvector(), pt.dvector(), pt.lmatrix(), pt.lvector(), pt.lmatrix()]
    total = log_likelihood(interval_likelihood, [pt.exp(inputs[0]), inputs[1]], inputs[2:])
    function = pytensor.function(inputs, [total, *pt.grad(total, inputs[:2])], mode="NUMBA")

    def evaluate(chain, log_rates, log_years, start, end, edges=None):
        ends = np.column_stack([start, end])
        edges = edges or [0, len(ends)]
        return function(log_rates, log_years, np.ones(len(ends)), ends, np.array(edges), np.array(chain.moves))

    return evaluate


def log_chances(compiled, chain, rates, years, start, end):
    """The same log probability, three ways."""
    return [
        np.log(chain.chances(rates, start, years)[end]),
        np.log(transition_matrix(chain.generator(rates), years)[start, end]),
        compiled(chain, np.log(rates)[None], np.log([years]), [start], [end])[0],
    ]


@pytest.mark.parametrize("years", [1e-6, 1 / 365, 1, 40, 159, 161, 320, 5000])
@pytest.mark.parametrize("steps", [0, 1, 8])
def test_equal_rates_give_the_poisson_distribution_however_small_the_chance(compiled, years, steps):
    found = log_chances(compiled, TEN, np.full(9, 0.1), years, 0, steps)
    assert found == pytest.approx([stats.poisson.logpmf(steps, 0.1 * years)] * 3, rel=1e-11, abs=1e-11)


@pytest.mark.parametrize(
    "rates", [(0.1, 0.1 + 1e-13, 0.1 - 1e-9), (0.3, 0.02, 0.09), (1e-9, 5.0, 1e-4), (4000.0, 0.05, 0.01)]
)
@pytest.mark.parametrize("years", [0.01, 7, 90])
def test_close_and_far_rates_match_the_closed_form_in_long_arithmetic(compiled, rates, years):
    with localcontext(prec=120):
        exact = list(map(Decimal, rates))
        terms = [(-a * Decimal(years)).exp() / np.prod([b - a for b in exact if b != a]) for a in exact]
        expected = float((exact[0] * exact[1] * sum(terms)).ln())
    assert log_chances(compiled, FOUR, np.array(rates), years, 0, 2) == pytest.approx([expected] * 3, abs=1e-9)


def test_any_pattern_matches_scipy_and_so_do_the_gradients(compiled):
    rng = np.random.default_rng(1)
    log_rates, log_years = rng.normal(-1.5, 1, (3, 6)), np.log(np.tile([0.01, 0.5, 3, 20, 150, 900], 3))
    start, end = rng.integers(0, 4, (2, 18))

    def expected(point):
        rates, years = np.exp(point[:18]).reshape(3, 6).repeat(6, axis=0), np.exp(point[18:])
        return np.log(linalg.expm(TANGLED.generator(rates) * years[:, None, None])[np.arange(18), start, end]).sum()

    point = np.append(log_rates, log_years)
    slopes = [(expected(point + step) - expected(point - step)) / 2e-5 for step in 1e-5 * np.eye(36)]
    total, by_rate, by_years = compiled(TANGLED, log_rates, log_years, start, end, [0, 6, 12, 18])
    assert total == pytest.approx(expected(point), abs=1e-9)
    assert np.append(by_rate, by_years) == pytest.approx(slopes, abs=1e-6)
    chances = TANGLED.chances(np.exp(log_rates).repeat(6, axis=0), start, np.exp(log_years))
    assert np.log(chances[np.arange(18), end]).sum() == pytest.approx(expected(point), abs=1e-9)


@pytest.mark.parametrize("wild", [800, -800, np.nan, np.inf])
def test_a_wild_proposal_has_no_finite_density(compiled, wild):
    assert not np.isfinite(compiled(FOUR, np.full((1, 3), float(wild)), np.zeros(2), [0, 0], [0, 2])[0])
    assert not np.isfinite(compiled(FOUR, np.zeros((1, 3)), np.array([0.0, wild]), [0, 0], [0, 2])[0])


def test_inspections_on_a_cycle_are_compressed_to_two_of_each_kind():
    rng, count = np.random.default_rng(2), 20_000
    years, group = rng.uniform(1.7, 2.3, count), rng.integers(0, 1200, count)
    every = Cases.of(np.zeros(count, int), years, group, np.zeros((count, 0)), end=rng.poisson(0.1 * years))
    few = compress(every)
    assert len(few) == pd.Series(every.group + 0.1 * every.end).value_counts().clip(upper=2).sum()
    for rate in (0.05, 0.2):
        found, exact = (each.count @ stats.poisson.logpmf(each.end, rate * each.years) for each in (few, every))
        assert found == pytest.approx(exact, abs=0.05)


def test_an_ordered_repair_follows_the_grade_that_was_found():
    """Repairs to new from c at 0.1, and from b at 0.3."""
    rows = {"repair_source": np.eye(4)[[1, 2]], "start": np.arange(4), "inspected": np.ones(4)}
    unknown = Unknowns(None, repair_rate=np.array([0.1, 0.3]), repair_ordered=np.array(1.0))
    by_grade_found = [[0, 0], [0.1, 0.1], [0, 0.3], [0, 0]]
    assert repair_rates(unknown, rows, 4) == pytest.approx(np.array(by_grade_found))


def test_the_statements_chances_have_the_gradient_of_the_matrix_exponential():
    import pytensor.tensor as pt

    from bayesinfra.deterioration.markov.statement import chances

    exposure, point, units = pt.dmatrix(), np.array([[0.3, 0.7, 0.2]]), FOUR.generator(np.eye(3))
    slopes = pt.grad(chances(exposure, np.array([0]), units)[0, 2], exposure)
    ahead, behind = (linalg.expm(FOUR.generator(point + side * 1e-6 * np.eye(3)))[:, 0, 2] for side in (1, -1))
    assert slopes.eval({exposure: point}, mode="FAST_COMPILE")[0] == pytest.approx((ahead - behind) / 2e-6)


def test_mean_life():
    assert FOUR.mean_life(np.array([0.5, 0.25, 0.1]), 3) == pytest.approx([16, 14, 10, 0])
    assert FOUR.mean_life(np.array([0.5, 0.25, 0.1]), 2) == pytest.approx([6, 4, 0, 0])
    # With repair at rate m and decay at rate 1, the mean time from the best of three grades is 2 + m.
    assert Chain(("1", "2", "3"), ((0, 1), (1, 0), (1, 2))).mean_life(np.array([1.0, 3, 1]), 2)[0] == pytest.approx(5)
    dead_end = Chain(tuple("1234"), ((0, 1), (0, 2), (2, 3)))
    assert dead_end.mean_life(np.full(3, 0.5), 3).tolist() == [np.inf, np.inf, 2, 0]


@pytest.mark.parametrize(("covariates", "moments"), [(0, 18), (1, 80), (2, 270)])
def test_compression_keeps_the_likelihood_and_does_not_grow(covariates, moments):
    rng, count = np.random.default_rng(2), 30_000
    # Days to decades, and one covariate with a long tail.
    years, terms = np.exp(rng.uniform(-5, 3.5, count)), rng.normal(size=(count, covariates))
    terms[:, 1:] = np.expm1(terms[:, 1:] / 2)
    end = np.minimum(rng.poisson(0.1 * years * np.exp(0.3 * terms.sum(axis=1))), 2)
    every = Cases.of(np.zeros(count, int), years, np.zeros(count, int), terms, end=end)
    few = compress(every)

    def log_likelihood(cases, rate, effect):
        mean = rate * cases.years * np.exp(effect * cases.terms.sum(axis=1))
        return cases.count @ np.where(
            cases.end < 2, stats.poisson.logpmf(cases.end, mean), stats.poisson.logsf(1, mean)
        )

    # Carathéodory: m moments need at most m points, for each of the three ends. Far points may be kept as they are.
    points, far = np.column_stack([np.log(years), terms]), 0
    for own in (points[end == grade] for grade in range(3)):
        low, high = np.percentile(own, [2, 98], axis=0)
        far += (abs(own - (low + high) / 2) > high - low).any(axis=1).sum()
    assert len(few) <= 3 * moments + far
    assert few.count.min() > 0
    assert np.bincount(few.end, few.count) == pytest.approx(np.bincount(end))
    for rate, effect in [(0.1, 0.3), (0.12, 0.25), (0.08, 0.35)]:
        assert log_likelihood(few, rate, effect) == pytest.approx(log_likelihood(every, rate, effect), abs=0.01)
