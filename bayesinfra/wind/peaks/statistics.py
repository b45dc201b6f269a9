"""How many storms come, how large they are, and the largest of a stretch of time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.engine.checks import Statistic, deviance
from bayesinfra.engine.outcome import MOST_SCORES, Outcome
from bayesinfra.engine.outlook import Fold, Outlook
from bayesinfra.engine.results import Pointwise
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, amount, said, say
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.store.ledger import overlaid
from bayesinfra.wind import extremes, levels, readings
from bayesinfra.wind.annual import DAY, YEAR
from bayesinfra.wind.peaks.prepare import PeaksFit, Storms, at_rows
from bayesinfra.wind.peaks.series import Series
from bayesinfra.wind.peaks.table import IDENTITY, SCHEMA
from bayesinfra.wind.places import annual_maximum, not_among, unit_of

LEAST_CHECKED, LEAST_YEARS = 5, 5


def of_records(fit: PeaksFit, rng: np.random.Generator) -> Iterator[Statistic]:
    excesses = Outcome.own(fit, "excess").affordable()
    if len(fit.prepared.series.exposure) >= LEAST_CHECKED:
        yield from _of_counts(Outcome.own(excesses.fit, "storms"), rng)
    yield from _of_sizes(excesses, rng)


def _of_counts(counts: Outcome[PeaksFit], rng: np.random.Generator) -> Iterator[Statistic]:
    exposure, expected, simulated = (
        counts.fit.prepared.series.exposure,
        counts.value("storms_mean"),
        counts.simulate(rng),
    )
    yield Statistic(
        say("The unevenness of the yearly counts"),
        deviance(counts.observed, expected),
        deviance(simulated, expected),
        say("Storms bunch in some years, so the interval of their rate is too narrow.", fault="bunching"),
        say("One storm may count as several: try a longer `separation`, or a higher `threshold`."),
        side="high",
    )
    centred = exposure.index.to_numpy() - np.average(exposure.index, weights=exposure)
    slope = 10 * centred / (exposure.to_numpy() @ centred**2)
    yield Statistic(
        say("The change of the yearly count in ten years"),
        counts.observed @ slope,
        simulated @ slope,
        say("The rate of storms drifts, which the model does not allow.", fault="drift"),
        say("Look for a change of instrument and cut it off with `since`, or fit `maxima` with --set trend=year."),
    )


def _of_sizes(excesses: Outcome[PeaksFit], rng: np.random.Generator) -> Iterator[Statistic]:
    fit, seen = excesses.fit, excesses.observed
    threshold, top, is_cut = fit.prepared.threshold, max(2, len(seen) // 30), np.isfinite(fit.prepared.ceiling)
    if is_cut.any():
        # A storm that went off the gauge's scale gets a value from beyond it, under a middling draw.
        scale, shape = np.median(fit.draws("scale")), np.median(fit.draws("shape"))
        variates = extremes.reduced(seen, 0, scale, shape) + is_cut * rng.exponential(size=len(seen))
        seen = extremes.from_reduced(variates, 0, scale, shape)
        excesses = replace(
            excesses, data=replace(fit.data, arrays={**fit.data.arrays, "ceiling": np.full(len(seen), np.inf)})
        )
    seen, again = np.sort(seen), np.sort(excesses.simulate(rng), axis=1)
    yield Statistic(
        say("The mean of the {count} largest storms", count=top),
        threshold + seen[-top:].mean(),
        threshold + again[:, -top:].mean(axis=1),
        say("The fitted tail is too light, so the return levels are too low.", fault="light_tail"),
        say(
            "Storms of two kinds may be mixed: try a higher `threshold`, or `maxima` with --set family=two-population."
        ),
        side="high",
        unit=unit_of(fit),
        level=0.03,
        grave=True,
    )
    yield Statistic(
        say("The median excess over the mean excess"),
        np.median(seen) / seen.mean(),
        np.median(again, axis=1) / again.mean(axis=1),
        say("The smaller storms do not follow the fitted distribution."),
        say("Try a higher `threshold`; the report's figure shows where the answer settles."),
    )


def of_new(fit: PeaksFit, new: Records, rng: np.random.Generator) -> Iterator[Statistic]:
    """The largest storm in the time that the records gain, or in a year: none is odd for being reported at once."""
    old = fit.prepared
    series = Series.of(overlaid(fit.records, new.frame, IDENTITY), fit.options, fit.spec.frozen)
    storms = Storms.over(series, old.threshold)
    fresh = not_among(storms.rows, old.rows, ["seconds", "year", "value"])
    passed = np.nan_to_num((series.rows["seconds"].max() - old.series.rows["seconds"].max()) / DAY / YEAR)
    years = max(series.years - old.series.years, float(passed) if len(fresh) == len(new) else 0, 1)
    largest, seen = old.threshold, say("no new storm over {level}", level=amount(old.threshold, unit_of(fit)), storms=0)
    if len(fresh):
        largest = fresh["value"].max()
        seen = _storm(fit, largest, storms.dates()[fresh["value"].idxmax()])
    stretch = say("a year") if years == 1 else say("{years:rough} years", years=years)
    name = say("{storm}; that is the largest in {stretch}", storm=seen, stretch=stretch)
    simulated = Outcome(fit, "largest", at_rows(fit, largest, years)).affordable().simulate(rng)
    yield Statistic(name, largest, simulated[:, 0], unit=unit_of(fit), side="high")


def _storm(fit: PeaksFit, peak: float, date: str) -> Text:
    rate, size = float(-fit.prepared.as_read(fit).log_cdf(peak).mean()), amount(peak, unit_of(fit))
    if rate >= 1:
        often = say("{rate:rough} times a year", rate=rate)
    else:
        often = say("once in {wait:rough} years", wait=1 / rate) if rate > 1e-5 else say("once in over 100,000 years")
    size = say("{size} ({date})", size=size, date=date) if date else size
    return say("a storm of {size}, which by the old fit comes {often}", size=size, often=often)


def left_out(fit: PeaksFit) -> Pointwise:
    # Other thresholds give other storms. Naming what was scored lets `compare` refuse such a pair.
    unit = said(
        "storm (over {threshold}, {hours:g} h apart)",
        threshold=fit.prepared.threshold_in(fit),
        hours=fit.options.separation,
    )
    return Pointwise(unit, Outcome.own(fit, "excess").affordable(MOST_SCORES).score())


def remarks(fit: PeaksFit) -> Iterator[Finding]:
    storms, period = fit.prepared, fit.options.period
    yield from (each for each in storms.series.notes if each.in_headline)
    if readings.BETWEEN in fit.posterior:
        yield readings.remark(fit, float(readings.missed(storms.series.hours)))
    if fit.options.threshold is None:
        told = say("The threshold of {threshold} follows from all of the records.", threshold=storms.threshold_in(fit))
        yield Finding("threshold", told, advice=say("The report shows how the answer moves with it."), severity="note")
    if storms.series.years < LEAST_YEARS:
        told = say(
            "Do not design on this: under {least} years may hold none of the storms that set a design.",
            least=LEAST_YEARS,
        )
        yield Finding("short_record", told, advice=say("Add more years."), severity="grave")
    yield from levels.beyond_period(fit, period)
    yield from storms.doubts(fit, {}, float(np.median(annual_maximum(fit).return_level(period))))


class PeaksOutlook(Outlook[PeaksFit]):
    labels = ("station", "year")
    additive = False

    def __init__(self, fit: PeaksFit) -> None:
        super().__init__(fit)
        self.unit, self.by = unit_of(fit), "day" if "day" in fit.records else "time"

    def what(self, state: Any) -> Text:
        return say("the largest storm of one year")

    def schema(self) -> Schema:
        columns = tuple(replace(SCHEMA.column(name), missing="keep") for name in self.labels)
        return Schema(columns, tuple((name,) for name in self.labels))

    def clean(self, records: Records, at: dict[str, Any]) -> Records:
        if "station" in records and (station := self.fit.prepared.series.station):
            records.refuse(
                ~records.frame["station"].isin([station, ""]),
                "station",
                say("this fit is of {station} alone", station=station),
                code="other_station",
            )
        return records

    def outcome(self, fit: PeaksFit, rows: pd.DataFrame, at: dict[str, Any]) -> Outcome[PeaksFit]:
        return Outcome(fit, "largest", at_rows(fit, np.zeros(len(rows)), as_read=False))

    def folds(self, by: str, start: float | None, at: dict[str, Any]) -> Iterator[Fold]:
        if self.fit.options.years:
            raise InputError(
                "no_backtest",
                say("A list of storms has no back-test, because its `years` hold only for the whole list."),
            )
        return super().folds(by, start, at)

    def left_out(self, fit: PeaksFit, fold: Fold, at: dict[str, Any]) -> Outcome[PeaksFit]:
        series = Series.of(fold.left_out, fit.options, fit.spec.frozen)
        largest = max(series.rows["value"].max(), fit.prepared.threshold)
        return Outcome(fit, "largest", at_rows(fit, largest, series.years), places=[{}])
