"""The columns that say where a row is."""

from __future__ import annotations

from bayesinfra.findings.text import say
from bayesinfra.records.cells.raw import Cells, Parsed, Usual
from bayesinfra.records.schema import Column


def _latitudes(cells: Cells, usual: Usual) -> Parsed:
    parsed = usual(cells)
    size, advice = abs(parsed.values), say("Check that longitude and latitude are not swapped.")
    cells.refuse((size > 90) & (size <= 180), say("must be a latitude, from -90 to 90"), advice, code="swapped")
    return parsed


LON = Column("lon", "number", "longitude", ("longitude", "long", "lng", "経度"), minimum=-180, maximum=360)
LAT = Column("lat", "number", "latitude", ("latitude", "緯度"), minimum=-90, maximum=90, parse=_latitudes)
