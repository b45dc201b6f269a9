"""Where the damage is, forecast from a first survey: L'Aquila's municipalities, and Irma's survey in its real order."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import bayesinfra as bi
from bayesinfra.store.backtesting import interval_score
from evidence import Finding

SEEDS, SURVEYED, FEWEST_LEFT = (1, 2, 3), 500, 15
COLUMNS = ["event", "asset", "lon", "lat", "intensity", "failed"]


def rows(folder: Path) -> Iterator[Finding]:
    buildings = pd.read_csv(folder / "damage" / "laquila2009_buildings.csv.gz")
    buildings = buildings.rename(columns={"id": "asset", "sa03_g": "intensity", "building_class": "group"})
    buildings = buildings.assign(event="L'Aquila", failed=1 * (buildings["damage_state"] >= 3))
    buildings = buildings.assign(part=buildings["municipality"].astype(str))[[*COLUMNS, "group", "part"]]
    at_random = pd.concat(_parts(buildings, buildings.sample(SURVEYED, random_state=seed).index) for seed in SEEDS)
    yield from _findings("L'Aquila, after 500 random buildings", at_random, 0.85, 0.28)
    by_village = pd.concat(_parts(buildings, _whole_villages(buildings, seed)) for seed in SEEDS)
    yield from _findings("L'Aquila, after whole villages of 500 buildings in all", by_village)

    irma = pd.read_csv(folder / "damage" / "irma2017_buildings.csv").sort_values("survey_date", kind="stable")
    cell = (irma["lon"] // 0.1).astype(str) + " " + (irma["lat"] // 0.1).astype(str)
    irma = irma.assign(
        event="Irma", asset=irma.index, intensity=irma["gust_mph"], failed=1 * (irma["damage_state"] >= 2)
    )
    irma = irma.assign(part=cell)[[*COLUMNS, "part"]]
    in_order = pd.concat(_parts(irma, irma.index[:count]) for count in (100, 300, 600))
    yield from _findings("Irma, state 2 or worse by tenths of a degree, after the first 100, 300 and 600", in_order)


def _whole_villages(buildings: pd.DataFrame, seed: int) -> pd.Index:
    """Squares of about a kilometre, at random."""
    square = buildings.groupby([buildings["lon"] // 0.012, buildings["lat"] // 0.009]).ngroup()
    turn = np.random.default_rng(seed).permutation(square.max() + 1)[square]
    return buildings.index[turn <= np.sort(turn)[SURVEYED - 1]]


def _parts(buildings: pd.DataFrame, surveyed: pd.Index) -> pd.DataFrame:
    """Each part's forecast beside what was `observed`, where enough of its buildings are left."""
    rest = buildings.drop(surveyed)
    known = buildings.loc[surveyed].drop(columns="part")
    lacks_a_class = "group" in known and known["group"].nunique() < buildings["group"].nunique()
    fit = bi.fit("fragility", known, pooling="partial" if lacks_a_class else "auto")
    table = fit.forecast(rest.drop(columns="failed").rename(columns={"part": "zone"}), by="zone")
    seen = rest.groupby("part")["failed"].agg(observed="sum", left="size")
    return table[table["name"] == "subtotal"].set_index("zone").join(seen).query(f"left >= {FEWEST_LEFT}")


def _findings(test: str, parts: pd.DataFrame, least_held: float = 0, most_score: float = 0) -> Iterator[Finding]:
    held = float(parts["observed"].between(parts["lower"], parts["upper"]).mean())
    score = float(parts.apply(interval_score, axis=1, interval=0.9).sum() / parts["left"].sum())
    width = float((parts["upper"] - parts["lower"]).sum() / parts["left"].sum())
    held_target = (f"≥ {least_held:.0%}", held >= least_held) if least_held else ("", None)
    score_target = (f"≤ {most_score}", score <= most_score) if most_score else ("", None)
    yield Finding(test, f"90% intervals that held, of {len(parts)}", f"{held:.0%}", *held_target)
    yield Finding(test, "Interval score a building", f"{score:.2f}", *score_target)
    yield Finding(test, "Width a building", f"{width:.2f}")
