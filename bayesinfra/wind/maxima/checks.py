"""Does the family fit these maxima? Each place is asked about its tail, its lowest value and a drift."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from bayesinfra.engine.checks import Statistic, meaning_at
from bayesinfra.engine.outcome import MOST_VALUES, Outcome
from bayesinfra.findings.text import Text, say, sentences
from bayesinfra.wind.extremes import AnnualMaximum
from bayesinfra.wind.maxima import storms
from bayesinfra.wind.maxima.prepare import MaximaFit, at_rows
from bayesinfra.wind.places import placed, unit_of

LEAST_CHECKED = 8
LIGHT_TAIL, HEAVY_TAIL, LOW_VALUE, TREND = 0.03, 0.005, 0.005, 0.01
"""Each question's chance of a false alarm in a whole fit. Most goes to the one whose miss is unsafe."""


MEANINGS = {
    "light_tail": (
        say("The fitted tail is too light, so the return levels are too low."),
        say("The fitted tail is too light {places}, so the return levels are too low.", places=[]),
    ),
    "heavy_tail": (
        say("The fitted tail is too heavy, so the return levels are too high."),
        say("The fitted tail is too heavy {places}, so the return levels are too high.", places=[]),
    ),
    "low_value": (
        say("One low value widens the whole fit."),
        say("One low value widens the whole fit {places}.", places=[]),
    ),
    "drift": (
        say("The maxima drift, which the model does not allow."),
        say("The maxima drift {places}, which the model does not allow.", places=[]),
    ),
}
"""Of each fault: in a series with no name, and at named places."""


def heavier_tail(fit: MaximaFit) -> tuple[Text, dict[str, str]]:
    """What to try where the largest values lie beyond the fitted tail, in words and as options."""
    family = fit.options.family
    if family == "gumbel" and unit_of(fit) == "m/s":
        advice = say("Try --set family=two-population where typhoons strike, or --set family=gev.")
        return advice, {"family": "two-population"}
    if family == "average":
        return say("Check the largest values: none of the three families explains them."), {}
    other = "two-population" if family == "gev" else "gev"
    return say("Check the largest values, and try --set family={family}.", family=other), {"family": other}


def _as_watched(fit: MaximaFit, rows: pd.DataFrame, *, own: bool) -> AnnualMaximum:
    """The statement's distribution, with a column for each row."""
    years = Outcome(fit, "value", at_rows(fit, rows, rows["place"].to_numpy(), own=own))
    return AnnualMaximum(
        **{name: years.value(f"watched_{name}") for name in fit.prepared.annual(fit, [0], 1).parameters}
    )


