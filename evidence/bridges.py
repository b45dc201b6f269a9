"""The stock of bridges by grade, some years after each cut-off: in Nebraska, Massachusetts and Ontario."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import bayesinfra as bi
from bayesinfra.store.backtesting import interval_score
from evidence import Finding

PARTS = ("deck", "superstructure", "substructure")
STATES, JUDGED = list("9876543"), list("98765")
LEAST_HELD, MOST_SCORE = 51, 0.47
PLAIN, WITHOUT = {"wear": False, "repairs": "omit"}, "The same, with wear=false and repairs=omit"
STEADY = {"pace": "steady", "repairs": "omit"}


def tested(fit: bi.Fit, **at: Any) -> pd.DataFrame:
    rows = fit.backtest(**at)
    return rows.assign(stock=rows.groupby(["time", "ahead"])["observed"].transform("sum"))


def by_rating(panel: pd.DataFrame, options: dict[str, Any], **at: Any) -> pd.DataFrame:
    """Deck, superstructure and substructure, each fitted alone. The panel's first two columns are bridge and year."""
    found = []
    for part in PARTS:
        records = panel.iloc[:, :2].assign(state=panel[part].str.removesuffix(".0"))
        fit = bi.fit("markov", records[records["state"].isin(STATES)], states=STATES, **options)
        found.append(tested(fit, **at).query("state in @JUDGED"))
    return pd.concat(found)


def nebraska(folder: Path, options: dict[str, Any], **at: Any) -> pd.DataFrame:
    panel = pd.read_csv(folder / "deterioration/nbi_nebraska_panel.csv", dtype=str)
    return by_rating(panel, options, start=2003, time=[5, 10], **at)


def massachusetts(folder: Path, options: dict[str, Any]) -> pd.DataFrame:
    panel = pd.read_csv(folder / "deterioration/massachusetts_bridge_panel.csv.gz", dtype=str)
    return by_rating(panel, options, start=2004, time=[4, 8])


def ontario(folder: Path, options: dict[str, Any]) -> pd.DataFrame:
    path = folder / "deterioration/ontario_bridge_data.csv"
    return tested(bi.fit("markov", path, bounds="80,70,60", missing="state=0", **options), start=2005, time=[2, 4])


def judged(test: str, found: pd.DataFrame, *, targets: bool = False) -> list[Finding]:
    held = int(found["held"].sum())
    score = float((found.apply(interval_score, axis=1, interval=0.9) / found["stock"]).mean())
    width = float(((found["upper"] - found["lower"]) / found["stock"]).median())
    counted = Finding(test, "90% intervals that held", f"{held} of {len(found)}")
    scored = Finding(test, "Mean interval score, as a share of the stock", f"{score:.3f}")
    if targets:
        counted = replace(counted, target=f"≥ {LEAST_HELD}", met=held >= LEAST_HELD)
        scored = replace(scored, target=f"≤ {MOST_SCORE}", met=score <= MOST_SCORE)
    return [counted, scored, Finding(test, "Median width, as a share of the stock", f"{width:.2f}")]


def rows(folder: Path) -> list[Finding]:
    return [
        *judged("Nebraska's bridges, stock by grade", nebraska(folder, {}), targets=True),
        *judged(WITHOUT, nebraska(folder, PLAIN)),
        *judged("The same, with a steady pace and no repairs", nebraska(folder, STEADY, repairs="none")),
        *judged("Massachusetts's bridges, stock by grade", massachusetts(folder, {})),
        *judged(WITHOUT, massachusetts(folder, PLAIN)),
        *judged("Ontario's bridges, stock by band of the index", ontario(folder, {})),
        *judged(WITHOUT, ontario(folder, PLAIN)),
    ]
