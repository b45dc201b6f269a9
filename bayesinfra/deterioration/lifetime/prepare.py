"""Lives, or a stock that stands, as the arrays that the statement reads."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesinfra.deterioration import populations
from bayesinfra.deterioration.lifetime.lives import WATCH, Lives, collect
from bayesinfra.deterioration.lifetime.options import LifetimeOptions
from bayesinfra.deterioration.lifetime.table import require_survivors
from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Priors
from bayesinfra.engine.options import Setup
from bayesinfra.engine.priors.slots import POSITIVE
from bayesinfra.records.columns import numbers
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit

LifetimeFit = Fit[LifetimeOptions, Lives]
Account = TypeVar("Account")
KNOTS, AROUND = 200, 4
"""A forecast of more ages than this works out so many, and each age takes the cubic through the nearest."""


def prepare(setup: Setup[LifetimeOptions], records: Records, priors: Priors) -> Data[Lives]:
    lives, family = collect(records.frame), setup.options.family
    dims = populations.dimension(lives.groups)
    if not lives.size:
        structure = {"dims": dims, "family": family}
        return Data(
            prepared=lives, arrays={}, coords={"group": lives.groups}, structure=structure, notes=lives.notes, count=0
        )
    if not setup.options.all_failed:
        require_survivors(records.frame)
    data = _of_assets(lives, lives.assets, lives.groups, family)
    oldest = np.array([max(lives.of(group)["time"].max(), 0.01) for group in lives.groups])
    oldest = oldest if dims else oldest[0]
    stretched = bool(lives.few) and (priors["mean_life"].lower, priors["mean_life"].upper) == POSITIVE
    # A long life with a wide scatter makes no record impossible.
    start: dict[str, tuple[ArrayLike, ArrayLike]] = {"life_variance": (oldest**2 / 4, oldest**2 / 8)}
    if not stretched:
        start["mean_life"] = oldest, oldest / 3
    return replace(
        data,
        arrays={**data.arrays, **lives.collapsed(family), "oldest": oldest},
        structure={**data.structure, "stretched": stretched},
        start=start,
        notes=lives.notes,
        count=lives.size,
    )


def at_rows(fit: LifetimeFit, assets: pd.DataFrame) -> Data[pd.DataFrame]:
    """Other assets, as `Lives.assets` gives them. A fit with no records has no groups, and serves any."""
    return _of_assets(assets, assets, populations.groups(fit), fit.options.family)


def _of_assets(account: Account, assets: pd.DataFrame, groups: list[str], family: str) -> Data[Account]:
    arrays = {name: assets[name].to_numpy() for name in (*WATCH, "weight")}
    arrays["group_index"] = pd.Index(groups).get_indexer(pd.Index(assets["group"]))
    return Data(
        prepared=account,
        arrays=arrays,
        observed={"time": assets["time"].to_numpy()},
        dims=dict.fromkeys([*arrays, "time"], ("asset",)),
        coords={"group": groups},
        structure={
            "dims": populations.dimension(groups),
            "family": family,
            "thinned": bool(assets["weight"].max() > 1),
        },
    )


def at_stock(fit: LifetimeFit, rows: pd.DataFrame, years: float) -> Data[None]:
    """How many of each row's standing assets fail within `years`."""
    groups = populations.groups(fit)
    group = pd.Index(groups).get_indexer(pd.Index(rows["fitted_as"]))
    kinds, kind = np.unique(group + 1j * numbers(rows, "time"), return_inverse=True)
    knots, places, weights = _knots(kinds.imag)
    needed, kind_knots = np.unique(places + len(knots) * kinds.real.astype(int)[:, None], return_inverse=True)
    by_dims = {
        ("knot",): {"knot_group": needed // len(knots), "knot_age": knots[needed % len(knots)]},
        ("kind", "around"): {"kind_knots": kind_knots.reshape(places.shape), "kind_weights": weights},
        ("row",): {"kind_index": kind, "standing": numbers(rows, "count").astype(int)},
        (): {"years": np.array(float(years))},
    }
    return Data(
        prepared=None,
        arrays={name: values for arrays in by_dims.values() for name, values in arrays.items()},
        observed={"failures": np.zeros(len(rows), dtype=int)},
        dims={name: dims for dims, arrays in by_dims.items() for name in arrays} | {"failures": ("row",)},
        coords={"group": groups},
        structure={"dims": populations.dimension(groups), "family": fit.options.family},
    )


def _knots(ages: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ages to work out; and for each of `ages`, which of them it takes and with what weights.

    The log of the hazard is smooth in the log of the age, so Lagrange's cubic serves. Age 0 is a knot of its own.
    """
    distinct, own = np.unique(ages, return_inverse=True)
    if len(distinct) <= KNOTS:
        return distinct, own[:, None], np.ones((len(ages), 1))
    knots = np.geomspace(distinct[distinct > 0][0], distinct[-1], KNOTS)
    position = np.log(np.maximum(ages, knots[0]) / knots[0]) / np.log(knots[1] / knots[0])
    first, around = np.clip(position.astype(int) - 1, 0, KNOTS - AROUND), np.arange(AROUND)
    weights = np.vander(position - first, AROUND) @ np.linalg.inv(np.vander(around))
    return np.append(knots, 0), np.where(ages[:, None] > 0, first[:, None] + around, KNOTS), weights
