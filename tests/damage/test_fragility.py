"""Fragility curves. Records are made up or simulated, but for the public ones of the last two tests."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesinfra as bi
from bayesinfra.damage.fragility.curves import Curves
from bayesinfra.damage.fragility.paper import likeliest
from bayesinfra.engine import maths
from bayesinfra.job import plan
from tests.findings import refused, warned

pytestmark = pytest.mark.long
STATES = ["none", "slight", "moderate", "severe"]
CAPACITY = {
    "probit": lambda median, sd: stats.lognorm(sd, scale=median),
    "logit": lambda median, sd: stats.fisk(np.pi / 3**0.5 / sd, scale=median),
    "cloglog": lambda median, sd: stats.weibull_min(
        np.pi / 6**0.5 / sd, scale=median / np.log(2) ** (sd * 6**0.5 / np.pi)
    ),
}


def counts(intensity, total, failed, **more):
    return pd.DataFrame({"intensity": intensity, "total": total, "failed": failed, **more})


STRIPES = counts([0.2, 0.4, 0.8], [50, 40, 25], [1, 9, 17])


def said(fit, code):
    return " ".join(note.message for note in fit.warnings if note.code == code)


def agrees(fit, draws, values, log_mass):
    """The mean is within four Monte Carlo standard errors of a grid's, and the sd within a tenth."""
    mass = np.exp(log_mass - log_mass.max())
    mean = np.average(values, weights=mass)
    sd = np.sqrt(np.average((values - mean) ** 2, weights=mass))
    assert fit.diagnostics.ok
    assert draws.mean() == pytest.approx(mean, abs=4 * sd / np.sqrt(fit.diagnostics.min_ess))
    assert draws.std() == pytest.approx(sd, rel=0.1)


@pytest.fixture(scope="module")
def quays():
    return bi.fit("simulated-quays")


@pytest.fixture(scope="module")
def walls():
    return bi.read("simulated-quays")


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        (STRIPES, ""),
        (counts([0.1, 0.2, 0.4], 40, 0), "no asset is known to have reached"),
        (counts([100, 200, 400], 4000, 0), "no asset is known to have reached"),
        (counts([0.1, 0.2, 0.4], 40, 40), "stayed below"),
        (counts([0.1, 0.2, 0.4, 0.8], 40, [0, 0, 40, 40]), "completely"),
        (counts([0.3], 100, 30), "the same intensity"),
        (counts([0.3], 1, 1), "fewer than 5"),
        (counts([0.0], 20, 0), "fewer than 5"),
    ],
)
def test_counts_match_a_grid_and_say_when_the_prior_decides(rows, told):
    fit = bi.fit("fragility", rows, site_scatter=False)
    log_median, log_sd = np.meshgrid(np.linspace(-20, 22, 2101), np.linspace(-4.5, 2.5, 71))
    log_mass = stats.norm.logpdf(log_median, 0, 4) + stats.norm.logpdf(log_sd, -0.9, 0.7)
    for x, total, failed in rows.to_numpy():
        log_mass += stats.binom.logpmf(failed, total, stats.lognorm.cdf(x, np.exp(log_sd), scale=np.exp(log_median)))
    agrees(fit, np.log(fit.draws("median")), log_median, log_mass)
    agrees(fit, np.log(fit.draws("dispersion")), log_sd, log_mass)
    assert told in said(fit, "prior_dominates") if told else not fit.warnings
    assert np.isfinite(fit.summary()[["mean", "lower", "upper"]]).all(axis=None)


@pytest.mark.parametrize("failed", [0, 4000])
def test_a_sharp_bound_from_many_assets_is_sampled_under_any_seed(failed):
    rows = counts([100, 200, 400], 4000, failed)
    assert all(bi.fit("fragility", rows, seed=seed).diagnostics.ok for seed in range(2, 6))


