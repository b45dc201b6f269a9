"""The traffic model from records to report."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesinfra as bi
from bayesinfra.engine.outcome import Outcome
from bayesinfra.findings.errors import InputError
from tests.findings import found, refused

pytestmark = pytest.mark.long
LENGTHS = [100, 200, 400, 1000, 2000]
CONJUGATE = {"mean_headway": "InverseGamma(3, 100)"}
LAWS = ("exponential", "poisson", "platoon")


def codes(fit):
    return [note.code for note in fit.warnings]


@pytest.fixture(scope="module")
def yokohama():
    return bi.fit("yokohama-traffic")


@pytest.fixture(scope="module")
def simulated():
    return bi.fit("simulated-traffic")


@pytest.fixture(scope="module")
def platoons():
    """The same simulated headways in seconds, with no speed, under each law."""
    rng = np.random.default_rng(5)
    values = np.where(rng.random(150) < 0.5, rng.gamma(8, 0.25, 150), rng.exponential(20, 150))
    return values, {law: bi.fit("traffic", pd.DataFrame({"headway (s)": values}), law=law) for law in LAWS}


def two_lanes(seed, start, size=200, mean=3.0):
    rng = np.random.default_rng(seed)
    lanes = [
        pd.DataFrame(
            {
                "time": pd.Timestamp(start) + pd.to_timedelta(np.floor(rng.exponential(gap, size).cumsum()), "s"),
                "lane": lane,
                "speed (km/h)": 72,
                "weight (t)": np.where(rng.random(size) < 0.2, rng.gamma(4, 5, size), rng.gamma(9, 0.17, size)),
            }
        )
        for lane, gap in ((1, mean), (2, 3 * mean))
    ]
    return pd.concat(lanes).sort_values("time", ignore_index=True)


@pytest.fixture(scope="module")
def lanes():
    return bi.fit("traffic", two_lanes(1, "2024-05-01 08:00"), law="exponential")


def test_yokohama_gives_the_exact_counts_and_factors(yokohama):
    def medians(quantity, side="upper"):
        return yokohama.predict(quantity, length=LENGTHS, probability=0.001, side=side)["median"].tolist()

    assert medians("vehicle_count") == [7, 10, 16, 31, 52]
    assert medians("uncapped_factor") == pytest.approx([1.054, 0.753, 0.602, 0.467, 0.392], abs=0.002)
    assert medians("reduction_factor") == pytest.approx([1, 0.753, 0.602, 0.467, 0.392], abs=0.002)
    expected = 0.0166 * np.array(LENGTHS)
    assert medians("reduction_factor", "lower") == pytest.approx(
        stats.poisson.ppf(0.001, expected) / expected / 4, abs=0.002
    )
    assert yokohama.predict("reduction_factor", length=[200, 400])["side"].tolist() == ["upper"] * 2 + ["lower"] * 2
    assert yokohama.count == 0
    assert "no records" in yokohama.warnings[0].message


def test_the_exponential_posterior_is_its_conjugate_gamma():
    values = np.random.default_rng(1).exponential(60, 25)
    fit = bi.fit("traffic", pd.DataFrame({"headway (m)": values}), priors=CONJUGATE, law="exponential", weight_cov=0)
    exact = stats.gamma(3 + 25, scale=1 / (100 + values.sum()))
    shares = [0.05, 0.25, 0.5, 0.75, 0.95]
    assert exact.cdf(np.quantile(1 / fit.draws("mean_headway"), shares)) == pytest.approx(shares, abs=0.035)
    # By default full load is one vehicle in 14 m, and with the uncertainty inside the count is negative binomial.
    count = stats.nbinom.isf(0.01, 28, 1 / (1 + 1000 * exact.mean() / 28))
    design = fit.predict("design_factor", length=1000, probability=0.01, side="upper")["median"].item()
    assert design == pytest.approx(count * 14 / 1000, abs=14.1 / 1000)
    assert design > fit.predict("reduction_factor", length=1000, probability=0.01, side="upper")["median"].item()


def test_ties_do_not_bias_the_posterior():
    """Counts in whole seconds are Poisson, so the exact posterior is known although half the gaps read 0."""
    times = np.floor(np.random.default_rng(2).exponential(0.7, 600).cumsum())
    fit = bi.fit(
        "traffic", pd.DataFrame({"time (s)": times}), priors={"mean_headway": "InverseGamma(3, 2)"}, law="exponential"
    )
    exact = stats.invgamma(3 + 599, scale=2 + np.ptp(times))
    assert fit.count == 600
    assert fit.draws("mean_headway").mean() == pytest.approx(exact.mean(), abs=0.2 * exact.std())
    assert fit.draws("mean_headway").std() == pytest.approx(exact.std(), rel=0.15)
    assert "misfit" not in codes(fit)


@pytest.mark.parametrize("law", LAWS)
def test_the_statement_and_its_scores_against_scipy(platoons, law, holds_to_its_statement):
    values, fits = platoons
    fit = fits[law]
    draw = {name: float(fit.draws(name)[0]) for name in fit.posterior}
    mean = draw["mean_headway"]
    if law == "platoon":
        share, cv, follower = draw["platoon_share"], draw["follower_cv"], draw["follower_headway"]
        assert share * follower + (1 - share) * draw["free_headway"] == pytest.approx(mean)
        follows = stats.gamma.pdf(values, cv**-2, scale=follower * cv**2)
        expected = np.log(share * follows + (1 - share) * stats.expon.pdf(values, scale=draw["free_headway"]))
    elif law == "poisson":
        expected = stats.poisson.logpmf(np.rint(values), mean) + np.log(2) * (values < 0.5)
    else:
        expected = stats.expon.logpdf(values, scale=mean)
    pointwise = fit.spec.model.statistics.left_out(fit)
    assert pointwise.values[0, pointwise.index] == pytest.approx(expected[np.argsort(values)])
    holds_to_its_statement(fit)
    assert f"headway ~ Rounded{law.title()}(" in fit.model.str_repr()


def test_platoons_are_caught_and_their_law_wins(platoons):
    _, fits = platoons
    assert ["misfit" in codes(fits[law]) for law in LAWS] == [True, True, False]
    assert found(fits["exponential"].warnings, "misfit", fault="bunched").remedy == {"law": "platoon"}
    assert "upper loads are too low" in fits["exponential"].answer.sentence
    ranking = bi.compare(fits)
    assert ranking["fit"].tolist() == ["platoon", "exponential", "poisson"]
    assert ranking["distinguishable"].tolist() == [False, True, True]


def test_fits_in_seconds_and_in_metres_are_not_compared():
    records = pd.DataFrame({"headway (s)": np.random.default_rng(0).exponential(3, 60), "speed (km/h)": 72})
    fits = {unit: bi.fit("traffic", records, headway_unit=unit, law="exponential") for unit in ("s", "m")}
    with refused("other_outcomes", count=60):
        bi.compare(fits)


def test_even_traffic_keeps_its_mean_under_the_platoon_law():
    """With nearly every vehicle following, the few that are free must not carry the mean headway away."""
    values = np.random.default_rng(6).gamma(9, 0.3, 300)
    fit = bi.fit("traffic", pd.DataFrame({"headway (s)": values}), law="platoon")
    assert np.median(fit.draws("mean_headway")) == pytest.approx(values.mean(), rel=0.05)


def test_bartletts_headways(shared):
    fits = {law: bi.fit("traffic", shared / "traffic" / "headways_bartlett.csv", law=law) for law in LAWS}
    assert fits["exponential"].summary().loc["mean_headway", "median"] == pytest.approx(15.81, abs=0.3)
    assert "misfit" in codes(fits["exponential"])
    assert fits["platoon"].diagnostics.ok
    assert bi.compare(fits).attrs["sentence"].startswith("platoon predicts better than exponential and poisson")


def test_seconds_need_a_speed_only_for_a_length(platoons, tmp_path):
    fit = platoons[1]["exponential"]
    with refused("no_speed"):
        fit.predict("reduction_factor", length=400)
    expected = stats.poisson.isf(0.001, 400 / (10 * np.median(fit.draws("mean_headway"))))
    assert fit.predict("vehicle_count", length=400, speed="10 m/s", side="upper")["median"].item() == expected
    fit.report(tmp_path / "report.html")
    assert "this figure alone assumes 60 km/h" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_simulated_study_recovers_its_truth(simulated):
    summary = simulated.summary()
    truths = {
        "mean_headway": 5.76,
        "platoon_share": 0.45,
        "follower_headway": 1.8,
        "follower_cv": 0.35,
        "mean_weight": 45.1,
    }
    for name, truth in truths.items():
        assert abs(summary.loc[name, "mean"] - truth) < 3 * summary.loc[name, "sd"]
    assert simulated.diagnostics.ok
    assert not simulated.warnings
    assert simulated.records["time"].floordiv(3600).mod(24).unique().tolist() == [8]
    assert found(simulated.remarks, "hours_unseen", start=8, end=9)


def test_the_scores_of_rounded_times_and_weights_against_quadrature(simulated, holds_to_its_statement):
    draw = {name: float(simulated.draws(name)[0]) for name in simulated.posterior}
    share, cv = draw["platoon_share"], draw["follower_cv"]
    gaps = np.diff(simulated.records["time"])
    offsets = np.linspace(-1, 1, 2000)
    true = gaps[gaps < 3600, None] + offsets
    density = share * stats.gamma.pdf(true, cv**-2, scale=draw["follower_headway"] * cv**2)
    density += (1 - share) * stats.expon.pdf(true, scale=draw["free_headway"])
    headways = np.log(np.trapezoid(density * (1 - np.abs(offsets)), offsets)).sum()
    weights = np.sort(simulated.records["weight"])
    heaviest = stats.expon.logpdf(weights[-24:], weights[-25], draw["weight_tail"]).sum()
    found = [Outcome.own(simulated.thinned(8), name).score()[0].sum() for name in ("headway", "heavy_excess")]
    assert found == pytest.approx([headways, heaviest], abs=0.1)
    holds_to_its_statement(simulated)


def test_lanes_with_shared_times_hold_to_their_statement(lanes, holds_to_its_statement):
    assert [each.name for each in lanes.model.potentials] == ["shared_times"]
    holds_to_its_statement(lanes)


@pytest.mark.parametrize("law", ["poisson", "platoon"])
def test_a_refit_is_a_fresh_fit_and_holds_to_its_statement(lanes, law, holds_to_its_statement):
    options = {"law": law, "step": 0.7, "hours": "8,8.3", "max_gap": 30, "speed": 50, "full_load_ratio": 5}
    fit = lanes.refit(**options)
    pd.testing.assert_frame_equal(
        fit.summary(), bi.fit("traffic", two_lanes(1, "2024-05-01 08:00"), **options).summary()
    )
    holds_to_its_statement(fit)


def test_a_refit_cannot_change_the_unit(lanes):
    with refused("acts_at_reading", option="headway_unit"):
        lanes.refit(headway_unit="m")


def test_a_stated_law_goes_to_arviz(yokohama):
    assert float(yokohama.to_arviz()["prior"]["mean_headway"].median()) == pytest.approx(1 / 0.0166, abs=0.05)


def test_the_compound_load_against_simulation_from_the_records(lanes):
    rng, rows = np.random.default_rng(0), two_lanes(1, "2024-05-01 08:00").query("lane == 1")
    spacing = 20 * np.ptp(rows["time"]).total_seconds() / (len(rows) - 1)
    counts = rng.poisson(500 / spacing, 200_000)
    weights = 9.80665 * rng.choice(rows["weight (t)"], counts.sum())
    loads = np.bincount(np.repeat(np.arange(len(counts)), counts), weights, len(counts)) / 500
    found = lanes.predict("uniform_load", length=500, probability=0.02, lane=1)
    assert found["unit"].tolist() == ["kN/m"] * 2
    assert found["median"].tolist() == pytest.approx(np.quantile(loads, [0.98, 0.02]), rel=0.03, abs=0.01)


def test_rare_loads_say_what_they_rest_on(lanes):
    found = lanes.predict("reduction_factor", length=50, probability=1e-7, lane=1, side="upper")
    assert found["median"].item() == 1
    assert {"capped", "extrapolation"} <= {warning["code"] for warning in found.attrs["warnings"]}
    both = lanes.predict("reduction_factor", length=50, probability=1e-7, side="upper").attrs["warnings"]
    assert [each["code"] for each in both].count("extrapolation") == 1
    load = lanes.predict("uniform_load", length=50, probability=1e-7, lane=1, side="upper")["median"].item()
    assert 50 * load > lanes.records.query("lane == '1'")["weight"].max()


def test_a_return_period_counts_crossings(yokohama):
    at = {"length": 400, "period": 50, "speed": 72, "duration": 4, "side": "upper"}
    seconds, expected = 50 * 365.25 * 4 * 3600, 0.0166 * 400
    paper = yokohama.predict("vehicle_count", counting="paper", **at)["median"].item()
    assert paper == stats.poisson.isf(400 / 20 / seconds, expected)
    # A count is passed when a vehicle enters while exactly that many are on the length.
    counts = np.arange(7, 60)
    passes = seconds * 0.0166 * 20 * stats.poisson.pmf(counts, expected)
    assert yokohama.predict("vehicle_count", **at)["median"].item() == counts[passes <= 1][0] > paper


def test_the_papers_rule_by_hand(yokohama, tmp_path):
    (path := tmp_path / "line.csv").write_text(
        "x (m),ordinate (m)\n0,0\n200,50\n400,0\n900,-10\n1400,0\n1600,2\n1800,0\n"
    )
    found = yokohama.predict("design_effect", influence_line=path, vehicle_weight=100)
    paper = found[found["name"] == "each_part_effect"]
    # 16 vehicles on 400 m at the most and none at the least; 6 on 1,000 m at the least and 31 at the most.
    assert paper["median"].tolist() == pytest.approx([100 * (16 / 400 * 10_400 - 6 / 1000 * 5000), -100 * 31 * 5])
    assert paper[["loaded", "unit"]].iloc[0].tolist() == ["evenly (paper's rule)", "kN·m"]


def test_the_design_effect_counts_lorries_at_the_peak(simulated):
    """A simulation of 20 million vehicles gives 37,780 kN·m. An even load gives 29,000."""
    line = pd.DataFrame({"x (m)": [0, 100, 200, 350, 500, 600, 700], "ordinate (m)": [0, 40, 0, -9, 0, 2, 0]})
    found = simulated.predict("design_effect", influence_line=line, probability=1e-5, extreme="maximum")
    design, with_uncertainty, paper = found["median"]
    assert design == pytest.approx(37_780, rel=0.05)
    assert paper < 0.85 * design < design < with_uncertainty


def test_an_effect_of_a_flat_line_at_a_return_period_is_the_count(yokohama):
    """A count is passed when a vehicle enters while exactly that many are on the length."""
    line, counts = pd.DataFrame({"x (m)": [0, 400], "ordinate": [1, 1]}), np.arange(7, 60)
    passes = 50 * 365.25 * 4 * 3600 * 0.0166 * 20 * stats.poisson.pmf(counts, 0.0166 * 400)
    found = yokohama.predict("design_effect", influence_line=line, period=50, duration=4, speed=72, vehicle_weight=100)
    assert found.query("name == 'design_effect'")["median"].tolist() == pytest.approx(
        [100 * counts[passes <= 1][0], 0], rel=0.03
    )


def test_a_spread_of_weights_is_a_gamma_sum(yokohama):
    def load(**spread):
        return yokohama.predict("uniform_load", length=200, side="upper", vehicle_weight=45, **spread)["median"].item()

    assert load() == pytest.approx(10 * 45 / 200)
    counts = np.arange(1, 40)
    for cov in (0.1, 1.7, 3):
        found = load(weight_cov=cov)
        tails = stats.gamma.sf(200 * found * np.array([[1.02], [0.98]]), counts / cov**2, scale=45 * cov**2)
        above, below = tails @ stats.poisson.pmf(counts, 0.0166 * 200)
        assert above < 0.001 < below


def test_a_stated_spread_is_an_option_too(yokohama, tmp_path):
    fit = yokohama.refit(vehicle_weight=45, weight_cov=1.7)
    assert "kN/m" in fit.answer.sentence
    fit.report(tmp_path / "report.html")
    assert "their scatter is assumed" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_by_default_vehicles_come_in_platoons_and_differ_in_weight(platoons, tmp_path):
    """Against a simulated road of the same headways, with gamma weights of the prior's median scatter."""
    values, rng = platoons[0], np.random.default_rng(0)
    fit = bi.fit("traffic", pd.DataFrame({"headway (s)": values}), speed=72)
    place, before = 20 * rng.choice(values, 10**6).cumsum(), np.append(0, rng.gamma(1.6**-2, 1.6**2, 10**6).cumsum())
    start = rng.uniform(0, place[-1] - 400, 10**6)
    load = before[np.searchsorted(place, start + 400)] - before[np.searchsorted(place, start)]
    lead = fit.answer_rows()[fit.answer.lead]
    assert lead["median"] == pytest.approx(np.quantile(load, 0.999) * 14 / 400, rel=0.04)
    known = fit.refit(weight_cov=1.6).answer_rows()[fit.answer.lead]
    assert known["median"] == pytest.approx(lead["median"], rel=0.02) and known["sd"] < lead["sd"] / 2
    assert not fit.warnings and "assumed" in [note.code for note in fit.remarks]
    with refused("no_weights"):
        fit.predict("uniform_load", length=400)
    fit.report(tmp_path / "report.html", appendix=False)
    assert "kN/m" not in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("quantity", "at", "message"),
    [
        ("uniform_load", {}, "vehicle_weight="),
        ("reduction_factor", {"period": 50}, "speed="),
        ("reduction_factor", {"period": 50, "probability": 0.01}, "not both"),
        ("reduction_factor", {"duration": 3}, "belong to a return period"),
        ("reduction_factor", {"period": 1e9, "speed": 60}, "must lie between"),
        ("reduction_factor", {"side": "uper"}, "Did you mean 'upper'"),
        ("reduction_factor", {"probability": 0.999}, "at most 0.5"),
    ],
)
def test_a_bad_question_is_refused(yokohama, quantity, at, message):
    with pytest.raises(InputError, match=message):
        yokohama.predict(quantity, length=400, **at)


