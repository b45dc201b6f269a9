"""Whether a life distribution fits the records.

Over the ages at which assets were watched, the summed hazard is the number of failures to expect, and the number
seen varies about it as a Poisson count does. That needs no model of why an asset's record began or ended when it did.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import gammainc, gammaincc

from bayesinfra.core import words
from bayesinfra.core.checks import Check, deviance, predictive_check, surprise_check
from bayesinfra.core.fit import Fit
from bayesinfra.core.results import Pointwise
from bayesinfra.deterioration.lifetime.life import FAMILIES, Life, life_of
from bayesinfra.deterioration.lifetime.lives import Lives, collect, exposure, failures
from bayesinfra.deterioration.populations import groups, named
from bayesinfra.records.errors import InputError, Note

DRAWS = 2000
LEVEL = 0.04
FEW_FAILURES = 5
PER_BAND, MOST_BANDS = 5, 10
MOST_VALUES = 10_000_000


def expected_failures(life: Life, rows: pd.DataFrame, start: float = 0.0, end: float = np.inf) -> np.ndarray:
    ages, weights = exposure(rows, start, end)
    return np.clip(-life.log_survival(ages) @ weights, 1e-300, 1e15)


def age_bands(life: Life, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Edges that share the failures about evenly, the failures in each band, and those expected, by draw."""
    lost = rows[rows["failed"]].groupby("time")["count"].sum()
    ages, total = lost.index.to_numpy(dtype=float), failures(rows)
    count = min(max(total // PER_BAND, 1), MOST_BANDS)
    last = np.unique(np.searchsorted(lost.cumsum(), total * np.arange(1, count) / count))
    last = last[last < len(ages) - 1]
    # Ages are often rounded, so an edge falls between two of them and not on one.
    edges = np.array([0, *(ages[last] + ages[last + 1]) / 2, np.inf])
    expected = np.column_stack([expected_failures(life, rows, *band) for band in pairwise(edges)])
    return edges, np.histogram(ages, edges, weights=lost.to_numpy())[0], expected


def check_fit(fit: Fit, rng: np.random.Generator) -> Iterator[Check]:
    lives: Lives = fit.data.detail
    family = fit.spec.options.family
    other = "weibull" if family == "gamma" else "gamma"
    among = 2 * len(groups(fit))
    for group in groups(fit):
        rows, life = lives.of(group), life_of(fit, group, DRAWS)
        _, seen, expected = age_bands(life, rows)
        yield predictive_check(
            f"The deviance{named(group)} (how far failures by age lie from the fit)",
            deviance(seen, expected),
            deviance(rng.poisson(expected), expected),
            meaning=f"Failures{named(group)} fall at other ages than a {FAMILIES[family]} life expects.",
            advice=f"Check the priors, or fit unlike assets as groups. `compare` tells whether --set family={other} "
            "does better; it may be that neither fits.",
            side="high",
            among=among,
            level=LEVEL,
        )
        if not failures(rows):
            continue
        # Design rests on the first few per cent, which the deviance hardly sees.
        ages = rows["time"][rows["failed"]]
        early = float(np.quantile(ages, 0.02, method="lower"))
        end = (early + ages[ages > early].min()) / 2 if (ages == early).sum() > 1 and ages.max() > early else early
        yield predictive_check(
            f"The number of failures by the age of {early:.3g} years{named(group)}",
            failures(rows[rows["time"] <= early]),
            rng.poisson(expected_failures(life, rows, 0, end)),
            meaning=f"Some assets{named(group)} fail early, perhaps from defects or storms and not from wear, so the "
            "fit understates the risk to young assets.",
            advice=f"Check those records{', or try --set family=weibull' * (other == 'weibull')}.",
            side="high",
            among=among,
            level=LEVEL,
        )


def check_new(fit: Fit, new: pd.DataFrame) -> Check | None:
    """The failures in an update, beside those that the old fit expected over the ages that it had not yet seen."""
    before: Lives = fit.data.detail
    old = fit.records[~fit.records["asset"].eq("")] if "asset" in fit.records and "asset" in new else fit.records[:0]
    both = pd.concat([old, new], ignore_index=True) if len(old) else new
    try:
        after = collect(both.fillna({name: "" for name in ("group", "asset") if name in both}))
    except InputError:
        return None  # the update replaced one of the old rows
    seen_again = before.rows[before.rows["asset"] != ""] if len(old) else before.rows[:0]
    rows = pd.concat([after.rows, seen_again.assign(count=-seen_again["count"])])
    descriptions, tails = [], []
    for group in groups(fit):
        own, life = rows[rows["group"] == group], life_of(fit, group, DRAWS)
        seen, expected = failures(own), expected_failures(life, own)
        if seen <= 0 and not len(exposure(own)[0]):
            continue
        at_least = gammainc(seen, expected).mean() if seen > 0 else 1.0
        tails.append(2 * min(at_least, gammaincc(max(seen, 0) + 1, expected).mean()))
        descriptions.append(
            f"{words.counted(seen, 'failure')}{named(group)}, where {words.number(float(np.median(expected)))} "
            "were expected over the ages watched"
        )
        lost = own[own["failed"]].groupby("time")["count"].sum()
        if (lost > 0).any():
            first = float(lost.index[lost > 0][0])
            by_then = expected_failures(life, own, 0, first)
            # Nothing is expected of an asset that failed as soon as it was watched, so that says nothing.
            if len(exposure(own, 0, first)[0]):
                tails.append(-2 * np.expm1(-by_then).mean())
                descriptions.append(f"a failure{named(group)} as early as {first:.3g} years")
    return surprise_check(descriptions, tails) if tails else None


def evidence_notes(fit: Fit) -> Iterator[Note]:
    lives: Lives = fit.data.detail
    for group in groups(fit) if lives.size else ():
        rows = lives.of(group)
        if failures(rows) > 1 and (rows["time"][rows["failed"]] == rows["time"].max()).all():
            yield Note(
                "one_age",
                f"Every failure{named(group)} is at {rows['time'].max():.3g} years and no asset is older, so the fit "
                "finds next to no scatter. If the ages are rounded, or one event caused them all, that is false: give "
                "exact ages, or a prior for 'life_variance' that rules it out.",
            )
        if (count := failures(rows)) < FEW_FAILURES:
            yield Note(
                "few_failures",
                f"{count or 'None'} of {words.counted(int(rows['count'].sum()), 'asset')}{named(group)} failed. The "
                "records can show that lives are not short, but how long they are rests largely on the priors. State "
                "your own judgement with --prior 'mean_life=median=…, lower=…, upper=…'.",
            )


def asset_by_asset(fit: Fit) -> Pointwise:
    lives: Lives = fit.data.detail
    index = lives.rows.groupby(["group", "failed", "time", "entry"]).ngroup().to_numpy()
    patterns = lives.rows.iloc[np.unique(index, return_index=True)[1]]
    most = min(max(MOST_VALUES // len(patterns), 200), DRAWS)
    blocks = []
    for (group, failed), rows in patterns.groupby(["group", "failed"]):
        life = life_of(fit, group, most)
        last = life.log_density(rows["time"]) if failed else life.log_survival(rows["time"])
        blocks.append(last - life.log_survival(rows["entry"]))
    return Pointwise("asset", np.hstack(blocks), np.repeat(index, lives.rows["count"].to_numpy(dtype=int)))
