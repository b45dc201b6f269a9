"""What will be seen at rows that have no outcome yet: each row's, and their sums, all from the same draws."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra import progress
from bayesinfra.engine.outcome import MOST_DRAWS, summed
from bayesinfra.engine.outlook import Outlook
from bayesinfra.engine.results import STATISTICS
from bayesinfra.engine.seen import Seen
from bayesinfra.engine.visits import Candidates
from bayesinfra.findings.text import said

FEWEST_DRAWS, DOUBT_DRAWS = 400, 200
MEAN_DRAWS = 100
"""For the chances of lone assets in a long table. Their mean is still surer than that of their simulated fates."""
MOST_VALUES, PIECE = 40_000_000, 2_000_000
"""Draws times rows times states: in all, unless that leaves too few draws; and at one time."""


@dataclass(frozen=True)
class Asked:
    """The rows of a forecast, and what is wanted of them."""

    rows: pd.DataFrame
    at: dict[str, Any]
    seen: Seen | None
    part: np.ndarray
    """The part that each row is summed in, from 0."""
    losses: np.ndarray | None
    """Rows by states: what one more asset counted in a state adds to the loss."""
    candidates: Candidates | None = None


@dataclass(frozen=True)
class Simulated:
    statistics: np.ndarray
    """Rows by states by STATISTICS."""
    doubts: np.ndarray
    """For each row, the standard deviation of its mean in the first state: what is unsure, apart from luck."""
    sums: np.ndarray
    """Draws by parts by states. Of outcomes that do not add up, the greatest."""
    losses: np.ndarray | None
    """Draws by parts."""


def simulated(outlook: Outlook[Any], asked: Asked) -> Simulated:
    """A long table is taken in pieces, under fewer draws."""
    count, width, parts = len(asked.rows), len(outlook.states) or 1, int(asked.part.max()) + 1
    fit = outlook.fit.thinned(int(np.clip(MOST_VALUES // (count * width), FEWEST_DRAWS, 2 * MOST_DRAWS)))
    step, rng, order = max(PIECE // (fit.size * width), 1), outlook.fit.rng("forecast"), outlook.order(asked.rows)
    statistics, doubts = np.empty((count, width, len(STATISTICS))), np.empty(count)
    sums = np.full((fit.size, parts, width), 0.0 if outlook.additive else -np.inf)
    losses = None if asked.losses is None else np.zeros((fit.size, parts))
    with progress.counter(said("Forecasting"), -(-count // step)) as advance:
        for which in np.split(order, range(step, count, step)):
            drawn, statistics[which], doubts[which] = _piece(outlook, fit, asked, which, rng)
            own, part = np.unique(asked.part[which], return_inverse=True)
            sums[:, own] = _with(sums[:, own], drawn, part, outlook.additive)
            if losses is not None and asked.losses is not None:
                losses[:, own] += summed(np.einsum("drk,rk->dr", drawn, asked.losses[which]), part)
            advance()
    return Simulated(statistics, doubts, sums, losses)


def _with(sums: np.ndarray, drawn: np.ndarray, part: np.ndarray, additive: bool) -> np.ndarray:
    if not additive:
        return np.maximum(sums, np.stack([drawn[:, part == each].max(axis=1) for each in range(sums.shape[1])], axis=1))
    if sums.shape[1] == 1:
        return np.asarray(sums + drawn.sum(axis=1, keepdims=True))
    return np.asarray(sums + np.stack([summed(each, part) for each in np.moveaxis(drawn, -1, 0)], axis=-1))


def _piece(
    outlook: Outlook[Any], fit: Any, asked: Asked, which: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """These rows' outcomes in each draw, their statistics, and their doubts."""
    rows, seen = asked.rows.iloc[which], asked.seen[which] if asked.seen else None
    if seen and outlook.assets:
        rows = rows.assign(**{outlook.assets: seen.to_draw})
    outcome = outlook.outcome(fit, rows, asked.at)
    drawn = outlook.quoted(outcome.simulate(rng))
    is_long_and_lone = fit.size <= FEWEST_DRAWS < outlook.fit.size and drawn.dtype == bool and not asked.candidates
    means = outlook.expected(outcome, MEAN_DRAWS if is_long_and_lone else None)
    if asked.candidates:
        asked.candidates.take_in(which, drawn, means)
    drawn = seen.added_to(drawn) if seen else drawn
    statistics = summarised(drawn, fit.interval)
    if means is not None:
        unseen = seen.assets == 0 if seen else slice(None)
        statistics[unseen, :, 0] = means.mean(axis=0)[unseen]
    doubts = statistics[:, 0, 1] if means is None else means[:DOUBT_DRAWS, :, 0].std(axis=0)
    return drawn, statistics, doubts * (seen.rest > 0) if seen else doubts


def summarised(drawn: np.ndarray, interval: float) -> np.ndarray:
    """STATISTICS as the last axis, in place of the draws as the first. The ends are values that were drawn."""
    count = len(drawn)
    outside = int(count * (1 - interval) / 2 + 1e-9)
    places = count // 2, outside, count - 1 - outside
    if drawn.dtype == bool:  # lone assets need no sorting
        ones = drawn.sum(axis=0, dtype=np.int32)
        mean = ones / count
        return np.stack([mean, np.sqrt(mean * (1 - mean)), *(ones >= count - place for place in places)], axis=-1)
    ordered = np.moveaxis(drawn, 0, -1).astype(np.int32 if drawn.dtype.kind in "iu" else float, order="C")
    ordered.sort()
    mean = ordered.mean(axis=-1)
    sd = np.sqrt(np.maximum(np.einsum("...d,...d->...", ordered, ordered, dtype=float) / count - mean**2, 0))
    return np.stack([mean, sd, *(ordered[..., place] for place in places)], axis=-1)
