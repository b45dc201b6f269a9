"""What will be seen at rows that have no outcome yet: each row's, and their total from the same draws."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra import progress
from bayesinfra.engine.outcome import MOST_DRAWS
from bayesinfra.engine.outlook import SEEN, Outlook
from bayesinfra.engine.quantity import Input
from bayesinfra.engine.results import STATISTICS, Estimate, Row
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.records.columns import numbers
from bayesinfra.records.joining import check_measure, check_scale, check_unit_stated
from bayesinfra.records.reader import read_records
from bayesinfra.records.schema import Column, Reading, Schema
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit
from bayesinfra.store.ledger import given
from bayesinfra.store.surveyed import Seen, as_the_fit_spells, in_their_event, unseen_event

FEWEST_DRAWS = 400
MOST_VALUES, PIECE = 40_000_000, 2_000_000
"""Draws times rows times states: in all, unless that leaves too few draws; and at one time."""
COST = Column("cost", "number", "the value of one asset", ("replacement_cost", "費用", "再調達価額", "価額"), minimum=0)
LABEL = Column("label", "text", "any name of the row, to stand beside its forecast", leftover=True)
LOSS_RATIO = Input("loss_ratio", "the share of its cost that an asset loses in each state", optional=True, minimum=0)
LISTED = 10
MARK = "seen"


@dataclass(frozen=True, eq=False)
class Forecast:
    fit: Fit
    outlook: Outlook
    records: Records
    statistics: np.ndarray
    """Rows by states by STATISTICS."""
    totals: list[Estimate]
    loss: Estimate | None
    cautions: list[Finding]

    @property
    def notes(self) -> list[Finding]:
        return [*self.cautions, *self.records.notes]

    @property
    def labels(self) -> list[str]:
        return [name for name in dict.fromkeys((LABEL.name, *self.outlook.labels, MARK)) if name in self.records]

    @property
    def sentence(self) -> str:
        interval, states = self.fit.interval, list(self.outlook.states) or [None]
        if self.totals:
            quoted = dict.fromkeys((0, len(states) - 1))
            parts = [f"{self.outlook.what(states[k])} is {self.totals[k].phrase(interval)}" for k in quoted]
            parts += [f"the loss is {self.loss.phrase(interval)}"] if self.loss else []
            told = f"Over {words.counted(len(self.records), 'row')}, {'; '.join(parts)}."
        else:
            row = self.likeliest()[0]
            where = f"at its highest ({words.where(row['at'])}) " if len(self.records) > 1 else ""
            value, low, high = (words.number(row[key]) for key in ("median", "lower", "upper"))
            told = f"{self.outlook.what(states[0])} {where}is {words.with_unit(value, row['unit'])}"
            told = f"{told[0].upper()}{told[1:]} ({words.level(interval)} interval {low} to {high})."
        return " ".join(filter(None, [told, *(note.message for note in self.cautions), self.fit.caution]))

    def frame(self, which: slice | np.ndarray = slice(None)) -> pd.DataFrame:
        """These rows' outcomes, a line for each state."""
        rows, states = self.records.frame, list(self.outlook.states)
        chosen = np.arange(len(rows))[which]
        lines = np.repeat(chosen, len(states) or 1)
        labels = {name: rows[name].iloc[lines].to_numpy() for name in self.labels}
        labels |= {"state": np.tile(np.array(states, dtype=object), len(chosen))} if states else {}
        found = dict(zip(STATISTICS, self.statistics[chosen].reshape(len(lines), -1).T, strict=True))
        return pd.DataFrame({"name": "outcome", "row": lines + 1, **labels, "unit": self.outlook.unit, **found})

    @property
    def is_ascii(self) -> bool:
        labels = [self.records.frame[name].unique() for name in self.labels]
        return all(str(each).isascii() for names in (*labels, self.outlook.states) for each in names)

    def frames(self) -> Iterator[pd.DataFrame]:
        """All of them in pieces, so that a million need not be spelt out at once."""
        return (self.frame(slice(start, start + 20_000)) for start in range(0, len(self.records), 20_000))

    def overall(self) -> list[Row]:
        return [each.row(self.fit.interval) for each in (*self.totals, *filter(None, [self.loss]))]

    def likeliest(self) -> list[Row]:
        """The rows of which the most is expected for their size, in the first state, or the last if those exclude."""
        outlook, state = self.outlook, 0 if self.outlook.cumulative else -1
        share = self.statistics[:, state, 0] / np.maximum(numbers(self.records.frame, outlook.assets, 1), 1)
        frame = self.frame(np.argsort(-share, kind="stable")[:LISTED])
        return list(as_rows(frame[frame["state"] == outlook.states[state]] if outlook.states else frame))


