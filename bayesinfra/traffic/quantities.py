"""What a traffic fit predicts."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bayesinfra.engine.fitted import Variables
from bayesinfra.engine.options import Setup
from bayesinfra.engine.quantity import Input, Quantity
from bayesinfra.engine.results import Estimate, Parameter
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import Text, amount, say, span
from bayesinfra.traffic import influence
from bayesinfra.traffic.effects import Effect
from bayesinfra.traffic.lanes import Lane, fitted
from bayesinfra.traffic.laws import Platoon, Side
from bayesinfra.traffic.options import (
    DAYS_A_YEAR,
    FULL_LOAD_SPACING,
    PAPER_PROBABILITY,
    WEIGHT_COV,
    WIDEST_COV,
    TrafficOptions,
    unit_of,
)
from bayesinfra.traffic.prepare import TrafficFit
from bayesinfra.traffic.remarks import stated_weights
from bayesinfra.traffic.streams import HOUR

RAREST, COMMONEST = 1e-12, 0.5
LONGEST = 20_000
SIDES: tuple[Side, Side] = ("upper", "lower")
COUNTINGS = ("crossings", "paper")

LENGTH = Input("length", "the loaded length", "m", above=0, maximum=LONGEST)
SIDE = Input("side", "upper or lower", default=SIDES, kind="label")
WEIGHTS = (
    Input("vehicle_weight", "the mean weight, where the records have no weights", "kN", optional=True, above=0),
    Input("weight_cov", WEIGHT_COV, optional=True, minimum=0, maximum=WIDEST_COV),
)
LINE = Input("influence_line", "a table of position and ordinate", kind="object")
CONDITIONS = (
    Input("probability", "at any one instant; 0.001 by default", optional=True, minimum=RAREST, maximum=COMMONEST),
    Input("period", "a return period, in place of the probability", "years", optional=True, above=0),
    Input("duration", "with a period: how long a day this traffic flows", "hours", optional=True, above=0, maximum=24),
    Input("counting", "with a period: crossings (the default) or paper", optional=True, kind="label"),
    Input("speed", "of the traffic, in place of the records' own", "km/h", optional=True, above=0),
    Input("lane", "only these lanes", optional=True, kind="label"),
)
DOUBTS = {
    "capped": say(
        "Lorries make the load heavier than a lane full of vehicles of mean weight ({shown}). The factor is capped at "
        "1 and hides this: design with uniform_load or design_load, which are not capped.",
        shown=[],
    ),
    "dense": say(
        "The mean headway is only {shown}. Traffic so dense does not flow freely, and the law does not hold for it. "
        "Check the headways' unit and the speed.",
        shown=[],
    ),
    "speed": say(
        "The traffic was recorded at {shown}. The same headways in seconds are assumed at another speed, which the "
        "records cannot confirm.",
        shown=[],
    ),
    "tail": say(
        "Loads this rare include vehicles heavier than any that was weighed ({shown}). They rest on the exponential "
        "tail of the weights.",
        shown=[],
    ),
    "period": say(
        "A return period assumes that the recorded traffic goes on unchanged: no growth, no busier hours, no convoys "
        "and no jams. Over years, those decide the heaviest load."
    ),
}
Found = Estimate | Finding | tuple[str, Text | None]
"""A pair is one of the DOUBTS, and what shows it."""


@dataclass(frozen=True)
class Case:
    """A lane, and how rare a load is: a `probability` at any one instant, or once in a `period` of years."""

    lane: Lane
    at: dict[str, Any]

    def chances(self, lasting: np.ndarray) -> np.ndarray:
        """The probability at an instant of loads that last while the traffic moves these distances."""
        if "probability" in self.at:
            return np.full(len(lasting), self.at["probability"])
        seconds = self.at["period"] * DAYS_A_YEAR * self.at.get("duration", 24) * HOUR
        chances = lasting / self.lane.metres_a_second / seconds
        for chance in chances[(chances < RAREST) | (chances > COMMONEST)]:
            told = say(
                "A period of {period:g} years means a probability of {chance:.2g} at an instant; it must lie between "
                "{least:g} and {most:g}.",
                period=self.at["period"],
                chance=chance,
                least=RAREST,
                most=COMMONEST,
            )
            raise InputError("bad_period", told)
        return chances

    @property
    def by_crossings(self) -> bool:
        return "period" in self.at and self.at.get("counting") != "paper"

    def on_lengths(self, lengths: np.ndarray, side: Side) -> np.ndarray:
        """The paper (section 5) sees one fresh arrangement each time the traffic moves the whole length. But a load
        of r vehicles ends as soon as any one of them leaves, so it lasts 1 / r of that time and comes r times as
        often; a light load ends when the next vehicle enters. `crossings` counts that way.
        """
        if not self.by_crossings:
            return self.chances(lengths)
        if side == "lower":
            return self.chances(np.minimum(lengths, np.median(self.lane.along.mean)))
        counts = self.lane.thinned(25).count(lengths, self.chances(lengths), side)
        return self.chances(lengths / (np.median(counts, axis=0) + 1))


def _cases(fit: TrafficFit, given: dict[str, Any]) -> Iterator[Case]:
    """Each lane at each combination of the inputs that were given."""
    if given["period"] and given["probability"]:
        raise InputError("bad_input", say("Give a probability or a period, not both."))
    if not given["period"]:
        if given["duration"] or given["counting"]:
            raise InputError(
                "bad_input", say("'duration' and 'counting' belong to a return period: give --at period=YEARS too.")
            )
        given = given | {"probability": given["probability"] or [PAPER_PROBABILITY]}
    for counting in set(given["counting"] or ()) - set(COUNTINGS):
        raise unknown(say("counting"), counting, COUNTINGS)
    streams = {stream.label: stream for stream in fit.prepared}
    wanted = given["lane"] or list(streams)
    for label in set(wanted) - set(streams):
        raise unknown(say("lane"), label, filter(None, streams))
    stated = [each.name for each in WEIGHTS if given.get(each.name)]
    if stated and all(len(streams[label].weights) for label in wanted):
        raise InputError(
            "bad_input", say("'{name}' is for records without weights, and these have their own.", name=stated[0])
        )
    given = {name: values for name, values in given.items() if values and name != "lane"}
    for values in itertools.product(*given.values()):
        at = dict(zip(given, values, strict=True))
        lanes = fitted(fit, at.get("speed"), at.get("vehicle_weight"), at.get("weight_cov"))
        yield from (Case(lane, at) for lane in lanes if lane.stream.label in wanted)


def _told(compute: Callable[..., Iterable[Found]], fit: TrafficFit, **given: Any) -> Iterator[Estimate | Finding]:
    """Each doubt once, in however many lanes and cases it arises."""
    found = list(compute(fit, **given))
    yield from (each for each in found if not isinstance(each, tuple))
    for cause, told in DOUBTS.items():
        if shown := dict.fromkeys(each[1] for each in found if isinstance(each, tuple) and each[0] == cause):
            yield Finding(
                "capped" if cause == "capped" else "extrapolation",
                replace(told, values={"cause": cause, "shown": list(shown)}),
            )
    if given.get("vehicle_weight") and not given.get("weight_cov"):
        yield stated_weights(fit.options.weight_cov)


def _on_lengths(
    name: str, measure: str, together: bool, fit: TrafficFit, length: list[float], side: Sequence[Any], **given: Any
) -> Iterator[Found]:
    for each in set(side) - set(SIDES):
        raise unknown(say("side"), each, SIDES)
    lengths, cases = np.array(length), list(_cases(fit, given))
    for own_side, case in itertools.product(side, cases):
        lane, chances = case.lane, case.on_lengths(lengths, own_side)
        method = {"count": lane.count, "load": lane.load}.get(measure, lane.ratio)
        values = method(lengths, chances, own_side, together)
        if measure == "factor":
            if lane.weights and (middle := np.median(values, axis=0)).max() > 1:
                told = say(
                    "by up to {most:.2f} times, on lengths up to {longest:,.0f} m",
                    most=middle.max(),
                    longest=lengths[middle > 1].max(),
                )
                yield "capped", lane.stream.of(told)
            values = np.minimum(values, 1)
        unit = "kN/m" if measure == "load" else ""
        for one, draws in zip(length, values.T, strict=True):
            yield Estimate(name, draws, {**lane.stream.at, "length": one, **case.at, "side": own_side}, unit)
        if own_side == "upper":
            yield from _cautions(case, lengths, chances, weighed=measure != "count")


def _cautions(case: Case, lengths: np.ndarray, chances: np.ndarray, weighed: bool) -> Iterator[Found]:
    lane, stream = case.lane, case.lane.stream
    if (spacing := float(np.median(lane.along.mean))) < 2 * FULL_LOAD_SPACING:
        yield "dense", stream.of(amount(spacing, "m", ".3g"))
    if lane.unit == "s" and stream.speed and lane.speed and not 0.75 < lane.speed / stream.speed < 1.33:
        yield "speed", stream.of(amount(stream.speed, "km/h", ".0f"))
    if weighed and lane.weights and len(seen := stream.weights):
        beyond = lane.weights.survival(np.array([seen.max() * (1 + 1e-6)])).mean()
        if np.any(beyond * lengths / spacing > chances):
            yield (
                "tail",
                stream.of(say("at most {heaviest:,.0f} kN among {count:,}", heaviest=seen.max(), count=len(seen))),
            )
    if "period" in case.at:
        told = say(
            "Once in {period:g} years, with this traffic for {hours:g} hours a day at {speed}, is a probability of "
            "{chances} at an instant for the upper load.",
            period=case.at["period"],
            hours=case.at.get("duration", 24),
            speed=stream.of(amount(lane.speed or 0, "km/h", ".3g")),
            chances=span(chances.min(), chances.max(), style=".2g"),
        )
        yield from (note("assumed", told), ("period", None))


def _design_effect(fit: TrafficFit, influence_line: list[Any], **given: Any) -> Iterator[Found]:
    line = influence.read(influence_line[0])
    (lengths, areas), whole = line.parts(), np.ptp(line.position, keepdims=True)
    if whole[0] > LONGEST:
        raise InputError(
            "too_long",
            say("The influence line is {length:,.0f} m long; check the unit of its positions.", length=whole[0]),
        )
    for case in _cases(fit, given):
        lane = case.lane
        chances: list[Any] = []
        upper, lower = (lane.load(lengths, case.on_lengths(lengths, side), side) * areas for side in SIDES)
        for extreme, sign in (("maximum", 1), ("minimum", -1)):
            own = replace(line, ordinate=sign * line.ordinate)
            rough = case.chances(np.array([own.width]))[0]
            effect = Effect(lane.on(whole[0]), lane.mix, own, rough)
            chances.extend(case.chances(np.array([effect.persistence(rough)]) if case.by_crossings else whole))
            found, paper = effect.level(chances[-1]), np.where(sign * areas > 0, upper, lower).sum(axis=1)
            at = {**lane.stream.at, **case.at, "extreme": extreme, "loaded": "vehicle by vehicle"}
            yield Estimate("design_effect", sign * found.each + 0.0, at, line.unit)
            yield Estimate("effect_with_uncertainty", sign * found.together + 0.0, at, line.unit)
            yield Estimate("each_part_effect", paper, at | {"loaded": "evenly (paper's rule)"}, line.unit)
        yield from _cautions(case, whole, np.array(chances), weighed=True)
    told = say(
        "each_part_effect is the paper's rule, for comparison only: it spreads each part's load evenly, and so misses "
        "lorries at a peak of the line. Design with the other rows."
    )
    yield note("paper_rule", told)


def predicted(setup: Setup[TrafficOptions]) -> dict[str, Quantity]:
    inside = "one value that includes parameter uncertainty"
    listed = {
        "reduction_factor": ("factor", False, "the load on a length over its full load, capped at 1"),
        "design_factor": ("factor", True, f"the reduction factor as {inside}"),
        "uncapped_factor": ("ratio", False, "the reduction factor before its cap"),
        "uniform_load": ("load", False, "the equivalent uniform load on one lane"),
        "design_load": ("load", True, f"the equivalent uniform load as {inside}"),
        "vehicle_count": ("count", False, "the number of vehicles on a length"),
    }
    found = {
        name: Quantity(
            description,
            partial(_told, partial(_on_lengths, name, measure, together)),
            (LENGTH, *CONDITIONS, SIDE, *{"load": WEIGHTS, "count": ()}.get(measure, WEIGHTS[1:])),
        )
        for name, (measure, together, description) in listed.items()
    }
    description = "the greatest and least sum of weight times ordinate on an influence line"
    return found | {
        "design_effect": Quantity(description, partial(_told, _design_effect), (LINE, *CONDITIONS, *WEIGHTS))
    }


def parameters(setup: Setup[TrafficOptions], units: Mapping[str, str]) -> Mapping[str, Parameter]:
    return {
        "mean_headway": Parameter("mean headway, front to front", unit_of(setup)),
        "platoon_share": Parameter("share of vehicles that follow another"),
        "follower_headway": Parameter("their mean headway", unit_of(setup)),
        "follower_cv": Parameter("its standard deviation over its mean"),
        "free_headway": Parameter("mean headway of the other vehicles", unit_of(setup)),
        "mean_weight": Parameter("mean gross weight", "kN"),
        "weight_cov": Parameter("assumed scatter of the weights where none were measured"),
        "weight_tail": Parameter("mean excess of the heaviest √n vehicles over the next heaviest", "kN"),
    }


def derived(fit: TrafficFit) -> Variables:
    lanes = fitted(fit)
    columns: dict[str, list[np.ndarray]] = {}
    if laws := [lane.law for lane in lanes if isinstance(lane.law, Platoon)]:
        columns = {"follower_headway": [law.following for law in laws], "free_headway": [law.free for law in laws]}
    if "heavy_excess" in fit.data.observed:
        columns["mean_weight"] = [lane.mix.mean if lane.has_scatter_in_kn else np.nan * lane.law.mean for lane in lanes]
    if "lane" in fit.data.coords:
        return {name: (("lane",), np.column_stack(each)) for name, each in columns.items()}
    return {name: ((), each[0]) for name, each in columns.items()}


def summary(fit: TrafficFit) -> Iterator[Estimate]:
    """Without the weights of a lane that has none, or the tail of one whose heaviest are all alike."""
    lanes = {stream.label: stream for stream in fit.prepared}
    for name, parameter in parameters(fit.spec, fit.units).items():
        for estimate in fit.elements(name, parameter.unit) if name in fit.posterior else ():
            if name not in ("mean_weight", "weight_tail") or (
                len((stream := lanes[estimate.at.get("lane", "")]).weights)
                and (name == "mean_weight" or stream.classes.heavy)
            ):
                yield estimate
