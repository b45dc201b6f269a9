"""A plain table of published curves: a row for each state, or a column for each."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesinfra.damage.fragility.spellings import state_of
from bayesinfra.findings.text import say
from bayesinfra.records.cells import hazards
from bayesinfra.records.cells.headers import split_unit
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.layout.repeated import Repeated
from bayesinfra.records.reader import read_records
from bayesinfra.records.schema import ANY_UNIT, Column, Reading, Schema
from bayesinfra.records.table import Header

GROUP = Column(
    "group",
    "text",
    "the class of structure",
    ("class", "building_class", "building_type", "taxonomy", "構造", "構造種別"),
)
STATE = Column("state", "text", "the damage state", ("damage_state", "被害"), missing="refuse")
MEDIAN = Column(
    "median", "number", "the median capacity", ("中央値",), ANY_UNIT, above=0, missing="refuse", hazard=True
)
DISPERSION = Column("dispersion", "number", "of its logarithm", ("beta", "対数標準偏差"), above=0, missing="refuse")


def _of_states(headers: Mapping[int, Header], _: Reading, __: bool) -> dict[int, Column]:
    """Such as median_ds1_g, or 'Slight beta'."""
    found = {}
    for index, header in headers.items():
        for column in (MEDIAN, DISPERSION):
            name, words = split_unit(header.text)[0], "|".join((column.name, *column.aliases))
            rest = re.sub(f"{words}|pg[av]", " ", name, flags=re.IGNORECASE)
            if re.search(words, name, re.IGNORECASE) and (state := state_of(rest)):
                found[index] = replace(column, name=f"{column.name}:{state}", hazard=False)
    return found if any(each.name.startswith(MEDIAN.name) for each in found.values()) else {}


SCHEMA = Schema(
    (GROUP, STATE, MEDIAN, DISPERSION),
    (("state", "median", "dispersion"),),
    (Repeated(say("a median for each state, as in median_ds1, and dispersion"), _of_states, ("median", "state")),),
)


def read_table(path: str) -> pd.DataFrame:
    """A row for each group and state."""
    records, curves = read_records(path, SCHEMA), []
    rows = records.frame
    for role in (name for name in rows if name.partition(":")[0] == MEDIAN.name):
        state, unit = role.partition(":")[2], records.units.get(role, "")
        own = f"{DISPERSION.name}:{state}"
        curve = {
            "group": text(rows, GROUP.name),
            "state": state or rows[STATE.name],
            "median": rows[role],
            "dispersion": numbers(rows, own if own in rows else DISPERSION.name, np.nan),
            "unit": unit,
            "measure": records.measure or hazards.named_by(records.headers[role], unit),
        }
        curves.append(pd.DataFrame(curve))
    return pd.concat(curves, ignore_index=True)
