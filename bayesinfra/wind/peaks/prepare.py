"""The storms over the threshold, as the arrays that the statement reads."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesinfra.engine.data import Data
from bayesinfra.engine.fitted import Fitted
from bayesinfra.engine.graph import Priors
from bayesinfra.engine.options import Setup
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place
from bayesinfra.findings.text import Text, amount, say
from bayesinfra.records.cells.marks import AT_LEAST
from bayesinfra.records.cells.units import parse_quantity
from bayesinfra.records.columns import text
from bayesinfra.records.table import FILE, Records
from bayesinfra.store.fit import Fit
from bayesinfra.wind import readings
from bayesinfra.wind.extremes import AnnualMaximum
from bayesinfra.wind.peaks.options import PeaksOptions
from bayesinfra.wind.peaks.series import Series
from bayesinfra.wind.places import EVERYTHING, When, unit_of

LEAST_STORMS = 5


@dataclass(frozen=True)
class Storms:
    """It is an `Extremes`, of one place."""

    dim = "station"
    tail_option = "threshold"

    series: Series
    threshold: float
    rows: pd.DataFrame
    """Of each storm's peak."""

    @classmethod
    def over(cls, series: Series, threshold: float) -> Storms:
        return cls(series, threshold, series.rows.iloc[series.peaks(threshold)].reset_index(drop=True))

    @property
    def excess(self) -> np.ndarray:
        return np.asarray(self.rows["value"].to_numpy() - self.threshold)

    @property
    def ceiling(self) -> np.ndarray:
        """The excess of a storm that is only known to have reached it; infinite for one that was measured."""
        return np.where(text(self.rows, "bound") == AT_LEAST, self.excess, np.inf)

    @property
    def counts(self) -> np.ndarray:
        """For each entry of the series' `exposure`."""
        years = self.series.exposure.index
        if len(years) == 1:
            return np.array([len(self.rows)])
        return np.bincount(years.get_indexer(self.rows["year"]), minlength=len(years))

    @property
    def places(self) -> list[str]:
        return [self.series.station or EVERYTHING]

    @property
    def named(self) -> list[dict[str, str]]:
        return [{self.dim: name} for name in self.places]

    @property
    def present(self) -> dict[str, float]:
        return {}

    def at(self, place: int) -> Text | None:
        return say("at {station}", station=self.series.station) if self.series.station else None

    def other_names(self, fit: Fitted[Any]) -> dict[str, int]:
        return {}

    def threshold_in(self, fit: Fitted[Any]) -> Text:
        """With its unit."""
        return amount(self.threshold, unit_of(fit), ".5g")

    def as_read(self, fit: Fitted[Any], most: int | None = None) -> AnnualMaximum:
        """Of a year's highest reading."""
        rate, scale, shape = (fit.draws(name, most)[:, None] for name in ("rate", "scale", "shape"))
        return AnnualMaximum.of_storms(self.threshold, rate, scale, shape)

    def allowance(self, fit: Fitted[Any], most: int | None = None) -> np.ndarray:
        """Draws of a true peak over its highest reading."""
        if readings.BETWEEN not in fit.posterior:
            return np.ones(1)
        return np.asarray(fit.draws(readings.BETWEEN, most) ** readings.missed(self.series.hours))

    def annual(
        self, fit: Fitted[Any], index: ArrayLike, most: int | None = None, when: When | None = None
    ) -> AnnualMaximum:
        return self.as_read(fit, most).times(self.allowance(fit, most)[:, None])

    def doubts(self, fit: Fitted[Any], when: When, lowest: float) -> Iterator[Finding]:
        if lowest < self.threshold * np.median(self.allowance(fit)):
            told = say(
                "{level:number} is below the threshold of {threshold}, where the fit knows nothing.",
                level=lowest,
                threshold=self.threshold_in(fit),
            )
            yield Finding("below_threshold", told, advice=say("Fit with a lower `threshold`, or use `maxima`."))

    def record_years(self, place: int) -> int:
        return round(self.series.years)

    def dates(self) -> list[str]:
        """When each storm peaked, as far as is known."""
        rows = self.rows
        years = ["" if np.isnan(year) else f"{year:.0f}" for year in rows["year"]]
        if "time" in rows:
            return list(rows["time"].dt.strftime("%Y-%m-%d").fillna(pd.Series(years, dtype=object)))
        return [f"day {day:.0f}" for day in rows["day"]] if "day" in rows else years


PeaksFit = Fit[PeaksOptions, Storms]


def storms_of(setup: Setup[PeaksOptions], records: Records) -> Storms:
    given, unit = setup.options.threshold, records.units.get("value", "")
    series = Series.of(records.frame, setup.options, setup.frozen)
    try:
        threshold = None if given is None else parse_quantity(given, unit)
    except InputError as error:
        raise error.changed(meaning=say("option 'threshold': {why}", why=error.finding.meaning)) from None
    storms = Storms.over(series, series.usual_threshold() if threshold is None else threshold)
    if len(storms.rows) < LEAST_STORMS or not np.ptp(storms.excess):
        values = records.frame["value"]
        told = say(
            "a fit needs at least {least} storms, not all equal, and {count} pass {threshold}.",
            least=LEAST_STORMS,
            count=len(storms.rows),
            threshold=amount(storms.threshold, unit, "g"),
        )
        advice = say(
            "The values run from {low:g} to {high:g}; set `threshold` or add records.",
            low=values.min(),
            high=values.max(),
        )
        raise InputError("few_storms", told, advice=advice, place=Place(records.frame[FILE].iloc[0], column="value"))
    return storms


def prepare(setup: Setup[PeaksOptions], records: Records, priors: Priors) -> Data[Storms]:
    storms = storms_of(setup, records)
    excess, series, shape = storms.excess, storms.series, priors["shape"]
    arrays = {"exposure": series.exposure.to_numpy(), "shape_ends": np.array([shape.lower, shape.upper])}
    dims = {"exposure": ("year",), "storms": ("year",), "excess": ("storm",)}
    if np.isfinite(storms.ceiling).any():
        arrays["ceiling"], dims["ceiling"] = storms.ceiling, ("storm",)
    guesses = {"rate": len(excess) / series.years, "scale": excess.mean()}
    notes = [each for each in series.notes if not each.in_headline]
    if setup.options.between_readings and readings.measured(setup) == "other":
        notes += readings.unallowed("", series.hours)
    return Data(
        prepared=storms,
        arrays=arrays,
        observed={"storms": storms.counts, "excess": excess},
        dims=dims,
        structure={"spot": bool(readings.BETWEEN in priors and readings.missed(series.hours) > 0)},
        start={name: (guess, guess / np.sqrt(len(excess))) for name, guess in guesses.items()},
        notes=notes,
        count=len(excess),
    )


def at_rows(fit: PeaksFit, largest: ArrayLike, years: float = 1.0, *, as_read: bool = True) -> Data[Storms]:
    """Stretches of so many `years`, each with its `largest` storm: its highest reading, or else its true peak."""
    storms, values = fit.prepared, np.atleast_1d(largest).astype(float)
    missed = 0.0 if as_read else readings.missed(storms.series.hours)
    return Data(
        prepared=storms,
        arrays={"threshold": float(storms.threshold), "years": np.full(len(values), float(years)), "missed": missed},
        observed={"largest": values},
        dims=dict.fromkeys(("years", "largest"), ("stretch",)),
        structure=fit.data.structure,
    )
