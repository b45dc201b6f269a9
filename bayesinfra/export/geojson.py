"""A forecast as GeoJSON, for a GIS: a feature for each row."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.engine.results import STATISTICS
from bayesinfra.records.columns import numbers
from bayesinfra.store.forecasts import Forecast

MARK = b'{"type":"FeatureCollection","generator":"bayesinfra"'
ROLES = ("intensity", "total")


def to_bytes(forecast: Forecast) -> bytes:
    """With several states a statistic is named after each, as `mean_2` is. A row with no place has no geometry."""
    rows, states = forecast.records.frame, list(forecast.outlook.states)
    kept = [*forecast.labels, *(name for name in ROLES if name in rows)]
    properties: dict[str, Any] = {"row": np.arange(len(rows)) + 1} | {name: rows[name].to_numpy() for name in kept}
    for index, ending in enumerate([f"_{state}" for state in states] if len(states) > 1 else [""]):
        properties |= {name + ending: forecast.statistics[:, index, k] for k, name in enumerate(STATISTICS)}
    if forecast.visits:
        ranks = pd.Series(range(1, len(forecast.visits) + 1), [each.row for each in forecast.visits], dtype="Int64")
        properties["survey_rank"] = ranks.reindex(range(len(rows))).array
    lines = pd.DataFrame(properties).to_json(orient="records", lines=True, double_precision=6).split("\n")[:-1]
    features = (
        f'{{"type":"Feature","geometry":{_point(lon, lat)},"properties":{line}}}'
        for lon, lat, line in zip(numbers(rows, "lon").tolist(), numbers(rows, "lat").tolist(), lines, strict=True)
    )
    start = f',"interval":{forecast.fit.interval},"description":{json.dumps(forecast.sentence)},"features":[\n'
    return MARK + (start + ",\n".join(features) + "\n]}\n").encode()


def _point(lon: float, lat: float) -> str:
    east = lon - 360 if lon > 180 else lon
    return "null" if np.isnan(lon) else f'{{"type":"Point","coordinates":[{east},{lat}]}}'
