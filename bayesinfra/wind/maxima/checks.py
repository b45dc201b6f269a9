"""Does the family fit these maxima? Each place is asked about its tail, its lowest value and a drift."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from bayesinfra.engine.checks import Statistic
from bayesinfra.engine.interim import Question
from bayesinfra.store.fit import Fit
from bayesinfra.wind.maxima import law, storms
from bayesinfra.wind.maxima.predictions import unit_of
from bayesinfra.wind.maxima.sample import Sample

LEAST_CHECKED = 8
LIGHT_TAIL, HEAVY_TAIL, LOW_VALUE, TREND = 0.03, 0.005, 0.005, 0.01
"""Each question's chance of a false alarm in a whole fit. Most goes to the one whose miss is unsafe."""


def heavier_tail(fit: Fit) -> tuple[str, dict[str, str]]:
    """What to try where the largest values lie beyond the fitted tail, in words and as options."""
    family = fit.spec.options.family
    if family == "gumbel" and unit_of(fit) == "m/s":
        return "Try --set family=two-population where typhoons strike, or family=gev.", {"family": "two-population"}
    if family == "average":
        return "Check the largest values: none of the three families explains them.", {}
    other = "two-population" if family == "gev" else "gev"
    return f"Check the largest values, and try --set family={other}.", {"family": other}


def questions(fit: Fit, simulated: np.ndarray, rng: np.random.Generator) -> Iterator[Statistic]:
    sample: Sample = fit.data.detail
    rows = sample.rows.assign(place=sample.place, filled=False)
    if len(sample.bounded):
        filled, again = _filled_in(fit, rng)
        rows, simulated = pd.concat([rows, filled], ignore_index=True), np.hstack([simulated, again])
    checked = np.flatnonzero(np.bincount(sample.place) >= LEAST_CHECKED)
    for index in checked.tolist():
        if np.ptp(sample.values[sample.place == index]):
            own = (rows["place"] == index).to_numpy()
            yield from _about_place(fit, rows[own], simulated[:, own], len(checked), rng)


def _filled_in(fit: Fit, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """The bounded years, each with a value drawn from within its bounds; and simulated values for them.

    The measured years alone are no fair sample: a flood is remembered for its size, and a gauge breaks in the worst.
    """
    rows = fit.data.detail.bounded
    maximum = law.as_watched(fit, rows, rows["place"].to_numpy(), own=True)
    low, high = (np.exp(maximum.log_cdf(fit.data.arrays[end])) for end in ("lower", "upper"))
    low, high = np.where(np.isinf(rows["lower"]), 0, low), np.where(np.isinf(rows["upper"]), 1, high)
    chance = np.clip(rng.uniform(low, high), 1e-12, 1 - 1e-12)
    values = maximum.from_reduced(-np.log(-np.log(chance)))[rng.integers(fit.size)]
    return rows.assign(value=values, filled=True), maximum.from_reduced(rng.gumbel(size=chance.shape))


def _about_place(
    fit: Fit, rows: pd.DataFrame, simulated: np.ndarray, among: int, rng: np.random.Generator
) -> Iterator[Statistic]:
    sample: Sample = fit.data.detail
    index, options = int(rows["place"].iloc[0]), sample.options
    values, years = rows["value"].to_numpy(), rows["year"].to_numpy()
    seen, top = np.sort(values), max(2, round(len(values) / 12))
    largest, ordered = seen[-top:].mean(), np.sort(simulated, axis=1)
    replicated = _like(ordered, seen, slice(-top, None)).mean(axis=1)
    light = largest >= np.median(replicated)
    if options.dependence != "none" and options.pooling == "group" and (alike := sample.sharing[index].correlation):
        # The records cannot say how storms are shared. Only the check whose miss is unsafe keeps to the stricter way.
        maximum = law.as_watched(fit, rows, rows["place"].to_numpy())
        simulated = maximum.from_reduced(storms.simulate_widespread(years, alike, fit.size, rng))
        ordered = np.sort(simulated, axis=1)
        replicated = replicated if light else _like(ordered, seen, slice(-top, None)).mean(axis=1)

    ask = partial(Question, unit=unit_of(fit), place=sample.at(index))
    tail = partial(ask, f"The mean of the {top} largest values{{}}", largest, replicated)
    if light:
        meaning = "The fitted tail is too light{}, so the return levels are too low."
        yield tail(meaning, *heavier_tail(fit), side="high", level=LIGHT_TAIL / among, grave=True)
    else:
        remedy = {} if "shape" in options.tail else {"family": "gev"}
        advice = f"Look for a wrong low value or an instrument's limit{', and try --set family=gev' * bool(remedy)}."
        meaning = "The fitted tail is too heavy{}, so the return levels are too high."
        yield tail(meaning, advice, remedy, side="low", level=HEAVY_TAIL / among)
    if not rows["filled"].iloc[values.argmin()]:
        when = "" if np.isnan(year := years[values.argmin()]) else f" ({year:.0f})"
        yield ask(
            f"The lowest value{{}}{when}",
            seen[0],
            _like(ordered, seen, slice(1), first=1)[:, 0],
            "One low value widens the whole fit{}.",
            "Check that it is a full year's maximum, not a gap or a slip.",
            side="low",
            level=LOW_VALUE / among,
        )
    if not np.isnan(years).any() and (drift := _drift(years, rows["station"].to_numpy())).any():
        changed = str(_year_of_change(years, values))
        remedy = {"since": changed} if options.trend else {"trend": "year"}
        yield ask(
            "The trend in ten years{}",
            values @ drift,
            # Each simulated record is held to the real one's spread, so that a wrong tail is not taken for a trend.
            simulated @ drift * values.std() / simulated.std(axis=1),
            "The maxima drift{}, which the model does not allow.",
            ("" if options.trend else "For a steady drift, try --set trend=year. ")
            + "Look also for a change of instrument, height or surroundings. The level changes most in "
            f"{changed}: --set step={changed} fits a jump there, and --set since={changed} leaves out what is earlier.",
            remedy,
            level=TREND / among,
        )


def _like(ordered: np.ndarray, seen: np.ndarray, wanted: slice, first: int = 0) -> np.ndarray:
    """Of sorted records moved to the mean and L-scale of the real one. The fit has used those; only shape is a test.

    The values before `first` take no part, so that a wild one cannot hide by widening the rest.
    """
    rest, ramp = ordered[:, first:], np.linspace(-1, 1, len(seen) - first)
    stretch = (seen[first:] @ ramp) / (rest @ ramp)
    return np.asarray(seen[first:].mean() + (ordered[:, wanted] - rest.mean(axis=1, keepdims=True)) * stretch[:, None])


def _drift(years: np.ndarray, stations: np.ndarray) -> np.ndarray:
    """Weights that give the least-squares slope a decade within stations, so that a new station is no trend."""
    station = pd.factorize(stations)[0]
    centred = years - (np.bincount(station, years) / np.bincount(station))[station]
    return np.asarray(10 * centred / max(centred @ centred, 1e-300))


def _year_of_change(years: np.ndarray, values: np.ndarray) -> int:
    """The first year after the running sum of departures from the mean is furthest from zero."""
    distinct, year = np.unique(years, return_inverse=True)
    return int(distinct[np.abs(np.bincount(year, values - values.mean()).cumsum()[:-1]).argmax() + 1])
