"""Live load on a long span, from the headways and weights of free-flowing traffic."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from bayesinfra.core import words
from bayesinfra.core.checks import Check
from bayesinfra.core.distributions import Prior
from bayesinfra.core.fit import Fit
from bayesinfra.core.graph import Graph
from bayesinfra.core.model import Data, Effort, Identity, Model, Parameter
from bayesinfra.core.printed import Printed
from bayesinfra.core.priors import SHARE, PriorSlot
from bayesinfra.core.quantity import Quantity
from bayesinfra.core.results import Answer, Chart, Estimate, Pointwise, Table
from bayesinfra.records.errors import InputError, Note
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.traffic import checks, predictions, presentation, rounding, streams, table
from bayesinfra.traffic.lanes import Survey, fitted
from bayesinfra.traffic.laws import Platoon
from bayesinfra.traffic.options import JAMS, TrafficOptions
from bayesinfra.traffic.weights import classify

VAGUE = "LogNormal(3, 2.5)"
"""Wide enough for seconds and for metres: 90% of it lies between 0.3 and 1,200."""


class Traffic(Model):
    name = "traffic"
    title = "Traffic live load on a long span"
    source = "Nakagawa, 換算等分布活荷重の確率論的考察 (Stochastic study on equivalent uniform live load)"
    example = "time (s),lane,speed (km/h),weight (kN)\n0.0,1,72,15\n2.1,1,70,210\n9.4,1,78,13\n11.0,1,75,18\n"
    Options = TrafficOptions
    options: TrafficOptions
    needs_records = False
    explanatory = ()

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
        tail = PriorSlot("LogNormal(3.5, 1.2)", "mean excess of the heaviest vehicles", unit="kN", watch=False)
        return slots | {"weight_tail": tail}

    def _streams(self, records: Records, priors: Mapping[str, Prior]) -> tuple[list[streams.Stream], list[Note], str]:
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
        step = self.options.step_in(unit) if self.options.law == "poisson" else None
        headways = [lane.headways for lane in lanes]
        patterns = likelihood = rounding.collapse(headways, step)
        if self.options.law == "exponential":
            # Random arrivals give Poisson counts in each tick of the clock. That exact likelihood depends only on
            # the number of gaps and their sum, which rounding the times leaves as they are.
            as_read = [each.assign(rounding=each["rounding"].where(each["start"].isna(), 0)) for each in headways]
            likelihood = rounding.collapse(as_read, None)
        arrays: dict[str, Any] = {"step": step} if step else {}
        for kind, block in (("exact", likelihood.exact), ("rounded", likelihood.rounded)):
            arrays |= {f"{kind}_{name}": values for name, values in vars(block).items()}
        labels = [lane.label for lane in lanes]
        shape = (len(lanes),) if any(labels) else ()
        start = {}
        if len(records):
            means = np.reshape([lane.values.mean() for lane in lanes], shape)
            start["mean_headway"] = (means, 0.2 * means)
        weighed = any(len(lane.weights) for lane in lanes)
        if weighed:
            classes = [classify(lane.weights if len(lane.weights) else np.ones(1)) for lane in lanes]
            arrays["heavy_count"] = np.reshape([float(each.heavy) for each in classes], shape)
            arrays["heavy_excess"] = np.reshape([each.excess for each in classes], shape)
        return Data(
            arrays,
            coords={"lane": labels} if any(labels) else {},
            structure={"weighed": weighed},
            start=start,
            notes=notes,
            count=sum(len(lane.vehicles) for lane in lanes),
            detail=Survey(lanes, patterns, unit),
        )

    def build(self, graph: Graph) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        data, law = graph.data, self.options.law
        dims = "lane" if "lane" in graph.sizes else None
        mean = graph.prior("mean_headway", dims)
        if law == "platoon":
            share, ratio, cv = (graph.prior(name, dims) for name in ("platoon_share", "follower_ratio", "follower_cv"))
            free = mean / (1 - share + share * ratio)
            shape, scale = cv**-2, ratio * free * cv**2

        def log_density(x: Any, lane: Any) -> Any:
            def own(value: Any) -> Any:
                return value[lane][:, None] if dims else value

            if law == "exponential":
                return -own(pt.log(mean)) - x / own(mean)
            if law == "poisson":  # eq. 2.1, with x in steps
                nu = mean / data["step"]
                return x * own(pt.log(nu)) - own(nu) - pt.gammaln(x + 1)
            follows = own(pt.log(share) - shape * pt.log(scale) - pt.gammaln(shape))
            follows += own(shape - 1) * pt.log(x) - x / own(scale)
            alone = own(pt.log1p(-share) - pt.log(free)) - x / own(free)
            return alone + pt.softplus(follows - alone)

        for kind in ("exact", "rounded"):
            terms = log_density(data[f"{kind}_nodes"], data[f"{kind}_lane"]) + data[f"{kind}_log_weights"]
            each = terms[:, 0] if kind == "exact" else pt.logsumexp(terms, axis=1)
            pm.Potential(f"{kind}_headways", pt.sum(data[f"{kind}_count"] * each))
        if graph.structure["weighed"]:
            tail = graph.prior("weight_tail", dims)
            pm.Potential("heaviest", pt.sum(-data["heavy_count"] * pt.log(tail) - data["heavy_excess"] / tail))

    def effort(self, data: Data) -> Effort:
        return Effort(target_accept=0.9) if self.options.law == "platoon" else Effort()

    def derive(self, fit: Fit, rng: np.random.Generator) -> Mapping[str, tuple[tuple[str, ...], np.ndarray]]:
        lanes = fitted(fit)
        columns: dict[str, list[np.ndarray]] = {}
        if laws := [lane.law for lane in lanes if isinstance(lane.law, Platoon)]:
            columns = {"follower_headway": [law.following for law in laws], "free_headway": [law.free for law in laws]}
        if any(lane.weights for lane in lanes):
            columns["mean_weight"] = [lane.weights.mean if lane.weights else np.nan * lane.law.mean for lane in lanes]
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
            "weight_tail": Parameter("mean excess of the heaviest √n vehicles over the next heaviest", "kN"),
        }

    def summary(self, fit: Fit) -> Iterator[Estimate]:
        """Without the weights of a lane that has none, or the tail of one whose heaviest are all alike."""
        lanes = {stream.label: stream.weights for stream in fit.data.detail.streams}
        for estimate in super().summary(fit):
            weights = lanes[estimate.at.get("lane", "")]
            if "weight" in estimate.name and not len(weights):
                continue
            if estimate.name != "weight_tail" or classify(weights).heavy:
                yield estimate

    def quantities(self) -> Mapping[str, Quantity]:
        return predictions.quantities()

    def answer(self, fit: Fit) -> Answer:
        return presentation.answer(fit)

    def check(self, fit: Fit, rng: np.random.Generator) -> Iterable[Check]:
        return checks.check(fitted(fit), rng)

    def surprise(self, fit: Fit, new: Records, rng: np.random.Generator) -> Check | None:
        try:
            found, _ = streams.split(new, self.options, self.unit)
        except InputError:
            # The rows have been fitted with the rest; alone, they may hold no usable headway.
            return None
        return checks.surprise(fitted(fit), found, rng)

    def remarks(self, fit: Fit) -> Iterator[Note]:
        for stream in fit.data.detail.streams:
            yield from checks.doubts(stream)
        yield from checks.hours_unseen(fit.data.detail.streams)
        yield Note("free_flow", JAMS, warning=False)

    def pointwise(self, fit: Fit) -> Pointwise:
        """Each headway's density, averaged over its rounding: the same measure under all three laws."""
        patterns: rounding.Patterns = fit.data.detail.patterns
        laws = [lane.law.thinned(2000) for lane in fitted(fit)]
        blocks = []
        for block in (patterns.exact, patterns.rounded):
            values = np.empty((len(laws[0].mean), len(block.lane)))
            for number, law in enumerate(laws):
                nodes, log_weights = block.nodes[block.lane == number], block.log_weights[block.lane == number]
                terms = law.log_density(nodes.ravel()).reshape(len(values), *nodes.shape) + log_weights
                values[:, block.lane == number] = logsumexp(terms, axis=2)
            blocks.append(values)
        # A density per second and one per metre cannot be compared, and `compare` goes by this name.
        return Pointwise("time headway" if self.unit == "s" else "distance headway", np.hstack(blocks), patterns.index)

    def assumptions(self, fit: Fit) -> Iterable[str]:
        return presentation.assumptions(fit)

    def tables(self, fit: Fit) -> Iterable[Table]:
        return presentation.tables(fit)

    def legible(self, rows: pd.DataFrame) -> Mapping[str, pd.Series]:
        return {"time": table.clock_times(rows["time"])} if "time" in rows and table.is_dated(rows["time"]) else {}

    def charts(self, fit: Fit) -> Iterable[Chart]:
        from bayesinfra.traffic.figures import charts

        return charts(fit)

    def reference(self, records: Records, priors: Mapping[str, Prior]) -> Iterable[Table]:
        from bayesinfra.traffic.reference import tables

        lanes, _, unit = self._streams(records, priors)
        return tables(lanes, unit, self.options, float(priors["mean_headway"].quantile(0.5)))

    @classmethod
    def printed(cls) -> Iterable[Printed]:
        from bayesinfra.traffic.printed import rows

        return rows()
