"""Repair policies and budgets against published values, closed forms and simulated assets."""

import numpy as np
import pytest
from scipy import integrate, stats

from bayesinfra.assessing import assess
from bayesinfra.decisions.repair.assets import asset_of
from bayesinfra.decisions.repair.inputs import RepairInputs
from bayesinfra.decisions.repair.policies import Policy

STEPS, ADVANCE = 28 - 1, 0.675
"""The seawall paper's third case: mean 40, and a variance of 19.26 once its steps are whole."""
PRICES = {"d": 10, "c": 15, "b": 25, "a": 40}
SEAWALL = {
    "study": "repair-timing",
    "deterioration": {"mean_life": 40, "life_variance": 40**2 / STEPS - 40, "grades": list(PRICES)},
    "costs": {"planned": 40, "by_grade": PRICES, "failure": 200, "discount_rate": 0.06},
    "inspection": {"interval": 5, "cost": 0.5},
}


def stated(life, family, **costs):
    return {
        "study": "repair-timing",
        "deterioration": {"mean_life": life.mean(), "life_variance": life.var(), "family": family},
        "costs": {"planned": 3, "failure": 11, "discount_rate": "4%"} | costs,
    }


def values(result, name, **at):
    return [row["mean"] for row in result.rows if row["name"] == name and at.items() <= row["at"].items()]


def simulate(repair, state, age, years):
    """Outlay as assets by years, from the state and age of each now; they are inspected at every fifth birthday."""
    rng, prices = np.random.default_rng(2), np.array([*PRICES.values(), 0])
    state, age, spent = state.copy(), age.copy(), np.zeros((len(state), years + 1))
    for year in range(years + 1):
        if year:
            state += rng.random(len(state)) < ADVANCE
            age += 1
        grade, failed = state * 4 // STEPS, state == STEPS
        inspected = ~failed & (age % 5 == 0)
        repaired = ~failed & repair(grade, age, inspected)
        spent[:, year] = 200 * failed + prices[grade] * repaired + 0.5 * inspected * (year > 0)
        state[failed | repaired], age[failed | repaired] = 0, 0
    return spent


def near(samples, times=1):
    return pytest.approx(times * samples.mean(), abs=times * (4.5 * samples.std() / len(samples) ** 0.5 + 2e-3))


def test_the_transformers_are_replaced_at_59_2():
    result = assess(stated(stats.weibull_min(3.466, scale=81.44), "weibull"))
    assert values(result, "replacement_age") == [59.2]
    assert result.findings.sentence.all_values()["age"] == 59.2
    assert round(result.findings.detail.values["failing"], 2) == 0.28


@pytest.mark.parametrize(
    ("life", "family", "rate"),
    [
        (stats.weibull_min(3.466, scale=81.44), "weibull", 0.04),
        (stats.gamma(3, scale=60), "gamma", 0.0),
        (stats.gamma(9, scale=0.25), "gamma", 0.1),
        (stats.weibull_min(4, scale=450), "weibull", 0.0),
    ],
)
def test_the_cost_of_an_age_matches_quadrature(life, family, rate):
    result = assess(stated(life, family, discount_rate=rate))

    def cost(age):
        failures = integrate.quad(lambda t: np.exp(-rate * t) * life.pdf(t), 0, age)[0]
        service = integrate.quad(lambda t: np.exp(-rate * t) * life.sf(t), 0, age)[0]
        return (11 * failures + 3 * np.exp(-rate * age) * life.sf(age)) / service

    (age,) = values(result, "replacement_age")
    assert values(result, "least_yearly_cost") == pytest.approx([cost(age)], rel=1e-5)
    assert cost(age) < min(cost(0.99 * age), cost(1.01 * age))
    assert values(result, "yearly_cost", policy="run to failure") == pytest.approx([cost(life.isf(1e-12))], rel=1e-5)
    assert values(result, "limit_year") == pytest.approx([life.ppf(0.1)], rel=1e-3)


@pytest.mark.parametrize("shape", [0.7, 1.0])
def test_an_asset_that_does_not_age_is_never_repaired_early(shape):
    result = assess(stated(stats.gamma(shape, scale=30), "gamma", failure=1000))
    assert result.findings.sentence.values["never"]
    assert values(result, "replacement_age") == [None]


@pytest.mark.parametrize("sd", [2, 20**0.5, 15, 24, 30, 38, 50])
def test_a_stated_life_keeps_its_mean_and_variance(sd):
    life = {"mean_life": 40, "life_variance": sd**2}
    ageing = asset_of(RepairInputs(**stated(stats.expon(), None) | {"deterioration": life}), None).ageing
    survival, ages = ageing.yearly(2000)[0][0], np.arange(2001)
    # A continuous life fails on average in the middle of its last year.
    mean, square = survival.sum(), survival @ (2 * ages + 1)
    assert (mean - ageing.continuous / 2, (square - mean**2) ** 0.5) == pytest.approx((40, sd), rel=2e-3)


def test_a_life_that_hardly_ages_is_not_repaired_early():
    study = stated(stats.expon(), None) | {"deterioration": {"mean_life": 40, "life_variance": 38**2}}
    result = assess(study, costs={"failure": 45})
    assert result.findings.sentence.values["never"]
    assert "few_steps" in [note.code for note in result.remarks]


