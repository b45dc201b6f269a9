"""From the unknowns of a place to the distribution of its annual maximum, for the statement and for predictions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesinfra.wind.extremes import AnnualMaximum
from bayesinfra.wind.maxima.options import CHANGES

PARAMETERS = ("location", "scale", "shape", "typhoon_rate", "typhoon_ratio", "family", *CHANGES)


def climate(unknown: Mapping[str, Any], multipliers: Mapping[str, Any], xp: Any = np) -> AnnualMaximum:
    """`unknown` holds those of PARAMETERS that the model has, and `multipliers` what its trend and step are worth."""
    shape, rate = unknown.get("shape"), unknown.get("typhoon_rate")
    if "family" in unknown:  # an index into TAILS
        shape, rate = xp.where(unknown["family"] % 2, shape, 0.0), xp.where(unknown["family"] > 1, rate, 0.0)
    location = sum((unknown[name] * each for name, each in multipliers.items()), unknown["location"])
    scale = unknown["scale"]
    if "scale_trend" in unknown:
        scale = scale * xp.exp(unknown["scale_trend"] * multipliers["trend"])
    return AnnualMaximum(location, scale, shape, rate, unknown.get("typhoon_ratio"), xp)


def typhoon_gumbel(unknown: Mapping[str, Any], xp: Any = np) -> dict[str, Any]:
    """The typhoons' own location and scale."""
    width = unknown["scale"] * unknown["typhoon_ratio"]
    return {"typhoon_scale": width, "typhoon_location": unknown["location"] + width * xp.log(unknown["typhoon_rate"])}
