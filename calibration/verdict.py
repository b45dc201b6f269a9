"""From ranks to a verdict, and the table of verdicts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

FALSE_ALARM = 0.05
"""The chance that a run of correct models fails anywhere; each test gets an equal share of it."""
INTERVAL = 0.9
UNLIKE, LEAST_HELD = "/unlike-", 0.8
"""Ranks cannot be uniform where the truth is not the model's. There the intervals must hold it this often."""
Trials = Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class Verdict:
    count: int
    coverage: dict[str, float]
    least_p: float
    """The smallest p-value among the tests of ranks (Kolmogorov-Smirnov) and of coverage (binomial)."""
    failed: list[str]
    unsampled: int
    misfits: int
    width: float
    """The median of the widest interval over its truth."""


def judge(results: Mapping[str, Trials]) -> dict[str, Verdict]:
    """Fits that failed the sampler's checks stay in: leaving them out would flatter the ranks."""
    ranks = {key: _by_quantity(trials) for key, trials in results.items()}
    level = FALSE_ALARM / (2 * sum(map(len, ranks.values())))
    verdicts = {}
    for key, trials in results.items():
        coverage, p = {}, {}
        for name, values in ranks[key].items():
            inside = np.abs(values - 0.5) <= INTERVAL / 2
            coverage[name] = float(inside.mean())
            covers = stats.binomtest(int(inside.sum()), len(values), INTERVAL).pvalue
            p[name] = float(min(covers, stats.kstest(values, "uniform").pvalue))
        unsampled, misfits = sum(not t["sampled"] for t in trials), sum(t["misfit"] for t in trials)
        failed = [name for name in p if p[name] < level]
        if UNLIKE in key:
            failed = [name for name, share in coverage.items() if share < LEAST_HELD]
        width = float(np.median([each["width"] for each in trials]))
        verdicts[key] = Verdict(len(trials), coverage, min(p.values()), failed, unsampled, misfits, width)
    return verdicts


def _by_quantity(trials: Trials) -> dict[str, np.ndarray]:
    names = dict.fromkeys(name for trial in trials for name in trial["ranks"])
    return {name: np.array([t["ranks"][name] for t in trials if name in t["ranks"]]) for name in names}


def table(verdicts: Mapping[str, Verdict]) -> str:
    lines = [
        "| Scenario | Data sets | Quantities | 90% cover | Width | Least p | Sampler failed | Misfit | Holds |",
        "|---|--:|--:|--:|--:|--:|--:|--:|---|",
    ]
    for key, each in verdicts.items():
        covers = f"{min(each.coverage.values()):.0%} to {max(each.coverage.values()):.0%}"
        rates = f"{each.unsampled / each.count:.1%} | {each.misfits / each.count:.1%}"
        verdict = "no: " + ", ".join(dict.fromkeys(f.split(" (")[0] for f in each.failed)) if each.failed else "yes"
        width, least_p = (f"{each.width:.0%}", "") if UNLIKE in key else ("", f"{each.least_p:.2g}")
        cells = key, each.count, len(each.coverage), covers, width, least_p, rates, verdict
        lines.append(f"| {' | '.join(map(str, cells))} |")
    return "\n".join(lines)
