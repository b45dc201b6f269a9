"""Rounded headways.

A listed headway that reads x lay within half a step of x. The difference of two rounded times lay within a whole
step, with a triangular weight. The chance of the record is the law's density averaged under that weight, so a tie
is a short headway, not one of zero.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

FINE_STEPS = (1.0, 0.5, 0.1, 0.01, 0.001)
COARSE_STEPS = (60.0, 10.0, 5.0)
ENOUGH = 30
"""Fewer values than this may all be multiples of a coarse step by chance."""
NEGLIGIBLE = 20
"""A headway of this many steps or more is taken as exact."""
MOST_PATTERNS = 1000
POOL_WIDTH = 0.005
"""Beyond MOST_PATTERNS, exact headways within this share of each other are pooled at their mean."""
SHARP = 1e-9
"""The step of a headway that is taken as exact."""
FINEST = 0.2
"""The least standard deviation, in steps, that the nodes of `spread` can follow."""


def step_of(values: np.ndarray) -> float:
    """The step that the values were rounded to, or 0."""
    for step in (*COARSE_STEPS, *FINE_STEPS) if len(values) >= ENOUGH else FINE_STEPS:
        if np.all(np.abs(values - step * np.rint(values / step)) < 2e-5):
            return step
    return 0.0


def by_spell(values: pd.Series, spell: pd.Series) -> pd.Series:
    """Each value's step. A long spell shows its own, since recorders change."""
    overall = step_of(values.to_numpy())
    return values.groupby(spell).transform(lambda own: step_of(own.to_numpy()) if len(own) >= ENOUGH else overall)


def stacked(lanes: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([lane.assign(lane=number) for number, lane in enumerate(lanes)], ignore_index=True)


def columns(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return rows["value"].to_numpy(float), rows["rounding"].to_numpy(float), rows["paired"].to_numpy(float)


def recorded(true: np.ndarray, step: np.ndarray, paired: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """True headways as their recorder would have written them."""
    phase = np.where(paired > 0, rng.random(true.shape), 0.5)
    return np.where(step > 0, step * np.floor(true / np.where(step > 0, step, 1) + phase), true)


def patterns(rows: pd.DataFrame, pool: bool) -> tuple[pd.DataFrame, np.ndarray]:
    """The distinct headways, lane by lane and each with its `count`; and which of them each row is."""
    exact = rows["value"] >= NEGLIGIBLE * rows["rounding"]
    key = rows["value"]
    if pool and key[exact].nunique() > MOST_PATTERNS:
        key = key.mask(exact, np.log(key.clip(lower=SHARP)) // POOL_WIDTH)
    groups = rows.assign(rounding=rows["rounding"].mask(exact, 0), key=key).groupby(
        ["lane", "rounding", "paired", "key"]
    )
    return groups["value"].agg(value="mean", count="size").reset_index(), groups.ngroup().to_numpy()


def coarseness(value: Any, step: Any, xp: Any = np) -> Any:
    """The step of each record, as far as it matters."""
    return xp.where(value < NEGLIGIBLE * step, step, SHARP)


def resolved(cv: Any, mean: Any, step: Any) -> Any:
    """`cv`, kept smoothly above FINEST. A sharper peak could sit on a node, and give its records any density at all."""
    return (cv**8 + (FINEST * step / mean) ** 8) ** 0.125


def spread(value: Any, step: Any, paired: Any, cell: float | None, xp: Any = np) -> tuple[Any, Any]:
    """A row of nodes and of log weights for each record, whose density is Σ weight × law(node). `xp` may be PyTensor.

    The nodes are four of Gauss and Legendre's on each side of the value. With a `cell` (the Poisson law's Δa) they
    are instead the whole numbers of cells that the rounding reaches, and a headway is uniform within its cell.
    """
    step = coarseness(value, step, xp)
    centre, width, paired = value[:, None], step[:, None], paired[:, None] > 0
    if cell:

        def below(edge: Any) -> Any:
            u = xp.clip((xp.maximum(edge, 0) * cell - centre) / width, -1, 1)
            return xp.where(paired, 0.5 + u - u * xp.abs(u) / 2, xp.clip(0.5 + u, 0, 1))

        reach = xp.ceil(xp.concatenate([step / cell, np.ones(1)]).max())
        nodes = xp.round(centre / cell) + xp.arange(-reach, reach + 1)
        weights = (below(nodes + 0.5) - below(nodes - 0.5)) / xp.where(nodes > 0, cell, cell / 2)
    else:
        points, shares = np.polynomial.legendre.leggauss(4)
        offset, shares = np.concatenate([-(points + 1) / 2, (points + 1) / 2]), np.tile(shares / 2, 2)
        nodes = centre + xp.where(paired, width, width / 2) * offset
        weights = xp.where(nodes > 0, xp.where(paired, 1 - np.abs(offset), 0.5) * shares, 0)
    return xp.abs(nodes), xp.log(xp.maximum(weights, 1e-300))
