"""A traffic fit in words: its answer, its doubts and its assumptions."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesinfra.engine.interim import Answer
from bayesinfra.engine.results import Estimate
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.store.fit import Fit
from bayesinfra.traffic.lanes import MOST_VEHICLES, Lane, fitted
from bayesinfra.traffic.laws import Poisson
from bayesinfra.traffic.options import ASSUMED, DAYS_A_YEAR, FULL_LOAD_SPACING, JAMS, PAPER_PROBABILITY
from bayesinfra.traffic.streams import HOUR, Stream
from bayesinfra.traffic.table import FIRST_DATE

HEADLINE_LENGTH = 400.0
LENGTHS = np.array([100.0, 200, 400, 1000, 2000])
CHANCE = np.array([PAPER_PROBABILITY])
FEW_WEIGHTS = 200
CRAWLING = 20.0
"""km/h."""
HOURS_A_YEAR = f"about {PAPER_PROBABILITY * 24 * DAYS_A_YEAR:.0f} hours a year"


def stated_weights(cov: float | str | None) -> Finding:
    """For lanes whose records have no weights."""
    if not cov:
        told = "Every vehicle is taken to weigh the same. Lorries among cars can more than double the upper load."
        return Note("equal_weights", told, warning=cov is None)
    scatter = "that of a usual mix of cars and lorries, with its doubt" if cov == ASSUMED else f"{cov} times their mean"
    return Note("assumed", f"No weights were measured, so their scatter is assumed (weight_cov): {scatter}.", False)


def can_load(lane: Lane) -> bool:
    """Whether the report's lengths can be worked out for this lane."""
    return lane.has_lengths and LENGTHS[-1] / lane.along.mean.min() <= MOST_VEHICLES


def answer(fit: Fit) -> Answer:
    lanes, length = fitted(fit), np.array([HEADLINE_LENGTH])
    headways = {lane: Estimate("mean_headway", lane.law.mean, lane.stream.at, lane.unit) for lane in lanes}
    at, loads = {"length": HEADLINE_LENGTH, "probability": PAPER_PROBABILITY, "side": "upper"}, {}
    for lane in filter(can_load, lanes):
        # With weights the capped factor can hide the load, so the load leads.
        if lane.has_scatter_in_kn:
            name, draws, unit = "uniform_load", lane.load(length, CHANCE, "upper"), "kN/m"
        else:
            name, draws, unit = "uncapped_factor", lane.ratio(length, CHANCE, "upper"), ""
            if not lane.weights or draws.max() <= 1:
                name, draws = "reduction_factor", np.minimum(draws, 1)
        loads[lane] = Estimate(name, draws[:, 0], lane.stream.at | at, unit)
    if not loads:
        lane = min(lanes, key=lambda each: each.law.mean.mean())
        busiest = f", the busiest of {len(lanes)}," if len(lanes) > 1 else ""
        sentence = f"The mean headway{lane.stream.named}{busiest} is {headways[lane].phrase(fit.interval)}."
        needs = "" if lane.has_lengths else " The load on a length needs a speed: fit with --set speed=KM/H."
        return Answer(sentence + needs, headways.values(), lanes.index(lane))
    lane = max(loads, key=lambda each: (each.has_scatter_in_kn, loads[each].row(fit.interval)["median"]))
    heaviest = f", the most heavily loaded of {len(lanes)}," if len(loads) == len(lanes) > 1 else ""
    size = str(loads[lane].phrase(fit.interval)) + ("" if lane.has_scatter_in_kn else " of full load")
    where = lane.stream.named
    if {"lane", "direction"} <= set(fit.records) and where.count("/") == 1:
        where = where.replace("/", ", direction ")
    sentence = (
        f"In free flow, the load on {HEADLINE_LENGTH:g} m{where}{heaviest} exceeds {size} for at most "
        f"{words.percent(PAPER_PROBABILITY)} of the time. That is {HOURS_A_YEAR}, so it is not by itself "
        f"a design load. The mean headway is {headways[lane].phrase(fit.interval)}."
    )
    return Answer(sentence, [*loads.values(), *headways.values()], list(loads).index(lane))


def remarks(fit: Fit) -> Iterator[Finding]:
    """What the records show that no law of free flow covers; each cause once, in however many lanes."""
    streams: list[Stream] = fit.data.detail
    crawling = [(each, (each.vehicles["speed"].dropna() < CRAWLING).mean()) for each in streams]
    if slow := [f"{words.percent(share)} of the vehicles{each.named}" for each, share in crawling if share > 0.02]:
        jam = "The records include a jam, which this model does not describe: its loads are too low for those spells."
        yield Note("congestion", f"{words.listing(slow)} passed at under {CRAWLING:g} km/h. {jam}", caution=jam)
    if few := [each for each in streams if 0 < len(each.weights) < FEW_WEIGHTS]:
        counts = words.listing(f"{words.counted(len(each.weights), 'vehicle')}{each.named}" for each in few)
        missed = words.percent(1 - 0.05 ** (1 / min(len(each.weights) for each in few)))
        told = f"Only {counts} had a weight. A kind of vehicle that makes up to {missed} of the traffic could have been"
        yield Note("few_weights", f"{told} missed, and the upper loads would then be too low.")
    if not all(len(each.weights) for each in streams):
        yield stated_weights(fit.spec.options.weight_cov)
    times = pd.concat([each.vehicles.get("time", pd.Series(dtype=float)) for each in streams])
    if len(times) and (times.abs() > FIRST_DATE).all():
        seen = np.bincount((times // HOUR % 24).astype(int), minlength=24) > 0
        edges = np.flatnonzero(np.diff(seen, prepend=False, append=False)).reshape(-1, 2)
        spells = words.listing(f"from {start}:00 to {end}:00" for start, end in edges)
        if not seen.all():
            told = f"The passages fitted are all {spells}. Other hours of the day may be busier, or carry more lorries."
            yield Note("hours_unseen", told, warning=False)
    yield Note("free_flow", JAMS, warning=False)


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
        if lane.weights and len(lane.stream.weights):
            yield (
                f"Weights{lane.stream.named} are as recorded up to {lane.weights.threshold:,.0f} kN, with an "
                "exponential tail above, and are independent of each other and of the headways."
            )
    if options.weight_cov and not all(len(lane.stream.weights) for lane in lanes):
        yield "Where no weights are recorded they have a gamma distribution, of the assumed spread `weight_cov`."
    if not all(lane.weights for lane in lanes):
        yield "Where no weights are recorded all vehicles weigh the same. Unequal weights would raise the upper load."
