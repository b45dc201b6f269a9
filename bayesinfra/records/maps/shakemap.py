"""The `grid.xml` of the USGS's ShakeMap, version 3.5 or 4. Version 4 keeps its deviations in `uncertainty.xml`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from xml.etree import ElementTree

import numpy as np

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.records.cells import hazards
from bayesinfra.records.maps.base import OFF_MAP, Lookup, Map

UNITS = {"pctg": ("g", 0.01), "%g": ("g", 0.01), "g": ("g", 1.0), "cms": ("cm/s", 1.0), "cm/s": ("cm/s", 1.0)}
"""As written, to our unit and the factor."""
SCALE = "MMI"


def is_one(data: bytes) -> bool:
    return b"<shakemap_grid" in data[:2000]


def read(files: Sequence[tuple[str, bytes]], measure: str) -> Map:
    """`measure` chooses the layer."""
    layers = {field: layer for name, data in files for field, layer in _layers(name, data).items()}
    name, offered = files[0][0], {hazards.named_by(field): field for field in layers if hazards.named_by(field)}
    if measure not in offered:
        told = say("say which of its layers to take, with --measure: {offered:commas}.", offered=list(offered))
        if measure:
            told = say("it has no {measure}; its layers are {offered:commas}.", measure=measure, offered=list(offered))
        raise InputError("which_layer", told, place=Place(name))
    field = offered[measure]
    (values, written), deviations = layers[field], layers.get(f"STD{field}", (None,))[0]
    if field == SCALE:  # its deviations are in degrees of the scale
        return Map(name, values, "", measure, deviations and (lambda *at: deviations(*at) / values(*at)))
    # The format fixes the units, so some versions leave them blank.
    if (written := written or ("cms" if field == "PGV" else "pctg")) not in UNITS:
        told = say("{field} is in '{unit}', which is no unit of a ShakeMap.", field=field, unit=written)
        raise InputError("map_unit", told, place=Place(name))
    unit, factor = UNITS[written]
    return Map(name, lambda *at: factor * values(*at), unit, measure, deviations)


def _layers(name: str, data: bytes) -> Mapping[str, tuple[Lookup, str]]:
    """Each field, and its unit as written."""
    try:
        root = ElementTree.fromstring(data)
        fields = sorted(root.iterfind("{*}grid_field"), key=lambda each: int(each.attrib["index"]))
        table = np.array(root.findtext("{*}grid_data", "").split(), dtype=float).reshape(-1, len(fields))
        columns = {each.attrib["name"].upper(): column for each, column in zip(fields, table.T, strict=True)}
        lon, lat = columns["LON"], columns["LAT"]
        order, axes = np.lexsort([lat, lon]), (np.unique(lon), np.unique(lat))
        grids = {field: column[order].reshape(len(axes[0]), len(axes[1])) for field, column in columns.items()}
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        told = say("is damaged or cut short, and cannot be read as a ShakeMap ({cause}).", cause=str(error))
        raise InputError("damaged", told, place=Place(name)) from None
    units = [each.get("units", "") for each in fields]
    return {field: (_between(axes, grid), unit) for (field, grid), unit in zip(grids.items(), units, strict=True)}


def _between(axes: tuple[np.ndarray, np.ndarray], grid: np.ndarray) -> Lookup:
    def at(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        from scipy.interpolate import interpn

        east = lon + 360 * np.round((axes[0].mean() - lon) / 360)  # a map may cross the date line
        return np.asarray(interpn(axes, grid, (east, lat), bounds_error=False, fill_value=OFF_MAP))

    return at
