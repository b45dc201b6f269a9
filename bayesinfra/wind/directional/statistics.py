"""How other estimates and other years look to a fit: in an update, a comparison, a forecast or a back-test."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesinfra.engine.checks import Statistic
from bayesinfra.engine.data import Data
from bayesinfra.engine.outcome import Outcome
from bayesinfra.engine.outlook import Fold, Outlook
from bayesinfra.engine.results import Pointwise
from bayesinfra.findings.text import Text, say, say_n
from bayesinfra.records.schema import Column, Schema
from bayesinfra.records.table import Records
from bayesinfra.wind.directional import compass, levels
from bayesinfra.wind.directional.compass import ALL
from bayesinfra.wind.directional.measured import RECORD, Measured
from bayesinfra.wind.directional.prepare import LEAST_COVERAGE, DirectionalFit, Evidence, at_rows
from bayesinfra.wind.directional.series import YEAR_DAYS


def _strongest(
    fit: DirectionalFit, places: Sequence[str], seen: ArrayLike, years: ArrayLike, *, as_read: bool = True
) -> Outcome[DirectionalFit]:
    """The strongest wind from each of `places` in so many other `years`: the highest reading, or else the true peak."""
    evidence, period = fit.prepared, levels.period_of(fit)
    annual, member = levels.annual(fit, period, as_read=as_read), np.zeros((len(places), len(evidence.places)), bool)
    for case, place in enumerate(places):
        member[case, annual[place].places] = True
    by_sector = {"sd_ratio": evidence.sd_ratio, "is_sector": np.array(evidence.places) != ALL}
    corrected = period if levels.is_corrected(fit) else None
    data = Data(
        prepared=evidence,
        arrays={"member": member, "years": np.full(len(places), years, float), "missed": 1.0 - as_read, **by_sector},
        observed={"strongest": np.full(len(places), seen, float)},
        dims={
            "member": ("stretch", "sector"),
            "years": ("stretch",),
            "strongest": ("stretch",),
            **dict.fromkeys(by_sector, ("sector",)),
        },
        coords={"sector": evidence.places},
        structure={
            **fit.data.structure,
            "options": fit.options,
            "factor_period": corrected,
            "independent": levels.adds_sectors(fit),
        },
    )
    return Outcome(fit, "strongest", data, places=[{"sector": place} for place in places])


def of_new(fit: DirectionalFit, rows: Records, rng: np.random.Generator) -> Iterator[Statistic]:
    new, places = Evidence.of(rows.frame, fit.options), fit.labels("sector")
    if (series := new.series) is not None and ALL in places:
        seen, years = series.strongest[-1], max(series.years, 1 / YEAR_DAYS)
        days = say_n("{count:,} day", "{count:,} days", round(years * YEAR_DAYS))
        name = say("a strongest wind of {speed:number} m/s in {days}", speed=seen, days=days)
        simulated = _strongest(fit, [ALL], seen, years).affordable().simulate(rng)
        yield Statistic(name, seen, simulated[:, 0], unit="m/s", side="high")
    new = replace(new, series=None) if series is not None and series.shortcoming() else new
    if not new.places:
        return
    # A season has its own directions, so a record's sectors are compared only where all winds together cannot be.
    telling = (new.measured.source != RECORD) | (new.measured.place == ALL) | (ALL not in places)
    if (known := telling & np.isin(new.measured.place, places)).any():
        measured = Measured(*(each[known] for each in new.measured))
        scales = np.exp(Outcome(fit, "estimate", at_rows(fit, measured)).affordable().simulate(rng)[..., 0])
        for place, seen, again in zip(measured.place, np.exp(measured.estimate[:, 0]), scales.T, strict=True):
            name = say("a Weibull scale of {scale:number} m/s for {sector}", scale=seen, sector=place)
            yield Statistic(name, seen, again, unit="m/s")


def left_out(fit: DirectionalFit) -> Pointwise:
    """A record's block is scored by its own Weibull of all winds, which compares the Weibulls' priors alone."""
    estimates = Outcome.own(fit, "estimate")
    if fit.prepared.series is None:
        return Pointwise("row", estimates.score())
    parents = fit.prepared.parents
    sizes = np.maximum(parents.counts[:, -1].sum(axis=1, keepdims=True), 1)
    own = parents.estimate[-1, :2] + parents.pulls[:, -1, :2] * sizes.sum() / sizes
    variances = np.diag(parents.covariance[-1])[:2] * sizes.sum() / sizes
    values = (own - estimates.value("climate")[:, -1:, :2]) ** 2 / variances + np.log(2 * np.pi * variances)
    return Pointwise("year" if parents.by_years else "block", -values.sum(axis=2) / 2)


class WindOutlook(Outlook[DirectionalFit]):
    labels = ("sector",)
    additive = False
    unit = "m/s"
    by = "time"

    def what(self, state: Any) -> Text:
        return say("the strongest wind of one year")

    def schema(self) -> Schema:
        sector = Column("sector", "text", "a compass point, or `all`", ("direction", "方位", "風向"), missing="refuse")
        return Schema((sector,), (("sector",),))

    def clean(self, records: Records, at: dict[str, Any]) -> Records:
        known, count = dict.fromkeys([*self.fit.labels("sector"), ALL]), self.fit.options.sectors
        cells = records.frame["sector"]
        places = cells.map({cell: compass.sector_named(cell, count) for cell in cells.unique()})
        records.refuse(
            ~places.isin(known),
            "sector",
            say("must be a sector of the fit ({sectors:all})", sectors=list(known)),
            code="unknown_place",
        )
        return records.assign(place=places)

    def outcome(self, fit: DirectionalFit, rows: pd.DataFrame, at: dict[str, Any]) -> Outcome[DirectionalFit]:
        return _strongest(fit, rows["place"].tolist(), 0, 1, as_read=False)

    def left_out(self, fit: DirectionalFit, fold: Fold, at: dict[str, Any]) -> Outcome[DirectionalFit] | None:
        later = Evidence.of(fold.left_out, fit.options)
        if later.maxima is None:
            return None
        rows = later.maxima.every.assign(sector=np.array(later.places)[later.maxima.every["place"]])
        rows = rows[
            rows["sector"].isin(fit.labels("sector")) & (rows["coverage"] >= LEAST_COVERAGE) & ~rows["is_bound"]
        ]
        years = (rows["share"] * rows["coverage"]).to_numpy()
        return _strongest(fit, rows["sector"].tolist(), rows["value"].to_numpy(), years) if len(rows) else None