def as_rows(frame: pd.DataFrame) -> Iterator[Row]:
    places = [name for name in frame if name not in ("name", "unit", *STATISTICS)]
    for line in frame.to_dict("records"):
        at = {name: value for name in places if (value := line.pop(name)) != "" and pd.notna(value)}
        yield {"name": line.pop("name"), "at": at, **line}


def inputs(fit: Fit, known: Sequence[Input], at: Mapping[str, Any]) -> dict[str, Any]:
    for name in at.keys() - {each.name for each in known}:
        raise unknown("input", name, [each.name for each in known])
    return {each.name: each.values(at.get(each.name), fit) for each in known}


def known_inputs(outlook: Outlook) -> list[Input]:
    return [*outlook.inputs, *[LOSS_RATIO] * outlook.additive]


def forecast(fit: Fit, source: Any, reading: Reading, at: Mapping[str, Any], event: str | None = None) -> Forecast:
    outlook = fit.outlook()
    values = inputs(fit, known_inputs(outlook), at)
    with progress.stage("Reading the rows"):
        records = outlook.clean(read_rows(outlook, source, reading, event), values)
    if seen := Seen.among(outlook, records):
        records = records.assign(**{SEEN: seen.assets, MARK: seen.marks})
    rows, width = records.frame, len(outlook.states) or 1
    weights, doubts = _loss_weights(outlook, records, values.get(LOSS_RATIO.name))
    thinned = fit.thinned(int(np.clip(MOST_VALUES // (len(rows) * width), FEWEST_DRAWS, 2 * MOST_DRAWS)))
    step, rng = max(PIECE // (thinned.size * width), 1), fit.rng("forecast")
    statistics = np.empty((len(rows), width, len(STATISTICS)))
    totals, loss = np.zeros((thinned.size, width)), np.zeros(thinned.size)
    with progress.counter("Forecasting", -(-len(rows) // step)) as advance:
        for start in range(0, len(rows), step):
            which = slice(start, start + step)
            piece = rows.iloc[which]
            drawn, statistics[which] = _drawn(outlook, thinned, piece, values, seen[which] if seen else None, rng)
            totals += np.einsum("drk->dk", drawn, dtype=float)
            if weights is not None:
                loss += (numbers(piece, COST.name) @ drawn) @ weights
            advance()
    places = [{"state": state} for state in outlook.states] or [{}]
    summed = [Estimate("total", each, at, outlook.unit, True) for each, at in zip(totals.T, places, strict=True)]
    lost = None if weights is None else Estimate("loss", loss)
    cautions = [*_uncounted(outlook, rows), *unseen_event(outlook, rows), *outlook.cautions(rows, values)]
    cautions += [seen.note] if seen else []
    return Forecast(fit, outlook, records.noting(*doubts), statistics, summed * outlook.additive, lost, cautions)


def _drawn(
    outlook: Outlook, fit: Fit, rows: pd.DataFrame, at: dict[str, Any], seen: Seen | None, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """These rows' outcomes in each draw, and their statistics."""
    if seen and outlook.assets:
        rows = rows.assign(**{outlook.assets: seen.to_draw})
    outcome = outlook.outcome(fit, rows, at)
    drawn, means = outlook.quoted(outcome.simulate(rng)), outcome.expected()
    drawn = seen.added_to(drawn) if seen else drawn
    statistics = summarised(drawn, fit.interval)
    if means is not None:
        unseen = seen.assets == 0 if seen else slice(None)
        statistics[unseen, :, 0] = outlook.quoted(means.mean(axis=0))[unseen]
    return drawn, statistics


def _uncounted(outlook: Outlook, rows: pd.DataFrame) -> Iterator[Finding]:
    """A column of counts under an unknown header would otherwise shrink the total without a word."""
    name = outlook.assets
    if name and name not in rows and (numbers(outlook.fit.records, name, 1) > 1).any():
        yield Note("one_each", f"Each row is taken as one asset; --column {name}=HEADER names a column of counts.")


def summarised(drawn: np.ndarray, interval: float) -> np.ndarray:
    """STATISTICS as the last axis, in place of the draws as the first. The ends are values that were drawn."""
    count = len(drawn)
    outside = int(count * (1 - interval) / 2 + 1e-9)
    places = count // 2, outside, count - 1 - outside
    if drawn.dtype == bool:  # lone assets need no sorting
        ones = drawn.sum(axis=0, dtype=np.int32)
        mean = ones / count
        return np.stack([mean, np.sqrt(mean * (1 - mean)), *(ones >= count - place for place in places)], axis=-1)
    ordered = np.moveaxis(drawn, 0, -1).astype(np.int32 if drawn.dtype.kind in "iu" else float, order="C")
    ordered.sort()
    mean = ordered.mean(axis=-1)
    sd = np.sqrt(np.maximum(np.einsum("...d,...d->...", ordered, ordered, dtype=float) / count - mean**2, 0))
    return np.stack([mean, sd, *(ordered[..., place] for place in places)], axis=-1)


def expected(outlook: Outlook, reading: Reading) -> tuple[Schema, Reading]:
    """A row that lacks a value is refused, where a fit would skip it: the total would be too low."""
    fit, schema = outlook.fit, outlook.schema()
    columns = [replace(each, missing="refuse") if each.missing == "skip" else each for each in schema.columns]
    roles = {each.name for each in columns}
    if outlook.additive and COST.name not in roles:
        columns.append(COST)
    if LABEL.name not in roles:
        columns.append(LABEL)
    usual = {role: header for role, header in fit.settings.columns.items() if role in roles}
    reading = replace(reading, usual_columns=usual, usual_units=fit.settings.units)
    reading = replace(reading, missing=[*(code for code in fit.settings.missing if "=" not in code), *reading.missing])
    return replace(schema, columns=tuple(columns)), reading


def read_rows(outlook: Outlook, source: Any, reading: Reading, event: str | None = None) -> Records:
    fit, (schema, reading) = outlook.fit, expected(outlook, reading)
    records = read_records(source, schema, reading, Records(fit.records, dict(fit.units)).units_to_join())
    stated = (source.units for step in fit.ledger.standing for source in step.sources)
    check_unit_stated(stated, fit.records, records, schema)
    if schema.hazard in records.assumed_units and schema.hazard in fit.units:
        hazard = replace(schema, columns=(schema.column(schema.hazard),))
        records = records.noting(*check_scale(fit.records, records, hazard))
    records = in_their_event(outlook, as_the_fit_spells(outlook, records), event)
    return records.noting(*check_measure(fit.measure, records, schema))


def _loss_weights(outlook: Outlook, records: Records, ratios: Any) -> tuple[np.ndarray | None, list[Finding]]:
    """What one more asset counted in each state adds to the loss, as a share of its cost."""
    width, own = len(outlook.states) or 1, {each.name for each in outlook.schema().columns}
    if COST.name not in records or COST.name in own:
        if ratios:
            raise InputError(f"{records.name}: a loss needs a column 'cost', the value of one asset.")
        return None, []
    records.refuse(~given(records.frame[COST.name]), COST.name, "needs a value, as the loss would be too low")
    asked = f"one for each of the states {words.listing(outlook.states, width)}" if width > 1 else "one value"
    if not ratios and width > 1:
        return None, [Note("no_loss", f"The costs give no loss without --at loss_ratio=…, {asked}.")]
    if ratios and len(ratios) != width:
        raise InputError(f"'loss_ratio' takes {asked} (given {len(ratios)}).")
    assumed = (
        []
        if ratios
        else [Note("assumed", "A damaged asset loses its whole cost; `--at loss_ratio=0.5` changes that.", False)]
    )
    weights = np.array(ratios or [1.0])
    return np.diff(weights, prepend=0) if outlook.cumulative else weights, assumed
