"""Gamma and Weibull lives against SciPy, a grid, and the published fit of the transformers."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

import bayesinfra as bi
from bayesinfra.deterioration.lifetime import Life
from bayesinfra.deterioration.lifetime.kernel import gamma_log_survival, life_likelihood
from bayesinfra.deterioration.lifetime.lives import collect, survival_steps
from bayesinfra.findings.errors import InputError
from tests.findings import refused

pytestmark = pytest.mark.long
FAMILIES = ("gamma", "weibull")


def fleet(size, seed=1, shape=9.0):
    """Simulated gamma lives with a mean of 45 years, survivors and late entry."""
    rng, life = np.random.default_rng(seed), stats.gamma(shape, scale=45 / shape)
    entry = rng.uniform(0, 35, size) * (rng.uniform(size=size) < 0.6)
    lives, end = life.isf(life.sf(entry) * rng.uniform(size=size)), entry + rng.uniform(5, 50, size)
    return pd.DataFrame({"time": np.minimum(lives, end), "failed": (lives <= end) * 1, "entry": entry})


def inspected(rows):
    """Two in three of the failures are found only at the next whole five years."""
    unseen, found = (rows["failed"] == 1) & (rows.index % 3 > 0), 5 * np.ceil(rows["time"] / 5)
    sound = np.maximum(found - 5, rows["entry"]).where(unseen)
    return rows.assign(time=found.where(unseen, rows["time"]), last_seen_sound=sound)


def scipy_life(family, mean, variance):
    if family == "gamma":
        return stats.gamma(mean**2 / variance, scale=variance / mean)
    gamma = special.gamma
    shape = optimize.brentq(
        lambda k: gamma(1 + 2 / k) / gamma(1 + 1 / k) ** 2 - 1 - variance / mean**2, 0.1, 500, xtol=1e-14
    )
    return stats.weibull_min(shape, scale=mean / gamma(1 + 1 / shape))


def log_likelihood(life, rows):
    time, entry, failed = (rows[name].to_numpy() for name in ("time", "entry", "failed"))
    values = np.where(failed, life.logpdf(time), life.logsf(time))
    if "last_seen_sound" in rows:
        sound = rows["last_seen_sound"].to_numpy()
        chance = np.where(life.cdf(time) < 0.5, life.cdf(time) - life.cdf(sound), life.sf(sound) - life.sf(time))
        values = np.where(np.isnan(sound), values, np.log(chance))
    return np.sum(values - life.logsf(entry), axis=-1)


def kernel(family, rows, mean, variance):
    arrays = map(np.ascontiguousarray, collect(rows).collapsed(family).values())
    return life_likelihood(np.array([mean]), np.array([variance]), *arrays)


def codes(fit):
    return {note.code for note in fit.warnings}


@pytest.fixture(scope="module")
def fits():
    return {family: bi.fit("lifetime", inspected(fleet(60)), family=family) for family in FAMILIES}


@pytest.fixture(scope="module")
def seawall():
    return bi.fit("seawall")


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("moments", [(45.0, 200.0), (40.0, 20.0), (30.0, 4000.0), (300.0, 900.0)])
def test_the_sampled_likelihood_and_its_gradient_match_scipy(family, moments):
    rows = inspected(fleet(40))

    def direct(point):
        return log_likelihood(scipy_life(family, *point), rows)

    value, *gradient = kernel(family, rows, *moments)
    assert value == pytest.approx(direct(moments), rel=1e-9)
    slopes = [(direct(moments + step) - direct(moments - step)) / (2 * step.sum()) for step in 1e-5 * np.diag(moments)]
    assert np.ravel(gradient) == pytest.approx(slopes, rel=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
def test_condensing_many_ages_leaves_the_likelihood_as_it_was(family):
    rows = fleet(20_000, shape=100)
    assert len(collect(rows).collapsed(family)["survivals"]) < 1000
    assert kernel(family, rows, 45.0, 20.0)[0] == pytest.approx(
        log_likelihood(scipy_life(family, 45.0, 20.0), rows), abs=1e-3
    )


@pytest.mark.parametrize(("shape", "x"), [(0.05, 900.0), (160.0, 2000.0), (5000.0, 9000.0)])
def test_the_gamma_tail_is_right_where_survival_underflows(shape, x):
    rest = integrate.quad(lambda u: np.exp((shape - 1) * np.log1p(u / x) - u), 0, np.inf)[0]
    expected = stats.gamma.logpdf(x, shape) + np.log(rest)
    assert expected < -750
    assert Life("gamma", np.array([shape]), np.array([shape])).log_survival(x).item() == pytest.approx(expected)
    assert gamma_log_survival(shape, x, special.gammaln(shape), special.psi(shape))[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rows", "means", "variances"),
    [
        (inspected(fleet(60)), (33, 70), (40, 2500)),
        (pd.DataFrame({"time": [20.0, 25, 30] * 10, "failed": 0, "entry": 0.0}), (25, 2e4), (1e-2, 1e7)),
    ],
    ids=["failures", "survivors alone"],
)
def test_the_posterior_matches_a_grid(rows, means, variances):
    fit = bi.fit("lifetime", rows, family="gamma", draws=4000)
    assert fit.diagnostics.ok
    assert ("few_failures" in codes(fit)) == (not rows["failed"].any())
    mean, variance = np.meshgrid(np.geomspace(*means, 200), np.geomspace(*variances, 50))
    score = stats.norm.ppf(0.95)
    prior = stats.norm.logpdf(np.log(mean), np.log(40), np.log(10) / score)
    prior += stats.norm.logpdf(np.log(variance), np.log(200), np.log(100) / score)
    weight = special.softmax(prior + log_likelihood(scipy_life("gamma", mean[..., None], variance[..., None]), rows))
    for name, grid in (("mean_life", np.log(mean)), ("life_variance", np.log(variance))):
        centre = np.sum(weight * grid)
        spread = np.sqrt(np.sum(weight * (grid - centre) ** 2))
        assert np.log(fit.draws(name)).mean() == pytest.approx(centre, abs=0.06 * spread)
        assert np.log(fit.draws(name)).std() == pytest.approx(spread, rel=0.05)


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_holds_to_its_statement(fits, family, holds_to_its_statement):
    holds_to_its_statement(fits[family])


def test_a_thin_group_and_a_vast_count_hold_to_the_statement(monkeypatch, holds_to_its_statement):
    monkeypatch.setattr("bayesinfra.deterioration.lifetime.lives.MOST_ASSETS", 50)
    thin = pd.DataFrame({"group": "A", "time": [0.0, 20, 12], "failed": [0, 0, 1], "count": [1, 40, 1]})
    fit = bi.fit("lifetime", [inspected(fleet(30)).assign(group="B"), thin])
    assert fit.diagnostics.ok and fit.model.potentials and fit.count == 72
    assert fit.answer.text.all_values()["group"] == "B" and fit.answer_rows()[fit.answer.lead]["at"]["group"] == "B"
    holds_to_its_statement(fit)


def test_failures_found_at_inspections_give_the_known_weibull(shared):
    path = shared.parent / "cases" / "answers" / "found_at_inspection.csv"
    assert bi.reference("lifetime", path, family="weibull")[0].frame["shape"].item() == pytest.approx(2.97, abs=0.005)
    fit = bi.fit("lifetime", path, family="weibull")
    assert fit.predict("life_quantile", probability=0.1)["median"].item() == pytest.approx(19.4, abs=0.3)
    assert not fit.warnings


def test_the_reference_takes_intervals_as_scipy_does():
    rows = pd.DataFrame({"lower": [0.0, 10, 20, 30], "upper": [10, 20, 30, np.nan], "count": [3, 11, 17, 19]})
    ends = np.repeat(rows[["lower", "upper"]].fillna(np.inf).to_numpy(), rows["count"], axis=0)
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(interval=ends), floc=0)
    best = bi.reference("lifetime", rows, family="weibull")[0].frame
    assert [best["shape"].item(), best["scale"].item()] == pytest.approx([shape, scale], rel=1e-3)


def test_an_earlier_report_of_standing_narrows_an_interval():
    rows = pd.DataFrame({"asset": "T1", "time": [30.0, 40], "failed": [0, 1], "last_seen_sound": [np.nan, 0]})
    assert collect(rows).rows[["sound", "time"]].values.tolist() == [[30, 40]]
    assert collect(rows.drop(columns="last_seen_sound")).rows["sound"].item() == 40


def test_short_records_lead_with_what_they_reach():
    ages = [*np.random.default_rng(1).exponential(2, 20).round(2), 25]
    fit = bi.fit("lifetime", pd.DataFrame({"time": ages, "failed": [1] * 20 + [0], "count": [1] * 20 + [3000]}))
    lead = fit.answer_rows()[fit.answer.lead]
    assert (lead["name"], lead["at"]) == ("failure_probability", {"age": 25})
    assert lead["lower"] < 20 / 3020 < lead["upper"]
    told = fit.answer.detail.all_values()
    assert (told["count"], told["failures"]) == (3020, 20) and fit.answer.text.all_values()["too_short"]
    (misfit,) = (note for note in fit.warnings if note.code == "misfit")
    assert codes(fit) == {"misfit", "extrapolation"} and misfit.values["row_numbers"] and not misfit.remedy


@pytest.mark.parametrize("size", [3, 300])
def test_a_forecast_is_each_standing_assets_chance_given_its_age(fits, size):
    fit, ages = fits["gamma"].thinned(400), np.linspace(0, 70, size)
    stock = pd.DataFrame({"age": [*ages, 30], "count": 10, "failed": [0] * size + [1]})
    found = fit.forecast(stock, time=15)
    life = scipy_life("gamma", fit.draws("mean_life")[:, None], fit.draws("life_variance")[:, None])
    chances = 1 - life.sf(ages + 15) / life.sf(ages)
    means = found.query("name == 'outcome'")["mean"].tolist()
    assert means == pytest.approx([*10 * chances.mean(axis=0), 0], rel=1e-5)
    spread = np.sqrt((10 * chances).sum(axis=1).var() + (10 * chances * (1 - chances)).sum(axis=1).mean())
    assert found.query("name == 'total'")["sd"].item() == pytest.approx(spread, rel=0.15)


def test_a_forecast_reads_a_register_and_refuses_a_gap(fits):
    by_year = fits["gamma"].forecast(pd.DataFrame({"installed": [1990, 2020], "as_of": 2020}), time=5)
    pd.testing.assert_series_equal(
        by_year["mean"], fits["gamma"].forecast(pd.DataFrame({"age": [30, 0]}), time=5)["mean"]
    )
    with refused("no_value", row=2, column="age"):
        fits["gamma"].forecast(pd.DataFrame({"asset": ["a", "b", "c"], "age": [30, None, 5]}), time=5)


def test_ordinary_records_raise_no_warning(fits):
    assert not fits["gamma"].warnings


@pytest.mark.parametrize("family", FAMILIES)
def test_predictions_and_leave_one_out_match_scipy(fits, family):
    fit = fits[family]
    life = scipy_life(family, fit.draws("mean_life")[0], fit.draws("life_variance")[0])

    def first(quantity, **at):
        return next(fit.evaluate(quantity, at)).draws[0]

    assert first("failure_probability", age=0.01) == pytest.approx(life.cdf(0.01), rel=1e-7, abs=0)
    assert first("failure_probability", age=50, survived=40) == pytest.approx(1 - life.sf(50) / life.sf(40))
    assert first("life_quantile", probability=0.1) == pytest.approx(life.ppf(0.1))
    assert first("life_quantile", probability=0.5, survived=60) == pytest.approx(life.isf(life.sf(60) / 2))
    pointwise = fit.spec.model.statistics.left_out(fit)
    assert pointwise.values[0, pointwise.index].sum() == pytest.approx(log_likelihood(life, inspected(fleet(60))))
    assert fit.predict("failure_probability", age=150).attrs["warnings"][-1]["code"] == "extrapolation"


def test_the_transformers_give_the_published_weibull(shared):
    path = shared / "deterioration" / "relife_power_transformer.csv"
    best = bi.reference("lifetime", path, family="weibull")[0].frame
    assert best["shape"].item() == pytest.approx(3.466, abs=5e-4)
    assert best["scale"].item() == pytest.approx(81.44, abs=5e-3)
    fit = bi.fit("lifetime", path, family="weibull")
    assert fit.draws("weibull_shape").mean() == pytest.approx(3.466, abs=0.04)
    assert fit.draws("weibull_scale").mean() == pytest.approx(81.44, abs=0.4)
    assert bi.compare({"weibull": fit, "gamma": bi.fit("lifetime", path, family="gamma")})["fit"][0] == "weibull"


def test_judgement_predicts_before_there_are_records(seawall):
    assert codes(seawall) == {"prior_dominates"}
    assert "assumed" in seawall.answer.text.all_values()
    rng, score = np.random.default_rng(1), stats.norm.ppf(0.95)
    mean, variance = (rng.lognormal(np.log(m), np.log(ratio) / score, 100_000) for m, ratio in ((40, 1.25), (10, 2)))
    lives = rng.gamma(mean**2 / variance, variance / mean)
    assert seawall.predict("failure_probability", age=35)["mean"].item() == pytest.approx(np.mean(lives < 35), abs=0.02)


def test_state_vectors_add_up_and_start_from_an_inspection(seawall):
    new = seawall.predict("state_probability", age=20.5).set_index("state")["mean"]
    assert new.sum() == pytest.approx(1)
    assert new.idxmax() in ("0.4-0.5", "0.5-0.6")
    worn = seawall.predict("state_probability", age=40, damage=0.85, inspected=20).set_index("state")["mean"]
    assert worn["failed"] > 0.99
    with refused("damage_alone"):
        seawall.predict("state_probability", age=40, damage=0.5)


def test_an_early_failure_surprises_the_judgement_but_can_be_fitted(seawall):
    updated = seawall.update(pd.DataFrame({"time": [8.0, 38, 41], "failed": [1, 1, 0]}))
    assert updated.diagnostics.ok
    assert "surprise" in codes(updated)
    assert "assumed" not in updated.answer.text.all_values()


def test_an_asset_seen_again_counts_once():
    final = fleet(60).assign(asset=[f"T{number}" for number in range(60)])
    earlier = final.assign(time=(final["entry"] + final["time"]) / 2, failed=0)
    earlier.loc[:19] = final.loc[:19]
    later = final[20:].drop(columns="entry")
    updated = bi.fit("lifetime", earlier).update(later)
    assert updated.count == 60
    assert updated.ledger.steps[1].surprise.passed
    assert np.array_equal(updated.draws("mean_life"), bi.fit("lifetime", final).draws("mean_life"))
    with refused("second_life", column="asset", later=99):
        updated.update(final[final["failed"] == 1].head(1).assign(time=99.0))


def test_a_correction_is_taken_or_warned_of_but_never_lost():
    first = fleet(60).assign(asset=[f"T{number}" for number in range(60)])
    fit, failure, survivor = bi.fit("lifetime", first), first[first["failed"] == 1][:1], first[first["failed"] == 0][:1]
    with refused("clash"):
        fit.update(failure.assign(failed=0))
    assert fit.update(failure.assign(failed=0), replace=True).records["failed"].sum() == first["failed"].sum() - 1
    younger = fit.update(survivor.assign(time=(survivor["entry"] + survivor["time"]) / 2))
    assert "younger" in [note.code for note in younger.warnings]


def test_a_failure_reported_again_without_its_group_is_one_failure():
    rows = pd.DataFrame({"asset": "T1", "time": 40.0, "failed": 1, "entry": [np.nan, 12], "group": ["", "steel"]})
    assert collect(rows).rows[["group", "entry", "count"]].values.tolist() == [["steel", 12, 1]]


def test_groups_units_and_counts_in_an_update(fits):
    months = pd.DataFrame({"type": "short", "age (months)": [96, 120, 150], "censored": [0, 0, 1], "count": [9, 8, 4]})
    updated = fits["gamma"].update(months)
    assert updated.count == 81
    means = updated.summary().query("name == 'mean_life'").set_index("group")["mean"]
    assert 9 < means["short"] < 11
    assert means["ungrouped"] == pytest.approx(fits["gamma"].draws("mean_life").mean(), rel=0.01)


def test_two_kinds_of_asset_in_one_group_raise_misfit():
    rng = np.random.default_rng(1)
    assert "misfit" in codes(
        bi.fit("lifetime", pd.DataFrame({"time": rng.gamma(80, [[0.25], [0.7]], (2, 50)).ravel(), "failed": 1}))
    )


def test_kaplan_and_meier_with_late_entry():
    rows = collect(pd.DataFrame({"time": [2.0, 3, 5, 6], "failed": [1, 0, 1, 0], "entry": [0.0, 0, 0, 4]})).rows
    ages, log_survival = survival_steps(rows)
    assert (ages.tolist(), np.exp(log_survival).tolist()) == ([2, 5], pytest.approx([2 / 3, 1 / 3]))


def test_turnbulls_estimate_shares_out_a_failure_between_inspections():
    """The likelihood p·p·q·(p + q)·(1 − p − q) is greatest at p + q = 4/5, in the ratio of 2 to 1."""
    rows = {"time": [1.0, 1, 2, 2, 2], "failed": [1, 1, 1, 1, 0], "last_seen_sound": [np.nan, 0, 1, 0, np.nan]}
    assert np.exp(survival_steps(collect(pd.DataFrame(rows)).rows)[1]) == pytest.approx([1 - 8 / 15, 1 / 5])


@pytest.mark.parametrize(
    ("rows", "column"),
    [
        ({"time": [0, 2.5], "failed": [1, 1]}, "time"),
        ({"time": [5], "entry": [9]}, "entry"),
        ({"time": [5], "failed": [2]}, "failed"),
        ({"time": [5], "failed": [1], "censored": [1]}, "censored"),
        ({"time": [1987]}, "time"),
    ],
)
def test_impossible_rows_are_refused(rows, column):
    with pytest.raises(InputError) as caught:
        bi.read("lifetime", pd.DataFrame(rows))
    assert (caught.value.finding.place.row, caught.value.finding.place.column) == (1, column)


def test_saved_fits_report_with_and_without_records(fits, seawall, tmp_path):
    for fit, phrase in ((fits["weibull"], "Turnbull"), (seawall, "No asset has been observed")):
        fit.save(tmp_path / "life.nc", overwrite=True)
        loaded = bi.load(tmp_path / "life.nc")
        pd.testing.assert_frame_equal(loaded.predict("life_quantile"), fit.predict("life_quantile"))
        loaded.report(tmp_path / "life.html")
        assert phrase in (tmp_path / "life.html").read_text(encoding="utf-8")
