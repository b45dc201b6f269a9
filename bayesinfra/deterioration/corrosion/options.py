"""The options and priors of `corrosion`."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from bayesinfra.engine.options import Options, Setup, measured
from bayesinfra.engine.priors.slots import SHARE, PriorSlot

USUAL_DEPTH = 100.0
RESISTANT = "share of poles that never decay"
REMOVAL = "yearly chance that a deeply decayed pole is removed"
ONSET = "depth at which removal has half that chance"
Millimetres = Annotated[float, measured("mm"), Field(gt=0)]


class CorrosionOptions(Options):
    class_width: Millimetres | None = Field(
        default=None, description="width of a depth class in mm; by default that of the first table, or 10"
    )
    classes: int | None = Field(
        default=None,
        ge=3,
        le=100,
        description="number of depth classes; by default enough to reach 200 mm, from 10 to 40",
    )
    resistant: bool = Field(default=True, description="fit a share of poles that never decay")
    removal: bool = Field(default=True, description="fit the removal of deeply decayed poles before the survey")
    removal_depth: Millimetres | None = Field(
        default=None, description="depth in mm past which your rule removes poles; by default it is learnt, near 100"
    )


def priors(setup: Setup[CorrosionOptions]) -> dict[str, PriorSlot]:
    """The sizes of advances that no pole has made rest on their priors by design.

    Resistance and removal have their own remark, which does not mistake "close to nothing" for "unknown".
    """
    options = setup.options
    slots = {
        "advance_probability": PriorSlot("Beta(1, 1)", "yearly chance of advancing by a class or more", SHARE),
        "step_ratio": PriorSlot(
            "median=0.6, lower=0.2, upper=0.9",
            "how likely an advance is beside one that is a class shorter",
            SHARE,
            watch=False,
        ),
        "step_floor": PriorSlot(
            "median=0.002, lower=0.0004, upper=0.01",
            "how likely even the longest advance is beside one of a single class",
            watch=False,
        ),
        "step_weight": PriorSlot(
            "LogNormal(0, 0.7)", "factor by which one size of advance departs from that pattern", watch=False
        ),
    }
    if options.resistant:
        slots["resistant_share"] = PriorSlot("Beta(1, 1)", RESISTANT, SHARE, watch=False)
    if options.removal:
        slots["removal_probability"] = PriorSlot("Beta(1, 1)", REMOVAL, SHARE, watch=False)
    if options.removal and options.removal_depth is None:
        slots["removal_onset"] = PriorSlot("median=100, lower=70, upper=140", ONSET, unit="mm", watch=False)
    return slots
