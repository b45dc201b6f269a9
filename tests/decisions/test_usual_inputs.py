"""Inputs that are possible, but more likely slips."""

import pytest

from bayesinfra.decisions import studyfile
from bayesinfra.decisions.assessment import Assessment
from bayesinfra.decisions.usual import unusual

GUMBEL = {"wind.fit": None, "wind.mode": 16.95, "wind.scale": 3.52}
LIFE = {"deterioration.fit": None, "deterioration.mean_life": 70}


def slips(study, changes):
    file = studyfile.read(study, changes)
    return [note.message for note in unusual({each.key: each.value for each in file.given}, file.inputs.usual())]


@pytest.mark.parametrize("study", studyfile.bundled_studies())
def test_the_examples_are_usual(study):
    assert slips(study, {}) == []


@pytest.mark.parametrize(
    ("study", "changes", "told"),
    [
        ("tarumi-bridge", GUMBEL | {"wind.scale": 0.284}, "1/A"),
        ("tarumi-bridge", {"wind.fit": None, "wind.sectors.SE": {"mode": 90, "scale": 3}}, "'90 km/h', which is 25"),
        ("tarumi-bridge", {"target_index": 1e-4}, "not a probability"),
        ("tarumi-bridge", {"stress.critical_speed": 250}, "'250 km/h'"),
        ("pole-replacement", {"pole.strength": 400}, "'400 kgf/cm2', which is 39.2 MPa"),
        ("pole-replacement", {"pressure.pole": 80}, "'80 kgf/m2'"),
        ("pole-replacement", {"pressure.wires": 100}, "'100 kgf/m2'"),
        ("pole-replacement", {"wires": [{"diameter": 1, "height": 8, "span": 45}]}, "'1 cm'"),
        ("pole-replacement", {"costs.failure": 1}, "one unit"),
        ("seawall-repair", {"costs.discount_rate": 0.5}, "'0.5%'"),
        ("seawall-repair", {"inspection.interval": 24}, "'24 months'"),
        ("seawall-repair", LIFE | {"deterioration.life_variance": 10}, "square of the standard deviation"),
    ],
)
def test_the_likely_slip_is_named(study, changes, told):
    (message,) = slips(study, changes)
    assert told in message


def test_the_headline_says_to_check_it():
    result = Assessment.run("tarumi-bridge", GUMBEL | {"target_index": 1e-4})
    assert [note.code for note in result.warnings] == ["implausible"]
    assert "Check 'target_index' first" in result.sentence
