"""A traffic fit in words and tables."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesinfra.core import words
from bayesinfra.core.results import Answer, Estimate, Table, ranged
from bayesinfra.traffic.lanes import MOST_VEHICLES, Lane, fitted
from bayesinfra.traffic.laws import Poisson
from bayesinfra.traffic.options import FULL_LOAD_SPACING, JAMS
from bayesinfra.traffic.predictions import DAYS_A_YEAR, PAPER_PROBABILITY

if TYPE_CHECKING:
    from bayesinfra.core.fit import Fit

HEADLINE_LENGTH = 400.0
LENGTHS = np.array([100.0, 200, 400, 1000, 2000])
CHANCE = np.array([PAPER_PROBABILITY])
HOURS_A_YEAR = f"about {PAPER_PROBABILITY * 24 * DAYS_A_YEAR:.0f} hours a year"


def can_load(lane: Lane) -> bool:
    """Whether the report's lengths can be worked out for this lane."""
    return lane.has_lengths and LENGTHS[-1] / lane.along.mean.min() <= MOST_VEHICLES


def answer(fit: Fit) -> Answer:
    lanes, length = fitted(fit), np.array([HEADLINE_LENGTH])
    headways = [Estimate("mean_headway", lane.law.mean, lane.stream.at, lane.unit) for lane in lanes]
    at = {"length": HEADLINE_LENGTH, "probability": PAPER_PROBABILITY, "side": "upper"}
    loads: list[tuple[Estimate, Lane, Estimate]] = []
    for lane, headway in zip(lanes, headways, strict=True):
        if can_load(lane):
            # With weights the capped factor can hide the load, so the load leads.
            if lane.weights:
                found = Estimate("uniform_load", lane.load(length, CHANCE, "upper")[:, 0], lane.stream.at | at, "kN/m")
            else:
                factor = np.minimum(lane.ratio(length, CHANCE, "upper")[:, 0], 1)
                found = Estimate("reduction_factor", factor, lane.stream.at | at)
            loads.append((found, lane, headway))
    if not loads:
        headway, lane = min(zip(headways, lanes, strict=True), key=lambda pair: float(np.mean(pair[1].law.mean)))
        busiest = f", the busiest of {len(lanes)}," if len(lanes) > 1 else ""
        sentence = f"The mean headway{lane.stream.named}{busiest} is {headway.phrase(fit.interval)}."
        needs = "" if lane.has_lengths else " The load on a length needs a speed: fit with --set speed=KM/H."
        return Answer(sentence + needs, headways, _place(headway, headways))
    load, lane, headway = max(loads, key=lambda each: (bool(each[1].weights), each[0].row(fit.interval)["median"]))
    heaviest = f", the most heavily loaded of {len(lanes)}," if len(loads) == len(lanes) > 1 else ""
    size = load.phrase(fit.interval) + ("" if lane.weights else " of full load")
    where = lane.stream.named
    if {"lane", "direction"} <= set(fit.records) and where.count("/") == 1:
        where = where.replace("/", ", direction ")
    sentence = (
        f"In free flow, the load on {HEADLINE_LENGTH:g} m{where}{heaviest} exceeds {size} for at most "
        f"{words.percent(PAPER_PROBABILITY)} of the time. That is {HOURS_A_YEAR}, so it is not by itself "
        f"a design load. The mean headway is {headway.phrase(fit.interval)}."
    )
    estimates = [*(each[0] for each in loads), *headways]
    return Answer(sentence, estimates, _place(load, estimates))


def _place(estimate: Estimate, among: list[Estimate]) -> int:
    return [each is estimate for each in among].index(True)


def tables(fit: Fit) -> Iterator[Table]:
    for lane in filter(can_load, fitted(fit)):
        ratio = lane.ratio(LENGTHS, CHANCE, "upper")
        columns: dict[str, Any] = {
            "length (m)": LENGTHS.astype(int),
            "vehicles": np.quantile(lane.count(LENGTHS, CHANCE, "upper"), 0.5, axis=0, method="higher").astype(int),
            "upper factor": [ranged(draws, fit.interval) for draws in np.minimum(ratio, 1).T],
            "before the cap": np.median(ratio, axis=0),
            "lower factor": np.median(np.minimum(lane.ratio(LENGTHS, CHANCE, "lower"), 1), axis=0),
            "upper factor*": np.minimum(lane.ratio(LENGTHS, CHANCE, "upper", together=True)[0], 1),
        }
        note = (
            f"Medians, and a {words.level(fit.interval)} interval. * The one value that holds with the fit's "
            "uncertainty inside."
        )
        quantity = "design_factor"
        if lane.weights or lane.vehicle_weight:
            columns["upper load* (kN/m)"] = lane.load(LENGTHS, CHANCE, "upper", together=True)[0]
            quantity = "design_load"
        if lane.weights:
            full = float(np.median(lane.weights.mean / lane.full_spacing))
            note += f" Full load is {full:.3g} kN/m, of vehicles of mean weight; the cap hides lorries that exceed it."
        speed = "" if lane.speed else " and the traffic's --at speed in km/h"
        note += (
            f" These levels are passed for {HOURS_A_YEAR}. For one that comes once in 100 years, run "
            f"`bayesinfra predict FIT.nc {quantity}` with --at length=400 --at period=100{speed}."
        )
        title = f"Loads{lane.stream.named} at a probability of {PAPER_PROBABILITY:g}"
        yield Table(title, pd.DataFrame(columns).round(3), note)


def assumptions(fit: Fit) -> Iterator[str]:
    lanes, options = fitted(fit), fit.spec.options
    yield JAMS
    law = lanes[0].law
    if isinstance(law, Poisson):
        yield (
            f"A headway is a Poisson number of steps of {law.step:g} {lanes[0].unit}, and a length is seen at any "
            "instant. The paper counts from a vehicle that it leaves out, and so finds up to one vehicle fewer."
        )
    elif options.law == "platoon":
        yield "Each vehicle either follows the one ahead, at a gamma-distributed headway, or arrives at random."
    else:
        yield "Vehicles arrive at random: headways are exponential, and may be as short as zero."
    yield "Headways are independent, and the flow stays as it was. A probability is a share of the time at that flow."
    yield "Each lane is a stream of its own, and each load is for one lane, without impact. Lanes are not combined."
    if options.full_load_ratio:
        yield f"Full load is {options.full_load_ratio:g} times the mean load."
    else:
        yield f"Full load is one vehicle of mean weight in every {FULL_LOAD_SPACING:g} m."
    for lane in lanes:
        if lane.unit == "s" and lane.speed:
            source = "the harmonic mean of the recorded speeds" if lane.stream.speed else "as given"
            yield f"All vehicles{lane.stream.named} move at {lane.speed:.3g} km/h, {source}."
        if lane.weights:
            yield (
                f"Weights{lane.stream.named} are as recorded up to {lane.weights.threshold:,.0f} kN, with an "
                "exponential tail above, and are independent of each other and of the headways."
            )
    if not all(lane.weights for lane in lanes):
        yield "Where no weights are recorded all vehicles weigh the same. Unequal weights would raise the upper load."
