"""Damage on the map, as whole processes beside the Kuji fit. The records are simulated, at the sizes of real ones."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

from benchmarks import measure

BUILDINGS, VILLAGES, SURVEYED = 56_410, 300, 500
EVENTS, TOWNS = 35, 220
COVARIATES = ["a", "b", "c", "d"]
KM = 111.0


def field(rng: np.random.Generator, position: np.ndarray, reach: float) -> np.ndarray:
    """Of unit variance and an exponential covariance, as a sum of random waves."""
    waves = rng.normal(size=(200, 2)) / np.abs(rng.normal(size=(200, 1))) / reach
    return np.asarray(np.cos(position @ waves.T + rng.uniform(0, 2 * np.pi, 200)).sum(axis=1) / 10)


def buildings(rng: np.random.Generator) -> pd.DataFrame:
    """Six classes and six states, in villages."""
    village = rng.integers(VILLAGES, size=BUILDINGS)
    position = rng.uniform(0, 80, (VILLAGES, 2))[village] + rng.normal(0, 0.4, (BUILDINGS, 2))
    intensity, group = 0.6 / (1 + np.hypot(*(position - 40).T) / 8), rng.integers(6, size=BUILDINGS)
    medians = np.geomspace(0.15, 0.6, 6)[group, None] * [1, 1.8, 2.3, 3.4, 6.5]
    felt = intensity * np.exp(0.5 * field(rng, position, 5) + rng.normal(size=BUILDINGS))
    columns = {"event": "A", "asset": np.arange(BUILDINGS), "district": village // 4, "group": group}
    columns |= {"lon": position[:, 0] / KM, "lat": 1 + position[:, 1] / KM, "intensity (g)": intensity.round(4)}
    return pd.DataFrame(columns | {"damage_state": (felt[:, None] > medians).sum(axis=1)})


def typhoon(rng: np.random.Generator, name: str) -> pd.DataFrame:
    position, covariates = rng.uniform(0, 500, (TOWNS, 2)), rng.normal(size=(TOWNS, len(COVARIATES)))
    wind, houses = rng.uniform(25, 70) / (1 + np.abs(position[:, 0] - 250) / 80), rng.integers(1000, 20_000, TOWNS)
    departure = rng.normal(0, 0.3) + 0.7 * field(rng, position, 100) + rng.normal(0, 0.4, TOWNS)
    failed = rng.binomial(houses, ndtr(1.3 * np.log(wind / 300) + 0.08 * covariates.sum(axis=1) + departure))
    columns = {"event": name, "asset": np.arange(TOWNS), "lon": position[:, 0] / KM, "lat": 1 + position[:, 1] / KM}
    columns |= {"intensity (m/s)": wind, "total": houses, "failed": failed}
    return pd.DataFrame(columns | dict(zip(COVARIATES, covariates.T, strict=True)))


def main() -> None:
    rng, kuji = np.random.default_rng(1), measure.fit("kuji").seconds

    def tell(what: str, at_most: float, *costs: measure.Cost) -> None:
        measure.ratio(what, sum(each.seconds for each in costs), "the Kuji fit", kuji, at_most)
        measure.memory(what, max(costs, key=lambda each: each.megabytes), 2000)

    with tempfile.TemporaryDirectory() as name:
        folder, every = Path(name), buildings(rng)

        def saved(rows: pd.DataFrame, name: str) -> Path:
            rows.to_csv(folder / name, index=False)
            return folder / name

        def run(*arguments: object) -> measure.Cost:
            return measure.process(*measure.BAYESINFRA, *arguments)

        tell(f"`fragility`, {BUILDINGS:,} buildings with places", 20, measure.fit("fragility", saved(every, "all.csv")))

        first, second = folder / "first.nc", folder / "second.nc"
        known, rest = every[: 2 * SURVEYED], every[2 * SURVEYED :].drop(columns="damage_state")
        measure.once([*measure.BAYESINFRA, "fit", "fragility", saved(known[:SURVEYED], "first.csv"), "-o", first])
        update = run("update", first, saved(known[SURVEYED:], "second.csv"), "-o", second, "--force")
        forecast = run("forecast", second, saved(rest, "rest.csv"), "--by", "district")
        tell(f"An update with {SURVEYED} of them, and a forecast of the rest", 5, update, forecast)

        million = saved(rest.drop(columns="asset").sample(1_000_000, replace=True, random_state=1), "million.csv")
        tell("`forecast`, 1,000,000 of them", 20, measure.once([*measure.BAYESINFRA, "forecast", second, million]))

        towns = pd.concat(typhoon(rng, f"T{number}") for number in range(EVENTS))
        covariates = "--set", f"covariates={','.join(COVARIATES)}"
        cost = measure.fit("fragility", saved(towns, "towns.csv"), *covariates)
        tell(f"`fragility`, {len(towns):,} towns in {EVENTS} typhoons, with places", 15, cost)
        some = towns[: 23 * TOWNS].drop(columns=["lon", "lat"])
        cost = measure.fit("fragility", saved(some, "some.csv"), *covariates)
        tell(f"`fragility`, {len(some):,} towns in 23 typhoons, without", 5, cost)


if __name__ == "__main__":
    main()
