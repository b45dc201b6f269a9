"""Findings from finished sentences, for code that has no templates yet."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, verbatim


def as_text(given: Text | str) -> Text:
    return given if isinstance(given, Text) else verbatim(given)


def Note(
    code: str, message: str, warning: bool = True, remedy: Mapping[str, Any] | None = None, caution: str = ""
) -> Finding:
    if not caution:
        return Finding(code, verbatim(message), severity="warning" if warning else "note", remedy=dict(remedy or {}))
    rest = message.replace(caution, "").strip()
    evidence = verbatim(rest) if rest else None
    severity: Any = "grave" if warning else "caveat"
    return Finding(code, verbatim(caution), evidence=evidence, severity=severity, remedy=dict(remedy or {}))
