"""Study files and the `assess` command, where no fit has to be sampled."""

import pytest

import bayesinfra as bi
from bayesinfra.decisions.studyfile import bundled_studies, read
from tests.findings import refused

BRIDGE = """
study = "bridge-failure"
title = "Span <1>"
period = 100
[wind]
sectors = { SE = { mode = "109.314 km/h", scale = 2.832 } }
maximum_of = 100
[bridge]
axis = 45
[stress]
critical_speed = 70
[strength]
variation = "15%"
[basis]
stress = "calibrated to a wind tunnel"
"""


@pytest.fixture
def bridge(tmp_path):
    (tmp_path / "bridge.toml").write_text(BRIDGE)
    return "bridge.toml"


def test_json_is_the_shared_object(cli, bridge):
    result = cli("assess", bridge, "--json", "--interval", 0.8).json
    assert (result["model"], result["records"], result["interval"]) == ("bridge-failure", 0, 0.8)
    assert result["diagnostics"]["ok"]
    row = result["rows"][0]
    assert list(row) == ["name", "at", "unit", "mean", "sd", "median", "lower", "upper"]
    assert (row["name"], row["at"]) == ("failure_probability", {"sector": "SE", "period": 100})
    assert row["mean"] == pytest.approx(3.996e-6, rel=1e-3)
    assert [note["code"] for note in result["warnings"]] == ["some_sectors"]


def test_a_calibrated_input_is_labelled_until_it_is_replaced(cli, bridge, tmp_path):
    label = "Calibrated, not measured: stress.critical_speed."
    assert label in cli("assess", bridge, "-o", "bridge.html").out
    page = (tmp_path / "bridge.html").read_text()
    assert label in page
    assert "calibrated to a wind tunnel" in page
    assert "Span &lt;1&gt;" in page
    inputs = cli("assess", bridge, "--set", "stress.critical_speed=80", "--json").json["inputs"]
    basis = {each["key"]: each["basis"] for each in inputs}
    assert [basis[key] for key in ("stress.critical_speed", "period", "attack.sd")] == [
        "assumed; set for this run",
        "given",
        "default",
    ]


def test_a_value_that_is_set_stays_assumed_unless_it_is_given_a_basis():
    changed = read("seawall-repair", {"costs.failure": 400, "failure_limit": 0.2})
    assert "[costs]" in changed.resting_on("assumed") and "failure_limit" not in changed.resting_on("assumed")
    quoted = read("seawall-repair", {"costs.failure": 400, "basis.costs.failure": "a tender"})
    assert {each.key: each.basis for each in quoted.given}["costs.failure"] == "a tender"


def test_a_study_keeps_no_folder_of_its_file(cli, bridge, tmp_path):
    outcome = cli("assess", tmp_path / bridge, "--json", "-o", "bridge.html")
    assert tmp_path.name not in outcome.out + (tmp_path / "bridge.html").read_text()
    assert read(tmp_path / bridge, {}).where == bridge


def test_lists_and_tables_can_be_set(cli, bridge):
    sets = ["stress.critical_speed=none", "stress.speeds=35,70", "stress.table=[[75, 300]]", "strength.mean=300 N/mm2"]
    result = cli("assess", bridge, "--json", *(f"--set={each}" for each in sets)).json
    assert result["rows"][0]["mean"] == pytest.approx(3.996e-6, rel=1e-3)


@pytest.mark.parametrize("name", bundled_studies())
def test_every_input_of_an_example_says_where_it_comes_from(name):
    unlabelled = [each.key for each in read(name, {}).given if each.basis == "given"]
    assert unlabelled in ([], ["wind.groups"])


@pytest.mark.parametrize(
    ("study", "change", "told"),
    [
        ("bridge.toml", "period=none", "key 'period' is missing"),
        ("bridge.toml", "study=bridge", "Did you mean 'bridge-failure'"),
        ("bridge.toml", "stress.critical_sped=3", "Did you mean 'critical_speed'"),
        ("bridge.toml", "stress.critical_speed=70 kN", "key 'stress.critical_speed"),
        ("bridge.toml", "stress.coefficient=1", "exactly one of"),
        ("bridge.toml", "stress.critical_speed=60,70", "'angles' must have as many"),
        ("bridge.toml", "strength.variation=15", "key 'strength.variation'"),
        ("bridge.toml", "flutter={onset=60, stress_per_degree=9}", "key 'strength.mean' is missing"),
        ("bridge.toml", "flutter={onset=", "key 'flutter'"),
        ("bridge.toml", "bridge.axis=none", "key 'bridge.axis' is missing"),
        ("bridge.toml", "bridge.axis=135", "blows along that axis"),
        ("bridge.toml", "wind.sectors.sea={mode=20, scale=2}", "key 'wind.sectors.sea.bearing' is missing"),
        ("bridge.toml", "period.years=3", "key 'period.years'"),
        ("bridge.toml", "basis.stres=assumed", "Did you mean 'stress'"),
        ("tarumi-bridge", "wind.fit=kuji", "key 'wind.fit': it must be a 'directional' or 'maxima' or 'peaks' fit"),
        ("tarumi-bridge", "wind.fit=lost.nc", "key 'wind.fit': lost.nc"),
        ("tarumi-bridge", "wind.fit=lost.toml", "key 'wind.fit': lost.toml"),
        ("tarumi-bridge", "wind.fit=bridge.toml", "key 'wind.fit'"),
        ("pole-replacement", "decay.fit=seawall", "key 'decay.fit': it must be a 'corrosion' fit"),
        ("pole-replacement", "decay.depth_from=none", "key 'decay.depth_from' is missing"),
        ("pole-replacement", "pole.diameter=0.24", "key 'pole.diameter'"),
        ("pole-replacement", "pressure.pole=780 m/s", "key 'pressure.pole'"),
        ("pole-replacement", "pole.height=6", "key 'wires'"),
        ("pole-replacement", "costs.discount_rate=4", "key 'costs.discount_rate'"),
        ("seawall-repair", "costs.failure=none", "key 'costs.failure' is missing"),
        ("seawall-repair", "inspection.interval=2.5", "key 'inspection.interval'"),
        ("seawall-repair", "deterioration.mean_life=40", "'life_variance' is missing"),
    ],
)
def test_bad_input_names_the_file_and_the_key(cli, bridge, tmp_path, study, change, told):
    outcome = cli("assess", study, "--set", change, "-o", "report.html")
    assert outcome.code == 2
    assert study in outcome.err
    assert told in outcome.err
    assert not (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("changes", "code", "key"),
    [
        ({"inspection": None}, "missing_key", "inspection.interval"),
        ({"costs": {"by_grade": {"e": 1}}}, "unknown", "costs.by_grade"),
        ({"deterioration.grades": None}, "no_grades", "costs.by_grade"),
        ({"deterioration.group": "north"}, "unused_key", "deterioration.group"),
        ({"deterioration.mean_life": 900}, "too_many_steps", "deterioration"),
        ({"costs.failure": "$2M"}, "mixed_currencies", "costs.failure"),
    ],
)
def test_grades_and_costs_must_fit_the_study(changes, code, key):
    stated = {"fit": None, "mean_life": 40, "life_variance": 10}
    with refused(code, key=key, file="seawall-repair.toml"):
        bi.assess("seawall-repair", deterioration=stated, **changes)


def test_what_is_no_study_is_told_apart(cli):
    assert "run it with `bayesinfra fit`" in cli("assess", "kuji").err
    with refused("no_study", names=bundled_studies()):
        bi.assess("lost.toml")