@pytest.mark.parametrize("link", ["logit", "cloglog"])
def test_ordered_states_mixed_with_counts_match_a_grid(link, holds_to_its_statement):
    graded = pd.DataFrame(
        {"intensity": np.repeat([0.3, 0.9], 3), "damage_state": [0, 1, 2] * 2, "total": [9, 10, 3, 1, 4, 15]}
    )
    fit = bi.fit("fragility", [graded, STRIPES], link=link, failure_state=2, site_scatter=False)
    holds_to_its_statement(fit)
    first, sd, gap = np.meshgrid(np.linspace(-2.6, -0.6, 50), np.linspace(-1.5, 0.5, 40), np.linspace(-1.2, 1.2, 40))
    log_mass = stats.norm.logpdf(first, 0, 4) + stats.norm.logpdf(sd, -0.9, 0.7) + stats.norm.logpdf(gap, -0.3, 0.9)
    second = first + np.exp(sd + gap)
    curves = [CAPACITY[link](np.exp(median), np.exp(sd)) for median in (first, second)]
    for x, state, total in graded.itertuples(index=False):
        stay = [1, *(curve.cdf(x) for curve in curves), 0]
        log_mass += total * np.log(np.maximum(stay[state] - stay[state + 1], 1e-300))
    for x, total, failed in STRIPES.to_numpy():
        log_mass += stats.binom.logpmf(failed, total, curves[1].cdf(x))
    for draws, values in zip(np.log(fit.draws("median")).T, (first, second), strict=True):
        agrees(fit, draws, values, log_mass)
    agrees(fit, np.log(fit.draws("dispersion")), sd, log_mass)


@pytest.mark.parametrize("link", CAPACITY)
def test_each_link_has_the_median_and_dispersion_that_it_reports(link):
    capacity = CAPACITY[link](2.0, 0.6)
    assert capacity.median() == pytest.approx(2.0)
    assert np.log(capacity.ppf((np.arange(20000) + 0.5) / 20000)).std() == pytest.approx(0.6, rel=1e-3)
    curves, x = Curves(np.log([[[2.0]]]), np.array([[0.6]]), link), np.array([1e-4, 1, 2, 9])
    assert curves.exceedance(0, np.log(x))[0, 0] == pytest.approx(capacity.cdf(x), rel=1e-9, abs=0)
    assert curves.state_probability(0, np.log(x))[0, 0] == pytest.approx(capacity.sf(x), rel=1e-6, abs=0)


def test_log_normal_cdf_and_its_slope_hold_far_into_both_tails():
    import pytensor
    import pytensor.tensor as pt

    score, z = pt.dvector(), np.array([-300, -40, -3, 0, 2, 7.9, 40, 300])
    value = maths.tensors().log_ndtr(score)
    as_written = pytensor.compile.mode.Mode("py", None)
    found, slope = pytensor.function([score], [value, pt.grad(value.sum(), score)], mode=as_written)(z)
    assert found == pytest.approx(stats.norm.logcdf(z), rel=1e-12, abs=1e-13)
    assert slope == pytest.approx(np.exp(stats.norm.logpdf(z) - stats.norm.logcdf(z)), rel=1e-6, abs=1e-12)


@pytest.mark.parametrize("sd", [0.1, 1.0])
def test_lots_move_the_likeliest_curves_by_far_less_than_their_error(sd):
    rng = np.random.default_rng(0)
    x = rng.normal(0, 1, 20000)
    state = (x[:, None] + rng.normal(0, sd, (20000, 1)) > [0, 0.5]).sum(axis=1)
    job = plan("fragility", pd.DataFrame({"intensity": np.exp(x), "damage_state": state}))
    lots = job.spec.prepare(job.records(), job.priors).prepared.lots[0]

    def loss(point):
        edges = np.array([-np.inf, *point[:2], np.inf])
        return -np.log(np.subtract(*(stats.norm.cdf(x, edges[k], point[2]) for k in (state, state + 1)))).sum()

    medians, dispersion, _ = likeliest(lots, "probit")
    found = [*np.log(medians), dispersion]
    assert len(lots) < 800
    # A fall of 0.02 in log likelihood is a fifth of a standard error.
    assert loss(found) - optimize.minimize(loss, found, method="Nelder-Mead").fun < 0.02


