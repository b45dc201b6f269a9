"""A table of points. A row takes the value of the nearest."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayesinfra.records.columns import numbers
from bayesinfra.records.maps.base import OFF_MAP, Lookup, Map
from bayesinfra.records.maps.globe import positions
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records

REACH, NEIGHBOUR = 2.0, 3
"""A row is off the map if it is further from a point than so many times that point's third-nearest neighbour is."""


def schema(of_model: Schema, deviation: str) -> Schema:
    """With the model's own columns. No point is skipped, or a row would take its neighbour's value."""
    place = (replace(of_model.column(name), missing="refuse") for name in ("lon", "lat"))
    hazard = replace(of_model.column(of_model.hazard), missing="keep")
    return Schema((*place, of_model.column(deviation), hazard), (("lon", "lat", hazard.name),))


def read(points: Records, hazard: str, deviation: str) -> Map:
    from scipy.spatial import KDTree

    rows = points.frame
    tree = KDTree(positions(rows["lon"].to_numpy(), rows["lat"].to_numpy()))

    def nearest(values: np.ndarray) -> Lookup:
        def at(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
            distance, point = tree.query(positions(lon, lat))
            used, which = np.unique(point, return_inverse=True)
            spacing = tree.query(tree.data[used], [min(NEIGHBOUR + 1, tree.n)])[0][which, 0]
            return np.where(distance <= REACH * spacing, values[point], OFF_MAP)

        return at

    log_sd = nearest(numbers(rows, deviation, 0)) if deviation in rows else None
    unit = "" if hazard in points.assumed_units else points.units.get(hazard, "")
    return Map(points.name, nearest(numbers(rows, hazard)), unit, points.measure, log_sd)
