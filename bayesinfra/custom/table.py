"""The table of a user's model, and its rows as the function's arguments."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.engine.model import Data
from bayesinfra.records.cells.units import normalise
from bayesinfra.records.schema import Column, Schema

RECORD, LABEL = "record", "label"


def schema(columns: Mapping[str, str], key: Sequence[str]) -> Schema:
    """A part of the key that the function does not take is a label that a file may lack."""
    needed = [_column(name, kind) for name, kind in columns.items()]
    optional = [Column(name, "text", "part of a record's name") for name in key if name not in columns]
    return Schema((*optional, *needed), (tuple(columns),))


def _column(name: str, kind: str) -> Column:
    if kind == LABEL:
        return Column(name, "text", "a label")
    if kind == "count":
        return Column(name, "count", "a count")
    return Column(name, "number", "a number", unit="" if kind == "number" else normalise(kind))


def array_name(column: str, kind: str) -> str:
    """A label's own name goes to its dimension."""
    return f"{column}_index" if kind == LABEL else column


def as_data(
    rows: pd.DataFrame, columns: Mapping[str, str], observed: Sequence[str], known: Mapping[str, list[Any]]
) -> Data:
    """Each dimension has the `known` labels first. An outcome that the rows lack is zero."""
    coords, arrays = {}, {}
    for name, kind in columns.items():
        if kind == LABEL:
            coords[name] = list(dict.fromkeys([*known.get(name, ()), *sorted(rows[name].unique())]))
            arrays[array_name(name, kind)] = pd.Index(coords[name]).get_indexer(rows[name])
        else:
            values = rows[name].to_numpy() if name in rows else np.zeros(len(rows))
            arrays[name] = values.astype(np.int64 if kind == "count" else float)
    dims = dict.fromkeys(arrays, (RECORD,))
    return Data(arrays, coords, observed={name: arrays.pop(name) for name in observed}, dims=dims)