def test_the_quays_hold_to_their_statement(quays, holds_to_its_statement):
    holds_to_its_statement(quays)


def test_simulated_groups_are_recovered_and_curves_never_cross(quays):
    lower, upper = np.quantile(quays.draws("median"), [0.001, 0.999], axis=0)
    truth = np.array([[0.25, 0.45, 0.8], [0.35, 0.6, 1.0], [0.2, 0.33, 0.55]])
    assert ((lower < truth) & (truth < upper)).all()
    assert (np.diff(quays.draws("median")) > 0).all()
    assert (quays.count, quays.warnings) == (300, [])
    assert "median capacity" in quays.answer.sentence
    first, *_, last = quays.labels("state")
    assert {"state": first}.items() <= quays.answer.text.in_sentences()[0].all_values().items()
    assert {row["at"]["state"] for row in quays.answer_rows()} == {first, last}
    leading = quays.answer_rows()[quays.answer.lead]
    assert leading["at"]["state"] == first and f"runs from {leading['median']:.3f} g" in quays.answer.sentence
    best = bi.reference("simulated-quays")[0].frame["median"].to_numpy()
    rows = quays.summary().query("name == 'median'")
    assert (np.abs(rows["median"] - best) < 0.5 * rows["sd"]).all()


def test_predictions_follow_from_the_draws(quays):
    median, sd = quays.draws("median")[:, 1], quays.draws("dispersion")[:, 1:2]
    chance = stats.lognorm.cdf(0.5, sd, scale=median).mean(axis=0)
    assert quays.predict("exceedance", intensity="490.3325 gal", group="piled")["mean"].tolist() == pytest.approx(
        chance
    )
    exactly = quays.predict("state_probability", intensity=[0, 0.5], group="piled").groupby("intensity")["mean"]
    assert exactly.get_group(0).tolist() == [1, 0, 0, 0]
    assert exactly.get_group(0.5).tolist() == pytest.approx(-np.diff([1, *chance, 0]))
    low = quays.predict("capacity", probability=0.05, group="piled")
    assert low["mean"].tolist() == pytest.approx(stats.lognorm.ppf(0.05, sd, scale=median).mean(axis=0))
    with warned("extrapolation", far=[9]):
        quays.predict("exceedance", intensity=9)
    with refused("unknown"):
        quays.predict("exceedance", intensity=0.5, group="new")


def test_update_equals_one_fit_and_counts_an_asset_once(quays, walls):
    walls = walls.rename(columns={"intensity": "intensity (g)"})
    with warned("duplicate", count=10):
        fit = bi.fit("fragility", walls[::2], states=STATES).update(pd.concat([walls[1::2], walls[:20:2]]))
    assert np.array_equal(fit.draws("median"), quays.draws("median"))
    assert fit.history()["surprise"][1]["passed"]


def test_a_fit_that_takes_events_as_alike_sees_one_that_is_not(quays, walls):
    walls = walls.rename(columns={"intensity": "intensity (g)"})
    shocked = quays.refit(event_scatter=False).update(walls[:40].assign(event="Second", damage_state="severe"))
    assert shocked.count == 340
    assert "of group gravity reached state severe in event Second" in said(shocked, "surprise")
    assert "in event Second" in said(shocked, "misfit")
    assert {"event_scatter": True} in [note.remedy for note in shocked.warnings]


def test_counts_of_a_named_event_are_not_added_twice():
    fit = bi.fit("fragility", STRIPES[:2].assign(event="A")).update(STRIPES.assign(event="A"))
    assert fit.count == 3
    assert len(bi.read("fragility", [STRIPES.assign(event="A"), STRIPES.assign(event="B")], again=True)) == 6
    assert len(bi.read("fragility", pd.concat([STRIPES, STRIPES]).assign(event="A"))) == 6


def test_zero_intensity_changes_nothing_and_is_told():
    fit = bi.fit("fragility", pd.concat([STRIPES, counts([0, 0], 20, [0, 2])]))
    assert np.array_equal(fit.draws("median"), bi.fit("fragility", STRIPES).draws("median"))
    assert "2 assets damaged at zero intensity" in said(fit, "zero_intensity")


