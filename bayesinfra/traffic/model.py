"""Live load on a long span, from the headways and weights of free-flowing traffic."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayesinfra.engine import interim as outcome
from bayesinfra.engine.graph import Graph
from bayesinfra.engine.interim import Answer, Data, Model, Outcome
from bayesinfra.engine.printed import Printed
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.priors.slots import SHARE, PriorSlot
from bayesinfra.engine.quantity import Quantity
from bayesinfra.engine.results import Chart, Estimate, Parameter, Table
from bayesinfra.engine.sampling.tuning import Effort, Tuning
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.records.identity import Identity
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit
from bayesinfra.traffic import figures, outcomes, predictions, remarks, rounding, streams, table, tuning
from bayesinfra.traffic.lanes import fitted
from bayesinfra.traffic.laws import Platoon
from bayesinfra.traffic.options import ASSUMED, USUAL_COV, WEIGHT_COV, TrafficOptions

VAGUE = "LogNormal(3, 2.5)"
"""Wide enough for seconds and for metres: 90% of it lies between 0.3 and 1,200."""


class Traffic(Model):
    name = "traffic"
    title = "Traffic live load on a long span"
    question = "What live load does traffic put on a long span?"
    source = "Nakagawa, 換算等分布活荷重の確率論的考察 (Stochastic study on equivalent uniform live load)"
    example = "time (s),lane,speed (km/h),weight (kN)\n0.0,1,72,15\n2.1,1,70,210\n9.4,1,78,13\n11.0,1,75,18\n"
    Options = TrafficOptions
    options: TrafficOptions
    needs_records = False
    explanatory = ()
    at_reading = ("headway_unit",)
    superseded: ClassVar = {"law": "exponential", "weight_cov": None}

    @property
    def unit(self) -> str:
        return str(self.frozen.get("unit") or self.options.headway_unit or "")

    def schema(self) -> Schema:
        return table.SCHEMA

    def identity(self) -> Identity:
        return Identity(key=(*table.PLACE, "time", "tie"), labelled_by=("time",))

    def clean(self, records: Records) -> Records:
        return table.clean(records, self.unit or None)

    def freeze(self, records: Records) -> Mapping[str, Any]:
        return {"unit": streams.unit_of(records, self.options)}

    def priors(self) -> Mapping[str, PriorSlot]:
        slots = {"mean_headway": PriorSlot(VAGUE, "mean headway, in the fit's metres or seconds", unit=self.unit)}
        if self.options.law == "platoon":
            slots |= {
                "platoon_share": PriorSlot("Beta(3, 3)", "share of vehicles that follow another", SHARE),
                "follower_ratio": PriorSlot("Beta(1.5, 4)", "their mean headway over that of the others", SHARE),
                "follower_cv": PriorSlot("Beta(6, 7)", "scatter of followers' headways", SHARE, watch=False),
            }
        if self.options.weight_cov == ASSUMED:
            slots["weight_cov"] = PriorSlot(USUAL_COV, WEIGHT_COV, watch=False)
        tail = PriorSlot("LogNormal(3.5, 1.2)", "mean excess of the heaviest vehicles", unit="kN", watch=False)
        return slots | {"weight_tail": tail}

    def _streams(
        self, records: Records, priors: Mapping[str, Prior]
    ) -> tuple[list[streams.Stream], list[Finding], str]:
        unit = self.unit or streams.unit_of(records, self.options)
        if not len(records):
            if priors["mean_headway"].text == VAGUE:
                raise InputError(
                    "'traffic' needs records: name a file (`bayesinfra models traffic` shows its form). To work from "
                    "a known flow instead, state it, as in --prior 'mean_headway=median=60, lower=50, upper=72'."
                )
            return [streams.NO_STREAM], [], unit
        found, notes = streams.split(records, self.options, unit)
        if not found:
            files = words.listing(records.frame["_file"].unique())
            raise InputError(f"{files}: no headway above 0. It takes two passages in one lane, at different times.")
        return found, notes, unit

    def prepare(self, records: Records, priors: Mapping[str, Prior]) -> Data:
        lanes, notes, unit = self._streams(records, priors)
        rows = rounding.stacked([lane.headways for lane in lanes])
        values, step, paired = rounding.columns(rows)
        ticks = self.options.law == "exponential" and bool((step * paired).any())
        arrays = {"lane_index": rows["lane"].to_numpy(dtype=int), "rounding": step, "paired": paired}
        observed, labels = {"headway": values}, [lane.label for lane in lanes]
        dims = dict.fromkeys((*arrays, *observed), ("gap",))
        arrays |= tuning.collapsed(rows.assign(rounding=step * (1 - ticks * paired)), self.options.cell(unit))
        if weighed := any(len(lane.weights) for lane in lanes):
            excess = [lane.classes.excess(lane.weights) if len(lane.weights) else lane.weights for lane in lanes]
            arrays["heavy_lane"] = np.repeat(np.arange(len(lanes)), [len(each) for each in excess])
            observed["heavy_excess"] = np.concatenate(excess)
            dims |= dict.fromkeys(("heavy_lane", "heavy_excess"), ("heavy_vehicle",))
        means = rows.groupby("lane")["value"].mean().to_numpy().reshape(-1 if any(labels) or rows.empty else ())
        start = {"mean_headway": (means, 0.2 * means)} if len(records) else {}
        # A prior of the user's may fix the mean more closely than the records fix anything else.
        if self.options.law == "platoon" and len(records) and priors["mean_headway"].text == VAGUE:
            arrays["rough_mean"], start = means, {}
        unweighed = self.options.weight_cov == ASSUMED and not all(len(lane.weights) for lane in lanes)
        structure = {"weighed": weighed, "unweighed": unweighed, "ticks": ticks}
        coords = {"lane": labels} if any(labels) else {}
        count = sum(len(lane.vehicles) for lane in lanes)
        return Data(arrays, coords, structure, start, notes, count=count, detail=lanes, observed=observed, dims=dims)

    def build(self, graph: Graph) -> None:
        from bayesinfra.traffic.statement import build

        build(graph, self.options.law, self.options.cell(self.unit))

    def tuning(self, graph: Graph) -> Tuning:
        return tuning.tune(graph, self.options.law, self.options.cell(self.unit))

    def effort(self, data: Data) -> Effort:
        return Effort(target_accept=0.9) if self.options.law == "platoon" else Effort()

    def derive(self, fit: Fit, rng: np.random.Generator) -> Mapping[str, tuple[tuple[str, ...], np.ndarray]]:
        lanes = fitted(fit)
        columns: dict[str, list[np.ndarray]] = {}
        if laws := [lane.law for lane in lanes if isinstance(lane.law, Platoon)]:
            columns = {"follower_headway": [law.following for law in laws], "free_headway": [law.free for law in laws]}
        if fit.data.structure["weighed"]:
            columns["mean_weight"] = [
                lane.mix.mean if lane.has_scatter_in_kn else np.nan * lane.law.mean for lane in lanes
            ]
        if "lane" in fit.data.coords:
            return {name: (("lane",), np.column_stack(each)) for name, each in columns.items()}
        return {name: ((), each[0]) for name, each in columns.items()}

    def parameters(self, units: Mapping[str, str]) -> Mapping[str, Parameter]:
        return {
            "mean_headway": Parameter("mean headway, front to front", self.unit),
            "platoon_share": Parameter("share of vehicles that follow another"),
            "follower_headway": Parameter("their mean headway", self.unit),
            "follower_cv": Parameter("its standard deviation over its mean"),
            "free_headway": Parameter("mean headway of the other vehicles", self.unit),
            "mean_weight": Parameter("mean gross weight", "kN"),
            "weight_cov": Parameter("assumed scatter of the weights where none were measured"),
            "weight_tail": Parameter("mean excess of the heaviest √n vehicles over the next heaviest", "kN"),
        }

    def summary(self, fit: Fit) -> Iterator[Estimate]:
        """Without the weights of a lane that has none, or the tail of one whose heaviest are all alike."""
        lanes = {stream.label: stream for stream in fit.data.detail}
        for estimate in super().summary(fit):
            if estimate.name not in ("mean_weight", "weight_tail"):
                yield estimate
                continue
            stream = lanes[estimate.at.get("lane", "")]
            if len(stream.weights) and (estimate.name == "mean_weight" or stream.classes.heavy):
                yield estimate

    def quantities(self) -> Mapping[str, Quantity]:
        return predictions.quantities()

    def answer(self, fit: Fit) -> Answer:
        return remarks.answer(fit)

    def outcomes(self, fit: Fit, new: Records | None = None) -> Sequence[Outcome]:
        try:
            found = fit.data.detail if new is None else streams.split(new, self.options, self.unit)[0]
        except InputError:
            return ()  # The rows have been fitted with the rest; alone, they may hold no usable headway.
        return outcomes.of(fit, found, abridged=new is not None)

    def check(self, fit: Fit, rng: np.random.Generator) -> Iterable[Finding]:
        """On a part of a long record, since a million headways cannot be simulated under every draw."""
        return outcome.check(outcomes.of(fit, fit.data.detail, abridged=True), rng)

    def remarks(self, fit: Fit) -> Iterable[Finding]:
        return remarks.remarks(fit)

    def assumptions(self, fit: Fit) -> Iterable[str]:
        return remarks.assumptions(fit)

    def tables(self, fit: Fit) -> Iterable[Table]:
        return figures.tables(fit)

    def legible(self, rows: pd.DataFrame) -> Mapping[str, pd.Series]:
        return {"time": table.clock_times(rows["time"])} if "time" in rows and table.is_dated(rows["time"]) else {}

    def charts(self, fit: Fit) -> Iterable[Chart]:
        return figures.charts(fit)

    def reference(self, records: Records, priors: Mapping[str, Prior]) -> Iterable[Table]:
        from bayesinfra.traffic.paper import tables

        lanes, _, unit = self._streams(records, priors)
        return tables(lanes, unit, self.options, float(priors["mean_headway"].quantile(0.5)))

    @classmethod
    def printed(cls) -> Iterable[Printed]:
        from bayesinfra.traffic.printed import rows

        return rows()
