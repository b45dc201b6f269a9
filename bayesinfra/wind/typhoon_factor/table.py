"""The training table: its columns and rules, and its rows as arrays."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.records import columns
from bayesinfra.records.schema import Column, Schema
from bayesinfra.records.table import FILE, Records
from bayesinfra.wind import best_track
from bayesinfra.wind.typhoon_factor.options import TyphoonOptions
from bayesinfra.wind.typhoon_factor.terms import TERMS, Term

NAMED_PERIODS = (10, 20, 25, 30, 50, 200, 500)
"""A header such as V20 is understood, and says that the table is for 20 years."""


def _predictor(term: Term) -> Column:
    most = 100 if term.unit == "%" else None
    return Column(term.name, "number", term.description, (term.symbol, term.japanese), term.unit, 0, maximum=most)


def _speed(letter: str, description: str, japanese: str) -> Column:
    aliases = (japanese, *(f"{letter}{period}" for period in NAMED_PERIODS))
    return Column(f"{letter}100", "number", description, aliases, "m/s", above=0, maximum=200, plausible=(5, 70))


def schema(options: TyphoonOptions) -> Schema:
    return Schema(
        columns=(
            Column("station", "text", "where the wind was measured", ("site", "地点", "観測所", "気象官署")),
            Column("sector", "text", "the direction that the row is for", ("direction", "風向", "方位")),
            _speed("v", "return level from the sector's own annual maxima", "極値風速推定値"),
            Column(
                "v100_error", "number", "its standard error; may be blank", ("v100_se", "標準誤差"), "m/s", minimum=0
            ),
            _speed("u", "return level from its Weibull by eq. 4, with no frequency", "ワイブル推定値"),
            Column("period", "number", "their return period in years", ("return_period", "再現期間"), minimum=2),
            *map(_predictor, TERMS.values()),
            *best_track.COLUMNS,
        ),
        forms=(("v100", "u100", *options.predictors), best_track.FORM),
        agencies=best_track.AGENCIES,
    )


def clean(records: Records) -> Records:
    if "v100" not in records:
        return records
    named = re.match(r"v[\s_]?(\d+)", records.headers.get("v100", ""), re.IGNORECASE)
    # V100 is also this column's name in a table for any period, so only another number says anything.
    if named and float(named[1]) != 100 and "period" not in records:
        records = records.assign(period=float(named[1]))
    spare = [column.name for column in best_track.COLUMNS if column.name in records]
    return replace(records, frame=records.frame.drop(columns=spare))


def require_rows(records: Records, options: TyphoonOptions) -> None:
    """Refuse what can be read but not fitted."""
    rows = records.frame
    if "storm" in rows:
        raise InputError(
            f"{rows[FILE][rows['storm'] != ''].iloc[0]}: a best track is no training table. Make one from it and a "
            "long wind record: `bayesinfra typhoon-table RECORDS --track FILE --latitude N --longitude E`."
        )
    if "period" in rows:
        other = rows["period"].notna() & (rows["period"] != options.period)
        advice = f"fit such rows apart, with --set period={rows['period'][other].max():g}"
        records.refuse(other, "period", f"this fit is for a return period of {options.period:g} years; {advice}")
    if rows.empty and options.prior != "published":
        raise InputError(
            "With no records there is only the published equation, and these options are not those of it. "
            "Name a training table, or leave the options at their defaults."
        )
    if options.station_effect and len(rows):
        unnamed = rows["station"] == "" if "station" in rows else np.ones(len(rows), dtype=bool)
        records.refuse(unnamed, "station", "station_effect needs the station of every row")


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
        numbers = frame.reindex(columns=["v100", "u100", *options.predictors]).astype(float)
        v100, u100 = numbers["v100"].to_numpy(), numbers["u100"].to_numpy()
        names = frame.reindex(columns=["station", "sector"], fill_value="")
        stations, station = np.unique(names["station"].to_numpy(dtype=str), return_inverse=True)
        values = {name: numbers[name].to_numpy() for name in options.predictors}
        multiplier = u100 if options.response == "factor" else np.ones(len(frame))
        return cls(
            v100, columns.numbers(frame, "v100_error", 0), u100, multiplier, values, stations.tolist(), station, names
        )

    def label(self, row: int) -> str:
        return " ".join(filter(None, self.names.iloc[row])) or f"the row with V = {words.number(self.v100[row])}"

    def __len__(self) -> int:
        return len(self.v100)

    @property
    def membership(self) -> np.ndarray:
        """Stations by rows, 1 where the row is the station's."""
        return (np.arange(len(self.stations))[:, None] == self.station).astype(float)
