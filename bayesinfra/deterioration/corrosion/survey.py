"""Survey rows as counts in the chain's classes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayesinfra.deterioration import populations
from bayesinfra.deterioration.corrosion.chain import class_weights, year_weights
from bayesinfra.deterioration.corrosion.table import BAND, bands
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import Text, say, say_n
from bayesinfra.records.columns import numbers
from bayesinfra.records.table import FILE, Records

PAPER_WIDTH, PAPER_DEPTH = 10.0, 200.0
FEWEST_CLASSES, MOST_CLASSES = 10, 40
THIN, THIN_CLASSES = 5.0, 30
"""Measured depths that are all under this many mm, some by far, get classes of their own size, and this many."""
AGE_STEPS = 20
"""Exact ages are rounded to a twentieth of a year, so that any number of poles makes a table of bounded size."""
MOST_PANELS, POOLED_PANELS = 12, 8
AGES, RANGE = ["age_from", "age_to"], ["lower", "upper"]


def choose_classes(records: Records, width: float | None, classes: int | None) -> tuple[float, int]:
    """The class width in mm and the number of classes, where the options leave them open."""
    lower, upper = bands(records)[2:]
    if not width and (lower == upper).all() and upper.max() < THIN and ((upper > 0) & (upper < 0.5)).any():
        fine = (step / 10**power for power in range(4, -1, -1) for step in (1, 2, 5))
        return next(each for each in fine if each * THIN_CLASSES >= upper.max()), classes or THIN_CLASSES
    width = width or _table_width(lower, upper)
    return width, classes or min(max(math.ceil(round(PAPER_DEPTH / width, 6)), FEWEST_CLASSES), MOST_CLASSES)


def _table_width(lower: np.ndarray, upper: np.ndarray) -> float:
    """The widest class that the table's own are whole numbers of, unless that makes too many."""
    closed = (upper > lower) & np.isfinite(upper)
    if not closed.any():
        return PAPER_WIDTH
    starts, ends = (np.unique(np.round(edges[closed] * 1000)).astype(np.int64) for edges in (lower, upper))
    whole = np.gcd.reduce(np.concatenate([starts, ends]))
    # Classes written 0-10, 11-20 or 0-9, 10-19 are regular at one end only.
    one_end = max(np.gcd.reduce(each) for each in (starts, ends) if len(each) > 1) if len(ends) > 1 else whole
    narrowest = np.min((upper - lower)[closed]) * 1000
    for width in (whole, one_end):
        if width > 0 and width >= narrowest / 5 and ends[-1] <= MOST_CLASSES * width:
            return float(width / 1000)
    return float(np.round(np.median((upper - lower)[closed]), 3))


@dataclass(frozen=True)
class Tallies:
    """The survey as multinomial counts: one for each file, group and band of ages, or more if its ranges overlap.

    All share the finest `edges`. A range that covers several cells is counted in the first, and leaves the rest empty.
    """

    group: np.ndarray
    ages: np.ndarray
    years: np.ndarray
    edges: np.ndarray
    kept: np.ndarray
    """Tallies by edges: whether it lies inside none of the tally's ranges."""
    counts: np.ndarray
    of_row: np.ndarray

    @classmethod
    def of(cls, rows: pd.DataFrame, classes: int) -> Tallies:
        ranges, index = distinct(
            rows[RANGE].assign(band=rows.groupby(["group", *AGES, FILE]).ngroup())[["band", *RANGE]]
        )
        start, end = (ranges[:, 1:] + classes * ranges[:, :1]).T
        layer, left = np.zeros(len(ranges)), np.arange(len(ranges))
        while len(left := left[1:][start[left][1:] < np.maximum.accumulate(end[left])[:-1] - 1e-7]):
            layer[left] += 1
        _, first, tally = np.unique((ranges[:, 0] * (layer.max() + 1) + layer)[index], True, True)
        edges = np.unique([*ranges[:, 1:].ravel(), *range(classes + 1)])
        lower, upper = np.searchsorted(edges, rows[RANGE].to_numpy().T)
        covering, counts = np.zeros((2, len(first), len(edges)), dtype=int)
        np.add.at(covering, (tally, lower + 1), 1)
        np.add.at(covering, (tally, upper), -1)
        np.add.at(counts, (tally, lower), rows["count"].to_numpy(dtype=int))
        group, ages = pd.factorize(rows["group"], sort=True)[0][first], rows[AGES].to_numpy()[first]
        return cls(group, ages, year_weights(*ages.T), edges, covering.cumsum(axis=1) == 0, counts[:, :-1], tally)

    @property
    def lower(self) -> np.ndarray:
        return np.tile(self.edges[:-1], (len(self.counts), 1))

    @property
    def upper(self) -> np.ndarray:
        following = np.minimum.accumulate(np.where(self.kept, self.edges, np.inf)[:, :0:-1], axis=1)[:, ::-1]
        return np.where(self.kept[:, :-1], following, self.lower)


