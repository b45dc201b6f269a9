"""Does the law fit these headways, and is the traffic as steady and as well mixed as the loads assume?"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from bayesinfra.core import words
from bayesinfra.core.checks import Check, predictive_check, surprise_check
from bayesinfra.core.tails import simulated_tail
from bayesinfra.records.errors import Note
from bayesinfra.traffic import rounding
from bayesinfra.traffic.lanes import Lane
from bayesinfra.traffic.laws import Platoon, Poisson
from bayesinfra.traffic.streams import HOUR, Stream
from bayesinfra.traffic.table import FIRST_DATE

REPLICATES = 1000
MOST = 2000
"""A longer record is checked on this many of its rows, which shows any misfit that matters."""
FEWEST, FEWEST_IN_ORDER, FEW_WEIGHTS = 8, 40, 200
CRAWLING = 20.0
"""km/h."""


@dataclass(frozen=True)
class Question:
    name: str
    observed: float
    replicated: np.ndarray
    meaning: str
    """Of a failure, with {} where it names the lanes."""
    advice: str
    side: Literal["high", "both"] = "both"
    unit: str = ""


def check(lanes: Sequence[Lane], rng: np.random.Generator) -> Iterator[Check]:
    """Failures with one cause are told as one, by the clearest of them."""
    askers = (_about_the_law, _about_the_flow, _about_the_weights)
    asked = [(lane.stream, each) for lane in lanes for ask in askers for each in ask(lane.thinned(REPLICATES), rng)]
    failures: dict[str, list[tuple[Check, Stream, str]]] = {}
    for stream, each in asked:
        found = predictive_check(**vars(replace(each, meaning="", advice="")), among=len(asked))
        if found.passed:
            yield found
        else:
            failures.setdefault(each.meaning, []).append((found, stream, each.advice))
    for meaning, failed in failures.items():
        clearest, stream, advice = min(failed, key=lambda each: each[0].p)
        labels = list(dict.fromkeys(each[1].label for each in failed))
        named = f" in lanes {words.listing(labels)}" if len(labels) > 1 else stream.named
        others = f" This is one of {len(failed)} checks that show it." if len(failed) > 1 else ""
        yield replace(clearest, sentence=f"{meaning.format(named)} {clearest.sentence}{others} {advice}")


def _spread_out(count: int) -> np.ndarray:
    """At most MOST row numbers, evenly spread."""
    return ((np.arange(min(count, MOST)) + 0.5) * count / min(count, MOST)).astype(int)


def _about_the_law(lane: Lane, rng: np.random.Generator) -> Iterator[Question]:
    headways = lane.stream.headways
    if len(headways) < FEWEST:
        return
    if len(headways) > MOST:
        headways = headways.iloc[rng.choice(len(headways), MOST, replace=False)]
    seen = headways["value"].to_numpy()
    simulated = rounding.recorded(lane.law.sample(len(seen), rng), headways, rng)
    short = float(f"{seen.mean() / 4:.2g}")
    statistics: dict[str, Callable[[np.ndarray], np.ndarray]] = {
        "The scatter of the headways{} (standard deviation over mean)": lambda x: (
            x.std(axis=-1) / np.maximum(x.mean(axis=-1), 1e-12)
        ),
        f"The number of headways{{}} up to {short:g} {lane.unit}, of {len(seen):,},": lambda x: np.sum(
            x <= short * (1 + 1e-9), axis=-1
        ),
    }
    meaning, advice = _other_law(lane, seen)
    for name, statistic in statistics.items():
        yield Question(name.format(lane.stream.named), float(statistic(seen)), statistic(simulated), meaning, advice)


def _other_law(lane: Lane, seen: np.ndarray) -> tuple[str, str]:
    """What it means if the law does not fit, and what to try."""
    scatter, step = seen.std() / seen.mean(), f"--set step={seen.var() / seen.mean():.2g}"
    traffic, unsafe = "The traffic{}", "so the upper loads are too low"
    pause = " If the longest gaps are pauses in the recording, set max_gap." if lane.unit == "s" else ""
    if scatter < 0.8:
        meaning = f"{traffic} is more even than random, and this law does not describe it."
        return meaning, f"Try --set law=poisson {step}, or law=platoon, and `compare`."
    if isinstance(lane.law, Platoon):
        meaning = "Even platoons do not explain the headways{}."
        return meaning, f"Check whether the flow changed during the survey.{pause}"
    if isinstance(lane.law, Poisson):
        return f"{traffic} is less even than the Poisson law, {unsafe}.", "Try --set law=exponential, or law=platoon."
    if scatter > 1:
        return f"{traffic} bunches, in platoons or in busy spells, {unsafe}.", f"Try --set law=platoon.{pause}"
    return f"{traffic} does not arrive at random.", "Try --set law=platoon or law=poisson, and `compare`."


def _about_the_flow(lane: Lane, rng: np.random.Generator) -> Iterator[Question]:
    """Under a steady flow the order of the headways means nothing, whatever their law."""
    timed = lane.stream.headways.dropna()
    if len(timed) < FEWEST_IN_ORDER:
        return
    gaps = timed["value"].to_numpy()[_spread_out(len(timed))]
    edges = np.linspace(0, len(gaps), min(len(gaps) // 20, 12) + 1).astype(int)

    def unevenness(values: np.ndarray) -> np.ndarray:
        means = np.add.reduceat(values, edges[:-1], axis=-1) / np.diff(edges)
        return means.max(axis=-1) / np.maximum(means.min(axis=-1), 1e-12)

    hours, flows = hourly_flow(lane.stream)
    meaning = "The flow{} is not steady, and a fit to its average understates the busy spells."
    advice = "It changes within the hour or between days: fit only the busiest day, or part of the hour (hours=7.5,8)"
    if len(hours) > 1:
        peak = int(hours[np.argmax(flows)])
        advice = f"Fit the busiest hour, of {flows.max():,.0f} vehicles, on its own: --set hours={peak},{peak + 1}"
    name = f"The flow{lane.stream.named} in the busiest of {len(edges) - 1} spells over that in the quietest"
    shuffled = rng.permuted(np.tile(gaps, (REPLICATES, 1)), axis=1)
    yield Question(name, float(unevenness(gaps)), unevenness(shuffled), meaning, f"{advice}.", "high")


def hourly_flow(stream: Stream) -> tuple[np.ndarray, np.ndarray]:
    """The hours of the day that were watched for a quarter of an hour or more, and vehicles an hour in each."""
    timed = stream.headways.dropna()
    hour = (timed["start"] // HOUR % 24).to_numpy(dtype=int)
    watched, counts = np.bincount(hour, timed["seconds"], 24), np.bincount(hour, minlength=24)
    hours = np.flatnonzero(watched >= HOUR / 4)
    return hours, HOUR * counts[hours] / watched[hours]


def _about_the_weights(lane: Lane, rng: np.random.Generator) -> Iterator[Question]:
    weights, seen, named = lane.weights, lane.stream.weights, lane.stream.named
    if weights is None or len(seen) < FEWEST_IN_ORDER or np.ptp(seen) == 0:
        return
    heavy = int(np.sum(seen > weights.threshold))
    if heavy:
        largest = -np.log(-np.expm1(np.log(rng.random(len(weights.tail))) / heavy))
        meaning = "The heaviest vehicles{} are heavier than the fitted tail of the weights allows."
        advice = "Check their weights; if they are right, they are a class apart and need a load case of their own."
        replicated = weights.threshold + weights.tail * largest
        yield Question(f"The heaviest vehicle{named}", seen.max(), replicated, meaning, advice, "high", "kN")
    # Vehicles that share a time are stored in order of weight, which would look like a convoy.
    timed = lane.stream.vehicles.dropna(subset=["time", "weight"])
    ordered = timed["weight"][~timed.duplicated(["survey", "time"], keep=False)].to_numpy()[:MOST]
    if len(ordered) >= FEWEST_IN_ORDER and np.ptp(ordered) > 0:
        score = (ordered - ordered.mean()) / ordered.std()
        shuffled = rng.permuted(np.tile(score, (REPLICATES, 1)), axis=1)
        yield Question(
            f"The correlation between the weights of successive vehicles{named}",
            float(np.mean(score[1:] * score[:-1])),
            np.mean(shuffled[:, 1:] * shuffled[:, :-1], axis=1),
            "Lorries travel together{}, so the upper loads are too low.",
            "Check a convoy as a load case of its own.",
            "high",
        )


def doubts(stream: Stream) -> Iterator[Note]:
    """What the records show that no law of free flow covers."""
    speeds = stream.vehicles["speed"].dropna()
    if len(speeds) and (crawling := float((speeds < CRAWLING).mean())) > 0.02:
        yield Note(
            "congestion",
            f"{words.percent(crawling)} of the vehicles{stream.named} passed at under {CRAWLING:g} km/h. That is a "
            "jam, which this model does not describe: its loads are too low for those spells.",
        )
    if 0 < len(stream.weights) < FEW_WEIGHTS:
        yield Note(
            "few_weights",
            f"Only {words.counted(len(stream.weights), 'vehicle')}{stream.named} had a weight. A kind of vehicle "
            f"that makes up to {words.percent(1 - 0.05 ** (1 / len(stream.weights)))} of the traffic could have "
            "been missed, and the upper loads would then be too low.",
        )


def hours_unseen(streams: Sequence[Stream]) -> Iterator[Note]:
    """Dated passages show which part of the day the fit knows nothing of."""
    times = pd.concat([stream.vehicles.get("time", pd.Series(dtype=float)) for stream in streams])
    if not len(times) or not (times.abs() > FIRST_DATE).all():
        return
    seen = np.bincount((times // HOUR % 24).astype(int), minlength=24) > 0
    if not seen.all():
        edges = np.flatnonzero(np.diff(seen, prepend=False, append=False)).reshape(-1, 2)
        spells = words.listing(f"from {start}:00 to {end}:00" for start, end in edges)
        message = f"The passages fitted are all {spells}. Other hours of the day may be busier, or carry more lorries."
        yield Note("hours_unseen", message, warning=False)


def surprise(lanes: Sequence[Lane], new: Sequence[Stream], rng: np.random.Generator) -> Check | None:
    """The new mean headway and mean weight of each lane that the old fit knows."""
    known = {lane.stream.label: lane.thinned(REPLICATES) for lane in lanes}
    descriptions, tails = [], []

    def compare(what: str, unit: str, seen: float, simulated: np.ndarray) -> None:
        descriptions.append(
            f"a mean {what} of {words.number(seen)} {unit}, where {words.number(float(simulated.mean()))} was expected"
        )
        tails.append(simulated_tail(seen, simulated, slack=1e-6 * seen))

    for stream in new:
        if (lane := known.get(stream.label)) is None:
            continue
        size = min(len(stream.values), MOST)
        noise = lane.law.sample(size, rng).mean(axis=1) - lane.law.mean
        simulated = lane.law.mean + noise * np.sqrt(size / len(stream.values))
        compare(f"headway{stream.named}", lane.unit, float(stream.values.mean()), simulated)
        if lane.weights and len(stream.weights) >= FEWEST_IN_ORDER:
            mean = lane.weights.mean
            variance = np.maximum(lane.weights.mean_square - mean**2, 1e-18 * mean**2) / len(stream.weights)
            simulated = rng.gamma(mean**2 / variance, variance / mean)
            compare(f"weight{stream.named}", "kN", float(stream.weights.mean()), simulated)
    return surprise_check(descriptions, tails) if tails else None