def test_an_update_is_a_fit_of_everything(lanes):
    first, later = two_lanes(1, "2024-05-01 08:00"), two_lanes(2, "2024-05-02 08:00")
    assert first.duplicated(["time", "lane"]).any()
    assert lanes.update(first.sample(frac=1, random_state=0)).count == 400
    updated = lanes.update(pd.concat([first[250:], later]))
    together = bi.fit("traffic", pd.concat([later, first]), law="exponential")
    assert updated.count == 800
    assert [len(stream.values) for stream in updated.prepared] == [398, 398]
    pd.testing.assert_frame_equal(updated.summary(), together.summary())
    assert "surprise" not in codes(updated)
    assert "surprise" in codes(lanes.update(two_lanes(3, "2024-05-03 08:00", mean=1.5)))


def test_an_update_may_bring_a_lane_without_weights(lanes, tmp_path):
    values = np.random.default_rng(0).exponential(5, 60)
    lanes.update(pd.DataFrame({"headway (s)": values, "lane": 3})).save(tmp_path / "fit.nc")
    fit = bi.load(tmp_path / "fit.nc")
    assert fit.summary().query("lane == '3'")["name"].tolist() == ["mean_headway"]
    assert len(fit.predict("reduction_factor", length=400, lane=1)) == 2
    with refused("no_speed", lane="3"):
        fit.predict("reduction_factor", length=400)