@dataclass(frozen=True)
class Panel:
    """One group's poles in one band of ages: a row of the paper's table."""

    age_from: float
    age_to: float
    years: np.ndarray
    """The share of its poles that have had 0, 1, 2, … steps."""
    tallies: Tallies
    own: np.ndarray
    """Which of them it is made of."""

    @property
    def edges(self) -> np.ndarray:
        """The finest depth ranges that all its rows can be counted in, in class widths."""
        return np.asarray(self.tallies.edges[self.tallies.kept[self.own].all(axis=0)])

    def pooled(self, counts: np.ndarray) -> np.ndarray:
        """Counts in the tallies' form, as the last two axes, added up to its ranges."""
        starts = np.searchsorted(self.tallies.edges, self.edges[:-1])
        return np.add.reduceat(counts[..., self.own, :].sum(axis=-2), starts, axis=-1)

    @property
    def counts(self) -> np.ndarray:
        return self.pooled(self.tallies.counts)

    @property
    def size(self) -> int:
        return int(self.counts.sum())

    @property
    def mean_age(self) -> float:
        return float(self.years @ np.arange(len(self.years)))

    @property
    def label(self) -> Text:
        if self.age_from == self.age_to:
            return say("{age:.4g} years", age=self.age_to)
        return say("{start:.4g}–{end:.4g} years", start=self.age_from, end=self.age_to)

    @property
    def ranges(self) -> np.ndarray:
        """Ranges by classes."""
        return class_weights(self.edges[:-1], self.edges[1:], round(self.edges[-1]))


