"""The typhoon factor's training table, made as the paper made its own: from long wind records and a best track."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from glob import escape, glob
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import say, say_n, sentences
from bayesinfra.records.reader import read_records
from bayesinfra.records.schema import Column, Reading, Schema
from bayesinfra.records.table import ROW, Records
from bayesinfra.store.intake import read_files, take_in
from bayesinfra.wind import best_track
from bayesinfra.wind.directional import compass, paper, quality
from bayesinfra.wind.directional.model import MODEL
from bayesinfra.wind.directional.own_maxima import LEAST_YEARS
from bayesinfra.wind.directional.prepare import Evidence
from bayesinfra.wind.directional.series import Series
from bayesinfra.wind.typhoon_factor.terms import TERMS

SECTORS, PAPER_YEARS = 16, 15
USED_OPTIONS = ("station", "since", "nu", "beta")
JAPAN = (24.0, 46.0), (122.5, 146.0)
UNITS = dict.fromkeys(("v100", "v100_error", "u100"), "m/s") | {name: t.unit for name, t in TERMS.items() if t.unit}
STATIONS = Schema(
    columns=(
        Column("station", "text", "its name", ("name", "site", "地点", "観測所"), missing="refuse"),
        Column(
            "file",
            "text",
            "its records, from this table's folder; * takes several",
            ("files", "path", "ファイル"),
            missing="refuse",
        ),
        Column("latitude", "number", "degrees north", ("lat", "緯度"), minimum=-90, maximum=90, missing="refuse"),
        Column("longitude", "number", "degrees east", ("lon", "経度"), minimum=-180, maximum=360, missing="refuse"),
        Column("utc_offset", "number", "hours that its times are ahead of UTC", minimum=-12, maximum=14),
    ),
    forms=(("station", "file", "latitude", "longitude"),),
)


def of_stations(source: str, track: Any, *, utc_offset: float | None = None, **settings: Any) -> Records:
    """The `training_table` of each station in a table of files and positions, as one."""
    listed = read_records(source, STATIONS)
    rows, folder = listed.frame, Path(source).parent
    listed.refuse(
        rows["station"].duplicated(),
        "station",
        say("comes twice; take several files with a pattern such as kobe-*.csv"),
        code="station_twice",
    )
    files = [
        [folder / name] if (folder / name).exists() else sorted(glob(str(Path(escape(str(folder)), name))))
        for name in rows["file"]
    ]
    listed.refuse(
        [not each for each in files],
        "file",
        say("there is no such file in {folder}", folder=folder.resolve()),
        code="no_file",
    )
    tables, told = [], dict[Finding, list[str]]()
    for own, row in zip(files, rows.to_dict("records"), strict=True):
        offset = row["utc_offset"] if pd.notna(row.get("utc_offset")) else utc_offset
        try:
            table = training_table(
                own, track, row["latitude"], row["longitude"], name=row["station"], utc_offset=offset, **settings
            )
        except InputError as error:
            meaning = say(
                "{row} ({station}): {why}",
                row=Place(listed.name, row[ROW]).text,
                station=row["station"],
                why=error.finding.lead,
            )
            raise error.changed(meaning=meaning, place=None) from None
        tables.append(table.frame)
        for each in table.notes:
            told.setdefault(each, []).append(row["station"])
    notes = [
        replace(each, meaning=say("{stations}: {told}", stations=of, told=each.lead), place=None)
        for each, of in told.items()
    ]
    return Records(pd.concat(tables, ignore_index=True), UNITS, (*listed.notes, *notes))


def training_table(
    sources: Any,
    track: Any,
    latitude: float,
    longitude: float,
    *,
    period: float = 100.0,
    name: str | None = None,
    utc_offset: float | None = None,
    track_years: float | None = None,
    options: Mapping[str, Any] | None = None,
    reading: Reading | None = None,
) -> Records:
    """A row for each sector of one station, with notes. `options` are the directional model's USED_OPTIONS."""
    if not 2 <= period < np.inf:
        raise InputError(
            "bad_value", say("The return period must be at least 2 years (given {period:g}).", period=period)
        )
    if utc_offset is not None and not -12 <= utc_offset <= 14:
        raise InputError(
            "bad_value", say("The offset from UTC must be from -12 to 14 hours (given {hours:g}).", hours=utc_offset)
        )
    if unused := [key for key in options or {} if key not in USED_OPTIONS]:
        raise InputError(
            "unused", say("The table takes the options {used}, not '{option}'.", used=USED_OPTIONS, option=unused[0])
        )
    spec = MODEL.configure(options or {})
    passed = best_track.passages(best_track.read(track), latitude, longitude, track_years)
    files = read_files(spec, sources, reading or Reading())
    intake = take_in(spec, files)
    rows = intake.replay.kept
    stations = [each for each in rows["station"].unique() if each] if "station" in rows else []
    if len(stations) > 1:
        told = say(
            "These records are of {count} stations ({stations:many}), and each has its own position.",
            count=len(stations),
            stations=stations,
        )
        advice = say("Make a table for each, as with --set station={first}.", first=stations[0])
        raise InputError("several_stations", told, advice=advice)

    evidence = Evidence.usable(rows, spec.options)
    series, maxima = evidence.series, evidence.maxima
    if series is None or maxima is None or not maxima.enough:
        found = (
            say("no readings")
            if maxima is None
            else say_n("{count:,} complete calendar year", "{count:,} complete calendar years", maxima.directed.sum())
        )
        told = say(
            "the table needs at least {least} complete years of hourly or 3-hourly wind (the paper had {usual}), and "
            "there are {found}.",
            least=LEAST_YEARS,
            usual=PAPER_YEARS,
            found=found,
        )
        advice = say("A short record goes to `bayesinfra fit directional`.")
        raise InputError("few_years", told, advice=advice, place=Place(files[0].name))
    x = paper.point_predictors(evidence, {"track": {"counts": passed.counts(compass.centres(SECTORS))}})
    speeds = {
        "v100": maxima.raised.paper_level(period),
        "v100_error": maxima.standard_error(period),
        "u100": paper.unweighted(x).paper_level(period),
    }
    frame = pd.DataFrame({"period": period, **speeds}, x.index).join(x).drop(compass.ALL).round(4).reset_index()
    frame.insert(0, "station", name or (stations or [f"{latitude:g}N {longitude:g}E"])[0])

    years = int(maxima.directed.sum())
    told = say(
        "v100 and u100 are {period:g}-year speeds in m/s; v100 is Gringorten's fit to {years} annual maxima, raised "
        "by (1/a)·ln {periods:.3g}.",
        period=period,
        years=years,
        periods=maxima.periods,
    )
    notes = [
        *intake.told,
        *series.notes(),
        note("assumed", sentences(told, maxima.omissions)),
        *passed.notes,
        *quality.faults(series),
    ]
    if years < PAPER_YEARS / 1.5:
        notes.append(Finding("short_record", say("With only {years} annual maxima, v100 is rough.", years=years)))
    if len(rare := frame["sector"][frame["v100"].isna()]):
        told = say("No row for {sectors:many}: too few years have a wind from there.", sectors=rare)
        notes.append(Finding("skipped", told))
    stated = next((each.utc_offset for each in files if each.utc_offset is not None), None)
    notes += _fan_agreement(series, passed, stated if utc_offset is None else utc_offset, latitude, longitude)
    return Records(frame.dropna().reset_index(drop=True), UNITS, tuple(notes))


