"""GeoJSON points as a table: each feature's properties, with its `lon` and `lat`."""

from __future__ import annotations

import json
import re

import pandas as pd

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.records.files.frames import Frame

DEGREES = re.compile(r"CRS84|\b(4326|4612|6668|4269|4258)\b")
"""The names of systems in longitude and latitude that agree to a few metres."""


def from_json(name: str, data: bytes) -> Frame | None:
    """None for any other text."""
    if not (re.match(rb"\s*\{", data) and b'"FeatureCollection"' in data):
        return None
    try:
        collection = json.loads(data)
        shapes = [each["geometry"] or {"type": "Point", "coordinates": [None, None]} for each in collection["features"]]
        table = pd.DataFrame([each["properties"] or {} for each in collection["features"]])
        kinds = [each["type"] for each in shapes]
        places = [(each["coordinates"][0], each["coordinates"][1]) for each in shapes if each["type"] == "Point"]
    except (json.JSONDecodeError, RecursionError, LookupError, TypeError) as error:
        meaning = say("not valid GeoJSON, so the file is damaged or cut short ({cause}).", cause=str(error))
        raise InputError("damaged", meaning, place=Place(name)) from None
    if "crs" in collection and not DEGREES.search(str(collection["crs"])):
        raise InputError("projected", say("it is not in degrees. Save it again in EPSG:4326."), place=Place(name))
    for row, kind in enumerate(kinds, start=1):
        if kind != "Point":
            told = say("a feature must be a point (found a {kind}). Save the centroids from your GIS.", kind=kind)
            raise InputError("not_a_point", told, place=Place(name, row))
    return Frame(table.assign(lon=[each[0] for each in places], lat=[each[1] for each in places]), name)
