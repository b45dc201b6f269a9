"""All that a wind record, a published table or both say of one site, as the statement reads it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Priors
from bayesinfra.engine.options import Setup
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.records.columns import text
from bayesinfra.records.table import FILE, Records
from bayesinfra.store.fit import Fit
from bayesinfra.wind import gomes_vickery
from bayesinfra.wind.annual import calm_level
from bayesinfra.wind.directional import compass, dependence, lines, table
from bayesinfra.wind.directional.measured import RECORD, Measured
from bayesinfra.wind.directional.options import DirectionalOptions
from bayesinfra.wind.directional.own_maxima import OwnMaxima
from bayesinfra.wind.directional.quality import FEW_READINGS
from bayesinfra.wind.directional.series import Series
from bayesinfra.wind.gomes_vickery import Gumbel
from bayesinfra.wind.readings import BETWEEN
from bayesinfra.wind.since import first_day

LEAST_COVERAGE = 0.5
"""A record that covers less of every year has no annual maxima: its best months may be the calm ones."""


@dataclass(frozen=True)
class Evidence:
    options: DirectionalOptions
    series: Series | None
    published: pd.DataFrame
    station: str

    @classmethod
    def of(cls, rows: pd.DataFrame, options: DirectionalOptions) -> Evidence:
        if options.since and "time" in rows:
            rows = rows[~(rows["time"] < first_day(options.since))]
        published = rows[text(rows, "sector") != ""].reindex(columns=[column.name for column in table.PUBLISHED])
        return cls(options, Series.of(rows, options.sectors), published, table.station(rows) or options.station or "")

    @classmethod
    def usable(cls, rows: pd.DataFrame, options: DirectionalOptions) -> Evidence:
        found = cls.of(rows, options)
        if not found.places:
            raise InputError(
                "no_records", say("option 'since': no reading is from {since} or later.", since=options.since)
            )
        if found.series is not None and (reason := found.series.shortcoming()):
            raise reason.at(Place(words.listing(found.series.every[FILE].unique(), 3)))
        return found

    @cached_property
    def places(self) -> list[str]:
        """The sectors that the records speak of, clockwise from north, and `all` if they speak of that."""
        every = [*compass.names(self.options.sectors), compass.ALL]
        return every if self.series is not None else [each for each in every if each in set(self.published["sector"])]

    @cached_property
    def parents(self) -> dependence.Parents:
        assert self.series is not None
        return dependence.parents(self.series)

    @cached_property
    def maxima(self) -> OwnMaxima | None:
        return None if self.series is None else OwnMaxima.of(self.series)

    @property
    def unseen(self) -> float:
        """The assumed relative error for what the record is too short to show: other years, and other seasons."""
        assert self.series is not None
        years = 0.0 if self.parents.by_years else self.options.year_spread / np.sqrt(max(self.series.years, 1))
        return float(np.hypot(years, self.options.season_spread * self.series.imbalance))

    @cached_property
    def measured(self) -> Measured:
        found = [Measured.of_table(self.published, self.options)] if len(self.published) else []
        if self.series is not None:
            source, shared = (np.full(len(self.places), each) for each in (RECORD, self.unseen))
            found.append(
                Measured(np.array(self.places), source, self.parents.unbiased, self.parents.covariance, shared)
            )
        return Measured(*map(np.concatenate, zip(*found, strict=True)))

    def stated(self, column: str) -> np.ndarray:
        """The published table's mean for each place; NaN where it gives none."""
        values = self.published[column].astype(float)
        return np.array(values.groupby(self.published["sector"]).mean().reindex(self.places))

    @cached_property
    def sd_ratio(self) -> np.ndarray:
        """A published standard deviation over its Weibull's own; 1 where none is given."""
        own = gomes_vickery.weibull_sd(self.stated("weibull_scale"), self.stated("weibull_shape"))
        return np.nan_to_num(self.stated("speed_sd") / own, nan=1.0)

    def line(self, scale: np.ndarray, shape: np.ndarray, frequency: np.ndarray | float = 1.0) -> Gumbel:
        """Eq. 4 for each place, along the last axis."""
        return lines.everyday(scale, shape, frequency, self.sd_ratio, self.options)

    @cached_property
    def years(self) -> pd.DataFrame:
        """The record's annual maxima, each beside the `mode` and `scale` that the method gives its own Weibull.

        A sector with a few hours of wind in a year has no such distribution, and is left out.
        """
        if self.series is None or self.maxima is None:
            return pd.DataFrame()
        rows, frequency = self.maxima.every, np.maximum(self.parents.frequency, 1e-6)
        readings = frequency[rows["place"]] * len(self.series) / self.series.years * rows["coverage"]
        rows = rows[(readings >= FEW_READINGS) & (rows.groupby("place")["coverage"].transform("max") >= LEAST_COVERAGE)]
        own_scale, own_shape = np.exp(self.parents.estimate[:, :2].T)
        mode, scale = (each[rows["place"]] for each in self.line(own_scale, own_shape, frequency))
        return rows.assign(
            mode=mode + scale * np.log(rows["share"]),
            scale=scale,
            floor=calm_level(rows["value"], rows["coverage"], rows["place"]),
        )

    def strength_shares(self) -> tuple[np.ndarray, np.ndarray]:
        """x9 and x10 by place, as observed; NaN where only the Weibull can say."""
        if self.series is not None:
            return self.series.strength_shares()
        return self.stated("moderate_of_sector"), self.stated("strong_of_sector")


