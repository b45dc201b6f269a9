"""Houses destroyed in the towns of 35 Philippine typhoons, in three folds: before any survey, and after ten towns.

A typhoon's total takes in the towns that were surveyed, as its forecast does; the error of towns is of the others.
A fold's typhoons get their ten towns in one update, so each also learns a little from the others' ten.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import bayesinfra as bi
from bayesinfra.engine.seen import WHOLLY
from bayesinfra.store.backtesting import interval_score
from evidence import Finding

COVARIATES = ["strong_roof", "strong_wall", "poverty_pct", "coast"]
ROLES = {"pcode": "asset", "wind_ms": "intensity (m/s)", "houses": "total", "destroyed": "failed"}
FEWEST_TOWNS, FOLDS, SURVEYED = 20, 3, 10
TARGETS = {
    "35 typhoons, before any survey": (30, 5.5, 7.0),
    "After ten random towns": (30, 2.4, 6.0),
    "After the ten towns that the model chooses": (30, 1.8, 5.5),
}


def towns(folder: Path) -> pd.DataFrame:
    table = pd.read_csv(folder / "damage" / "philippines_39_typhoons.csv.gz").query("status != 'unreported'")
    table = table[table.groupby("event")["event"].transform("size") >= FEWEST_TOWNS].dropna(subset=COVARIATES)
    return table.rename(columns=ROLES)[["event", "lon", "lat", *ROLES.values(), *COVARIATES]]


def rows(folder: Path) -> Iterator[Finding]:
    table = towns(folder)
    fold = pd.factorize(table["event"], sort=True)[0] % FOLDS
    trials = [_tried(table[fold != each], table[fold == each]) for each in range(FOLDS)]
    for (test, targets), forecasts in zip(TARGETS.items(), zip(*trials, strict=True), strict=True):
        yield from _findings(test, pd.concat(forecasts), *targets)


def _tried(known: pd.DataFrame, left_out: pd.DataFrame) -> list[pd.DataFrame]:
    fit = bi.fit("fragility", known, covariates=COVARIATES)
    before = _forecast(fit, left_out, survey=SURVEYED)
    at_random = left_out.groupby("event").sample(SURVEYED, random_state=1).index
    chosen = before.loc[before["name"] == "survey", "town"]
    return [before, *(_forecast(fit.update(left_out.loc[each]), left_out) for each in (at_random, chosen))]


def _forecast(fit: bi.Fit, table: pd.DataFrame, survey: int = 0) -> pd.DataFrame:
    """Of each typhoon, beside what was `observed`."""
    found = []
    for _, own in table.groupby("event"):
        lines = fit.forecast(own.drop(columns="failed"), survey=survey)
        town = own.iloc[lines["row"].fillna(1).astype(int) - 1]
        observed = np.where(lines["name"] == "total", own["failed"].sum(), town["failed"])
        found.append(lines.assign(town=town.index, observed=observed, houses=town["total"].to_numpy()))
    return pd.concat(found)


def _findings(
    test: str, lines: pd.DataFrame, least_held: int, most_score: float, most_error: float
) -> Iterator[Finding]:
    totals, each = lines[lines["name"] == "total"], lines[lines["name"] == "outcome"]
    each = each[each["seen"] != WHOLLY] if "seen" in each else each
    held = int(totals["observed"].between(totals["lower"], totals["upper"]).sum())
    score = float(
        np.log(totals[["lower", "upper", "observed"]] + 10).apply(interval_score, axis=1, interval=0.9).mean()
    )
    error = float(np.sqrt(np.mean((100 * (each["mean"] - each["observed"]) / each["houses"]) ** 2)))
    yield Finding(test, "Totals held", f"{held} of {len(totals)}", f"≥ {least_held}", held >= least_held)
    yield Finding(test, "Interval score of ln(total + 10)", f"{score:.2f}", f"≤ {most_score}", score <= most_score)
    yield Finding(test, "RMSE of towns, points", f"{error:.2f}", f"≤ {most_error}", error <= most_error)
