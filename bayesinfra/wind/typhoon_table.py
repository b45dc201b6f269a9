"""The typhoon factor's training table, made as the paper made its own: from long wind records and a best track."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from glob import escape, glob
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.engine.options import validate
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.records.reader import read_records
from bayesinfra.records.schema import Column, Reading, Schema
from bayesinfra.records.table import ROW, Records
from bayesinfra.store.intake import read_files, take_in
from bayesinfra.wind import best_track
from bayesinfra.wind.directional import Directional, compass, paper, quality
from bayesinfra.wind.directional.evidence import Evidence
from bayesinfra.wind.directional.options import DirectionalOptions
from bayesinfra.wind.directional.own_maxima import LEAST_YEARS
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
        rows["station"].duplicated(), "station", "comes twice; take several files with a pattern such as kobe-*.csv"
    )
    files = [
        [folder / name] if (folder / name).exists() else sorted(glob(str(Path(escape(str(folder)), name))))
        for name in rows["file"]
    ]
    listed.refuse([not each for each in files], "file", f"there is no such file in {folder.resolve()}")
    tables, said = [], dict[tuple[str, str, bool], list[str]]()
    for own, row in zip(files, rows.to_dict("records"), strict=True):
        offset = row["utc_offset"] if pd.notna(row.get("utc_offset")) else utc_offset
        try:
            table = training_table(
                own, track, row["latitude"], row["longitude"], name=row["station"], utc_offset=offset, **settings
            )
        except InputError as error:
            raise InputError(f"{listed.name}, row {row[ROW]} ({row['station']}): {error}") from None
        tables.append(table.frame)
        for note in table.notes:
            said.setdefault((note.code, note.message, note.is_warning), []).append(row["station"])
    notes = [Note(code, f"{words.listing(of)}: {text}", warning) for (code, text, warning), of in said.items()]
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
        raise InputError(f"The return period must be at least 2 years (given {period:g}).")
    if utc_offset is not None and not -12 <= utc_offset <= 14:
        raise InputError(f"The offset from UTC must be from -12 to 14 hours (given {utc_offset:g}).")
    if unused := [key for key in options or {} if key not in USED_OPTIONS]:
        raise InputError(f"The table takes the options {words.listing(USED_OPTIONS)}, not '{unused[0]}'.")
    spec = Directional(validate(DirectionalOptions, options or {}))
    passed = best_track.passages(best_track.read(track), latitude, longitude, track_years)
    files = read_files(spec, sources, reading or Reading())
    intake = take_in(spec, files)
    rows = intake.replay.kept
    stations = [each for each in rows["station"].unique() if each] if "station" in rows else []
    if len(stations) > 1:
        text = f"These records are of {len(stations)} stations ({words.listing(stations, 12)}), and each has its own"
        raise InputError(f"{text} position. Make a table for each, as with --set station={stations[0]}.")

    evidence = Evidence.usable(rows, spec.options)
    series, maxima = evidence.series, evidence.maxima
    if series is None or maxima is None or not maxima.enough:
        found = "no readings" if maxima is None else words.counted(int(maxima.directed.sum()), "complete calendar year")
        raise InputError(
            f"{files[0].name}: the table needs at least {LEAST_YEARS} complete years of hourly or 3-hourly wind (the "
            f"paper had {PAPER_YEARS}), and there are {found}. A short record goes to `bayesinfra fit directional`."
        )
    x = paper.point_predictors(evidence, {"track": {"counts": passed.counts(compass.centres(SECTORS))}})
    speeds = {
        "v100": maxima.raised.paper_level(period),
        "v100_error": maxima.standard_error(period),
        "u100": paper.unweighted(x).paper_level(period),
    }
    frame = pd.DataFrame({"period": period, **speeds}, x.index).join(x).drop(compass.ALL).round(4).reset_index()
    frame.insert(0, "station", name or (stations or [f"{latitude:g}N {longitude:g}E"])[0])

    left_out = f" Left out: {maxima.left_out}." if maxima.left_out else ""
    how = f"Gringorten's fit to {int(maxima.directed.sum())} annual maxima, raised by (1/a)·ln {maxima.periods:.3g}"
    text = f"v100 and u100 are {period:g}-year speeds in m/s; v100 is {how}.{left_out}"
    notes = [*intake.told, *series.notes(), Note("assumed", text, False), *passed.notes, *quality.faults(series)]
    if int(maxima.directed.sum()) < PAPER_YEARS / 1.5:
        notes.append(Note("short_record", f"With only {int(maxima.directed.sum())} annual maxima, v100 is rough."))
    if len(rare := frame["sector"][frame["v100"].isna()]):
        notes.append(Note("skipped", f"No row for {words.listing(rare, 16)}: too few years have a wind from there."))
    stated = next((each.utc_offset for each in files if each.utc_offset is not None), None)
    notes += _fan_agreement(series, passed, stated if utc_offset is None else utc_offset, latitude, longitude)
    return Records(frame.dropna().reset_index(drop=True), UNITS, tuple(notes))


def _fan_agreement(
    series: Series, passed: best_track.Passages, offset: float | None, latitude: float, longitude: float
) -> Iterator[Finding]:
    """While a typhoon was near, did the station's wind come from where the fan says? The track is in UTC."""
    if not len(passed.time):
        return
    origin = ""
    if offset is None:
        (south, north), (west, east) = JAPAN
        in_japan = south <= latitude <= north and west <= longitude <= east
        offset, origin = 9 if in_japan else round(((longitude + 180) % 360 - 180) / 15), "; --utc-offset changes that"
    utc = series.time[series.directed] - np.timedelta64(round(60 * offset), "m")
    step = np.minimum(np.searchsorted(passed.time, utc), len(passed.time) - 1)
    during = np.abs(passed.time[step] - utc) <= best_track.STEP
    if during.any():
        agree = best_track.within_fan(passed.wind_from[step[during]], series.direction[series.directed][during])
        note = Note(
            "fan",
            f"Of {words.counted(len(agree), 'reading')} taken with such a typhoon near, {agree.sum():,} came from a "
            f"direction whose fan held it. The record's times are taken as UTC{offset:+g}{origin}.",
            warning=False,
        )
        doubt = f"{note.message} That is few: check the time zone and the position; hills also turn the wind."
        yield Note(note.code, doubt) if len(agree) >= 5 and agree.mean() < 0.5 else note
