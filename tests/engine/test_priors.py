import math

import numpy as np
import pytest
from scipy import integrate, stats

from bayesinfra import InputError
from bayesinfra.engine.priors.sensitivity import influence
from bayesinfra.engine.priors.slots import POSITIVE, REAL, SHARE, PriorSlot, parse, resolve
from tests.findings import refused

NAMED = [
    ("Normal(1, 2)", REAL, stats.norm(1, 2)),
    ("studentt(4, 1, 2)", REAL, stats.t(4, 1, 2)),
    ("LogNormal(mu=0.5, sigma=2)", POSITIVE, stats.lognorm(2, scale=math.exp(0.5))),
    ("HalfNormal(3)", POSITIVE, stats.halfnorm(scale=3)),
    ("HalfCauchy(3)", POSITIVE, stats.halfcauchy(scale=3)),
    ("Exponential(4)", POSITIVE, stats.expon(scale=0.25)),
    ("Gamma(3, 4)", POSITIVE, stats.gamma(3, scale=0.25)),
    ("InverseGamma(3, 4)", POSITIVE, stats.invgamma(3, scale=4)),
    ("Ｂｅｔａ（３，２）", SHARE, stats.beta(3, 2)),
    ({"distribution": "Uniform", "lower": -1, "upper": 2}, SHARE, stats.uniform(0, 1)),
    ("Normal(0, 2)", POSITIVE, stats.halfnorm(scale=2)),
    ("TruncatedNormal(1, 2, 0, 3)", REAL, stats.truncnorm(-0.5, 1, 1, 2)),
    ("Exponential(2)", SHARE, stats.truncexpon(2, scale=0.5)),
]


@pytest.mark.parametrize(("given", "support", "expected"), NAMED)
def test_named_prior_is_the_same_in_numpy_and_pymc(given, support, expected):
    prior = parse(given, support)
    x = expected.ppf([0.1, 0.5, 0.9])
    np.testing.assert_allclose(prior.quantile([0.1, 0.5, 0.9]), x, rtol=1e-9)
    np.testing.assert_allclose(prior.logpdf(x), expected.logpdf(x), atol=1e-9)
    np.testing.assert_allclose(prior.logp(x).eval(mode="FAST_COMPILE"), expected.logpdf(x), atol=1e-6)
    assert parse(prior.text, support) == prior


@pytest.mark.parametrize(
    ("support", "low", "median", "high"),
    [(POSITIVE, 30, 40, 100), (POSITIVE, 1, 40, 41), (SHARE, 0.4, 0.6, 0.7), (REAL, -30, 1, 2)],
)
def test_median_and_bounds_are_met_exactly_however_uneven(support, low, median, high):
    prior = parse(f"median={median}, lower={low}, upper={high}", support)
    np.testing.assert_allclose(prior.quantile([0.05, 0.5, 0.95]), [low, median, high])
    for start, end in ((low, median), (median, high)):
        assert integrate.quad(lambda x: np.exp(prior.logpdf(x)), start, end)[0] == pytest.approx(0.45, abs=1e-6)


def test_even_bounds_give_a_lognormal_and_units_are_converted():
    prior = parse({"median": "72 km/h", "lower": 10, "upper": 40, "probability": 0.95}, POSITIVE, "m/s")
    expected = stats.lognorm(math.log(2) / stats.norm.ppf(0.975), scale=20)
    np.testing.assert_allclose(prior.logpdf([5, 20, 70]), expected.logpdf([5, 20, 70]))


@pytest.mark.parametrize(
    ("given", "told"),
    [
        ("Betta(3, 2)", {"code": "unknown", "nearest": "Beta"}),
        ("Beta(3)", {"code": "prior_form"}),
        ("Beta(3, 2, 1)", {"code": "prior_form"}),
        ("Beta(a=3, b=2)", {"code": "unknown", "valid": ["alpha", "beta"]}),
        ("Beta(-1, 2)", {"code": "prior_number"}),
        ("Beta(1+2, 2)", {"code": "prior_number"}),
        ("Normal(nan, 1)", {"code": "prior_number"}),
        ("Normal(-10, 1)", {"code": "prior_support"}),
        ("median=0.5, lower=0.6, upper=0.8", {"code": "prior_order"}),
        ("median=0.5", {"code": "prior_form"}),
        ("0.6", {"code": "prior_form"}),
    ],
)
def test_bad_prior_says_why(given, told):
    with refused(**told):
        resolve({"c": PriorSlot("Beta(3, 2)", "")}, {"c": given})


def test_prior_text_is_never_run(tmp_path):
    marker = tmp_path / "ran"
    with pytest.raises(InputError):
        parse(f"Beta(open({str(marker)!r}, 'w').write('x'), 2)")
    assert not marker.exists()


def test_sensitivity_is_the_priors_share_of_precision_in_a_normal_model():
    # Prior N(0, 2²) and data N(3, 1²): the prior has 0.2 of the precision, and the posterior is N(2.4, 0.8).
    draws = stats.norm(2.4, math.sqrt(0.8)).ppf(np.linspace(0, 1, 20001)[1:-1])[:, None]
    share, pull = influence(parse("Normal(0, 2)"), draws)
    assert share[0] == pytest.approx(0.2, abs=0.002)
    assert pull[0] == pytest.approx(0.2 * 2.4 / math.sqrt(0.8), abs=0.002)


def test_even_bounds_make_a_graph_that_pytensor_can_simplify():
    import pytensor.tensor as pt
    from pymc.pytensorf import rewrite_pregrad

    x = pt.vector()
    logp = rewrite_pregrad(parse("median=0, lower=-0.25, upper=0.25", (-1, 1)).logp(x).sum())
    # A normal in ln((1 + x) / (1 - x)), whose slope at 0 is 2.
    expected = stats.norm.logpdf(0, scale=math.log(1.25 / 0.75) / stats.norm.ppf(0.95)) + math.log(2)
    assert logp.eval({x: [0.0]}, mode="FAST_COMPILE") == pytest.approx(expected)