def test_a_curve_of_the_wrong_shape_is_a_misfit():
    fit = bi.fit("fragility", counts([0.1, 0.2, 0.4, 0.8], 100, [5, 60, 30, 90]), site_scatter=False)
    assert "row" in said(fit, "misfit")
    assert [note.remedy for note in fit.warnings if note.code == "misfit"] == [{"site_scatter": True}]


def test_damage_that_falls_with_intensity_is_in_the_headline():
    fit = bi.fit("fragility", counts([0.1, 0.2, 0.4, 0.8], 100, [80, 60, 30, 10]))
    assert "Damage falls as intensity rises" in fit.answer.sentence


def test_a_misfit_names_the_stray_rows(tmp_path):
    rng = np.random.default_rng(3)
    x = rng.lognormal(-1, 0.6, 700)
    rows = pd.DataFrame({"pga": [0.002, 30, *x], "failed": [1, 0, *(1 * (x > rng.lognormal(-1, 0.2, 700)))]})
    rows.to_csv(tmp_path / "a.csv", index=False)
    fit = bi.fit("fragility", tmp_path / "a.csv", site_scatter=False)
    (told,) = (note.message for note in fit.warnings if note.code == "misfit")
    assert "a.csv, rows 2, 3. Check" in told
    assert float(told.split("dispersion is about ")[1].split(". ")[0]) == pytest.approx(0.2, abs=0.04)


def test_assets_that_only_the_bent_curves_miss_are_not_called_stray():
    rng = np.random.default_rng(3)
    x = rng.lognormal(-1, 0.9, 900)
    states = (x[:, None] > rng.lognormal(0, 0.15, (900, 1)) * [0.2, 0.4, 0.8]).sum(axis=1)
    fit = bi.fit("fragility", pd.DataFrame({"pga": [0.001, 40, *x], "damage_state": [3, 0, *states]}))
    assert re.search(
        r"rows \d, \d\. Check them for a slip. Without them the dispersion is about 0.1[4-6]", said(fit, "misfit")
    )


def test_a_state_that_nobody_reached_and_a_class_of_one(walls):
    rows = walls[walls["damage_state"] != "severe"]
    rows = rows[(rows["group"] != "piled") | ~rows["group"].duplicated()]
    fit = bi.fit("fragility", rows, states=STATES, pooling="none")
    assert fit.diagnostics.ok
    assert "reached state severe" in said(fit, "prior_dominates")
    (thin,) = (note for note in fit.warnings if "piled" in note.message)
    assert "piled (1 asset)" in thin.message and thin.remedy == {"pooling": "partial"}
    assert "for piled" not in fit.answer.sentence
    assert np.isfinite(fit.summary()[["mean", "lower", "upper"]]).all(axis=None)


def test_partial_pooling_lends_a_small_group_the_others_curve(holds_to_its_statement):
    rows = pd.concat([*(STRIPES.assign(group=name) for name in "abc"), counts([0.2], 1, 0, group="lone")])
    fit = bi.fit("fragility", rows, pooling="partial", site_scatter=False)
    holds_to_its_statement(fit)
    medians = fit.summary().query("name == 'median'").set_index("group")
    assert fit.diagnostics.ok
    assert medians.loc["lone", "lower"] < medians.loc["a", "median"] < medians.loc["lone", "upper"] < 2
    chances = fit.predict("exceedance", intensity=0.5).set_index("group")
    assert chances.loc["new", "sd"] > 1.5 * chances.loc["a", "sd"]
    ranked = bi.compare({"pooled": fit, "one": bi.fit("fragility", rows, pooling="complete", site_scatter=False)})
    assert ranked["fit"].tolist() == ["one", "pooled"]
    assert not ranked["distinguishable"].any()


