"""The training table: its columns and rules."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from bayesinfra.engine.options import Setup
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.records.identity import Identity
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


EXAMPLE = "station,sector,v100,u100,x3,x4,x5,x9,x10\nmade-up,SE,27.5,21.4,1.6,14.0,6,15.0,1.2\n"
IDENTITY = Identity(key=("station", "sector"), labelled_by=("sector",))


def schema(setup: Setup[TyphoonOptions]) -> Schema:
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
        forms=(("v100", "u100", *setup.options.predictors), best_track.FORM),
        agencies=best_track.AGENCIES,
    )


def clean(setup: Setup[TyphoonOptions], records: Records) -> Records:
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
        advice = say(
            "Make one from it and a long wind record: "
            "`bayesinfra typhoon-table RECORDS --track FILE --latitude N --longitude E`."
        )
        place = Place(rows[FILE][rows["storm"] != ""].iloc[0])
        raise InputError("best_track", say("a best track is no training table."), advice=advice, place=place)
    if "period" in rows:
        other = rows["period"].notna() & (rows["period"] != options.period)
        rule = say(
            "this fit is for a return period of {period:g} years; fit such rows apart, with --set period={other:g}",
            period=options.period,
            other=rows["period"][other].max(),
        )
        records.refuse(other, "period", rule, code="other_period")
    if rows.empty and options.prior != "published":
        told = say("With no records there is only the published equation, and these options are not those of it.")
        raise InputError(
            "no_records", told, advice=say("Name a training table, or leave the options at their defaults.")
        )
    if options.station_effect and len(rows):
        unnamed = rows["station"] == "" if "station" in rows else np.ones(len(rows), dtype=bool)
        records.refuse(unnamed, "station", say("station_effect needs the station of every row"), code="no_station")
