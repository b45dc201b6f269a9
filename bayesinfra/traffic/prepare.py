"""Each lane's headways and heaviest vehicles, as the arrays that the statement reads."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Priors
from bayesinfra.engine.options import Setup
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import say
from bayesinfra.records.table import FILE, Records
from bayesinfra.store.fit import Fit
from bayesinfra.traffic import rounding, streams, table
from bayesinfra.traffic.options import ASSUMED, VAGUE, TrafficOptions
from bayesinfra.traffic.streams import Stream

TrafficFit = Fit[TrafficOptions, list[Stream]]


def streams_of(setup: Setup[TrafficOptions], records: Records, priors: Priors) -> tuple[list[Stream], list[Finding]]:
    if not len(records):
        if priors["mean_headway"].text == VAGUE:
            told = say("'traffic' needs records: name a file (`bayesinfra models traffic` shows its form).")
            advice = say(
                "To work from a known flow instead, state it, as in --prior 'mean_headway=median=60, lower=50, "
                "upper=72'."
            )
            raise InputError("no_records", told, advice=advice)
        return [streams.NO_STREAM], []
    found, notes = streams.split(records, setup.options, table.freeze(setup, records)["unit"])
    if not found:
        told = say("{files}: no headway above 0.", files=records.frame[FILE].unique())
        raise InputError("no_headway", told, advice=say("It takes two passages in one lane, at different times."))
    return found, notes


def prepare(setup: Setup[TrafficOptions], records: Records, priors: Priors) -> Data[list[Stream]]:
    options, (lanes, notes) = setup.options, streams_of(setup, records, priors)
    rows = rounding.stacked([lane.headways for lane in lanes])
    structure = {
        "law": options.law,
        "cell": options.cell(table.freeze(setup, records)["unit"]),
        "unweighed": options.weight_cov == ASSUMED and not all(len(lane.weights) for lane in lanes),
        "ticks": options.law == "exponential" and bool((rows["rounding"] * rows["paired"]).any()),
    }
    data = replace(_as_data(lanes, rows, structure), notes=notes, count=sum(len(lane.vehicles) for lane in lanes))
    if not any(len(lane.weights) for lane in lanes):
        return data
    excess = [lane.classes.excess(lane.weights) if len(lane.weights) else lane.weights for lane in lanes]
    return replace(
        data,
        arrays={**data.arrays, "heavy_lane": np.repeat(np.arange(len(lanes)), [len(each) for each in excess])},
        observed={**data.observed, "heavy_excess": np.concatenate(excess)},
        dims={**data.dims, **dict.fromkeys(("heavy_lane", "heavy_excess"), ("heavy_vehicle",))},
    )


def at_rows(fit: TrafficFit, headways: pd.DataFrame) -> Data[list[Stream]]:
    """Other headways, each with the number of its `lane` in the fit."""
    return _as_data(fit.prepared, headways, {**fit.data.structure, "ticks": False, "unweighed": False})


def _as_data(lanes: list[Stream], headways: pd.DataFrame, structure: Mapping[str, Any]) -> Data[list[Stream]]:
    (values, step, paired), labels = rounding.columns(headways), [lane.label for lane in lanes]
    arrays = {"lane_index": headways["lane"].to_numpy(dtype=int), "rounding": step, "paired": paired}
    return Data(
        prepared=lanes,
        arrays=arrays,
        observed={"headway": values},
        dims=dict.fromkeys([*arrays, "headway"], ("gap",)),
        coords={"lane": labels} if any(labels) else {},
        structure=structure,
    )
