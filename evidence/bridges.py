"""Nebraska's bridges: the stock by grade, 5 and 10 years after 2003 and after 2008, for each of three ratings."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import bayesinfra as bi
from bayesinfra.core.backtesting import interval_score
from evidence import Finding

PARTS = ("deck", "superstructure", "substructure")
STATES, JUDGED = list("9876543"), list("98765")
LEAST_HELD, MOST_SCORE = 42, 0.7


def tested(panel: pd.DataFrame, part: str, pace: str, **at: Any) -> pd.DataFrame:
    records = panel[["structure_number", "year"]].assign(state=panel[part])
    fit = bi.fit("markov", records[records["state"].isin(STATES)], states=STATES, pace=pace)
    rows = fit.backtest(start=2003, time=[5, 10], **at)
    rows["stock"] = rows.groupby(["time", "ahead"])["observed"].transform("sum")
    return rows[rows["state"].isin(JUDGED)]


def rows(folder: Path) -> list[Finding]:
    panel = pd.read_csv(folder / "deterioration/nbi_nebraska_panel.csv", dtype=str)
    findings = []
    for test, pace, at in (
        ("Nebraska's bridges, stock by grade", "yearly", {}),
        ("The same, with rating=fixed", "yearly", {"rating": "fixed"}),
        ("The same, with a steady pace and no repairs", "steady", {"repairs": "none"}),
    ):
        found = pd.concat(tested(panel, part, pace, **at) for part in PARTS)
        held, default = int(found["held"].sum()), not at
        score = float((found.apply(interval_score, axis=1, interval=0.9) / found["stock"]).mean())
        width = float(((found["upper"] - found["lower"]) / found["stock"]).median())
        counted = Finding(test, "90% intervals that held", f"{held} of {len(found)}")
        scored = Finding(test, "Mean interval score, as a share of the stock", f"{score:.2f}")
        if default:
            counted = replace(counted, target=f"≥ {LEAST_HELD}", met=held >= LEAST_HELD)
            scored = replace(scored, target=f"≤ {MOST_SCORE}", met=score <= MOST_SCORE)
        findings += [counted, scored, Finding(test, "Median width, as a share of the stock", f"{width:.2f}")]
    return findings
