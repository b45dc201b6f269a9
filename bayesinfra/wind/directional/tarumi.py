"""The paper's worked example at the Tarumi tower, computed its own way, beside the figures that it prints."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesinfra.engine.printed import Printed
from bayesinfra.findings.text import said
from bayesinfra.records.files import bundled
from bayesinfra.wind import gomes_vickery
from bayesinfra.wind.gomes_vickery import PAPER, Gumbel
from bayesinfra.wind.typhoon_factor.terms import published_speed

U100 = (29.38, 40.70, 19.79, 19.46)
X3, X4 = (2.429, 3.365, 0.984, 1.006), (18.2, 25.2, 15.3, 14.8)
FACTORS = (1.07, 1.07, 1.17, 1.13)
MODES = (30.37, 42.06, 21.22, 20.55)
OSAKA = {"NNE": 12.46, "SE": 11.41, "SSW": 27.91}


class Table7Winds(NamedTuple):
    """The 100-year maximum of each sector, in m/s, and the frequency by which the paper then weights it."""

    names: list[str]
    frequency: np.ndarray
    mode: np.ndarray
    scale: np.ndarray


def _table_4() -> tuple[pd.DataFrame, Gumbel]:
    rows = pd.read_csv(bundled.folder("datasets") / "tarumi-wind.csv").rename(columns=lambda name: name.split()[0])
    scale, shape, sd = (rows[name].to_numpy() for name in ("weibull_scale", "weibull_shape", "speed_sd"))
    return rows, gomes_vickery.annual_gumbel(scale, shape, sd=sd)


def table_7_winds() -> Table7Winds:
    """Eq. 15 applied to the 100-year maximum, from U100, 1/a and the factors as Tables 4 to 6 print them."""
    rows, _ = _table_4()
    longest = gomes_vickery.corrected(Gumbel(np.array(U100), np.array(X3)), FACTORS)
    return Table7Winds(rows["sector"].tolist(), rows["frequency"].to_numpy() / 100, *longest)


def printed() -> Iterator[Printed]:
    rows, annual = _table_4()
    u100 = annual.paper_level(100)
    factors = published_speed(rows.assign(gumbel_scale=X3, gumbel_mode=X4)) / np.array(U100)
    rounded = "Eq. 14 on Table 5, read with x9 for its x6. All four printed factors are ours rounded up."
    as_paper = "Eq. 15 applied to the 100-year maximum, from Tables 4 to 6 as printed; that gives less than φ·U100."
    figures = (
        ("Table 4: U100", U100, u100, 0.01, ""),
        ("Table 5: x3", X3, annual.scale, 0.001, ""),
        ("Table 5: x4", X4, annual.mode, 0.06, ""),
        ("Table 6: typhoon factor", FACTORS, factors, 0.01, rounded),
        ("Table 7: mode", MODES, table_7_winds().mode, 0.01, as_paper),
    )
    for name, values, ours, tolerance, note in figures:
        for sector, value, computed in zip(rows["sector"], values, ours, strict=True):
            yield Printed(PAPER, f"{name}, {sector}", value, float(computed), tolerance, note)
    note = said("Osaka's Weibull parameters are in another paper, so none of Table 1's 16 values can be recomputed.")
    for sector, value in OSAKA.items():
        yield Printed(PAPER, f"Table 1: Osaka U100, {sector}", value, None, 0.01, note, reproducible=False)
