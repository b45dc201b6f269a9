"""What `lifetime` does with no option set. All records are made up."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesinfra as bi
from bayesinfra.deterioration.lifetime import Life
from bayesinfra.deterioration.lifetime.life import damage_shares
from bayesinfra.job import plan
from tests.findings import refused

LIFE = stats.weibull_min(3.5, scale=50)


def register(recorded_from, size=600):
    rng = np.random.default_rng(1)
    installed = rng.integers(1950, 2015, size)
    ended = (installed + LIFE.rvs(size, rng)).round()
    rows = pd.DataFrame(
        {"asset": range(size), "installed": installed, "year_failed": np.where(ended <= 2024, ended, np.nan)}
    )
    return rows[ended >= recorded_from]


def lives(*tables, **options):
    job = plan("lifetime", list(tables), **options)
    return job.spec.prepare(job.records(), job.priors).prepared


@pytest.fixture(scope="module")
def ages():
    return pd.DataFrame({"time": LIFE.rvs(40, np.random.default_rng(2)).clip(max=55)}).eval("failed = 1 * (time < 55)")


@pytest.fixture(scope="module")
def fit(ages):
    return bi.fit("lifetime", ages)


@pytest.mark.long
def test_each_family_has_the_weight_that_a_grid_gives_it(fit, ages):
    mean, variance = (each[..., None] for each in np.meshgrid(np.geomspace(30, 80, 80), np.geomspace(40, 3000, 80)))
    shapes = np.geomspace(0.3, 30, 4000)
    shape = np.interp(-variance / mean**2, -stats.weibull_min.var(shapes) / stats.weibull_min.mean(shapes) ** 2, shapes)
    score = stats.norm.ppf(0.95)
    prior = stats.norm.logpdf(np.log(mean), np.log(40), np.log(10) / score)
    prior += stats.norm.logpdf(np.log(variance), np.log(200), np.log(100) / score)
    families = (
        stats.gamma(mean**2 / variance, scale=variance / mean),
        stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape)),
    )
    time, failed = ages["time"].to_numpy(), ages["failed"].to_numpy()
    logs = [np.where(failed, life.logpdf(time), life.logsf(time)).sum(axis=-1, keepdims=True) for life in families]
    weight = special.softmax(prior + logs)
    assert 0.1 < weight[1].sum() < 0.9
    assert fit.draws("weibull").mean() == pytest.approx(weight[1].sum(), abs=0.02)
    early = np.sum(weight * [life.cdf(15) for life in families])
    assert fit.predict("failure_probability", age=15)["mean"].item() == pytest.approx(early, rel=0.08)


@pytest.mark.long
def test_the_average_holds_to_its_statement(fit, holds_to_its_statement):
    holds_to_its_statement(fit)


@pytest.mark.long
def test_the_states_of_damage_agree_with_the_chance_of_failure(fit):
    states = fit.predict("state_probability", age=15).set_index("state")["mean"]
    assert states["failed"] == pytest.approx(fit.predict("failure_probability", age=15)["mean"].item())
    assert states.sum() == pytest.approx(1) and states.min() >= 0


def test_a_gamma_lifes_damage_is_a_poisson_count_of_its_steps():
    """A mean of 40 and a variance of 160 are ten steps of 4 years. Three are already taken."""
    found = damage_shares(Life("gamma", np.array([40.0]), np.array([160.0])), 12, 10, damage=0.3)[0]
    assert found == pytest.approx([0, 0, 0, *stats.poisson.pmf(range(7), 3), stats.poisson.sf(6, 3)])


def test_a_register_that_began_late_counts_each_asset_from_then():
    rows = register(2005)
    found, told = lives(rows, as_of=2024), lives(rows, as_of=2024, recorded_from=2005)
    assert found.rows["entry"].tolist() == told.rows["entry"].tolist()
    assert found.rows["entry"].max() == 2005 - rows["installed"].min()
    in_parts = lives(rows[5:], rows[:5], as_of=2024).rows
    assert in_parts.set_index("asset")["entry"].to_dict() == found.rows.set_index("asset")["entry"].to_dict()


def test_a_whole_register_counts_from_new_and_so_does_one_that_says_so():
    assert not lives(register(1950), as_of=2024).rows["entry"].any()
    assert not lives(register(2005), as_of=2024, recorded_from=1950).rows["entry"].any()


@pytest.mark.long
def test_late_entry_outlasts_saving_and_gives_the_true_life(tmp_path):
    rows = register(2005)
    bi.fit("lifetime", rows[:300], as_of=2024).save(tmp_path / "a.nc")
    updated = bi.load(tmp_path / "a.nc").update(rows[300:])
    assert np.array_equal(updated.draws("mean_life"), bi.fit("lifetime", rows, as_of=2024).draws("mean_life"))
    assert updated.draws("mean_life").mean() == pytest.approx(LIFE.mean(), abs=2.5 * updated.draws("mean_life").std())


@pytest.mark.parametrize("cell", ["欠測", "#REF!", "?", "n.d.", "NA"])
def test_a_lost_year_of_failure_makes_no_survivor(cell):
    rows = pd.DataFrame({"installed": [1960, 1970, 1980], "year_failed": ["2001", cell, ""]})
    with refused("lost_year", row=2, column="year_failed"):
        bi.read("lifetime", rows, as_of=2024)


def test_na_is_a_survivor_where_the_register_has_no_other_way_to_say_so():
    rows = pd.DataFrame({"installed": [1960, 1970], "year_failed": ["2001", "NA"]})
    assert bi.read("lifetime", rows, as_of=2024)["failed"].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("rows", "code", "place"),
    [
        ({"age": [30, None], "failed": [0, 1]}, "lost_age", {"row": 2, "column": "age"}),
        ({"age": [30, 40], "failed": [0, None]}, "no_flag", {"row": 2, "column": "failed"}),
        ({"age": [30, 40], "status": ["F", "F"]}, "failed_or_false", {"column": "status"}),
    ],
)
def test_a_row_that_may_be_a_failure_is_not_dropped(rows, code, place):
    with refused(code, **place):
        bi.read("lifetime", pd.DataFrame(rows))


@pytest.mark.parametrize("rows", [{"age": [30, 41]}, {"installed": [1960, 1970], "year_failed": [1990, 2011]}])
def test_a_list_of_failures_alone_is_asked_for_its_survivors(rows):
    with refused("no_survivors"):
        lives(pd.DataFrame(rows))
    assert lives(pd.DataFrame(rows), all_failed=True).size == 2
    assert lives(pd.DataFrame(rows), pd.DataFrame({"age": [50], "failed": [0]})).size == 3


@pytest.mark.parametrize(
    ("flag", "marks", "count"),
    [("category", "FCS", "quantity"), ("status", "fcc", "qty"), ("failed", "TFF", "本数"), ("failed", "100", "n")],
)
def test_grouped_lives_are_read_as_reliability_programs_write_them(flag, marks, count):
    rows = bi.read("lifetime", pd.DataFrame({"time": [20, 30, 40], count: [2, 50, 70], flag: list(marks)}))
    assert rows[["failed", "count"]].values.tolist() == [[1, 2], [0, 50], [0, 70]]
