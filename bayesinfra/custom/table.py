"""The table of a user's model."""

from __future__ import annotations

from bayesinfra.engine.options import Options, Setup
from bayesinfra.records.cells.units import normalise
from bayesinfra.records.schema import Column, Schema

RECORD, LABEL = "record", "label"


def schema(setup: Setup[Options]) -> Schema:
    """A part of the key that the function does not take is a label that a file may lack."""
    columns, key = setup.frozen["columns"], setup.frozen["key"]
    needed = [_column(name, kind) for name, kind in columns.items()]
    optional = [Column(name, "text", "part of a record's name") for name in key if name not in columns]
    return Schema((*optional, *needed), (tuple(columns),))


def _column(name: str, kind: str) -> Column:
    if kind == LABEL:
        return Column(name, "text", "a label")
    if kind == "count":
        return Column(name, "count", "a count")
    return Column(name, "number", "a number", unit="" if kind == "number" else normalise(kind))
