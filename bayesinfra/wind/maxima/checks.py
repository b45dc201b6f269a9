"""Does the family fit these maxima, and was a new year a surprise?"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from bayesinfra.core import words
from bayesinfra.core.checks import Check, predictive_check, surprise_check
from bayesinfra.core.fit import Fit
from bayesinfra.core.ledger import overlaid
from bayesinfra.records.table import Records
from bayesinfra.wind.maxima import storms, table
from bayesinfra.wind.maxima.distribution import annual_maximum, places
from bayesinfra.wind.maxima.predictions import unit_of
from bayesinfra.wind.maxima.sample import Sample, labels

LEAST_CHECKED = 8
LISTED = 5
"""With more places than this, only the least typical and the failures are listed."""
LIGHT_TAIL, HEAVY_TAIL, LOW_VALUE, TREND = 0.03, 0.005, 0.005, 0.01
"""Each question's chance of a false alarm in a whole fit. Most goes to the one whose miss is unsafe."""
TOO_LIGHT = {
    "gumbel": "Try family=two-population where typhoons strike, or family=gev.",
    "gev": "Check the largest values, and try family=two-population.",
    "two-population": "Check the largest values, and try family=gev.",
}


def check(fit: Fit, rng: np.random.Generator) -> Iterator[Check]:
    sample: Sample = fit.data.detail
    checked = np.flatnonzero(np.bincount(sample.place) >= LEAST_CHECKED)
    found = [_check_place(fit, int(index), len(checked), rng) for index in checked]
    for question in range(3):
        asked = [each[question] for each in found if question < len(each)]
        least = min(asked, key=lambda each: each.p, default=None)
        yield from (each for each in asked if len(asked) <= LISTED or not each.passed or each is least)


def _check_place(fit: Fit, index: int, among: int, rng: np.random.Generator) -> list[Check]:
    sample: Sample = fit.data.detail
    own, name = sample.place == index, sample.places[index]
    values, years = sample.values[own], sample.years[own]
    if not np.ptp(values):
        return []
    maximum = annual_maximum(fit, name, most=1000 * among)
    shared = fit.spec.options.dependence != "none" and fit.spec.options.pooling == "group"
    correlation, draws = sample.sharing[index].correlation if shared else 0.0, len(maximum.scale)
    simulated = maximum.from_reduced(storms.simulate(years, correlation, draws, rng))
    seen, top = np.sort(values), max(2, round(len(values) / 12))
    largest, ordered = seen[-top:].mean(), np.sort(simulated, axis=1)
    replicated = _like(ordered, seen)[:, -top:].mean(axis=1)
    light = largest >= np.median(replicated)
    if correlation:
        # The records cannot say how storms are shared. Only the check whose miss is unsafe keeps to the stricter way.
        simulated = maximum.from_reduced(storms.simulate_widespread(years, correlation, draws, rng))
        ordered = np.sort(simulated, axis=1)
        replicated = replicated if light else _like(ordered, seen)[:, -top:].mean(axis=1)

    at = sample.at(index)
    ask = partial(predictive_check, among=among, unit=unit_of(fit))
    tail = partial(ask, f"The mean of the {top} largest values{at}", largest, replicated)
    if light:
        meaning = f"The fitted tail is too light{at}, so the return levels are too low."
        checks = [tail(meaning=meaning, advice=TOO_LIGHT[fit.spec.options.family], side="high", level=LIGHT_TAIL)]
    else:
        meaning = f"The fitted tail is too heavy{at}, so the return levels are too high."
        other = "" if "shape" in fit.posterior else ", and try family=gev"
        advice = f"Look for a wrong low value or an instrument's limit{other}."
        checks = [tail(meaning=meaning, advice=advice, side="low", level=HEAVY_TAIL)]
    when = "" if np.isnan(year := years[values.argmin()]) else f" ({year:.0f})"
    checks.append(
        ask(
            f"The lowest value{at}{when}", seen[0], _like(ordered, seen, first=1)[:, 0], side="low", level=LOW_VALUE,
            meaning=f"One low value widens the whole fit{at}.",
            advice="Check that it is a full year's maximum, not a gap or a slip.",
        )
    )  # fmt: skip
    if not np.isnan(years).any() and (drift := _drift(years, sample.rows["station"].to_numpy()[own])).any():
        # Each simulated record is held to the real one's spread, so that a wrong tail is not taken for a trend.
        slopes = simulated @ drift * values.std() / simulated.std(axis=1)
        checks.append(
            ask(
                f"The trend in ten years{at}", values @ drift, slopes, level=TREND,
                meaning=f"The maxima drift{at}, which the model does not allow.",
                advice="Look for a change of instrument, height or surroundings, and correct for it or fit the later "
                "years alone (--set since=YEAR).",
            )
        )  # fmt: skip
    return checks


def _like(ordered: np.ndarray, seen: np.ndarray, first: int = 0) -> np.ndarray:
    """Sorted records moved to the mean and L-scale of the real one. The fit has used those; only shape is a test.

    The values before `first` take no part, so that a wild one cannot hide by widening the rest.
    """
    rest, ramp = ordered[:, first:], np.linspace(-1, 1, len(seen) - first)
    stretch = (seen[first:] @ ramp) / (rest @ ramp)
    return np.asarray(seen[first:].mean() + (ordered - rest.mean(axis=1, keepdims=True)) * stretch[:, None])


def _drift(years: np.ndarray, stations: np.ndarray) -> np.ndarray:
    """Weights that give the least-squares slope a decade within stations, so that a new station is no trend."""
    station = pd.factorize(stations)[0]
    centred = years - (np.bincount(station, years) / np.bincount(station))[station]
    return np.asarray(10 * centred / max(centred @ centred, 1e-300))


def surprise(fit: Fit, new: Records) -> Check | None:
    """The maxima that the new rows add or change, each against the old fit's prediction for its place."""
    options, old = fit.spec.options, fit.data.detail.rows
    rows = table.maxima(overlaid(fit.records, new.frame, fit.spec.identity()), options)[0]
    rows = rows.assign(place=labels(rows, options.pooling)[0])
    if set(old["station"]) == {""} and rows["station"].nunique() == 1:
        old, rows = old.assign(station=rows["station"].iloc[0]), rows.assign(place=places(fit)[1][0])
    key = ["station", "year", "value"]
    rows, old = (each.assign(copy=each.groupby(key, dropna=False).cumcount()) for each in (rows, old))
    rows = rows[rows.merge(old[[*key, "copy"]], how="left", indicator=True)["_merge"].to_numpy() == "left_only"]

    descriptions: list[str] = []
    tails: list[float] = []
    for name, own in rows[rows["place"].isin(places(fit)[1])].groupby("place"):
        maximum = annual_maximum(fit, str(name))
        log_cdf = maximum.log_cdf(own["value"].to_numpy())
        tails.extend(2 * np.minimum(np.exp(log_cdf).mean(axis=0), -np.expm1(log_cdf).mean(axis=0)))
        low, high = (words.number(maximum.design_level(period)) for period in (1 / 0.95, 20))
        for station, year, value in zip(own["station"], own["year"], own["value"], strict=True):
            where = f"{f' at {station}' if station else ''}{'' if np.isnan(year) else f' in {year:.0f}'}"
            seen = words.with_unit(words.number(value), unit_of(fit))
            descriptions.append(f"{seen}{where}, where nine years in ten were expected between {low} and {high}")
    return surprise_check(descriptions, tails) if tails else None
