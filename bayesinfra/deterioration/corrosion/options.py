"""The options of the decay model."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from bayesinfra.engine.options import Options, measured

USUAL_DEPTH = 100.0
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
