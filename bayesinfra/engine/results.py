"""What a model hands back: estimates, tables and charts, free of any presentation."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesinfra.findings import words
from bayesinfra.findings.language import marked
from bayesinfra.findings.text import Text, amount, said, say, sentences

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

STATISTICS = ("mean", "sd", "median", "lower", "upper")
Row = dict[str, Any]
SPREADS = 3
"""About how many standard deviations an interval spans. Every result is rounded by its own."""
LOPSIDED = marked(
    "A mean lies outside its interval where a small chance of a far more extreme value outweighs the rest. "
    "For a probability the mean is still the one to design with, because it includes that chance."
)


def bounds(draws: ArrayLike, interval: float, *, between: bool = True) -> np.ndarray:
    """Lower end, median and upper end of the equal-tailed interval, along the first axis."""
    values = np.asarray(draws, dtype=float)
    tail = (1 - interval) / 2
    # Interpolating towards an infinite draw would give NaN.
    method: Literal["linear", "nearest"] = "linear" if between and np.isfinite(values).all() else "nearest"
    return np.quantile(values, [tail, 0.5, 1 - tail], axis=0, method=method)


@dataclass(frozen=True)
class Ranged:
    """A cell of a table: '12.3 (10.1 to 15.0)' on a page, and three numbers in a workbook."""

    value: float
    lower: float
    upper: float

    def __str__(self) -> str:
        spread = (self.upper - self.lower) / SPREADS
        value, lower, upper = (words.number(each, spread) for each in (self.value, self.lower, self.upper))
        return value if lower == upper else said("{value} ({lower} to {upper})", value=value, lower=lower, upper=upper)


@dataclass(frozen=True)
class Share:
    """A cell of a table: '12%' on a page, and 12 in a workbook."""

    value: float

    def __str__(self) -> str:
        return said("{share:percent}", share=self.value)


def ranged(draws: ArrayLike, interval: float, centre: Literal["median", "mean"] = "median") -> Ranged:
    values = np.atleast_1d(np.asarray(draws, dtype=float))
    lower, median, upper = map(float, bounds(values, interval))
    return Ranged(float(values.mean()) if centre == "mean" else median, lower, upper)


@dataclass(frozen=True)
class Estimate:
    """One quantity at one place, as its posterior draws; a single number if it has no interval of its own."""

    name: str
    draws: ArrayLike
    at: Mapping[str, Any] = field(default_factory=dict)
    unit: str = ""
    counted: bool = False
    """Its median and ends are then values that were drawn, never between two."""
    from_prior: bool = False
    """Whether it rests mostly on its prior, which tables then mark."""

    def row(self, interval: float) -> Row:
        """The JSON row. What is not finite is null."""
        draws = np.atleast_1d(np.asarray(self.draws, dtype=float))
        lower, median, upper = bounds(draws, interval, between=not self.counted)
        with np.errstate(invalid="ignore", over="ignore"):
            values = (draws.mean(), draws.std(ddof=1) if len(draws) > 1 else 0.0, median, lower, upper)
        at = {name: value.item() if isinstance(value, np.generic) else value for name, value in self.at.items()}
        at = {name: int(v) if isinstance(v, float) and v.is_integer() else v for name, v in at.items()}
        numbers = {key: float(v) if math.isfinite(v) else None for key, v in zip(STATISTICS, values, strict=True)}
        return {"name": self.name, "at": at, "unit": self.unit, **numbers} | (
            {"from_prior": True} if self.from_prior else {}
        )

    def phrase(self, interval: float, centre: Literal["median", "mean"] = "median", *, ahead: bool = False) -> Text:
        """'28.6 m/s (90% credible interval 27.1 to 30.5)'. Quote a probability by its mean.

        `ahead` says that it is something to be seen, whose interval is then one of prediction.
        """
        row = self.row(interval)
        value, lower, upper = (spelt(row, key) for key in (centre, "lower", "upper"))
        if np.size(self.draws) == 1:
            return amount(value, self.unit, "")
        values = {"value": amount(value, self.unit, ""), "interval": interval, "lower": lower, "upper": upper}
        values["centre"] = centre if spelt(row, "mean") != spelt(row, "median") else None
        if ahead:
            return say("{value} ({interval:level} prediction interval {lower} to {upper})", **values)
        if centre == "median" or not is_lopsided(row):
            return say("{value} ({interval:level} credible interval {lower} to {upper})", **values)
        why = say("rare extremes put the mean above it")
        if row["mean"] < row["lower"]:
            why = say("rare extremes put the mean below it")
        return say("{value} ({interval:level} credible interval {lower} to {upper}; {why})", why=why, **values)


def spelt(row: Row, key: str) -> str:
    """One of a row's numbers, rounded to what its interval supports. The median and ends of a count are whole."""
    ends = [row[each] for each in ("lower", "median", "upper")]
    if None in ends:
        return words.number(row[key])
    is_count = key != "mean" and row["sd"] and all(each % 1 == 0 for each in ends)
    spread = (row["upper"] - row["lower"]) / SPREADS
    is_exact = is_count and (spread < 100 or abs(row[key]) < 100)
    return f"{row[key]:,.0f}" if is_exact else words.number(row[key], spread)


