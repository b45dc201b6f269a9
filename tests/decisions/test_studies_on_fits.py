"""The studies on real fits: every draw carried through, updates, and what follows a fit into a study."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, linalg, stats

import bayesinfra as bi
from bayesinfra.decisions.study import paired
from bayesinfra.deterioration.markov import generators
from tests import findings
from tests.findings import refused

pytestmark = pytest.mark.long
SELDOM_FAILING = {"before": list("ddccbb"), "after": list("dccbba"), "interval": 5, "count": [60, 40, 60, 40, 400, 1]}


@pytest.fixture(scope="module")
def chubu():
    return bi.fit("chubu-wind")


@pytest.fixture(scope="module")
def decay():
    return bi.fit("pole-decay")


@pytest.fixture(scope="module")
def grades():
    return bi.fit("seawall-grades-simulated")


def draws(result, name, **at):
    (found,) = (each for each in result.findings.estimates if each.name == name and at.items() <= each.at.items())
    return np.atleast_1d(found.draws)


def chance(mode, scale, critical_speed, years):
    strength = stats.lognorm(np.sqrt(np.log(1.0225)), scale=1 / np.sqrt(1.0225))
    speeds = np.linspace(1, 200, 8000)
    density = stats.gumbel_r.pdf(speeds, mode + scale * np.log(years), scale)
    return integrate.simpson(density * strength.cdf((speeds / critical_speed) ** 2), x=speeds)


def test_tarumi_takes_each_sectors_own_maxima_with_weight_one(tmp_path):
    result = bi.assess("tarumi-bridge")
    wind = result.fits["wind"]
    place = wind.labels("sector").index("SSE")
    mode, scale = (wind.draws(name)[:, place] for name in ("annual_mode", "annual_scale"))
    found = draws(result, "failure_probability", sector="SSE")
    assert len(found) == len(mode)
    for i in np.argsort(found)[[400, 2000, -1]]:
        assert found[i] == pytest.approx(chance(mode[i], scale[i], 69.2, 100), rel=1e-3)
    total = draws(result, "failure_probability", sector="all")
    assert draws(result, "reliability_index", sector="all") == pytest.approx(stats.norm.isf(total.mean()))
    speed = draws(result, "required_critical_speed")[0]
    stronger = bi.assess("tarumi-bridge", wind={"fit": wind}, stress={"critical_speed": speed})
    assert draws(stronger, "reliability_index", sector="all") == pytest.approx(3.5, abs=0.005)
    assert {note.code for note in wind.warnings} <= {note.code for note in result.warnings}
    assert len(result.plot().get_axes()) == 3


def test_the_bridge_and_the_poles_take_storms_over_a_threshold(decay):
    """With a shape of nothing, the largest storm of a year is a Gumbel."""
    storms = pd.DataFrame({"wind speed (m/s)": 18 + np.random.default_rng(1).exponential(3, 150)})
    wind = bi.fit("peaks", storms, years=40, threshold=18, priors={"shape": "Uniform(-0.00001, 0.00002)"})
    assert wind.diagnostics.ok
    scale = wind.draws("scale")
    mode = 18 + scale * np.log(wind.draws("rate"))
    found = draws(bi.assess("tarumi-bridge", wind={"fit": wind}), "failure_probability", sector="all")
    assert found[:3] == pytest.approx([chance(mode[i], scale[i], 69.2, 100) for i in range(3)], rel=0.01)
    poles = bi.assess("pole-replacement", wind={"fit": wind, "groups": []}, decay={"fit": decay})
    assert {each.at["group"] for each in poles.findings.estimates} == {"all"}


def test_a_storm_in_a_saved_fit_changes_the_study(chubu, cli, tmp_path):
    (tmp_path / "site").mkdir()
    chubu.save(tmp_path / "site" / "wind.nc")
    (tmp_path / "site" / "bridge.toml").write_text(
        'study = "bridge-failure"\nperiod = 50\nwind = { fit = "wind.nc", group = "Iida" }\n'
        "stress = { critical_speed = 30 }\nstrength = { variation = 0.15 }\n"
    )
    before = cli("assess", "site/bridge.toml", "--json").json
    assert before["records"] == 370
    assert before["warnings"][0]["values"]["table"] == "wind"
    (tmp_path / "storm.csv").write_text("year,station,value (m/s)\n1960,Iida,31\n1960,Nagano,29\n")
    assert cli("update", "site/wind.nc", "storm.csv").code == 0
    after = cli("assess", "site/bridge.toml", "--json", "-o", "bridge.html").json
    assert after["rows"][0]["mean"] > 1.3 * before["rows"][0]["mean"]
    assert (after["fits"][0]["step"], after["fits"][0]["records"]) == (1, 372)
    page = (tmp_path / "bridge.html").read_text()
    assert all(text in page for text in ("step 1", "372 records", "storm.csv"))
    assert "key 'wind.group' is missing" in cli("assess", "site/bridge.toml", "--set", "wind.group=none").err
    assert "key 'wind.group'" in cli("assess", "site/bridge.toml", "--set", "wind.group=Ida").err


def test_wind_in_another_unit_is_converted_and_waves_are_refused():
    speeds = np.random.default_rng(0).gumbel(90, 10, 40).round(1)
    wind = bi.fit("maxima", pd.DataFrame({"value": speeds}), units={"value": "km/h"}, family="gumbel")
    result = bi.assess("tarumi-bridge", wind={"fit": wind})
    mode, scale = (wind.draws(name).ravel()[7] for name in ("location", "scale"))
    assert mode == pytest.approx(25, abs=2)
    assert draws(result, "failure_probability")[7] == pytest.approx(chance(mode, scale, 69.2, 100), rel=1e-3)
    for units, code in (({"value": "cm"}, "not_wind"), ({}, "no_unit")):
        with refused(code, key="wind.fit"):
            bi.assess("tarumi-bridge", wind={"fit": bi.fit("maxima", pd.DataFrame({"value": speeds}), units=units)})


def test_a_study_takes_only_the_wind_that_its_speeds_are_in():
    speeds = np.random.default_rng(0).gumbel(25, 3, 40).round(1)
    gusts, waves, bare = (bi.fit("maxima", pd.DataFrame({name: speeds})) for name in ("gust (m/s)", "Hs", "value"))
    for fit, code in ((gusts, "measures_differ"), (waves, "not_wind")):
        with refused(code, key="wind.fit", measure=fit.measure):
            bi.assess("tarumi-bridge", wind={"fit": fit})
    stated = bi.assess("tarumi-bridge", wind={"fit": gusts, "measure": "gust"})
    assumed = bi.assess("tarumi-bridge", wind={"fit": bare})
    assert ["measure_assumed" in [note.code for note in each.remarks] for each in (stated, assumed)] == [False, True]
    assert assumed.sentence.endswith(str(findings.found(assumed.warnings, "unit_assumed").meaning))


def test_a_fits_caution_and_remedy_follow_it_into_a_study(chubu):
    result = bi.assess("tarumi-bridge", wind={"fit": chubu, "group": "Gifu"})
    assert chubu.caution
    assert result.to_json()["answer"]["sentence"].endswith(chubu.caution)
    assert len(result.sentence.split()) <= 50
    assert {"family": "two-population"} in [note.get("remedy") for note in result.to_json()["warnings"]]


def test_poles_carry_both_fits(chubu, decay, tmp_path):
    result = bi.assess("pole-replacement", wind={"fit": chubu}, decay={"fit": decay})
    table = result.summary()
    least = table[(table["name"] == "yearly_cost") & (table["policy"] == "age")].set_index(["treatment", "group"])
    for treatment in ("PF-1", "untreated", "creosote"):
        assert least.loc[treatment].loc[["Iida", "Matsumoto", "Gifu"], "mean"].is_monotonic_increasing
    ages = {each: draws(result, "replacement_age", group="Gifu", treatment=each)[0] for each in decay.labels("group")}
    assert ages["untreated"] < ages["PF-1"] < ages["creosote"] == np.inf
    findings.found(result.remarks, "treatment", treatment="creosote", never=True)
    assert [note.code for note in result.warnings].count("misfit") >= 2

    # The first year, from the two posteriors and the study file's numbers alone.
    rng, count = np.random.default_rng(0), 2_000_000
    increments = decay.draws("increment_probability")[:, decay.labels("group").index("untreated")].mean(axis=0)
    core = 0.235 - 0.01 * np.arange(20)
    strength = 39e6 * stats.lognorm(np.sqrt(np.log(1.04)), scale=1 / np.sqrt(1.04)).rvs(count // 20, rng)
    moment = 780 * 8.3**2 * 0.56 / 6 + 980 * 3 * 0.01 * 45 * 8
    speed = 40 * np.sqrt(np.outer(strength, np.pi * core**3 / 32) / moment)
    pick, place = rng.integers(4000, size=len(strength)), chubu.labels("group").index("Gifu")
    mode, scale = (chubu.draws(name)[pick, place, None] for name in ("location", "scale"))
    expected = stats.gumbel_r.sf(speed, mode, scale).mean(axis=0) @ increments
    found = draws(result, "breaking_probability", group="Gifu", treatment="untreated", age=1)
    assert found.mean() == pytest.approx(expected, rel=0.01)
    result.report(tmp_path / "poles.html")
    assert (tmp_path / "poles.html").read_text().count("<svg") == 3


def test_a_thick_pole_decays_past_the_fits_classes(chubu, decay):
    """A fit of 40 classes, which reach through this pole, gives a hazard of 0.002 at age 20."""
    changes = {"wind": {"fit": chubu, "groups": "Matsumoto"}, "decay.fit": decay, "decay.treatments": "untreated"}
    thick = bi.assess("pole-replacement", **changes, pole={"diameter": 380, "top_diameter": 280}, inspection=None)
    table = thick.summary()
    hazard = table[(table["name"] == "breaking_probability") & (table["age"] == 20)]["mean"].item()
    assert 0.001 < hazard < 0.004
    assert thick.findings.sentence.values["by"] == "age"
    findings.found(thick.warnings, "extrapolation", deepest=190)
    assert not any("deepest" in note.values for note in bi.assess("pole-replacement", **changes).warnings)


def test_one_pole_that_the_survey_contradicts(chubu, decay):
    changes = {"wind": {"fit": chubu, "groups": "Tsu"}, "decay.fit": decay, "decay.treatments": "untreated"}
    result = bi.assess("pole-replacement", **changes, **{"decay.depth_from": "radius"})
    assert "section_gone" in [note.code for note in result.warnings]
    assert np.isfinite(draws(result, "replacement_age")[0])
    short = bi.assess("pole-replacement", **changes, max_age=2, inspection=None)
    assert short.sentence.endswith(str(findings.found(short.warnings, "search_limit").meaning))
    assert "never" not in short.findings.sentence.values
    cheap = bi.assess("pole-replacement", **changes, costs={"failure": 100}, inspection=None)
    assert cheap.findings.sentence.values["never"]
    assert "search_limit" not in [note.code for note in cheap.warnings]
    assert str(cheap.findings.sentence) in cheap._repr_html_()


def test_poles_on_fits_without_groups_and_with_a_resistant_share(tmp_path):
    survey = bi.read("pole-decay").query("group == 'untreated'").drop(columns="group")
    # Untreated cedar has hardly any resistant poles, so made-up sound ones are added to every age band.
    survey["count"] += (survey["depth_from"] == 0) * survey.groupby("age_to")["count"].transform("sum")
    decay = bi.fit("corrosion", survey, removal=True, resistant=True, draws=1000)
    rng, count = np.random.default_rng(0), 200_000
    wind = bi.fit(
        "maxima", pd.DataFrame({"value": rng.gumbel(90, 10, 40).round(1)}), units={"value": "km/h"}, family="gumbel"
    )
    result = bi.assess("pole-replacement", wind={"fit": wind, "groups": None}, decay={"fit": decay})
    assert decay.draws("resistant_share").mean() > 0.2

    # Poles of one pair of draws, year by year, from the study file's numbers alone.
    first, second = (each[0] for each in paired(np.random.default_rng(1), 4000, 4000))
    gumbel = stats.gumbel_r(*(wind.draws(name).ravel()[first] for name in ("location", "scale")))
    increments, resistant = (decay.draws(name)[second] for name in ("increment_probability", "resistant_share"))
    strength = 39e6 * stats.lognorm(np.sqrt(np.log(1.04)), scale=1 / np.sqrt(1.04)).rvs(count, rng)
    moment = 780 * 8.3**2 * 0.56 / 6 + 980 * 3 * 0.01 * 45 * 8
    decays, depth, standing = rng.random(count) >= resistant, np.full(count, 0.005), np.ones(count)
    for age in range(1, 41):
        depth += decays * rng.choice([*np.arange(19) / 100, 1], count, p=increments)
        core = np.maximum(0.24 - depth, 0)
        breaks = gumbel.sf(40 * np.sqrt(strength * np.pi * core**3 / 32 / moment))
        if age in (10, 40):
            hazard = np.average(breaks, weights=standing)
            error = np.std(standing * (breaks - hazard)) / standing.mean() / count**0.5
            assert draws(result, "breaking_probability", age=age)[0] == pytest.approx(hazard, abs=4 * error)
        standing *= 1 - breaks

    result.report(tmp_path / "poles.html")
    page = (tmp_path / "poles.html").read_text()
    assert "ungrouped" not in page
    assert "poles in all" not in page


def test_draws_of_fits_with_one_seed_are_paired_apart_and_all_used():
    first, second = paired(np.random.default_rng(1), 4000, 3000)
    assert (len(set(first)), len(set(second))) == (4000, 3000)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.06


def test_a_markov_fit_brings_its_grades_and_its_stock(grades, tmp_path):
    asset = {"fit": grades, "grades": None, "covariates": {"coast": "open"}}
    result = bi.assess("seawall-repair", deterioration=asset, stock=None)
    # One draw by another road: the chain from inspection to inspection, renewals inside it, solved for its value.
    year, discount = linalg.expm(generators(grades, coast="open")[1][11]), np.exp(-0.04)
    moves, paid = np.zeros((15, 15)), np.zeros(15)
    for phase, grade, reached in np.ndindex(5, 3, 4):
        renewed = reached == 3 or (phase == 4 and reached == 2)
        moves[3 * phase + grade, 0 if renewed else 3 * ((phase + 1) % 5) + reached] += year[grade, reached]
        paid[3 * phase + grade] += year[grade, reached] * (200 if reached == 3 else (phase == 4) * (0.5 + 25 * renewed))
    expected = np.linalg.solve(np.eye(15) - discount * moves, discount * paid)[0]
    assert draws(result, "life_cycle_cost", policy="repair at grade b")[11] == pytest.approx(expected)
    assets = grades.records.query("coast == 'open'")["asset"].nunique()
    findings.found(result.remarks, "budget", assets=assets)
    result.report(tmp_path / "grades.html")
    for key, value in (("covariates", {"coast": "calm"}), ("failure_grade", "d"), ("group", "north")):
        with pytest.raises(bi.InputError) as caught:
            bi.assess("seawall-repair", deterioration=asset | {key: value})
        assert caught.value.finding.values["key"] == f"deterioration.{key}"


@pytest.mark.parametrize(
    ("model", "records", "told"),
    [
        ("markov", SELDOM_FAILING, {"grade": "b"}),
        ("markov", {"age": [10, 10, 30, 30, 30], "state": list("dccba"), "count": 20}, {}),
        ("lifetime", {"time": [4, 9, 10], "failed": [1, 1, 0], "count": [1, 1, 3000]}, {}),
    ],
)
def test_no_policy_rests_on_a_life_that_the_fit_does_not_give(model, records, told):
    asset = {"fit": bi.fit(model, pd.DataFrame(records)), "grades": None}
    with refused("no_life", key="deterioration.fit", **told):
        bi.assess("seawall-repair", deterioration=asset, stock=None)


def test_each_draw_of_a_life_gets_its_own_chain():
    result = bi.assess("seawall-repair")
    life = result.fits["deterioration"]
    for i in (0, 1234):
        stated = {name: life.draws(name).ravel()[i] for name in ("mean_life", "life_variance")}
        alone = bi.assess("seawall-repair", deterioration={"fit": None} | stated)
        for name, at in (("yearly_cost", {"policy": "repair at grade b"}), ("limit_year_by_draw", {"start": "new"})):
            assert draws(result, name, **at)[i] == pytest.approx(draws(alone, name, **at)[0])


def test_a_fit_that_failed_its_checks_gives_exit_3(cli, tmp_path):
    with pytest.raises(bi.SamplingError) as failure:
        bi.fit("seawall", draws=10)
    failure.value.fit.save(tmp_path / "short.nc")
    outcome = cli("assess", "seawall-repair", "--set", "deterioration.fit=short.nc", "--json")
    assert outcome.code == 3
    assert not outcome.json["diagnostics"]["ok"]
    assert outcome.json["answer"]["sentence"].endswith(
        str(findings.found(failure.value.fit.warnings, "sampling_failed").meaning)
    )
    assert "sampling_failed" in [note["code"] for note in outcome.json["warnings"]]


def test_the_transformer_records(shared):
    life = bi.fit("lifetime", shared / "deterioration" / "relife_power_transformer.csv", family="weibull")
    costs = {"planned": 3, "failure": 11, "discount_rate": 0.04}
    result = bi.assess({"study": "repair-timing", "deterioration": {"fit": life}, "costs": costs})
    by_draw = draws(result, "replacement_age_by_draw")
    assert draws(result, "replacement_age")[0] == pytest.approx(59.2, abs=by_draw.std() / 2)
    assert np.quantile(by_draw, 0.05) < 59.2 < np.quantile(by_draw, 0.95)
    assert "probability best" not in result.findings.tables[0].frame