def test_a_stated_law_takes_records(yokohama):
    updated = yokohama.update(pd.DataFrame({"headway": np.random.default_rng(0).exponential(60, 30)}))
    assert updated.count == 30
    assert codes(updated) == ["prior_dominates"]
    assert "records say little" in updated.warnings[0].message


def test_seconds_update_a_fit_in_metres_and_are_saved_as_recorded(tmp_path):
    rng = np.random.default_rng(0)
    metres, seconds = rng.exponential(60, 25), rng.exponential(3, 40)
    first = bi.fit("traffic", pd.DataFrame({"headway (m)": metres}), priors=CONJUGATE, law="exponential")
    first.update(pd.DataFrame({"headway (s)": seconds, "speed (km/h)": 72})).save(tmp_path / "fit.nc")
    fit = bi.load(tmp_path / "fit.nc")
    exact = stats.invgamma(3 + 65, scale=100 + metres.sum() + 20 * seconds.sum())
    assert fit.draws("mean_headway").mean() == pytest.approx(exact.mean(), abs=0.2 * exact.std())
    assert fit.prepared[0].values.sum() == pytest.approx(metres.sum() + 20 * seconds.sum())
    assert sorted(fit.records["other_headway"].dropna()) == sorted(seconds)
    assert fit.retract(1).count == 25


