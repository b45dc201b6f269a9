"""All that a fit's records say of one site: a wind record, a published table, or both."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayesinfra.core.model import Data
from bayesinfra.wind.directional import compass, dependence
from bayesinfra.wind.directional.dependence import Parents
from bayesinfra.wind.directional.options import DirectionalOptions
from bayesinfra.wind.directional.own_maxima import OwnMaxima
from bayesinfra.wind.directional.published import Published
from bayesinfra.wind.directional.series import Series
from bayesinfra.wind.directional.table import require_one_station
from bayesinfra.wind.gomes_vickery import weibull_sd

NO_SPEED = 1e-12
"""Stands for zero in a logarithm."""


@dataclass(frozen=True)
class Evidence:
    options: DirectionalOptions
    series: Series | None
    published: Published | None

    @classmethod
    def of(cls, rows: pd.DataFrame, options: DirectionalOptions) -> Evidence:
        require_one_station(rows)
        series = Series.of(rows, options.sectors)
        if series is not None:
            series.require_enough()
        return cls(options, series, Published.of(rows, options))

    @cached_property
    def places(self) -> list[str]:
        """The sectors that the records speak of, clockwise from north, and `all` if they speak of that."""
        every = [*compass.names(self.options.sectors), compass.ALL]
        if self.series is None and self.published is not None:
            return [place for place in every if place in set(self.published.rows["sector"])]
        return every

    @cached_property
    def parents(self) -> Parents:
        assert self.series is not None
        return dependence.parents(self.series)

    @cached_property
    def maxima(self) -> OwnMaxima | None:
        return None if self.series is None else OwnMaxima.of(self.series)

    @property
    def unseen(self) -> float:
        assert self.series is not None
        return dependence.unseen(self.series, self.options, self.parents.by_years)

    def stated(self, column: str) -> np.ndarray:
        """A column of the published table by place; NaN where it is not given."""
        if self.published is None:
            return np.full(len(self.places), np.nan)
        return self.published.by_place(self.published.rows[column], self.places)

    @cached_property
    def sd_ratio(self) -> np.ndarray:
        """A published standard deviation over its Weibull's own; 1 where none is given."""
        own = weibull_sd(self.stated("weibull_scale"), self.stated("weibull_shape"))
        return np.nan_to_num(self.stated("speed_sd") / own, nan=1.0)

    def strength_shares(self) -> tuple[np.ndarray, np.ndarray]:
        """x9 and x10 by place, as observed; NaN where only the Weibull can say."""
        if self.series is not None:
            return self.series.strength_shares()
        return self.stated("moderate_of_sector"), self.stated("strong_of_sector")

    def data(self) -> Data:
        arrays: dict[str, np.ndarray] = {}
        coords: dict[str, list] = {"sector": self.places, "part": ["scale", "shape", "frequency"]}
        start, spread = np.zeros((len(self.places), 3)), np.zeros((len(self.places), 3))
        if self.published is not None:
            place = np.array([self.places.index(name) for name in self.published.rows["sector"]])
            whitening = np.linalg.inv(np.linalg.cholesky(self.published.covariance))
            arrays |= {"printed": self.published.estimate, "printed_place": place, "whitening": whitening}
            start[place], spread[place] = self.published.estimate, self.published.errors
        if self.series is not None:
            parents = self.parents
            counts, log_edges = parents.counts.sum(axis=0), np.log(np.maximum(parents.edges, NO_SPEED))
            place, speed_class = np.nonzero(counts)
            arrays |= {
                "place": place,
                "readings": counts[place, speed_class],
                "log_lower": log_edges[speed_class],
                "log_upper": log_edges[speed_class + 1],
                "occurrences": parents.occurrences.sum(axis=0),
                "bias": parents.bias,
                "departure": parents.departure(self.unseen),
            }
            coords["cause"] = list(range(parents.estimate.size + 1))
            start, spread = parents.estimate, np.sqrt(np.diag(parents.independent)).reshape(-1, 3)
        return Data(
            arrays,
            coords,
            structure={"series": self.series is not None, "published": self.published is not None},
            start={"own": (start, np.minimum(spread, 0.2))},
            notes=[] if self.series is None else self.series.notes(),
            detail=self,
        )