DirectionalFit = Fit[DirectionalOptions, Evidence]


def prepare(setup: Setup[DirectionalOptions], records: Records, priors: Priors) -> Data[Evidence]:
    evidence = Evidence.usable(records.frame, setup.options)
    _require_counts(evidence, setup.frozen)
    series, structure = evidence.series, {"adds_error": setup.options.adds_error, "spot": BETWEEN in priors}
    data = _measuring(evidence, evidence.measured, structure)
    notes, count = ([], 0) if series is None else (series.notes(), len(series.every))
    data = replace(data, notes=notes, count=count + len(evidence.published))
    return _with_maxima(data, evidence.years) if setup.options.adds_error and len(evidence.years) else data


def at_rows(fit: DirectionalFit, measured: Measured) -> Data[Evidence]:
    """Other estimates of the fit's places, whose years were windy or calm in their own way."""
    unseen = measured._replace(source=np.array([f"(new) {each}" for each in measured.source]))
    return _measuring(fit.prepared, unseen, fit.data.structure)


def _measuring(evidence: Evidence, measured: Measured, structure: Mapping[str, Any]) -> Data[Evidence]:
    place, (source, sources) = pd.Index(evidence.places).get_indexer(measured.place), pd.factorize(measured.source)
    arrays = {"place": place, "source_index": source, "shared_sd": measured.shared}
    dims: dict[str, tuple[str, ...]] = dict.fromkeys(arrays, ("measurement",))
    return Data(
        prepared=evidence,
        arrays=arrays | {"error_root": np.linalg.cholesky(measured.covariance)},
        observed={"estimate": measured.estimate},
        dims=dims | {"estimate": ("measurement", "part"), "error_root": ("measurement", "part", "root_column")},
        coords={"sector": evidence.places, "source": sources.tolist(), "part": ["scale", "shape", "frequency"]},
        structure=structure,
    )


def _with_maxima(data: Data[Evidence], years: pd.DataFrame) -> Data[Evidence]:
    values = years["value"].clip(lower=years["floor"])
    years = years.assign(value=values, ceiling=values.where(years["is_bound"], np.inf))
    years = years[~(years["floor"] >= years["ceiling"])]  # a calm stretch that went off the scale says nothing
    is_censored = (years["is_bound"] | (years["value"] == years["floor"])).any()
    names = ["place", "mode", "scale", "coverage", *(("floor", "ceiling") if is_censored else ())]
    arrays = {f"maximum_{name}": years[name].to_numpy() for name in names}
    return replace(
        data,
        arrays={**data.arrays, **arrays},
        observed={**data.observed, "annual_maximum": years["value"].to_numpy()},
        dims={**data.dims, **dict.fromkeys([*arrays, "annual_maximum"], ("maximum",))},
    )


def typhoon_counts(evidence: Evidence, frozen: Mapping[str, Any]) -> np.ndarray:
    """x5 by place, from the options, or else from the published table; NaN where it is not known."""
    options = evidence.options
    given = frozen["track"]["counts"] if "track" in frozen else options.typhoons
    if given is None:
        return evidence.stated("typhoons")
    by_name = dict(zip(compass.names(options.sectors), np.broadcast_to(given, options.sectors), strict=True))
    return np.array([by_name.get(place, np.nan) for place in evidence.places])


def _require_counts(evidence: Evidence, frozen: Mapping[str, Any]) -> None:
    if "equation" not in frozen:
        return
    if evidence.places == [compass.ALL]:
        raise InputError(
            "no_sectors", say("A typhoon factor corrects sectors, and this table has only a row for all directions.")
        )
    counts = zip(evidence.places, typhoon_counts(evidence, frozen), strict=True)
    absent = [place for place, count in counts if np.isnan(count) and place != compass.ALL]
    if absent and "typhoons" in frozen["equation"]["predictors"]:
        told = say("The typhoon factor needs the count of typhoons (x5) for {sectors:few}.", sectors=absent)
        advice = say(
            "Count them with --set track=BEST_TRACK_FILE --set latitude=N --set longitude=E, or give them with --set "
            "typhoons=6 (one count, or 16 clockwise from north), or in a published table's `typhoons` column."
        )
        raise InputError("no_typhoons", told, advice=advice)
