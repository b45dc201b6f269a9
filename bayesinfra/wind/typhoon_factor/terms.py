"""The paper's ten predictors, its equation, and what is assumed of that equation's uncertainty."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayesinfra.findings.text import say


@dataclass(frozen=True)
class Term:
    """A predictor. `typical`, `spread` and `usual` are assumptions: the paper does not print its training table."""

    name: str
    symbol: str
    description: str
    unit: str
    typical: float
    spread: float
    usual: tuple[float, float]
    """The range over which the published equation is taken to hold."""
    japanese: str

    @property
    def label(self) -> str:
        return f"{self.name} ({self.symbol})"


# Typhoons are centred on none, so that stations which see none say nothing of their coefficient.
TERMS = {
    term.name: term
    for term in (
        Term("weibull_scale", "x1", "Weibull scale c", "m/s", 3.5, 1.5, (1, 8), "尺度パラメーター"),
        Term("weibull_shape", "x2", "Weibull shape k", "", 1.7, 0.4, (0.9, 3), "形状パラメーター"),
        Term("gumbel_scale", "x3", "1/a of eq. 4, with no frequency", "m/s", 1.3, 0.7, (0.3, 3.5), "分散の逆数"),
        Term("gumbel_mode", "x4", "mode of eq. 4, with no frequency", "m/s", 13, 5, (5, 26), "モード値"),
        Term("typhoons", "x5", "typhoons through the sector's fan in 28 years", "", 0, 5, (0, 15), "台風来襲頻度"),
        Term("frequency", "x6", "share of all readings from the sector", "%", 6.25, 4, (0, 25), "風向生起頻度"),
        Term("moderate_of_all", "x7", "its 5-10 m/s winds among all readings", "%", 1.2, 1.5, (0, 8), "全体中風率"),
        Term("strong_of_all", "x8", "its winds of 10 m/s up among all readings", "%", 0.15, 0.3, (0, 2), "全体強風率"),
        Term("moderate_of_sector", "x9", "5-10 m/s winds among its own readings", "%", 18, 15, (0, 55), "中風率"),
        Term("strong_of_sector", "x10", "winds of 10 m/s up among its own readings", "%", 1.5, 2.5, (0, 10), "強風率"),
    )
}
NAMES = {name: term.name for term in TERMS.values() for name in (term.name, term.symbol)}

PUBLISHED = {
    "gumbel_scale": 1.400,
    "gumbel_mode": 1.212,
    "typhoons": 0.374,
    "moderate_of_sector": -0.118,
    "strong_of_sector": 0.700,
}
"""Eq. 14, which prints x6 where its Tables 5 and 6 show that it means x9."""
PUBLISHED_INTERCEPT = 3.254
PUBLISHED_PERIOD = 100.0
CORRELATION, STATIONS = 0.768, 23

ASSUMED_SPREAD = 7.0
"""The standard deviation of V100 among the paper's stations and sectors, m/s: an assumption."""
ASSUMED_SCATTER = round(ASSUMED_SPREAD * math.sqrt(1 - CORRELATION**2), 1)
ASSUMPTION = say(
    "The paper prints neither its training table nor standard errors, so the uncertainty of its equation is assumed, "
    "not observed: a scatter of about {scatter} m/s (its R = {correlation}, if V100 varied by {spread:g} m/s among "
    "its rows), and coefficients as sure as {stations} independent stations make them.",
    scatter=ASSUMED_SCATTER,
    correlation=CORRELATION,
    spread=ASSUMED_SPREAD,
    stations=STATIONS,
)
UNPROVEN = say(
    "At five Japanese stations with ten years of record, a typhoon factor brought a sector's 100-year wind from two "
    "years no nearer to the whole record's, whether published or updated. Take it as a margin, not as a measurement."
)


def published_speed(predictors: Mapping[str, Any]) -> Any:
    """The numerator of eq. 14, m/s."""
    return PUBLISHED_INTERCEPT + sum(value * predictors[name] for name, value in PUBLISHED.items())
