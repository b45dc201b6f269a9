"""Winds whose climate is known: eight years, one year, one month, a published table; and a method that errs."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize, signal, special

from calibration.scenario import Scenario, Truth

SECTORS = ("N", "E", "S", "W")
PRIORS = {"weibull_scale": "LogNormal(1.6, 0.25)", "weibull_shape": "LogNormal(0.7, 0.15)"}
OPTIONS = {"sectors": 4, "together": "sectors", "method_error": False}
ERRORS = {"method_level": (0.2, 0.1), "method_spread": (0.2, 0.2), "sector_level": (0, 0.05), "sector_spread": (0, 0.2)}
MEMORY_HOURS, CALM, KNOT = 12.0, 0.03, 1852 / 3600


def _climate(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return rng.lognormal(1.6, 0.25, 4), rng.lognormal(0.7, 0.15, 4), (1 - CALM) * rng.dirichlet(np.full(4, 8))


def _line(c: np.ndarray, k: np.ndarray, f: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    sd = c * np.sqrt(special.gamma(1 + 2 / k) - special.gamma(1 + 1 / k) ** 2)
    n = np.log(2 * np.pi * 675 * 0.36 * sd * k / c * f)
    mode = c * n ** (1 / k) * (1 + (k - 1) / k**2 * np.log(n) / n)
    slope = c / k * n ** (1 / k - 1) * (1 + (k - 1) / (k * n) - (1 - 1 / k) ** 2 * np.log(n) / n)
    return mode, slope


def _truths(c: np.ndarray, k: np.ndarray, f: np.ndarray) -> list[Truth]:
    (mode, slope), rate = _line(c, k, f), -np.log(0.98)
    every = optimize.brentq(lambda u: np.exp((mode - u) / slope).sum() - rate, mode.max(), 500)
    return [
        Truth("weibull_scale", c[0], {"sector": "N"}),
        Truth("weibull_shape", k[0], {"sector": "N"}),
        Truth("frequency", f[0], {"sector": "N"}),
        Truth("return_level", mode[0] - slope[0] * np.log(rate), {"sector": "N"}, {"period": 50}),
        Truth("return_level", every, {"sector": "all"}, {"period": 50}),
    ]


def _weather(rng: np.random.Generator, count: int, hours: int) -> np.ndarray:
    """A standard normal that remembers about half a day."""
    memory = np.exp(-hours / MEMORY_HOURS)
    shocks = rng.standard_normal(count) * np.append(1, np.full(count - 1, np.sqrt(1 - memory**2)))
    return np.asarray(signal.lfilter([1], [1, -memory], shocks))


def _record(days: int, hours: int, unseen: float, rng: np.random.Generator) -> tuple[pd.DataFrame, list[Truth]]:
    """`unseen` is the sd of the log of one factor on all of a short record's speeds."""
    (c, k, f), count = _climate(rng), days * 24 // hours
    time = pd.date_range("2001-01-01", periods=count, freq=f"{hours}h")
    turn = np.arctan2(_weather(rng, count, hours), _weather(rng, count, hours)) / (2 * np.pi) % 1
    sector = np.searchsorted(np.cumsum(f / f.sum())[:-1], turn)
    strength = _weather(rng, count, hours)
    if not unseen:
        # Years differ too, in a way that leaves each sector's winds exactly Weibull.
        strength = 0.99 * strength + np.sqrt(1 - 0.99**2) * rng.standard_normal(days // 365 + 1)[time.year - 2001]
    speed = c[sector] * (-special.log_ndtr(-strength)) ** (1 / k[sector]) * rng.lognormal(0, unseen)
    speed = np.round(KNOT * np.maximum(np.round(speed / KNOT), 1), 1) * (rng.uniform(size=count) > CALM)
    direction = np.round(90 * (sector + rng.uniform(-0.5, 0.5, count)), -1) % 360
    return pd.DataFrame({"time": time, "speed": speed, "direction": direction}), _truths(c, k, f)


def _table(rng: np.random.Generator) -> tuple[pd.DataFrame, list[Truth]]:
    """Maximum likelihood on two independent readings a day, for five years that vary by 6%."""
    (c, k, f), years = _climate(rng), 5
    readings = round(2 * 365.25 * years)
    counts = rng.multinomial(readings, [*f, CALM])[:-1]
    factor, rows = rng.lognormal(0, 0.06 / np.sqrt(years)), []
    for name, scale, shape, count in zip(SECTORS, c, k, counts, strict=True):
        u = factor * scale * rng.weibull(shape, count)
        found = optimize.brentq(lambda k, u=u: u**k @ np.log(u) / np.sum(u**k) - np.log(u).mean() - 1 / k, 0.5, 12)
        rows.append((name, 100 * count / readings, np.mean(u**found) ** (1 / found), found, years))
    table = pd.DataFrame(rows, columns=["sector", "frequency", "weibull_scale", "weibull_shape", "years"])
    # Two sectors are left out, as a table may leave them; `all` then means something else.
    return table[:2], _truths(c, k, f)[:-1]


def _erring(rng: np.random.Generator) -> tuple[pd.DataFrame, list[Truth]]:
    """Five years of independent 3-hourly winds. Each year's maximum is drawn apart, and nothing that year passes it.

    The vane is dead each winter, so only the maxima of all winds count. Where the sectors' count too, the fit takes
    the largest of them as one more independent value, which no simulation can follow.
    """
    (c, *_), (k, *_), f = _climate(rng)
    drawn = {name: rng.lognormal(*ERRORS[name], 2 if "sector" in name else None) for name in ERRORS}
    level, spread = (drawn[f"method_{name}"] * drawn[f"sector_{name}"] for name in ("level", "spread"))
    mode, slope = _line(c, k, np.array([f[0], f.sum()])) * np.array([level, level * spread])
    time = pd.date_range("2001", "2005-12-31 23:00", freq="3h")
    peaks = rng.gumbel(mode[1] - slope[1] * np.log(3), slope[1], 5)
    speed = np.minimum(c * rng.weibull(k, len(time)), peaks[time.year - 2001]) * (rng.uniform(size=len(time)) > CALM)
    speed[(time.day_of_year == 1) & (time.hour == 0)] = peaks
    direction = np.where(time.month <= 2, np.nan, 90 * rng.choice(4, len(time), p=f / f.sum()))
    truths = [Truth(name, float(drawn[name])) for name in ("method_level", "method_spread")]
    truths.append(Truth("return_level", mode[0] - slope[0] * np.log(-np.log(0.98)), {"sector": "N"}, {"period": 50}))
    return pd.DataFrame({"time": time, "speed": speed.round(1), "direction": direction}), truths


SCENARIOS = [
    Scenario("directional", "eight-years", partial(_record, 2922, 6, 0.0), PRIORS, OPTIONS),
    Scenario("directional", "one-year", partial(_record, 365, 3, 0.06), PRIORS, OPTIONS),
    Scenario("directional", "one-month", partial(_record, 30, 1, float(np.hypot(0.06, 0.15))), PRIORS, OPTIONS),
    Scenario("directional", "published-table", _table, PRIORS, OPTIONS),
    Scenario(
        "directional",
        "method-error",
        _erring,
        PRIORS | {k: f"LogNormal{v}" for k, v in ERRORS.items()},
        {"sectors": 4, "between_readings": False},
    ),
]
