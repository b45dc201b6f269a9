"""Records whose intensity comes from a map."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place, note
from bayesinfra.findings.text import say
from bayesinfra.records.beside import advising_only
from bayesinfra.records.cells import hazards
from bayesinfra.records.columns import numbers
from bayesinfra.records.files.sources import Source, load, unpack
from bayesinfra.records.maps import points, raster, shakemap
from bayesinfra.records.maps.base import OFF_MAP, Map
from bayesinfra.records.schema import Reading, Schema
from bayesinfra.records.table import Records

Reader = Callable[[Source, Schema, Reading], Records]
DEVIATION = "intensity_sd"


def takes_a_map(schema: Schema) -> bool:
    return bool(schema.hazard) and {"lon", "lat", DEVIATION} <= {each.name for each in schema.columns}


def read(source: Source, schema: Schema, reading: Reading, read_rows: Reader, read_points: Reader) -> Records:
    """What the user says of the hazard's column, its unit and its measure is said of the map."""
    hazard = schema.hazard
    if not takes_a_map(schema):
        raise InputError("no_map", say("this model's rows have no place on a map."), place=Place("--map"))
    found = _opened(schema, reading, read_points)
    unit = found.unit or reading.units.get(hazard, "")
    if not unit and found.measure != shakemap.SCALE:
        told = say("no unit is stated. Add --unit {role}=UNIT.", role=hazard)
        raise InputError("map_unit", told, place=Place(found.name))
    # Read with an intensity of 1 in the map's unit, the column holds the factor to the fit's.
    as_one = replace(
        reading,
        columns={**reading.columns, hazard: "", DEVIATION: ""},
        fill={**reading.fill, hazard: "1"},
        units={role: each for role, each in {**reading.units, hazard: unit}.items() if each},
        measure=found.measure or reading.measure,
    )
    try:
        records = read_rows(source, schema, as_one)
    except InputError as error:
        if (place := error.finding.place) and place.column == hazard:  # the rows have no such column
            advice = say("Give a map of what the fit's curves are for.")
            raise error.changed(place=Place(found.name), advice=advice, remedy={}) from None
        raise
    lon, lat = _places(records)
    values = _required(records, found, lon, lat) * records.frame[hazard]
    deviations = {DEVIATION: np.nan_to_num(found.log_sd(lon, lat), neginf=0)} if found.log_sd else {}
    taken = note("map", say("each row's intensity is from {map}.", map=found.name), place=Place(records.name))
    notes = (*(each for each in records.notes if each.values.get("role") != hazard), taken)
    return replace(
        records.assign(**{hazard: values}, **deviations), notes=notes, headers={**records.headers, hazard: hazard}
    )


def _opened(schema: Schema, reading: Reading, read_points: Reader) -> Map:
    files = [(name, unpack(name, data)) for name, data in map(load, reading.map)]
    measure = hazards.spelt(reading.measure) if reading.measure else reading.usual_measure
    if all(shakemap.is_one(data) for _, data in files):
        return shakemap.read(files, measure)
    if len(files) > 1:
        raise InputError(
            "several_maps", say("give one map, or a ShakeMap's grid and its uncertainty."), place=Place("--map")
        )
    if raster.is_one(files[0][1]):
        found = raster.read(*files[0])
        return replace(found, measure=measure) if reading.measure else found
    own = (schema.hazard, DEVIATION)
    columns, units = ({role: each[role] for role in own if role in each} for each in (reading.columns, reading.units))
    with advising_only(("--column", "--unit", "--measure"), own):
        table = read_points(reading.map[0], points.schema(schema, DEVIATION), Reading(columns, units, reading.measure))
    return points.read(table, *own)


def _places(records: Records) -> tuple[np.ndarray, np.ndarray]:
    for role in ("lon", "lat"):
        if role not in records:
            told = say("--map needs a column '{role}'. Name it with --column {role}=HEADER.", role=role)
            raise InputError("no_place", told, place=Place(records.name))
        records.refuse(records.frame[role].isna(), role, say("needs a value, to be found on the map"), code="no_place")
    return numbers(records.frame, "lon"), numbers(records.frame, "lat")


def _required(records: Records, found: Map, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The map's value at every row. Where it has none, the intensity is not known to be zero."""
    values = found.values(lon, lat)
    leave_out = say("Leave such rows out with --where, or give a map that has them.")
    if (is_off := values == OFF_MAP).any():
        may_swap = (np.abs(lon[is_off]) <= 90).all() and (found.values(lat[is_off], lon[is_off]) != OFF_MAP).all()
        swap = say(
            "It would be on it with longitude and latitude swapped: correct them, or name the columns with --column."
        )
        rule, code = say("is off the map {map}", map=found.name), "swapped" if may_swap else "off_map"
        records.refuse(is_off, "lon", rule, swap if may_swap else leave_out, code=code)
    rule = say("the map {map} has no value there", map=found.name)
    records.refuse(np.isnan(values), "lon", rule, leave_out, code="no_map_value")
    return values