@pytest.mark.parametrize("max_age", [20, 40, 55])
def test_too_short_a_search_is_not_taken_for_never(max_age):
    result = assess(stated(stats.weibull_min(3.466, scale=81.44), "weibull"), max_age=max_age)
    assert [note.code for note in result.warnings] == ["search_limit"]
    assert result.warnings[0].values["age"] == 59.2
    assert "never" not in result.findings.sentence.values
    assert not assess(stated(stats.expon(scale=30), "gamma"), max_age=max_age).warnings


def test_a_constant_hazard_has_a_closed_form_cost_and_a_level_budget():
    study = stated(stats.expon(scale=90), "gamma")
    result = assess(study, inspection={"interval": 7, "cost": 2}, stock={"ages": {0: 10, 33: 20}})
    decay = 0.04 + 1 / 90
    expected = 11 / 90 + 2 * decay / np.expm1(7 * decay)
    assert values(result, "life_cycle_cost", policy="run to failure") == pytest.approx([expected / 0.04], rel=1e-4)
    budget = values(assess(study, stock={"ages": {0: 10, 33: 20}}), "budget")
    assert budget == pytest.approx([0] + [30 * 11 * -np.expm1(-1 / 90)] * 50)


def test_the_limit_year_is_on_the_papers_failure_curve():
    """Its second case has failed with probability 0.06052 by year 35, and 0.59313 by year 40."""
    for limit, year in ((0.06052, 35), (0.59313, 40)):
        result = assess(SEAWALL, deterioration={"life_variance": 10}, failure_limit=limit)
        assert values(result, "limit_year", start="new") == pytest.approx([year], abs=1e-3)


@pytest.mark.parametrize(
    ("policy", "repair"),
    [
        ("repair at grade b", lambda grade, age, inspected: inspected & (grade >= 2)),
        ("repair at grade a", lambda grade, age, inspected: inspected & (grade >= 3)),
        ("repair at age 40", lambda grade, age, inspected: age >= 40),
        ("run to failure", lambda grade, age, inspected: False),
    ],
)
def test_life_cycle_costs_match_simulated_seawalls(policy, repair):
    new = np.zeros(20_000, int)
    present = simulate(repair, new, new, 220) @ np.exp(-0.06 * np.arange(221))
    assert values(assess(SEAWALL), "life_cycle_cost", policy=policy) == [near(present)]


def test_the_share_that_fails_before_its_repair():
    study = SEAWALL | {"inspection": {"interval": 12, "cost": 0.5}}
    ageing = asset_of(RepairInputs(**study), None).ageing
    states = np.cumsum(np.random.default_rng(4).random((100_000, 96)) < ADVANCE, axis=1)
    inspected = states[:, 11::12]
    first_past_b = inspected[np.arange(len(states)), np.argmax(inspected * 4 // STEPS >= 3, axis=1)]
    assert ageing.failing_first(Policy("grade", grade="a"))[0] == near(first_past_b >= STEPS)
    assert ageing.failing_first(Policy("age", age=36))[0] == pytest.approx(stats.binom.sf(STEPS - 1, 36, ADVANCE))
    life = stats.weibull_min(3.466, scale=81.44)
    assert values(assess(stated(life, "weibull")), "failure_before_repair") == pytest.approx([life.cdf(59.2)])


def test_the_budget_of_a_stock_by_grade_matches_simulated_seawalls():
    result = assess(SEAWALL, stock={"grades": {"c": 30, "a": 10}})
    limit = list(PRICES).index(next(row["at"]["policy"][-1] for row in result.rows if row["name"] == "budget"))
    states = np.concatenate([np.repeat(np.arange(7, 14), 9000), np.repeat(np.arange(21, 27), 3500)])
    spent = simulate(lambda grade, age, inspected: inspected & (grade >= limit), states, 0 * states, 50)
    assert values(result, "budget") == [near(year, 40) for year in spent.T]
    assert values(result, "mean_budget") == [near(spent[:, 1:].mean(axis=1), 40)]


@pytest.mark.parametrize("rule", ["grade", "age"])
def test_the_budget_of_a_stock_by_age_matches_simulated_seawalls(rule):

    inputs = RepairInputs(**SEAWALL, stock={"ages": {3: 1, 22: 1, 41: 1}})
    policy = Policy("grade", grade="a") if rule == "grade" else Policy("age", age=35)
    budget = asset_of(inputs, None).ageing.budget(policy, inputs.stock, 60)[0]
    rng, ages = np.random.default_rng(3), np.repeat([3, 22, 41], 30_000)
    states = rng.binomial(ages, ADVANCE)
    while (failed := states >= STEPS).any():
        states[failed] = rng.binomial(ages[failed], ADVANCE)

    def repair(grade, age, inspected):
        return inspected & (grade >= 3) if rule == "grade" else age >= 35

    assert budget.tolist() == [near(year, 3) for year in simulate(repair, states, ages, 60).T]


def test_only_grades_pay_for_inspections_that_are_not_routine():
    routine, chosen, free = (assess(SEAWALL, inspection=each) for each in ({}, {"routine": False}, {"cost": 0}))
    for policy, same in (("repair at grade b", routine), ("repair at age 30", free), ("run to failure", free)):
        assert values(chosen, "yearly_cost", policy=policy) == pytest.approx(values(same, "yearly_cost", policy=policy))
    assert values(routine, "least_yearly_cost") > values(free, "least_yearly_cost")


def test_annual_compounding_is_the_same_as_its_continuous_rate():
    annual = assess(SEAWALL, costs={"compounding": "annual", "discount_rate": float(np.expm1(0.06))})
    assert values(annual, "life_cycle_cost") == pytest.approx(values(assess(SEAWALL), "life_cycle_cost"))
