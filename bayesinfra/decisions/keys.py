"""Kinds of value that the study files share."""

from __future__ import annotations

import os
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import BeforeValidator, Field

from bayesinfra.engine.options import Options, measured
from bayesinfra.findings.text import said
from bayesinfra.records.cells.units import parse_quantity
from bayesinfra.store.fit import Fit


def _share(value: Any) -> Any:
    if isinstance(value, str):
        number = parse_quantity(value, "%")
        value = number if value.strip()[-1].isdigit() else number / 100
    if isinstance(value, int | float) and value >= 1:
        raise ValueError(said("it must be below 1: a fraction such as 0.04, or a percentage such as '4%'"))
    return value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else value.tolist() if getattr(value, "ndim", 0) else [value]


def _fit(value: Any) -> Any:
    if not isinstance(value, str | os.PathLike | Fit):
        raise ValueError(said("it must be a saved fit (.nc), a model file (.toml) or the name of a bundled one"))
    return value


def _records(value: Any) -> Any:
    if not isinstance(value, str | os.PathLike | pd.DataFrame):
        raise ValueError(said("it must be the name of a file"))
    return value


ONE_OR_MORE = BeforeValidator(_listed)
FitSource = Annotated[Any, BeforeValidator(_fit)]
RecordsSource = Annotated[Any, BeforeValidator(_records)]
"""Name its key in the study's `files`."""
Labels = Annotated[tuple[str, ...], ONE_OR_MORE]
Share = Annotated[float, BeforeValidator(_share)]
"""0.15, or '15%'."""
Speed = Annotated[float, measured("m/s"), Field(gt=0, le=500)]
Stress = Annotated[float, measured("MPa"), Field(ge=0, le=10_000)]
Angle = Annotated[float, measured("degrees")]
Years = Annotated[float, measured("years")]
WholeYears = Annotated[int, measured("years")]
WindMeasure = Annotated[Literal["mean wind", "gust"], Field(description="what the study's speeds are")]


def exactly_one(table: Options, *names: str) -> None:
    """For a validator: one of these keys must be given."""
    quoted = {f"'{name}'": getattr(table, name) for name in names}
    given = [name for name, value in quoted.items() if value is not None and value not in ((), {})]
    if not given:
        raise ValueError(said("give exactly one of {names:commas}; it has none", names=list(quoted)))
    if len(given) > 1:
        raise ValueError(said("give exactly one of {names:commas}; it has {given}", names=list(quoted), given=given))


def together(table: Options, *names: str) -> None:
    """For a validator: these keys come all or not at all."""
    given = [name for name in names if getattr(table, name) not in (None, ())]
    for name in names:
        if given and name not in given:
            raise ValueError(said("'{name}' is missing; it goes with '{other}'", name=name, other=given[0]))