def _fan_agreement(
    series: Series, passed: best_track.Passages, offset: float | None, latitude: float, longitude: float
) -> Iterator[Finding]:
    """While a typhoon was near, did the station's wind come from where the fan says? The track is in UTC."""
    if not len(passed.time):
        return
    zone = say("The record's times are taken as UTC{hours:+g}.", hours=offset)
    if offset is None:
        (south, north), (west, east) = JAPAN
        in_japan = south <= latitude <= north and west <= longitude <= east
        offset = 9 if in_japan else round(((longitude + 180) % 360 - 180) / 15)
        zone = say("The record's times are taken as UTC{hours:+g}; --utc-offset changes that.", hours=offset)
    utc = series.time[series.directed] - np.timedelta64(round(60 * offset), "m")
    step = np.minimum(np.searchsorted(passed.time, utc), len(passed.time) - 1)
    during = np.abs(passed.time[step] - utc) <= best_track.STEP
    if during.any():
        agree = best_track.within_fan(passed.wind_from[step[during]], series.direction[series.directed][during])
        told = say_n(
            "Of {count:,} reading taken with such a typhoon near, {agreeing:,} came from a direction whose fan held "
            "it.",
            "Of {count:,} readings taken with such a typhoon near, {agreeing:,} came from a direction whose fan held "
            "it.",
            len(agree),
            agreeing=agree.sum(),
        )
        doubt = Finding(
            "fan",
            told,
            evidence=zone,
            advice=say("That is few: check the time zone and the position; hills also turn the wind."),
        )
        yield doubt if len(agree) >= 5 and agree.mean() < 0.5 else replace(doubt, advice=None).as_note()
