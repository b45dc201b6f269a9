"""Statistics from finished sentences, for models that have no templates yet."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bayesinfra.engine.checks import UNEXPLAINED, Statistic, verdict
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.findings.text import Text, verbatim


def Question(
    name: str,
    seen: Any,
    simulated: Any,
    meaning: str = str(UNEXPLAINED),
    advice: str = "",
    remedy: Mapping[str, Any] | None = None,
    side: Any = "both",
    unit: str = "",
    place: str | None = "",
    level: float | None = None,
    **keys: Any,
) -> Statistic:
    told = verbatim(meaning.replace("{}", "") if place is not None else meaning)
    if "{}" in meaning and place:
        template = meaning.replace("{", "{{").replace("}", "}}").replace("{{}}", " {places}")
        told = Text(template, {"places": [place.strip()]})
    named, advised = (
        verbatim(name.replace("{}", "{}" if place is None else place)),
        verbatim(advice) if advice else None,
    )
    return Statistic(
        named, seen, simulated, told, advised, remedy=remedy or {}, side=side, unit=unit, level=level, **keys
    )


def Sighting(told: str, seen: Any, simulated: Any, unit: str = "", side: Any = "both") -> Statistic:
    return Statistic(verbatim(told), seen, simulated, unit=unit, side=side)


def Check(
    name: str, p: float, passed: bool, sentence: str, remedy: Mapping[str, Any] | None = None, caution: str = ""
) -> Finding:
    found = Note("misfit", sentence, True, remedy, caution)
    severity = "passed" if passed else found.severity
    return verdict(verbatim(name), p, severity, found.meaning, evidence=found.evidence, remedy=found.remedy)
