"""Posteriors and predictions of the grade model. Expected values come from SciPy's matrix exponential, or from msm."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

import bayesinfra as bi
from bayesinfra.deterioration.markov import generators, stock
from bayesinfra.findings.errors import InputError
from bayesinfra.job import plan
from tests.findings import found, refused

pytestmark = pytest.mark.long
GRADES = np.array(list("dcba"))
RATES = np.array([0.12, 0.08, 0.06])
steady = partial(bi.fit, "markov", pace="steady")


def generator(rates, moves=((0, 1), (1, 2), (2, 3))):
    matrix = np.zeros((*rates.shape[:-1], 4, 4))
    for move, (start, end) in enumerate(moves):
        matrix[..., start, end] = rates[..., move]
    return matrix - matrix.sum(axis=-1, keepdims=True) * np.eye(4)


def panel(seed, assets, years=(2000, 2004, 2011, 2016), pace=1.0, shape=1):
    """Stays are exponential when `shape` is 1, and more alike above it."""
    rng = np.random.default_rng(seed)
    moves = 2000 + np.cumsum(rng.gamma(shape, 1 / shape / RATES, (assets, 3)) / np.reshape(pace, (-1, 1)), axis=1)
    rows = [(f"W{each:04}", year, GRADES[sum(moves[each] <= year)]) for each in range(assets) for year in years]
    return pd.DataFrame(rows, columns=["asset", "time", "state"])


def log_likelihood(records, matrices):
    """Of a sorted panel, with one generator for each row."""
    state, same = pd.Index(GRADES).get_indexer(records["state"]), records["asset"].duplicated().to_numpy()
    later = np.flatnonzero(same)
    chances = linalg.expm(matrices[later - 1] * np.diff(records["time"])[later - 1, None, None])
    return np.log(chances[np.arange(len(later)), state[later - 1], state[later]]).sum()


def on_log_scale(values, mu, sigma):
    return stats.norm.logpdf(np.log(values), mu, sigma).sum()


def codes(fit):
    return {note.code for note in fit.warnings}


def answered(fit, *names):
    return list(map((fit.answer.detail.all_values() | fit.answer.text.all_values()).get, names))


def lp(fit):
    return fit.sample_stats["lp"].values.ravel()


@pytest.fixture(scope="module")
def walls():
    return panel(1, 150)


@pytest.fixture(scope="module")
def fit(walls):
    return steady(walls)


@pytest.fixture(scope="module")
def ports():
    rng = np.random.default_rng(5)
    port, traffic, steel = rng.integers(0, 5, 240), rng.normal(40_000, 9_000, 240), np.arange(240) % 3 == 0
    pace = np.array([0.5, 0.8, 1, 1.3, 2])[port] * 1.5 ** ((traffic - 40_000) / 10_000) * np.where(steel, 2, 1)
    columns = {"group": np.char.add("port ", port.astype(str)), "traffic": traffic}
    columns["material"] = np.where(steel, "steel", "concrete")
    return panel(6, 240, (2000, 2005, 2010), pace).assign(**{k: v.repeat(3) for k, v in columns.items()})


@pytest.fixture(scope="module")
def rich(ports):
    return steady(ports, covariates=["traffic", "material"])


def test_one_common_rate_matches_a_grid(holds_to_its_statement):
    records = pd.DataFrame({"age": [10, 10, 25, 25, 40], "state": list("dcbca"), "count": [6, 4, 5, 3, 2]})
    fit = steady(records, common_rate=True)
    grid = np.geomspace(0.01, 0.4, 4000)
    mean = grid[:, None] * records["age"].to_numpy()
    logs = np.column_stack([stats.poisson.logpmf([0, 1, 2, 1], mean[:, :4]), stats.poisson.logsf(2, mean[:, 4])])
    weight = np.exp(logs @ records["count"] + stats.norm.logpdf(np.log(grid), -2.3, 2))
    centre = np.average(grid, weights=weight)
    spread = np.sqrt(np.average((grid - centre) ** 2, weights=weight))
    rates = fit.summary().query("name == 'rate'")
    assert rates[["from", "to", "unit"]].values.tolist() == [[a, b, "per year"] for a, b in ("dc", "cb", "ba")]
    assert rates["mean"].tolist() == pytest.approx([centre] * 3, abs=0.1 * spread)
    assert rates["sd"].tolist() == pytest.approx([spread] * 3, rel=0.08)
    holds_to_its_statement(fit)


def test_the_sampled_density_is_the_likelihood_times_the_prior(fit, walls):
    for rates, sampled in zip(fit.draws("rate")[:3], lp(fit), strict=False):
        expected = log_likelihood(walls, generator(np.tile(rates, (len(walls), 1)))) + on_log_scale(rates, -2.3, 2)
        assert sampled == pytest.approx(expected, abs=1e-6)
    assert fit.diagnostics.ok
    assert not fit.warnings


def test_the_statements_hold(fit, rich, holds_to_its_statement):
    holds_to_its_statement(fit)
    holds_to_its_statement(rich.thinned(200))


def test_the_density_with_groups_and_covariates(rich, ports):
    traffic = (ports["traffic"] - round(ports["traffic"].mean(), -3)) / ports["traffic"].std()
    terms, port = np.column_stack([traffic, ports["material"] == "steel"]), ports["group"].str[-1].astype(int)
    changed = (ports["state"] != ports["state"].shift()) & ports["asset"].duplicated()
    for draw in range(3):
        names = "rate", "scaled_hazard_ratio", "group_sd", "group_ratio"
        rates, ratios, spread, paces = (rich.draws(name)[draw] for name in names)
        pace = paces[port] * np.prod(ratios**terms, axis=1)
        expected = log_likelihood(ports, generator(np.outer(pace, rates))) + on_log_scale(paces, 0, spread)
        expected += on_log_scale(rates, -2.3, 2) + on_log_scale(ratios, 0, 1) + stats.halfnorm.logpdf(spread, 0, 0.5)
        stretch = np.log(spread) - np.log(changed.groupby(port).sum() + spread**-2).sum() / 2
        assert lp(rich)[draw] == pytest.approx(expected + stretch, abs=1e-6)
    assert rich.diagnostics.ok


def test_hazard_ratios_are_quoted_in_the_covariate_s_own_scale(rich):
    found = rich.summary().query("name == 'hazard_ratio'").set_index("term")
    for term, truth in {"traffic +10,000": 1.5, "material steel against concrete": 2}.items():
        assert abs(found.loc[term, "mean"] - truth) < 3 * found.loc[term, "sd"]
    slow, quick = (generators(rich, "port 1", traffic=value)[1][:, 0, 1] for value in (30_000, 40_000))
    assert quick / slow == pytest.approx(rich.draws("hazard_ratio")[:, 0])


def test_the_density_with_a_move_back_and_an_effect_on_each_move(holds_to_its_statement):
    records = panel(2, 60).assign(x=np.repeat(np.arange(60) % 3, 4))
    records.loc[(records["time"] == 2016) & (records["state"] == "c"), "state"] = "d"
    fit = steady(records, transitions="d-c,c-d,c-b,b-a", covariates="x", effects="each")
    scaled = ((records["x"] - 1) / records["x"].std()).to_numpy()[:, None]
    for draw in range(3):
        rates, (ratios,) = fit.draws("rate")[draw], fit.draws("scaled_hazard_ratio")[draw]
        matrices = generator(rates * ratios**scaled, ((0, 1), (1, 0), (1, 2), (2, 3)))
        expected = log_likelihood(records, matrices) + on_log_scale(rates, -2.3, 2) + on_log_scale(ratios, 0, 1)
        assert lp(fit)[draw] == pytest.approx(expected, abs=1e-6)
    assert "repairs" not in codes(fit)
    assert fit.summary().query("name == 'hazard_ratio'")["to"].tolist() == list("cdba")
    assert len(fit.predict("remaining_life")) == 60
    holds_to_its_statement(fit)


def test_a_compressed_fit_says_so_and_has_the_exact_density():
    records = panel(3, 2000, (2000, 2008))
    records["time"] += np.random.default_rng(3).uniform(-0.5, 0.5, len(records))
    fit = steady(records)
    assert found(fit.remarks, "approximation", distinct=2000)
    rates = fit.draws("rate")[0]
    expected = log_likelihood(records, generator(np.tile(rates, (len(records), 1)))) + on_log_scale(rates, -2.3, 2)
    assert lp(fit)[0] == pytest.approx(expected, abs=1e-5)


def test_a_compression_that_matters_is_a_warning(monkeypatch):
    monkeypatch.setattr("bayesinfra.deterioration.markov.cases.MOMENTS", {1: 1})
    records = panel(3, 2000, (2000, 2008))
    records["time"] += np.random.default_rng(3).uniform(-3, 3, len(records))
    assert "approximation" in codes(steady(records))


def test_predictions_match_scipy(fit, walls):
    rates = fit.draws("rate")
    chances = linalg.expm(10 * generator(rates))
    found = fit.predict("state_probability", time=10, start="c")
    assert found["mean"].tolist() == pytest.approx(chances[:, 1].mean(axis=0), abs=1e-12)
    assert fit.predict("mean_years")["median"].tolist() == pytest.approx(np.median(1 / rates, axis=0))

    latest = walls.groupby("asset")["state"].last()
    lives = dict(zip("dcba", [(1 / rates[:, first:]).sum(axis=1).mean() for first in range(4)], strict=True))
    table = fit.predict("remaining_life").set_index("asset")
    assert table["mean"].to_dict() == pytest.approx(latest.map(lives).to_dict())
    assert fit.predict("remaining_life", start="d", end="b")["mean"].item() == pytest.approx(lives["d"] - lives["b"])
    ended = fit.predict("end_probability", time=10, start="d", end="b")["mean"].item()
    assert ended == pytest.approx(chances[:, 0, 2:].sum(axis=1).mean())

    counts = latest.value_counts()[GRADES].to_numpy()
    assert stock(fit).groupby("state", observed=False)["count"].sum().tolist() == counts.tolist()
    forecast = fit.predict("stock", time=[0, 10])
    assert forecast["mean"][:4].tolist() == counts.tolist()
    assert forecast["mean"][4:].tolist() == pytest.approx((counts @ chances).mean(axis=0), abs=0.6)
    variance = (counts @ chances).var(axis=0) + (counts @ (chances * (1 - chances))).mean(axis=0)
    assert forecast["sd"][4:].tolist() == pytest.approx(np.sqrt(variance), rel=0.1)


def test_predictions_warn_beyond_the_records(fit, rich):
    def warned(fit, **at):
        return "extrapolation" in {note["code"] for note in fit.predict("state_probability", **at).attrs["warnings"]}

    assert [warned(fit, time=16), warned(fit, time=17)] == [False, True]
    assert [warned(rich, time=5, traffic=value) for value in (40_000, 90_000)] == [False, True]
    assert warned(rich, time=5, group="new port")
    known, new = (rich.predict("mean_years", group=group)["sd"].iloc[0] for group in ("port 2", "new port"))
    assert new > 2 * known


@pytest.mark.parametrize(
    ("quantity", "at", "code"),
    [
        ("state_probability", {"time": 5, "start": "e"}, "unknown"),
        ("state_probability", {"time": 5, "material": "wood"}, "unknown"),
        ("remaining_life", {"asset": "X"}, "unknown_asset"),
        ("remaining_life", {"asset": "W0001", "start": "d"}, "asset_described"),
        ("remaining_life", {"end": "d"}, "ends_when_new"),
        ("stock", {"time": 5, "group": "nowhere"}, "unknown"),
    ],
)
def test_a_bad_question_is_refused(rich, quantity, at, code):
    with refused(code):
        rich.predict(quantity, **at)


@pytest.mark.parametrize("time", [-1, 1001])
def test_a_time_out_of_range_is_refused(rich, time):
    with pytest.raises(InputError):
        rich.predict("stock", time=time)


def test_an_update_links_to_each_asset_s_last_inspection(fit, walls, tmp_path):
    steady(walls[walls["time"] < 2016]).save(tmp_path / "old.nc")
    # The 2011 round comes again, and the rows are shuffled.
    updated = bi.load(tmp_path / "old.nc").update(walls[walls["time"] >= 2011].sample(frac=1, random_state=1))
    assert np.array_equal(updated.draws("rate"), fit.draws("rate"))
    assert updated.ledger.steps[1].surprise.values["grade"] in GRADES
    with refused("unknown_grade", grades=list("dcba")):
        updated.update(pd.DataFrame({"asset": ["W0001"], "time": [2020], "state": ["e"]}))


def test_a_sudden_fall_surprises(fit, walls):
    assert "surprise" in codes(fit.update(walls[walls["time"] == 2016].assign(time=2018, state="a")))
    assert "surprise" not in codes(fit.update(panel(9, 40).assign(asset=lambda rows: "new " + rows["asset"])))


def test_an_update_may_bring_a_new_group_and_category_and_keeps_the_scale(rich, ports):
    new = ports[:30].assign(asset=lambda rows: "N" + rows["asset"], group="port 9", traffic=80_000.0)
    updated = rich.update(new.assign(material=["wood"] * 15 + ["steel"] * 15))
    assert updated.spec.frozen == rich.spec.frozen
    assert updated.labels("group")[-1] == "port 9"
    assert updated.labels("term")[-1] == "material wood against concrete"
    assert updated.ledger.steps[1].surprise.values["grade"] in GRADES


def test_days_give_the_same_rates(fit, walls):
    days = walls.assign(time=(walls["time"] - 2000) * 365.25)
    assert steady(days, units={"time": "days"}).draws("rate") == pytest.approx(fit.draws("rate"))
    with refused("unit", column="time", role="time"):
        steady(days)


def test_a_grade_never_seen_is_passed_through_and_one_never_left_is_flagged(walls):
    skipping = steady(walls.replace({"state": {"c": "b"}}))
    assert skipping.diagnostics.ok
    assert np.median(skipping.draws("rate")[:, 1]) > 2
    unfinished = steady(walls.replace({"state": {"a": "b"}}))
    assert unfinished.diagnostics.ok
    assert codes(unfinished) == {"unobserved"}
    assert answered(unfinished, "end", "untold") == ["b", "a"]
    assert unfinished.summary().query("from_prior").index.tolist() == ["rate[b, a]", "mean_years[b]"]


def test_a_grade_added_to_the_scale_is_one_warning_with_a_remedy(walls):
    records = walls.replace({"state": {"d": "1", "c": "3", "b": "3", "a": "4"}})
    fit = steady(records)
    (note,) = fit.warnings
    assert found([note], "unseen_grade", grades=["2"], added=True)
    assert np.array_equal(fit.refit(as_advised=True).draws("rate"), steady(records, states="1,3,4").draws("rate"))


def test_a_refit_fixes_the_grades_and_the_clock_afresh_or_refuses(fit, walls):
    for options in (
        {"end_of_life": "b", "time_unit": "months"},
        {"states": "d,c,b,a,x"},
        {"transitions": "1-2,2-3,3-4"},
    ):
        job = plan("markov", walls, pace="steady", **options)
        assert fit.spec.reconfigured(fit, options).frozen == job.spec.frozen_on(job.records()).frozen
    for options, code in (({"states": "d,c,b"}, "unknown_grade"), ({"covariates": "x"}, "acts_at_reading")):
        with refused(code):
            fit.refit(**options)


def test_an_answer_with_no_life_in_reach_leads_with_a_chance():
    fit = steady(pd.DataFrame({"before": "d", "after": ["d", "c"], "interval": 8, "count": [990, 10]}))
    assert 0.01 <= fit.answer_rows()[fit.answer.lead]["mean"] < 0.02
    assert fit.answer_rows()[fit.answer.lead]["at"] == {"start": "d", "time": 8, "end": "c"}


def test_a_misfit_names_its_rows_and_the_moves_that_would_mend_it():
    steps = [
        (a, b, 1, n)
        for a, b, n in [*zip("dcb", "dcb", [900] * 3, strict=True), *zip("dcb", "cba", [20] * 3, strict=True)]
    ]
    fit = steady(pd.DataFrame([*steps, ("d", "b", 1, 15)], columns=["before", "after", "interval", "count"]))
    (note,) = (note for note in fit.warnings if note.code == "misfit")
    assert note.values["row_numbers"] == fit.records.query("count == 15")["_row"].tolist()
    assert note.remedy == {"transitions": ["d-c", "d-b", "c-b", "b-a"]}


def test_the_answer_starts_from_a_grade_that_the_stock_is_in(fit, walls):
    assert answered(fit, "start", "leading") == ["d", None]
    # Without the walls that are still as new, 150 more are seen once in grade c.
    worn = walls[walls.groupby("asset")["state"].transform("last") != "d"]
    records = pd.concat(
        [worn, pd.DataFrame({"asset": [f"X{each}" for each in range(150)], "time": 2016, "state": "c"})]
    )
    old = steady(records)
    life = np.median((1 / old.draws("rate")[:, 1:]).sum(axis=1))
    assert old.answer.sentence.startswith(f"Without repairs, an asset in grade c takes on average {life:.1f} years")
    assert answered(old, "leading", "better", "total") == ["c", 0, records["asset"].nunique()]
    assert [row["at"]["start"] for row in old.answer_rows()] == list("dcb") and old.answer.lead == 1
    assert "starts in grade c" in next(old.charts()).caption


def test_the_answer_gives_the_category_with_the_shortest_life(rich):
    steel = np.median((1 / rich.draws("rate")).sum(axis=1) / rich.draws("hazard_ratio")[:, 1])
    assert answered(rich, "quickest") == [{"material": "steel"}]
    (row,) = (row for row in rich.answer_rows() if row["at"] == {"material": "steel", "start": "d"})
    assert row["median"] == pytest.approx(steel)


def test_a_life_beyond_the_records_is_a_warning_once_repairs_are_left_out(fit, walls):
    assert "extrapolation" in {note.code for note in fit.remarks} - codes(fit)
    repaired = walls[walls["state"] == "b"].tail(1).assign(time=2020, state="d")
    assert "extrapolation" in codes(steady([walls, repaired], repairs="omit"))


def test_a_life_that_the_answer_disowns_is_given_for_no_asset(walls):
    slow = walls.copy()
    slow.loc[slow.index[slow["state"] == "a"][:-1], "state"] = "b"
    fit = steady(slow)
    assert answered(fit, "start", "untold") == ["d", "a"]
    assert [row["at"] for row in fit.answer_rows()] == [{"end": "b", "start": "d"}, {"end": "b", "start": "c"}]
    tables = {table.title: table.frame for table in fit.tables()}
    assert "mean years left" not in tables["The assets nearest their end of life"]
    assert tables["The assets at their end of life"]["asset"].tolist() == slow["asset"][slow["state"] == "a"].tolist()


def test_misfit_is_caught():
    assert "misfit" in codes(steady(panel(4, 300, shape=8)))
    assert "misfit" in codes(steady(panel(4, 300, pace=np.tile([0.05, 3], 150))))


def test_compare_leaves_out_whole_assets(rich, ports):
    plain = steady(ports, columns={"group": ""})
    pointwise = plain.spec.model.statistics.left_out(plain)
    wall = ports[ports["asset"] == "W0007"]
    expected = log_likelihood(wall, generator(np.tile(plain.draws("rate")[0], (3, 1))))
    assert len(pointwise.index) == 240
    assert pointwise.values[0, pointwise.index[7]] == pytest.approx(expected)
    assert bi.compare({"plain": plain, "rich": rich}).attrs["sentence"] == "rich predicts better than plain."


def test_a_saved_fit_predicts_and_reports(rich, tmp_path):
    rich.save(tmp_path / "rich.nc")
    loaded = bi.load(tmp_path / "rich.nc")
    for quantity, at in (("remaining_life", {}), ("stock", {"time": 5, "group": "port 1"})):
        pd.testing.assert_frame_equal(loaded.predict(quantity, **at), rich.predict(quantity, **at))
    loaded.report(tmp_path / "rich.html")
    page = (tmp_path / "rich.html").read_text(encoding="utf-8")
    assert [part.count("<svg") for part in page.split("Appendix for the reviewer")] == [5, 2]
    for text in ("A rate is not a probability", "The assets nearest their end of life", "The stock by grade"):
        assert text in page


def test_the_bundled_study_says_that_it_is_simulated(cli):
    outcome = cli("fit", "seawall-grades-simulated")
    assert outcome.code == 0
    assert "simulated" in outcome.out.splitlines()[0]


def test_psor_gives_msm_s_rates_and_probabilities(shared):
    path = shared / "deterioration/msm_psor.csv"
    fit = bi.fit("markov", path)
    rates, chances = fit.summary().query("name == 'rate'"), fit.predict("state_probability", time=10)
    assert (abs(rates["mean"] - [0.09125, 0.15716, 0.25982]) < 0.25 * rates["sd"]).all()
    assert (abs(chances["mean"] - [0.4015, 0.2683, 0.1397, 0.1905]) < 0.25 * chances["sd"]).all()
    # The header is `months` and nothing else, so the rates are per month, as msm's are.
    assert (set(rates["unit"]), set(chances["time"])) == ({"per month"}, {10})
    yearly = bi.fit("markov", path, time_unit="years").summary().query("name == 'rate'")
    assert yearly["mean"].tolist() == pytest.approx((12 * rates["mean"]).tolist())
    assert fit.summary().query("name == 'mean_years'")["median"].iloc[0] == pytest.approx(1 / 0.09125 / 12, rel=0.05)


@pytest.mark.parametrize(
    ("pattern", "code", "values"),
    [
        ("nbi_nebraska_panel.csv", "repairs", {"count": 62}),
        ("nbi_alabama/*.txt", "duplicate", {}),
        ("japan_nagano_bridges.csv", "misfit", {"best": "I"}),
    ],
)
def test_public_records_go_from_file_to_report(shared, cli, pattern, code, values):
    outcome = cli("fit", "markov", *sorted((shared / "deterioration").glob(pattern)), "--json", "--report", "r.html")
    assert outcome.code == 0
    told = [*outcome.json["warnings"], *outcome.json["notes"]]
    assert any(note["code"] == code and values.items() <= note.get("values", {}).items() for note in told)
    assert "The stock by grade" in Path("r.html").read_text(encoding="utf-8")
