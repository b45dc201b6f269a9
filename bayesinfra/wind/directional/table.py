"""The two tables that the model takes, a wind record and published Weibull parameters, and the rules for each."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesinfra.engine.options import Setup
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding, Place
from bayesinfra.findings.text import say
from bayesinfra.records.agencies import WEATHER
from bayesinfra.records.columns import text
from bayesinfra.records.identity import Identity
from bayesinfra.records.schema import Column, Schema
from bayesinfra.records.table import Records
from bayesinfra.wind.directional import compass
from bayesinfra.wind.directional.options import DirectionalOptions
from bayesinfra.wind.maxima import history
from bayesinfra.wind.since import from_then_on
from bayesinfra.wind.typhoon_factor.terms import TERMS

CALM_BELOW = 0.3
"""m/s. Agencies give a weaker wind no direction, or the direction 0."""
MOST_CLASHES = 0.2

SERIES = (
    Column("station", "text", "where the wind was measured", ("site", "station_id", "地点", "観測所", "測站")),
    Column("time", "time", "when", ("datetime", "date_time", "timestamp", "date", "日時", "年月日時", "観測日時")),
    Column(
        "speed", "number", "mean wind speed", ("ws", "wind_speed", "wspd", "wind", "風速", "平均風速"), "m/s",
        minimum=0, maximum=120, plausible=(0.3, 13), hazard=True,
    ),
    Column(
        "direction", "direction", "where it blew from: degrees or a compass point",
        ("wd", "wind_direction", "wind_dir", "wdir", "dir", "風向"), missing="keep",
    ),
)  # fmt: skip
PUBLISHED = (
    Column("sector", "text", "published table: a compass point, or `all`", ("方位",)),
    Column("source", "text", "published table: which study, if there are several", ("出典",)),
    Column(
        "frequency", "number", "published table: share of the time", ("f", "fb", "fd", "x6", "頻度", "風向生起頻度"),
        "%", above=0, maximum=100, missing="refuse",
    ),
    Column(
        "weibull_scale", "number", "published table: c", ("c", "x1", "scale", "尺度パラメーター"), "m/s",
        above=0, maximum=50, missing="refuse",
    ),
    Column(
        "weibull_shape", "number", "published table: k", ("k", "x2", "shape", "形状パラメーター"),
        minimum=0.5, maximum=12, missing="refuse",
    ),
    Column("speed_sd", "number", "published table: σu", ("sigma", "sigma_u", "σu", "sd", "標準偏差"), "m/s", above=0),
    Column("years", "number", "published table: years of record behind the row", ("年数", "観測年数"), above=0),
    *(
        Column(
            term.name, "number", f"published table: {term.description}", (term.symbol, term.japanese), term.unit,
            minimum=0, maximum=100,
        )
        for term in map(TERMS.__getitem__, ("typhoons", "moderate_of_sector", "strong_of_sector"))
    ),
)  # fmt: skip
PARAMETERS = ("frequency", "weibull_scale", "weibull_shape")
FIELDS = {column.name: column.name for column in SERIES}
BOUND = replace(history.COLUMNS[0], description="'at least', where the anemometer went off its scale")
SCHEMA = Schema(
    columns=(*SERIES, BOUND, *PUBLISHED),
    forms=(("time", "speed", "direction"), ("sector", *PARAMETERS), ("direction", *PARAMETERS)),
    agencies=dict.fromkeys(WEATHER, FIELDS),
)


EXAMPLE = "time,speed,direction\n2024-01-01 00:00,3.1,220\n2024-01-01 01:00,0,calm\n2024-01-01 02:00,4.6,NNW\n"

IDENTITY = Identity(key=("station", "time", "source", "sector"), labelled_by=("time", "sector"))


def schema(setup: Setup[DirectionalOptions]) -> Schema:
    return SCHEMA


def clean(setup: Setup[DirectionalOptions], records: Records) -> Records:
    options = setup.options
    if options.station is not None and "station" in records:
        named = records.frame["station"]
        if options.station not in set(named):
            raise unknown(say("station"), options.station, named.unique(), records.name)
        records = records.skip(
            named != options.station, say("from stations other than {station}", station=options.station)
        )
    if "time" in records and "speed" in records and "direction" in records:
        return _clean_series(from_then_on(_only(records, (*SERIES, BOUND)), options.since))
    return _clean_published(records, options.sectors)


def _only(records: Records, columns: tuple[Column, ...]) -> Records:
    wanted = {column.name for column in columns}
    return replace(records, frame=records.frame[[name for name in records.frame if name in wanted or name[0] == "_"]])


def _clean_series(records: Records) -> Records:
    """North becomes 360, and a calm loses its direction."""
    records = history.spelt(records)
    rule = say("a reading must be measured, or 'at least'")
    records.refuse(text(records.frame, "bound") == history.AT_MOST, "bound", rule, code="bad_bound")
    speed, direction = records.frame["speed"], records.frame["direction"]
    calm = (speed == 0) | ((speed < CALM_BELOW) & (direction == 0))
    records = records.assign(direction=direction.mask(direction == 0, 360.0).mask(calm))
    rows = records.frame
    key = [name for name in ("station", "time") if name in rows]
    shared = rows[rows.duplicated(key, keep=False)].drop_duplicates([*key, "speed", "direction"])
    shared = shared[shared.duplicated(key, keep=False)]
    if shared.empty:
        return records
    # The stronger wind is the safe one to keep, and the choice does not depend on the order of the rows.
    ranked = rows.sort_values(["speed", "direction"], ascending=False, kind="stable")
    repeated = ranked.duplicated(key).sort_index()
    if shared.duplicated(key).sum() > max(MOST_CLASHES * len(rows), 10):
        rule = say("most times must have one reading; give the hour as well as the date, or a column for the station")
        records.refuse(rows.index.isin(shared.index[shared.duplicated(key)]), "time", rule, code="time_twice")
    return records.skip(repeated, say("a second reading for the same time; the stronger wind is kept"))


def _clean_published(records: Records, count: int) -> Records:
    role = "sector" if "sector" in records else "direction"
    sectors = np.array([compass.sector_named(str(cell), count) for cell in records.frame[role]])
    records.refuse(
        sectors == "",
        role,
        say("must be the centre of one of {sectors} sectors (--set sectors=N), or 'all'", sectors=count),
        code="bad_sector",
    )
    records = _only(records.assign(sector=sectors), (SERIES[0], *PUBLISHED))
    header = records.headers.get("frequency", "frequency")
    if records.frame["frequency"].max() <= 1 and "%" not in header:
        told = say("no value is above 1, so they are taken as shares of 1 after all.")
        advice = say("If they are percentages, head the column 'frequency (%)'.")
        assumed = Finding("assumed", told, advice=advice, place=Place(records.name, column=header))
        records = records.assign(frequency=100 * records.frame["frequency"]).noting(assumed)
    rows = records.frame[sectors != compass.ALL]
    key = [rows[name] for name in ("station", "source") if name in rows] or np.zeros(len(rows))
    if (total := rows["frequency"].groupby(key).sum().max()) > 102:
        told = say("the sectors add up to {total:.4g}%, not at most 100%.", total=total)
        raise InputError("over_total", told, place=Place(records.name, column=header))
    if "moderate_of_sector" in records and "strong_of_sector" in records:
        both = records.frame["moderate_of_sector"] + records.frame["strong_of_sector"]
        records.refuse(
            both > 100.5, "strong_of_sector", say("with the moderate winds it cannot be over 100%"), code="over_total"
        )
    return records


def station(rows: pd.DataFrame) -> str:
    """The one station that the rows may name."""
    stations = [name for name in rows["station"].unique() if name] if "station" in rows else []
    if len(stations) > 1:
        told = say(
            "These records are of {count} stations ({stations:many}), and a directional fit is of one site.",
            count=len(stations),
            stations=stations,
        )
        advice = say(
            "Choose one with --set station={first}, or fit each with `bayesinfra batch directional FILE --by station "
            "-o DIR`.",
            first=stations[0],
        )
        raise InputError("several_stations", told, advice=advice)
    return "".join(stations)
