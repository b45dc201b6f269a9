"""Counts and compound loads against closed forms, recursions and simulation. No sampler runs here."""

import numpy as np
import pytest
from scipy import optimize, stats

from bayesinfra.traffic import compound
from bayesinfra.traffic.lanes import Lane
from bayesinfra.traffic.laws import Exponential, Platoon, Poisson
from bayesinfra.traffic.streams import NO_STREAM
from bayesinfra.traffic.weights import Weights, classify

SIDES = ("upper", "lower")


def one(*values):
    return [np.array([value], dtype=float) for value in values]


def level(law, weights, length, probability, side, together=False):
    found = compound.level(law, weights, length, probability, side)
    return np.array([found.together]) if together else found.each


def mix(cars=0.8, tail=60.0):
    """Cars of 15 kN, vans of 40 kN, and 5% lorries of 200 kN plus an exponential excess."""
    return Weights(np.array([15.0, 40.0]), 200.0, np.array([[cars, 0.95 - cars]]), *one(0.05, tail))


def from_chances(chances, probability, side):
    if side == "upper":
        return np.sum(np.cumsum(chances[::-1])[::-1][1:] > probability)
    return np.sum(np.cumsum(chances) <= probability)


@pytest.mark.parametrize("probability", [0.3, 1e-3, 1e-7, 1e-12])
@pytest.mark.parametrize("length", [5, 400, 20_000])
@pytest.mark.parametrize("side", SIDES)
def test_counts_of_the_papers_two_laws(probability, length, side):
    counts = np.arange(2000)
    random = stats.poisson.pmf(counts, length / 60)
    assert level(Exponential(*one(60)), None, length, probability, side) == from_chances(random, probability, side)
    even = lattice_counts(60, 14, length)
    assert level(Poisson(*one(60), 14.0), None, length, probability, side) == from_chances(even, probability, side)


def lattice_counts(mean, step, length):
    """The count's chances under Poisson headways, as sums of positive terms: r vehicles are on the length if the
    rth from a point chosen at random is on it, and the headway behind that one reaches past its end."""
    whole, part = divmod(length / step, 1)
    steps = np.arange(int(whole) + 1)
    gap, longer = (
        stats.poisson.pmf(np.arange(80), mean / step),
        stats.poisson.sf(np.arange(len(steps) + 80), mean / step),
    )
    first = longer * step / mean
    last = part * longer[steps][::-1] + (1 - part) * np.append(longer[steps[:-1]][::-1], 0)
    reached, chances = first[steps], [first[len(steps) :].sum() + (1 - part) * first[steps[-1]]]
    while reached.sum() > 1e-20:
        chances.append(reached @ last)
        reached = np.convolve(reached, gap)[: len(steps)]
    return np.array(chances)


@pytest.mark.parametrize(
    "law",
    [
        Poisson(*one(60), 1.1),
        Poisson(*one(60), 14.0),
        Poisson(*one(60), 90.0),
        Platoon(*one(60, 0.45, 0.3, 1 / 3)),
        Exponential(*one(60)),
    ],
)
def test_counts_hold_for_a_simulated_stream_seen_at_any_instant(law):
    rng, size = np.random.default_rng(0), 200_000
    gaps = law.step * rng.poisson(60 / law.step, size) if isinstance(law, Poisson) else law.sample(size, rng)[0]
    places = np.cumsum(gaps)
    starts = np.sort(rng.uniform(places[0], places[-1] - 400, size))
    for length in (20, 30, 400):
        seen = np.searchsorted(places, starts + length) - np.searchsorted(places, starts)
        at_most = np.cumsum(np.bincount(seen)) / size
        for side, expected in (("upper", 1 - at_most), ("lower", at_most)):
            tails = law.tails(length, 1e-6, side)[0, : len(expected)]
            assert tails == pytest.approx(expected[: len(tails)], abs=0.01)
        for together in (False, True):
            upper, lower = (level(law, None, length, 0.01, side, together=together)[0] for side in SIDES)
            assert np.mean(seen > upper) <= 0.01 < np.mean(seen >= upper)
            assert np.mean(seen < lower) <= 0.01 < np.mean(seen <= lower)


def phase_counts(mean, share, ratio, shape, length):
    """With a whole gamma shape a headway is a chain of exponential phases, and uniformisation gives the count's
    chances as sums of positive terms."""
    free = mean / (1 - share + share * ratio)
    rate = shape / (ratio * free)
    leave = 1 / (free * rate)
    ticks = int(stats.poisson.isf(1e-16, rate * length)) + 200
    state = np.zeros((ticks + 1, shape + 1))
    state[0] = [share / rate / mean] * shape + [(1 - share) * free / mean]
    chances = np.zeros(ticks + 1)
    for weight in stats.poisson.pmf(np.arange(ticks), rate * length):
        chances += weight * state.sum(axis=1)
        arrived = np.roll(state[:, shape - 1] + leave * state[:, shape], 1)
        state = np.column_stack(
            [share * arrived, state[:, : shape - 1], (1 - leave) * state[:, shape] + (1 - share) * arrived]
        )
    return chances


@pytest.mark.parametrize(("share", "ratio", "shape"), [(0.45, 0.3, 9), (0.9, 0.15, 36), (0.7, 0.03, 2)])
@pytest.mark.parametrize("length", [30, 400, 3000])
def test_platoon_counts_against_uniformisation(share, ratio, shape, length):
    law, chances = Platoon(*one(60, share, ratio, shape**-0.5)), phase_counts(60, share, ratio, shape, length)
    for side in SIDES:
        for probability in (0.1, 1e-3, 1e-7, 1e-11):
            assert level(law, None, length, probability, side) == from_chances(chances, probability, side)


