"""Draws of a statement's unknowns, with the records and priors behind them."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, Self, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from bayesinfra.engine.data import Data, Prepared
from bayesinfra.engine.graph import Statement
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.results import Estimate

Variables = Mapping[str, tuple[tuple[str, ...], np.ndarray]]
"""Name to (dimensions, draws along the first axis)."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fitted(ABC, Generic[Prepared]):
    """As much of a fit as the engine needs. Never changed once made."""

    priors: Mapping[str, Prior]
    units: Mapping[str, str]
    """Column to the unit that the fit holds it in."""
    count: int
    posterior: xr.Dataset
    sample_stats: xr.Dataset

    @property
    @abstractmethod
    def statement(self) -> Statement: ...

    @property
    @abstractmethod
    def records(self) -> pd.DataFrame:
        """The rows that count, each with the `_file`, `_row` and `_step` that it came from."""

    @property
    @abstractmethod
    def data(self) -> Data[Prepared]: ...

    @property
    @abstractmethod
    def seed(self) -> int: ...

    @property
    @abstractmethod
    def interval(self) -> float: ...

    @property
    def prepared(self) -> Prepared:
        return self.data.prepared

    @property
    def size(self) -> int:
        """The number of draws, in all chains."""
        return int(self.posterior.sizes["chain"] * self.posterior.sizes["draw"])

    def draws(self, name: str, most: int | None = None) -> np.ndarray:
        """A variable with all chains along the first axis, thinned evenly to `most` draws if that is given."""
        values = self.posterior[name].values
        flat = values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])
        return flat if most is None or most >= len(flat) else flat[np.arange(most) * len(flat) // most]

    def labels(self, dim: str) -> list[Any]:
        return list(self.posterior[dim].values.tolist())

    def elements(self, name: str, unit: str = "") -> Iterator[Estimate]:
        """A variable as one estimate for each combination of its labels."""
        dims = [str(dim) for dim in self.posterior[name].dims[2:]]
        draws = self.draws(name)
        places = itertools.product(*map(self.labels, dims))
        for place, column in zip(places, draws.reshape(len(draws), -1).T, strict=True):
            yield Estimate(name, column, dict(zip(dims, place, strict=True)), unit)

    def rng(self, purpose: str) -> np.random.Generator:
        """Random numbers that the seed and `purpose` decide, so that asking twice gives the same answer."""
        return np.random.default_rng([self.seed, *purpose.encode()])

    def thinned(self, most: int) -> Self:
        """The same fit with every so many draws of each chain, `most` at most."""
        step = -(-self.posterior.sizes["draw"] // max(most // self.posterior.sizes["chain"], 1))
        if step == 1:
            return self
        kept = {"draw": slice(None, None, step)}
        return amended(self, posterior=self.posterior.isel(kept), sample_stats=self.sample_stats.isel(kept))

    def with_draws(self, more: Variables) -> Self:
        shape = self.posterior.sizes["chain"], self.posterior.sizes["draw"]
        added = {
            name: (("chain", "draw", *dims), draws.reshape(*shape, *draws.shape[1:]))
            for name, (dims, draws) in more.items()
        }
        return amended(self, posterior=self.posterior.assign(added)) if added else self


AnyFitted = TypeVar("AnyFitted", bound=Fitted[Any])


def amended(fit: AnyFitted, **changes: Any) -> AnyFitted:
    """A changed fit of the same records, which need not be replayed and collapsed again."""
    changed = replace(fit, **changes)
    kept = ("replay", "data", "answer") if changes.keys() <= {"ledger", "news"} else ("replay", "data")
    vars(changed).update({name: found for name, found in vars(fit).items() if name in kept})
    return changed
