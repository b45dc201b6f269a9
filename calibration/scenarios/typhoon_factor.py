"""Training tables from known equations: the paper's two forms, a station effect, and shrinkage."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from calibration.scenario import Scenario, Truth

STATIONS, SECTORS = 8, 5
TYPICAL, SPREAD = np.array([1.3, 13, 0, 18, 1.5]), np.array([0.7, 5, 5, 15, 2.5])
NAMES = ("gumbel_scale", "gumbel_mode", "typhoons", "moderate_of_sector", "strong_of_sector")
LOW, HIGH = np.array([0.6, 10, 0, 5, 0]), np.array([2.2, 18, 8, 35, 4])
SITE = {"gumbel_scale": 1.6, "gumbel_mode": 15.0, "typhoons": 4.0, "moderate_of_sector": 20.0, "strong_of_sector": 2.0}
EQUATION = np.array([1.4, 1.212, 0.374, -0.118, 0.7])


def _simulate(form: str, rng: np.random.Generator, *, noisy: bool = False) -> tuple[pd.DataFrame, list[Truth]]:
    station_sd = 0.0
    if form == "factor":
        typical, slopes = rng.normal(1.5, 0.1), rng.normal(0, 0.05 / SPREAD)
        scatter, station_sd = rng.lognormal(-2.5, 0.3, 2)
    elif form == "shrinkage":
        widths = 0.2 * 2.0 ** np.arange(6)
        usual = rng.lognormal(-1, 0.5)
        weights = usual * widths / (usual**2 + widths**2)
        slopes = rng.normal(0, rng.choice(widths, 5, p=weights / weights.sum())) / SPREAD
        typical, scatter = rng.normal(50, 2), rng.lognormal(0.7, 0.3)
    else:
        typical, slopes, scatter = rng.normal(30, 2), rng.normal(EQUATION, 1 / SPREAD), rng.lognormal(0.7, 0.3)
    x = np.vstack([rng.uniform(LOW, HIGH, (STATIONS * SECTORS, 5)), list(SITE.values())])
    station = np.arange(len(x)) // SECTORS
    u100 = x[:, 1] + x[:, 0] * np.log(100)
    response = rng.normal(typical + (x - TYPICAL) @ slopes + rng.normal(0, station_sd, STATIONS + 1)[station], scatter)
    v100 = response * u100 if form == "factor" else response
    table = pd.DataFrame(x, columns=NAMES).assign(v100=v100, u100=u100, station=[f"S{each}" for each in station])
    if noisy:
        error = rng.uniform(0.5, 4, len(table))
        table = table.assign(v100=rng.normal(v100, error), v100_error=error)
    truths = [
        Truth("coefficient", typical - TYPICAL @ slopes, {"term": "intercept"}),
        Truth("coefficient", slopes[2], {"term": "typhoons"}),
        Truth("residual_sd", scatter),
        Truth("typhoon_factor", v100[-1] / u100[-1], inputs=SITE),
    ]
    return table[:-1], truths + ([Truth("station_sd", station_sd)] if station_sd else [])


def _slopes(centres: np.ndarray, effect: float) -> dict[str, str]:
    rows = zip(NAMES, centres, SPREAD, strict=True)
    return {name: f"Normal({centre}, {effect / spread})" for name, centre, spread in rows}


APART = {"station_effect": False}
SPEEDS = {"typical": "Normal(30, 2)", "residual_sd": "LogNormal(0.7, 0.3)"}
FACTORS = {"typical": "Normal(1.5, 0.1)", "residual_sd": "LogNormal(-2.5, 0.3)", "station_sd": "LogNormal(-2.5, 0.3)"}
SCENARIOS = [
    Scenario("typhoon-factor", "v100", partial(_simulate, "v100"), SPEEDS | _slopes(EQUATION, 1), APART),
    Scenario(
        "typhoon-factor", "noisy-v100", partial(_simulate, "v100", noisy=True), SPEEDS | _slopes(EQUATION, 1), APART
    ),
    Scenario(
        "typhoon-factor",
        "factor-with-stations",
        partial(_simulate, "factor"),
        FACTORS | _slopes(np.zeros(5), 0.05),
        {"response": "factor", "station_effect": True},
    ),
    Scenario(
        "typhoon-factor",
        "shrinkage",
        partial(_simulate, "shrinkage"),
        SPEEDS | {"typical": "Normal(50, 2)", "shrinkage": "LogNormal(-1, 0.5)"},
        APART | {"coefficients": "shrinkage"},
    ),
]