def of_records(fit: MaximaFit, rng: np.random.Generator) -> Iterator[Statistic]:
    sample = fit.prepared
    rows, years = sample.rows.assign(place=sample.place, filled=False), Outcome.own(fit, "value")
    if any(each.correlation for each in sample.sharing):
        years = replace(years, data=at_rows(fit, rows, sample.place, own=True))
    years = years.affordable(MOST_VALUES // 2 if "typhoon_rate" in fit.posterior else MOST_VALUES)
    fit, simulated = years.fit, years.simulate(rng)
    if len(sample.bounded):
        filled, again = _filled_in(fit, rng)
        rows, simulated = pd.concat([rows, filled], ignore_index=True), np.hstack([simulated, again])
    checked = np.flatnonzero(np.bincount(sample.place) >= LEAST_CHECKED)
    for index in checked.tolist():
        if np.ptp(sample.values[sample.place == index]):
            own = (rows["place"] == index).to_numpy()
            yield from _about_place(fit, rows[own], simulated[:, own], len(checked), rng)


def _filled_in(fit: MaximaFit, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """The bounded years, each with a value drawn from within its bounds; and simulated values for them.

    The measured years alone are no fair sample: a flood is remembered for its size, and a gauge breaks in the worst.
    """
    rows = fit.prepared.bounded
    maximum = _as_watched(fit, rows, own=True)
    low, high = (np.exp(maximum.log_cdf(fit.data.arrays[end])) for end in ("lower", "upper"))
    low, high = np.where(np.isinf(rows["lower"]), 0, low), np.where(np.isinf(rows["upper"]), 1, high)
    chance = np.clip(rng.uniform(low, high), 1e-12, 1 - 1e-12)
    values = maximum.from_reduced(-np.log(-np.log(chance)))[rng.integers(fit.size)]
    return rows.assign(value=values, filled=True), maximum.random(rng, chance.shape)


def _about_place(
    fit: MaximaFit, rows: pd.DataFrame, simulated: np.ndarray, among: int, rng: np.random.Generator
) -> Iterator[Statistic]:
    sample = fit.prepared
    index, options = int(rows["place"].iloc[0]), sample.options
    values, years = rows["value"].to_numpy(), rows["year"].to_numpy()
    seen, top = np.sort(values), max(2, round(len(values) / 12))
    largest, ordered = seen[-top:].mean(), np.sort(simulated, axis=1)
    replicated = _like(ordered, seen, slice(-top, None)).mean(axis=1)
    light = largest >= np.median(replicated)
    if options.dependence != "none" and options.pooling == "group" and (alike := sample.sharing[index].correlation):
        # The records cannot say how storms are shared. Only the check whose miss is unsafe keeps to the stricter way.
        maximum = _as_watched(fit, rows, own=False)
        simulated = maximum.from_reduced(storms.simulate_widespread(years, alike, fit.size, rng))
        ordered = np.sort(simulated, axis=1)
        replicated = replicated if light else _like(ordered, seen, slice(-top, None)).mean(axis=1)

    where = sample.at(index)
    ask = partial(Statistic, unit=unit_of(fit))
    tail = partial(ask, placed(say("The mean of the {count} largest values", count=top), where), largest, replicated)
    if light:
        advice, remedy = heavier_tail(fit)
        yield tail(
            meaning_at(MEANINGS, "light_tail", where),
            advice,
            remedy=remedy,
            side="high",
            level=LIGHT_TAIL / among,
            grave=True,
        )
    else:
        advice, remedy = say("Look for a wrong low value or an instrument's limit."), {}
        if "shape" not in options.form.tail:
            advice = say("Look for a wrong low value or an instrument's limit, and try --set family=gev.")
            remedy = {"family": "gev"}
        yield tail(
            meaning_at(MEANINGS, "heavy_tail", where), advice, remedy=remedy, side="low", level=HEAVY_TAIL / among
        )
    if not rows["filled"].iloc[values.argmin()]:
        name, year = placed(say("The lowest value"), where), years[values.argmin()]
        yield ask(
            name if np.isnan(year) else say("{value} ({year:.0f})", value=name, year=year),
            seen[0],
            _like(ordered, seen, slice(1), first=1)[:, 0],
            meaning_at(MEANINGS, "low_value", where),
            say("Check that it is a full year's maximum, not a gap or a slip."),
            side="low",
            level=LOW_VALUE / among,
        )
    if not np.isnan(years).any() and (drift := _drift(years, rows["station"].to_numpy())).any():
        changed = str(_year_of_change(years, values))
        look = say(
            "Look also for a change of instrument, height or surroundings. The level changes most in {year}: "
            "--set step={year} fits a jump there, and --set since={year} leaves out what is earlier.",
            year=changed,
        )
        yield ask(
            placed(say("The trend in ten years"), where),
            values @ drift,
            # Each simulated record is held to the real one's spread, so that a wrong tail is not taken for a trend.
            simulated @ drift * values.std() / simulated.std(axis=1),
            meaning_at(MEANINGS, "drift", where),
            look if options.trend else sentences(say("For a steady drift, try --set trend=year."), look),
            remedy={"since": changed} if options.trend else {"trend": "year"},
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