def is_lopsided(row: Row) -> bool:
    """Whether the mean lies outside the interval, by enough to show in print."""
    mean, lower, upper = row["mean"], row["lower"], row["upper"]
    if None in (mean, lower, upper):
        return False
    nearest = min(max(mean, lower), upper)
    return bool(words.number(mean) != words.number(nearest) and not math.isclose(mean, nearest, abs_tol=words.TINY))


def row_label(row: Row) -> str:
    """'location[Gifu]'."""
    return f"{row['name']}[{', '.join(map(words.plain, row['at'].values()))}]" if row["at"] else row["name"]


def to_frame(rows: Sequence[Row]) -> pd.DataFrame:
    """Rows as a table: name, a column for each place, unit, statistics; indexed by label."""
    places = list(dict.fromkeys(name for row in rows for name in row["at"]))
    flat = [{**row["at"], **{key: value for key, value in row.items() if key != "at"}} for row in rows]
    frame = pd.DataFrame(flat, columns=["name", *places, "unit", *STATISTICS], index=list(map(row_label, rows)))
    if any("from_prior" in row for row in rows):
        frame["from_prior"] = ["from_prior" in row for row in rows]
    return frame.astype(dict.fromkeys(STATISTICS, float))


@dataclass(frozen=True)
class Answer:
    """What a fit says first: a sentence with its interval, and the estimates behind it."""

    text: Text
    """Sentences, the most needed first. The fit makes them its headline and its `detail`."""
    estimates: Iterable[Estimate] = ()
    lead: int | None = 0
    """Which of them stands for the fit in a list of many fits; None if the sentence trusts none."""
    detail: Text = field(default_factory=sentences)

    @property
    def sentence(self) -> str:
        return str(self.text)

    @property
    def centre(self) -> str | None:
        """'mean' or 'median', whichever the sentence quotes; None if it has both, or they read alike."""
        quoted = {each.values.get("centre") for each in self.text.all_parts()} - {None}
        return str(quoted.pop()) if len(quoted) == 1 else None


@dataclass(frozen=True)
class Parameter:
    description: str
    unit: str = ""


@dataclass(frozen=True)
class Table:
    """A titled table with a note beneath it."""

    title: str
    frame: pd.DataFrame
    note: str = ""


@dataclass(frozen=True)
class Chart:
    """A figure: `draw` adds its own axes to the figure that it is given, 7 inches by `height`."""

    title: str
    caption: str
    draw: Callable[[FigureBase], None]
    height: float = 3.2


@dataclass(frozen=True)
class Lognormal:
    """The fragility curves of one group, with all that is unsure about them inside one dispersion."""

    name: str
    states: Sequence[str]
    medians: np.ndarray
    dispersion: float
    gap: float
    """The greatest difference between its chances and the fit's."""
    rare: float
    """The fit's greatest chance where it gives 1%."""
    held: Text
    """What the curves include."""


@dataclass(frozen=True)
class Pointwise:
    """Log likelihoods for leave-one-out, each `unit` (a year, a pole) left out whole.

    `values` is draws by patterns, and the draws may be thinned. `index` gives each unit's pattern, in an order
    that the records alone decide, so that two fits of the same records pair up; None means one unit a pattern.
    """

    unit: str
    values: np.ndarray
    index: np.ndarray | None = None
