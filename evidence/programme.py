"""Massachusetts's bridges from 2006 on their real spending, against the stock of 2016.

A bridge's grade is its worst rating, with 3 for any lower. The fit and the costs use only what was known in 2006.
"""

from __future__ import annotations

from pathlib import Path

import pandas as pd

import bayesinfra as bi
from evidence import Finding

START, END = 2006, 2016
STATES, POOR, REPAIRED = list("9876543"), list("43"), list("6543")


def graded(rows: pd.DataFrame, rating: str) -> pd.DataFrame:
    """A rating of 0 may mean that a bridge is closed, and is left out."""
    rated = rows[rows[rating] > 0]
    return rated.assign(state=rated[rating].clip(lower=3).astype(int).astype(str))


def costs(projects: pd.DataFrame) -> dict[str, object]:
    """From the projects that had ended: all their dollars over all their area, and the median rating after."""
    ended = graded(projects[projects["end"] <= START], "worst_before").query("state in @REPAIRED").groupby("state")
    return {
        "per": "m2",
        "by_grade": (ended["cost_usd"].sum() / ended["area_m2_before"].sum()).to_dict(),
        "restores": ended["worst_after"].median().astype(int).astype(str).to_dict(),
        "discount_rate": 0.04,
        "currency": "USD",
    }


def rows(folder: Path) -> list[Finding]:
    whole = pd.read_csv(folder / "deterioration/massachusetts_bridge_panel.csv.gz")
    projects = pd.read_csv(folder / "deterioration/massachusetts_bridge_projects.csv")
    panel = graded(whole, "worst")
    fit = bi.fit("markov", panel.loc[panel["year"] <= START, ["bridge", "year", "state"]], states=STATES, seed=1)
    last = panel[panel["year"] == END].set_index("bridge")["state"]
    stock = panel[(panel["year"] == START) & panel["bridge"].isin(last.index) & (panel["area_m2"] > 0)]
    spent = whole[whole["bridge"].isin(stock["bridge"]) & (whole["year"] > START)].groupby("year")["spend_usd"].sum()
    study = {
        "study": "repair-programme",
        "deterioration": {"fit": fit, "poor_grade": POOR[0]},
        "assets": {"file": stock[["bridge", "state", "area_m2"]]},
        "costs": costs(projects),
        "budget": spent.mean(),
        "first_budgets": spent.tolist(),
        "horizon": END - START,
    }
    results = pd.DataFrame([row["at"] | row for row in bi.assess(study).rows])
    seen = last[stock["bridge"]].to_numpy()
    poor = 100 * stock["area_m2"][pd.Series(seen).isin(POOR).to_numpy()].sum() / stock["area_m2"].sum()

    test = f"Massachusetts, {len(stock):,} bridges from {START} to {END} on ${spent.sum() / 1e9:.1f} billion"
    found = [Finding(test, "Area rated 4 or worse, as seen", f"{poor:.1f}%")]
    for policy, each in results[results["year"] == END - START].groupby("policy"):
        low, mean, high = 100 * each.loc[each["name"] == "poor_share", ["lower", "mean", "upper"]].iloc[0]
        counts = each[each["name"] == "stock"].set_index("state").assign(seen=pd.Series(seen).value_counts())
        held = counts["seen"].between(counts["lower"], counts["upper"]).sum()
        by_grade = ", ".join(f"{state}: {row['mean']:,.0f} ({row['seen']:,})" for state, row in counts.iterrows())
        forecast = f"{mean:.1f}% ({low:.1f} to {high:.1f})"
        found += [
            Finding(f"The same, {policy}", "Area rated 4 or worse", forecast, "holds", bool(low <= poor <= high)),
            Finding(f"The same, {policy}", "Bridges by rating, forecast (seen)", by_grade),
            Finding(f"The same, {policy}", "90% intervals by rating that held", f"{held} of {len(counts)}"),
        ]
    return [*found, _dearer(projects)]


def _dearer(projects: pd.DataFrame) -> Finding:
    poor = graded(projects, "worst_before").query("state in @POOR")
    totals = poor.groupby(poor["end"] > START)[["cost_usd", "area_m2_before"]].sum()
    before, after = totals["cost_usd"] / totals["area_m2_before"]
    return Finding(
        "Projects on poor bridges", f"Dollars a square metre, to {START} and after", f"{before:,.0f} and {after:,.0f}"
    )
