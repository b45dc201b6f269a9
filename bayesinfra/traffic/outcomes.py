"""Headways and heavy weights under a fit; and whether the traffic is as steady and well mixed as the loads assume."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce

import numpy as np
import pandas as pd

from bayesinfra.engine.checks import Statistic
from bayesinfra.engine.interim import Outcome, Question, Sighting
from bayesinfra.engine.results import Pointwise
from bayesinfra.findings import words
from bayesinfra.records.columns import numbers
from bayesinfra.store.fit import Fit
from bayesinfra.traffic import rounding
from bayesinfra.traffic.lanes import Lane, fitted
from bayesinfra.traffic.streams import Stream

SHUFFLES = 1000
MOST = 2000
"""A longer record is checked on this many of its rows, which shows any misfit that matters."""
FEWEST, FEWEST_IN_ORDER = 8, 40


def of(fit: Fit, streams: Sequence[Stream], abridged: bool) -> list[Outcome]:
    """For those of the streams whose lane the fit knows."""
    known = {lane.stream.label: lane for lane in fitted(fit)}
    if not (streams := [each for each in streams if each.label in known]):
        return []
    rows = [each.headways for each in streams]
    if abridged:
        rows = [_some(each, int(np.clip(2 * MOST // len(rows), MOST // 4, MOST))) for each in rows]
    # A density per second and one per metre cannot be compared, and `compare` goes by this name.
    unit = "time headway" if known[streams[0].label].unit == "s" else "distance headway"
    values = np.concatenate([each["value"].to_numpy(dtype=float) for each in rows])
    found: list[Outcome] = [Headways(fit, "headway", values, streams, rows, left_out=unit)]
    if weighed := [each for each in streams if len(known[each.label].stream.weights)]:
        parts = [known[each.label].stream.classes.excess(each.weights) for each in weighed]
        found.append(Heaviest(fit, "heavy_excess", np.concatenate(parts), weighed, parts))
    return found


def _some(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    return rows if len(rows) <= most else rows.iloc[((np.arange(most) + 0.5) * len(rows) / most).astype(int)]


@dataclass(frozen=True, eq=False)
class ByLane(Outcome):
    streams: Sequence[Stream]
    parts: Sequence[pd.DataFrame | np.ndarray]
    """The cases of each stream."""

    @cached_property
    def lanes(self) -> list[Lane]:
        known = {lane.stream.label: lane for lane in fitted(self.fit)}
        return [replace(known[each.label], stream=each) for each in self.streams]

    def _by_lane(self, simulated: np.ndarray) -> Iterator[tuple[Lane, np.ndarray, np.ndarray]]:
        ends = np.cumsum([len(part) for part in self.parts])[:-1]
        return zip(self.lanes, np.split(self.observed, ends), np.split(simulated, ends, axis=1), strict=True)


class Headways(ByLane):
    parts: Sequence[pd.DataFrame]

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        true = np.hstack([lane.law.sample(len(rows), rng) for lane, rows in zip(self.lanes, self.parts, strict=True)])
        _, step, paired = rounding.columns(pd.concat(self.parts))
        return rounding.recorded(true, step, paired, rng)

    def _scored(self, pool: bool) -> tuple[np.ndarray, np.ndarray]:
        """Draws by distinct headways, and which each case is. All three laws give a density on the same measure."""
        found, index = rounding.patterns(rounding.stacked(self.parts), pool)
        values = []
        for number, lane in enumerate(self.lanes):
            rows = found[found["lane"] == number]
            nodes, log_weights = rounding.spread(*rounding.columns(rows), getattr(lane.law, "step", None))
            step = rows["rounding"].to_numpy(float)
            terms = (lane.law.log_density(x, step) + weight for x, weight in zip(nodes.T, log_weights.T, strict=True))
            values.append(reduce(np.logaddexp, terms))
        return np.hstack(values), index

    def score(self) -> np.ndarray:
        values, index = self._scored(pool=False)
        return values[:, index]

    def pointwise(self) -> Pointwise:
        return Pointwise(self.left_out, *self._scored(pool=True))

    def questions(self, simulated: np.ndarray, rng: np.random.Generator) -> Iterator[Statistic]:
        all_timed = not np.isnan(numbers(self.fit.records, "time")).any()
        for lane, seen, again in self._by_lane(simulated):
            if len(seen) >= FEWEST and seen.any():
                ask, short = _other_law(lane, seen, self.fit.spec.options.law), float(f"{seen.mean() / 4:.2g}")
                scatter = (x.std(axis=-1) / np.maximum(x.mean(axis=-1), 1e-12) for x in (seen, again))
                yield ask("The scatter of the headways{} (standard deviation over mean)", *scatter)
                close = (np.sum(x <= short * (1 + 1e-9), axis=-1) for x in (seen, again))
                yield ask(f"The number of headways{{}} up to {short:g} {lane.unit}, of {len(seen):,},", *close)
            yield from _about_the_flow(lane.stream, all_timed, rng)

    def sightings(self, simulated: np.ndarray) -> Iterator[Statistic]:
        for lane, seen, again in self._by_lane(simulated):
            told = f"a mean headway{lane.stream.named} of {words.number(seen.mean())} {lane.unit}"
            yield Sighting(told, seen.mean(), again.mean(axis=1), lane.unit)


def _other_law(lane: Lane, seen: np.ndarray, law: str) -> partial[Statistic]:
    """A question that says what it means if the law does not fit, and what to try."""
    scatter, step = seen.std() / seen.mean(), float(f"{max(seen.var() / seen.mean(), seen.mean() / 1000):.2g}")
    pause = " If the longest gaps are pauses in the recording, set max_gap." if lane.unit == "s" else ""
    low, remedy = "so the upper loads are too low.", dict[str, object](law="platoon")
    if scatter < 0.8 and getattr(lane.law, "step", None) != step:
        meaning = "The traffic{} is more even than random, and this law does not describe it."
        advice = f"Try --set law=poisson --set step={step:g}, or law=platoon, and `compare`."
        remedy = {"law": "poisson", "step": step}
    elif law == "platoon":
        meaning, remedy = "Even platoons do not explain the headways{}.", {}
        advice = f"Check whether the flow changed during the survey.{pause}"
    elif law == "poisson" and scatter >= 0.8:
        meaning, remedy = f"The traffic{{}} is less even than the Poisson law, {low}", {"law": "exponential"}
        advice = "Try --set law=exponential, or law=platoon."
    elif scatter > 1:
        meaning, advice = (
            f"The traffic{{}} bunches, in platoons or in busy spells, {low}",
            f"Try --set law=platoon.{pause}",
        )
    else:
        meaning, advice = "The headways{} do not follow this law.", "Try --set law=platoon, and `compare`."
    return partial(
        Question, meaning=meaning, advice=advice, remedy=remedy, place=lane.stream.named, grave=low in meaning
    )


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
    advice = "It changes within the hour or between days: fit only the busiest day, or part of the hour (hours=7.5,8)."
    (hours, flows), remedy = stream.hourly_flow(), {}
    if len(hours) > 1 and all_timed:
        peak = int(hours[np.argmax(flows)])
        advice = f"Fit the busiest hour, of {flows.max():,.0f} vehicles, on its own: --set hours={peak},{peak + 1}."
        remedy = {"hours": [peak, peak + 1]}
    name = f"The flow{{}} in the busiest of {len(edges) - 1} spells over that in the quietest"
    meaning = "The flow{} is not steady, and a fit to its average understates the busy spells."
    yield Question(name, seen, again, meaning, advice, remedy, "high", place=stream.named, grave=True)


class Heaviest(ByLane):
    """By how much each of the heaviest vehicles passes its lane's threshold."""

    def _tails(self) -> np.ndarray:
        tails = np.column_stack([lane.weights.tail for lane in self.lanes if lane.weights])
        return np.repeat(tails, [len(part) for part in self.parts], axis=1)

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        return rng.exponential(self._tails())

    def score(self) -> np.ndarray:
        return np.asarray(-np.log(self._tails()) - self.observed / self._tails())

    def questions(self, simulated: np.ndarray, rng: np.random.Generator) -> Iterator[Statistic]:
        for lane, seen, again in self._by_lane(simulated):
            stream, ask = lane.stream, partial(Question, side="high", place=lane.stream.named, grave=True)
            if len(seen) and len(stream.weights) >= FEWEST_IN_ORDER:
                meaning = "The heaviest vehicles{} are heavier than the fitted tail of the weights allows."
                advice = "Check their weights; if they are right, they are a class apart and need their own load case."
                heaviest = stream.classes.threshold + again.max(axis=1)
                yield ask("The heaviest vehicle{}", stream.weights.max(), heaviest, meaning, advice, unit="kN")
            # Vehicles that share a time are stored in order of weight, which would look like a convoy.
            timed = stream.vehicles.dropna(subset=["time", "weight"])
            ordered = timed["weight"][~timed.duplicated(["survey", "time"], keep=False)].to_numpy()[:MOST]
            if len(ordered) >= FEWEST_IN_ORDER and np.ptp(ordered) > 0:
                score = (ordered - ordered.mean()) / ordered.std()
                seen, again = (np.mean(x[..., 1:] * x[..., :-1], axis=-1) for x in (score, _shuffled(score, rng)))
                name = "The correlation between the weights of successive vehicles{}"
                meaning = "Lorries travel together{}, so the upper loads are too low."
                yield ask(name, seen, again, meaning, "Check a convoy as a load case of its own.")

    def sightings(self, simulated: np.ndarray) -> Iterator[Statistic]:
        for lane in self.lanes:
            if lane.weights and len(seen := lane.stream.weights) >= FEWEST_IN_ORDER:
                mean = lane.weights.mean
                variance = np.maximum(lane.weights.mean_square - mean**2, 1e-18 * mean**2) / len(seen)
                again = self.fit.rng(f"mean weight {lane.stream.label}").gamma(mean**2 / variance, variance / mean)
                told = f"a mean weight{lane.stream.named} of {words.number(seen.mean())} kN"
                yield Sighting(told, seen.mean(), again, "kN")
