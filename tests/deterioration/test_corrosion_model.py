"""The decay chain against direct matrix powers, and its fits of the paper's survey."""

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.deterioration.corrosion import Decay, decay_of, paper
from bayesinfra.deterioration.corrosion.chain import year_weights
from bayesinfra.deterioration.corrosion.kernel import survey_likelihood
from bayesinfra.job import plan
from bayesinfra.store import changes
from tests.findings import found, refused

pytestmark = pytest.mark.long
PLAIN = {"removal": False, "resistant": False}
EXTENSIONS = ("resistant_share", "removal_probability")


def treatment(name):
    table = bi.read("pole-decay")
    return table[table["group"] == name].drop(columns="group")


def misfits(fit):
    return [note for note in fit.warnings if note.code == "misfit"]


def by_matrix_power(steps, years, resistant=0.0, removal=0.0):
    """Shares of standing poles by class, over equally likely `years`. Removal starts past 100 mm."""
    size = len(steps)
    matrix = np.zeros((size, size))
    for start, step in np.ndindex(size, size):
        matrix[start, min(start + step, size - 1)] += steps[step] * (1 - removal * (start >= 10))
    shares = (1 - resistant) * np.mean([np.linalg.matrix_power(matrix, year)[0] for year in years], axis=0)
    shares[0] += resistant
    return shares / shares.sum()


