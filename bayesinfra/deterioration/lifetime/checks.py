"""Whether a life distribution fits the records.

Over the ages at which assets were watched, the summed hazard is the number of failures to expect, and the number
seen varies about it as a Poisson count does. Unlike simulated lives, that needs no guess at how long an asset that
failed would have been watched.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesinfra.deterioration.lifetime.life import FAMILIES, Life, life_of
from bayesinfra.deterioration.lifetime.lives import condense, failures, intervals
from bayesinfra.deterioration.populations import groups, named, rows_named
from bayesinfra.engine.checks import Statistic, deviance
from bayesinfra.engine.interim import Question
from bayesinfra.store.fit import Fit

DRAWS, FEWEST_DRAWS, MOST_VALUES = 2000, 250, 2_000_000
LEVEL = 0.04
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


def life_for(fit: Fit, group: str, rows: pd.DataFrame) -> Life:
    """With as many draws as these rows allow."""
    return life_of(fit, group, int(np.clip(MOST_VALUES // max(len(intervals(rows)), 1), FEWEST_DRAWS, DRAWS)))


def questions(fit: Fit, rng: np.random.Generator) -> Iterator[Statistic]:
    family = fit.spec.options.family
    meaning = f"Failures{{}} fall at other ages than a {FAMILIES[family]} life expects."
    remedy = {} if family == "average" else {"family": "average"}
    advice = " --set family=average tries the other family too; it may be that neither fits." if remedy else ""
    for group in groups(fit):
        rows = fit.data.detail.of(group)
        life, lost = life_for(fit, group, rows), rows[rows["failed"]]

        def asked(name: str, seen: np.ndarray, again: np.ndarray, told: str, group: str = group) -> Statistic:
            level = LEVEL / (2 * len(groups(fit)))
            return Question(name, seen, again, meaning, told + advice, remedy, "high", "", named(group), level)

        if len(lost):
            # Design rests on the first few per cent, which the deviance hardly sees.
            early = band_ends(rows, np.array([0.02]))[:1]
            seen, expected = by_band(life, rows, early)
            yield asked(
                f"The number of failures by the age of {early[0]:.3g} years{{}}",
                seen.mean().round(),
                rng.poisson(expected[:, 0]),
                f"These early failures{rows_named(fit.records, lost[lost['time'] <= early[0]])} may come from defects "
                "or storms and not from wear, so the fit understates the risk to young assets.",
            )
        ends = band_ends(rows)
        seen, expected = by_band(life, rows, ends)
        worst = int(np.argmax(np.sqrt(seen.mean(axis=0)) - np.sqrt(expected.mean(axis=0))))
        yield asked(
            "The deviance{} (how far failures by age lie from the fit)",
            deviance(seen, expected),
            deviance(rng.poisson(expected), expected),
            f"The greatest excess is from {np.append(0, ends)[worst]:.3g} to {ends[worst]:.3g} years: "
            f"{seen[:, worst].mean():,.0f} failures where {expected[:, worst].mean():,.1f} are expected"
            f"{rows_named(fit.records, lost[np.searchsorted(ends, lost['time']) == worst])}. Check the priors, or fit "
            "unlike assets as groups.",
        )
