"""Forecasts set against real events that the fit had not seen. Each module has `rows(folder)`, of Findings."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """One measure of one test, as it stands in the docs."""

    test: str
    measure: str
    found: str
    target: str = ""
    met: bool | None = None
