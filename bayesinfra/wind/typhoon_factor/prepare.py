"""The rows of a training table as the arrays that the statement reads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Priors
from bayesinfra.engine.options import Setup
from bayesinfra.findings.text import Text, say, verbatim
from bayesinfra.records.columns import numbers
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit
from bayesinfra.wind.typhoon_factor import table
from bayesinfra.wind.typhoon_factor.options import TyphoonOptions


@dataclass(frozen=True)
class Rows:
    v100: np.ndarray
    error: np.ndarray
    """V's standard error; 0 where none is given."""
    u100: np.ndarray
    multiplier: np.ndarray
    """What turns the response into V: 1, or U where the factor is regressed."""
    values: dict[str, np.ndarray]
    stations: list[str]
    station: np.ndarray
    """Each row's place in `stations`."""
    names: pd.DataFrame

    @classmethod
    def of(cls, frame: pd.DataFrame, options: TyphoonOptions) -> Rows:
        given = frame.reindex(columns=["v100", "u100", *options.predictors]).astype(float)
        v100, u100 = given["v100"].to_numpy(), given["u100"].to_numpy()
        names = frame.reindex(columns=["station", "sector"], fill_value="")
        stations, station = np.unique(names["station"].to_numpy(dtype=str), return_inverse=True)
        values = {name: given[name].to_numpy() for name in options.predictors}
        multiplier = u100 if options.response == "factor" else np.ones(len(frame))
        return cls(v100, numbers(frame, "v100_error", 0), u100, multiplier, values, stations.tolist(), station, names)

    def label(self, row: int) -> Text:
        name = " ".join(filter(None, self.names.iloc[row]))
        return verbatim(name) if name else say("the row with V = {speed:number}", speed=self.v100[row])

    def __len__(self) -> int:
        return len(self.v100)

    @property
    def membership(self) -> np.ndarray:
        """Stations by rows, 1 where the row is the station's."""
        return (np.arange(len(self.stations))[:, None] == self.station).astype(float)


FactorFit = Fit[TyphoonOptions, Rows]


def prepare(setup: Setup[TyphoonOptions], records: Records, priors: Priors) -> Data[Rows]:
    table.require_rows(records, setup.options)
    return _as_data(Rows.of(records.frame, setup.options), setup.options)


def at_rows(fit: FactorFit, rows: pd.DataFrame) -> Data[Rows]:
    """A station that the fit knows has its own effect."""
    return _as_data(Rows.of(rows, fit.options), fit.options)


def _as_data(rows: Rows, options: TyphoonOptions) -> Data[Rows]:
    coords = {"term": ["intercept", *options.predictors], "predictor": list(options.predictors)}
    if not len(rows):
        return Data(prepared=rows, arrays={}, coords=coords, structure={"options": options})
    centred = np.column_stack([rows.values[term.name] - term.typical for term in options.terms])
    arrays = {"centred": centred, "multiplier": rows.multiplier, "error": rows.error}
    if options.station_effect:
        arrays["station_index"], coords["station"] = rows.station, rows.stations
    return Data(
        prepared=rows,
        arrays=arrays,
        observed={"v100": np.nan_to_num(rows.v100)},
        dims={**dict.fromkeys([*arrays, "v100"], ("record",)), "centred": ("record", "predictor")},
        coords=coords,
        structure={"options": options},
        start={"effect": (0.0, options.size)},
    )
