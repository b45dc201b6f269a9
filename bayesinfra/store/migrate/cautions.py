"""In formats 1 and 2, a directional fit's cautions were worked out when it was shown. They become findings."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

COAST = "With no typhoon factor, this is not for a typhoon coast."
EXCEEDED = "Do not design on these unless the record is at fault: it holds stronger winds already."
SEASONS = re.compile(r"The record's ([\d,]+) days do not cover the seasons")
MAXIMA = re.compile(r"annual maxima disagree: .* gives ([\d.]+) m/s, and they give ([\d.]+) as read, or ([\d.]+) when")


def of_directional(saved: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Its saved findings, with the `caution` of the gravest, and that of a fit with no typhoon factor."""
    findings = [dict(each) for each in saved["findings"]]
    if grave := next(_contradictions(findings), None):
        grave[0]["caution"] = grave[1]
    if "equation" in saved["frozen"]:
        return findings
    uncorrected = next(
        (each for each in findings if each["code"] == "uncorrected"), {"code": "uncorrected", "message": COAST}
    )
    return [*(each for each in findings if each is not uncorrected), uncorrected | {"warning": False, "caution": COAST}]


def _contradictions(findings: list[dict[str, Any]]) -> Iterator[tuple[dict[str, Any], str]]:
    for each in findings:
        if found := SEASONS.search(each["message"]):
            yield each, f"Do not design on these: the record's {found[1]} days miss whole seasons."
    for each in findings:
        if (found := MAXIMA.search(each["message"])) and float(found[1]) < float(found[2]):
            yield each, f"Do not design on these: the record's own annual maxima give {found[2]} to {found[3]} m/s."
    yield from ((each, EXCEEDED) for each in findings if each["code"] == "already_exceeded")
