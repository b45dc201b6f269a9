"""A traffic fit in words: its answer and its doubts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesinfra.engine.results import Answer, Estimate
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import say, say_n, sentences
from bayesinfra.traffic.lanes import MOST_VEHICLES, Lane, fitted
from bayesinfra.traffic.options import ASSUMED, DAYS_A_YEAR, JAMS, PAPER_PROBABILITY
from bayesinfra.traffic.prepare import TrafficFit
from bayesinfra.traffic.streams import HOUR
from bayesinfra.traffic.table import FIRST_DATE

HEADLINE_LENGTH = 400.0
LENGTHS = np.array([100.0, 200, 400, 1000, 2000])
CHANCE = np.array([PAPER_PROBABILITY])
FEW_WEIGHTS = 200
CRAWLING = 20.0
"""km/h."""
HOURS_A_YEAR = PAPER_PROBABILITY * 24 * DAYS_A_YEAR


def stated_weights(cov: float | str | None) -> Finding:
    """For lanes whose records have no weights."""
    if not cov:
        told = say("Every vehicle is taken to weigh the same. Lorries among cars can more than double the upper load.")
        return Finding("equal_weights", told, severity="warning" if cov is None else "note")
    scatter = (
        say("that of a usual mix of cars and lorries, with its uncertainty")
        if cov == ASSUMED
        else say("{cov} times their mean", cov=cov)
    )
    return note(
        "assumed",
        say("No weights were measured, so their scatter is assumed (weight_cov): {scatter}.", scatter=scatter),
    )


def can_load(lane: Lane) -> bool:
    """Whether the report's lengths can be worked out for this lane."""
    return lane.has_lengths and LENGTHS[-1] / lane.along.mean.min() <= MOST_VEHICLES


NEEDS_SPEED = sentences(say("The load on a length needs a speed."), say("Give it with --set speed=KM/H."))


def answer(fit: TrafficFit) -> Answer:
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
        what = lane.stream.of(say("The mean headway"))
        what = say("{what}, the busiest of {lanes},", what=what, lanes=len(lanes)) if len(lanes) > 1 else what
        told = say("{what} is {found}.", what=what, found=headways[lane].phrase(fit.interval))
        needs = None if lane.has_lengths else NEEDS_SPEED
        return Answer(sentences(told, needs), headways.values(), lanes.index(lane))
    lane = max(loads, key=lambda each: (each.has_scatter_in_kn, loads[each].row(fit.interval)["median"]))
    load, label = say("the load on {length:g} m", length=HEADLINE_LENGTH), lane.stream.label
    if {"lane", "direction"} <= set(fit.records) and label.count("/") == 1:
        load = say(
            "{load} in lane {lane}, direction {direction}",
            load=load,
            lane=label.split("/")[0],
            direction=label.split("/")[1],
        )
    else:
        load = lane.stream.of(load)
    if len(loads) == len(lanes) > 1:
        load = say("{load}, the most heavily loaded of {lanes},", load=load, lanes=len(lanes))
    size = loads[lane].phrase(fit.interval)
    told = sentences(
        say(
            "In free flow, {load} exceeds {size} for at most {probability:percent} of the time.",
            load=load,
            size=size if lane.has_scatter_in_kn else say("{share} of full load", share=size),
            probability=PAPER_PROBABILITY,
        ),
        say("That is about {hours:.0f} hours a year, so it is not a design load.", hours=HOURS_A_YEAR),
        say("The mean headway is {headway}.", headway=headways[lane].phrase(fit.interval)),
    )
    return Answer(told, [*loads.values(), *headways.values()], list(loads).index(lane))


def remarks(fit: TrafficFit) -> Iterator[Finding]:
    """What the records show that no law of free flow covers; each cause once, in however many lanes."""
    streams = fit.prepared
    crawling = [(each, (each.vehicles["speed"].dropna() < CRAWLING).mean()) for each in streams]
    if slow := [
        each.of(say("{share:percent} of the vehicles", share=share)) for each, share in crawling if share > 0.02
    ]:
        jam = say(
            "The records include a jam, which this model does not describe: its loads are too low for those spells."
        )
        yield Finding(
            "congestion",
            jam,
            evidence=say("{slow} passed at under {speed:g} km/h.", slow=slow, speed=CRAWLING),
            severity="grave",
        )
    if few := [each for each in streams if 0 < len(each.weights) < FEW_WEIGHTS]:
        counts = [each.of(say_n("{count:,} vehicle", "{count:,} vehicles", len(each.weights))) for each in few]
        why = say(
            "A kind of vehicle that makes up to {missed:percent} of the traffic could have been missed, and the upper "
            "loads would then be too low.",
            missed=1 - 0.05 ** (1 / min(len(each.weights) for each in few)),
        )
        yield Finding("few_weights", say("Only {vehicles} had a weight.", vehicles=counts), evidence=why)
    if not all(len(each.weights) for each in streams):
        yield stated_weights(fit.options.weight_cov)
    times = pd.concat([each.vehicles.get("time", pd.Series(dtype=float)) for each in streams])
    if len(times) and (times.abs() > FIRST_DATE).all():
        seen = np.bincount((times // HOUR % 24).astype(int), minlength=24) > 0
        edges = np.flatnonzero(np.diff(seen, prepend=False, append=False)).reshape(-1, 2)
        spells = [say("from {start}:00 to {end}:00", start=start, end=end) for start, end in edges]
        if not seen.all():
            why = say("Other hours of the day may be busier, or carry more lorries.")
            yield Finding(
                "hours_unseen",
                say("The passages fitted are all {spells}.", spells=spells),
                evidence=why,
                severity="note",
            )
    yield note("free_flow", JAMS)
