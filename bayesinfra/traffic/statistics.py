"""Whether the headways follow the law, and the traffic is as steady and well mixed as the loads assume."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from bayesinfra.engine.checks import Statistic, meaning_at
from bayesinfra.engine.outcome import MOST_SCORES, Outcome
from bayesinfra.engine.results import Pointwise
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import amount, say, sentences
from bayesinfra.records.columns import numbers
from bayesinfra.records.table import Records
from bayesinfra.traffic import rounding
from bayesinfra.traffic.lanes import fitted
from bayesinfra.traffic.options import unit_of
from bayesinfra.traffic.prepare import TrafficFit, at_rows
from bayesinfra.traffic.streams import Stream, split

SHUFFLES = 1000
MOST = 2000
"""A longer record is checked on this many of its rows, which shows any misfit that matters."""
FEWEST, FEWEST_IN_ORDER = 8, 40


MEANINGS = {
    "even": (
        say("The traffic is more even than random, and this law does not describe it."),
        say("The traffic {places} is more even than random, and this law does not describe it.", places=[]),
    ),
    "unexplained": (
        say("Even platoons do not explain the headways."),
        say("Even platoons do not explain the headways {places}.", places=[]),
    ),
    "uneven": (
        say("The traffic is less even than the Poisson law, so the upper loads are too low."),
        say("The traffic {places} is less even than the Poisson law, so the upper loads are too low.", places=[]),
    ),
    "bunched": (
        say("The traffic bunches, in platoons or in busy spells, so the upper loads are too low."),
        say("The traffic {places} bunches, in platoons or in busy spells, so the upper loads are too low.", places=[]),
    ),
    "other_law": (
        say("The headways do not follow this law."),
        say("The headways {places} do not follow this law.", places=[]),
    ),
    "unsteady": (
        say("The flow is not steady, and a fit to its average understates the busy spells."),
        say("The flow {places} is not steady, and a fit to its average understates the busy spells.", places=[]),
    ),
    "heavy": (
        say("The heaviest vehicles are heavier than the fitted tail of the weights allows."),
        say("The heaviest vehicles {places} are heavier than the fitted tail of the weights allows.", places=[]),
    ),
    "convoy": (
        say("Lorries travel together, so the upper loads are too low."),
        say("Lorries travel together {places}, so the upper loads are too low.", places=[]),
    ),
}
"""Of each fault: in a survey of one lane with no name, and in named lanes."""


def of_records(fit: TrafficFit, rng: np.random.Generator) -> Iterator[Statistic]:
    all_timed, unit = not np.isnan(numbers(fit.records, "time")).any(), unit_of(fit.spec)
    for stream, seen, again in _headways(fit, fit.prepared, rng):
        if len(seen) >= FEWEST and seen.any():
            ask, short = _other_law(fit, stream, seen), float(f"{seen.mean() / 4:.2g}")
            scatter = (x.std(axis=-1) / np.maximum(x.mean(axis=-1), 1e-12) for x in (seen, again))
            yield ask(
                say("{scatter} (standard deviation over mean)", scatter=stream.of(say("The scatter of the headways"))),
                *scatter,
            )
            close = (np.sum(x <= short * (1 + 1e-9), axis=-1) for x in (seen, again))
            counted = stream.of(say("The number of headways"))
            yield ask(
                say(
                    "{number} up to {short:g} {unit}, of {count:,},",
                    number=counted,
                    short=short,
                    unit=unit,
                    count=len(seen),
                ),
                *close,
            )
        yield from _about_the_flow(stream, all_timed, rng)
    if "heavy_excess" in fit.data.observed:
        simulated = Outcome.own(fit, "heavy_excess").affordable().simulate(rng)
        for number, stream in enumerate(fit.prepared):
            if len(stream.weights):
                yield from _about_the_weights(stream, simulated[:, fit.data.arrays["heavy_lane"] == number], rng)


def of_new(fit: TrafficFit, new: Records, rng: np.random.Generator) -> Iterator[Statistic]:
    unit, lanes = unit_of(fit.spec), {lane.stream.label: lane for lane in fitted(fit)}
    try:
        known = [each for each in split(new, fit.options, unit)[0] if each.label in lanes]
    except InputError:
        return  # The rows have been fitted with the rest; alone, they may hold no usable headway.
    for stream, seen, again in _headways(fit, known, rng):
        name = say("{what} of {mean}", what=stream.of(say("a mean headway")), mean=amount(seen.mean(), unit))
        yield Statistic(name, seen.mean(), again.mean(axis=1), unit=unit)
        mix, seen = lanes[stream.label].weights, stream.weights
        if mix and len(lanes[stream.label].stream.weights) and len(seen) >= FEWEST_IN_ORDER:
            variance = np.maximum(mix.mean_square - mix.mean**2, 1e-18 * mix.mean**2) / len(seen)
            name = say("{what} of {mean}", what=stream.of(say("a mean weight")), mean=amount(seen.mean(), "kN"))
            means = rng.gamma(mix.mean**2 / variance, variance / mix.mean)
            yield Statistic(name, seen.mean(), np.resize(means, len(again)), unit="kN")


def left_out(fit: TrafficFit) -> Pointwise:
    """Each distinct headway is scored once. All three laws give a density on the same measure."""
    distinct, index = rounding.patterns(rounding.stacked([lane.headways for lane in fit.prepared]), pool=True)
    scores = Outcome(fit, "headway", at_rows(fit, distinct)).affordable(MOST_SCORES).score()
    # A density per second and one per metre cannot be compared, and `compare` goes by this name.
    return Pointwise("time headway" if unit_of(fit.spec) == "s" else "distance headway", scores, index)


def _headways(
    fit: TrafficFit, lanes: Sequence[Stream], rng: np.random.Generator
) -> Iterator[tuple[Stream, np.ndarray, np.ndarray]]:
    """Seen and simulated in each lane: a part of a long record, which could not be simulated under every draw."""
    if not any(len(lane.headways) for lane in lanes):
        return
    labels, most = [lane.label for lane in fit.prepared], int(np.clip(2 * MOST // len(lanes), MOST // 4, MOST))
    rows = pd.concat([_some(lane.headways, most).assign(lane=labels.index(lane.label)) for lane in lanes])
    headways = Outcome(fit, "headway", at_rows(fit, rows)).affordable()
    simulated = headways.simulate(rng)
    for lane in lanes:
        own = (rows["lane"] == labels.index(lane.label)).to_numpy()
        yield lane, headways.observed[own], simulated[:, own]


def _some(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    return rows if len(rows) <= most else rows.iloc[((np.arange(most) + 0.5) * len(rows) / most).astype(int)]


def _other_law(fit: TrafficFit, stream: Stream, seen: np.ndarray) -> partial[Statistic]:
    """A statistic that says what it means if the law does not fit, and what to try."""
    scatter, step = seen.std() / seen.mean(), float(f"{max(seen.var() / seen.mean(), seen.mean() / 1000):.2g}")
    pause = say("If the longest gaps are pauses in the recording, set max_gap.") if unit_of(fit.spec) == "s" else None
    law, remedy = fit.options.law, dict[str, object](law="platoon")
    if scatter < 0.8 and fit.data.structure["cell"] != step:
        fault, remedy = "even", {"law": "poisson", "step": step}
        advice = say("Try --set law=poisson --set step={step:g}, or --set law=platoon, and `compare`.", step=step)
    elif law == "platoon":
        fault, remedy = "unexplained", {}
        advice = sentences(say("Check whether the flow changed during the survey."), pause)
    elif law == "poisson" and scatter >= 0.8:
        fault, remedy = "uneven", {"law": "exponential"}
        advice = say("Try --set law=exponential, or --set law=platoon.")
    elif scatter > 1:
        fault, advice = "bunched", sentences(say("Try --set law=platoon."), pause)
    else:
        fault, advice = "other_law", say("Try --set law=platoon, and `compare`.")
    meaning = meaning_at(MEANINGS, fault, stream.where)
    return partial(Statistic, meaning=meaning, advice=advice, remedy=remedy, grave=fault in ("uneven", "bunched"))


def _shuffled(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.permuted(np.tile(values, (SHUFFLES, 1)), axis=1)


def _about_the_flow(stream: Stream, all_timed: bool, rng: np.random.Generator) -> Iterator[Statistic]:
    """Under a steady flow the order of the headways means nothing, whatever their law."""
    gaps = _some(stream.headways.dropna(), MOST)["value"].to_numpy()
    if len(gaps) < FEWEST_IN_ORDER:
        return
    edges = np.linspace(0, len(gaps), min(len(gaps) // 20, 12) + 1).astype(int)
    means = (np.add.reduceat(x, edges[:-1], axis=-1) / np.diff(edges) for x in (gaps, _shuffled(gaps, rng)))
    seen, again = (x.max(axis=-1) / np.maximum(x.min(axis=-1), 1e-12) for x in means)
    advice = say(
        "It changes within the hour or between days: fit only the busiest day, or part of the hour (--set hours=7.5,8)."
    )
    (hours, flows), remedy = stream.hourly_flow(), {}
    if len(hours) > 1 and all_timed:
        peak = int(hours[np.argmax(flows)])
        advice = say(
            "Fit the busiest hour, of {flow:,.0f} vehicles, on its own: --set hours={start},{end}.",
            flow=flows.max(),
            start=peak,
            end=peak + 1,
        )
        remedy = {"hours": [peak, peak + 1]}
    name = say(
        "{flow} in the busiest of {spells} spells over that in the quietest",
        flow=stream.of(say("The flow")),
        spells=len(edges) - 1,
    )
    yield Statistic(
        name,
        seen,
        again,
        meaning_at(MEANINGS, "unsteady", stream.where),
        advice,
        remedy=remedy,
        side="high",
        grave=True,
    )


def _about_the_weights(stream: Stream, excess: np.ndarray, rng: np.random.Generator) -> Iterator[Statistic]:
    """`excess` is by how much each of the heaviest vehicles passes the lane's threshold, as simulated."""
    ask = partial(Statistic, side="high", grave=True)
    if excess.size and len(stream.weights) >= FEWEST_IN_ORDER:
        advice = say("Check their weights; if they are right, they are a class apart and need their own load case.")
        name, heaviest = stream.of(say("The heaviest vehicle")), stream.classes.threshold + excess.max(axis=1)
        yield ask(name, stream.weights.max(), heaviest, meaning_at(MEANINGS, "heavy", stream.where), advice, unit="kN")
    # Vehicles that share a time are stored in order of weight, which would look like a convoy.
    timed = stream.vehicles.dropna(subset=["time", "weight"])
    ordered = timed["weight"][~timed.duplicated(["survey", "time"], keep=False)].to_numpy()[:MOST]
    if len(ordered) >= FEWEST_IN_ORDER and np.ptp(ordered) > 0:
        score = (ordered - ordered.mean()) / ordered.std()
        seen, again = (np.mean(x[..., 1:] * x[..., :-1], axis=-1) for x in (score, _shuffled(score, rng)))
        name = stream.of(say("The correlation between the weights of successive vehicles"))
        yield ask(
            name,
            seen,
            again,
            meaning_at(MEANINGS, "convoy", stream.where),
            say("Check a convoy as a load case of its own."),
        )
