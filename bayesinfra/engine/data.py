"""Records as a statement reads them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.findings.finding import Finding

Prepared = TypeVar("Prepared")


@dataclass(frozen=True, kw_only=True)
class Data(Generic[Prepared]):
    """A fit's records, or other rows, collapsed to what the statement needs. It sees nothing else."""

    prepared: Prepared
    """The model's own account of the rows, for its statistics, quantities and report. Never saved."""
    arrays: Mapping[str, ArrayLike]
    """Each becomes a `pm.Data`, so it may change, in length too, without a recompile. No NaN."""
    observed: Mapping[str, np.ndarray] = field(default_factory=dict)
    """The values of each observed variable. For rows with no outcome yet, any values of the right shape."""
    dims: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Of those, and of each array that the statement reads. One that `coords` lacks counts records, of any number."""
    coords: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """Labels of the unknowns' dimensions; for other rows, in any order, and with any that the fit has not seen."""
    structure: Mapping[str, Any] = field(default_factory=dict)
    """The options, and whatever else shapes the statement; hashable. Keep it small: each value is a compile."""
    start: Mapping[str, tuple[ArrayLike, ArrayLike]] = field(default_factory=dict)
    """Where chains begin, as (value, ± spread): in its own units for a variable made by `Graph.prior` that
    has no `Step`, and on the sampler's unbounded scale for any other. By default, near the prior's median or zero."""
    notes: Sequence[Finding] = ()
    count: int | None = None
    """How many records are fitted, where that is not the number of rows."""
    afterwards: Mapping[str, Callable[[Any, Mapping[str, np.ndarray]], np.ndarray]] = field(default_factory=dict)
    """For each unknown that the sampler leaves out: its draws, given the fit and the draws of those before it."""
    reduced_over: Data[Any] | None = None
    """For other rows, if the statement may take a column's mean or the like: the fit's own data, which gives it."""

    def lengths(self) -> dict[str, int]:
        """Of the dimensions that count records."""
        arrays = {**self.arrays, **self.observed}
        pairs = (pair for name, dims in self.dims.items() for pair in zip(dims, np.shape(arrays[name]), strict=True))
        return {dim: length for dim, length in pairs if dim not in self.coords}

    def all_coords(self) -> dict[str, Sequence[Any]]:
        return {**self.coords, **{dim: range(length) for dim, length in self.lengths().items()}}
