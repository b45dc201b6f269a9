"""A GeoTIFF in any projection. A row takes the value of the cell that it lies in."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.records.cells import hazards
from bayesinfra.records.maps.base import OFF_MAP, Map

MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
SENTINELS = (999, 9999, 99999, 32767, 65535)
"""Rasters often hold these, or a negative number, for no value, and do not say so."""
BLOCK = 2048
"""Cells along a side of what is read at one time."""


def is_one(data: bytes) -> bool:
    return data.startswith(MARKS)


def read(name: str, data: bytes) -> Map:
    try:
        import rasterio
    except ImportError:
        advice = say("Install it with `pip install '.[maps]'`, in the folder that bayesinfra was installed from.")
        raise InputError("no_library", say("a GeoTIFF needs rasterio."), advice=advice, place=Place(name)) from None

    def opened(use: Any) -> Any:
        try:
            with rasterio.MemoryFile(data) as file, file.open(driver="GTiff") as raster:
                return use(raster)
        except rasterio.errors.RasterioError:
            raise InputError(
                "damaged", say("is damaged or cut short, and cannot be read."), place=Place(name)
            ) from None

    projection, bands, unit = opened(lambda raster: (raster.crs, raster.count, raster.units[0]))
    if projection is None or bands > 1:
        told = say("a map needs one band and a projection. Save it again from your GIS with those.")
        raise InputError("bad_raster", told, place=Place(name))
    return Map(name, lambda *at: opened(lambda raster: _values(raster, *at)), unit or "", hazards.named_by(name))


def _values(raster: Any, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    from pyproj import Transformer
    from rasterio.windows import Window

    x, y = Transformer.from_crs("EPSG:4326", raster.crs.to_wkt(), always_xy=True).transform(lon, lat)
    with np.errstate(invalid="ignore"):
        column, row = np.floor(~raster.transform * (x, y))
    inside = np.flatnonzero((column >= 0) & (column < raster.width) & (row >= 0) & (row < raster.height))
    row, column, values = row[inside].astype(int), column[inside].astype(int), np.full(len(lon), OFF_MAP)
    blocks, block = np.unique(np.column_stack([row, column]) // BLOCK * BLOCK, axis=0, return_inverse=True)
    for index, (top, left) in enumerate(blocks):
        cells, own = raster.read(1, window=Window(left, top, BLOCK, BLOCK), masked=True), block.ravel() == index
        found = cells[row[own] - top, column[own] - left].astype(float).filled(np.nan)
        found[(found < 0) | np.isin(found, SENTINELS)] = np.nan
        values[inside[own]] = found * raster.scales[0] + raster.offsets[0]
    return values
