"""The method of Motoori and Enomoto in NumPy: grouping by F and Welch tests, Gumbel by moments, and the splice."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesinfra.engine.results import Table
from bayesinfra.findings.text import said
from bayesinfra.wind import extremes
from bayesinfra.wind.maxima.sample import Sample
from bayesinfra.wind.places import EVERYTHING

F_LEVEL, WELCH_LEVEL = 0.05, 0.02
LEAST_TAIL = 4
"""Fewer points than this make no second line."""
PERIODS = (30, 50)


@dataclass(frozen=True)
class Line:
    """The paper's eq. 1: F(x) = exp(−exp(−A·(x − B)))."""

    a: float
    b: float

    def level(self, period: ArrayLike) -> np.ndarray:
        return extremes.return_level(period, self.b, 1 / self.a)


@dataclass(frozen=True)
class Splice:
    """`body` up to the value `join`, and `tail` above it."""

    body: Line
    tail: Line | None = None
    join: float = np.inf

    def level(self, period: float) -> float:
        level = float(self.body.level(period))
        return float(self.tail.level(period)) if self.tail and level > self.join else level


def by_moments(values: np.ndarray) -> Line:
    """With the paper's rounded constants."""
    sd = float(values.std(ddof=1))
    return Line(1 / (0.7797 * sd), float(values.mean()) - 0.450 * sd)


def plotting_periods(count: int) -> np.ndarray:
    """T = 2N/(2j − 1), from the largest value down."""
    return np.asarray(2 * count / (2 * np.arange(1, count + 1) - 1))


def splice(values: np.ndarray) -> Splice:
    """A second line from where the plotted points leave the first for good, by least squares through them."""
    body = by_moments(values)
    variates = extremes.period_variate(plotting_periods(len(values)))
    gaps = np.sort(values)[::-1] - (body.b + variates / body.a)
    above = int(np.argmax(gaps <= 0))
    if above < LEAST_TAIL:
        return Splice(body)
    knee = variates[above]
    past = variates[:above] - knee
    steeper = (gaps[:above] @ past) / (past @ past)
    tail = Line(float(1 / (1 / body.a + steeper)), float(body.b - steeper * knee))
    return Splice(body, tail, float(body.b + knee / body.a))


def f_test(one: np.ndarray, other: np.ndarray) -> float:
    """Two-sided p of equal variances."""
    from scipy import stats

    ratio, law = one.var(ddof=1) / other.var(ddof=1), stats.f(len(one) - 1, len(other) - 1)
    return float(2 * min(law.cdf(ratio), law.sf(ratio)))


def welch_test(one: np.ndarray, other: np.ndarray) -> float:
    """Two-sided p of equal means."""
    from scipy import stats

    return float(stats.ttest_ind(one, other, equal_var=False).pvalue)


def pair_tests(stations: Mapping[str, np.ndarray]) -> pd.DataFrame:
    rows = [
        (one, other, f_test(stations[one], stations[other]), welch_test(stations[one], stations[other]))
        for one, other in itertools.combinations(stations, 2)
    ]
    pairs = pd.DataFrame(rows, columns=["station", "other", "F test p", "Welch test p"])
    return pairs.assign(alike=(pairs["F test p"] >= F_LEVEL) & (pairs["Welch test p"] >= WELCH_LEVEL))


def grouping(pairs: pd.DataFrame) -> list[list[str]]:
    """Groups in which every pair passes both tests, joining the most alike first."""
    passed = pairs[pairs["alike"]]
    margin = np.minimum(passed["F test p"] / F_LEVEL, passed["Welch test p"] / WELCH_LEVEL)
    links = list(passed.iloc[np.argsort(-margin.to_numpy(), kind="stable")][["station", "other"]].to_numpy())
    alike = set(map(frozenset, links))
    group = {name: frozenset([name]) for name in [*pairs["station"], *pairs["other"]]}
    for one, other in links:
        joined = group[one] | group[other]
        if all(frozenset(pair) in alike for pair in itertools.combinations(joined, 2)):
            group |= dict.fromkeys(joined, joined)
    return sorted(map(sorted, set(group.values())))


def by_station(sample: Sample) -> dict[str, np.ndarray]:
    return {str(name) or EVERYTHING: own.to_numpy() for name, own in sample.rows.groupby("station")["value"]}


def by_place(sample: Sample) -> dict[str, np.ndarray]:
    return {name: sample.values[sample.place == index] for index, name in enumerate(sample.places)}


def _usable(series: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: values for name, values in series.items() if len(values) > 2 and np.ptp(values)}


def tables(sample: Sample, dim: str, unit: str) -> Iterator[Table]:
    places, stations = _usable(by_place(sample)), _usable(by_station(sample))
    units = " " + said("Values are in {unit}.", unit=unit) if unit else ""
    moments, spliced, gringorten, positions = [], [], [], []
    for name, values in places.items():
        curve, (mode, scale) = splice(values), extremes.gringorten(values)
        body, tail = curve.body, curve.tail
        moments.append(
            {dim: name, "n": len(values), "A": body.a, "B": body.b, "scale": 1 / body.a} | _levels(Splice(body))
        )
        second = {"join": curve.join, "tail A": tail.a, "tail B": tail.b} if tail else {}
        spliced.append({dim: name} | dict.fromkeys(("join", "tail A", "tail B"), np.nan) | second | _levels(curve))
        gringorten.append({dim: name, "location": mode, "scale": scale} | _levels(Splice(Line(1 / scale, mode))))
        ranked = {"rank": np.arange(len(values)) + 1, "value": np.sort(values)[::-1]}
        positions.append(pd.DataFrame({dim: name, **ranked, "period": plotting_periods(len(values))}))
    yield Table(
        said("Gumbel by moments"),
        pd.DataFrame(moments),
        said("A = 1/(0.7797·sd) and B = mean − 0.450·sd.{units}", units=units),
    )
    yield Table(
        said("With a second Gumbel spliced on"),
        pd.DataFrame(spliced),
        said(
            "The paper states no rule for its second line. Here, where the {least_tail} or more highest points "
            "all lie above the first line, the second starts where they leave it and is fitted to them by least "
            "squares.",
            least_tail=LEAST_TAIL,
        ),
    )
    yield Table(said("Gumbel by Gringorten"), pd.DataFrame(gringorten), said("Least squares at (i − 0.44)/(n + 0.12)."))
    if len(stations) > 1:
        yield from _grouping_tables(stations, dict(zip(sample.rows["station"], sample.rows["group"], strict=True)))
    if positions:
        yield Table(
            said("Plotting positions"), pd.concat(positions, ignore_index=True), said("The period is 2N/(2·rank − 1).")
        )


def _levels(curve: Splice) -> dict[str, float]:
    return {f"{period} years": curve.level(period) for period in PERIODS}


def _grouping_tables(stations: Mapping[str, np.ndarray], given: Mapping[str, str]) -> Iterator[Table]:
    pairs = pair_tests(stations)
    found = {name: number for number, group in enumerate(grouping(pairs), start=1) for name in group}
    rows = [
        (name, given[name], len(values), values.mean(), values.std(ddof=1), found[name])
        for name, values in stations.items()
    ]
    frame = pd.DataFrame(rows, columns=["station", "group", "n", "mean", "sd", "group by the tests"])
    yield Table(
        said("Stations"),
        frame.sort_values(["group by the tests", "station"], ignore_index=True),
        said("In a group by the tests, every pair passes an F test at 5% and a Welch test at 2%."),
    )
    yield Table(
        said("F and Welch tests"), pairs, said("Both tests take the values as normal and the stations as independent.")
    )