def count_chances(law, length):
    if isinstance(law, Platoon):
        return phase_counts(law.mean[0], law.share[0], law.ratio[0], round(law.cv[0] ** -2), length)
    if isinstance(law, Poisson):
        return lattice_counts(law.mean[0], law.step, length)
    return stats.poisson.pmf(np.arange(120), length / law.mean[0])


def panjer(expected, weight_chances):
    chances = np.zeros(len(weight_chances))
    chances[0] = np.exp(expected * (weight_chances[0] - 1))
    sized = np.arange(len(chances)) * weight_chances
    for total in range(1, len(chances)):
        chances[total] = expected / total * (sized[1 : total + 1] @ chances[total - 1 :: -1])
    return chances


@pytest.mark.parametrize("length", [30, 400, 4000])
def test_compound_load_against_panjers_recursion(length):
    weight = 0.05 * -np.diff(stats.expon.sf(np.arange(12_001) - 0.5, 200, 60))
    weight[[15, 40]] = 0.8, 0.15
    chances = panjer(length / 60, weight)
    for side in SIDES:
        for probability in (1e-2, 1e-4, 1e-7, 1e-12):
            found = level(Exponential(*one(60)), mix(), length, probability, side)
            assert found == pytest.approx(from_chances(chances, probability, side), rel=0.005, abs=7)


@pytest.mark.parametrize("law", [Exponential(*one(60)), Poisson(*one(60), 14.0), Platoon(*one(60, 0.45, 0.3, 1 / 3))])
def test_gamma_sums_at_one_in_ten_million(law):
    """Weights of 20 kN plus an exponential sum to a shifted gamma."""
    counts = np.arange(1, 120)
    chances = np.pad(count_chances(law, 500), (0, 120))[counts]
    exact = optimize.brentq(lambda x: chances @ stats.gamma.sf(x, counts, 20 * counts, 50) - 1e-7, 0, 1e4)
    weights = Weights(np.array([20.0]), 20.0, np.zeros((1, 1)), *one(1, 50))
    assert level(law, weights, 500, 1e-7, "upper") == pytest.approx(exact, rel=0.005)


def test_platoon_load_against_a_simulated_road():
    rng, size, length = np.random.default_rng(1), 2_000_000, 800
    follows = rng.random(size) < 0.45
    places = np.cumsum(np.where(follows, rng.gamma(7.5, 18 / 7.5, size), rng.exponential(90, size)))
    weight = rng.choice([15.0, 40.0, 200.0], size, p=[0.8, 0.15, 0.05])
    carried = np.cumsum(weight + (weight == 200) * rng.exponential(60, size))
    starts = np.arange(1000, places[-1] - 2000, 200)
    loads = carried[np.searchsorted(places, starts + length) - 1] - carried[np.searchsorted(places, starts) - 1]
    law = Platoon(*one(0.45 * 18 + 0.55 * 90, 0.45, 18 / 90, 7.5**-0.5))
    assert level(law, mix(), length, 0.01, "upper") == pytest.approx(np.quantile(loads, 0.99), rel=0.01)
    assert level(law, mix(), length, 0.05, "lower") == pytest.approx(np.quantile(loads, 0.05), abs=5)


def test_equal_weights_give_the_count():
    weights = Weights.posterior(classify(np.full(100, 200.0)), np.ones(1), np.random.default_rng(0))
    assert level(Exponential(*one(1 / 0.0166)), weights, 400, 0.001, "upper") == pytest.approx(16 * 200, rel=0.005)


@pytest.mark.parametrize("side", SIDES)
def test_the_level_with_the_uncertainty_inside_is_negative_binomial(side):
    """A gamma rate makes the Poisson count negative binomial."""
    law = Exponential(1 / stats.gamma.ppf((np.arange(4000) + 0.5) / 4000, 30, scale=1 / 1800))
    expected = from_chances(stats.nbinom.pmf(np.arange(300), 30, 1800 / 3800), 0.001, side)
    assert level(law, None, 2000, 0.001, side, together=True) == expected
    weights = Weights.posterior(classify(np.full(9, 10.0)), np.ones(4000), np.random.default_rng(0))
    assert level(law, weights, 2000, 0.001, side, together=True) == pytest.approx(10 * expected, abs=1.5)


@pytest.mark.parametrize("law", [Exponential(*one(60)), Poisson(*one(60), 14.0), Platoon(*one(60, 0.9, 0.15, 1 / 6))])
def test_a_long_curve_keeps_the_steps_of_nearly_equal_weights(law):
    """Weights of 200 kN plus an exponential of 4 kN sum to a shifted gamma."""
    weights = Weights(np.array([200.0]), 200.0, np.zeros((1, 1)), *one(1, 4))
    lengths, chance, counts = np.geomspace(20, 500, 25), np.array([0.001]), np.arange(1, 120)

    def exact(length):
        chances = np.pad(count_chances(law, length), (0, 120))[counts]
        return optimize.brentq(lambda x: chances @ stats.gamma.sf(x, counts, 200 * counts, 4) - 0.001, 0, 1e5) / length

    def loads(lengths):
        return Lane(NO_STREAM, law, "m", weights, None, 204.0, None).load(lengths, chance, "upper")[0]

    assert loads(lengths) == pytest.approx([exact(length) for length in lengths], rel=0.005)
    assert loads(lengths)[7] == loads(lengths[7:8])[0]
    assert law.empty(90) == pytest.approx(count_chances(law, 90)[0])