def test_unsteady_flow_and_convoys_are_caught():
    busy, quiet = two_lanes(4, "2024-05-01 08:00", 600), two_lanes(5, "2024-05-01 14:00", 100, mean=30)
    rows = pd.concat([busy, quiet], ignore_index=True)
    rows["weight (t)"] = np.repeat(rows["weight (t)"].to_numpy(), 5)[: len(rows)]
    rows.loc[::10, "speed (km/h)"] = 10
    fit = bi.fit("traffic", rows, law="exponential")
    messages = " ".join(note.message for note in fit.warnings)
    assert codes(fit).count("congestion") == 1 and "include a jam" in fit.caution
    assert "not steady" not in fit.refit(as_advised=True, law="exponential").answer.sentence
    assert (8, 9) in [(note.values.get("start"), note.values.get("end")) for note in fit.warnings]
    assert messages.count("Lorries travel together") == messages.count("travel together in lane 1 and in lane 2") == 1


def test_the_heaviest_lane_stands_for_the_fit(lanes):
    loads = lanes.predict("uniform_load", length=400, probability=0.001, side="upper")
    assert len(loads) == 2 and lanes.answer_rows()[lanes.answer.lead]["median"] == loads["median"].max()


def test_a_saved_fit_predicts_and_reports_the_same(lanes, tmp_path):
    lanes.save(tmp_path / "fit.nc")
    loaded = bi.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.predict("design_load", length=300), lanes.predict("design_load", length=300))
    loaded.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in ("do not cover jams", "Reduction factor against loaded length", "Tokyo survey", "Loads in lane 2"):
        assert text in page
    assert "<td>2024-05-01 08:00:0" in page


def test_the_weigh_in_motion_file_goes_to_a_report_in_one_command(cli, shared, tmp_path):
    done = cli("fit", "traffic", shared / "traffic" / "wim_btls_sequence_1000.csv", "--report", "wim.html", "--json")
    assert (done.code, done.json["records"]) == (0, 1000)
    assert {row["at"]["lane"] for row in done.json["rows"]} == {"1/0", "1/1"}
    assert "Equivalent uniform load" in (tmp_path / "wim.html").read_text(encoding="utf-8")
