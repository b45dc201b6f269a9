"""All that a fit's records say of one site: a wind record, a published table, or both."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayesinfra.engine.interim import Data
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.records.columns import text
from bayesinfra.records.table import FILE
from bayesinfra.wind import gomes_vickery
from bayesinfra.wind.directional import compass, dependence, table
from bayesinfra.wind.directional.measured import RECORD, Measured
from bayesinfra.wind.directional.options import DirectionalOptions
from bayesinfra.wind.directional.own_maxima import OwnMaxima
from bayesinfra.wind.directional.quality import FEW_READINGS
from bayesinfra.wind.directional.series import Series
from bayesinfra.wind.gomes_vickery import Gumbel
from bayesinfra.wind.since import first_day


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
            raise InputError(f"option 'since': no reading is from {options.since} or later.")
        if found.series is not None and (reason := found.series.shortcoming()):
            files = words.listing(found.series.every[FILE].unique(), 3)
            raise InputError(f"{files}: the record cannot be used: {reason}.")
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
        sd, options = self.sd_ratio * gomes_vickery.weibull_sd(scale, shape), self.options
        return gomes_vickery.annual_gumbel(scale, shape, frequency=frequency, sd=sd, nu=options.nu, beta=options.beta)

    @cached_property
    def years(self) -> pd.DataFrame:
        """The record's annual maxima, each beside the `mode` and `scale` that the method gives its own Weibull.

        A sector with a few hours of wind a year has no such distribution, and is left out.
        """
        if self.series is None or self.maxima is None:
            return pd.DataFrame()
        rows, frequency = self.maxima.rows(), np.maximum(self.parents.frequency, 1e-6)
        rows = rows[frequency[rows["place"]] * len(self.series) >= FEW_READINGS * self.series.years]
        own_scale, own_shape = np.exp(self.parents.estimate[:, :2].T)
        mode, scale = (each[rows["place"]] for each in self.line(own_scale, own_shape, frequency))
        return rows.assign(mode=mode + scale * np.log(rows["share"]), scale=scale)

    def strength_shares(self) -> tuple[np.ndarray, np.ndarray]:
        """x9 and x10 by place, as observed; NaN where only the Weibull can say."""
        if self.series is not None:
            return self.series.strength_shares()
        return self.stated("moderate_of_sector"), self.stated("strong_of_sector")

    def data(self) -> Data:
        measured, series = self.measured, self.series
        place, (source, sources) = pd.Index(self.places).get_indexer(measured.place), pd.factorize(measured.source)
        arrays = {"place": place, "source_index": source, "shared_sd": measured.shared}
        observed = {"estimate": measured.estimate}
        dims: dict[str, tuple[str, ...]] = dict.fromkeys(arrays, ("measurement",))
        arrays["error_root"] = np.linalg.cholesky(measured.covariance)
        dims |= {"estimate": ("measurement", "part"), "error_root": ("measurement", "part", "root_column")}
        if has_maxima := self.options.adds_error and len(self.years) > 0:
            lines = {f"maximum_{name}": self.years[name].to_numpy() for name in ("place", "mode", "scale")}
            arrays, observed["annual_maximum"] = arrays | lines, self.years["value"].to_numpy()
            dims |= dict.fromkeys([*lines, "annual_maximum"], ("maximum",))
        return Data(
            arrays,
            {"sector": self.places, "source": sources.tolist(), "part": ["scale", "shape", "frequency"]},
            structure={"maxima": has_maxima},
            notes=[] if series is None else series.notes(),
            count=len(self.published) + (0 if series is None else len(series.every)),
            detail=self,
            observed=observed,
            dims=dims,
        )
