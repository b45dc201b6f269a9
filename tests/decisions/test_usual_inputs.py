"""Inputs that are possible, but more likely slips."""

import pytest

from bayesinfra.decisions import studyfile
from bayesinfra.decisions.assessment import Assessment
from bayesinfra.decisions.usual import unusual
from tests.findings import found

GUMBEL = {"wind.fit": None, "wind.mode": 16.95, "wind.scale": 3.52}
LIFE = {"deterioration.fit": None, "deterioration.mean_life": 70}


def slips(study, changes):
    file = studyfile.read(study, changes)
    return list(unusual({each.key: each.value for each in file.given}, file.inputs.usual()))


@pytest.mark.parametrize("study", studyfile.bundled_studies())
def test_the_examples_are_usual(study):
    assert slips(study, {}) == []


@pytest.mark.parametrize(
    ("study", "changes", "told"),
    [
        ("tarumi-bridge", GUMBEL | {"wind.scale": 0.284}, {"key": "wind.scale"}),
        (
            "tarumi-bridge",
            {"wind.fit": None, "wind.sectors.SE": {"mode": 90, "scale": 3}},
            {"likely": "km/h", "key": "wind.sectors.SE.mode"},
        ),
        ("tarumi-bridge", {"target_index": 1e-4}, {"key": "target_index"}),
        ("tarumi-bridge", {"stress.critical_speed": 250}, {"likely": "km/h"}),
        ("pole-replacement", {"pole.strength": 400}, {"likely": "kgf/cm2"}),
        ("pole-replacement", {"pressure.pole": 80}, {"likely": "kgf/m2"}),
        ("pole-replacement", {"pressure.wires": 100}, {"likely": "kgf/m2"}),
        ("pole-replacement", {"wires": [{"diameter": 1, "height": 8, "span": 45}]}, {"likely": "cm"}),
        ("pole-replacement", {"costs.failure": 1}, {"key": "costs.planned"}),
        ("seawall-repair", {"costs.discount_rate": 0.5}, {"key": "costs.discount_rate"}),
        ("seawall-repair", {"inspection.interval": 24}, {"likely": "months"}),
        ("seawall-repair", LIFE | {"deterioration.life_variance": 10}, {"key": "deterioration.life_variance"}),
    ],
)
def test_the_likely_slip_is_named(study, changes, told):
    (slip,) = slips(study, changes)
    found([slip], "implausible", **told)


def test_the_headline_says_to_check_it():
    result = Assessment.run("tarumi-bridge", GUMBEL | {"target_index": 1e-4})
    assert [note.code for note in result.warnings] == ["implausible"]
    assert result.sentence.endswith(str(result.warnings[0].meaning))