@pytest.mark.parametrize(
    ("rows", "options", "told"),
    [
        (counts([0.2], 5, 6), {}, {"code": "over_total", "column": "failed"}),
        (counts([0.2, 0.3], [5, 0], 1), {}, {"code": "over_total", "column": "failed"}),
        (counts([-0.2], 5, 1), {}, {"code": "too_low", "row": 1, "column": "intensity"}),
        (STRIPES.drop(columns="total"), {}, {"code": "over_total", "row": 2, "column": "failed"}),
        (STRIPES.assign(damage_state=1), {}, {"code": "two_outcomes", "row": 1, "column": "failed"}),
        (pd.DataFrame({"pga": [1, 2], "ds": ["none", "bad"]}), {}, {"code": "unknown_state", "row": 1, "column": "ds"}),
        (
            pd.DataFrame({"pga": [1, 2], "ds": ["none", "bad"]}),
            {"states": "none,worse"},
            {"code": "unknown_state", "row": 2, "column": "ds"},
        ),
        (pd.DataFrame({"pga": [1, 2], "ds": [0, 1.5]}), {}, {"code": "unknown_state", "row": 2, "column": "ds"}),
        (STRIPES.assign(failure_state="x"), {}, {"code": "unknown_state", "row": 1, "column": "failure_state"}),
        (STRIPES, {"covariates": "total"}, {"code": "bad_value"}),
        (STRIPES, {"states": "a,b,A"}, {"code": "bad_value"}),
        (STRIPES, {"failure_state": "0"}, {"code": "bad_value"}),
    ],
)
def test_bad_records_and_options_are_refused(rows, options, told):
    with refused(**told):
        bi.read("fragility", rows, **options)


@pytest.mark.parametrize(("header", "told"), [("sa", "It has no unit"), ("pga (g)", "the medians are in g")])
def test_the_column_taken_as_intensity_is_named(header, told):
    fit = bi.fit("fragility", pd.DataFrame({header: [0.2, 0.4, 0.8], "total": [50, 40, 25], "failed": [1, 9, 17]}))
    assert any(f"the intensity is column '{header}'" in note.message and told in note.message for note in fit.notes)


def test_state_labels_are_read_however_they_are_spelt(tmp_path):
    (tmp_path / "a.csv").write_text("pga,damage\n0.1,None\n0.2,NA\n0.3, SLIGHT\n0.4,\n")
    assert bi.read("fragility", tmp_path / "a.csv", states=STATES)["damage_state"].tolist() == ["none", "slight"]
    (tmp_path / "b.csv").write_text("浸水深 (m),被害程度\n1,DS0\n2,2.0\n3,３\n", encoding="cp932")
    assert bi.read("fragility", tmp_path / "b.csv")["damage_state"].tolist() == ["0", "2", "3"]


def test_report_of_a_saved_fit(quays, tmp_path):
    quays.save(tmp_path / "fit.nc")
    bi.load(tmp_path / "fit.nc").report(tmp_path / "fit.html")
    page = (tmp_path / "fit.html").read_text(encoding="utf-8")
    assert all(part in page for part in ("Fragility curves", "Median capacities", "not the mean", "simulated"))


def test_bakers_example(shared):
    path = shared / "damage" / "baker_msa_example.csv"
    best = bi.reference("fragility", path)[0].frame.loc[0, ["median", "dispersion"]]
    assert best.tolist() == pytest.approx([1.076, 0.429], abs=5e-4)
    rows = bi.fit("fragility", path).summary()[:2]
    assert (np.abs(rows["median"] - [1.076, 0.429]) < 0.5 * rows["sd"]).all()


def test_laquila_is_within_three_percent_of_the_published_fits(shared):
    fit = bi.fit("fragility", shared / "damage" / "laquila2009_damage.csv", places=False)
    published = pd.read_csv(shared / "damage" / "laquila2009_published_fits.csv").query("method == 'fixed_im_mle'")
    assert (fit.count, fit.diagnostics.ok, fit.labels("group")) == (56410, True, published["building_class"].tolist())
    assert fit.draws("median").mean(axis=0) == pytest.approx(published.filter(like="median").to_numpy(), rel=0.03)
    assert fit.draws("dispersion").mean(axis=0) == pytest.approx(published["beta"].to_numpy(), rel=0.03)
