"""What a calibration scenario is."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from calibration import scenarios


@dataclass(frozen=True)
class Truth:
    """The true value of a parameter, or of a prediction made with `inputs`. `at` picks one element or row."""

    name: str
    value: float
    at: Mapping[str, Any] = field(default_factory=dict)
    inputs: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class Scenario:
    """`simulate` draws truths from `priors`, and records from the truths, in NumPy and SciPy alone.

    One whose name starts with `unlike-` draws from something else than the model, and leaves the priors at default.
    """

    model: str
    name: str
    simulate: Callable[[np.random.Generator], tuple[pd.DataFrame, Sequence[Truth]]]
    priors: Mapping[str, str]
    options: Mapping[str, Any] = field(default_factory=dict)
    wrong: bool = False
    """The fitted likelihood is deliberately not the simulated one, and calibration must fail."""
    file: Path | None = None
    """A user's own model, in place of a built-in one."""

    @property
    def key(self) -> str:
        return f"{self.model}/{self.name}"


def find(patterns: Sequence[str] = ()) -> dict[str, Scenario]:
    """The scenarios whose `model/name` starts with one of `patterns`; all of them if there is none."""
    modules = [import_module(f"{scenarios.__name__}.{m.name}") for m in pkgutil.iter_modules(scenarios.__path__)]
    every = [scenario for module in modules for scenario in getattr(module, "SCENARIOS", ())]
    return {each.key: each for each in every if not patterns or each.key.startswith(tuple(patterns))}
