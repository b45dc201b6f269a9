"""What a traffic fit predicts."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bayesinfra.core import words
from bayesinfra.core.fit import Fit
from bayesinfra.core.quantity import Input, Quantity
from bayesinfra.core.results import Estimate
from bayesinfra.records.errors import InputError, Note, unknown
from bayesinfra.traffic import influence
from bayesinfra.traffic.lanes import Lane, fitted
from bayesinfra.traffic.laws import Side
from bayesinfra.traffic.options import DAYS_A_YEAR, FULL_LOAD_SPACING, PAPER_PROBABILITY
from bayesinfra.traffic.streams import HOUR

RAREST, COMMONEST = 1e-12, 0.5
LONGEST = 20_000
SIDES: tuple[Side, Side] = ("upper", "lower")
COUNTINGS = ("crossings", "paper")

LENGTH = Input("length", "the loaded length", "m", above=0, maximum=LONGEST)
SIDE = Input("side", "upper or lower", default=SIDES, kind="label")
WEIGHT = Input("vehicle_weight", "of every vehicle, where the records have no weights", "kN", optional=True, above=0)
LINE = Input("influence_line", "a table of position and ordinate", kind="object")
CONDITIONS = (
    Input(
        "probability",
        "of a worse load at any one instant; 0.001 unless this or a period is given",
        optional=True,
        minimum=RAREST,
        maximum=COMMONEST,
    ),
    Input("period", "a return period, in place of the probability", "years", optional=True, above=0),
    Input("duration", "with a period: how long a day this traffic flows", "hours", optional=True, above=0, maximum=24),
    Input("counting", "with a period: crossings (the default) or paper", optional=True, kind="label"),
    Input("speed", "of the traffic, in place of the records' own", "km/h", optional=True, above=0),
    Input("lane", "only these lanes", optional=True, kind="label"),
)


@dataclass(frozen=True)
class Rarity:
    """How rare a load is: a `probability` at any one instant, or once in a `period` of years."""

    probability: float | None = None
    period: float = 0.0
    duration: float = 24.0
    counting: str = "crossings"

    def chances(self, lane: Lane, lengths: np.ndarray, side: Side) -> np.ndarray:
        """The probability at an instant, for each length.

        The paper (section 5) sees one fresh arrangement each time the traffic moves the whole length. But a load
        of r vehicles ends as soon as any one of them leaves, so it lasts 1 / r of that time and comes r times as
        often; a light load ends when the next vehicle enters. `crossings` counts that way.
        """
        if self.probability is not None:
            return np.full(len(lengths), self.probability)
        flowing = self.period * DAYS_A_YEAR * self.duration * HOUR
        chances = lengths / lane.metres_a_second / flowing
        if self.counting == "crossings":
            ending = lengths / np.median(lane.along.mean)
            if side == "upper":
                ending = np.median(lane.thinned(25).count(lengths, np.clip(chances, RAREST, COMMONEST), side), axis=0)
            chances = chances / np.maximum(ending + (side == "upper"), 1)
        if chances.min() < RAREST or chances.max() > COMMONEST:
            worst = chances.min() if chances.min() < RAREST else chances.max()
            raise InputError(
                f"A period of {self.period:g} years means a probability of {worst:.2g} at an instant; "
                f"it must lie between {RAREST:g} and {COMMONEST:g}."
            )
        return chances


@dataclass(frozen=True)
class Case:
    lane: Lane
    rarity: Rarity
    at: dict[str, Any]


def _cases(fit: Fit, given: dict[str, Any]) -> Iterator[Case]:
    """Each lane at each combination of the inputs that were given."""
    if given["period"] and given["probability"]:
        raise InputError("Give a probability or a period, not both.")
    if not given["period"]:
        if given["duration"] or given["counting"]:
            raise InputError("'duration' and 'counting' belong to a return period: give --at period=YEARS too.")
        given = given | {"probability": given["probability"] or [PAPER_PROBABILITY]}
    for counting in set(given["counting"] or ()) - set(COUNTINGS):
        raise unknown("counting", counting, COUNTINGS)
    streams = {stream.label: stream for stream in fit.data.detail}
    wanted = given["lane"] or list(streams)
    for label in set(wanted) - set(streams):
        raise unknown("lane", label, filter(None, streams))
    if given.get("vehicle_weight") and all(len(streams[label].weights) for label in wanted):
        raise InputError("'vehicle_weight' is for records without weights, and these have their own.")
    given = {name: values for name, values in given.items() if values and name != "lane"}
    for values in itertools.product(*given.values()):
        at = dict(zip(given, values, strict=True))
        rarity = Rarity(**{name: value for name, value in at.items() if name not in ("speed", "vehicle_weight")})
        for lane in fitted(fit, at.get("speed"), at.get("vehicle_weight")):
            if lane.stream.label in wanted:
                yield Case(lane, rarity, at)


def _on_lengths(
    name: str, measure: str, together: bool, fit: Fit, length: list[float], side: Sequence[Any], **given: Any
) -> Iterator[Estimate | Note]:
    for each in set(side) - set(SIDES):
        raise unknown("side", each, SIDES)
    lengths, cases = np.array(length), list(_cases(fit, given))
    for own_side, case in itertools.product(side, cases):
        lane = case.lane
        chances = case.rarity.chances(lane, lengths, own_side)
        method = {"count": lane.count, "load": lane.load}.get(measure, lane.ratio)
        values = method(lengths, chances, own_side, together)
        if measure == "factor":
            yield from _hidden_by_cap(lane, lengths, values)
            values = np.minimum(values, 1)
        unit = "kN/m" if measure == "load" else ""
        for one, draws in zip(length, values.T, strict=True):
            yield Estimate(name, draws, {**lane.stream.at, "length": one, **case.at, "side": own_side}, unit)
        if own_side == "upper":
            yield from _cautions(case, lengths, chances, weighed=measure != "count")


def _hidden_by_cap(lane: Lane, lengths: np.ndarray, ratios: np.ndarray) -> Iterator[Note]:
    middle = np.median(ratios, axis=0)
    if lane.weights and middle.max() > 1:
        yield Note(
            "capped",
            f"On lengths up to {lengths[middle > 1].max():,.0f} m{lane.stream.named}, lorries make the load up to "
            f"{middle.max():.2f} times that of a lane full of vehicles of mean weight. The factor is capped at 1 and "
            "hides this: design with uniform_load or design_load, which are not capped.",
        )


def _cautions(case: Case, lengths: np.ndarray, chances: np.ndarray, weighed: bool) -> Iterator[Note]:
    lane, stream = case.lane, case.lane.stream
    spacing = float(np.median(lane.along.mean))
    if spacing < 2 * FULL_LOAD_SPACING:
        yield Note(
            "extrapolation",
            f"The mean headway{stream.named} is only {spacing:.3g} m. Traffic so dense does not flow freely, and "
            "the law does not hold for it. Check the headways' unit and the speed.",
        )
    if lane.unit == "s" and stream.speed and lane.speed and not 0.75 < lane.speed / stream.speed < 1.33:
        yield Note(
            "extrapolation",
            f"The traffic{stream.named} was recorded at {stream.speed:.0f} km/h. At {lane.speed:g} km/h the same "
            "headways in seconds are assumed, which the records cannot confirm.",
        )
    if weighed and lane.weights:
        heaviest = stream.weights.max()
        beyond = float(lane.weights.survival(np.array([heaviest * (1 + 1e-6)])).mean()) * lengths / spacing
        if np.any(beyond > chances):
            yield Note(
                "extrapolation",
                f"Loads this rare include vehicles heavier than any of the {len(stream.weights):,} weighed"
                f"{stream.named} ({heaviest:,.0f} kN at most). They rest on the exponential tail of the weights.",
            )
    if case.rarity.probability is None:
        span = words.span(f"{chances.min():.2g}", f"{chances.max():.2g}")
        rarity = case.rarity
        yield Note(
            "assumed",
            f"Once in {rarity.period:g} years, with this traffic for {rarity.duration:g} hours a day at "
            f"{lane.speed:.3g} km/h{stream.named}, is a probability of {span} at an instant for the upper load.",
            False,
        )
        yield Note(
            "extrapolation",
            "A return period assumes that the recorded traffic goes on unchanged: no growth, no busier hours, "
            "no convoys and no jams. Over years, those decide the heaviest load.",
        )


def _design_effect(fit: Fit, influence_line: list[Any], **given: Any) -> Iterator[Estimate | Note]:
    line, unit = influence.read(influence_line[0])
    lengths = np.array([part.length for part in line])
    if lengths.sum() > LONGEST:
        raise InputError(f"The influence line is {lengths.sum():,.0f} m long; check the unit of its positions.")
    for case in _cases(fit, given):

        def load(side: Side, together: bool, lengths: np.ndarray, case: Case = case) -> np.ndarray:
            return case.lane.load(lengths, case.rarity.chances(case.lane, lengths, side), side, together)

        for extreme, sign in (("maximum", 1), ("minimum", -1)):
            each, overall = (
                influence.effect(line, sign, partial(load, "upper", together), partial(load, "lower", together))
                for together in (False, True)
            )
            at = {**case.lane.stream.at, **case.at, "extreme": extreme}
            yield Estimate("design_effect", each.worst, at | {"loaded": each.where}, unit)
            yield Estimate("effect_with_uncertainty", overall.worst, at | {"loaded": overall.where}, unit)
            if sum(sign * part.area > 0 for part in line) > 1:
                yield Estimate("each_part_effect", each.each_part, at | {"loaded": "each as if alone"}, unit)
        yield from _cautions(case, lengths, case.rarity.chances(case.lane, lengths, "upper"), weighed=True)
    yield Note(
        "assumed",
        f"The line has {words.counted(len(line), 'part')}: {influence.describe(line)}. Each load is spread evenly; "
        "a few heavy vehicles at a peak of the line do more, so check a concentrated load too.",
        False,
    )


def quantities() -> dict[str, Quantity]:
    inside = "the one value that holds with the fit's uncertainty inside"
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
            partial(_on_lengths, name, measure, together),
            (LENGTH, *CONDITIONS, SIDE, *([WEIGHT] if measure == "load" else [])),
        )
        for name, (measure, together, description) in listed.items()
    }
    description = "the greatest and least effect on an influence line, under the worst choice of loaded parts"
    return found | {"design_effect": Quantity(description, _design_effect, (LINE, *CONDITIONS, WEIGHT))}
