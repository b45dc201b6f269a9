"""The failures that were seen and expected in bands of age.

Over the ages at which assets were watched, the summed hazard is the number of failures to expect, and the number
seen varies about it as a Poisson count does. Unlike simulated lives, that needs no guess at how long an asset that
failed would have been watched.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesinfra.deterioration.lifetime.life import Life, life_of
from bayesinfra.deterioration.lifetime.lives import condense, failures, intervals
from bayesinfra.deterioration.lifetime.prepare import LifetimeFit

DRAWS, FEWEST_DRAWS, MOST_VALUES = 2000, 250, 2_000_000
PER_BAND, MOST_BANDS = 5, 10


def by_band(life: Life, rows: pd.DataFrame, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Draws by the bands of age that end at `ends`: the failures seen, and those expected.

    A failure between two inspections is spread over that time as the draw has it.
    """
    sound, entry, count = (rows[name].to_numpy() for name in ("sound", "entry", "count"))
    exact, (lower, upper, unseen) = count * (rows["failed"] & (sound == rows["time"])), intervals(rows).T
    before = life.log_survival(lower)
    gap = np.clip(before - life.log_survival(upper), 1e-300, 700)
    seen, expected = [], []
    for end in ends:
        ages, weights = condense(np.minimum(np.append(sound, entry), end), np.append(count, -count))
        hazard = np.clip(before - life.log_survival(end), 0, gap)
        share = np.expm1(-hazard) / np.expm1(-gap)
        seen.append(exact[sound <= end].sum() + share @ unseen)
        expected.append((share - hazard / np.expm1(gap)) @ unseen - life.log_survival(ages) @ weights)
    counts, means = (np.diff(np.column_stack(each), prepend=0) for each in (seen, expected))
    return np.maximum(counts, 0), np.clip(means, 1e-300, 1e15)


def band_ends(rows: pd.DataFrame, shares: np.ndarray | None = None) -> np.ndarray:
    """Ages by which `shares` of the failures had come, by default even ones; and last the oldest age."""
    lost = rows[rows["failed"]].groupby("time")["count"].sum()
    ages, count = lost.index.to_numpy(dtype=float), min(max(failures(rows) // PER_BAND, 1), MOST_BANDS)
    last = np.unique(
        np.searchsorted(lost.cumsum(), lost.sum() * (np.arange(1, count) / count if shares is None else shares))
    )
    last = last[last < len(ages) - 1]
    # Failures that share an age were rounded to it, so a band ends midway to the next; unless they were found then.
    rounded = lost.to_numpy()[last] > 1 if shares is not None else True
    rounded &= ~np.isin(ages[last], intervals(rows)[:, 1])
    return np.append(np.where(rounded, (ages[last] + ages[last + 1]) / 2, ages[last]), rows["time"].max())


def life_for(fit: LifetimeFit, group: str, rows: pd.DataFrame) -> Life:
    """With as many draws as these rows allow."""
    return life_of(fit, group, int(np.clip(MOST_VALUES // max(len(intervals(rows)), 1), FEWEST_DRAWS, DRAWS)))
