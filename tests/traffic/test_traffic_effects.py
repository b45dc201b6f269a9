"""Effects on influence lines against simulated roads and closed forms. No sampler runs here."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal, stats

from bayesinfra.traffic import influence
from bayesinfra.traffic.effects import Effect
from bayesinfra.traffic.laws import Exponential, Platoon, Poisson
from bayesinfra.traffic.weights import Weights
from tests.findings import refused

ONE = np.ones(1)
LAWS = {
    "exponential": Exponential(60 * ONE),
    "poisson": Poisson(60 * ONE, 14.0),
    "platoon": Platoon(60 * ONE, 0.6 * ONE, 0.2 * ONE, 0.3 * ONE),
}
MIXES = {
    "lorries": Weights(np.array([15.0, 150.0]), 250.0, np.array([[0.8, 0.15]]), 0.05 * ONE, 70 * ONE),
    "equal": Weights.stated(100, 0, 1),
}
LINES = {
    "moment": ([0, 100, 200, 350, 500, 600, 700], [0, 40, 0, -9, 0, 2, 0]),
    "hogging": ([0, 100, 200, 350, 500, 600, 700], [0, -40, 0, 9, 0, -2, 0]),
    "shear": ([0, 50, 50, 150], [0, -1 / 3, 2 / 3, 0]),
    "spike": ([0, 300, 310, 320, 900], [0, 0.1, 1, 0.1, 0]),
}


def line(position, ordinate):
    return influence.read(pd.DataFrame({"position (m)": position, "ordinate": ordinate}))


def road(law, mix, vehicles):
    """The weight on each metre of a long lane."""
    rng = np.random.default_rng(0)
    gaps = 14 * rng.poisson(60 / 14, vehicles) if isinstance(law, Poisson) else law.sample(vehicles, rng)[0]
    kind = rng.choice(len(mix.classes) + 1, vehicles, p=[*mix.shares[0], mix.heavy[0]])
    weights = np.append(mix.classes, mix.threshold)[kind]
    weights += (kind == len(mix.classes)) * rng.exponential(mix.tail[0], vehicles)
    return np.bincount(np.cumsum(gaps).astype(int), weights).astype(np.float32)


@pytest.mark.parametrize("mix", MIXES)
@pytest.mark.parametrize("law", LAWS)
def test_levels_and_return_levels_against_a_simulated_road(law, mix):
    """At two probabilities, and passed once in 100 km of traffic; the road is 36,000 km long."""
    loads = road(LAWS[law], MIXES[mix], 600_000)
    for name, columns in LINES.items():
        own = line(*columns)
        seen = signal.oaconvolve(loads, own.at(np.arange(columns[0][-1] + 1)).astype(np.float32), "valid")
        effect = Effect(LAWS[law], MIXES[mix], own, 1e-4)
        chance = effect.persistence(own.width / 1e5) / 1e5
        levels = [effect.level(probability).each[0] for probability in (1e-2, 1e-4, chance)]
        assert levels[:2] == pytest.approx(np.quantile(seen[::3], [1 - 1e-2, 1 - 1e-4]), rel=0.05), name
        fewer, more = (np.sum(np.diff(seen > levels[2] + share * abs(levels[2]))) / 2 for share in (0.05, -0.05))
        assert fewer < len(seen) / 1e5 < more, name


@pytest.mark.parametrize("probability", [0.3, 1e-3, 1e-7, 1e-12])
@pytest.mark.parametrize("length", [50, 2000])
def test_a_flat_line_gives_a_gamma_sum_on_both_sides(probability, length):
    """Weights of 20 kN plus an exponential sum to a shifted gamma."""
    weights, counts = Weights(np.array([20.0]), 20.0, np.zeros((1, 1)), ONE, 50 * ONE), np.arange(1, 200)
    chances, empty = stats.poisson.pmf(counts, length / 60), np.exp(-length / 60)
    sums = stats.gamma(counts, 20 * counts, 50)
    upper = optimize.brentq(lambda x: chances @ sums.sf(x) - probability, 0, 1e5)
    lower = optimize.brentq(lambda x: empty + chances @ sums.cdf(x) - probability, 0, 1e5) if empty < probability else 0
    # A platoon law in which no vehicle follows is the exponential law, by way of the general recursion.
    for law in (LAWS["exponential"], Platoon(60 * ONE, 0 * ONE, 0.2 * ONE, 0.3 * ONE)):
        effects = (Effect(law, weights, line([0, length], [sign, sign]), probability) for sign in (1, -1))
        assert [each.level(probability).each[0] for each in effects] == pytest.approx([upper, -lower], rel=0.02)


@pytest.mark.parametrize(("spacing", "distance"), [(2e4, 1e8), (2e4, 1e11), (1e6, 5e12)])
def test_on_a_quiet_short_span_the_return_level_is_the_heaviest_lorry_at_the_peak(spacing, distance):
    own = line([0, 10, 20], [0, 5, 0])
    effect = Effect(Exponential(spacing * ONE), MIXES["lorries"], own, own.width / distance)
    level = effect.level(effect.persistence(own.width / distance) / distance).each[0]
    assert level == pytest.approx(5 * (250 + 70 * np.log(0.05 * distance / spacing)), rel=0.05)


def test_the_level_with_the_uncertainty_inside_rests_on_the_heaviest_draws():
    tails, counts = stats.invgamma.ppf((np.arange(4000) + 0.5) / 4000, 24, scale=1200), np.arange(1, 40)
    weights = Weights(np.array([20.0]), 20.0, np.zeros((4000, 1)), np.ones(4000), tails)

    def above(x):
        return stats.gamma.sf(x, counts, 20 * counts, tails[:, None]).mean(axis=0) @ stats.poisson.pmf(counts, 2)

    found = Effect(Exponential(np.full(4000, 50.0)), weights, line([0, 100], [1, 1]), 1e-9).level(1e-9)
    assert above(1.02 * found.together) < 1e-9 < above(0.98 * found.together)
    assert found.together > np.quantile(found.each, 0.95)


def test_a_line_splits_at_crossings_jumps_and_supports():
    def parts(*columns):
        return np.transpose(line(*columns).parts()).round(9).tolist()

    assert parts([0, 10, 40, 50], [0, 2, -1, 0]) == [[30, 30], [20, -10]]
    assert parts([0, 25, 25, 100], [0, -0.25, 0.75, 0]) == [[25, -3.125], [75, 28.125]]
    assert parts([0, 5, 10, 15, 20, 30], [0, 1, 1e-15, 1, 0, 0]) == [[10, 5], [10, 5]]


def test_a_bad_line_is_refused():
    with refused("bad_order", row=3, column="position (m)"):
        line([0, 20, 10], [0, 1, 0])
    for columns in (([0, 20], [0, 0]), ([5], [1]), ([0, 5, 5, 5, 9], [0, 0, 1, 0, 0])):
        with refused("flat_line"):
            line(*columns)