def direct_log_likelihood(table, steps, resistant=0.0, removal=0.0):
    return sum(
        row.count
        * np.log(
            by_matrix_power(steps, range(int(row.age_from) + 1, int(row.age_to) + 1), resistant, removal)[
                int(row.depth_from // 10) : int(row.depth_to // 10)
            ].sum()
        )
        for row in table.itertuples()
    )


def kernel(table, steps, resistant, removal):
    job = plan("corrosion", table, class_width=10)
    arrays = job.spec.prepare(job.records(), job.priors).arrays
    data = [np.ascontiguousarray(arrays[name]) for name in ("band_years", "span_classes", "counts")]
    deep = 1.0 * (np.arange(20) >= 10)
    *found, by_class = survey_likelihood(steps[None], np.array([resistant]), removal * deep[None], *data)
    return *found, by_class @ deep


@pytest.fixture(scope="module")
def study():
    return bi.fit("pole-decay")


@pytest.fixture(scope="module")
def pf1():
    return bi.fit("corrosion", treatment("PF-1"), **PLAIN)


@pytest.fixture(scope="module")
def extended():
    return {
        name: bi.fit("corrosion", treatment(name), removal_depth=100, draws=1000) for name in ("untreated", "creosote")
    }


def test_the_sampled_likelihood_and_its_gradient_match_matrix_powers():
    rows = [(0, 3, 0, 10, 30), (0, 3, 10, 40, 5), (3, 10, 50, 60, 4), (10, 37, 120, 200, 7), (10, 37, 0, 10, 2)]
    table = pd.DataFrame(rows, columns=["age_from", "age_to", "depth_from", "depth_to", "count"])
    point = np.append(np.random.default_rng(1).dirichlet([60] + [1] * 19), [0.2, 0.3])

    def direct(values):
        return direct_log_likelihood(table, values[:20], *values[20:])

    value, *gradients = kernel(table, point[:20], *point[20:])
    assert value == pytest.approx(direct(point), rel=1e-12)
    slopes = [(direct(point + step) - direct(point - step)) / 2e-7 for step in 1e-7 * np.eye(22)]
    assert np.concatenate([each.ravel() for each in gradients]) == pytest.approx(slopes, rel=1e-5, abs=1e-5)


def test_the_far_tail_keeps_its_precision():
    steps = 1e-5 ** np.arange(20.0)
    steps /= steps.sum()
    deepest = by_matrix_power(steps, [6])[-1]
    assert deepest < 1e-80
    assert kernel(pd.DataFrame({"age": [6], "depth": [195]}), steps, 0.0, 0.0)[0] == pytest.approx(np.log(deepest))
    decay = Decay(steps[None], 10.0, np.zeros(1), np.zeros((1, 20)))
    assert decay.exceedance([6], [190]).item() == pytest.approx(deepest, rel=1e-10, abs=0)


def test_ages_and_bands_that_are_not_whole():
    assert year_weights([0, 1.5, 2.25, 2], [3, 3, 2.25, 2]) == pytest.approx(
        np.array([[0, 1 / 3, 1 / 3, 1 / 3], [0, 0, 1 / 3, 2 / 3], [0, 0, 0.75, 0.25], [0, 0, 1, 0]])
    )


def test_no_advance_agrees_with_maximum_likelihood(study):
    assert study.diagnostics.ok
    assert study.count == 2188
    still = study.summary().query("step == 0").set_index("group")["mean"]
    assert still["PF-1"] == pytest.approx(0.912, abs=0.002)
    assert still["untreated"] == pytest.approx(0.872, abs=0.005)
    assert still["creosote"] == pytest.approx(0.984, abs=0.002)


def test_the_chain_misses_untreated_cedar_and_creosote(study):
    assert "untreated" in found(study.warnings, "misfit", statistic="deviance").values["places"]
    assert "creosote" in found(study.warnings, "misfit", statistic="age").values["places"]
    assert not any("PF-1" in each.values["places"] for each in misfits(study))
    assert {note.code for note in study.warnings} == {"misfit"}


def test_the_advice_is_the_bundled_remedy(study):
    assert changes.advised(study) == {"removal": True, "resistant": True}
    advised = study.spec.reconfigured(study, changes.advised(study) | {"class_width": None, "classes": None})
    assert plan("pole-decay-advised").spec.options.model_dump() == advised.options.model_dump()
    furthest = found(study.warnings, "misfit", statistic="deviance").values
    assert furthest["file"] == "datasets/pole-decay.csv (bundled)" and furthest["row_numbers"]


def test_the_advised_fit_passes_its_checks(holds_to_its_statement):
    fit = bi.fit("pole-decay-advised")
    assert fit.diagnostics.ok and not misfits(fit)
    holds_to_its_statement(fit)


def test_the_chain_holds_to_its_statement(study, holds_to_its_statement):
    holds_to_its_statement(study)


def test_ranges_that_overlap_or_split_a_class_hold_to_the_statement(pf1, holds_to_its_statement):
    rows = [(0, 3, 0, 10, 30), (0, 3, 10, 40, 5), (0, 3, 20, 30, 2), (0, 3, 25, 65, 1), (3, 4.5, 120, None, 1)]
    fit = pf1.update(pd.DataFrame(rows, columns=["age_from", "age_to", "depth_from", "depth_to", "count"]))
    youngest = fit.prepared.panels["ungrouped"][0]
    assert youngest.edges[:2].tolist() == [0, 1] and youngest.edges[2] >= 6.5
    assert youngest.size == 130 + 38
    holds_to_its_statement(fit)


def test_a_forecast_is_of_the_poles_that_stand_now(extended):
    fit = extended["untreated"].thinned(200)
    found = fit.forecast(pd.DataFrame({"age": [12, 0], "count": [500, 1]}), depth=[100, 30], time=4)
    shares = []
    for steps, resistant, removal in zip(*map(fit.draws, ("increment_probability", *EXTENSIONS)), strict=True):
        now = by_matrix_power(steps, [12], resistant, removal)
        now[0] *= (sound := (1 - resistant) * steps[0] ** 12) / (sound + resistant)  # the rest never decay
        within = np.convolve(now, np.polynomial.polynomial.polypow(steps, 4))
        shares.append([within[3:].sum(), within[10:].sum()])
    assert found["state"][:2].tolist() == ["30 mm", "100 mm"]
    assert found["mean"][:2].tolist() == pytest.approx(500 * np.mean(shares, axis=0))
    totals = found.query("name == 'total'")["mean"]
    assert totals.tolist() == pytest.approx(500 * np.mean(shares, axis=0), rel=0.03)


def test_a_forecast_refuses_a_group_that_was_not_fitted(study):
    with refused("unknown_group", row=2, column="group"):
        study.forecast(pd.DataFrame({"group": ["PF-1", "oak"], "age": 5}))


def test_a_backtest_forecasts_older_poles_from_younger(pf1):
    oldest = treatment("PF-1").query("age_to == age_to.max()")
    found = pf1.backtest(start=oldest["age_to"].max(), depth=50)
    assert found["observed"].tolist() == [oldest.query("depth_from >= 50")["count"].sum()]


def test_a_refit_chooses_its_classes_afresh(pf1):
    fresh = plan("corrosion", treatment("PF-1"), class_width=20)
    assert pf1.spec.reconfigured(pf1, {"class_width": 20}).frozen == fresh.spec.frozen_on(fresh.records()).frozen
    assert fresh.spec.frozen_on(fresh.records()).frozen == {"class_width": 20, "classes": 10}


def test_steel_is_sent_to_its_own_model():
    rng = np.random.default_rng(1)
    ages = np.repeat([1, 2, 4, 8, 16], 40)
    fit = bi.fit("corrosion", pd.DataFrame({"age": ages, "depth": 0.08 * ages**0.4 * rng.lognormal(0, 0.3, 200)}))
    codes = [note.code for note in fit.warnings]
    assert codes.count("misfit") == 1 and "coarse_classes" not in codes
    assert found(fit.warnings, "misfit", instead="steel_loss.py").in_headline


def test_the_posterior_matches_a_beta_where_one_year_is_all_there_is():
    fit = bi.fit("corrosion", pd.DataFrame({"age": 1, "depth": [0, 15, 42], "count": [70, 6, 4]}), **PLAIN)
    still = fit.draws("increment_probability")[:, 0]
    assert still.mean() == pytest.approx(71 / 82, abs=0.003)
    assert still.std() == pytest.approx(np.sqrt(71 * 11 / (82**2 * 83)), rel=0.08)


def test_exceedance_matches_matrix_powers_and_warns_beyond_the_records(pf1):
    direct = [by_matrix_power(steps, [15])[5:].sum() for steps in pf1.draws("increment_probability")]
    found = pf1.predict("depth_exceedance", age=15, depth="5 cm")
    assert found["mean"].item() == pytest.approx(np.mean(direct))
    assert not found.attrs["warnings"]
    for at in ({"age": 40, "depth": 50}, {"age": 10, "depth": 250}, {"age": 10, "depth": 2}):
        assert [note["code"] for note in pf1.predict("depth_exceedance", **at).attrs["warnings"]] == ["extrapolation"]
    assert pf1.predict("depth_exceedance", age=0, depth=10)["upper"].item() == 0


def test_the_depth_quantile_inverts_the_exceedance(pf1):
    depth = pf1.predict("depth_quantile", age=15, probability=0.8)["median"].item()
    assert pf1.predict("depth_exceedance", age=15, depth=depth)["median"].item() == pytest.approx(0.2, abs=1e-4)


def test_leave_one_out_is_by_pole(pf1):
    pointwise = pf1.spec.model.statistics.left_out(pf1)
    assert len(pointwise.index) == 1240
    direct = direct_log_likelihood(treatment("PF-1"), pf1.draws("increment_probability")[0])
    assert pointwise.values[0, pointwise.index].sum() == pytest.approx(direct)


def test_the_extensions_help_where_the_chain_misses(extended):
    for name, fit in extended.items():
        assert fit.diagnostics.ok
        assert not misfits(fit)
        plain = bi.fit("corrosion", treatment(name), **PLAIN)
        assert bi.compare({"plain": plain, "extended": fit})["fit"].tolist() == ["extended", "plain"]


def test_the_fit_says_what_the_records_cannot_identify(extended):
    unknown = {
        name: [note.values["prior"] for note in fit.remarks if note.code == "not_identified"]
        for name, fit in extended.items()
    }
    assert unknown == {"untreated": [], "creosote": ["removal_probability"]}
    one_band = bi.fit("corrosion", treatment("PF-1").query("age_to == 9"), draws=1000)
    assert [note.code for note in one_band.remarks].count("not_identified") == 2


def test_an_update_equals_one_fit_of_everything(pf1):
    table = treatment("PF-1")
    updated = bi.fit("corrosion", table[table["age_to"] <= 6], **PLAIN).update(table[table["age_to"] > 6])
    assert "unit" not in {note.code for note in updated.warnings}
    assert np.array_equal(updated.draws("increment_probability"), pf1.draws("increment_probability"))


def test_an_update_by_pole_in_centimetres_counts_each_pole_once(pf1):
    first = pd.DataFrame({"pole": range(30), "age": 3.5, "depth (cm)": 9.5})
    updated = pf1.update(first)
    assert "surprise" in {note.code for note in updated.warnings}
    again = updated.update(first.assign(age=6.5))
    assert (updated.count, again.count) == (1270, 1270)
    poles = again.prepared.rows.query("asset != ''")
    assert set(zip(poles["age_to"], poles["lower"], strict=True)) == {(6.5, 9)}


def test_centimetres_taken_for_millimetres_are_warned_of():
    job = plan("corrosion", pd.DataFrame({"age": [5, 12, 20], "depth": [0, 4.5, 14]}))
    assert [note.code for note in job.spec.prepare(job.records(), job.priors).notes] == ["coarse_classes"]


def test_bands_that_start_a_year_apart_include_their_first_age():
    table = pd.DataFrame({"age_from": [1, 4, 7], "age_to": [3, 6, 9], "depth_from": 0, "depth_to": 10, "count": 5})
    job = plan("corrosion", table)
    assert job.spec.prepare(job.records(), job.priors).prepared.rows["age_from"].tolist() == [0, 3, 6]


def test_poles_that_were_removed_or_resist_are_allowed_for_by_default():
    """The counts are those that 400 poles planted in each year leave on average."""
    steps = np.append(0.8, 0.2 * 0.75 ** np.arange(19) / np.sum(0.75 ** np.arange(19)))
    rows = [
        (age, 10 * place + 5, round(400 * share))
        for age in range(3, 22, 3)
        for place, share in enumerate(by_matrix_power(steps, [age], resistant=0.15, removal=0.3))
    ]
    fit = bi.fit("corrosion", pd.DataFrame(rows, columns=["age", "depth", "count"]), draws=1000)
    found = fit.predict("depth_exceedance", age=20, depth=100).iloc[0]
    assert found["lower"] < by_matrix_power(steps, [20], resistant=0.15)[10:].sum() < found["upper"]
    assert found["lower"] > 1.3 * by_matrix_power(steps, [20], resistant=0.15, removal=0.3)[10:].sum()


def test_without_a_rule_the_depth_of_removal_is_learnt():
    """The counts are those that removal past 100 mm leaves on average, under a prior that expects it deeper."""
    steps = np.append(0.8, 0.2 * 0.75 ** np.arange(19) / np.sum(0.75 ** np.arange(19)))
    rows = [
        (age, 10 * place + 5, round(2000 * share))
        for age in range(3, 22, 3)
        for place, share in enumerate(by_matrix_power(steps, [age], removal=0.3))
    ]
    priors = {"removal_onset": "median=140, lower=100, upper=200"}
    fit = bi.fit("corrosion", pd.DataFrame(rows, columns=["age", "depth", "count"]), priors=priors, draws=1000)
    assert np.median(fit.draws("removal_onset")) == pytest.approx(100, abs=15)


def test_a_new_group_may_come_in_an_update(pf1):
    both = pf1.update([treatment("creosote").assign(group="creosote"), treatment("untreated").assign(group="u")])
    assert both.labels("group") == ["creosote", "u", "ungrouped"]
    assert "ungrouped" in {note.code for note in both.warnings}
    with refused("several_groups"):
        decay_of(both)


@pytest.mark.parametrize(
    ("rows", "options", "code", "values"),
    [
        ({"age": [0, 5], "depth": [30, 0]}, {}, "decayed_when_new", {"row": 1, "column": "age"}),
        ({"age": [0], "depth": [0]}, {}, "no_ages", {}),
        (
            {"age": [5], "depth": [0]},
            {"removal": True, "removal_depth": "30 cm"},
            "removal_depth",
            {"first": 10, "last": 190},
        ),
    ],
)
def test_what_cannot_be_fitted_is_refused(rows, options, code, values):
    with refused(code, **values):
        bi.fit("corrosion", pd.DataFrame(rows), **options)


def test_a_saved_fit_predicts_and_reports(study, tmp_path):
    study.save(tmp_path / "poles.nc")
    loaded = bi.load(tmp_path / "poles.nc")
    pd.testing.assert_frame_equal(loaded.predict("depth_exceedance"), study.predict("depth_exceedance"))
    loaded.report(tmp_path / "poles.html")
    assert "Observed and predicted depth for creosote" in (tmp_path / "poles.html").read_text(encoding="utf-8")


def test_the_papers_inversion_recovers_a_known_step():
    step = np.array([0.8, 0.1, 0.05, 0.03, 0.02])
    assert paper.invert(by_matrix_power(step, [1, 2, 3]), np.array([0, 1, 1, 1]) / 3) == pytest.approx(step)


def test_the_reference_stands_beside_the_printed_steps():
    steps, bands, *_ = bi.reference("pole-decay")
    assert steps.frame["step, unsmoothed"][0] == pytest.approx(0.888, abs=5e-4)
    assert steps.frame["one-year step"][:3].tolist() == pytest.approx([0.882, 0.03178, 0.0204], abs=1e-4)
    assert steps.frame["printed"][0] == 0.882
    assert steps.frame["smoothed"][2] == pytest.approx((7 + 3 + 4) / 3 / 130)
    twice = bands.frame.set_index(["age", "from"]).loc[("3–6 years", "band step"), "10 mm"]
    assert twice == pytest.approx(1 - steps.frame["smoothed"][0] ** 2)


def test_each_printed_figure_matches_or_says_why_not():
    rows = list(paper.printed())
    assert [row.computed for row in rows[:3]] == [646, 1240, 302]
    assert sum("Section 3.4" in row.name for row in rows) == 11
    assert all(row.note for row in rows if row.status != "match")
