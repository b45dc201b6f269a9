"""The figures that section 2 of Motoori and Enomoto prints, beside those that its Table 1 gives."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from bayesinfra.engine.graph import Priors
from bayesinfra.engine.options import Setup
from bayesinfra.engine.printed import Printed
from bayesinfra.engine.results import Table
from bayesinfra.records.files import bundled
from bayesinfra.records.reader import read_records
from bayesinfra.records.table import Records
from bayesinfra.wind import extremes
from bayesinfra.wind.annual import COMPLETE
from bayesinfra.wind.maxima import classical, table
from bayesinfra.wind.maxima.classical import Line, Splice
from bayesinfra.wind.maxima.options import MaximaOptions
from bayesinfra.wind.maxima.sample import arrange

PAPER = "Motoori and Enomoto"
TABLE_2 = {
    "Owase": (17.8, 3.5),
    "Ueno": (17.1, 2.8),
    "Matsumoto": (17.6, 3.1),
    "Shizuoka": (18.3, 2.6),
    "Nagoya": (19.6, 3.4),
    "Gifu": (18.0, 4.8),
    "Hamamatsu": (19.4, 4.0),
    "Takayama": (15.2, 2.0),
    "Iida": (16.5, 1.7),
    "Nagano": (16.7, 1.7),
    "Kameyama": (22.2, 1.8),
    "Tsu": (22.3, 3.1),
}
COUNTS = {"Gifu": 105, "Matsumoto": 97, "Iida": 105}
CURVES = {
    "Gifu": Splice(Line(0.284, 16.95), Line(0.168, 9.26), 28),
    "Matsumoto": Splice(Line(0.431, 16.33), Line(0.310, 14.84), 20.5),
    "Iida": Splice(Line(0.622, 15.2)),
}
TABLE_4 = {"Gifu": (30, 33), "Matsumoto": (26, 27), "Iida": (20, 22)}
BY_EYE = "The paper gives no rule for its second line, and its figure is lost; ours is by least squares."


def _row(name: str, printed: float, computed: float, tolerance: float, otherwise: str) -> Printed:
    row = Printed(PAPER, name, printed, float(computed), tolerance)
    return row if row.status == "match" else replace(row, note=otherwise)


def _as_the_paper(options: MaximaOptions) -> MaximaOptions:
    """The classical fits take whole years, and give a group one distribution."""
    pooling = "group" if options.pooling == "auto" else options.pooling
    completeness = COMPLETE if options.completeness is None else options.completeness
    return options.model_copy(update={"pooling": pooling, "completeness": completeness})


def reference(setup: Setup[MaximaOptions], records: Records, priors: Priors) -> Iterator[Table]:
    sample, notes = arrange(records.frame, _as_the_paper(setup.options))
    first, *rest = classical.tables(sample, sample.dim, records.units.get("value", ""))
    yield replace(first, note=" ".join([first.note, *(each.message for each in notes)]))
    yield from rest


def printed() -> Iterator[Printed]:
    table_1 = read_records(bundled.folder("datasets") / "chubu-wind.csv", table.SCHEMA)
    sample, _ = arrange(table_1.frame, _as_the_paper(MaximaOptions()))
    stations, groups = classical.by_station(sample), classical.by_place(sample)
    for name, (mean, sd) in TABLE_2.items():
        values, wrong = stations[name], "Table 2 does not follow from the station's column of Table 1"
        yield _row(f"Table 2, mean wind at {name}", mean, values.mean(), 0.05, f"{wrong}.")
        reason = f"{wrong}, with either divisor (n gives {values.std():.2f})."
        yield _row(f"Table 2, sd of wind at {name}", sd, values.std(ddof=1), 0.05, reason)
    for group in CURVES:
        members = sorted(set(sample.rows["station"][sample.rows["group"] == group]))
        yield from _tests(group, {name: stations[name] for name in members})
        yield from _curve(group, groups[group])
    for station, group in (("Kameyama", "Matsumoto"), ("Tsu", "Iida")):
        p = classical.f_test(stations[station], groups[group])
        name = f"{station}'s variance is that of the {group} group (1 is yes)"
        yield _row(name, 1, p >= classical.F_LEVEL, 0, f"The F test on Table 1 gives p = {p:.1g}.")


def _tests(group: str, stations: Mapping[str, np.ndarray]) -> Iterator[Printed]:
    pairs = list(itertools.combinations(stations, 2))
    tests = {"F": (classical.f_test, classical.F_LEVEL), "Welch": (classical.welch_test, classical.WELCH_LEVEL)}
    for name, (test, level) in tests.items():
        found = {pair: test(stations[pair[0]], stations[pair[1]]) for pair in pairs}
        failed = [f"{one} against {other} (p = {p:.3f})" for (one, other), p in found.items() if p < level]
        label = f"{group} group, pairs that pass the {name} test at {level:.0%}"
        yield _row(label, len(pairs), len(pairs) - len(failed), 0, f"On Table 1 it fails for {' and '.join(failed)}.")


def _curve(group: str, values: np.ndarray) -> Iterator[Printed]:
    theirs, ours = CURVES[group], classical.splice(values)
    yield _row(f"{group} group, values", COUNTS[group], len(values), 0, "Hamamatsu has no value for 1945.")
    sd, mean = 1 / (0.7797 * theirs.body.a), theirs.body.b + 0.450 / (0.7797 * theirs.body.a)
    reason = (
        f"The printed A and B imply a mean of {mean:.2f} and an sd of {sd:.2f}; "
        f"Table 1 gives {values.mean():.2f} and {values.std(ddof=1):.2f}."
    )
    rounding = 0.05 if round(theirs.body.b, 1) == theirs.body.b else 0.005
    yield _row(f"{group} group, A", theirs.body.a, ours.body.a, 0.0005, reason)
    yield _row(f"{group} group, B", theirs.body.b, ours.body.b, rounding, reason)
    yield _row(f"{group} group, lines in the curve", 1 + bool(theirs.tail), 1 + bool(ours.tail), 0, BY_EYE)
    if theirs.tail and ours.tail:
        yield Printed(PAPER, f"{group} group, tail A", theirs.tail.a, ours.tail.a, 0.0005, BY_EYE, False)
        yield Printed(PAPER, f"{group} group, tail B", theirs.tail.b, ours.tail.b, 0.005, BY_EYE, False)
        body, tail = theirs.body, theirs.tail
        meeting = (body.a * body.b - tail.a * tail.b) / (body.a - tail.a)
        reason = "The two printed lines do not meet exactly at the printed join."
        yield _row(f"{group} group, where the printed lines meet", theirs.join, meeting, 0.05, reason)
    for period, level in zip(classical.PERIODS, TABLE_4[group], strict=True):
        # Half a unit of Table 4, and what the rounding of A and B can do.
        slack = 0.5 + rounding + 0.0005 * float(extremes.period_variate(period)) / (theirs.tail or theirs.body).a ** 2
        reason = (
            "The printed curve does not round to Table 4, which may have been read from the graph. "
            f"Our own splice of Table 1 gives {ours.level(period):.1f}."
        )
        name = f"Table 4, {period}-year wind of the {group} group, from the printed curve"
        yield _row(name, level, theirs.level(period), round(slack, 2), reason)