@dataclass(frozen=True)
class Survey:
    """`rows` has `group`, `count`, the file, the four band edges, and `lower` and `upper`: depth in class widths."""

    rows: pd.DataFrame
    width: float
    classes: int
    notes: tuple[Finding, ...] = ()

    @property
    def groups(self) -> list[str]:
        return sorted(self.rows["group"].unique())

    @property
    def size(self) -> int:
        return int(self.rows["count"].sum())

    def of(self, group: str) -> pd.DataFrame:
        return self.rows[self.rows["group"] == group]

    def only(self, groups: list[str]) -> Survey:
        return replace(self, rows=self.rows[self.rows["group"].isin(groups)])

    @cached_property
    def tallies(self) -> Tallies:
        return Tallies.of(self.rows, self.classes)

    @cached_property
    def panels(self) -> dict[str, list[Panel]]:
        """Each group's age bands, youngest first. Many different ages are pooled into a few bands of like size."""
        return {group: list(self._panels(number)) for number, group in enumerate(self.groups)}

    def _panels(self, group: int) -> Iterator[Panel]:
        tallies, own = self.tallies, np.flatnonzero(self.tallies.group == group)
        ages, poles = tallies.ages[own], tallies.counts[own].sum(axis=1)
        _, band = distinct(pd.DataFrame({"middle": ages.mean(axis=1), "start": ages[:, 0]}))
        if len(sizes := np.bincount(band, poles)) > MOST_PANELS:
            band = ((np.cumsum(sizes) - sizes / 2) * POOLED_PANELS // sizes.sum())[band]
        for inside in band == np.unique(band)[:, None]:
            years = np.average(tallies.years[own[inside]], axis=0, weights=poles[inside])
            yield Panel(float(ages[inside].min()), float(ages[inside].max()), years, tallies, own[inside])


def distinct(frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """A frame's different rows in order, and each row's place among them."""
    index = frame.groupby(list(frame)).ngroup().to_numpy()
    return frame.to_numpy()[np.unique(index, return_index=True)[1]], index


def collapse(records: Records, width: float, classes: int) -> Survey:
    source = records.frame
    rows = pd.DataFrame(dict(zip(BAND, bands(records), strict=True)), index=source.index).assign(
        group=populations.group_labels(source),
        asset=populations.texts(source, "asset"),
        count=numbers(source, "count", 1),
        **{FILE: populations.texts(source, FILE).astype(str)},
    )
    rows["lower"], rows["upper"] = _in_classes(rows["depth_from"] / width, rows["depth_to"] / width, classes)
    counted = rows["count"] > 0
    records.refuse(
        counted & (rows["age_to"] == 0) & (rows["lower"] >= 1),
        "age" if "age" in records else "age_to",
        say("a pole cannot be more than {width:g} mm decayed at age 0; give the age as a part of a year", width=width),
        code="decayed_when_new",
    )
    earlier = populations.superseded(rows, ["age_to", "depth_from"])
    notes = populations.younger_notes(rows, "age_to", source)
    if earlier.any():
        meaning = say_n(
            "{count:,} earlier survey of poles seen again: each pole counts once, as last seen.",
            "{count:,} earlier surveys of poles seen again: each pole counts once, as last seen.",
            int(earlier.sum()),
        )
        notes.append(note("superseded", meaning))
    rows = rows[counted & ~earlier]
    if not (rows["age_to"] > 0).any():
        raise InputError(
            "no_ages", say("The records hold no pole that is older than 0 years, so they say nothing about decay.")
        )
    if _bands_include_their_start(rows):
        rows = rows.assign(age_from=np.maximum(rows["age_from"] - (rows["age_to"] > rows["age_from"]), 0))
        meaning = say(
            "Each age band starts a year after the one before it ends, so each is taken to include its first age."
        )
        notes.append(note("assumed", meaning))
    exact = (rows["age_from"] == rows["age_to"]) & (rows["age_to"] > 0)
    rounded = np.maximum(np.round(rows["age_to"] * AGE_STEPS), 1) / AGE_STEPS
    rows = rows.assign(**{name: rows[name].where(~exact, rounded) for name in AGES})
    notes += [*populations.ungrouped_notes(rows, populations.poles), *_class_notes(rows, source, width, classes)]
    return Survey(rows, width, classes, tuple(notes))


def _bands_include_their_start(rows: pd.DataFrame) -> bool:
    """Whether they run 1 to 3, 4 to 6, 7 to 9, where the model's own run 0 to 3, 3 to 6, 6 to 9."""
    ages = np.unique(rows.loc[rows["age_to"] > rows["age_from"], AGES].to_numpy(), axis=0)
    return len(ages) > 2 and np.allclose(ages[1:, 0] - ages[:-1, 1], 1)


def _in_classes(start: pd.Series, end: pd.Series, classes: int) -> tuple[np.ndarray, np.ndarray]:
    """A depth, or a range within one class, counts as that whole class. So does any part of the last class."""
    lower, upper = np.round(start.to_numpy(), 6), np.round(end.to_numpy(), 6)
    top = np.clip(np.ceil(upper), 1, classes)
    within = lower >= top - 1
    return np.where(within, top - 1, lower), np.where(within | (top == classes), top, upper)


def _class_notes(rows: pd.DataFrame, source: pd.DataFrame, width: float, classes: int) -> Iterator[Finding]:
    count, total = rows["count"], rows["count"].sum()
    if beyond := int(count[rows["depth_from"] >= classes * width].sum()):
        meaning = say(
            "The last depth class holds everything past {last:g} mm, so the greater depths of {poles} are not told "
            "apart.",
            last=(classes - 1) * width,
            poles=populations.poles(beyond),
        )
        advice = say("To use them, raise `classes` or `class_width`.")
        yield Finding("deep", meaning, advice=advice, severity="warning" if beyond > 0.05 * total else "note")
    split = rows[(rows[RANGE] % 1 != 0).any(axis=1)]
    if len(split):
        meaning = say(
            "A depth range ends inside a {width:g} mm class ({rows}); depths are taken as spread evenly within it.",
            width=width,
            rows=populations.cite(source.loc[split.index]),
        )
        yield note("assumed", meaning)
    is_finer = (rows["depth_from"] > 0) & (rows["depth_to"] - rows["depth_from"] < width / 2)
    if (rows["upper"] <= 2).all() and is_finer.any():
        meaning = say(
            "Every depth is within the first two {width:g} mm classes, so the chain sees little of the decay.",
            width=width,
        )
        advice = say(
            "If the depths are not in mm, give their unit with --unit; if they are, set a finer `class_width`."
        )
        yield Finding("coarse_classes", meaning, advice=advice)
